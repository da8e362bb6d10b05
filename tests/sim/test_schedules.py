"""A share of the seeded fault schedules, and proof that their checks can fail."""

import re

import pytest

from controller.gateway.ledger import Ledger
from controller.gateway.visit import Visitor
from controller.leader.commanding.controls import Controls
from controller.leader.commanding.lease import LeaseClient
from controller.leader.commanding.rollouts import Rollouts
from controller.leader.control_loop import ControlLoop
from controller.leader.operating.actions import Actions
from controller.leader.playing.lifecycle import Games
from controller.ran_side.endpoint import Endpoint
from controller.ran_side.sole_writer import SoleWriter
from tests.harness.world import Weather
from tests.sim.schedules import run_schedule


def slow(*seeds):
    return [pytest.param(seed, marks=pytest.mark.system) for seed in seeds]


@pytest.mark.parametrize(
    "seed", [*range(6), *slow(*range(6, 38), 292, 698)]
)  # a tile out of reach; a lost `air`
def test_promises_hold_through_a_schedule_of_faults(seed):
    assert run_schedule(seed).total() >= 1


@pytest.mark.parametrize("seed", [0, *slow(*range(1, 6))])
def test_no_work_of_an_engineer_is_undone_through_a_schedule_of_faults(seed):
    assert run_schedule(seed, devices=True)["engineer"] >= 1


def decides_on_an_old_read(monkeypatch):
    async def broken(self):
        await self._aside(self.session.lock)

    monkeypatch.setattr(Visitor, "_lock", broken)


def takes_every_lock_for_its_own(monkeypatch):
    found = Ledger.found
    monkeypatch.setattr(Ledger, "found", lambda self, each: found(self, each) | {each.state: "UNLOCKED"})


def goes_by_the_map(monkeypatch):
    found = Ledger.found
    monkeypatch.setattr(
        Ledger, "found", lambda self, each: found(self, each) | {each.power: str(each.encode(1))}
    )


def ignores_the_thresholds_found(monkeypatch):
    found = Ledger.found

    def broken(self, each):
        return found(self, each) | {each.feature.wake: "9000", each.feature.sleep: "7000"}

    monkeypatch.setattr(Ledger, "found", broken)


def forgets_who_switched_off(monkeypatch):
    monkeypatch.setattr(Ledger, "_note_switch", lambda *_: None)


def trusts_its_ledger_after_a_gap(monkeypatch):
    monkeypatch.setattr(
        Ledger, "note_gap", lambda self, own: self._watched.update(e.equipment_id for e in own)
    )


def ignores_a_full_disk(monkeypatch):
    store = Visitor._store

    async def broken(self):
        await store(self)
        return True

    monkeypatch.setattr(Visitor, "_store", broken)


def forgets_the_old_value_before_the_edit(monkeypatch):
    intend = Ledger.intend

    def broken(self, each, edits):
        intend(self, each, edits)
        for role, leaf in each.leaves.items():
            if leaf in edits:
                key = each.equipment_id, role
                self.taken[key] = self.taken[key]._replace(written=(edits[leaf],))

    monkeypatch.setattr(Ledger, "intend", broken)


def answers_no_newcomer(monkeypatch):
    say = SoleWriter._say
    monkeypatch.setattr(SoleWriter, "_say", lambda self, to=None: to or say(self))


def commands_each_trial(monkeypatch):
    on_job = Games.on_job

    def broken(self, job):
        on_job(self, job)
        if self.playing:
            self._stations.want(self.playing.levels)

    monkeypatch.setattr(Games, "on_job", broken)


def obeys_any_number(monkeypatch):
    on_command = Endpoint._on_command

    def broken(self, team, command):
        self._grants[team].seq = 0
        on_command(self, team, command)

    monkeypatch.setattr(Endpoint, "_on_command", broken)


def waits_for_ever(monkeypatch):
    monkeypatch.setattr(Games, "on_tick", lambda self, may_move: True)


def never_resumes(monkeypatch):
    monkeypatch.setattr(ControlLoop, "take_over", lambda self, saved: setattr(self, "active", True))


def shares_the_lease(monkeypatch):
    def broken(self, air, lease_s):
        self.token, self._until_s = self.token or (air.lease and "mine"), float("inf")

    monkeypatch.setattr(LeaseClient, "hear", broken)


