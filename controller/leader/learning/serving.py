"""What the serving cell says of gains: whatever its RSRP was measured to be, it was the strongest.

Learnt gains err by about 0.5 dB, which can put a whole tile on the wrong one of two cells heard alike. So a
cell's gains are raised until it wins wherever it was seen to.
"""

import numpy as np
from numpy.typing import NDArray

from controller.leader.learning.gains import Links
from controller.model.arrays import Floats, Ints, from_db
from controller.model.network import Network

_DOUBT_DB = 2.5  # a greater gap is not the error of a measurement
_ROOM_DB = 0.15  # enough to outlast rounding to tenths
_SILENT_DB = -1000.0
# Two sightings of each tile are kept. The first stands for full power, which the promise is measured against.
_STRONGEST = 0
_LAST_CLOSE = 1

_Decibels = NDArray[np.float32]


class Serving:
    def __init__(self, network: Network, links: Links, micro_bias_db: float) -> None:
        self._network = network
        self._links = links
        self._micro_bias = from_db(micro_bias_db)
        tiles = links.cell.shape[1]
        self.cells = np.full(tiles, -1)  # [tile] as last seen
        self._winners = np.full((2, tiles), -1)  # [sighting, tile]
        # [sighting, carrier, tile, slot] the power by which UEs chose a cell, before any gain
        self._sent_db = np.full((2, *links.cell.shape), _SILENT_DB, np.float32)
        self._strongest = np.zeros(tiles)  # [tile] the mean level of its links

    def see(self, tiles: Ints, cells: Ints, levels: Floats) -> None:
        """These `cells` served these `tiles` with the network at `levels`."""
        network = self._network
        links = self._links
        heard = links.cell[:, tiles]
        known = links.samples[:, tiles] > 0
        at = heard, np.arange(len(heard))[:, None, None]
        level = levels[at] * known
        sent_w = level * network.wideband_power_w[at] * np.where(network.is_macro[heard], 1, self._micro_bias)
        sent_db = 10 * np.log10(sent_w + from_db(_SILENT_DB))
        mean = level.sum(axis=(0, 2)) / np.maximum(known.sum(axis=(0, 2)), 1)
        short_db = _short_db(links.mean_db[:, tiles] + sent_db, heard == cells[:, None])
        for sighting, kept in (
            (_STRONGEST, mean >= self._strongest[tiles]),
            (_LAST_CLOSE, short_db > -_DOUBT_DB),
        ):
            self._winners[sighting, tiles[kept]] = cells[kept]
            self._sent_db[sighting][:, tiles[kept]] = sent_db[:, kept]
        self.cells[tiles] = cells
        self._strongest[tiles] = np.maximum(mean, self._strongest[tiles])

    def fitted(self) -> _Decibels:
        """[carrier, tile, slot] Mending one sighting can upset the other, so one is mended twice."""
        gains_db = self._links.mean_db.copy()
        for sighting in (_LAST_CLOSE, _STRONGEST, _LAST_CLOSE):
            won = self._links.cell == self._winners[sighting, :, None]
            short_db = _short_db(gains_db + self._sent_db[sighting], won)
            gains_db += won * (short_db * ((short_db > 0) & (short_db < _DOUBT_DB)))[:, None]
        return gains_db


def _short_db(received_db: _Decibels, won: NDArray[np.bool_]) -> _Decibels:
    """[tile] how much stronger the links that `won` must be, for the best of them to beat all the others."""
    winner_db, other_db = (
        np.where(side, received_db, 2 * _SILENT_DB).max(axis=(0, 2)) for side in (won, ~won)
    )
    short_db: _Decibels = other_db + _ROOM_DB - winner_db
    return short_db
