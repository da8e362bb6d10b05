"""A trial's verdict for the terminal, and for scripts. In both, its warnings come first."""

from dataclasses import asdict
from itertools import compress
from typing import Any

from controller.report.verdict_kpis import kpi_row, team_impacts, title_of
from controller.report.wording import amount, change, network_text, percent, yearly, yearly_lines
from controller.savings.trial.day_to_day import CONFIDENCE
from controller.savings.trial.effect import Effect
from controller.savings.trial.kpis import KpiCheck
from controller.savings.verify import Verdict
from controller.settings.schema import Tariff
from controller.text import counted
from controller.warning import warning_facts

_ENDS = ("", "_low", "_high")


def saved_ratios(watts: Effect) -> tuple[float, float, float]:
    """With its low and high."""
    return -watts.change_ratio, -watts.high, -watts.low


def verified_year(watts: Effect | None, tariff: Tariff) -> dict[str, float | None]:
    if watts is None:
        return dict.fromkeys(yearly(0, (0, 0, 0), tariff))
    return yearly(24 * watts.without / 1e3, saved_ratios(watts), tariff)


def headline(verdict: Verdict) -> str:
    teams, tried = len(verdict.network.teams), int(verdict.clusters.tried.sum())
    scope = ""
    if tried < teams:
        scope = f" in {tried:,} of {teams:,} teams"
    elif 0 < verdict.planned_teams < teams:
        scope = f" overall, with the plan in {verdict.planned_teams:,} of {teams:,} teams"
    if verdict.watts is None:
        return f"No saving can be shown{scope}" + ": there is no sign of the plan" * (not verdict.was_on_air)
    saved, low, high = saved_ratios(verdict.watts)
    source = "The meters show" if verdict.is_metered else "Modelled watts show"
    if verdict.shows_saving:
        return f"{source} a saving of {percent(saved)}{scope}"
    if low > 0:
        cause = "that may be the weather" if verdict.was_on_air else "there is no sign of the plan"
        return f"No saving is proved{scope}: {percent(saved)} less was drawn, but {cause}"
    return (
        f"{source} {percent(-saved)} more energy used{scope}"
        if high < 0
        else f"{source} no clear saving{scope}"
    )


def users_text(verdict: Verdict) -> str:
    """What users lose, in plain sentences."""
    sentences = []
    if speed := verdict.speed:
        values = f"from {amount(speed.without)} to {amount(speed.with_plan)} Mb/s"
        if speed.high < 0 or speed.low > 0:
            verb = "lost" if speed.high < 0 else "gained"
            sentences.append(f"Users {verb} {percent(abs(speed.change_ratio), 0)} in speed, {values}.")
        else:
            sentences.append("Users' speed shows no clear change.")
    if verdict.harmed:
        sentences.append(
            f"Users were harmed in {len(verdict.harmed):,} of {counted(len(verdict.network.teams), 'team')}."
        )
    for words, result in (("Failed", "fail"), ("Passed", "pass"), ("Not checked", "not checked")):
        if titles := [title_of(each) for each in verdict.kpis if each.result == result]:
            sentences.append(f"{words}: {', '.join(titles)}.")
    return " ".join(sentences)


def _kpi_facts(check: KpiCheck, teams: list[str]) -> dict[str, Any]:
    limit, overall = check.limit, check.overall
    return {
        "verdict": check.result,
        "reason": kpi_row(check).reason,
        "without": overall and overall.without,
        "with_plan": overall and overall.with_plan,
        **{
            f"change{end}": overall and overall.change + side * overall.margin
            for end, side in zip(_ENDS, (0, -1, 1), strict=True)
        },
        "limit": None if limit.most is None else limit.worse * limit.most,
        "limit_is_relative": limit.is_relative,
        "failed_teams": [teams[i] for i in check.teams_that("fail")],
        "unchecked_teams": [teams[i] for i in check.teams_that("not checked")],
    }


def verdict_facts(verdict: Verdict, tariff: Tariff) -> dict[str, Any]:
    watts, teams = verdict.watts, list(verdict.network.teams)
    effects = {"speed": verdict.speed, "volume": verdict.volume, "data_per_kwh": verdict.gb_per_kwh}
    return {
        **warning_facts(verdict.warnings),
        "headline": headline(verdict),
        "verdict": verdict.result,
        "saving_shown": verdict.shows_saving,
        "plan_seen": verdict.was_on_air,
        "watts": "metered" if verdict.is_metered else "modelled",
        **{f"saved_ratio{end}": watts and saved_ratios(watts)[i] for i, end in enumerate(_ENDS)},
        "confidence": CONFIDENCE,
        "saved_kwh_per_day": watts and 24 * (watts.without - watts.with_plan) / 1e3,
        **verified_year(watts, tariff),
        **tariff.model_dump(),
        **{
            f"{name}_change_ratio{end}": each and getattr(each, figure)
            for name, each in effects.items()
            for end, figure in zip(_ENDS, ("change_ratio", "low", "high"), strict=True)
        },
        "days_on": [*map(str, verdict.days_on)],
        "days_off": [*map(str, verdict.days_off)],
        "trial_teams": [*compress(teams, verdict.clusters.tried)],
        "control_teams": [*compress(teams, verdict.clusters.control)],
        "kpis": {each.limit.name: _kpi_facts(each, teams) for each in verdict.kpis},
        "harmed_teams": verdict.harmed,
        "teams": [*map(asdict, team_impacts(verdict))],
        "cells": [*map(asdict, verdict.cells)],
    }


def compared_text(verdict: Verdict) -> str:
    control = int(verdict.clusters.control.sum())
    against = f", against {counted(control, 'control team')}" * bool(control)
    return f"{counted(len(verdict.days_on), 'day')} on and {len(verdict.days_off)} off{against}"


def verdict_lines(verdict: Verdict, tariff: Tariff) -> list[str]:
    """The import log prints its own warnings."""
    allowing = f", allowing for {verdict.traffic_measure}" if verdict.traffic_measure else ""
    lines = [
        *(f"Warning: {each}" for each in verdict.warnings if each not in verdict.import_log.warnings),
        f"{network_text(verdict.network)}: compared {compared_text(verdict)}{allowing}",
        headline(verdict),
    ]
    if verdict.watts:
        _, low, high = saved_ratios(verdict.watts)
        lines.append(f"  {percent(low)} to {percent(high)} less was drawn, with {CONFIDENCE:.0%} confidence")
    if verdict.shows_saving:
        lines += yearly_lines(verified_year(verdict.watts, tariff), tariff)
    if each := verdict.gb_per_kwh:
        lines.append(
            f"Data for each kWh: {change(each.change_ratio)} ({change(each.low)} to {change(each.high)})"
        )
    lines.append(f"Verdict on the counted KPIs: {verdict.result}")
    for row in map(kpi_row, verdict.kpis):
        figures = f"{row.change} ({row.interval}); limit {row.limit}" if row.change else ""
        lines.append(f"  {row.title}: {'; '.join(filter(None, (row.result, row.reason, figures)))}")
    return lines + [f"Harmed: team {team.team_id} {team.harm}" for team in team_impacts(verdict) if team.harm]
