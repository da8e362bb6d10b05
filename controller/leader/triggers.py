"""The reasons a leader has for wanting a game, and when each is due."""

import math
from typing import get_args

from controller.leader.config import Triggers
from controller.wire.peers import Trigger

_PRIORITY: tuple[Trigger, ...] = get_args(Trigger)


class Reasons:
    def __init__(self, config: Triggers) -> None:
        self._config = config
        self._raised: set[Trigger] = set()
        self._holding_s: dict[Trigger, float] = {}
        self.last_game_s = -math.inf

    def add(self, *triggers: Trigger) -> None:
        self._raised.update(triggers)

    def watch(self, trigger: Trigger, holds: bool, now_s: float) -> None:
        """A condition counts once it has held for the hold time, and the cool-down is over."""
        if holds:
            self._holding_s.setdefault(trigger, now_s)
        else:
            self._holding_s.pop(trigger, None)

    def on_schedule(self, now_s: float) -> None:
        """A game that has just ended stands for this one: another leader's clock may be ahead."""
        interval_s = self._config.interval_s if self._config.cron is None else 60.0
        if now_s - self.last_game_s >= min(self._config.cooldown_s, interval_s / 2):
            self.add("schedule")

    def due(self, now_s: float) -> list[Trigger]:
        """The most telling first."""
        due = set(self._raised)
        if self._holding_s and now_s - self.last_game_s >= self._config.cooldown_s:
            due.update(t for t, since_s in self._holding_s.items() if now_s - since_s >= self._config.hold_s)
        return sorted(due, key=_PRIORITY.index)

    def take(self, now_s: float) -> list[Trigger]:
        """A game is starting that answers them all."""
        due = self.due(now_s)
        self._raised.clear()
        self._holding_s.clear()
        return due

    def game_ended(self, now_s: float) -> None:
        self._raised.discard("schedule")
        self.last_game_s = now_s
