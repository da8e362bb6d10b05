"""Trials in a field of three teams. The benchmark's part `verify` has many more."""

from dataclasses import replace

import numpy as np
import pytest

from controller.errors import UserError
from controller.report.verdict_summary import headline
from controller.savings.verify import Trial
from ran_emulator.field.field import DAY_PERIODS, date_of_day
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from tests.harness.trials import Operator, holds, hourly, in_weather, without

IS_ON = np.repeat([True, False] * 3, DAY_PERIODS)


@pytest.fixture(scope="module")
def lived(operator):
    return operator.trial()


def test_the_interval_holds_the_truth_and_is_narrow(operator, lived):
    for counters in (lived.counters, in_weather(lived.counters, 1), hourly(lived.counters)):
        verdict = operator.verify(counters, lived.trial)
        assert holds(verdict.watts, lived.saved_ratio)
        assert verdict.watts.high - verdict.watts.low < 0.03
        assert verdict.doubts == []
    assert verdict.speed.high < 0 < verdict.gb_per_kwh.change_ratio
    assert abs(verdict.volume.change_ratio) < 0.05


def test_a_placebo_finds_nothing(operator, lived):
    verdict = operator.verify(lived.placebo, lived.trial)
    assert headline(verdict) == "The meters show no clear saving"
    assert verdict.speed.low < 0 < verdict.speed.high
    assert verdict.harmed == []


@pytest.mark.system
def test_the_interval_holds_the_truth_for_nine_seeds_in_ten():
    operators = [Operator.of(build_map(Scenario(rings=0), seed), seed) for seed in range(2, 12)]
    trials = [(operator, operator.trial()) for operator in operators]
    found = [
        (operator.verify(each.counters, each.trial).watts, each.saved_ratio) for operator, each in trials
    ]
    assert sum(holds(*each) for each in found) >= 9
    assert max(watts.high - watts.low for watts, _ in found) < 0.03
    assert sum(holds(operator.verify(each.placebo, each.trial).watts, 0) for operator, each in trials) >= 9


def test_quiet_days_do_not_pass_for_a_saving(operator, lived):
    busyness = operator.field.busyness.copy()
    busyness[5 * DAY_PERIODS : 11 * DAY_PERIODS][IS_ON] *= 0.6
    quiet = replace(operator, field=replace(operator.field, busyness=busyness)).live(5, 6)
    raw_ratio = 1 - quiet.watts[IS_ON].sum() / quiet.watts[~IS_ON].sum()
    assert raw_ratio > 0.01
    assert abs(operator.verify(quiet.counters, lived.trial).watts.change_ratio) < raw_ratio / 3


@pytest.mark.parametrize(
    ("counter", "harm"), [("speed_mbps", "under its promise"), ("volume_mbit", "less data")]
)
def test_a_harmed_team_is_named(operator, lived, counter, harm):
    values = getattr(lived.placebo, counter).copy()
    values[np.ix_(IS_ON, operator.field.told.network.teams["t01"])] *= 0.15
    (team,) = operator.verify(replace(lived.placebo, **{counter: values}), lived.trial).harmed
    assert team.team_id == "t01"
    assert harm in team.harm


def test_without_meters_the_watts_are_said_to_be_modelled_and_the_schedule_gives_the_levels(operator, lived):
    counters = without(lived.counters, "energy_kwh")
    told = operator.verify(counters, lived.trial)
    assert "the watts are modelled" in told.doubts[0]
    assert headline(told).startswith("Modelled watts")
    assert -told.watts.change_ratio == pytest.approx(lived.saved_ratio, abs=0.005)
    untold = operator.verify(counters, replace(lived.trial, schedule=None))
    assert "give --schedule" in untold.doubts[1]
    assert told.watts.change_ratio <= untold.watts.change_ratio < 0


