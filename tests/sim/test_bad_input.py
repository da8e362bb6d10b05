"""Bad messages reach running state machines. The simulator catches nothing, so any exception fails."""

import copy
import json
import random

import numpy as np
import pytest

from controller.wire.codec import encode
from controller.wire.topics import COMMAND, INVENTORY, REPLY, REPORT, REQUEST, TILES, Address
from tests.harness.world import World, small_map

JUNK = [
    None,
    True,
    -1,
    0,
    1,
    0.5,
    97,
    2**53,
    1e308,
    float("nan"),
    "",
    "t00m",
    "t01",
    "cc1",
    "?",
    [],
    {},
    [[]],
    [[1]],
]


def mangle(value, rng):
    """The same JSON with one thing in it changed, removed, renamed or doubled."""
    if not isinstance(value, dict | list) or not value or rng.random() < 0.05:
        return rng.choice(JUNK)
    value = copy.copy(value)
    key, roll = (
        rng.choice(list(value)) if isinstance(value, dict) else rng.randrange(len(value)),
        rng.random(),
    )
    if roll < 0.1:
        del value[key]
    elif roll < 0.2 and isinstance(value, dict):
        value[rng.choice(["t00m", "t02s1", "cc2", "0", "?"])] = value.pop(key)
    elif roll < 0.2:
        value.append(value[key])
    else:
        value[key] = mangle(value[key], rng)
    return value


@pytest.mark.parametrize("policy", ["bps", "cooperative"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.system
def test_mangled_messages_of_every_kind_crash_nothing(policy, seed):
    world, rng, seen = World(small_map(3), seed, {"policy": policy}, start=False), random.Random(seed), {}

    def echo(node, address, message):
        if address.channel is not REPLY:
            seen.setdefault(address.channel, []).append((address, json.loads(encode(message))))

    world.taps.append(echo)
    world.boot_ran()
    for team in world.network.teams:
        world.start_leader(team)
    world.settle()
    for action in ("status", "explain", "pin", "history", "reoptimize", "rollback", "resume"):
        echo(None, Address(REQUEST), world.send(action, cell_id="t00m", level=0.5))
    for _ in range(1200):
        channel = rng.choice([c for c in seen if c not in (INVENTORY, TILES) or rng.random() < 0.1])
        address, message = rng.choice(seen[channel][-6:])
        world.publish(address, json.dumps(mangle(message, rng)).encode())
        world.run(0.05)
    assert sum(node.machine.mail.dropped.total() for node in world.nodes) > 300
    assert len(world.said("dropped a message")) <= 4 * 2 * 6  # each node, each minute, each reason

    world.boot_ran()
    world.run(30)
    world.ask("resume")
    assert {reply.result for reply in world.ask("reoptimize", wait_s=200).values()} == {"done"}


def test_unknown_cells_and_retained_orders_are_dropped_and_counted():
    world = World().settle()
    before, lease = world.levels, world.loop("t00").stations.lease.token
    for levels in ({"nobody": {"cc1": 0}}, {"t01m": {"cc1": 0, "cc2": 0, "cc3": 0}}):
        world.publish(
            Address(COMMAND, "t00"), json.dumps({"lease": lease, "seq": 10**6, "levels": levels}).encode()
        )
    node = world.leaders["t00"]
    world.call(node, lambda: node.machine.on_message(Address(REQUEST), b'{"id":"x","action":"pause"}', True))
    world.run(1)
    assert world.ran.mail.dropped == {"unknown": 2}
    assert node.machine.mail.dropped == {"retained": 1}
    assert world.loop("t00").inspector.state() == "steady"
    assert np.array_equal(world.levels, before)


@pytest.mark.parametrize("policy", ["bps", "cooperative"])
def test_a_few_absurd_reports_do_not_move_a_plan(policy):
    plans = []
    for absurd in (0, 2):
        world, reports = World(config={"policy": policy}).settle(), []
        world.run(30)
        world.ask("reoptimize")
        world.taps.append(lambda _, a, m, reports=reports: a[:2] == (REPORT, "t00") and reports.append(m))
        world.run(4)
        for i, report in enumerate(reports[: 3 * absurd]):
            samples = [
                s | {"rsrp": dict.fromkeys([*list(s["rsrp"])[:8], "t05s1"], 97)} for s in report.samples
            ]
            levels = report.levels | {"t05s1": {"cc1": 1.0, "cc2": 1.0, "cc3": 1.0}}
            wild = {
                "samples": samples,
                "levels": levels,
                "ues": dict.fromkeys(report.ues, 99_999),
                "boot": f"x{i}",
            }
            world.publish(Address(REPORT, "t00"), encode(report.model_copy(update=wild)))
        world.run(0.1)
        assert not world.leaders["t00"].machine.mail.dropped
        world.ask("reoptimize")
        plans.append(world.levels)
    assert np.array_equal(*plans)
