"""From counts by transmitter to UEs on tiles: spread as the reports were, or as the map has them."""

from collections import Counter

import numpy as np

from controller.io.measurements.batch import Reports
from controller.model.arrays import Floats, Ints
from controller.model.inventory import Attachment
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.model.service import serve

_LEAST_WEIGHT = 1e-9  # so that a cell whose tiles are all empty still has somewhere to put its UEs


class UeDistribution:
    def __init__(self, network: Network) -> None:
        self.reports = np.zeros(network.has_carrier.size)  # [transmitter] with a tile or without
        self.connected_s = np.zeros(network.has_carrier.size)  # [transmitter] summed over those reports' UEs
        self._placed: Counter[int] = Counter()  # by tile * transmitters + transmitter

    def add(self, reports: Reports, tile: Ints) -> None:
        np.add.at(self.reports, reports.serving, 1)
        np.add.at(self.connected_s, reports.serving, reports.interval_s)
        self._placed.update((tile * len(self.reports) + reports.serving)[tile >= 0].tolist())

    def allocate(self, ues: Floats, tiles: int) -> Floats:
        """[tile] from `ues` [transmitter]. Where that is NaN, a report stands for as many as elsewhere."""
        known = np.isfinite(ues) & (self.reports > 0)
        ues = np.where(known, ues, self.reports * ues[known].sum() / max(self.reports[known].sum(), 1))
        tile, at = np.divmod(np.array(list(self._placed), dtype=np.int64), len(ues))
        reports = np.array(list(self._placed.values()), dtype=float)
        share = reports / np.bincount(at, reports)[at]
        return np.bincount(tile, share * ues[at], minlength=tiles).astype(float)


def by_cell(values: Floats, network: Network) -> Floats:
    """[cell] the sum over its carriers of `values` [transmitter]; NaN if none has one."""
    values = values.reshape(network.has_carrier.shape)
    return np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))


def allocate_on_map(radio: RadioMap, ues: Floats, levels: Floats, attachment: Attachment) -> Floats:
    """[tile] from `ues` [cell], over the tiles that each cell serves at `levels`, in the map's proportions.

    A cell that serves no tile puts them on those planned for it. Where `ues` is NaN, the map's own are
    scaled as they are elsewhere.
    """
    service = serve(radio, levels, attachment)
    server = service.server[service.sinr.argmax(axis=0), np.arange(len(radio.ues))]
    served = np.flatnonzero(server >= 0)
    planned = np.flatnonzero((radio.planned >= 0) & ~np.isin(radio.planned, server))
    tile = np.concatenate([served, planned])
    cell = np.concatenate([server[served], radio.planned[planned]])
    weight = radio.ues[tile] + _LEAST_WEIGHT
    on_map = np.bincount(server[served], radio.ues[served], len(ues))
    known = ~np.isnan(ues)
    scale = ues[known].sum() / on_map[known].sum() if on_map[known].any() else 1.0
    ues = np.where(known, ues, scale * on_map)
    return np.bincount(tile, weight / np.bincount(cell, weight)[cell] * ues[cell], len(radio.ues)).astype(
        float
    )
