"""Counters or finished KPIs as a table, with a row for each object and period, or for each counter too."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

import numpy as np

from controller.io.measurements.cell_lookup import Parts, parts_of
from controller.io.measurements.counted_objects import CountedObjects
from controller.io.measurements.counter_columns import (
    CounterColumn,
    counter_columns,
    note_candidates,
    with_units,
)
from controller.io.measurements.counter_names import CounterNames
from controller.io.measurements.counter_units import EXTRA, RATIOS
from controller.io.measurements.import_log import ImportLog, StrayFile
from controller.io.measurements.names import UNKNOWN
from controller.io.measurements.pm_batch import HOUR_S, MAX_COUNT, PmBatch, by_steps
from controller.io.measurements.table_clock import TableClock
from controller.io.measurements.table_fields import OBJECT_FIELDS, is_long
from controller.io.measurements.time_stamps import DAY_S, duration_s
from controller.io.tables.header import Header
from controller.io.tables.lenient import LenientRows, lenient_rows
from controller.io.tables.units import split_heading
from controller.model.arrays import Bools, Floats, Ints
from controller.text import listed, shown
from controller.warning import NamedWarning

_SUSPECT = re.compile("(?i)true|yes|1|unreliable|不可信")


class CounterTable:
    """`known` is what the user or the file's name says of every row's object."""

    def __init__(
        self,
        header: Header,
        fields: Mapping[str, int],
        known: Parts,
        names: CounterNames,
        objects: CountedObjects,
        clock: TableClock,
        import_log: ImportLog,
    ) -> None:
        self._header = header
        self._fields = fields
        self._known = known
        self._names = names
        self._objects = objects
        self._clock = clock
        self._import_log = import_log
        self._is_long = is_long(fields)
        self._counters: dict[tuple[str, ...], int] = {}  # of a long table: each name and unit, numbered
        self._read: list[CounterColumn] = []

    def read(self) -> list[PmBatch]:
        header = self._header
        unsettled = [] if self._is_long else counter_columns(header.headings, header.units(), self._names)
        header.refuse_twins([column.key for column in unsettled])
        header.refuse_twins([place for field, place in self._fields.items() if field not in OBJECT_FIELDS])
        places = {_column(field): place for field, place in self._fields.items()}
        places |= {str(column.key): column.key for column in unsettled}
        batches: list[PmBatch] = []
        for piece, rows in enumerate(lenient_rows(header, places, self._import_log.leave_out)):
            if self._is_long:
                batches += self._of_long_rows(rows)
                continue
            numbers = {column.key: _numbers(rows, str(column.key), column) for column in unsettled}
            if not piece:
                firsts = [numbers[column.key] for column in unsettled]
                self._settle(unsettled, [(own[rows.good], bool(signs.any())) for own, signs in firsts])
                unsettled = self._read
            if not self._read:
                break
            values = np.column_stack([_scaled(*numbers[column.key], column) for column in self._read])
            batches += self._batches(rows, 0, [(rows.good, self._read, values)])
        self._tell()
        return by_steps(batches)

    def _settle(self, columns: list[CounterColumn], values: list[tuple[Floats, bool]]) -> None:
        self._read += with_units(columns, values, self._import_log)

    def _of_long_rows(self, rows: LenientRows) -> Iterator[PmBatch]:
        """Each counter's rows stand for a column."""
        counters, codes = rows.combinations(["counter", "unit"])
        before = len(self._counters)
        keys = np.array([self._counters.setdefault(each, len(self._counters)) for each in counters])[codes]
        headings, units = zip(*self._counters, strict=True)
        columns = counter_columns(headings, units, self._names)
        rows.set_aside(~np.isin(keys, [column.key for column in columns]))
        numbers, signs = _numbers(rows, "value", *columns)
        new = [column for column in columns if column.key >= before]
        own = {column.key: keys == column.key for column in columns}
        self._settle(new, [(numbers[own[each.key]], bool(signs[own[each.key]].any())) for each in new])
        parts = ((keys == each.key, [each], _scaled(numbers, signs, each)[:, None]) for each in self._read)
        return self._batches(rows, keys, parts)

    def _batches(
        self,
        rows: LenientRows,
        counter: Ints | int,
        parts: Iterable[tuple[Bools, list[CounterColumn], Floats]],
    ) -> Iterator[PmBatch]:
        """Each of the `parts` has some rows, their columns, and values [row, column]."""
        labels, codes, sources = self._sources(rows)
        start_s, end_s = self._spans(rows, (counter << 32) + sources)
        spans = np.nan_to_num(start_s) + 1j * np.nan_to_num(end_s)
        is_suspect = rows.where("suspect", _SUSPECT.fullmatch)
        sources = np.where(self._clashing(labels, codes, sources, spans, rows.good), UNKNOWN, sources)
        for own_rows, columns, values in parts:
            given = own_rows & rows.good & ~np.isnan(values).all(axis=1)
            unknown = given & ~is_suspect & (sources == UNKNOWN)
            self._import_log.totals["suspect_counters"] += int((given & is_suspect).sum())
            self._import_log.totals["unknown_counter_objects"] += int(unknown.sum())
            self._import_log.unknown["cells"].update(labels[codes[unknown]].tolist())
            kept = np.flatnonzero(given & ~is_suspect & ~unknown)
            kept = kept[np.argsort(spans[kept], kind="stable")]
            terms = tuple(column.meaning.term for column in columns)
            for own in np.split(kept, np.flatnonzero(np.diff(spans[kept])) + 1) if len(kept) else ():
                yield PmBatch(start_s[own[0]], end_s[own[0]], self._objects, sources[own], terms, values[own])

    def _sources(self, rows: LenientRows) -> tuple[np.ndarray, Ints, Ints]:
        """What the rows call their objects, [row] a place among those names, and [row] the object."""
        has_energy = any(column.meaning.term.quantity == "energy_kwh" for column in self._read)
        combinations, codes = rows.combinations([*map(_column, OBJECT_FIELDS)])
        sources = self._objects.sources([_parts(texts) + self._known for texts in combinations], has_energy)
        named = " ".join(value for key, value in self._known if key == "idcell") or "(blank)"
        labels = np.array([" ".join(filter(None, texts)) or named for texts in combinations], dtype=object)
        return labels, codes, np.array(sources, np.int64)[codes]

    def _clashing(
        self, labels: np.ndarray, codes: Ints, sources: Ints, spans: np.ndarray, good: Bools
    ) -> Bools:
        """[row] those of different objects that would land on one cell at one time. Either could be ours."""
        source_of = np.full(len(labels), UNKNOWN)
        source_of[codes[good]] = sources[good]
        shared, count = np.unique(source_of[source_of != UNKNOWN], return_counts=True)
        first_met: dict[tuple[int, complex], int] = {}
        clashing: set[int] = set()
        for row in np.flatnonzero(good & np.isin(sources, shared[count > 1])).tolist():
            if (first := first_met.setdefault((sources[row], spans[row]), codes[row])) != codes[row]:
                clashing |= {first, codes[row]}
        if names := sorted(labels[[*clashing]].tolist()):
            sentence = (
                f"Different rows name the same cell at the same time, so none of them is read: "
                f"{listed([*map(shown, names)], 6)}. Name the column that tells them apart with --column "
                "site=, sector= or band=, and give the site list the same names"
            )
            self._import_log.warn(NamedWarning("ambiguous_cells", sentence, names=names))
        return np.isin(codes, [*clashing])

    def _spans(self, rows: LenientRows, series: Ints) -> tuple[Floats, Floats]:
        """[row] the start and the end. Where the table does not state the period, one of them is NaN."""
        stated_s = self._stated_s(rows)
        if "time" not in rows and "end_time" in rows:
            end_s = self._clock.unix_s(rows, "end_time", series).round()
            rows.leave_out(np.isnan(end_s), "end_time", "")
            return end_s - stated_s, end_s
        start_s = self._clock.unix_s(rows, "time", series).round()
        rows.leave_out(np.isnan(start_s), "time" if "time" in rows else "date", "")
        if "end_time" in rows:
            between_s = self._clock.unix_s(rows, "end_time").round() - start_s
            between_s += between_s % 60 == 59  # as in 10:00:00 to 10:14:59
            # Around a change of the clocks, an end could be either of two times.
            lengths_s, count = np.unique(between_s[between_s > 0], return_counts=True)
            usual_s = lengths_s[count.argmax()] if len(count) else math.nan
            is_plain = (between_s > 0) & (np.abs(between_s - usual_s) != HOUR_S)
            stated_s = np.where(np.isnan(stated_s), np.where(is_plain, between_s, usual_s), stated_s)
        elif self._clock.has_only_dates:
            stated_s = np.where(np.isnan(stated_s), DAY_S, stated_s)
        return start_s, start_s + stated_s

    def _stated_s(self, rows: LenientRows) -> Floats:
        heading = rows.table.column("duration").heading
        in_seconds = ["s"] * heading.lower().endswith("_s")
        units = (*split_heading(heading)[1], rows.table.units.get("duration"), *in_seconds)
        texts, codes = rows.coded("duration")
        return np.array([duration_s(text, next(filter(None, units), "")) for text in texts])[codes]

    def _tell(self) -> None:
        """What was read as what, and what else might have been."""
        header, import_log = self._header, self._import_log
        samples = [*zip(header.headings, map(list, zip(*header.sample, strict=True)), strict=False)]
        for field, place in self._fields.items() if samples else ():
            import_log.read_as(field, *samples[place])
        used = set(self._fields.values())
        if self._is_long and samples:
            named, values = (samples[self._fields[field]][1] for field in ("counter", "value"))
            of = [*zip(named, values, strict=True)]
            samples = [(name, [text for own, text in of if own == name]) for name, _ in self._counters]
            used = set()
        for key, heading, (term, _) in self._read if samples else ():
            import_log.read_as(term.quantity.removeprefix(EXTRA), heading, samples[key][1])
        used |= {column.key for column in self._read}
        unread = [each for key, each in enumerate(samples) if each[0] and key not in used]
        note_candidates(unread, {column.meaning.term.quantity for column in self._read}, import_log)
        if not self._read:
            held = listed([shown(heading) for heading, _ in unread])
            raise StrayFile(f"{header.path} has no known counter with a clear unit, among {held}")
        read = [f"{shown(each.heading)} for {each.meaning.term.quantity}" for each in self._read]
        import_log.note(f"Columns read: {', '.join(read)}")
        if unread:
            import_log.note(f"Columns not read: {', '.join(shown(each[0]) for each in unread)} (--column)")


