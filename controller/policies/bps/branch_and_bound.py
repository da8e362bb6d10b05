"""The exact best reply, by branch and bound.

A node is a box: each cell has a lowest and a highest choice. A cell's tiles can only lose when its
team-mates rise, so the sum over cells of "my best level while the others are at their lowest" bounds
the box. That table of payoffs by cell and level also strikes out levels that cannot beat the
incumbent. The table is single precision, with slack; candidates are compared in double precision.
"""

import math

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Bools, Floats, Ints
from controller.model.kernel import kernel
from controller.policies.bps.problem import PAYOFF_STEP, Problem
from controller.policies.bps.simd import LANES, fill_payoffs

# Teams up to this size are searched to the end. Larger ones stop after BOUNDED_NODES with the best
# strategy so far. The larger budget only stops degenerate inputs from stalling a leader.
EXACT_TEAM_CELLS = 10
EXACT_NODES = 5_000_000
BOUNDED_NODES = 20_000


def best_reply(problem: Problem, incumbent: Floats) -> tuple[Floats, float, bool]:
    """The best levels, what they gain over `incumbent`, and whether they are proven best."""
    budget = EXACT_NODES if len(incumbent) <= EXACT_TEAM_CELLS else BOUNDED_NODES
    levels, gain, nodes = _search(*problem, incumbent, budget)
    return levels, gain, nodes < budget


def unserved(problem: Problem, levels: Floats) -> Bools:
    """[tile]"""
    return _sinr(problem.received, problem.background, problem.server, levels) <= problem.gamma_min


@kernel
def _sinr(received: Floats, background: Floats, server: Ints, levels: Floats) -> Floats:
    sinr = np.empty(len(server))
    for tile, serving in enumerate(server):
        interference = background[tile]
        for cell in range(len(levels)):
            if cell != serving:
                interference += levels[cell] * received[cell, tile]
        sinr[tile] = levels[serving] * received[serving, tile] / interference
    return sinr


@kernel
def _payoff(problem: Problem, levels: Floats) -> float:
    total = 0.0
    for tile, sinr in enumerate(_sinr(problem.received, problem.background, problem.server, levels)):
        total += problem.weight[tile] / (1.0 + math.exp(-problem.alpha * (sinr - problem.beta)))
        if sinr <= problem.gamma_min:
            total -= problem.penalty[tile]
    for cell in range(len(levels)):
        total -= problem.price[cell] * levels[cell]
    return total


@kernel
def _preferred(problem: Problem, levels: Floats, payoff: float, best: Floats, best_payoff: float) -> bool:
    """By payoff, then fewest watts, then the highest levels in order of preference."""
    ahead = np.rint(payoff / PAYOFF_STEP) - np.rint(best_payoff / PAYOFF_STEP)
    if ahead == 0:
        watts = best_watts = 0.0
        for cell in range(len(levels)):
            watts += levels[cell] * problem.max_power_w[cell]
            best_watts += best[cell] * problem.max_power_w[cell]
        ahead = np.rint(best_watts * 1e6) - np.rint(watts * 1e6)
    for cell in problem.preference:
        if ahead == 0:
            ahead = levels[cell] - best[cell]
    return bool(ahead > 0)


