"""A table read whole, in which any fault is refused. Rows are numbered as a spreadsheet shows them."""

import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa
from pydantic import ValidationError

from controller.errors import UserError
from controller.io.files.text import decode, read_bytes
from controller.io.tables.column import Column
from controller.io.tables.csv_text import PIECE_BYTES
from controller.io.tables.header import Header, Layout, find_header, is_text, sheets_of
from controller.io.tables.headings import Fields
from controller.io.tables.sheet import Fault, Piece
from controller.io.tables.units import is_unit
from controller.io.tables.workbook import UNCALCULATED
from controller.model.arrays import Bools, Floats, Ints
from controller.model.inventory import Record, check_id
from controller.progress import track
from controller.text import shown

UNUSED = "unused column "

_SHEET_ROWS = 2**20  # a spreadsheet may save this many empty ones
_Record = TypeVar("_Record", bound=Record)


class RowError(UserError):
    """A fault of some rows only, so that a reader may go on without them. `cause` is the first one's."""

    def __init__(self, message: str, rows: Sequence[int] = (), cause: str = "") -> None:
        super().__init__(message)
        self.rows = rows
        self.cause = cause


@dataclass(frozen=True, eq=False)
class Table:
    """An optional column that the file lacks reads as blank."""

    path: Path
    rows: Ints  # the number of each in the file
    columns: dict[str, Column]
    unused: tuple[str, ...] = ()  # the other headings
    broken: tuple[Fault, ...] = ()  # the rows that were skipped, since their fields cannot be told apart
    units: Mapping[str, str] = field(default_factory=dict)  # by column, if they are given apart

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def column(self, name: str) -> Column:
        return self.columns.get(name) or Column(name, pa.repeat("", len(self)))

    def only(self, keep: Bools) -> "Table":
        return replace(
            self, rows=self.rows[keep], columns={name: own.only(keep) for name, own in self.columns.items()}
        )

    def with_column(self, name: str, column: Column) -> "Table":
        return replace(self, columns=self.columns | {name: column})

    def rewritten(self, name: str, change: Callable[[str], str]) -> "Table":
        return self.with_column(name, self.columns[name].rewritten(change)) if name in self else self

    def filled(self, names: Iterable[str]) -> Bools:
        """[row] whether it has anything in these columns."""
        return np.asarray(np.logical_or.reduce([~self.columns[name].equals("") for name in names]))

    def fault(self, i: int, name: str, cause: str) -> str:
        """Quotes what the row has in this column."""
        column = self.column(name)
        if (text := column.text(i)) == UNCALCULATED:
            return f"{column.heading} is a formula with no stored value; open the workbook and save it again"
        return f"{column.heading} {shown(text)} {cause}" if text else f"{column.heading} is empty"

    def error(self, i: int, cause: str, wrong: Bools | None = None) -> RowError:
        """`wrong` are all the rows with this fault, if there are others."""
        rows = self.rows[[i] if wrong is None else wrong].tolist()
        return RowError(f"{self.path}, row {self.rows[i]}: {cause}", rows, cause)

    def refuse(self, wrong: Bools, name: str, cause: str) -> None:
        """Raise for the first wrong row, if any."""
        if wrong.any():
            raise self.error(i := int(wrong.argmax()), self.fault(i, name, cause), wrong)

    def refuse_repeats(self, keys: Ints, *names: str) -> None:
        if (keys[1:] > keys[:-1]).all():  # as in our own files, and far quicker than a sort
            return
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) < len(keys):
            i = int((first[group] != np.arange(len(keys))).argmax())
            columns = [self.columns[name] for name in names]
            what = ", ".join(f"{c.heading} {shown(c.text(i))}" for c in columns)
            raise self.error(i, f"{what} is repeated from row {self.rows[first[group[i]]]}")

    def texts(self, name: str) -> list[str]:
        column = self.column(name)
        return [column.texts[code] for code in column.codes.tolist()]

    def each(self, name: str, judge: Callable[[str], object]) -> np.ndarray:
        """[row] what `judge` makes of its text. It is asked once for each distinct one."""
        column = self.column(name)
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
        column = self.column(name)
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
        column = self.column(name)
        values, (ambiguous, unread, outside) = column.numbers(column.marks or self.marks, least, most)
        self.refuse(ambiguous[0], name, ambiguous[1])
        self.refuse(unread[0] if blank else unread[0] | column.equals(""), name, unread[1])
        self.refuse(outside[0], name, outside[1] + hint)
        return values

    def shares(self, name: str, most: float = 1, *, blank: bool = False, hint: str = "") -> Floats:
        """From `0.17` or `17%`."""
        bare, is_percent = self.column(name).without_percent()
        values = np.full(len(self), np.nan)
        for own, whole in ((~is_percent, 1), (is_percent, 100)):
            part = self.with_column(name, bare).only(own)
            values[own] = part.numbers(name, 0, most * whole, blank=blank, hint=hint) / whole
        return values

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
    def marks(self) -> set[str]:
        """Its decimal marks. Ids and names such as `12.1` say nothing about how the file writes numbers."""
        numeric = (own for name, own in self.columns.items() if not re.search("^id |(id|name)$", name))
        return set().union(*(column.marks for column in numeric))


