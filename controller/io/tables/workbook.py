"""The visible sheets of an .xlsx workbook, as the text that CSV would hold."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from controller.errors import UserError
from controller.io.tables.sheet import HEADER_WITHIN_ROWS, Piece, piece_of

MAX_WORKBOOK_MB = 100  # unpacked
MAX_COLUMNS = 512
UNCALCULATED = "\0formula"  # stands for a formula that was saved without its value; no text holds a NUL

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_LITERAL = re.compile(r'"[^"]*"|\\.')  # in a number format


class WorkbookSheet:
    """`views` are the sheet with its stored values and, if there are formulas, the sheet with those."""

    def __init__(self, views: tuple[Any, ...], path: Path) -> None:
        self._views = views
        self._path = path
        self.title: str | None = views[0].title
        self.top = list(islice(self.rows(), HEADER_WITHIN_ROWS))

    def rows(self) -> Iterator[list[str]]:
        try:
            for view in self._views:
                view.reset_dimensions()  # some writers state them wrongly
            for rows in zip(*(view.iter_rows() for view in self._views), strict=True):
                yield [*map(_cell_text, rows[0][:MAX_COLUMNS], rows[-1])]
        except Exception:
            raise _unreadable(self._path) from None

    def body(self, above: int, width: int, wanted: Sequence[int]) -> Iterator[Piece]:
        yield piece_of(islice(enumerate(self.rows(), 1), above, None), wanted)


def workbook_sheets(data: bytes, path: Path) -> list[WorkbookSheet]:
    if not data.startswith(b"PK"):
        raise UserError(f"{path} is an old or encrypted Excel file; save it as plain .xlsx or as CSV")
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_MB * 10**6:
                raise UserError(f"{path} unpacks past the limit of {MAX_WORKBOOK_MB} MB; save it as CSV")
            parts = {name: _without_empty_end(archive.read(name)) for name in archive.namelist()}
        has_formulas = any(map(_FORMULA.search, parts.values()))
        with zipfile.ZipFile(trimmed := io.BytesIO(), "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, part)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            books = [
                openpyxl.load_workbook(trimmed, read_only=True, data_only=values).worksheets
                for values in ((True, False) if has_formulas else (True,))
            ]
        visible = [views for views in zip(*books, strict=True) if views[0].sheet_state == "visible"]
    except UserError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise
        raise _unreadable(path) from None
    return [WorkbookSheet(views, path) for views in visible]


def _without_empty_end(part: bytes) -> bytes:
    """Formatting a whole sheet stores a million rows with no value, and openpyxl would parse each."""
    start = part.find(b"<sheetData>")
    end = part.rfind(b"</sheetData>")
    if not 0 <= start < end:
        return part
    last_value = max(part.rfind(tag, start, end) for tag in (b"<v", b"<is", b"<f"))
    if last_value < 0:
        return part[:start] + b"<sheetData>" + part[end:]
    row_end = part.find(b"</row>", last_value, end)
    return part if row_end < 0 else part[:row_end] + b"</row>" + part[end:]


def _cell_text(stored: Any, written: Any) -> str:
    value = stored.value
    if value is None and written.data_type == "f" and stored.data_type != "str":  # "str": it gave empty text
        return UNCALCULATED
    if type(value) in (int, float) and "%" in _LITERAL.sub("", stored.number_format):
        return f"{100 * value:.12g}%"  # as the spreadsheet shows it
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)


def _unreadable(path: Path) -> UserError:
    return UserError(f"{path} is not a readable .xlsx workbook; unpack it, or save it again as .xlsx or CSV")
