"""One MQTT connection that keeps itself up, and knows what is wrong with it."""

import asyncio
import contextlib
import logging
import math
import random
from collections import deque
from collections.abc import Callable, Coroutine, Iterable
from itertools import islice
from typing import Any, get_args

import aiomqtt

from controller.errors import UserError
from controller.settings.schema import ServiceSettings
from controller.transport.mqtt.broker import Broker, Denied, subscribe, until_lost
from controller.transport.mqtt.cancelling import cancelled, race
from controller.transport.mqtt.link_faults import Fault, Oversized, Refusals
from controller.transport.mqtt.paho_hooks import send_at_once
from controller.transport.mqtt.parts import Assembly, is_head, split, whole_topic
from controller.transport.mqtt.size_limit import size_limit_of
from controller.wire.codec import encode
from controller.wire.mailbox import Publish
from controller.wire.message import Message
from controller.wire.peers import Quiet, Turn
from controller.wire.topics import LEADER_PROBE, Address, address_of, parts_of, topic_of

log = logging.getLogger(__name__)

MAX_UNSENT = 20_000
_MAX_IN_FLIGHT = 32
_MAX_FILTERS = 8  # in one SUBSCRIBE; AWS IoT takes no more
_FIRST_BACKOFF_S = 0.1
_MAX_BACKOFF_S = 2.0
MEND_INTERVAL_S = 1.0


