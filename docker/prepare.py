"""Runs before the other services: makes the secrets that are missing, and compiles the search once."""

import asyncio
import os
import secrets
import sys
from pathlib import Path

from controller.access.mosquitto_files import write_access
from controller.daemons.leaders.shard import Shard
from controller.errors import UserError
from controller.io.files.output import write_text
from controller.settings.loading import load_settings
from controller.settings.schema import Settings
from ran_emulator.radio.build import network_for
from ran_emulator.settings import RanSettings


def check_ran_side(gateway_state: Path) -> None:
    """The emulator waits for this script, so it never starts beside real equipment, or in its place."""
    if not int(os.environ["EMULATORS"]):
        return
    if os.environ["DROP_DIR"]:
        raise UserError(
            "DROP_DIR starts the gateway, which the emulator must not run beside; set EMULATORS=0"
        )
    if any(gateway_state.iterdir()):
        raise UserError(
            "this stack has run on real equipment, so the emulator is not started. Copy your compose.env "
            "to .env and run `docker compose up -d`, or delete all state with `docker compose down -v`"
        )


def prepare(folder: Path) -> None:
    ran = load_settings(RanSettings, "RAN")
    changes = write_access(folder, ran.mqtt.base_topic, network_for(ran).network.teams)
    print(f"{len(changes.users)} broker users, {len(changes.new_passwords)} of them new")
    admin = folder / "grafana" / "admin"
    if not admin.exists():
        write_text(admin, secrets.token_hex(16) + "\n")
    admin.chmod(0o644)  # Grafana has another uid; what keeps this private is that no one else mounts it
    print("Compiling the search, unless that is done")
    asyncio.run(Shard(load_settings(Settings, "BPS")).prepare())


if __name__ == "__main__":
    try:
        check_ran_side(Path(sys.argv[2]))
        prepare(Path(sys.argv[1]))
    except UserError as error:
        sys.exit(f"setup: {error}")
