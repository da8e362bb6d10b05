"""The settings that shape a leader's decisions."""

from typing import Self

from pydantic import Field, model_validator

from controller.model.inventory import Section
from controller.policies.plan_config import PlanConfig

_USUAL_LEASE_S = 10.0
# In report periods. The gateway makes three of each file, so these come to 45 min and an hour.
_LATE_PERIODS = 4  # until the first report under a new plan has arrived
_REST_PERIODS = 3  # from the end of the cool-down to the next scheduled game


class TriggerConfig(Section):
    interval_s: float = Field(900.0, ge=0, le=1e8)  # 0 for none; `cron` takes its place
    cron: str | None = None
    traffic_threshold: float = Field(0.25, gt=0)
    propagation_threshold_db: float = Field(2.0, gt=0)
    hold_s: float = Field(6.0, ge=0)
    cooldown_s: float = Field(30.0, ge=0)


class Timing(Section):
    patience_s: float = Field(20.0, ge=0.5, le=3600)
    apply_timeout_s: float = Field(4.0, ge=0.2)
    game_timeout_s: float = Field(120.0, gt=0, le=86_400)
    stale_periods: int = Field(5, ge=2)
    retry_stuck_s: float = Field(300.0, gt=0)

    @model_validator(mode="after")
    def _nested(self) -> Self:
        if not self.apply_timeout_s < self.patience_s < self.game_timeout_s:
            raise ValueError("apply_timeout_s must be below patience_s, and that below game_timeout_s")
        return self

    def for_lease(self, lease_s: float) -> "Timing":
        """A RAN that gives long leases is large or slow, so the waits stretch with it, unless one was set."""
        waits = ("apply_timeout_s", "patience_s", "game_timeout_s")
        if lease_s <= _USUAL_LEASE_S or any(getattr(self, w) != getattr(Timing(), w) for w in waits):
            return self
        return self.model_copy(
            update={wait: getattr(self, wait) * lease_s / _USUAL_LEASE_S for wait in waits}
        )


class Graceful(Section):
    enabled: bool | None = None  # by default, if the policy or the RAN asks
    step_db: float = Field(2.0, ge=0.5, le=30)
    step_s: float = Field(1.0, ge=0, le=3600)


class GuardConfig(Section):
    max_loss: float = Field(0.05, gt=0, le=1)
    watch_periods: int = Field(5, ge=2)
    hold_s: float = Field(600.0, ge=0)
    headroom: float = Field(0.15, ge=0, le=10)


class LeaderConfig(PlanConfig):
    advise_only: bool = False
    triggers: TriggerConfig = TriggerConfig()
    timing: Timing = Timing()
    graceful: Graceful = Graceful()
    guard: GuardConfig = GuardConfig()

    def paced(self, report_period_s: float, lease_s: float) -> Self:
        """With timers that suit this RAN: a plan must stand until the guard has judged it."""
        paced: dict[str, Section] = {"timing": self.timing.for_lease(lease_s)}
        if self.guard.watch_periods * report_period_s > TriggerConfig().cooldown_s:
            cooldown_s = (self.guard.watch_periods + _LATE_PERIODS) * report_period_s
            interval_s = cooldown_s + _REST_PERIODS * report_period_s
            paced["triggers"] = _stretched(self.triggers, cooldown_s=cooldown_s, interval_s=interval_s)
            paced["guard"] = _stretched(self.guard, hold_s=2 * interval_s)
        return self.model_copy(update=paced)


def _stretched(section: Section, **least_s: float) -> Section:
    """A timer that someone has set stays as it is."""
    unset = least_s.keys() - section.model_fields_set
    return section.model_copy(update={name: max(getattr(section, name), least_s[name]) for name in unset})
