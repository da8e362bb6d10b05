"""CSV of any size, a piece at a time. Arrow parses it, and Python takes over for a piece that is untidy."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from controller.errors import UserError
from controller.io.files.text import decode, guess_code_page
from controller.io.tables.sheet import HEADER_WITHIN_ROWS, Piece, Row, piece_of

_SEPARATORS = ",;\t|"
PIECE_BYTES = 4 * 10**6
_MAX_UNCUT_MB = 16  # of text that cannot be cut at its line feeds
_MOST_FIELD_LINES = 100
_MOST_BLANK_LINES = 2**21  # twice the rows of a spreadsheet, which may save them all


class CsvSheet:
    title: str | None = None

    def __init__(
        self, first: bytes, rest: Iterator[bytes], separator: str, path: Path, may_be_cut: bool
    ) -> None:
        self._first = first
        self._rest = rest
        self._separator = separator
        self._path = path
        self._may_be_cut = may_be_cut
        self.top: list[list[str]] = []
        with suppress(csv.Error):  # likely under the wrong separator; under the right one it is met again
            for row in islice(self._reader(io.BytesIO(first)), HEADER_WITHIN_ROWS):
                self.top.append(row)

    def _reader(self, lines: io.BytesIO) -> Iterator[list[str]]:
        return csv.reader(map(bytes.decode, lines), delimiter=self._separator, skipinitialspace=True)

    def body(self, above: int, width: int, wanted: Sequence[int]) -> Iterator[Piece]:
        list(islice(self._reader(first := io.BytesIO(self._first)), above))
        number = above + 1
        filled = 0
        for text in filter(None, chain([first.read()], self._rest)):
            lines = text.count(b"\n") + (not text.endswith(b"\n"))
            filled += (own := _filled_lines(text))
            if number + lines - filled > max(_MOST_BLANK_LINES, 5 * filled):
                raise UserError(f"{self._path} is nearly all blank lines; remove them")
            if not own:
                number += lines
            elif columns := self._by_arrow(text, width, wanted, lines):
                yield Piece(range(number, number + lines), columns, [])
                number += lines
            else:
                ends: list[int] = []
                yield piece_of(self._by_python(text, width, number, ends), wanted)
                number = ends[0]

    def _by_arrow(self, text: bytes, width: int, wanted: Sequence[int], lines: int) -> list[pa.Array] | None:
        """None unless each line is one whole row."""
        names = [str(place) for place in range(width)]
        kept = [names[place] for place in wanted]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(text),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self._separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    include_columns=kept, column_types=dict.fromkeys(kept, pa.string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        # Arrow takes a quote after a space for text.
        is_spaced = f'{self._separator} "'.encode() in text or b'\n "' in text or text.startswith(b' "')
        return None if is_spaced or len(table) != lines else [each.combine_chunks() for each in table.columns]

    def _by_python(self, text: bytes, width: int, number: int, ends: list[int]) -> Iterator[Row]:
        """Slower, but it reads ragged rows, and goes on after a broken one. `ends` gets the next number."""
        lines = text.decode().removesuffix("\n").split("\n")
        may_be_cut = self._may_be_cut and not text.endswith(b"\n")
        at = 0
        while at < len(lines):
            fields, used = self._row_at(lines, at, width)
            at += used
            if fields is None:
                yield number, "a field has no end; close its quote"
            elif any(map(str.strip, fields[width:])):
                yield (
                    number,
                    f"{len(fields)} fields under {width} headings; quote any that holds the separator",
                )
            elif may_be_cut and at == len(lines) and 0 < len(fields) < width:
                yield number, "the file is cut short here"
            else:
                yield number, fields
            number += 1
        ends.append(number)

    def _row_at(self, lines: list[str], at: int, width: int) -> tuple[list[str] | None, int]:
        """Its fields, or None if a quote is left open; and how many lines it takes."""
        separator = self._separator
        if '"' not in lines[at]:
            return lines[at].split(separator), 1
        ahead = (f"{lines[i]}\n" for i in range(at, len(lines)))
        reader = csv.reader(ahead, delimiter=separator, skipinitialspace=True)
        try:
            fields = next(reader)
        except csv.Error:
            return None, 1
        # An open quote swallows the rows after it, which the csv module takes for text.
        has_rows = any("\n" in text and text.count(separator) >= max(width - 1, 1) for text in fields)
        has_swallowed = reader.line_num > 1 and (has_rows or len(fields) < width)
        return (None, 1) if has_swallowed else (fields, reader.line_num)


def csv_sheets(read: Callable[[int], bytes], path: Path, may_be_cut: bool) -> list[CsvSheet]:
    """One for each separator. In a file that `may_be_cut`, a short last row with no line end is broken."""
    pieces = _pieces(read, path)
    first = next(pieces)
    return [CsvSheet(first, pieces, separator, path, may_be_cut) for separator in _SEPARATORS]


def _pieces(read: Callable[[int], bytes], path: Path) -> Iterator[bytes]:
    """As UTF-8, in whole rows."""
    encoding = None
    rest = b""
    more = True
    while more:
        data = rest + read(PIECE_BYTES)
        more = len(data) - len(rest) == PIECE_BYTES
        if more and (b"\0" in data or b"\n" not in data):
            data += read(_MAX_UNCUT_MB * 10**6 - len(data))
            more = False
            if read(1):
                raise UserError(f"{path}: a table of over {_MAX_UNCUT_MB} MB must be CSV in UTF-8")
        end = _last_row_end(data) if more else len(data)
        data, rest = data[:end], data[end:]
        encoding = encoding or guess_code_page(data, path)
        yield decode(data, path, encoding).encode()


def _last_row_end(data: bytes) -> int:
    """After the last line feed that is outside quotes, if one is near."""
    last = end = data.rindex(b"\n") + 1
    quotes = data.count(b'"', 0, end)
    for _ in range(_MOST_FIELD_LINES):
        if quotes % 2 == 0:
            return end or last
        start = data.rfind(b"\n", 0, end - 1) + 1
        quotes -= data.count(b'"', start, end)
        end = start
    return last


def _filled_lines(text: bytes) -> int:
    is_end = np.frombuffer(text.translate(None, f' "{_SEPARATORS}'.encode()) + b"\n", np.uint8) == ord("\n")
    return int(np.count_nonzero(is_end[1:] & ~is_end[:-1]))
