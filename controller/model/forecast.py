"""Each cell's traffic ahead, from its own history, and how wrong that has been. Errors are log-normal."""

from collections import deque
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats
from controller.model.inventory import DAY_S, DAY_SLOTS

DAY_AHEAD_LOG_SIGMA = 0.35  # of real cells, from five days of history
_MEMORY_DAYS = 7.0  # of each kind
_LEAST_MBPS = 0.05  # so little traffic is as good as none


class Expected(NamedTuple):
    """Both are [cell]."""

    median_mbps: Floats  # NaN for a cell never counted
    log_sigma: Floats  # of the logarithm


class RunningMean:
    """A weighted mean that skips NaN, and forgets what lies more than `memory` of weight back."""

    def __init__(self, shape: tuple[int, ...], memory: float) -> None:
        self.value = np.zeros(shape)
        self.weight = np.zeros(shape)
        self._memory = memory

    def add(self, values: Floats, weight: float, at: tuple[int, ...] = ()) -> None:
        weights = weight * ~np.isnan(values)
        total = self.weight[at] + weights
        self.value[at] += np.nan_to_num(values - self.value[at]) * weights / np.maximum(total, 1e-12)
        self.weight[at] = np.minimum(total, self._memory)


class Forecast:
    """It looks `ahead_s` past the last traffic that it was told; None is a day or more.

    Until a cell has errors of its own, they are taken to have the log_sigma `prior`.
    """

    def __init__(self, cells: int, prior: float, ahead_s: float | None = None, day_s: float = DAY_S) -> None:
        self._prior = prior
        self.ahead_s = ahead_s
        self._slot_s = day_s / DAY_SLOTS
        # [is weekend, slot, cell] weighed in days
        self.usual = RunningMean((2, DAY_SLOTS, cells), _MEMORY_DAYS)
        self.square_error = RunningMean((cells,), DAY_SLOTS * 2.0)  # weighed in slots
        self._recent: deque[tuple[float, bool, Floats]] = deque()

    def note(self, start_s: float, period_s: float, is_weekend: bool, mbps: Floats) -> None:
        """NaN is a cell that was not counted."""
        logs = np.log(np.maximum(mbps, _LEAST_MBPS))
        self.square_error.add((logs - self._foretold(start_s, is_weekend)) ** 2, period_s / self._slot_s)
        for unix_s in np.arange(start_s, start_s + period_s, self._slot_s):
            self.usual.add(logs, min(period_s / self._slot_s, 1.0), (int(is_weekend), self._slot(unix_s)))
        if self.ahead_s is not None:
            self._recent.append((start_s, is_weekend, logs))

    def usual_mbps(self, is_weekend: bool) -> Floats:
        """[slot, cell] NaN where it is not known."""
        kind = int(is_weekend)
        return np.where(self.usual.weight[kind] > 0, np.exp(self.usual.value[kind]), np.nan)

    def recall(self, is_weekend: bool, usual_mbps: Floats) -> None:
        """It counts as one day."""
        self.usual.add(np.log(np.maximum(usual_mbps, _LEAST_MBPS)), 1.0, (int(is_weekend),))

    def _foretold(self, unix_s: float, is_weekend: bool) -> Floats:
        """What would have been said of this time, `ahead_s` before it."""
        if self.ahead_s is None:
            return self._usual(unix_s, is_weekend)
        while len(self._recent) > 1 and self._recent[1][0] <= unix_s - self.ahead_s:
            self._recent.popleft()
        if not self._recent:
            return np.full(len(self.square_error.value), np.nan)
        return self._carried_on(self._recent[0], unix_s, is_weekend)

    def expect(self, unix_s: float, is_weekend: bool) -> Expected:
        if self._recent:
            logs = self._carried_on(self._recent[-1], unix_s, is_weekend)
        else:
            logs = self._usual(unix_s, is_weekend)
        errors = self.square_error
        variance = (errors.value * errors.weight + self._prior**2) / (errors.weight + 1)
        return Expected(np.exp(logs), np.sqrt(variance))

    def _carried_on(self, known: tuple[float, bool, Floats], unix_s: float, is_weekend: bool) -> Floats:
        then_s, was_weekend, logs = known
        rise = self._usual(unix_s, is_weekend) - self._usual(then_s, was_weekend)
        return logs + np.nan_to_num(rise)

    def _usual(self, unix_s: float, is_weekend: bool) -> Floats:
        """All days of the other kind count as one of this kind."""
        values = self.usual.value[:, self._slot(unix_s)]
        weights = self.usual.weight[:, self._slot(unix_s)].copy()
        weights[1 - is_weekend] = np.minimum(weights[1 - is_weekend], 1.0)
        total = weights.sum(axis=0)
        usual: Floats = (values * weights).sum(axis=0) / np.where(total > 0, total, np.nan)
        return usual

    def _slot(self, unix_s: float) -> int:
        return int(unix_s // self._slot_s) % DAY_SLOTS
