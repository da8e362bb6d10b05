"""The operator's side of a request: send it, repeat it, and gather each leader's answer."""

import contextlib
import getpass
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from controller.client.connection import Client, Role, connect, from_user
from controller.errors import UserError
from controller.settings.schema import Settings
from controller.text import did_you_mean, listed
from controller.wire.control import ADVISE_ONLY, RAN_SILENT, Reply
from controller.wire.message import Message
from controller.wire.ran import LEFT_LOCKED, Air, Inventory, Remark
from controller.wire.requests import ORDER_ACTIONS, QUESTIONS, Orders, Request, Unlock, standing
from controller.wire.topics import AIR, ORDERS, REPLY, Address

_SILENCE_S = 3.0
_LEADERLESS_S = 1.0
_RETAINED_S = 1.0


@dataclass(frozen=True)
class Answers:
    inventory: Inventory
    replies: dict[str, Reply]  # by team, sorted; still `working` if time ran out
    missing: list[str]  # teams whose leaders did not answer, or cannot reach the RAN
    seconds: float
    ran_silent: bool
    air: dict[str, Air] = field(default_factory=dict)  # the RAN's last word on the missing teams, or on all
    stored: bool = False  # the broker keeps the order for them
    stopped: dict[str, Air] = field(default_factory=dict)  # teams that the RAN side put to full power itself
    unconfirmed: list[str] = field(default_factory=list)  # teams whose RAN side heard a stop, and is not done

    @property
    def remarks(self) -> list[Remark]:
        return [remark for air in self.air.values() for remark in air.remarks or ()]


async def ask(settings: Settings, timeout_s: float | None, **fields: object) -> Answers:
    request = from_user(Request, id=secrets.token_hex(8), unix_s=time.time(), by=login(), **fields)
    role = Role.of(settings)
    if not role.orders and request.action not in QUESTIONS:
        raise UserError(
            f"user {settings.mqtt.username!r} is read-only: it may ask for {', '.join(QUESTIONS)}"
        )
    async with connect(settings) as client:
        inventory = await client.inventory()
        timing = settings.timing.for_lease(inventory.lease_s)
        silence_s = _SILENCE_S if request.action in QUESTIONS else timing.patience_s
        asking = _Asking(
            client,
            role,
            inventory,
            silence_s,
            timeout_s or 1.5 * timing.game_timeout_s,
            timing.apply_timeout_s,
        )
        answers = await (asking.order(request) if request.action in ORDER_ACTIONS else asking.gather(request))
        if inventory.restores and request.action in ("status", "rollback"):
            answers = replace(answers, air=await read_air(client, addressed(inventory, request)))
    if not (answers.replies or answers.stopped or answers.unconfirmed):
        whom = (
            f"team {answers.missing[0]}"
            if len(answers.missing) == 1
            else f"any of {len(answers.missing)} teams"
        )
        cause = f"no answer from {whom}: is `bpsctl leader` running, and may this user read its replies?"
        if answers.ran_silent:
            cause = "the leaders are running, but the RAN does not answer them: is it running?"
        if left := [f"{r.cell_id} on {r.carrier_id}" for r in answers.remarks if r.kind == LEFT_LOCKED]:
            cause += f" The gateway has left {listed(left, 6)} locked; see `bpsctl unlock`."
        raise UserError(cause + " The order is stored, and takes effect once they can act" * answers.stored)
    return answers


async def read_air(client: Client, teams: Sequence[str]) -> dict[str, Air]:
    addresses = {team: Address(AIR, team) for team in teams}
    client.link.subscribe(address for address in addresses.values() if address not in client.retained)
    await client.until(lambda: all(map(client.retained.get, addresses.values())), _SILENCE_S)
    return {team: air for team in teams if isinstance(air := client.retained.get(addresses[team]), Air)}


def addressed(inventory: Inventory, request: Request | Unlock) -> list[str]:
    """The teams that it is for. Raises UserError if it names what the network lacks."""
    teams = inventory.team_ids()
    cells = {cell.id: cell for cell in inventory.cells}
    named = request.teams if isinstance(request, Request) else None
    for kind, names, known in (
        ("team", named, teams),
        ("cell", request.cell_id and [request.cell_id], cells),
    ):
        for name in names or ():
            if name not in known:
                raise UserError(f"the network has no {kind} {name!r}{did_you_mean(name, known)}")
    if not request.cell_id:
        return sorted(set(named or teams))
    if request.carrier_id not in (None, *cells[request.cell_id].carrier_ids):
        raise UserError(f"cell {request.cell_id!r} has no carrier {request.carrier_id!r}")
    return [cells[request.cell_id].team_id]


def login() -> str | None:
    with contextlib.suppress(OSError, KeyError):  # a container's user may have no name
        return "".join(filter(str.isprintable, getpass.getuser()))[:64]
    return None


