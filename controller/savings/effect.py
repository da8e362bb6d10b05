"""Days with a plan against days without, allowing for traffic.

Each place's outcome is fitted to its traffic, apart for the two kinds of day. The fit for days off says what
the days on would have been without the plan. Weather moves all meters for a whole day, so the slopes come
only from within days, and the interval from how whole days differ: six days count as six readings.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from controller.model.arrays import Bools, Floats, Ints

CONFIDENCE = 0.95
# Of the change itself. A plan moves a few UEs between teams, which no number of days averages out.
_METHOD_ERROR = 0.01
_RIDGE = 1e-3  # keeps a cause that hardly varies from getting a wild slope
_LEAST_PERIODS_A_CAUSE = 2


@dataclass(frozen=True)
class Effect:
    """Both values are means over the periods of the days on."""

    without: float
    with_plan: float
    margin: float  # of `change_ratio`, either way

    @property
    def change_ratio(self) -> float:
        return self.with_plan / self.without - 1

    @property
    def low(self) -> float:
        return self.change_ratio - self.margin

    @property
    def high(self) -> float:
        return self.change_ratio + self.margin


@dataclass(frozen=True, eq=False)
class Explained:
    """All are [period, place], and NaN together."""

    seen: Floats
    baseline: Floats  # what its traffic gives on days off
    with_plan: Floats

    def only(self, places: Bools) -> "Explained":
        return Explained(self.seen[:, places], self.baseline[:, places], self.with_plan[:, places])


@dataclass(frozen=True, eq=False)
class TrialDays:
    day: Ints  # [period]
    is_on: Bools  # [period]

    def explain(self, seen: Floats, causes: list[Floats]) -> Explained:
        """`seen` is [period, place], and each place has its causes as [period, cause]."""
        baseline, with_plan = np.full((2, *seen.shape), np.nan)
        for place, own in enumerate(causes):
            known = np.isfinite(seen[:, place]) & np.isfinite(own).all(axis=1)
            arms = known & ~self.is_on, known & self.is_on
            if min(arm.sum() for arm in arms) >= max(_LEAST_PERIODS_A_CAUSE * own.shape[1], 1):
                for fitted, arm in zip((baseline, with_plan), arms, strict=True):
                    fitted[known, place] = self._fit(seen[:, place], own, arm)[known]
        return Explained(np.where(np.isnan(baseline), np.nan, seen), baseline, with_plan)

    def _fit(self, seen: Floats, causes: Floats, arm: Bools) -> Floats:
        scaled = (causes - causes[arm].mean(axis=0)) / np.maximum(np.sqrt(np.nanvar(causes, axis=0)), 1e-9)
        within = scaled[arm]
        for day in np.unique(self.day[arm]):
            within[self.day[arm] == day] -= within[self.day[arm] == day].mean(axis=0)
        gram = within.T @ within + _RIDGE * len(within) * np.eye(within.shape[1])
        return np.asarray(seen[arm].mean() + scaled @ np.linalg.solve(gram, within.T @ seen[arm]))

    def by_day(self, values: Floats) -> Floats:
        """[day] the sum of [period, place]."""
        return np.bincount(np.unique(self.day, return_inverse=True)[1], np.nansum(values, axis=1)).astype(
            float
        )

    @property
    def day_is_on(self) -> Bools:
        """[day]"""
        return self.is_on[np.unique(self.day, return_index=True)[1]]

    def daily_means(self, values: Floats) -> Floats:
        """[day, place] from [period, place]; NaN where a day has nothing."""
        days = (np.ma.masked_invalid(values[self.day == day]) for day in np.unique(self.day))
        return np.array([each.mean(axis=0).filled(np.nan) for each in days])

    def plain_effect(self, by_day: Floats) -> Effect | None:
        """Of [day, place], with no allowance for traffic."""
        daily = TrialDays(np.unique(self.day), self.day_is_on)
        return daily.effect(daily.explain(by_day, [np.empty((len(by_day), 0))] * by_day.shape[1]))

    def effect(self, found: Explained) -> Effect | None:
        """Of the sum over places. None unless three days have it, on and off among them."""
        usual = np.where(self.is_on[:, None], found.with_plan, found.baseline)
        counted = self.by_day(usual) > 0
        days_on = int((counted & self.day_is_on).sum())
        days_off = int(counted.sum()) - days_on
        if min(days_on, days_off) < 1 or counted.sum() < 3:
            return None
        errors = self.by_day(found.seen)[counted] / self.by_day(usual)[counted] - 1
        freedom = len(errors) - 2
        # A few days may agree by luck. They cannot really agree better than their periods' noise allows.
        misses = np.nansum(found.seen - usual, axis=1)
        least = np.sum(misses**2) * len(errors) / np.nansum(usual) ** 2
        variance = max(np.sum(errors**2) / freedom, least)
        without, with_plan = (_mean_total(each[self.is_on]) for each in (found.baseline, found.seen))
        if without <= 0:
            return None
        spread = with_plan / without * np.sqrt(variance * (1 / days_on + 1 / days_off))
        by_chance = stdtrit(freedom, (1 + CONFIDENCE) / 2) * spread
        by_method = _METHOD_ERROR * (with_plan / without - 1)
        return Effect(without, with_plan, float(np.hypot(by_chance, by_method)))


def _mean_total(values: Floats) -> float:
    """The sum over places of each one's mean, so that a gap does not count as nothing."""
    return float((np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0).clip(1)).sum())
