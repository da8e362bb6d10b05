"""An export, read a piece at a time. What cannot be read is left out and listed, and the rest is kept."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from controller.errors import UserError
from controller.io.tables.column import is_missing
from controller.io.tables.header import Header, NoTable
from controller.io.tables.sheet import Fault
from controller.io.tables.table import Table, table_from
from controller.model.arrays import Bools, Floats, Ints


class LenientRows:
    """Some rows of a table, in which NIL and its like are blank."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.good: Bools = table.filled(table.columns)  # [row]
        self.has_others = False  # whether sound rows were set aside
        self.bad_rows: list[Fault] = list(table.broken)
        self.bad_values: list[Fault] = []

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, name: str) -> bool:
        return name in self.table

    def coded(self, name: str) -> tuple[list[str], Ints]:
        """The distinct texts, and each row's place among them."""
        column = self.table.column(name)
        return [*map(_unless_missing, column.texts)], column.codes

    def texts(self, name: str) -> list[str]:
        texts, codes = self.coded(name)
        return [texts[code] for code in codes.tolist()]

    def combinations(self, names: Sequence[str]) -> tuple[list[tuple[str, ...]], Ints]:
        """As `coded`, for several columns together."""
        columns = [*map(self.coded, names)]
        codes = np.zeros(len(self), dtype=np.int64)
        first = codes[:1]
        for texts, own in columns:
            if len(texts) > 1:
                _, first, codes = np.unique(codes * len(texts) + own, return_index=True, return_inverse=True)
        return [tuple(texts[own[row]] for texts, own in columns) for row in first.tolist()], codes

    def where(self, name: str, judge: Callable[[str], object]) -> Bools:
        return self.table.each(name, lambda text: bool(judge(_unless_missing(text)))).astype(bool)

    def numbers(
        self, name: str, least: float, most: float, *, vital: bool = False, spell: Callable[[str], str] = str
    ) -> Floats:
        """NaN for a blank or a bad value. If a `vital` one is bad, its whole row is left out."""
        column = self.table.column(name)
        marks = column.marks or self.table.marks
        values, faults = column.numbers(marks, least, most, lambda text: spell(_unless_missing(text)))
        for wrong, cause in faults:
            self.leave_out(wrong, name, cause, vital=vital)
        return values

    def percentages(self, name: str, least: float, most: float) -> tuple[Floats, Bools]:
        """As `numbers`, which may end in a percent sign; and [row] whether each does."""
        bare, signs = self.table.column(name).without_percent()
        self.table = self.table.with_column(name, bare) if signs.any() else self.table
        return self.numbers(name, least, most), signs

    def leave_out(self, wrong: Bools, name: str, cause: str, *, vital: bool = True) -> None:
        """List these rows, quoting what they have in this column. Unless it is `vital`, they stay good."""
        rows = np.flatnonzero(wrong & self.good)
        faults = [(int(self.table.rows[i]), self.table.fault(i, name, cause)) for i in rows.tolist()]
        (self.bad_rows if vital else self.bad_values).extend(faults)
        self.good[rows] = not vital

    def set_aside(self, others: Bools) -> None:
        """Rows that are sound, but not wanted."""
        self.has_others |= bool((others & self.good).any())
        self.good &= ~others


def lenient_rows(
    header: Header,
    places: Mapping[str, int],
    tell: Callable[[str, str, list[str]], None],
    pieces_at_once: int = 1,
) -> Iterator[LenientRows]:
    """The columns at `places`, under those names. A table without one good row is refused.

    `tell` is given the file's name, `bad_rows` or `bad_values`, and their causes.
    """
    first_fault = None
    has_good_rows = False
    body = header.body(sorted(set(places.values())))
    while pieces := list(islice(body, pieces_at_once)):
        rows = LenientRows(table_from(header, places, pieces))
        if len(rows):
            yield rows
        has_good_rows |= rows.has_others or bool(rows.good.any())
        for kind, own in (("bad_rows", rows.bad_rows), ("bad_values", rows.bad_values)):
            causes = [f"row {number}: {cause}" for number, cause in sorted(own)]
            first_fault = first_fault or next(iter(causes), None)
            tell(str(header.path), kind, causes)
    if first_fault and not has_good_rows:
        raise UserError(f"{header.path}, {first_fault}")
    if not has_good_rows:
        raise NoTable(f"{header.path} has no rows below its header")


def _unless_missing(text: str) -> str:
    return "" if is_missing(text) else text
