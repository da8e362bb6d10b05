"""`bpsctl schedule` on a small field, scored by that field's truth."""

import csv
import json
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

from controller.calibration.fitting import fit
from controller.cli.main import app
from controller.errors import UserError
from controller.inputs.reading import read_inputs
from controller.io.formats.map_folder import write_map
from controller.io.formats.schedule_file import read_schedule, write_schedule
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.leader.leader_config import LeaderConfig
from controller.model.energy import earth_terms
from controller.model.network import Network
from controller.planning.scheduling import Scheduler
from controller.planning.trial_days import hours_of
from controller.policies.assured import Assured
from ran_emulator.field.field import DAY_PERIODS, PERIOD_S, START_S, field_of
from ran_emulator.field.history import counted_days, write_counters
from ran_emulator.field.scoring import at_full_power, play, replay
from ran_emulator.settings import RanSettings

DAYS = 3
DAY = date(2025, 3, 6 + DAYS)
SETTINGS = RanSettings(rings=0, seed=8, field={"days": DAYS})


@pytest.fixture(scope="module")
def field():
    return field_of(SETTINGS)


@pytest.fixture(scope="module")
def folder(field, tmp_path_factory):
    folder = tmp_path_factory.mktemp("field")
    write_map(field.told, folder / "map")
    write_counters(field.told.network, counted_days(field, SETTINGS), folder / "counters")
    return folder


@pytest.fixture(scope="module")
def inputs(field, folder):
    return read_inputs([folder / "counters"], field.told, MeasurementsConfig(), UTC)


@pytest.fixture(scope="module")
def fitted(inputs):
    return inputs.fitted()


def planned(fitted, standby=True, **config):
    return Scheduler(fitted, LeaderConfig(**config), standby).plan_days([DAY]).schedule


def score(field, schedule):
    full = at_full_power(field.model, field.days(DAYS))
    flows = play(
        field.model, full, lambda period, _: schedule.at(START_S + PERIOD_S * (DAYS * DAY_PERIODS + period))
    )
    return replay(field.model, full, flows, Assured()).figures()


def levels_of(schedule):
    return np.array([levels for levels, _ in schedule.steps])


def run(folder, *flags):
    given = [folder / "counters", "--map", folder / "map", "--out", folder / "day.csv", *flags]
    return CliRunner().invoke(app, ["schedule", *map(str, given)], catch_exceptions=False)


def test_a_schedule_keeps_the_promise_and_saves_what_it_said(field, folder):
    said = json.loads(run(folder, "--day", DAY, "--json").stdout)
    figures = score(field, read_schedule(field.told.network, folder / "day.csv", UTC))
    assert figures["kept_ratio"] >= 0.975
    assert figures["halved_ratio"] <= 0.005
    assert figures["saved_ratio"] > 0.14
    assert said["saved_ratio"] == pytest.approx(figures["saved_ratio"], abs=0.02)


def test_without_standby_it_saves_less_and_still_keeps_the_promise(field, fitted):
    schedule = planned(fitted, standby=False)
    assert not any((standby.level > 0).any() for _, standby in schedule.steps)
    figures = score(field, schedule)
    assert figures["kept_ratio"] >= 0.975
    assert 0.03 < figures["saved_ratio"] < score(field, planned(fitted))["saved_ratio"]


def test_more_confidence_wakes_carriers_sooner(fitted):
    bold, wary = (planned(fitted, game={"confidence": each}) for each in (0.6, 0.99))
    thresholds = [np.nanmean([standby.wake_at_load for _, standby in each.steps]) for each in (bold, wary)]
    assert thresholds[1] < thresholds[0]


def test_cells_that_are_slower_than_the_model_can_explain_wake_sooner(fitted):
    usual, slow = (
        np.nan_to_num([standby.wake_at_load for _, standby in planned(each).steps]).sum()
        for each in (fitted, replace(fitted, throughput_bias=3 * fitted.throughput_bias))
    )
    assert slow < 0.8 * usual


def test_the_fit_finds_the_efficiency_and_the_watts(field, inputs, fitted):
    true = field.model.radio.efficiency * 0.48 / 0.6
    assert np.median(fitted.radio.efficiency / true) == pytest.approx(1, abs=0.2)
    hungry = replace(inputs.counters, energy_kwh=inputs.counters.energy_kwh * 1.5)
    asleep_w, idle_w, _ = earth_terms(fit(inputs.radio, hungry, ImportLog()).radio.network)
    model_asleep_w, model_idle_w, _ = earth_terms(field.told.network)
    assert idle_w == pytest.approx(1.5 * model_idle_w, rel=0.03)
    assert idle_w - asleep_w == pytest.approx(model_idle_w - model_asleep_w)


