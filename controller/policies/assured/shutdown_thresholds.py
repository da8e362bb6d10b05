"""The load at which each carrier must wake, so that the promise holds as often as the operator asks.

A cell whose UEs ask for `a` Mb/s, on carriers that give a lone UE `r`, has about a / (r - a) active UEs.
Its speed is r (1 - load), so a carrier wakes at the load where that falls to the cell's aim. The aim is a
multiple of the promise: the least for which enough draws of the traffic keep the promise for the whole team.
"""

from typing import NamedTuple

import numpy as np

from controller.game.traffic.flow import Flow, FlowModel
from controller.model.arrays import Bools, Floats, Ints
from controller.model.energy import sleep_saving_w
from controller.model.service import USABLE_BANDWIDTH, bits_per_hz
from controller.model.standby import USUAL_WAKE, Standby, wake_levels
from controller.model.traffic import FAINT_ACTIVITY
from controller.policies.assured import Assured

_DRAWS = 200
_AIMS = np.append(np.inf, np.geomspace(2.5, 0.4, 20))
_LATEST_WAKE = 0.7  # a cell that is fuller slows too steeply for a wake to be in time
_RATE_ERROR = 0.2  # of a fitted cell on other carriers than it was counted on


class ShutdownThresholds(NamedTuple):
    standby: Standby  # for the carriers that may sleep, and those that the plan has asleep
    needed: Floats  # [cell, carrier] the chance that it has to be awake
    sure: dict[str, float]  # by team, the chance that its promise holds


class _Cells(NamedTuple):
    """One team's cells. Each wakes its carriers in `order`; step k has the first k of them awake."""

    ues: Floats  # [cell]
    rate_mbps: Floats  # [cell, step]
    full_rate_mbps: Floats  # [cell] what its UEs would have at full power
    steps: Ints  # [cell] how many carriers it has to wake
    saving_w: Floats  # [cell] of one of them
    log_sigma: Floats  # [cell] of its traffic
    throughput_bias: Floats  # [cell] the model's speed over the true one


def plan_shutdown(
    model: FlowModel,
    levels: Floats,
    ues: Floats,
    may_sleep: Bools,
    log_sigma: Floats,
    policy: Assured,
    throughput_bias: Floats | None = None,
) -> ShutdownThresholds:
    """`levels` are the plan's, and `ues` [tile] the median of a traffic with this `log_sigma` [cell].

    `may_sleep` are the carriers that may sleep, and those asleep in the plan that may wake.
    """
    network = model.network
    capacity_cells = may_sleep & (levels > 0)
    wake_level = wake_levels(network, levels)
    usual = Standby(np.full(levels.shape, USUAL_WAKE), wake_level).only(capacity_cells)
    full = model.carry(network.uniform(), ues)
    shut_down = model.carry(levels * ~capacity_cells, ues, usual)
    order, rate_mbps = _rates_by_step(model, shut_down, wake_level * (may_sleep | (levels > 0)), may_sleep)
    served = shut_down.by_server(ues)
    demand_mbps = model.demand_mbps
    steps = may_sleep.sum(axis=1) * levels.any(axis=1)
    every = _Cells(
        served,
        rate_mbps,
        _lone_mbps(served, shut_down.by_server(full.active), demand_mbps),
        steps,
        sleep_saving_w(network).mean(axis=1),
        log_sigma,
        np.ones_like(log_sigma) if throughput_bias is None else throughput_bias,
    )
    wake_at, needed = np.zeros((2, *levels.shape))
    sure = {}
    for team in sorted(network.teams_of(model.own)):
        own = network.teams[team]
        at = own[:, None], order[own]
        cells = _Cells._make(each[own] for each in every)
        wake_at[at], needed[at], sure[team] = _thresholds(cells, demand_mbps, policy)
    # A cell that is wholly asleep is its macro's last resort.
    wake_at = np.where(
        levels.any(axis=1, keepdims=True), wake_at, wake_at.max(axis=1)[network.team_macro, None]
    )
    return ShutdownThresholds(Standby(wake_at.round(2), wake_level).only(may_sleep), needed * may_sleep, sure)


