"""Seeded schedules of faults, and the promises that must hold through each.

`python -m tests.sim.schedules 1000` runs that many.
"""

import random
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from controller.leader.leader import Leader
from controller.model.figures import score
from controller.wire.levels import levels_or_usual, team_levels
from controller.wire.topics import ACK, AIR, CALL, COMMAND, TURN
from tests.harness.world import Weather, World, small_map
from tests.sim.engineer import DEVICE_FAULTS, DeviceWorld, Engineer
from tests.sim.operator import LIMIT, PIN_LEVELS, Operator

STORM_S, RECOVERY_S = 30, 150
LEASE_S, GAME_TIMEOUT_S, PATIENCE_S = 5, 30, 8
CONFIG = {
    "triggers": {"hold_s": 2, "cooldown_s": 6},
    "timing": {
        "patience_s": PATIENCE_S,
        "apply_timeout_s": 3,
        "game_timeout_s": GAME_TIMEOUT_S,
        "retry_stuck_s": 20,
    },
    "guard": {"hold_s": 15},
    "limits": [LIMIT],
}
RAN = {"stations": {"lease_s": LEASE_S, "watchdog_s": 15}}
PROCESS_FAULTS = ["kill", "kill", "shard", "freeze", "twin", "broker", "ran", "wipe", "weather", "weather"]
PROCESS_FAULTS += ["adviser", "drop", "drop", "quiet"]
RADIO_FAULTS = ["refuse", "clamp", "delay", "ignore", "reboot", "outage", "crowd"]
ORDERS = ["stop", "stop", "rollback", "pause", "resume", "resume", "pin", "pin", "pin"]
# Too rare by chance, and each can do harm only in this order.
SEQUENCES = [("pause", "pin", "stop"), ("quiet", "pin", "stop"), ("stop", "rollback"), ("quiet", "reboot")]
ALL_DAY = ["00:00-24:00"]


class Promises:
    """Watches a world, and raises AssertionError the moment a promise is broken."""

    def __init__(self, world):
        self.world = world
        # For each team, the arrays whose entries it may command: what was on air, and ends of games.
        self._lawful = defaultdict(dict)
        self._sent, self._applied = {}, {}
        self._began = {}
        self._ran = self._ran_since = None
        world.taps.append(self._published)
        world.after_event.append(self._after)

    def _allow(self, team, levels):
        self._lawful[team][levels.tobytes()] = levels.copy()

    def _after(self, node):
        world = self.world
        if world.ran is not self._ran:
            self._ran, self._ran_since = world.ran, world.now
        if isinstance(node.machine, Leader) and (loop := node.machine.loop):
            last, current = (part and part.turns for part in (loop.games.last, loop.games.current))
            if last and last.finished and not last.game.dry_run:
                self._allow(node.name, last.levels)
            if current:
                age_s = node.machine.mail.now_s - current.started_s
                assert age_s < GAME_TIMEOUT_S + 2 * PATIENCE_S + 25, "a game did not end"

    def _published(self, node, address, message):
        world, team = self.world, address.team
        if address.channel is COMMAND:
            levels = team_levels(world.network, team, message.levels)
            waking = np.full(levels.shape, 0.1)  # how a carrier that was never heard is woken
            given = (np.full(levels.shape, level) for level in (1.0, LIMIT["greatest"], *PIN_LEVELS))
            lawful = np.array([waking, *given, *self._lawful[team].values()])
            found = lawful == levels
            if world.policy.promises:  # its guard may wake a carrier as loud as the rest of its cell
                applied = node.machine.loop.stations.applied
                found |= (applied == 0) & (levels == applied.max(axis=1, keepdims=True))
            if node.machine.loop.team.graceful:  # or one step below
                found |= np.isclose(lawful * 10 ** (-world.config.graceful.step_db / 10), levels, atol=0.005)
                self._allow(team, levels)
            assert found.any(axis=0).all(), "a trial level was commanded"
            self._sent[team, message.lease, message.seq] = len(self._sent)
            grant = world.ran.endpoint._grants[team]
            if world.now - self._ran_since > LEASE_S:
                assert grant.lease == message.lease or grant.holder in (None, node.machine._lease.holder), (
                    "two daemons commanded one team"
                )
        elif node is world.ran_node and hasattr(message, "seq"):
            if address.channel in (AIR, ACK):
                self._allow(team, team_levels(world.network, team, message.levels))
                if message.ceilings:  # a level is cut to these, even if they were never on air
                    own = world.network.teams[team]
                    self._allow(team, levels_or_usual(world.network, own, message.ceilings, 1.0))
            if (order := self._sent.get((team, message.lease, message.seq))) is not None:
                assert order >= self._applied.get(team, 0), "an older command was applied"
                self._applied[team] = order

    def service_is_back(self):
        world = self.world
        if not world.idle():
            return False
        levels = world.levels
        for loop in world.loops():  # a carrier on standby may be awake
            levels[loop.team.own] *= ~loop.stations.woken
        for loop in world.loops():
            team = loop.team
            if (
                loop.inspector.state() != "steady"
                or loop.outcome.needs_repair
                or loop.stations.stuck.any()
                or not loop.model.played_from
            ):
                return False
            if not np.array_equal(loop.controls.plan, levels[team.own]):
                return False
            if any(
                (levels[world.network.teams[t]] != want).any() for t, want in loop.outcome.expected.items()
            ):
                return False
        now, full = world.figures(), score(world.map, world.network.uniform(), world.attachment)
        most_w = full.radiated_w * (1 if world.policy.promises else 0.75)  # a promise may need nearly all
        return now.unserved_ratio <= full.unserved_ratio + 0.01 and now.radiated_w < most_w


