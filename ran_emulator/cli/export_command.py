"""`ran-emulator export`: a network as a radio map, and with `--field`, days of its counters."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.shell import say
from controller.errors import UserError
from ran_emulator.cli.network_options import FieldFlag, NetworkOptions

if TYPE_CHECKING:
    from controller.model.radio_map import RadioMap

COUNTERS_FOLDER = "counters"


def export(
    *,
    out: Annotated[Path, typer.Option("--out", metavar="MAP", help="The folder to write.")],
    chosen: NetworkOptions,
    field: FieldFlag = False,
    days: Annotated[
        int | None, typer.Option(metavar="N", help="With --field: days of counters to write; 5 by default.")
    ] = None,
    schedule: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --field: what was on air, if not full power.")
    ] = None,
) -> None:
    """Write a network as a radio map. With --field, also write its counters into MAP/counters."""
    from datetime import UTC

    from controller.io.formats.map_folder import check_map_writable
    from controller.io.formats.schedule_file import read_schedule
    from ran_emulator.field.field import date_of_day, field_of
    from ran_emulator.field.history import counted_days, write_counters
    from ran_emulator.radio.build import network_for

    settings = chosen.settings(field={"enabled": field or None, "days": days})
    check_map_writable(out)
    if not settings.field.enabled:
        if days or schedule:
            raise UserError("--days and --schedule are for the counters that --field writes")
        _write(network_for(settings), out)
        return
    truth = field_of(settings)
    network = truth.told.network
    on_air = read_schedule(network, schedule, UTC) if schedule else None
    _write(truth.told, out)
    write_counters(network, counted_days(truth, settings, on_air), out / COUNTERS_FOLDER)
    days = settings.field.days
    say(
        f"Wrote {out / COUNTERS_FOLDER}: {date_of_day(0)} to {date_of_day(days - 1)}; "
        f"the next day is {date_of_day(days)}"
    )


def _write(radio_map: "RadioMap", out: Path) -> None:
    from controller.io.formats.map_folder import write_map

    write_map(radio_map, out)
    network = radio_map.network
    say(
        f"Wrote {out}: {len(network.teams):,} teams, {len(network.cells):,} cells, "
        f"{len(radio_map.ues):,} tiles, {radio_map.ues.sum():,.0f} UEs"
    )
