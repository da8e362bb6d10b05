"""A leader at work on one inventory. It makes the parts, and routes each event to the right one."""

from collections.abc import Iterable

import numpy as np

from controller.leader.commanding.controls import Controls
from controller.leader.commanding.lease import LeaseClient
from controller.leader.commanding.on_air import OnAir
from controller.leader.commanding.rollouts import Rollouts
from controller.leader.commanding.stations import Stations
from controller.leader.effects import Job
from controller.leader.learning.knowledge import Knowledge
from controller.leader.learning.model import Moment, TeamModel
from controller.leader.learning.waking import Waking
from controller.leader.operating.actions import Actions
from controller.leader.operating.answering import Requests
from controller.leader.operating.status import Inspector
from controller.leader.playing.calls import Calls
from controller.leader.playing.lifecycle import Games
from controller.leader.playing.neighbours import Neighbours
from controller.leader.playing.outcome import Outcome
from controller.leader.promise_keeper import PromiseKeeper
from controller.leader.protecting.guard import Guard
from controller.leader.saved import Saved
from controller.leader.team import Team
from controller.leader.triggers import Triggers
from controller.model.inventory import DAY_S
from controller.wire.codec import BadMessage
from controller.wire.message import Message
from controller.wire.peers import Digest, Game, Hears, Nudge, Quiet, Turn
from controller.wire.ran import Air, Lease, Report, Tiles
from controller.wire.requests import QUESTIONS, Orders, Request
from controller.wire.topics import (
    ACK,
    AIR,
    HEARS,
    LEASE,
    NUDGE,
    ORDERS,
    REPORT,
    REQUEST,
    USER_REQUEST,
    VIEWER_REQUEST,
    Address,
)

_OPERATOR = REQUEST, USER_REQUEST, VIEWER_REQUEST, ORDERS


