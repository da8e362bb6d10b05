"""As few watts as will keep a promise on every team's user speed, and on coverage.

The map's `mode` picks one of two algorithms: `steering` or `uniform_back_off`.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import exp
from statistics import NormalDist
from typing import TYPE_CHECKING

from pydantic import Field, field_serializer, field_validator

from controller.game.policy import SMALL_NETWORK_TEAMS, Policy, Terms
from controller.game.rules import GameRules
from controller.model.inventory import DEFAULT_DEMAND_MBPS, ONE_CELL, StandbyKind

if TYPE_CHECKING:
    from controller.game.player import Solver
    from controller.game.traffic.neighbourhood import Neighbourhood
    from controller.game.view import TeamView
    from controller.model.arrays import Floats
    from controller.model.network import Network
    from controller.model.radio_map import RadioMap
    from controller.model.standby import Standby
    from controller.policies.assured.explain import Explanation
    from controller.policies.assured.uniform_back_off import BackOffSolver


class AssuredRules(GameRules):
    keep: float = Field(0.9, gt=0, le=1)
    enough_mbps: float | None = Field(10.0, gt=0)
    macros_stay_awake: bool = True
    min_saving_w: float = Field(6.0, gt=0)
    confidence: float = Field(0.95, ge=0.5, le=0.995)

    @property
    def deviations(self) -> float:
        """How many standard deviations of an error it allows for."""
        return NormalDist().inv_cdf(self.confidence)

    def most_needed(self, standby: StandbyKind) -> float:
        """The greatest chance of being needed with which a carrier still sleeps."""
        return {"none": (1 - self.confidence) ** 2, "wakes": 0.5, "cycles": self.confidence}[standby]

    @field_validator("enough_mbps", mode="before")
    @classmethod
    def _none_in_words(cls, value: object) -> object:
        return None if str(value).lower() in ("none", "inf") else value

    @field_serializer("enough_mbps")
    def _none_as_written(self, value: float | None) -> float | str:
        """Left out of a settings file, it would come back as the default."""
        return "none" if value is None else value


class Assured(Policy[AssuredRules]):
    name = "assured"
    payoff_text = "in watts: those saved, plus what spare speed is worth"
    default_rules = AssuredRules
    native_attachment = ONE_CELL
    native_demand_mbps = DEFAULT_DEMAND_MBPS
    promises = True
    averages_gains = True
    fits_servers = True
    sums_faint_cells = True  # a speed in Mb/s needs all the interference
    shares_tiles = True
    graceful = True

    def faint_share(self, network: Network) -> float:
        """Summing faint teams misjudges a little, so it is done only where leaders could not keep up."""
        return 0.0 if len(network.teams) <= SMALL_NETWORK_TEAMS else 0.2

    def promise_mbps(self, full_power_mbps: Floats) -> Floats:
        return (self.rules.keep * full_power_mbps).clip(max=self.rules.enough_mbps or float("inf"))

    def margin(self, radio: RadioMap, log_sigma: float, standby: StandbyKind) -> float:
        """Standby answers what no forecast sees, and uniform back-off weighs the forecast's error itself."""
        return (
            exp(self.rules.deviations * log_sigma) if radio.mode == "steering" and standby == "none" else 1.0
        )

    def standby(self, view: TeamView, nearby: Sequence[RadioMap], levels: Floats) -> Standby | None:
        from controller.policies.assured.team_shutdown import standby_under

        return standby_under(view, nearby, levels, self)

    def opening(self, view: TeamView) -> Floats:
        from controller.policies.assured.promise import choices_of

        if view.radio.mode == "uniform-back-off":
            return self._back_off(view, ()).levels_beside(0.0)
        choices = choices_of(view, self.rules)
        return choices.at(choices.count - 1 if view.on_air is None else choices.nearest(view.on_air))

    def solver(self, view: TeamView, nearby: Sequence[RadioMap]) -> Solver:
        from controller.policies.assured.promise import choices_of
        from controller.policies.assured.steering import SteeringSolver

        if view.radio.mode == "uniform-back-off":
            return self._back_off(view, nearby)
        return SteeringSolver(self, self._neighbourhood(view, nearby), choices_of(view, self.rules))

    def terms(self, view: TeamView, nearby: Sequence[RadioMap], levels: Floats, carrier: int) -> Terms:
        return self._explanation(view, nearby).terms(levels)

    def reason(
        self, view: TeamView, nearby: Sequence[RadioMap], levels: Floats, cell: int, carrier: int
    ) -> str:
        return self._explanation(view, nearby).reason(levels, cell, carrier)

    def _back_off(self, view: TeamView, nearby: Sequence[RadioMap]) -> BackOffSolver:
        from controller.policies.assured.uniform_back_off import BackOffSolver

        return BackOffSolver(view, nearby, self)

    def _neighbourhood(self, view: TeamView, nearby: Sequence[RadioMap]) -> Neighbourhood:
        from controller.game.traffic.neighbourhood import Neighbourhood

        return Neighbourhood([view.radio, *nearby], view.own, self.attachment)

    def _explanation(self, view: TeamView, nearby: Sequence[RadioMap]) -> Explanation:
        from controller.policies.assured.explain import Explanation

        return Explanation(self, self._neighbourhood(view, nearby), view)
