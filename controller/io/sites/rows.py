"""The rows of a site list that are wanted, checked and in our units."""

import math
import re
from dataclasses import dataclass

import numpy as np

from controller.errors import UserError
from controller.io.sites.channels import read_channels
from controller.io.sites.geography import Projection, distances_m
from controller.io.sites.identities import Identity, read_identities
from controller.io.sites.labels import Labels, read_labels
from controller.io.sites.notes import Notes
from controller.io.sites.powers import read_ports, read_powers_w
from controller.io.sites.states import NO, YES
from controller.io.sites.technologies import names_another_too
from controller.io.sites.units import FIELDS, fields_of, measured, readable
from controller.io.tables.degrees import read_degrees
from controller.io.tables.header import fold
from controller.io.tables.table import Table
from controller.model.arrays import Bools, Floats
from controller.model.inventory import Tier

APART_M = 10_000.0  # sites without positions

_UNKNOWN = {"", "na", "nan", "null", "none", "unknown", "omni", "全向"}
_NO_EARFCN = ("-1", "2147483647")  # as apps that log cells write it
_TIERS: dict[str, Tier] = {
    "macro": "macro",
    "micro": "micro",
    "small": "micro",
    "pico": "micro",
    "femto": "micro",
}
_INDOOR = re.compile("^(?:indoor(?!.*outdoor)|inbuilding|i?das$|ib[sc]$)|室内(?!外)|室分")
_INDOOR_CODE = re.compile("^(?:i|in|id|ind|int|interior|interieur|innen)$")
_MAY_SLEEP = re.compile("off|disabled?|inactive|no[nt].*|null|nan?|lte(?:only)?|关闭?|非.*")
_DIPOLE_GAIN = 1.64


@dataclass(frozen=True, eq=False)
class Row:
    """None and the empty text stand for what the file does not say."""

    number: int
    identity: Identity
    sector_id: str
    area: str
    samples: float
    xy_m: Floats
    tier: Tier | None
    is_omni: bool
    azimuth_deg: float | None
    height_m: float | None
    tilt_deg: float | None
    gain_dbi: float | None
    power_w: float | None
    rs_power_w: float | None  # of one resource element
    ports: float | None
    eirp_w: float | None
    pci: float | None
    earfcn: float | None
    freq_mhz: float | None
    bandwidth_mhz: float | None
    is_band_only: bool
    radio_id: str
    radio_shared: bool
    stay_awake: bool
    labels: Labels
    guessed: bool = False

    @property
    def cell_id(self) -> str:
        return self.identity.cell_id

    @property
    def site_id(self) -> str:
        return self.identity.site_id

    @property
    def eci(self) -> int | None:
        """In a list that goes by it."""
        return self.identity.eci if self.identity.by_eci else None


def read_rows(table: Table, max_radius_km: float, notes: Notes) -> tuple[list[Row], Projection | None]:
    """There is no projection for a list without positions."""
    xy_m, projection = _positions(table, max_radius_km, notes) if "latitude" in table else (None, None)
    said_omni = _says(table, fields_of(table, "azimuth"), re.compile("omni|全向"))
    for field in (*FIELDS, "earfcn", "band", "tier", "pci", "radio_id", "ports"):
        table = table.rewritten(field, lambda text: "" if fold(text) in _UNKNOWN else text)
    table = table.rewritten("earfcn", lambda text: "" if text in _NO_EARFCN else text)
    identities = read_identities(table, notes)
    xy_m = _made_up_positions(table, identities) if xy_m is None else xy_m
    channels = read_channels(table, identities, xy_m, notes)
    azimuth_deg = measured(table, "azimuth", notes)
    height_m = measured(table, "height", notes)
    place = np.unique(xy_m.round(), axis=0, return_inverse=True)[1].ravel()

    def whole_site(rows: Bools) -> Bools:
        return ~np.isin(place, place[~rows])

    # Planners write 360 for no direction. Beside other azimuths it is north.
    is_omni = said_omni | whole_site(said_omni | (azimuth_deg == 360))
    tiers = _tiers(table)
    on_floor = whole_site((height_m == 0) & (is_omni | (azimuth_deg == 0))) & (height_m > 0).any()
    is_indoor = _indoors(table, on_floor & np.array([tier is None for tier in tiers]), notes)
    numbers = (
        np.where(is_omni, np.nan, azimuth_deg % 360),
        height_m,
        _tilts_deg(table, notes),
        10 * np.log10(measured(table, "gain", notes, lenient=True)),
        *read_powers_w(table, channels.bandwidth_mhz, notes),
        read_ports(table, notes),
        np.fmin(measured(table, "eirp", notes), _DIPOLE_GAIN * measured(table, "erp", notes)),
        readable(table, "pci", 0, 503, notes).numbers("pci", 0, 503, blank=True),
        *channels[:3],
    )
    columns = (
        table.rows.tolist(),
        identities,
        table.ids("sector_id", blank=True),
        table.texts("area"),
        np.fmax(table.numbers("samples", 0, 1e12, blank=True), 1).tolist(),
        list(xy_m),
        tiers,
        is_omni.tolist(),
        *([None if math.isnan(value) else value for value in values.tolist()] for values in numbers),
        channels.is_band_only.tolist(),
        table.ids("radio_id", blank=True),
        table.each("radio", names_another_too).tolist(),
        _stays_awake(table, notes).tolist(),
        read_labels(table),
    )
    rows = [Row(*fields) for fields in zip(*columns, strict=True)]
    if not (kept := [rows[i] for i in np.flatnonzero(~(is_indoor | channels.is_uplink))]):
        raise UserError(
            f"{table.path}: every row is an indoor cell or an uplink; "
            "to keep the former, give --column indoor="
        )
    return kept, projection


