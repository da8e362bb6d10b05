"""Days with a plan against days without, allowing for traffic, and for what a control cluster shows.

Each place's outcome is fitted to its traffic, apart for the two kinds of day. The fit for days off says what
the days on would have been without the plan. Weather moves all meters for a whole day, so the slopes come
only from within days, and the interval from how whole days differ: six days count as six readings.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Bools, Floats, Ints
from controller.savings.trial.day_to_day import Change, daily_change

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


class Clusters(NamedTuple):
    """Both are [place], where a place is a team or a site."""

    tried: Bools
    control: Bools  # there may be none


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
    day: Ints  # [period] its ordinal
    is_on: Bools  # [period]
    hour: Floats  # [period]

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

    def usual(self, found: Explained) -> Floats:
        """[period, place] what its traffic gives on that kind of day."""
        return np.where(self.is_on[:, None], found.with_plan, found.baseline)

    @property
    def ordinals(self) -> Ints:
        """[day]"""
        return np.unique(self.day)

    @property
    def day_index(self) -> Ints:
        """[period]"""
        return np.searchsorted(self.ordinals, self.day)

    @property
    def day_is_on(self) -> Bools:
        """[day]"""
        return self.is_on[np.unique(self.day, return_index=True)[1]]

    def daily_means(self, values: Floats) -> Floats:
        """[day, place] from [period, place]; NaN where a day has nothing."""
        return np.array([known_mean(values[self.day == day]) for day in self.ordinals])

    def daily_ratio(self, values: Floats, others: Floats) -> Floats:
        """[day] of the sums of two [period, place]; NaN where the second is nothing."""
        upper, lower = (np.bincount(self.day_index, np.nansum(each, axis=1)) for each in (values, others))
        return np.asarray(upper / np.where(lower > 0, lower, np.nan))

    def by_hour(self, values: Floats) -> Explained:
        """For [period, place] that traffic does not explain: each hour's mean on each kind of day."""
        baseline, with_plan = np.full((2, *values.shape), np.nan)
        hours = self.hour.astype(int)
        for hour in np.unique(hours):
            baseline[hours == hour] = known_mean(values[(hours == hour) & ~self.is_on])
            with_plan[hours == hour] = known_mean(values[(hours == hour) & self.is_on])
        is_known = np.isfinite(values + baseline + with_plan)
        return Explained(*(np.where(is_known, each, np.nan) for each in (values, baseline, with_plan)))

    def change(self, readings: Floats, least_variance: float = 0.0) -> Change | None:
        """Of [day]."""
        return daily_change(self.ordinals, self.day_is_on, readings, least_variance)

    def effect(self, found: Explained, clusters: Clusters) -> Effect | None:
        """On the sum over the tried places. None unless three days have it, on and off among them."""
        readings, variance = self._readings(tried := found.only(clusters.tried))
        if clusters.control.any():
            of_control, its_variance = self._readings(found.only(clusters.control))
            readings, variance = readings - of_control, variance + its_variance
        if (change := self.change(readings, variance)) is None:
            return None
        ratio = float(np.exp(change.size))
        with_plan = float(np.nansum(known_mean(tried.seen[self.is_on])))
        by_chance = ratio * np.expm1(min(change.margin, 10))
        return Effect(with_plan / ratio, with_plan, float(np.hypot(by_chance, _METHOD_ERROR * (ratio - 1))))

    def _readings(self, found: Explained) -> tuple[Floats, float]:
        """[day] the logarithm of the sum over its baseline, and its variance by its periods' noise.

        A day is first set against its own kind, so that it does not matter which places it lacks.
        """
        usual = self.usual(found)
        without, with_plan = (
            np.nansum(known_mean(each[self.is_on])) for each in (found.baseline, found.seen)
        )
        if min(without, with_plan) <= 0:
            return np.full(len(self.ordinals), np.nan), 0.0
        ratio = self.daily_ratio(found.seen, usual) * np.where(self.day_is_on, with_plan / without, 1)
        misses = np.nansum(found.seen - usual, axis=1)
        variance = np.sum(misses**2) * np.isfinite(ratio).sum() / np.nansum(usual) ** 2
        return np.log(ratio.clip(1e-3)), float(variance)


def known_mean(values: Floats, weights: Floats | float = 1.0, axis: int = 0) -> Floats:
    """Of those that are not NaN; NaN if there are none."""
    total = (np.isfinite(values) * weights).sum(axis=axis)
    return np.asarray(np.nansum(values * weights, axis=axis) / np.where(total > 0, total, np.nan))
