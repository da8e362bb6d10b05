"""The sector model and its fit, on counters from a closed form."""

from dataclasses import replace

import numpy as np
import pytest

from controller.calibration.baseline import as_counted
from controller.calibration.fitting import fit
from controller.calibration.forecast import Clock, usual
from controller.model.shutdown import Feature, no_shutdown
from controller.planning.outcome import Outcome
from controller.sector_model.replay import Parameters, Replay
from controller.sector_model.sectors import Behaviour
from controller.settings.schema import Settings
from tests.harness.layered import BANDS, START, counter_rows, inputs_of, site_rows


def nightly(band, hour):
    return band != "L800" and 1 <= hour < 7


def fitted_to(folder, sites=None, **counters):
    inputs = inputs_of(folder, sites, counter_rows(len(sites or [0] * 9) // 9, **counters))
    return fit(inputs.network, inputs.radio, inputs.counters, Settings())


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """With no neighbours at all."""
    found = fitted_to(tmp_path_factory.mktemp("alone"), site_rows(positions=False), noise=0)
    sectors = found.sectors
    capacity_mbps = np.tile([each[3] for each in BANDS.values()][::-1], 3)
    sectors = replace(sectors, links=sectors.links[:0], first_link=0 * sectors.first_link)
    sectors = sectors.with_cells(capacity_mbps=capacity_mbps, overhead=0.0, throughput_bias=1.0, shared=1.0)
    traffic = np.zeros_like(found.days.traffic)
    traffic["mbps"] = 8 * sectors.cells["share"][:, None]
    return sectors, replace(found.days, traffic=traffic)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return fitted_to(tmp_path_factory.mktemp("town"), site_rows(4))


def asleep(cells, count):
    rules = no_shutdown(count)
    rules["feature"][cells] = Feature.TIMED
    return Parameters(np.ones(count), rules, np.ones(count, dtype=bool))


@pytest.mark.parametrize(("aggregating", "all_awake_mbps"), [(0, 31.2), (1, 84.0)])
def test_only_the_ues_that_aggregate_lose_a_sleepers_bandwidth(alone, aggregating, all_awake_mbps):
    """A sector carries 8 Mb/s on 36, 40 and 16. Alone, the last is half full."""
    sectors = replace(alone[0], behaviour=Behaviour(aggregating))
    assert Outcome.under(sectors, alone[1]).user_mbps == pytest.approx(all_awake_mbps, rel=0.1)
    air = Replay(sectors, alone[1]).load(asleep(sectors.cells["is_coverage"] == 0, 9)).settle().air[2, 0]
    assert (air["mbps"], air["load"], air["mbps"] / air["active"]) == pytest.approx((8, 0.5, 8), rel=0.02)


def test_each_cell_gets_its_own_capacity_share_and_watts(town):
    cells = town.sectors.cells[:3][::-1]
    _, _, watts, _, share = np.array([*BANDS.values()]).T
    assert cells["share"] == pytest.approx(share, rel=0.01)
    assert cells["is_coverage"].tolist() == [1, 0, 0]
    assert cells["idle_w"] + 0.1 * cells["slope_w"] == pytest.approx(86 + 0.59 * watts, rel=0.02)
    assert 0.9 * cells["slope_w"] == pytest.approx(34 + 4.1 * watts, rel=0.02)
    assert town.sectors.behaviour.aggregating == 0.1
    assert max(town.errors.values()) < 0.15


@pytest.mark.parametrize("positions", [True, False])
def test_with_nothing_changed_it_gives_back_the_counters_sleep_included(tmp_path, positions):
    found = fitted_to(tmp_path, site_rows(2, positions), asleep=nightly, noise=0.1)
    air = Replay(found.sectors, found.days).settle().air
    assert found.series.is_asleep.mean() == pytest.approx(2 / 3 * 6 / 24)
    for name in ("mbps", "load", "active"):
        assert air[name] == pytest.approx(getattr(found.series, name), rel=0.02, abs=1e-3)
    assert air["watts"].sum() == pytest.approx(found.series.watts.sum(), rel=0.01)
    assert found.meters.has_seen_sleep.sum() == 12


def test_a_sleepers_traffic_goes_to_its_sector_and_to_neighbours_on_its_band_and_none_is_lost(town):
    sectors = town.sectors
    before = Replay(sectors, town.days).settle().air["mbps"].sum(axis=1)
    more = Replay(sectors, town.days).load(asleep([1], 36)).settle().air["mbps"].sum(axis=1) - before
    on_band = (sectors.carrier == 1) & (sectors.sector > 0)
    assert more.sum() == pytest.approx(0, abs=1e-3 * float(before[1]))
    assert min(more[0], more[2], more[on_band].sum()) > 0.05 * before[1]
    assert more[~on_band & (sectors.sector > 0)] == pytest.approx(0, abs=1e-3)


def test_the_counted_days_are_played_until_they_settle_even_with_no_anchor(town):
    replay = as_counted(town.sectors, town.series, town.clock, anchored=False)
    assert replay.air["active"].copy() == pytest.approx(replay.settle().air["active"], rel=0.01)


def test_lower_power_saves_watts_costs_rate_and_loads_the_coverage_cell(town):
    levels = np.ones(36)
    levels[:2] = 0.5
    before = Replay(town.sectors, town.days).settle().air
    after = Replay(town.sectors, town.days).load(replace(asleep([], 36), levels=levels)).settle().air
    assert after["watts"][:2].sum() < 0.85 * before["watts"][:2].sum()
    assert (after["air_s"][:2] > before["air_s"][:2]).all()
    assert (after["mbps"][2] > before["mbps"][2]).all()


def test_what_moved_traffic_costs_is_learnt_from_sleep(tmp_path):
    usual_cost, dear = (
        fitted_to(tmp_path, site_rows(positions=False), asleep=nightly, moved_cost=cost).sectors.cells[
            "learnt_cost"
        ]
        for cost in (1.0, 1.8)
    )
    assert dear / usual_cost == pytest.approx(1.8, rel=0.15)


def test_the_operator_may_name_the_coverage_layer(tmp_path):
    sites = site_rows(layer=lambda _, band: "coverage" if band == "L1800" else "capacity")
    assert fitted_to(tmp_path, sites).sectors.cells["is_coverage"].tolist() == [0, 1, 0] * 3


def test_an_outage_is_left_out_of_the_fit_and_never_counts_as_low_traffic(tmp_path):
    rows = counter_rows()
    for row in rows[9 * 36 : 9 * 44 : 9]:  # one coverage cell, through an afternoon
        row |= {"RRU.PrbTotDl": 0, "DRB.IPVolDl": 0, "DRB.IPTimeDl": 0, "pmCellDowntimeMan": 3600}
    inputs = inputs_of(tmp_path, counters=rows)
    found = fit(inputs.network, inputs.radio, inputs.counters, Settings())
    assert (~found.series.is_sound).sum() == 3 * 8
    mbps = found.days.traffic["mbps"][2]
    assert mbps[36:44] == pytest.approx((mbps[12:20] + mbps[60:68]) / 2, rel=0.01)


def test_a_forecast_is_that_hours_mean_with_the_other_kind_of_day_as_one_more():
    week = Clock.of(START.timestamp() + 86_400 * np.arange(7.0), Settings())
    values = np.array([[1.0, 1, 1, 1, 99, 7, 7]])
    assert usual(values, values < 99, week, week)[0, [0, 6]] == pytest.approx([(4 + 7) / 5, (14 + 1) / 3])
