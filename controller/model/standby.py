"""Standby: a carrier sleeps, and its own base station wakes it when the load that it watches is too high."""

from typing import NamedTuple

import numpy as np

from controller.model.arrays import Bools, Floats, Ints
from controller.model.network import Network

USUAL_WAKE = 0.5  # where nothing better is known


class Standby(NamedTuple):
    """Both are [cell, carrier], and NaN for a carrier that is not on standby."""

    wake_at_load: Floats
    level: Floats

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Standby":
        return cls(np.full(shape, np.nan), np.full(shape, np.nan))

    def only(self, where: Bools) -> "Standby":
        return Standby(np.where(where, self.wake_at_load, np.nan), np.where(where, self.level, np.nan))


def wake_levels(network: Network, levels: Floats) -> Floats:
    """A carrier wakes at the level of its cell's other carriers, or else its macro's. That moves few UEs."""
    highest = levels.max(axis=1, keepdims=True)
    macros = highest[network.team_macro]
    return np.asarray(np.select([levels > 0, highest > 0, macros > 0], [levels, highest, macros], 1.0))


def cell_loads(network: Network, levels: Floats, load: Floats) -> Floats:
    """[cell] the share of resource blocks in use on its awake carriers; 0 if it has none."""
    awake_mhz = network.bandwidth_mhz * (levels > 0)
    loads: Floats = (load * awake_mhz).sum(axis=1) / np.maximum(awake_mhz.sum(axis=1), 1e-9)
    return loads


def watched_cells(network: Network, levels: Floats) -> Ints:
    """[cell] whose load wakes it: its own, or if all of it sleeps, that of its team's macro."""
    return np.where(levels.any(axis=1), np.arange(len(levels)), network.team_macro)
