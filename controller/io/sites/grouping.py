"""From rows, which are often one cell on one carrier, to sites and their sectors."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.io.sites.geography import apart_deg, bearing_deg, distances_m, gather
from controller.io.sites.notes import Notes
from controller.io.sites.rows import Row
from controller.model.arrays import Floats

MAX_SITE_ROWS = 128
ONE_MAST_M = 30.0

_ONE_LAMP_POST_M = 3.0
_ONE_SECTOR_DEG = 30.0
_USUAL_SECTORS = 3

# How operators put the sector into the last byte of a cell identity.
_NUMBERINGS: dict[str, Callable[[int], int]] = {
    "tens digit": lambda local: local // 10 % 10 if local >= 10 else local,
    "last digit": lambda local: local % 10,
    "remainder by 3": lambda local: local % 3,
}


@dataclass(frozen=True, eq=False)
class Site:
    xy_m: Floats
    sectors: list[list[Row]]
    is_rough: bool  # whether its azimuths are estimates, best averaged over each sector


def group_sites(rows: list[Row], exact_azimuths: bool, path: Path, notes: Notes) -> list[Site]:
    places = _places(rows, notes)
    for _, own in places:
        if len(own) > MAX_SITE_ROWS:
            raise UserError(
                f"{path}, row {own[0].number}: {len(own):,} rows at this position are past the limit of "
                f"{MAX_SITE_ROWS} for a site; give each site its own position"
            )
    aimed = [row.azimuth_deg for row in rows if row.azimuth_deg is not None]
    numbering = None if exact_azimuths and aimed else _numbering(places, notes)
    # Planners aim antennas in steps of 5 degrees; estimates fall anywhere.
    is_rough = bool(numbering and aimed) and bool(np.mean(np.array(aimed) % 5 == 0) < 0.8)
    sites = []
    folded = 0
    for xy_m, own in places:
        if all(row.sector_id for row in own):
            sectors = _split_clashes(_grouped(own, lambda row: row.sector_id))
        elif numbering:
            sectors = _split_clashes(_grouped(own, lambda row: numbering((row.eci or 0) % 256)))
            if len(sectors) > _USUAL_SECTORS and all(r.azimuth_deg is r.freq_mhz is None for r in own):
                sectors = [[r for s in sectors[i::_USUAL_SECTORS] for r in s] for i in range(_USUAL_SECTORS)]
                folded += 1
        else:
            sectors = _by_direction(own)
        sites.append(Site(xy_m, sectors, is_rough))
    notes.about(folded, "site", "with more than three sector numbers, and nothing to tell them apart: three")
    if not numbering and any(len(s) > 1 and not s[0].sector_id for site in sites for s in site.sectors):
        notes.append(
            f"A site's rows on different channels are one sector, if within {_ONE_SECTOR_DEG:g} degrees"
        )
    return sites


def _grouped(rows: Iterable[Row], key: Callable[[Row], Hashable]) -> list[list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return list(groups.values())


def _places(rows: list[Row], notes: Notes) -> list[tuple[Floats, list[Row]]]:
    """A list with cell identities but no azimuths is a survey, which knows only where cells were heard."""
    is_survey = all(row.eci is not None and row.azimuth_deg is None for row in rows)
    units = _grouped(
        rows, lambda row: (row.tier == "micro", (row.eci or 0) // 256 if is_survey else row.number)
    )
    if is_survey:
        scattered = sum(distances_m(_positions(own), _middle(own)).max() > ONE_MAST_M for own in units)
        notes.append(f"Cells with the same identity // 256 are one eNB: {len(units):,} of them")
        notes.about(
            scattered, "eNB", "with cells at different positions: at their median, weighted by samples"
        )
    places = []
    joined = 0
    for is_micro, within_m in ((False, ONE_MAST_M), (True, _ONE_LAMP_POST_M)):
        tier = [own for own in units if (own[0].tier == "micro") == is_micro]
        first = gather(np.array([_middle(own) for own in tier]), within_m)
        gathered: dict[int, list[Row]] = defaultdict(list)
        for i, unit in zip(first.tolist(), tier, strict=True):
            gathered[i] += unit
        for own in gathered.values():
            joined += len({row.site_id if row.eci is None else row.eci // 256 for row in own}) > 1
            places.append((_middle(own), sorted(own, key=lambda row: (row.eci or 0) % 256)))
    notes.about(joined, "site", f"made of several eNBs or site ids within {ONE_MAST_M:g} m")
    return places


def _positions(rows: list[Row]) -> Floats:
    return np.array([row.xy_m for row in rows])


def _middle(rows: list[Row]) -> Floats:
    if len({row.xy_m.tobytes() for row in rows}) == 1:
        return rows[0].xy_m
    weights = [row.samples for row in rows]
    # The mean of the medians from below and from above favours no direction.
    low, high = (
        np.percentile(s * _positions(rows), 50, axis=0, weights=weights, method="inverted_cdf")
        for s in (1, -1)
    )
    return np.asarray((low - high) / 2)


def _numbering(places: list[tuple[Floats, list[Row]]], notes: Notes) -> Callable[[int], int] | None:
    """The numbering whose sectors best agree in direction, unless the azimuths alone are exact enough."""
    rows = [row for _, own in places for row in own]
    if rows[0].eci is None or all(row.sector_id for row in rows):
        return None
    agreement = dict.fromkeys(_NUMBERINGS, 0.0)
    twinned = set()
    equal = set()
    for xy_m, own in places:
        heading = {
            r: float(bearing_deg(r.xy_m - xy_m)) if r.azimuth_deg is None else r.azimuth_deg for r in own
        }
        for one, other in combinations(own, 2):
            turn_deg = apart_deg(heading[one], heading[other])
            if turn_deg < 5 and one.azimuth_deg is not None and not _clash(one, other):
                twinned |= {one, other}
                equal |= {one, other} if one.azimuth_deg and not turn_deg else set()
            for name, sector_of in _NUMBERINGS.items():
                if sector_of((one.eci or 0) % 256) == sector_of((other.eci or 0) % 256):
                    agreement[name] += -3 if _clash(one, other) else np.cos(np.radians(turn_deg))
    has_azimuths = all(row.azimuth_deg is not None for row in rows)
    is_exact = len(twinned) > 0.7 * len(rows) or len(equal) > 0.4 * len(rows)
    if has_azimuths and (is_exact or max(agreement.values()) <= 0):
        return None
    best = max(agreement, key=agreement.__getitem__)
    notes.append(f"A cell's sector is the {best} of its identity % 256, the numbering that fits best")
    return _NUMBERINGS[best]


def _clash(one: Row, other: Row) -> bool:
    """A sector has one cell on each channel."""
    return one.freq_mhz is not None and one.freq_mhz == other.freq_mhz


def _split_clashes(sectors: list[list[Row]]) -> list[list[Row]]:
    layers = defaultdict(list)
    for i, sector in enumerate(sectors):
        seen: Counter[float | None] = Counter()
        for row in sector:
            layers[seen[row.freq_mhz], i].append(row)
            seen[row.freq_mhz] += row.freq_mhz is not None
    return [layers[key] for key in sorted(layers)]


def _by_direction(rows: list[Row]) -> list[list[Row]]:
    """Each row joins the sector that points most nearly its way and has room on its channel."""
    sectors: list[list[Row]] = []
    for row in rows:
        turns = [_turn_deg(row, sector) for sector in sectors]
        if turns and min(turns) <= _ONE_SECTOR_DEG:
            sectors[turns.index(min(turns))].append(row)
        else:
            sectors.append([row])
    return sectors


def _turn_deg(row: Row, sector: list[Row]) -> float:
    first = sector[0]
    if any(_clash(row, other) for other in sector) or row.is_omni != first.is_omni:
        return np.inf
    if row.cell_id and row.cell_id == first.cell_id:
        return -1.0
    if row.azimuth_deg is not None and first.azimuth_deg is not None:
        return apart_deg(row.azimuth_deg, first.azimuth_deg)
    # With no direction, only channels can show that two cells share a sector.
    return _ONE_SECTOR_DEG if row.freq_mhz or not row.cell_id else np.inf
