"""The compiled model in the terms of cells and counters, for fits, thresholds and whole days."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.game.traffic.loads import State
from controller.game.traffic.neighbourhood import Neighbourhood
from controller.model.arrays import Floats, Ints
from controller.model.efficiency import CellKpis
from controller.model.inventory import Attachment
from controller.model.network import Network
from controller.model.radio_map import RadioMap, join
from controller.model.shutdown_player import woken
from controller.model.standby import Standby
from controller.model.traffic import activity


@dataclass(frozen=True, eq=False)
class Flow:
    """What a network carries at one moment."""

    levels: Floats  # [cell, carrier]
    load: Floats  # [cell, carrier]
    server: Ints  # [tile] the cell that gives it the most, or -1
    servers: Ints  # [carrier, tile] -1 where that carrier gives it nothing
    ues: Floats  # [tile]
    active: Floats  # [tile]
    speed_mbps: Floats  # [tile]

    @property
    def output(self) -> Floats:
        return self.levels * activity(self.load)

    def by_server(self, values: Floats) -> Floats:
        """[cell] the sum of `values` [tile] over the tiles that it serves."""
        return np.bincount(self.server + 1, values, len(self.levels) + 1)[1:].astype(float)

    def kpis(self) -> CellKpis:
        volume_mbps = self.by_server(self.active * self.speed_mbps)
        return CellKpis(self.by_server(self.ues), volume_mbps, self.by_server(self.active), self.load)

    def speeds_mbps(self, group: Ints, groups: int) -> Floats:
        """The user speed of each group of tiles; 0 with no UE served. A tile of group -1 is in none."""
        volume = np.bincount(group + 1, self.active * self.speed_mbps, groups + 1)[1:]
        busy = np.bincount(group + 1, self.active, groups + 1)[1:]
        speeds_mbps: Floats = np.divide(volume, busy, out=np.zeros(groups), where=busy > 0)
        return speeds_mbps

    def team_speeds_mbps(self, network: Network, full: "Flow") -> Floats:
        """A team's users are those that it serves at full power."""
        return self.speeds_mbps(
            np.where(full.server >= 0, network.team_of_cell[full.server], -1), len(network.teams)
        )


class FlowModel:
    """Levels are those of the whole network, and UEs those of the neighbourhood's tiles."""

    def __init__(self, near: Neighbourhood, own: Ints) -> None:
        self.near = near
        self.network = near.network
        self.own = own  # the cells whose loads it can be trusted for
        self._last: State | None = None

    @classmethod
    def of(cls, radio: RadioMap, attachment: Attachment) -> "FlowModel":
        """Of a whole map, which must have finite traffic."""
        cells = np.arange(len(radio.network.cells))
        return cls(Neighbourhood([radio], cells, attachment, movable=0), cells)

    @cached_property
    def radio(self) -> RadioMap:
        parts = self.near.parts
        return parts[0] if len(parts) == 1 else join(parts)

    @property
    def demand_mbps(self) -> float:
        return float(self.near.region.demand_mbps.mean())

    def carry(self, levels: Floats, ues: Floats, standby: Standby | None = None) -> Flow:
        """With `standby`, carriers wake until no load is too high."""
        near = self.near.with_ues(ues)
        while True:
            self._last = state = near.solve(levels[near.cells], self._last)[1]
            cell_active = np.zeros(levels.shape)
            cell_active[near.cells] = np.maximum(state.cell_active, 0)
            load = cell_active / (1 + cell_active)
            higher = woken(self.network, levels, load, standby) if standby else None
            if higher is None:
                place = state.server[state.rate_mbps.argmax(axis=0), np.arange(len(ues))]
                server = np.where(state.speed_mbps > 0, near.cells[place], -1)
                servers = np.where(state.rate_mbps > 0, near.cells[state.server], -1)
                return Flow(levels, load, server, servers, ues, state.active, state.speed_mbps)
            levels = higher
