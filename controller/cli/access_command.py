"""`bpsctl access`: who may do what on the broker."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.options import BrokerOptions
from controller.cli.shell import JsonFlag, print_json
from controller.errors import UserError
from controller.text import counted, listed

if TYPE_CHECKING:
    from controller.settings.schema import Settings


def access(
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write, or to bring up to date.")],
    map_path: Annotated[
        Path | None, typer.Option("--map", metavar="MAP", help="Take the teams from here, not the broker.")
    ] = None,
    no_teams: Annotated[
        bool, typer.Option("--no-teams", help="No leaders yet: enough for a RAN to publish its inventory.")
    ] = False,
    operator: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Add the user operator.NAME. Repeatable.")
    ] = None,
    viewer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Add the read-only user viewer.NAME. Repeatable.")
    ] = None,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Remove this operator or viewer. Repeatable.")
    ] = None,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """Write Mosquitto's ACL and password files, and a password for each user."""
    import asyncio

    from controller.access.mosquitto_files import write_access
    from controller.access.rights import Kind

    if sum(map(bool, (map_path, no_teams, link.broker))) > 1:
        raise UserError("give only one of --map, --broker and --no-teams")
    given: dict[Kind | None, list[str] | None] = {"operator": operator, "viewer": viewer, None: remove}
    people: dict[str, Kind | None] = {}
    for kind, names in given.items():
        for name in names or ():
            if people.setdefault(name, kind) != kind:
                raise UserError(f"give {name!r} to only one of --operator, --viewer and --remove")
    settings = link.settings()
    if map_path:
        from controller.io.formats.map_folder import read_map

        teams = list(read_map(map_path).network.teams)
    else:
        teams = [] if no_teams else asyncio.run(_teams_on_air(settings))
    changes = write_access(out, settings.mqtt.base_topic, teams, people)
    if as_json:
        print_json(asdict(changes))
        return
    print(
        f"{out} has {counted(len(changes.users), 'user')} for {counted(len(teams), 'team')}, "
        f"with {counted(len(changes.new_passwords), 'new password')}"
    )
    for user in (f"{kind}.{name}" for name, kind in people.items() if kind):
        print(f"User {user} has the password in {out / 'people' / user}")
    if changes.removed:
        print(f"No longer allowed in: {listed(changes.removed)}")
    print(f"Mosquitto reads {out / 'broker'}/acl and passwords when it starts, and on SIGHUP")


async def _teams_on_air(settings: "Settings") -> list[str]:
    from controller.client.connection import connect

    async with connect(settings, as_operator=False) as client:
        return (await client.inventory()).team_ids()
