"""The planner's speed, side by side with plain search and with the first release."""

import csv
import json
import tempfile
import time
import tracemalloc
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from controller.game.planner import cut_views, plan, play
from controller.game.player import Player
from controller.io.formats.map_folder import read_map, write_map
from controller.policies import Rules
from controller.policies.bps import Bps
from controller.policies.bps.bps_solver import BpsSolver
from controller.policies.bps.problem import exhaustive_reply
from controller.policies.cooperative import Cooperative
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from tests.harness.programs import TODAY, released
from tests.harness.rig import Rig

RELEASE = "9f9cb32"
LAST_RELEASE = "c60c763"


def timed(action, repeats=1, clock=time.perf_counter):
    """The result, and the median of the seconds it took."""
    seconds = []
    for _ in range(repeats):
        began_s = clock()
        result = action()
        seconds.append(clock() - began_s)
    return result, float(np.median(seconds))


cpu_timed = partial(timed, clock=time.thread_time)


def search(radio_map):
    rules, network = Rules(), radio_map.network
    plan(radio_map, Bps())
    fast, fast_s = cpu_timed(lambda: plan(radio_map, Bps()), 9)
    views = cut_views(radio_map, rules)
    players = {
        t: Player(
            BpsSolver(views[t], rules, lambda p, _: (exhaustive_reply(p), 0.0, True)), views[t].choices.lowest
        )
        for t in network.order
    }
    plain, plain_s = cpu_timed(lambda: play(network, players, len(network.carriers), rules.max_rounds))
    assert np.array_equal(fast.levels, plain.levels), "the two searches disagree"
    searches = sum(player.searches for player in plain.players.values())
    print(f"{fast.turns} turns, {searches} of them searched; both searches give the same plan")
    print(f"exhaustive: {plain_s:.1f} s a game, {plain_s / searches * 1e3:.1f} ms a search")
    print(f"fast: {fast_s * 1e3:.0f} ms a game, {fast_s / fast.turns * 1e6:.0f} us a turn, set-up included")
    print(
        f"ratio: {plain_s / searches / (fast_s / fast.turns):.0f} a turn; "
        f"{plain_s / fast_s:.0f} if both skip turns"
    )


def large_teams(_):
    for cells in (9, 10, 17):
        radio_map = build_map(
            Scenario(micros_per_sector=cells - 1, micro_radius_m=100 / (cells - 1) ** 0.5), 1
        )
        result, seconds = cpu_timed(lambda radio_map=radio_map: plan(radio_map, Bps()), 3)
        print(f"{cells} cells: {seconds / result.turns * 1e3:.2f} ms a turn; proven exact: {result.exact}")


def cooperative(radio_map):
    plan(radio_map.subset(np.arange(10)), Cooperative())
    cold, cold_s = cpu_timed(lambda: plan(radio_map, Cooperative()), 3)
    # Warm, but not idle: a tenth of the UEs have gone since the plan on air was made.
    later = replace(radio_map, ues=np.round(radio_map.ues * 0.9))
    same, same_s = cpu_timed(lambda: plan(radio_map, Cooperative(), on_air=cold.levels), 3)
    warm, warm_s = cpu_timed(lambda: plan(later, Cooperative(), on_air=cold.levels), 3)
    print(f"cold: {cold_s:.2f} s, {cold.rounds[0]} rounds")
    print(f"warm, same traffic: {same_s:.2f} s, {same.rounds[0]} rounds; {same_s / cold_s:.2f} of cold")
    print(f"warm, 10% fewer UEs: {warm_s:.2f} s, {warm.rounds[0]} rounds; {warm_s / cold_s:.2f} of cold")


def city(_, sizes=(2, 8, 24)):
    plan(build_map(Scenario(rings=0), 1), Bps())
    # A machine's speed can drift, so the smallest is timed first and last, and the quicker counts.
    first, *rows, last = (_city(rings, repeats=9 if rings <= 2 else 1) for rings in (*sizes, sizes[0]))
    for rings, row in zip(sizes[1:], rows, strict=True):
        print(f"{rings} rings over {sizes[0]}: " + _CITY.format(*row / np.minimum(first, last)))


