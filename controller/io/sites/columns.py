"""The headings under which site lists give each fact, and the flags that name others."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.io.sites.notes import Notes
from controller.io.sites.quantities import FIELDS, QUANTITIES, fields_of, split_unit, stated_unit
from controller.io.sites.unread import with_recognised
from controller.io.tables.header import Layout
from controller.io.tables.headings import Words, column_flag, fold
from controller.io.tables.table import UNUSED, Table, read_table, too_many
from controller.io.tables.units import DEGREES, METRES, MHZ, unit_ending
from controller.text import did_you_mean, shown

_ENB = "enodeb_id enodeb enb_id enb node 基站id 基站号 站号"
_LOCAL = "ci 小区id 小区标识 local_cell_id 本地小区id 本地小区标识"
_NAME = "cell_name 小区名 小区名称"
# Best first. Case, spaces and punctuation do not count.
_HEADINGS = {
    "latitude": "latitude lat cell_lat site_lat site_latitude 纬度",
    "longitude": "longitude lon lng long cell_lon site_lon site_longitude 经度",
    "eci": "eci ecellid eutran_cell_id",
    "eci_hex": "eci_hex ecellid_hex",
    "cell_id": f"cell_id cell cid {_NAME} {_LOCAL}",
    "site_id": f"site_id site {_ENB} station_id bts_id",
    "enb_id": _ENB,
    "cell_name": f"{_NAME} lncel_name eutrancellfdd eutrancelltdd sector_name",
    "local_cell_id": f"cell_id cid ci cell {_LOCAL}",
    "id": "id tx_id",
    "name": "site_name station_name name enodeb_name enb_name lnbts_name bts_name ne_name "
    "基站名 基站名称 站名",
    "sector_id": "sector_id sector 扇区 扇区号",
    "tier": "tier cell_type",
    "indoor": "indoor is_indoor indoor_outdoor in_out coverage_type site_type 覆盖类型 站型 基站类型",
    "earfcn": "earfcn dl_earfcn earfcn_dl 频点 下行频点 arfcn",
    "pci": "pci physical_cell_id 物理小区标识 psc",
    "band": "band lte_band 频段",
    "radio": "radio rat technology tech system network_type radio_type 制式 网络制式 网络类型",
    "admin_state": "administrative_state admin_state admin_status 管理状态",
    "operational_state": "operational_state oper_state op_state operational_status 运行状态",
    "status": "cell_status cell_state status state site_status 小区状态 激活状态 状态",
    "active": "active is_active on_air in_service",
    "locked": "locked is_locked",
    "radio_id": "radio_id radio_unit_id radio_unit rru_id rrh_id ru_id rru_name rru_no rru_serial "
    "rru rrh ru aau rru编号 rru名称",
    "stay_awake": "stay_awake",
    "nsa_anchor": "nsa_anchor is_anchor anchor anchor_cell endc_anchor endc nsa 锚点 是否锚点 锚点小区",
    "dss": "dss is_dss dss_enabled dss_cell ess dynamic_spectrum_sharing spectrum_sharing",
    "operator": "operator operator_name network_operator mno licensee plmn plmn_id 运营商",
    "vendor": "vendor manufacturer supplier oem 厂家 厂商 设备厂家",
    "layer": "layer cell_layer layer_type",
    "ports": "ports antenna_ports crs_ports crs_port_num tx_ports noOfTxAntennas tx_antennas 天线端口数",
    "mcc": "mcc",
    "mnc": "mnc net",
    "area": "area tac lac",
    "samples": "samples",
}
POSITION = ("latitude", "longitude")
HEADINGS = {field: headings.split() for field, headings in _HEADINGS.items()}
for _field in POSITION:
    HEADINGS[_field] = [h + end for end in ("", "deg", "degrees", "wgs84", "度") for h in HEADINGS[_field]]
    HEADINGS[_field] += ["geom", "geometry", "the_geom", "wkt", "point"]  # one column for both
for _field, (_name, _unit) in FIELDS.items():
    _ends = [s for s in QUANTITIES[_name].units[_unit].spellings.split("|") if fold(s)] if _unit else [""]
    HEADINGS[_field] = [heading + end for heading in QUANTITIES[_name].headings.split() for end in _ends]
HEADINGS["bandwidth_prb"] += ["n_prb", "nof_prb", "n_rb_dl"]
HEADINGS["power_mw"] += ["configuredMaxTxPower"]
_ANTENNA = "antenna|ant|cell|sector|lte|4g|angle|deg|degrees"
_DOWN = f"{_ANTENNA}|down|dl"
_TILT = "tilt|downtilt"
# For columns under none of those headings. A power is never found so, since a wrong one could go on air.
_WORDS = {
    "latitude": Words("latitude|lat", others=f"{_ANTENNA}|site|gps|wgs84|decimal|dd", units=DEGREES),
    "longitude": Words(
        "longitude|long|lon|lng", others=f"{_ANTENNA}|site|gps|wgs84|decimal|dd", units=DEGREES
    ),
    "cell_name": Words("cell|lncel|eutrancell", "name", others="lte|4g|eutran|fdd|tdd"),
    "earfcn": Words("earfcn", others="dl|downlink|cell|lte|4g"),
    "pci": Words("pci", others="cell|lte|4g"),
    "azimuth": Words("azimuth|azim|bearing", others=_ANTENNA, units=DEGREES),
    "height": Words("height|hgt", others="antenna|ant|cell|sector|agl", units=METRES),
    "electrical_tilt": Words(
        "electrical|electric|elect|elec|ele|el|e|ret", _TILT, others=_DOWN, units=DEGREES
    ),
    "mechanical_tilt": Words("mechanical|mechanic|mech|mec|m", _TILT, others=_DOWN, units=DEGREES),
    "tilt": Words(_TILT, others=f"{_DOWN}|total|tot", units=DEGREES),
    "bandwidth": Words("bandwidth|bw", others="dl|downlink|channel|ch|cell|carrier|lte|4g", units=MHZ),
}
MAX_ROWS = 1_000_000

# Exports without a header: what their first field may be, and their columns.
_HEADERLESS = {
    "GSM UMTS CDMA LTE NR": "radio mcc net area cell unit lon lat range samples changeable created updated averageSignal",  # noqa: E501 (OpenCelliD)
    "2G 3G 4G 5G CD2": "radio mcc mnc CI TAC eNB PCI lat lon location EARFCN",  # NetMonster
}


def _implied(row: list[str]) -> list[str]:
    fitting = (h.split() for first, h in _HEADERLESS.items() if row and row[0] in first.split())
    return next((headings for headings in fitting if len(headings) == len(row)), [])


def read_columns(
    path: Path,
    mapped: Mapping[str, str],
    filters: Sequence[str],
    encoding: str | None,
    notes: Notes,
    needs_positions: bool = True,
) -> Table:
    """`mapped` gives fields their headings, or none; each of `filters` is read as `--only HEADING`."""
    for field in mapped.keys() - HEADINGS.keys():
        known = ", ".join((*_HEADINGS, *(f"{name}_{next(iter(q.units))}" for name, q in QUANTITIES.items())))
        way_out = did_you_mean(field, HEADINGS) or f"; the fields are {known}"
        raise UserError(f"--column: no field is called {shown(field)}{way_out}")
    headings = _headings(mapped) | {f"--only {heading}": [heading] for heading in filters}
    required = [
        f for f in headings if (f in POSITION and needs_positions) or mapped.get(f) or f not in HEADINGS
    ]
    layout = Layout(
        required,
        [field for field in headings if field not in required],
        headings,
        words={field: own for field, own in _WORDS.items() if headings[field] and field not in mapped},
        hints={field: f"name its heading with --column {field}=HEADING" for field in HEADINGS},
        implied=_implied,
        max_rows=MAX_ROWS,
        way_out="keep only your own operator's or region's rows",
        encoding=encoding,
        keeps_unused=True,
        skips_broken=True,
        has_units=True,
    )
    table = _without_spares(_with_units(_without_broken_rows(read_table(path, layout), notes)), mapped, notes)
    table = with_recognised(table, mapped, notes)
    for field in ("radio_id", "cell_id", "site_id", "sector_id", "id"):
        table = table.rewritten(field, lambda text: re.sub(r"^([0-9]+)\.0$", r"\1", text))  # a tool's float
    read: dict[str, str] = {}
    for field, column in table.columns.items():
        if field in HEADINGS:
            name = FIELDS[field][0] if field in FIELDS else field
            read.setdefault(column.heading, name)
    named = (
        heading if heading in (n, *FIELDS) else f"{shown(heading)} as {n}" for heading, n in read.items()
    )
    notes.append(f"Columns read: {', '.join(named)}")
    if unread := [shown(heading) for heading in table.unused if heading not in read]:
        notes.append(f"Columns not read: {', '.join(unread)} (--column)")
    return table


def _without_broken_rows(table: Table, notes: Notes) -> Table:
    if too_many(np.arange(len(table) + len(table.broken)) < len(table.broken)):
        raise UserError("{}, row {}: {}".format(table.path, *table.broken[0]))
    for cause in dict.fromkeys(cause for _, cause in table.broken):
        rows = [number for number, own in table.broken if own == cause]
        notes.warn_of_rows("faulty_rows", rows, f"left out as faulty: {cause}")
    return table


def _headings(mapped: Mapping[str, str]) -> dict[str, list[str]]:
    taken = {fold(heading) for field, heading in mapped.items() if field not in ("site_id", "cell_id")}
    ids = {fold(heading) for heading in mapped.values()}
    headings = {
        field: [h for h in usual if fold(h) not in (taken if field in ("enb_id", "local_cell_id") else ids)]
        for field, usual in HEADINGS.items()
    }
    for field, heading in mapped.items():
        if field in FIELDS:  # the flag speaks for the quantity, in whatever unit
            name = FIELDS[field][0]
            headings |= {f: [] for f, (own, unit) in FIELDS.items() if own == name and (heading or not unit)}
        elif field == "cell_id" and fold(heading) not in map(fold, HEADINGS["local_cell_id"]):
            headings["local_cell_id"] = []
    return headings | {field: [heading] if heading else [] for field, heading in mapped.items()}


def _with_units(table: Table) -> Table:
    """Units that are given apart become part of the headings."""
    for field, unit in table.units.items():
        if field in FIELDS and unit.strip("-"):
            column = table.columns[field]
            if not unit_ending(unit, QUANTITIES[FIELDS[field][0]].units):
                cause = f"{column.heading} {shown(unit)} is no known unit of {FIELDS[field][0]}"
                raise UserError(f"{table.path}, row {table.rows[0] - 1}: {cause}")
            table = table.with_column(field, replace(column, heading=f"{column.heading} {unit}"))
    return table


def _without_spares(table: Table, mapped: Mapping[str, str], notes: Notes) -> Table:
    """Set aside the columns that a better one replaces, and powers that could be in watts or in dBm."""
    spare = []
    for name, quantity in QUANTITIES.items():
        if name not in table:
            continue
        column = table.columns[name]
        if len(fields_of(table, name)) > 1:
            spare.append(name)
        elif not (
            quantity.guesses or stated_unit(table, name) or any(split_unit(t, name)[1] for t in column.texts)
        ):
            spare.append(name)
            flags = " or ".join(column_flag(f"{name}_{unit}", column.heading) for unit in ("w", "dbm"))
            notes.append(f"{shown(column.heading)} could be in W or in dBm, so it is not read: give {flags}")
    has_eci = "eci" in table or "eci_hex" in table
    if has_eci and "cell_id" in table and "cell_id" not in mapped:
        spare += ["cell_id"] * ("name" in table.columns["cell_id"].heading.casefold())
    columns = {UNUSED + field if field in spare else field: own for field, own in table.columns.items()}
    return replace(table, columns=columns)
