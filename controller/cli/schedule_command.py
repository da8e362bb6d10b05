"""`bpsctl schedule`: levels and standby for the days ahead, from days of counters."""

import shlex
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from controller.cli.files_read import FilesArgument, ReadingOptions, import_facts, tell_import
from controller.cli.planning_options import (
    MapOption,
    NoStandbyFlag,
    TrialTeamsOption,
    check_output,
    date_of,
)
from controller.cli.shell import JsonFlag, print_json, say
from controller.text import counted
from controller.warning import warning_facts


def schedule(
    *,
    files: FilesArgument,
    map_path: MapOption,
    day: Annotated[str, typer.Option(metavar="DATE", help="The first day to plan, like 2025-03-11.")],
    out: Annotated[Path, typer.Option(metavar="SCHEDULE", help="The CSV file to write.")],
    days: Annotated[int | None, typer.Option(metavar="N", help="How many days: 1, or 6 for a trial.")] = None,
    trial: Annotated[
        bool, typer.Option("--trial", help="Leave every other day at full power, for `verify` to compare.")
    ] = False,
    teams: TrialTeamsOption = None,
    form: Annotated[
        Literal["levels", "equipment"],
        typer.Option("--format", help="equipment adds each row's state and power in the units of 3GPP."),
    ] = "levels",
    no_standby: NoStandbyFlag = False,
    reading: ReadingOptions,
    as_json: JsonFlag = False,
) -> None:
    """Plan a day ahead, or several, from days of counters, with or without measurement reports."""
    from zoneinfo import ZoneInfo

    from controller.inputs.reading import read_inputs, read_sites
    from controller.io.formats.schedule_file import write_schedule
    from controller.workflows.schedule import days_to_plan, make_schedule

    settings = reading.settings()
    teams = teams or []
    span = days_to_plan(date_of(day, "--day"), days, trial, settings, teams)
    check_output(out, files, map_path)
    inputs = read_inputs(files, read_sites(map_path, None, settings), settings)
    made = make_schedule(inputs, settings, span, trial=trial, teams=teams, standby=not no_standby)
    write_schedule(made.schedule, out, ZoneInfo(settings.timezone), in_units=form == "equipment")
    layout = {"days_on": [*map(str, made.days_on)], "days_off": [*map(str, made.days_off)]}
    command = _verify_command(map_path, out, span, made.days_on, teams, reading) if trial else None
    if as_json:
        names = "saved_ratio", "saved_ratio_against_full_power", "saved_kwh", "confidence"
        facts = {
            "day": str(span[0]),
            **{name: getattr(made, name) for name in names},
            **layout,
            "verify_command": command,
        }
        print_json(warning_facts(made.warnings) | facts | import_facts(inputs.import_log))
    else:
        tell_import(inputs.import_log)
        for warning in made.warnings:
            print(f"Warning: {warning}")
        print(
            f"It should save {made.saved_ratio:.1%} of what "
            f"{'those teams draw' if teams else 'the network draws'} now, "
            f"or {made.saved_kwh:,.0f} kWh over {counted(len(made.days_on), 'day')}"
        )
        print(
            "Whether the promise is kept is not checked, since the model does not agree with counted speeds"
            if made.confidence is None
            else f"In the model, the promise is kept {made.confidence:.1%} of the time"
        )
        if trial:
            print(f"Days on: {', '.join(layout['days_on'])}\nDays off: {', '.join(layout['days_off'])}")
            print(f"Afterwards, with those days' counters in place of COUNTERS, run:\n  {command}")
    say(f"Wrote {out}")


def _verify_command(
    map_path: Path, out: Path, span: list[date], on: list[date], teams: list[str], reading: ReadingOptions
) -> str:
    options = [
        ("--map", map_path),
        ("--on", ",".join(map(str, on))),
        ("--from", span[0]),
        ("--to", span[-1]),
        *(("--team", team) for team in teams),
        ("--schedule", out),
        *(("--column", pair) for pair in reading.column or ()),
        ("--date-order", reading.date_order),
        ("--config", reading.config),
        ("--out", "trial.html"),
    ]
    words = [str(word) for flag, value in options if value for word in (flag, value)]
    return shlex.join(["bpsctl", "verify", "COUNTERS", *words])