def _fault(world, rng, spares, keeper):
    """`keeper` is the one of the broker and the RAN that never forgets: orders need one to be left."""
    team = rng.choice(list(world.network.teams))
    cell = rng.choice(world.network.cells).id
    kind = rng.choice(PROCESS_FAULTS + (DEVICE_FAULTS if isinstance(world, DeviceWorld) else RADIO_FAULTS))
    if kind in ("kill", "shard", "wipe"):
        for victim in list(world.network.teams)[::2] if kind == "shard" else [team]:
            world.kill(victim, noticed=int(world.now) % 2 == 0)
            if kind == "wipe":
                world.disks.pop(victim, None)
            world.at(rng.uniform(0, 25), lambda t=victim: world.leaders[t].alive or world.start_leader(t))
    elif kind == "freeze":
        world.freeze(team, rng.uniform(0.5, 20))
    elif kind == "twin":
        spares.append(world.leaders[team])
        world.start_leader(team)
    elif kind == "broker":
        if world.broker_up:
            world.restart_broker(rng.uniform(0.1, 12), forget=keeper == "ran" and rng.random() < 0.8)
    elif kind == "ran":
        if keeper == "broker":
            world.boot_ran()
    elif kind == "adviser":  # it outlives the faults
        real = world.leaders[team]
        world.start_leader(team, world.config.model_copy(update={"advise_only": True}), disk=f"{team} advice")
        world.leaders[team] = real
    elif kind == "drop":
        node = rng.choice([*world.leaders.values(), *[world.ran_node] * (keeper == "broker")])
        if node.connected:
            world.drop_connection(node, rng.uniform(0.1, 15))
    elif kind == "quiet":
        world.reload(quiet_hours=ALL_DAY)
    elif kind in DEVICE_FAULTS:
        if kind != "kill in an edit" or keeper == "broker":
            world.upset(kind, rng)
    elif kind == "weather":
        world.weather = Weather(
            rng.uniform(0, 0.3), rng.uniform(0, 0.3), rng.choice([0.01, 0.1, 0.5]), rng.uniform(0, 0.05)
        )
    else:
        world.inject(kind, cell, delay_s=rng.uniform(0.5, 8), level=0.05)
    return kind


