"""A trial's KPIs in words and figures: each one's verdict, and each team's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from controller.report.wording import amount, change, percent
from controller.savings.trial.effect import known_mean
from controller.savings.trial.kpi_limits import USUAL_LIMITS, KpiLimit
from controller.savings.trial.kpis import KpiCheck, Result, worst_of
from controller.savings.verify import Verdict
from controller.text import counted

_TITLES = {
    "speed": "User speed",
    "volume": "Volume",
    "drop_ratio": "Drops",
    "access_failure_ratio": "Access failures",
    "handover_failure_ratio": "Handover failures",
    "availability_ratio": "Availability",
}
_RATES = ("speed", "volume")


@dataclass(frozen=True)
class KpiRow:
    title: str
    result: Result
    reason: str
    limit: str
    values: str  # without the plan, and with it
    change: str
    interval: str


@dataclass(frozen=True)
class TeamImpact:
    """None is what its counters do not show."""

    team_id: str
    speed_without_mbps: float | None
    speed_mbps: float | None
    missed_off_ratio: float | None  # of its periods; on days off, this is the noise of the method
    missed_on_ratio: float | None
    volume_change_ratio: float | None
    harm: str
    verdict: Result
    kpis: dict[str, Result]


def title_of(check: KpiCheck) -> str:
    return _TITLES.get(check.limit.name, check.limit.name)


def _is_ratio(name: str) -> bool:
    return name in USUAL_LIMITS and name not in _RATES


def _value(name: str, value: float) -> str:
    return percent(value, 2) if _is_ratio(name) else amount(value) + " Mb/s" * (name in _RATES)


def _difference(name: str, value: float) -> str:
    return (
        f"{round(100 * value, 2) + 0.0:+.2f} points"
        if _is_ratio(name)
        else "+" * (value > 0) + _value(name, value)
    )


def _limit_text(limit: KpiLimit) -> str:
    texts = ["each team's promise"] * (limit.name == "speed")
    if limit.most is not None:
        worst = limit.worse * limit.most
        texts.insert(0, f"{100 * worst:+g}%" if limit.is_relative else _difference(limit.name, worst))
    return ", and ".join(texts)


def _reason(check: KpiCheck) -> str:
    overall, limit = check.overall, check.limit
    reasons = []
    if check.is_past_limit:
        is_clear = check.overall_result == "fail"
        reasons.append("past its limit" + ", but chance may explain that" * (not is_clear))
    if failed := check.teams_that("fail"):
        how = "under the promise" if limit.name == "speed" else "past the limit"
        reasons.append(f"{counted(len(failed), 'team')} {how}")
    if not overall:
        reasons.append("too few days to compare" if check.is_counted else "not in the counters")
    elif unchecked := check.teams_that("not checked"):
        reasons.append(f"no counters to compare for {counted(len(unchecked), 'team')}")
    elif not reasons and limit.is_exceeded_by(overall.change + limit.worse * overall.margin, overall.without):
        reasons.append("its interval still reaches past the limit")
    return "; ".join(reasons)


def kpi_row(check: KpiCheck) -> KpiRow:
    name, overall = check.limit.name, check.overall
    values = middle = interval = ""
    if overall:
        values = f"{_value(name, overall.without).removesuffix(' Mb/s')} to {_value(name, overall.with_plan)}"
        is_relative = (name in _RATES or check.limit.is_relative) and overall.without > 0
        middle, low, high = (
            change(each / overall.without) if is_relative else _difference(name, each)
            for each in (overall.change, overall.change - overall.margin, overall.change + overall.margin)
        )
        interval = f"{low.removesuffix(' points')} to {high.removesuffix(' points')}"
    return KpiRow(
        title_of(check), check.result, _reason(check), _limit_text(check.limit), values, middle, interval
    )


def team_impacts(verdict: Verdict) -> Iterator[TeamImpact]:
    speed, volume = verdict.kpis[0].teams, verdict.kpis[1].teams
    speeds, is_on = verdict.team_speeds, verdict.days.is_on
    columns = known_mean(speeds.baseline[is_on]), known_mean(speeds.seen[is_on])
    figures = np.column_stack([*columns, speed.without, speed.with_plan, volume.with_plan - 1])
    for i, team in enumerate(verdict.network.teams):
        without, with_plan, off, on, more = (None if np.isnan(each) else float(each) for each in figures[i])
        harm = ", and ".join(_harm(each, i) for each in verdict.kpis if each.by_team[i] == "fail")
        result = worst_of(each.by_team[i] for each in verdict.kpis if each.is_required)
        results = {each.limit.name: each.by_team[i] for each in verdict.kpis}
        yield TeamImpact(team, without, with_plan, off, on, more, harm, result, results)


def _harm(check: KpiCheck, team: int) -> str:
    name, without, with_plan = check.limit.name, check.teams.without[team], check.teams.with_plan[team]
    if name == "speed":
        return f"was under its promise in {with_plan:.0%} of periods"
    if name == "volume":
        return f"carried {1 - with_plan:.0%} less data"
    title = _TITLES[name].lower() if name in _TITLES else name
    return f"saw {title} go from {_value(name, without)} to {_value(name, with_plan)}"
