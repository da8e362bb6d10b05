"""The guard on user speed: whether the promise is broken, and which levels would mend it."""

from collections.abc import Callable

import numpy as np

from controller.leader.commanding.controls import Controls
from controller.leader.commanding.on_air import differs
from controller.leader.commanding.stations import Stations
from controller.leader.learning.planned_traffic import Traffic
from controller.leader.learning.speed import SpeedMeter
from controller.leader.team import Team
from controller.model.arrays import Floats
from controller.wire.control import PROMISE_TOLERANCE, Speed

_LONG_PERIOD_S = 60.0  # counters over this long are believed at once; shorter ones must agree twice
_PROMPT_GAMES = 3  # in a row; after these, a broken promise waits for the cool-down like any other trigger


class PromiseGuard:
    def __init__(
        self, team: Team, traffic: Traffic, meter: SpeedMeter, stations: Stations, controls: Controls
    ) -> None:
        self._team = team
        self._traffic = traffic
        self._meter = meter
        self._stations = stations
        self._controls = controls
        self.broken = False
        self._low_periods = 0
        self._breaches = 0
        self._periods_of_plan = 0
        self._revision = stations.revision

    @property
    def urgent(self) -> bool:
        return self._breaches <= _PROMPT_GAMES

    def check(self, measured: bool, ahead: Callable[[], Floats | None]) -> bool:
        """Once a report period, unless a game is under way. True if it found a breach to act on now.

        Teams do not lower power together, so a dip is no breach if the levels `ahead` will end it.
        """
        speed = self._meter.reading
        if speed is None:
            return False
        awaits_counters = speed.measured and not measured
        if awaits_counters and self._modelled_well():
            return False
        if self._stations.revision != self._revision:
            self._revision = self._stations.revision
            self._periods_of_plan = 0
        self._periods_of_plan += measured
        low = speed.broken and not self._ends_dip(speed, ahead())
        self._low_periods = (self._low_periods + 1) * low
        if not low:
            self.broken = False
            self._breaches = 0
        if self._low_periods < (1 if self._traffic.counted.period_s >= _LONG_PERIOD_S else 2):
            return False
        if not self.broken:
            self._team.mail.warn(
                f"user speed is {speed.user_mbps:.1f} Mb/s, below the {speed.promise_mbps:.1f} promised"
            )
        self.broken = True
        self._low_periods = 0
        self._breaches += 1
        return True

    def _ends_dip(self, speed: Speed, levels: Floats | None) -> bool:
        if levels is None:
            return False
        gain = self._meter.modelled_at(levels) / (self._meter.modelled_mbps or np.inf)
        return speed.user_mbps * gain >= PROMISE_TOLERANCE * speed.promise_mbps

    def _modelled_well(self) -> bool:
        """Whether the model alone would have the promise kept, or nearly."""
        speed = self._meter.reading
        return bool(speed and self._meter.modelled_mbps >= PROMISE_TOLERANCE * speed.promise_mbps)

    def levels_to_restore(self, on_air: Floats) -> Floats | None:
        """After a breach that follows a plan: all that the plan lowered, unless that would slow the team.

        A cell that goes back to a high level alone draws its neighbours' UEs. So the second choice is only to
        wake what the plan put to sleep, at no more than its cell's highest level.
        """
        team = self._team
        previous = self._controls.previous
        applied = self._stations.applied
        if previous is None or self._periods_of_plan > team.config.guard.watch_periods:
            return None
        for lowered in (previous, np.minimum(previous, applied.max(axis=1, keepdims=True)) * (applied == 0)):
            restored = on_air.copy()
            restored[team.own] = levels = self._controls.allowed(np.maximum(lowered, applied))
            if (
                differs(levels, applied).any()
                and self._meter.modelled_at(restored) >= self._meter.modelled_mbps
            ):
                return levels
        return None