def obeys_only_live_requests(monkeypatch):
    monkeypatch.setattr(ControlLoop, "_on_orders", lambda self, orders: None)


def misses_a_resume_while_away(monkeypatch):
    on_orders = ControlLoop._on_orders
    monkeypatch.setattr(
        ControlLoop,
        "_on_orders",
        lambda self, orders: on_orders(self, [o for o in orders if o.action != "resume"]),
    )


def advisers_keep_the_lease(monkeypatch):
    on_lease = Endpoint._on_lease

    def broken(self, team, lease):
        self._grants[team].advising = False
        on_lease(self, team, lease)

    monkeypatch.setattr(Endpoint, "_on_lease", broken)
    monkeypatch.setattr(LeaseClient, "on_rival", lambda *_: None)


def pins_in_a_pause(monkeypatch):
    obey = Actions.obey

    def broken(self, replan=True):
        obey(self, replan)
        if self._controls.deferred.any():
            self._controls.deferred[:] = False
            self._rollouts.impose(self._stations.wanted)

    monkeypatch.setattr(Actions, "obey", broken)


def rolls_back_onto_waiting_pins(monkeypatch):
    def broken(self, levels, hold):
        controls = self._controls
        controls.hold, controls.plan, controls.deferred[:] = hold, controls.greatest, False
        self.impose(controls.plan)

    monkeypatch.setattr(Rollouts, "roll_back", broken)


def rolls_back_from_full_power(monkeypatch):
    roll_back = Rollouts.roll_back

    def broken(self, levels, hold):
        previous = self._controls.previous if self._controls.previous is not None else self._controls.plan
        roll_back(self, levels, hold)
        self._controls.previous = previous

    monkeypatch.setattr(Rollouts, "roll_back", broken)


def ignores_limits_in_quiet_hours(monkeypatch):
    hands_off = Controls.hands_off.fget
    monkeypatch.setattr(Controls, "hands_off", property(lambda self: hands_off(self) or self.quiet))


DEFECTS = [
    (decides_on_an_old_read, "an engineer's", 1),
    (takes_every_lock_for_its_own, "an engineer's lock was lifted", 0),
    (goes_by_the_map, "an engineer's power was raised", 0),
    (ignores_the_thresholds_found, "an engineer's threshold was raised", 4),
    (forgets_who_switched_off, "an engineer's switch was turned", 54),
    (trusts_its_ledger_after_a_gap, "an engineer's lock was lifted", 77),
    (ignores_a_full_disk, "the gateway took before it noted", 3),
    (forgets_the_old_value_before_the_edit, "the gateway forgot what it took", 11),
    (answers_no_newcomer, "a second gateway spoke", 4),
    (commands_each_trial, "a trial level was commanded", 0),
    (obeys_any_number, "an older command was applied", 0),
    (waits_for_ever, "a game did not end", 8),
    (never_resumes, "service did not come back", 9),
    (shares_the_lease, "two daemons commanded one team", 11),
    (obeys_only_live_requests, "the operator's word did not hold: the hold on", 2),
    (misses_a_resume_while_away, "an old hold came back", 3),
    (advisers_keep_the_lease, "the operator's word did not hold: t0. is not led", 13),
    (pins_in_a_pause, "a pin went on air", 3),
    (rolls_back_onto_waiting_pins, "a rollback to full lowered a level", 4),
    (rolls_back_from_full_power, "the operator's word did not hold: t0. is not at full power", 74),
    (ignores_limits_in_quiet_hours, "the operator's word did not hold: a limit is breached", 4),
]


def first_seed_that_catches(defect, complaint, first_seed):
    for seed in range(first_seed, first_seed + 300):
        try:
            weather = Weather(repeat=0.5, straggle=0.15) if defect is obeys_any_number else None
            run_schedule(seed, weather, devices="engineer" in complaint or "gateway" in complaint)
        except AssertionError as error:
            if re.match(complaint, str(error)):
                return seed
    return None


@pytest.mark.system
@pytest.mark.parametrize(("defect", "complaint", "first_seed"), DEFECTS)
def test_a_defect_made_on_purpose_is_caught(monkeypatch, defect, complaint, first_seed):
    """The search starts at a seed that has caught it before, only to save time."""
    defect(monkeypatch)
    assert first_seed_that_catches(defect, complaint, first_seed) is not None
