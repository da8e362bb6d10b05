"""The rows of a site list that are wanted, checked and in our units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from controller.errors import UserError
from controller.files.degrees import read_degrees
from controller.files.header import fold
from controller.files.numerals import readings
from controller.files.table import Table
from controller.files.text import shown
from controller.model.arrays import Floats, from_db
from controller.model.inventory import Tier
from ran_emulator.sites.bands import BANDS, downlink_mhz, room_mhz
from ran_emulator.sites.geography import Box, Projection, distances_m
from ran_emulator.sites.notes import Notes

MAX_KEPT_ROWS = 20_000
MAX_RADIUS_KM = 60

_MAY_BE_UNKNOWN = ("azimuth_deg", "height_m", "power_w", "power_dbm", "earfcn", "freq_mhz", "band", "tier")
_UNKNOWN = {"", "na", "nan", "null", "none", "unknown", "omni"}
_TIERS: dict[str, Tier] = {
    "macro": "macro",
    "micro": "micro",
    "small": "micro",
    "pico": "micro",
    "femto": "micro",
}
_OTHER_RADIOS = {"gsm", "umts", "wcdma", "cdma", "nr", "2g", "3g", "5g", "5gnr"}
_BAND = re.compile(r"(?:band|b|lte|l)? ?([0-9]{1,4})(?: ?mhz)?")


@dataclass(frozen=True, eq=False)
class Row:
    """None and the empty text stand for what the file does not say."""

    number: int
    cell_id: str
    site_id: str
    eci: int | None  # the eNB's id times 256, plus the cell's number there
    sector_id: str
    area: str
    samples: float
    xy_m: Floats
    azimuth_deg: float | None
    height_m: float | None
    power_w: float | None
    tier: Tier | None
    freq_mhz: float | None
    bandwidth_mhz: float | None
    room_mhz: float  # the widest channel that fits in the band


def select(table: Table, only: Mapping[str, str], box: Box | None, notes: Notes) -> Table:
    """One operator's LTE rows in one area."""
    for heading, value in only.items():
        keep = np.array([text.casefold() == value.casefold() for text in table.texts(f"--only {heading}")])
        table = _kept(table, keep.tolist(), f"without {shown(value)} under {heading}", notes)
    is_lte = [fold(text) not in _OTHER_RADIOS for text in table.texts("radio")]
    table = _kept(table, is_lte, "of other radios than LTE", notes)
    if box:
        table = _kept(
            table, box.holds(*read_degrees(table)).tolist(), "outside --bbox WEST,SOUTH,EAST,NORTH", notes
        )
    for field in ("mcc", "mnc"):
        codes = np.nan_to_num(table.numbers(field, 0, 999, blank=True), nan=-1)
        if (codes != codes[0]).any():
            choice = f"--only {table.columns[field].heading}={table.texts(field)[0]}"
            cause = f"is another operator than in row {table.rows[0]}; keep one, as with {choice}"
            table.refuse(codes != codes[0], field, cause)
    if len(table) > MAX_KEPT_ROWS:
        raise UserError(
            f"{table.path}: {len(table):,} rows are past the limit of {MAX_KEPT_ROWS:,}; crop with --bbox"
        )
    return table


def _kept(table: Table, keep: list[bool], others: str, notes: Notes) -> Table:
    if not any(keep):
        raise UserError(f"{table.path} has only rows {others}")
    notes.about(keep.count(False), "row", f"{others}: left out")
    return table if all(keep) else table.only(np.array(keep))


