"""Real processes on Mosquitto."""

import asyncio
import re
import statistics
import tempfile
import time
from contextlib import contextmanager, suppress

import numpy as np
import psutil

from controller.client.requesting import ask
from controller.io.formats.map_folder import read_map
from controller.policies import POLICIES
from controller.settings.schema import Settings
from tests.bench.offline import LAST_RELEASE, RELEASE, timed
from tests.harness.programs import TODAY, released
from tests.harness.rig import Rig, free_port, scrape, total, wait_for


class Live:
    def __init__(self, rig, network, policy, shards, programs):
        self.programs = programs
        self.rig, self.ports = rig, [free_port() for _ in range(shards)]
        self.broker = rig.mosquitto()
        attachment = POLICIES[policy].native_attachment.rule
        self.ran = rig.start(programs.emulator, "run", *network, "--attachment", attachment)
        wait_for(lambda: "on air" in rig.log(self.ran), 600)
        self.teams = int(rig.log(self.ran).split("on air: ")[1].split()[0].replace(",", ""))
        self.shards = [
            rig.start(
                programs.bpsctl, "leader", "--policy", policy, "--shard", f"{i}/{shards}", "--port", port
            )
            for i, port in enumerate(self.ports)
        ]
        wait_for(
            lambda: sum(rig.log(shard).count(" and changed ") for shard in self.shards) >= self.teams, 600
        )

    def cpu_s(self):
        """Of the leaders, the emulator and the broker."""
        groups = self.shards, [self.ran], [self.broker]
        return np.array([sum(sum(psutil.Process(p.pid).cpu_times()[:2]) for p in group) for group in groups])

    def idle_cores(self, seconds):
        before = self.cpu_s()
        time.sleep(seconds)
        return (self.cpu_s() - before) / seconds

    def broker_bytes(self):
        counters = psutil.Process(self.broker.pid).io_counters()
        return counters.read_chars + counters.write_chars

    def received(self):
        return sum(total(scrape(port), "bps_messages_received_total") for port in self.ports)

    def reoptimize_after_crowds(self, ues, wait_s):
        runs = []
        for i in range(5):
            self.rig.json("ran-emulator", "inject", "crowd", f"t{i}3m", "--ues", str(ues))
            time.sleep(wait_s)
            runs.append(self.reoptimize())
        return runs

    def reoptimize(self):
        received = self.received()
        cpu_s, broker_bytes = self.cpu_s(), self.broker_bytes()
        result, seconds = timed(lambda: self.rig.json(self.programs.bpsctl, "reoptimize"))
        cpu_s, broker_bytes = self.cpu_s() - cpu_s, self.broker_bytes() - broker_bytes
        assert result["confirmed"]
        assert not result["missing"]
        games = result["teams"].values()
        return {
            "command s": seconds,
            "request to confirmed s": result["seconds"],
            "play s": max(game["play_s"] for game in games),
            "apply s": max(game["apply_s"] for game in games),
            "searching cpu s": sum(game["search_s"] for game in games),
            **dict(zip(("leaders cpu s", "emulator cpu s", "broker cpu s"), cpu_s, strict=True)),
            "broker kB": broker_bytes / 1e3,
            "messages a team": (self.received() - received) / self.teams,
            "rounds a team": statistics.mean(game["rounds"] for game in games),
            "levels changed": sum(len(game["changes"]) for game in games),
        }


def resident_mb(process):
    return psutil.Process(process.pid).memory_info().rss / 1e6


@contextmanager
def running(network, policy="bps", shards=1, programs=TODAY, **env):
    with tempfile.TemporaryDirectory() as folder, Rig(folder) as rig:
        rig.env |= {"RAN_TRAFFIC__DAY_S": "0", "BPS_TRIGGERS__INTERVAL_S": "0", **env}
        yield Live(rig, network, policy, shards, programs)


def medians(runs):
    return {key: statistics.median(run[key] for run in runs) for key in runs[0]}


def show(title, figures):
    print(f"{title}: " + ", ".join(f"{key} {value:.2f}" for key, value in figures.items()))


def first_game_s(live):
    games = [games[0] for games in live.rig.json("bpsctl", "history", "--last", "100")["teams"].values()]
    return max(game["play_s"] + game["apply_s"] for game in games)


def against_release(title, measure, release=RELEASE):
    """Today's programs, then a release's, and how many times as fast today's are."""
    figures = {}
    for name, programs in (("today", TODAY), (release, released(release))):
        print(f"-- {title}, {name}" + ("" if programs else ": skipped, git does not have it"))
        if programs:
            figures[name] = measure(programs)
    if len(figures) == 2:
        print(f"{title}: {figures[release] / figures['today']:.2f} times as fast as {release}")


def mosquitto(network):
    for shards in (1, 2):
        against_release(f"leaders in {shards} processes", lambda p, n=shards: _mosquitto(network, n, p))


def _mosquitto(network, shards, programs):
    # The triggers are off, so that each game is the operator's, and a crowd gives it something to change.
    with running(network, "bps", shards, programs, BPS_TRIGGERS__TRAFFIC_THRESHOLD="1000") as live:
        print(f"first game, from full power: {first_game_s(live):.2f} s")
        show(
            "cores when idle", dict(zip(("leaders", "emulator", "broker"), live.idle_cores(10), strict=True))
        )
        runs = live.reoptimize_after_crowds(ues=1500, wait_s=7)
        show("reoptimize, median of 5", medians(runs))
        print(f"slowest command: {max(run['command s'] for run in runs):.2f} s")
        print(f"one process of leaders: {resident_mb(live.shards[0]):.0f} MB")
        for words in ("--help", "status"):
            print(f"bpsctl {words}: {timed(lambda w=words: live.rig.run(programs.bpsctl, w), 7)[1]:.2f} s")
        return medians(runs)["request to confirmed s"]


