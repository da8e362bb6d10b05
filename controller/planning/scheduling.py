"""A schedule under `assured`: one set of powers, and for each hour the carriers that sleep."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import groupby, pairwise
from statistics import fmean
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from controller.calibration.fitting import Fitted
from controller.errors import UserError
from controller.game.limits import limit_levels
from controller.game.planner import plan
from controller.io.measurements.pm_batch import HOUR_S
from controller.model.arrays import Bools, Floats
from controller.model.forecast import DAY_AHEAD_LOG_SIGMA, Expected, Forecast
from controller.model.inventory import ONE_CELL
from controller.model.schedule import Schedule
from controller.model.standby import Standby
from controller.planning.replay import Replay, at_full_power, play, replay
from controller.planning.schedule_wear import within_wear
from controller.policies.assured import Assured
from controller.policies.assured.promise import capacity_cells
from controller.policies.assured.shutdown_thresholds import plan_shutdown
from controller.policies.plan_config import PlanConfig
from controller.progress import track

_EXPECTED_DAYS = 2
_EXPECTED_STEP_S = 1800


@dataclass(frozen=True, eq=False)
class DayPlan:
    schedule: Schedule
    sure: float  # the chance that the promise holds, over teams and hours


class _Step(NamedTuple):
    """Arrays are [cell, carrier]."""

    start_s: float
    awake: Floats
    asleep: Bools
    wake_at_load: Floats
    sure: list[float]  # of each team


class Scheduler:
    """Without `standby`, a carrier sleeps only in the hours that will hardly ever need it."""

    def __init__(self, fitted: Fitted, config: PlanConfig, standby: bool = True) -> None:
        self.fitted = fitted
        self.policy = Assured(config.game, ONE_CELL)
        self._config = config
        self._standby = standby
        network = fitted.radio.network
        self._forecast = Forecast(len(network.cells), DAY_AHEAD_LOG_SIGMA)
        for start_s, ues in zip(fitted.start_s.tolist(), fitted.cell_ues, strict=True):
            mbps = ues * fitted.model.demand_mbps
            self._forecast.note(start_s, fitted.period_s, config.is_weekend(start_s), mbps)
        # A whole day's traffic is too uncertain to steer, however good the gains.
        busiest = fitted.on_tiles(np.nan_to_num(fitted.cell_ues).max(axis=0))
        radio = replace(fitted.radio, ues=busiest, asked_mode="uniform-back-off")
        limits = limit_levels(network, np.arange(len(network.cells)), config.limits)
        least, self._greatest = limits
        self.levels = plan(radio, self.policy, limits=limits).levels
        self.capacity_cells: Bools = capacity_cells(radio, self.levels, self.policy) & (least == 0)

    def traffic(self, unix_s: float) -> Expected:
        return self._forecast.expect(unix_s, self._config.is_weekend(unix_s))

    def plan_days(self, days: Sequence[date]) -> DayPlan:
        """Between them and after the last, all is at full power or at its limit."""
        steps = [step for run in _in_a_row(days) for step in self._steps_through(run)]
        times_s = [step.start_s for step in steps]
        awake = np.array([step.awake for step in steps])
        asleep = np.array([step.asleep for step in steps])
        levels = within_wear(np.array(times_s), awake, asleep, self._greatest, self._config.wear)
        standby = [
            Standby(step.wake_at_load, step.awake).only((now == 0) & step.asleep & self._standby)
            for now, step in zip(levels, steps, strict=True)
        ]
        schedule = Schedule(self.fitted.radio.network, times_s, [*zip(levels, standby, strict=True)])
        return DayPlan(schedule, fmean(sure for step in steps for sure in step.sure))

    def _steps_through(self, days: list[date]) -> Iterator[_Step]:
        hours_s = {unix_s for day in days for unix_s in hours_of(day, self._config.timezone)}
        times_s = [unix_s for unix_s in sorted(hours_s) if not self._config.is_quiet(unix_s)]
        if len(times_s) < 2:
            raise UserError("quiet_hours leave no two hours of the day at which anything may change")
        for start_s, end_s in track(f"Planning from {days[0]}", list(pairwise(times_s))):
            yield self._step(start_s, end_s)
        yield _Step(times_s[-1], self._greatest, np.zeros_like(self.capacity_cells), self._greatest, [])

    def _step(self, start_s: float, end_s: float) -> _Step:
        """For its busiest half hour. A cell whose traffic then is not known stays awake."""
        expected = [self.traffic(unix_s) for unix_s in np.arange(start_s, end_s, _EXPECTED_STEP_S).tolist()]
        mbps = np.max([each.median_mbps for each in expected], axis=0)
        free = self.capacity_cells & ~np.isnan(mbps)[:, None]
        fitted = self.fitted
        ues = fitted.on_tiles(mbps / fitted.model.demand_mbps)
        thresholds = plan_shutdown(
            fitted.model, self.levels, ues, free, expected[0].log_sigma, self.policy, fitted.throughput_bias
        )
        is_idle = thresholds.needed <= self.policy.rules.most_needed("cycles" if self._standby else "none")
        return _Step(
            start_s, self.levels, free & is_idle, thresholds.standby.wake_at_load, [*thresholds.sure.values()]
        )

    def expect(self, schedule: Schedule, day: date) -> Replay:
        """What it would give on the fitted model, with the traffic of the latest days of the same kind."""
        fitted = self.fitted
        config = self._config
        zone = ZoneInfo(config.timezone)
        is_weekend = config.is_weekend(hours_of(day, config.timezone)[0])
        counted = np.isfinite(fitted.cell_ues).sum(axis=1)
        by_clock: dict[time, list[tuple[bool, int]]] = {}
        for period in np.flatnonzero(counted >= 0.9 * counted.max()).tolist():
            start = datetime.fromtimestamp(fitted.start_s[period], zone)
            is_alike = config.is_weekend(start.timestamp()) == is_weekend
            by_clock.setdefault(start.time(), []).append((is_alike, period))
        clocks = sorted(by_clock)[:: max(round(_EXPECTED_STEP_S / fitted.period_s), 1)]
        chosen = [
            (clock, period) for clock in clocks for _, period in sorted(by_clock[clock])[-_EXPECTED_DAYS:]
        ]
        times_s = [datetime.combine(day, clock, zone).timestamp() for clock, _ in chosen]
        full = at_full_power(fitted.model, fitted.on_tiles(fitted.cell_ues[[period for _, period in chosen]]))
        flows = play(fitted.model, full, lambda period, _: schedule.at(times_s[period]))
        return replay(fitted.model, full, track("Judging the schedule", flows, len(full)), self.policy)


def hours_of(day: date, timezone: str) -> list[float]:
    """The Unix times at which its hours start, and then its end."""
    start_s, end_s = (
        datetime.combine(each, time(), ZoneInfo(timezone)).timestamp() for each in (day, day + timedelta(1))
    )
    return [*np.arange(start_s, end_s, HOUR_S).tolist(), end_s]


def _in_a_row(days: Sequence[date]) -> list[list[date]]:
    runs = groupby(enumerate(sorted(days)), lambda each: each[1].toordinal() - each[0])
    return [[day for _, day in run] for _, run in runs]