def too_many(wrong: Bools) -> bool:
    """A few placeholder rows are ordinary. Many mean that the file is not what it seems."""
    return bool(wrong.sum() > max(2, len(wrong) / 10) or 2 * wrong.sum() >= len(wrong))


def _plain(text: str) -> str:
    """An id as it was before a tool split its accents or made `7` into `7.0`."""
    return re.sub(r"^([0-9]+)\.0$", r"\1", unicodedata.normalize("NFC", text))


def read_header(path: Path, layout: Layout) -> tuple[Header, dict[str, int]]:
    """With the place of each column that it has."""
    data = read_bytes(path, layout.max_mb, layout.way_out)
    if is_text(data):  # whole, so that one guess at its code page serves all of it
        data = decode(data, path, layout.encoding).encode()
    names = (*layout.required, *layout.optional)
    fields = Fields({name: layout.headings.get(name, (name,)) for name in names}, layout.words)
    sheets = sheets_of(data[:400], io.BytesIO(data).read, path)
    header = find_header(sheets, path, fields.places, layout.required, layout.implied)
    has_units = layout.has_units and any(map(is_unit, header.row_of_words()))
    return replace(header, has_units=has_units), fields.places(header.headings)


def read_table(path: Path, layout: Layout) -> Table:
    header, wanted = read_header(path, layout)
    for name in layout.required:
        if name not in wanted:
            seen = ", ".join(shown(heading) for heading in header.headings[:20] if heading)
            hint = f"; {layout.hints[name]}" if name in layout.hints else ""
            raise UserError(f"{path}, row {header.row}: no column for {name} among {seen}{hint}")
    header.refuse_twins(wanted.values())
    unused = {at: name for at, name in enumerate(header.headings) if name and at not in wanted.values()}
    places = wanted | {f"{UNUSED}{at}": at for at in unused if layout.keeps_unused}
    pieces = []
    for piece in track(f"Reading {path.name}", header.body(sorted(set(places.values()))), _pieces_in(path)):
        pieces.append(piece)
        if sum(len(each.numbers) for each in pieces) > layout.max_rows + _SHEET_ROWS:
            break
    table = replace(table_from(header, places, pieces), unused=tuple(unused.values()))
    filled = table.filled(wanted) if wanted else np.zeros(len(table), dtype=bool)
    if filled.sum() > layout.max_rows or len(table) > layout.max_rows + _SHEET_ROWS:
        raise UserError(f"{path} is past the limit of {layout.max_rows:,} rows; {layout.way_out}")
    if table.broken and (not layout.skips_broken or len(table.broken) >= filled.sum()):
        raise UserError("{}, row {}: {}".format(path, *table.broken[0]))
    if not filled.any():
        raise UserError(f"{path} has no rows below its header, row {header.row}")
    for name in wanted:
        table.refuse(table.columns[name].equals(UNCALCULATED), name, "")
    return table if filled.all() else table.only(filled)


def _pieces_in(path: Path) -> int:
    return path.stat().st_size // PIECE_BYTES + 1


def table_from(header: Header, places: Mapping[str, int], pieces: list[Piece]) -> Table:
    """`pieces` have the columns at `places`, in their order in the file. They are emptied, to make room."""
    numbers = np.concatenate([np.zeros(0, np.int64), *(np.array(each.numbers, np.int64) for each in pieces)])
    columns = {}
    for place in sorted(set(places.values())):
        fields = pa.chunked_array([piece.columns.pop(0) for piece in pieces], pa.string()).combine_chunks()
        columns[place] = Column.tidied(header.headings[place], fields)
    units = header.units()
    return Table(
        header.path,
        numbers,
        {name: columns[place] for name, place in places.items()},
        broken=tuple(fault for piece in pieces for fault in piece.broken),
        units={name: units[place] for name, place in places.items() if units[place]},
    )
