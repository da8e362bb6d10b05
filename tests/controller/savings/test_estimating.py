"""The backtest, in a field of three teams."""

import json
from dataclasses import replace

import numpy as np
import pytest

from controller.errors import UserError
from controller.model.threshold_sleep import Thresholds
from controller.report.estimate_summary import estimate_facts, estimate_lines
from controller.savings.estimate import backtest_of, estimate_of
from controller.savings.saving_range import saving_range
from controller.settings.schema import Tariff
from ran_emulator.field.field import DAY_PERIODS, date_of_day
from ran_emulator.field.scoring import threshold_sleep
from tests.harness.trials import SETTINGS, hourly, without


def estimate(operator, counters):
    inputs = operator.inputs(counters)
    return estimate_of(backtest_of(inputs, None, SETTINGS), inputs)


def first_days(counters, days):
    return counters.only(np.arange(len(counters.start_s)) < days * DAY_PERIODS)


@pytest.fixture(scope="module")
def usual(operator, week):
    return estimate(operator, week)


def test_the_range_holds_what_the_schedule_delivers_on_the_test_days(operator, usual):
    assert usual.test.split.test_days == [date_of_day(5), date_of_day(6)]
    delivered = 1 - operator.live(5, 2, usual.test.schedule).watts.sum() / operator.live(5, 2).watts.sum()
    assert 0 < usual.range.low < delivered < usual.range.high
    assert usual.ways["schedule"].saved_ratio == pytest.approx(delivered, abs=0.03)
    assert usual.ways["threshold_sleep"].saved_ratio > 0
    assert usual.foretold.keys() == {"load", "speed", "energy"}
    assert not usual.range.sleep.is_metered
    assert usual.doubts == []
    saved_kwh = usual.ways["now"].kwh_per_day - usual.ways["schedule"].kwh_per_day
    assert sum(cell.saved_kwh_per_day for cell in usual.cells) == pytest.approx(saved_kwh)


def test_the_last_days_reach_neither_fit_nor_plan_and_a_surprise_in_them_is_said_first(operator, week, usual):
    factor = np.where(week.start_s >= usual.test.split.cut_s, 0.3, 1.0)[:, None, None]
    changed = {name: getattr(week, name) * factor for name in ("load", "ues", "volume_mbit", "energy_kwh")}
    other = estimate(operator, replace(week, **changed, speed_mbps=week.speed_mbps / factor))
    assert other.test.network.cells == usual.test.network.cells
    np.testing.assert_array_equal(other.test.fitted.radio.efficiency, usual.test.fitted.radio.efficiency)
    np.testing.assert_array_equal(other.test.foretold_ues, usual.test.foretold_ues)
    for ours, theirs in zip(other.test.schedule.steps, usual.test.schedule.steps, strict=True):
        np.testing.assert_array_equal([ours[0], *ours[1]], [theirs[0], *theirs[1]])
    assert other.ways["schedule"] != usual.ways["schedule"]
    assert other.foretold["load"].is_poor
    assert estimate_lines(other, Tariff())[0].startswith("Warning: The model foretold load poorly")
    assert next(iter(estimate_facts(other, Tariff()))) == "warnings"
    assert other.range.high - other.range.low > usual.range.high - usual.range.low


def test_a_network_that_already_sleeps_gains_less_and_its_meters_say_what_sleep_saves(operator, usual):
    lived = operator.live(0, 3, strategy=threshold_sleep(operator.field.model, Thresholds()))
    found = estimate(operator, lived.counters)
    assert found.ways["now"].kwh_per_day == pytest.approx(24e-3 * lived.watts[-DAY_PERIODS:].mean(), rel=0.02)
    assert found.ways["schedule"].saved_ratio < found.saved_against("full_power") - 0.05
    assert found.range.map_error > 0.1 * found.saved_against("full_power")
    assert found.range.sleep.is_metered
    assert found.range.sleep.low < 1 < found.range.sleep.high

    awake_kwh = operator.live(0, 3).counters.energy_kwh
    halved = replace(lived.counters, energy_kwh=(lived.counters.energy_kwh + awake_kwh) / 2)
    assert saving_range(operator.backtest(halved)).sleep.high < 0.8


@pytest.mark.parametrize(
    ("lacking", "doubt"),
    [
        (("energy_kwh",), "all watts are modelled"),
        (("speed_mbps",), "all speeds are modelled"),
        (("speed_mbps", "volume_mbit", "ues", "energy_kwh"), "all speeds are modelled"),
    ],
)
def test_two_days_of_hourly_counters_that_lack_some_give_a_saving_with_doubts(operator, week, lacking, doubt):
    found = estimate(operator, without(hourly(first_days(week, 2)), *lacking))
    assert found.doubts[0].startswith("The data is thin: 1 day to plan from")
    assert any(doubt in each for each in found.doubts)
    assert 0 < found.range.low < found.ways["schedule"].saved_ratio < found.range.high < 0.5
    json.dumps(estimate_facts(found, Tariff()), allow_nan=False)


def test_gaps_are_said_and_a_cell_with_no_counters_is_left_alone(operator, week):
    counters = hourly(first_days(week, 3.3))
    is_lost = np.random.default_rng(1).random(counters.load.shape[:2]) < 0.15
    is_lost[:, [1, 2]] = True
    names = ("load", "ues", "volume_mbit", "speed_mbps", "energy_kwh")
    holed = {name: np.where(is_lost[..., None], np.nan, getattr(counters, name)) for name in names}
    found = estimate(operator, replace(counters, **holed))
    assert found.test.split.test_days == [date_of_day(2)]
    assert f"Left out, since too few periods were counted: {date_of_day(3)}" in found.import_log.notes
    assert any("Only 13 of 15 cells have counters" in each for each in found.doubts)
    assert any("have gaps" in each for each in found.doubts)
    assert found.cells[1].leave_alone.startswith("It has no counters")
    assert found.cells[1].level == 1
    assert not any(found.cells[1].hours_asleep.values())
    json.dumps(estimate_facts(found, Tariff()), allow_nan=False)


def test_one_day_is_refused(operator, week):
    with pytest.raises(UserError, match=r"at least 2 whole days.*these have 1"):
        operator.backtest(first_days(week, 1.5))
