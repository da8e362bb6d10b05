"""The tiles that a cooperative team weighs, and the part that other teams play on them in one turn."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from controller.game.traffic.attach import beats
from controller.model.arrays import Floats, Ints
from controller.model.inventory import Attachment
from controller.model.kernel import kernel
from controller.model.radio_map import RadioMap
from controller.policies.cooperative import CooperativeRules
from controller.policies.cooperative.objective import wanted_sinr

# Unsigned, because numba tests every signed index for being negative.
Places = NDArray[np.uint32]
Records = NDArray[Any]

# `planned` is the only cell that may serve the tile, or -1. Cells are numbered as in the network.
TILE = np.dtype([("ues", np.float64), ("wanted_sinr", np.float64), ("planned", np.int64)])
LINK = np.dtype([("cell", np.uint32), ("snr", np.float32)])


class Part(NamedTuple):
    """One team's tiles. Its neighbours' solvers share this one copy, and join theirs only for a turn."""

    cells: Ints  # those heard
    tiles: bytes  # [tile] TILE
    link_counts: bytes  # [tile, carrier] uint32
    links: bytes  # LINK, by tile and then by carrier


_PARTS: WeakKeyDictionary[RadioMap, dict[tuple[float, Attachment], Part]] = WeakKeyDictionary()


def part_of(radio: RadioMap, rules: CooperativeRules, attachment: Attachment) -> Part:
    known = _PARTS.setdefault(radio, {})
    key = (rules.coverage_margin_db, attachment)
    if (part := known.get(key)) is None:
        heard = radio.gain.swapaxes(0, 1) > 0
        tiles = np.empty(len(heard), TILE)
        links = np.empty(heard.sum(), LINK)
        tiles["ues"] = radio.ues
        tiles["wanted_sinr"] = wanted_sinr(radio, rules, attachment)
        tiles["planned"] = radio.planned if attachment.rule == "planned" else -1
        links["cell"] = radio.heard.swapaxes(0, 1)[heard]
        links["snr"] = radio.snr().swapaxes(0, 1)[heard]
        counts = heard.sum(axis=2, dtype=np.uint32)
        part = known[key] = Part(radio.cells_heard, tiles.tobytes(), counts.tobytes(), links.tobytes())
    return part


class WeighedTiles(NamedTuple):
    """Cells are numbered with the team's own first. Powers are over the noise."""

    cells: Ints  # [cell] its number in the network; under one-cell, a tie goes to the lowest
    bias: Floats  # [cell]
    noise_w: Floats  # [carrier]
    steady: Floats  # [tile, carrier] noise and the cells that have no links; no rows if there is only noise
    usable_mhz: Floats  # [carrier, cell]
    watt_cost: Floats  # [own cell, carrier, 2] objective lost by being awake, and by level 1
    one_cell: bool
    uncovered_cost: float
    thin_cost: float
    efficiency: float
    min_sinr: float
    max_bits_per_hz: float


class Surroundings(NamedTuple):
    """What does not change within a turn: the other teams' part, and who hears the team's cells."""

    background: Floats  # [carrier, tile] noise and other teams
    rival: Places  # [carrier, tile] the other teams' cell that would serve it, or 0 with no signal
    rival_signal: Floats  # [carrier, tile]
    choice: Ints  # [tile] under one-cell, the best of the other teams' cells, numbered as in the network
    choice_pull: Floats  # [tile]
    own: NDArray[np.float32]  # [carrier, tile, own cell] at level 1
    listeners: (
        Places  # [carrier, own cell and then the whole team, listener] tiles; one carrier under one-cell
    )
    listener_count: Ints


