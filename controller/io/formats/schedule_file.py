"""A schedule as CSV: a row for each time that a carrier's setting changes."""

from collections.abc import Iterator
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from controller.io.files.output import Field, write_csv
from controller.io.formats.cell_names import equipment_ids
from controller.io.formats.power_settings import CHANGE, SETTINGS, change_db, power_settings
from controller.io.tables.header import Layout
from controller.io.tables.table import read_table
from controller.model.arrays import Floats
from controller.model.network import Network
from controller.model.schedule import Schedule, full_power
from controller.model.shutdown import Feature, ShutdownRules, rules_of_standby
from controller.model.standby import Standby

_LAYOUT = Layout(
    ("time", "equipment_id", "level"), ("wake_at_load", "wake_level", "sleep_below_load", "sleep_order")
)
_OURS = ("cell_id", "carrier_id")
_UNITS = (*SETTINGS, CHANGE)


def write_schedule(schedule: Schedule, path: Path, zone: tzinfo, in_units: bool = False) -> None:
    header = (
        *_LAYOUT.required,
        *_LAYOUT.optional[:2],
        *_OURS,
        *(_UNITS if in_units else ()),
        *_LAYOUT.optional[2:],
    )
    write_csv(path, header, _rows(schedule, zone, in_units))


def _rows(schedule: Schedule, zone: tzinfo, in_units: bool) -> Iterator[list[Field]]:
    network = schedule.network
    ids = equipment_ids(network)
    before = _columns(*full_power(network))
    for start_s, step in zip(schedule.start_s, schedule.steps, strict=True):
        now = _columns(*step)
        time = datetime.fromtimestamp(start_s, zone).isoformat()
        for i, c in np.argwhere((now != before).any(axis=0)).tolist():
            level, wake_at_load, wake_level, sleep_below, order = (
                None if x < 0 else x for x in now[:, i, c].tolist()
            )
            row: list[Field] = [time, ids[i, c], level, wake_at_load, wake_level]
            row += network.cells[i].id, network.carriers[c].id
            if in_units:
                sent = level or wake_level or 0.0  # a locked carrier could not wake itself
                row += *power_settings(network, i, c, sent), change_db(sent)
            yield [*row, sleep_below, order and round(order)]
        before = now


def _columns(levels: Floats, rules: ShutdownRules) -> Floats:
    """[column, cell, carrier] with -1 for a blank. A carrier on standby has level 0."""
    is_standby = rules["feature"] == Feature.GROUP
    standby = rules["wake_above"], levels, rules["sleep_below"], rules["order"]
    return np.array([levels * ~is_standby, *np.where(is_standby, standby, -1)]).round(4)


def read_schedule(network: Network, path: Path, zone: tzinfo) -> Schedule:
    """`zone` is that of times which have none."""
    table = read_table(path, _LAYOUT)
    index = {name: i * len(network.carriers) + c for (i, c), name in equipment_ids(network).items()}
    at = table.places("equipment_id", index, "the map's equipment.csv")
    unix_s = np.array([_unix_s(text, zone) for text in table.texts("time")])
    table.refuse(np.isnan(unix_s), "time", "is not an ISO 8601 time, like 2025-03-11T02:00:00+00:00")
    level = table.shares("level", hint="; it is a share of the carrier's maximum power")
    wake_at_load, wake_level, sleep_below = (table.shares(name, blank=True) for name in _LAYOUT.optional[:3])
    order = table.numbers("sleep_order", 1, 1000, blank=True)
    is_standby = ~np.isnan(wake_at_load)
    table.refuse(is_standby & ~(wake_level > 0), "wake_level", "must be above 0 for a carrier on standby")
    table.refuse(~is_standby & (wake_level > 0), "wake_level", "needs a wake_at_load")
    table.refuse(is_standby & (level > 0), "level", "must be 0 for a carrier on standby")
    table.refuse(sleep_below > np.nan_to_num(wake_at_load), "sleep_below_load", "must be under wake_at_load")
    times_s, step = np.unique(unix_s, return_inverse=True)
    table.refuse_repeats(step * network.has_carrier.size + at, "time", "equipment_id")
    now = np.array([network.uniform(), *np.full((4, *network.has_carrier.shape), np.nan)])
    steps = []
    for rows in (step == each for each in range(len(times_s))):
        now.reshape(len(now), -1)[:, at[rows]] = np.array(
            [level, wake_at_load, wake_level, sleep_below, order]
        )[:, rows]
        steps.append(_step(network, *now))
    return Schedule(network, times_s.tolist(), steps)


def _step(
    network: Network,
    level: Floats,
    wake_at_load: Floats,
    wake_level: Floats,
    sleep_below: Floats,
    order: Floats,
) -> tuple[Floats, ShutdownRules]:
    """The first schedules had only the threshold to wake at."""
    rules = rules_of_standby(network, level, Standby(wake_at_load, wake_level))
    rules["sleep_below"] = np.where(np.isnan(sleep_below), rules["sleep_below"], sleep_below)
    rules["order"] = np.where(np.isnan(order), rules["order"], order)
    return np.where(wake_level > 0, wake_level, level), rules


def _unix_s(text: str, zone: tzinfo) -> float:
    try:
        time = datetime.fromisoformat(text)
        return time.replace(tzinfo=time.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        return np.nan
