"""One plan for one traffic, with no counters and no standby: what can sleep in it, and how sure it is."""

from dataclasses import replace

import numpy as np

from controller.game.traffic.flow import FlowModel
from controller.model.arrays import Floats, from_db
from controller.model.forecast import DAY_AHEAD_LOG_SIGMA
from controller.model.promise import promise_figures, promise_shares
from controller.model.radio_map import RadioMap
from controller.policies.assured import Assured
from controller.policies.assured.promise import capacity_cells
from controller.policies.assured.shutdown_thresholds import plan_shutdown

_TEAM_DRAWS = 600
_MOST_DRAWS = 30


def with_shutdown(radio: RadioMap, levels: Floats, limits: tuple[Floats, Floats], policy: Assured) -> Floats:
    """A game that does not steer leaves all awake. This puts to sleep what will hardly ever be needed."""
    cautious = radio.with_real_limits()
    model = FlowModel.of(cautious, policy.attachment)
    may_sleep = capacity_cells(cautious, levels, policy) & (limits[0] == 0)
    log_sigma = np.full(len(levels), DAY_AHEAD_LOG_SIGMA)
    needed = plan_shutdown(model, levels, radio.ues, may_sleep, log_sigma, policy).needed
    asleep = may_sleep & (needed <= policy.rules.most_needed("none"))
    return _mended(radio, levels * ~asleep, levels, limits[1], policy)


def _mended(radio: RadioMap, levels: Floats, awake: Floats, greatest: Floats, policy: Assured) -> Floats:
    """While the map shows a team short, the cell that its UEs hear best wakes, or else goes to full power."""
    strength = radio.received_w(radio.network.uniform())
    strength /= strength.sum(axis=(0, 2), keepdims=True) + 1e-30
    model = FlowModel.of(radio, policy.attachment)
    team = radio.tile_teams()
    teams = len(radio.network.teams)
    full = model.carry(radio.network.uniform(), radio.ues)
    promise_mbps = policy.promise_mbps(full.speeds_mbps(team, teams))
    while True:
        flow = model.carry(levels, radio.ues)
        before = levels.copy()
        for short in np.flatnonzero(flow.speeds_mbps(team, teams) < promise_mbps):
            tiles = team == short
            weights = strength[:, tiles] * flow.active[tiles, None]
            heard = np.bincount(radio.heard[:, tiles].ravel(), weights.ravel(), len(levels))
            if (worth := heard * (greatest > before).any(axis=1)).any():
                cell = worth.argmax()
                levels[cell] = awake[cell] if (awake[cell] > before[cell]).any() else greatest[cell]
        if np.array_equal(levels, before):
            return levels


def chance_kept(radio: RadioMap, levels: Floats, policy: Assured) -> float:
    """Of a team's promise, if gains err as the map says, and each cell's traffic as a forecast of it does."""
    rng = np.random.default_rng(0)
    network = radio.network
    kept = []
    for _ in range(min(_TEAM_DRAWS // len(network.teams) + 1, _MOST_DRAWS)):
        drawn = replace(radio, gain=radio.gain * from_db(radio.gain_error_db * radio.site_errors(rng)))
        model = FlowModel.of(drawn, policy.attachment)
        ues = radio.ues * rng.lognormal(0, DAY_AHEAD_LOG_SIGMA, len(levels))[radio.planned]
        full, flow = model.carry(network.uniform(), ues), model.carry(levels, ues)
        full_mbps, speed_mbps = (each.team_speeds_mbps(network, full) for each in (full, flow))
        kept.append(promise_figures(promise_shares(speed_mbps, policy.promise_mbps(full_mbps)))["kept_ratio"])
    return float(np.mean(kept))
