"""One scenario for each fault, named after it."""

import numpy as np
import pytest

from controller.leader.leader_config import LeaderConfig
from controller.wire.codec import decode, encode
from controller.wire.topics import AIR, CALL, COMMAND, REPORT, TURN, Address
from tests.harness.world import World, small_map


@pytest.fixture
def world():
    return World().settle()


def stir(world):
    """So that the next game has something to change."""
    world.ask("rollback", to="full")
    for loop in world.loops():
        loop.controls.hold = None  # as `resume` would, but without starting that game
        loop.controls.save()
    world.run(0.5)


@pytest.mark.parametrize("place", [0, 3])  # the first in the order calls games and heads the tree
@pytest.mark.parametrize(("channel", "nth"), [(TURN, 1), (TURN, 2), (TURN, 6), (COMMAND, 1)])
@pytest.mark.parametrize("how", ["kill", "freeze"])
@pytest.mark.system
def test_a_leader_dies_in_a_game(world, place, channel, nth, how):
    stir(world)
    victim, seen = world.network.order[place], []

    def strike(node, address, _):
        if address[:2] == (channel, victim):
            seen.append(address)
            if len(seen) == nth:
                world.kill(victim) if how == "kill" else world.freeze(victim, 45)

    world.taps.append(strike)
    request = world.send("reoptimize")
    replies = world.replies[request.id]
    world.run(15, lambda: sum(r.result == "done" for team, r in replies.items() if team != victim) == 5)
    world.run(0.1)
    others = {team: reply for team, reply in world.replies[request.id].items() if team != victim}
    assert [reply.result for reply in others.values()] == ["done"] * 5
    assert channel is COMMAND or any(victim in reply.games[0].missing for reply in others.values())
    for team in others:
        for other, levels in world.loop(team).outcome.expected.items():
            assert np.array_equal(world.levels[world.network.teams[other]], levels)
    if how == "kill":
        world.start_leader(victim)
    world.run(80)
    assert world.games(victim)[-1].outcome in ("converged", "settled")
    assert world.levels[world.network.teams[victim]].mean() < 1


def air_of(world, team):
    return decode(AIR, world.retained[Address(AIR, team)])


@pytest.mark.parametrize("place", [0, 3])
@pytest.mark.parametrize("in_game", [False, True])
def test_nobody_waits_for_a_leader_that_the_broker_has_lost(world, place, in_game):
    stir(world)
    victim = world.network.order[place]
    holder = air_of(world, victim).holder

    def strike(node, address, _):
        if address[:2] == (TURN, victim) and node.alive:
            world.kill(victim, noticed=True)

    world.taps.append(strike) if in_game else world.kill(victim, noticed=True)
    world.run(0.1)
    request = world.send("reoptimize")
    world.run(2)
    others = [reply for team, reply in world.replies[request.id].items() if team != victim]
    assert [reply.result for reply in others] == ["done"] * 5
    assert any(victim in reply.games[0].missing for reply in others)
    assert air_of(world, victim).holder == holder


def test_a_last_will_does_not_hand_the_team_to_a_standby(world):
    first, second = world.leaders["t00"], world.start_leader("t00")
    world.run(5)
    world.drop_connection(first, 60)
    world.send_last_will(first)
    assert not world.run(7, lambda: second.machine.loop.active)
    assert first.machine.loop.active
    assert air_of(world, "t00").holder_lost
    assert world.run(6, lambda: second.machine.loop.active)
    assert not first.machine.loop.active
    assert not air_of(world, "t00").leaderless


def test_a_late_last_will_costs_a_live_leader_nothing(world):
    lease = air_of(world, "t00").lease
    world.send_last_will(world.leaders["t00"])
    assert world.run(0.1, lambda: air_of(world, "t00").leaderless)
    assert world.run(0.3, lambda: not air_of(world, "t00").leaderless)
    world.run(0.1)
    assert air_of(world, "t00").lease == lease
    assert not any(reply.games[0].missing for reply in world.ask("reoptimize").values())


def test_the_last_will_of_a_standby_changes_nothing(world):
    before = air_of(world, "t00")
    world.send_last_will(world.start_leader("t00"))
    assert not world.run(1, lambda: air_of(world, "t00") != before)


def test_a_ran_that_knows_no_last_will_neither_ends_nor_grants_a_lease_for_one(world):
    address, will = world.leaders["t00"].machine.last_will
    as_it_reads = encode(will.model_copy(update={"lost": None}))
    world.kill("t00")
    for holder in (will.holder, None):
        world.publish(address, as_it_reads)
        world.run(1)
        assert air_of(world, "t00").holder == holder
        world.run(10)


