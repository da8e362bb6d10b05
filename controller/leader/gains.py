"""Gains learnt from RSRP. Each link keeps its last few periods, and their median is its gain.

A median, and a link's need to be heard three times, keep a few absurd reports from moving a plan.
A cell that is off gives no samples, so its links keep their last gain.
"""

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.network import Network

WINDOW = 9
TRUSTED_AFTER = 3
MAX_LINKS = 32  # to a tile on one carrier
# A cell missing from a report counts against its link only if it should have made the list by this much.
_ABSENCE_MARGIN_DB = 6.0


class Gains:
    """A link's key is row * cells + cell, where row is tile * carriers + carrier."""

    def __init__(self, network: Network) -> None:
        self._cells, self._carriers = network.has_carrier.shape
        self._keys = np.zeros(0, dtype=np.int64)
        self._window_db = np.zeros((0, WINDOW), dtype=np.float32)
        self._samples = np.zeros(0, dtype=np.int64)
        self._median_db = np.zeros(0)

    def add(self, rows: Ints, cells: Ints, gains_db: Floats, times: int = 1) -> None:
        """One period's measurements; those of one link are averaged."""
        keys, link = np.unique(rows * self._cells + cells, return_inverse=True)
        mean_db = np.bincount(link, gains_db) / np.bincount(link)
        new = keys[~np.isin(keys, self._keys, assume_unique=True)]
        if len(new):
            at = np.searchsorted(self._keys, new)
            self._keys = np.insert(self._keys, at, new)
            self._window_db = np.insert(self._window_db, at, np.inf, axis=0)
            self._samples = np.insert(self._samples, at, 0)
            self._median_db = np.insert(self._median_db, at, 0.0)
        for _ in range(times):
            self._record(np.searchsorted(self._keys, keys), mean_db)
        if len(new):
            self._forget_weakest()

    def add_absences(self, rows: Ints, cells: Ints, floor_dbm: Floats, transmit_dbm: Floats) -> None:
        """Lower the links that should have been reported and were not: they faded, or never existed.

        `rows` and `cells` are what was reported. `floor_dbm` [row] is the RSRP below which a cell
        could have gone unreported, infinite where nobody measured. `transmit_dbm` is [cell, carrier].
        """
        row, cell = np.divmod(self._keys, self._cells)
        most_db = floor_dbm[row] - transmit_dbm[cell, row % self._carriers]
        absent = self._median_db > most_db + _ABSENCE_MARGIN_DB
        absent[
            np.searchsorted(self._keys, np.intersect1d(self._keys[absent], rows * self._cells + cells))
        ] = False
        if absent.any():
            self._record(np.flatnonzero(absent), most_db[absent])

    def _record(self, links: Ints, gains_db: Floats) -> None:
        self._window_db[links, self._samples[links] % WINDOW] = gains_db
        self._samples[links] += 1
        ranked, filled = np.sort(self._window_db[links]), np.minimum(self._samples[links], WINDOW)
        each = np.arange(len(links))
        self._median_db[links] = (ranked[each, (filled - 1) // 2] + ranked[each, filled // 2]) / 2

    def _forget_weakest(self) -> None:
        row = self._keys // self._cells
        if np.bincount(row).max() > MAX_LINKS:
            order = np.lexsort((-self._median_db, self._samples < TRUSTED_AFTER, row))
            keep = np.sort(order[np.arange(len(row)) - np.searchsorted(row, row) < MAX_LINKS])
            self._keys, self._window_db = self._keys[keep], self._window_db[keep]
            self._samples, self._median_db = self._samples[keep], self._median_db[keep]

    def trusted(self) -> tuple[Ints, Floats]:
        """The keys, rising, and their gains in tenths of a dB."""
        trusted = self._samples >= TRUSTED_AFTER
        return self._keys[trusted], self._median_db[trusted].round(1)

    def split(self, keys: Ints) -> tuple[Ints, Ints, Ints]:
        """Carrier, tile and cell."""
        row, cell = np.divmod(keys, self._cells)
        return row % self._carriers, row // self._carriers, cell
