"""`bpsctl tune --current`, from counters to the files that an OSS loads."""

import csv
import json
import re

import pytest
from typer.testing import CliRunner

from controller.cli.main import app
from controller.errors import UserError
from tests.ran_emulator.cli.test_lab import run

HEADINGS = (
    "NodeId,EUtranCellFDD,SectorCarrier,sleepMode,sleepStartTime,sleepEndTime,"
    "capCellDlPrbSleepThreshold,covCellDlPrbWakeUpThreshold,configuredMaxTxPower"
)


def tune(flags):
    line = f"tune town/counters --sites town/sites.csv --out out --json --feature coverage {flags}"
    return json.loads(CliRunner().invoke(app, line, catch_exceptions=False).stdout)


@pytest.mark.system
def test_a_team_gets_its_own_files_and_a_later_run_removes_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("export --field --scenario town --rings 0 --out town")
    lines = [
        f"{row['site_id']},{row['cell_name']},{row['local_cell_id']},DEACTIVATED,01:00,05:00,1,99,"
        f"{1000 * float(row['power_w']):.0f}"
        for row in csv.DictReader((tmp_path / "town/sites.csv").read_text().splitlines())
    ]
    (tmp_path / "found.csv").write_text("\n".join([HEADINGS, *lines, "FAR,FAR_1,1,ACTIVATED,,,,,"]))
    facts = tune("--current found.csv --team TOWN001-2")
    assert facts["change_files"] == ["undo.csv", "ericsson-change.txt", "ericsson-undo.txt"]
    assert "present_values_unmatched" in [each["name"] for each in facts["warning_details"]]
    for name in facts["change_files"]:
        assert set(re.findall(r"TOWN001_L\d+_(\d)", (tmp_path / "out" / name).read_text())) == {"2"}
    with pytest.raises(UserError, match="one of the files to read"):
        tune("--current out/undo.csv")
    (tmp_path / "out/notes.txt").write_text("mine")
    assert tune("")["change_files"] == []
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "parameters.csv",
        "report.html",
        "notes.txt",
    }
