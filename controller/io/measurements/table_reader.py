"""A table of reports or of counters. Where no heading names the time or the cell, the values may."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

from controller.io.measurements.batch import Reports
from controller.io.measurements.cell_lookup import Parts, parts_of
from controller.io.measurements.counted_objects import CountedObjects
from controller.io.measurements.counter_columns import counter_columns, note_candidates
from controller.io.measurements.counter_names import CounterNames
from controller.io.measurements.counter_table import CounterTable
from controller.io.measurements.documents import Document
from controller.io.measurements.import_log import ImportLog, StrayFile
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.io.measurements.names import UNKNOWN, Names, whole
from controller.io.measurements.pm_batch import PmBatch
from controller.io.measurements.report_table import read_report_table
from controller.io.measurements.table_clock import TableClock
from controller.io.measurements.table_fields import (
    COUNTER_FIELDS,
    COUNTER_WORDS,
    REPORT_FIELDS,
    Chosen,
    TableFields,
    is_long,
)
from controller.io.measurements.time_stamps import moment_of
from controller.io.tables.header import Header, find_header, sheets_of
from controller.io.tables.numerals import readings
from controller.io.tables.workbook import MAX_COLUMNS
from controller.text import listed, shown

_TIMES = ("time", "end_time", "date")
_CELLS = ("cell", "id", "cell_name", "sector")
_METERS = ("enb", "site", "radio")
_BAND = re.compile(r"(?i)(?<![a-z0-9])(?:lte|l)[ _-]?[0-9]{3,4}(?![0-9])")


class TableReader:
    def __init__(
        self,
        names: Names,
        objects: CountedObjects,
        counter_names: CounterNames,
        chosen: Chosen,
        config: MeasurementsConfig,
        zone: tzinfo,
    ) -> None:
        self._names = names
        self._objects = objects
        self._counter_names = counter_names
        self._config = config
        self._zone = zone
        self._counter_fields = TableFields(COUNTER_FIELDS, COUNTER_WORDS, chosen)
        self._report_fields = TableFields(REPORT_FIELDS, {}, chosen)

    def read(self, document: Document, import_log: ImportLog) -> Iterator[Reports | PmBatch]:
        path = Path(document.name)
        header = find_header(
            sheets_of(document.head, document.read, path, may_be_cut=True), path, self._known
        )
        header = replace(header, has_units=bool(header.row_of_words()))
        clock = TableClock(self._zone, self._config.date_order, import_log)
        columns = counter_columns(header.headings, header.units(), self._counter_names)
        fields = self._report_fields.places(header.headings)
        # A table of KPIs may have a mean RSRP, and a drive test has its own speed and resource blocks.
        quantities = {column.meaning.term.quantity for column in columns} - {"speed_mbps"}
        is_of_ues = not fields.keys().isdisjoint(("latitude", "x_m", "ue", "n_rsrp", "n1_rsrp"))
        if "rsrp" in fields and "ues" not in quantities and (is_of_ues or not quantities):
            return read_report_table(header, fields, self._names, clock, import_log)
        fields = self._counter_fields.places(header.headings)
        headings = listed([shown(heading) for heading in header.headings if heading])
        if not (columns or is_long(fields)):
            samples = zip(header.headings, map(list, zip(*header.sample, strict=True)), strict=False)
            note_candidates(samples, (), import_log)
            raise StrayFile(
                f"{path} has no column of RSRP, and none of a known counter, among {headings}; "
                "name one with --column"
            )
        taken = {column.key for column in columns}
        for field, others, fits in (("time", _TIMES, _is_time), ("id", _CELLS, self._is_cell)):
            if fields.keys().isdisjoint(others):
                fields |= _by_values(header, field, fits, taken | {*fields.values()}, import_log)
        known = self._of_every_row(document.name, fields)
        if fields.keys().isdisjoint(_TIMES):
            raise StrayFile(
                f"{path} has counters, but no column for the time among {headings}; "
                "give --column time=HEADING"
            )
        if fields.keys().isdisjoint((*_CELLS, *_METERS)) and "idcell" not in dict(known):
            raise StrayFile(
                f"{path} has counters, but no column for the cell among {headings}; "
                "give --column cell=HEADING. If it is all of one cell, name the file so, or give --cell NAME"
            )
        table = CounterTable(header, fields, known, self._counter_names, self._objects, clock, import_log)
        return iter(table.read())

    def _known(self, headings: list[str]) -> set[int]:
        headings = headings[:MAX_COLUMNS]
        fields = (each.places(headings).values() for each in (self._counter_fields, self._report_fields))
        return {place for place, name in enumerate(headings) if self._counter_names.meanings(name)}.union(
            *fields
        )

    def _is_cell(self, text: str) -> bool:
        return whole(text) is None and self._objects.lookup.find(parts_of(text)).at != UNKNOWN

    def _of_every_row(self, name: str, fields: Mapping[str, int]) -> Parts:
        """A file's name may give its band, or its one cell."""
        stem = re.sub(r"(\.[A-Za-z]+)*'?$", "", re.split(r"[/\\]|, member '", name)[-1])
        known: Parts = tuple(("fileband", band) for band in _BAND.findall(stem)[:1])
        if not fields.keys().isdisjoint(_CELLS):
            return known
        if self._config.cell and fields.keys().isdisjoint(_METERS):
            return (*known, ("idcell", self._config.cell))
        words = re.split(r"([\W_])", stem[:200])
        runs = ("".join(words[a:b]) for a in range(0, len(words), 2) for b in range(a + 1, len(words) + 1, 2))
        cells = {run for run in runs if self._is_cell(run)} if fields.keys().isdisjoint(_METERS) else set()
        longest = [cell for cell in cells if not any(cell != other and cell in other for other in cells)]
        return (*known, ("idcell", longest[0])) if len(longest) == 1 else known


def _is_time(text: str) -> bool:
    return not readings(text) and bool(moment_of(text, "day-first") or moment_of(text, "month-first"))


def _by_values(
    header: Header, field: str, fits: Callable[[str], bool], taken: set[int], import_log: ImportLog
) -> dict[str, int]:
    """The one free column of whose first values most fit, if there is just one."""
    columns = enumerate(zip(*header.sample, strict=True))
    found = [
        place for place, texts in columns if place not in taken and 2 * sum(map(fits, texts)) > len(texts)
    ]
    if len(found) != 1:
        return {}
    import_log.assume(
        f"{shown(header.headings[found[0]])} gives the {field.replace('id', 'cell')}, by its values"
    )
    return {field: found[0]}
