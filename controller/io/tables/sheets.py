"""The ways in which a file could hold rows: as CSV with each separator, or as each sheet of a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from controller.errors import UserError
from controller.io.files.text import decode

MAX_WORKBOOK_MB = 100  # unpacked
MAX_COLUMNS = 512
SEPARATORS = ",;\t|"
UNCALCULATED = "\0formula"  # stands for a formula that was saved without its value; no text holds a NUL

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")

Rows = Iterator[list[str]]


@dataclass(frozen=True)
class Sheet:
    rows: Callable[[], Rows]  # from the top at each call, empty rows included
    title: str | None = None  # in a workbook


def sheets_of(data: bytes, path: Path, encoding: str | None = None) -> list[Sheet]:
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UserError(f"{path} is an old or encrypted Excel file; save it as plain .xlsx or as CSV")
    # Lines are drawn from bytes because a StringIO takes four bytes a character.
    utf8 = decode(data, path, encoding).encode()
    return [Sheet(partial(_csv_rows, utf8, separator)) for separator in SEPARATORS]


def _csv_rows(utf8: bytes, separator: str) -> Rows:
    lines = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", newline="")
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return map(partial(_closed, separator), rows) if b'"' in utf8 else rows


def _closed(separator: str, row: list[str]) -> list[str]:
    """A quote that is left open swallows the rows after it, which the csv module takes for text."""
    if any("\n" in field and field.count(separator) >= max(len(row) - 1, 1) for field in row):
        raise csv.Error
    return row


def _workbook(data: bytes, path: Path) -> list[Sheet]:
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
    return [Sheet(partial(_sheet_rows, views, path), views[0].title) for views in visible]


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


def _sheet_rows(views: tuple[Any, ...], path: Path) -> Rows:
    """`views` are the sheet with its stored values and, if there are formulas, the sheet with those."""
    try:
        for view in views:
            view.reset_dimensions()  # some writers state them wrongly
        for rows in zip(*(view.iter_rows() for view in views), strict=True):
            yield [*map(_cell_text, rows[0][:MAX_COLUMNS], rows[-1])]
    except Exception:
        raise _unreadable(path) from None


def _cell_text(stored: Any, written: Any) -> str:
    value = stored.value
    if value is None and written.data_type == "f" and stored.data_type != "str":  # "str": it gave empty text
        return UNCALCULATED
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)


def _unreadable(path: Path) -> UserError:
    return UserError(f"{path} is not a readable .xlsx workbook; unpack it, or save it again as .xlsx or CSV")