def _rates_by_step(
    model: FlowModel, shut_down: Flow, levels: Floats, may_sleep: Bools
) -> tuple[Ints, Floats]:
    """The order in which each cell wakes its carriers, the most useful first; and its rate at each step.

    The rates are those of its own UEs at `levels`, amid the interference of the network with them asleep.
    """
    radio = model.radio
    network = radio.network
    is_server = radio.heard == shut_down.server[:, None]
    signal_w = (radio.received_w(levels) * is_server).sum(axis=2)
    others_w, busy_w = (
        (radio.received_w(x) * ~is_server).sum(axis=2) for x in (shut_down.levels, shut_down.output)
    )
    reaches = signal_w > network.rate.min_sinr * (radio.background_w() + others_w)
    bits = bits_per_hz(signal_w / (radio.background_w(FAINT_ACTIVITY) + busy_w), network.rate)
    tile_mbps = bits * reaches * USABLE_BANDWIDTH * radio.effective_mhz()[shut_down.server].T
    served = shut_down.by_server(shut_down.ues)
    demand_mbps = model.demand_mbps

    def lone_mbps(awake: Bools) -> Floats:
        """Slow UEs download for longer, so the mean is harmonic."""
        seconds = shut_down.by_server(
            shut_down.ues / (demand_mbps + (tile_mbps * awake[shut_down.server].T).sum(axis=0))
        )
        return np.maximum(served / np.maximum(seconds, 1e-12) - demand_mbps, 1e-9)

    awake = (levels > 0) & ~may_sleep
    cells, carriers = np.arange(len(awake)), np.arange(awake.shape[1])
    alone_mbps = np.array([lone_mbps(awake | (carriers == c)) for c in carriers]).T
    order = np.lexsort((-alone_mbps, ~may_sleep))
    rates_mbps = [lone_mbps(awake)]
    for carrier in order.T:
        awake[cells, carrier] |= may_sleep[cells, carrier]
        rates_mbps.append(lone_mbps(awake))
    return order, np.array(rates_mbps).T


def _lone_mbps(ues: Floats, cell_active: Floats, demand_mbps: float) -> Floats:
    return np.maximum(
        (1 + cell_active) * demand_mbps * (ues - cell_active) / np.maximum(cell_active, 1e-12), 1e-9
    )


def _active_ues(ues: Floats, lone_mbps: Floats, demand_mbps: float) -> Floats:
    """The inverse of `_lone_mbps`: the fixed point of `controller.model.traffic` for one cell."""
    half = (1 + lone_mbps / demand_mbps - ues) / 2
    cell_active: Floats = ues / (np.sqrt(half**2 + ues) + half + 1e-12)
    return cell_active


def _wake_loads(cells: _Cells, policy: Assured) -> Floats:
    """[aim, cell, step - 1] Either half of the promise will do: enough Mb/s, or a share of full power's."""
    rules = policy.rules
    rate_mbps = cells.rate_mbps[:, :-1]
    # Waiting is cheapest to remove where carriers cost least. The best speeds go as 1 / sqrt(watts).
    thrift = 1 / np.sqrt(np.maximum(cells.saving_w, 1.0))
    aims = _AIMS[:, None, None] * (thrift / thrift.mean())[:, None]
    enough = 1 - aims * (rules.enough_mbps or np.inf) / rate_mbps
    keep = np.minimum(aims * rules.keep, 1 - 1e-9)
    share = (1 - keep * cells.full_rate_mbps[:, None] / rate_mbps) / (1 - keep)
    loads = np.maximum(enough, share * (aims * rules.keep < 1)).clip(0, _LATEST_WAKE)
    return np.asarray(np.maximum.accumulate(loads, axis=2))


def _thresholds(cells: _Cells, demand_mbps: float, policy: Assured) -> tuple[Floats, Floats, float]:
    """For each carrier in its cell's order: its threshold, and the chance that it wakes. Then the team's."""
    traffic, rate = np.random.default_rng(0).normal(size=(2, _DRAWS, len(cells.ues)))
    ues = cells.ues * np.exp(cells.log_sigma * traffic)
    some_asleep = np.arange(cells.rate_mbps.shape[1]) < cells.steps[:, None]
    rate_mbps = cells.rate_mbps * np.exp(_RATE_ERROR * rate[..., None] * some_asleep)
    cell_active_by_step = _active_ues(ues[..., None], rate_mbps, demand_mbps)
    wake_at = _wake_loads(cells, policy)
    loads = cell_active_by_step[..., :-1] / (1 + cell_active_by_step[..., :-1])
    is_due = (loads > wake_at[:, None]) & some_asleep[:, :-1]
    wakes = np.logical_and.accumulate(is_due, axis=3)  # [aim, draw, cell, step - 1]
    steps: Ints = wakes.sum(axis=3, keepdims=True)
    full_active = _active_ues(ues, cells.full_rate_mbps, demand_mbps)

    def speed_mbps(cell_active: Floats) -> Floats:
        """The waiting that the model does not explain is on a carrier that never sleeps."""
        busy = (cell_active + (cells.throughput_bias - 1) * full_active).sum(axis=-1)
        return np.asarray(demand_mbps * (ues - cell_active).sum(axis=-1) / np.maximum(busy, 1e-12))

    speeds_mbps = speed_mbps(np.take_along_axis(cell_active_by_step[None], steps, axis=3)[..., 0])
    promise_mbps = policy.promise_mbps(speed_mbps(full_active))
    # Where all its carriers together fall short, no threshold is to blame.
    is_kept = speeds_mbps >= np.minimum(promise_mbps, speeds_mbps[0])
    aim = int(np.logical_and.accumulate(is_kept.mean(axis=1) >= policy.rules.confidence).sum()) - 1
    return wake_at[aim], wakes[aim].mean(axis=0), float((speeds_mbps[aim] >= promise_mbps).mean())
