"""Which carriers share a radio unit, and which radios also carry something that the map lacks."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from controller.io.sites.cell_names import CellNames
from controller.io.sites.geography import Projection, distances_m
from controller.io.sites.grouping import ONE_MAST_M, Site
from controller.io.sites.notes import Notes
from controller.io.sites.rows import Row
from controller.io.sites.states import off_air
from controller.io.tables.degrees import decimal_degrees
from controller.io.tables.numerals import readings
from controller.io.tables.table import Table

_Radio = tuple[str, str]  # its site, and its id there


def with_radios(
    sites: list[Site], left_out: Table, projection: Projection | None, names: CellNames, notes: Notes
) -> list[Site]:
    """The rows come back with radio ids that hold across the whole map."""
    radios: dict[_Radio, list[Row]] = defaultdict(list)
    for site in sites:
        rows = [row for sector in site.sectors for row in sector]
        for row in filter(lambda row: row.radio_id, rows):
            radios[_owner(row, rows[0]), row.radio_id].append(row)
    if not radios:
        return sites
    is_local = len({radio_id for _, radio_id in radios}) < len(radios)
    if is_local:
        notes.append("Radio ids repeat from site to site: each gets its site's id in front")
    shared = _shared(radios, left_out.only(~off_air(left_out)), projection) if len(left_out) else set()
    notes.about(len(shared), "radio", "also carrying rows that are left out: marked radio_shared")
    split = sum(len({row.freq_mhz for row in rows}) < len(rows) for rows in radios.values())
    notes.about(split, "radio", "with two cells on one channel: if those are models, give --column radio_id=")
    renamed: dict[Row, Row] = {}
    for radio, rows in radios.items():
        radio_id = names.new("/".join(radio)) if is_local else radio[1]
        is_shared = radio in shared or any(row.radio_shared for row in rows)
        renamed |= {row: replace(row, radio_id=radio_id, radio_shared=is_shared) for row in rows}
    return [
        replace(site, sectors=[[renamed.get(row, row) for row in rows] for rows in site.sectors])
        for site in sites
    ]


def _owner(row: Row, first_of_site: Row) -> str:
    if row.site_id:
        return row.site_id
    return f"site{first_of_site.number}" if row.eci is None else str(row.eci // 256)


def _shared(radios: dict[_Radio, list[Row]], others: Table, projection: Projection | None) -> set[_Radio]:
    """GSM and NR often have site ids of their own, so the same mast will do as well."""
    latitude = np.array(_degrees(others.texts("latitude"), "NS"))
    longitude = np.array(_degrees(others.texts("longitude"), "EW"))
    xy_m = projection.to_metres(latitude, longitude) if projection else np.full((len(others), 2), np.nan)
    site_ids = np.array(others.texts("site_id"))
    places = defaultdict(list)
    for i, radio_id in enumerate(others.texts("radio_id")):
        places[radio_id].append(i)
    shared = set()
    for (site_id, radio_id), rows in radios.items():
        alike = places[radio_id]
        if (site_ids[alike] == site_id).any() or (distances_m(xy_m[alike], rows[0].xy_m) <= ONE_MAST_M).any():
            shared.add((site_id, radio_id))
    return shared


def _degrees(texts: list[str], sides: str) -> list[float]:
    """NaN for what is no position: these rows have passed no check."""
    return [min(readings(decimal_degrees(sides, text)).values(), key=abs, default=np.nan) for text in texts]
