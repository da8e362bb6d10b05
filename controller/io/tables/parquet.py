"""A Parquet file, as the text that CSV would hold."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from controller.errors import UserError
from controller.io.tables.sheet import HEADER_WITHIN_ROWS, Piece

MAX_PARQUET_MB = 200

_MAX_ROWS = 20_000_000
_MAX_UNPACKED_BYTES = 2 * 10**9
_PIECE_ROWS = 50_000


class ParquetSheet:
    title: str | None = None

    def __init__(self, data: bytes, path: Path) -> None:
        import pyarrow.parquet

        self._path = path
        with self._refusing():
            self._file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
            facts = self._file.metadata
            size = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
            if facts.num_rows > _MAX_ROWS or size > _MAX_UNPACKED_BYTES:
                raise UserError(f"{path} is past the limit of {_MAX_ROWS:,} rows or 2 GB unpacked; split it")
            self.top: list[list[str]] = [self._file.schema_arrow.names]
            if (first := next(self._file.iter_batches(HEADER_WITHIN_ROWS), None)) is not None:
                self.top += map(list, zip(*(_texts(each).to_pylist() for each in first.columns), strict=True))

    def body(self, above: int, width: int, wanted: Sequence[int]) -> Iterator[Piece]:
        number = 2  # below the names
        names = [self.top[0][place] for place in wanted]
        with self._refusing():
            for batch in self._file.iter_batches(_PIECE_ROWS, columns=names, use_threads=False):
                skipped = max(above + 1 - number, 0)
                columns = [_texts(batch.column(name)[skipped:]) for name in names]
                yield Piece(range(number + skipped, number + len(batch)), columns, [])
                number += len(batch)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, KeyError, UnicodeError):
            raise UserError(f"{self._path} is not a readable Parquet file; it may be cut short") from None


def _texts(column: pa.Array) -> pa.Array:
    if pa.types.is_nested(column.type):
        return pa.repeat("", len(column))
    return column.cast(pa.string()).fill_null("")
