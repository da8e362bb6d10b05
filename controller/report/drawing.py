"""Where things go in a chart. Places are percentages, so it fits any width and its text keeps its size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from math import ceil, floor, log10

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.report.wording import day_text

_MOST_TICKS = 5
_MOST_DAY_LABELS = 7


@dataclass(frozen=True)
class Axis:
    ticks: list[float]

    @classmethod
    def over(cls, values: Iterable[float]) -> "Axis":
        """Round ticks that span the values, and zero."""
        known = [0.0, *(value for value in values if np.isfinite(value))]
        step = round_step((max(known) - min(known) or 1.0) / _MOST_TICKS)
        first = floor(min(known) / step)
        return cls([step * i for i in range(first, max(ceil(max(known) / step), first + 1) + 1)])

    def at(self, value: float) -> float:
        return round(100 * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 2)


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10 and so on that is no less."""
    power = 10.0 ** floor(log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


@dataclass(frozen=True)
class TimeChart:
    """Two lines over days, which stand side by side even if there are gaps between them."""

    axis: Axis
    solid: str  # an SVG path in a box of 100 by 100
    dashed: str
    days: list[date]

    @classmethod
    def of(cls, day: Ints, hour: Floats, solid: Floats, dashed: Floats) -> "TimeChart":
        """All are [period]."""
        days, place = np.unique(day, return_inverse=True)
        x = 100 * (place + hour / 24) / len(days)
        axis = Axis.over([*solid, *dashed])
        return cls(
            axis, _path(x, solid, axis), _path(x, dashed, axis), [*map(date.fromordinal, days.tolist())]
        )

    @property
    def labels(self) -> Sequence[str]:
        if len(self.days) <= _MOST_DAY_LABELS // 2:
            return [*map(day_text, self.days)]
        return [
            f"{day:%a} {day.day}" if len(self.days) <= _MOST_DAY_LABELS else str(day.day) for day in self.days
        ]


def _path(x: Floats, values: Floats, axis: Axis) -> str:
    """It breaks at each gap."""
    is_known = np.isfinite(values)
    is_next = np.append(False, is_known[:-1] & (np.diff(x) < 2 * np.median(np.diff(x))))
    return "".join(
        f"{'L' if is_next[i] else 'M'}{x[i]:.2f} {100 - axis.at(values[i]):.1f}"
        for i in np.flatnonzero(is_known)
    )
