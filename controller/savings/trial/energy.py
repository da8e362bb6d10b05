"""What the trial's sites drew, against what they would have drawn."""

from dataclasses import dataclass

import numpy as np

from controller.inputs.site_meters import counted_sum
from controller.model.arrays import Floats
from controller.savings.trial.effect import Clusters, Effect, Explained, TrialDays, known_mean
from controller.savings.trial.faults import MeterStep, meter_steps


@dataclass(frozen=True, eq=False)
class Energy:
    watts: Effect | None
    gb_per_kwh: Effect | None
    site_w: Explained  # NaN outside the trial. Its baseline moves from day to day as the control does
    steps: list[MeterStep]


def energy_of(
    read_w: Floats, site_mbps: Floats, causes: list[Floats], days: TrialDays, sites: Clusters
) -> Energy:
    """`read_w` and `site_mbps` are [period, site]."""
    read_w = np.where(sites.tried | sites.control, read_w, np.nan)
    steps = meter_steps(found := days.explain(read_w, causes), days, bool(sites.control.any()))
    for step in steps:
        read_w[step.left_out[days.day_index], step.site] = np.nan
    if steps:
        found = days.explain(read_w, causes)
    scale = np.where(sites.tried, 1.0, np.nan)
    if sites.control.any():
        control = found.only(sites.control)
        scale = scale * days.daily_ratio(control.seen, control.baseline)[days.day_index, None]
    shown = Explained(found.seen + 0 * scale, found.baseline * scale, found.with_plan * scale)
    return Energy(days.effect(found, sites), _gb_per_kwh(days, site_mbps, found.seen, sites), shown, steps)


def _gb_per_kwh(days: TrialDays, site_mbps: Floats, site_w: Floats, sites: Clusters) -> Effect | None:
    is_known = np.isfinite(site_mbps + site_w)
    mbps, watts = (days.by_hour(np.where(is_known, each, np.nan)) for each in (site_mbps, site_w))

    def whole(found: Explained) -> Floats:
        """[period, cluster] A site that lacks a day is taken to be as on the others of that kind."""
        columns = []
        for own in map(found.only, sites):
            off, on = (counted_sum(known_mean(own.seen[arm])) for arm in (~days.is_on, days.is_on))
            by_day = days.daily_ratio(own.seen, days.usual(own)) * np.where(days.day_is_on, on, off)
            columns.append(by_day[days.day_index])
        return np.column_stack(columns)

    gb_per_kwh = (whole(mbps) * 3600 / 8e3) / (whole(watts) / 1e3)
    clusters = Clusters(np.array([True, False]), np.array([False, sites.control.any()]))
    return days.effect(days.by_hour(gb_per_kwh), clusters)