def _numbers(rows: LenientRows, name: str, *columns: CounterColumn) -> tuple[Floats, Bools]:
    """[row] the number, and whether it ends in %."""
    quantities = [column.meaning.term.quantity for column in columns]
    least = -MAX_COUNT if any(each.startswith(EXTRA) for each in quantities) else 0
    return rows.percentages(name, least, MAX_COUNT)


def _scaled(numbers: Floats, signs: Bools, column: CounterColumn) -> Floats:
    """A value's own percent sign overrules its heading. On anything but a ratio, it makes no sense."""
    term, scale = column.meaning
    if term.quantity.startswith(EXTRA):
        return numbers
    return numbers * np.where(signs, 0.01 if term.quantity in RATIOS else np.nan, scale or 1.0)


def _column(field: str) -> str:
    """The name of a field's column among the rows."""
    return f"id {field}" if field in OBJECT_FIELDS else field


@lru_cache(maxsize=2**16)
def _parts(texts: tuple[str, ...]) -> Parts:
    """A row's names for its object, as if they were one distinguished name."""
    parts: Parts = ()
    for field, text in zip(OBJECT_FIELDS, texts, strict=True):
        if text:
            parts += parts_of(text) if field == "id" or re.search("=|BTS-.*/", text) else ((field, text),)
    return parts
