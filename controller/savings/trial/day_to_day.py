"""How much higher a daily reading is on the days on, when it also moves by itself.

A reading scatters from day to day, wanders with the weather, and drifts with the season. A few days cannot
say how much of each there is. So the change is fitted by generalised least squares for many blends of the
three, and each fit counts by its restricted likelihood. The more the readings wander, the more a day is
compared only with its neighbours in time.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax, stdtr, stdtrit

from controller.model.arrays import Bools, Floats, Ints

CONFIDENCE = 0.95
LEAST_DAYS = 3
# The variances of a day's wander and of a day's drift, over that of the scatter.
_WANDER, _DRIFT = np.array([*product((0, 0.1, 1, 10, 100), (0, 0.1, 10))]).T[..., None, None]


class Change(NamedTuple):
    size: float
    margin: float  # either way

    @property
    def is_clear(self) -> bool:
        return abs(self.size) > self.margin


def daily_change(day: Ints, is_on: Bools, readings: Floats, least_variance: float = 0.0) -> Change | None:
    """All are [day], and a reading may be NaN. None unless three days have one, on and off among them.

    A few days may agree by luck, so `least_variance` is what is known of a reading's scatter from elsewhere.
    """
    known = np.isfinite(readings)
    day, is_on, readings = day[known], is_on[known], readings[known]
    if len(day) < LEAST_DAYS or is_on.all() or not is_on.any():
        return None
    readings = readings - readings[0]
    time = day - day[0]
    covariance = np.eye(len(day)) + _WANDER * np.minimum.outer(time, time) + _DRIFT * np.outer(time, time)
    design = np.column_stack([np.ones(len(day)), is_on])
    precision = np.linalg.inv(covariance)
    unscaled = np.linalg.inv(design.T @ precision @ design)
    fitted = unscaled @ design.T @ precision @ readings
    misses = readings - fitted @ design.T
    squares = np.einsum("bi,bij,bj->b", misses, precision, misses).clip(1e-30)
    freedom = len(day) - 2
    logs = np.linalg.slogdet(unscaled)[1] - np.linalg.slogdet(covariance)[1] - freedom * np.log(squares)
    weight = softmax(logs / 2)
    variances = squares / freedom * unscaled[:, 1, 1]
    # Scatter can look like wander by luck, so wander may only widen the interval.
    is_steady = _WANDER.ravel() == 0
    steady = softmax(logs[is_steady] / 2) @ variances[is_steady]
    errors = np.sqrt(variances.clip(max(steady, least_variance * (1 / is_on.sum() + 1 / (~is_on).sum()))))
    size = float(weight @ fitted[:, 1])
    return Change(size, _margin(fitted[:, 1] - size, errors, weight, freedom))


def _margin(centres: Floats, errors: Floats, weight: Floats, freedom: int) -> float:
    """Half the width of the interval about 0 that holds CONFIDENCE of a mixture of Student's t."""
    widest = float((np.abs(centres) + stdtrit(freedom, (1 + CONFIDENCE) / 2) * errors).max())

    def surplus(share: float) -> float:
        upper, lower = (stdtr(freedom, (end * widest - centres) / errors) for end in (share, -share))
        return float(weight @ (upper - lower)) - CONFIDENCE

    return widest * float(brentq(surplus, 0, 2, xtol=1e-6))
