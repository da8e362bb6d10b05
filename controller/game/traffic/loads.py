"""The model of `controller.model.traffic`, compiled, and solved only as far as a change makes itself felt.

A trial move reattaches the tiles that hear a moved cell. `share` then finds the active UEs at the rates as
they stand, and `propagate` passes each changed load on as interference. Changes below a tolerance are left to
build up, so the work stays near the team. Powers are in units of the noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Bools, Floats, Ints
from controller.model.inventory import IDLE_ACTIVITY
from controller.model.kernel import kernel

_ACTIVE_TOLERANCE = 1e-3
_ACTIVITY_TOLERANCE = 6e-3
_INTERFERENCE_TOLERANCE = 4e-3
_MOST_SHARINGS = 200
MOST_PASSES = 40


class Region(NamedTuple):
    """The tiles that a team weighs. Cells are numbered with its own first."""

    cells: Ints  # their places in the network; a tie goes to the lowest
    # The links of carrier c of a cell lie from first[cell, c] to first[cell, c + 1].
    first: Ints
    listener: NDArray[np.uint32]  # [link] a tile
    snr: NDArray[np.float32]  # [link] at level 1
    faint: Floats  # [carrier, tile] the SNR of the cells that have no links, together at full power
    usable_mhz: Floats  # [cell, carrier]
    bias: Floats  # [cell, carrier] turns SNR into the watts by which UEs choose a cell
    element_noise_w: Floats  # [carrier] in one resource element; turns SNR into RSRP
    planned: Ints  # [tile] the only cell that may serve it, or -1 for any
    ues: Floats  # [tile]
    demand_mbps: Floats  # [tile]
    one_cell: bool
    saturated: bool
    efficiency: float
    max_bits_per_hz: float
    min_sinr: float


class State(NamedTuple):
    levels: Floats  # [cell, carrier]
    cell_active: Floats  # [cell, carrier]
    sent: Floats  # [cell, carrier] level times activity, as counted in `interference`
    server: NDArray[np.uint16]  # [carrier, tile] any cell where `link` is 0
    link: NDArray[np.float32]  # [carrier, tile] the server's SNR at level 1; 0 if it does not reach
    interference: Floats  # [carrier, tile] with the noise
    rated: NDArray[np.float32]  # [carrier, tile] the interference from which `rate_mbps` was worked out
    rate_mbps: NDArray[np.float32]  # [carrier, tile]
    best_sinr: Floats  # [tile] with every cell transmitting in full
    rsrp_w: Floats  # [tile] from its server, on the carrier where that is strongest
    rivalry: Floats  # [tile] how strongly the next cell draws it, as a share of its own cell's pull
    speed_mbps: Floats  # [tile]
    active: Floats  # [tile]
    stale: Bools  # [cell] its tiles' speeds are out of date


@kernel
def activity_of(cell_active: float, saturated: bool) -> float:
    return 1.0 if saturated else IDLE_ACTIVITY + (1 - IDLE_ACTIVITY) * cell_active / (1 + cell_active)


@kernel
def send(region: Region, state: State, cell: int, c: int) -> None:
    """Bring the interference that one carrier causes up to date."""
    sent = state.levels[cell, c] * activity_of(state.cell_active[cell, c], region.saturated)
    step = sent - state.sent[cell, c]
    state.sent[cell, c] = sent
    interference = state.interference[c]
    server = state.server[c]
    link = state.link[c]
    for i in range(region.first[cell, c], region.first[cell, c + 1]):
        tile = region.listener[np.uint64(i)]
        interference[tile] += step * region.snr[np.uint64(i)] * ((server[tile] != cell) | (link[tile] == 0))


@kernel
def propagate(region: Region, state: State) -> bool:
    """False once the loads have settled."""
    changed = False
    for cell in range(len(state.levels)):
        for c in range(state.levels.shape[1]):
            sent = state.levels[cell, c] * activity_of(state.cell_active[cell, c], region.saturated)
            if abs(sent - state.sent[cell, c]) > _ACTIVITY_TOLERANCE * sent:
                send(region, state, cell, c)
                changed = True
    return changed


@kernel
def share(region: Region, state: State) -> None:
    """Find the speeds and active UEs of every cell whose rates or UEs have changed."""
    scale = region.efficiency / math.log(2.0)
    for c in range(len(state.link)):
        interference = state.interference[c]
        rated = state.rated[c]
        link = state.link[c]
        server = state.server[c]
        for tile in range(len(link)):
            if (
                abs(interference[tile] - rated[tile]) > _INTERFERENCE_TOLERANCE * rated[tile]
                and link[tile] > 0
            ):
                cell = server[tile]
                rated[tile] = interference[tile]
                bits = scale * math.log(1.0 + state.levels[cell, c] * link[tile] / interference[tile])
                state.rate_mbps[c, tile] = min(bits, region.max_bits_per_hz) * region.usable_mhz[cell, c]
                state.stale[cell] = True

    carriers, count = state.link.shape
    server = state.server
    link = state.link
    rate_mbps = state.rate_mbps
    cell_active = state.cell_active
    stale = state.stale
    tiles = np.arange(count)
    everywhere = np.arange(count)
    before = cell_active.copy()
    for _ in range(_MOST_SHARINGS):
        kept = 0
        # Under one-cell no tile joins two cells, so a cell that has settled stays so.
        for tile in tiles[:count] if region.one_cell else everywhere:
            tiles[kept] = tile
            due = stale[server[0, tile]]
            for c in range(1, 1 if region.one_cell else carriers):
                due |= stale[server[c, tile]]
            kept += due
        count = kept
        if not count:
            return
        for tile in tiles[:count]:
            speed = 0.0
            for c in range(carriers):
                sharers = cell_active[server[c, tile], c]
                speed += rate_mbps[c, tile] / (max(sharers, 1.0) if region.saturated else 1.0 + sharers)
            active = region.ues[tile] * (speed > 0) / (1.0 + speed / region.demand_mbps[tile])
            for c in range(carriers):
                cell_active[server[c, tile], c] += (active - state.active[tile]) * (link[c, tile] > 0)
            state.speed_mbps[tile] = speed
            state.active[tile] = active
        stale.fill(False)
        for tile in tiles[:count]:
            for c in range(carriers):
                cell = server[c, tile]
                if abs(cell_active[cell, c] - before[cell, c]) > _ACTIVE_TOLERANCE * (
                    1.0 + cell_active[cell, c]
                ):
                    stale[cell] = True
                    before[cell, c] = cell_active[cell, c]


@kernel
def copied(state: State) -> State:
    return State(
        state.levels.copy(),
        state.cell_active.copy(),
        state.sent.copy(),
        state.server.copy(),
        state.link.copy(),
        state.interference.copy(),
        state.rated.copy(),
        state.rate_mbps.copy(),
        state.best_sinr.copy(),
        state.rsrp_w.copy(),
        state.rivalry.copy(),
        state.speed_mbps.copy(),
        state.active.copy(),
        state.stale.copy(),
    )


def settle(region: Region, state: State) -> None:
    """From a state whose interference is not yet counted."""
    propagate(region, state)
    for _ in range(MOST_PASSES):
        share(region, state)
        if not propagate(region, state):
            return
