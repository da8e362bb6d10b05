"""Gains learnt from RSRP. Each link keeps its last few periods, and their median is its gain.

A median, and a link's need for three samples that agree, keep a few absurd reports from moving a plan.
A cell that is off gives no samples, so its links keep their last gain.

The median of so few whole dB errs by about 0.5 dB. While it stays put, a long mean does several times better.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.kernel import kernel
from controller.model.arrays import Floats, Ints
from controller.wire.ran import MAX_HEARD, RSRP_OFFSET_DB

WINDOW = 9
TRUSTED_AFTER = 3
MAX_LINKS = 24  # to a tile on one carrier
# A cell missing from a report counts against its link only if it should have made the list by this much.
_ABSENCE_MARGIN_DB = 6.0
_AGREEMENT_DB = 8.0
_MOVED_DB = 1.5
_MOST_IN_MEAN = 100


class Links(NamedTuple):
    """Arrays are [carrier, tile, slot]. A slot with no samples is free."""

    cell: NDArray[np.int32]
    samples: NDArray[np.int32]
    support: NDArray[np.int32]  # the most samples that have been near the median at once
    gain_db: NDArray[np.float32]
    mean_db: NDArray[np.float32]  # of the samples near the median, since that last moved
    in_mean: NDArray[np.int32]
    window_db: NDArray[np.float32]  # [carrier, tile, slot, WINDOW]

    @classmethod
    def empty(cls, carriers: int, tiles: int) -> "Links":
        shape = carriers, tiles, MAX_LINKS
        cell, samples, support, in_mean = np.zeros((4, *shape), np.int32)
        gain_db, mean_db = np.zeros((2, *shape), np.float32)
        return cls(cell, samples, support, gain_db, mean_db, in_mean, np.zeros((*shape, WINDOW), np.float32))


class Readings(NamedTuple):
    """One period's RSRP lists, laid end to end."""

    carrier: Ints  # [list]
    tile: Ints  # [list]
    size: Ints  # [list]
    cell: Ints  # [reading]
    step: Ints  # [reading]


@kernel
def _slot(links: Links, c: int, tile: int, cell: int) -> int:
    """The link's slot. A new link takes a free one, or else the weakest's."""
    spare = 0
    spare_worth = np.inf
    for slot in range(MAX_LINKS):
        samples = links.samples[c, tile, slot]
        if samples and links.cell[c, tile, slot] == cell:
            return slot
        worth = links.gain_db[c, tile, slot] + 1000 * min(samples, TRUSTED_AFTER) if samples else -np.inf
        if worth < spare_worth:
            spare = slot
            spare_worth = worth
    links.cell[c, tile, spare] = cell
    links.samples[c, tile, spare] = 0
    return spare


@kernel
def _record(links: Links, c: int, tile: int, slot: int, gain_db: float) -> None:
    window = links.window_db[c, tile, slot]
    samples = links.samples[c, tile, slot]
    window[samples % WINDOW] = gain_db
    links.samples[c, tile, slot] = samples + 1 if samples + 1 < 2 * WINDOW else WINDOW
    filled = min(samples + 1, WINDOW)
    middle = 0.0
    for i in range(filled):
        below = 0
        for j in range(filled):
            below += window[j] < window[i] or (window[j] == window[i] and j < i)
        middle += window[i] * (int(below == (filled - 1) // 2) + int(below == filled // 2))
    links.gain_db[c, tile, slot] = middle / 2
    near = 0
    for i in range(filled):
        near += abs(window[i] - middle / 2) <= _AGREEMENT_DB
    links.support[c, tile, slot] = max(links.support[c, tile, slot], near) if samples else 1
    if not samples or abs(links.mean_db[c, tile, slot] - middle / 2) > _MOVED_DB:
        links.mean_db[c, tile, slot] = middle / 2
        links.in_mean[c, tile, slot] = (filled + 1) // 2
    elif abs(gain_db - middle / 2) <= _AGREEMENT_DB:
        links.in_mean[c, tile, slot] = count = min(links.in_mean[c, tile, slot] + 1, _MOST_IN_MEAN)
        links.mean_db[c, tile, slot] += (gain_db - links.mean_db[c, tile, slot]) / count


@kernel
def learn(links: Links, readings: Readings, element_mw: Floats) -> None:
    """Give each link one sample. `element_mw` [cell, carrier] is what was on air on one resource element."""
    tiles = links.cell.shape[1]
    row = readings.carrier * tiles + readings.tile
    ends = np.cumsum(readings.size)
    order = np.argsort(row)
    cells = np.empty(len(readings.cell), np.int64)
    total_db = np.empty(len(cells))
    count = np.empty(len(cells))
    found = 0
    floor_dbm = np.inf
    for place, i in enumerate(order):
        c = readings.carrier[i]
        tile = readings.tile[i]
        for at in range(ends[i] - readings.size[i], ends[i]):
            cell = readings.cell[at]
            k = 0
            while k < found and cells[k] != cell:
                k += 1
            if k == found:
                cells[k] = cell
                total_db[k] = 0.0
                count[k] = 0.0
                found = found + 1
            gain_db = readings.step[at] - RSRP_OFFSET_DB + 0.5 - 10 * math.log10(element_mw[cell, c])
            if readings.step[at] > 0 and gain_db < 0:  # step 0 has no lower edge, and no path has gain
                total_db[k] += gain_db
                count[k] += 1
        if readings.size[i] == MAX_HEARD:
            # Only a full list shows how weak those left out must be. Its weakest may be the serving cell.
            floor_dbm = np.sort(readings.step[ends[i] - MAX_HEARD : ends[i]])[1] - RSRP_OFFSET_DB + 0.5
        if place + 1 == len(order) or row[order[place + 1]] != row[i]:
            _lower_absent(links, c, tile, cells[:found], floor_dbm, element_mw)
            for k in range(found):
                if count[k]:
                    _record(links, c, tile, _slot(links, c, tile, cells[k]), total_db[k] / count[k])
            found = 0
            floor_dbm = np.inf


@kernel
def _lower_absent(
    links: Links, c: int, tile: int, reported: Ints, floor_dbm: float, element_mw: Floats
) -> None:
    """A link that should have been reported, and was not, has faded or never existed."""
    for slot in range(MAX_LINKS):
        cell = links.cell[c, tile, slot]
        if links.samples[c, tile, slot] and cell not in reported:
            most_db = floor_dbm - 10 * math.log10(element_mw[cell, c])
            if links.gain_db[c, tile, slot] > most_db + _ABSENCE_MARGIN_DB:
                _record(links, c, tile, slot, most_db)


@kernel
def recall(links: Links, c: int, tile: int, cell: int, gain_db: float) -> None:
    """Trust this gain at once, yet let a few reports outweigh it."""
    slot = _slot(links, c, tile, cell)
    for _ in range(TRUSTED_AFTER - links.samples[c, tile, slot]):
        _record(links, c, tile, slot, gain_db)


def compile_learning() -> None:
    none = np.zeros(0, dtype=np.int64)
    learn(Links.empty(2, 2), Readings(none, none, none, none, none), np.ones((2, 2)))
    recall(Links.empty(2, 2), 0, 0, 0, 0.0)
