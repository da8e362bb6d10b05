"""The gateway against Debian's netconfd over SSH."""

import asyncio
import json
import socket
import time
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from functools import partial

import numpy as np
import pytest
from ncclient.operations import Commit, RPCError

from controller.gateway.gateway_config import GatewayOptions
from controller.gateway.leaves import assign
from controller.gateway.real_stations import RealStations
from controller.gateway.visit import DeviceError, EditRefused, Visitor
from controller.io.formats.map_folder import read_map, write_map
from controller.model.inventory import ONE_CELL
from controller.model.network import Network
from controller.model.standby import Standby
from controller.transport.netconf import Session
from controller.wire.mailbox import Mailbox
from ran_emulator.equipment.recorder import Recorder
from ran_emulator.equipment.server import STANDBY_SETTINGS, find_programs, netconf_server
from ran_emulator.radio.enb_ids import equipped
from tests.controller.io.measurements.samples import NETWORK
from tests.harness.rig import free_port, scrape, total, wait_for
from tests.harness.world import small_map

pytestmark = pytest.mark.system


@pytest.fixture
def start_server(need):
    need(find_programs(), "netconfd, sshd or libnss-wrapper")
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(netconf_server(*arguments, **options))


def connected(device, network=NETWORK):
    session = Session(device, own := assign(network, [device])[device])
    session.connect()
    session.read()
    return closing(session), own


class Bench:
    """The gateway's writing side on a real session, and an engineer's session beside it."""

    def __init__(self, device):
        network = Network(NETWORK.carriers, [NETWORK.cells[1]])
        self.device = device
        self.own = assign(network, [device])[device]
        self.high, self.low = self.own
        self.stations = RealStations(network, {device: self.own}, GatewayOptions(write=True), Mailbox())
        self.stations.held[:] = False
        saved = partial(asyncio.sleep, 0, True)
        self.visitor = Visitor(Session(device, self.own), self.stations, asyncio.to_thread, saved)
        self.engineer = Session(device, self.own)
        self.engineer.connect()
        self.visit()

    def visit(self):
        with suppress(DeviceError):
            asyncio.run(self.visitor.visit())
        return list(self.engineer.read().values())

    def order(self, high, low):
        self.stations.order(np.array([0]), np.array([[high, low]]))
        return self.visit()

    def rest(self, wake_at_load):
        """The high carrier goes on standby."""
        self.stations.arm(
            np.array([0]), Standby(np.array([[wake_at_load, np.nan]]), np.array([[0.5, np.nan]]))
        )
        values = self.order(0, 1)
        self.stations.arm(np.array([0]), None)
        return values

    def work(self, edits):
        self.engineer.lock()
        self.engineer.write(edits, final=True)
        self.engineer.unlock()


@pytest.fixture
def bench(start_server):
    with ExitStack() as stack:

        def start(*options, asleep=None, **settings):
            device = start_server({"7-0": 6000, "7-1": 5999}, options, asleep=asleep)
            made = Bench(device.model_copy(update=settings))
            stack.callback(made.engineer.close)
            stack.callback(made.visitor.session.close)
            return made

        yield start


FULL = ["6000", "UNLOCKED", "5999", "UNLOCKED"]
CANDIDATE, RUNNING = "--target=candidate", "--target=running"


def test_the_devices_own_timer_undoes_a_commit_that_is_not_renewed(bench):
    bench = bench(CANDIDATE, confirm_s=4)
    plan = ["600", "UNLOCKED", "5999", "LOCKED"]
    assert bench.order(0.1, 0) == plan
    for _ in range(4):
        time.sleep(1.5)
        assert bench.visit() == plan
    wait_for(lambda: time.sleep(1.5) or [*bench.engineer.read().values()] == FULL)  # its timer needs it idle
    assert bench.visit() == FULL
    bench.work({bench.low.state: "LOCKED"})  # with nothing left to undo, others may write again
    assert bench.order(1, 1)[3] == "LOCKED"


def test_an_id_that_the_device_lacks_is_refused_with_the_rest_of_its_edit(start_server):
    opened, (absent, _, high, *_) = connected(start_server({"7-0": 6000}))
    with opened as session:
        before = session.read()
        with pytest.raises(EditRefused):
            session.write({high.power: "1", absent.power: "1"}, final=True)
        assert session.read() == before


@pytest.mark.parametrize("target", [CANDIDATE, RUNNING])
def test_what_an_engineer_sets_between_two_polls_stays_and_the_device_is_let_go(bench, target):
    bench = bench(target)
    bench.work({bench.high.power: "100", bench.low.state: "LOCKED"})
    assert bench.order(0.5, 0.5) == bench.order(1, 1) == ["100", "UNLOCKED", "5999", "LOCKED"]
    bench.work({bench.low.state: "UNLOCKED"})
    bench.visit()
    assert bench.order(0, 0.5) == ["100", "LOCKED", "3000", "UNLOCKED"]
    with pytest.raises(EditRefused):
        bench.work({bench.high.state: "LOCKED"})
    assert bench.order(1, 1) == ["100", "UNLOCKED", "5999", "UNLOCKED"]
    bench.work({bench.high.power: "6000"})


