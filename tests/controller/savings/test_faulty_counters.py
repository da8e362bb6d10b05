"""Counters with the faults of real ones: bad meters, silent carriers, and too little to plan from."""

from dataclasses import replace

import numpy as np
import pytest

from controller.calibration.silent_carriers import in_service
from controller.errors import UserError
from controller.inputs.counter_warnings import doubts_on_calendar, doubts_on_fit
from controller.inputs.meter_faults import with_sound_meters
from controller.io.formats.cell_names import equipment_ids
from controller.io.formats.schedule_file import write_schedule
from controller.io.measurements.import_log import ImportLog
from controller.planning.scheduling import Scheduler
from ran_emulator.field.field import DAY_PERIODS, date_of_day
from tests.harness.trials import SETTINGS

HOUR = np.arange(7 * DAY_PERIODS) // 4 % 24
DAY = np.arange(7 * DAY_PERIODS) // DAY_PERIODS


def mended(operator, week, energy_kwh):
    import_log = ImportLog()
    counters = with_sound_meters(
        replace(week, energy_kwh=energy_kwh), operator.field.told.network, import_log
    )
    return counters.energy_kwh, import_log.notes + import_log.assumed


def test_sound_meters_are_left_as_they_are_even_if_coarse_or_mostly_asleep(operator, week):
    coarse = np.diff(week.energy_kwh.cumsum(axis=0).round(1), axis=0, prepend=0)
    deep_sleep = week.energy_kwh * np.where(np.arange(len(DAY)) % 50, 0.02, 1)[:, None, None]
    for energy_kwh in (week.energy_kwh, coarse, deep_sleep):
        found, said = mended(operator, week, energy_kwh)
        assert np.array_equal(found, energy_kwh)
        assert said == []


def test_a_spike_and_a_dead_meter_are_left_out_and_named(operator, week):
    energy_kwh = week.energy_kwh.copy()
    energy_kwh[40, 0, 1] = 65535
    energy_kwh[100:110, 5, 2] = 0
    found, said = mended(operator, week, energy_kwh)
    assert np.array_equal(np.isnan(found), energy_kwh != week.energy_kwh)
    assert [each.split(", ", 1)[1] for each in said] == ["1 in all, in t00m", "10 in all, in t01m"]


def test_running_totals_are_taken_apart_across_a_reset(operator, week):
    totals = 1e4 + week.energy_kwh.cumsum(axis=0)
    totals[300:] -= totals[300]
    found, said = mended(operator, week, totals)
    assert np.flatnonzero(np.isnan(found).any(axis=(1, 2))).tolist() == [0, 300]
    assert found[1:300] == pytest.approx(week.energy_kwh[1:300])
    assert said == ["energy counters that only ever rise are running totals"]


def silenced(week, carriers, value):
    """On the last day."""
    arrays = {name: getattr(week, name).copy() for name in ("load", "ues", "volume_mbit")}
    for each in arrays.values():
        each[-DAY_PERIODS:, 0, carriers] = value
    return replace(week, **arrays)


@pytest.mark.parametrize(("carriers", "value"), [([2], 0), ([0], np.nan), ([0, 1, 2], 0)])
def test_a_carrier_that_may_have_failed_gets_no_row_and_is_nobodys_cover(
    operator, week, tmp_path, carriers, value
):
    inputs = in_service(operator.inputs(silenced(week, carriers, value)))
    schedule = Scheduler(inputs.fitted(), SETTINGS).plan_days([date_of_day(7)]).schedule
    write_schedule(schedule, tmp_path / "day.csv", None)
    written = {line.split(",")[1] for line in (tmp_path / "day.csv").read_text().splitlines()}
    ids = equipment_ids(operator.field.told.network)
    assert written.isdisjoint(ids[0, carrier] for carrier in carriers)
    assert ids[5, 0] in written
    assert all((levels * schedule.network.has_carrier)[0].any() for levels, _ in schedule.steps)
    assert inputs.import_log.notes[0].startswith("Left alone")


def test_a_higher_carrier_that_carries_nothing_is_taken_to_sleep_and_is_named(operator, week):
    inputs = in_service(operator.inputs(silenced(week, [0], 0)))
    (doubt,) = doubts_on_fit(inputs, inputs.fitted())
    assert "taken to be idle: 4000-0." in doubt


@pytest.mark.parametrize(("scale", "doubts"), [(1, 0), (0.01, 1)])
def test_load_that_the_model_cannot_explain_is_doubted(operator, week, scale, doubts):
    inputs = operator.inputs(replace(week, load=week.load * scale))
    assert ["load counter's unit" in each for each in doubts_on_fit(inputs, inputs.fitted())] == [
        True
    ] * doubts


@pytest.mark.parametrize(
    ("periods", "day", "words"),
    [
        (DAY >= 0, 7, []),
        (HOUR > 1, 7, ["lack 2 of the day's hours"]),
        (DAY == 3, 7, ["1 whole day", "no weekday"]),
        (DAY >= 0, 60, ["may say little"]),
        (DAY >= 0, -1, ["may say little"]),
    ],
)
def test_thin_or_old_counters_are_doubted(week, periods, day, words):
    doubts = doubts_on_calendar(week.only(periods), [date_of_day(day)], SETTINGS)
    assert all(each in doubt for each, doubt in zip(words, doubts, strict=True))


def test_nights_alone_are_refused(week):
    with pytest.raises(UserError, match="only 6 of the day's 24 hours"):
        list(doubts_on_calendar(week.only(HOUR < 6), [date_of_day(7)], SETTINGS))
