"""The score of a running network, against full power in the same period."""

from dataclasses import dataclass

from controller.model.arrays import Floats
from controller.model.promise import HALVED_SHARE, KEPT_SHARE
from controller.policies.assured import Assured


@dataclass
class Scorecard:
    """Sums over periods of one length. A team with no users has no period."""

    judge: Assured
    consumed_w: float = 0.0
    full_power_w: float = 0.0
    team_periods: int = 0
    kept: int = 0
    halved: int = 0

    def add_watts(self, consumed_w: float, full_power_w: float) -> None:
        self.consumed_w += consumed_w
        self.full_power_w += full_power_w

    def add_speeds(self, speed_mbps: Floats, full_power_mbps: Floats) -> None:
        """Both are [team]."""
        has_users = full_power_mbps > 0
        shares = speed_mbps[has_users] / self.judge.promise_mbps(full_power_mbps[has_users])
        self.team_periods += len(shares)
        self.kept += int((shares >= KEPT_SHARE).sum())
        self.halved += int((shares < HALVED_SHARE).sum())

    def figures(self) -> dict[str, float]:
        return {
            "saved_ratio": 1 - self.consumed_w / self.full_power_w if self.full_power_w else 0.0,
            "kept_ratio": self.kept / self.team_periods if self.team_periods else 1.0,
            "halved_ratio": self.halved / self.team_periods if self.team_periods else 0.0,
        }

    def __str__(self) -> str:
        text = "saved {saved_ratio:.1%}, promise kept {kept_ratio:.1%}, speed halved {halved_ratio:.1%}"
        return text.format(**self.figures())
