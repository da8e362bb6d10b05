"""The model's tables: what is known of each cell, of each pair of neighbours, and of each period."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Bools, Floats, Ints
from controller.model.network import Network

Table = NDArray[Any]  # of one of the record types below

USUAL_OUTPUT = 0.3  # the share of its power that each neighbour radiates when a cell has its usual rate
MOST_PUSHED = 0.1  # of a cell's UEs, by one dB: their signals spread over tens of dB


def record(kind: type, *names: str, whole: tuple[str, ...] = ()) -> np.dtype[Any]:
    return np.dtype([*((name, kind) for name in names), *((name, np.int64) for name in whole)])


# A cost is the PRBs that a bit takes, as a multiple of what the cell's mean bit takes.
CELL = record(
    np.float64,
    "mhz",
    # From its counters:
    "capacity_mbps",  # with all its PRBs in use
    "shared",  # the rate that it gives UEs that aggregate, over that which it gives its own
    "overhead",  # its load with no traffic
    "throughput_bias",  # how many times as long its bits take as its capacity says
    "share",  # of its sector's traffic
    "learnt_cost",  # of all the traffic that moves to it, over what the map says
    # From the map:
    "sinr",  # of its mean bit, at full power
    "noise_share",  # of its noise and interference
    "moved_cost",  # of traffic from its sector's sleepers
    "pushed_per_db",  # the share of its traffic that each dB less leaves to the coverage cell
    "pushed_cost",  # of that traffic, here; on a coverage cell, of what it takes
    "border_per_db",  # the share that goes to its neighbours for each dB that it is below them
    "border_cost",
    # Watts, as in `controller.model.energy`:
    "idle_w",
    "slope_w",
    "asleep_w",
    "radio_w",  # more, while any of its `mates` is awake
    whole=("mates", "is_coverage"),  # `mates` has a bit for each of its sector's cells; -1 if never asleep
)

# From a cell to a neighbour on its band.
LINK = record(
    np.float64,
    "interference",  # the neighbour's share of the cell's
    "hears",  # the share of the cell's UEs that could use the neighbour
    "weight",  # the share for which it is also the next best
    "cost",  # of those UEs, on the neighbour
    whole=("other", "back"),  # the neighbour, and its link to the cell
)

# [cell, period]. The last three are what the model missed in the counted state, so that it gives that back.
TRAFFIC = record(
    np.float32,
    "mbps",  # what it would carry with every cell awake at full power
    "counted_work",
    "load_residual",
    "time_residual",  # as a share of the busy time
)

# [cell, period] what goes on in a cell, and what its neighbours need to know of it.
AIR = record(
    np.float32,
    "level",  # 0 while it sleeps
    "level_db",
    "load",
    "mbps",
    "work",  # its traffic, weighted by cost
    "active",  # UEs that are downloading from it: busy time over time
    "own_active",  # the same of its own sector's UEs, wherever they have gone
    "watts",
    "air_s",  # the time on the air for each Mbit of work
    "leaving_mbps",  # that it leaves to its neighbours
    "leaving_weight",  # the sum of the weights of those that were awake
    "crowding",  # how much of its free capacity each further Mb/s of work takes
    "work_price",  # in watts of the planner's objective
    "interference_price",
)


class Behaviour(NamedTuple):
    """What the UEs of a whole network do."""

    aggregating: float = 0.25  # the share that use all their sector's awake cells at once
    burst_s: float = 0.0  # what each Mbit waits for other things than the air
    spill: float = 1.0  # how a UE likes a neighbour on a band that sleeps, beside its own cell on that band

    @property
    def is_pooled(self) -> bool:
        """As in the paper: all UEs aggregate, but for those that only one band reaches."""
        return self.aggregating >= 0.85


@dataclass(frozen=True, eq=False)
class Sectors:
    """A sector is one of `network.cells`, and a cell one of its carriers."""

    network: Network
    sector: Ints  # [cell] rising
    carrier: Ints  # [cell]
    cells: Table  # of CELL
    links: Table  # of LINK, cell by cell
    first_link: Ints  # [cell + 1]
    behaviour: Behaviour

    @cached_property
    def first_cell(self) -> Ints:
        """[sector + 1]"""
        return np.searchsorted(self.sector, np.arange(len(self.network.cells) + 1))

    def of(self, sector: int) -> slice:
        return slice(self.first_cell[sector], self.first_cell[sector + 1])

    @cached_property
    def team(self) -> Ints:
        """[cell]"""
        return self.network.team_of_cell[self.sector]

    @cached_property
    def link_from(self) -> Ints:
        """[link]"""
        return np.repeat(np.arange(len(self.cells)), np.diff(self.first_link))

    @cached_property
    def bit(self) -> Ints:
        """[cell] its bit in its sector's state."""
        return 1 << (np.arange(len(self.cells)) - self.first_cell[self.sector])

    def with_cells(self, **fields: Floats | float) -> "Sectors":
        cells = self.cells.copy()
        for name, values in fields.items():
            cells[name] = values
        return replace(self, cells=cells)

    def pick(self, values: NDArray[Any]) -> NDArray[Any]:
        """[cell, ...] from the network's [sector, carrier, ...]."""
        return np.ascontiguousarray(values[self.sector, self.carrier])

    def place(self, values: NDArray[Any]) -> NDArray[Any]:
        """The network's [sector, carrier, ...] from [cell, ...], with zeros where there is no cell."""
        placed = np.zeros((*self.network.has_carrier.shape, *values.shape[1:]), values.dtype)
        placed[self.sector, self.carrier] = values
        return placed

    def by_sector(self, values: NDArray[Any]) -> Floats:
        """[sector, ...] the sum of [cell, ...]."""
        return summed_by(self.sector, values, len(self.network.cells))

    def by_team(self, values: NDArray[Any]) -> Floats:
        return summed_by(self.team, values, len(self.network.teams))

    def any_in_sector(self, marks: Bools) -> Bools:
        """[cell, ...] whether any cell of its sector is marked."""
        return np.asarray(self.by_sector(marks) > 0)[self.sector]


def summed_by(group: Ints, values: NDArray[Any], groups: int) -> Floats:
    """[group, ...] from [member, ...]. A NaN spoils only its own group."""
    from scipy.sparse import csr_array

    members = np.arange(len(group))
    return np.asarray(csr_array((np.ones(len(group)), (group, members)), (groups, len(group))) @ values)
