"""The operator's requests to one leader. A repeated request is answered afresh, never done twice."""

from collections import OrderedDict

import numpy as np

from controller.leader.agenda import Agenda
from controller.leader.appraisal import explain
from controller.leader.games import Games
from controller.leader.safety import Safety
from controller.leader.stations import differs
from controller.leader.status import status_of
from controller.leader.team import Team
from controller.model.arrays import Bools
from controller.wire.control import GameRecord, Reply, Request
from controller.wire.topics import REPLY, Address

_REMEMBERED = 256
_MAX_WAITING = 32


class _Refusal(Exception):
    pass


class Desk:
    def __init__(self, team: Team, agenda: Agenda, games: Games, safety: Safety) -> None:
        self._team, self._agenda, self._games, self._safety = team, agenda, games, safety
        self._settled: OrderedDict[str, Reply] = OrderedDict()
        self._imposing: dict[str, Request] = {}  # those whose levels are on their way
        games.on_end = self._game_ended

    def on_request(self, request: Request) -> None:
        team = self._team
        if request.teams is not None and team.id not in request.teams:
            return
        if request.cell_id is not None and request.cell_id not in team.controls.cell_ids:
            return
        try:
            reply = self._repeat(request) or self._serve(request)
        except _Refusal as refusal:
            reply = self._settle(Reply(id=request.id, result="failed", detail=str(refusal)))
        self._send(reply)

    def advance(self) -> None:
        if self._imposing and not self._safety.busy:
            for key, request in list(self._imposing.items()):
                reply = self._read_back(request)
                if reply.result == "done" or not self._games.match:  # a game in hand may yet carry it out
                    del self._imposing[key]
                    self._send(self._settle(reply))
        for key, request in list(self._agenda.unserved.items()):
            if (obstacle := self._agenda.obstacle(self._agenda.is_dry(request))) not in ("", "learning"):
                del self._agenda.unserved[key]
                self._send(self._settle(Reply(id=key, result="failed", detail=obstacle)))

    def _read_back(self, request: Request) -> Reply:
        controls, stations = self._team.controls, self._team.stations
        if request.action == "pin":
            where, due = self._select(request), np.full(stations.applied.shape, request.level)
        else:
            where, due = (
                controls.greatest >= 0,
                controls.allowed(stations.wanted if controls.plan is None else controls.plan),
            )
        if (differs(due, stations.applied) & where & ~stations.down[:, None]).any():
            return Reply(
                id=request.id, result="failed", detail="it is stored, but the base stations did not obey"
            )
        down = (where & stations.down[:, None]).any()
        return Reply(id=request.id, result="done", detail="not on air while the cell is down" if down else "")

    def _send(self, reply: Reply) -> None:
        self._team.mail.publish(Address(REPLY, self._team.id), reply)

    def _settle(self, reply: Reply) -> Reply:
        self._settled[reply.id] = reply
        if len(self._settled) > _REMEMBERED:
            self._settled.popitem(last=False)
        return reply

    def _repeat(self, request: Request) -> Reply | None:
        key, match = request.id, self._games.match
        replayed = match and not match.held and key in match.game.requests
        if key in self._imposing or key in self._agenda.unserved or key in self._games.requests or replayed:
            return Reply(id=key, result="working")
        return self._settled.get(key)

    def _game_ended(self, record: GameRecord, request_ids: list[str]) -> None:
        """A game that was called again answers its requests again, with the plan that now stands."""
        last = self._games.last
        named = last.game.requests if last and not last.held else ()
        for key in dict.fromkeys((*request_ids, *(k for k in named if k not in self._agenda.unserved))):
            result = "failed" if record.outcome == "failed" else "done"
            self._send(self._settle(Reply(id=key, result=result, detail=record.detail, games=(record,))))

    def _serve(self, request: Request) -> Reply:
        team, done = self._team, Reply(id=request.id, result="done")
        match request.action:
            case "status":
                return done.model_copy(update={"status": status_of(team, self._games, self._safety)})
            case "history":
                return done.model_copy(update={"games": tuple(team.history)[-request.last :]})
            case "explain":
                if not len(team.knowledge.snapshot().tiles):
                    raise _Refusal("it has had no reports yet")
                return done.model_copy(update={"options": tuple(explain(team, self._select(request)))})
            case "reoptimize":
                return self._reoptimize(request)
            case "pause":
                self._pause()
            case "resume":
                self._resume()
            case "pin" | "unpin":
                self._pin(request)
            case "rollback":
                self._rollback(request)
        team.mail.info(f"the operator asked for {request.action} {request.cell_id or ''}".rstrip())
        team.save_control(first=True)
        if self._safety.busy and request.action in ("pin", "rollback"):
            self._imposing[request.id] = request
            return Reply(id=request.id, result="working")
        if request.action == "pin":
            return self._settle(
                Reply(id=request.id, result="done", detail="not on air while nothing may change")
            )
        return self._settle(done)

    def _reoptimize(self, request: Request) -> Reply:
        match = self._games.match
        if match and not match.held and self._agenda.answers(match.game, request):
            waiting = self._games.requests
        else:
            waiting = self._agenda.unserved
        if len(waiting) >= _MAX_WAITING:
            raise _Refusal("too many requests are waiting")
        waiting[request.id] = request
        return Reply(id=request.id, result="working")

    def _pause(self) -> None:
        self._team.controls.hold = "paused"
        self._stop_moving()

    def _resume(self) -> None:
        if self._team.controls.hold:
            self._team.controls.hold = None
            self._agenda.reasons.add("operator")

    def _pin(self, request: Request) -> None:
        team, controls, where = self._team, self._team.controls, self._select(request)
        level = request.level if request.action == "pin" else None
        if level is not None and ((level < controls.least) | (level > controls.greatest))[where].any():
            raise _Refusal(f"level {level:g} is outside the limits set for cell {request.cell_id!r}")
        controls.pins[where] = np.nan if level is None else level
        self._stop_moving()
        self._agenda.reasons.add("operator")
        if level is not None and not team.config.advise_only and not team.config.is_quiet(team.mail.unix_s):
            self._safety.impose(self._safety.rollout.target if self._safety.rollout else team.stations.wanted)

    def _rollback(self, request: Request) -> None:
        team = self._team
        if team.config.advise_only:
            raise _Refusal("advise-only")
        if request.to == "previous" and team.controls.previous is None:
            raise _Refusal("it has no previous plan; roll back to full power instead")
        self._stop_moving()
        self._safety.roll_back(team.controls.previous if request.to == "previous" else None, "rolled-back")

    def _stop_moving(self) -> None:
        if (match := self._games.match) and not match.game.dry_run:
            self._games.cut_short()

    def _select(self, request: Request) -> Bools:
        where = self._team.controls.select(request.cell_id, request.carrier_id)
        if not where.any():
            raise _Refusal(f"cell {request.cell_id!r} has no carrier {request.carrier_id!r}")
        return where
