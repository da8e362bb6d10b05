"""The teams whose users fared worse on the days with a plan, by more than chance explains."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from controller.model.arrays import Bools, Floats
from controller.model.promise import KEPT_SHARE
from controller.policies.assured import Assured
from controller.savings.trial.day_to_day import CONFIDENCE
from controller.savings.trial.effect import Explained, TrialDays, known_mean

_FALSE_ALARM = 0.05  # the chance of naming any team when none was harmed, for each KPI
_LEAST_MORE_MISSED = 0.05  # of a team's periods


@dataclass(frozen=True, eq=False)
class TeamChanges:
    """Of one KPI. All are [team], and NaN where its counters do not show it."""

    without: Floats
    with_plan: Floats
    is_clear: Bools  # allowing for how many teams are looked at


def team_changes(days: TrialDays, by_day: Floats) -> TeamChanges:
    """`by_day` is [day, team]."""
    sizes, margins = np.array([days.change(own) or (np.nan, np.nan) for own in by_day.T]).T
    if np.isfinite(margins).any():  # a team's own few days may agree by luck
        margins = np.maximum(margins, np.nanmedian(margins))
    widening = _deviations(len(sizes)) / ndtri((1 + CONFIDENCE) / 2)
    with_plan = np.where(np.isnan(sizes), np.nan, known_mean(by_day[days.day_is_on]))
    return TeamChanges(with_plan - sizes, with_plan, np.abs(sizes) > widening * margins)


def missed_promises(days: TrialDays, speeds: Explained, period_s: float, policy: Assured) -> TeamChanges:
    """The share of periods under the promise, which rests on the speed that such traffic gets on days off."""
    is_timed = np.isfinite(speeds.seen)
    missed = np.where(is_timed, speeds.seen < KEPT_SHARE * policy.promise_mbps(speeds.baseline), np.nan)
    off, on, share = (known_mean(each) for each in (missed[~days.is_on], missed[days.is_on], missed))
    # Traffic lingers, so an hour counts as one reading.
    hours = [is_timed[arm].sum(axis=0).clip(1) * period_s / 3600 for arm in (days.is_on, ~days.is_on)]
    error = np.sqrt(share * (1 - share) * (1 / hours[0] + 1 / hours[1]))
    return TeamChanges(off, on, on - off > np.maximum(_LEAST_MORE_MISSED, _deviations(len(on)) * error))


def _deviations(teams: int) -> float:
    return float(ndtri(1 - _FALSE_ALARM / teams))
