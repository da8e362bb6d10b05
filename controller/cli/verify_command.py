"""`bpsctl verify`: what a plan saved, from the counters of days with it and without."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.files_read import FilesArgument, ReadingOptions, import_facts, tell_import
from controller.cli.planning_options import (
    MapOption,
    PageOption,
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
    map_path: MapOption,
    on: Annotated[
        list[str],
        typer.Option(metavar="DAY...", help="The days with the plan, like 2025-03-11. All others are off."),
    ],
    first: Annotated[str | None, typer.Option("--from", metavar="DAY", help="Ignore earlier days.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DAY", help="Ignore later days.")] = None,
    teams: TrialTeamsOption = None,
    schedule: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="What was on air: it checks --on, and stands in for meters."),
    ] = None,
    out: PageOption = None,
    tariff: TariffOptions,
    reading: ReadingOptions,
    as_json: JsonFlag = False,
) -> None:
    """Measure what a plan saved, and what it cost users, from counters of days with it and without."""
    from zoneinfo import ZoneInfo

    from controller.inputs.reading import check_teams, read_inputs, read_sites
    from controller.io.files.output import write_text
    from controller.io.formats.schedule_file import read_schedule
    from controller.report.verdict_page import verdict_page
    from controller.report.verdict_summary import verdict_facts, verdict_lines
    from controller.savings.verify import Trial, verify_trial

    files, days = files_and_days(files, on)
    first_day = date_of(first, "--from") if first else date.min
    last_day = date_of(last, "--to") if last else date.max
    settings = tariff.settings(reading)
    zone = ZoneInfo(settings.timezone)
    check_output(out, [*files, schedule], map_path)
    inputs = read_inputs(files, read_sites(map_path, None, settings), settings)
    network = inputs.network
    check_teams(teams or (), network)
    on_air = read_schedule(network, schedule, zone) if schedule else None
    verdict = verify_trial(inputs, Trial(days, first_day, last_day, teams or (), on_air), settings)
    if out:
        write_text(out, verdict_page(verdict, settings.tariff))
    if as_json:
        print_json(verdict_facts(verdict, settings.tariff) | import_facts(inputs.import_log))
    else:
        tell_import(inputs.import_log)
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
