"""Counters by the operator's own calendar days."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Bools, Floats, Ints
from controller.model.inventory import DAY_S
from controller.text import listed

ENOUGH_FIT_DAYS = 4
WHOLE_SHARE = 0.75  # of a day's periods; with fewer, its night or its peak may be missing


@dataclass(frozen=True, eq=False)
class Calendar:
    ordinal: Ints  # [period] its day
    hour: Floats  # [period] on the clock, at its middle
    is_counted: Bools  # [period] at least half of the usual cells have counters
    periods_a_day: float

    @classmethod
    def of(cls, counters: CounterSeries, zone: ZoneInfo) -> "Calendar":
        middles_s = (counters.start_s + counters.period_s / 2).tolist()
        times = [datetime.fromtimestamp(unix_s, zone) for unix_s in middles_s]
        found = np.isfinite(counters.traffic_seen()) | np.isfinite(counters.energy_kwh)
        cells = found.any(axis=2).sum(axis=1)
        return cls(
            np.array([time.toordinal() for time in times]),
            np.array([time.hour + time.minute / 60 for time in times]),
            cells >= max(np.median(cells) / 2, 1),
            DAY_S / counters.period_s,
        )

    @property
    def days(self) -> list[date]:
        return [date.fromordinal(day) for day in np.unique(self.ordinal).tolist()]

    @property
    def whole_days(self) -> list[date]:
        return [day for day in self.days if self.within([day]).sum() >= WHOLE_SHARE * self.periods_a_day]

    def within(self, days: Iterable[date]) -> Bools:
        """[period] the counted periods of these days."""
        return np.isin(self.ordinal, [day.toordinal() for day in days]) & self.is_counted


def dates_text(days: Iterable[date]) -> str:
    return listed([day.isoformat() for day in days], 10)
