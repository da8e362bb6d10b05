"""Runs a state machine against a real broker and a real clock."""

import logging
import time
from collections.abc import Callable

from controller.settings.schema import ServiceSettings
from controller.transport.mqtt import Link
from controller.wire.mailbox import DROP_LOG_INTERVAL_S, Machine, Publish
from controller.wire.message import Message
from controller.wire.topics import Address

log = logging.getLogger(__name__)


class Runner:
    def __init__(
        self, machine: Machine, settings: ServiceSettings, probe: Address, last_will: Publish | None = None
    ) -> None:
        self.machine = machine
        self._mail = machine.mail
        self.link = Link(settings, probe, lambda: self.call(machine.on_connect), self._on_message, last_will)
        self.errors = 0
        self.stopped = False
        self._error_logged_s = -DROP_LOG_INTERVAL_S

    def _on_message(self, address: Address, payload: bytes, retained: bool) -> None:
        self.call(self.machine.on_message, address, payload, retained)

    def _subscribe(self, addresses: list[Address]) -> None:
        self.link.subscribe(addresses)

    def _publish(self, address: Address, message: Message) -> None:
        self.link.publish(address, message)

    def read_clock(self) -> None:
        self._mail.now_s = time.monotonic()
        self._mail.unix_s = time.time()

    def call(self, event: Callable[..., object], *arguments: object) -> None:
        """A defect in one event is counted and logged; it does not take the other teams down with it."""
        if self.stopped:
            return
        mail = self._mail
        self.read_clock()
        try:
            event(*arguments)
        except Exception:
            self.errors += 1
            if mail.now_s - self._error_logged_s >= DROP_LOG_INTERVAL_S:
                self._error_logged_s = mail.now_s
                log.exception("%sinternal error", self.link.name)
        self.carry_out()

    def stop(self) -> None:
        """Its last event. A grant that was still on its way must not give a leader its lease back."""
        self.call(self.machine.on_stop)
        self.stopped = True

    def carry_out(self) -> None:
        mail = self._mail
        if mail.new_subscriptions:
            self._subscribe(mail.new_subscriptions)
            mail.new_subscriptions = []
        if mail.outgoing:
            for address, message in mail.outgoing:
                self._publish(address, message)
            mail.outgoing = []
        if mail.logs:
            for level, text in mail.logs:
                log.log(level, "%s%s", self.link.name, text)
            mail.logs = []
