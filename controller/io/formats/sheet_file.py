"""`parameters.csv`: each cell's power and carrier shutdown, which hold until they are replaced."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from controller.io.files.output import Field, write_csv
from controller.io.formats.cell_names import cell_labels, equipment_ids
from controller.io.formats.power_settings import CHANGE, change_db
from controller.io.tables.header import Layout
from controller.io.tables.table import Table, read_table
from controller.model.arrays import Floats
from controller.model.bands import band_name
from controller.model.network import Network
from controller.model.shutdown import DAY_MIN, Feature, ParameterSheet, no_shutdown

SHEET_FILE = "parameters.csv"
_LAYOUT = Layout(
    (
        "equipment_id",
        "level",
        "feature",
        "sleep_order",
        "sleep_below",
        "wake_above",
        "window_start",
        "window_end",
    )
)
_FEATURES = {"": Feature.NONE} | {each.name.lower(): each for each in Feature if each}
_CLOCK = re.compile(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(?::00)?")


def window_text(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def write_sheet(network: Network, sheet: ParameterSheet, path: Path) -> None:
    write_csv(
        path, (*_LAYOUT.required, CHANGE, "name", "band", "cell_id", "carrier_id"), _rows(network, sheet)
    )


def _rows(network: Network, sheet: ParameterSheet) -> Iterator[list[Field]]:
    ids, labels = equipment_ids(network), cell_labels(network)
    for i, c in np.argwhere(sheet.has_row).tolist():
        level, carrier = float(sheet.levels[i, c]), network.carriers[c]
        feature, order, sleep_below, wake_above, *window = sheet.rules[i, c].tolist()
        thresholds = [None, None] if feature == Feature.TIMED else [sleep_below, wake_above]
        shutdown = (
            [Feature(feature).name.lower(), order, *thresholds, *map(window_text, window)]
            if feature and level
            else [None] * 6
        )
        yield [
            ids[i, c],
            level,
            *shutdown,
            change_db(level),
            labels[i, c],
            band_name(carrier.freq_mhz),
            network.cells[i].id,
            carrier.id,
        ]


def is_sheet(path: Path) -> bool:
    """As against a schedule."""
    return "feature" in read_table(path, Layout(("equipment_id",), ("feature",)))


def read_sheet(network: Network, path: Path) -> ParameterSheet:
    """A cell with no row is at full power, and never sleeps."""
    table = read_table(path, _LAYOUT)
    index = {name: i * len(network.carriers) + c for (i, c), name in equipment_ids(network).items()}
    at = table.places("equipment_id", index, "the network's cells")
    table.refuse_repeats(at, "equipment_id")
    feature = np.array([_FEATURES.get(text.casefold(), -1) for text in table.texts("feature")])
    table.refuse(feature < 0, "feature", "is not group, coverage, sum, timed or blank")
    values = {
        "order": table.numbers("sleep_order", 0, 1000, blank=True),
        **{
            name: table.shares(name, blank=True, hint="; it is a load, like 0.25")
            for name in ("sleep_below", "wake_above")
        },
    }
    by_load = (feature != Feature.NONE) & (feature != Feature.TIMED)
    for column, each in zip(_LAYOUT.required[3:6], values.values(), strict=True):
        table.refuse(by_load & np.isnan(each), column, "is needed for a cell that sleeps by load")
    values |= {
        "feature": feature,
        "start_min": _minutes(table, "window_start"),
        "end_min": _minutes(table, "window_end"),
    }
    sheet = ParameterSheet(
        network.uniform(), no_shutdown(network.has_carrier.shape), np.zeros_like(network.has_carrier)
    )
    sheet.levels.flat[at] = table.shares("level", hint="; it is a share of the site list's power")
    sheet.has_row.flat[at] = True
    for name, each in values.items():
        sheet.rules.reshape(-1)[name][at] = np.nan_to_num(each) * (feature != Feature.NONE)
    return sheet


def _minutes(table: Table, column: str) -> Floats:
    """A blank is midnight."""
    times = [_CLOCK.fullmatch(text or "0:00") for text in table.texts(column)]
    table.refuse(np.array([time is None for time in times]), column, "is not a time of day, like 23:00")
    return np.array([(60 * int(time[1]) + int(time[2])) % DAY_MIN for time in times if time], dtype=float)
