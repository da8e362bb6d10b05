"""The graceful way on air, against base stations whose carriers take a while to drain."""

import math
from itertools import pairwise

import numpy as np
import pytest

from controller.leader.commanding.rollout import steps_down
from controller.policies.cooperative import Cooperative
from controller.wire.levels import team_levels
from controller.wire.ran import Inventory
from controller.wire.topics import COMMAND
from ran_emulator.ran import model_ran
from ran_emulator.ran.emulated_stations import EmulatedStations
from tests.harness.world import World, small_map
from tests.sim.schedules import run_schedule


class Draining(EmulatedStations):
    drain_s = 10.0

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.empty_at_s = np.full(self.levels.shape, math.inf)

    def order(self, cells, levels):
        self.draining[cells], self.empty_at_s[cells] = False, math.inf
        super().order(cells, levels)

    def drain(self, cells, levels):
        leaving = (levels == 0) & (self.levels[cells] > 0)
        due_s = np.minimum(self.empty_at_s[cells], self._mail.now_s + self.drain_s)
        self.order(cells, np.where(leaving, self.levels[cells], levels))
        self.draining[cells], self.empty_at_s[cells] = leaving, np.where(leaving, due_s, math.inf)

    def on_tick(self):
        super().on_tick()
        empty = self.draining & (self.empty_at_s <= self._mail.now_s)
        self.levels[empty], self.draining[empty], self.empty_at_s[empty] = 0.0, False, math.inf


@pytest.fixture(autouse=True)
def draining_stations(monkeypatch):
    monkeypatch.setattr(model_ran, "EmulatedStations", Draining)


def graceful_world(policy="cooperative", **graceful):
    world = World(small_map(3), config={"policy": policy, "graceful": {"enabled": True} | graceful})
    world.commands = []  # to team t00: when, the levels, and whether to drain

    def note(_, address, message):
        if address.channel is COMMAND and address.team == "t00":
            levels = team_levels(world.network, "t00", message.levels)
            world.commands.append((world.now, levels, bool(message.drain)))

    world.taps.append(note)
    return world


def descending(world):
    assert world.run(60, lambda: world.levels.min() < 1 and all(d.outcome.descending for d in world.loops()))
    return world


def test_steps_are_even_in_decibels_and_sleep_comes_last():
    steps = steps_down(np.array([1.0, 1.0, 0.1, 0.0]), np.array([0.5, 0.0, 0.8, 0.0]), 5, (0, 0.1, 1))
    expected = [[0.5, 0.3162, 0.8, 0], [0.5, 0.1, 0.8, 0], [0.5, 0, 0.8, 0]]
    assert np.array(steps) == pytest.approx(np.array(expected), abs=1e-4)


def test_no_step_is_too_near_a_plans_level_for_read_back_to_tell():
    steps = steps_down(np.array([1.0, 0.4]), np.array([0.1, 0.1]), 2, (0, 0.1, 0.4, 1))
    assert (steps[1][0], steps[2][1], len(steps)) == (0.4, 0.1, 5)


def test_a_plan_falls_in_steps_then_drains_and_is_the_same_plan():
    world = graceful_world().settle()
    assert np.array_equal(world.levels, graceful_world(enabled=False).settle().levels)
    assert (world.levels == 0).any()
    changes = [(0.0, np.ones((3, 3)), True)]
    for command in world.commands:
        if not np.array_equal(command[1], changes[-1][1]):
            changes.append(command)
    for (then_s, before, _), (now_s, after, drain) in pairwise(changes):
        assert now_s - then_s >= 1
        assert np.where(after > 0, after >= 0.63 * before - 0.005, drain & (before <= 0.1)).all()
    (game,) = world.games("t00")
    assert (game.stuck, game.outcome) == ((), "converged")
    assert game.apply_s > Draining.drain_s


@pytest.mark.parametrize(
    ("policy_asks", "ran_asks", "enabled", "graceful"),
    [
        (False, False, None, False),
        (True, False, None, True),
        (False, True, None, True),
        (True, True, False, False),
    ],
)
def test_the_policy_or_the_ran_asks_for_it_and_a_setting_overrides(
    monkeypatch, policy_asks, ran_asks, enabled, graceful
):
    monkeypatch.setattr(Cooperative, "graceful", policy_asks)
    monkeypatch.setattr(model_ran, "Inventory", lambda **fields: Inventory(**fields | {"graceful": ran_asks}))
    assert any(drain for _, _, drain in graceful_world(enabled=enabled).settle().commands) == graceful


def test_a_drain_that_never_ends_is_cut_off(monkeypatch):
    monkeypatch.setattr(Draining, "drain_s", 1e9)
    world = graceful_world().settle(150)
    assert (world.levels == 0).any()
    assert not world.commands[-1][2]
    assert [len(world.games(team)) for team in world.network.teams] == [1, 1, 1]


def test_a_rollback_partway_down_is_immediate():
    world = descending(graceful_world(step_s=20))
    world.send("rollback")
    world.run(0.1)
    assert (world.levels == 1).all()


def test_a_rollback_lowers_at_once_too():
    world = graceful_world().settle()
    first = world.levels
    world.inject("crowd", "t00m", ues=3000)
    world.run(80)
    assert ((world.levels > 0) & (first == 0)).any()
    world.send("rollback")
    world.run(2)
    assert np.array_equal(world.levels, first)


def test_a_crowd_is_answered_as_soon_during_a_slow_fall_as_after_an_abrupt_one():
    def answered_after_s(world):
        world.run(60, lambda: world.levels.min() < 1)
        began_s = world.now
        world.inject("crowd", "t00m", ues=3000)
        assert world.run(100, lambda: world.loop("t00").calls.number > 1)
        return world.now - began_s

    slow = graceful_world(step_s=100)
    assert answered_after_s(slow) <= answered_after_s(graceful_world(enabled=False)) + 1
    assert not slow.games("t00")


def test_a_fall_goes_on_through_a_game_that_another_team_calls():
    world = descending(graceful_world(step_s=5))
    loop = world.loop("t00")
    target = loop.rollouts.plan.target
    world.loop("t01").triggers.add("schedule")
    assert world.run(5, lambda: loop.games.playing)
    assert loop.rollouts.override.target is target
    assert loop.games.playing.view.on_air is target
    assert [game.outcome for game in world.games("t00")] == ["converged"]
    assert world.run(120, lambda: len(world.games("t00")) == 2)
    assert np.allclose(loop.stations.applied, loop.controls.plan)


def test_a_raise_does_not_wait_for_a_drain_or_restart_it(monkeypatch):
    monkeypatch.setattr(Draining, "drain_s", 25.0)
    world = graceful_world()
    stations = world.ran.stations
    assert world.run(60, lambda: stations.draining[:3].any())
    due_s, low = stations.empty_at_s[:3].min(), np.argwhere((world.levels < 1) & ~stations.draining)[0]
    world.send(
        "pin", cell_id=world.network.cells[low[0]].id, carrier_id=world.network.carriers[low[1]].id, level=1
    )
    world.run(3)
    assert world.levels[tuple(low)] == 1
    assert stations.empty_at_s[:3].min() == due_s


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.system
def test_promises_hold_through_a_schedule_of_faults(seed):
    assert run_schedule(seed, graceful=True).total() >= 1
