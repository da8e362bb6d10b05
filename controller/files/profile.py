"""A day's traffic: one load for each hour."""

import re
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.files.header import Layout
from controller.files.table import read_table
from controller.model.arrays import Floats

_LAYOUT = Layout(
    ("hour", "load"),
    headings={"hour": ("hour", "time"), "load": ("load", "traffic")},
    max_rows=10_000,
    max_mb=10,
    way_out="give one row for each hour of one day",
)
_HOUR = re.compile(r"([0-9]{1,2})(?:[.,]0+|(?::00){1,2})?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)


def read_profile(path: Path) -> Floats:
    """The loads of hours 0 to 23, over the peak. The file's may be in any one unit."""
    table = read_table(path, _LAYOUT)
    hours = np.array([_hour(text) for text in table.texts("hour")])
    table.refuse((hours < 0) | (hours > 23), "hour", "is not a whole hour from 0 to 23")
    table.refuse_repeats(hours, "hour")
    if len(hours) < 24:
        raise UserError(f"{path} has no row for hour {min(set(range(24)) - set(hours.tolist()))}")
    if all(text.endswith("%") for text in table.texts("load")):
        table = table.rewritten("load", lambda text: text[:-1].rstrip())
    loads = table.numbers("load", 0, 1e18)[hours.argsort()]
    if not loads.any():
        raise UserError(f"{path}: every load is 0")
    return loads / float(loads.max())


def _hour(text: str) -> int:
    """From `7`, `07:00` or `7 am`; -1 for anything else."""
    if not (match := _HOUR.fullmatch(text)):
        return -1
    hour, half = int(match[1]), match[2]
    if not half:
        return hour
    return hour % 12 + 12 * (half in "pP") if 1 <= hour <= 12 else -1
