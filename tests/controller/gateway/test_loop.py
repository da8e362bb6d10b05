"""Unchanged leaders behind the gateway. A period lasts 90 s."""

from dataclasses import replace

import numpy as np
import pytest

from controller.model.figures import team_speeds_mbps
from controller.model.inventory import ONE_CELL
from controller.model.traffic import deliver
from controller.policies.assured import Assured
from controller.wire.topics import REPORT
from tests.harness.equipment_world import EquipmentWorld

NO_REPLAY = {"triggers": {"cooldown_s": 1e6}}


@pytest.mark.system
def test_the_first_plan_follows_the_first_period_and_leaders_go_stale_when_files_stop(tmp_path):
    world = EquipmentWorld(tmp_path, leaders=NO_REPLAY)
    before = world.figures()
    world.run(90)
    assert (world.states(), world.written) == ({"learning"}, [])
    world.run(89)
    assert world.states() == {"steady"}
    assert world.figures().consumed_w < 0.9 * before.consumed_w
    assert world.figures().unserved_ratio == 0
    assert "SHUTTINGDOWN" in [value for _, _, value in world.written]

    world.run(100)
    watts = world.gateway.watts
    assert watts["measured"] == pytest.approx(watts["modelled"], rel=0.01)
    assert watts["measured"].sum() == pytest.approx(world.figures().consumed_w, rel=0.01)
    world.deliver, plan = lambda files: None, world.levels
    world.run(160)
    assert world.states() == {"stale"}
    assert np.array_equal(world.levels, plan)


@pytest.mark.system
def test_reports_are_paired_with_the_power_of_their_own_time(tmp_path):
    world = EquipmentWorld(tmp_path, leaders=NO_REPLAY)
    world.deliver = lambda files: world.at(60, lambda: [world.drop(*file) for file in files])
    world.run(170)
    tiles = world.gateway.survey.tiles
    count = len(world.gateway.survey)
    before_db = tiles.gain_db[:count, 0].copy()
    world.run(270)  # these files straddle a plan that lowers the carriers by over 2 dB on average
    assert np.mean(10 * np.log10(world.levels[world.levels > 0])) < -2
    assert abs(np.mean(tiles.gain_db[:count, 0] - before_db)) < 0.5
    assert len(world.gateway.survey) < 1.6 * count


@pytest.mark.system
def test_the_guard_takes_two_true_periods_to_take_a_plan_back(tmp_path):
    world = EquipmentWorld(tmp_path, leaders=NO_REPLAY)
    world.run(179)
    radio = world.recorder.radio
    strength = radio.received_w(radio.network.uniform()).max(axis=(0, 2))
    gone = (radio.planned == 0) & (strength > np.median(strength[radio.planned == 0]))
    world.recorder.radio = replace(radio, ues=radio.ues * ~gone)
    world.run(175)  # one period has shown the loss, and has been sent again and again
    assert not world.said("going back")
    world.run(60)
    assert world.said("going back") == ["t00"]


def test_files_that_come_twice_or_out_of_order_count_once_and_in_order(tmp_path):
    world = EquipmentWorld(tmp_path, leaders={"advise_only": True})
    sent = {}
    world.taps.append(lambda _, to, m: to.channel is REPORT and sent.update({(m.period, m.cell_id): m}))
    world.run(100)
    held = []
    world.deliver = held.append
    world.run(180)
    for name, content in (*held[1], *held[0], *held[1]):
        world.drop(f"{len(list(tmp_path.iterdir()))}-{name}", content)
        world.run(0.5)
    world.run(10)
    assert world.gateway.totals["periods"] == 3
    assert world.gateway.totals["used"] == pytest.approx(3 * 0.9 * 4500, rel=0.05)
    ues = [
        sum(sum(m.ues.values()) for (p, _), m in sent.items() if p == period) for period in (1, 2, 3, 7, 8, 9)
    ]
    assert ues == pytest.approx([world.map.ues.sum()] * 6, rel=0.1)
    assert world.written == []


@pytest.mark.system
def test_an_enb_whose_files_are_always_late_is_waited_for_from_then_on(tmp_path):
    world = EquipmentWorld(tmp_path)
    world.deliver = lambda files: [
        world.at(60 * ("_4001_" in file[0]), lambda file=file: world.drop(*file)) for file in files
    ]
    world.run(230)
    assert (world.levels[world.network.teams["t01"]] == 1).all()
    assert (world.levels[world.network.teams["t00"]] < 1).any()
    assert world.said("too little about t01m, t01s1, t01s2")
    assert world.gateway.totals["periods"] == 1
    world.run(20)
    assert (world.gateway.totals["periods"], world.gateway.totals["late_files"]) == (2, 0)
    assert world.gateway.totals["used"] == pytest.approx(2 * 0.9 * 4500, rel=0.05)


