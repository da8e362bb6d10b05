"""One way in which a file could hold rows: as CSV with one separator, a workbook's sheet, or Parquet."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, Protocol

import pyarrow as pa

HEADER_WITHIN_ROWS = 50

_HELD_ROWS = 20_000  # at once, as Python's objects

Fault = tuple[int, str]  # a row's number, and what is wrong with it
Row = tuple[int, list[str] | str]  # its number, and its fields or its fault


class Piece(NamedTuple):
    """Some rows, numbered as a spreadsheet shows them."""

    numbers: Sequence[int]
    columns: list[pa.Array]  # of text
    broken: list[Fault]  # the rows whose fields cannot be told apart


class Sheet(Protocol):
    title: str | None  # in a workbook
    top: list[list[str]]  # its first rows, empty ones included

    def body(self, above: int, width: int, wanted: Sequence[int]) -> Iterator[Piece]:
        """The `wanted` of its `width` columns, below so many rows. It can be read once."""


def piece_of(rows: Iterable[Row], wanted: Sequence[int]) -> Piece:
    """Without the empty rows."""
    numbers: list[int] = []
    broken: list[Fault] = []
    columns: list[list[pa.Array]] = [[] for _ in wanted]
    rows = iter(rows)
    while chunk := list(islice(rows, _HELD_ROWS)):
        broken += [(number, cause) for number, cause in chunk if isinstance(cause, str)]
        sound = {number: fields for number, fields in chunk if isinstance(fields, list) and any(fields)}
        numbers += sound
        for parts, place in zip(columns, wanted, strict=True):
            texts = [fields[place] if place < len(fields) else "" for fields in sound.values()]
            parts.append(pa.array(texts, pa.string()))
    return Piece(numbers, [pa.chunked_array(each, pa.string()).combine_chunks() for each in columns], broken)