def test_a_leader_that_holds_its_lease_but_does_not_play_is_left_behind(world):
    world.blocked = lambda address: address.team == "t00" and address.channel in (TURN, CALL)
    replies = world.ask("reoptimize")
    assert replies["t01"].result == "done"
    assert replies["t01"].games[0].missing == ("t00",)


def test_two_daemons_for_one_team(world):
    first, commanders = world.leaders["t00"], set()
    second = world.start_leader("t00")
    world.taps.append(lambda node, address, _: address[:2] == (COMMAND, "t00") and commanders.add(node))
    world.ask("pin", cell_id="t00m", level=0.7)
    world.run(20)
    assert commanders == {first}
    assert world.said("standing by") == ["t00"]
    first.alive = False
    world.run(15)
    assert second.machine.loop.active
    assert world.level("t00m") == [0.7] * 3


@pytest.mark.parametrize("forget", [False, True])
@pytest.mark.parametrize("down_s", [2, 30])
def test_the_broker_restarts(world, forget, down_s):
    before = world.levels
    world.restart_broker(down_s, forget)
    world.run(down_s + 10)
    assert np.array_equal(world.levels, before)
    assert {reply.result for reply in world.ask("reoptimize").values()} == {"done"}


@pytest.mark.parametrize("restart", ["nobody", "leader", "ran"])
def test_an_old_command_turns_up(restart):
    world, commands = World(), []
    world.taps.append(
        lambda _, address, message: address[:2] == (COMMAND, "t00") and commands.append((address, message))
    )
    world.settle()
    if restart == "leader":
        world.kill("t00")
        world.disks.clear()
        world.start_leader("t00")
    elif restart == "ran":
        world.boot_ran()
    world.run(15)
    world.ask("pin", cell_id="t00m", level=0.9)
    accepted = world.ran.endpoint.commands["accepted"]
    world.publish(commands[0][0], encode(commands[0][1]))
    world.run(0.01)
    assert world.ran.endpoint.commands["accepted"] == accepted
    assert world.level("t00m") == [0.9] * 3


@pytest.mark.system
def test_a_plan_is_applied_by_only_some_teams(world):
    stir(world)
    world.blocked = lambda address: address[:2] == (COMMAND, "t00")
    assert world.ask("reoptimize")["t00"].result == "failed"
    world.run(60)
    assert (world.levels[world.network.teams["t00"]] == 1).all()
    world.blocked = lambda address: False
    world.run(60)
    assert "repair" in {game.trigger for game in world.games("t01")}
    for loop in world.loops():
        assert np.array_equal(loop.controls.plan, world.levels[loop.team.own])
    assert world.level("t00m") != [1.0] * 3


@pytest.mark.parametrize("kind", ["refuse", "ignore", "clamp"])
def test_a_base_station_disobeys(world, kind):
    stir(world)
    world.inject(kind, "t00m", level=0.05)
    assert world.ask("reoptimize")["t00"].games[0].stuck == ("t00m",)
    assert np.array_equal(world.loop("t01").outcome.expected["t00"], world.levels[world.network.teams["t00"]])
    assert world.loop("t00").stations.failures >= 1
    world.inject("clear")
    assert world.ask("reoptimize")["t00"].games[0].stuck == ()
    assert 0.05 < max(world.level("t00m")) < 1


def test_a_base_station_is_slow(world):
    stir(world)
    world.inject("delay", "t00m", delay_s=2.5)
    game = world.ask("reoptimize")["t00"].games[0]
    assert (game.stuck, game.apply_s >= 2.5) == ((), True)


def test_a_base_station_reboots(world):
    before = world.level("t00m")
    world.inject("reboot", "t00m")
    assert world.run(10, lambda: world.level("t00m") == [1.0] * 3)
    world.run(10)
    assert world.level("t00m") == pytest.approx(before, abs=0.11)


@pytest.mark.parametrize("policy", ["bps", "cooperative"])
def test_a_cell_fails_and_its_neighbours_cover(policy):
    world = World(
        small_map(9), config={"policy": policy}, ran={"traffic": {"day_s": 0, "start_hour": 4}}
    ).settle()
    before = world.levels
    busiest = int(np.argmax((before * world.network.max_power_w).sum(axis=1)))
    world.inject("outage", world.network.cells[busiest].id)
    world.run(20)
    assert world.games(world.network.cells[busiest].team_id)[1].trigger == "outage"
    assert not np.array_equal(np.delete(world.levels, busiest, 0), np.delete(before, busiest, 0))
    assert world.ran.truth().figures.unserved_ratio <= 0.01


