"""A user's own cells' loads: a row for each cell, and a column for each hour since the first midnight."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.io.tables.column import is_missing
from controller.io.tables.header import Layout
from controller.io.tables.table import Table, read_table
from controller.model.arrays import Floats

log = logging.getLogger(__name__)

_MOST_DAYS = 100
_HOURS = [str(hour) for hour in range(24 * _MOST_DAYS)]
_SHAPE = "give a row for each cell, and a column for each hour, headed 0, 1, 2 and on from the first midnight"
_LAYOUT = Layout(
    _HOURS[:24],
    _HOURS[24:],
    hints=dict.fromkeys(_HOURS[:24], _SHAPE),
    max_rows=20_000,
    way_out="keep fewer cells",
)


def read_loads(path: Path) -> Floats:
    """[hour, cell] for whole days, with gaps filled. A cell that never has load is left out."""
    table = read_table(path, _LAYOUT)
    if any(heading.isdigit() for heading in table.unused):
        raise UserError(f"{path} has hours outside 0 to {_HOURS[-1]}; keep at most {_MOST_DAYS} days")
    days = max(map(int, table.columns)) // 24 + 1
    loads = np.array([_shares(table, hour) for hour in _HOURS[: 24 * days]])
    loads = loads[:, (loads > 0).any(axis=0)]
    if not loads.size:
        raise UserError(f"{path}: no cell has any load")
    if (gaps := np.isnan(loads)).any():
        log.warning("%s: filled %s gaps in %s hourly loads", path, f"{gaps.sum():,}", f"{gaps.size:,}")
    return np.column_stack([_filled(own) for own in loads.T])


def _shares(table: Table, hour: str) -> Floats:
    """[row] NaN for a gap."""
    if hour not in table:
        return np.full(len(table), np.nan)
    column = table.columns[hour].rewritten(lambda text: "" if is_missing(text) else text)
    alone = replace(table, columns={hour: replace(column, heading=f"hour {hour}")})
    return alone.shares(hour, blank=True, hint="; it is a share of the resource blocks, like 0.17 or 17%")


def _filled(loads: Floats) -> Floats:
    """[hour] A gap takes that hour's mean on the other days, or failing that, lies between its neighbours."""
    by_day = loads.reshape(-1, 24)
    days = np.isfinite(by_day).sum(axis=0)
    known = np.flatnonzero(days)
    usual = np.interp(np.arange(24), known, np.nansum(by_day, axis=0)[known] / days[known], period=24)
    return np.where(np.isnan(by_day), usual, by_day).ravel()
