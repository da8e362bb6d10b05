"""One sector in one period, compiled: where its traffic goes, and the load, speed and watts that follow.

With `work` the traffic weighted by its cost, and `a` the share of UEs that aggregate:

    rate     = capacity * log(1 + sinr now) / log(1 + usual sinr)
    alone    = overhead + (1 - a) work / rate
    load     = alone + shared * free(alone) * a * the sector's work / sum of shared * rate * free(alone)
    air time = (1 - a) / (rate * free(load)) + a / sum of shared * rate * free(load)    for each Mbit of work
"""

from typing import Any, TypeVar

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.inventory import IDLE_ACTIVITY
from controller.model.kernel import kernel
from controller.sector_model.sectors import USUAL_OUTPUT, Behaviour, Table, record

_Value = TypeVar("_Value", float, Floats)

# Real speed is 1 - load up to 70% load, about 1.3 times that at 85%, and twice that at 95%.
SATURATION = 0.016
_MOST_MOVED = 0.7  # of a cell's work, by a lower power
_MOST_CROWDED = 0.8  # of a neighbour's free capacity

# [period, cell of the sector] its traffic, and all that its neighbours mean to it.
NEAR = record(
    np.float64,
    *("mbps", "counted_work", "load_residual", "time_residual"),
    "interference",  # over the usual
    "output_price",  # of its own interference
    "guests_mbps",  # from neighbours that sleep, or are lower
    "guests_work",
    "guests_price",  # these two stand for wherever they go if it sleeps
    "guests_s",
    "unheard",  # the share of its UEs that could use no awake neighbour
    "weight",  # of those neighbours. The next four are for what it leaves to them
    "away_s",
    "away_price",
    "away_crowding",
    "away_mbps",  # as it stands
    "neighbours_db",
    # These go with its level while it is awake:
    "level",
    "level_db",
    "rate_mbps",
    "border",
)


def free_share(load: _Value) -> _Value:
    """UEs give up or slow down before a cell is full, so this never reaches 0."""
    free: _Value = (1 - load + np.sqrt((1 - load) ** 2 + SATURATION)) / 2
    return free


def rate_ratio(sinr: _Value, noise_share: _Value, level: _Value, interference: _Value) -> _Value:
    """A cell's rate, over that at full power and the usual interference."""
    ratio: _Value = np.log1p(sinr * level / (noise_share + (1 - noise_share) * interference)) / np.log1p(sinr)
    return ratio


_free_share = kernel(free_share)
_rate_ratio = kernel(rate_ratio)


@kernel
def surroundings(first: int, last: int, links: Table, first_link: Ints, traffic: Table, air: Table) -> Table:
    """Those of the cells from `first` to before `last`. `set_level` completes them."""
    near = np.zeros((air.shape[1], last - first), NEAR)
    for cell in range(first, last):
        k = cell - first
        for t in range(len(near)):
            near[t, k].unheard = 1.0
            near[t, k].interference = first_link[cell] == first_link[cell + 1]
        for link in links[first_link[cell] : first_link[cell + 1]]:
            back = links[link.back]
            for t in range(len(near)):
                border_mbps = traffic[cell, t].mbps + traffic[link.other, t].mbps + 1e-3
                _meet(near[t, k], air[cell, t].level == 0, link, back, air[link.other, t], border_mbps)
        for t in range(len(near)):
            here, own, now = near[t, k], traffic[cell, t], air[cell, t]
            here.mbps, here.counted_work = own.mbps, own.counted_work
            here.load_residual, here.time_residual = own.load_residual, own.time_residual
            here.away_mbps, here.guests_price, here.guests_s = now.leaving_mbps, now.work_price, now.air_s
            weight = max(here.weight, 1e-9)
            here.away_crowding /= weight * max(here.away_s, 1e-12)
            here.away_s /= weight
            here.away_price /= weight
            here.neighbours_db /= weight
    return near


@kernel
def _meet(here: Any, is_asleep: bool, link: Any, back: Any, other: Any, border_mbps: float) -> None:
    """More UEs are near the border with a busy cell, so a link weighs as much as its two cells carry."""
    output = other.level * (IDLE_ACTIVITY + (1 - IDLE_ACTIVITY) * min(other.load, 1.0))
    here.interference += link.interference * output / USUAL_OUTPUT
    here.output_price += back.interference * other.interference_price / USUAL_OUTPUT
    if other.leaving_mbps > 0:
        weight = back.weight * border_mbps
        share = weight / max(other.leaving_weight + is_asleep * weight, weight, 1e-9)
        here.guests_mbps += other.leaving_mbps * share
        here.guests_work += other.leaving_mbps * share * back.cost
    if other.level > 0:
        work = link.weight * border_mbps * link.cost
        here.unheard *= 1 - link.hears
        here.weight += link.weight * border_mbps
        here.neighbours_db += link.weight * border_mbps * other.level_db
        here.away_s += work * other.air_s
        here.away_price += work * other.work_price
        here.away_crowding += work * other.air_s * work * other.crowding


@kernel
def set_level(cells: Table, near: Table, k: int, levels: Floats) -> None:
    """`levels` [period] are those of the sector's cell `k`."""
    cell = cells[k]
    for t in range(len(near)):
        here = near[t, k]
        here.level = max(levels[t], 1e-3)
        here.level_db = 10 * np.log10(here.level)
        here.rate_mbps = cell.capacity_mbps * _rate_ratio(
            cell.sinr, cell.noise_share, here.level, here.interference
        )
        below_db = max(here.neighbours_db - here.level_db, 0.0) * (here.weight > 0)
        here.border = min(cell.border_per_db * below_db, _MOST_MOVED)


