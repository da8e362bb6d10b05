"""Waiting for other teams in one game: ask the silent ones again, and in the end go on without them."""

from collections.abc import Iterable

from controller.leader.commanding.on_air import OnAir
from controller.leader.playing.neighbours import Neighbours
from controller.leader.team import Team
from controller.wire.peers import Game, Nudge, Turn
from controller.wire.topics import NUDGE, Address

# The shares of patience_s to wait before each nudge, and then before giving up. A dead leader's last
# will, or the end of its lease, usually comes sooner, and that ends the wait at once.
_WAITS = (0.1, 0.1, 0.2, 0.2, 0.4)


class Waiting:
    def __init__(self, team: Team, neighbours: Neighbours, on_air: OnAir, game: Game) -> None:
        self._team = team
        self._neighbours = neighbours
        self._on_air = on_air
        self._game = game
        self.awaited: dict[str, int] = {}  # how many steps each must have played
        self.missing: set[str] = set()
        self.turns: dict[str, Turn] = {}  # the last of each in this game, unless it is missing
        self.unread: set[str] = set()  # those whose last turn has moves that are new
        self._digests_too = False
        self._nudges: dict[str, tuple[int, float]] = {}  # how many unanswered, and the last word either way
        for other, turn in neighbours.turns.items():
            if turn.game.key == game.key:
                self.on_turn(other, turn)

    def wait_for(self, needed: Iterable[tuple[Iterable[str], int]], digests_too: bool = False) -> bool:
        """True if, of some group of teams, one that is not missing has yet to play the group's steps."""
        turns = self.turns
        self._digests_too = digests_too
        self.awaited = {
            other: done
            for others, done in needed
            for other in others
            if other not in turns or turns[other].done < done or (digests_too and self._digest_due(other))
        }
        for other in self.awaited.keys() & self.missing:
            del self.awaited[other]
        for other in sorted(self.awaited.keys() & self._on_air.leaderless):
            self._give_up_on(other)
        return bool(self.awaited)

    def on_turn(self, other: str, turn: Turn) -> bool:
        """True if play may now be able to go on."""
        known = self.turns.get(other)
        if other in self.missing or (known and turn.done < known.done):
            return False
        self.turns[other] = turn
        if not known or len(turn.moves) != len(known.moves):
            self.unread.add(other)
        # An answer to someone else's nudge must not put ours off for ever: we may want something else.
        if other not in self.awaited or self._nudges.get(other, (0, 0.0))[0] or not self._digest_due(other):
            self._nudges[other] = 0, self._team.mail.now_s
        return self.recheck(other)

    def recheck(self, other: str) -> bool:
        """True if nobody is waited for any more."""
        turn = self.turns.get(other)
        done = self.awaited.get(other)
        caught_up = done is not None and turn and turn.done >= done
        if caught_up and not self._digest_due(other):
            del self.awaited[other]
        return not self.awaited

    def chase(self, since_s: float) -> bool:
        """Nudge those who keep the team waiting, and give up on those who do not answer; true if it did.

        Counting nudges rather than seconds, a leader that was itself stalled blames nobody.
        """
        team = self._team
        missing = len(self.missing)
        if team.mail.now_s - since_s < team.config.timing.patience_s * min(_WAITS):
            return False
        for other in sorted(self.awaited):
            nudges, last_s = self._nudges.get(other, (0, since_s))
            if team.mail.now_s - max(last_s, since_s) < team.config.timing.patience_s * _WAITS[nudges]:
                continue
            if nudges == len(_WAITS) - 1:
                self._give_up_on(other)
            else:
                self._nudges[other] = nudges + 1, team.mail.now_s
                nudge = Nudge(game=self._game, wants_digest=self._digest_due(other))
                team.mail.publish(Address(NUDGE, team.id, other), nudge)
        return len(self.missing) > missing

    def go_on_without(self, other: str) -> bool:
        """It is in another game, which this team will not join. True if it was being waited for."""
        if awaited := other in self.awaited:
            self._give_up_on(other)
        return awaited

    def _give_up_on(self, other: str) -> None:
        self.missing.add(other)
        self.turns.pop(other, None)
        self._on_air.ask_again(other)
        del self.awaited[other]

    def _digest_due(self, other: str) -> bool:
        if not self._digests_too:
            return False
        turn = self.turns.get(other)
        known = self._neighbours.digests.get(other)
        return turn is None or (turn.digest is not None and (known is None or known[0] != turn.digest))
