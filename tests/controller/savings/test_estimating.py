"""The backtest, in a field of three teams."""

import json
from dataclasses import replace

import numpy as np
import pytest

from controller.errors import UserError
from controller.model.cell_state import CellState
from controller.model.threshold_sleep import Thresholds
from controller.report.estimate_summary import estimate_facts, estimate_lines
from controller.settings.schema import Tariff
from ran_emulator.field.field import DAY_PERIODS, date_of_day
from ran_emulator.field.scoring import threshold_sleep
from tests.harness.trials import hourly, without


def first_days(counters, days):
    return counters.only(np.arange(len(counters.start_s)) < days * DAY_PERIODS)


@pytest.fixture(scope="module")
def usual(operator, week):
    return operator.estimate(week)


def test_the_range_holds_what_the_schedule_delivers_on_the_test_days(operator, week, usual):
    assert usual.split.test_days == [date_of_day(5), date_of_day(6)]
    schedule = operator.schedule(first_days(week, 5), (5, 6)).schedule
    delivered = operator.score(5, 2, schedule)["saved_ratio"]
    assert 0 < usual.range.low < delivered < usual.range.high
    assert usual.ways["schedule"].saved_ratio == pytest.approx(delivered, abs=0.03)
    assert usual.ways["threshold_sleep"].saved_ratio > 0
    assert usual.errors.keys() == {"load", "speed", "energy"}
    assert not usual.range.sleep_is_metered
    assert usual.warnings == []
    saved_kwh = usual.ways["now"].kwh_per_day - usual.ways["schedule"].kwh_per_day
    assert sum(cell.saved_kwh_per_day for cell in usual.sectors) == pytest.approx(saved_kwh, rel=1e-4)


def test_the_last_days_reach_neither_fit_nor_plan_and_a_surprise_in_them_is_said_first(operator, week, usual):
    factor = np.where(week.start_s >= usual.split.cut_s, 0.3, 1.0)[:, None, None]
    changed = {name: getattr(week, name) * factor for name in ("load", "ues", "volume_mbit", "energy_kwh")}
    other = operator.estimate(replace(week, **changed, speed_mbps=week.speed_mbps / factor))
    np.testing.assert_array_equal(other.test.tested.sectors.cells, usual.test.tested.sectors.cells)
    np.testing.assert_array_equal(other.errors["load"].forecast, usual.errors["load"].forecast)
    for name in ("levels", "rules"):
        np.testing.assert_array_equal(*(getattr(each.test.tuned.parameters, name) for each in (other, usual)))
    assert other.ways["schedule"] != usual.ways["schedule"]
    assert other.errors["load"].is_poor
    assert estimate_lines(other, Tariff())[0].startswith("Warning: The model forecast load poorly")
    assert next(iter(estimate_facts(other, Tariff()))) == "warnings"


def test_a_network_that_already_sleeps_gains_less_and_its_meters_say_what_sleep_saves(operator, usual):
    lived = operator.live(0, 3, strategy=threshold_sleep(operator.field.model.network, Thresholds()))
    found = operator.estimate(lived.counters)
    assert found.ways["now"].kwh_per_day == pytest.approx(24e-3 * lived.watts[-DAY_PERIODS:].mean(), rel=0.02)
    assert found.ways["schedule"].saved_ratio < found.saved_against("full_power") - 0.05
    assert found.range.map_error > 0.1 * found.saved_against("full_power")
    assert found.range.sleep_is_metered

    awake_kwh = operator.live(0, 3).counters.energy_kwh
    halved = operator.estimate(
        replace(lived.counters, energy_kwh=(lived.counters.energy_kwh + awake_kwh) / 2)
    )
    assert halved.ways["full_power"].saved_ratio == pytest.approx(
        found.ways["full_power"].saved_ratio / 2, rel=0.25
    )


@pytest.mark.parametrize(
    ("lacking", "words"),
    [
        (("energy_kwh",), "all watts are modelled"),
        (("speed_mbps",), "all speeds are modelled"),
        (("speed_mbps", "volume_mbit", "ues", "energy_kwh"), "all speeds are modelled"),
    ],
)
def test_two_days_of_hourly_counters_that_lack_some_give_a_saving_with_warnings(
    operator, week, lacking, words
):
    found = operator.estimate(without(hourly(first_days(week, 2)), *lacking))
    assert found.warnings[0].sentence.startswith("The data is thin: 1 day to plan from")
    assert any(words in each.sentence for each in found.warnings)
    assert 0 < found.range.low < found.ways["schedule"].saved_ratio < found.range.high < 0.5
    json.dumps(estimate_facts(found, Tariff()), allow_nan=False)


def test_gaps_are_said_and_a_cell_with_no_counters_is_left_alone(operator, week):
    counters = hourly(first_days(week, 3.3))
    is_lost = np.random.default_rng(1).random(counters.load.shape[:2]) < 0.15
    is_lost[:, [1, 2]] = True
    names = ("load", "ues", "volume_mbit", "speed_mbps", "energy_kwh")
    holed = {name: np.where(is_lost[..., None], np.nan, getattr(counters, name)) for name in names}
    found = operator.estimate(
        replace(counters, **holed, state=np.where(is_lost[..., None], CellState.UNKNOWN, counters.state))
    )
    assert found.split.test_days == [date_of_day(2)]
    assert f"Not tested on, since too few periods were counted: {date_of_day(3)}" in found.import_log.notes
    assert any("4000-3 (unknown)" in each.sentence for each in found.warnings)
    assert any("have gaps" in each.sentence for each in found.warnings)
    assert found.sectors[1].leave_alone.startswith("It has no counters")
    assert found.sectors[1].level == 1
    assert not any(found.sectors[1].hours_asleep.values())
    json.dumps(estimate_facts(found, Tariff()), allow_nan=False)


def test_one_day_is_refused(operator, week):
    with pytest.raises(UserError, match=r"at least 2 whole days.*these have 1"):
        operator.estimate(first_days(week, 1.5))


def test_an_error_in_the_total_watts_widens_the_range_by_that_share_of_the_saving(operator, week, usual):
    factor = np.where(week.start_s >= usual.split.cut_s, 1 / 1.1, 1.0)[:, None, None]
    found = operator.estimate(replace(week, energy_kwh=week.energy_kwh * factor))
    assert found.range.energy_error == pytest.approx(0.1 * found.ways["schedule"].saved_ratio, rel=0.1)
