"""A whole network through days of traffic. Its sectors are played one by one, until they agree."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from controller.model.arrays import Bools, Floats, Ints
from controller.model.shutdown import Feature, ShutdownRules, no_shutdown
from controller.sector_model.physics import set_level, surroundings
from controller.sector_model.playing import Objective, Sector, play, put_on_air
from controller.sector_model.sectors import AIR, Sectors, Table

STEP_S = 900.0  # how often a shutdown feature acts, even where the counters are hourly
_SWEEPS = 5
_LEAST_SHARED_WORK = 200_000  # cell-periods; with fewer, threads only cost time


@dataclass(frozen=True, eq=False)
class Days:
    """Periods of traffic, and what was on air in them."""

    start_s: Floats  # [period] Unix time
    period_s: float
    minute: Ints  # [period] of the local day, at its start
    traffic: Table  # [cell, period] of TRAFFIC
    levels: Floats  # [cell, period] while awake
    asleep: Ints  # [sector, period] a bit for each cell

    @property
    def is_full_power(self) -> bool:
        return not self.asleep.any() and bool((self.levels == 1).all())

    def only(self, periods: Bools) -> "Days":
        return replace(
            self,
            start_s=self.start_s[periods],
            minute=self.minute[periods],
            traffic=self.traffic.compress(periods, axis=1),
            levels=self.levels[:, periods],
            asleep=self.asleep.compress(periods, axis=1),
        )


@dataclass(frozen=True, eq=False)
class Parameters:
    """What an operator loads. All are [cell]."""

    levels: Floats
    rules: ShutdownRules
    is_set: Bools  # whole sectors; the others go on as they were counted

    @classmethod
    def as_counted(cls, cells: int) -> "Parameters":
        return cls(np.ones(cells), no_shutdown(cells), np.zeros(cells, dtype=bool))

    def copy(self) -> "Parameters":
        return Parameters(self.levels.copy(), self.rules.copy(), self.is_set.copy())

    @classmethod
    def full_power(cls, cells: int) -> "Parameters":
        return cls(np.ones(cells), no_shutdown(cells), np.ones(cells, dtype=bool))


class Replay:
    """It starts as the days were counted."""

    def __init__(self, sectors: Sectors, days: Days) -> None:
        self.sectors = sectors
        self.days = days
        self.parameters = Parameters.as_counted(len(days.levels))
        self.asleep = days.asleep.copy()
        self.air = np.zeros(days.traffic.shape, AIR)
        self.air["level"] = days.levels * ~self.is_asleep
        nothing = np.zeros(len(days.start_s))
        unpriced = Objective(0.0, 0.0, 1.0, nothing, nothing + np.inf, nothing)
        self.objective_of: Callable[[int], Objective] = lambda _sector: unpriced

    @property
    def is_asleep(self) -> Bools:
        """[cell, period]"""
        return self.asleep[self.sectors.sector] & self.sectors.bit[:, None] > 0

    def load(self, parameters: Parameters) -> "Replay":
        self.parameters = parameters.copy()
        self.asleep[:] = self.days.asleep
        return self

    def settle(self, sweeps: int = _SWEEPS) -> "Replay":
        for _ in range(sweeps):
            self.by_turns(lambda sector: self.put_on_air(sector, self.sector(sector)))
        return self

    def sector(self, sector: int) -> Sector:
        sectors, days = self.sectors, self.days
        own = sectors.of(sector)
        near = surroundings(own.start, own.stop, sectors.links, sectors.first_link, days.traffic, self.air)
        levels = np.where(
            self.parameters.is_set[own, None], self.parameters.levels[own, None], days.levels[own]
        )
        for k, each in enumerate(np.ascontiguousarray(levels)):
            set_level(sectors.cells[own], near, k, each)
        steps = max(round(days.period_s / STEP_S), 1)
        objective = self.objective_of(sector)
        return Sector(sectors.cells[own], near, sectors.behaviour, objective, days.minute, steps)

    def put_on_air(self, sector: int, played: Sector) -> None:
        own = self.sectors.of(sector)
        if self.parameters.is_set[own.start]:
            rules = self.parameters.rules[own]
            play(
                played, rules[None], unweighed(played, rules["feature"] != Feature.NONE), self.asleep[sector]
            )
        put_on_air(played, self.asleep[sector], self.air[own])

    def by_turns(self, act: Callable[[int], None]) -> None:
        """On each sector. Teams that are not neighbours may act at once, which changes no result."""

        def act_on(teams: list[list[int]]) -> None:
            for team in teams:
                for sector in team:
                    act(sector)

        threads = min(os.cpu_count() or 1, 1 + self.air.size // _LEAST_SHARED_WORK)
        with ThreadPoolExecutor(threads) as pool:
            for teams in self._turns:
                list(pool.map(act_on, (teams[i::threads] for i in range(threads))))

    @cached_property
    def _turns(self) -> list[list[list[int]]]:
        """The sectors of each team, of each turn."""
        sectors = self.sectors
        members = list(sectors.network.teams.values())
        neighbours: list[set[int]] = [set() for _ in members]
        for team, other in zip(
            sectors.team[sectors.link_from], sectors.team[sectors.links["other"]], strict=True
        ):
            neighbours[team].add(other)
        turn = [-1] * len(members)
        for team, others in enumerate(neighbours):
            turn[team] = min(set(range(len(others) + 1)) - {turn[other] for other in others})
        has_cells = np.diff(sectors.first_cell) > 0
        turns: list[list[list[int]]] = [[] for _ in range(max(turn) + 1)]
        for team, own in enumerate(members):
            turns[turn[team]].append(own[has_cells[own]].tolist())
        return turns


def unweighed(sector: Sector, may_sleep: Bools) -> Floats:
    """The `rows` that `play` starts from."""
    states = 2 ** (int(np.flatnonzero(may_sleep).max(initial=-1)) + 1)
    return np.full((states, len(sector.minute), len(sector.cells) + 3), np.nan)
