"""`bpsctl tune`: sleep thresholds and powers that an operator loads once."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from controller.cli.estimate_command import tell_estimate
from controller.cli.files_read import FilesArgument, ReadingOptions
from controller.cli.options import settings_from
from controller.cli.planning_options import (
    AnyMapOption,
    SitesOption,
    TariffOptions,
    TrialTeamsOption,
    check_output,
    date_of,
)
from controller.cli.shell import JsonFlag, say
from controller.errors import UserError
from controller.text import listed

if TYPE_CHECKING:
    from controller.settings.schema import Settings

REPORT_FILE = "report.html"


@dataclass(frozen=True)
class TuningOptions:
    feature: Annotated[
        Literal["group", "coverage", "sum", "timed"] | None,
        typer.Option(
            help="The carrier shutdown of sites whose vendor the list does not name; group by default."
        ),
    ] = None
    max_speed_loss: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="Of the network's mean speed, like 0.03 or 3%; 5% by default."),
    ] = None
    free_coverage: Annotated[
        bool, typer.Option("--free-coverage", help="Let coverage cells lower their power too.")
    ] = False
    hours: Annotated[
        list[str] | None,
        typer.Option(metavar="[BAND=]SPAN", help="When cells may sleep, like L2600=23:00-06:00. Repeatable."),
    ] = None
    holiday: Annotated[
        list[str] | None, typer.Option(metavar="DAY", help="A day of unusual traffic. Repeatable.")
    ] = None

    def applied_to(self, settings: "Settings", config: Path | None) -> "Settings":
        given = {
            "feature": self.feature,
            "max_speed_loss": self.max_speed_loss and _share_of(self.max_speed_loss),
            "free_coverage": self.free_coverage or None,
            "hours": self.hours or None,
        }
        holidays = (*settings.holidays, *(date_of(day, "--holiday") for day in self.holiday or ()))
        return settings.model_copy(
            update={"tuning": settings_from(config, tuning=given).tuning, "holidays": holidays}
        )


def _share_of(text: str) -> float:
    try:
        share = float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        share = -1.0
    if not 0 <= share < 1:
        raise UserError(f"--max-speed-loss: {text[:40]!r} is not a share under 1, like 0.05 or 5%")
    return share


def tune(
    *,
    files: FilesArgument,
    sites: SitesOption = None,
    map_path: AnyMapOption = None,
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="For parameters.csv, report.html and the files to load.")
    ],
    tuning: TuningOptions,
    sleep_only: Annotated[bool, typer.Option("--sleep-only", help="Leave all power as it is.")] = False,
    teams: TrialTeamsOption = None,
    current: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="What is on air now: a sheet of ours, or a vendor's table. Repeatable."
        ),
    ] = None,
    templates: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Your own templates and names for the vendors' files."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="When --current went on air, if the counters begin earlier."),
    ] = None,
    tariff: TariffOptions,
    reading: ReadingOptions,
    as_json: JsonFlag = False,
) -> None:
    """Choose each sector's sleep thresholds and each cell's power from days of counters, to load once."""
    from zoneinfo import ZoneInfo

    from controller.inputs.reading import read_inputs, read_sites
    from controller.io.files.output import atomic_folder, check_writable, write_text
    from controller.io.formats.sheet_file import SHEET_FILE, write_sheet
    from controller.io.oss.change_files import CHANGE_FILES, write_change_files
    from controller.io.oss.present import read_present
    from controller.report.estimate_page import estimate_page
    from controller.workflows.tune import Loaded, tune_network

    settings = tuning.applied_to(tariff.settings(reading), reading.config)
    if since and not current:
        raise UserError("--since is the day on which --current went on air; give that too")
    if templates and not current:
        raise UserError("--templates are for the vendors' files, which need --current")
    since_day = date_of(since, "--since") if since else None
    check_writable(out, folder=True)
    for name in (SHEET_FILE, REPORT_FILE, *CHANGE_FILES) if out.exists() else ():
        check_output(out / name, [*files, sites, *(current or ())], map_path)
    inputs = read_inputs(files, read_sites(map_path, sites, settings), settings)
    network = inputs.network
    present = read_present(network, current, ZoneInfo(settings.timezone), templates) if current else None
    loaded = Loaded(present.sheet, present.is_ours, since_day) if present else None
    tuned = tune_network(inputs, settings, teams=teams or (), sleep_only=sleep_only, loaded=loaded)
    with atomic_folder(out, CHANGE_FILES) as draft:
        write_sheet(network, tuned.sheet, draft / SHEET_FILE)
        warnings = write_change_files(network, tuned.sheet, present, draft) if present else []
        estimate = replace(tuned.estimate, warnings=[*tuned.estimate.warnings, *warnings])
        write_text(draft / REPORT_FILE, estimate_page(estimate, settings.tariff))
        to_load = [name for name in CHANGE_FILES if (draft / name).exists()]
    tell_estimate(estimate, settings.tariff, as_json, change_files=to_load)
    say(f"Wrote {out / SHEET_FILE} and {out / REPORT_FILE}")
    if to_load:
        say(f"Wrote {listed(to_load)} there too. Keep the undo files: the next run replaces them")
