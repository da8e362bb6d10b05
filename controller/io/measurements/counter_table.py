"""Counters or finished KPIs as a table, with a row for each object and period."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from controller.io.measurements.counted_objects import CountedObjects, Parts, parts_of
from controller.io.measurements.counter_names import CounterNames, Meaning, Term
from controller.io.measurements.counter_units import RATIOS, split_unit
from controller.io.measurements.export_rows import ExportRows
from controller.io.measurements.export_table import ExportTable
from controller.io.measurements.import_log import ImportLog, StrayFile
from controller.io.measurements.names import UNKNOWN
from controller.io.measurements.pm_batch import HOUR_S, MAX_COUNT, PmBatch, by_steps
from controller.io.measurements.table_clock import TableClock
from controller.io.measurements.time_stamps import DAY_S, duration_s
from controller.model.arrays import Floats, Ints
from controller.text import listed, shown

_OBJECT = ("id", "site", "enb", "cell", "cell_name", "carrier", "radio", "qci")
_UNITS = {"load": "%", "speed_mbps": "Mb/s", "busy_s": "ms", "energy_kwh": "kWh"}


def meanings_in(table: ExportTable, names: CounterNames) -> list[tuple[int, Meaning]]:
    """Each with the place of its column. Of two that mean the same, the first is read."""
    found: dict[Term, tuple[int, Meaning]] = {}
    for place, (heading, unit) in enumerate(zip(table.headings, table.units, strict=True)):
        meanings = names.meanings(f"{heading} ({unit})") if unit else ()
        for meaning in meanings or names.meanings(heading):
            found.setdefault(meaning.term, (place, meaning))
    return [each for term, each in found.items() if not (term.qci and term._replace(qci="") in found)]


class CounterTable:
    def __init__(
        self,
        table: ExportTable,
        fields: Mapping[str, int],
        meanings: list[tuple[int, Meaning]],
        objects: CountedObjects,
        clock: TableClock,
        import_log: ImportLog,
    ) -> None:
        self._table = table
        self._fields = fields
        self._meanings = meanings
        self._objects = objects
        self._clock = clock
        self._import_log = import_log

    def read(self) -> list[PmBatch]:
        table = self._table
        for field, others in (("time", ("end_time", "date")), ("cell", ("id", "cell_name", "enb", "site"))):
            if self._fields.keys().isdisjoint((field, *others)):
                raise StrayFile(
                    f"{table.name} has counters, but no column for the {field} among "
                    f"{listed([*map(shown, table.headings)])}; give --column {field}=HEADING"
                )
        places = {_column(field): place for field, place in self._fields.items()}
        places |= {str(place): place for place, _ in self._meanings}
        batches: list[PmBatch] = []
        for piece, rows in enumerate(table.rows(places)):
            if not piece:
                self._settle_units(rows)
            batches += self._batches(rows)
        return by_steps(batches)

    def _settle_units(self, rows: ExportRows) -> None:
        """A load shows its own unit, if it is in percent. Any other KPI without one is not read."""
        headings = self._table.headings
        settled = []
        for place, (term, scale) in self._meanings:
            if not scale and term.quantity in RATIOS:
                is_percent = rows.matches(str(place), r"%|^0*([2-9]|[1-9]\d+)([.,]|$)")[rows.good].any()
                is_ours = headings[place].lower() == term.quantity
                scale = 0.01 if is_percent else 1.0 if is_ours else None
                if is_percent:
                    self._import_log.assume(f"{shown(headings[place])} is in percent")
            if scale:
                settled.append((place, Meaning(term, scale)))
                continue
            unit = "%" if term.quantity in RATIOS else _UNITS.get(term.quantity, "GB")
            example = f"{term.quantity}={split_unit(headings[place])[0]} ({unit})"
            self._import_log.note(
                f"{shown(headings[place])} has no clear unit; give it as --column {shown(example)}"
            )
        if not settled:
            raise StrayFile(f"{self._table.name} has no counter with a clear unit")
        self._meanings = settled
        read = [f"{shown(headings[place])} for {meaning.term.quantity}" for place, meaning in settled]
        self._import_log.note(f"Columns read: {listed(read)}")
        used = {*self._fields.values(), *(place for place, _ in settled)}
        if unread := [
            shown(heading) for place, heading in enumerate(headings) if heading and place not in used
        ]:
            self._import_log.note(f"Columns not read: {listed(unread)} (--column)")

    def _batches(self, rows: ExportRows) -> Iterator[PmBatch]:
        names, sources = self._sources(rows)
        start_s, end_s = self._spans(rows, sources)
        values = np.column_stack(
            [
                rows.numbers(str(place), 0, MAX_COUNT, spell=lambda text: text.rstrip(" %")) * (scale or 1.0)
                for place, (_, scale) in self._meanings
            ]
        )
        given = rows.good & ~np.isnan(values).all(axis=1)
        suspect = given & rows.matches("suspect", "^(true|yes|1|unreliable|不可信)$")
        unknown = given & ~suspect & (sources == UNKNOWN)
        self._import_log.totals["suspect_counters"] += int(suspect.sum())
        self._import_log.totals["unknown_counter_objects"] += int(unknown.sum())
        self._import_log.unknown["cells"].update(names[unknown].tolist())
        kept = np.flatnonzero(given & ~suspect & ~unknown)
        spans = np.nan_to_num(start_s[kept]) + 1j * np.nan_to_num(end_s[kept])
        order = np.argsort(spans, kind="stable")
        terms = tuple(meaning.term for _, meaning in self._meanings)
        for own in np.split(kept[order], np.flatnonzero(np.diff(spans[order])) + 1) if len(kept) else ():
            yield PmBatch(start_s[own[0]], end_s[own[0]], self._objects, sources[own], terms, values[own])

    def _sources(self, rows: ExportRows) -> tuple[np.ndarray, Ints]:
        """[row] what it calls its object, and that object."""
        has_energy = any(meaning.term.quantity == "energy_kwh" for _, meaning in self._meanings)
        combinations, codes = rows.combinations([*map(_column, _OBJECT)])
        sources = np.array(
            [self._objects.source(_parts(texts), has_energy) for texts in combinations], np.int64
        )
        names = np.array([" ".join(filter(None, texts)) or "(blank)" for texts in combinations], dtype=object)
        return names[codes], sources[codes]

    def _spans(self, rows: ExportRows, sources: Ints) -> tuple[Floats, Floats]:
        """[row] the start and the end. Where the table does not state the period, one of them is NaN."""
        stated_s = self._stated_s(rows)
        if "time" not in rows and "end_time" in rows:
            end_s = self._clock.unix_s(rows, "end_time", sources).round()
            rows.leave_out(np.isnan(end_s), "end_time", "")
            return end_s - stated_s, end_s
        start_s = self._clock.unix_s(rows, "time", sources).round()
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

    def _stated_s(self, rows: ExportRows) -> Floats:
        unit = ""
        if (place := self._fields.get("duration")) is not None:
            heading = self._table.headings[place]
            in_seconds = ["s"] * heading.lower().endswith("_s")
            unit = next(filter(None, (*split_unit(heading)[1], self._table.units[place], *in_seconds)), "")
        texts, codes = rows.coded("duration")
        return np.array([duration_s(text, unit) for text in texts])[codes]


def _column(field: str) -> str:
    """The name of a field's column among the rows."""
    return f"id {field}" if field in _OBJECT else field


@lru_cache(maxsize=2**16)
def _parts(texts: tuple[str, ...]) -> Parts:
    """A row's names for its object, as if they were one distinguished name."""
    parts: Parts = ()
    for field, text in zip(_OBJECT, texts, strict=True):
        if text:
            parts += parts_of(text) if field == "id" or re.search("=|BTS-.*/", text) else ((field, text),)
    return parts
