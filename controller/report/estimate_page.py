"""The report of `bpsctl estimate` and `bpsctl tune`."""

import shlex
from bisect import bisect
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from controller.report.drawing import TimeChart
from controller.report.estimate_summary import estimated_year, promise_sentence, trial_command
from controller.report.rendering import render
from controller.report.site_plan import CellMark, SitePlan
from controller.report.wording import percent
from controller.savings.cell_findings import CellFinding, CellResult
from controller.savings.estimate import SavingEstimate
from controller.savings.first_trial import TrialCluster
from controller.settings.schema import Tariff

_SHADE_STEPS = (0.1, 0.2, 0.3)  # of a sector's saving
_CHART_FACTORS = {"load": 100.0, "speed": 1.0, "energy": 1.0}


@dataclass(frozen=True)
class BandSleep:
    band: str
    cells: int
    by_hour: list[float]  # the share of them that is asleep
    hours: float  # a day
    hours_now: float
    level: float  # the mean

    @classmethod
    def of(cls, band: str, cells: list[CellResult]) -> "BandSleep":
        hours, hours_now, level = np.mean(
            [(each.hours_asleep, each.hours_asleep_now, each.level or 1) for each in cells], axis=0
        )
        return cls(
            band,
            len(cells),
            np.mean([each.asleep_by_hour for each in cells], axis=0).tolist(),
            hours,
            hours_now,
            level,
        )


def estimate_page(found: SavingEstimate, tariff: Tariff) -> str:
    tested = found.test.tested
    network = tested.sectors.network
    left_alone, by_band = defaultdict(list), defaultdict(list)
    for sector in found.sectors:
        if sector.leave_alone:
            left_alone[sector.leave_alone].append(sector.cell_id)
    for cell in found.cells:
        by_band[cell.band].append(cell)
    hour = (tested.clock.minute + tested.days.period_s / 120) / 60
    charts = {
        name: TimeChart.of(tested.clock.day, hour, *(_CHART_FACTORS[name] * x for x in each.means()))
        for name, each in found.errors.items()
    }
    return render(
        "estimate.html",
        found=found,
        network=network,
        is_tuning=found.request.for_vendors,
        promise=promise_sentence(found),
        command=trial_command(found),
        control=[shlex.join(["--control", team]) for team in found.cluster.control_teams]
        if found.cluster
        else [],
        tariff=tariff,
        year=estimated_year(found, tariff),
        charts=charts,
        plan=tested.radio and SitePlan.of(network, [_mark(each, found.cluster) for each in found.sectors]),
        shade_steps=_SHADE_STEPS,
        bands=[BandSleep.of(band, by_band[band]) for band in sorted(by_band, key=lambda band: int(band[1:]))],
        left_alone=left_alone,
    )


def _mark(sector: CellFinding, cluster: TrialCluster | None) -> CellMark:
    shade = "alone" if sector.leave_alone else f"shade{bisect(_SHADE_STEPS, sector.saved_ratio)}"
    shade = "loss" if sector.saved_ratio < -0.005 else shade
    if cluster:
        shade += " trial" * (sector.team_id in cluster.teams) + " control" * (
            sector.team_id in cluster.control_teams
        )
    return CellMark(shade, f"{sector.cell_id}: saves {percent(sector.saved_ratio, 0)}. {sector.leave_alone}")
