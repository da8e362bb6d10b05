"""An assured team's replies: screen every move with loads frozen, and solve for those that promise."""

import numpy as np

from controller.game.player import BestReply
from controller.game.traffic.attach import Scene
from controller.game.traffic.loads import MOST_PASSES, State
from controller.game.traffic.neighbourhood import Neighbourhood
from controller.game.view import Choices
from controller.model.arrays import Bools, Floats
from controller.policies.assured import Assured
from controller.policies.assured.moves import moves_from
from controller.policies.assured.objective import Objective, thin_tiles, try_moves
from controller.policies.assured.promise import objective_of

_MOST_SWEEPS = 12
# A team wakes carriers only for teams with a tile on which its cells make this share of the rest.
_CLOSE_SHARE = 0.1
# It searches again once a promise is at risk, or its active UEs or speed have changed by this share.
_NEW_LOAD = 0.1
_PROGRESS = 1.005


class SteeringSolver:
    """One phase, over all carriers."""

    def __init__(self, policy: Assured, near: Neighbourhood, choices: Choices) -> None:
        self._now = near
        self._near = near.grown()
        self._choices = choices
        self._own = len(choices.count)
        self.cells = near.cells
        scene, self._state = near.at_full_power()
        self._now_objective = self._objective = objective_of(policy, near, near.speeds_mbps(self._state))
        if self._near is not near:
            self._state = self._near.at_full_power(self._state)[1]
            self._objective = objective_of(policy, near, near.speeds_mbps(self._state))
        self._grown_objective = self._objective
        heard = scene.own_snr.sum(axis=2) > _CLOSE_SHARE * scene.background
        self._close_teams = np.bincount(near.team, heard.any(axis=1) | (near.team == 0), len(near.parts)) > 0
        self._hearers = scene.own_snr.any(axis=(1, 2))  # [tile]
        self._searched_at: Floats | None = None
        self._last_mbps = np.zeros(len(near.parts))  # each team's speed after the last search
        self._retreated_for = np.zeros(len(near.parts), dtype=bool)

    def reply(self, phase: int, levels: Floats) -> BestReply:
        scene, self._state = self._near.solve(levels, self._state)
        self._weigh_the_present()
        last = self._searched_at
        total_w = 0.0
        self._retreated_for &= self._broken()
        changed = last is None or self._at_risk() or (np.abs(self._loads() / last - 1) > _NEW_LOAD).any()
        if changed and not self._retreated_for.any():
            for sweep in range(_MOST_SWEEPS):
                moves = moves_from(
                    self._levels, self._choices, self._at_risk() or (last is None and sweep == 0)
                )
                if not (gain_w := self._sweep(scene, self._objective, moves)):
                    break
                total_w += gain_w
                self._weigh_the_present()
            total_w = total_w or self._give_way(scene, moves) or self._retreat(levels)
            self._searched_at = self._loads()
            self._last_mbps = self._near.speeds_mbps(self._state)
        return BestReply(self._levels.copy(), total_w, exact=False)

    def close(self, phase: int, levels: Floats) -> None:
        """Nothing carries over: there is no later phase."""

    @property
    def _levels(self) -> Floats:
        return self._state.levels[: self._own]

    def _loads(self) -> Floats:
        return 1 + np.append(self._state.cell_active[: self._own], self._near.speeds_mbps(self._state)[0])

    def _weigh_the_present(self) -> None:
        """Moves are judged at the traffic planned for, where full power is slower and promises less.

        A team that has less there than it is promised now may lose no more. If it is short at the present
        traffic too, it must gain in proportion.
        """
        if self._near is self._now:
            return
        grown = self._grown_objective
        now = self._now_objective
        speeds_mbps = self._near.speeds_mbps(self._state)
        shares = np.ones(len(speeds_mbps))
        if (speeds_mbps < now.aim_mbps)[self._close_teams].any():
            now_mbps = self._now.speeds_mbps(self._now.solve(self._state.levels, self._state)[1])
            np.divide(speeds_mbps, now_mbps, out=shares, where=now_mbps > 0)
        aim_mbps = np.clip(speeds_mbps, now.aim_mbps * shares * self._close_teams, now.aim_mbps)
        self._objective = grown._replace(
            promise_mbps=np.maximum(grown.promise_mbps, now.promise_mbps * shares * self._close_teams),
            aim_mbps=np.maximum(grown.aim_mbps, aim_mbps),
        )

    def _at_risk(self) -> bool:
        objective = self._objective
        slow = self._near.speeds_mbps(self._state) < np.maximum(
            objective.promise_mbps, 0.99 * objective.aim_mbps
        )
        thin = thin_tiles(objective, self._state)
        return bool(slow[self._close_teams].any() or thin[self._hearers].any())

    def _broken(self) -> Bools:
        """[team] of those close by."""
        broken: Bools = self._near.speeds_mbps(self._state) < self._objective.promise_mbps
        return broken & self._close_teams

    def _retreat(self, levels: Floats) -> float:
        """Where a whole round has not helped a team, go to full power, and stay there until it is mended."""
        stalled = self._near.speeds_mbps(self._state) < _PROGRESS * self._last_mbps
        stalled[0] |= not self._last_mbps.any()  # so that there is another round
        self._retreated_for = self._broken() & stalled
        full = self._choices.at(self._choices.count - 1)
        if not self._retreated_for.any() or np.array_equal(full, self._levels):
            return 0.0
        self._state = self._near.solve(np.concatenate([full, levels[self._own :]]), self._state)[1]
        return self._objective.shortfall_w

    def _give_way(self, scene: Scene, moves: Floats) -> float:
        """Where no move mends a promise without harm to another team, raise power regardless.

        That team then raises its own.
        """
        objective = self._objective
        broken = self._broken()
        if not broken.any():
            return 0.0
        reached = np.minimum(objective.wanted_sinr, self._near.region.min_sinr * (1 + 1e-5))
        objective = objective._replace(aim_mbps=objective.aim_mbps * broken, wanted_sinr=reached)
        return self._sweep(scene, objective, moves[(moves >= self._levels).all(axis=(1, 2))])

    def _sweep(self, scene: Scene, objective: Objective, moves: Floats) -> float:
        """Make those of `moves` that gain, the most promising first."""

        def tried(trials: Floats, passes: int) -> tuple[Floats, State]:
            return try_moves(self._near.region, scene, objective, self._state, trials, passes)

        start = self._levels
        total_w = 0.0
        hopes_w = tried(moves, 1)[0]
        for move in moves[np.argsort(-hopes_w, kind="stable")[: (hopes_w > 0).sum()]]:
            if not ((move != start) & (self._levels != start)).any():
                (gain_w,), state = tried(np.where(move != start, move, self._levels)[None], MOST_PASSES)
                if gain_w > 0:
                    self._state = state
                    total_w = total_w + float(gain_w)
        return total_w
