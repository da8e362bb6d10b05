"""Leaders with base stations that wake carriers by themselves, and with a model that is wrong."""

import numpy as np
import pytest

from controller.daemons.leaders import leader_metrics
from controller.wire.ran import Command, Inventory, Tiles
from controller.wire.topics import REPORT
from tests.harness.assured_world import Altered, assured, scaled, speeds
from tests.harness.promises import watch
from tests.harness.world import World, small_map

STANDBY = {"stations": {"standby": True}}


def unseen_crowd(world):
    """Reports are held up, so only the base stations know of it. Returns what they woke."""
    before = world.levels
    world.blocked = lambda address: address.channel is REPORT
    world.inject("crowd", "t00m", ues=400, radius_m=150)
    world.run(3)
    assert world.ran.stations.wakes
    return world.levels > before


def exported(world, name):
    """By the values of its labels, for the first team."""
    out = leader_metrics.Families(leader_metrics.METRICS)
    leader_metrics._team(out, world.loop("t00"))
    samples = (sample for family in out.all() for sample in family.samples if sample.name == name)
    return {" ".join(sample.labels.values()): sample.value for sample in samples}


def commands_of(world):
    sent = []
    world.taps.append(lambda _, address, message: isinstance(message, Command) and sent.append(message))
    return sent


def on_standby(world):
    return world.ran.stations.standby.level > 0


def test_all_that_sleeps_is_on_standby_but_not_what_the_operator_put_to_sleep():
    world = assured(scaled(0.2), ran=STANDBY, limits=[{"cell": "t01s1", "greatest": 0}])
    limited = np.array([cell.id == "t01s1" for cell in world.network.cells])[:, None]
    assert (world.levels == 0).sum() > 8
    assert np.array_equal(on_standby(world), (world.levels == 0) & ~limited)
    cell, carrier = np.argwhere(on_standby(world))[0]
    names = {"cell_id": world.network.cells[cell].id, "carrier_id": world.network.carriers[carrier].id}
    world.ask("pin", level=0, **names)
    assert not on_standby(world)[cell, carrier]
    world.ask("rollback", to="full")
    assert not on_standby(world).any()


@pytest.mark.parametrize(("policy", "ran"), [("assured", {}), ("bps", {**STANDBY, "demand_mbps": 0.1})])
def test_no_standby_is_sent_unless_it_is_offered_and_the_policy_has_a_promise(policy, ran):
    world = World(scaled(0.2), config={"policy": policy}, ran=ran)
    sent = commands_of(world)
    assert (world.settle().levels == 0).any()
    assert [command.standby for command in sent] == [None] * len(sent)


@pytest.mark.system
def test_a_wake_is_no_fault_and_is_not_fought_while_the_crowd_stays():
    world = assured(scaled(0.2), ran=STANDBY)
    before = world.levels
    woken = unseen_crowd(world)
    told = [s for reply in world.ask("status").values() for s in reply.status.settings]
    assert sum(s.woken for s in told) >= woken.sum() > 0
    wakes = world.ran.stations.wakes
    assert {reply.result for reply in world.ask("reoptimize").values()} == {"done"}
    assert (world.levels[woken] > 0).all()
    assert world.ran.stations.wakes == wakes
    world.blocked = lambda _: False
    world.run(45)
    assert not any(loop.stations.failures for loop in world.loops())
    assert "repair" not in {game.trigger for team in world.leaders for game in world.games(team)}
    wakes = world.ran.stations.wakes
    assert watch(world, 20).kept.min() >= 0.95
    assert world.ran.stations.wakes == wakes
    world.inject("clear")
    world.run(60)
    assert (world.levels > 0).sum() <= (before > 0).sum() + 1


def test_a_new_leader_puts_what_it_finds_asleep_on_standby():
    world = assured(scaled(0.2))
    world.ran_settings = world.ran_settings.model_validate(world.ran_settings.model_dump() | STANDBY)
    levels = world.levels
    world.boot_ran()
    world.ran.stations.levels[:] = levels
    world.run(3)
    assert np.array_equal(on_standby(world), world.levels == 0)
    assert on_standby(world).any()


@pytest.mark.system
def test_leaders_find_each_cells_efficiency_and_how_late_their_reports_are():
    field = {"field": {"enabled": True}, "traffic": {"day_s": 1440}, "reports": {"period_s": 5}}
    world = World(small_map(3), config={"policy": "assured"}, ran=field).settle(120)
    world.run(240)
    for loop in world.loops():
        traffic = loop.model.traffic
        true = world.map.efficiency[loop.team.own] * 0.48 / 0.6
        assert traffic.fit.efficiency[0] == pytest.approx(true[0], rel=0.1)
        assert traffic.counted.late_s == pytest.approx(25, abs=5)
    assert world.ran.score.figures()["kept_ratio"] >= 0.99


