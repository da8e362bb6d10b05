"""The broker as one user meets it: connecting, checking the right to publish, and why either failed."""

import asyncio
import contextlib
import logging
import secrets
import socket
from collections.abc import AsyncIterator, Callable
from typing import Any
from urllib.parse import urlsplit

import aiomqtt

from controller.settings.schema import ServiceSettings
from controller.transport.credentials import credentials_for
from controller.transport.mqtt.paho_hooks import entered
from controller.wire.codec import encode
from controller.wire.message import Message

_library_log = logging.getLogger("aiomqtt")
_library_log.disabled = True  # it repeats, with tracebacks, what this package says in a line

_PROBES = 8
_PROBE_WAIT_S = 0.5
_REFUSALS = (134, 135)  # bad user name or password; not authorised
_STRICT_X509 = ("key usage extension", "Key Identifier", "not marked critical")


class Denied(Exception):
    """The broker lets the user in, but not into the user's own topics."""


class Broker:
    def __init__(self, settings: ServiceSettings, team: str | None) -> None:
        self.url = settings.broker
        self._credentials = credentials_for(settings, team)
        name = self._credentials.username
        certificate = settings.mqtt.cert_file
        nameless = f"the holder of {certificate}" if certificate else "a client with no user name"
        self.user = f"user {name!r}" if name else nameless

    @contextlib.asynccontextmanager
    async def connection(
        self, receive: Callable[[aiomqtt.Message], None], will: aiomqtt.Will | None = None
    ) -> AsyncIterator[aiomqtt.Client]:
        """It may be dead already: aiomqtt forgets a loss that comes with CONNACK. Then any call raises."""

        class Direct(asyncio.Queue[Any]):
            """Handles each message as it is read. Nothing queues here, so a backlog stays in the broker."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                receive(item)

        url = urlsplit(self.url)
        credentials = self._credentials
        client = aiomqtt.Client(
            url.hostname or "",
            url.port or (8883 if credentials.tls else 1883),
            identifier=f"bps-{secrets.token_hex(8)}",
            username=credentials.username,
            password=credentials.password,
            tls_context=credentials.tls,
            logger=_library_log,
            queue_type=Direct,
            keepalive=30,
            will=will,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        async with entered(client):
            yield client

    async def check_right(self, client: aiomqtt.Client, probe_topic: str, echo: asyncio.Event) -> None:
        """A broker hides what its ACL denies, so the client must hear itself. The caller sets `echo`."""
        if not all(await subscribe(client, [(probe_topic, 0)])):
            raise Denied(f"the broker refuses {self.user} a subscription to {probe_topic}; check its ACL")
        for _ in range(_PROBES):
            await client.publish(probe_topic, encode(Message()), qos=1)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_PROBE_WAIT_S):
                    await echo.wait()
                    return
        area = probe_topic.removesuffix("probe")
        raise Denied(f"the broker does not let {self.user} publish under {area}; check its ACL")

    def refusal(self, error: Exception) -> str | None:
        """The cause, if it is one that waiting does not mend."""
        if isinstance(error, Denied):
            return str(error)
        if isinstance(error, aiomqtt.MqttCodeError) and error.rc in _REFUSALS:
            return f"the broker at {self.url} refuses {self.user}; check mqtt.username and its password"
        if "SSL" not in str(error) or "EOF" in str(error):
            return None
        failure = f"TLS with the broker at {self.url} failed: {error}"
        if any(words in failure for words in _STRICT_X509):
            failure += (
                "; Python 3.13 and later refuse a certificate that departs from RFC 5280. Issue the CA's"
                " again with keyUsage=critical,keyCertSign,cRLSign, and the broker's with key identifiers"
            )
        return failure

    def out_of_reach(self, error: Exception) -> str:
        hint = "" if "Errno" in str(error) else "; does it need TLS or a client certificate?"
        return f"cannot reach the broker at {self.url}: {error}{hint}"


async def subscribe(
    client: aiomqtt.Client, filters: list[tuple[str, int]], timeout_s: float | None = None
) -> list[bool]:
    """Whether each was granted. aiomqtt does not raise for one that is refused."""
    codes = await client.subscribe(filters, timeout=timeout_s)
    return [getattr(code, "value", code) != 0x80 for code in codes]


async def until_lost(client: aiomqtt.Client) -> None:
    await anext(client.messages)  # none ever comes this way; it raises when the connection drops
