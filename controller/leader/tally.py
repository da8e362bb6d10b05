"""Finding out that a round was quiet everywhere, with no leader hearing from more than a few.

Teams form a tree by their order of play, and each passes up the steps at which all below it kept
still. The root's word lets everyone skip the rest of a phase. It is only a short cut: after a quiet
round nothing would move anyway, so with the root or any branch dead, play runs to the round limit
and ends in the same plan. That is why there is no election.
"""

from controller.model.network import Network
from controller.wire.mailbox import Mailbox
from controller.wire.peers import Game, Quiet
from controller.wire.topics import QUIET, Address

FAN_OUT = 8


class Tally:
    def __init__(self, network: Network, team: str, mail: Mailbox) -> None:
        self._team, self._mail, self._root = team, mail, network.order[0]
        first_child = FAN_OUT * network.rank[team] + 1
        self._children = network.order[first_child : first_child + FAN_OUT]
        self._told: dict[str, Quiet] = {}
        self._game: Game | None = None
        self._still: set[int] = set()
        self._passed_up: set[int] = set()
        mail.subscribe(*(Address(QUIET, other) for other in (self._root, *self._children) if other != team))

    def begin(self, game: Game) -> None:
        self._game, self._still, self._passed_up = game, set(), set()

    def kept_still(self, steps: range) -> None:
        self._still.update(steps)
        self._pass_up()

    def on_quiet(self, team: str, quiet: Quiet) -> None:
        known = self._told.get(team)
        if not known or known.game.key != quiet.game.key or len(quiet.steps) > len(known.steps):
            self._told[team] = quiet
            self._pass_up()

    def quiet_everywhere(self) -> set[int]:
        return self._passed_up if self._team == self._root else self._steps_of(self._root)

    def _steps_of(self, team: str) -> set[int]:
        quiet = self._told.get(team)
        return set(quiet.steps) if quiet and self._game and quiet.game.key == self._game.key else set()

    def _pass_up(self) -> None:
        steps = self._still.intersection(*map(self._steps_of, self._children))
        if self._game and not steps <= self._passed_up:
            self._passed_up = steps
            self._mail.publish(Address(QUIET, self._team), Quiet(game=self._game, steps=tuple(sorted(steps))))
