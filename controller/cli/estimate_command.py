"""`bpsctl estimate`: what a schedule would save, from a week of counters."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.files_read import FilesArgument, ReadingOptions, import_facts, tell_import
from controller.cli.planning_options import NoStandbyFlag, PageOption, TariffOptions, as_set, check_output
from controller.cli.shell import JsonFlag, print_json, say
from controller.errors import UserError
from controller.progress import progress

if TYPE_CHECKING:
    from controller.model.radio_map import RadioMap


def estimate(
    *,
    files: FilesArgument,
    map_path: Annotated[
        Path | None, typer.Option("--map", metavar="MAP", help="A radio map's folder.")
    ] = None,
    sites: Annotated[
        Path | None, typer.Option(metavar="LIST", help="A site list to make the map from, in place of --map.")
    ] = None,
    out: PageOption = None,
    tariff: TariffOptions,
    no_standby: NoStandbyFlag = False,
    reading: ReadingOptions,
    as_json: JsonFlag = False,
) -> None:
    """Say what a schedule would save, by planning from the first days of counters and scoring on the last."""
    from zoneinfo import ZoneInfo

    from controller.calibration.inputs import read_evidence
    from controller.io.files.output import write_text
    from controller.report.estimate_page import estimate_page
    from controller.report.estimate_summary import estimate_facts, estimate_lines
    from controller.savings.estimate import backtest_of, estimate_of
    from controller.savings.strategies import promises_tried

    settings = tariff.settings(reading)
    check_output(out, [*files, sites], map_path)
    modelled, site_notes = _map_from(map_path, sites)
    read = partial(
        read_evidence, files, as_set(modelled, settings), settings.measurements, ZoneInfo(settings.timezone)
    )
    evidence = read()
    for sentence in site_notes:
        evidence.import_log.note(sentence)
    with progress("Testing a schedule on the last days"):
        found = estimate_of(backtest_of(evidence, read, settings, standby=not no_standby), evidence)
    if out:
        with progress("Trying other promises"):
            promises = promises_tried(found.test)
        write_text(out, estimate_page(found, promises, settings.tariff))
    if as_json:
        print_json(estimate_facts(found, settings.tariff) | import_facts(evidence.import_log))
    else:
        tell_import(evidence.import_log)
        print("", *estimate_lines(found, settings.tariff), sep="\n")
    if out:
        say(f"Wrote {out}")


def _map_from(map_path: Path | None, sites: Path | None) -> tuple["RadioMap", list[str]]:
    """With what was assumed in making it."""
    from controller.io.formats.map_folder import read_map
    from controller.io.sites.importer import Options, import_sites

    if map_path and not sites:
        return read_map(map_path), []
    if map_path or not sites:
        raise UserError("give either --map MAP or --sites LIST")
    try:
        imported = import_sites(sites, Options())
    except UserError as error:
        if "--" not in str(error):
            raise
        raise UserError(f"{error}. Give that to `bpsctl import-sites`, and its map to --map") from None
    notes = [f"Site list: {sentence}" for sentence in (*imported.warnings, *imported.assumptions)]
    notes.append("The flags that those lines name belong to `bpsctl import-sites`")
    return replace(imported.radio_map, source_ids=imported.source_ids), notes
