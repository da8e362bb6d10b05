"""The one reader of tables. Rows are numbered as a spreadsheet shows them.

A column is kept as its distinct texts and a code for each row, so a million rows of gains cost
little memory, and each text is trimmed and parsed once.
"""

import csv
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice
from operator import itemgetter
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import ValidationError

from controller.errors import UserError
from controller.io.files.output import unguard
from controller.io.files.text import read_bytes
from controller.io.tables.header import HEADER_WITHIN_ROWS, Header, Layout, find_header
from controller.io.tables.numerals import decimal_marks, is_plain, readings, settle
from controller.io.tables.sheets import UNCALCULATED, sheets_of
from controller.model.arrays import Bools, Floats, Ints
from controller.model.inventory import Record, check_id
from controller.progress import track
from controller.text import shown

UNUSED = "unused column "

_CHUNK_ROWS = 256  # so few that reading a chunk never sets off the garbage collector
_QUOTE_IT = "quote any that holds the separator"

_Record = TypeVar("_Record", bound=Record)


class OpenQuoteError(UserError):
    """A quoted field that never ends."""


class RowError(UserError):
    """A fault of some rows only, so that a reader may go on without them. `cause` is the first one's."""

    def __init__(self, message: str, rows: Sequence[int] = (), cause: str = "") -> None:
        super().__init__(message)
        self.rows = rows
        self.cause = cause


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    texts: list[str]
    codes: Ints  # [row] a place in `texts`


