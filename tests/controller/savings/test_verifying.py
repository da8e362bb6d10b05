"""Trials in a field of three teams. The benchmark's part `verify` has many more."""

from dataclasses import replace

import numpy as np
import pytest

from controller.errors import UserError
from controller.io.formats.cell_names import cell_labels
from controller.model.cell_state import CellState
from controller.model.shutdown import ParameterSheet, no_shutdown
from controller.policies.plan_config import Event, PlanConfig
from controller.report.verdict_kpis import team_impacts
from controller.report.verdict_summary import headline
from controller.savings.trial.kpi_limits import parse_limits
from controller.savings.verify import Trial, verify_trial
from ran_emulator.field.field import DAY_PERIODS, date_of_day
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from tests.harness.misleading import drifting, joined, loaded_once, stepping, with_outage
from tests.harness.trials import SETTINGS, Operator, holds, hourly, in_weather, without

IS_ON = np.repeat([True, False] * 3, DAY_PERIODS)


@pytest.fixture(scope="module")
def lived(operator):
    return operator.trial()


@pytest.fixture(scope="module")
def before(operator):
    return operator.live(0, 5).counters


def said(verdict):
    return [*map(str, verdict.warnings)]


def data_of(verdict, name):
    (warning,) = (each for each in verdict.warnings if each.name == name)
    return warning.data


def test_the_interval_holds_the_truth_and_is_narrow(operator, lived):
    for counters in (lived.counters, in_weather(lived.counters, 1), hourly(lived.counters)):
        verdict = operator.verify(counters, lived.trial)
        assert holds(verdict.watts, lived.saved_ratio)
        assert verdict.watts.high - verdict.watts.low < 0.03
        assert verdict.warnings == []
        assert verdict.shows_saving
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
    verdict = operator.verify(replace(lived.placebo, **{counter: values}), lived.trial)
    assert (verdict.harmed, verdict.result) == (["t01"], "fail")
    assert harm in list(team_impacts(verdict))[1].harm


def test_without_meters_the_watts_are_said_to_be_modelled_and_the_schedule_gives_the_levels(operator, lived):
    counters = without(lived.counters, "energy_kwh")
    told = operator.verify(counters, lived.trial)
    assert "the watts are modelled" in said(told)[0]
    assert headline(told).startswith("Modelled watts")
    assert -told.watts.change_ratio == pytest.approx(lived.saved_ratio, abs=0.005)
    untold = operator.verify(counters, replace(lived.trial, schedule=None))
    assert "give --schedule" in said(untold)[1]
    assert told.watts.change_ratio <= untold.watts.change_ratio < 0


def test_ues_stand_in_for_volume_and_load_never_does(operator, lived):
    by_ues = operator.verify(without(lived.counters, "volume_mbit", "speed_mbps"), lived.trial)
    assert by_ues.traffic_measure == "connected UEs"
    assert holds(by_ues.watts, lived.saved_ratio)
    assert by_ues.speed is by_ues.volume is by_ues.gb_per_kwh is None
    by_none = operator.verify(without(lived.counters, "volume_mbit", "speed_mbps", "ues"), lived.trial)
    assert any("does not allow for traffic" in each for each in said(by_none))


def test_meters_that_fall_silent_in_sleep_do_not_swell_the_saving(operator, lived):
    energy_kwh = np.where(lived.counters.load == 0, np.nan, lived.counters.energy_kwh)
    energy_kwh[:, 5:] = lived.counters.energy_kwh[:, 5:]
    verdict = operator.verify(replace(lived.counters, energy_kwh=energy_kwh), lived.trial)
    assert -verdict.watts.change_ratio < lived.saved_ratio + 0.01
    assert any("Energy is known for only" in each for each in said(verdict))


def test_a_site_that_lacks_a_day_does_not_skew_the_data_for_each_kwh(operator, lived):
    energy_kwh = lived.counters.energy_kwh.copy()
    energy_kwh[:DAY_PERIODS, operator.field.told.network.is_macro] = np.nan
    whole, holed = (
        operator.verify(each, lived.trial).gb_per_kwh.change_ratio
        for each in (lived.counters, replace(lived.counters, energy_kwh=energy_kwh))
    )
    assert holed == pytest.approx(whole, abs=0.02)


def test_meters_in_another_unit_or_on_only_some_radios_are_warned_of(operator, lived):
    energy_kwh = np.where(
        operator.field.told.network.is_macro[:, None], np.nan, 1e3 * lived.counters.energy_kwh
    )
    unit, part, *_ = said(operator.verify(replace(lived.counters, energy_kwh=energy_kwh), lived.trial))
    assert "Check their unit" in unit
    assert "cover only about 63%" in part


