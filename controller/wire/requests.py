"""What the operator asks of the leaders.

A hold, a resume, a pin or an unpin is an order: it stands until a later one replaces it. The broker, the
RAN and the team's leader each keep the standing orders and pass them on, so any one of them can make
up for what the other two have forgotten. Serials put orders in sequence, whichever way they came.
"""

from collections.abc import Container, Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from controller.model.inventory import MAX_CARRIERS, MAX_TEAM_CELLS, Id, Level
from controller.wire.message import Line, Message, Shared, Token

Action = Literal["status", "history", "explain", "reoptimize", "pause", "resume", "pin", "unpin", "rollback"]
QUESTIONS = ("status", "history", "explain")
ORDER_ACTIONS = ("pause", "resume", "pin", "unpin", "rollback")
MAX_HISTORY = 100
MAX_TEAMS = 10_000
SHARED_USER = "-"  # stands in a topic for every operator who has no name on the broker

Serial = Annotated[int, Field(ge=0, lt=2**53)]


def signature(user: str | None, claimed: str | None) -> str:
    """The name that the broker vouches for. Under the shared user, a name is only a claim."""
    if user in (None, SHARED_USER):
        return f"operator ({claimed[:100]})" if claimed else "operator"
    return "".join(filter(str.isprintable, user or ""))[:100]


class Request(Message):
    """Repeating a request with the same `id` only asks how it is going."""

    id: Token
    action: Action
    teams: tuple[Id, ...] | None = Field(None, max_length=MAX_TEAMS, description="Null is every team")
    cell_id: Id | None = Field(None, description="For explain, pin and unpin")
    carrier_id: Id | None = Field(None, description="For pin and unpin; null is every carrier")
    level: Level | None = Field(None, description="For pin")
    dry_run: bool = Field(False, description="For reoptimize")
    to: Literal["previous", "full"] = Field("previous", description="For rollback")
    last: int = Field(10, ge=1, le=MAX_HISTORY, description="For history")
    serial: Serial | None = Field(None, description="Of an order. If null, it follows all that came before")
    unix_s: float | None = Field(None, ge=0, le=1e11, description="When it was given; only for the record")
    by: Line | None = Field(None, description="Who asks. On a user's own topic, the topic overrules it")
    reason: Line | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.action in ("explain", "pin", "unpin") and self.cell_id is None:
            raise ValueError(f"{self.action} needs cell_id")
        if self.action == "pin" and self.level is None:
            raise ValueError("pin needs level")
        return self

    @property
    def pinned_cell(self) -> str | None:
        return self.cell_id if self.action in ("pin", "unpin") else None

    @property
    def is_stop(self) -> bool:
        """The emergency stop: a rollback to full power."""
        return (self.action, self.to) == ("rollback", "full")

    def signed(self, user: str | None) -> "Request":
        return self.model_copy(update={"by": signature(user, self.by)})

    def replaces(self, earlier: "Request") -> bool:
        """One kind of hold does not replace another, so a pause cannot hide a rollback from a dead leader."""
        if self.pinned_cell or earlier.pinned_cell:
            return self.pinned_cell == earlier.pinned_cell and self.carrier_id in (None, earlier.carrier_id)
        covers = self.teams is None or (earlier.teams is not None and set(earlier.teams) <= set(self.teams))
        return covers and (self.action == "resume" or (self.action, self.to) == (earlier.action, earlier.to))


class Unlock(Message):
    """An operator's word that nobody counts on a lock that the RAN side has left. It is tried once."""

    boot: Token = Field(description="That of the `air` which named the lock")
    cell_id: Id
    carrier_id: Id | None = Field(None, description="Null is every carrier that was left locked")
    by: Line | None = None
    reason: Line | None = None


TeamOrders = Annotated[tuple[Request, ...], Field(max_length=MAX_TEAM_CELLS * (MAX_CARRIERS + 1) + 4)]


class Orders(Shared):
    """One user's standing orders."""

    orders: tuple[Request, ...]


def standing(orders: Iterable[Request]) -> tuple[Request, ...]:
    """Those that no later one replaces, the oldest first."""
    kept: dict[str | None, list[Request]] = {}
    for order in sorted(orders, key=_sequence, reverse=True):
        later = kept.setdefault(order.pinned_cell, [])
        if order.action in ORDER_ACTIONS and order.serial and not any(o.replaces(order) for o in later):
            later.append(order)
    return tuple(sorted((order for group in kept.values() for order in group), key=_sequence))


def for_team(orders: Iterable[Request], team: str, cell_ids: Container[str]) -> list[Request]:
    """Those that concern the team, as if they had been given to it alone."""
    return [
        order.model_copy(update={"teams": None}) if order.teams else order
        for order in orders
        if (order.teams is None or team in order.teams)
        and (order.cell_id is None or order.cell_id in cell_ids)
    ]


def _sequence(order: Request) -> tuple[int, str]:
    return order.serial or 0, order.id
