"""How often carriers may change, and how often a leader may call."""

import numpy as np
import pytest

from controller.wire.codec import encode
from controller.wire.peers import Game
from controller.wire.topics import CALL, Address
from tests.harness.world import World, small_map


def changes_over(world, seconds):
    """When each carrier changed, and to what: [(time, levels)] once games have ended."""
    states = [(world.now, world.levels)]
    for _ in range(seconds):
        world.run(1)
        if world.idle():
            states.append((world.now, world.levels))
    return map(np.array, zip(*states, strict=True))


def busy_day(policy, wear):
    config = {"policy": policy, "wear": wear, "triggers": {"cooldown_s": 4, "hold_s": 2}}
    return World(small_map(3, micros=3), config=config, ran={"traffic": {"day_s": 160}})


@pytest.mark.system
def test_no_carrier_changes_more_often_than_its_cap_even_across_a_restart():
    most = []
    for wear in ({}, {"max_changes_per_day": 2}):
        world = busy_day("bps", wear)
        world.at(70, lambda w=world: w.call(w.leaders["t00"], w.leaders["t00"].machine.on_stop))
        world.at(70.01, lambda w=world: (w.kill("t00"), w.start_leader("t00")))
        _, levels = changes_over(world, 155)
        most.append((np.diff(levels, axis=0) != 0).sum(axis=0).max())
    assert most[0] > most[1] == 2


def test_a_carrier_stays_asleep_and_awake_for_its_least_time():
    shortest_s = []
    for wear in ({}, {"min_asleep_s": 60, "min_awake_s": 60}):
        times_s, levels = changes_over(busy_day("cooperative", wear), 170)
        switched = np.diff(levels > 0, axis=0).reshape(len(levels) - 1, -1).T
        shortest_s.append(min(np.diff(times_s[1:][each]).min(initial=999) for each in switched))
    assert shortest_s[0] < 50 < 59 <= shortest_s[1] < 999


def test_safety_overrides_wear():
    world = World(small_map(3, micros=4, tile_m=40.75), config={"wear": {"max_changes_per_day": 1}}).settle()
    world.run(10)
    assert all(s.resting for s in world.ask("status")["t01"].status.settings if s.applied < 1)
    world.inject("fade", "t01m", loss_db=20)
    assert world.run(10, lambda: world.level("t01m") == [1, 1, 1])
    world.ask("rollback", to="full")
    assert (world.levels == 1).all()


@pytest.mark.parametrize("claims", [None, "t04"])  # the second pretends to pass on another's calls
@pytest.mark.system
def test_a_leader_that_calls_all_the_time_is_named_and_stalls_nobody(claims):
    world = World().settle()
    rogue = world.network.order[1]

    def call(number):
        game = Game(number=number, policy="bps", rounds=12, trigger="operator", caller=claims)
        world.publish(Address(CALL, rogue), encode(game))
        world.at(0.3, lambda: call(number + 1))

    world.run(25)
    call(100)
    world.run(40)
    witness = world.network.order[-1]
    games = world.games(witness)[1:]
    assert 3 < len(games) <= 36
    assert {(game.trigger, game.caller) for game in games} == {("repair", claims or rogue)}
    assert world.said(f"team {rogue} calls games too often")
    world.run(20)
    assert len(world.games(witness)) == len(games) + 1
    assert {reply.result for reply in world.ask("reoptimize").values()} == {"done"}