def run_schedule(seed, weather=None, graceful=False, devices=False):
    """Returns how many of each fault it met. With `devices`, the levels go through the gateway to those."""
    rng = random.Random(seed)
    radio_map = small_map(rng.choice([3, 4, 4, 5]), seed % 7, micros=rng.choice([1, 2]), tile_m=90.0)
    policy = rng.choice(["bps", "cooperative"])
    policy = "assured" if seed % 5 == 4 else policy  # drawn apart, so that other seeds keep their schedules
    world = (DeviceWorld if devices else World)(
        radio_map,
        seed,
        CONFIG | {"policy": policy, "graceful": {"enabled": graceful or None}},
        RAN,
        clock_error_s=3600,
    )
    promises, met, spares = Promises(world), Counter(), []
    operator, keeper = Operator(world, rng), rng.choice(["broker", "ran"])
    engineer = Engineer(world, rng) if devices else None
    stormy, world.weather = True, weather or Weather()

    def strike():
        if stormy:
            met[_fault(world, rng, spares, keeper)] += 1

    def order():
        if world.broker_up:  # or `bpsctl` would fail
            operator.act(kind := rng.choice(ORDERS))
            met[kind] += 1

    def in_sequence(kind):
        if kind == "quiet":
            world.reload(quiet_hours=ALL_DAY)
        elif kind == "reboot" and devices:
            world.upset("session", rng)
        elif kind == "reboot":
            world.inject("reboot", LIMIT["cell"])
        elif world.broker_up:
            operator.act(kind, everyone=True)

    def ambush(node, address, message):
        """Most of a game is over in milliseconds, so faults at random times would hardly ever hit one."""
        if address.channel in (CALL, TURN, COMMAND) and met.total() < 12 and rng.random() < 0.02:
            world.at(rng.uniform(0, 0.003), strike)

    world.taps.append(ambush)
    for _ in range(rng.randint(1, 5)):
        world.at(rng.uniform(0, STORM_S), strike)
    for _ in range(3):
        world.at(rng.uniform(8, STORM_S), lambda: world.send("reoptimize"))
    for _ in range(rng.choice([0, 2, 4, 6])):
        world.at(rng.uniform(8, STORM_S), order)
    at_s = rng.uniform(18, STORM_S - 4)
    for kind in rng.choice([*SEQUENCES, (), (), (), (), (), ()]):
        world.at(at_s := at_s + 1, lambda kind=kind: in_sequence(kind))
    world.run(STORM_S)

    stormy, world.weather = False, Weather()
    world.inject("clear")
    for spare in spares:
        spare.alive = False
    if engineer:
        engineer.go_home()
        met["engineer"] = engineer.edits
    world.run(26)  # the last stragglers arrive, and the dead come back
    for _ in range(RECOVERY_S // 3):
        if not (unmet := operator.unmet()):
            break
        world.run(1)
    assert not unmet, f"the operator's word did not hold: {unmet}"
    operator.let_go()
    if world.config.quiet_hours:
        world.reload(quiet_hours=[])
    for _ in range(RECOVERY_S // 2):
        world.run(2)
        if promises.service_is_back():
            return met
    raise AssertionError(f"service did not come back: {world.logs[-12:]}")


def _try(seed):
    try:
        return run_schedule(seed, graceful=seed % 4 == 3, devices=seed % 3 == 2)
    except Exception as error:
        print(f"seed {seed}: {error!r}", flush=True)
        return None


def main(count):
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(_try, range(count), chunksize=5))
    failed = sum(result is None for result in results)
    print(dict(sum((result for result in results if result), Counter())))
    print(f"{count - failed} passed, {failed} failed")
    return failed


if __name__ == "__main__":
    sys.exit(bool(main(int(sys.argv[1]))))
