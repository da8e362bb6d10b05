"""The traffic that a trial allows for: each team's volume, or else its connected UEs.

It must be something that the plan does not change. Load will not do, since a plan raises it by taking
carriers away. Nor will a single cell's volume, since lower power moves UEs from a macro to its micros.
"""

import numpy as np

from controller.inputs.site_meters import counted_by, counted_sum
from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Floats, Ints
from controller.model.network import Network

_MOSTLY = 0.9


class TrialTraffic:
    def __init__(self, counters: CounterSeries, network: Network, hour: Floats) -> None:
        self._team_of_cell = network.team_of_cell
        volume = counted_by(network.team_of_cell, counted_sum(counters.volume_mbit))
        ues = counted_by(network.team_of_cell, counted_sum(counters.ues))
        has_volume = np.isfinite(volume).sum() >= _MOSTLY * np.isfinite(ues).sum()
        self._by_team = volume if has_volume else ues
        self._is_known = np.asarray((self._by_team > 0).any(axis=0))
        self.measure = ("volume" if has_volume else "connected UEs") if self._is_known.any() else None
        angles = 2 * np.pi * hour / 24
        self._clock = np.column_stack([np.sin(angles), np.cos(angles)])  # for the day's heat, among others
        known = self._by_team[:, self._is_known]
        usual = np.nansum(known, axis=0) / np.isfinite(known).sum(axis=0)
        self._whole = np.nansum(known, axis=1) / np.maximum(np.isfinite(known) @ usual, 1e-9)

    def causes(self, cells: Ints) -> Floats:
        """[period, cause] for the watts or speed of these cells: their teams' traffic, and the network's."""
        teams = np.unique(self._team_of_cell[cells])
        own = self._by_team[:, teams[self._is_known[teams]]]
        return np.column_stack([self._clock, self._whole, own, own.sum(axis=1) * self._whole])
