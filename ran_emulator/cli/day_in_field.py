"""`day --field`. It is imported only when asked for."""

import logging
from datetime import UTC, datetime
from pathlib import Path

from controller.cli.shell import print_json, print_table
from controller.errors import UserError
from controller.game.rules import check_limits
from controller.io.files.output import check_writable
from controller.io.formats.schedule_file import read_schedule
from controller.io.formats.sheet_file import is_sheet, read_sheet
from controller.model.inventory import DAY_S
from controller.model.network import Network
from controller.model.schedule import Schedule
from controller.policies.assured import Assured
from controller.progress import progress, track
from controller.settings.schema import Settings
from ran_emulator.cli.result_folder import output_folder
from ran_emulator.field.field import field_of
from ran_emulator.lab.field_day import FieldDay, Score, without_standby
from ran_emulator.lab.result import Tables
from ran_emulator.lab.threshold_baseline import THRESHOLD_SLEEP, saved_at, thresholds_to_try
from ran_emulator.settings import RanSettings

log = logging.getLogger(__name__)

_CONFIDENCES = (0.6, 0.8, 0.99)
# For each figure: its heading and format.
_SHOWN = {
    "saved_ratio": ("saved", ".1%"),
    "speed_change_ratio": ("mean speed", "+.1%"),
    "kept_ratio": ("promise kept", ".1%"),
    "halved_ratio": ("speed halved", ".1%"),
    "lost_ratio": ("UEs lost", ".2%"),
    "changes": ("changes", ",.0f"),
    "rival_saved_ratio": ("thresholds save, as often kept", ".1%"),
}


def score_day(
    settings: RanSettings,
    leaders: Settings,
    *,
    policy: str | None,
    schedule: Path | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """The baseline is always scored, beside the policy and the schedule, if any."""
    if out:
        check_writable(out, folder=True)
    field = field_of(settings.model_copy(update={"watts": settings.watts + leaders.watts}))
    check_limits(leaders.limits, field.told.network.cells)
    standby = settings.offers_standby
    with progress("Playing the day"):
        day = FieldDay(field, settings, leaders)
        scores = {THRESHOLD_SLEEP: day.of_baseline(settings.threshold_sleep)}
    if schedule and is_sheet(schedule):
        scores["parameters"] = day.of_sheet(read_sheet(field.told.network, schedule))
    elif schedule:
        given = _schedule_for(day, field.told.network, schedule)
        scores["schedule"] = day.of_schedule(given if standby else without_standby(given))
    if policy:
        scores[policy] = day.of_policy(policy, standby)
    tried = track("Tuning the baseline", thresholds_to_try(settings.threshold_sleep))
    baseline = [thresholds.model_dump() | day.of_baseline(thresholds) for thresholds in tried]
    for score in scores.values():
        score["rival_saved_ratio"] = saved_at(score["kept_ratio"], baseline)
    assured = []
    if out and policy == Assured.name:
        assured = _by_confidence(day, leaders.game.confidence, scores[Assured.name], standby)
    if out:
        _write(out, day, scores, baseline, assured)
    if as_json:
        print_json({"day": day.date.isoformat(), "strategies": scores, "thresholds": baseline})
    else:
        _print(day, settings, scores)


def _schedule_for(day: FieldDay, network: Network, path: Path) -> Schedule:
    schedule = read_schedule(network, path, UTC)
    first, last = (datetime.fromtimestamp(schedule.start_s[i], UTC).date() for i in (0, -1))
    if schedule.start_s[0] >= day.start_s + DAY_S:
        raise UserError(f"{path} starts on {first}, after the day that is scored, {day.date} (UTC)")
    if schedule.start_s[-1] <= day.start_s and first < day.date:
        log.warning("%s ends on %s, so its last rows hold all through %s", path, last, day.date)
    return schedule


def _by_confidence(day: FieldDay, in_force: float, its_score: Score, standby: bool) -> list[Score]:
    rows = []
    for confidence in track("Trying confidences", sorted({*_CONFIDENCES, in_force})):
        score = its_score if confidence == in_force else day.of_assured(confidence, standby)
        rows.append({"confidence": confidence} | {k: v for k, v in score.items() if k != "rival_saved_ratio"})
    return rows


def _write(
    out: Path, day: FieldDay, scores: dict[str, Score], baseline: list[Score], assured: list[Score]
) -> None:
    from ran_emulator.lab.plots.field_plot import draw_field

    tables: Tables = {
        "field": [{"strategy": name, **score} for name, score in scores.items()],
        "field-thresholds": [{**score} for score in baseline],
    }
    if assured:
        tables["field-confidence"] = [{**score} for score in assured]
    with output_folder(out, tables) as folder:
        title = f"Energy saved against promise kept, in the field on {day.date}"
        draw_field(folder / "field.png", title, scores, baseline, assured)


def _print(day: FieldDay, settings: RanSettings, scores: dict[str, Score]) -> None:
    thresholds = settings.threshold_sleep
    print(
        f"{day.date:%A} {day.date} in the field. The baseline sleeps below {thresholds.off:.0%} load ", end=""
    )
    print(f"and wakes above {thresholds.on:.0%}; in the last column it is tuned.")
    rows = [
        [name, *(format(score[key], form) for key, (_, form) in _SHOWN.items())]
        for name, score in scores.items()
    ]
    print_table(["strategy", *(heading for heading, _ in _SHOWN.values())], rows)
