"""What the operator can ask of the leaders."""

import numpy as np
import pytest

from controller.wire.codec import encode
from controller.wire.topics import COMMAND, REPORT, REQUEST, Address
from tests.harness.world import World


@pytest.fixture
def world():
    return World().settle()


def results(replies):
    return {reply.result for reply in replies.values()}


def test_a_dry_run_shows_what_a_real_one_then_does(world):
    world.inject("crowd", "t00m", ues=1500)
    world.run(10)
    before = world.levels
    advice = {team: reply.games[0] for team, reply in world.ask("reoptimize", dry_run=True).items()}
    assert np.array_equal(world.levels, before)
    assert any(game.changes for game in advice.values())
    real = world.ask("reoptimize")
    assert {t: g.changes for t, g in advice.items()} == {t: r.games[0].changes for t, r in real.items()}
    assert sum(game.after.radiated_w for game in advice.values()) == pytest.approx(world.figures().radiated_w)


def test_advise_only_leaders_play_but_never_command():
    world, channels = World(config={"advise_only": True}), set()
    world.taps.append(lambda node, address, _: channels.add(address.channel))
    world.settle()
    assert world.games("t00")[0].changes
    assert results(world.ask("rollback", to="full")) == {"failed"}
    world.ask("pin", cell_id="t00m", level=0.2)
    assert results(world.ask("reoptimize")) == {"done"}
    world.run(100)
    assert COMMAND not in channels
    assert len(world.games("t01")) <= 3


def test_only_the_teams_named_move(world):
    world.ask("rollback", to="full")
    world.ask("resume", teams=("t00",))
    assert set(world.ask("reoptimize", teams=("t00",))) == {"t00"}
    own = world.network.teams["t00"]
    assert (world.levels[own] < 1).any()
    assert (np.delete(world.levels, own, axis=0) == 1).all()


def test_a_pause_holds_through_traffic_and_a_restart_and_resume_catches_up(world):
    assert results(world.ask("pause")) == {"done"}
    before = world.levels
    world.inject("crowd", "t00m", ues=1500)
    world.kill("t00")
    world.start_leader("t00")
    world.run(80)
    assert {reply.detail for reply in world.ask("reoptimize").values()} == {"paused"}
    status = world.ask("status")["t00"].status
    assert (status.state, status.estimate.ues > 1000) == ("paused", True)
    assert np.array_equal(world.levels, before)
    world.ask("resume")
    world.run(5)
    assert not np.array_equal(world.levels, before)


def test_a_pin_goes_on_air_and_the_game_plays_around_it(world):
    before = world.levels
    assert results(world.ask("pin", cell_id="t00m", carrier_id="cc3", level=0.85)) == {"done"}
    world.ask("reoptimize")
    assert world.level("t00m")[2] == 0.85
    assert (world.levels != before).sum() > 1
    world.ask("unpin", cell_id="t00m")
    world.run(5)
    assert world.level("t00m")[2] != 0.85
    assert "no carrier 'cc9'" in world.ask("pin", cell_id="t00m", carrier_id="cc9", level=1.0)["t00"].detail


@pytest.mark.system
def test_a_rollback_restores_the_previous_plan_and_holds_until_resumed(world):
    first = world.levels
    world.inject("crowd", "t00m", ues=1500)
    world.run(50)
    assert not np.array_equal(world.levels, first)
    world.ask("reoptimize")
    previous = np.concatenate([loop.controls.previous for loop in world.loops()])
    assert results(world.ask("rollback")) == {"done"}
    assert np.array_equal(world.levels, previous)
    world.inject("reboot", "t00m")
    world.schedule()
    world.run(100)
    assert np.array_equal(world.levels, previous)
    world.ask("rollback", to="full")
    assert (world.levels == 1).all()
    world.ask("resume")
    world.run(5)
    assert world.levels.mean() < 0.7


def test_a_repeated_request_is_not_done_twice(world):
    pause = world.send("pause")
    world.run(1)
    world.ask("resume")
    world.publish(Address(REQUEST), encode(pause))
    world.run(5)
    assert world.loop("t00").inspector.state() == "steady"


def test_limits_bind_games_pins_and_rollbacks():
    limits = [
        {"cell": "t00m", "least": 0.6, "greatest": 0.7},
        {"cell": "t01s1", "carrier": "cc1", "greatest": 0},
    ]
    world = World(config={"limits": limits}).settle()
    assert set(world.level("t00m")) <= {0.6, 0.7}
    assert world.level("t01s1")[0] == 0
    assert "outside the limits" in world.ask("pin", cell_id="t00m", level=1.0)["t00"].detail
    world.ask("rollback", to="full")
    assert world.level("t00m") == [0.7] * 3


def test_nothing_changes_in_quiet_hours_and_the_game_follows_them():
    world = World(config={"quiet_hours": ["16:00-17:02"], "timezone": "Asia/Tokyo"})  # it is 17:00 there
    world.run(30)
    assert world.loop("t00").inspector.state() == "quiet-hours"
    assert "not on air" in world.ask("pin", cell_id="t00m", level=0.3)["t00"].detail
    world.run(80)
    assert (world.levels == 1).all()
    world.run(20)
    assert world.level("t00m") == [0.3] * 3


@pytest.mark.parametrize("policy", ["bps", "cooperative"])
def test_explain_shows_that_the_level_on_air_beats_its_neighbours(policy):
    world = World(config={"policy": policy}).settle()
    options = world.ask("explain", cell_id="t00m")["t00"].options
    assert [option.level for option in options if option.on_air] == world.level("t00m")
    for carrier in ("cc1", "cc2", "cc3"):
        payoffs = {o.level: o.payoff for o in options if o.carrier_id == carrier}
        on_air = next(o.payoff for o in options if o.carrier_id == carrier and o.on_air)
        assert len(payoffs) >= 2
        assert on_air >= max(payoffs.values()) - (1e-9 if policy == "bps" else world.config.game.min_gain)


def test_a_rollback_after_an_outage_does_not_switch_the_recovered_cell_off(world):
    world.inject("reboot", "t00m")
    world.run(12)
    world.ask("rollback")
    assert min(world.level("t00m")) > 0


@pytest.mark.system
def test_a_pin_is_done_only_once_it_is_on_air(world):
    world.inject("ignore", "t00m")
    world.at(0.5, lambda: world.send("reoptimize"))
    assert world.ask("pin", cell_id="t00m", level=0.9)["t00"].result == "failed"
    world.inject("clear")
    world.run(320)
    assert world.level("t00m") == [0.9] * 3


def test_pins_come_and_go_while_a_rollback_holds(world):
    world.ask("rollback", to="full")
    world.ask("pin", cell_id="t00m", level=0.0)
    assert world.level("t00m") == [0.0] * 3
    world.ask("unpin", cell_id="t00m")
    assert world.level("t00m") == [1.0] * 3


def test_a_pin_outlasts_a_reboot_though_no_game_can_be_played(world):
    world.ask("pin", cell_id="t00m", level=0.0)
    world.blocked = lambda address: address.channel is REPORT
    world.run(15)
    world.inject("reboot", "t00m")
    world.run(10)
    assert world.level("t00m") == [0.0] * 3


def test_advise_only_leaders_do_not_arm_the_watchdog():
    world = World(config={"advise_only": True})
    world.ran.stations.levels *= 0.4
    world.settle()
    for team in world.leaders:
        world.kill(team)
    world.run(100)
    assert (world.levels == 0.4).all()
