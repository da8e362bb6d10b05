"""An exported table of any size, read a piece at a time into columns. Arrow parses the CSV."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from controller.errors import UserError
from controller.io.files.text import decode, evident_encoding, guess_code_page
from controller.io.measurements.documents import Document
from controller.io.measurements.export_rows import ExportRows
from controller.io.measurements.import_log import ImportLog, StrayFile
from controller.io.tables.header import HEADER_WITHIN_ROWS
from controller.io.tables.numerals import readings
from controller.io.tables.sheets import MAX_COLUMNS, MAX_WORKBOOK_MB, SEPARATORS, sheets_of
from controller.text import shown

_PIECE_BYTES = 4 * 10**6
_MAX_UNCUT_MB = 16  # of text that cannot be cut at its line feeds
_PIECE_ROWS = 20_000  # where Python holds them

_Row = tuple[int, list[str] | str]  # its number, and its fields or what is wrong with it


class ExportTable:
    """Its header is the first row with the most headings that are `known`. A row of units joins it."""

    def __init__(self, document: Document, known: Callable[[str], bool], import_log: ImportLog) -> None:
        self.name = document.name
        self._import_log = import_log
        self._pieces = _pieces(document)
        self._first = next(self._pieces)
        sheets = sheets_of(self._first, Path(self.name))
        tops = [_top(sheet.rows()) for sheet in sheets]
        scores = [[sum(map(known, row[:MAX_COLUMNS])) + (len(row) > 1) / 2 for row in top] for top in tops]
        best = max(range(len(sheets)), key=lambda i: max(scores[i], default=0), default=None)
        if best is None or not any(map(any, tops[best])):
            raise StrayFile(f"{self.name} is empty")
        self._sheet = sheets[best]
        self._separator = "" if self._sheet.title is not None else SEPARATORS[best]
        self._above = int(np.argmax(scores[best])) + 1  # the rows before the data
        header, *below = tops[best][self._above - 1 :]
        self.headings = [heading.strip() for heading in header]
        twins = [
            shown(sheet.title)
            for sheet, top in zip(sheets, tops, strict=True)
            if sheet.title and header in top
        ]
        if len(twins) > 1 and max(scores[best]) >= 2:
            raise UserError(
                f"{self.name}: sheets {' and '.join(twins)} each hold such a table; hide all but one"
            )
        self.units = [""] * len(header)
        if below and _is_units(below[0]):
            self.units = [unit.strip() for unit in (below[0] + self.units)[: len(header)]]
            self._above += 1

    def rows(self, places: Mapping[str, int], pieces_at_once: int = 1) -> Iterator[ExportRows]:
        """The columns at `places`, under those names. A table without one good row is refused."""
        wanted = sorted(set(places.values()))
        labels = [*zip(map(str.casefold, self.headings), self.units, strict=True)]
        for place in wanted:
            if labels.count(labels[place]) > 1:
                raise UserError(f"{self.name}: two columns are called {shown(self.headings[place])}")
        headings = {name: self.headings[place] for name, place in places.items()}
        faults: list[tuple[int, str]] = []
        first_fault = None
        has_good_rows = False
        for numbers, columns in self._columns(wanted, pieces_at_once, faults):
            by_name = {name: columns[wanted.index(place)] for name, place in places.items()}
            yield (rows := ExportRows(np.array(numbers, dtype=np.int64), by_name, headings))
            has_good_rows |= rows.has_others or bool(rows.good.any())
            for kind, own in (("bad_rows", faults + rows.bad_rows), ("bad_values", rows.bad_values)):
                causes = [f"row {number}: {cause}" for number, cause in sorted(own)]
                first_fault = first_fault or next(iter(causes), None)
                self._import_log.leave_out(self.name, kind, causes)
            faults.clear()
        if first_fault and not has_good_rows:
            raise UserError(f"{self.name}, {first_fault}")
        if not has_good_rows:
            raise StrayFile(f"{self.name} has no rows below its header")

    def _columns(
        self, wanted: Sequence[int], pieces_at_once: int, faults: list[tuple[int, str]]
    ) -> Iterator[tuple[Sequence[int], list[pa.Array]]]:
        if not self._separator:
            yield from _in_columns(
                islice(enumerate(self._sheet.rows(), 1), self._above, None), wanted, faults
            )
            return
        width = len(self.headings)
        first = io.BytesIO(self._first)
        top = csv.reader(map(bytes.decode, first), delimiter=self._separator, skipinitialspace=True)
        list(islice(top, self._above))
        number = top.line_num + 1
        pieces = filter(None, chain([first.read()], self._pieces))
        while piece := b"".join(islice(pieces, pieces_at_once)):
            count = piece.count(b"\n") + (not piece.endswith(b"\n"))
            if columns := _by_arrow(piece, self._separator, width, wanted, count):
                yield range(number, number + count), columns
            else:
                yield from _in_columns(_by_python(piece, self._separator, width, number), wanted, faults)
            number += count


def _pieces(document: Document) -> Iterator[bytes]:
    """A workbook whole, or CSV as UTF-8 in whole lines."""
    path = Path(document.name)
    if document.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield document.read(MAX_WORKBOOK_MB * 10**6)
        return
    encoding = None
    rest = b""
    is_first = True
    more = True
    while more:
        data = rest + document.read(_PIECE_BYTES)
        more = len(data) - len(rest) == _PIECE_BYTES
        if is_first and b"\0" in data and not evident_encoding(data):
            raise StrayFile(f"{document.name} is neither text, a workbook, nor a zip, gzip or tar archive")
        is_first = False
        if more and (b"\0" in data or b"\n" not in data):
            data += document.read(_MAX_UNCUT_MB * 10**6 - len(data))
            more = False
            if document.read(1):
                raise UserError(f"{document.name}: a table of over {_MAX_UNCUT_MB} MB must be CSV in UTF-8")
        end = data.rindex(b"\n") + 1 if more else len(data)
        data, rest = data[:end], data[end:]
        encoding = encoding or guess_code_page(data, path)
        data = decode(data, path, encoding).encode()
        yield data


def _top(rows: Iterator[list[str]]) -> list[list[str]]:
    top = []
    with suppress(csv.Error):  # likely under the wrong separator; under the right one it is met again
        for row in islice(rows, HEADER_WITHIN_ROWS):
            top.append(row)
    return top


def _is_units(row: list[str]) -> bool:
    """It has words, but no number and no time."""
    fields = [field.strip() for field in row]
    return any(fields) and not any(readings(field) or re.search(r"\d[-/.:]\d", field) for field in fields)


def _by_arrow(
    piece: bytes, separator: str, width: int, wanted: Sequence[int], lines: int
) -> list[pa.Array] | None:
    """None unless each line is one whole row."""
    names = [str(place) for place in range(width)]
    kept = [names[place] for place in wanted]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(piece),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(include_columns=kept, column_types=dict.fromkeys(kept, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow takes a quote after a space for text.
    is_sound = len(table) == lines and f'{separator} "'.encode() not in piece
    return [column.combine_chunks() for column in table.columns] if is_sound else None


def _by_python(piece: bytes, separator: str, width: int, first: int) -> Iterator[_Row]:
    """Slower, but it reads ragged rows, and goes on after a broken one. Rows are numbered as lines."""
    lines = piece.decode().split("\n")
    at = 0
    while at < len(lines):
        ahead = (f"{lines[i]}\n" for i in range(at, len(lines)))
        reader = csv.reader(ahead, delimiter=separator, skipinitialspace=True)
        try:
            fields = next(reader)
        except csv.Error:
            fields = None
        # A quote that is left open swallows the rows after it, which the csv module takes for text.
        if fields is None or (reader.line_num > 1 and _has_swallowed(fields, separator, width)):
            yield first + at, "a field has no end; close its quote"
            at += 1
            continue
        if any(map(str.strip, fields[width:])):
            yield (
                first + at,
                f"{len(fields)} fields under {width} headings; quote any that holds the separator",
            )
        elif at == len(lines) - 1 and 0 < len(fields) < width:
            yield first + at, "the file is cut short here"
        else:
            yield first + at, fields
        at += reader.line_num


def _has_swallowed(fields: list[str], separator: str, width: int) -> bool:
    return len(fields) != width or any("\n" in text and text.count(separator) >= width - 1 for text in fields)


def _in_columns(
    rows: Iterable[_Row], wanted: Sequence[int], faults: list[tuple[int, str]]
) -> Iterator[tuple[list[int], list[pa.Array]]]:
    numbers: list[int] = []
    columns: list[list[pa.Array]] = [[] for _ in wanted]
    rows = iter(rows)
    while chunk := list(islice(rows, _PIECE_ROWS)):
        faults += [(number, cause) for number, cause in chunk if isinstance(cause, str)]
        sound = {number: fields for number, fields in chunk if isinstance(fields, list) and any(fields)}
        numbers += sound
        for parts, place in zip(columns, wanted, strict=True):
            texts = [fields[place] if place < len(fields) else "" for fields in sound.values()]
            parts.append(pa.array(texts, pa.string()))
    yield numbers, [pa.chunked_array(parts, pa.string()).combine_chunks() for parts in columns]
