"""Rows that share an id or an antenna: some lists repeat one for a reason, and other repeats are faults."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations, compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.io.sites.geography import apart_deg, distances_m
from controller.io.sites.grouping import MAX_SITE_ROWS
from controller.io.sites.notes import Notes
from controller.io.sites.rows import Row
from controller.io.tables.table import RowError
from controller.text import shown

_SAME_PLACE_M = 100.0
_SAME_WAY_DEG = 10.0


class _Fault(NamedTuple):
    row: Row  # the one that the message names
    cause: str
    rows: list[Row]  # all that it puts in doubt


def without_repeats(rows: list[Row], path: Path, notes: Notes) -> list[Row]:
    groups: dict[object, list[Row]] = defaultdict(list)
    rows = _without_second_licences(rows, notes)
    for row in rows:
        name = row.cell_id or row.site_id or f"row {row.number}"
        groups[(bool(row.cell_id), name) if row.eci is None else row.eci].append(row)
    _refuse(path, [fault for group in groups.values() for fault in _clashes(group)])
    _refuse(path, _twins_on_a_band(rows))
    kept = []
    twice = []
    for group in groups.values():
        if group[0].eci is not None:
            kept.append(max(group, key=lambda row: row.samples))
        elif len(group) > 1 and group[0].cell_id and group[0].identity.eci is not None:
            kept += [replace(row, guessed=True) for row in group]
            twice += [row.number for row in group]
        else:
            kept += group
    notes.warn_of_rows(
        "repeated_cells", sorted(twice), "with one eNB and cell number on several channels: marked as guessed"
    )
    notes.about(
        len(rows) - len(kept),
        "row",
        "repeating a cell under another tracking area: the one with most samples stands",
    )
    return sorted(kept, key=lambda row: row.number)


def _without_second_licences(rows: list[Row], notes: Notes) -> list[Row]:
    """One antenna on one channel is one cell, however many licences list it. The least power stands."""
    aimed = {tuple(row.xy_m.round()) for row in rows if row.azimuth_deg}  # 0 throughout means unknown
    antennas: dict[object, dict[object, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if row.freq_mhz and row.azimuth_deg is not None and (place := tuple(row.xy_m.round())) in aimed:
            cell = (row.cell_id if row.identity.is_cell else "", row.sector_id, row.area)
            antennas[place, row.azimuth_deg, row.freq_mhz][cell].append(row)
    repeats = set()
    twins = []
    for cells in antennas.values():
        twins += [own[0].number for own in cells.values()][1:]
        for own in cells.values():
            is_named = own[0].identity.is_cell and own[0].cell_id
            if is_named and len({(row.power_w, row.rs_power_w) for row in own}) > 1:
                continue  # one cell with two powers is a clash
            repeats.update(sorted(own, key=lambda r: r.power_w or r.eirp_w or r.rs_power_w or np.inf)[1:])
    same = "the position, azimuth and channel of another row"
    flag = "" if rows[0].eci is not None else ", unless you give --column cell_id="
    notes.on_rows(sorted(twins), f"with {same}, but another id: kept{flag}")
    rest = f"repeating {same}: left out, unless --column cell_id=HEADING gives them their own ids"
    notes.on_rows(sorted(row.number for row in repeats), rest)
    return [row for row in rows if row not in repeats]


def _distinction(row: Row) -> object:
    """What must differ between rows of one id.

    OpenCelliD opens a new record when it sees a cell in a new tracking area. A planner's list may give
    a cell a row for each carrier, or a site a row for each sector.
    """
    if row.eci is not None:
        return row.area
    return row.freq_mhz if row.cell_id else (row.freq_mhz, row.sector_id, row.azimuth_deg)


def _clashes(group: list[Row]) -> list[_Fault]:
    """The rows of one id that cannot all be right. Nothing shows which of two is, so both are faulty."""
    if len(group) == 1:
        return []
    repeated = f"id {shown(group[0].cell_id or group[0].site_id)} is repeated from row"
    if group[0].eci is None:
        xy_m = np.array([row.xy_m for row in group])
        is_away = distances_m(xy_m, np.percentile(xy_m, 50, axis=0, method="lower")) > _SAME_PLACE_M
        if is_away.any():
            faulty = group if 2 * is_away.sum() >= len(group) else list(compress(group, is_away))
            other = next(row for row in group if row is not faulty[-1])
            return [_Fault(faulty[-1], f"{repeated} {other.number}, at another position", faulty)]
    alike: dict[object, list[Row]] = defaultdict(list)
    for row in group:
        alike[_distinction(row)].append(row)
    faults = []
    for rows in (rows for rows in alike.values() if len(rows) > 1):
        is_vague = rows[1].azimuth_deg is None or not rows[1].freq_mhz
        hint = "; if they differ in azimuth or channel, name that column with --column" * is_vague
        faults.append(_Fault(rows[1], f"{repeated} {rows[0].number}{hint}", rows))
    return faults


def _twins_on_a_band(rows: list[Row]) -> list[_Fault]:
    """Two cells of one sector are on different channels, so their band does not tell what either is on."""
    places: dict[object, list[Row]] = defaultdict(list)
    for row in rows:
        if row.freq_mhz and row.is_band_only and row.cell_id:
            places[tuple(row.xy_m.round()), row.freq_mhz].append(row)
    faults = []
    for own in places.values():
        is_aimed = any(row.azimuth_deg for row in own)  # 0 throughout means unknown
        for one, other in combinations(own[:MAX_SITE_ROWS], 2):
            turn_deg = 360.0
            if is_aimed and one.azimuth_deg is not None and other.azimuth_deg is not None:
                turn_deg = apart_deg(one.azimuth_deg, other.azimuth_deg)
            if turn_deg <= _SAME_WAY_DEG or (one.sector_id and one.sector_id == other.sector_id):
                cause = (
                    f"it shares its sector and band with row {one.number}; give each its EARFCN or frequency"
                )
                faults.append(_Fault(other, cause, [one, other]))
    return faults


def _refuse(path: Path, faults: list[_Fault]) -> None:
    if faults:
        first = min(faults, key=lambda fault: fault.row.number)
        numbers = sorted({row.number for fault in faults for row in fault.rows})
        raise RowError(f"{path}, row {first.row.number}: {first.cause}", numbers, first.cause)
