"""One sector through all periods, compiled, while its neighbours stay as they were.

Its cost is the planner's objective, in watts: what it draws, a price for its users' waiting, a penalty where
its team misses its promise, and what it costs its neighbours at the prices that they have posted.
"""

from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.inventory import IDLE_ACTIVITY
from controller.model.kernel import kernel
from controller.model.promise import KEPT_SHARE
from controller.model.shutdown import ShutdownRules
from controller.model.shutdown_machine import after_sleep, after_wake, at_time, open_windows
from controller.sector_model.physics import serve
from controller.sector_model.sectors import AIR, Behaviour, Table

_PENALTY_W = 4000.0  # times the square of the share by which a team waits too long


class Objective(NamedTuple):
    """Arrays are [period], and of the sector's team."""

    waiting_price_w: float  # for each active UE
    wake_price_w: float  # for one period
    caution: float  # how many times as much waiting as modelled a change may add
    full_power_active: Floats
    most_active: Floats  # that keeps the promise
    others_active: Floats  # of its other sectors


class Sector(NamedTuple):
    cells: Table
    near: Table
    behaviour: Behaviour
    objective: Objective
    minute: Ints  # [period] of the local day
    steps: int  # how often the shutdown feature acts in one period


@kernel
def _strain(objective: Objective, t: int, own_active: float) -> float:
    """The modelled speed must reach the promise, and the feared one must still count as keeping it."""
    modelled = own_active + objective.others_active[t]
    feared = modelled + (objective.caution - 1) * (modelled - objective.full_power_active[t])
    return float(max(max(modelled, KEPT_SHARE * feared) / objective.most_active[t] - 1, 0.0))


@kernel
def _weigh(sector: Sector, t: int, asleep: int, out: Table, row: Floats) -> None:
    """`row` gets each cell's load, then the sector's, the coverage cell's, and the cost."""
    cells, near = sector.cells, sector.near[t]
    cost_w = serve(cells, near, asleep, sector.behaviour, out)
    own_active = waiting = used_mhz = awake_mhz = coverage_load = 0.0
    for k in range(len(cells)):
        row[k] = min(out[k].load, 1.0)
        used_mhz += row[k] * cells[k].mhz
        awake_mhz += cells[k].mhz * (out[k].level > 0)
        coverage_load = max(coverage_load, row[k] * cells[k].is_coverage)
        own_active += out[k].own_active
        waiting += out[k].own_active + near[k].guests_work * out[k].air_s
        cost_w += out[k].watts
    strain = _strain(sector.objective, t, own_active)
    row[-3] = used_mhz / max(awake_mhz, 1e-9)
    row[-2] = coverage_load
    row[-1] = cost_w + sector.objective.waiting_price_w * waiting + _PENALTY_W * strain * min(strain, 1.0)


@kernel
def play(sector: Sector, options: ShutdownRules, rows: Floats, asleep: Ints) -> Floats:
    """[option, hour of the day] the cost under each of `options` [option, cell].

    `rows` [state, period] keeps what `_weigh` has found, and has a cost of NaN elsewhere. `asleep` [period]
    gets the last option's states.
    """
    out = np.zeros(len(sector.cells), AIR)
    minute, steps, wake_price_w = sector.minute, sector.steps, sector.objective.wake_price_w
    costs_w = np.zeros((len(options), 24))
    for option in range(len(options)):
        rules = options[option]
        state = 0
        for t in range(len(minute)):
            may_sleep = open_windows(rules, minute[t])
            before = state & may_sleep
            state = at_time(rules, state, may_sleep)
            for _ in range(steps):
                while True:
                    if np.isnan(rows[state, t, -1]):
                        _weigh(sector, t, state, out, rows[state, t])
                    asleep[t] = state
                    state = after_wake(rules, state, rows[state, t, -3], rows[state, t, -2])
                    if state == asleep[t]:
                        break
                    costs_w[option, minute[t] // 60] += wake_price_w
                if before & ~state == 0:
                    row = rows[state, t]
                    state = after_sleep(rules, state, may_sleep, row, row[-3], row[-2])
                if state == before:
                    break
                before = state
            costs_w[option, minute[t] // 60] += rows[asleep[t], t, -1]
    return costs_w


@kernel
def put_on_air(sector: Sector, asleep: Ints, air: Table) -> None:
    """Write the sector's AIR [cell, period], with the prices that its neighbours are to pay."""
    cells, objective = sector.cells, sector.objective
    out = np.zeros(len(cells), AIR)
    for t in range(len(asleep)):
        near = sector.near[t]
        serve(cells, near, asleep[t], sector.behaviour, out)
        own_active = 0.0
        for k in range(len(cells)):
            own_active += out[k].own_active
        strain = min(_strain(objective, t, own_active), 1.0)
        price_w = (
            objective.waiting_price_w + 2 * _PENALTY_W * strain * objective.caution / objective.most_active[t]
        )
        for k in range(len(cells)):
            cell, here, now = cells[k], near[k], out[k]
            now.interference_price = 0.0
            if now.level > 0:
                waiting_w = price_w * now.work * now.air_s
                output = now.level * (1 - IDLE_ACTIVITY) * (now.load < 1) / here.rate_mbps
                work_price = waiting_w * now.crowding + (cell.slope_w + here.output_price) * output
                now.work_price = work_price * cell.learnt_cost
                noise = cell.noise_share + (1 - cell.noise_share) * here.interference
                sinr = cell.sinr * now.level / noise
                slowing = sinr / ((1 + sinr) * np.log1p(sinr)) * (1 - cell.noise_share) / noise
                now.interference_price = slowing * (waiting_w + work_price * now.work)
            air[k, t] = now
