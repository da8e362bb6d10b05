"""`bpsctl verify`: what a plan saved, from the counters of days with it and without."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.files_read import FilesArgument, ReadingOptions, import_facts, tell_import
from controller.cli.planning_options import (
    AnyMapOption,
    PageOption,
    SitesOption,
    TariffOptions,
    TrialTeamsOption,
    check_output,
    date_of,
)
from controller.cli.shell import JsonFlag, print_json, say
from controller.errors import UserError

_DATES = re.compile(r"(\d{4}-\d\d?-\d\d?,?)+")


def verify(
    *,
    files: FilesArgument,
    map_path: AnyMapOption = None,
    sites: SitesOption = None,
    on: Annotated[
        list[str] | None,
        typer.Option(metavar="DAY...", help="The days with the plan, like 2025-03-11. All others are off."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="The first whole day of a plan that stayed on, in place of --on."),
    ] = None,
    first: Annotated[str | None, typer.Option("--from", metavar="DAY", help="Ignore earlier days.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DAY", help="Ignore later days.")] = None,
    teams: TrialTeamsOption = None,
    control: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEAM", help="A team that was left alone, to take the weather out; may be repeated."
        ),
    ] = None,
    schedule: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The schedule or parameter sheet, to check that it was on air."),
    ] = None,
    kpi: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=LIMIT",
            help="The worst change that passes, in a KPI or any column, like speed=-10%; may be repeated.",
        ),
    ] = None,
    out: PageOption = None,
    tariff: TariffOptions,
    reading: ReadingOptions,
    as_json: JsonFlag = False,
) -> None:
    """Measure what a plan saved, and what it cost users, from counters of days with it and without."""
    from controller.inputs.reading import read_sites
    from controller.io.files.output import write_text
    from controller.report.verdict_page import verdict_page
    from controller.report.verdict_summary import verdict_facts, verdict_lines
    from controller.savings.trial.kpi_limits import parse_limits
    from controller.savings.verify import Trial
    from controller.workflows.verify import verify_files

    if bool(on) == bool(since):
        raise typer.BadParameter(
            "give either the days with the plan, or its first", param_hint="--on or --since"
        )
    if not map_path and not sites:
        raise typer.BadParameter("give a map or a site list", param_hint="--map or --sites")
    files, days = files_and_days(files, on) if on else (files, [])
    settings = tariff.settings(reading)
    trial = Trial(
        days,
        date_of(first, "--from") if first else date.min,
        date_of(last, "--to") if last else date.max,
        teams or (),
        since=date_of(since, "--since") if since else None,
        control=control or (),
        limits=parse_limits([*settings.kpi_limits, *(kpi or ())]),
    )
    check_output(out, [*files, schedule, sites], map_path)
    verdict = verify_files(files, read_sites(map_path, sites, settings), trial, schedule, settings)
    if out:
        write_text(out, verdict_page(verdict, settings.tariff))
    if as_json:
        print_json(verdict_facts(verdict, settings.tariff) | import_facts(verdict.import_log))
    else:
        tell_import(verdict.import_log)
        print("", *verdict_lines(verdict, settings.tariff), sep="\n")
    if out:
        say(f"Wrote {out}")


def files_and_days(arguments: list[Path], on: list[str]) -> tuple[list[Path], list[date]]:
    """An option takes one word, so in `--on A B` the later days arrive among the files.

    A folder may be named after its day too. Then it is a folder the first time, and a day the second.
    """
    files: list[Path] = []
    texts = list(on)
    for path in arguments:
        is_file = path.exists() and path not in files
        if _DATES.fullmatch(str(path)) and not is_file:
            texts.append(str(path))
        else:
            files.append(path)
    days = {date_of(word, "--on") for text in texts for word in text.replace(",", " ").split()}
    if not files or not days:
        raise UserError("give the files of counters, and then --on with the days that had the plan")
    return files, sorted(days)
