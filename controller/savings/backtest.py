"""Parameters played on the traffic of the last days, beside full power, the baseline and what ran then."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from controller.calibration.fitting import Fitted
from controller.errors import UserError
from controller.inputs.calendar import Calendar
from controller.io.measurements.counter_series import CounterSeries
from controller.model.inventory import ONE_CELL
from controller.model.shutdown import Feature, threshold_baseline
from controller.model.threshold_sleep import Thresholds
from controller.planning.outcome import Outcome
from controller.planning.trial_days import hours_of
from controller.planning.tuner import Tuned
from controller.policies.assured import Assured
from controller.policies.plan_config import PlanConfig
from controller.sector_model.replay import Parameters

_MOST_TEST_DAYS = 7


@dataclass(frozen=True)
class Split:
    fit_days: list[date]
    test_days: list[date]
    cut_s: float  # nothing from this moment on may reach a fit or a plan that is to be tested

    @classmethod
    def of(cls, counters: CounterSeries, timezone: str) -> "Split":
        """The last third of the whole days are held out."""
        days = Calendar.of(counters, ZoneInfo(timezone)).whole_days
        if len(days) < 2:
            raise UserError(
                "an estimate plans from earlier days and is scored on later ones, so it needs counters "
                f"of at least 2 whole days, and a week is better; these have {len(days)}"
            )
        tested = min(max(len(days) // 3, 1), _MOST_TEST_DAYS)
        return cls(days[:-tested], days[-tested:], hours_of(days[-tested], timezone)[0])


@dataclass(frozen=True, eq=False)
class Backtest:
    tested: Fitted  # on the test days alone
    tuned: Tuned
    config: PlanConfig

    @property
    def policy(self) -> Assured:
        return Assured(self.config.game, ONE_CELL)

    def under(self, parameters: Parameters | None) -> Outcome:
        return Outcome.under(self.tested.sectors, self.tested.days, parameters)

    @cached_property
    def now(self) -> Outcome:
        return self.under(None)

    @cached_property
    def full(self) -> Outcome:
        days = self.tested.days
        return self.now if days.is_full_power else self.under(Parameters.full_power(len(days.levels)))

    @cached_property
    def planned(self) -> Outcome:
        return self.under(self.tuned.parameters)

    @cached_property
    def sleep_alone(self) -> Outcome:
        """With the powers as they are now."""
        parameters = self.tuned.parameters
        levels = self.tested.days.levels[:, -1]
        is_same = np.array_equal(parameters.levels[parameters.is_set], levels[parameters.is_set])
        return self.planned if is_same else self.under(replace(parameters, levels=levels))

    @cached_property
    def baseline(self) -> Outcome:
        """`threshold-sleep` on the capacity cells."""
        sectors = self.tested.sectors
        rules = sectors.pick(threshold_baseline(sectors.network, Thresholds()))
        rules["feature"][sectors.cells["is_coverage"] > 0] = Feature.NONE
        return self.under(replace(Parameters.full_power(len(rules)), rules=rules))

    def saved_ratio(self, played: Outcome) -> float:
        """Of what the network draws now."""
        return 1 - played.total_w / self.now.total_w

    def saved_by_day(self) -> list[float]:
        day = np.unique(self.tested.clock.day, return_inverse=True)[1]
        planned_w, now_w = (np.bincount(day, each.watts.sum(axis=0)) for each in (self.planned, self.now))
        return list((1 - planned_w / now_w).tolist())
