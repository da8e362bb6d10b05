"""`bpsctl estimate`: what a schedule would save, from a week of counters."""

from typing import TYPE_CHECKING

from controller.cli.files_read import FilesArgument, ReadingOptions, import_facts, tell_import
from controller.cli.planning_options import (
    AnyMapOption,
    NoStandbyFlag,
    PageOption,
    SitesOption,
    TariffOptions,
    check_output,
)
from controller.cli.shell import JsonFlag, print_json, say

if TYPE_CHECKING:
    from controller.savings.estimate import SavingEstimate
    from controller.settings.schema import Tariff


def estimate(
    *,
    files: FilesArgument,
    map_path: AnyMapOption = None,
    sites: SitesOption = None,
    out: PageOption = None,
    tariff: TariffOptions,
    no_standby: NoStandbyFlag = False,
    reading: ReadingOptions,
    as_json: JsonFlag = False,
) -> None:
    """Say what a schedule would save, by planning from the first days of counters and scoring on the last."""
    from controller.inputs.reading import read_sites
    from controller.io.files.output import write_text
    from controller.report.estimate_page import estimate_page
    from controller.workflows.estimate import estimate_schedule

    settings = tariff.settings(reading)
    check_output(out, [*files, sites], map_path)
    found = estimate_schedule(
        files, read_sites(map_path, sites, settings), settings, not no_standby, other_promises=bool(out)
    )
    if out:
        write_text(out, estimate_page(found, settings.tariff))
    tell_estimate(found, settings.tariff, as_json)
    if out:
        say(f"Wrote {out}")


def tell_estimate(found: "SavingEstimate", tariff: "Tariff", as_json: bool, **more_facts: object) -> None:
    from controller.report.estimate_summary import estimate_facts, estimate_lines

    if as_json:
        print_json(estimate_facts(found, tariff) | import_facts(found.import_log) | more_facts)
    else:
        tell_import(found.import_log)
        print("", *estimate_lines(found, tariff), sep="\n")