class ControlLoop:
    def __init__(
        self, team: Team, tiles: Tiles, lease: LeaseClient, knowledge: Knowledge | None = None
    ) -> None:
        self.team = team
        self.tiles = tiles
        self.knowledge = knowledge = knowledge or Knowledge(team.network, team.id, tiles, team.policy)
        self.on_air = on_air = OnAir(team)
        self.stations = stations = Stations(team, lease)
        self.controls = controls = Controls(team)
        self.rollouts = rollouts = Rollouts(team, stations, on_air, controls)
        self.model = model = TeamModel(team, knowledge, stations, controls)
        self._waking = Waking(team, knowledge, model, controls, rollouts)
        self.triggers = triggers = Triggers(team)
        self.guard = Guard(team, knowledge, model.vanishing, stations, controls, rollouts, triggers)
        self.neighbours = neighbours = Neighbours(team, on_air)
        self.calls = Calls(team, model, controls, triggers)
        self.outcome = outcome = Outcome(
            team, on_air, stations, controls, rollouts, model, self.guard, triggers
        )
        self.games = games = Games(team, on_air, stations, model, neighbours, self.calls, rollouts, outcome)
        self.promise: PromiseKeeper | None = None
        if team.policy.promises:
            self.promise = PromiseKeeper(
                team, on_air, stations, controls, rollouts, model, neighbours, triggers, outcome, games
            )
        self.inspector = Inspector(
            team, on_air, stations, controls, rollouts, knowledge, model, neighbours, games
        )
        self._actions = Actions(team, stations, controls, rollouts, triggers, games)
        self._requests = Requests(team, games, self.inspector, self._actions)
        self.active = False  # it holds the lease, and has taken over
        self._next_period_s = 0.0
        own = (
            Address(channel, team.id) for channel in (AIR, ACK, REPORT, *[LEASE] * team.config.advise_only)
        )
        inbox = Address(NUDGE, None, team.id), Address(HEARS, None, team.id)
        team.mail.subscribe(*own, *inbox, *map(Address, _OPERATOR), again=True)

    @property
    def has_plan_on_air(self) -> bool:
        if self.rollouts.current:
            return False
        if self.team.graceful and self.model.played_from and self.games.playing:
            return True  # even if the team stopped its fall to call this game
        return bool(self.games.history) and not (self.calls.recall or self.outcome.needs_repair)

    @property
    def rollbacks(self) -> int:
        """How many plans the guards have taken back."""
        return self.guard.rollbacks + (self.promise.rollbacks if self.promise else 0)

    def export(self) -> Saved:
        return self.model.export().updated(
            Saved(
                control=self.controls.export(),
                history=tuple(self.games.history),
                events=self.team.journal.events,
            )
        )

    def take_over(self, saved: Saved) -> None:
        """What is on air stands, unless a rollback holds: the network may have moved on without us."""
        if saved.control:
            self.controls.restore(saved.control)
            self.calls.number = max(self.calls.number, saved.control.game_number)
        self.controls.take_over(self.on_air.air[self.team.id])
        if saved.history:
            self.games.history.clear()
            self.games.history.extend(saved.history)
        self.team.journal.events = saved.events or ()
        if saved.gains:
            self.knowledge.recall(saved.gains)
        self.model.wear.restore(saved.wear or ())
        self.model.traffic.restore(saved.traffic)
        self.active = True
        first = self.model.played_from is None
        self.stations.adopt()
        self._actions.obey(replan=False)
        for cell, _ in np.argwhere(self.controls.overruled_pins()).tolist()[:1]:
            self.team.mail.warn(f"a limit overrules the pin on cell {self.team.cell_ids[cell]}")
        self.triggers.add("startup" if first else "repair")
        self.neighbours.announce(self.neighbours.heard)
        self._waking.due |= first
        self._waking.advance()

    def stand_down(self) -> None:
        self.active = False
        self.games.cut_short()
        self.rollouts.cancel_override()

    def on_message(self, address: Address, message: Message, retained: bool) -> None:
        # Most messages are turns, and most of those change nothing yet.
        if address.team in self.team.network.teams and type(message) is Turn:
            if not self.games.on_turn(address.team, message, retained):
                return
        elif address.channel in _OPERATOR:
            self._on_operator(address, message)
        elif address.team not in self.team.network.teams:
            raise BadMessage("unknown", f"unknown team {address.team!r}")
        elif not self._route(address.team, message, retained):
            return
        self._advance()

    def _on_operator(self, address: Address, message: Message) -> None:
        if isinstance(message, Orders):
            self._on_orders(order.signed(address.team) for order in message.orders)
        elif isinstance(message, Request):
            if message.action not in QUESTIONS:
                if address.channel is VIEWER_REQUEST:
                    raise BadMessage("invalid", f"a viewer may not ask for {message.action}")
                self.calls.limit.on_operator_request(message.id)
            self._requests.on_request(message.signed(address.team), self.active)

    def _on_orders(self, orders: Iterable[Request]) -> None:
        self._actions.hear(orders)
        if self.active and self.stations.lease.held:
            self._actions.obey()

    def _route(self, sender: str, message: Message, retained: bool) -> bool:
        """True if something may now be able to go on."""
        match message:
            case Report():
                cell = self.knowledge.learn(message, self.on_air.levels(untold=0.0), self.team.mail.now_s)
                if cell is not None:
                    self.model.vanishing.on_report(cell)
                    if self.promise:
                        self.model.traffic.counted.hear(cell, message)
                        self.stations.wakes.on_report(cell, message.revision)
                    if message.counters and self.model.awaits_counters:
                        self._next_period_s = 0.0  # a period may be many minutes
                return False
            case Air() if sender == self.team.id:
                self._on_own_air(message)
            case Air():
                self._hear_air(sender, message)
                rollout = self.rollouts.plan
                return bool(
                    (rollout and rollout.awaits(sender)) or (self.games.current and message.leaderless)
                )
            case Quiet():
                return self.games.on_quiet(sender, message)
            case Game():
                self.games.hear_of(sender, message, live=True, is_call=True)
            case Nudge():
                self.games.on_nudge(sender, message)
            case Digest():
                self.neighbours.on_digest(sender, message)
                return bool(self.games.playing and self.games.playing.waiting.recheck(sender))
            case Hears():
                self.neighbours.on_hears(sender)
                return False
            case Lease():
                self.stations.lease.on_rival(message, self.team.inventory.lease_s)
        return True

    def _hear_air(self, team: str, air: Air) -> bool:
        """False for one that a later one has overtaken. Late counters need to know what it replaced."""
        known = self.on_air.air.get(team)
        if self.promise and known and known.levels != air.levels:
            self.model.traffic.counted.note_change(team, self.on_air.levels_of(team))
        return self.on_air.hear(team, air)

    def _on_own_air(self, air: Air) -> None:
        before = self.stations.down
        ceilings = self.stations.ceilings
        if self._hear_air(self.team.id, air):
            if self.promise and (air.boot, air.revision) != self.stations.revision:
                self.model.traffic.counted.note_revision(air.revision)
            self.stations.hear(air, self.on_air.levels_of(self.team.id))
        if air.orders and air.orders != self.controls.orders:
            self._on_orders(air.orders)
        if self.active and (before != self.stations.down).any():
            self.team.mail.warn(f"cells out of service: {', '.join(air.down) or 'none now'}")
            self.triggers.add("outage")
        if not np.array_equal(ceilings, self.stations.ceilings):
            self.controls.keep_under(self.stations.ceilings)
            if self.active:
                self.team.mail.warn(f"carriers that someone else has capped: {air.ceilings or 'none now'}")
                self.triggers.add("outage")

    def on_job(self, job: Job) -> None:
        self.games.on_job(job)
        self._advance()

    def on_tick(self) -> None:
        if self.team.mail.now_s >= self._next_period_s:
            self._next_period_s = self.team.mail.now_s + self.team.inventory.report_period_s
            self._each_period()
        if self.active:
            self._waking.advance()
            if not (self.controls.hands_off or self.rollouts.override or self.games.current):
                self.rollouts.uphold()
            self._command()
            if self.games.on_tick(may_move=not self.controls.restraint()):
                self.games.advance()
            self._requests.advance()

    def _each_period(self) -> None:
        """A standby learns too. Only a leader with fresh reports reviews its plan."""
        moment = Moment(
            self.knowledge.snapshot(),
            in_game=self.games.current is not None,
            rolling_out=self.rollouts.plan is not None,
            descending=self.outcome.descending,
        )
        self._learn(moment)
        if not self.active:
            return
        self.model.log_staleness()
        self.guard.release_if_due()
        if self.model.blindness() == "stale" or not self.model.knows_gains:
            return
        self.guard.each_period(moment)
        self.outcome.each_period(moment)
        if moment.between_games:
            self.model.save_gains()
        if self.promise:
            self.promise.each_period(moment)

    def _learn(self, moment: Moment) -> None:
        self.knowledge.relent(self.team.inventory.report_period_s / (self.team.inventory.day_s or DAY_S))
        self.neighbours.hear_cells_of(moment.snapshot.radio.teams_heard)
        if self.guard.find_dark_tiles(self.on_air.levels(), moment.in_game or not self.model.played_from):
            self.outcome.needs_repair = True

    def _advance(self) -> None:
        if self.active:
            self._waking.advance()
            if not self.games.playing or self.rollouts.override:
                self._command()
            self.games.advance()
            self._requests.advance()

    def _command(self) -> None:
        if (self.controls.hands_off or self.controls.quiet) and not self.rollouts.override:
            self.stations.adopt()
        else:
            if self.team.standby != "none":
                self.stations.keep_armed(self.controls.allowed(self.team.full))
            if self.stations.pursue():
                self.team.mail.warn("a cell did not take its level; the next game plays around it")
        if self.rollouts.advance_override():
            self.guard.after_change()
        if not self.rollouts.current and self.model.wear.note(self.stations.applied):
            self.team.mail.save(Saved(wear=self.model.wear.export()))
