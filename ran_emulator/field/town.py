"""The truth of the scenario `town`. It shares nothing with the planner's model of a sector.

Each layer has its own best server on a tile. A UE camps on one layer, by that cell's priority and by how
far its RSRP and SINR are above the thresholds of reselection. Some UEs aggregate: they add the other layers
on which their own sector is the best server, and each layer sends in proportion to the speed it gives them.

A cell shares its PRBs equally among the downloads that it has admitted (processor sharing with a limit).
So a UE's speed is its lone rate times about one minus the load, and more than that near full load.
A cell interferes in proportion to its load, so loads are solved together.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from controller.model.arrays import Floats, Ints
from controller.model.radio_map import RadioMap
from controller.model.service import USABLE_BANDWIDTH, bits_per_hz
from controller.model.traffic import activity
from ran_emulator.field.truth import CampedFlow
from ran_emulator.radio.counting import Camped

_LOW_BAND_MHZ = 1000.0
_LOW_BAND_PRIORITY = 0.7  # for each MHz; operators keep the coverage layer for those who need it
_PRIORITY_LOG_SIGMA = 0.4  # over cells, whose reselection offsets were tuned one by one
_RESELECTION_RSRP_DBM = -106.0  # with this, as much of a sleeper's traffic stays as in real sectors
_RESELECTION_SINR_DB = 0.0  # it stands for a threshold of RSRQ
_RESELECTION_ACTIVITY = 0.3  # of the other cells, while a UE measures
_WITHIN_TILE_DB = 2.5  # the logistic scale by which the UEs of one tile differ
_MOST_DOWNLOADS = 12  # at once in a cell; this gives the speeds of real cells above 80% load
_TOLERANCE = 1e-3  # in load
_MOST_PASSES = 40
_STEP = 0.8  # of the way to a pass's result, so that aggregating UEs do not swing between layers


class _Attached(NamedTuple):
    """All that depends on the levels alone. Arrays are [carrier, tile]."""

    server: Ints  # the best, or -1 where none reaches
    place: Ints  # its place in a flattened [cell, carrier]
    camped: Floats  # the share of the tile's UEs
    signal_w: Floats
    usable_mhz: Floats
    others_w: csr_array  # [carrier and tile, place] from every cell but the server, in full
    same_sector: Floats  # [carrier, carrier, tile] 1 where both have one sector as their server
    home: Ints  # [tile] the sector on which most of its UEs camp, or -1


@dataclass(eq=False)
class TownModel:
    """`radio` has the true gains, rate and demand."""

    radio: RadioMap
    aggregating_share: float
    priority: Floats  # [cell, carrier] at equal signal, UEs camp in proportion to this

    def __post_init__(self) -> None:
        self.network = self.radio.network
        self._attached: dict[bytes, _Attached] = {}

    @classmethod
    def of(cls, radio: RadioMap, aggregating_share: float, rng: np.random.Generator) -> "TownModel":
        network = radio.network
        by_band = [_LOW_BAND_PRIORITY if c.freq_mhz < _LOW_BAND_MHZ else 1.0 for c in network.carriers]
        by_cell = rng.lognormal(0, _PRIORITY_LOG_SIGMA, network.has_carrier.shape)
        return cls(radio, aggregating_share, network.bandwidth_mhz * by_band * by_cell)

    def carry(self, levels: Floats, ues: Floats) -> CampedFlow:
        assert self.radio.demand_mbps is not None
        on = self._attach(levels)
        wanted_mbps = on.camped * ues * self.radio.demand_mbps
        joined_mbps = self.aggregating_share * wanted_mbps
        alone_mbps = wanted_mbps - joined_mbps
        offered = np.zeros(levels.size)  # the share of its PRBs that each cell is asked for
        for passes in range(_MOST_PASSES):
            load, free = _processor_sharing(offered)
            rate_mbps = self._lone_rate_mbps(on, activity(load))
            speed_mbps = rate_mbps * free.take(on.place)
            joined_speed_mbps = _over_sector(on, speed_mbps)
            joined_active = _ratio(joined_mbps, joined_speed_mbps)
            sent_mbps = alone_mbps + speed_mbps * _over_sector(on, joined_active)
            asked = np.bincount(on.place.ravel(), _ratio(sent_mbps, rate_mbps).ravel(), levels.size)
            if passes and np.abs(asked - offered).max() < _TOLERANCE:
                break
            offered += (_STEP if passes else 1.0) * (asked - offered)
        admitted = np.where(offered > 0, _ratio(load, offered), 1.0).take(on.place)
        active = admitted * (_ratio(alone_mbps, speed_mbps) + joined_active)
        camped = Camped(on.server, on.camped * ues, admitted * wanted_mbps, active)
        tile_active = active.sum(axis=0)
        tile_mbps = _ratio(camped.mbps.sum(axis=0), tile_active)
        # A tile with no UEs still has the speed that one would get.
        tile_mbps = np.where(tile_active > 0, tile_mbps, (on.camped * speed_mbps).sum(axis=0))
        load = load.reshape(levels.shape)
        return CampedFlow(levels, load, on.home, on.server, ues, tile_active, tile_mbps, camped)

    def _lone_rate_mbps(self, on: _Attached, activities: Floats) -> Floats:
        """A UE that camps keeps the lowest rate through a burst next door."""
        rate = self.network.rate
        interference_w = (on.others_w @ activities).reshape(on.signal_w.shape)
        sinr = on.signal_w / (self.network.noise_w[:, None] + interference_w)
        return bits_per_hz(np.maximum(sinr, 1.001 * rate.min_sinr), rate) * on.usable_mhz

    def _attach(self, levels: Floats) -> _Attached:
        """The last two are kept: what is on air, and full power."""
        key = levels.tobytes()
        on = self._attached.pop(key, None) or self._camp(levels)
        self._attached = dict([*self._attached.items()][-1:]) | {key: on}
        return on

    def _camp(self, levels: Floats) -> _Attached:
        radio, network = self.radio, self.network
        carriers, tiles, slots = radio.heard.shape
        received_w = radio.received_w(levels)
        best = received_w.argmax(axis=2)[..., None]
        places = radio.heard * carriers + np.arange(carriers)[:, None, None]
        signal_w = np.take_along_axis(received_w, best, axis=2)[..., 0]
        place = np.take_along_axis(places, best, axis=2)[..., 0]
        np.put_along_axis(received_w, best, 0.0, axis=2)
        starts = slots * np.arange(carriers * tiles + 1)
        others_w = csr_array((received_w.ravel(), places.ravel(), starts), (carriers * tiles, levels.size))

        sinr = signal_w / (network.noise_w[:, None] + _RESELECTION_ACTIVITY * received_w.sum(axis=2))
        reaches = sinr > network.rate.min_sinr
        subcarriers = np.array([[carrier.subcarriers] for carrier in network.carriers])
        rsrp_dbm, sinr_db = 10 * np.log10(np.maximum([1e3 * signal_w / subcarriers, sinr], 1e-30))
        margin_db = np.minimum(rsrp_dbm - _RESELECTION_RSRP_DBM, sinr_db - _RESELECTION_SINR_DB)
        pull = self.priority.take(place) * expit(margin_db / _WITHIN_TILE_DB) * reaches
        camped = _ratio(pull, pull.sum(axis=0))

        server = np.where(reaches, place // carriers, -1)
        same_sector = ((server[:, None] == server) & reaches).astype(float)
        most = np.einsum("abt,bt->at", same_sector, camped).argmax(axis=0)
        usable_mhz = USABLE_BANDWIDTH * radio.effective_mhz().take(place) * reaches
        home = server[most, np.arange(tiles)]
        return _Attached(server, place, camped, signal_w, usable_mhz, others_w, same_sector, home)


def _processor_sharing(offered: Floats) -> tuple[Floats, Floats]:
    """The load of an M/G/1/K queue, and the share of its lone rate that a download gets."""
    downloads = np.arange(_MOST_DOWNLOADS + 1)
    odds = offered[:, None] ** downloads
    busy = odds[:, 1:].sum(axis=1)
    return busy / (1 + busy), np.where(offered > 0, _ratio(busy, odds @ downloads), 1.0)


def _over_sector(on: _Attached, values: Floats) -> Floats:
    """[carrier, tile] the sum over the layers that the same sector serves."""
    return np.asarray(np.einsum("abt,bt->at", on.same_sector, values))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """The top is 0 wherever the bottom is."""
    return top / np.maximum(bottom, 1e-300)