@dataclass(frozen=True, eq=False)
class Table:
    """An optional column that the file lacks reads as blank."""

    path: Path
    rows: Ints  # the number of each in the file
    columns: dict[str, Column]
    unused: tuple[str, ...] = ()  # the other headings
    ragged: tuple[int, ...] = ()  # the rows that were skipped for having too many fields

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def only(self, keep: Bools) -> "Table":
        columns = {}
        for name, column in self.columns.items():
            used, codes = np.unique(column.codes[keep], return_inverse=True)
            columns[name] = Column(column.heading, [column.texts[i] for i in used.tolist()], codes)
        return replace(self, rows=self.rows[keep], columns=columns)

    def rewritten(self, name: str, change: Callable[[str], str]) -> "Table":
        if name not in self:
            return self
        column = self.columns[name]
        return replace(
            self, columns=self.columns | {name: replace(column, texts=[*map(change, column.texts)])}
        )

    def error(self, i: int, cause: str, wrong: Bools | None = None) -> RowError:
        """`wrong` are all the rows with this fault, if there are others."""
        rows = self.rows[[i] if wrong is None else wrong].tolist()
        return RowError(f"{self.path}, row {self.rows[i]}: {cause}", rows, cause)

    def refuse(self, wrong: Bools, name: str, cause: str) -> None:
        """Raise for the first wrong row, if any, quoting what it has in this column."""
        if wrong.any():
            i = int(wrong.argmax())
            column = self._column(name)
            text = column.texts[column.codes[i]]
            fault = f"{shown(text)} {cause}" if text else "is empty"
            raise self.error(i, f"{column.heading} {fault}", wrong)

    def refuse_repeats(self, keys: Ints, *names: str) -> None:
        if (keys[1:] > keys[:-1]).all():  # as in our own files, and far quicker than a sort
            return
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) < len(keys):
            i = int((first[group] != np.arange(len(keys))).argmax())
            columns = [self.columns[name] for name in names]
            what = ", ".join(f"{c.heading} {shown(c.texts[c.codes[i]])}" for c in columns)
            raise self.error(i, f"{what} is repeated from row {self.rows[first[group[i]]]}")

    def texts(self, name: str) -> list[str]:
        column = self._column(name)
        return [column.texts[code] for code in column.codes.tolist()]

    def each(self, name: str, judge: Callable[[str], object]) -> np.ndarray:
        """[row] what `judge` makes of its text. It is asked once for each distinct one."""
        column = self._column(name)
        return np.asarray(np.array([*map(judge, column.texts)])[column.codes])

    def ids(self, name: str, *, unique: bool = False, blank: bool = False) -> list[str]:
        texts = self.texts(name)
        self.refuse(np.array([not (text or blank) for text in texts]), name, "")
        for i, text in enumerate(texts):
            try:
                check_id(text or "blank")
            except ValueError as error:
                raise self.error(i, str(error)) from None
        if unique:
            self.refuse_repeats(self.places(name, dict(zip(texts, count())), ""), name)
        return texts

    def places(self, name: str, index: Mapping[str, int], home: str, *, blank: bool = False) -> Ints:
        """Each row's place in `index`, the ids that `home` defines; -1 for a blank."""
        column = self._column(name)
        unset = -1 if blank else -2
        places: Ints = np.array([index.get(text, -2) if text else unset for text in column.texts])
        if (places == -2).any():
            alike = Counter(map(_plain, index))
            loose = {_plain(name): place for name, place in index.items() if alike[_plain(name)] == 1}
            for code in np.flatnonzero(places == -2):
                places[code] = loose.get(_plain(column.texts[code]), -2)
        places = places[column.codes]
        self.refuse(places == -2, name, f"is not in {home}")
        return places

    def numbers(self, name: str, least: float, most: float, *, blank: bool = False, hint: str = "") -> Floats:
        """NaN for a blank. `hint` ends the message about a value out of range."""
        column = self._column(name)
        values = np.full(len(column.texts), np.nan)
        doubtful = {}
        for code, text in enumerate(column.texts):
            if is_plain(text):
                values[code] = float(text)
            elif len(set((found := readings(text)).values())) > 1:
                doubtful[code] = found
            elif found:
                values[code] = next(iter(found.values()))
        if doubtful:
            marks = decimal_marks(column.texts) or self._decimal_marks
            for code, found in doubtful.items():
                values[code] = settle(found, marks, "." in column.texts[code], least, most)
        unread = np.isnan(values) & np.array([bool(text) or not blank for text in column.texts])
        ambiguous = unread & np.isin(np.arange(len(values)), list(doubtful))
        self.refuse(ambiguous[column.codes], name, "could be thousands or a fraction; write 1234 or 1.2340")
        self.refuse(unread[column.codes], name, "is not a number")
        outside = (values < least) | (values > most)
        self.refuse(outside[column.codes], name, f"is not between {least:g} and {most:g}{hint}")
        return values[column.codes]

    def records(self, kind: type[_Record], **columns: Iterable[object]) -> list[_Record]:
        """One for each row. NaN and empty text leave a field at its default."""
        records = []
        for i, row in enumerate(zip(*columns.values(), strict=True)):
            given = {name: v for name, v in zip(columns, row, strict=True) if v == v and v != ""}
            try:
                records.append(kind.model_validate(given))
            except ValidationError as error:
                first = error.errors()[0]
                raise self.error(i, f"{first['loc'][0]}: {first['msg']}") from None
        return records

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Ids and names such as `12.1` say nothing about how the file writes numbers."""
        numeric = (c for name, c in self.columns.items() if not name.endswith(("id", "name")))
        return decimal_marks(text for column in numeric for text in column.texts)

    def _column(self, name: str) -> Column:
        return self.columns.get(name) or Column(name, [""], np.zeros(len(self), dtype=np.int64))


def too_many(wrong: Bools) -> bool:
    """A few placeholder rows are ordinary. Many mean that the file is not what it seems."""
    return bool(wrong.sum() > max(2, len(wrong) / 10) or 2 * wrong.sum() >= len(wrong))


def _plain(text: str) -> str:
    """An id as it was before a tool split its accents or made `7` into `7.0`."""
    return re.sub(r"^([0-9]+)\.0$", r"\1", unicodedata.normalize("NFC", text))


def read_table(path: Path, layout: Layout) -> Table:
    return table_of(read_bytes(path, layout.max_mb, layout.way_out), path, layout)


def table_of(data: bytes, path: Path, layout: Layout) -> Table:
    """`path` only names the data in messages."""
    too_long = UserError(f"{path} is past the limit of {layout.max_rows:,} rows; {layout.way_out}")
    if (lines := data.count(b"\n")) > layout.max_rows + HEADER_WITHIN_ROWS:
        raise too_long
    header = find_header(sheets_of(data, path, layout.encoding), layout, path)
    unused = {at: h for at, h in enumerate(header.headings) if h and at not in header.places.values()}
    places = header.places | {f"{UNUSED}{at}": at for at in unused if layout.keeps_unused}
    coders: dict[str, dict[str, int]] = {name: defaultdict(count().__next__) for name in places}
    codes: dict[str, list[Ints]] = {name: [] for name in places}
    numbers: list[Ints] = []
    ragged: list[int] = []
    rows = _body(header, path, ragged if layout.skips_ragged else None)
    total = 0
    chunks = iter(lambda: list(islice(rows, _CHUNK_ROWS)), [])
    for chunk in track(f"Reading {path.name}", chunks, lines // _CHUNK_ROWS + 1):
        total += len(chunk)
        if total > layout.max_rows:
            raise too_long
        own_numbers, own_rows = zip(*chunk, strict=True)
        numbers.append(np.array(own_numbers))
        for name, place in places.items():
            fields = map(itemgetter(place), own_rows)
            codes[name].append(np.fromiter(map(coders[name].__getitem__, fields), np.int64))
    columns = {}
    filled = np.zeros(total, dtype=bool)
    for name, place in places.items() if total else ():
        texts = [unguard(text.strip()) for text in coders[name]]
        columns[name] = Column(header.headings[place], texts, np.concatenate(codes.pop(name)))
        if name in header.places:
            filled |= np.array([bool(text) for text in texts])[columns[name].codes]
    if ragged and 2 * len(ragged) >= len(ragged) + total:
        raise UserError(f"{path}, row {ragged[0]}: more fields than headings; {_QUOTE_IT}")
    if not filled.any():
        raise UserError(f"{path} has no rows below its header, row {header.row}")
    table = Table(path, np.concatenate(numbers), columns, tuple(unused.values()), tuple(ragged))
    for name, column in columns.items():
        if name in header.places and UNCALCULATED in column.texts:
            cause = "is a formula with no stored value; open the workbook in a spreadsheet and save it again"
            raise table.error(table.texts(name).index(UNCALCULATED), f"{column.heading} {cause}")
    return table if filled.all() else table.only(filled)


def _body(header: Header, path: Path, ragged: list[int] | None) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, numbered, each at least as wide as the header."""
    number = header.row
    width = len(header.headings)
    try:
        for number, row in enumerate(islice(header.sheet.rows(), header.row, None), header.row + 1):
            if len(row) > width and header.sheet.title is None and any(map(str.strip, row[width:])):
                if ragged is None:
                    raise UserError(
                        f"{path}, row {number}: {len(row)} fields under {width} headings; {_QUOTE_IT}"
                    )
                ragged.append(number)
            elif any(row):
                yield number, row if len(row) >= width else row + [""] * (width - len(row))
    except csv.Error:
        raise OpenQuoteError(f"{path}, row {number + 1}: a field has no end; close its quote") from None