@kernel
def serve(cells: Table, near: Table, asleep: int, behaviour: Behaviour, out: Table) -> float:
    """`near` is one period's, and `out` gets each cell's AIR. Returns what that costs the neighbours."""
    for k in range(len(cells)):
        out[k].level = 0.0 if asleep >> k & 1 else near[k].level
        out[k].level_db = near[k].level_db
    _move_traffic(cells, near, behaviour, out)
    _carry(cells, near, behaviour, out)
    cost_w = 0.0
    for k in range(len(cells)):
        cell, here, now = cells[k], near[k], out[k]
        more_mbps = now.leaving_mbps - here.away_mbps
        crowded = 1 / (1 - min(more_mbps * here.away_crowding, _MOST_CROWDED))
        now.own_active += now.leaving_mbps * (here.away_s * crowded + behaviour.burst_s)
        now.leaving_weight = here.weight
        cost_w += here.away_price * more_mbps * crowded
        if now.level > 0:
            output = now.level * (IDLE_ACTIVITY + (1 - IDLE_ACTIVITY) * min(now.load, 1.0))
            now.watts = cell.idle_w + cell.slope_w * output
            cost_w += here.output_price * output
        else:
            now.watts = cell.asleep_w + cell.radio_w * (cell.mates & ~asleep != 0)
            now.air_s, now.work_price = here.guests_s, here.guests_price
            cost_w += here.guests_price * here.guests_work
    return cost_w


@kernel
def _move_traffic(cells: Table, near: Table, behaviour: Behaviour, out: Table) -> None:
    """A sleeper's traffic goes to its sector's awake cells, and to the awake neighbours on its band.

    A lower power leaves the cell's edge to the coverage cell, and its borders to the neighbours.
    """
    homeless_mbps = staying = leaving = covering = pushed_mbps = 0.0
    for k in range(len(cells)):
        cell, here, now = cells[k], near[k], out[k]
        if now.level > 0:
            staying += cell.share
            covering += cell.share * cell.is_coverage
            pushed = here.mbps * min(-here.level_db * cell.pushed_per_db, 1 - _MOST_MOVED)
            pushed_mbps += pushed
            now.leaving_mbps = here.mbps * here.border
            now.mbps = here.mbps - pushed - now.leaving_mbps
            gone = pushed * cell.pushed_cost + now.leaving_mbps * cell.border_cost
            now.work = here.mbps - min(gone, _MOST_MOVED * here.mbps)
        else:
            homeless_mbps += here.mbps
            now.leaving_mbps = behaviour.spill * cell.share * (1 - here.unheard)  # for now, only its pull
            leaving += now.leaving_mbps
            now.mbps = now.work = 0.0
    leaves = homeless_mbps / max(staying + leaving, 1e-9)
    for k in range(len(cells)):
        cell, here, now = cells[k], near[k], out[k]
        if now.level > 0:
            moved = (homeless_mbps - leaves * leaving) * cell.share / staying
            covers = cell.share * cell.is_coverage / max(covering, 1e-9)
            now.mbps += moved + covers * pushed_mbps + here.guests_mbps
            taken = moved * cell.moved_cost + covers * pushed_mbps * cell.pushed_cost + here.guests_work
            now.work += taken * cell.learnt_cost
        else:
            now.leaving_mbps *= leaves


@kernel
def _carry(cells: Table, near: Table, behaviour: Behaviour, out: Table) -> None:
    aggregating = behaviour.aggregating
    work = room_mbps = shared_mbps = 0.0
    for k in range(len(cells)):
        now = out[k]
        now.load = now.active = now.own_active = 0.0
        if now.level > 0:
            now.load = cells[k].overhead + (1 - aggregating) * now.work / near[k].rate_mbps
            work += now.work
            room_mbps += cells[k].shared * near[k].rate_mbps * _free_share(now.load)
    for k in range(len(cells)):
        here, now = near[k], out[k]
        if now.level > 0:
            residual = here.load_residual * min(now.work / max(here.counted_work, 1e-9), 1.0)
            aggregated = cells[k].shared * _free_share(now.load) * aggregating * work / room_mbps
            now.load = max(now.load + aggregated + residual, 0.0)
            shared_mbps += cells[k].shared * here.rate_mbps * _free_share(now.load)
    for k in range(len(cells)):
        cell, here, now = cells[k], near[k], out[k]
        if now.level > 0:
            free = _free_share(now.load)
            now.air_s = cell.throughput_bias * (
                (1 - aggregating) / (here.rate_mbps * free) + aggregating / shared_mbps
            )
            now.crowding = 1 / (here.rate_mbps * (2 * free + now.load - 1))
            burst_s = cell.throughput_bias * behaviour.burst_s
            now.active = now.work * now.air_s + now.mbps * burst_s
            guests = here.guests_work * cell.learnt_cost * now.air_s + here.guests_mbps * burst_s
            anchor = 1 + here.time_residual * min(here.counted_work / max(now.work, 1e-9), 1.0)
            now.own_active = (now.active - guests) * anchor
            now.active *= anchor
