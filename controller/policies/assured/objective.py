"""What an assured team's move is worth, compiled."""

from typing import NamedTuple

import numpy as np

from controller.game.traffic.attach import Scene, attach
from controller.game.traffic.loads import Region, State, activity_of, copied, propagate, send, share
from controller.game.traffic.neighbourhood import team_speeds
from controller.model.arrays import Bools, Floats, Ints
from controller.model.kernel import kernel

# In watts, so that coverage comes before speed, and speed before any saving.
_UNCOVERED_W = 1e12
_THIN_W = 1e10
_BREACH_W = 1e8
_CLEAR_RIVALRY = 10**-0.15  # a cell that leads by 1.5 dB keeps its tile, whatever the error in learnt gains
_NOISE = 3e-3  # a change in speed that may be only the tolerances of the solution


class Objective(NamedTuple):
    """What a move is judged by."""

    team: Ints  # [tile]
    promise_mbps: Floats  # [team]
    aim_mbps: Floats  # [team] a little above
    wanted_sinr: Floats  # [tile]
    wanted_rsrp_w: Floats  # [tile]
    tie_w: Floats  # [tile] the cost of its hearing two cells alike
    wake_w: Floats  # [cell, carrier]
    radio_w: Floats  # [cell, carrier] more, while any of its `mates` is awake
    mates: Bools  # [cell, carrier, carrier] on one radio
    slope_w: Floats  # [cell, carrier] at level 1 and full activity
    shortfall_w: float  # the cost of a team with none of the speed that it aims at
    slack_w: float  # what endless speed is worth to a team just at its aim
    min_saving_w: float  # for each level changed


def thin_tiles(objective: Objective, state: State) -> Bools:
    """[tile] short of the SINR or the RSRP that it is promised."""
    return (state.best_sinr < objective.wanted_sinr) | (state.rsrp_w < objective.wanted_rsrp_w)


@kernel
def coverage_w(objective: Objective, min_sinr: float, state: State, tiles: Ints) -> float:
    """A tile under its RSRP costs more the further it falls, so none is lowered for being lost already."""
    cost_w = 0.0
    for tile in tiles:
        if state.best_sinr[tile] < objective.wanted_sinr[tile]:
            cost_w += _THIN_W + _UNCOVERED_W * (state.best_sinr[tile] <= min_sinr)
        if state.rsrp_w[tile] < objective.wanted_rsrp_w[tile]:
            cost_w += _THIN_W * (2 - state.rsrp_w[tile] / objective.wanted_rsrp_w[tile])
    return cost_w


@kernel
def ties_w(objective: Objective, state: State, tiles: Ints) -> float:
    """No gain is known exactly, so a tile that hears two cells alike may take its UEs to the wrong one."""
    cost_w = 0.0
    for tile in tiles:
        cost_w += objective.tie_w[tile] * max(state.rivalry[tile] - _CLEAR_RIVALRY, 0.0)
    return cost_w / (1 - _CLEAR_RIVALRY)


@kernel
def drawn_w(objective: Objective, levels: Floats, cell_active: Floats, saturated: bool) -> float:
    """Beyond what the cells draw asleep."""
    total_w = 0.0
    for cell in range(len(levels)):
        for c in range(levels.shape[1]):
            if levels[cell, c] > 0:
                output = levels[cell, c] * activity_of(cell_active[cell, c], saturated)
                total_w += objective.wake_w[cell, c] + objective.slope_w[cell, c] * output
            if objective.radio_w[cell, c] and levels[cell][objective.mates[cell, c]].any():
                total_w += objective.radio_w[cell, c]
    return total_w


@kernel
def speed_gain_w(objective: Objective, before_mbps: Floats, after_mbps: Floats) -> tuple[float, bool]:
    """What the change in speeds is worth, and whether it breaks a promise while mending none."""
    gain_w = 0.0
    breaks = False
    mends = False
    for team in range(len(before_mbps)):
        before = before_mbps[team]
        after = after_mbps[team]
        aim = objective.aim_mbps[team]
        promise = objective.promise_mbps[team]
        if aim > 0:
            gain_w += objective.slack_w * (aim / max(before, aim) - aim / max(after, aim))
            breaks |= after < promise <= before
            if abs(after - before) > _NOISE * before:
                gain_w += objective.shortfall_w * (min(after, aim) - min(before, aim)) / aim
                mends |= before < min(after, promise)
    return gain_w, breaks and not mends


@kernel
def try_moves(
    region: Region, scene: Scene, objective: Objective, base: State, moves: Floats, passes: int
) -> tuple[Floats, State]:
    """What each of `moves` [move, own cell, carrier] gains beyond `min_saving_w`, and the last one's state.

    One pass leaves every cell's interference as its load was. A move is given up once it gains nothing.
    """
    teams = len(objective.aim_mbps)
    count = len(base.active)
    before_mbps = team_speeds(objective.team, teams, base.active, base.speed_mbps)
    before_w = drawn_w(objective, base.levels, base.cell_active, region.saturated)
    gains_w = np.empty(len(moves))
    state = base
    seen = np.zeros(count, np.int64)
    tiles = np.empty(count + 1, np.int64)
    for move in range(len(moves)):
        state = copied(base)
        found = 0
        fixed_w = before_w
        for cell in range(moves.shape[1]):
            for c in range(moves.shape[2]):
                if moves[move, cell, c] != base.levels[cell, c]:
                    state.levels[cell, c] = moves[move, cell, c]
                    fixed_w -= objective.min_saving_w
                    send(region, state, cell, c)
                    for tile in region.listener[region.first[cell, c] : region.first[cell, c + 1]]:
                        tiles[found] = tile
                        found += seen[tile] <= move
                        seen[tile] = move + 1
        attach(region, scene, state, tiles[:found])
        lost_w = coverage_w(objective, region.min_sinr, state, tiles[:found])
        lost_w -= coverage_w(objective, region.min_sinr, base, tiles[:found])
        gains_w[move] = -lost_w
        fixed_w += ties_w(objective, base, tiles[:found]) - ties_w(objective, state, tiles[:found])
        for done in range(passes if lost_w <= 0 else 0):
            share(region, state)
            after_mbps = team_speeds(objective.team, teams, state.active, state.speed_mbps)
            saved_w = fixed_w - drawn_w(objective, state.levels, state.cell_active, region.saturated)
            speed_w, breach = speed_gain_w(objective, before_mbps, after_mbps)
            gains_w[move] = saved_w - lost_w + speed_w - _BREACH_W * breach
            if gains_w[move] <= 0 or done + 1 == passes or not propagate(region, state):
                break
    return gains_w, state
