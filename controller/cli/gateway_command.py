"""`bpsctl gateway`: the daemon between real equipment and the leaders."""

import logging
import signal
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import BrokerOptions, PortOption
from controller.cli.shell import start_logging

log = logging.getLogger(__name__)


def gateway(
    *,
    map_path: Annotated[
        Path, typer.Option("--map", metavar="MAP", help="Gives the cells; without reports, also the gains.")
    ],
    folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where files of reports and counters arrive.")
    ] = None,
    state_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep tiles and the ledger here across restarts.")
    ] = None,
    port: PortOption = None,
    link: BrokerOptions,
) -> None:
    """Pass real equipment's reports to the leaders, and their levels to it over NETCONF, until stopped."""
    import asyncio

    if hasattr(signal, "SIGHUP"):  # from the first moment, since a large map takes long to read
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    from controller.daemons.gateway_metrics import collect
    from controller.daemons.gateway_service import GatewayService
    from controller.daemons.http import serving
    from controller.daemons.lifetime import first_of, on_hangup, signalled
    from controller.io.formats.map_folder import read_map
    from controller.model.guesses import without_guesses

    settings = link.settings(port=port, state_dir=state_dir, gateway={"folder": folder})
    start_logging(settings.log_level)
    radio_map = without_guesses(read_map(map_path).with_rate(settings.rate).with_watts(settings.watts))
    service = GatewayService(radio_map, settings)
    teams = f"teams {', '.join(settings.gateway.teams)}" if settings.gateway.teams else "every team"

    async def serve() -> None:
        async with serving(
            settings.host,
            settings.port,
            [lambda: collect(service)],
            [service.runner],
            has_started=service.is_serving,
        ) as address:
            log.info(
                "watching %s, with %d devices; %s; %s%s",
                settings.gateway.folder,
                len(service.sessions),
                f"writing to {teams}" if settings.gateway.write else "read-only until gateway.write is set",
                f"state in {settings.state_dir}"
                if settings.state_dir
                else "keeping no state (see --state-dir)",
                f"; metrics at {address}/metrics" if address else "",
            )
            await first_of(signalled(), on_hangup(_go_on), service.run())

    asyncio.run(serve())


async def _go_on() -> None:
    log.info("SIGHUP changes nothing; restart the gateway to change its settings")
