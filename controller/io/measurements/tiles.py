"""Tiles without positions: a tile is a group of reports that heard the same cells about as strongly.

A report joins the tile that would have heard most nearly the same, under the powers then on air. If none is
near and its serving cell has room for another, it founds one. So memory is bounded however many reports
come, and a tile keeps its number for good.

A tile has one gain for each cell, stated at 1 GHz. Each carrier's gain is that, less 22 log10 of its
frequency in GHz, unless the tile has measured the carrier itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.kernel import kernel
from controller.model.arrays import Floats, Ints

MAX_LINKS = 16  # cells heard on one tile
WINDOW_DB = 18.0  # cells this far below the strongest are too often left out of reports to compare
NEAR_DB = 7.0  # the root of the summed squares of the differences
MEMORY = 500.0  # readings; older ones fade, so that gains follow a changing network


class TileGroups(NamedTuple):
    """Arrays with room for every tile there may be. A link is a place in [tile, slot], flattened."""

    founded: Ints  # [1] tiles so far
    room: Ints  # [cell] the tiles that it may still found
    last_link: Ints  # [cell] the newest link to it, or -1
    earlier_link: NDArray[np.int32]  # [tile, slot] the one before, to the same cell
    links: Ints  # [tile] slots in use
    cell: NDArray[np.int32]  # [tile, slot] the founder's serving cell first
    gain_db: NDArray[np.float32]  # [tile, slot] the mean of the readings, at 1 GHz
    heard: NDArray[np.float32]  # [tile, slot] readings
    chances: NDArray[np.float32]  # [tile] reports
    missed: NDArray[np.float32]  # [tile, slot] reports that could have had the cell, and did not
    own_db: NDArray[np.float32]  # [tile, slot, carrier] the mean on that carrier alone, at 1 GHz
    own_heard: NDArray[np.float32]  # [tile, slot, carrier]

    @classmethod
    def empty(cls, room: Ints, carriers: int) -> "TileGroups":
        shape = int(room.sum()), MAX_LINKS
        earlier, cell = np.zeros((2, *shape), np.int32)
        gain_db, heard, missed = np.zeros((3, *shape), np.float32)
        own_db, own_heard = np.zeros((2, *shape, carriers), np.float32)
        counts = np.zeros(1, np.int64), room.copy(), np.full(len(room), -1)
        links = np.zeros(shape[0], np.int64)
        chances = np.zeros(shape[0], np.float32)
        return cls(*counts, earlier, links, cell, gain_db, heard, chances, missed, own_db, own_heard)


class HeardCells(NamedTuple):
    """Reports laid end to end, and the powers under which they were measured."""

    size: Ints  # [report]
    cell: Ints  # [reading] each report's serving cell first
    carrier: Ints  # [reading]
    rsrp_dbm: Floats  # [reading]
    full_dbm: Floats  # [cell, carrier] RSRP at level 1 over a gain of 0 dB at 1 GHz
    level_db: Floats  # [cell, carrier] -inf where asleep or absent


@kernel
def _distance(
    tiles: TileGroups, tile: int, given: HeardCells, start: int, end: int, floor_dbm: float
) -> float:
    """Squared, between the RSRPs of one report and those that the tile would give on its serving carrier."""
    c = given.carrier[start]
    total = 0.0
    matched = 0
    strongest_dbm = -np.inf
    for slot in range(tiles.links[tile]):
        cell = tiles.cell[tile, slot]
        heard_dbm = floor_dbm
        for at in range(start, end):
            if given.cell[at] == cell and given.carrier[at] == c:
                heard_dbm = max(given.rsrp_dbm[at], floor_dbm)
                matched = matched | 1 << (at - start)
        full_dbm = tiles.gain_db[tile, slot] + given.full_dbm[cell, c]
        strongest_dbm = max(strongest_dbm, full_dbm)
        gap = (heard_dbm - max(full_dbm + given.level_db[cell, c], floor_dbm)) ** 2
        if heard_dbm == floor_dbm:
            gap *= tiles.heard[tile, slot] / (tiles.heard[tile, slot] + tiles.missed[tile, slot])
        total += gap
    for at in range(start, end):
        if given.carrier[at] == c and not matched >> (at - start) & 1:
            # At full power the tile's strongest cell may have hidden this one.
            hidden_dbm = strongest_dbm - WINDOW_DB + given.level_db[given.cell[at], c]
            total += max(given.rsrp_dbm[at] - max(hidden_dbm, floor_dbm), 0.0) ** 2
    return total


@kernel
def _nearest(tiles: TileGroups, given: HeardCells, start: int, end: int, among: int) -> tuple[int, float]:
    """Of the first `among` tiles, those that have heard the serving cell are tried."""
    cell = given.cell[start]
    c = given.carrier[start]
    floor_dbm = given.rsrp_dbm[start] - WINDOW_DB
    gain_db = given.rsrp_dbm[start] - given.full_dbm[cell, c] - given.level_db[cell, c]
    best = -1
    least = np.inf
    link = tiles.last_link[cell]
    while link >= 0:
        tile, slot = divmod(link, MAX_LINKS)
        if tile < among and (tiles.gain_db[tile, slot] - gain_db) ** 2 < least:
            distance = _distance(tiles, tile, given, start, end, floor_dbm)
            if distance < least:
                best = tile
                least = distance
        link = tiles.earlier_link[tile, slot]
    return best, least


@kernel
def _join(tiles: TileGroups, tile: int, given: HeardCells, start: int, end: int) -> None:
    c = given.carrier[start]
    found = 0
    for at in range(start, end):
        cell = given.cell[at]
        carrier = given.carrier[at]
        slot = 0
        while slot < tiles.links[tile] and tiles.cell[tile, slot] != cell:
            slot += 1
        if slot == MAX_LINKS:
            continue
        if slot == tiles.links[tile]:
            tiles.cell[tile, slot] = cell
            tiles.missed[tile, slot] = tiles.chances[tile]
            tiles.earlier_link[tile, slot] = tiles.last_link[cell]
            tiles.last_link[cell] = tile * MAX_LINKS + slot
            tiles.links[tile] = slot + 1
        found |= 1 << slot
        gain_db = given.rsrp_dbm[at] - given.full_dbm[cell, carrier] - given.level_db[cell, carrier]
        tiles.heard[tile, slot] += 1
        tiles.gain_db[tile, slot] += (gain_db - tiles.gain_db[tile, slot]) / tiles.heard[tile, slot]
        own = tile, slot, carrier
        tiles.own_heard[own] = min(tiles.own_heard[own] + 1, MEMORY)
        tiles.own_db[own] += (gain_db - tiles.own_db[own]) / tiles.own_heard[own]
    tiles.chances[tile] = min(tiles.chances[tile] + 1, MEMORY)
    for slot in range(tiles.links[tile]):
        # A cell that was turned down further than the serving one had less than its usual chance.
        fair = given.level_db[tiles.cell[tile, slot], c] >= given.level_db[given.cell[start], c] - 1
        tiles.missed[tile, slot] += fair and not found >> slot & 1
        fade = min(MEMORY / (tiles.heard[tile, slot] + tiles.missed[tile, slot]), 1.0)
        tiles.heard[tile, slot] *= fade
        tiles.missed[tile, slot] *= fade


@kernel
def group(tiles: TileGroups, given: HeardCells, among: int) -> Ints:
    """Learn from each report, and return its tile among the first `among`, or -1."""
    placed = np.full(len(given.size), -1)
    end = 0
    for report, size in enumerate(given.size):
        start = end
        end = end + size
        if not size:
            continue
        tile, distance = _nearest(tiles, given, start, end, len(tiles.links))
        if distance > NEAR_DB**2 and tiles.room[given.cell[start]]:
            tile = tiles.founded[0]
            tiles.founded[0] += 1
            tiles.room[given.cell[start]] -= 1
        placed[report] = tile if tile < among else _nearest(tiles, given, start, end, among)[0]
        _join(tiles, tile, given, start, end)
    return placed