def test_a_team_with_no_counters_on_the_days_on_is_not_called_unharmed(operator, lived):
    is_gone = np.zeros(lived.counters.load.shape, dtype=bool)
    is_gone[np.ix_(IS_ON, operator.field.told.network.teams["t01"])] = True
    names = "load", "ues", "volume_mbit", "speed_mbps"
    arrays = {name: np.where(is_gone, np.nan, getattr(lived.counters, name)) for name in names}
    verdict = operator.verify(replace(lived.counters, **arrays), lived.trial)
    assert said(verdict)[-1].endswith("harm cannot be seen: t01.")
    assert [team.verdict for team in team_impacts(verdict)] == ["pass", "not checked", "pass"]
    assert verdict.result == "not checked"


def test_days_on_that_are_not_the_schedules_are_warned_of(operator, lived):
    verdict = operator.verify(lived.counters, replace(lived.trial, on=[*map(date_of_day, (6, 8, 10))]))
    assert data_of(verdict, "days_differ")["days"] == ["2025-03-11", "2025-03-13", "2025-03-15"]


def test_before_and_after_proves_nothing_without_a_control(operator, lived):
    counters = stepping(lived.placebo, 9, 0.9)
    verdict = operator.verify(counters, Trial(since=date_of_day(9)))
    assert {"short_trial", "no_control", "unlike_days"} <= {each.name for each in verdict.warnings}
    assert not replace(verdict, was_on_air=True).shows_saving
    assert "that may be the weather" in headline(replace(verdict, was_on_air=True))


@pytest.mark.parametrize("factor", [0.9, 0.96])
def test_meters_that_step_as_the_trial_starts_are_named_and_no_saving(operator, lived, before, factor):
    verdict = operator.verify(stepping(joined(before, lived.placebo), 5, factor), lived.trial)
    assert holds(verdict.watts, 0)
    assert abs(verdict.watts.change_ratio) < 0.005
    macro = data_of(verdict, "meter_steps")["sites"][0]
    assert (macro["day"], macro["left_out"]) == ("2025-03-11", "before")
    assert macro["change_ratio"] == pytest.approx(factor - 1, abs=0.01)


def test_a_drift_is_no_saving_and_no_step(operator, lived, before):
    verdict = operator.verify(drifting(joined(before, lived.counters), -0.01), lived.trial)
    assert holds(verdict.watts, lived.saved_ratio)
    assert verdict.watts.margin < 0.015
    assert verdict.warnings == []


def test_an_outage_is_named_and_left_out(operator, lived, before):
    network = operator.field.told.network
    counters = with_outage(joined(before, lived.placebo), 0, 5)
    verdict = operator.verify(counters, replace(lived.trial, schedule=None))
    assert holds(verdict.watts, 0)
    cells = data_of(verdict, "outages")["cells"]
    assert [(each["state"], each["hours_on"]) for each in cells] == [("down", 72)] * network.has_carrier[
        0
    ].sum()
    assert verdict.result == "not checked"


def test_less_energy_with_no_sign_of_the_plan_is_not_put_down_to_it(operator, lived):
    energy_kwh = lived.placebo.energy_kwh * np.where(IS_ON, 1, 1.04)[:, None, None]
    for trial in (lived.trial, replace(lived.trial, schedule=None)):
        verdict = operator.verify(replace(lived.placebo, energy_kwh=energy_kwh), trial)
        assert verdict.watts.high < -0.03
        assert not verdict.shows_saving
        assert headline(verdict).startswith("No saving is proved")


def test_with_no_meters_a_schedule_that_was_never_loaded_claims_nothing(operator, lived):
    verdict = operator.verify(without(lived.placebo, "energy_kwh"), lived.trial)
    assert verdict.watts is verdict.gb_per_kwh is None
    slept = {cell.name for cell in operator.verify(lived.counters, lived.trial).cells if cell.hours_on > 6}
    assert set() < slept <= set(data_of(verdict, "never_slept")["cells"])


def test_expected_sleep_is_near_the_counted(operator, lived):
    cells = operator.verify(lived.counters, lived.trial).cells
    expected, counted = np.array([(cell.expected_hours, cell.hours_on) for cell in cells]).T
    assert counted.sum() > 24
    assert np.abs(expected - counted).sum() < 0.15 * counted.sum()


def test_a_cell_that_the_plan_locks_is_asleep_unless_it_stays_locked(operator, lived):
    network = operator.field.told.network
    levels, state = network.uniform(), lived.placebo.state.copy()
    levels[:2, 0] = 0
    state[IS_ON, 0, 0] = state[: 2 * DAY_PERIODS, 1, 0] = CellState.LOCKED
    sheet = ParameterSheet(levels, no_shutdown(levels.shape), levels == 0)
    verdict = operator.verify(replace(lived.placebo, state=state), replace(lived.trial, schedule=sheet))
    assert verdict.cells[0].hours_on == verdict.cells[0].expected_hours == 24
    assert [each["cell"] for each in data_of(verdict, "outages")["cells"]] == [cell_labels(network)[1, 0]]


