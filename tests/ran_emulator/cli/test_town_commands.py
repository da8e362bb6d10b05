"""The town, as a user meets it."""

import csv

import pytest

from controller.errors import UserError
from tests.ran_emulator.cli.test_lab import run

EXPORT = "export --field --scenario town --rings 0 --days 2 --out town"
SHEET = """equipment_id,level,feature,sleep_order,sleep_below,wake_above,window_start,window_end
5001-11,1,timed,1,,,01:00,03:00
"""


def hours_asleep(path):
    rows = csv.DictReader(path.read_text().splitlines())
    return {(row["equipment_id"], row["time"][11:13]) for row in rows if float(row["pmCellSleepTime"])}


@pytest.mark.system
def test_a_sheet_shows_in_the_counters_from_its_day(tmp_path):
    (tmp_path / "sheet.csv").write_text(SHEET)
    run(f"{EXPORT} --schedule sheet.csv --since 2025-03-07")
    assert "TOWN001_L1800_1,5001,11," in (tmp_path / "town/sites.csv").read_text()
    assert not hours_asleep(tmp_path / "town/counters/2025-03-06.csv")
    assert hours_asleep(tmp_path / "town/counters/2025-03-07.csv") == {("5001-11", "01"), ("5001-11", "02")}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"{EXPORT} --since 2025-03-07", "give that too"),
        (f"{EXPORT} --schedule sheet.csv --since 2025-03-08", "after the counters"),
        ("rehearse --field --scenario town", "cannot play a town"),
        ("reproduce --scenario town --out town", "a town has no micros"),
    ],
)
def test_what_cannot_be_done_is_refused_before_anything_is_written(tmp_path, command, cause):
    (tmp_path / "sheet.csv").write_text(SHEET)
    with pytest.raises(UserError, match=cause):
        run(command)
    assert not (tmp_path / "town").exists()
