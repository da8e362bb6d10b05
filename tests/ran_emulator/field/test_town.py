"""The town against the statistics of real multi-band sectors, and against closed forms."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from controller.errors import UserError
from controller.io.formats.cell_names import equipment_ids
from controller.io.sites.importer import Options, import_network
from controller.model.energy import earth_terms
from controller.model.service import USABLE_BANDWIDTH
from controller.policies.assured import Assured
from ran_emulator.field.field import field_of
from ran_emulator.field.history import counters_of
from ran_emulator.field.town import TownModel
from ran_emulator.radio.scenario import Town
from ran_emulator.radio.town_plan import TownPlan
from ran_emulator.ran.field_ran import FieldRan
from ran_emulator.settings import RanSettings
from tests.tiny import tiny_map

L1800, L800 = -2, -1
NIGHT = np.isin(np.arange(24), (2, 3, 4))
NOON = 48


@cache
def town(seed=1, rings=2):
    return field_of(RanSettings(scenario="town", seed=seed, rings=rings))


def counted(field, levels, hours=slice(None)):
    flows = [field.model.carry(levels, ues) for ues in field.days(0)[::4][hours]]
    return counters_of(field.model.network, flows, 0, 0.0, np.random.default_rng(0))


@cache
def usual_days():
    return [(field, counted(field, field.model.network.uniform())) for field in map(town, (1, 2, 3))]


def sector_mbps(counters):
    volume_mbit = counters.volume_mbit
    return np.nansum(volume_mbit, axis=2) / np.nansum(volume_mbit / counters.speed_mbps, axis=2)


@pytest.mark.system
def test_its_layers_loads_are_as_unequal_as_real_ones():
    loads = np.concatenate([day.load.mean(axis=0) for _, day in usual_days()])
    median, p90 = np.percentile(np.nanmax(loads, axis=1) / np.nanmin(loads, axis=1), [50, 90])
    assert 1.6 <= median <= 2.8
    assert 3.4 <= p90 <= 6.6


@pytest.mark.system
def test_speed_is_the_lone_rate_times_one_minus_the_load_and_more_near_full_load():
    load = np.concatenate([day.load for _, day in usual_days()], axis=1)
    lone_mbps = np.concatenate([day.speed_mbps for _, day in usual_days()], axis=1) / (1 - load)
    shares = lone_mbps / np.ma.median(np.ma.masked_invalid(lone_mbps), axis=0).filled(np.nan)
    by_tenth = [np.median(shares[np.floor(10 * load) == tenth]) for tenth in range(10)]
    assert by_tenth[1:7] == pytest.approx([1] * 6, abs=0.08)
    assert by_tenth[8] == pytest.approx(1.3, abs=0.15)
    assert by_tenth[9] >= 2


@pytest.mark.system
def test_with_two_of_three_carriers_off_at_night_speed_holds_and_the_thirds_load_about_doubles():
    found = []
    for field, day in usual_days():
        levels = field.model.network.uniform()
        sleepers = levels.sum(axis=1) == 3
        levels[sleepers] *= np.arange(-levels.shape[1], 0) == L1800
        off, on = counted(field, levels, NIGHT), day.only(NIGHT)
        rise = (off.load / on.load)[..., L1800]
        rise_by_volume = np.nansum(on.volume_mbit, axis=2) / on.volume_mbit[..., L1800]
        found.append(
            np.array([sector_mbps(off) / sector_mbps(on), rise, rise / rise_by_volume])[..., sleepers]
        )
    speed, rise, of_predicted = np.median(np.concatenate(found, axis=2), axis=(1, 2))
    assert 0.88 <= speed <= 1.1
    assert rise == pytest.approx(2, abs=0.5)
    assert of_predicted == pytest.approx(0.89, abs=0.08)


@pytest.mark.system
def test_about_a_quarter_of_its_ues_aggregate():
    field = town()
    full, ues = field.model.network.uniform(), field.ues(NOON)
    camped = field.model.carry(full, ues).camped
    has_second_layer = (camped.server[:, None] == camped.server).sum(axis=1) > 1
    share = field.model.aggregating_share * (camped.ues * has_second_layer).sum() / ues.sum()
    assert 0.2 <= share <= 0.25


@pytest.mark.parametrize("share", [0, 0.25, 1])
def test_only_those_who_aggregate_get_the_sum_of_the_carriers(share):
    radio = tiny_map([("M", "t", "macro", 20)], [(1, "M", {"M": 1e-6})], (2600, 1800, 800)).with_demand(0.1)
    model = TownModel(radio, share, np.ones((1, 3)))
    lone_mbps = USABLE_BANDWIDTH * radio.network.bandwidth_mhz[0, 0] * radio.network.rate.max_bits_per_hz
    flow = model.carry(radio.network.uniform(), np.array([3 * lone_mbps]))
    assert flow.load == pytest.approx(np.full((1, 3), 0.1), abs=1e-3)
    assert flow.speed_mbps[0] == pytest.approx(0.9 * lone_mbps / (1 - share + share / 3), rel=1e-2)


def test_a_sleepers_ues_go_to_its_sectors_other_layers_and_to_neighbours_on_its_band():
    field = town(rings=1)
    levels = field.model.network.uniform()
    before = counted(field, levels, slice(12, 13)).ues[0]
    levels[0, L1800] = 0
    moved = counted(field, levels, slice(12, 13)).ues[0] - before
    assert moved[0, L1800] == -before[0, L1800] < 0
    assert moved[0, L800] > 0.1 * before[0, L1800]
    assert np.nansum(moved[1:, L1800]) > 0.1 * before[0, L1800]
    assert np.nansum(moved) == pytest.approx(0, abs=1e-6)


def test_a_lower_power_pushes_ues_onto_the_coverage_cell():
    field = town(rings=1)
    full, ues = field.model.network.uniform(), field.ues(NOON)
    lower = np.where(field.model.network.coverage_cells, full, full / 2)
    assert (
        field.model.carry(lower, ues).camped.ues[L800].sum()
        > field.model.carry(full, ues).camped.ues[L800].sum()
    )


def test_a_failed_coverage_cell_counts_nothing_and_others_serve_its_ues():
    field = town(rings=1)
    levels, ues = field.model.network.uniform(), field.ues(NOON)
    levels[0, L800] = 0
    flow = field.model.carry(levels, ues)
    assert flow.load[0, L800] == 0
    assert (flow.camped.server[L800] != 0).all()
    assert flow.camped.ues.sum() == pytest.approx(ues.sum(), rel=0.01)
    dark = field.model.carry(0 * levels, ues)
    assert (dark.server == -1).all()
    assert not np.any([dark.active, dark.speed_mbps])


def test_a_scenario_file_sets_the_distance_and_the_share_that_aggregates(tmp_path):
    path = tmp_path / "wide.toml"
    path.write_text('kind = "town"\nsite_distance_m = 1300\naggregating_share = 0.7\n')
    field = field_of(RanSettings(scenario=str(path), rings=1))
    assert field.model.aggregating_share == 0.7
    assert np.hypot(*field.told.network.xy_m[3:].T).mean() == pytest.approx(1300, rel=0.1)
    assert not np.allclose(field.told.gain, field.true.gain, rtol=0.1, atol=0)
    path.write_text('kind = "town"\nmicros_per_sector = 2\n')
    with pytest.raises(UserError, match=r"line 2.*micros_per_sector"):
        field_of(RanSettings(scenario=str(path)))


def test_its_site_list_imports_as_the_same_network(tmp_path):
    plan = TownPlan.of(Town(rings=1), 1)
    plan.write_site_list(tmp_path / "sites.csv")
    imported, own = import_network(tmp_path / "sites.csv", Options()), plan.network()
    assert not imported.warnings
    assert list(imported.network.teams) == list(own.teams)
    assert equipment_ids(imported.network) == equipment_ids(own)
    assert (earth_terms(imported.network) == earth_terms(own))[:, own.has_carrier].all()
    assert imported.network.xy_m - imported.network.xy_m[0] == pytest.approx(own.xy_m - own.xy_m[0], abs=2)
    assert "TOWN003_L1800_2" in [each.name for each in imported.network.cells[7].equipment]


def test_the_running_ran_has_the_towns_loads_speeds_and_counters():
    settings = RanSettings(scenario="town", rings=0, field={"enabled": True}, reports={"counter_noise": 0})
    ran = FieldRan(town(rings=0), settings, "boot", Assured())
    truth = ran.truth()
    flow = ran.field.model.carry(truth.levels, truth.ues)
    assert (truth.service.load == flow.load).all()
    assert truth.figures.user_mbps == pytest.approx(flow.active @ flow.speed_mbps / flow.active.sum())
    counters = ran._counters_of(replace(ran.radio_map, ues=truth.ues), truth.service)
    on_l800 = flow.camped.ues[L800][flow.camped.server[L800] == 0].sum()
    assert counters[0]["806MHz"].ues == pytest.approx(on_l800, abs=1e-4)
