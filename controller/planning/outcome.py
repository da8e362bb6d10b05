"""What a replay comes to, team by team, and how that stands against the promise."""

from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Bools, Floats
from controller.model.promise import promise_shares
from controller.policies.assured import Assured
from controller.sector_model.replay import Days, Parameters, Replay
from controller.sector_model.sectors import Sectors


@dataclass(frozen=True, eq=False)
class Outcome:
    """A team's users are those that it serves at full power, wherever they have gone."""

    watts: Floats  # [cell, period]
    is_asleep: Bools  # [cell, period]
    mbps: Floats  # [team, period]
    active: Floats  # [team, period]

    @classmethod
    def of(cls, replay: Replay) -> "Outcome":
        by_team = replay.sectors.by_team
        air = replay.air
        return cls(
            air["watts"].copy(),
            replay.is_asleep,
            by_team(replay.days.traffic["mbps"]),
            by_team(air["own_active"]),
        )

    @classmethod
    def under(cls, sectors: Sectors, days: Days, parameters: Parameters | None = None) -> "Outcome":
        """By default, as the days were counted."""
        replay = Replay(sectors, days)
        return cls.of((replay.load(parameters) if parameters else replay).settle())

    @property
    def total_w(self) -> float:
        return float(self.watts.sum(dtype=float) / self.watts.shape[1])

    @property
    def speed_mbps(self) -> Floats:
        """[team, period] 0 with no traffic."""
        return np.asarray(self.mbps / np.maximum(self.active, 1e-12))

    @property
    def user_mbps(self) -> float:
        """Of the whole network: volume over busy time."""
        return float(self.mbps.sum() / self.active.sum())

    def of_promise(self, full: "Outcome", policy: Assured) -> Floats:
        """[team, period] its speed over its promise; NaN with no traffic."""
        return promise_shares(self.speed_mbps, policy.promise_mbps(full.speed_mbps))