def _positions(table: Table, max_radius_km: float, notes: Notes) -> tuple[Floats, Projection]:
    latitude, longitude = read_degrees(table)
    projection = Projection(latitude, longitude)
    xy_m = projection.to_metres(latitude, longitude)
    away_km = distances_m(xy_m, np.zeros(2)) / 1000
    if away_km.max() > max_radius_km:
        raise table.error(
            int(away_km.argmax()),
            f"{away_km.max():,.0f} km from the middle of the sites, past the limit of {max_radius_km:,g} km; "
            "correct its position, or crop with --bbox",
            away_km > max_radius_km,
        )
    notes.append("Positions: WGS 84, with x and y from latitude {}, longitude {}".format(*projection.middle))
    return xy_m, projection


def _made_up_positions(table: Table, identities: list[Identity]) -> Floats:
    """A grid, with each site too far from the next to be taken for its neighbour."""
    sites = [
        each.site_id or name or ("" if each.enb_id is None else str(each.enb_id))
        for each, name in zip(identities, table.texts("name"), strict=True)
    ]
    if not any(sites):
        raise UserError(
            f"{table.path} has neither positions nor sites; "
            "give --column site_id=HEADING, or latitude=HEADING and longitude=HEADING"
        )
    table.refuse(np.array([not site for site in sites]), "site_id", "")
    site = np.unique(sites, return_inverse=True)[1]
    return np.array(np.divmod(site, math.isqrt(site.max()) + 1), dtype=np.float64).T * APART_M


def _says(table: Table, fields: list[str], pattern: re.Pattern[str]) -> Bools:
    said = np.zeros(len(table), dtype=bool)
    for field in fields:
        said |= table.each(field, lambda text: bool(pattern.search(fold(text))))
    return said


def _indoors(table: Table, on_floor: Bools, notes: Notes) -> Bools:
    """The models know no buildings, so a plan would switch off a cell that a whole mall depends on."""
    said = _says(table, ["indoor", "tier"], _INDOOR)
    said |= _says(table, ["indoor"], _INDOOR_CODE)
    if "indoor" in table and fold(table.columns["indoor"].heading) in ("indoor", "isindoor"):
        said |= [fold(text) in YES for text in table.texts("indoor")]
    field = "tier" if _says(table, ["tier"], _INDOOR).any() else "indoor"
    notes.on_rows(table.rows[said], f"marked as indoor: left out, unless you give --column {field}=")
    rest = "with height 0 and no direction, so indoor: left out, unless you give them a height or a tier"
    notes.on_rows(table.rows[on_floor & ~said], rest)
    return said | on_floor


def _stays_awake(table: Table, notes: Notes) -> Bools:
    """Whatever is not plainly a no counts, such as the name of the NR cell that it anchors."""
    marked = _says(table, ["radio"], re.compile("dss"))
    for field in ("stay_awake", "nsa_anchor", "dss"):
        marked |= table.each(
            field, lambda text: fold(text) not in {"", *NO} and not _MAY_SLEEP.fullmatch(fold(text))
        )
    notes.about(int(marked.sum()), "row", "of NSA anchors, under DSS or marked so: stay_awake")
    return marked


def _tilts_deg(table: Table, notes: Notes) -> Floats:
    total, *parts = (
        measured(table, name, notes, lenient=True) for name in ("tilt", "electrical_tilt", "mechanical_tilt")
    )
    tilt_deg = np.where(np.isnan(total) & ~np.isnan(parts).all(axis=0), np.nansum(parts, axis=0), total)
    if (tilt_deg < 0).any() and not (tilt_deg > 0).any():
        notes.append("No tilt is above 0: negative ones are read as downwards")
        return -tilt_deg
    return tilt_deg


def _tiers(table: Table) -> list[Tier | None]:
    words = [fold(text).removesuffix("cell") for text in table.texts("tier")]
    unknown = np.array([bool(word) and word not in _TIERS and not _INDOOR.search(word) for word in words])
    table.refuse(
        unknown, "tier", f"is none of {', '.join(_TIERS)}; to ignore the column, give --column tier="
    )
    return [_TIERS.get(word) for word in words]