def test_on_modelled_gains_cells_fall_in_step_and_every_cell_keeps_a_carrier():
    def doubted(message):
        return message.model_copy(update={"gain_error_db": 4}) if isinstance(message, Tiles) else message

    world = assured(scaled(0.1), doubted, STANDBY)
    levels = world.levels
    assert levels.any(axis=1).all()
    assert (levels == 0).mean() > 0.5
    assert all(len(set(row[row > 0])) == 1 for row in levels)
    assert watch(world, 2).kept.min() >= 1


def cycling(message):
    return message.model_copy(update={"sleeps_again": True}) if isinstance(message, Inventory) else message


def test_equipment_that_sleeps_again_by_itself_is_never_told_to_stay_awake():
    world = assured(scaled(0.2), cycling, STANDBY)
    sent = commands_of(world)
    woken = unseen_crowd(world)
    world.ran.stations.levels[woken] = 0
    world.run(2)
    assert not sent
    assert not world.levels[woken].any()


def test_a_carrier_that_cycles_goes_on_standby_without_first_falling_below_its_cell():
    world = Altered(cycling, scaled(0.2), config={"policy": "assured"}, ran=STANDBY)
    sent = commands_of(world)
    world.settle()
    resting = [
        (cell, carrier)
        for last in sent[-10:]
        for cell, wakes in (last.standby or {}).items()
        for carrier in wakes
    ]
    told = {each.levels[cell][carrier] for each in sent for cell, carrier in resting if cell in each.levels}
    assert told - {1} == {0}


def test_a_woken_carrier_that_cycles_is_given_a_new_threshold():
    world = assured(scaled(0.2), cycling, STANDBY)
    woken = unseen_crowd(world)
    for loop in world.loops():
        wakes = loop.stations.wakes
        loads = np.where(wakes.woken > 0, 0.01, wakes.sent.wake_at_load)
        wakes.plan(wakes.sent._replace(wake_at_load=loads), judged=wakes.understood)
    world.run(1)
    assert (world.ran.stations.standby.wake_at_load[woken] == 0.01).all()


def test_old_traffic_is_not_called_slow_on_carriers_that_have_since_gone_back_to_sleep():
    world = assured(scaled(0.2), cycling, STANDBY)
    woken = unseen_crowd(world)
    world.blocked = lambda _: False
    loop = world.loop("t00")
    loop.controls.hold = "guarded"  # or a game would answer the crowd
    world.run(3)
    meter = loop.model.meter
    asleep = world.levels * ~woken
    meter.read([radio for _, radio in loop.neighbours.digests.values()], asleep)
    assert meter.modelled_mbps > 1.2 * meter.modelled_at(asleep)


@pytest.mark.parametrize(("cell", "loss_db"), [("t00m", 35), ("t02m", 50)])
@pytest.mark.system
def test_after_a_deep_fade_a_slow_team_is_never_said_to_keep_its_promise(cell, loss_db):
    world = assured(scaled(0.6))
    assert all(speed.kept and speed.confidence > 0.9 for speed in speeds(world))
    world.run(9)
    world.inject("fade", cell, loss_db=loss_db)
    world.run(2)
    own = int(cell[1:3])
    slow = []
    for _ in range(8):
        world.run(2)
        if world.ran.truth().team_mbps[own] < 5:
            slow.append(world.loop(cell[:3]).model.meter.reading.kept)
    assert slow
    assert not any(slow)


def test_a_dry_run_tells_its_whole_plan_and_the_speeds():
    world = assured(scaled(0.2), advise_only=True)
    truth = world.ran.truth()
    for team, reply in world.ask("reoptimize", dry_run=True).items():
        (game,) = reply.games
        assert all(game.levels[c.cell_id][c.carrier_id] == c.after for c in game.changes)
        assert game.before.user_mbps == pytest.approx(truth.team_mbps[int(team[1:])], rel=0.15)
        assert 10 < game.after.user_mbps < game.before.user_mbps


@pytest.mark.system
def test_advisers_count_what_their_plans_would_have_saved():
    radio = scaled(0.2)
    led, advised = assured(radio), assured(radio, advise_only=True)
    kwh = []
    for world, name in ((led, "saved_kwh"), (advised, "advised_kwh")):
        world.run(4)
        before = sum(getattr(speed, name) for speed in speeds(world))
        world.run(40)
        kwh.append(sum(getattr(speed, name) for speed in speeds(world)) - before)
    assert kwh[1] == pytest.approx(kwh[0], rel=0.15)
    assert kwh[0] > 0
    assert [speed.saved_kwh for speed in speeds(advised)] == pytest.approx([0] * 3, abs=1e-5)
    assert {speed.advised_kwh for speed in speeds(led)} == {None}
    joules = 3.6e6 * speeds(advised)[0].advised_kwh  # the metric may be a period older
    assert exported(advised, "bps_energy_advised_joules") == {"t00": pytest.approx(joules, rel=0.05)}


def test_carriers_on_standby_are_exported_as_asleep_or_woken():
    world = assured(scaled(0.2), ran=STANDBY)
    own = world.network.teams["t00"]
    asleep = (world.levels[own] == 0).sum()
    woken = unseen_crowd(world)[own].sum()
    assert exported(world, "bps_standby_carriers") == {"t00 asleep": asleep - woken, "t00 woken": woken}