def read_rows(table: Table, notes: Notes) -> tuple[list[Row], Projection]:
    latitude, longitude = read_degrees(table)
    table.refuse(
        (latitude == 0) & (longitude == 0), "latitude", "with longitude 0 is a placeholder, not a position"
    )
    projection = Projection(latitude, longitude)
    xy_m = projection.to_metres(latitude, longitude)
    away_km = distances_m(xy_m, np.zeros(2)) / 1000
    if away_km.max() > MAX_RADIUS_KM:
        raise table.error(
            int(away_km.argmax()),
            f"{away_km.max():,.0f} km from the middle of the sites, past the limit of {MAX_RADIUS_KM} km; "
            "correct its position, or crop with --bbox",
        )
    notes.append("Positions: WGS 84, with x and y from latitude {}, longitude {}".format(*projection.middle))
    for field in _MAY_BE_UNKNOWN:
        table = table.rewritten(field, lambda text: "" if fold(text) in _UNKNOWN else text)
    table = _with_identities(table, notes)
    power_w = np.fmax(
        table.numbers("power_w", 1e-3, 10_000, blank=True),
        from_db(table.numbers("power_dbm", 0, 70, blank=True) - 30),
    )
    freq_mhz, widest_mhz = _channels(table, notes)
    ecis = _ecis(table)
    columns = (
        table.rows.tolist(),
        [str(eci) for eci in ecis] if "eci" in table else table.ids("cell_id", blank=True),
        table.ids("site_id", blank=True),
        ecis,
        table.ids("sector_id", blank=True),
        table.texts("area"),
        np.fmax(table.numbers("samples", 0, 1e12, blank=True), 1).tolist(),
        list(xy_m),
        _known(table.numbers("azimuth_deg", -360, 360, blank=True) % 360),
        _known(table.numbers("height_m", 0, 500, blank=True, hint="; it is metres above the ground")),
        _known(power_w),
        _tiers(table),
        _known(freq_mhz),
        _known(table.numbers("bandwidth_mhz", 1.4, 100, blank=True)),
        widest_mhz,
    )
    rows = [Row(*fields) for fields in zip(*columns, strict=True)]
    if "cell_id" in table or "site_id" in table:
        unnamed = np.array([not (row.cell_id or row.site_id) for row in rows])
        table.refuse(unnamed, "cell_id" if "cell_id" in table else "site_id", "")
    return rows, projection


def _with_identities(table: Table, notes: Notes) -> Table:
    """Settle which column names cells and which sites."""
    columns = dict(table.columns)
    # OpenCelliD and its like call the identity just `cell`.
    is_survey = "mcc" in table and "cell_id" in table and not {"eci", "site_id"} & columns.keys()
    if is_survey and readings(table.texts("cell_id")[0]):
        columns["eci"] = columns["cell_id"]
    if "eci" in columns:
        columns["cell_id"] = columns["eci"]
    elif "cell_id" not in table and "id" in table:
        columns["cell_id" if {"azimuth_deg", "site_id"} & columns.keys() else "site_id"] = columns["id"]
    if not {"cell_id", "site_id"} & columns.keys():
        if "name" in table:
            columns["site_id"] = columns["name"]
        else:
            notes.append("No column holds an id: sites are named after their rows")
    return replace(table, columns=columns)


def _ecis(table: Table) -> list[int | None]:
    if "eci" not in table:
        return [None] * len(table)
    rounded = np.array(["e" in text.lower() for text in table.texts("eci")])
    table.refuse(rounded, "eci", "is not a whole number; a spreadsheet may have rounded it")
    ecis = table.numbers("eci", 0, 2**28 - 1, hint="; an LTE cell identity has 28 bits")
    table.refuse(ecis % 1 != 0, "eci", "is not a whole number")
    return [int(eci) for eci in ecis]


def _channels(table: Table, notes: Notes) -> tuple[Floats, list[float]]:
    """Each row's frequency, from the most exact column that it fills, and its room in the band."""
    earfcns = _known(table.numbers("earfcn", 0, 262_143, blank=True))
    from_earfcn = np.array([np.nan if n is None else downlink_mhz(n) or 0.0 for n in earfcns])
    table.refuse(
        from_earfcn == 0, "earfcn", "is no LTE downlink channel; give its frequency as freq_mhz instead"
    )
    stated = table.numbers("freq_mhz", 400, 6000, blank=True, hint="; it is in MHz")
    freq_mhz = np.where(np.isnan(from_earfcn), stated, from_earfcn)
    from_band = np.array(
        [
            _band_mhz(text) if np.isnan(f) else np.nan
            for f, text in zip(freq_mhz, table.texts("band"), strict=True)
        ]
    )
    table.refuse(from_band == 0, "band", "is neither an LTE band's number nor MHz")
    notes.about(int((from_band > 0).sum()), "row", "with only a band: one channel for each band")
    return np.fmax(freq_mhz, from_band), [np.inf if n is None else room_mhz(n) for n in earfcns]


def _band_mhz(text: str) -> float:
    """From `B20`, `20`, `L800` or `800 MHz`; 0 for anything else."""
    if not (match := _BAND.fullmatch(text.lower())):
        return 0.0 if text else np.nan
    if band := BANDS.get(int(match[1])):
        return band.low_mhz + band.width_mhz / 2
    return float(match[1]) if 400 <= int(match[1]) <= 6000 else 0.0


def _tiers(table: Table) -> list[Tier | None]:
    words = [fold(text).removesuffix("cell") for text in table.texts("tier")]
    unknown = np.array([bool(word) and word not in _TIERS for word in words])
    table.refuse(
        unknown, "tier", f"is none of {', '.join(_TIERS)}; to ignore the column, give --column tier="
    )
    return [_TIERS.get(word) for word in words]


def _known(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]
