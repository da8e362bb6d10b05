"""/metrics, /healthz and any read-only pages, served on the event loop so that they need no locks."""

import os
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager
from typing import get_args

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from controller.daemons.runner import Runner
from controller.errors import UserError
from controller.transport.mqtt import Fault

Collect = Callable[[], Iterable[Metric]]

METRICS = {"bps_link_faults": ("fault", "This process's connections to the broker that have the fault.")}
_FAULTS_SHOWN = 10


class Families:
    """One scrape's metrics, from a table of name: (labels, help). A name in _total is a counter."""

    def __init__(self, declared: dict[str, tuple[str, str]]) -> None:
        self._families = {
            name: (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(
                name, text, labels=labels.split()
            )
            for name, (labels, text) in declared.items()
        }

    def set(self, name: str, value: float, *labels: str) -> None:
        self._families[name].add_metric(labels, value)

    def all(self) -> list[Metric]:
        return list(self._families.values())


class _Collector:
    def __init__(self, collect: Collect) -> None:
        self.collect = collect


def _link_faults(runners: Sequence[Runner]) -> list[Metric]:
    out = Families(METRICS)
    faults = [fault for runner in runners for fault in runner.link.faults()]
    for fault in get_args(Fault):
        out.set("bps_link_faults", faults.count(fault), fault)
    return out.all()


@asynccontextmanager
async def serving(
    host: str,
    port: int | None,
    collectors: Sequence[Collect],
    runners: Sequence[Runner],
    pages: Iterable[web.RouteDef] = (),
    *,
    has_started: Callable[[], bool] = lambda: True,
) -> AsyncIterator[str | None]:
    """Yields its address, or None without a port. Once started, it is healthy while no link has a fault."""
    if port is None:
        yield None
        return
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    for collect in (*collectors, lambda: _link_faults(runners)):
        registry.register(_Collector(collect))  # type: ignore[arg-type,unused-ignore]

    async def metrics(_: web.Request) -> web.Response:
        headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=generate_latest(registry), headers=headers)

    async def health(_: web.Request) -> web.Response:
        if not runners:
            return web.Response(status=503, text="starting: waiting for the broker and the inventory\n")
        faults = [text for runner in runners for text in runner.link.faults().values()]
        if not faults and not has_started():
            return web.Response(status=503, text="starting: connected, but not yet serving\n")
        return web.Response(
            status=503 if faults else 200, text="\n".join(faults[:_FAULTS_SHOWN] or ["ok"]) + "\n"
        )

    app = web.Application()
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", health), *pages])
    server = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await server.setup()
    try:
        try:
            await web.TCPSite(server, host, port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise UserError(f"cannot listen on {host} port {port}: {cause}") from None
        yield f"http://{f'[{host}]' if ':' in host else host}:{server.addresses[0][1]}"
    finally:
        await server.cleanup()
