"""What the leaders say of service is what the UEs get."""

import numpy as np
import pytest

from controller.wire.control import RAN_SILENT
from ran_emulator.ran import model_ran
from tests.harness.world import World, small_map


def said_unserved(world):
    estimates = [reply.status.estimate for reply in world.ask("status").values()]
    return sum(e.ues * e.unserved_ratio for e in estimates) / sum(e.ues for e in estimates)


@pytest.fixture
def world():
    world = World(small_map(3, micros=4, tile_m=40.75)).settle()
    world.run(10)
    return world


@pytest.mark.parametrize("loss_db", [20, 30])  # full power brings all of them back, or only some
@pytest.mark.system
def test_ues_that_vanish_in_a_fade_count_and_call_power_back(world, loss_db):
    world.inject("fade", "t01m", loss_db=loss_db)
    world.run(0.1)
    lost = world.ran.truth().figures.unserved_ratio
    assert world.run(8, lambda: world.level("t01m") == [1, 1, 1])
    assert world.loop("t01").inspector.status().vanished_ues == pytest.approx(lost * world.map.ues.sum())
    for _ in range(3):
        world.run(11)
        levels = None
        while levels != (levels := world.levels.tolist()):
            world.run(4)  # a plan's effect shows only in the next reports
        truth = world.ran.truth()
        assert world.level("t01m") == [1, 1, 1]
        assert truth.figures.unserved_ratio < truth.full_power.unserved_ratio <= lost
        assert said_unserved(world) == pytest.approx(truth.figures.unserved_ratio, abs=0.002)
    world.inject("clear")
    world.run(60)
    assert said_unserved(world) == 0
    assert max(world.level("t01m")) < 1


def test_ues_that_another_team_serves_in_an_outage_are_not_said_to_be_unserved(world):
    world.inject("outage", "t01m")
    world.run(20)
    assert said_unserved(world) == pytest.approx(world.ran.truth().figures.unserved_ratio, abs=0.002)


def test_a_crowd_that_leaves_ground_empty_has_not_vanished():
    world = World(
        small_map(3, micros=4, tile_m=40.75), ran={"traffic": {"day_s": 0, "start_hour": 5}}
    ).settle()
    world.inject("crowd", "t00m", duration_s=50)
    world.run(80)
    assert (world.said("vanished"), said_unserved(world)) == ([], 0)


def test_leaders_say_that_it_is_the_ran_that_is_dead(world):
    world.ran_node.alive = False
    world.run(15)
    assert {reply.detail for reply in world.ask("status", unix_s=1.0).values()} == {RAN_SILENT}
    assert not any(loop.inspector.ran_answers() for loop in world.loops())


def test_a_reload_keeps_the_wear_and_is_in_the_history():
    world = World(small_map(3), config={"wear": {"max_changes_per_day": 5}}).settle()
    world.run(3)
    world.ask("pin", cell_id="t00m", level=0.85)
    world.run(1)
    wear = world.loop("t00").model.wear.export()
    world.reload(quiet_hours=["00:00-24:00"])
    world.run(5)
    assert world.loop("t00").model.wear.export() == wear
    assert [event.kind for event in world.ask("history")["t00"].events] == ["reload"]


def test_a_failed_cell_saves_nothing():
    world = World(small_map(3), config={"policy": "assured", "advise_only": True})
    world.inject("outage", "t00s1")
    world.run(20)
    speed = world.ask("status")["t00"].status.speed
    assert speed.consumed_w == pytest.approx(speed.full_power_consumed_w, rel=0.02)


def test_status_radiates_what_the_emulator_does():
    world = World(small_map(3), config={"policy": "assured", "advise_only": True})
    world.run(20)
    radiated_w = sum(reply.status.speed.radiated_w for reply in world.ask("status").values())
    assert radiated_w == pytest.approx(world.figures().radiated_w, rel=0.1)


def test_caution_wears_off():
    world = World(small_map(3), ran={"traffic": {"day_s": 20}}).settle()
    knowledge = world.loop("t00").knowledge
    knowledge.distrust(np.arange(len(knowledge.counted)) == 0)
    world.run(15)
    assert knowledge.snapshot().caution_db[0] == 2
    world.run(10)
    assert knowledge.snapshot().caution_db[0] == 0


def test_a_breach_ends_when_the_counters_that_showed_it_stop(monkeypatch):
    world = World(small_map(3), config={"policy": "assured", "advise_only": True}).settle()
    count = model_ran.Ran._counters_of

    def spoil(**update):
        def spoilt(*arguments):
            return [
                {c: each.model_copy(update=update) for c, each in cell.items()} for cell in count(*arguments)
            ]

        monkeypatch.setattr(model_ran.Ran, "_counters_of", spoilt)

    spoil(busy_s=100.0)
    assert world.run(30, lambda: world.loop("t00").promise.guard.broken)
    spoil(busy_s=None)
    world.run(30)
    assert not world.loop("t00").promise.guard.broken
    assert not world.ask("status")["t00"].status.speed.measured
