"""A day's traffic: one load for each hour, from a table of one day or several, in periods of any length."""

import logging
import re
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.io.tables.header import Layout
from controller.io.tables.table import Table, read_table, too_many
from controller.model.arrays import Floats
from controller.text import listed

log = logging.getLogger(__name__)

_TIME_HEADINGS = "hour time timestamp date_time start_time period_start_time begin_time 时间 开始时间 date"
_HEADINGS = {"hour": _TIME_HEADINGS.split(), "load": ["load", "traffic", "负荷", "流量"]}
_LAYOUT = Layout(
    ("hour", "load"),
    headings=_HEADINGS,
    hints={name: f"head that column with one of {', '.join(known)}" for name, known in _HEADINGS.items()},
    way_out="keep fewer days, or sum the cells",
)
# Only the time of day counts, so it does not matter whether a date's day or month comes first.
_TIME = re.compile(
    r"(?P<date>(?:\d{1,4}[-/. ](?:\d\d?|[a-z]{3})[-/. ]\d{2,4}|\d{4}[-/.]\d\d?[-/.]\d|\d{8})(?:,? +|T|$))?"
    r"(?:(?P<hour>\d\d?)(?:[.,]0+|(?::[0-5]\d){1,2}(?:\.\d+)?)?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"(?(date) ?(?:Z|UTC|[+-]\d\d:?(?:\d\d)?)?))?",
    re.IGNORECASE,
)
_SERIAL = re.compile(r"[34]\d{4}(?:[.,]\d+)?")  # a spreadsheet's days since 1900
_DIGIT = re.compile(r"\d")
_WHOLE_HOUR = re.compile(r"\d\d?(?:[.,]0+|(?::00){1,2})?[ apm.]*", re.IGNORECASE)


def read_profile(path: Path) -> Floats:
    """The loads of hours 0 to 23, over the peak: the mean of each hour's rows, in any one unit."""
    table = _without_gaps(read_table(path, _LAYOUT))
    times = table.texts("hour")
    hour_of = {text: _hour(text) for text in set(times)}
    hours = np.array([hour_of[text] for text in times])
    table.refuse((hours < 0) | (hours > 23), "hour", "is not a time like 7, 07:15 or 2025-03-09 07:15")
    bare, is_percent = table.column("load").without_percent()
    loads = (table.with_column("load", bare) if is_percent.all() else table).numbers("load", 0, 1e18)
    rows = np.bincount(hours, minlength=24)
    # A time may come again for another day or cell. With no column to say so, a lone repeat is a slip.
    if not table.unused and len(times) < 2 * len(hour_of):
        starts = [str(hour_of[text]) if _WHOLE_HOUR.fullmatch(text) else text for text in times]
        table.refuse_repeats(np.unique(starts, return_inverse=True)[1], "hour")
    given = np.flatnonzero(rows)
    periods = np.diff(given, append=given[0] + 24)
    if np.ptp(periods) or len(given) == 1:
        raise UserError(f"{path} has no row for hour {rows.argmin()}")
    if not loads.any():
        raise UserError(f"{path}: every load is 0")
    means = np.bincount(hours, loads)[given] / rows[given]
    return np.roll(np.repeat(means, periods), given[0]) / float(means.max())


def _without_gaps(table: Table) -> Table:
    """Counters have rows of `NIL`, and exports a row of units or a total."""
    times, loads = (
        np.array([not _DIGIT.search(text) for text in table.texts(name)]) for name in table.columns
    )
    gaps = times | loads
    if not gaps.any() or too_many(gaps):
        return table
    rows = listed([*map(str, table.rows[gaps])], 10)
    log.warning("%s: left out for want of a time or a load: row %s", table.path, rows)
    return table.only(~gaps)


def _hour(text: str) -> int:
    """From `7`, `07:15`, `7 am`, or one of those after a date; -1 for anything else."""
    if _SERIAL.fullmatch(text):
        return round(float(text.replace(",", ".")) * 1440) // 60 % 24
    if not text or not (match := _TIME.fullmatch(text)):
        return -1
    hour = int(match["hour"] or 0)
    half = match["half"]
    if not half:
        return hour
    return hour % 12 + 12 * (half in "pP") if 1 <= hour <= 12 else -1
