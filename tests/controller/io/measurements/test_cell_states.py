from datetime import UTC, datetime

import numpy as np
import pytest

from controller.model.cell_state import CellState
from tests.controller.io.measurements.samples import measure

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AWAKE, ASLEEP, LOCKED, DOWN, UNKNOWN = CellState
MIDNIGHT_S = 1_741_046_400
HOURS = np.arange(4 * 24)
NIGHT = (HOURS % 24 >= 1) & (HOURS % 24 < 5)
CAPACITY, COVERAGE = "7-0", "7-1"  # of sector A


def days(folder, fields, more="", usual="", last_row=""):
    """Four days of three sectors. `fields` gives a cell's odd hours; None leaves its row out."""
    lines = [f"time,equipment_id,load,ues,volume_mbit,speed_mbps,energy_kwh{more}"]
    for hour in HOURS.tolist():
        time = datetime.fromtimestamp(MIDNIGHT_S + 3600 * hour, UTC).isoformat()
        volume_mbit = 100 if hour % 24 < 6 else 900
        for cell in ("7-0", "7-1", "8-0", "8-1", "9-0", "9-1"):
            when, odd = fields.get(cell, (HOURS < 0, ""))
            if (text := odd if when[hour] else f"0.3,10,{volume_mbit},20,0.2{usual}") is not None:
                lines.append(f"{time},{cell},{text}")
    return measure(folder, "\n".join([*lines, last_row]))


def states(measured, cell=CAPACITY):
    return measured.counters.state[:, 1, int(cell[-1])]


@pytest.mark.parametrize(
    ("night", "more", "usual"),
    [
        ("0,0,0,,0.1", "", ""),
        ("0.01,0,0,,0.1", "", ""),
        (",0,0,,0.1", "", ""),
        (",,,,0.1", "", ""),
        (None, "", ""),
        (",,,,0.1,0", ",Cell Availability (%)", ",100"),
        ("0,0,0,,0.1,100", ",Cell Availability (%)", ",100"),
        (",,,,0.1,3600", ",pmCellSleepTime", ",0"),
        (",,,,0.1,3600", ",L.Cell.Unavail.Dur.EnergySaving", ",0"),
        (",,,,0.1,360,360,360", ",M8020C7,M8020C4,M8020C6", ",0,0,360"),
    ],
)
def test_each_way_in_which_sleep_shows(tmp_path, night, more, usual):
    measured = days(tmp_path, {CAPACITY: (NIGHT, night)}, more, usual)
    counters = measured.counters
    assert np.array_equal(states(measured), np.where(NIGHT, ASLEEP, AWAKE))
    assert np.array_equal(counters.asleep_share[:, 1, 0], NIGHT)
    assert (states(measured, COVERAGE) == AWAKE).all()
    for values in (counters.load, counters.ues, counters.volume_mbit):
        assert (values[NIGHT, 1, 0] == 0).all()
    assert np.isnan(counters.speed_mbps[NIGHT, 1, 0]).all()
    assert night is None or (counters.energy_kwh[NIGHT, 1, 0] == 0.1).all()


@pytest.mark.parametrize(
    ("night", "more", "usual"),
    [("0.01,0.2,3,20,0.1", "", ""), ("0.01,,,,0.1", "", ""), ("0,0,0,,0.1,0", ",pmCellSleepTime", ",0")],
)
def test_a_lightly_loaded_or_idle_cell_is_awake(tmp_path, night, more, usual):
    assert (states(days(tmp_path, {CAPACITY: (NIGHT, night)}, more, usual)) == AWAKE).all()


def test_part_of_a_period_asleep_keeps_its_traffic(tmp_path):
    measured = days(tmp_path, {CAPACITY: (NIGHT, "0.1,2,30,20,0.1,2700")}, ",pmCellSleepTime", ",0")
    counters = measured.counters
    assert (states(measured)[1], counters.asleep_share[1, 1, 0], counters.ues[1, 1, 0]) == (ASLEEP, 0.75, 2)


@pytest.mark.parametrize(
    ("more", "usual", "value", "state"),
    [
        ("pmCellDowntimeMan", "0", "3600", LOCKED),
        ("pmCellDowntimeAuto", "0", "1800", DOWN),
        ("L.Cell.Unavail.Dur.Manual", "0", "3600", LOCKED),
        ("L.Cell.Unavail.Dur.Sys", "0", "3600", DOWN),
        ("M8020C4,M8020C6", "0,360", "360,360", LOCKED),
        ("M8020C5,M8020C6", "0,360", "360,360", DOWN),
        ("Cell Avail", "100", "0", DOWN),
    ],
)
def test_an_outage_is_no_low_traffic(tmp_path, more, usual, value, state):
    out = (HOURS >= 26) & (HOURS < 29)
    measured = days(tmp_path, {CAPACITY: (out, f"0,0,0,,0.1,{value}")}, f",{more}", f",{usual}")
    assert np.array_equal(states(measured), np.where(out, state, AWAKE))
    assert np.array_equal(np.isnan(measured.counters.load[:, 1, 0]), out)
    assert (measured.counters.energy_kwh[out, 1, 0] == 0.1).all()


ZEROS = "0,0,0,,0.1"
UNEXPLAINED = {
    "the lowest band, each night": ([COVERAGE], NIGHT, ZEROS),
    "a capacity cell that never wakes": ([CAPACITY], HOURS >= 74, ZEROS),
    "a whole sector, to the end": ([CAPACITY, COVERAGE], HOURS >= 73, ZEROS),
    "a whole sector, for one busy hour": ([CAPACITY, COVERAGE], HOURS == 60, ZEROS),
    "blanks on one night": ([CAPACITY], NIGHT & (HOURS < 24), None),
    "blanks each day": ([CAPACITY], HOURS % 24 >= 12, None),
    "a whole sector's blanks each night": ([CAPACITY, COVERAGE], NIGHT, None),
}


@pytest.mark.parametrize("case", UNEXPLAINED)
def test_a_silence_that_sleep_does_not_explain_is_unknown(tmp_path, case):
    cells, when, fields = UNEXPLAINED[case]
    measured = days(tmp_path, dict.fromkeys(cells, (when, fields)))
    for cell in cells:
        assert np.array_equal(states(measured, cell), np.where(when, UNKNOWN, AWAKE))
        assert np.array_equal(np.isnan(measured.counters.ues[:, 1, int(cell[-1])]), when)


def test_a_sector_that_is_empty_every_night_is_awake(tmp_path):
    measured = days(tmp_path, dict.fromkeys((CAPACITY, COVERAGE), (NIGHT, ZEROS)))
    assert (measured.counters.state == AWAKE).all()


@pytest.mark.parametrize("time", ["2025-03-09T00:00:00", "2025-03-08T00:00:00", "2015-03-05T00:00:00"])
def test_one_stray_date_does_not_move_the_last_day(tmp_path, time):
    measured = days(tmp_path, {}, last_row=f"{time}Z,7-0,0.3,10,100,20,0.2")
    assert np.array_equal(measured.counters.start_s, MIDNIGHT_S + 3600 * HOURS)
    assert [(each.name, each.data) for each in measured.import_log.warnings] == [
        ("stray_periods", {"starts": [f"{time}+00:00"]})
    ]


def test_an_outage_of_most_sectors_is_no_stray_date(tmp_path):
    measured = days(tmp_path, dict.fromkeys(("7-0", "7-1", "8-0", "8-1"), (HOURS >= 90, None)))
    assert states(measured)[90:].tolist() == [UNKNOWN] * 6
