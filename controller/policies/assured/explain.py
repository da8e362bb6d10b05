"""Why a level is what it is, in figures and in words."""

import numpy as np

from controller.game.policy import Terms
from controller.game.traffic.loads import State
from controller.game.traffic.neighbourhood import Neighbourhood
from controller.game.view import TeamView
from controller.model.arrays import Floats
from controller.policies.assured import Assured
from controller.policies.assured.objective import coverage_w, drawn_w, speed_gain_w, thin_tiles, ties_w
from controller.policies.assured.promise import objective_of
from controller.text import counted


class Explanation:
    """`levels` arguments are those of the whole network."""

    def __init__(self, policy: Assured, near: Neighbourhood, view: TeamView) -> None:
        self._near = near.grown()
        self._view = view
        self._rules = policy.rules
        self._now_mbps = policy.promise_mbps(near.speeds_mbps(near.at_full_power()[1]))
        objective = objective_of(policy, near, near.speeds_mbps(self._near.at_full_power()[1]))
        self._objective = objective._replace(aim_mbps=np.maximum(objective.aim_mbps, self._now_mbps))

    def _solve(self, levels: Floats) -> State:
        return self._near.solve(levels[self._near.cells])[1]

    def _terms(self, state: State) -> Terms:
        near = self._near
        objective = self._objective
        tiles = np.arange(len(self._near.team))
        return Terms(
            speed_gain_w(objective, objective.aim_mbps, near.speeds_mbps(state))[0]
            - ties_w(objective, state, tiles),
            drawn_w(objective, state.levels, state.cell_active, near.region.saturated),
            coverage_w(objective, near.region.min_sinr, state, tiles),
        )

    def terms(self, levels: Floats) -> Terms:
        """In watts, over the neighbourhood. Speed counts against every team being just at its aim."""
        return self._terms(self._solve(levels))

    def reason(self, levels: Floats, cell: int, carrier: int) -> str:
        at = self._view.own[cell], carrier
        if not levels[at]:
            return ""
        if self._rules.macros_stay_awake and self._near.network.coverage_layer[at]:
            return "It is this macro's lowest carrier, which stays on air for places that no report covers."
        if self._view.choices.lowest[cell, carrier]:
            return (
                "It may not sleep: it is pinned, limited or stuck, or covers tiles that have never reported."
            )
        without = levels.copy()
        without[at] = 0.0
        return self._loss(self._solve(levels), self._solve(without))

    def _loss(self, awake: State, asleep: State) -> str:
        near = self._near
        objective = self._objective
        if thin := int((thin_tiles(objective, asleep) & ~thin_tiles(objective, awake)).sum()):
            return f"Without it, {counted(thin, 'tile')} would have too weak a signal."
        before = near.speeds_mbps(awake)
        after = near.speeds_mbps(asleep)
        left = np.divide(
            after, objective.aim_mbps, out=np.full(len(after), np.inf), where=after < 0.99 * before
        )
        now = self._terms(awake)
        then = self._terms(asleep)
        saved_w = now.power_cost - then.power_cost
        if then.payoff > now.payoff + objective.min_saving_w and left.min() >= 1:
            return f"Nothing needs it now. The next game can put it to sleep, and save {saved_w:.0f} W."
        tiles = np.arange(len(near.team))
        if left.min() >= 1 and ties_w(objective, asleep, tiles) - ties_w(objective, awake, tiles) > abs(
            saved_w
        ):
            return "Without it, a crowded tile would hear two cells alike, and might overload either."
        if left.min() == np.inf:
            return f"Sleep would save too little to be worth a change: {saved_w:.0f} W."
        worst = int(left.argmin())
        team = near.network.cells[near.parts[worst].planned[0]].team_id
        text = (
            f"Without it, at the traffic planned for, team {team} would fall from {before[worst]:.1f} to "
            f"{after[worst]:.1f} Mb/s. It is promised {self._now_mbps[worst]:.1f}"
        )
        return text + (
            "." if left[worst] < 1 else f", and the spare speed is worth more than {saved_w:.0f} W."
        )
