"""The real gateway, a leader and `bpsctl` against netconfd, with and without confirmed commit."""

import json
import signal
import time

import pytest

from controller.io.formats.map_folder import write_map
from controller.model.inventory import ONE_CELL
from ran_emulator.equipment.recorder import Recorder
from ran_emulator.equipment.server import find_programs, netconf_server
from ran_emulator.radio.enb_ids import equipped
from tests.e2e.test_gateway import CANDIDATE, RUNNING, connected
from tests.harness.rig import free_port, scrape, total, wait_for
from tests.harness.world import small_map

pytestmark = pytest.mark.system

RADIO = equipped(small_map(2)).with_demand(0.1)
CELL = RADIO.network.cells[0]


class Site:
    """A gateway, and a leader whose plan is on air. The operator has pinned one carrier at 0."""

    def __init__(self, rig, device, session, own):
        self.rig = rig
        self.port = free_port()
        self._session = session
        self.carrier = own[0]
        self.carrier_id = RADIO.network.carriers[0].id
        self.found = session.read()
        write_map(RADIO, rig.folder / "map")
        (files := rig.folder / "files").mkdir()
        recorder = Recorder(RADIO, ONE_CELL, 6, 1)
        rig.env |= {
            "BPS_GATEWAY": json.dumps({"period_s": 6, "drain_s": 0, "lease_s": 5, "write": True}),
            "BPS_DEVICES": json.dumps([device.model_dump(mode="json", exclude_unset=True) | {"poll_s": 1.5}]),
            "BPS_GRACEFUL__ENABLED": "false",
            "BPS_GUARD__MAX_LOSS": "1",  # the files do not follow the device
        }
        rig.mosquitto()
        self.gateway = self.start()
        self.leader = rig.start("bpsctl", "leader", "--policy=cooperative")
        wait_for(lambda: self.metric("device_connected"), what="the device")
        since_s = time.time() - 13

        def plan_arrives():
            nonlocal since_s
            for name, content in recorder.record(RADIO.network.uniform(), since_s, since_s := time.time()):
                (files / name).write_bytes(content)
            return session.read() != self.found

        wait_for(plan_arrives, 180, "a plan")
        self.succeeds("pin", CELL.id, 0, "--carrier", self.carrier_id)
        assert self.is_locked()

    def start(self):
        arguments = "--map=map", "--folder=files", "--state-dir=state", f"--port={self.port}"
        return self.rig.start("bpsctl", "gateway", *arguments)

    def metric(self, name):
        return total(scrape(self.port), f"bps_gateway_{name}")

    def is_locked(self):
        return self._session.read()[self.carrier.state] == "LOCKED"

    def succeeds(self, *arguments):
        done = self.rig.run("bpsctl", *arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def fails(self, *arguments):
        done = self.rig.run("bpsctl", *arguments)
        assert done.returncode == 1, done.stdout + done.stderr
        return done.stderr

    def kill_and_restart(self):
        self.gateway.kill()
        self.gateway.wait()
        self.gateway = self.start()


@pytest.fixture
def site(request, rig, need):
    need(find_programs(), "netconfd, sshd or libnss-wrapper")
    full = {e.equipment_id: int(1e3 * c.max_power_w) for c in RADIO.network.cells for e in c.equipment}
    with netconf_server(full, [request.param]) as device:
        opened, own = connected(device, RADIO.network)
        with opened as session:
            yield Site(rig, device, session, own), session


@pytest.mark.parametrize("site", [RUNNING], indirect=True)
def test_without_confirmed_commit_a_kill_leaves_a_lock_for_the_operator(site):
    site, engineer = site
    site.kill_and_restart()
    wait_for(lambda: "left locked" in site.rig.run("bpsctl", "status").stdout, what="a lock in `status`")
    left = site.rig.json("bpsctl", "status")["remarks"]
    complaint = site.fails("rollback", "--to", "full")
    assert [r for r in left if f"{r['cell_id']} on {r['carrier_id']}" not in complaint] == []
    assert [value for _, value in engineer.read().items() - site.found.items()] == ["LOCKED"] * len(left)
    assert (site.is_locked(), site.metric("left_locked_carriers")) == (True, len(left))

    site.leader.kill()
    engineer.lock()
    assert "its device refuses" in site.fails("unlock", CELL.id)
    engineer.unlock()
    for cell in {remark["cell_id"] for remark in left}:
        assert site.succeeds("unlock", cell).startswith(f"Unlocked {cell} on ")
    assert engineer.read() == site.found
    assert "has left no such carrier" in site.fails("unlock", CELL.id)
    site.succeeds("rollback", "--to", "full")


@pytest.mark.parametrize("site", [CANDIDATE], indirect=True)
def test_with_confirmed_commit_it_outlasts_a_hangup_a_second_gateway_and_a_failing_disk(site):
    site, engineer = site
    site.gateway.send_signal(signal.SIGHUP)
    second = "gateway", "--map=map", "--folder=files"
    assert "another gateway is using the state folder" in site.fails(*second, "--state-dir=state")
    assert f"process {site.gateway.pid} on" in site.fails(*second, "--state-dir=other")
    assert (site.gateway.poll(), site.is_locked()) == (None, True)

    (ledger := site.rig.folder / "state" / "gateway-power.npz").unlink()
    ledger.mkdir()
    site.fails("pin", CELL.id, 0.05)
    wait_for(lambda: engineer.read() == site.found, what="all to be given back")
    assert site.metric("ledger_saved") == 0
    assert "cannot save its ledger" in site.succeeds("status")
    ledger.rmdir()
    wait_for(lambda: site.metric("ledger_saved"), what="the ledger")
