"""Changes that need no game: the operator's pins and rollbacks, and the guard's own."""

import numpy as np

from controller.leader.guard import Watch
from controller.leader.rollout import Rollout
from controller.leader.saved import Hold
from controller.leader.stations import differs
from controller.leader.team import Team
from controller.model.arrays import Floats

# Neighbours roll back at the same moment; this lets their carriers wake before ours sleep.
_DWELL_S = 1.0


class Safety:
    def __init__(self, team: Team) -> None:
        self._team, self._mail = team, team.mail
        self.rollout: Rollout | None = None
        self.guard_rollbacks = 0
        self.watch: Watch | None = None
        self._baseline: Watch | None = None
        self._plan = "", 0
        self._guarded_s: float | None = None

    @property
    def busy(self) -> bool:
        return self.rollout is not None

    def impose(self, levels: Floats, dwell_s: float = 0.0) -> None:
        self._team.stations.forgive()
        self.rollout = Rollout(self._team, self._team.controls.allowed(levels), {}, dwell_s)

    def roll_back(self, levels: Floats | None, hold: Hold) -> None:
        """To `levels`, or with None to full power; and stay there."""
        team, controls = self._team, self._team.controls
        controls.hold, controls.plan, self._guarded_s = (
            hold,
            controls.greatest if levels is None else levels,
            None,
        )
        self.impose(controls.plan, _DWELL_S)
        team.save_control(first=True)

    def uphold(self) -> None:
        """Between changes, keep pins, limits and any rollback on air, whatever a reboot or a restart did."""
        controls, stations = self._team.controls, self._team.stations
        if controls.hold or controls.constrained:
            held = controls.plan if controls.hold else None
            due = controls.allowed(stations.wanted if held is None else held)
            if (differs(due, stations.wanted) & ~stations.fixed).any():
                self.rollout = Rollout(self._team, due, {})

    def yield_to_game(self) -> None:
        """A game that the team may move in honours the same pins."""
        self.rollout = None

    def advance(self) -> None:
        if rollout := self.rollout:
            rollout.advance()
            if rollout.confirmed or rollout.failure:
                self.rollout = None
                self._note_plan()

    def note_service(self) -> None:
        """Before a plan goes on air. Just after another, which may have done harm, the baseline stands."""
        team, watch = self._team, self.watch
        self._baseline = watch if watch and watch.fresh else Watch(team.knowledge, team.config.guard)

    def watch_service(self) -> None:
        self.watch = self._baseline
        self._note_plan()

    def _note_plan(self) -> None:
        air = self._team.neighbours.air[self._team.id]
        self._plan = air.boot, air.revision
        if self.watch:
            self.watch.restart()

    def check_service(self) -> None:
        """Once a report period. A fall goes back one plan, and if that does not help, to full power."""
        team, controls, watch = self._team, self._team.controls, self.watch
        if controls.hold in ("paused", "rolled-back"):
            self.watch = None
        elif watch and not self.busy and watch.service_fell(self._plan, ~team.stations.down):
            previous = controls.previous
            to_full = previous is None or not differs(controls.allowed(previous), team.stations.applied).any()
            to_full |= controls.hold == "guarded"
            where = "full power" if to_full else "the previous plan"
            self._mail.warn(
                f"{watch.loss:.0%} of UEs lost service after the last plan; going back to {where}"
            )
            self.guard_rollbacks += 1
            team.knowledge.distrust(watch.lost)
            watch.lost[:] = False
            self.roll_back(None if to_full else previous, "guarded")
            self.watch = None if to_full else watch
        elif watch and watch.over:
            self.watch = None

    def guard_has_expired(self) -> bool:
        if self._team.controls.hold != "guarded":
            return False
        if self._guarded_s is None:
            self._guarded_s = self._mail.now_s
        return self._mail.now_s - self._guarded_s >= self._team.config.guard.hold_s

    def wake_unknown_carriers(self) -> None:
        """A carrier that is off is not heard, so one never heard is woken to be learnt."""
        team = self._team
        radio, applied = team.knowledge.snapshot().radio, team.stations.applied
        known = np.array(
            [np.isin(team.own, heard[gain > 0]) for heard, gain in zip(radio.heard, radio.gain, strict=True)]
        )
        wanted = team.controls.allowed(np.where(known.T | (applied > 0), applied, team.config.game.levels[1]))
        if ((wanted > 0) & (applied == 0) & ~team.stations.down[:, None]).any():
            self._mail.info("waking the carriers that it has never heard, to learn them")
            team.knowledge.batches[:] = 0
            self.impose(wanted)
