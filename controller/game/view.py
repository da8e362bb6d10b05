"""Everything one team plays from. The planner cuts views from a map; a leader learns its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.inventory import StandbyKind
from controller.model.radio_map import RadioMap


@dataclass(frozen=True, eq=False)
class Choices:
    """The levels open to each of a team's cells on each carrier."""

    levels: Floats  # [cell, carrier, choice] rising; the last one repeats to fill the row
    count: Ints  # [cell, carrier]

    @classmethod
    def between(cls, grid: Sequence[float], least: Floats, greatest: Floats) -> "Choices":
        """The grid's levels within the limits; `greatest` alone where none lies between them."""
        steps = np.array(grid)
        first = np.searchsorted(steps, least - 1e-9)
        count = np.searchsorted(steps, greatest + 1e-9) - first
        place = np.minimum(np.arange(len(steps)), count[..., None] - 1) + first[..., None]
        levels = np.where(count[..., None] > 0, steps[place], greatest[..., None])
        return cls(levels, np.maximum(count, 1))

    def reaching(self, ceilings: Floats) -> "Choices":
        """With each ceiling as one more choice, where it lies between two levels of the grid."""
        adds = ceilings > self.levels[..., -1]
        is_new = adds[..., None] & (np.arange(self.levels.shape[2]) >= self.count[..., None])
        return Choices(np.where(is_new, ceilings[..., None], self.levels), self.count + is_new.any(axis=2))

    @property
    def lowest(self) -> Floats:
        return self.levels[..., 0].copy()

    def nearest(self, levels: Floats) -> Ints:
        """The place of the choice nearest to each level. A carrier on air is not rounded to off."""
        distance = np.abs(self.levels - levels[..., None]) + (self.levels == 0) * (levels[..., None] > 0)
        places: Ints = distance.argmin(axis=2)
        return places

    def at(self, places: Ints) -> Floats:
        return np.take_along_axis(self.levels, places[..., None], axis=2)[..., 0]


class Outlook(NamedTuple):
    """What a leader expects of the time that its plan must last."""

    ues: Floats  # [tile] the median
    log_sigma: Floats  # [own cell] of the logarithm
    standby: StandbyKind


@dataclass(frozen=True, eq=False)
class TeamView:
    team: str
    radio: RadioMap  # the team's own tiles
    choices: Choices
    on_air: Floats | None = None  # [own cell, carrier] the team's last plan, if it has one on air
    outlook: Outlook | None = None  # once a leader knows its traffic

    @property
    def own(self) -> Ints:
        return self.radio.network.teams[self.team]


def own_first(own: Ints, heard: Ints) -> Ints:
    """The cells that matter to a team: its own, and then the others of `heard`, once each and in order."""
    return np.array([*own.tolist(), *sorted(set(heard.tolist()).difference(own.tolist()))])
