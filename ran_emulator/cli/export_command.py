"""`ran-emulator export`: a network as a radio map, and with `--field`, days of its counters."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.planning_options import date_of
from controller.cli.shell import say
from controller.errors import UserError
from ran_emulator.cli.network_options import FieldFlag, NetworkOptions

if TYPE_CHECKING:
    from controller.model.radio_map import RadioMap
    from ran_emulator.settings import RanSettings

COUNTERS_FOLDER = "counters"
SITE_LIST = "sites.csv"


def export(
    *,
    out: Annotated[Path, typer.Option("--out", metavar="MAP", help="The folder to write.")],
    chosen: NetworkOptions,
    field: FieldFlag = False,
    days: Annotated[
        int | None, typer.Option(metavar="N", help="With --field: days of counters to write; 5 by default.")
    ] = None,
    schedule: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --field: the schedule or parameter sheet that was on air."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="The day on which that sheet went on air; the first by default."),
    ] = None,
) -> None:
    """Write a network as a radio map. With --field, also write its counters into MAP/counters."""
    from controller.io.formats.map_folder import check_map_writable
    from ran_emulator.field.field import date_of_day, field_of
    from ran_emulator.field.history import counted_days, read_on_air, write_counters
    from ran_emulator.radio.build import network_for

    settings = chosen.settings(field={"enabled": field or None, "days": days})
    check_map_writable(out)
    if since and not schedule:
        raise UserError("--since is the day on which the sheet of --schedule went on air; give that too")
    if not settings.field.enabled:
        if days or schedule:
            raise UserError("--days and --schedule are for the counters that --field writes")
        _write(network_for(settings), settings, out)
        return
    since_day = date_of(since, "--since") if since else None
    truth = field_of(settings)
    network = truth.told.network
    days = settings.field.days
    on_air = read_on_air(network, schedule, since_day, days) if schedule else None
    _write(truth.told, settings, out)
    write_counters(network, counted_days(truth, settings, on_air), out / COUNTERS_FOLDER)
    say(
        f"Wrote {out / COUNTERS_FOLDER}: {date_of_day(0)} to {date_of_day(days - 1)}; "
        f"the next day is {date_of_day(days)}"
    )


def _write(radio_map: "RadioMap", settings: "RanSettings", out: Path) -> None:
    from controller.io.formats.map_folder import write_map
    from ran_emulator.radio.build import town_for
    from ran_emulator.radio.town_plan import TownPlan

    write_map(radio_map, out)
    network = radio_map.network
    say(
        f"Wrote {out}: {len(network.teams):,} teams, {len(network.cells):,} cells, "
        f"{len(radio_map.ues):,} tiles, {radio_map.ues.sum():,.0f} UEs"
    )
    if town := town_for(settings):
        TownPlan.of(town, settings.seed).write_site_list(out / SITE_LIST)
        say(f"Wrote {out / SITE_LIST}")
