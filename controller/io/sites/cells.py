"""From sites and sectors to cells, with a default for whatever the list leaves out."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from controller.io.sites.cell_names import CellNames
from controller.io.sites.geography import apart_deg, bearing_deg, distances_m, mean_deg
from controller.io.sites.grouping import Site
from controller.io.sites.notes import Notes
from controller.io.sites.rows import Row
from controller.io.sites.transmitters import MOST_MICRO_W, Antenna, antennas_of, equipment_of, listed_power_w
from controller.model.arrays import Floats
from controller.model.inventory import Carrier, Equipment, Tier

_UNDER_MACRO_M = 500.0


@dataclass(frozen=True, eq=False)
class Draft:
    """A cell that has no team yet."""

    id: str
    tier: Tier
    xy_m: Floats
    azimuth_deg: float | None
    power_w: float
    antennas: dict[str, Antenna]  # by carrier; none: the usual one, on the carriers of its team's macro
    equipment: tuple[Equipment, ...] = ()
    source_ids: str = ""


def draft_cells(sites: list[Site], carriers: list[Carrier], names: CellNames, notes: Notes) -> list[Draft]:
    assumed: Counter[tuple[str, str]] = Counter()
    masts_m = np.array([site.xy_m for site in sites if len(site.sectors) > 1]).reshape(-1, 2)
    drafts = []
    for site in sites:
        tier = _tier(site, carriers, masts_m, assumed)
        aimed = _aimed(site, tier, assumed)
        for name, (rows, azimuth_deg) in zip(names.of_site([rows for rows, _ in aimed]), aimed, strict=True):
            on = {c: own for c in carriers if (own := [r for r in rows if r.freq_mhz in (c.freq_mhz, None)])}
            power_w, equipment = equipment_of(on, tier, azimuth_deg is None, assumed)
            draft = Draft(
                id=name,
                tier=tier,
                xy_m=site.xy_m,
                azimuth_deg=None if azimuth_deg is None else round(azimuth_deg, 1) % 360,
                power_w=power_w,
                antennas=antennas_of(on, tier, azimuth_deg is not None and not site.is_rough, assumed),
                equipment=equipment,
                source_ids="|".join(map(_source, rows)),
            )
            drafts.append(draft)
    for (noun, rest), number in sorted(assumed.items(), key=lambda item: item[0][0] != "site"):
        notes.about(number, noun, rest)
    return drafts


def _source(row: Row) -> str:
    name = row.identity.name or row.cell_id or row.site_id or f"row {row.number}"
    return f"{name} on {row.freq_mhz:g}MHz" if row.freq_mhz else name


def _tier(site: Site, carriers: list[Carrier], masts_m: Floats, assumed: Counter[tuple[str, str]]) -> Tier:
    rows = [row for sector in site.sectors for row in sector]
    if stated := next((row.tier for row in rows if row.tier), None):
        return stated
    on = ((row, c) for row in rows for c in carriers if row.freq_mhz in (c.freq_mhz, None))
    powers_w = [power_w for row, c in on if (power_w := listed_power_w(row, c, "micro", False))]
    if powers_w and max(powers_w) <= MOST_MICRO_W:
        assumed["site", "without a tier, at 38 dBm or less: micro"] += 1
        return "micro"
    # Surveys write azimuth 0 for none, and small cells seldom use the low bands.
    is_small = all(r.eci is not None and not r.azimuth_deg and (r.freq_mhz or np.inf) > 1000 for r in rows)
    is_lone = len(site.sectors) == 1 and not powers_w
    if is_small and is_lone and (distances_m(masts_m, site.xy_m) <= _UNDER_MACRO_M).any():
        rest = f"without a tier, with one unaimed sector, within {_UNDER_MACRO_M:g} m of a larger site: micro"
        assumed["site", rest] += 1
        return "micro"
    assumed["site", "without a tier: macro"] += 1
    return "macro"


def _aimed(site: Site, tier: Tier, assumed: Counter[tuple[str, str]]) -> list[tuple[list[Row], float | None]]:
    """The site's sectors, each with its azimuth, or None if it radiates all round."""
    stated = [[row.azimuth_deg for row in rows if row.azimuth_deg is not None] for rows in site.sectors]
    if all(row.is_omni for rows in site.sectors for row in rows):
        assumed["site", "with azimuth 360 or 'omni' throughout: omnidirectional"] += 1
        return [(rows, None) for rows in site.sectors]
    if len(stated) > 1 and not any(map(any, stated)):  # sectors do not all face north
        stated = [[] for _ in stated]
    azimuths = [mean_deg(np.array(own)) if own else None for own in stated]
    rest = (
        "their mean, as they look like estimates (--exact-azimuths)"
        if site.is_rough
        else "each carrier keeps its own"
    )
    assumed["sector", f"whose rows differ in azimuth: {rest}"] += sum(len(set(a)) > 1 for a in stated)
    alone_and_unaimed = len(site.sectors) == 1 and not any(stated[0])
    if alone_and_unaimed and (tier == "micro" or not stated[0]):
        rows = site.sectors[0]
        if tier == "macro" and not (rows[0].cell_id or rows[0].sector_id):
            assumed["site", "without sectors: three, at 0, 120 and 240 degrees"] += 1
            return [(rows, azimuth_deg) for azimuth_deg in (0.0, 120.0, 240.0)]
        assumed[tier, "without an azimuth, alone on its site: omnidirectional"] += 1
        return [(rows, None)]
    unaimed = [i for i, rows in enumerate(site.sectors) if azimuths[i] is None and not rows[0].is_omni]
    assumed["sector", "without an azimuth: spread evenly round the site"] += len(unaimed)
    if not any(stated):
        return list(zip(site.sectors, _fan_deg(site), strict=True))
    for i in unaimed:
        taken = [other for other in azimuths if other is not None]
        azimuths[i] = float(np.argmax([min(apart_deg(a, other) for other in taken) for a in range(360)]))
    return list(zip(site.sectors, azimuths, strict=True))


def _fan_deg(site: Site) -> list[float]:
    """Even steps, turned towards where the sectors were heard if their positions differ."""
    steps_deg = np.arange(len(site.sectors)) * 360 / len(site.sectors)
    heard_m = np.array(
        [
            np.average([r.xy_m for r in rows], axis=0, weights=[r.samples for r in rows])
            for rows in site.sectors
        ]
    )
    if np.ptp(heard_m, axis=0).max() < 1:
        return [float(step) for step in steps_deg]
    towards_deg = bearing_deg(heard_m - heard_m.mean(axis=0))
    steps_deg = steps_deg[towards_deg.argsort().argsort()]
    return [float(step) for step in (steps_deg + mean_deg(towards_deg - steps_deg)) % 360]
