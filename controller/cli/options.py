"""The options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from controller.settings import Settings

BrokerOption = Annotated[
    str | None,
    typer.Option("--broker", metavar="URL", help="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS."),
]
PolicyOption = Annotated[
    str | None, typer.Option("--policy", metavar="P", help="bps (the default) or cooperative.")
]
PortOption = Annotated[int | None, typer.Option("--port", metavar="N", help="Serve /metrics on this port.")]
TeamsOption = Annotated[
    list[str] | None, typer.Option("--team", metavar="ID", help="Only this team; may be repeated.")
]


def settings_from(config: Path | None, **flags: object) -> "Settings":
    from controller.files.config import load_settings
    from controller.settings import Settings

    return load_settings(Settings, "BPS", config, **flags)
