import json
import subprocess
import sys
import tomllib

from typer.testing import CliRunner

from controller.cli.main import app
from controller.io.formats.map_folder import write_map
from controller.io.formats.plan_file import read_plan
from controller.settings.schema import Settings
from tests.harness.world import small_map


def bpsctl(*arguments, **env):
    done = CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def test_plan_writes_levels_within_limits_and_reports_its_figures(tmp_path):
    radio_map, out = small_map(), tmp_path / "plan.csv"
    write_map(radio_map, tmp_path / "map")
    limits = json.dumps([{"cell": "t00m", "least": 0.9}])
    result = json.loads(bpsctl("plan", tmp_path / "map", "--out", out, "--json", BPS_LIMITS=limits))
    levels = read_plan(radio_map.network, out)
    assert levels[0].min() >= 0.9
    assert result["radiated_w"] == (levels * radio_map.network.max_power_w).sum()
    assert result["best_replies"] == 6 * sum(result["rounds"])
    assert result["exact"]
    assert {"solve_seconds", "utility", "unserved_ratio"} <= result.keys()
    assert "cooperative converged" in bpsctl(
        "plan", tmp_path / "map", "--policy", "cooperative", "--start", out
    )


def test_config_prints_toml_that_reads_back_and_hides_the_password(tmp_path):
    path = tmp_path / "bps.toml"
    path.write_text('quiet_hours = ["22:00-06:00"]\n[game]\nk = 0.5\ndelta = 2\n[[limits]]\ncell = "a\\"b"\n')
    shown = bpsctl("config", path, BPS_GAME__K="0.1", BPS_MQTT__USERNAME="u", BPS_MQTT__PASSWORD="hunter2")
    assert "hunter2" not in shown
    settings = Settings.model_validate(tomllib.loads(shown))
    assert (settings.game.k, settings.game.delta, settings.limits[0].cell) == (0.1, 2, 'a"b')


def test_asking_the_leaders_loads_no_numerics():
    asking = "controller.client.requesting, controller.settings.loading"
    modules = f"controller.cli.main, {asking}, ran_emulator.cli.main"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "numba", "matplotlib", "aiohttp"} & set(loaded)
