"""How a state machine speaks: it leaves effects here, and whoever runs it carries them out."""

import logging
from collections import Counter
from typing import NamedTuple, Protocol

from controller.wire.codec import BadMessage, DropReason
from controller.wire.message import Message
from controller.wire.topics import Address

DROP_LOG_INTERVAL_S = 60.0


class Publish(NamedTuple):
    address: Address
    message: Message


class Log(NamedTuple):
    level: int
    text: str


class Mailbox:
    def __init__(self) -> None:
        self.now_s = 0.0  # monotonic; set by the runner before each event
        self.unix_s = 0.0  # for quiet hours and records only: nothing is ordered by it
        self.outgoing: list[Publish] = []
        self.logs: list[Log] = []
        self.subscriptions: set[Address] = set()
        self.new_subscriptions: list[Address] = []
        self.dropped: Counter[DropReason] = Counter()
        self._logged_s: dict[DropReason, float] = {}

    def publish(self, address: Address, message: Message) -> None:
        self.outgoing.append(Publish(address, message))

    def subscribe(self, *addresses: Address, again: bool = False) -> None:
        """Subscribing again fetches what is retained."""
        self.new_subscriptions += (
            address for address in addresses if again or address not in self.subscriptions
        )
        self.subscriptions.update(addresses)

    def info(self, text: str) -> None:
        self.logs.append(Log(logging.INFO, text))

    def warn(self, text: str) -> None:
        self.logs.append(Log(logging.WARNING, text))

    def drop(self, address: Address, error: BadMessage) -> None:
        """Count every one; log one a minute for each reason."""
        self.dropped[error.reason] += 1
        if self.now_s >= self._logged_s.get(error.reason, -DROP_LOG_INTERVAL_S) + DROP_LOG_INTERVAL_S:
            self._logged_s[error.reason] = self.now_s
            count = self.dropped[error.reason]
            self.warn(
                f"dropped a message on {address.channel.pattern} ({error.reason}, {count} so far): {error}"
            )


class Machine(Protocol):
    @property
    def mail(self) -> Mailbox: ...

    def on_connect(self) -> None: ...

    def on_message(self, address: Address, payload: bytes, retained: bool) -> None: ...

    def on_tick(self) -> None: ...

    def on_stop(self) -> None: ...
