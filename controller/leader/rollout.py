"""Putting levels on air in a safe order: first all that rises, here and next door; then all that falls."""

from typing import Literal

import numpy as np

from controller.leader.stations import differs
from controller.leader.team import Team
from controller.model.arrays import Floats
from controller.wire.topics import AIR, Address


class Rollout:
    """`others` are the neighbours' levels that `target` relies on; failing those, it waits `dwell_s`."""

    def __init__(self, team: Team, target: Floats, others: dict[str, Floats], dwell_s: float = 0.0) -> None:
        self._team, self.target = team, target
        self._others = dict(others)
        self.started_s = team.mail.now_s
        self._lower_after_s = self.started_s + dwell_s
        self._stage: Literal["raise", "wait", "lower"] = "raise"
        self._asked_after_s = 0.0
        self.confirmed = False
        self.failure: str | None = None
        team.stations.want(np.maximum(target, team.stations.applied))

    def advance(self) -> None:
        team, stations = self._team, self._team.stations
        if stations.failed:
            self.failure = "the base stations did not put the levels on air"
            return
        if self._stage == "raise" and stations.confirmed:
            self._stage = "wait" if differs(self.target, stations.wanted).any() else "lower"
        if self._stage == "wait":
            late, waited_s = self._late_neighbour(), team.mail.now_s - self._lower_after_s
            if late is None and waited_s >= 0:
                self._stage = "lower"
                stations.want(self.target)
            elif late and (waited_s > team.config.timing.patience_s or team.neighbours.leaderless(late)):
                self.failure = f"team {late} did not raise its levels, so none were lowered here"
            elif late and waited_s > self._asked_after_s + team.config.timing.apply_timeout_s / 2:
                self._asked_after_s = waited_s
                team.mail.subscribe(Address(AIR, late), again=True)  # its word may simply have been lost
        self.confirmed = self._stage == "lower" and stations.confirmed

    def _late_neighbour(self) -> str | None:
        for other, planned in list(self._others.items()):
            on_air = self._team.neighbours.on_air_levels(other)
            if (differs(on_air, planned) & (on_air < planned)).any():
                return other
            del self._others[other]
        return None
