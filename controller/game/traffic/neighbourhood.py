"""The tiles of a team and of those near it, and what their UEs get at any levels."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from controller.game.traffic.attach import Scene, solve
from controller.game.traffic.loads import State
from controller.game.traffic.region import region_of
from controller.model.arrays import Floats, Ints
from controller.model.inventory import Attachment
from controller.model.kernel import kernel
from controller.model.radio_map import RadioMap
from controller.model.service import USABLE_BANDWIDTH


@kernel
def team_speeds(team: Ints, teams: int, active: Floats, speed_mbps: Floats) -> Floats:
    """Volume over busy time, or 0 with no UE served. Each team's tiles lie together."""
    speeds_mbps = np.zeros(teams)
    volume = 0.0
    busy = 0.0
    for tile in range(len(team)):
        volume += active[tile] * speed_mbps[tile]
        busy += active[tile]
        if busy and (tile + 1 == len(team) or team[tile + 1] != team[tile]):
            speeds_mbps[team[tile]] = volume / busy
            volume = 0.0
            busy = 0.0
    return speeds_mbps


class Neighbourhood:
    """`parts` hold one team's tiles each, and the first is that of the team whose cells are `own`."""

    def __init__(
        self, parts: Sequence[RadioMap], own: Ints, attachment: Attachment, movable: int | None = None
    ) -> None:
        self.parts = parts
        self.network = parts[0].network
        self._own = len(own) if movable is None else movable
        self.region = region_of(parts, own, attachment)
        self.cells = self.region.cells
        self.team = np.arange(len(parts)).repeat([len(part.ues) for part in parts])  # [tile] its part

    def grown(self) -> "Neighbourhood":
        """With the growth that its teams plan for. It is this one if they expect none."""
        if all(part.growth is None for part in self.parts):
            return self
        ues = [part.ues * (1 if part.growth is None else part.growth) for part in self.parts]
        return self.with_ues(np.concatenate(ues))

    def with_ues(self, ues: Floats) -> "Neighbourhood":
        other = copy(self)
        other.region = self.region._replace(ues=np.ascontiguousarray(ues, dtype=float))
        return other

    def refit(self, efficiency: Floats, demand_mbps: float) -> None:
        """Take this `efficiency` [cell] for the whole network, and this demand for the first part's UEs."""
        usable_mhz = USABLE_BANDWIDTH * self.network.bandwidth_mhz * efficiency[:, None]
        self.region.usable_mhz[:] = usable_mhz[self.cells]
        self.region.demand_mbps[self.team == 0] = demand_mbps

    def solve(self, levels: Floats, near: State | None = None) -> tuple[Scene, State]:
        """`levels` are [self.cells, carrier]. A state `near` the answer saves time."""
        return solve(self.region, levels, self._own, near.active if near else np.zeros(len(self.team)))

    def at_full_power(self, near: State | None = None) -> tuple[Scene, State]:
        return self.solve(self.network.uniform()[self.cells], near)

    def speeds_mbps(self, state: State) -> Floats:
        """[part]"""
        return team_speeds(self.team, len(self.parts), state.active, state.speed_mbps)
