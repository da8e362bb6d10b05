"""One team's sleep and standby, from what its leader expects and its neighbours have told."""

from collections.abc import Sequence

import numpy as np

from controller.game.traffic.flow import FlowModel
from controller.game.traffic.neighbourhood import Neighbourhood
from controller.game.view import Outlook, TeamView
from controller.model.arrays import Floats
from controller.model.forecast import DAY_AHEAD_LOG_SIGMA
from controller.model.radio_map import RadioMap
from controller.model.standby import Standby, cell_loads, watched_cells
from controller.policies.assured import Assured
from controller.policies.assured.promise import capacity_cells
from controller.policies.assured.shutdown_thresholds import plan_shutdown


def _expected(
    view: TeamView, outlook: Outlook, nearby: Sequence[RadioMap], policy: Assured
) -> tuple[FlowModel, Floats, Floats]:
    """The neighbourhood's model, its UEs [tile], and their log sigma [cell]."""
    model = FlowModel(Neighbourhood([view.radio, *nearby], view.own, policy.attachment, movable=0), view.own)
    log_sigma = np.zeros(len(model.network.cells))
    log_sigma[view.own] = outlook.log_sigma
    return model, np.concatenate([outlook.ues, *(part.ues for part in nearby)]), log_sigma


def after_shutdown(view: TeamView, nearby: Sequence[RadioMap], levels: Floats, policy: Assured) -> Floats:
    """[own cell, carrier] what is left of `levels` [cell, carrier] once the idle carriers sleep."""
    if not (outlook := view.outlook):
        return np.asarray(levels[view.own])
    model, ues, log_sigma = _expected(view, outlook, nearby, policy)
    may_sleep = capacity_cells(model.radio, levels, policy)
    may_sleep[view.own] &= view.choices.lowest == 0
    needed = plan_shutdown(model, levels, ues, may_sleep, log_sigma, policy).needed
    asleep = may_sleep & (needed <= policy.rules.most_needed(outlook.standby))
    return np.asarray((levels * ~asleep)[view.own])


def standby_under(
    view: TeamView, nearby: Sequence[RadioMap], levels: Floats, policy: Assured
) -> Standby | None:
    """[own cell, carrier] Thresholds are for what nobody foresaw, so they allow for a wide forecast error.

    A game that steers has checked its own load against the promise, so that load wakes nothing.
    """
    if not (outlook := view.outlook):
        return None
    model, ues, log_sigma = _expected(view, outlook, nearby, policy)
    network = model.network
    may_sleep = np.zeros_like(network.has_carrier)
    may_sleep[view.own] = (levels == 0)[view.own] & network.has_carrier[view.own]
    thresholds = plan_shutdown(
        model, levels, ues, may_sleep, np.maximum(log_sigma, DAY_AHEAD_LOG_SIGMA), policy
    )
    wake_at, wake_level = thresholds.standby
    if view.radio.mode == "steering":
        load = model.carry(levels, model.near.grown().region.ues).load
        planned = cell_loads(network, levels, load)[watched_cells(network, levels), None]
        wake_at = np.maximum(wake_at, planned.round(2))
    return Standby(wake_at[view.own], wake_level[view.own])
