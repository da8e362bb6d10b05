"""The cooperative team's turn, compiled: try each move, keep those that raise the objective."""

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Floats, Ints
from controller.model.kernel import kernel
from controller.policies.cooperative.candidates import DOUBLE, DOWN, HALVE, KEEP, UP, WAKE
from controller.policies.cooperative.trial import new_state, service_gain, settle
from controller.policies.cooperative.weighed_tiles import Places, Records, WeighedTiles, survey


@kernel
def _resolve(move: NDArray[np.int8], choices: Floats, count: Ints, now: Ints, trial: Ints) -> bool:
    """Turn a move's instructions into places among the choices; true if any differs from `now`."""
    differs = False
    for cell in range(move.shape[0]):
        for c in range(move.shape[1]):
            code = move[cell, c]
            place = now[cell, c]
            lowest_on = min(place, 1 if choices[cell, c, 0] == 0 else 0)
            if code == WAKE:
                place += choices[cell, c, place] == 0
            elif code == UP:
                place += 1
            elif code == DOWN:
                place = max(place - 1, lowest_on)
            elif code == DOUBLE:
                place *= 2
            elif code == HALVE:
                place = max(place // 2, lowest_on)
            elif code != KEEP:
                place = code
            trial[cell, c] = min(place, count[cell, c] - 1)
            differs |= trial[cell, c] != now[cell, c]
    return differs


@kernel
def climb(
    region: WeighedTiles,
    tiles: Records,
    link_counts: Places,
    links: Records,
    levels: Floats,
    choices: Floats,
    count: Ints,
    start: Ints,
    moves: NDArray[np.int8],
    groups: Ints,
    min_gain: float,
) -> tuple[Ints, float]:
    """From places `start`, go round the groups until none gains `min_gain` for each level it changes."""
    size, carriers = start.shape
    scene = survey(region, tiles, link_counts, links, levels)
    state = new_state(carriers, len(tiles), len(levels))
    own = levels[:size].copy()
    now = start.copy()
    trial = start.copy()
    movers = np.full(carriers, size)
    settle(region, scene, tiles, state, own, movers)
    known = np.full(choices.shape, np.nan)  # the gains of moves of one level, which many groups repeat

    total = 0.0
    group = 0
    fruitless = 0
    while fruitless < len(groups) - 1:
        best = -1
        best_gain = 0.0
        best_surplus = 0.0
        for i in range(groups[group], groups[group + 1] + 1):
            keep = i == groups[group + 1]  # one more pass plays the best again, for good
            if (keep and best < 0) or not _resolve(moves[best if keep else i], choices, count, now, trial):
                continue
            gain = 0.0
            changes = 0
            last = (0, 0, 0)
            mover = -1
            for c in range(carriers):
                mover = mover if region.one_cell else -1
                for cell in range(size):
                    old = choices[cell, c, now[cell, c]]
                    new = choices[cell, c, trial[cell, c]]
                    own[cell, c] = new
                    if new != old:
                        changes = changes + 1
                        last = (cell, c, trial[cell, c])
                        mover = cell if mover in (-1, cell) else size
                        gain -= region.watt_cost[cell, c, 0] * (int(new > 0) - int(old > 0))
                        gain -= region.watt_cost[cell, c, 1] * (new - old)
                movers[c] = mover
            if region.one_cell:
                movers[:] = mover
            if keep:
                settle(region, scene, tiles, state, own, movers)
                now, trial, total, known[:] = trial, now, total + best_gain, np.nan
                continue
            if changes > 1 or np.isnan(known[last]):
                coverage, throughput = service_gain(region, scene, tiles, state, own, movers)
                gain = gain + coverage + throughput
                if changes == 1:
                    known[last] = gain
            else:
                gain = known[last]
            if gain - min_gain * changes > best_surplus:
                best = i
                best_gain = gain
                best_surplus = gain - min_gain * changes
        fruitless = 0 if best >= 0 else fruitless + 1
        group = (group + 1) % (len(groups) - 1)
    return now, total
