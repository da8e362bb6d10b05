"""`bpsctl schedule` on a small field, scored by that field's truth."""

import csv
import json
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

from controller.cli.main import app
from controller.errors import UserError
from controller.io.formats.map_folder import write_map
from controller.io.formats.schedule_file import read_schedule, write_schedule
from controller.model.cell_state import CellState
from controller.model.network import Network
from controller.planning.trial_days import hours_of
from controller.settings.schema import Settings
from controller.workflows.schedule import days_to_plan
from ran_emulator.field.field import field_of
from ran_emulator.field.history import write_counters
from ran_emulator.settings import RanSettings
from tests.harness.trials import Operator, without

DAYS = 3
DAY = date(2025, 3, 6 + DAYS)
SETTINGS = RanSettings(rings=0, seed=8, field={"days": DAYS})


@pytest.fixture(scope="module")
def field():
    return field_of(SETTINGS)


@pytest.fixture(scope="module")
def operator(field):
    return Operator(field, 8)


@pytest.fixture(scope="module")
def counters(operator):
    return operator.live(0, DAYS).counters


@pytest.fixture(scope="module")
def folder(field, counters, tmp_path_factory):
    folder = tmp_path_factory.mktemp("field")
    write_map(field.told, folder / "map")
    write_counters(field.told.network, [counters], folder / "counters")
    return folder


@pytest.fixture(scope="module")
def planned(operator, counters):
    def plan(standby=True, days=(DAYS,), **config):
        return operator.schedule(counters, days, Settings(**config), standby=standby).schedule

    return plan


@pytest.fixture(scope="module")
def usual(planned):
    return planned()


def levels_of(schedule):
    """As the file has them: 0 on standby."""
    return np.array([levels * (rules["feature"] == 0) for levels, rules in schedule.steps])


def run(folder, *flags):
    given = [folder / "counters", "--map", folder / "map", "--out", folder / "day.csv", *flags]
    return CliRunner().invoke(app, ["schedule", *map(str, given)], catch_exceptions=False)


def test_a_schedule_keeps_the_promise_and_saves_what_it_said(operator, field, folder):
    said = json.loads(run(folder, "--day", DAY, "--json").stdout)
    figures = operator.score(DAYS, 1, read_schedule(field.told.network, folder / "day.csv", UTC))
    assert figures["kept_ratio"] >= 0.975
    assert figures["halved_ratio"] <= 0.005
    assert figures["saved_ratio"] > 0.14
    assert said["saved_ratio"] == pytest.approx(figures["saved_ratio"], abs=0.02)


def test_without_standby_it_saves_less_and_still_keeps_the_promise(operator, planned, usual):
    schedule = planned(standby=False)
    assert not any(rules["feature"].any() for _, rules in schedule.steps)
    figures = operator.score(DAYS, 1, schedule)
    assert figures["kept_ratio"] >= 0.975
    assert 0.03 < figures["saved_ratio"] < operator.score(DAYS, 1, usual)["saved_ratio"]


def test_more_confidence_saves_less(operator, counters):
    bold, wary = (
        operator.schedule(counters, [DAYS], Settings(game={"confidence": each})) for each in (0.6, 0.99)
    )
    assert wary.saved_ratio < bold.saved_ratio


def test_a_site_meter_scales_the_watts_but_not_what_sleep_saves(operator, counters):
    network = operator.field.told.network
    on_mast = network.is_macro[:, None] & network.has_carrier
    kwh = np.where(on_mast, counters.energy_kwh[:, on_mast].mean(axis=1)[:, None, None], counters.energy_kwh)
    usual, hungry = (
        operator.fit(replace(counters, energy_kwh=each * kwh)).sectors.cells[:3] for each in (1, 1.5)
    )
    assert hungry["idle_w"] == pytest.approx(1.5 * usual["idle_w"])
    assert hungry["idle_w"] + 0.1 * hungry["slope_w"] - hungry["asleep_w"] == pytest.approx(260 + 9.4 - 150)


@pytest.mark.parametrize("kept", [("load",), ("ues",), ("volume_mbit",), ("load", "ues")])
def test_any_counter_of_traffic_will_do_and_what_is_missing_is_said(operator, counters, kept):
    names = {"load", "ues", "volume_mbit", "speed_mbps", "energy_kwh"} - set(kept)
    made = operator.schedule(without(counters, *names), [DAYS])
    figures = operator.score(DAYS, 1, made.schedule)
    assert figures["halved_ratio"] <= 0.01
    assert figures["saved_ratio"] > 0.1
    assert {"no_meters", "no_speed"} <= {each.name for each in made.warnings}
    assert made.confidence is None


def test_a_cell_without_counters_is_left_at_full_power(operator, counters):
    state = counters.state.copy()
    state[:, 1] = CellState.UNKNOWN
    levels = levels_of(operator.schedule(replace(counters, state=state), [DAYS]).schedule)
    assert (levels[:, 1] == 1).all()
    assert (levels[:, 2] == 0).any()


def test_limits_and_marks_hold_for_wakes_too(operator, counters):
    told = operator.field.told
    marked = list(told.network.cells)
    anchors = tuple(each.model_copy(update={"stay_awake": True}) for each in marked[2].equipment)
    marked[2] = marked[2].model_copy(update={"equipment": anchors})
    told = replace(told, network=Network(told.network.carriers, marked, told.network.rate))
    limits = [
        {"cell": "t00m", "least": 0.7},
        {"cell": "t00s1", "greatest": 0.2},
        {"cell": "t01m", "carrier": "cc1", "greatest": 0},
    ]
    made = Operator(replace(operator.field, told=told), 8).schedule(counters, [DAYS], Settings(limits=limits))
    for (awake, _), levels in zip(made.schedule.steps, levels_of(made.schedule), strict=True):
        assert (levels[0] >= 0.7).all()
        assert (awake[1] <= 0.2).all()
        assert (levels[2] > 0).all()
        assert awake[5, 0] == 0


