"""`bpsctl schedule`: levels and standby for the days ahead, from days of counters."""

import shlex
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from controller.cli.files_read import FilesArgument, ReadingOptions, import_facts, tell_import
from controller.cli.planning_options import (
    MapOption,
    NoStandbyFlag,
    TrialTeamsOption,
    as_set,
    check_output,
    check_teams,
    date_of,
)
from controller.cli.shell import JsonFlag, print_json, say
from controller.errors import UserError

if TYPE_CHECKING:
    from controller.calibration.inputs import Evidence
    from controller.planning.scheduling import DayPlan, Scheduler

_MOST_DAYS = 28
_TRIAL_DAYS = 6
_LEAST_TRIAL_DAYS = 4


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

    from controller.calibration.inputs import read_evidence
    from controller.calibration.silent_carriers import in_service
    from controller.io.formats.map_folder import read_map
    from controller.io.formats.schedule_file import write_schedule
    from controller.planning.schedule_warnings import doubts_on_calendar, doubts_on_fit
    from controller.planning.scheduling import Scheduler
    from controller.planning.trial_days import days_on

    span = _span(date_of(day, "--day"), days, trial)
    settings = reading.settings()
    zone = ZoneInfo(settings.timezone)
    check_output(out, files, map_path)
    evidence = read_evidence(files, as_set(read_map(map_path), settings), settings.measurements, zone)
    doubts = [*doubts_on_calendar(evidence.counters, span, settings)]
    evidence = in_service(_only(teams, evidence) if teams else evidence)
    fitted = evidence.fitted()
    doubts += doubts_on_fit(evidence, fitted)
    scheduler = Scheduler(fitted, settings, standby=not no_standby)
    on = days_on(span, settings) if trial else span
    planned = scheduler.plan_days(on)
    write_schedule(planned.schedule, out, zone, in_units=form == "equipment")
    figures = _expected(scheduler, planned, on, teams)
    layout = {"days_on": [*map(str, on)], "days_off": [str(each) for each in span if each not in on]}
    command = _verify_command(map_path, out, span, on, teams or [], reading) if trial else None
    if as_json:
        facts = {"warnings": doubts, "day": str(span[0]), **figures, **layout, "verify_command": command}
        print_json(facts | import_facts(evidence.import_log))
    else:
        tell_import(evidence.import_log)
        for doubt in doubts:
            print(f"Warning: {doubt}")
        print(
            f"It should save {figures['saved_ratio']:.1%} of what {'those teams draw at ' * bool(teams)}"
            f"full power{' draws' * (not teams)}, or {figures['saved_kwh']:,.0f} kWh"
            f"{f' over {len(on)} days' * (len(on) > 1)}. In any one period, a team keeps its promise "
            f"with a chance of {figures['confidence']:.0%}"
        )
        if trial:
            print(f"Days on: {', '.join(layout['days_on'])}\nDays off: {', '.join(layout['days_off'])}")
            print(f"Afterwards, with those days' counters in place of COUNTERS, run:\n  {command}")
    say(f"Wrote {out}")


def _span(first: date, days: int | None, trial: bool) -> list[date]:
    least = _LEAST_TRIAL_DAYS if trial else 1
    if days is None:
        days = _TRIAL_DAYS if trial else 1
    if not least <= days <= _MOST_DAYS:
        raise UserError(
            f"--days {days} is not between {least} and {_MOST_DAYS}{', as a trial needs' * trial}"
        )
    return [first + timedelta(each) for each in range(days)]


def _only(teams: list[str], evidence: "Evidence") -> "Evidence":
    """All other teams keep full power."""
    import numpy as np

    from controller.io.measurements.survey import marked

    network = evidence.radio.network
    check_teams(teams, network)
    others = np.array([cell.team_id not in teams for cell in network.cells])
    return replace(evidence, radio=replace(evidence.radio, network=marked(network, others)))


def _expected(
    scheduler: "Scheduler", planned: "DayPlan", on: list[date], teams: list[str] | None
) -> dict[str, float]:
    """Over the days on, and the cells of `teams` if any are named."""
    from controller.savings.strategies import kwh_per_day

    own = [not teams or cell.team_id in teams for cell in planned.schedule.network.cells]
    expected = [scheduler.expect(planned.schedule, day) for day in on]
    full_kwh = fmean(kwh_per_day(each.full_power_w)[own].sum() for each in expected)
    saved_kwh = full_kwh - fmean(kwh_per_day(each.consumed_w)[own].sum() for each in expected)
    return {"saved_ratio": saved_kwh / full_kwh, "saved_kwh": saved_kwh * len(on), "confidence": planned.sure}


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
