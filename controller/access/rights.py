"""The broker's users, and what each may write and read."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from controller.errors import UserError
from controller.transport.credentials import ROSTER
from controller.wire import topics
from controller.wire.requests import SHARED_USER
from controller.wire.topics import Address, escape

Kind = Literal["operator", "viewer"]

_MAX_NAME_BYTES = 255
_ANSWERS = tuple(map(Address, (topics.INVENTORY, topics.AIR, topics.REPLY, topics.INJECTED)))


@dataclass(frozen=True)
class User:
    name: str
    folder: str  # of its password
    reads: tuple[Address, ...]
    writes: tuple[Address, ...] = ()
    owns: str | None = None  # it may write everything under this topic


def users_for(teams: Iterable[str], people: Mapping[str, Kind]) -> list[User]:
    commands = topics.LEASE, topics.COMMAND, topics.ORDERS, topics.UNLOCK, topics.INJECT, topics.RAN_PROBE
    shared = Address(topics.OPERATOR_PROBE), Address(topics.REQUEST), Address(topics.ORDERS, SHARED_USER)
    return [
        User("ran", "ran", tuple(map(Address, commands)), owns="ran"),
        _operator("operator", "operator", *shared),
        *(_person(name, people[name]) for name in sorted(people)),
        User(f"leader-{ROSTER}", "leaders", (Address(topics.INVENTORY),)),
        *map(_leader, sorted(teams)),
    ]


def _operator(name: str, folder: str, probe: Address, request: Address, orders: Address) -> User:
    """It writes only its own topics, so that it cannot sign as another."""
    reads = *_ANSWERS, Address(topics.ORDERS), probe
    unlock = Address(topics.UNLOCK, orders.team)
    return User(name, folder, reads, (request, orders, unlock, Address(topics.INJECT), probe))


def _person(name: str, kind: Kind) -> User:
    if not re.fullmatch(r"\w[\w.@-]{0,39}", name):
        raise UserError(
            f"{name!r} is not a name: use up to 40 letters, digits and _.@-, a letter or digit first"
        )
    if kind == "operator":
        own = (Address(channel, name) for channel in (topics.USER_PROBE, topics.USER_REQUEST, topics.ORDERS))
        return _operator(f"operator.{name}", "people", *own)
    probe = Address(topics.VIEWER_PROBE, name)
    return User(f"viewer.{name}", "people", (*_ANSWERS, probe), (Address(topics.VIEWER_REQUEST, name), probe))


def _leader(team: str) -> User:
    name = f"leader-{escape(team)}"
    if len(name) > _MAX_NAME_BYTES:
        raise UserError(f"team {team!r} is too long for a file name once percent-encoded; shorten it")
    of_all = topics.INVENTORY, topics.AIR, topics.CALL, topics.TURN, topics.QUIET, topics.DIGEST
    requests = topics.REQUEST, topics.USER_REQUEST, topics.VIEWER_REQUEST, topics.ORDERS
    own = topics.TILES, topics.REPORT, topics.ACK, topics.LEASE, topics.LEADER_PROBE
    reads = (
        *map(Address, (*of_all, *requests)),
        *(Address(channel, team) for channel in own),
        *(Address(inbox, None, team) for inbox in (topics.NUDGE, topics.HEARS)),
    )
    return User(name, "leaders", reads, owns=f"leader/{escape(team)}")
