"""The demo, and the commands' manners."""

import json
import signal

import pytest

from controller.io.formats.map_folder import read_map
from controller.io.formats.plan_file import read_plan
from controller.model.figures import score
from controller.model.inventory import PLANNED
from tests.harness.rig import free_port, scrape, total, wait_for


def without_broker(rig):
    del rig.env["RAN_BROKER"], rig.env["BPS_BROKER"]
    return rig


def check_demo(rig, folder, *arguments):
    done = rig.run("ran-emulator", "demo", "--map", folder, "--once", "--out", "plan.csv", *arguments)
    assert done.returncode == 0, done.stderr
    radio_map = read_map(folder)
    levels = read_plan(radio_map.network, rig.folder / "plan.csv")
    full, planned = (score(radio_map, x, PLANNED) for x in (radio_map.network.uniform(), levels))
    assert planned.utility >= 1.03 * full.utility
    assert planned.radiated_w <= 0.18 * full.radiated_w
    assert planned.unserved_ratio <= 0.01
    assert f"{planned.utility:.1f}" in done.stdout


@pytest.mark.system
def test_the_papers_network_on_the_embedded_broker(bare_rig):
    assert bare_rig.run("ran-emulator", "export", "--seed", "4", "--out", "map").returncode == 0
    check_demo(without_broker(bare_rig), bare_rig.folder / "map")


@pytest.mark.system
def test_the_reference_map_on_mosquitto(rig, shared_data):
    rig.mosquitto()
    check_demo(without_broker(rig), shared_data / "map57", "--broker", rig.url)


@pytest.mark.system
def test_one_cooperative_team_stays_served_and_ctrl_c_stops_the_demo(bare_rig):
    rig, port = without_broker(bare_rig), free_port()
    arguments = "--scenario", "single", "--policy", "cooperative", "--port", port
    demo = rig.start("ran-emulator", "demo", *arguments, RAN_REPORTS__PERIOD_S="0.5")
    wait_for(lambda: "Ctrl-C stops" in rig.log(demo))
    metrics = scrape(port)
    assert total(metrics, "ran_unserved_ratio") == 0
    assert total(metrics, "bps_tx_power_watts") == pytest.approx(total(metrics, "ran_radiated_watts"))
    assert f"http://127.0.0.1:{port}/" in rig.log(demo)
    demo.send_signal(signal.SIGINT)
    assert demo.wait(60) == 0
    assert "Traceback" not in rig.log(demo)


@pytest.mark.parametrize(
    ("command", "env", "words"),
    [
        ("bpsctl status", {}, "cannot reach the broker"),
        ("bpsctl leader", {}, "cannot reach the broker"),
        ("ran-emulator run --rings 0", {}, "cannot reach the broker"),
        ("bpsctl status --broker http://x", {}, "mqtt://HOST:PORT"),
        ("bpsctl leader --shard 3/3", {}, "--shard 3/3"),
        ("bpsctl leader --policy greedy", {}, "cooperative"),
        ("bpsctl leader", {"BPS_TRIGGERS__CRON": "* * *"}, "five fields"),
        ("bpsctl config", {"BPS_GAME__ALPHA": "-1"}, "BPS_GAME__ALPHA"),
        ("bpsctl config", {"BPS_TIMING__PATIENCE_S": "1"}, "apply_timeout_s must be below"),
        ("bpsctl config missing.toml", {}, "missing.toml"),
        ("bpsctl pin t00m 7", {}, "level"),
        ("bpsctl plan nowhere --out plan.csv", {}, "nowhere"),
        ("ran-emulator demo --map nowhere", {}, "nowhere"),
    ],
)
@pytest.mark.system
def test_a_mistake_gets_one_clear_line(bare_rig, command, env, words):
    quick = {"BPS_MQTT__CONNECT_TIMEOUT_S": "0.2", "RAN_MQTT__CONNECT_TIMEOUT_S": "0.2"}
    done = bare_rig.run(*command.split(), **quick, **env)
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert words in done.stderr


@pytest.mark.system
def test_in_the_field_the_demo_plays_assured_on_late_reports_and_ends_with_its_score(bare_rig):
    arguments = "demo", "--field", "--scenario", "single", "--once", "--json"
    done = without_broker(bare_rig).run("ran-emulator", *arguments, RAN_REPORTS__PERIOD_S="0.5")
    found = json.loads(done.stdout)
    assert found["policy"] == "assured"
    assert found["consumed_w"] < found["max_power"]["consumed_w"]
    assert "with reports 25 s late" in done.stderr
    assert "In the field, since the start: saved" in done.stderr.splitlines()[-1]
