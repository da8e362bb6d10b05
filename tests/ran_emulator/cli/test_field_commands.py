"""The field, as a user meets it."""

import csv
import json

import pytest
from typer.testing import CliRunner

from controller.cli.main import app as bpsctl
from controller.errors import UserError
from tests.ran_emulator.cli.test_lab import plots_in, run

SCORES = ("saved_ratio", "kept_ratio", "halved_ratio", "changes")
HEADER = "time,equipment_id,level,wake_at_load,wake_level\n"


def day(flags):
    return json.loads(run(f"day --field --json {flags}"))


def rows_in(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def write_loads(path, days, load):
    hours = range(24 * days)
    path.write_text(f"cell,{','.join(map(str, hours))}\na,{','.join(str(load) for _ in hours)}\n")


@pytest.mark.system
def test_exported_counters_give_the_schedule_that_day_scores_on_the_same_field(tmp_path):
    run("export --field --rings 0 --seed 2 --out map")
    files = sorted((tmp_path / "map/counters").iterdir())
    assert [path.stem for path in files] == [f"2025-03-{number:02}" for number in range(6, 11)]
    ids = {row["equipment_id"] for row in rows_in(tmp_path / "map/equipment.csv")}
    assert len(rows_in(files[0])) == 96 * len(ids) == 96 * 45
    line = "schedule map/counters --map map --day 2025-03-11 --out schedule.csv"
    assert CliRunner().invoke(bpsctl, line, catch_exceptions=False).exit_code == 0

    built = day("--rings 0 --seed 2")
    read = day("--map map --seed 2 --schedule schedule.csv --policy assured")
    assert built["day"] == "2025-03-11"
    assert list(read["strategies"]) == ["threshold-sleep", "schedule", "assured"]
    for name, score in built["strategies"].items():
        assert score.keys() >= set(SCORES)
        assert read["strategies"][name] == pytest.approx(score, abs=1e-4)
    ours = built["strategies"]["assured"]
    assert read["strategies"]["schedule"]["saved_ratio"] == pytest.approx(ours["saved_ratio"], abs=0.01)
    assert ours["saved_ratio"] > ours["rival_saved_ratio"] > 0


def test_the_plot_and_its_tables(tmp_path):
    printed = run("day --field --scenario single --off 0.25 --on 0.45 --out out")
    assert "below 25% load and wakes above 45%" in printed
    assert plots_in(tmp_path / "out") == {"field"}
    baseline = rows_in(tmp_path / "out/field.csv")[0]
    tried = {(row["off"], row["on"]): row for row in rows_in(tmp_path / "out/field-thresholds.csv")}
    assert [tried["0.25", "0.45"][name] for name in SCORES] == [baseline[name] for name in SCORES]
    assert len(rows_in(tmp_path / "out/field-confidence.csv")) == 4


def test_a_schedules_standby_answers_the_users_own_traffic(tmp_path):
    write_loads(tmp_path / "busy.csv", 6, 0.7)
    rows = (f"2025-03-11T00:00:00Z,4000-{carrier},0,0.5,1\n" for carrier in (0, 1))
    (tmp_path / "schedule.csv").write_text(HEADER + "".join(rows))
    armed, locked = (
        day(f"--scenario single --loads busy.csv --schedule schedule.csv {flag}")["strategies"]
        for flag in ("", "--no-standby")
    )
    assert list(armed) == ["threshold-sleep", "schedule"]
    assert armed["schedule"]["kept_ratio"] > 0.95
    assert armed["schedule"]["saved_ratio"] < 0.01 < locked["schedule"]["saved_ratio"]
    assert locked["schedule"]["halved_ratio"] > 0.5
    assert locked["threshold-sleep"] == armed["threshold-sleep"]


@pytest.mark.parametrize("policy", ["bps", "cooperative"])
def test_a_policy_for_saturated_traffic_holds_one_plan_all_day(policy):
    score = day(f"--scenario single --policy {policy}")["strategies"][policy]
    assert score["changes"] == 0
    assert score["saved_ratio"] > 0


def test_the_rival_joins_the_lab_wherever_traffic_is_finite():
    def strategies(line):
        return json.loads(run(f"{line} --scenario single --json"))["strategies"]

    assert "threshold-sleep" not in strategies("compare --demand-mbps saturated")
    assert "threshold-sleep" in strategies("tradeoff --demand-mbps 0.1")
    never = strategies("compare --policy assured --off 0")
    assert never["threshold-sleep"] == never["max-power"]
    found = strategies("day --policy assured")
    assert 0.03 < found["threshold-sleep"]["saved_ratio"] < found["assured"]["saved_ratio"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("day --schedule late.csv", "add --field"),
        ("day --loads short.csv", "add --field"),
        ("day --field --schedule late.csv", "starts on 2026-01-01, after the day that is scored, 2025-03-11"),
        ("day --field --loads short.csv", "holds 48 hours.*need 144"),
        ("day --field --demand-mbps saturated", "finite traffic"),
        ("day --field --traffic-profile short.csv", "give field.loads"),
        ("compare --off 0.5", r"--off: threshold_sleep: off \(0.5\) is above on \(0.4\)"),
        ("demo --field --engine ns3", "leave out --engine ns3"),
        ("run --field --engine ns3", "leave out --engine ns3"),
        ("export --days 2 --out map", "--field"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, line, cause):
    (tmp_path / "late.csv").write_text(HEADER + "2026-01-01T00:00:00Z,4000-0,0,,\n")
    write_loads(tmp_path / "short.csv", 2, 0.3)
    with pytest.raises(UserError, match=cause):
        run(f"{line} --scenario single")
