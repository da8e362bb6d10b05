"""A column's texts, which Arrow holds. Python sees only the distinct ones, and only when it must."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from controller.io.tables.numerals import decimal_marks, readings, settle
from controller.model.arrays import Bools, Floats, Ints

is_missing = re.compile(r"(?i)nil|null|#?n/?a|nan|none|[-/\\]+|/0|#.{1,6}[!?]").fullmatch

_GUARD = r"^'('*[=+\-@])"  # what `csv_field` puts before a formula
_EITHER_MARK = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_SAMPLED_NUMBERS = 200
_SAMPLED_ROWS = 5000


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    fields: pa.Array  # [row]

    @classmethod
    def tidied(cls, heading: str, fields: pa.Array) -> "Column":
        fields = pc.utf8_trim_whitespace(fields)
        if pc.any(pc.starts_with(fields, "'")).as_py():
            fields = pc.replace_substring_regex(fields, _GUARD, r"\1")
        return cls(heading, fields)

    @cached_property
    def texts(self) -> list[str]:
        """The distinct ones."""
        return list(self._encoded.dictionary.to_pylist())

    @cached_property
    def codes(self) -> Ints:
        """[row] a place in `texts`."""
        return _array(self._encoded.indices).astype(np.int64)

    @cached_property
    def _encoded(self) -> pa.DictionaryArray:
        return self.fields.dictionary_encode()

    def text(self, row: int) -> str:
        return str(self.fields[int(row)].as_py())

    def equals(self, text: str) -> Bools:
        return _array(pc.equal(self.fields, text))

    def only(self, keep: Bools) -> "Column":
        return Column(self.heading, self.fields.filter(keep))

    def rewritten(self, change: Callable[[str], str]) -> "Column":
        texts = [*map(change, self.texts)]
        return (
            self
            if texts == self.texts
            else Column(self.heading, pa.array(texts, pa.string()).take(self.codes))
        )

    def without_percent(self) -> tuple["Column", Bools]:
        """With no percent signs, and [row] where there was one."""
        had = _array(pc.ends_with(self.fields, "%"))
        return Column(self.heading, pc.utf8_rtrim(self.fields, " %\xa0\u202f")) if had.any() else self, had

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that its numbers show beyond doubt."""
        for fields in (self.fields[:_SAMPLED_ROWS], self.fields[_SAMPLED_ROWS:]):
            marked = fields.filter(pc.or_(pc.match_substring(fields, "."), pc.match_substring(fields, ",")))
            clear = marked.filter(pc.invert(pc.match_substring_regex(marked, _EITHER_MARK)))
            if marks := decimal_marks(
                text.rstrip(" %") for text in clear.unique()[:_SAMPLED_NUMBERS].to_pylist()
            ):
                return marks
        return set()

    def numbers(
        self, marks: set[str], least: float, most: float, spell: Callable[[str], str] = str
    ) -> tuple[Floats, list[tuple[Bools, str]]]:
        """NaN for a blank or a fault; and the rows with each fault. `spell` rewrites any other text."""
        values = _plain_numbers(self.fields, marks)
        unread, ambiguous = np.zeros((2, len(values)), dtype=bool)
        if (is_other := np.isnan(values)).any():
            others = self.only(is_other)
            texts = [*map(spell, others.texts)]
            values[is_other] = np.array([_value(text, marks, least, most) for text in texts])[others.codes]
            unread[is_other] = np.array([*map(bool, texts)])[others.codes]
            ambiguous[is_other] = np.array([bool(readings(text)) for text in texts])[others.codes]
        unread &= np.isnan(values)
        outside = (values < least) | (values > most)
        values[outside] = np.nan
        return values, [
            (unread & ambiguous, "could be thousands or a fraction; write 1234 or 1.2340"),
            (unread & ~ambiguous, "is not a number"),
            (outside, f"is not between {least:g} and {most:g}"),
        ]


def release_memory() -> None:
    """Arrow keeps what it has freed, which nothing else can use."""
    pa.default_memory_pool().release_unused()


def _array(values: pa.Array) -> np.ndarray:
    return np.asarray(values.to_numpy(zero_copy_only=False))


def _plain_numbers(fields: pa.Array, marks: set[str]) -> Floats:
    """NaN for all that is not digits and the one decimal mark."""
    with suppress(pa.ArrowInvalid):
        if "," not in marks:
            return _array(fields.cast(pa.float64())).copy()
    fraction = "" if len(marks) > 1 else rf"(\{min(marks, default='.')}[0-9]+)?"
    plain = pc.if_else(pc.match_substring_regex(fields, f"^-?[0-9]+{fraction}$"), fields, None)
    return _array(pc.replace_substring(plain, ",", ".").cast(pa.float64())).copy()


def _value(text: str, marks: set[str], least: float, most: float) -> float:
    found = readings(text)
    if len(set(found.values())) > 1:
        return settle(found, marks, "." in text, least, most)
    return next(iter(found.values()), math.nan)
