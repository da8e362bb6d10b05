"""What a trial of a team's levels gains, compiled. `objective.py` is the same sum written plainly.

A move changes SINR and serving cell only on the tiles that hear a moved cell, and throughput also on
those of any cell whose load then changes. A trial visits no others.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Floats, Ints
from controller.model.figures import FLOOR_MBPS
from controller.model.kernel import kernel
from controller.policies.cooperative.weighed_tiles import (
    Places,
    Records,
    Surroundings,
    WeighedTiles,
    choose_cells,
)

# A tile's cover on a carrier is 1 if it has its margin, plus this if it is served. So one sum counts both.
_SERVED = 256
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(2 / power for power in range(19, 0, -2))


class TrialState(NamedTuple):
    """The team's present levels, served. The last row of the first four is a trial's, by listener."""

    server: Places  # [carrier, tile]
    rate: Floats  # [carrier, tile]
    cover: NDArray[np.int16]  # [carrier, tile]
    load: Floats  # [carrier, cell]
    share: Floats  # [carrier, cell] of its rate, that each UE gets
    first: Places  # [carrier, cell] starts a chain of the tiles with UEs that it serves
    following: Places  # [carrier, tile] the next in the chain; the number of tiles ends it
    mbps: Floats  # [tile] over all carriers
    total_cover: NDArray[np.int16]  # [2, tile] now, and in a trial
    change_mbps: Floats  # [tile] 0 between trials
    changed: Places  # the tiles of a trial, some more than once
    scratch: Floats  # [2, tile]


@kernel
def new_state(carriers: int, tiles: int, cells: int) -> TrialState:
    by_tile = (carriers + 1, tiles)
    by_cell = (carriers + 1, cells)
    return TrialState(
        np.empty(by_tile, np.uint32), np.empty(by_tile), np.empty(by_tile, np.int16), np.empty(by_cell),
        np.empty(by_cell), np.empty(by_cell, np.uint32), np.empty(by_tile, np.uint32), np.empty(tiles),
        np.empty((2, tiles), np.int16), np.zeros(tiles), np.empty(2 * carriers * tiles, np.uint32),
        np.empty((2, tiles + 1)),
    )  # fmt: skip


@kernel
def take_logs(values: Floats) -> None:
    """Natural logarithms of positive numbers, in place. Unlike `math.log`, this vectorises."""
    for i in range(len(values)):
        bits = np.float64(values[i]).view(np.int64)
        twos = (bits - _ROOT_HALF_BITS) >> 52
        near_one = np.int64(bits - (twos << 52)).view(np.float64)
        y = (near_one - 1.0) / (near_one + 1.0)
        series = 0.0
        for term in _ATANH_SERIES:
            series = series * (y * y) + term
        values[i] = np.int32(twos) * math.log(2.0) + y * series


@kernel
def _serve(
    region: WeighedTiles,
    scene: Surroundings,
    tiles: Records,
    state: TrialState,
    own: Floats,
    c: int,
    which: Places,
    row: int,
) -> None:
    """Serve the tiles `which` on carrier `c` with the team at `own`, into a row of the state."""
    server = state.server[row]
    rate = state.rate[row]
    cover = state.cover[row]
    rival = scene.rival[c]
    rival_signal = scene.rival_signal[c]
    background = scene.background[c]
    received = scene.own[c]
    usable_mhz = region.usable_mhz[c]
    cells = region.cells
    bias = region.bias
    logs = state.scratch[0, : len(which)]
    scale = region.efficiency / math.log(2.0)
    for i in range(len(which)):
        tile = which[i]
        cell = rival[tile]
        planned = tiles[tile]["planned"]
        total = background[tile]
        signal = rival_signal[tile] if planned < 0 or planned == cells[cell] else 0.0
        strongest = signal * bias[cell]
        for mine in range(len(own)):
            power = own[mine, c] * received[tile, mine]
            total += power
            if power * bias[mine] > strongest and (planned < 0 or planned == cells[mine]):
                cell = np.uint32(mine)
                signal = power
                strongest = power * bias[mine]
        sinr = signal / (total - signal)
        served = sinr > region.min_sinr
        server[i] = cell
        rate[i] = usable_mhz[cell] * served
        logs[i] = 1.0 + sinr
        cover[i] = (sinr >= tiles[tile]["wanted_sinr"]) + _SERVED * served
    take_logs(logs)
    for i in range(len(which)):
        rate[i] *= min(scale * logs[i], region.max_bits_per_hz)


@kernel
def settle(
    region: WeighedTiles, scene: Surroundings, tiles: Records, state: TrialState, own: Floats, movers: Ints
) -> None:
    """Make `own` the present levels. `movers` are as for `service_gain`."""
    everywhere = np.arange(len(tiles), dtype=np.uint32)
    mbps = state.mbps
    total_cover = state.total_cover[0]
    if region.one_cell:
        choose_cells(region, scene, tiles, own, everywhere)
    mbps[:] = 0.0
    total_cover[:] = 0
    for c in range(own.shape[1]):
        server = state.server[c]
        rate = state.rate[c]
        cover = state.cover[c]
        share = state.share[c]
        if movers[c] >= 0:
            _serve(region, scene, tiles, state, own, c, everywhere, c)
            load = state.load[c]
            first = state.first[c]
            following = state.following[c]
            load[:] = 0.0
            first[:] = len(tiles)
            for tile in range(len(tiles)):
                cell = server[tile]
                ues = tiles[tile]["ues"] * (rate[tile] > 0)
                load[cell] += ues
                following[tile] = first[cell]
                first[cell] = np.uint32(tile) if ues > 0 else first[cell]
            for cell in range(len(load)):
                share[cell] = 1.0 / max(load[cell], 1.0)
        for tile in range(len(tiles)):
            mbps[tile] += rate[tile] * share[server[tile]]
            total_cover[tile] += cover[tile]


@kernel
def service_gain(
    region: WeighedTiles, scene: Surroundings, tiles: Records, state: TrialState, own: Floats, movers: Ints
) -> tuple[float, float]:
    """What the levels `own` gain in coverage, and in throughput.

    `movers` has, for each carrier, the one cell that moves on it, `len(own)` for several, or -1 for none.
    """
    server = state.server[-1]
    rate = state.rate[-1]
    cover = state.cover[-1]
    load = state.load[-1]
    share = state.share[-1]
    total_cover = state.total_cover[1]
    change_mbps = state.change_mbps
    changed = state.changed
    count = 0
    thin = 0
    uncovered = 0
    for tile in range(len(tiles)):
        total_cover[tile] = state.total_cover[0, tile]
    for c, mover in enumerate(movers):
        if mover < 0:
            continue
        heard_on = 0 if region.one_cell else c
        which = scene.listeners[heard_on, mover, : scene.listener_count[heard_on, mover]]
        if region.one_cell and c == 0:
            choose_cells(region, scene, tiles, own, which)
        _serve(region, scene, tiles, state, own, c, which, len(state.server) - 1)
        old_server = state.server[c]
        old_rate = state.rate[c]
        old_cover = state.cover[c]
        for cell in range(len(load)):
            load[cell] = state.load[c, cell]
        for i in range(len(which)):
            tile = which[i]
            if server[i] != old_server[tile] or cover[i] != old_cover[tile]:
                load[old_server[tile]] -= tiles[tile]["ues"] * (old_rate[tile] > 0)
                load[server[i]] += tiles[tile]["ues"] * (rate[i] > 0)
                before = total_cover[tile]
                total_cover[tile] = after = before + cover[i] - old_cover[tile]
                thin += int(after % _SERVED == 0) - int(before % _SERVED == 0)
                uncovered += int(after == 0) - int(before == 0)
        for cell in range(len(load)):
            share[cell] = 1.0 / max(load[cell], 1.0)
        # First as if every tile kept its cell and rate, and then for the listeners' new ones.
        for cell in range(len(load)):
            step = share[cell] - state.share[c, cell]
            member = state.first[c, cell]
            while step and member < len(tiles):
                change_mbps[member] += old_rate[member] * step
                changed[np.uint64(count)] = member
                member = state.following[c, member]
                count = count + 1
        for i in range(len(which)):
            tile = changed[np.uint64(count)] = which[i]
            change_mbps[tile] += rate[i] * share[server[i]] - old_rate[tile] * share[old_server[tile]]
            count += 1
    lost = region.thin_cost * thin + region.uncovered_cost * uncovered
    return -lost, _log_gain(tiles, state, changed[:count])


@kernel
def _log_gain(tiles: Records, state: TrialState, changed: Places) -> float:
    """The sum of ues * log(throughput after / before)."""
    ratio = state.scratch[0]
    ues = state.scratch[1]
    change_mbps = state.change_mbps
    count = np.uint64(0)
    for tile in changed:
        old = state.mbps[tile]
        change = change_mbps[tile]
        ratio[count] = max(old + change, FLOOR_MBPS) / max(old, FLOOR_MBPS)
        ues[count] = tiles[tile]["ues"]
        count += np.uint64((change != 0) & (tiles[tile]["ues"] > 0))
        change_mbps[tile] = 0.0
    take_logs(ratio[:count])
    gain = 0.0
    for i in range(count):
        gain += ues[i] * ratio[i]
    return gain
