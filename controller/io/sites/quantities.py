"""The quantities of a site list, whose units it may state in the value, in the heading or not at all."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from controller.io.sites.notes import Notes
from controller.io.sites.row_filter import leave_out
from controller.io.tables.headings import column_flag
from controller.io.tables.numerals import readings
from controller.io.tables.table import Table, too_many
from controller.io.tables.units import (
    DEGREES,
    GAIN,
    METRES,
    MHZ,
    REFERENCE_WATTS,
    WATTS,
    WIDTH_MHZ,
    Units,
    unit_ending,
    unit_named,
)
from controller.model.arrays import Bools, Floats
from controller.text import shown


class Quantity(NamedTuple):
    headings: str  # without a unit, best first
    units: Units
    least: float
    most: float
    guesses: int = 1  # how many of its units, from the first, a bare number may be in
    hint: str = ""


_POWER = (
    "max_power power tx_power cell_txpwr max_tx_power transmit_power total_power cell_power "
    "最大发射功率 发射功率 小区功率 小区发射功率 最大功率"
)
_FREQ = "freq frequency cell_carrier_freq centre_frequency center_frequency 频率 中心频率 中心频点"
QUANTITIES = {
    "azimuth": Quantity(
        "azimuth cell_az azi az bearing antenna_azimuth ant_direction ant_orientation 方位角 方向角",
        DEGREES,
        -360,
        360,
    ),
    "height": Quantity(
        "height antenna_height ant_height htx height_agl 天线挂高 挂高 站高 天线高度",
        METRES,
        0,
        500,
        hint="; it is the height above the ground",
    ),
    "tilt": Quantity(
        "total_tilt tilt downtilt antenna_tilt ant_tilt 总下倾角 下倾角 俯仰角", DEGREES, -45, 45
    ),
    "electrical_tilt": Quantity(
        "electrical_tilt electrical_downtilt e_tilt 电下倾角 电子下倾角 电下倾", DEGREES, -45, 45
    ),
    "mechanical_tilt": Quantity("mechanical_tilt mechanical_downtilt m_tilt 机械下倾角", DEGREES, -45, 45),
    "gain": Quantity(
        "antenna_gain gain 天线增益", GAIN, 0.1, 1000
    ),
    "power": Quantity(_POWER, WATTS, 1e-3, 10_000, 0),
    "rs_power": Quantity(
        "rs_power reference_signal_power crs_power rs_epre 参考信号功率 rs功率",
        REFERENCE_WATTS,
        1e-6,
        5,
        2,
    ),
    "eirp": Quantity("eirp max_eirp antenna_eirp", WATTS, 1e-3, 1e5, 0),
    "erp": Quantity("erp max_erp antenna_erp", WATTS, 1e-3, 1e5, 0),
    "freq": Quantity(_FREQ, MHZ, 400, 6000, 4),
    "downlink": Quantity("downlink dl_freq dl_frequency downlink_frequency 下行频率", MHZ, 400, 6000, 4),
    "freq_start": Quantity("freq_start start_frequency freq_low lower_frequency", MHZ, 400, 6000, 4),
    "freq_end": Quantity("freq_end end_frequency freq_high upper_frequency", MHZ, 400, 6000, 4),
    "bandwidth": Quantity(
        "bandwidth dl_bandwidth channel_bandwidth dl_channel_bandwidth channel_width bw 带宽 下行带宽",
        WIDTH_MHZ,
        1.08,
        400,
        4,
    ),
}  # fmt: skip
# A field is a quantity, like `height`, or a quantity in one unit, like `height_ft`.
FIELDS = {
    f"{name}_{unit}".rstrip("_"): (name, unit)
    for name, own in QUANTITIES.items()
    for unit in (*own.units, "")
}
_YIELD_TO_HEADINGS = ("", "m", "w", "dbm", "mhz")  # `--column height_m=` may well name a column of feet
_WITH_UNIT = re.compile(r"(.*[0-9]) ?([^0-9]+)")


def split_unit(text: str, name: str) -> tuple[str, str]:
    """`40 W` as its number and its unit."""
    match = _WITH_UNIT.fullmatch(text)
    unit = unit_named(match[2], QUANTITIES[name].units) if match else ""
    return (match[1], unit) if match and unit else (text, "")


def fields_of(table: Table, name: str) -> list[str]:
    return [field for field, (own, _) in FIELDS.items() if own == name and field in table]


def stated_unit(table: Table, field: str) -> str:
    name, unit = FIELDS[field]
    heading = table.columns[field].heading
    return (unit in _YIELD_TO_HEADINGS and unit_ending(heading, QUANTITIES[name].units)) or unit


def bare_numbers(table: Table, field: str) -> Floats:
    """[row] without any check; NaN for what is no number, or carries a unit of its own."""
    column = table.columns[field]
    found = (readings(text) for text in column.texts)
    return np.array([each.get(".", each.get(",")) for each in found], dtype=float)[column.codes]


def measured(
    table: Table,
    name: str,
    notes: Notes,
    fits: Callable[[Floats], Bools] | None = None,
    lenient: bool = False,
) -> Floats:
    """[row] in watts, metres, degrees, MHz or as a ratio; NaN if blank; the least if several columns have it.

    A column that states no unit is in the first one in which all its values are in range and `fits`.
    Under `lenient`, a value that cannot be read is noted and counts as blank.
    """
    quantity = QUANTITIES[name]
    values = np.full(len(table), np.nan)
    for field in fields_of(table, name):
        usual = stated_unit(table, field) or _guess(table, field, fits, notes)
        split = {text: split_unit(text, name) for text in table.columns[field].texts}
        units = np.array([split[text][1] or usual for text in table.texts(field)])
        bare = table.rewritten(field, lambda text: split_unit(text, name)[0])
        bare.refuse((units == "") & (np.array(bare.texts(field)) != ""), field, "has no unit, as others do")
        for key in sorted(set(units) - {""}):
            unit = quantity.units[key]
            own = units == key
            part = bare.only(own)
            bounds = (unit.from_ours(quantity.least), unit.from_ours(quantity.most))
            if quantity.units is MHZ:
                what = f"outside {quantity.least:g} to {quantity.most:g} MHz, so of another service than LTE"
                leave_out(part, _outside(part, field, *bounds), what)
            elif name == "bandwidth":
                leave_out(part, _outside(part, field, *bounds), "with a bandwidth of another radio than LTE")
            part = readable(part, field, *bounds, notes) if lenient else part
            hint = f" {unit.name}{quantity.hint}"
            values[own] = np.fmin(
                values[own], unit.to_ours(part.numbers(field, *bounds, blank=True, hint=hint))
            )
    return values


def _outside(table: Table, field: str, least: float, most: float) -> Bools:
    """[row] numbers that are out of this range, however they are read."""
    found = (readings(text).values() for text in table.texts(field))
    return np.array([bool(own) and not any(least <= value <= most for value in own) for own in found])


def readable(table: Table, field: str, least: float, most: float, notes: Notes) -> Table:
    """With blanks for the values that are not numbers in this range."""
    texts = table.texts(field)
    if wrong := {t for t in set(texts) if t and not any(least <= v <= most for v in readings(t).values())}:
        rest = (
            f"whose {shown(table.columns[field].heading)} is no number from {least:g} to {most:g}: not used"
        )
        notes.on_rows(table.rows[[text in wrong for text in texts]], rest)
    return table.rewritten(field, lambda text: "" if text in wrong else text)


def _guess(table: Table, field: str, fits: Callable[[Floats], Bools] | None, notes: Notes) -> str:
    quantity = QUANTITIES[field]
    numbers = bare_numbers(table, field).clip(-1e12, 1e12)
    numbers = numbers[~np.isnan(numbers)]
    keys = [*quantity.units][: quantity.guesses]
    if not keys:
        return ""
    fitting = {}
    for key in keys:
        unit = quantity.units[key]
        in_range = (numbers >= unit.from_ours(quantity.least)) & (numbers <= unit.from_ours(quantity.most))
        fitting[key] = in_range & fits(unit.to_ours(numbers)) if fits else in_range
    # A few values that fit no unit are slips, and have no say.
    slips = ~np.any([*fitting.values()], axis=0)
    if too_many(slips):
        return keys[0]
    key = next((key for key in keys if (fitting[key] | slips).all()), keys[0])
    if key != keys[0]:
        heading = shown(table.columns[field].heading)
        spelt = quantity.units[key].name
        flag = column_flag(f"{field}_{keys[0]}", table.columns[field].heading)
        notes.append(f"{heading} states no unit: read as {spelt}, which its values fit ({flag})")
    return key
