"""Finding the rounds in which no team moved, with no leader hearing from more than a few.

Teams form a tree by their order of play. A call spreads along it, and each team passes up the steps at
which all below it kept still. The root's word then lets everyone skip the rest of a phase.

Both are only short cuts. A game also spreads with its turns, and after a quiet round nothing would move
anyway. With the root or any branch dead, play runs to the round limit and ends in the same plan. That
is why there is no election.
"""

from controller.leader.commanding.on_air import OnAir
from controller.leader.team import Team
from controller.wire.peers import Game, Quiet
from controller.wire.topics import CALL, QUIET, Address

FAN_OUT = 8


class QuietRounds:
    def __init__(self, team: Team, on_air: OnAir) -> None:
        self._on_air = on_air
        network = team.network
        mail = team.mail
        rank = team.network.rank[team.id]
        self._team = team.id
        self._mail = mail
        self.root = network.order[0]
        self._children = network.order[FAN_OUT * rank + 1 : FAN_OUT * (rank + 1) + 1]
        self._phases = team.policy.phases(network)
        self._told: dict[str, Quiet] = {}
        self._game: Game | None = None
        self._own_still: set[int] = set()
        self._still: set[int] = set()  # of this team and all below it
        self._moved: set[int] = set()
        self.quiet_steps: set[int] = set()  # by the root's word
        self._noisy_steps: set[int] = set()
        sources = {self.root, *self._children} - {team.id}
        on_air.watch(sources)
        parent = {network.order[(rank - 1) // FAN_OUT]} if rank else set()
        mail.subscribe(*(Address(QUIET, other) for other in sorted(sources)))
        mail.subscribe(*(Address(CALL, other) for other in sorted(sources | parent)))

    def begin(self, game: Game, called_by: str | None) -> None:
        self._game = game
        self._own_still = set()
        self._still = set()
        self._moved = set()
        if called_by != self.root:  # whose call everyone hears
            self._mail.publish(Address(CALL, self._team), game)
        self._take_stock(set())

    def played(self, steps: range, moved: bool) -> None:
        self._own_still.update(() if moved else steps)
        self._take_stock(set(steps if moved else ()))

    def noisy(self, step: int) -> bool:
        """Whether it is known that the root will not call this step quiet."""
        return step in self._noisy_steps or self.root in self._on_air.leaderless

    def on_quiet(self, team: str, quiet: Quiet) -> None:
        known = self._told.get(team)
        if not known or known.game.key != quiet.game.key or _size(quiet) > _size(known):
            self._told[team] = quiet
            self._take_stock(set())

    def _take_stock(self, moved: set[int]) -> None:
        if (game := self._game) is None:
            return
        told = {team: quiet for team, quiet in self._told.items() if quiet.game.key == game.key}
        below = [told.get(child) for child in self._children]
        still = self._own_still.intersection(*(quiet.steps if quiet else () for quiet in below))
        moved = moved.union(self._moved, *(quiet.moved for quiet in below if quiet))
        # A team with no leader never says that it kept still, so nobody should pause to hear that all did.
        if not self._on_air.leaderless.isdisjoint(self._children):
            moved.update(range(game.rounds * self._phases))
        word = told.get(self.root)
        self.quiet_steps, self._noisy_steps = (set(word.steps), set(word.moved)) if word else (set(), set())
        if ((still - self._still) | (moved - self._moved)) - self._noisy_steps:
            news = Quiet(game=game, steps=tuple(sorted(still)), moved=tuple(sorted(moved)))
            self._mail.publish(Address(QUIET, self._team), news)
        self._still = still
        self._moved = moved
        if self._team == self.root:
            self.quiet_steps = still
            self._noisy_steps = moved


def _size(quiet: Quiet) -> int:
    return len(quiet.steps) + len(quiet.moved)
