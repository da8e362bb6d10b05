"""The headings under which site lists give each fact, and the flags that name others."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from controller.errors import UserError
from controller.files.header import Layout, fold
from controller.files.table import Table, read_table
from controller.files.text import did_you_mean, shown

# Best first. Case, spaces and punctuation do not count.
_HEADINGS = {
    "latitude": "latitude lat cell_lat site_lat site_latitude lat_deg latitude_deg lat_wgs84",
    "longitude": "longitude lon lng long cell_lon site_lon site_longitude lon_deg longitude_deg lon_wgs84",
    "eci": "eci ecellid eutran_cell_id",
    "cell_id": "cell_id cell cid cell_name",
    "site_id": "site_id site enodeb_id enodeb enb_id enb station_id",
    "id": "id",
    "name": "site_name station_name name",
    "sector_id": "sector_id sector",
    "azimuth_deg": "azimuth_deg azimuth cell_az_deg azi az bearing",
    "height_m": "height_m height antenna_height antenna_height_m htx",
    "power_w": "max_power_w power_w tx_power_w",
    "power_dbm": "max_power_dbm power_dbm tx_power_dbm cell_txpwr_dbm",
    "tier": "tier cell_type",
    "earfcn": "earfcn dl_earfcn earfcn_dl",
    "freq_mhz": "freq_mhz frequency_mhz cell_carrier_freq_mhz frequency freq",
    "band": "band lte_band",
    "bandwidth_mhz": "bandwidth_mhz bandwidth",
    "radio": "radio rat technology",
    "mcc": "mcc",
    "mnc": "mnc net",
    "area": "area tac lac",
    "samples": "samples",
}
HEADINGS = {field: headings.split() for field, headings in _HEADINGS.items()}
_OPENCELLID = [
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat", "range", "samples"),
    *("changeable", "created", "updated", "averageSignal"),
]
POSITION = ("latitude", "longitude")
MAX_ROWS = 1_000_000


def pairs(flag: str, given: Sequence[str], form: str) -> dict[str, str]:
    for text in given:
        if not fold(text.partition("=")[0]) or "=" not in text:
            raise UserError(f"{flag} {shown(text)} is not like {form}")
    found = {left.strip(): right.strip() for left, _, right in (text.partition("=") for text in given)}
    if len(found) < len(given):
        raise UserError(f"{flag} names one column twice")
    return found


def _opencellid(row: list[str]) -> list[str]:
    """Its downloads by country have no header."""
    is_record = len(row) == len(_OPENCELLID) and row[0] in ("GSM", "UMTS", "CDMA", "LTE", "NR")
    return _OPENCELLID if is_record else []


def read_columns(path: Path, mapped: Mapping[str, str], filters: Sequence[str]) -> Table:
    """`mapped` gives fields their headings, or none; each of `filters` is read as `only HEADING`."""
    for field in mapped.keys() - HEADINGS.keys():
        way_out = did_you_mean(field, HEADINGS) or f"; the fields are {', '.join(HEADINGS)}"
        raise UserError(f"--column: no field is called {shown(field)}{way_out}")
    taken = {fold(heading) for heading in mapped.values()}
    headings = {field: [h for h in usual if fold(h) not in taken] for field, usual in HEADINGS.items()}
    headings |= {field: [heading] if heading else [] for field, heading in mapped.items()}
    headings |= {f"--only {heading}": [heading] for heading in filters}
    required = [f for f in headings if f in POSITION or mapped.get(f) or f not in HEADINGS]
    layout = Layout(
        required,
        [field for field in headings if field not in required],
        headings,
        hints={field: f"name its heading with --column {field}=HEADING" for field in HEADINGS},
        implied=_opencellid,
        max_rows=MAX_ROWS,
        way_out="keep only your own operator's or region's rows",
    )
    return read_table(path, layout)
