"""The report of `bpsctl verify`."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np

from controller.model.arrays import Floats
from controller.report.drawing import TimeChart
from controller.report.rendering import render
from controller.report.site_plan import CellMark, SitePlan
from controller.report.verdict_kpis import TeamImpact, kpi_row, team_impacts
from controller.report.verdict_summary import compared_text, headline, saved_ratios, users_text, verified_year
from controller.report.wording import change
from controller.savings.trial.day_to_day import CONFIDENCE
from controller.savings.trial.effect import Effect
from controller.savings.verify import Verdict
from controller.settings.schema import Tariff

_SHADE_STEPS = (0.1, 0.2, 0.3)  # of a site's saving


@dataclass(frozen=True)
class DayRead:
    day: date
    is_on: bool
    kwh: float
    expected_kwh: float  # without the plan, for that day's traffic


def verdict_page(verdict: Verdict, tariff: Tariff) -> str:
    teams = list(team_impacts(verdict))
    return render(
        "verdict.html",
        verdict=verdict,
        network=verdict.network,
        headline=headline(verdict),
        compared=compared_text(verdict),
        users=users_text(verdict),
        kpis=[*map(kpi_row, verdict.kpis)],
        teams=teams,
        confidence=CONFIDENCE,
        tariff=tariff,
        shade_steps=_SHADE_STEPS,
        **(_energy(verdict, verdict.watts, teams, tariff) if verdict.watts else {}),
    )


def _energy(verdict: Verdict, watts: Effect, teams: list[TeamImpact], tariff: Tariff) -> dict[str, object]:
    network = verdict.network
    drawn_kw = _whole_kw(verdict.site_w.seen, verdict)
    expected_kw = _whole_kw(verdict.site_w.baseline, verdict)
    return {
        "saved": saved_ratios(watts),
        "year": verified_year(watts, tariff),
        "chart": TimeChart.of(verdict.days.day, verdict.days.hour, drawn_kw, expected_kw),
        "days": list(_days_read(verdict, drawn_kw, expected_kw)),
        "plan": SitePlan.of(network, list(_marks(verdict, teams))) if verdict.has_positions else None,
    }


def _whole_kw(site_w: Floats, verdict: Verdict) -> Floats:
    """[period] scaled up where some sites are missing, so that a gap does not look like a saving."""
    is_read = np.isfinite(site_w)
    usual_w = np.nansum(verdict.site_w.baseline, axis=0) / is_read.sum(axis=0).clip(1)
    share = is_read @ usual_w / usual_w.sum()
    return np.asarray(np.nansum(site_w, axis=1) / np.where(share > 0, share, np.nan) / 1e3)


def _days_read(verdict: Verdict, drawn_kw: Floats, expected_kw: Floats) -> Iterator[DayRead]:
    by_day = 24 * verdict.days.daily_means(np.column_stack([drawn_kw, expected_kw]))
    for day, (kwh, expected_kwh) in zip(
        sorted(verdict.days_on + verdict.days_off), by_day.tolist(), strict=True
    ):
        if expected_kwh > 0:
            yield DayRead(day, day in verdict.days_on, kwh, expected_kwh)


def _marks(verdict: Verdict, teams: list[TeamImpact]) -> Iterator[CellMark]:
    is_on = verdict.days.is_on
    drawn_w = np.nansum(verdict.site_w.seen[is_on], axis=0)
    expected_w = np.nansum(verdict.site_w.baseline[is_on], axis=0)
    harms = {team.team_id: team.harm for team in teams if team.harm}
    control = set(compress(verdict.network.teams, verdict.clusters.control))
    for cell, site in zip(verdict.network.cells, verdict.network.site.tolist(), strict=True):
        if cell.team_id in harms:
            yield CellMark("harmed", f"{cell.id}: its team {harms[cell.team_id]}")
        elif expected_w[site] > 0:
            saved = 1 - drawn_w[site] / expected_w[site]
            shade = "loss" if saved < 0 else f"shade{np.searchsorted(_SHADE_STEPS, saved)}"
            yield CellMark(shade, f"{cell.id}: its site drew {change(-saved, 0)}")
        elif cell.team_id in control:
            yield CellMark("alone control", f"{cell.id}: in the control")
        else:
            yield CellMark("alone", f"{cell.id}: not measured")