def test_wear_and_quiet_hours_hold(planned):
    def changes(schedule):
        return (np.diff(levels_of(schedule), axis=0, prepend=1) != 0).sum(axis=0).max()

    assert changes(planned(False)) > 2 >= changes(planned(False, wear={"max_changes_per_day": 2}))
    hours = [datetime.fromtimestamp(s, UTC).hour for s in planned(quiet_hours=["07:00-19:00"]).start_s]
    assert hours == [*range(7), *range(19, 24), 0]


def test_wear_holds_across_midnight(planned):
    wear = {"max_changes_per_day": 3, "min_asleep_s": 3 * 3600, "min_awake_s": 5 * 3600}
    levels = levels_of(planned(False, (DAYS, DAYS + 1), wear=wear))
    changed = np.diff(levels, axis=0, prepend=1) != 0
    assert max(changed[hour : hour + 25].sum(axis=0).max() for hour in range(49)) == 3
    for own in levels.reshape(49, -1).T:
        hours = np.diff(np.flatnonzero(np.diff(own > 0, prepend=True)))
        assert (hours[::2] >= 3).all()
        assert (hours[1::2] >= 5).all()
    assert (levels == 0).any()


def test_nothing_is_changed_on_a_holiday_or_in_a_teams_event_and_a_trial_passes_over_both(planned):
    days = [DAY + timedelta(day) for day in range(8)]
    config = {"holidays": [days[1]], "events": [{"name": "a fair", "first": days[2], "teams": ["t00"]}]}
    schedule = planned(days=range(DAYS, DAYS + 3), **config)
    changed = [
        set(schedule.network.teams_of(np.flatnonzero(((levels != 1) | (rules["feature"] > 0)).any(axis=1))))
        for levels, rules in (schedule.at(hours_of(day, "UTC")[4]) for day in days[:3])
    ]
    assert changed == [{"t00", "t01", "t02"}, set(), {"t01", "t02"}]
    assert days_to_plan(DAY, None, True, Settings(**config), []) == [days[0], *days[3:]]


def test_the_day_follows_the_clock_change_and_ends_at_full_power(usual):
    assert len(hours_of(date(2025, 3, 30), "Europe/London")) == 23 + 1
    assert (levels_of(usual)[-1] == 1).all()


def test_a_file_reads_back_whole_and_a_carrier_on_standby_is_never_locked(usual, tmp_path):
    write_schedule(usual, tmp_path / "day.csv", UTC, in_units=True)
    again = read_schedule(usual.network, tmp_path / "day.csv", UTC)
    for unix_s, (levels, rules) in zip(usual.start_s, usual.steps, strict=True):
        assert np.array_equal(again.at(unix_s)[0], levels)
        assert np.array_equal(again.at(unix_s)[1]["feature"], rules["feature"])
        assert np.array_equal(again.at(unix_s)[1][rules["feature"] > 0], rules[rules["feature"] > 0])
    with (tmp_path / "day.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["wake_level"] and row["cell_id"] == "t00m")
    assert row["administrativeState"] == "UNLOCKED"
    assert int(row["configuredMaxTxPower"]) == round(20_000 * float(row["wake_level"]))
    assert 0 < float(row["sleep_below_load"]) < float(row["wake_at_load"])


def test_a_schedule_of_the_first_format_gets_a_threshold_to_sleep_at(field, tmp_path):
    (tmp_path / "day.csv").write_text(
        "time,equipment_id,level,wake_at_load,wake_level\n2025-03-09T01:00,4000-0,0,0.45,0.5\n"
    )
    levels, rules = read_schedule(field.told.network, tmp_path / "day.csv", UTC).steps[0]
    assert (levels[0, 0], rules["sleep_below"][0, 0]) == pytest.approx((0.5, 0.45 * (2 / 3) ** 2))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("tomorrow,4000-0,0,,", "ISO 8601"),
        ("2025-03-09T01:00,9-9,0,,", "9-9"),
        ("2025-03-09T01:00,4000-0,0,0.5,", "wake_level is empty"),
        ("2025-03-09T01:00,4000-0,0,,0.5", "needs a wake_at_load"),
        ("2025-03-09T01:00,4000-0,0.3,0.5,0.3", "must be 0"),
        ("2025-03-09T01:00,4000-0,30,,", "share"),
    ],
)
def test_a_bad_row_is_named(field, tmp_path, row, cause):
    (tmp_path / "day.csv").write_text(f"time,equipment_id,level,wake_at_load,wake_level\n{row}\n")
    with pytest.raises(UserError, match=cause):
        read_schedule(field.told.network, tmp_path / "day.csv", UTC)


def test_a_bad_day_is_named(folder):
    with pytest.raises(UserError, match="not a date"):
        run(folder, "--day", "11/03/2025")


def test_a_lone_plan_on_modelled_gains_keeps_the_promise_on_its_map_and_says_how_sure_it_is(folder):
    def plan(*flags):
        given = ["plan", str(folder / "map"), "--policy", "assured", "--json", *flags]
        return json.loads(CliRunner().invoke(app, given).stdout)

    quiet, busy = plan("--demand-mbps", "0.01"), plan("--demand-mbps", "0.15")
    assert min(quiet["worst_promise_ratio"], busy["worst_promise_ratio"]) >= 1
    assert quiet["consumed_w"] < 0.85 * quiet["max_power"]["consumed_w"]
    assert quiet["confidence"] > 0.95
