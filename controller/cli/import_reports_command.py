"""`bpsctl import-reports`: a radio map from what the network counted and what UEs really heard."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.files_read import FilesArgument, ReadingOptions, import_facts, tell_import
from controller.cli.shell import JsonFlag, print_json, say
from controller.errors import UserError
from controller.warning import warning_facts

if TYPE_CHECKING:
    from controller.io.measurements.import_log import ImportLog
    from controller.io.measurements.measured import Measured
    from controller.io.measurements.measured_map import MeasuredMap


def import_reports(
    *,
    files: FilesArgument,
    map_path: Annotated[
        Path, typer.Option("--map", metavar="MAP", help="Gives the cells; without reports, also the gains.")
    ],
    out: Annotated[Path, typer.Option(metavar="MEASURED", help="The radio map to write.")],
    ues: Annotated[
        float | None, typer.Option(min=1, max=10**7, metavar="N", help="UEs in all, at the busy hour.")
    ] = None,
    on_air: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="The levels during the reports, if not full power.")
    ] = None,
    reading: ReadingOptions,
    as_json: JsonFlag = False,
) -> None:
    """Make a radio map's UEs from counters, and its tiles and gains from any measurement reports."""
    from zoneinfo import ZoneInfo

    from controller.io.files.output import write_csv
    from controller.io.formats.map_folder import check_map_writable, read_map, write_map
    from controller.io.formats.plan_file import read_plan
    from controller.io.measurements.measured import read_measured
    from controller.io.measurements.measured_map import map_of

    settings = reading.settings()
    modelled = read_map(map_path)
    if ues != ues:
        raise UserError("--ues is not a number")
    if out.exists() and out.samefile(map_path):
        raise UserError(f"--out would replace the tiles and gains of {map_path}; name another folder")
    check_map_writable(out)
    levels = read_plan(modelled.network, on_air) if on_air else None
    zone = ZoneInfo(settings.timezone)
    measured = read_measured(files, modelled, settings.measurements, zone, levels)
    made = map_of(measured, modelled, settings.measurements.least_reports, zone, levels, ues)
    write_map(made.radio_map, out)
    if made.profile is not None:
        write_csv(out / "profile.csv", ("hour", "load"), enumerate(made.profile.round(4).tolist()))
    summary = _summary(measured, made)
    if as_json:
        print_json(summary)
    else:
        _tell(summary, measured.import_log, out)
    say(f"Wrote {out}: {summary['tiles']:,} tiles and {summary['ues']:,.0f} UEs")


def _summary(measured: "Measured", made: "MeasuredMap") -> dict[str, Any]:
    radio_map = made.radio_map
    return {
        **import_facts(measured.import_log),
        **warning_facts(measured.import_log.warnings),
        "tiles": len(radio_map.ues),
        "ues": float(radio_map.ues.sum()),
        "demand_mbps": measured.counters.demand_mbps() if measured.counters else None,
        "profile": None if made.profile is None else made.profile.tolist(),
        "cells": len(radio_map.network.cells),
        "keep_full_power": [cell.id for cell in radio_map.network.cells if cell.keep_full_power],
    }


def _tell(summary: dict[str, Any], import_log: "ImportLog", out: Path) -> None:
    from controller.text import listed

    tell_import(import_log)
    if summary["demand_mbps"]:
        print(
            f"The counters give a demand of {summary['demand_mbps']:.3g} Mb/s a UE; use it as --demand-mbps"
        )
    if summary["profile"]:
        print(f"The files give a day's profile, which is in {out / 'profile.csv'}")
    if held := summary["keep_full_power"]:
        print(
            f"The files say too little about {len(held):,} of {summary['cells']:,} cells, "
            f"marked keep_full_power in cells.csv: {listed(held)}"
        )
