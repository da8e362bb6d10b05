"""The report of `bpsctl estimate`."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from controller.report.drawing import TimeChart
from controller.report.estimate_summary import estimated_year, team_flags
from controller.report.rendering import render
from controller.report.site_plan import CellMark, SitePlan
from controller.report.wording import percent
from controller.savings.backtest import Backtest
from controller.savings.cell_findings import CellFinding
from controller.savings.estimate import SavingEstimate
from controller.savings.strategies import PromiseTried
from controller.settings.schema import Tariff

_SHADE_STEPS = (0.1, 0.2, 0.3)  # of a cell's saving
_BEST_CELLS = 10
_CHART_FACTORS = {"load": 100.0, "speed": 1.0, "energy": 1.0}


@dataclass(frozen=True)
class CarrierSleep:
    """One carrier, over all the cells of a tier."""

    carrier_id: str
    tier: str
    cells: int
    by_hour: list[float]  # the share of them that is asleep
    hours: float  # a day
    hours_now: float


def estimate_page(found: SavingEstimate, promises: list[PromiseTried], tariff: Tariff) -> str:
    test = found.test
    calendar = test.calendar
    tried = set(found.cluster.teams if found.cluster else ())
    left_alone = defaultdict(list)
    for cell in found.cells:
        if cell.leave_alone:
            left_alone[cell.leave_alone].append(cell.cell_id)
    worth_it = (cell for cell in found.cells if not cell.leave_alone)
    charts = {
        name: TimeChart.of(calendar.ordinal, calendar.hour, *(_CHART_FACTORS[name] * x for x in each.means()))
        for name, each in found.foretold.items()
    }
    return render(
        "estimate.html",
        found=found,
        network=test.network,
        rules=test.scheduler.policy.rules,
        tariff=tariff,
        year=estimated_year(found, tariff),
        charts=charts,
        promises=promises,
        plan=SitePlan.of(test.network, [_mark(cell, cell.team_id in tried) for cell in found.cells]),
        shade_steps=_SHADE_STEPS,
        sleep=list(_sleep_by_carrier(test)),
        best=sorted(worth_it, key=lambda cell: -cell.saved_kwh_per_day)[:_BEST_CELLS],
        left_alone=left_alone,
        options=_trial_options(sorted(tried), test.standby),
    )


def _trial_options(teams: list[str], standby: bool) -> list[str]:
    usual = ["--map MAP", "--day DATE", "--out trial.csv", "--trial"]
    return usual + ([] if standby else ["--no-standby"]) + [team_flags([team]) for team in teams]


def _mark(cell: CellFinding, is_tried: bool) -> CellMark:
    shade = "alone" if cell.leave_alone else f"shade{bisect(_SHADE_STEPS, cell.saved_ratio)}"
    return CellMark(
        shade, f"{cell.cell_id}: saves {percent(cell.saved_ratio, 0)}. {cell.leave_alone}", is_tried
    )


def _sleep_by_carrier(test: Backtest) -> Iterator[CarrierSleep]:
    network = test.network
    hour = test.calendar.hour.astype(int)
    periods = np.bincount(hour, minlength=24).clip(1)
    for tier, is_of_tier in (("macro", network.is_macro), ("micro", ~network.is_macro)):
        for c, carrier in enumerate(network.carriers):
            own = is_of_tier & network.has_carrier[:, c]
            if own.any():
                asleep = (test.planned.levels[:, own, c] == 0).mean(axis=1)
                by_hour = np.bincount(hour, asleep, 24) / periods
                hours_now = 24 * float((test.levels_now[:, own, c] == 0).mean())
                yield CarrierSleep(
                    carrier.id, tier, int(own.sum()), by_hour.tolist(), 24 * asleep.mean(), hours_now
                )