@pytest.mark.parametrize("kept", [("load",), ("ues",), ("volume_mbit",), ("load", "ues")])
def test_any_counter_of_traffic_will_do_and_what_is_missing_is_said(field, inputs, kept):
    names = {"load", "ues", "volume_mbit", "speed_mbps", "energy_kwh"} - set(kept)
    counters = replace(inputs.counters, **dict.fromkeys(names, inputs.counters.load * np.nan))
    import_log = ImportLog()
    figures = score(field, planned(fit(inputs.radio, counters, import_log)))
    assert figures["halved_ratio"] <= 0.01
    assert figures["saved_ratio"] > 0.1
    assert any("watts are the model's" in each for each in import_log.assumed)


def test_a_cell_without_counters_is_left_at_full_power(inputs):
    gone = {}
    for name in ("load", "ues", "volume_mbit", "speed_mbps", "energy_kwh"):
        gone[name] = getattr(inputs.counters, name).copy()
        gone[name][:, 1] = np.nan
    levels = levels_of(planned(fit(inputs.radio, replace(inputs.counters, **gone), ImportLog())))
    assert (levels[:, 1] == 1).all()
    assert (levels[:, 2] == 0).any()


def test_limits_and_marks_hold_for_wakes_too(fitted):
    network = fitted.radio.network
    marked = list(network.cells)
    anchors = tuple(each.model_copy(update={"stay_awake": True}) for each in marked[2].equipment)
    marked[2] = marked[2].model_copy(update={"equipment": anchors})
    radio = replace(fitted.radio, network=Network(network.carriers, marked, network.rate))
    fitted = replace(fitted, model=fitted.model.of(radio, Assured.native_attachment))
    schedule = planned(fitted, limits=[{"cell": "t00m", "least": 0.7}, {"cell": "t00s1", "greatest": 0.2}])
    for levels, standby in schedule.steps:
        assert (levels[0] >= 0.7).all()
        assert (np.fmax(levels[1], standby.level[1]) <= 0.2).all()
        assert (levels[2] > 0).all()


def test_wear_and_quiet_hours_hold(fitted):
    def changes(schedule):
        return (np.diff(levels_of(schedule), axis=0, prepend=1) != 0).sum(axis=0).max()

    assert (
        changes(planned(fitted, False))
        > 4
        >= changes(planned(fitted, False, wear={"max_changes_per_day": 4}))
    )
    hours = [
        datetime.fromtimestamp(s, UTC).hour for s in planned(fitted, quiet_hours=["07:00-19:00"]).start_s
    ]
    assert hours == [*range(7), *range(19, 24), 0]


def test_wear_holds_across_midnight(fitted):
    config = LeaderConfig(wear={"max_changes_per_day": 3, "min_asleep_s": 3 * 3600, "min_awake_s": 5 * 3600})
    levels = levels_of(Scheduler(fitted, config, False).plan_days([DAY, DAY + timedelta(1)]).schedule)
    changed = np.diff(levels, axis=0, prepend=1) != 0
    assert max(changed[hour : hour + 25].sum(axis=0).max() for hour in range(49)) == 3
    for own in levels.reshape(49, -1).T:
        hours = np.diff(np.flatnonzero(np.diff(own > 0, prepend=True)))
        assert (hours[::2] >= 3).all()
        assert (hours[1::2] >= 5).all()
    assert (levels == 0).any()


def test_the_day_follows_the_clock_change_and_ends_at_full_power(fitted):
    assert len(hours_of(date(2025, 3, 30), "Europe/London")) == 23 + 1
    assert (planned(fitted).steps[-1][0] == 1).all()


def test_a_file_reads_back_whole_and_a_carrier_on_standby_is_never_locked(fitted, tmp_path):
    schedule = planned(fitted)
    write_schedule(schedule, tmp_path / "day.csv", UTC, in_units=True)
    again = read_schedule(schedule.network, tmp_path / "day.csv", UTC)
    for unix_s, (levels, standby) in zip(schedule.start_s, schedule.steps, strict=True):
        assert np.array_equal(again.at(unix_s)[0], levels)
        assert np.array_equal(again.at(unix_s)[1], standby, equal_nan=True)
    with (tmp_path / "day.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["wake_level"] and row["cell_id"] == "t00m")
    assert row["administrativeState"] == "UNLOCKED"
    assert int(row["configuredMaxTxPower"]) == round(20_000 * float(row["wake_level"]))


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
