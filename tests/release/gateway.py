"""What the gateway makes of its stored state, and of files of counters. Its device is a netconfd.

What it would write to a device is left out, since that must stay free to become more careful.
"""

import csv
import json
import shutil
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime

from controller.gateway.leaves import assign
from controller.io.formats.map_folder import read_map
from controller.transport.netconf import Session
from ran_emulator.equipment.server import netconf_server
from tests.e2e.network import listening_to
from tests.harness.rig import wait_for
from tests.release.facts import keys, values
from tests.release.live import Daemon, served
from tests.release.offline import output

_FULL_MW = {"4000-0": 40_000, "4000-1": 20_000, "4001-0": 30_000, "4001-1": 10_000}
_TEAMS = ("7000", "7001")
_PERIOD_S = 90
_TIME_OF_REPORTS = "2025-03-04T14:00:00Z"


@contextmanager
def _gateway(rig, programs, flags="", power_mw=_FULL_MW, write=False):
    """Yields it, and a listener to the broker. Its device has no confirmed commit to fall back on."""
    rig.mosquitto()
    (rig.folder / "inbox").mkdir(exist_ok=True)
    with netconf_server(power_mw, ("--target=running",)) as device, listening_to(rig) as listener:
        gateway = Daemon(
            rig,
            programs.bpsctl,
            f"gateway --map rehearsal/map --folder inbox {flags}",
            BPS_DEVICES=json.dumps([device.model_dump(mode="json", exclude_unset=True)]),
            BPS_GATEWAY__WRITE=str(write),
            BPS_GATEWAY__PERIOD_S=str(_PERIOD_S),
            BPS_MEASUREMENTS__COUNTER_NAMES="own-counter-names.csv",
        )
        wait_for(lambda: gateway.total("bps_gateway_device_connected"), what="the device")
        gateway.power_mw = lambda: _power_mw(rig, device)
        yield gateway, listener
        if gateway.process.returncode is None:
            gateway.stop()


def _power_mw(rig, device):
    own = assign(read_map(rig.folder / "rehearsal" / "map").network, [device])[device]
    with closing(Session(device, own)) as session:
        session.connect()
        found = session.read()
    return {each.equipment_id: int(found[each.power]) for each in own}


def _sent(listener, level):
    return [message for topic, message in listener.seen if topic.endswith(f"/{level}")]


def gateway_state(rig, programs):
    """With no file to learn from, it tells the leaders of the tiles that it had."""
    with _gateway(rig, programs, "--state-dir rehearsal/state") as (gateway, listener):
        wait_for(lambda: len(_sent(listener, "tiles")) >= len(_TEAMS), what="the tiles")
        yield f"its last period ended at {gateway.total('bps_gateway_period_end_timestamp_seconds'):.0f}"
    for message in _sent(listener, "tiles"):
        for tile in message["tiles"]:
            yield f"tile {tile['id']} of {tile['cell_id']} at {tile['x_m']:.0f}, {tile['y_m']:.0f}"


def _deliver_as_last_period(tables, inbox):
    """A gateway takes no old files, so the rows of one period are given today's date."""
    start = datetime.fromtimestamp((time.time() // _PERIOD_S - 1) * _PERIOD_S, UTC)
    period = {"time": start.isoformat(), "duration_s": _PERIOD_S}
    inbox.mkdir()
    for table in tables:
        rows = csv.DictReader(table.read_text().splitlines())
        with (inbox / table.name).open("w", newline="") as file:
            writer = csv.DictWriter(file, rows.fieldnames, extrasaction="ignore")
            writer.writeheader()
            writer.writerows(row | period for row in rows if row["time"] == _TIME_OF_REPORTS)


def gateway_counters(rig, programs):
    """Its metrics, and what it tells leaders of each counter that the release knew by name."""
    tables = [rig.folder / "reports.csv", *(rig.folder / "counters").iterdir()]
    _deliver_as_last_period(tables, rig.folder / "inbox")
    with _gateway(rig, programs) as (gateway, listener):

        def counters_by_cell():
            reports = _sent(listener, "report")
            return {report["cell_id"]: report["counters"] for report in reports if report.get("counters")}

        wait_for(lambda: len(counters_by_cell()) == len(_TEAMS), what="the counters")
        yield from (fact for fact in values("counters", counters_by_cell()) if not fact.endswith("= null"))
        yield from values("measured watts", gateway.total("bps_gateway_measured_watts"))
        yield from served("gateway", gateway, ("/metrics", "/healthz"))


def write_ledger(rig, programs):
    """A gateway is killed while it has one cell at half power, and `ledger-power.json` is what it left."""
    shutil.copytree(rig.folder / "rehearsal" / "state", rig.folder / "ledger")
    with _gateway(rig, programs, "--state-dir ledger", write=True) as (gateway, _):
        leaders = Daemon(rig, programs.bpsctl, "leader")
        wait_for(lambda: leaders.total("bps_leading") == len(_TEAMS), what="the leaders")
        output(rig, programs.bpsctl, "pin 7000 0.5")
        time.sleep(5)  # for the state to be saved
        gateway.process.kill()
        gateway.process.wait()
        (rig.folder / "ledger-power.json").write_text(json.dumps(gateway.power_mw()) + "\n")
    (rig.folder / "inbox").rmdir()


def gateway_ledger(rig, programs):
    """What a killed gateway took is given back. Its settings mean what they did."""
    left_mw = json.loads((rig.folder / "ledger-power.json").read_text())
    yield from values("left", left_mw)
    with _gateway(rig, programs, "--state-dir ledger", left_mw, write=True) as (gateway, _):
        gateway.stop()
        yield from values("given back", gateway.power_mw())
    settings = json.loads(output(rig, programs.bpsctl, "config gateway.toml --json", BPS_BROKER=""))
    yield from values("gateway.toml", {key: settings[key] for key in ("gateway", "netconf", "devices")})


def rehearsal(rig, programs):
    yield from keys("rehearse --json ", rig.json(programs.emulator, "rehearse", "--map", "equipped"))
