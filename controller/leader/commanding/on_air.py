"""What the RAN says is on air, for this team and those it watches."""

from collections.abc import Iterable

import numpy as np

from controller.leader.team import Team
from controller.model.arrays import Bools, Floats, Ints
from controller.model.inventory import LEVEL_TOLERANCE
from controller.model.network import Network
from controller.wire.levels import levels_in
from controller.wire.ran import Air
from controller.wire.topics import AIR, Address


def differs(levels: Floats, others: Floats) -> Bools:
    different: Bools = (abs(levels - others) > LEVEL_TOLERANCE) | ((levels > 0) != (others > 0))
    return different


class KnownLevels:
    """Kept by team, so that their size goes with the neighbourhood. Cells boot at full power."""

    def __init__(self, network: Network, by_team: dict[str, Floats]) -> None:
        self._network = network
        self._by_team = by_team
        self._joined: tuple[Ints, Floats] | None = None

    def levels_of(self, team: str) -> Floats:
        """[team's cell, carrier]. Full power, until told otherwise."""
        levels = self._by_team.get(team)
        return self._network.uniform(cells=self._network.teams[team]) if levels is None else levels.copy()

    def levels(self, untold: float = 1.0) -> Floats:
        """[cell, carrier], with `untold` for the teams not heard from."""
        levels = self._network.has_carrier * np.float64(untold)
        if self._by_team:
            if not self._joined:
                cells = [self._network.teams[team] for team in self._by_team]
                self._joined = np.concatenate(cells), np.concatenate(list(self._by_team.values()))
            levels[self._joined[0]] = self._joined[1]
        return levels

    def frozen(self) -> "KnownLevels":
        return KnownLevels(self._network, dict(self._by_team))


class OnAir(KnownLevels):
    def __init__(self, team: Team) -> None:
        super().__init__(team.network, {})
        self._mail = team.mail
        self.leaderless: set[str] = set()
        self.air: dict[str, Air] = {}
        self._step_s = team.config.graceful.step_s + team.config.timing.apply_timeout_s
        self._changed_s: dict[str, float] = {}

    def watch(self, teams: Iterable[str]) -> None:
        self.ask_again(*(team for team in sorted(teams) if team not in self.air))

    def ask_again(self, *teams: str) -> None:
        """Their last word may have been lost, and the broker retains it."""
        self._mail.subscribe(*(Address(AIR, team) for team in teams), again=True)

    def hear(self, team: str, air: Air) -> bool:
        """False for one that a later one has overtaken."""
        known = self.air.get(team)
        if known and known.boot == air.boot and known.revision - 1000 < air.revision < known.revision:
            return False
        if not known or known.levels != air.levels:
            self._by_team[team] = levels_in(self._network, team, air)
            self._joined = None
            self._changed_s[team] = self._mail.now_s
        self.air[team] = air
        (self.leaderless.add if air.leaderless else self.leaderless.discard)(team)
        return True

    def moving(self, team: str) -> bool:
        """Whether it may be partway through a graceful change."""
        air = self.air.get(team)
        return bool(air and (air.draining or self._mail.now_s - self._changed_s[team] < self._step_s))