def test_ues_stand_in_for_volume_and_load_never_does(operator, lived):
    by_ues = operator.verify(without(lived.counters, "volume_mbit", "speed_mbps"), lived.trial)
    assert by_ues.traffic_measure == "connected UEs"
    assert holds(by_ues.watts, lived.saved_ratio)
    assert by_ues.speed is by_ues.volume is by_ues.gb_per_kwh is None
    by_none = operator.verify(without(lived.counters, "volume_mbit", "speed_mbps", "ues"), lived.trial)
    assert any("does not allow for traffic" in each for each in by_none.doubts)


def test_meters_that_fall_silent_in_sleep_do_not_swell_the_saving(operator, lived):
    energy_kwh = np.where(lived.counters.load == 0, np.nan, lived.counters.energy_kwh)
    energy_kwh[:, 5:] = lived.counters.energy_kwh[:, 5:]
    verdict = operator.verify(replace(lived.counters, energy_kwh=energy_kwh), lived.trial)
    assert -verdict.watts.change_ratio < lived.saved_ratio + 0.01
    assert any("Energy is known for only" in each for each in verdict.doubts)


def test_a_site_that_lacks_a_day_does_not_skew_the_data_for_each_kwh(operator, lived):
    energy_kwh = lived.counters.energy_kwh.copy()
    energy_kwh[:DAY_PERIODS, operator.field.told.network.is_macro] = np.nan
    whole, holed = (
        operator.verify(each, lived.trial).gb_per_kwh.change_ratio
        for each in (lived.counters, replace(lived.counters, energy_kwh=energy_kwh))
    )
    assert holed == pytest.approx(whole, abs=0.02)


def test_meters_in_another_unit_or_on_only_some_radios_are_doubted(operator, lived):
    energy_kwh = np.where(
        operator.field.told.network.is_macro[:, None], np.nan, 1e3 * lived.counters.energy_kwh
    )
    unit, part, *_ = operator.verify(replace(lived.counters, energy_kwh=energy_kwh), lived.trial).doubts
    assert "Check their unit" in unit
    assert "cover only about 63%" in part


def test_a_team_with_no_counters_on_the_days_on_is_not_called_unharmed(operator, lived):
    is_gone = np.zeros(lived.counters.load.shape, dtype=bool)
    is_gone[np.ix_(IS_ON, operator.field.told.network.teams["t01"])] = True
    names = "load", "ues", "volume_mbit", "speed_mbps"
    arrays = {name: np.where(is_gone, np.nan, getattr(lived.counters, name)) for name in names}
    doubts = operator.verify(replace(lived.counters, **arrays), lived.trial).doubts
    assert doubts[-1].endswith("harm cannot be seen: t01.")


def test_days_on_that_are_not_the_schedules_are_doubted(operator, lived):
    (doubt,) = operator.verify(
        lived.counters, replace(lived.trial, on=[*map(date_of_day, (6, 8, 10))])
    ).doubts
    assert doubt.endswith("2025-03-11, 2025-03-13, 2025-03-15.")


def test_before_and_after_is_doubted(operator, lived):
    verdict = operator.verify(lived.placebo, Trial([date_of_day(9), date_of_day(10)]))
    for doubt, words in zip(verdict.doubts, ("is short", "do not alternate", "with weekends"), strict=True):
        assert words in doubt


@pytest.mark.parametrize(
    ("trial", "cause"),
    [
        (Trial([date_of_day(20)]), "no counters for 2025-03-26; they run from 2025-03-11 to 2025-03-16"),
        (Trial([*map(date_of_day, range(5, 11))]), "6 with and 0 without"),
        (Trial([date_of_day(5)], last=date_of_day(6)), "at least 3 whole days"),
        (Trial([date_of_day(5)], first=date_of_day(6)), "not between --from and --to"),
    ],
)
def test_days_that_prove_nothing_are_refused(operator, lived, trial, cause):
    with pytest.raises(UserError, match=cause):
        operator.verify(lived.counters, trial)
