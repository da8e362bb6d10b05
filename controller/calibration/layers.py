"""Which cells give coverage, and which may sleep or lose power without leaving a hole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.calibration.coupling import Layer, camping
from controller.model.arrays import Bools, Floats, from_db
from controller.model.inventory import USABLE_SINR_DB
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.sector_model.sectors import CELL, LINK, Behaviour, Sectors

MOST_AT_RISK = 0.02  # of a cell's UEs. The map's gains are too far off for single tiles to decide


class Coverage(NamedTuple):
    """Both are [cell]."""

    at_risk: Floats  # the share of its UEs that no coverage cell could serve
    least_level: Floats  # that keeps the others in coverage


def sectors_of(network: Network, is_there: Bools) -> Sectors:
    """Of the carriers [sector, carrier] that `is_there`, with nothing fitted."""
    sector, carrier = np.nonzero(is_there)
    cells = np.zeros(len(sector), CELL)
    cells["mhz"] = network.bandwidth_mhz[sector, carrier]
    cells["is_coverage"] = network.coverage_among(is_there)[sector, carrier]
    cells["learnt_cost"] = 1.0
    return Sectors(
        network, sector, carrier, cells, np.zeros(0, LINK), np.zeros(len(sector) + 1, np.int64), Behaviour()
    )


def coverage_of(sectors: Sectors, radio: RadioMap, min_rsrp_w: float, levels: Sequence[float]) -> Coverage:
    """`levels` are the rising choices. Each is tried on the whole coverage layer at once."""
    count = len(sectors.cells)
    layers = [Layer.of(radio, sectors, carrier) for carrier in range(len(radio.heard))]
    camped = camping(layers, sectors, radio.ues + 1e-3)

    def share_of(tiles: Bools) -> Floats:
        some, every = (
            sum(map(Layer.summed, layers, x, [count] * len(layers))) for x in (camped * tiles, camped)
        )
        return np.asarray(some / np.maximum(every, 1e-9))

    def serves(layer: Layer, level: float) -> Bools:
        sinr = layer.signal_w / (
            layer.signal_w / np.maximum(layer.sinr, 1e-30) + layer.noise_w * (1 / level - 1) + 1e-30
        )
        return np.asarray((level * layer.signal_w >= min_rsrp_w) & (sinr >= from_db(USABLE_SINR_DB)))

    def covered(level: float) -> Bools:
        by_band = [serves(each, level) & (sectors.cells["is_coverage"][each.server] > 0) for each in layers]
        return np.asarray(np.any(by_band, axis=0))

    is_covered = covered(1.0)
    at_risk = share_of(np.array([serves(layer, 1.0) & ~is_covered for layer in layers]))
    least_level = np.ones(count)
    for level in sorted(levels, reverse=True):
        elsewhere = covered(level)
        lost = np.array([serves(layer, 1.0) & ~serves(layer, level) & ~elsewhere for layer in layers])
        least_level[share_of(lost) <= MOST_AT_RISK] = level
    return Coverage(at_risk, least_level)
