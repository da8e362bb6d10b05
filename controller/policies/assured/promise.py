"""What `assured` promises, against full power under the same traffic."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from controller.game.traffic.neighbourhood import Neighbourhood
from controller.game.view import Choices, TeamView
from controller.model.arrays import Bools, Floats, from_db
from controller.model.energy import earth_terms, radios_of, sleep_saving_w
from controller.model.inventory import USABLE_SINR_DB, Attachment
from controller.model.radio_map import RadioMap
from controller.model.service import least_rsrp_w, serve
from controller.policies.assured import Assured, AssuredRules
from controller.policies.assured.objective import Objective

USABLE_SINR = from_db(USABLE_SINR_DB)
_ABOVE_FLOOR = from_db(2.0)
# A team knows no load beyond its neighbourhood, so it aims above each promise. Most of that error is the
# same at full power, so a promise that is a share of full power's speed needs less room than one in Mb/s.
_SHARE_MARGIN = 1.02
_MBPS_MARGIN = 1.07
# In units of the most that one carrier's sleep saves. Spare speed makes room for later moves and for growth.
_SHORTFALL = 180.0
_SLACK = 1.8
# For each Mb/s of a crowd on a tile that hears two cells alike. A risk must never outweigh a sure shortfall.
_TIE = 3.0
_MOST_TIE = 9.0
_CROWD_SHARE = 0.05

# A team's tiles are weighed by all its neighbours, so these are worked out once for each map.
_WANTED_SINR: WeakKeyDictionary[RadioMap, dict[Attachment, Floats]] = WeakKeyDictionary()
_WANTED_RSRP_W: WeakKeyDictionary[RadioMap, dict[tuple[float, Attachment], Floats]] = WeakKeyDictionary()


def wanted_sinr(radio: RadioMap, attachment: Attachment) -> Floats:
    """[tile] on its best carrier, with every cell transmitting in full; 0 where full power does not reach.

    A tile that full power reaches only just keeps half of its margin in dB.
    """
    known = _WANTED_SINR.setdefault(radio, {})
    if attachment not in known:
        full = serve(radio, radio.network.uniform(), attachment).sinr.max(axis=0)
        floor = radio.network.rate.min_sinr
        usable = max(USABLE_SINR, floor * _ABOVE_FLOOR)
        wanted = np.where(full >= usable, usable * (1 + 1e-5), np.sqrt(full * floor))
        known[attachment] = np.minimum(wanted, full * (1 - 1e-6)) * (full > floor)
    return known[attachment]


def _wanted_rsrp_w(radio: RadioMap, policy: Assured) -> Floats:
    known = _WANTED_RSRP_W.setdefault(radio, {})
    terms = (policy.rules.min_rsrp_w * (1 + 1e-5), policy.attachment)
    if terms not in known:
        known[terms] = least_rsrp_w(radio, *terms)
    return known[terms]


def choices_of(view: TeamView, rules: AssuredRules) -> Choices:
    """The team's choices, without sleep for the coverage layer."""
    choices = view.choices
    barred = view.radio.network.coverage_layer[view.own] & (choices.lowest == 0) & (choices.count > 1)
    barred &= rules.macros_stay_awake
    levels = np.concatenate([choices.levels[..., 1:], choices.levels[..., -1:]], axis=2)
    return replace(
        choices, levels=np.where(barred[..., None], levels, choices.levels), count=choices.count - barred
    )


def _crowds_mbps(near: Neighbourhood) -> Floats:
    """[tile] its traffic beyond a small share of its team's. Errors on lesser tiles mostly cancel."""
    asked_mbps = near.region.ues * (0.0 if near.region.saturated else near.region.demand_mbps)
    return np.maximum(asked_mbps - _CROWD_SHARE * np.bincount(near.team, asked_mbps)[near.team], 0.0)


def objective_of(policy: Assured, near: Neighbourhood, full_power_mbps: Floats) -> Objective:
    promise_mbps = policy.promise_mbps(full_power_mbps)
    min_saving_w = policy.rules.min_saving_w
    aim_mbps = policy.promise_mbps(full_power_mbps * _SHARE_MARGIN / _MBPS_MARGIN) * _MBPS_MARGIN
    asleep_w, awake_w, slope_w = earth_terms(near.network)
    radios = radios_of(near.network)
    unit_w = max(float((awake_w - asleep_w).max()), min_saving_w)
    return Objective(
        team=near.team,
        promise_mbps=promise_mbps,
        aim_mbps=np.minimum(aim_mbps, full_power_mbps),
        wanted_sinr=np.concatenate([wanted_sinr(part, policy.attachment) for part in near.parts]),
        wanted_rsrp_w=np.concatenate([_wanted_rsrp_w(part, policy) for part in near.parts]),
        tie_w=unit_w * np.minimum(_TIE * _crowds_mbps(near), _MOST_TIE),
        wake_w=sleep_saving_w(near.network)[near.cells],
        radio_w=(radios.own_w * ~radios.never_sleeps)[near.cells],
        mates=radios.mates[near.cells],
        slope_w=np.ascontiguousarray(slope_w[near.cells]),
        shortfall_w=_SHORTFALL * unit_w,
        slack_w=_SLACK * unit_w,
        min_saving_w=min_saving_w,
    )


def capacity_cells(radio: RadioMap, levels: Floats, policy: Assured) -> Bools:
    """[cell, carrier] awake, but needed only for capacity. Its sleep moves no UE, and uncovers no tile."""
    service = serve(radio, levels, policy.attachment)
    cell = service.server.max(axis=0)
    is_server = radio.heard == service.server[..., None]
    signal_w = (radio.received_w(levels) * is_server).sum(axis=2)
    awake = levels > 0
    needed = awake & (awake[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)  # each cell's lowest
    is_usable = service.sinr >= np.minimum(wanted_sinr(radio, policy.attachment), service.sinr.max(axis=0))
    pull_w = (signal_w * needed[cell].T).max(axis=0)
    for carrier in reversed(range(len(signal_w))):
        is_covered = (is_usable & needed[cell].T).any(axis=0)
        draws = signal_w[carrier] > pull_w
        needed[cell[(cell >= 0) & ((is_usable[carrier] & ~is_covered) | draws)], carrier] = True
    return np.asarray(awake & ~needed)
