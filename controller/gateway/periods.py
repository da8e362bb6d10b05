"""Files come late, twice and in any order. They wait here until their period is whole, or overdue."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from controller.gateway.gateway_config import GatewayOptions
from controller.io.measurements.batch import Reports
from controller.io.measurements.counter_units import KPIS, QUANTITIES, SUCCESSES
from controller.io.measurements.names import UNKNOWN, Names
from controller.io.measurements.pm_batch import HOUR_S, PmBatch
from controller.io.measurements.reader import Batch, fingerprint
from controller.model.arrays import Bools
from controller.wire.mailbox import Mailbox

KEPT_PERIODS = 4  # anything older says too little of the present
PROBLEMS = {
    "undated_files": "reports without a time cannot be paired with a power, and are left out",
    "future_files": "it is from the future; check the clocks, and the setting timezone",
    "late_files": "it came too late for its period; if that is usual, check gateway.wait_s and timezone",
    "daily_files": "counters of more than an hour say too little of the present, and are left out",
}
_AWAITED = [quantity for quantity in QUANTITIES if quantity not in (*KPIS, *SUCCESSES)]
_KINDS = {kind: row for row, kind in enumerate(("reports", *_AWAITED))}
_TRAFFIC = [_KINDS[quantity] for quantity in ("ues", "load", "volume_mbit", "timed_mbit")]


@dataclass
class Period:
    start_s: float
    end_s: float
    has: Bools  # [kind, cell] a file of its reports has come, even if empty; or a counter of each quantity
    arrived_s: float = 0.0  # when its latest file did
    reports: dict[str, dict[bytes, Reports]] = field(default_factory=dict)  # by file, then fingerprint
    counters: dict[str, list[PmBatch]] = field(default_factory=dict)  # by file
    is_hourly: bool = False  # its counters come less often than once a period
    is_late: bool = False  # it has been passed on, and these are reports that came afterwards

    @property
    def reported(self) -> Bools:
        """[cell]"""
        return np.asarray(self.has[_KINDS["reports"]])

    @property
    def counted(self) -> Bools:
        """[cell]"""
        return np.asarray(self.has[_TRAFFIC].any(axis=0))

    def distinct_reports(self) -> dict[bytes, Reports]:
        return {mark: batch for own in self.reports.values() for mark, batch in own.items()}


class Periods:
    """A period waits for what the one before it had. It waits longer for a cell that has been late."""

    def __init__(self, names: Names, config: GatewayOptions, mail: Mailbox, totals: Counter[str]) -> None:
        self._names = names
        self._config = config
        self._mail = mail
        self._totals = totals
        self._open: dict[float, Period] = {}
        self._late: list[Period] = []
        self._carried: dict[str, list[PmBatch]] = {}  # hourly counters that missed their last period, by file
        self._taken: dict[bytes, float] = {}  # the end of the period of each batch of reports passed on
        self._expected = np.zeros((len(_KINDS), len(names.network.cells)), dtype=bool)
        self._expected[[_KINDS["reports"], _KINDS["ues"]]] = True
        self._has_been_late = np.zeros_like(self._expected)
        self.closed_s = -math.inf  # the end of the last period taken
        self.used_s = -math.inf  # the same at the start; the folder still holds the files up to then

    def add(self, file: str, batches: Sequence[Batch]) -> None:
        """A file that comes again with more in it replaces itself."""
        problems = self._add_reports(file, [batch for batch in batches if isinstance(batch, Reports)])
        problems |= self._add_counters(file, [batch for batch in batches if isinstance(batch, PmBatch)])
        for problem in problems & PROBLEMS.keys():
            self._totals[problem] += 1
            self._mail.warn(f"{file}: {PROBLEMS[problem]}")

    def _add_reports(self, file: str, batches: Sequence[Reports]) -> set[str]:
        """Returns the state of each period that they are of."""
        period_s = self._config.period_s
        parts: dict[float, list[Reports]] = defaultdict(list)
        for batch in batches:
            start_s, end_s = batch.span_s
            if start_s < end_s:  # a time stamp can lie just outside its file's period
                batch = replace(batch, unix_s=batch.unix_s.clip(start_s, end_s - 1e-3))
            numbers = batch.unix_s // period_s
            for number in np.unique(numbers if len(numbers) else start_s // period_s).tolist():
                parts[number].append(batch.only(numbers == number))
        for number, own in parts.items():
            marked = {fingerprint(batch): batch for batch in own}
            if self._state(number) == "open":
                period = self._opened(number)
                period.reports[file] = marked
                period.has |= self._held_in(own)
            elif self._state(number) == "closed" and (new := marked.keys() - self._taken.keys()):
                self._expect_later(own)
                late = replace(
                    self._new(number), reports={file: {mark: marked[mark] for mark in new}}, is_late=True
                )
                self._taken |= dict.fromkeys(new, late.end_s)
                self._late.append(late)
        return set(map(self._state, parts))

    def _add_counters(self, file: str, batches: Sequence[PmBatch]) -> set[str]:
        """Returns their problems. Those of a longer period than ours go with the last of ours in it."""
        period_s = self._config.period_s
        batches = [batch.lasting(period_s) for batch in batches]
        parts: dict[float, list[PmBatch]] = defaultdict(list)
        for batch in batches:
            if batch.duration_s <= HOUR_S:
                parts[(batch.end_s - min(batch.duration_s, period_s) / 2) // period_s].append(batch)
        problems = {"daily_files" for batch in batches if batch.duration_s > HOUR_S}
        is_hourly = len(parts) > 1 or any(batch.duration_s > period_s for batch in batches)
        for number, own in parts.items():
            state = self._state(number)
            if state == "open":
                period = self._opened(number)
                period.counters[file] = own
                period.has |= self._held_in(own)
                period.is_hourly |= is_hourly
            elif number < max(parts):
                continue  # the same file has newer ones
            elif state == "closed" and is_hourly:
                self._carried[file] = own
            elif state == "closed":
                self._expect_later(own)
                problems.add("late_files")
            else:
                problems.add(state)
        return problems

    def _state(self, number: float) -> str:
        """`open`, `closed`, `used` before a restart, or one of `PROBLEMS`."""
        period_s = self._config.period_s
        unix_s = self._mail.unix_s
        if math.isnan(number):
            return "undated_files"
        if number * period_s > unix_s:
            return "future_files"
        if (middle_s := (number + 0.5) * period_s) < self.used_s:
            return "used"
        if middle_s < max(self.closed_s, unix_s - period_s / 2) - KEPT_PERIODS * period_s:
            return "late_files"
        return "closed" if middle_s < self.closed_s else "open"

    def _new(self, number: float) -> Period:
        period_s = self._config.period_s
        return Period(number * period_s, (number + 1) * period_s, np.zeros_like(self._expected))

    def _opened(self, number: float) -> Period:
        period = self._open.setdefault(number, self._new(number))
        period.arrived_s = self._mail.now_s
        return period

    def _held_in(self, batches: Sequence[Batch]) -> Bools:
        """[kind, cell]"""
        carriers = len(self._names.network.carriers)
        has = np.zeros_like(self._expected)
        for batch in batches:
            if isinstance(batch, Reports):
                has[_KINDS["reports"], batch.covered(self._names.enb) // carriers] = True
                continue
            owner = batch.objects.owners()[batch.sources]
            for term, values in zip(batch.terms, batch.values.T, strict=True):
                if term.quantity in _KINDS:
                    has[_KINDS[term.quantity], owner[(owner != UNKNOWN) & ~np.isnan(values)] // carriers] = (
                        True
                    )
        return has

    def _expect_later(self, batches: Sequence[Batch]) -> None:
        has = self._held_in(batches)
        self._expected |= has
        self._has_been_late |= has

    def take(self, down: Bools) -> Period | None:
        """Late reports first. Then the oldest open period, if it is whole and its turn, or overdue."""
        if self._late:
            return self._late.pop(0)
        if not self._open or not self._is_due(self._open[min(self._open)], down):
            return None
        period = self._open.pop(min(self._open))
        self._add_carried(period)
        self.closed_s = period.end_s
        self._expected = period.has.copy()
        if period.is_hourly:
            self._expected[_KINDS["reports"] + 1 :] = False
        oldest_s = period.end_s - KEPT_PERIODS * self._config.period_s
        self._taken = {mark: end_s for mark, end_s in self._taken.items() if end_s > oldest_s}
        self._taken |= dict.fromkeys(period.distinct_reports(), period.end_s)
        return period

    def _add_carried(self, period: Period) -> None:
        while self._carried:
            file, own = self._carried.popitem()
            if period.end_s - own[0].end_s < HOUR_S:
                period.counters.setdefault(file, own)
                period.has |= self._held_in(own)
                period.is_hourly = True

    def _is_due(self, period: Period, down: Bools) -> bool:
        config = self._config
        missing = self._expected & ~period.has & ~down
        in_turn = self.closed_s == -math.inf or period.start_s - self.closed_s < config.period_s / 2
        is_whole = not missing.any() and (period.counted | down).all() and not down.all()
        patience_s = config.wait_s + config.period_s * (missing & self._has_been_late).any()
        has_waited = self._mail.now_s - period.arrived_s >= patience_s
        return self._mail.unix_s >= period.end_s and bool((in_turn and is_whole) or has_waited)