def _city(rings, repeats):
    radio_map, build_s = cpu_timed(lambda: build_map(Scenario(rings=rings), 1), repeats)
    with tempfile.TemporaryDirectory() as folder:
        write_s = cpu_timed(lambda: write_map(radio_map, Path(folder) / "map"), repeats)[1]
        read_s = cpu_timed(lambda: read_map(Path(folder) / "map"), repeats)[1]
    # A network keeps its order of play, so each game has a new one.
    fresh = [radio_map.with_rate(radio_map.network.rate) for _ in range(max(repeats, 3))]
    result, plan_s = cpu_timed(lambda: plan(fresh.pop(), Bps()), len(fresh))
    tracemalloc.start()
    plan(radio_map, Bps())
    peak_kb = tracemalloc.get_traced_memory()[1] / 1e3
    tracemalloc.stop()
    teams, own_rounds = len(result.players), np.mean([sum(each.rounds) for each in result.players.values()])
    a_team = np.array([plan_s * 1e3, build_s * 1e3, write_s * 1e3, read_s * 1e3, peak_kb]) / teams
    row = np.array([*a_team, sum(result.rounds), own_rounds])
    print(f"{teams} teams, planned in {plan_s:.2f} s; " + _CITY.format(*row))
    return row


_CITY = (
    "ms a team to plan {:.2f}, build {:.2f}, write {:.2f}, read {:.2f}; kB a team {:.2f}, "
    "rounds {:.2f}, rounds to a team's last moves {:.2f}"
)


def release(radio_map, imported):
    """`bpsctl plan`, today's and the first release's, which must write the same plan."""
    if not (old := released(RELEASE)):
        print(f"skipped: git does not have {RELEASE}")
        return
    with tempfile.TemporaryDirectory() as folder, Rig(folder) as rig:
        write_map(radio_map, paper := rig.folder / "paper")
        write_map(build_map(Scenario(rings=0), 1), tiny := rig.folder / "tiny")
        for policy in ("bps", "cooperative"):
            for programs in (TODAY, old):
                _planned(rig, programs, tiny, policy)  # compiles
            for path in (paper, *imported):
                now, then = (_planned(rig, programs, path.resolve(), policy) for programs in (TODAY, old))
                assert now["levels"] == then["levels"], "the plans differ"
                print(
                    f"{path.name}, {policy}: {now['game_s']:.2f} s and {now['peak_mb']:.0f} MB; {RELEASE} "
                    f"{then['game_s']:.2f} s and {then['peak_mb']:.0f} MB; "
                    f"{then['game_s'] / now['game_s']:.1f} times as fast, and the same plan"
                )


def assured_release(imported):
    """`bpsctl plan` under `assured`, today's and the last release's. Only true gains are steered by."""
    if not (old := released(LAST_RELEASE)):
        print(f"skipped: git does not have {LAST_RELEASE}")
        return
    with tempfile.TemporaryDirectory() as folder, Rig(folder) as rig:
        for path in imported:
            now, then = (_planned(rig, programs, path.resolve(), "assured") for programs in (TODAY, old))
            print(
                f"{path.name}: {now['game_s']:.2f} s, saving {now['saved_ratio']:.1%}; {LAST_RELEASE} "
                f"{then['game_s']:.2f} s, saving {then['saved_ratio']:.1%}; "
                f"{then['game_s'] / now['game_s']:.1f} times as fast"
            )


def run_watched(rig, *command):
    """What it said, and its peak memory in MB."""
    process = rig.start(*command)
    peak_mb = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak_mb = max(peak_mb, psutil.Process(process.pid).memory_info().rss / 1e6)
        time.sleep(0.05)
    said = rig.log(process)
    assert process.returncode == 0, said
    return said, peak_mb


def _planned(rig, programs, map_path, policy):
    flags = "--policy", policy, "--out", "plan.csv", "--json"
    said, peak_mb = run_watched(rig, programs.bpsctl, "plan", map_path, *flags)
    document = json.loads(said[said.index("{") :])
    with (rig.folder / "plan.csv").open(encoding="utf-8") as file:
        levels = [(row["cell_id"], row["carrier_id"], row["level"]) for row in csv.DictReader(file)]
    return {
        "game_s": document["solve_seconds"],
        "saved_ratio": 1 - document["consumed_w"] / document["max_power"]["consumed_w"],
        "peak_mb": peak_mb,
        "levels": levels,
    }
