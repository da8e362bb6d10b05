"""The report of `bpsctl verify`."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from controller.model.arrays import Floats
from controller.report.drawing import TimeChart
from controller.report.rendering import render
from controller.report.site_plan import CellMark, SitePlan
from controller.report.verdict_summary import headline, saved_ratios, verified_year
from controller.report.wording import percent
from controller.savings.effect import CONFIDENCE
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
    drawn_kw = _whole_kw(verdict.site_w.seen, verdict)
    expected_kw = _whole_kw(verdict.site_w.baseline, verdict)
    return render(
        "verdict.html",
        verdict=verdict,
        network=verdict.network,
        headline=headline(verdict),
        saved=saved_ratios(verdict),
        confidence=CONFIDENCE,
        tariff=tariff,
        year=verified_year(verdict, tariff),
        chart=TimeChart.of(verdict.days.day, verdict.hour, drawn_kw, expected_kw),
        days=list(_days_read(verdict, drawn_kw, expected_kw)),
        plan=SitePlan.of(verdict.network, list(_marks(verdict))),
        shade_steps=_SHADE_STEPS,
    )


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


def _marks(verdict: Verdict) -> Iterator[CellMark]:
    is_on = verdict.days.is_on
    drawn_w = np.nansum(verdict.site_w.seen[is_on], axis=0)
    expected_w = np.nansum(verdict.site_w.baseline[is_on], axis=0)
    harms = {team.team_id: team.harm for team in verdict.harmed}
    for cell, site in zip(verdict.network.cells, verdict.network.site.tolist(), strict=True):
        if cell.team_id in harms:
            yield CellMark("harmed", f"{cell.id}: its team {harms[cell.team_id]}")
        elif expected_w[site] > 0:
            saved = 1 - drawn_w[site] / expected_w[site]
            shade = f"shade{np.searchsorted(_SHADE_STEPS, saved)}"
            yield CellMark(shade, f"{cell.id}: its site saved {percent(saved, 0)}")
        else:
            yield CellMark("alone", f"{cell.id}: not measured")
