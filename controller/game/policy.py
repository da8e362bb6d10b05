"""All that the planner and the leaders ask of a policy. Nothing else knows one policy from another.

Settings name policies, so this module and each policy's `__init__` load without numpy or numba.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from controller.game.rules import GameRules
from controller.model.inventory import Attachment, StandbyKind

if TYPE_CHECKING:
    from controller.game.player import Solver
    from controller.game.view import TeamView
    from controller.model.arrays import Floats
    from controller.model.network import Network
    from controller.model.radio_map import RadioMap
    from controller.model.standby import Standby

_Rules = TypeVar("_Rules", bound=GameRules)

SMALL_NETWORK_TEAMS = 100  # up to this many, a leader can follow every team that it hears


class Terms(NamedTuple):
    """What a team weighs, in its policy's own unit."""

    benefit: float
    power_cost: float
    coverage_cost: float

    @property
    def payoff(self) -> float:
        return self.benefit - self.power_cost - self.coverage_cost


class Policy(ABC, Generic[_Rules]):
    """`nearby` is empty unless `shares_tiles`. It then holds the tiles of each team in the neighbourhood."""

    name: ClassVar[str]
    payoff_text: ClassVar[str] = ""  # for `explain`: what its payoff is, and in what unit
    default_rules: type[_Rules]
    native_attachment: ClassVar[Attachment]  # the one it is designed for
    native_demand_mbps: ClassVar[float | None] = None  # only a policy that weighs finite traffic has one
    promises: ClassVar[bool] = False  # whether it has a `promise_mbps`, which its leaders then watch
    averages_gains: ClassVar[bool] = False  # by a long mean, which is nearer than the median of a few reports
    fits_servers: ClassVar[bool] = False  # whether gains are fitted to the cells that are seen to serve
    sums_faint_cells: ClassVar[bool] = False  # whether the teams that it ignores still count as interference
    shares_tiles: ClassVar[bool] = False  # with the teams that it hears, and those that hear it
    exact: ClassVar[bool] = False  # whether it sets out to prove each reply best
    graceful: ClassVar[bool] = False  # whether its plans go on air in steps, unless a setting says not
    moving_rounds: ClassVar[int] = 0  # how many rounds of a phase nearly always have a move

    def __init__(self, rules: _Rules | None = None, attachment: Attachment | None = None) -> None:
        self.rules = rules or self.default_rules()
        self.attachment = attachment or self.native_attachment

    def phases(self, network: Network) -> int:
        """Each phase is played until a round passes with no move."""
        return 1

    def faint_share(self, network: Network) -> float:
        """A leader ignores a team none of whose cells makes this share of any tile's interference."""
        return 0.0

    def promise_mbps(self, full_power_mbps: Floats) -> Floats | None:
        """The least user speed that it allows teams which have these at full power, if it promises any."""
        return None

    def margin(self, radio: RadioMap, log_sigma: float, standby: StandbyKind) -> float:
        """How many times the expected traffic to plan for, if its logarithm errs by this `log_sigma`."""
        return 1.0

    def standby(self, view: TeamView, nearby: Sequence[RadioMap], levels: Floats) -> Standby | None:
        """[own cell, carrier] when those that sleep should wake, with the whole network at `levels`."""
        return None

    def reason(
        self, view: TeamView, nearby: Sequence[RadioMap], levels: Floats, cell: int, carrier: int
    ) -> str:
        """For `explain`: why this carrier of the team's `cell` is awake, in words, if the policy can say."""
        return ""

    @abstractmethod
    def opening(self, view: TeamView) -> Floats:
        """[own cell, carrier] the levels that the team starts from. Neighbours wait for them."""

    @abstractmethod
    def solver(self, view: TeamView, nearby: Sequence[RadioMap]) -> Solver:
        """What finds the team's replies in one game. A leader makes it off its event loop."""

    @abstractmethod
    def terms(self, view: TeamView, nearby: Sequence[RadioMap], levels: Floats, carrier: int) -> Terms:
        """For `explain`: what decides a level on this carrier, with the whole network at `levels`."""


AnyPolicy = Policy[Any]