@dataclass
class _Asking:
    client: Client
    role: Role
    inventory: Inventory
    silence_s: float
    timeout_s: float
    apply_s: float

    async def order(self, request: Request) -> Answers:
        """Give it a serial above all others, and leave it on the broker for leaders that are away."""
        client = self.client
        first = Address(AIR, addressed(self.inventory, request)[0])
        client.link.subscribe([Address(ORDERS)])
        await client.until(lambda: False, 0.01)
        client.link.subscribe([first])  # what is retained arrives in the order asked for
        await client.until(lambda: first in client.retained, _RETAINED_S)
        answers = await self._send_order(request, max([int(time.time() * 1000), *self._serials()]) + 1)
        # A leader may know of a serial from a clock that ran ahead. One given meanwhile is truly later.
        if unseen := {reply.serial for reply in answers.replies.values() if reply.serial} - self._serials():
            answers = await self._send_order(
                request.model_copy(update={"id": f"{request.id}b"}), max(unseen) + 1
            )
        return answers

    async def _read_back_stop(self, stop: Request, answers: Answers) -> Answers:
        """Where no leader carried it out, the RAN side does, and says so in `air`.

        A leader sees only levels. So a RAN side that takes more than those must confirm for every team.
        """
        restores = self.inventory.restores
        advised = [team for team, reply in answers.replies.items() if reply.detail == ADVISE_ONLY]
        unled = [*answers.missing, *advised]
        teams = addressed(self.inventory, stop) if restores else unled

        def is_stopped(team: str) -> bool:
            return bool((air := self._air(team)) and air.stopped == stop.id)

        self.client.link.subscribe(Address(AIR, team) for team in teams)
        await self.client.until(lambda: all(map(is_stopped, teams)), self.apply_s)
        air = {team: air for team in teams if (air := self._air(team))}
        heard = {team for team in air if any(order.id == stop.id for order in air[team].orders or ())}
        heard |= answers.replies.keys()
        return replace(
            answers,
            air=air,
            stopped={team: air[team] for team in unled if is_stopped(team)},
            unconfirmed=[team for team in teams if restores and team in heard and not is_stopped(team)],
        )

    async def _send_order(self, request: Request, serial: int) -> Answers:
        order = request.model_copy(update={"serial": serial})
        if order.action != "pin" and (order.action, order.to) != ("rollback", "previous"):
            self._store(order)  # at once: a leader cannot refuse it, and this command may be interrupted
            answers = await self.gather(order)
        else:
            answers = await self.gather(order)
            taken = [
                team for team, reply in answers.replies.items() if reply.stored or reply.result != "failed"
            ]
            if len(taken) < len(answers.replies):
                order = order.model_copy(update={"teams": (*taken, *answers.missing)})
            if order.teams != ():
                self._store(order)
        stored = bool(answers.missing) and await self.client.until(
            lambda: serial in self._serials(), _RETAINED_S
        )
        answers = replace(answers, stored=stored)
        return await self._read_back_stop(order, answers) if order.is_stop else answers

    def _store(self, order: Request) -> None:
        if address := self.role.orders:
            mine = self.client.retained.get(address)
            earlier = mine.orders if isinstance(mine, Orders) else ()
            self.client.link.publish(address, Orders(orders=standing([*earlier, order])))

    def _serials(self) -> set[int]:
        kept = (message for message in self.client.retained.values() if isinstance(message, Orders))
        return {order.serial for each in kept for order in each.orders if order.serial}

    def _air(self, team: str) -> Air | None:
        air = self.client.retained.get(Address(AIR, team))
        return air if isinstance(air, Air) else None

    async def gather(self, request: Request) -> Answers:
        client = self.client
        teams = addressed(self.inventory, request)
        began_s = time.monotonic()
        replies: dict[str, Reply] = {}
        unfinished = dict.fromkeys(teams, began_s)  # and when each was last heard
        asked = set(teams)
        watched = set[str]()
        cut_off = set[str]()
        interval_s = max(1.0, len(teams) / (120 if request.action == "reoptimize" else 300))

        def on_reply(address: Address, reply: Message) -> None:
            if isinstance(reply, Reply) and reply.id == request.id and (team := address.team or "") in asked:
                replies[team] = reply
                unfinished[team] = time.monotonic()
                (cut_off.add if reply.detail == RAN_SILENT else cut_off.discard)(team)
                if reply.result != "working":
                    del unfinished[team]

        def silent() -> list[str]:
            """A leader that still holds its lease may only be busy, and gets the whole of `silence_s`."""
            quiet_s = {team: time.monotonic() - heard_s for team, heard_s in unfinished.items()}
            late = [
                team
                for team in quiet_s
                if quiet_s[team] >= interval_s * (_SILENCE_S if team in replies else 0.9)
            ]
            client.link.subscribe(Address(AIR, team) for team in late if team not in watched)
            watched.update(late)
            leaderless = {
                team
                for team in late
                if (air := self._air(team)) and (air.leaderless or air.stopped == request.id)
            }
            return [
                team
                for team in late
                if quiet_s[team] >= (_LEADERLESS_S if team in leaderless else self.silence_s)
            ]

        client.on_message = on_reply
        client.link.subscribe([Address(REPLY)])
        rechecked = False
        while time.monotonic() - began_s < self.timeout_s:
            client.link.publish(self.role.request, request)
            await client.until(lambda: not unfinished, interval_s)
            if len(silent()) == len(unfinished):
                numbers = {game.number for reply in replies.values() for game in reply.games}
                if request.action != "reoptimize" or len(numbers) < 2 or rechecked:
                    break
                # The game was called again, and those who answered for the first may still be playing.
                rechecked = True
                client.link.publish(self.role.request, request)
                await client.until(lambda: False, interval_s / 2)
        missing = {*silent(), *cut_off, *(asked - replies.keys())}
        answered = {team: replies[team] for team in sorted(replies) if team not in missing}
        air = {team: air for team in sorted(missing) if (air := self._air(team))}
        return Answers(
            self.inventory, answered, sorted(missing), time.monotonic() - began_s, bool(cut_off), air
        )
