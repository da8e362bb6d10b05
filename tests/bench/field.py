"""Schedules and live leaders in the field, on seeds that were not used in tuning."""

import json
import tempfile
import time

import numpy as np

from controller.io.formats.map_folder import read_map
from controller.model.threshold_sleep import Thresholds
from ran_emulator.field.scorecard import Scorecard
from ran_emulator.field.scoring import threshold_sleep
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from tests.bench.offline import run_watched
from tests.harness.programs import TODAY
from tests.harness.rig import Rig
from tests.harness.trials import Operator
from tests.harness.world import World

SEEDS = 21, 22, 23, 24, 25
DAY_S = 1440


def schedules(radio_map, imported):
    """Five days are counted, and the sixth is planned and scored."""
    for given in [*map(read_map, imported)] or [radio_map]:
        rows = {}
        for seed in SEEDS:
            operator = Operator.of(given, seed)
            counters = operator.live(0, 5).counters
            for standby in (True, False):
                planned = operator.schedule(counters, [5], standby=standby)
                row = operator.score(5, 1, planned.schedule) | {"expected": planned.saved_ratio}
                rows.setdefault(f"standby {standby}", []).append(row)
            for off, on in ((0.2, 0.4), (0.3, 0.5)):
                baseline = threshold_sleep(given.network, Thresholds(off=off, on=on))
                rows.setdefault(f"thresholds {off}, {on}", []).append(operator.score(5, 1, strategy=baseline))
        for name, each in rows.items():
            print_means(name, each)


def print_means(name, rows):
    print(name)
    for key in rows[0]:
        values = [row[key] for row in rows]
        print(f"  {key}: {np.mean(values):.4g} ({min(values):.4g} to {max(values):.4g})")


def schedule_time(imported):
    with tempfile.TemporaryDirectory() as folder, Rig(folder) as rig:
        for path in imported:
            print(path.name, _planned(rig, ("--field", "--map", path.resolve())))


def _planned(rig, field):
    run_watched(rig, TODAY.emulator, "export", *field, "--out", "map")
    began_s = time.perf_counter()
    said, peak_mb = run_watched(
        rig,
        TODAY.bpsctl,
        "schedule",
        "map/counters",
        "--map",
        "map",
        "--day",
        "2025-03-11",
        "--out",
        "day.csv",
        "--json",
    )
    return {
        "seconds": time.perf_counter() - began_s,
        "peak_mb": peak_mb,
        "expected": _document(said)["saved_ratio"],
    }


def _document(said):
    return json.JSONDecoder().raw_decode(said, said.index("{"))[0]


def live(_):
    """A day of 24 minutes on the simulated clock, and the first that the leaders see.

    There are 21 teams, whose reports name their tiles and come 25 minutes late.
    """
    for seed, standby in (*((seed, True) for seed in SEEDS[:3]), (SEEDS[0], False)):
        ran = {
            "seed": seed,
            "field": {"enabled": True},
            "traffic": {"day_s": DAY_S},
            "reports": {"period_s": 5},
            "stations": {"standby": standby},
        }
        world = World(build_map(Scenario(rings=1), seed), config={"policy": "assured"}, ran=ran).settle(200)
        world.ran.score = Scorecard(world.ran.score.judge)
        world.run(DAY_S)
        print(
            f"seed {seed}, {'with' if standby else 'no'} standby: {world.ran.score}",
            world.ran.score.figures(),
        )
