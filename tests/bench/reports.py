"""Plans from poor measurement reports, scored on true gains; and the importer's speed and memory."""

import math
import os
import subprocess
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from controller.io.formats.map_folder import write_map
from controller.io.measurements.names import transmitters
from controller.model.figures import score, team_speeds_mbps
from controller.model.inventory import ONE_CELL, STRONGEST
from controller.model.traffic import deliver
from controller.policies.assured import Assured
from ran_emulator.lab.strategies import Bench
from ran_emulator.radio.build import build_map
from ran_emulator.radio.enb_ids import equipped
from ran_emulator.radio.scenario import Scenario
from tests.harness.equipment_world import EquipmentWorld
from tests.harness.measured import measured_map, write_reports
from tests.harness.promises import promises_kept
from tests.harness.rig import BIN


def plans(radio_map):
    true = equipped(radio_map)
    eicic = Bench().run(true, "eicic").figures
    maps = {"true gains": true}
    maps |= {f"20,000 reports, seed {seed}": measured_map(true, 20_000, seed) for seed in range(11, 17)}
    for name, known in maps.items():
        figures = score(true, Bench().run(known, "cooperative").levels, STRONGEST)
        print(
            f"{name}: {len(known.ues):,} tiles, {known.network.least_levels().any(axis=1).sum()} cells held\n"
            f"  cooperative: median {figures.median_mbps / eicic.median_mbps:.2f} and "
            f"P5 {figures.p5_mbps / eicic.p5_mbps:.2f} times eICIC's, {figures.unserved_ratio:.2%} unserved, "
            f"{figures.consumed_w / 1e3:.1f} kW"
        )
        kept, figures, saved = promises_kept(true, known)
        print(
            f"  assured: {np.sum(kept >= 0.9)} of {len(kept)} teams within 10% of their promise, "
            f"{np.sum(kept >= 1)} at or above it, the worst at {kept.min():.2f}; "
            f"{figures.unserved_ratio:.2%} unserved, {saved:.1%} saved"
        )


def gateway(radio_map):
    """`assured` leaders behind the gateway, on a simulated clock, with periods of 90 s."""
    with tempfile.TemporaryDirectory() as folder:
        world = EquipmentWorld(Path(folder), "assured", radio_map)

        def speeds_mbps():
            return team_speeds_mbps(world.map, deliver(world.map, world.levels, ONE_CELL))

        promise_mbps, full_w = Assured().promise_mbps(speeds_mbps()), world.figures().consumed_w
        for period in range(1, 6):
            world.run(90)
            kept, figures = speeds_mbps() / promise_mbps, world.figures()
            print(
                f"after period {period}: {1 - figures.consumed_w / full_w:.1%} saved, the worst team at "
                f"{kept.min():.2f} of its promise, {figures.unserved_ratio:.2%} unserved"
            )


def million(radio_map):
    true = equipped(radio_map)
    with tempfile.TemporaryDirectory() as folder:
        write_map(true, Path(folder, "map"))
        for count in (100_000, 1_000_000):
            _in_another_process(write_reports, true, Path(folder, str(count)), count)
            print(f"{count:,} reports: {_timed_import(folder, str(count))}")


def week_of_counters(_):
    """A city's week of 15-minute counters, as one Huawei export."""
    with tempfile.TemporaryDirectory() as folder:
        _in_another_process(_write_week, Path(folder))
        with Path(folder, "week.csv").open("rb") as file:
            rows = sum(1 for _ in file) - 2
            print(f"{rows:,} rows, {file.tell() / 1e6:.0f} MB: {_timed_import(folder, 'week.csv')}")


def _write_week(folder):
    radio = equipped(build_map(Scenario(rings=4), 1))
    write_map(radio, folder / "map")
    cells = [divmod(each.eci, 256) for _, each in transmitters(radio.network)]
    names = [
        f'"S{enb}/Cell:Local Cell ID={cell}, Cell Name=S{enb}_{cell}, eNodeB ID={enb}"' for enb, cell in cells
    ]
    rng = np.random.default_rng(1)
    with (folder / "week.csv").open("w") as file:
        file.write(
            "Result Time,Granularity Period,Object Name,Reliability,L.ChMeas.PRB.DL.Used.Avg,"
            "L.ChMeas.PRB.DL.Avail,L.Traffic.User.Avg,L.Thrp.bits.DL,L.Thrp.bits.DL.LastTTI,"
            "L.Thrp.Time.DL.RmvLastTTI\n"
            ",Minutes,,,None,None,None,bit,bit,ms\n"
        )
        for period in range(math.ceil(2_000_000 / len(names))):
            time_text = f"{datetime(2025, 3, 3) + timedelta(minutes=15 * period):%Y-%m-%d %H:%M}"
            file.writelines(
                f"{time_text},15,{name},Reliable,{50 * x:.3f},50,{40 * x:.3f},"
                f"{4e9 * x:.0f},{8e8 * x:.0f},{4e5 * x:.0f}\n"
                for name, x in zip(names, rng.random(len(names)).tolist(), strict=True)
            )


def _in_another_process(write, *arguments):
    """A child's peak memory counts from its parent's, so files are made by another."""
    if not (maker := os.fork()):
        write(*arguments)
        os._exit(0)
    os.waitpid(maker, 0)


def _timed_import(folder, name):
    command = [BIN / "bpsctl", "import-reports", name, "--map=map", "--out=out"]
    began_s = time.perf_counter()
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return (
        f"{time.perf_counter() - began_s:.1f} s, "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss * 1024 / 1e6:.0f} MB"
    )
