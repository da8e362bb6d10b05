"""The leaders' game, and what starts it."""

import numpy as np
import pytest

from controller.game.planner import new_players, play
from controller.wire.topics import COMMAND, QUIET, TURN
from tests.harness.world import Weather, World, small_map


def offline_plan(world):
    """What the planner makes of the very views that the leaders last played from."""
    views = {loop.team.id: loop.games.last.turns.view for loop in world.loops()}
    policy = world.policy(world.config.game, world.attachment)
    return play(
        world.network, new_players(views, policy), policy.phases(world.network), policy.rules.max_rounds
    )


def triggers(world, since=1):
    return {game.trigger for team in world.leaders for game in world.games(team)[since:]}


@pytest.mark.parametrize("policy", ["bps", "cooperative"])
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.system
def test_leaders_and_planner_agree_whatever_the_timing(policy, seed):
    timing = {"patience_s": 60, "game_timeout_s": 5000}
    world = World(small_map(12, seed), seed, {"policy": policy, "timing": timing, "guard": {"max_loss": 1}})
    world.run(6.5)
    lossy, deliver = Weather(loss=0.04 * (seed % 2), repeat=0.3, delay_s=0.05 * seed), world._deliver

    def deliver_turns_badly(node, address, *rest):
        world.weather = lossy if address.channel in (TURN, QUIET) else Weather()
        deliver(node, address, *rest)

    world._deliver = deliver_turns_badly
    world.settle(2000)
    expected = offline_plan(world)
    assert np.array_equal(world.levels, expected.levels)
    assert {t: world.games(t)[-1].regret for t in world.leaders} == {
        t: max(s.regrets) for t, s in expected.players.items()
    }


def test_without_quiet_messages_play_runs_to_the_round_limit_and_the_same_plan():
    plans, turns = [], []
    for blocked in (False, True):
        world = World(small_map(12))
        world.blocked = lambda address, blocked=blocked: blocked and address.channel is QUIET
        world.settle()
        assert np.array_equal(world.levels, offline_plan(world).levels)
        plans.append(world.levels)
        turns.append(sum(node.received[TURN.pattern] for node in world.nodes))
    assert turns[1] > 1.5 * turns[0]


@pytest.mark.system
def test_no_leader_follows_every_team_or_hears_anothers_reports():
    world = World(small_map(57, micros=1)).settle()
    for team, node in world.leaders.items():
        topics = node.machine.mail.subscriptions
        assert {a.team for a in topics if a.channel.pattern.endswith("report")} == {team}
        followed = {a.team for a in topics if a.channel is TURN}
        assert None not in followed
        assert len(followed) < 40


@pytest.mark.parametrize("policy", ["bps", "cooperative"])
@pytest.mark.system
def test_steady_traffic_starts_no_game_and_changes_nothing(policy):
    world = World(config={"policy": policy}).settle()
    levels = world.levels
    world.run(200)
    assert all(len(world.games(team)) == 1 for team in world.leaders)
    assert np.array_equal(world.levels, levels)


@pytest.mark.system
def test_under_noise_cooperative_games_change_few_levels():
    world = World(small_map(21, micros=4, tile_m=50.0), config={"policy": "cooperative"}).settle()
    for _ in range(4):
        world.run(30)
        before = world.levels
        world.ask("reoptimize")
        assert (world.levels != before).mean() < 0.02


@pytest.mark.system
def test_a_crowd_that_stays_starts_one_game_and_one_that_passes_none():
    world = World().settle()
    world.run(40)
    world.inject("crowd", "t00m", duration_s=5)
    world.run(40)
    assert not triggers(world)
    before = world.levels
    world.inject("crowd", "t00m", ues=1500)
    world.run(25)
    assert triggers(world) == {"traffic"}
    assert len(world.games("t00")) == 2
    assert not np.array_equal(world.levels, before)


@pytest.mark.system
def test_the_cool_down_holds_a_traffic_game_back():
    world = World(config={"triggers": {"cooldown_s": 100}}).settle()
    world.inject("crowd", "t00m")
    world.run(90)
    assert not triggers(world)
    world.run(20)
    assert triggers(world) == {"traffic"}


def test_a_change_in_propagation_starts_a_game():
    world = World().settle()
    world.run(20)
    world.inject("fade", "t00m", loss_db=6)
    world.run(50)
    assert "propagation" in triggers(world)


def test_triggers_that_overlap_make_one_game():
    world = World().settle()
    world.run(40)
    world.weather = Weather(delay_s=0.05)
    world.schedule()
    first, second = world.send("reoptimize"), world.send("reoptimize")
    world.at(0.3, world.schedule)
    world.run(20)
    assert all(len(world.games(team)) == 2 for team in world.leaders)
    for request in (first, second):
        assert [reply.result for reply in world.replies[request.id].values()] == ["done"] * 6


@pytest.mark.parametrize("policy", ["bps", "cooperative"])
def test_carriers_wake_before_others_sleep(policy):
    world = World(config={"policy": policy}).settle()
    world.run(15)
    world.ask("pin", cell_id="t00m", level=0.0)
    world.ask("pin", cell_id="t01m", level=1.0)
    world.run(5)
    world.ask("pause")
    for cell in ("t00m", "t01m"):
        world.ask("unpin", cell_id=cell)
    world.loop("t00").controls.least[0] = 0.2
    before, states = world.levels, []
    world.inject("delay", "t00m", delay_s=2)
    world.after_event.append(lambda node: states.append(world.levels))
    world.ask("resume")
    world.run(10)
    after = world.levels
    macro = world.network.cell_index["t00m"]
    relying = [d.team.own for d in world.loops() if d.team.id == "t00" or "t00" in d.outcome.expected]
    assert (after[macro] > before[macro]).all()
    assert (after < before)[world.network.teams["t01"]].any()
    for levels in states:
        if (levels < before)[np.concatenate(relying)].any():
            assert (levels[macro] >= after[macro]).all()


def test_nothing_is_commanded_until_play_has_ended():
    world, sent = World(), []
    world.taps.append(lambda node, address, _: sent.append((address.team, address.channel)))
    world.settle()
    for team in world.leaders:
        mine = [channel for sender, channel in sent if sender == team and channel in (TURN, COMMAND)]
        assert mine.count(COMMAND) == 1
        assert mine[-1] is COMMAND
