"""Teams take turns to choose their sectors' sleep and powers, at prices that make each count the others.

Each cell posts what more traffic or interference would cost it. All pay one price for their users' waiting,
which rises or falls between rounds until the network's mean speed is what the operator allows.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from controller.calibration.fitting import Fitted
from controller.model.forecast import DAY_AHEAD_LOG_SIGMA
from controller.model.inventory import ONE_CELL
from controller.model.shutdown import Feature, hours_open, no_shutdown
from controller.planning.best_reply import BestReply
from controller.planning.freedom import Freedom, Request, freedom_for
from controller.planning.outcome import Outcome
from controller.policies.assured import Assured
from controller.policies.plan_config import PlanConfig
from controller.progress import track
from controller.sector_model.playing import Objective
from controller.sector_model.replay import Days, Parameters, Replay
from controller.sector_model.sectors import Sectors

_ROUNDS = 7
_WARM_ROUNDS = 3
_MORE_ROUNDS = 8  # while users are still too slow
_WAKE_J = 15_000.0  # what a wake is held to cost, so that cells do not flap
_MODEL_LOG_SIGMA = 0.3  # of the waiting that a change adds
_TIMED_SHARE = 0.8  # of the waiting that the promise allows
# The price of waiting, as a share of all the watts over all the active UEs.
_FIRST_PRICE = 0.25
_LEAST_PRICE = 0.002  # so that no speed is given away for nothing
_MOST_PRICE_STEP = 0.7  # of its logarithm


@dataclass(frozen=True, eq=False)
class Tuned:
    parameters: Parameters
    freedom: Freedom
    price: float


def tune(fitted: Fitted, config: PlanConfig, request: Request, start: Tuned | None = None) -> Tuned:
    """`start` is for the same cells, from fewer days or another promise."""
    freedom = freedom_for(fitted, config, request)
    days = _with_headroom(fitted.days, freedom, config)
    tuner = Tuner(_wary_of_power(fitted, config), days, freedom, Assured(config.game, ONE_CELL))
    if start:
        tuner.start_from(start.parameters, start.price)
    tuner.play(request, _WARM_ROUNDS if start else _ROUNDS)
    return Tuned(tuner.replay.parameters, freedom, tuner.price)


def _wary_of_power(fitted: Fitted, config: PlanConfig) -> Sectors:
    """Until the counters have seen a lower power, it is taken to send more UEs away than the map says."""
    if (fitted.days.levels < 1).any():
        return fitted.sectors
    caution = math.exp(config.game.deviations * _MODEL_LOG_SIGMA)
    return fitted.sectors.with_cells(pushed_per_db=caution * fitted.sectors.cells["pushed_per_db"])


def _with_headroom(days: Days, freedom: Freedom, config: PlanConfig) -> Days:
    """No load wakes a cell that sleeps by the clock, so its sector is planned for a busier day."""
    if not (is_timed := (freedom.feature == Feature.TIMED) & freedom.is_planned).any():
        return days
    traffic = days.traffic.copy()
    traffic["mbps"][is_timed] *= math.exp(config.game.deviations * DAY_AHEAD_LOG_SIGMA)
    return replace(days, traffic=traffic)


class Tuner:
    def __init__(self, sectors: Sectors, days: Days, freedom: Freedom, policy: Assured) -> None:
        self._freedom = freedom
        self._caution = math.exp(policy.rules.deviations * _MODEL_LOG_SIGMA)
        self.replay = replay = Replay(sectors, days)
        self._now = self._full = Outcome.of(replay.settle())
        if not days.is_full_power:
            self._full = Outcome.of(replay.load(Parameters.full_power(len(days.levels))).settle())
        promise_mbps = policy.promise_mbps(self._full.speed_mbps)
        self._most_active = np.where(
            promise_mbps > 0, self._full.mbps / np.maximum(promise_mbps, 1e-12), np.inf
        )
        # No wake comes to the rescue of a team that sleeps by the clock, so it aims above its promise.
        timed = np.unique(sectors.team[freedom.may_sleep & (freedom.feature == Feature.TIMED)])
        self._most_active[timed] = np.maximum(
            _TIMED_SHARE * self._most_active[timed], self._full.active[timed]
        )
        self._unit_price_w = self._full.total_w / self._full.active.sum(axis=0).mean()
        self._teams = list(sectors.network.teams.values())
        replay.objective_of = self._objective_of
        self.start_from(Parameters.full_power(len(days.levels)), _FIRST_PRICE)
        is_limited = sectors.any_in_sector(freedom.greatest < days.levels[:, -1]) & freedom.is_planned
        self._limits_alone = replace(replay.parameters.copy(), is_set=is_limited)

    def start_from(self, parameters: Parameters, price: float) -> None:
        """As far as the freedom allows."""
        freedom = self._freedom
        rules = parameters.rules.copy()
        is_allowed = freedom.may_sleep & (freedom.hours | ~hours_open(rules)).all(axis=1)
        rules[~is_allowed | ~freedom.is_planned] = no_shutdown(())
        rules["feature"][(freedom.greatest == 0) & freedom.is_planned] = Feature.TIMED
        self.replay.load(
            Parameters(np.clip(parameters.levels, freedom.least, freedom.greatest), rules, freedom.is_planned)
        )
        self.price = price

    def play(self, request: Request, rounds: int) -> None:
        """The operator's limits come on top of the loss allowed. If it is not kept, only they are set."""
        replay = self.replay
        loss = request.max_speed_loss
        allowed = math.inf if loss is None else max(loss / (1 - loss), 1e-9)
        if loss is not None and self._limits_alone.is_set.any():
            limited = Replay(replay.sectors, replay.days).load(self._limits_alone).settle()
            allowed += max(self._added_waiting(limited, is_retuning=False), 0.0)
        self.price = _LEAST_PRICE if loss is None else self.price
        replay.settle(2)
        for left in track("Tuning", range(rounds - 1, -1 - _MORE_ROUNDS, -1), rounds):
            replay.by_turns(self._take_turn)
            added = self._added_waiting(replay.settle(2 * (left <= 0)), request.is_retuning)
            if left <= 0 and added <= allowed:
                return
            step = float(
                np.clip(2 * math.log(max(added / allowed, 1e-3)), -_MOST_PRICE_STEP, _MOST_PRICE_STEP)
            )
            step = step if left > 2 else step / 2 if left > 0 else max(step, _MOST_PRICE_STEP / 2)
            self.price = max(self.price * math.exp(step), _LEAST_PRICE)
        replay.load(self._limits_alone)

    def _added_waiting(self, replay: Replay, is_retuning: bool) -> float:
        """As a share of all that there is now. What an earlier tuning took from users counts too.

        What users gain in the model, as when a neighbour's sleep spares them interference, is not spent.
        """
        now, full = self._now.active, self._full.active
        feared = np.maximum(replay.sectors.by_team(replay.air["own_active"]), np.minimum(now, full))
        return float(feared.sum() / (min(now.sum(), full.sum()) if is_retuning else now.sum()) - 1)

    def _take_turn(self, sector: int) -> None:
        replay = self.replay
        own = replay.sectors.of(sector)
        played = replay.sector(sector)
        if self._freedom.is_planned[own.start]:
            BestReply(
                played, replay.parameters.levels[own], replay.parameters.rules[own], self._freedom.of(own)
            ).improve()
        replay.put_on_air(sector, played)

    def _objective_of(self, sector: int) -> Objective:
        replay = self.replay
        team = replay.sectors.network.team_of_cell[sector]
        others_active = np.zeros(len(replay.days.minute))
        for other in self._teams[team]:
            if other != sector:
                others_active += replay.air["own_active"][replay.sectors.of(other)].sum(axis=0)
        return Objective(
            waiting_price_w=self.price * self._unit_price_w,
            wake_price_w=_WAKE_J / replay.days.period_s,
            caution=self._caution,
            full_power_active=self._full.active[team],
            most_active=self._most_active[team],
            others_active=others_active,
        )
