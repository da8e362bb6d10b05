"""One MQTT connection that keeps itself up. This is the only module that knows aiomqtt."""

import asyncio
import contextlib
import logging
import random
import secrets
import socket
from collections import deque
from collections.abc import Callable, Coroutine, Iterable
from typing import Any
from urllib.parse import urlsplit

import aiomqtt

from controller.adapters.credentials import credentials_for
from controller.adapters.read_ahead import ReadAhead
from controller.errors import UserError
from controller.settings import ServiceSettings
from controller.wire.codec import encode
from controller.wire.message import Message
from controller.wire.topics import Address, address_of, topic_of

log = logging.getLogger(__name__)
_library_log = logging.getLogger("aiomqtt")
_library_log.disabled = True  # it repeats, with tracebacks, what this module says in a line

MAX_UNSENT = 20_000
_MAX_IN_FLIGHT = 32
_FIRST_BACKOFF_S, _MAX_BACKOFF_S = 0.1, 5.0
_PROBES, _PROBE_WAIT_S = 8, 0.5
_REFUSALS = (134, 135)  # bad user name or password; not authorised


class Link:
    """`probe` is a topic that the client should be allowed to write. While down, it sends nothing."""

    def __init__(
        self,
        settings: ServiceSettings,
        probe: Address | None,
        on_connect: Callable[[], None],
        on_message: Callable[[Address, bytes, bool], None],
    ) -> None:
        self._settings, self._base, self._probe = settings, settings.mqtt.base_topic, probe
        self._on_connect, self._on_message = on_connect, on_message
        self._credentials = credentials_for(settings, probe.team if probe else None)
        self.name = f"team {probe.team}: " if probe and probe.team else ""
        self._subscriptions: set[Address] = set()
        self._unsubscribed: set[Address] = set()
        self._unsent: deque[tuple[Address, Message]] = deque()
        self._work, self._echo, self._drained = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._in_flight: set[asyncio.Task[object]] = set()
        self._closing = False
        self.connected = False
        self.connections = self.received = self.sent = self.overflowed = 0

    def subscribe(self, addresses: Iterable[Address]) -> None:
        self._unsubscribed.update(addresses)
        self._subscriptions |= self._unsubscribed
        self._drained.clear()
        self._work.set()

    def publish(self, address: Address, message: Message) -> None:
        if not self.connected:
            return
        if len(self._unsent) >= MAX_UNSENT:
            self._unsent.popleft()
            self.overflowed += 1
        self._unsent.append((address, message))
        self._drained.clear()
        self._work.set()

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
        loop, backoff_s = asyncio.get_running_loop(), _FIRST_BACKOFF_S
        deadline_s = loop.time() + (self._settings.mqtt.connect_timeout_s or float("inf"))
        while not self._closing:
            try:
                await self._session()
            except aiomqtt.MqttError as error:
                if self.connected:
                    log.warning("%slost the broker; reconnecting", self.name)
                    backoff_s = _FIRST_BACKOFF_S
                elif not self.connections:
                    self._first_attempt_failed(error, loop.time() + backoff_s > deadline_s)
                elif _is_refusal(error):
                    log.warning("%sthe broker now refuses %s", self.name, self._user)
                self.connected = False
                await asyncio.sleep(backoff_s * random.uniform(0.5, 1))
                backoff_s = min(2 * backoff_s, _MAX_BACKOFF_S if self.connections else 1.0)

    @property
    def _user(self) -> str:
        if self._settings.mqtt.cert_file and not self._credentials.username:
            return f"the holder of {self._settings.mqtt.cert_file}"
        return (
            f"user {self._credentials.username!r}"
            if self._credentials.username
            else "a client with no user name"
        )

    def _first_attempt_failed(self, error: aiomqtt.MqttError, out_of_time: bool) -> None:
        broker = self._settings.broker
        if _is_refusal(error):
            raise UserError(
                f"the broker at {broker} refuses {self._user}; check mqtt.username and its password"
            )
        if "SSL" in str(error) and "EOF" not in str(error):
            raise UserError(f"TLS with the broker at {broker} failed: {error}")
        if out_of_time:
            hint = "" if "Errno" in str(error) else "; does it need TLS or a client certificate?"
            raise UserError(f"cannot reach the broker at {broker}: {error}{hint}")

    def _client(self) -> aiomqtt.Client:
        receive = self._receive

        class Direct(asyncio.Queue[Any]):
            """Handles each message as it is read. Nothing queues here, so a backlog stays in the broker."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                receive(item)

        url, credentials = urlsplit(self._settings.broker), self._credentials
        return aiomqtt.Client(
            url.hostname or "",
            url.port or (8883 if credentials.tls else 1883),
            identifier=f"bps-{secrets.token_hex(8)}",
            username=credentials.username,
            password=credentials.password,
            tls_context=credentials.tls,
            logger=_library_log,
            queue_type=Direct,
            keepalive=30,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def _session(self) -> None:
        async with self._client() as client:
            _read_ahead(client)
            tasks = [asyncio.create_task(self._write(client)), asyncio.create_task(_until_lost(client))]
            try:
                done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                done.pop().result()
            finally:
                while pending := [task for task in (*tasks, *self._in_flight) if task.cancel()]:
                    await asyncio.wait(pending, timeout=0.1)
                await asyncio.gather(*tasks, return_exceptions=True)

    def _receive(self, message: aiomqtt.Message) -> None:
        address = address_of(self._base, message.topic.value)
        self.received += 1
        if address and address == self._probe:
            self._echo.set()
        elif address and not self._closing:
            self._on_message(address, message.payload, message.retain)

    async def _check_right(self, client: aiomqtt.Client, probe: Address) -> None:
        topic = topic_of(self._base, probe)
        await client.subscribe(topic)
        for _ in range(_PROBES):
            await client.publish(topic, encode(Message()), qos=1)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_PROBE_WAIT_S):
                    await self._echo.wait()
                    return
        area = topic.removesuffix("probe")
        raise UserError(f"the broker does not let {self._user} publish under {area}; check its ACL")

    async def _write(self, client: aiomqtt.Client) -> None:
        if self._probe and not self._echo.is_set():
            await self._check_right(client, self._probe)
        if self.connections:
            log.info("%sconnected to the broker again", self.name)
        self._unsent.clear()
        self._unsubscribed = set(self._subscriptions)
        self.connected, self.connections = True, self.connections + 1
        self._on_connect()
        while not self._closing:
            if len(self._in_flight) >= _MAX_IN_FLIGHT or not (self._unsubscribed or self._unsent):
                self._work.clear()
                await self._work.wait()
            elif self._unsubscribed:  # first, so that no answer to what follows is missed
                addresses, self._unsubscribed = self._unsubscribed, set()
                self._launch(client.subscribe([(topic_of(self._base, a), a.channel.qos) for a in addresses]))
            else:
                address, message = self._unsent.popleft()
                topic, channel = topic_of(self._base, address), address.channel
                self._launch(client.publish(topic, encode(message), channel.qos, channel.retained))
                self.sent += 1

    def _launch(self, operation: Coroutine[Any, Any, object]) -> None:
        """Operations go out in order, but none waits for a receipt that may sit behind a backlog."""
        task = asyncio.create_task(operation)
        self._in_flight.add(task)
        task.add_done_callback(self._landed)

    def _landed(self, task: "asyncio.Task[object]") -> None:
        self._in_flight.discard(task)
        if not task.cancelled():
            task.exception()  # the protocol makes up for a lost message; the reader sees a lost connection
        if self._unsent or self._unsubscribed:
            self._work.set()
        elif not self._in_flight:
            self._drained.set()


def _read_ahead(client: aiomqtt.Client) -> None:
    """There is no public way to give paho a socket. A release without this attribute just runs slower."""
    paho: Any = getattr(client, "_client", None)
    if type(getattr(paho, "_sock", None)) is socket.socket:
        paho._sock = ReadAhead(paho._sock)


async def _until_lost(client: aiomqtt.Client) -> None:
    await anext(client.messages)  # none ever comes this way; it raises when the connection drops


def _is_refusal(error: aiomqtt.MqttError) -> bool:
    return isinstance(error, aiomqtt.MqttCodeError) and error.rc in _REFUSALS