@pytest.mark.system
def test_counters_alone_give_a_plan_that_stays_and_keeps_the_promise(tmp_path):
    world = EquipmentWorld(tmp_path, "assured")
    world.deliver = lambda files: world.drop(*files[-1])

    def speeds_mbps():
        return team_speeds_mbps(world.map, deliver(world.map, world.levels, ONE_CELL))

    promise_mbps = Assured().promise_mbps(speeds_mbps())
    full_w = world.figures().consumed_w
    world.run(380)
    assert (world.gateway.totals["periods"], world.gateway.totals["used"]) == (4, 0)
    assert world.figures().consumed_w < 0.95 * full_w  # on modelled gains, and with no standby
    assert (speeds_mbps() >= promise_mbps).all()
    assert not world.said("going back")


def test_assured_does_not_steer_by_tiles_that_reports_only_hint_at(tmp_path):
    world = EquipmentWorld(tmp_path, "assured")
    world.run(179)
    assert world.gateway.totals["used"]
    for loop in world.loops():
        awake = [set(row[row > 0]) for row in world.levels[loop.team.own]]
        assert [len(levels) for levels in awake] == [1] * len(awake)
        assert loop.knowledge.snapshot().radio.mode == "uniform-back-off"


def test_leaders_play_around_a_cell_too_little_known(tmp_path):
    world = EquipmentWorld(tmp_path)
    radio, cell = world.recorder.radio, world.network.cell_index["t00s1"]
    world.recorder.radio = replace(radio, gain=radio.gain * np.where(radio.heard == cell, 1e-6, 1))
    world.run(179)
    assert (world.levels[cell] == 1).all()
    assert (world.levels[world.network.cell_index["t00m"]] < 1).all()
    assert not world.said("did not take its level")


@pytest.mark.system
def test_a_restart_keeps_the_tiles_and_the_locks_and_a_new_leader_need_not_wait_for_files(tmp_path):
    world = EquipmentWorld(tmp_path, leaders=NO_REPLAY)
    world.run(179)
    plan, changes, tiles = world.levels, world.said("inventory changed"), world.gateway.announced.tile_ids
    assert (plan == 0).any()
    world.boot_ran()
    for path in sorted(tmp_path.iterdir()):  # the folder still holds what was used before
        world.drop(path.name, path.read_bytes())
    world.run(30)
    assert (world.said("inventory changed"), world.gateway.announced.tile_ids) == (changes, tiles)
    assert (world.gateway.totals["periods"], world.gateway.totals["late_files"]) == (1, 0)
    world.call(world.leaders["t00"], world.leaders["t00"].machine.on_stop)
    world.kill("t00")
    world.start_leader("t00")
    world.run(20)
    assert world.loop("t00").inspector.state() not in ("learning", "stale", "standby")
    for team in world.network.teams:
        world.kill(team)
    world.deliver = lambda files: None
    world.run(610)
    assert np.array_equal(world.levels, plan > 0)  # after the gap, any lock may be a person's


@pytest.mark.system
def test_measured_speed_reaches_the_guard(tmp_path):
    world = EquipmentWorld(tmp_path, "assured", leaders=NO_REPLAY)
    world.run(290)
    speed = world.ask("status")["t00"].status.speed
    assert speed.measured
    assert speed.demand_mbps == pytest.approx(0.1, rel=0.02)
    assert not world.said("promised")
    plan, count = world.levels, world.recorder._counters.count
    world.recorder._counters.count = lambda camped, *rest: count(
        camped._replace(active=20 * camped.active), *rest
    )
    world.run(130)  # the reports are as before; only the counters show that users are slow
    assert set(world.said("promised")) == set(world.network.teams)
    assert (world.levels > 0).sum() > (plan > 0).sum()


@pytest.mark.system
def test_one_team_goes_live_among_advisers(tmp_path):
    world = EquipmentWorld(tmp_path, "assured", leaders={"advise_only": True}, teams=["t01"])
    world.run(200)
    assert all(world.games(team)[-1].changes for team in world.network.teams)
    assert world.written == []
    world.start_leader("t01", world.config.model_copy(update={"advise_only": False}))
    world.run(120)
    assert world.network.teams_of(np.flatnonzero((world.levels < 1).any(axis=1))) == {"t01"}


def test_leaders_plan_under_a_ceiling_and_show_it(tmp_path):
    world = EquipmentWorld(tmp_path)
    macro = world.own[0]
    assert world.simulated.edit({macro.power: "100", world.own[1].state: "LOCKED"})
    world.run(179)
    assert world.levels[0, 0] <= 0.005
    assert world.levels[0, 1] == 0
    assert (world.states(), world.said("did not take its level")) == ({"steady"}, [])
    assert [s.ceiling for s in world.ask("status")["t00"].status.settings[:3]] == [0.005, 0, 1]


def test_assured_makes_no_plan_before_it_has_counters_and_says_so_at_once(tmp_path):
    world = EquipmentWorld(tmp_path, "assured", period_s=900)
    world.deliver = lambda files: [world.drop(*file) for file in files if "MRO" in file[0]]
    world.at(0, lambda: [world.freeze(team, 1190) for team in world.network.teams])
    world.run(1300)
    assert world.loop("t00").model.knows_gains
    assert world.ask("reoptimize", wait_s=2)["t00"].detail == "learning"
    assert world.written == []
