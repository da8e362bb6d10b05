"""From sites and sectors to cells, with a default for whatever the list leaves out."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Floats
from controller.model.inventory import MAX_ID_LENGTH, Carrier, Tier
from ran_emulator.radio.scenario import Scenario
from ran_emulator.sites.geography import apart_deg, bearing_deg, distances_m, mean_deg
from ran_emulator.sites.grouping import Site
from ran_emulator.sites.notes import Notes
from ran_emulator.sites.rows import Row

_USUAL = Scenario()
USUAL_POWER_W = {"macro": _USUAL.macro_power_w, "micro": _USUAL.micro_power_w}
USUAL_HEIGHT_M = {"macro": _USUAL.propagation.macro_height_m, "micro": _USUAL.propagation.micro_height_m}
_MOST_MICRO_W = 6.31  # 38 dBm, the most that TS 36.104 allows a medium-range base station
_UNDER_MACRO_M = 500.0


@dataclass(frozen=True, eq=False)
class Draft:
    """A cell that has no team yet."""

    id: str
    tier: Tier
    xy_m: Floats
    azimuth_deg: float | None
    height_m: float
    power_w: float
    carrier_ids: tuple[str, ...]  # none: those of its team's macro
    source_ids: str = ""


class Names:
    """Hands out ids that are short enough and never the same twice."""

    def __init__(self, taken: set[str]) -> None:
        self._taken = taken

    def new(self, stem: str, suffix: str = "") -> str:
        name, copy = stem[: MAX_ID_LENGTH - len(suffix)].rstrip() + suffix, 1
        while name in self._taken:
            copy += 1
            name = f"{stem[: MAX_ID_LENGTH - len(suffix) - 8]}{suffix}.{copy}"
        self._taken.add(name)
        return name


def draft_cells(sites: list[Site], carriers: list[Carrier], notes: Notes) -> list[Draft]:
    assumed: Counter[tuple[str, str]] = Counter()
    masts_m = np.array([site.xy_m for site in sites if len(site.sectors) > 1]).reshape(-1, 2)
    names, drafts = Names(set()), []
    for site in sites:
        tier = _tier(site, masts_m, assumed)
        aimed = _aimed(site, tier, assumed)
        for number, (rows, azimuth_deg) in enumerate(aimed, 1):
            stem, is_whole = _name(rows, site)
            powers_w = {round(row.power_w, 4) for row in rows if row.power_w}
            heights_m = [row.height_m for row in rows if row.height_m]
            assumed[tier, f"without a power: {USUAL_POWER_W[tier]:g} W on each carrier"] += not powers_w
            assumed[tier, f"without a height: {USUAL_HEIGHT_M[tier]:g} m"] += not heights_m
            assumed["cell", "whose carriers differ in power: the highest on all"] += len(powers_w) > 1
            freqs_mhz = {row.freq_mhz for row in rows}
            draft = Draft(
                id=names.new(
                    stem, "" if is_whole or len(aimed) == 1 else f"-{rows[0].sector_id[:16] or number}"
                ),
                tier=tier,
                xy_m=site.xy_m,
                azimuth_deg=None if azimuth_deg is None else round(azimuth_deg, 1) % 360,
                height_m=float(np.median(heights_m)) if heights_m else USUAL_HEIGHT_M[tier],
                power_w=max(powers_w, default=USUAL_POWER_W[tier]),
                carrier_ids=tuple(c.id for c in carriers if freqs_mhz & {c.freq_mhz, None}),
                source_ids="|".join(map(_source, rows)),
            )
            drafts.append(draft)
    for (noun, rest), number in sorted(assumed.items(), key=lambda item: item[0][0] != "site"):
        notes.about(number, noun, rest)
    return drafts


def _name(rows: list[Row], site: Site) -> tuple[str, bool]:
    """A cell's own id where it has just one, or else its site's; and which of the two that is."""
    first = rows[0]
    if first.eci is not None:
        return first.site_id or str(min(row.eci or 0 for own in site.sectors for row in own) // 256), False
    if first.cell_id and (not first.site_id or len({row.cell_id for row in rows}) == 1):
        return first.cell_id, True
    return first.site_id or f"site{first.number}", False


def _source(row: Row) -> str:
    name = row.cell_id or row.site_id or f"row {row.number}"
    return f"{name} on {row.freq_mhz:g}MHz" if row.freq_mhz else name


def _tier(site: Site, masts_m: Floats, assumed: Counter[tuple[str, str]]) -> Tier:
    rows = [row for sector in site.sectors for row in sector]
    if stated := next((row.tier for row in rows if row.tier), None):
        return stated
    powers_w = [row.power_w for row in rows if row.power_w]
    if powers_w and max(powers_w) <= _MOST_MICRO_W:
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
    azimuths = [mean_deg(np.array(own)) if own else None for own in stated]
    assumed["sector", "whose rows differ in azimuth: their circular mean"] += sum(
        len(set(a)) > 1 for a in stated
    )
    if len(site.sectors) == 1 and not any(stated[0]) and (tier == "micro" or not stated[0]):
        rows = site.sectors[0]
        if tier == "macro" and not (rows[0].cell_id or rows[0].sector_id):
            assumed["site", "without sectors: three, at 0, 120 and 240 degrees"] += 1
            return [(rows, azimuth_deg) for azimuth_deg in (0.0, 120.0, 240.0)]
        assumed[tier, "without an azimuth, alone on its site: omnidirectional"] += 1
        return [(rows, None)]
    assumed["sector", "without an azimuth: spread evenly round the site"] += azimuths.count(None)
    if not any(stated):
        return list(zip(site.sectors, _fan_deg(site), strict=True))
    for i, azimuth_deg in enumerate(azimuths):
        if azimuth_deg is None:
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
