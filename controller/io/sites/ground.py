"""The tiles of a map and the UEs on them.

A site list shows neither coast nor countryside, but operators build where people are. So the ground
is what lies near a site, and unless a file says otherwise, each site's UEs are around it.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.io.sites.cells import Draft
from controller.io.sites.columns import HEADINGS, POSITION
from controller.io.sites.geography import Box, Projection, distances_m, nearest_m
from controller.io.sites.notes import Notes
from controller.io.sites.selection import with_positions
from controller.io.tables.degrees import read_degrees
from controller.io.tables.header import Layout
from controller.io.tables.table import read_table
from controller.model.arrays import Floats, Ints
from controller.text import listed, shown

UES_PER_CELL = {"macro": 100, "micro": 20}
REACH_M = (300.0, 1000.0)  # of a site's ground: the way to its third neighbour, within these
MAX_TILE_CARRIERS = 250_000  # tiles times carriers
MAX_UE_DISTANCE_M = 5000.0

_TILE_SIZES_M = (20, 25, 30, 40, 50, 60, 75, 100, 125, 150, 200, 250)
_TILES_PER_CELL = 80
_TILE_BUDGET = (2_500, 25_000)
_SPAN = 1 << 20  # a tile's key is row * _SPAN + column, both counted from the middle of that span
_DENSITY = Layout(
    POSITION,
    ("ues", "size_m"),
    {**HEADINGS, "ues": ("ues", "users", "subscribers", "population", "weight", "用户数")},
    max_rows=200_000,
    way_out="crop it, or sum it into larger squares",
)


@dataclass(frozen=True, eq=False)
class Crowds:
    """UEs spread evenly over squares, which may be points."""

    xy_m: Floats
    size_m: Floats
    ues: Floats


@dataclass(frozen=True, eq=False)
class Ground:
    tile_m: float
    xy_m: Floats  # [tile, 2]
    ues: Floats  # [tile] expected, so not whole


def read_density(
    path: Path,
    encoding: str | None,
    projection: Projection,
    box: Box | None,
    drafts: list[Draft],
    notes: Notes,
) -> Crowds:
    table = with_positions(read_table(path, replace(_DENSITY, encoding=encoding)), notes, f"of {path.name} ")
    if "ues" not in table:
        others = f"; to count by one of {listed([*map(shown, table.unused)], 10)}, head it ues"
        notes.append(f"{path.name} has no column of UEs: each row is one UE{others if table.unused else ''}")
    latitude, longitude = read_degrees(table)
    ues = table.numbers("ues", 0, 1e7) if "ues" in table else np.ones(len(table))
    size_m = np.nan_to_num(table.numbers("size_m", 0, 2000, blank=True))
    xy_m = projection.to_metres(latitude, longitude)
    near = nearest_m(xy_m, np.array([draft.xy_m for draft in drafts])) <= MAX_UE_DISTANCE_M
    near &= box.holds(latitude, longitude) if box else True
    where = f"within {MAX_UE_DISTANCE_M / 1000:g} km of a site{' and inside --bbox' if box else ''}"
    if not ues[near].any():
        raise UserError(f"{path} has no UEs {where}")
    notes.about(int((~near).sum()), "row", f"of {path.name} not {where}: left out")
    keep = near & (ues > 0)
    return Crowds(xy_m[keep], size_m[keep], ues[keep])


def lay_ground(
    drafts: list[Draft],
    crowds: Crowds | None,
    tile_m: float | None,
    carriers: int,
    inside: tuple[Box, Projection] | None,
    notes: Notes,
) -> Ground:
    sites_m, site = np.unique([draft.xy_m for draft in drafts], axis=0, return_inverse=True)
    site_ues = np.bincount(site.ravel(), [UES_PER_CELL[draft.tier] for draft in drafts])
    third_m = nearest_m(sites_m, sites_m, rank=int(np.clip(len(sites_m), 2, 4)))  # the first is itself
    reach_m = np.clip(third_m, *REACH_M)

    def lay(size_m: float) -> Ground:
        parts = [
            _disc(*own, size_m) for own in zip(sites_m, reach_m, site_ues * (crowds is None), strict=True)
        ]
        if crowds:
            parts += _squares(crowds, size_m)
        keys, tile = np.unique(np.concatenate([keys for keys, _ in parts]), return_inverse=True)
        ues = np.bincount(tile, np.concatenate([ues for _, ues in parts]))
        xy_m = (np.column_stack([keys % _SPAN, keys // _SPAN]) - _SPAN // 2 + 0.5) * size_m
        keep = inside[0].holds(*inside[1].to_degrees(xy_m)) if inside else np.ones(len(keys), dtype=bool)
        return Ground(size_m, xy_m[keep], ues[keep].astype(np.float64))

    most = MAX_TILE_CARRIERS // carriers
    # A coarse grid gives the area, so that a grid too fine to hold is never laid.
    coarse = lay(100.0)
    area_m2 = max(len(coarse.ues), 1) * coarse.tile_m**2
    budget = min(np.clip(_TILES_PER_CELL * len(drafts), *_TILE_BUDGET), most)
    size_m = tile_m or next(
        (size for size in _TILE_SIZES_M if area_m2 / size**2 <= budget), _TILE_SIZES_M[-1]
    )
    if area_m2 / size_m**2 > most:
        raise UserError(
            f"{area_m2 / 1e6:,.0f} km2 in tiles of {size_m:g} m are past the limit of {most:,} tiles "
            f"for {carriers} carriers; crop with --bbox, or raise --tile-m"
        )
    ground = lay(size_m)
    if not ground.ues.any():
        raise UserError(f"no tile of {size_m:g} m with UEs lies inside --bbox; widen it, or lower --tile-m")
    notes.append(
        f"Ground: {len(ground.ues) * size_m**2 / 1e6:,.1f} km2 in tiles of {size_m:g} m (--tile-m), reaching "
        f"{REACH_M[0]:g} to {REACH_M[1]:g} m from each site, water included"
    )
    return ground


def _keys(xy_m: Floats, tile_m: float) -> Ints:
    steps = np.floor(xy_m / tile_m).astype(np.int64) + _SPAN // 2
    keys: Ints = steps[..., 1] * _SPAN + steps[..., 0]
    return keys


def _grid(steps: Floats) -> Floats:
    return np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)


def _disc(site_m: Floats, reach_m: float, ues: float, tile_m: float) -> tuple[Ints, Floats]:
    """The tiles around a site, with its UEs thinning out as a Gaussian of half the reach."""
    steps = np.ceil(reach_m / tile_m)
    xy_m = (np.floor(site_m / tile_m) + 0.5 + _grid(np.arange(-steps, steps + 1))) * tile_m
    away = distances_m(xy_m, site_m) / max(reach_m, tile_m)
    weight = np.exp(-2 * away[away <= 1] ** 2)
    return _keys(xy_m[away <= 1], tile_m), ues * weight / weight.sum()


def _squares(crowds: Crowds, tile_m: float) -> list[tuple[Ints, Floats]]:
    """Each square as points at most half a tile apart, or fewer if the file has very many squares."""
    most = max(int(np.sqrt(4e6 / len(crowds.ues))), 1)
    across = np.clip(np.ceil(2 * crowds.size_m / tile_m), 1, most)
    parts = []
    for count in np.unique(across):
        own = across == count
        offsets_m = _grid((np.arange(count) + 0.5) / count - 0.5) * crowds.size_m[own, None, None]
        keys = _keys(crowds.xy_m[own, None] + offsets_m, tile_m).ravel()
        parts.append((keys, np.repeat(crowds.ues[own] / count**2, int(count) ** 2)))
    return parts
