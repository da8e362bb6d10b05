"""Rows that share an id: some lists repeat one for a reason, and any other repeat is refused."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.files.text import shown
from ran_emulator.sites.notes import Notes
from ran_emulator.sites.rows import Row

_SAME_PLACE_M = 100.0


def without_repeats(rows: list[Row], path: Path, notes: Notes) -> list[Row]:
    groups: dict[object, list[Row]] = defaultdict(list)
    for row in _with_full_ids(rows):
        name = row.cell_id or row.site_id or f"row {row.number}"
        groups[(bool(row.cell_id), name) if row.eci is None else row.eci].append(row)
    kept = []
    for group in groups.values():
        seen: dict[object, Row] = {}
        for row in group:
            earlier = seen.setdefault(_distinction(row), row)
            if row.eci is None and np.hypot(*(row.xy_m - group[0].xy_m)) > _SAME_PLACE_M:
                raise _repeated(path, row, group[0], ", at another position")
            if earlier is not row:
                raise _repeated(path, row, earlier, "")
        kept += group if group[0].eci is None else [max(group, key=lambda row: row.samples)]
    notes.about(
        len(rows) - len(kept),
        "row",
        "repeating a cell under another tracking area: the one with most samples stands",
    )
    return sorted(kept, key=lambda row: row.number)


def _with_full_ids(rows: list[Row]) -> list[Row]:
    """Where every site numbers its own cells 1, 2, 3, a cell's id includes its site's."""
    local = all(
        row.site_id and row.eci is None and row.cell_id.isdigit() and len(row.cell_id) <= 3 for row in rows
    )
    if local and 2 * len({row.cell_id for row in rows}) <= len({(row.site_id, row.cell_id) for row in rows}):
        return [replace(row, cell_id=f"{row.site_id}-{row.cell_id}") for row in rows]
    return rows


def _distinction(row: Row) -> object:
    """What must differ between rows of one id.

    OpenCelliD opens a new record when it sees a cell in a new tracking area. A planner's list may give
    a cell a row for each carrier, or a site a row for each sector.
    """
    if row.eci is not None:
        return row.area
    return row.freq_mhz if row.cell_id else (row.freq_mhz, row.sector_id, row.azimuth_deg)


def _repeated(path: Path, row: Row, earlier: Row, how: str) -> UserError:
    name = shown(row.cell_id or row.site_id)
    return UserError(f"{path}, row {row.number}: id {name} is repeated from row {earlier.number}{how}")
