import csv
import json

import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from controller.errors import UserError
from ran_emulator.cli.main import app
from ran_emulator.lab import calibration

FIGURES = {"utility", "radiated_w", "consumed_w", "unserved_ratio", "p5_mbps", "median_mbps", "mean_mbps"}


def run(line):
    result = CliRunner().invoke(app, line, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def plots_in(folder):
    assert all(imread(path).std() > 0.05 for path in folder.glob("*.png"))
    return {path.stem for path in folder.glob("*.png")}


def test_compare_reports_the_same_in_json_csv_and_the_table(tmp_path):
    strategies = json.loads(run("compare --rings 0 --json --out out"))["strategies"]
    assert list(strategies) == [
        "max-power",
        "min-power",
        "eicic",
        "lp-abs",
        "best-uniform",
        "bps",
        "cooperative",
    ]
    assert all(figures.keys() >= FIGURES for figures in strategies.values())
    rows = csv.DictReader((tmp_path / "out/strategies.csv").read_text().splitlines())
    assert {row.pop("strategy"): {k: float(v) for k, v in row.items()} for row in rows} == strategies
    assert plots_in(tmp_path / "out") == {"strategies", "throughput", "map-bps", "map-cooperative"}
    first = run("compare --rings 0").splitlines()[1].split()
    assert first[:3] == ["max-power", f"{strategies['max-power']['utility']:.1f}", "216"]


def test_an_exported_map_scores_like_its_scenario():
    run("export --rings 0 --seed 4 --out map")
    built, read = (json.loads(run(f"compare --json {n}")) for n in ("--rings 0 --seed 4", "--map map"))
    assert read["strategies"]["eicic"] == pytest.approx(built["strategies"]["eicic"], rel=2e-3)


def test_game_settings_and_attachment_reach_the_policies(monkeypatch):
    usual = json.loads(run("compare --rings 0 --json"))["strategies"]
    monkeypatch.setenv("BPS_GAME__K", "0")
    monkeypatch.setenv("RAN_ATTACHMENT", "planned")
    changed = json.loads(run("compare --rings 0 --json"))["strategies"]
    assert changed["bps"]["radiated_w"] > usual["bps"]["radiated_w"]
    assert changed["cooperative"] != usual["cooperative"]
    assert changed["eicic"] == usual["eicic"]


@pytest.mark.system
def test_reproduce_draws_every_figure_and_keeps_ids_as_text(tmp_path):
    (tmp_path / "odd.toml").write_text("rings = 0\ncarriers = [{id = '=$\\frac$', freq_mhz = 2000}]")
    report = json.loads(run("reproduce --scenario odd.toml --seed 3 --seeds 2 --out out --json"))
    assert report["seeds"] == [3, 4]
    bps, optimum = report["optimum"]
    assert bps["payoff"]["min"] < bps["payoff"]["max"] <= optimum["payoff"]["max"]
    assert plots_in(tmp_path / "out") == {
        "optimum",
        "map",
        "levels",
        "teams",
        "throughput",
        "sweeps",
        "rounds",
    }
    assert ",'=$\\frac$," in (tmp_path / "out/levels.csv").read_text()


def test_tradeoff(tmp_path):
    report = json.loads(run("tradeoff --scenario single --out out --json"))
    assert report["cooperative"][0]["consumed_w"] > report["cooperative"][-1]["consumed_w"]
    assert report["strategies"]["eicic"].keys() >= FIGURES
    assert plots_in(tmp_path / "out") == {"tradeoff"}


def test_day_follows_a_profile_that_has_an_empty_hour(tmp_path):
    (tmp_path / "load.csv").write_text("hour,load\n" + "".join(f"{hour},{hour}\n" for hour in range(24)))
    report = json.loads(run("day --scenario single --traffic-profile load.csv --out out --json"))
    assert sorted({row["load"] for row in report["hours"]}) == pytest.approx([h / 23 for h in range(24)])
    assert report["strategies"]["cooperative"]["saved_ratio"] > 0.1
    assert plots_in(tmp_path / "out") == {"day"}


def test_calibrate_prints_rising_curves(monkeypatch):
    monkeypatch.setattr(calibration, "DROPS", 1)
    curves = json.loads(run("calibrate --json"))
    assert len(curves) == 5
    assert all(len(curve) == 91 and curve == sorted(curve) for curve in curves.values())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("compare --map map --scenario paper --out out", "leave out --scenario"),
        ("export --map map --rings 1 --out out", "leave out --scenario and --rings"),
        ("compare --map missing --out out", "missing"),
        ("compare --seed -1 --out out", "seed"),
        ("day --demand-mbps 0 --out out", "demand.mbps.*above 0"),
        ("compare --demand-mbps nan --out out", "or `saturated`"),
        ("compare --out taken", "not a folder"),
        ("reproduce --seeds 0 --out out", "--seeds"),
        ("day --traffic-profile missing.csv --out out", "missing.csv"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(tmp_path, line, cause):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(UserError, match=cause):
        run(line)
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


@pytest.mark.system
def test_assured_brings_finite_traffic_and_one_cell_to_every_strategy(tmp_path):
    brought = json.loads(run("compare --rings 0 --policy assured --json --out out"))["strategies"]
    assert (
        brought
        == json.loads(run("compare --rings 0 --demand-mbps 0.1 --attachment one-cell --json"))["strategies"]
    )
    ours, full = brought["assured"], brought["max-power"]
    assert full["worst_speed_ratio"] == 1
    assert full["radiated_w"] < 216
    assert ours["worst_promise_ratio"] >= 1 > ours["worst_speed_ratio"]
    assert ours["user_mbps"] >= ours["slowest_team_mbps"] >= 10
    assert ours["consumed_w"] < 0.85 * full["consumed_w"]
    assert "map-assured" in plots_in(tmp_path / "out")


def test_saving_falls_as_the_promise_rises(tmp_path):
    rows = json.loads(run("tradeoff --scenario single --policy assured --out out --json"))["assured"]
    saved = {row["enough_mbps"]: row["saved_ratio"] for row in rows if row["load"] == 0.5}
    assert saved[2] > saved["none"]
    assert plots_in(tmp_path / "out") == {"tradeoff", "assured"}


def test_a_day_under_finite_traffic_takes_own_watts(tmp_path):
    (tmp_path / "ran.toml").write_text("[[watts]]\ntier = 'macro'\nasleep_w = 0")
    usual, own = (
        json.loads(run(f"day --scenario single --policy assured --json {more}"))["strategies"]
        for more in ("", "--config ran.toml")
    )
    assert own["max-power"] == usual["max-power"]
    assert own["assured"]["saved_ratio"] > usual["assured"]["saved_ratio"] + 0.03
    assert own["assured"]["worst_promise_ratio"] >= 1
