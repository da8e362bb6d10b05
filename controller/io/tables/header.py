"""Finding the header among a file's first rows, and the wanted columns in it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from controller.errors import UserError
from controller.io.files.text import MAX_FILE_MB
from controller.io.tables.sheets import Sheet
from controller.text import shown

HEADER_WITHIN_ROWS = 50


@dataclass(frozen=True)
class Layout:
    """What one kind of table holds, and how large it may be."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    # The headings that a column goes by, best first; by default, its name.
    headings: Mapping[str, Sequence[str]] = field(default_factory=dict)
    hints: Mapping[str, str] = field(default_factory=dict)  # said when that column is missing
    # For a well-known export that comes without a header: the headings that a first row implies, if any.
    implied: Callable[[list[str]], Sequence[str]] = lambda _: ()
    max_rows: int = 1_000_000
    max_mb: int = MAX_FILE_MB
    way_out: str = "split the network into smaller areas"
    encoding: str | None = None  # the code page of a file that is not Unicode; guessed if None
    keeps_unused: bool = False  # the other columns too, under names that start with `UNUSED`
    skips_ragged: bool = False  # rows with more fields than headings are listed, not refused


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: int  # from 1; 0 where it is implied
    headings: list[str]
    places: dict[str, int]  # of the columns found


def fold(heading: str) -> str:
    """`Cell ID`, `cell_id` and `CELL-ID` are one heading."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def find_header(sheets: Sequence[Sheet], layout: Layout, path: Path) -> Header:
    """The first row that names the most of the wanted columns."""
    wanted = {
        name: [fold(heading) for heading in layout.headings.get(name, (name,))]
        for name in (*layout.required, *layout.optional)
    }
    found = [header for sheet in sheets for header in _candidates(sheet, wanted, layout)]
    if not found:
        raise UserError(f"{path} is empty")
    complete = [header for header in found if header.places.keys() >= set(layout.required)]
    if not layout.required:
        most = max(len(header.places) for header in found)
        complete = [header for header in found if len(header.places) == most]
    if len(titles := dict.fromkeys(shown(h.sheet.title) for h in complete if h.sheet.title)) > 1:
        raise UserError(f"{path}: sheets {' and '.join(titles)} each hold such a table; hide all but one")
    best = max(complete or found, key=lambda header: (len(header.places), len(header.headings) > 1))
    for name in layout.required:
        if name not in best.places:
            seen = ", ".join(shown(heading) for heading in best.headings[:20] if heading)
            hint = f"; {layout.hints[name]}" if name in layout.hints else ""
            raise UserError(f"{path}, row {best.row}: no column for {name} among {seen}{hint}")
    folded = [fold(heading) for heading in best.headings]
    for place in best.places.values():
        if folded.count(folded[place]) > 1:
            raise UserError(f"{path}, row {best.row}: two columns are called {shown(best.headings[place])}")
    return best


def _candidates(sheet: Sheet, wanted: Mapping[str, list[str]], layout: Layout) -> list[Header]:
    headers = []
    with suppress(csv.Error):  # likely under the wrong separator; under the right one it is met again
        for number, row in enumerate(islice(sheet.rows(), HEADER_WITHIN_ROWS), 1):
            implied = layout.implied(row) if number == 1 else ()
            headings = [heading.strip() for heading in implied or row]
            if any(headings):
                at = {fold(heading): place for place, heading in enumerate(headings) if fold(heading)}
                matches = {name: [at[h] for h in known if h in at] for name, known in wanted.items()}
                headers.append(
                    Header(
                        sheet, 0 if implied else number, headings, {n: m[0] for n, m in matches.items() if m}
                    )
                )
    return headers