def test_an_engineers_lock_stays_after_a_rollback_and_after_a_refused_sleep(bench):
    bench = bench(CANDIDATE)
    bench.order(0, 1)
    bench.visitor.session.close()
    wait_for(lambda: time.sleep(0.3) or [*bench.engineer.read().values()] == FULL)
    bench.work({bench.high.state: "LOCKED"})
    bench.engineer.lock()
    assert (bench.order(1, 0)[3], bench.stations.refused[0]) == ("UNLOCKED", True)
    bench.work({bench.low.state: "LOCKED"})
    bench.visit()
    assert bench.order(1, 1) == ["6000", "LOCKED", "5999", "LOCKED"]


def test_standby_replaces_a_keyed_threshold_reads_the_state_and_is_rolled_back(bench):
    asleep = set()
    bench = bench(CANDIDATE, asleep=asleep)
    found = bench.visit()
    assert bench.rest(0.6)[:5] == ["3000", "UNLOCKED", "60", "15", "true"]
    assert bench.engineer._entries[bench.high.feature.wake].findtext("{*}after") == "5"
    assert bench.stations.levels.tolist() == [[0.5, 1]]
    asleep.add("7-0")
    assert bench.rest(0.4)[2:4] == ["40", "10"]
    assert bench.stations.levels.tolist() == [[0, 1]]
    asleep.clear()
    bench.visitor.session.close()
    wait_for(lambda: time.sleep(0.3) or [*bench.engineer.read().values()] == found)


def test_an_engineers_threshold_and_switch_stay_on_a_device_without_confirmed_commit(bench):
    bench = bench(RUNNING, asleep=set())
    feature = bench.high.feature
    bench.work({feature.wake: "40"})
    bench.visit()
    assert bench.rest(0.6)[2:5] == ["40", "10", "true"]
    bench.work({feature.switch: "false"})
    assert bench.visit()[:5] == ["6000", "UNLOCKED", "40", "70", "false"]
    assert bench.rest(0.6)[:5] == ["3000", "UNLOCKED", "40", "70", "false"]


def test_a_device_that_lacks_the_feature_is_still_read_and_keeps_a_carrier_on_standby_awake(bench):
    bench = bench(CANDIDATE, name="a", **STANDBY_SETTINGS)
    assert bench.rest(0.6) == ["3000", "UNLOCKED", "5999", "UNLOCKED"]
    assert bench.stations.features.trouble == "the sleep feature's leaves are missing on a"


def test_a_carrier_wakes_on_a_device_that_trims_defaults(bench):
    bench = bench(CANDIDATE, "--default-style=trim")
    bench.order(0, 1)
    assert (bench.stations.levels.tolist(), bench.stations.down.any()) == ([[0, 1]], False)
    assert bench.order(1, 1) == FULL


def test_a_plan_cannot_be_saved_as_what_the_device_boots_with(bench):
    bench = bench(CANDIDATE, "--with-startup=true")
    bench.order(0, 1)
    with pytest.raises(RPCError):
        bench.engineer._netconf.copy_config("running", "startup")
    bench.order(1, 1)
    assert bench.engineer._netconf.copy_config("running", "startup").ok
    bench.order(0, 1)
    bench.visitor.session.close()
    wait_for(lambda: time.sleep(0.3) or [*bench.engineer.read().values()] == FULL)


def test_a_commit_with_only_a_warning_counts_as_done(bench, monkeypatch):
    bench = bench(CANDIDATE)
    warning = "<error-type>application</error-type><error-severity>warning</error-severity>"
    deliver = Commit.deliver_reply
    monkeypatch.setattr(
        Commit,
        "deliver_reply",
        lambda rpc, raw: deliver(rpc, raw.replace("<ok/>", f"<rpc-error>{warning}</rpc-error>")),
    )
    assert (bench.order(0.5, 1)[0], bench.stations.refused[0], bench.visitor.edits) == ("3000", False, 1)


@pytest.mark.parametrize("kind", ["rsa", "ecdsa"])
def test_any_key_of_the_host_will_do_and_a_plain_key_beside_a_password(start_server, tmp_path, kind):
    device = start_server({"7-0": 6000}, [CANDIDATE], ["ed25519", kind])
    key = (device.key_file.parent / f"host_{kind}.pub").read_text()
    hosts, password = tmp_path / "hosts", tmp_path / "password"
    hosts.write_text(f"@cert-authority *.example.net {key}[127.0.0.1]:{device.port} {key}")
    password.write_text("unused\n")
    device = device.model_copy(update={"known_hosts_file": hosts, "password_file": password})
    with connected(device)[0] as session:
        assert "6000" in session.read().values()
    hosts.write_text(f"{hosts.read_text()}@revoked * {key}")
    with pytest.raises(DeviceError, match="host key"):
        connected(device)