@kernel
def _single_precision(problem: Problem) -> NDArray[np.float32]:
    """[row, tile]: each cell's interference, then signal, background, weight, penalty and a spare row."""
    cells, tiles = problem.received.shape
    rows = np.zeros((cells + 5, (tiles + LANES - 1) // LANES * LANES), np.float32)  # whole vectors are faster
    for tile, server in enumerate(problem.server):
        for cell in range(cells):
            rows[cells if cell == server else cell, tile] = problem.received[cell, tile]
        rows[cells + 1, tile] = problem.background[tile]
        rows[cells + 2, tile] = problem.weight[tile]
        rows[cells + 3, tile] = problem.penalty[tile]
    return rows


@kernel
def _search(
    received: Floats,
    background: Floats,
    server: Ints,
    weight: Floats,
    penalty: Floats,
    price: Floats,
    levels: Floats,
    choices: Ints,
    max_power_w: Floats,
    preference: Ints,
    alpha: float,
    beta: float,
    gamma_min: float,
    incumbent: Floats,
    budget: int,
) -> tuple[Floats, float, int]:
    # The fields come one by one because numba takes arrays from Python far faster than a tuple.
    problem = Problem(
        received, background, server, weight, penalty, price, levels, choices, max_power_w, preference,
        alpha, beta, gamma_min,
    )  # fmt: skip
    cells, tiles = received.shape
    width = (levels.shape[1] + LANES - 1) // LANES * LANES
    cross = _single_precision(problem)
    signal = cross[-5]
    noise = cross[-4]
    weights = cross[-3]
    penalties = cross[-2]
    ratio = cross[-1]
    lanes = np.zeros((cells, width), np.float32)
    cost = np.zeros((cells, width))
    for cell in range(cells):
        for choice in range(choices[cell]):
            lanes[cell, choice] = levels[cell, choice]
            cost[cell, choice] = price[cell] * levels[cell, choice]
    ends = np.searchsorted(server, np.arange(cells + 1))
    deepest = choices.sum() + 1
    table = np.empty((deepest, cells, width))
    low = np.zeros((deepest, cells), np.int64)
    high = np.zeros((deepest, cells), np.int64)
    peak = np.empty(cells)
    peak_at = np.empty(cells, np.int64)
    harm = np.zeros(cells)
    slack = 1e-5 + 1e-6 * alpha * beta
    for tile in range(tiles):
        slack += 1e-5 * penalty[tile] + 1e-7 * weight[tile]
        if signal[tile] > 0:  # a cell that serves nobody stays at its lowest
            high[0, server[tile]] = choices[server[tile]] - 1
        for cell in range(cells):
            harm[cell] += weight[tile] * cross[cell, tile] / (cross[cell, tile] + background[tile])

    best = incumbent.copy()
    trial = incumbent.copy()
    first_payoff = best_payoff = _payoff(problem, best)
    # A box's table depends only on its lowest corner, and a cell's row only on the other cells' part of it.
    depth = 0
    nodes = 0
    stale = True
    risen = -1  # the cell that made it stale, if only one did
    while depth >= 0 and nodes < budget:
        top = np.uint64(depth)  # numba tests every signed index for being negative
        if stale:
            nodes = nodes + 1
            stale = False
            for tile in range(len(ratio)):
                ratio[tile] = noise[tile]
            for cell in range(cells):
                level = lanes[cell, np.uint64(low[top, cell])]
                for tile in range(len(ratio)):
                    ratio[tile] += level * cross[cell, tile]
            for tile in range(len(ratio)):
                ratio[tile] = signal[tile] / ratio[tile]
            for cell in range(cells):
                for at in range(cell * width, (cell + (cell != risen)) * width, LANES):
                    fill_payoffs(
                        table, lanes, cost, ratio, weights, penalties, depth * cells * width, at,
                        ends[cell], ends[cell + 1], alpha, beta, gamma_min * (1 - 1e-5),
                    )  # fmt: skip

        room = slack - best_payoff
        for cell in range(cells):
            most = -np.inf
            most_at = np.uint64(0)
            for place in range(np.uint64(low[top, cell]), np.uint64(high[top, cell] + 1)):
                if table[top, cell, place] > most:
                    most = table[top, cell, place]
                    most_at = np.uint64(place)
            peak[cell] = most
            peak_at[cell] = most_at
            room += most
        if room < 0:
            depth -= 1
            continue

        split = -1
        split_at = 0
        urgency = -np.inf
        for cell in range(cells):
            lo = low[top, cell]
            hi = high[top, cell]
            least = peak[cell] - room
            while hi > peak_at[cell] and table[top, cell, np.uint64(hi)] < least:
                hi -= 1
            while lo < peak_at[cell] and table[top, cell, np.uint64(lo)] < least:
                lo += 1
            if lo > low[top, cell]:
                risen = -1 if stale else cell
                stale = True
            low[top, cell] = lo
            high[top, cell] = hi
            # Split where the bound is most optimistic: a loud cell that wants to be above its lowest.
            rise = (levels[cell, peak_at[cell]] - levels[cell, lo]) / (levels[cell, lo] + 0.05)
            optimism = (harm[cell] + 1e-9) * rise
            if hi > lo and optimism > urgency:
                split = cell
                split_at = lo + max((peak_at[cell] - lo + 1) // 2, 1)
                urgency = optimism
        if stale:
            continue

        if urgency <= 0:  # the lowest corner attains the bound
            for cell in range(cells):
                trial[cell] = levels[cell, low[top, cell]]
            payoff = _payoff(problem, trial)
            if _preferred(problem, trial, payoff, best, best_payoff):
                best, trial, best_payoff = trial, best, payoff
            if split < 0:
                depth -= 1
                continue
        depth += 1
        for cell in range(cells):
            low[depth, cell] = low[top, cell]
            high[depth, cell] = high[top, cell]
        for lane in range(width):
            table[depth, split, lane] = table[top, split, lane]
        high[top, split] = split_at - 1
        low[depth, split] = split_at
        stale = True
        risen = split
    return best, max(best_payoff - first_payoff, 0.0), nodes
