"""A cell's usual day. It fills gaps in the counters, and forecasts the days ahead."""

from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from controller.model.arrays import Bools, Floats, Ints
from controller.policies.plan_config import PlanConfig
from controller.sector_model.sectors import Table, summed_by


@dataclass(frozen=True, eq=False)
class Clock:
    """All are [period], in local time."""

    day: Ints  # its ordinal
    minute: Ints
    is_weekend: Bools

    @classmethod
    def of(cls, start_s: Floats, config: PlanConfig) -> "Clock":
        zone = ZoneInfo(config.timezone)
        times = [datetime.fromtimestamp(unix_s, zone) for unix_s in start_s.tolist()]
        return cls(
            np.array([time.toordinal() for time in times], dtype=np.int64),
            np.array([60 * time.hour + time.minute for time in times], dtype=np.int64),
            np.array([config.is_weekend(unix_s) for unix_s in start_s.tolist()], dtype=bool),
        )

    @property
    def hour(self) -> Ints:
        return self.minute // 60

    def within(self, days: list[date]) -> Bools:
        return np.isin(self.day, [day.toordinal() for day in days])


def usual(values: Floats, is_known: Bools, then: Clock, ahead: Clock) -> Floats:
    """[cell, period ahead] the mean of `values` [cell, period] at that hour; NaN if it was never known.

    Weekdays and weekends are apart, but all days of the other kind count as one more day.
    """
    slot = 24 * then.is_weekend + then.hour
    sums, counts = (
        summed_by(slot, each.T, 48).reshape(2, 24, -1) for each in (np.where(is_known, values, 0), is_known)
    )
    a_day = np.unique(then.day * 24 + then.hour, return_counts=True)[1].max()
    other = np.minimum(a_day / np.maximum(counts[::-1], 1), 1.0)
    weights = counts + other * counts[::-1]
    means = (sums + other * sums[::-1]) / np.where(weights > 0, weights, np.nan)
    return np.asarray(means[ahead.is_weekend.astype(int), ahead.hour].T)


def forecast(traffic: Table, is_known: Bools, then: Clock, ahead: Clock) -> Table:
    """[cell, period ahead] of TRAFFIC. An hour that was never counted is taken to be a cell's busiest."""
    expected = np.zeros((len(traffic), len(ahead.day)), traffic.dtype)
    for name in traffic.dtype.names or ():
        expected[name] = usual(traffic[name], is_known, then, ahead)
    busiest = np.max(traffic["mbps"], axis=1, where=is_known, initial=0.0, keepdims=True)
    is_unseen = np.isnan(expected["mbps"])
    expected[is_unseen] = 0
    expected["mbps"] = np.where(is_unseen, busiest, expected["mbps"])
    return expected