def test_only_a_known_host_is_given_the_credentials(start_server, tmp_path):
    device = start_server({"7-0": 6000})
    other_key = device.key_file.with_suffix(".pub").read_text()
    for known in ("", f"[127.0.0.1]:{device.port} {other_key}"):
        (tmp_path / "hosts").write_text(known)
        with pytest.raises(DeviceError, match="host key"):
            connected(device.model_copy(update={"known_hosts_file": tmp_path / "hosts"}))
    with pytest.raises(DeviceError, match="did not let user 'other' in"):
        connected(device.model_copy(update={"username": "other"}))


def test_one_team_goes_live_beside_a_silent_device_and_tiles_outlast_a_restart(rig, start_server):
    """Device a has no confirmed commit. Device b takes the connection and never speaks."""
    radio = equipped(small_map(2)).with_demand(0.1)
    write_map(radio, rig.folder / "map")
    (files := rig.folder / "files").mkdir()
    full = {e.equipment_id: int(1e3 * c.max_power_w) for c in radio.network.cells for e in c.equipment}
    device, port = start_server(full, ["--target=running"]), free_port()
    rig.mosquitto()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        shared = device.model_dump(mode="json", exclude_unset=True, exclude={"host", "port"})
        env = {
            "BPS_GATEWAY": json.dumps({"period_s": 6, "wait_s": 30, "drain_s": 0.5, "write": True}),
            "BPS_NETCONF": json.dumps(shared | {"timeout_s": 1}),
            "BPS_DEVICES": json.dumps(
                [
                    {
                        "host": device.host,
                        "port": device.port,
                        "name": "a",
                        "equipment": ["4000-*"],
                        "timeout_s": 30,
                    },
                    {"host": device.host, "port": silent.getsockname()[1], "name": "b", "timeout_s": 200},
                ]
            ),
        }
        command = "bpsctl", "gateway", "--map=map", "--folder=files", "--state-dir=state", f"--port={port}"
        gateway = rig.start(*command, **env)
        rig.start("bpsctl", "leader", "--policy=cooperative")
        wait_for(lambda: "a: has no confirmed commit" in rig.log(gateway))

        recorder, since_s = Recorder(radio, ONE_CELL, 6, 1), time.time() - 6
        with connected(device, radio.network)[0] as session:
            before = session.read()

            def plan_arrives():
                nonlocal since_s
                for name, content in recorder.record(
                    radio.network.uniform(), since_s, since_s := time.time()
                ):
                    (files / name).write_bytes(content)
                return session.read() != before

            (files / "half.xml").write_text("<bulkPmMrDataFile><eNB")
            wait_for(plan_arrives, 180)
            changed = session.read().items() - before.items()
        assert {leaf[1].keys[0][1][:4] for leaf, _ in changed} == {"4000"}
        metrics = scrape(port)
        assert [total(metrics, "bps_gateway_device_connected", device=name) for name in "ab"] == [1, 0]
        assert total(metrics, "bps_gateway_dropped_total", reason="unreadable_files") == 1
        assert total(metrics, "bps_gateway_measured_watts", team="t00") > 0

        wait_for((rig.folder / "state" / "gateway-tiles.npz").exists)
        gateway.terminate()
        assert gateway.wait(60) == 0
        with connected(device, radio.network)[0] as session:
            assert session.read() == before
        for path in files.iterdir():
            path.unlink()
        rig.start(*command, **env)
        assert total(wait_for(lambda: scrape(port)), "bps_gateway_tiles") > 10


def test_the_rehearsal_puts_an_assured_plan_in_the_datastore_and_a_kill_brings_full_power_back(
    bare_rig, need
):
    need(find_programs(), "netconfd, sshd or libnss-wrapper")
    found = bare_rig.json("ran-emulator", "rehearse")
    assert found["policy"] == "assured"
    assert found["plan"]["consumed_w"] < 0.97 * found["max_power"]["consumed_w"]
    assert found["plan"]["unserved_ratio"] <= 0.001
    assert found["standby"]["carriers"] >= found["standby"]["asleep"] >= found["standby"]["woken"] > 0
    assert found["standby"]["heard"]
    assert found["after_kill"] == found["max_power"]


def test_in_the_field_the_rehearsals_gateway_knows_only_the_told_map_and_late_files(bare_rig, need):
    need(find_programs(), "netconfd, sshd or libnss-wrapper")
    found = bare_rig.json("ran-emulator", "rehearse", "--field", "--scenario", "single", "--keep", "kept")
    assert found["plan"]["consumed_w"] < found["max_power"]["consumed_w"]
    assert found["after_kill"] == found["max_power"]
    kept = bare_rig.folder / "kept"
    assert read_map(kept / "map").gain_error_db == 4
    assert "efficiency = 0.6" in (kept / "gateway.toml").read_text()
    first = min((kept / "files").glob("A*"))
    began_s = datetime.strptime(f"{first.name[1:18]}Z", "%Y-%m-%dT%H%M%S%z").timestamp()
    assert first.stat().st_mtime >= began_s + 6 + 10 - 0.1  # 25 minutes, where 6 s stand for 15
