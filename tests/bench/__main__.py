"""`python -m tests.bench [--map MAP] [PART...]`. Ratios within one run carry over; seconds do not."""

import argparse
import os
import platform
from pathlib import Path

from controller.io.formats.map_folder import read_map
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from tests.bench import (
    field,
    field_gateway,
    in_ns3,
    live,
    offline,
    promise,
    proof,
    reports,
    simulated,
    tuning,
)
from tests.harness.rig import MOSQUITTO

OFFLINE = {
    "search": offline.search,
    "large-teams": offline.large_teams,
    "cooperative": offline.cooperative,
    "release": lambda radio_map: offline.release(radio_map, arguments.imported),
    "city": offline.city,
    "closed-loop": simulated.closed_loop,
    "assured": promise.offline,
    "assured-day": promise.day,
    "assured-crowds": promise.crowds,
    "many-crowds": promise.many_crowds,
    "assured-release": lambda _: offline.assured_release(arguments.imported),
    "town": tuning.town,
    "town-learning": tuning.learning,
    "tune-time": tuning.tune_time,
    "field-schedules": lambda radio_map: field.schedules(radio_map, arguments.imported),
    "schedule-time": lambda _: field.schedule_time(arguments.imported),
    "field-live": field.live,
    "ns3-leaders": in_ns3.promise,
    "field-gateway": field_gateway.compare,
    "reports": reports.plans,
    "gateway": reports.gateway,
    "million-reports": reports.million,
    "week-of-counters": reports.week_of_counters,
    "verify": lambda radio_map: proof.verify(radio_map, [*map(read_map, arguments.imported)]),
    "estimate": lambda radio_map: proof.estimate(radio_map, [*map(read_map, arguments.imported)]),
}
LIVE = {
    "mosquitto": live.mosquitto,
    "live-cooperative": live.cooperative,
    "live-assured": live.assured,
    "dead-shard": live.dead_shard,
    "imported": lambda _: live.imported(arguments.imported),
    "live-city": live.city,
    "soak": live.soak,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--map", type=Path, help="a map with the paper's 57 teams and ids; else the built-in one")
parser.add_argument(
    "--imported", type=Path, action="append", default=[], help="a map of a city, for the parts that take one"
)
parser.add_argument("parts", nargs="*", help=", ".join(OFFLINE | LIVE))
arguments = parser.parse_args()
if unknown := set(arguments.parts) - (OFFLINE | LIVE).keys():
    parser.error(f"no part {unknown.pop()!r}")
radio_map = read_map(arguments.map) if arguments.map else build_map(Scenario(), 1)
print(
    f"{os.cpu_count()} cores, Python {platform.python_version()}, {arguments.map or 'the built-in scenario'}"
)
for part in arguments.parts or OFFLINE | LIVE:
    print(f"\n== {part}", flush=True)
    if part in OFFLINE:
        OFFLINE[part](radio_map)
    elif MOSQUITTO:
        LIVE[part](["--map", arguments.map.resolve()] if arguments.map else [])
    else:
        print("skipped: Mosquitto is not installed")
