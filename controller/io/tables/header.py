"""Finding a table in a file: its sheet or separator, its header, and any units that are given apart."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from controller.errors import UserError
from controller.io.files.text import MAX_FILE_MB, evident_encoding
from controller.io.tables.csv_text import csv_sheets
from controller.io.tables.headings import Words, fold
from controller.io.tables.numerals import readings
from controller.io.tables.parquet import MAX_PARQUET_MB, ParquetSheet
from controller.io.tables.sheet import Piece, Sheet
from controller.io.tables.units import is_unit
from controller.io.tables.workbook import MAX_WORKBOOK_MB, workbook_sheets
from controller.text import shown

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = b"PAR1\x15"


class NoTable(UserError):
    """The file is empty, or of another kind."""


@dataclass(frozen=True)
class Layout:
    """What one kind of table holds, and how large it may be."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    # The headings that a column goes by, best first; by default, its name.
    headings: Mapping[str, Sequence[str]] = field(default_factory=dict)
    words: Mapping[str, Words] = field(default_factory=dict)  # for a column under none of those
    hints: Mapping[str, str] = field(default_factory=dict)  # said when that column is missing
    # For a well-known export that comes without a header: the headings that a first row implies, if any.
    implied: Callable[[list[str]], Sequence[str]] = lambda _: ()
    max_rows: int = 1_000_000
    max_mb: int = MAX_FILE_MB
    way_out: str = "split the network into smaller areas"
    encoding: str | None = None  # the code page of a file that is not Unicode; guessed if None
    keeps_unused: bool = False  # the other columns too, under names that start with `UNUSED`
    skips_broken: bool = False  # rows whose fields cannot be told apart are listed, not refused
    has_units: bool = False  # a row of units may follow the header


@dataclass(frozen=True)
class Header:
    path: Path
    sheet: Sheet
    row: int  # from 1; 0 where it is implied
    headings: list[str]
    others: Sequence[Sheet] = ()  # a workbook's other sheets
    has_units: bool = False  # whether the next row gives them

    @property
    def sample(self) -> list[list[str]]:
        """The first rows of data, each as wide as the header."""
        rows = self.sheet.top[self.row + self.has_units :]
        return [self._padded(row) for row in rows if any(row)]

    def row_of_words(self) -> list[str]:
        """The row below the header, if it has words or units, but no number and no time."""
        row = self._padded(next(iter(self.sheet.top[self.row :]), []))
        is_data = any(readings(text) or re.search(r"\d[-/.:°]", text) for text in row if not is_unit(text))
        return [] if is_data or not any(row) or row == self.headings else row

    def units(self) -> list[str]:
        """For each column: from the row of units, or from another sheet that lists the headings."""
        listed: dict[str, str] = {}
        for row in (row for sheet in self.others for row in sheet.top):
            if len(units := [text.strip(" []()") for text in row if is_unit(text)]) == 1:
                listed |= {fold(text): units[0] for text in row if fold(text)}
        below = self._padded(self.row_of_words() if self.has_units else [])
        return [unit or listed.get(fold(name), "") for name, unit in zip(self.headings, below, strict=True)]

    def refuse_twins(self, places: Collection[int]) -> None:
        """Of two columns with one heading, nothing says which is meant."""
        labels = [*zip(map(fold, self.headings), self.units(), strict=True)]
        for place in places:
            if labels.count(labels[place]) > 1:
                raise UserError(
                    f"{self.path}, row {self.row}: two columns are called {shown(self.headings[place])}"
                )

    def body(self, wanted: Sequence[int]) -> Iterator[Piece]:
        return self.sheet.body(self.row + self.has_units, len(self.headings), wanted)

    def _padded(self, row: list[str]) -> list[str]:
        return [text.strip() for text in (row + [""] * len(self.headings))[: len(self.headings)]]


def is_text(head: bytes) -> bool:
    return not head.startswith((*_WORKBOOKS, _PARQUET))


def sheets_of(
    head: bytes, read: Callable[[int], bytes], path: Path, may_be_cut: bool = False
) -> Sequence[Sheet]:
    """`head` is the start of what `read` gives, and `path` only names it in messages."""
    if is_text(head):
        if b"\0" in head and not evident_encoding(head):
            raise NoTable(f"{path} is neither text, a workbook, Parquet, nor a zip, gzip or tar archive")
        return csv_sheets(read, path, may_be_cut)
    limit_mb = MAX_PARQUET_MB if head.startswith(_PARQUET) else MAX_WORKBOOK_MB
    data = read(limit_mb * 10**6)
    if read(1):
        raise UserError(f"{path} is past the limit of {limit_mb} MB; split it, or save it as CSV")
    return [ParquetSheet(data, path)] if head.startswith(_PARQUET) else workbook_sheets(data, path)


def find_header(
    sheets: Sequence[Sheet],
    path: Path,
    recognise: Callable[[list[str]], Collection[object]],
    required: Collection[str] = (),
    implied: Callable[[list[str]], Sequence[str]] = lambda _: (),
) -> Header:
    """The first row in which `recognise` finds the most fields. One with all the `required` wins."""
    found: list[tuple[tuple[bool, int, bool], Header]] = []
    for sheet in sheets:
        others = [each for each in sheets if each.title != sheet.title]
        for number, row in enumerate(sheet.top, 1):
            given = implied(row) if number == 1 else ()
            if any(headings := [heading.strip() for heading in given or row]):
                fields = recognise(headings)
                merit = all(name in fields for name in required), len(fields), len(headings) > 1
                found.append((merit, Header(path, sheet, 0 if given else number, headings, others)))
    if not found:
        raise NoTable(f"{path} is empty")
    most, best = max(found, key=lambda pair: pair[0])
    as_good = (each for merit, each in found if (merit[0] if required else merit == most and most[1] > 1))
    if len(titles := dict.fromkeys(shown(each.sheet.title) for each in as_good if each.sheet.title)) > 1:
        raise UserError(f"{path}: sheets {' and '.join(titles)} each hold such a table; hide all but one")
    return best