def dead_shard(network):
    against_release("just after a shard is killed", lambda p: _dead_shard(network, p), LAST_RELEASE)


def _dead_shard(network, programs):
    with running(network, shards=3, programs=programs, BPS_TRIGGERS__TRAFFIC_THRESHOLD="1000") as live:
        rig = live.rig

        def command_s():
            result, seconds = timed(lambda: rig.json(programs.bpsctl, "reoptimize"))
            assert result["confirmed"]
            return seconds

        print(f"as usual: {statistics.median(command_s() for _ in range(3)):.1f} s")
        live.shards[0].kill()  # the one that heads the tree
        just_after_s = command_s()
        print(f"just after a shard is killed, while its leases last: {just_after_s:.1f} s")
        print(f"with that shard known to be dead: {statistics.median(command_s() for _ in range(3)):.1f} s")
        for down_s in (1, 15):
            live.broker.kill()
            time.sleep(down_s)
            live.broker = rig.mosquitto()
            print(
                f"from the broker's return after {down_s} s, with the shard still dead: {command_s():.1f} s"
            )
        return just_after_s


def demo_once(programs, map_path, policy):
    """Seconds from start to finish, seconds from the call to on air, and the peak MB with its broker."""
    with tempfile.TemporaryDirectory() as folder, Rig(folder) as rig:
        del rig.env["RAN_BROKER"], rig.env["BPS_BROKER"]
        rig.run(programs.emulator, "demo", "--once", "--rings", "0", "--policy", policy)  # compiles
        began_s, peak_mb = time.monotonic(), 0
        demo = rig.start(programs.emulator, "demo", "--once", "--map", map_path.resolve(), "--policy", policy)
        while demo.poll() is None:
            with suppress(psutil.Error):
                peak_mb = max(peak_mb, sum(map(resident_mb, [demo, *psutil.Process(demo.pid).children()])))
            time.sleep(0.25)
        assert demo.returncode == 0, rig.log(demo)
        game_s = float(re.search(r"on air in ([\d.]+) s", rig.log(demo))[1])
        print(
            f"{time.monotonic() - began_s:.0f} s in all, {game_s:.1f} s from call to on air, {peak_mb:.0f} MB"
        )
        return game_s


def imported(map_paths):
    """The release is run only where it can do the work: it made no plan for 868 teams in 7 minutes."""
    for path in map_paths:
        if len(read_map(path).network.teams) <= 250:
            against_release(
                f"{path.name}, cooperative", lambda p, path=path: demo_once(p, path, "cooperative")
            )
        else:
            print(f"-- {path.name}, cooperative")
            demo_once(TODAY, path, "cooperative")
        print(f"-- {path.name}, assured")
        for programs in filter(None, (TODAY, released("d0e0463"))):
            print("today: " if programs is TODAY else "d0e0463: ", end="")
            demo_once(programs, path, "assured")


def cooperative(network):
    with running(network, "cooperative") as live:
        print(f"cold: {first_game_s(live):.2f} s")
        time.sleep(20)
        runs = []
        for _ in range(5):
            runs.append(live.reoptimize())
            time.sleep(4)
        show("second game", runs[0])
        show("warm, median of 5", medians(runs))


def assured(network):
    """Plans go on air in one step, so that the seconds are the game's own. Each crowd gives it work to do."""
    env = {"RAN_DEMAND_MBPS": "0.1", "BPS_GRACEFUL__ENABLED": "false"}
    with running(network, "assured", **env) as live:
        print(f"cold: {first_game_s(live):.2f} s")
        show("warm, median of 5", medians(live.reoptimize_after_crowds(ues=60, wait_s=5)))


def city(_, sizes=(2, 8, 15)):
    figures = []
    for rings in sizes:
        # The period that the largest gets by default, for all, so that they are alike.
        with running(
            ["--rings", rings], shards=2, RAN_REPORTS__PERIOD_S="36", BPS_SHARDING="compact"
        ) as live:
            run = medians([live.reoptimize() for _ in range(3)])
            show(f"{live.teams} teams", run | {"emulator MB": resident_mb(live.ran)})
            show(
                "  cores when idle",
                dict(zip(("leaders", "emulator", "broker"), live.idle_cores(36), strict=True)),
            )
            figures.append(
                {
                    "ms a team": run["request to confirmed s"] * 1e3 / live.teams,
                    "MB a team": sum(map(resident_mb, live.shards)) / live.teams,
                    "messages a team": run["messages a team"],
                    "broker kB a team": run["broker kB"] / live.teams,
                    "rounds a team": run["rounds a team"],
                }
            )
            show("  that is", figures[-1])
    show("largest over smallest", {key: figures[-1][key] / figures[0][key] for key in figures[0]})


def soak(_):
    with running(["--rings", "0"], RAN_TRAFFIC__DAY_S="1440", BPS_STATE_DIR="state") as live:
        settings = Settings(broker=live.rig.url)
        for games in range(1001):  # the first few hundred fill the history and the bounded caches
            if games % 200 == 0:
                print(f"after {games} games: {resident_mb(live.shards[0]):.1f} MB")
            asyncio.run(ask(settings, None, action="reoptimize"))
