"""The teams whose users impacts worse on the days with a plan, by more than chance explains."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from controller.model.arrays import Floats
from controller.model.promise import KEPT_SHARE
from controller.policies.assured import Assured
from controller.savings.effect import Explained, TrialDays

_FALSE_ALARM = 0.05  # the chance of naming any team when none was harmed, for each kind of harm
_LEAST_MORE_MISSED = 0.05  # of a team's periods
_LEAST_VOLUME_LOST = 0.2


@dataclass(frozen=True)
class TeamImpact:
    """None is what its counters do not show."""

    team_id: str
    speed_without_mbps: float | None = None
    speed_mbps: float | None = None
    missed_off_ratio: float | None = None  # of its periods; on days off, this is the noise of the method
    missed_on_ratio: float | None = None
    volume_change_ratio: float | None = None
    harm: str = ""


def team_impacts(
    teams: list[str], days: TrialDays, speeds: Explained, volume: Floats, period_s: float, policy: Assured
) -> Iterator[TeamImpact]:
    """`volume` is [period, team]. The promise rests on the speed that such traffic gets on days off."""
    deviations = NormalDist().inv_cdf(1 - _FALSE_ALARM / len(teams))
    missed = speeds.seen < KEPT_SHARE * policy.promise_mbps(speeds.baseline)
    changes, errors = _volume_changes(days, volume)
    for i, team in enumerate(teams):
        harms = []
        figures = {}
        is_timed = np.isfinite(speeds.seen[:, i])
        if is_timed.any():
            on = is_timed & days.is_on
            off = is_timed & ~days.is_on
            figures = {
                "speed_without_mbps": float(speeds.baseline[on, i].mean()),
                "speed_mbps": float(speeds.seen[on, i].mean()),
                "missed_off_ratio": float(missed[off, i].mean()),
                "missed_on_ratio": float(missed[on, i].mean()),
            }
            # Traffic lingers, so an hour counts as one reading.
            share = missed[is_timed, i].mean()
            error = np.sqrt(share * (1 - share) * (1 / on.sum() + 1 / off.sum()) * 3600 / period_s)
            more = figures["missed_on_ratio"] - figures["missed_off_ratio"]
            if more > max(_LEAST_MORE_MISSED, deviations * error):
                harms.append(f"was under its promise in {figures['missed_on_ratio']:.0%} of periods")
        if np.isfinite(changes[i]):
            figures["volume_change_ratio"] = float(np.expm1(changes[i]))
            if changes[i] < min(np.log(1 - _LEAST_VOLUME_LOST), -deviations * errors[i]):
                harms.append(f"carried {-figures['volume_change_ratio']:.0%} less data")
        yield TeamImpact(team, **figures, harm=", and ".join(harms))


def _volume_changes(days: TrialDays, volume: Floats) -> tuple[Floats, Floats]:
    """[team] the change in the logarithm of a day's volume, and its standard error; NaN where not known."""
    by_day = np.ma.masked_invalid(days.daily_means(volume))
    logs = np.ma.log(by_day + 1e-3 * by_day.mean(axis=0))
    on = logs[days.day_is_on]
    off = logs[~days.day_is_on]
    squares = on.var(axis=0) * on.count(axis=0) + off.var(axis=0) * off.count(axis=0)
    variance = (squares / np.maximum(logs.count(axis=0) - 2, 1)).filled(np.nan)
    if np.isfinite(variance).any():  # a team's own few days may agree by luck
        variance = np.maximum(variance, np.nanmean(variance))
    errors = np.sqrt(variance * (1 / on.count(axis=0).clip(1) + 1 / off.count(axis=0).clip(1)))
    return (on.mean(axis=0) - off.mean(axis=0)).filled(np.nan), errors
