"""Some rows of an exported table. What cannot be read is left out and listed, and the rest are kept."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from controller.io.files.output import unguard
from controller.io.tables.numerals import decimal_marks, readings, settle
from controller.io.tables.sheets import UNCALCULATED
from controller.model.arrays import Bools, Floats, Ints
from controller.text import shown

_MISSING = re.compile(r"(?i)nil|null|n/?a|nan|none|-+|/0?|#.{1,6}[!?]|#n/a")
# How much of a column is searched for its decimal mark.
_SAMPLED_ROWS = 5000
_SAMPLED_NUMBERS = 50


class ExportRows:
    """A column that the table lacks reads as blank."""

    def __init__(self, numbers: Ints, columns: Mapping[str, pa.Array], headings: Mapping[str, str]) -> None:
        self._numbers = numbers
        self._columns = {name: pc.utf8_trim_whitespace(column) for name, column in columns.items()}
        self._headings = headings
        filled = [_array(pc.not_equal(column, "")) for column in self._columns.values()]
        self.good: Bools = np.logical_or.reduce(filled)  # [row]
        self.has_others = False  # whether sound rows were set aside
        self.bad_rows: list[tuple[int, str]] = []  # the number of each, and the cause
        self.bad_values: list[tuple[int, str]] = []

    def __len__(self) -> int:
        return len(self._numbers)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def coded(self, name: str) -> tuple[list[str], Ints]:
        """The distinct texts, and each row's place among them. NIL and its like are blank."""
        if name not in self:
            return [""], np.zeros(len(self), dtype=np.int64)
        encoded = self._columns[name].dictionary_encode()
        texts = [_plain(text) for text in encoded.dictionary.to_pylist()]
        return texts, _array(encoded.indices).astype(np.int64)

    def texts(self, name: str) -> list[str]:
        texts, codes = self.coded(name)
        return [texts[code] for code in codes.tolist()]

    def combinations(self, names: Sequence[str]) -> tuple[list[tuple[str, ...]], Ints]:
        """As `coded`, for several columns together."""
        columns = [*map(self.coded, names)]
        codes = np.zeros(len(self), dtype=np.int64)
        first = codes[:1]
        for texts, own in columns:
            _, first, codes = np.unique(codes * len(texts) + own, return_index=True, return_inverse=True)
        return [tuple(texts[own[row]] for texts, own in columns) for row in first.tolist()], codes

    def matches(self, name: str, pattern: str) -> Bools:
        texts, codes = self.coded(name)
        return np.array([re.search(pattern, text, re.IGNORECASE) is not None for text in texts], bool)[codes]

    def numbers(
        self, name: str, least: float, most: float, *, vital: bool = False, spell: Callable[[str], str] = str
    ) -> Floats:
        """NaN for a blank or a bad value. If a `vital` one is bad, its whole row is left out.

        `spell` rewrites a text that is no plain number.
        """
        if name not in self:
            return np.full(len(self), np.nan)
        column = self._columns[name]
        marks = self._marks_in(name) or self._marks
        values = _plain_numbers(column, "," if marks == {","} else ".")
        others = np.flatnonzero(np.isnan(values))
        encoded = column.take(others).dictionary_encode()
        texts = [spell(_plain(text)) for text in encoded.dictionary.to_pylist()]
        codes = _array(encoded.indices)
        values[others] = np.array([_value(text, marks, least, most) for text in texts])[codes]
        causes = np.array([_cause(text) for text in texts], dtype=object)[codes]
        for cause in set(causes[np.isnan(values[others])]) - {""}:
            wrong = np.zeros(len(self), dtype=bool)
            wrong[others] = np.isnan(values[others]) & (causes == cause)
            self.leave_out(wrong, name, cause, vital=vital)
        outside = (values < least) | (values > most)
        self.leave_out(outside, name, f"is not between {least:g} and {most:g}", vital=vital)
        return np.where(outside, np.nan, values)

    def leave_out(self, wrong: Bools, name: str, cause: str, *, vital: bool = True) -> None:
        """List these rows, quoting what they have in this column. Unless it is `vital`, they stay good."""
        rows = np.flatnonzero(wrong & self.good)
        if not len(rows):
            return
        texts = self._columns[name].take(rows).to_pylist()
        for number, text in zip(self._numbers[rows].tolist(), texts, strict=True):
            fault = f"{shown(text)} {cause}" if text else "is empty"
            if text == UNCALCULATED:
                fault = "is a formula with no stored value; open the workbook and save it again"
            (self.bad_rows if vital else self.bad_values).append((number, f"{self._headings[name]} {fault}"))
        self.good[rows] = not vital

    def set_aside(self, others: Bools) -> None:
        """Rows that are sound, but not wanted."""
        self.has_others |= bool((others & self.good).any())
        self.good &= ~others

    def _marks_in(self, name: str) -> set[str]:
        top = self._columns[name].slice(0, _SAMPLED_ROWS)
        marked = top.filter(pc.match_substring_regex(top, "[.,]")).slice(0, _SAMPLED_NUMBERS)
        return decimal_marks(text.rstrip(" %") for text in marked.to_pylist())

    @cached_property
    def _marks(self) -> set[str]:
        """Ids and names such as `12.1` say nothing about how the file writes numbers."""
        return set().union(*(self._marks_in(name) for name in self._columns if not name.startswith("id")))


def _array(column: pa.Array) -> np.ndarray:
    return np.asarray(column.to_numpy(zero_copy_only=False))


def _plain_numbers(column: pa.Array, mark: str) -> Floats:
    """NaN for all that is not digits and this decimal mark."""
    with suppress(pa.ArrowInvalid):
        if mark == ".":
            return _array(column.cast(pa.float64())).copy()
    is_plain = pc.match_substring_regex(column, rf"^-?[0-9]+(\{mark}[0-9]+)?$")
    plain = pc.replace_substring(pc.if_else(is_plain, column, None), ",", ".")
    return _array(plain.cast(pa.float64())).copy()


def _plain(text: str) -> str:
    return "" if _MISSING.fullmatch(text) else unguard(text)


def _value(text: str, marks: set[str], least: float, most: float) -> float:
    found = readings(text)
    if len(set(found.values())) > 1:
        return settle(found, marks, "." in text, least, most)
    return next(iter(found.values()), math.nan)


def _cause(text: str) -> str:
    """Why a text would have no value."""
    if not text:
        return ""
    return "could be thousands or a fraction; write 1234 or 1.2340" if readings(text) else "is not a number"
