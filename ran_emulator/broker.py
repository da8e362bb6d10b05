"""The demo's embedded broker: amqtt on loopback, in a child process so that it has a core of its own."""

import asyncio
import logging
import socket
import sys
import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from controller.errors import UserError


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[str]:
    """Yields its URL. The child ends when its input closes, so it cannot outlive this process."""
    pipe = asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", "ran_emulator.broker", stdin=pipe, stdout=pipe, start_new_session=True
    )
    try:
        port = await child.stdout.readline() if child.stdout else b""
        if not port:
            raise UserError("the embedded broker did not start; give one with --broker")
        yield f"mqtt://127.0.0.1:{int(port)}"
    finally:
        if child.returncode is None:
            child.kill()
        await child.wait()


async def _serve() -> None:
    from amqtt.broker import Broker

    class QuietBroker(Broker):  # type: ignore[misc]
        async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
            """amqtt would replay every client's subscriptions to each new client."""
            if any(subscriber is session for subscriber, _ in self._subscriptions.get(subscription[0], ())):
                await super()._publish_retained_messages_for_subscription(subscription, session)

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    await QuietBroker(config).start()
    print(port, flush=True)
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    asyncio.run(_serve())