class Link:
    """`probe` is a topic that the client should be allowed to write. While down, it sends nothing."""

    def __init__(
        self,
        settings: ServiceSettings,
        probe: Address | None,
        on_connect: Callable[[], None],
        on_message: Callable[[Address, bytes, bool], None],
        last_will: Publish | None = None,
    ) -> None:
        self._settings = settings.mqtt
        self._base = settings.mqtt.base_topic
        self._probe = probe
        self._will: aiomqtt.Will | None = None
        if last_will:
            self._will = aiomqtt.Will(topic_of(self._base, last_will.address), encode(last_will.message))
        self._on_connect = on_connect
        self._on_message = on_message
        team = probe.team if probe and probe.channel is LEADER_PROBE else None
        self._broker = Broker(settings, team)
        self.name = f"team {team}: " if team else ""
        self._down: str | None = "no broker yet"
        self._refusals = Refusals(self.name)
        self._sizes = Oversized(self.name, size_limit_of(settings.broker))
        self._subscriptions: set[Address] = set()
        self._unsubscribed: set[Address] = set()
        self._assembly = Assembly()
        self._unwanted: set[Address] = set()
        self._unsent: deque[tuple[Address, Message]] = deque()
        self._work = asyncio.Event()
        self._echo = asyncio.Event()
        self._drained = asyncio.Event()
        self._in_flight: set[asyncio.Task[object]] = set()
        self._failure: BaseException | None = None
        self._closing = False
        self.connections = 0
        self.received = 0
        self.sent = 0
        self.overflowed = 0

    @property
    def connected(self) -> bool:
        return self._down is None

    @property
    def _has_work(self) -> bool:
        return bool(self._unsubscribed or self._unsent or self._unwanted)

    def faults(self) -> dict[Fault, str]:
        causes = zip(get_args(Fault), (self._down, self._refusals.cause, self._sizes.cause), strict=True)
        return {fault: self.name + cause for fault, cause in causes if cause}

    def subscribe(self, addresses: Iterable[Address]) -> None:
        self._unsubscribed.update(addresses)
        self._subscriptions |= self._unsubscribed
        self._drained.clear()
        self._work.set()

    def unsubscribe(self, address: Address) -> None:
        self._subscriptions.discard(address)
        self._unsubscribed.discard(address)
        self._unwanted.add(address)
        self._work.set()

    def publish(self, address: Address, message: Message) -> None:
        if not self.connected or self._replace_unsent(address, message):
            return
        if len(self._unsent) >= MAX_UNSENT:
            self._unsent.popleft()
            self.overflowed += 1
        self._unsent.append((address, message))
        self._drained.clear()
        self._work.set()

    def _replace_unsent(self, address: Address, message: Message) -> bool:
        """Within a game, a team's turn or quiet message says all that its earlier ones did."""
        if isinstance(message, Turn | Quiet):
            for back, (to, earlier) in enumerate(islice(reversed(self._unsent), 3), 1):
                if to == address and isinstance(earlier, Turn | Quiet) and earlier.game == message.game:
                    self._unsent[-back] = address, message
                    return True
        return False

    async def finish(self) -> None:
        """Send what is waiting, briefly. After this, cancelling `run` cannot be swallowed by a publish."""
        if self.connected and (self._unsent or self._in_flight):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(2):
                    await self._drained.wait()
        self._closing = True
        self._work.set()

    async def run(self) -> None:
        """Raises UserError if the first connection cannot be made. Later ones are tried for ever."""
        await race(self._stay_connected(), self._mend())

    async def _stay_connected(self) -> None:
        loop = asyncio.get_running_loop()
        backoff_s = _FIRST_BACKOFF_S
        deadline_s = loop.time() + (self._settings.connect_timeout_s or float("inf"))
        while not self._closing:
            began_s = loop.time()
            try:
                await self._session()
            except (aiomqtt.MqttError, OSError, Denied) as error:
                refusal = self._broker.refusal(error)
                cause = refusal or self._broker.out_of_reach(error)
                if not self.connections and (refusal or loop.time() + backoff_s > deadline_s):
                    raise UserError(cause) from None
                if self.connected:
                    log.warning("%slost the broker; reconnecting", self.name)
                    self._sizes.limit.doubt()
                    if loop.time() - began_s > backoff_s:  # or a broker that drops us at once gets no rest
                        backoff_s = _FIRST_BACKOFF_S
                elif refusal and refusal != self._down:
                    log.error("%s%s", self.name, refusal)
                self._down = cause if not self.connected else f"lost the broker at {self._broker.url}"
                await asyncio.sleep(backoff_s * random.uniform(0.5, 1))
                backoff_s = min(2 * backoff_s, _MAX_BACKOFF_S if self.connections else 1.0)

    async def _mend(self) -> None:
        while True:
            await asyncio.sleep(MEND_INTERVAL_S)
            if refused := self._refusals.to_retry():
                self.subscribe(refused)
            if self._probe and await self._sizes.review(self._broker, topic_of(self._base, self._probe)):
                self._on_connect()  # what is retained may never have arrived

    async def _session(self) -> None:
        async with self._broker.connection(self._receive, self._will) as client:
            try:
                await race(self._write(client), until_lost(client))
            finally:
                await cancelled(self._in_flight)

    def _receive(self, message: aiomqtt.Message) -> None:
        topic, part = whole_topic(message.topic.value)
        address = address_of(self._base, topic)
        payload = message.payload
        retained = message.retain
        self.received += 1
        if address and address == self._probe:
            self._echo.set()
            if self.connected and address in self._subscriptions:
                self._on_message(address, payload, retained)
        elif address and not self._closing:
            if part is None and not is_head(payload):
                self._on_message(address, payload, retained)
            elif whole := self._assembly.add(address, part, payload, retained):
                self._on_message(address, *whole)
            elif part is None:
                self.subscribe([parts_of(address)])

    async def _write(self, client: aiomqtt.Client) -> None:
        if self._probe:
            self._echo.clear()
            await self._broker.check_right(client, topic_of(self._base, self._probe), self._echo)
        if self.connections:
            log.info("%sconnected to the broker again", self.name)
        self._unsent.clear()
        self._unwanted.clear()
        self._unsubscribed = set(self._subscriptions)
        self._failure = None
        self._down = None
        self.connections = self.connections + 1
        self._on_connect()
        while not self._closing:
            if self._failure:
                raise self._failure
            if len(self._in_flight) >= _MAX_IN_FLIGHT or not self._has_work:
                self._work.clear()
                await self._work.wait()
            elif self._unwanted:
                self._launch(client.unsubscribe(topic_of(self._base, self._unwanted.pop())))
            elif self._unsubscribed:  # first, so that no answer to what follows is missed
                count = min(len(self._unsubscribed), _MAX_FILTERS)
                self._launch(self._subscribe(client, [self._unsubscribed.pop() for _ in range(count)]))
            else:
                self._send(client, *self._unsent.popleft())
                if not (self._unsent or self._in_flight):
                    self._drained.set()

    async def _subscribe(self, client: aiomqtt.Client, addresses: list[Address]) -> None:
        filters = [(topic_of(self._base, address), address.channel.qos) for address in addresses]
        grants = await subscribe(client, filters, math.inf)  # the answer may sit behind a backlog
        for address, (topic, _), granted in zip(addresses, filters, grants, strict=False):
            self._refusals.on_answer(address, topic, granted)

    def _send(self, client: aiomqtt.Client, address: Address, message: Message) -> None:
        topic = topic_of(self._base, address)
        payload = encode(message)
        channel = address.channel
        parts, payload = split(topic, payload, self._settings.max_packet_bytes)
        if not self._sizes.fits(
            topic, max(len(t) + len(p) for t, p in (*parts, (topic, payload))), channel.retained
        ):
            return
        self.sent += 1
        for packet in (
            *((*part, channel.qos, True) for part in parts),
            (topic, payload, channel.qos, channel.retained),
        ):
            if channel.qos or self._in_flight or not send_at_once(client, *packet):
                self._launch(client.publish(*packet))

    def _launch(self, operation: Coroutine[Any, Any, object]) -> None:
        """Operations go out in order, but none waits for a receipt that may sit behind a backlog."""
        task = asyncio.create_task(operation)
        self._in_flight.add(task)
        task.add_done_callback(self._landed)

    def _landed(self, task: "asyncio.Task[object]") -> None:
        self._in_flight.discard(task)
        # A late receipt is a plain MqttError, and the protocol makes up for a lost message.
        if not task.cancelled() and isinstance(error := task.exception(), aiomqtt.MqttCodeError):
            self._failure = error
        if self._has_work or self._failure:
            self._work.set()
        elif not self._in_flight:
            self._drained.set()
