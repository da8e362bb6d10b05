"""Counters with the faults of real ones: bad meters, silent carriers, and too little to plan from."""

from dataclasses import replace

import numpy as np
import pytest

from controller.errors import UserError
from controller.inputs.counter_warnings import calendar_warnings, fit_warnings
from controller.inputs.exclusions import out_of_service
from controller.inputs.meter_faults import with_sound_meters
from controller.io.formats.schedule_file import write_schedule
from controller.io.measurements.import_log import ImportLog
from controller.model.cell_state import CellState
from ran_emulator.field.field import DAY_PERIODS, date_of_day
from tests.harness.trials import SETTINGS, hourly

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


@pytest.mark.parametrize("state", [CellState.LOCKED, CellState.DOWN, CellState.UNKNOWN])
@pytest.mark.parametrize("carriers", [[2], [0], [0, 1, 2]])
def test_a_sector_with_a_cell_out_of_service_gets_no_row(operator, week, tmp_path, carriers, state):
    counters = hourly(week.only(DAY < 2))
    counters = replace(counters, state=counters.state.copy())
    counters.state[-3:, 0, carriers] = state
    made = operator.schedule(counters, [7], standby=False)
    write_schedule(made.schedule, tmp_path / "day.csv", None, in_units=True)
    written = {line.split(",")[5] for line in (tmp_path / "day.csv").read_text().splitlines()}
    assert "t00m" not in written
    assert "t01m" in written
    (warning,) = (each for each in made.warnings if each.name == "cells_out_of_service")
    assert [cell["state"] for cell in warning.data["cells"]] == [state.name.lower()] * len(carriers)


def test_a_warning_names_every_cell_in_its_data(operator, week):
    state = week.state.copy()
    state[-1, :4] = CellState.DOWN
    sectors, (warning,) = out_of_service(operator.inputs(replace(week, state=state)))
    assert (sectors.sum(), len(warning.data["cells"])) == (4, 12)
    assert warning.sentence.endswith("and 2 more.")


@pytest.mark.parametrize(("scale", "names"), [(1, []), (0.01, ["load_unit"])])
def test_load_that_no_cell_could_have_is_warned_of(operator, week, scale, names):
    counters = replace(week, load=week.load * scale)
    found = [each.name for each in fit_warnings(operator.inputs(counters), operator.fit(counters))]
    assert [name for name in found if name != "poor_fit" or scale == 1] == names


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
def test_thin_or_old_counters_are_warned_of(week, periods, day, words):
    warnings = calendar_warnings(week.only(periods), [date_of_day(day)], SETTINGS)
    assert all(each in str(warning) for each, warning in zip(words, warnings, strict=True))


def test_nights_alone_are_refused(week):
    with pytest.raises(UserError, match="only 6 of the day's 24 hours"):
        list(calendar_warnings(week.only(HOUR < 6), [date_of_day(7)], SETTINGS))
