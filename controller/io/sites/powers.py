"""A row's powers, held against each other."""

import re
from dataclasses import replace

import numpy as np

from controller.io.sites.notes import Notes
from controller.io.sites.row_filter import leave_out
from controller.io.sites.units import fields_of, measured, readable
from controller.io.tables.table import Table
from controller.model.arrays import Floats, from_db
from controller.model.inventory import MAX_PORTS, subcarriers_in
from controller.text import shown

_PORTS = re.compile(r"(?i)^(?:crs_port_)?([0-9]+) ?(?:t[0-9]+r|x[0-9]+|tx?|ports?)?$")
_ROUNDING = from_db(1.0)
# Pa lies between -6 and 3 dB (TS 36.331), and a cell's power may be the sum of eight antenna ports.
_MOST_BOOST = from_db(6.0)
_LEAST_SHARE = from_db(-3.0) / 8


def read_powers_w(table: Table, bandwidth_mhz: Floats, notes: Notes) -> tuple[Floats, Floats]:
    """[row] the carrier's power and one resource element's of the reference signal; NaN if blank."""
    power_w = _agreed_w(table, "power", notes)
    rs_power_w = _agreed_w(table, "rs_power", notes)
    # Where the bandwidth is not stated, any that LTE has may reconcile the two.
    least, most = (
        rs_power_w * [*map(subcarriers_in, np.nan_to_num(bandwidth_mhz, nan=width_mhz))] / power_w
        for width_mhz in (1.4, 20.0)
    )
    impossible = (least > _MOST_BOOST * _ROUNDING) | (most < _LEAST_SHARE / _ROUNDING)
    leave_out(
        table, impossible, "whose reference signal contradicts their power (--column rs_power= ignores it)"
    )
    return power_w, rs_power_w


def read_ports(table: Table, notes: Notes) -> Floats:
    """[row] from `4`, `4T4R` or `4x4`; NaN if blank."""
    table = table.rewritten("ports", lambda text: _PORTS.sub(r"\1", text))
    return readable(table, "ports", 1, MAX_PORTS, notes).numbers("ports", 1, MAX_PORTS, blank=True).round()


def _agreed_w(table: Table, name: str, notes: Notes) -> Floats:
    """The least of the columns that give this power."""
    columns = {field: table.columns[field] for field in fields_of(table, name)}
    if len({column.heading for column in columns.values()}) < 2:
        return measured(table, name, notes)
    alone = (replace(table, columns={field: column}) for field, column in columns.items())
    powers_w = np.array([measured(each, name, notes) for each in alone])
    least_w: Floats = np.fmin.reduce(powers_w)
    headings = " and ".join(shown(column.heading) for column in columns.values())
    what = f"whose {headings} contradict each other (--column {min(columns)}=HEADING reads just one)"
    leave_out(table, np.fmax.reduce(powers_w) > least_w * _ROUNDING, what)
    return least_w
