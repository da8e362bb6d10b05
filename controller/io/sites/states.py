"""Whether a listed cell is on air. A plan would unlock one that is not, and count on it."""

import re

import numpy as np

from controller.io.sites.row_filter import leave_out
from controller.io.tables.column import Column
from controller.io.tables.headings import fold, quoted
from controller.io.tables.table import Table
from controller.model.arrays import Bools
from controller.text import shown

STATE_FIELDS = ("admin_state", "operational_state", "status", "active", "locked")
YES = {"y", "yes", "true", "1", "x", "是"}
NO = {"n", "no", "false", "0", "否"}

# These speak of a cell under any heading. The looser ones might speak of one of its features.
_SURELY_ON = re.compile("unlocked|unblocked|onair|inservice|enservice|解锁|解闭塞|在网")
_SURELY_OFF = re.compile(
    "b?locked|shuttingdown|offair|outofservice|notinservice|planned|decommissioned|dismantled|锁定|闭塞|退网"
)
_ON = re.compile(
    f"{_SURELY_ON.pattern}|active|activated|enabled|live|up|on|online|operational|normal|已?激活|正常"
)
_OFF = re.compile(f"{_SURELY_OFF.pattern}|(?:in|de)activ(?:e|ated?)|disabled|down|off|offline|[去未]激活")


def names_state(text: str) -> bool:
    """Beyond doubt, whatever column it stands in."""
    return bool(_SURELY_ON.fullmatch(fold(text)) or _SURELY_OFF.fullmatch(fold(text)))


def holds_states(column: Column) -> bool:
    """A column headed `status` may be about licences instead, and one headed `state` may hold ON or UP."""
    return any(_is_on(text, "status") is not None for text in column.texts if text not in ("ON", "UP"))


def _is_on(text: str, field: str) -> bool | None:
    """None if it is not understood. Vendors number their states differently, so a code is not."""
    word = fold(text)
    if field == "active" and word in YES | NO:
        return word in YES
    if field == "locked" and word in {*YES, *NO, ""}:
        return word not in YES
    if _OFF.fullmatch(word):
        return False
    return True if _ON.fullmatch(word) else None


def _in_state(table: Table, field: str, state: bool | None) -> Bools:
    return table.each(field, lambda text: _is_on(text, field) is state)


def off_air(table: Table) -> Bools:
    found = np.zeros(len(table), dtype=bool)
    for field in table.columns.keys() & STATE_FIELDS:
        found |= _in_state(table, field, False)
    return found


def keep_on_air(table: Table, vouched: set[str]) -> None:
    """`vouched` are the fields by which the user chose the rows."""
    leave_out(table, off_air(table), "locked or off air")
    for field in STATE_FIELDS:
        if field in table and field not in vouched:
            unknown = _in_state(table, field, None)
            example = shown(table.texts(field)[unknown.argmax()])
            flag = f"--only {quoted(table.columns[field].heading)}=VALUE names the one for on air"
            leave_out(table, unknown, f"in an unknown state, such as {example} ({flag})")
