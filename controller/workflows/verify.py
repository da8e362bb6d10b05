"""`bpsctl verify`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from controller.inputs.config import OfflineConfig
from controller.inputs.reading import Sites, read_inputs
from controller.io.formats.schedule_file import read_schedule
from controller.io.formats.sheet_file import is_sheet, read_sheet
from controller.progress import progress
from controller.savings.trial.kpi_limits import USUAL_LIMITS
from controller.savings.verify import Trial, Verdict, verify_trial


def verify_files(
    files: Sequence[Path], sites: Sites, trial: Trial, plan_file: Path | None, config: OfflineConfig
) -> Verdict:
    """`plan_file` is the schedule or the parameter sheet that was loaded."""
    columns = [*dict.fromkeys(limit.name for limit in trial.limits if limit.name not in USUAL_LIMITS)]
    inputs = read_inputs(files, sites, config, extra_kpis=columns)
    if plan_file and is_sheet(plan_file):
        trial = replace(trial, schedule=read_sheet(inputs.network, plan_file))
    elif plan_file:
        trial = replace(trial, schedule=read_schedule(inputs.network, plan_file, ZoneInfo(config.timezone)))
    with progress("Comparing the days"):
        return verify_trial(inputs, trial, config)
