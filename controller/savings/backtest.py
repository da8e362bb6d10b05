"""Schedules made from the earlier days, played on the traffic of the last ones."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from controller.calibration.calendar import Calendar
from controller.calibration.fitting import cell_ues_of, kpis_of, levels_in
from controller.calibration.inputs import Evidence
from controller.errors import UserError
from controller.game.traffic.flow import Flow
from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Floats
from controller.model.schedule import Schedule
from controller.model.threshold_sleep import Thresholds
from controller.planning.replay import Replay, Strategy, at_full_power, play, replay, threshold_sleep
from controller.planning.scheduling import Scheduler, hours_of
from controller.policies.plan_config import PlanConfig
from controller.progress import track

_MOST_TEST_DAYS = 7
_QUARTER_S = 900  # how often `threshold-sleep` acts


@dataclass(frozen=True)
class Split:
    fit_days: list[date]
    test_days: list[date]
    cut_s: float  # nothing from this moment on may reach the fit or the plan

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


class Backtest:
    """`earlier` is all that the plan may know. `counters` also has the test days."""

    def __init__(
        self, earlier: Evidence, counters: CounterSeries, split: Split, config: PlanConfig, standby: bool
    ) -> None:
        self.split = split
        self.config = config
        self.standby = standby
        self._earlier = earlier
        self.fitted = earlier.fitted()
        self.network = self.fitted.radio.network
        self.scheduler = Scheduler(self.fitted, config, standby)
        self.schedule = self.scheduler.plan_days(split.test_days).schedule
        zone = ZoneInfo(config.timezone)
        tested = Calendar.of(counters, zone).within(split.test_days)
        tested &= np.arange(len(tested)) % max(round(_QUARTER_S / counters.period_s), 1) == 0
        self.later = counters.only(tested)
        self.calendar = Calendar.of(self.later, zone)
        ues = self.fitted.on_tiles(self._counted_ues())
        if not ues.any():
            raise UserError(
                f"the counters show no traffic from {split.test_days[0]} on, so nothing can be tested"
            )
        self.full = at_full_power(self.fitted.model, ues)

    @cached_property
    def foretold_ues(self) -> Floats:
        """[period, cell] the mean of what the earlier days led the planner to expect."""
        expected = map(self.scheduler.traffic, self.later.start_s.tolist())
        mbps = [each.median_mbps * np.exp(each.log_sigma**2 / 2) for each in expected]
        return np.array(mbps) / self.fitted.model.demand_mbps

    def _counted_ues(self) -> Floats:
        """[period, cell] on the scale of the fit. The forecast fills gaps."""
        before, after = (
            cell_ues_of(kpis_of(each, self.network), self.fitted.radio, self.fitted.model.demand_mbps)
            for each in (self._earlier.counters, self.later)
        )
        total = np.nansum(before, axis=0)
        scale = np.divide(
            np.nansum(self.fitted.cell_ues, axis=0), total, np.ones(len(total)), where=total > 0
        )
        return np.where(np.isnan(after), self.foretold_ues, after * scale)

    @cached_property
    def levels_now(self) -> Floats:
        return levels_in(self.later, self.network)

    @cached_property
    def flows_now(self) -> list[Flow]:
        if (self.levels_now == self.network.uniform()).all():
            return self.full
        return list(play(self.fitted.model, self.full, lambda period, _: (self.levels_now[period], None)))

    @cached_property
    def now(self) -> Replay:
        return replay(self.fitted.model, self.full, self.flows_now, self.scheduler.policy)

    @cached_property
    def planned(self) -> Replay:
        return self.played(self.schedule, self.scheduler)

    @cached_property
    def threshold_baseline(self) -> Replay:
        """It acts every quarter of an hour, even where the counters are hourly."""
        model = self.fitted.model
        turns = max(round(self.later.period_s / _QUARTER_S), 1)
        full = [flow for flow in self.full for _ in range(turns)]
        flows = play(model, full, threshold_sleep(model, Thresholds()))
        last_turns = list(track("Playing threshold-sleep", flows, len(full)))[turns - 1 :: turns]
        return replay(model, self.full, last_turns, self.scheduler.policy)

    def played(self, schedule: Schedule, scheduler: Scheduler) -> Replay:
        """Against the promise of `scheduler`."""
        model = self.fitted.model
        flows = track("Playing the schedule", play(model, self.full, self._by(schedule)), len(self.full))
        return replay(model, self.full, flows, scheduler.policy)

    def _by(self, schedule: Schedule) -> Strategy:
        return lambda period, _: schedule.at(self.later.start_s[period] + self.later.period_s / 2)

    def saved_ratio(self, played: Replay) -> float:
        """Of what the network draws now."""
        return float(1 - played.consumed_w.sum() / self.now.consumed_w.sum())

    def saved_by_day(self) -> list[float]:
        days = (self.calendar.ordinal == day.toordinal() for day in self.split.test_days)
        return [
            float(1 - self.planned.consumed_w[day].sum() / self.now.consumed_w[day].sum()) for day in days
        ]