def test_reports_go_stale(world):
    world.blocked = lambda address: address[:2] == (REPORT, "t00")
    before = world.levels[world.network.teams["t00"]]
    world.run(15)
    assert world.said("no reports") == ["t00"]
    replies = world.ask("reoptimize")
    assert (replies["t00"].detail, replies["t01"].result) == ("stale", "done")
    assert np.array_equal(world.levels[world.network.teams["t00"]], before)
    world.blocked = lambda address: False
    world.run(5)
    assert world.loop("t00").inspector.state() == "steady"


def test_a_base_station_hears_no_leader(world):
    world.kill("t00")
    world.run(55)
    assert world.level("t00m") != [1.0] * 3
    world.run(50)
    assert world.level("t00m") == [1.0] * 3
    assert world.ran.endpoint.watchdog_trips == 1
    assert world.games("t01")[-1].trigger == "repair"


@pytest.mark.system
def test_a_plan_takes_service_away():
    """The leader's price is mis-set, so that its plan switches everything off."""
    world = World(start=False)
    reckless = LeaderConfig.model_validate({"game": {"k": 1000, "price_cap": 1e6, "max_unserved": 1}})
    for team in world.network.teams:
        world.start_leader(team, reckless if team == "t00" else None)
    world.settle()
    assert world.figures().unserved_ratio > 0.1
    world.run(10)
    assert world.figures().unserved_ratio < 0.01
    assert world.loop("t00").inspector.state() == "guarded"
    world.schedule()
    world.ask("reoptimize")
    assert not world.run(500, lambda: world.level("t00m") != [1.0] * 3)
    assert world.loop("t00").guard.rollbacks == 1


def test_state_survives_a_kill(world):
    world.ask("pin", cell_id="t00s1", level=0.0)
    world.run(70)
    history, links = world.games("t00"), len(world.loop("t00").knowledge.snapshot().keys)
    world.kill("t00")
    world.blocked = lambda address: address.channel is REPORT
    world.start_leader("t00")
    world.run(12)
    loop = world.loop("t00")
    assert world.games("t00")[: len(history)] == history
    assert loop.controls.pinned.sum() == 3
    assert len(loop.knowledge.snapshot().keys) >= 0.9 * links


def test_a_leader_with_no_memory_finds_carriers_asleep():
    world = World(config={"policy": "cooperative"}).settle()
    team, own = next((t, own) for t, own in world.network.teams.items() if (world.levels[own] == 0).any())
    world.kill(team)
    world.disks.clear()
    world.start_leader(team)
    assert world.run(20, lambda: (world.levels[own] > 0).all())
    world.settle()
    assert (world.levels[own] == 0).any()


def test_ground_that_was_empty_at_the_start_is_not_left_dark():
    radio_map = small_map(9, micros=4, tile_m=50.0)
    world = World(radio_map, config={"policy": "cooperative"}, ran={"traffic": {"day_s": 0, "start_hour": 5}})
    world.settle()
    assert (world.ran.truth().ues == 0).mean() > 0.2
    assert (world.levels == 0).mean() > 0.4
    assert world.figures().unserved_ratio == 0  # with the busy hour's UEs, on every tile


def test_the_inventory_changes(world):
    world.ask("pin", cell_id="t00m", level=0.7)
    world.map = world.map.subset(np.arange(len(world.map.ues) - 12))
    world.boot_ran()
    world.run(30)
    assert world.said("inventory changed")
    assert world.level("t00m") == [0.7] * 3
    assert {reply.result for reply in world.ask("reoptimize").values()} == {"done"}


def test_a_daemon_comes_back_to_what_another_was_told_meanwhile(world):
    first, deliver = world.leaders["t00"], world._deliver
    world._deliver = lambda node, *rest: node is first or deliver(node, *rest)
    world.freeze("t00", 40)
    second = world.start_leader("t00")
    world.run(20)
    world.ask("pin", cell_id="t00s1", level=0.0)
    world.ask("pause")
    second.alive, world.leaders["t00"] = False, first
    world.run(15)
    world._deliver = deliver
    world.run(20)
    assert (world.loop("t00").inspector.state(), world.loop("t00").controls.pinned.sum()) == ("paused", 3)


@pytest.mark.system
def test_a_stuck_cell_is_tried_again(world):
    world.ask("pin", cell_id="t00m", level=0.0)
    world.inject("refuse", "t00m", duration_s=20)
    world.ask("unpin", cell_id="t00m")
    world.run(100)
    assert world.level("t00m") == [0.0] * 3
    world.run(220)
    assert max(world.level("t00m")) > 0