@kernel
def survey(
    region: WeighedTiles, tiles: Records, counts: Places, links: Records, levels: Floats
) -> Surroundings:
    cells = region.cells
    size = len(region.watt_cost)
    (tile_count, carriers) = counts.shape
    shape = (carriers, tile_count)
    span = cells.max() + 1
    background = np.empty(shape)
    rival = np.empty(shape, np.uint32)
    rival_signal = np.empty(shape)
    choice = np.full(tile_count, cells[0])
    choice_pull = np.zeros(tile_count)
    own = np.zeros((carriers, tile_count, size), np.float32)
    # By the network's numbers, and filled only for `cells`. The team's own are left out, as if off.
    place = np.empty(span, np.uint32)
    bias = np.empty(span)
    level = np.empty((carriers, span))
    for i, cell in enumerate(cells):
        place[cell] = i
        bias[cell] = region.bias[i]
        for c in range(carriers):
            level[c, cell] = levels[i, c] * (i >= size)
    end = np.uint64(0)
    for tile in range(tile_count):
        planned = tiles[tile]["planned"]
        if region.one_cell:
            start = end
            planned = cells[0]
            strongest = 0.0
            for c in range(carriers):
                for at in range(start, start + counts[tile, c]):
                    cell = links[at]["cell"]
                    pull = level[c, cell] * links[at]["snr"] * (bias[cell] * region.noise_w[c])
                    if beats(cell < planned, pull, strongest):
                        planned = cell
                        strongest = pull
                start += counts[tile, c]
            choice[tile] = planned
            choice_pull[tile] = strongest
        for c in range(carriers):
            start = end
            end = end + counts[tile, c]
            total = region.steady[tile, c] if len(region.steady) else 1.0
            strongest = 0.0
            best = end
            for at in range(start, end):
                sender = links[at]["cell"]
                signal = level[c, sender] * links[at]["snr"]
                total += signal
                pull = signal * bias[sender] if planned < 0 or planned == sender else 0.0
                best = at if pull > strongest else best
                strongest = pull if pull > strongest else strongest
                if place[sender] < size:
                    own[c, tile, place[sender]] = links[at]["snr"]
            background[c, tile] = total
            rival[c, tile] = 0
            rival_signal[c, tile] = 0.0
            if best < end:
                sender = links[best]["cell"]
                rival[c, tile] = place[sender]
                rival_signal[c, tile] = level[c, sender] * links[best]["snr"]
    listeners, listener_count = _listeners(own, region.one_cell)
    return Surroundings(background, rival, rival_signal, choice, choice_pull, own, listeners, listener_count)


@kernel
def _listeners(own: NDArray[np.float32], one_cell: bool) -> tuple[Places, Ints]:
    """Under one-cell, a tile changes its cell on every carrier at once, so it listens on all or none."""
    carriers, tiles, size = own.shape
    lists = 1 if one_cell else carriers
    hears = np.zeros((lists, size + 1, tiles), np.bool_)
    for c in range(carriers):
        for cell in range(size):
            one = hears[c % lists, cell]
            team = hears[c % lists, size]
            for tile in range(tiles):
                one[tile] |= own[c, tile, cell] > 0
                team[tile] |= own[c, tile, cell] > 0
    listeners = np.empty(hears.shape, np.uint32)
    counts = np.empty((lists, size + 1), np.int64)
    for c in range(lists):
        for cell in range(size + 1):
            count = np.uint64(0)
            for tile in range(tiles):
                listeners[c, cell, count] = tile
                count += np.uint64(hears[c, cell, tile])
            counts[c, cell] = count
    return listeners, counts


@kernel
def choose_cells(
    region: WeighedTiles, scene: Surroundings, tiles: Records, own: Floats, which: Places
) -> None:
    """Under one-cell, make the cell that each tile takes, with the team at `own`, its planned one."""
    for tile in which:
        best = scene.choice[tile]
        strongest = scene.choice_pull[tile]
        for cell in range(len(own)):
            for c in range(own.shape[1]):
                pull = own[cell, c] * scene.own[c, tile, cell] * (region.bias[cell] * region.noise_w[c])
                if beats(region.cells[cell] < best, pull, strongest):
                    best = region.cells[cell]
                    strongest = pull
        tiles[tile]["planned"] = best
