"""`bpsctl import-reports`: a radio map from what the network counted and what UEs really heard."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.files_read import FilesArgument, ReadingOptions, import_facts, tell_import
from controller.cli.shell import JsonFlag, print_json, say
from controller.text import listed
from controller.warning import warning_facts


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

    from controller.io.measurements import importer

    settings = reading.settings()
    made = importer.import_reports(
        files, map_path, out, settings.measurements, ZoneInfo(settings.timezone), on_air, ues
    )
    tiles, total_ues, cells = (
        len(made.radio_map.ues),
        float(made.radio_map.ues.sum()),
        len(made.radio_map.network.cells),
    )
    if as_json:
        print_json(
            {
                **import_facts(made.import_log),
                "tiles": tiles,
                "ues": total_ues,
                "demand_mbps": made.demand_mbps,
                "profile": None if made.profile is None else made.profile.tolist(),
                "cells": cells,
                "keep_full_power": made.keep_full_power,
                **warning_facts(made.warnings),
            }
        )
    else:
        tell_import(made.import_log)
        if made.demand_mbps:
            print(f"The counters give a demand of {made.demand_mbps:.3g} Mb/s a UE; use it as --demand-mbps")
        if made.profile is not None:
            print(f"The files give a day's profile, which is in {out / importer.PROFILE_FILE}")
        if held := made.keep_full_power:
            print(
                f"The files say too little about {len(held):,} of {cells:,} cells, "
                f"marked keep_full_power in cells.csv: {listed(held)}"
            )
    say(f"Wrote {out}: {tiles:,} tiles and {total_ues:,.0f} UEs")
