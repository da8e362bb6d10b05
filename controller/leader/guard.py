"""Checks measured service after a plan against what it was before. It trusts no model."""

import numpy as np

from controller.leader.config import Guard
from controller.leader.knowledge import Knowledge
from controller.model.arrays import Bools

# Fewer UEs than this on a tile may all have left by chance, and so may fewer than this in a team.
_TILE_UES = 3
_TEAM_UES = 10
# A fall from this CQI to "out of range" on every carrier is a loss, not noise.
_GOOD_CQI = 4


class Watch:
    def __init__(self, knowledge: Knowledge, config: Guard) -> None:
        self._knowledge, self._config = knowledge, config
        self._ues, self._cqi = knowledge.counted.copy(), knowledge.best_cqi.copy()
        self.lost: Bools = np.zeros(len(self._ues), dtype=bool)  # [tile] at the last check
        self.loss = 0.0
        self._halved = False
        self._batches = knowledge.batches.copy()
        self._checks = 0

    @property
    def over(self) -> bool:
        return self._checks >= self._config.watch_periods

    def restart(self) -> None:
        self._checks, self._halved = 0, False
        self.lost[:] = False

    def service_fell(self, plan: tuple[str, int], up: Bools) -> bool:
        """True once two periods in a row, measured under `plan` or later, show the same loss."""
        knowledge = self._knowledge
        measured = np.array(
            [boot != plan[0] or revision >= plan[1] for boot, revision in knowledge.revisions]
        )
        if not (measured & (knowledge.batches > self._batches))[up].all():
            return False
        self._batches = knowledge.batches.copy()
        self._checks += 1
        before, now = self._ues * up[knowledge.planned], knowledge.counted * up[knowledge.planned]
        lost = (before >= _TILE_UES) & ((now == 0) | ((self._cqi >= _GOOD_CQI) & (knowledge.best_cqi == 0)))
        halved = bool(before.sum() >= _TEAM_UES and now.sum() < before.sum() / 2)
        lost_ues = max(before[lost & self.lost].sum(), (before.sum() - now.sum()) * (halved and self._halved))
        self.lost, self._halved = lost, halved
        self.loss = float(lost_ues / max(before.sum(), _TEAM_UES))
        return self.loss > self._config.max_loss