def test_holidays_and_events_are_left_out(operator, lived):
    network = operator.field.told.network
    speed_mbps = lived.counters.speed_mbps.copy()
    speed_mbps[:DAY_PERIODS, network.teams["t01"]] *= 0.02
    inputs = operator.inputs(replace(lived.counters, speed_mbps=speed_mbps))
    assert verify_trial(inputs, lived.trial, SETTINGS).harmed == ["t01"]
    event = Event(name="the match", first=date_of_day(5), teams=("t01",))
    verdict = verify_trial(inputs, lived.trial, PlanConfig(events=(event,), holidays=(date_of_day(10),)))
    assert verdict.harmed == []
    assert (len(verdict.days_on), verdict.days_off) == (3, [date_of_day(6), date_of_day(8)])


def with_kpi(counters, name, usual, on_factor, sectors=slice(None)):
    values = usual * np.random.default_rng(1).lognormal(0, 0.3 * (usual < 1), counters.load.shape)
    values[np.ix_(IS_ON, np.arange(values.shape[1])[sectors])] *= on_factor
    return replace(counters, kpis={name: values})


@pytest.mark.parametrize(
    ("name", "usual", "on_factor", "limits", "result"),
    [
        ("drop_ratio", 0.002, 1, [], "pass"),
        ("drop_ratio", 0.002, 10, [], "fail"),
        ("drop_ratio", 0.002, 10, ["drop_ratio=0.05"], "pass"),
        ("drop_ratio", 0.002, 0.1, [], "pass"),
        ("access_failure_ratio", 0.001, 1.5, [], "pass"),
        ("access_failure_ratio", 0.001, 1.5, ["access_failure_ratio=+20%"], "fail"),
        ("handover_failure_ratio", 0.01, 2, [], "fail"),
        ("availability_ratio", 1, 0.95, [], "fail"),
        ("CQI", 10, 0.9, ["CQI=-0.5"], "fail"),
        ("CQI", 10, 0.9, ["CQI=+0.5"], "pass"),
        ("CQI", 10, 1, ["speed=-1%"], "fail"),
        ("CQI", 10, 1, ["drop_ratio=0.01"], "not checked"),
    ],
)
def test_each_kpi_is_held_to_its_limit(operator, lived, name, usual, on_factor, limits, result):
    counters = with_kpi(lived.counters, name, usual, on_factor)
    assert operator.verify(counters, replace(lived.trial, limits=parse_limits(limits))).result == result


def test_one_teams_drops_fail_a_trial_whose_mean_passes(operator, lived):
    counters = with_kpi(lived.counters, "drop_ratio", 0.0002, 8, operator.field.told.network.teams["t02"])
    verdict = operator.verify(counters, lived.trial)
    assert (verdict.kpis[2].overall_result, verdict.result, verdict.harmed) == ("pass", "fail", ["t02"])


def test_sleep_does_not_lower_availability(operator, lived):
    counters = replace(lived.counters, kpis={"availability_ratio": 1.0 - lived.counters.asleep_share})
    assert operator.verify(counters, lived.trial).kpis[5].result == "pass"


@pytest.mark.system
def test_a_control_takes_the_weather_out_of_before_and_after():
    operator = Operator.of(build_map(Scenario(rings=1), 1), 1)
    lived = loaded_once(operator)
    verdict = operator.verify(stepping(lived.counters, 5, 0.9), lived.trial)
    assert holds(verdict.watts, lived.saved_ratio)
    assert verdict.shows_saving
    assert verdict.watts.margin < 0.02
    assert headline(verdict).endswith("in 6 of 21 teams")
    assert holds(operator.verify(stepping(lived.placebo, 5, 0.9), lived.trial).watts, 0)


@pytest.mark.parametrize(
    ("trial", "cause"),
    [
        (Trial([date_of_day(20)]), "no counters for 2025-03-26; they run from 2025-03-11 to 2025-03-16"),
        (Trial([*map(date_of_day, range(5, 11))]), "6 with and 0 without"),
        (Trial([date_of_day(5)], last=date_of_day(6)), "at least 3 whole days"),
        (Trial([date_of_day(5)], first=date_of_day(6)), "not between --from and --to"),
        (Trial(since=date_of_day(20)), "--since: there are no counters for 2025-03-26"),
        (Trial(since=date_of_day(8), teams=["t00"], control=["t00"]), "t00 had the plan"),
        (Trial(since=date_of_day(8), control=["t00", "t01", "t02"]), "none is left"),
    ],
)
def test_days_that_prove_nothing_are_refused(operator, lived, trial, cause):
    with pytest.raises(UserError, match=cause):
        operator.verify(lived.counters, trial)
