"""A schedule as CSV: a row for each time that a carrier's setting changes."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from controller.io.files.output import Field, write_csv
from controller.io.formats.power_settings import CHANGE, SETTINGS, change_db, power_settings
from controller.io.tables.header import Layout
from controller.io.tables.table import read_table
from controller.model.network import Network
from controller.model.schedule import Schedule, full_power
from controller.model.standby import Standby

_LAYOUT = Layout(("time", "equipment_id", "level"), ("wake_at_load", "wake_level"))
_OURS = ("cell_id", "carrier_id")
_UNITS = (*SETTINGS, CHANGE)


def equipment_ids(network: Network) -> dict[tuple[int, int], str]:
    """By cell and carrier. One with no id goes by ours, and one that shares its id adds its carrier's."""
    ids = {
        (i, c): f"{network.cells[i].id}/{network.carriers[c].id}"
        for i, c in np.argwhere(network.has_carrier).tolist()
    }
    for i, cell in enumerate(network.cells):
        for each in cell.equipment:
            if each.equipment_id:
                ids[i, network.carrier_index[each.carrier_id]] = each.equipment_id
    uses = Counter(ids.values())
    return {(i, c): name + f"/{network.carriers[c].id}" * (uses[name] > 1) for (i, c), name in ids.items()}


def write_schedule(schedule: Schedule, path: Path, zone: tzinfo, in_units: bool = False) -> None:
    header = (*_LAYOUT.required, *_LAYOUT.optional, *_OURS, *(_UNITS if in_units else ()))
    write_csv(path, header, _rows(schedule, zone, in_units))


def _rows(schedule: Schedule, zone: tzinfo, in_units: bool) -> Iterator[list[Field]]:
    network = schedule.network
    ids = equipment_ids(network)
    levels, standby = full_power(network)
    before = np.nan_to_num([levels, *standby], nan=-1)
    for start_s, (levels, standby) in zip(schedule.start_s, schedule.steps, strict=True):
        now = np.nan_to_num([levels, *standby], nan=-1)
        time = datetime.fromtimestamp(start_s, zone).isoformat()
        for i, c in np.argwhere((now != before).any(axis=0)).tolist():
            level, wake_at_load, wake_level = (None if x < 0 else x for x in now[:, i, c].tolist())
            row: list[Field] = [time, ids[i, c], level, wake_at_load, wake_level]
            row += network.cells[i].id, network.carriers[c].id
            if in_units:
                sent = level or wake_level or 0.0  # a locked carrier could not wake itself
                row += *power_settings(network, i, c, sent), change_db(sent)
            yield row
        before = now


def read_schedule(network: Network, path: Path, zone: tzinfo) -> Schedule:
    """`zone` is that of times which have none."""
    table = read_table(path, _LAYOUT)
    index = {name: i * len(network.carriers) + c for (i, c), name in equipment_ids(network).items()}
    at = table.places("equipment_id", index, "the map's equipment.csv")
    unix_s = np.array([_unix_s(text, zone) for text in table.texts("time")])
    table.refuse(np.isnan(unix_s), "time", "is not an ISO 8601 time, like 2025-03-11T02:00:00+00:00")
    level = table.numbers("level", 0, 1, hint="; it is a share of the carrier's maximum power")
    wake_at_load, wake_level = (table.numbers(name, 0, 1, blank=True) for name in _LAYOUT.optional)
    is_standby = ~np.isnan(wake_at_load)
    table.refuse(is_standby & ~(wake_level > 0), "wake_level", "must be above 0 for a carrier on standby")
    table.refuse(~is_standby & (wake_level > 0), "wake_level", "needs a wake_at_load")
    table.refuse(is_standby & (level > 0), "level", "must be 0 for a carrier on standby")
    times_s, step = np.unique(unix_s, return_inverse=True)
    table.refuse_repeats(step * network.has_carrier.size + at, "time", "equipment_id")
    levels, standby = full_power(network)
    now = np.array([levels, *standby])
    steps = []
    for rows in (step == each for each in range(len(times_s))):
        now = now.copy()
        now.reshape(len(now), -1)[:, at[rows]] = level[rows], wake_at_load[rows], wake_level[rows]
        steps.append((now[0], Standby(now[1], now[2])))
    return Schedule(network, times_s.tolist(), steps)


def _unix_s(text: str, zone: tzinfo) -> float:
    try:
        time = datetime.fromisoformat(text)
        return time.replace(tzinfo=time.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        return np.nan
