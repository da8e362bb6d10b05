import numpy as np
import pytest

from controller.io.sites.importer import Options, import_sites
from controller.leader.leader_config import LeaderConfig
from controller.model.inventory import ONE_CELL
from controller.model.threshold_sleep import Thresholds
from ran_emulator.field.field import field_of
from ran_emulator.lab.field_day import FieldDay
from ran_emulator.lab.threshold_baseline import saved_at, settled_levels
from ran_emulator.radio.build import network_for
from ran_emulator.settings import RanSettings
from tests.tiny import tiny_map

# From an independent prototype on real cells' traffic: by thresholds, the percent saved, kept and halved.
REFERENCE = {
    "map57": {(0.2, 0.4): (10.4, 99.5, 0.1), (0.3, 0.5): (12.2, 98.4, 0.1)},
    "brighton": {(0.03, 0.15): (3.9, 95.8, 0.0), (0.2, 0.4): (13.5, 79.6, 1.4)},
}


@pytest.mark.parametrize(
    ("ues", "from_full", "from_asleep"), [(50, 1, 1), (120, 2, 1), (200, 3, 2), (400, 3, 3)]
)
def test_under_steady_traffic_it_settles_between_its_thresholds(ues, from_full, from_asleep):
    """A carrier carries 39.6 Mb/s, and a UE wants 0.1."""
    radio = tiny_map([("M", "t", "macro", 20)], [(ues, "M", {"M": 1e-9})], (2600, 1800, 800)).with_demand(0.1)
    starts = None, np.array([[0.0, 0.0, 1.0]])
    awake = [settled_levels(radio, ONE_CELL, Thresholds(), on_air).sum() for on_air in starts]
    assert awake == [from_full, from_asleep]


@pytest.mark.parametrize(("kept", "saved"), [(1, 0), (0.99, 0.04), (0.94, 0.10), (0.9, 0.12), (0.5, 0.12)])
def test_its_saving_at_a_kept_promise_lies_between_its_best_thresholds(kept, saved):
    tried = [(0.98, 0.08), (0.95, 0.05), (0.9, 0.12), (0.8, 0.11)]
    assert saved_at(kept, [{"kept_ratio": k, "saved_ratio": s} for k, s in tried]) == pytest.approx(saved)


@pytest.mark.system
@pytest.mark.parametrize("name", REFERENCE)
def test_its_scores_in_the_field_are_within_two_points_of_the_reference(shared_data, name):
    if name == "map57":
        told = network_for(RanSettings(map=shared_data / "map57"))
    else:
        told = import_sites(shared_data / "sites/brighton_nsg.csv", Options(tile_m=200)).radio_map
    seeds = [RanSettings(seed=seed) for seed in (1, 2, 3)]
    days = [FieldDay(field_of(settings, told), settings, LeaderConfig()) for settings in seeds]
    for (off, on), percents in REFERENCE[name].items():
        scores = [day.of_baseline(Thresholds(off=off, on=on)) for day in days]
        found = [[score[f"{figure}_ratio"] for figure in ("saved", "kept", "halved")] for score in scores]
        assert 100 * np.mean(found, axis=0) == pytest.approx(percents, abs=2)
