"""Every topic, once. A topic's second level says who may write it, and `{team}` which leader."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple
from urllib.parse import quote, unquote

from controller.wire.control import Reply
from controller.wire.emulator import Inject, Injected
from controller.wire.message import Message
from controller.wire.peers import Digest, Game, Hears, Nudge, Quiet, Turn
from controller.wire.ran import Air, Command, Inventory, Lease, Probe, Report, Tiles
from controller.wire.requests import Orders, Request, Unlock

_SMALL = 256 * 1024
MAX_PAYLOAD_BYTES = 1_990_000  # Mosquitto 2.1 caps a packet at 2 MB


@dataclass(frozen=True, eq=False)
class Channel:
    pattern: str
    model: type[Message]
    qos: int = 1
    retained: bool = False
    max_bytes: int = _SMALL


INVENTORY = Channel("ran/inventory", Inventory, retained=True, max_bytes=64_000_000)
TILES = Channel("ran/{team}/tiles", Tiles, retained=True, max_bytes=MAX_PAYLOAD_BYTES)
REPORT = Channel("ran/{team}/report", Report, qos=0, max_bytes=MAX_PAYLOAD_BYTES)
AIR = Channel("ran/{team}/air", Air, qos=0, retained=True)
ACK = Channel("ran/{team}/ack", Air, qos=0)
INJECTED = Channel("ran/injected", Injected)
LEASE = Channel("leader/{team}/lease", Lease, qos=0)
COMMAND = Channel("leader/{team}/set", Command)
CALL = Channel("leader/{team}/call", Game, qos=0)
TURN = Channel("leader/{team}/turn", Turn, qos=0, retained=True)
QUIET = Channel("leader/{team}/quiet", Quiet, qos=0)
DIGEST = Channel("leader/{team}/digest", Digest, qos=0, retained=True, max_bytes=MAX_PAYLOAD_BYTES)
NUDGE = Channel("leader/{team}/nudge/{to}", Nudge, qos=0)
HEARS = Channel("leader/{team}/hears/{to}", Hears, retained=True)
REPLY = Channel("leader/{team}/reply", Reply, qos=0, max_bytes=MAX_PAYLOAD_BYTES)
REQUEST = Channel("operator/request", Request)
USER_REQUEST = Channel("operator/{user}/request", Request)
VIEWER_REQUEST = Channel("viewer/{user}/request", Request)
ORDERS = Channel("operator/{user}/orders", Orders, retained=True, max_bytes=MAX_PAYLOAD_BYTES)
UNLOCK = Channel("operator/{user}/unlock", Unlock)
INJECT = Channel("operator/inject", Inject)

# A broker hides what its ACL denies, so each client first checks that it hears itself here.
RAN_PROBE = Channel("ran/probe", Message)
LEADER_PROBE = Channel("leader/{team}/probe", Message)
OPERATOR_PROBE = Channel("operator/probe", Message)
USER_PROBE = Channel("operator/{user}/probe", Message)
VIEWER_PROBE = Channel("viewer/{user}/probe", Message)
# The same topic, as gateways read it to find each other.
GATEWAY_PROBE = replace(RAN_PROBE, model=Probe)

CHANNELS = (
    *(INVENTORY, TILES, REPORT, AIR, ACK, INJECTED),
    *(LEASE, COMMAND, CALL, TURN, QUIET, DIGEST, NUDGE, HEARS, REPLY),
    *(REQUEST, USER_REQUEST, VIEWER_REQUEST, ORDERS, UNLOCK, INJECT),
    *(RAN_PROBE, LEADER_PROBE, OPERATOR_PROBE, USER_PROBE, VIEWER_PROBE),
)


class Address(NamedTuple):
    """A topic without its base. In a subscription, a team left as None matches any."""

    channel: Channel
    team: str | None = None  # or the user
    to: str | None = None


@cache
def _parts_channel(channel: Channel) -> Channel:
    return replace(channel, pattern=f"{channel.pattern}/part/+")


def parts_of(address: Address) -> Address:
    """Where a message goes in parts, if it is too large for the broker."""
    return address._replace(channel=_parts_channel(address.channel))


def escape(team: str) -> str:
    """Percent-encoding keeps an id to one topic level, one user name or one file name."""
    return quote(team, safe="")


@lru_cache(maxsize=16_384)
def topic_of(base: str, address: Address) -> str:
    team, to = ("+" if name is None else escape(name) for name in address[1:])
    return f"{base}/{address.channel.pattern.format(team=team, user=team, to=to)}"


_BY_PATTERN = {channel.pattern.replace("{user}", "{team}"): channel for channel in CHANNELS}


def address_of(base: str, topic: str) -> Address | None:
    if len(topic) > len(base) + 2048 or not topic.startswith(base + "/"):
        return None
    return _parse(topic[len(base) + 1 :])


@lru_cache(maxsize=16_384)
def _parse(topic: str) -> Address | None:
    levels = topic.split("/")
    names = [unquote(name) for name in levels[1::2]] if len(levels) in (3, 4) else []
    levels[1 : 2 * len(names) : 2] = ["{team}", "{to}"][: len(names)]
    channel = _BY_PATTERN.get("/".join(levels))
    return Address(channel, *names) if channel else None
