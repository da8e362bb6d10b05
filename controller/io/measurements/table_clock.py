"""The times of a table's rows. What one piece shows of how they are written holds for the next."""

from datetime import tzinfo

import numpy as np

from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.measurements_config import DateOrder
from controller.io.measurements.time_stamps import date_order_of, is_only_a_date, moment_of
from controller.io.tables.lenient import LenientRows
from controller.model.arrays import Floats, Ints


class TableClock:
    def __init__(self, zone: tzinfo, order: DateOrder, import_log: ImportLog) -> None:
        self._zone = zone
        self._order = order
        self._import_log = import_log
        self._met: set[tuple[int, float]] = set()
        self._marks_summer = False
        self.has_only_dates = True  # so far

    def unix_s(self, rows: LenientRows, name: str, sources: Ints | None = None) -> Floats:
        """NaN where blank. A row with a bad time is left out.

        When the clocks go back, a time comes twice. With `sources`, each one's second is the later.
        """
        combinations, codes = rows.combinations((name, "date", "hour", "minute"))
        texts = [_joined(*parts) for parts in combinations]
        if self._order == "auto" and (order := date_order_of(texts)) != "auto":
            self._order = order
            self._import_log.assume(f"dates are {order}; if not, give --date-order")
        moments = [moment_of(text, self._order) for text in texts]
        if any(moment and not moment.tzinfo for moment in moments):
            self._import_log.assume(f"times without a zone are in {self._zone}; if not, set timezone")
        unread = np.array(
            [bool(text) and not moment for text, moment in zip(texts, moments, strict=True)], bool
        )
        either = np.array([_has_either_order(text) for text in texts], bool) & unread
        column = next((each for each in (name, "date") if each in rows), name)
        rows.leave_out(either[codes], column, "could be day or month first; give --date-order")
        rows.leave_out(unread[codes], column, "is not like 2025-03-04 14:00")
        earlier_s, later_s = (
            np.array(
                [
                    m.replace(tzinfo=m.tzinfo or self._zone, fold=fold).timestamp() if m else np.nan
                    for m in moments
                ]
            )[codes]
            for fold in (0, 1)
        )
        self._marks_summer |= any(map(_is_summer, texts))
        self.has_only_dates &= all(
            is_only_a_date(text) for text, moment in zip(texts, moments, strict=True) if moment
        )
        if sources is not None:
            for row in np.flatnonzero(later_s > earlier_s).tolist():
                if self._is_second(texts[codes[row]], int(sources[row]), float(earlier_s[row])):
                    earlier_s[row] = later_s[row]
        return earlier_s

    def _is_second(self, text: str, source: int, unix_s: float) -> bool:
        """Of a time in autumn's repeated hour."""
        is_repeat = (source, unix_s) in self._met
        self._met.add((source, unix_s))
        return not _is_summer(text) if self._marks_summer else is_repeat


def _joined(time: str, date: str, hour: str, minute: str) -> str:
    """The date and the time of day may each have a column."""
    if not date or moment_of(time, "day-first") or moment_of(time, "month-first"):
        return time
    if not (clock := time or hour):
        return date
    clock = f"{clock}:{minute:0>2}" if ":" not in clock else clock
    return f"{date.removesuffix(' 00:00:00')} {clock}"


def _has_either_order(text: str) -> bool:
    return bool(moment_of(text, "day-first") and moment_of(text, "month-first"))


def _is_summer(text: str) -> bool:
    return text.upper().endswith("DST")
