"""What the planner may do with each cell, by limits, marks, the vendor's feature and coverage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.calibration.fitting import Fitted
from controller.calibration.layers import MOST_AT_RISK, coverage_of
from controller.errors import UserError
from controller.game.limits import limit_levels
from controller.model.arrays import Bools, Floats, Ints, from_db
from controller.model.bands import band_name
from controller.model.shutdown import RULE, Feature, hours_open
from controller.policies.plan_config import PlanConfig, span_minutes
from controller.sector_model.sectors import Sectors, summed_by
from controller.text import shown

VENDOR_FEATURES = {"nokia": Feature.GROUP, "ericsson": Feature.COVERAGE, "huawei": Feature.SUM}
_MOST_SLEEPERS = 7  # of one sector, from its highest band; the search doubles with each
_BY_CELL = ("is_planned", "may_sleep", "feature", "is_one_group", "hours", "least", "greatest", "at_risk")


@dataclass(frozen=True, eq=False)
class Request:
    """What is asked of the planner, besides the settings."""

    feature: Feature = Feature.GROUP
    for_vendors: bool = False  # each site gets its vendor's feature, and a `GROUP` one pair of thresholds
    max_speed_loss: float | None = None  # None where only the promise counts
    sleep_only: bool = False
    left_alone: Bools | None = None  # [sector]
    is_retuning: bool = False  # the counters are from under parameters of ours


@dataclass(frozen=True, eq=False)
class Freedom:
    """Arrays are [cell], unless they say otherwise."""

    is_planned: Bools  # whole sectors; the others are left as they are
    may_sleep: Bools
    feature: Ints  # its sector's
    is_one_group: Bools  # its sector's cells share one pair of thresholds and one window
    hours: Bools  # [cell, hour] in which it may sleep
    least: Floats  # its level while awake
    greatest: Floats
    at_risk: Floats  # the share of its UEs that no coverage cell could serve
    grid: Floats  # the rising levels to choose from

    def of(self, cells: slice) -> "Freedom":
        return replace(self, **{name: getattr(self, name)[cells] for name in _BY_CELL})


def freedom_for(fitted: Fitted, config: PlanConfig, request: Request) -> Freedom:
    sectors, tuning = fitted.sectors, config.tuning
    network = sectors.network
    least, greatest = map(sectors.pick, limit_levels(network, np.arange(len(network.cells)), config.limits))
    grid = from_db(np.arange(-tuning.max_back_off_db, 1.0)).round(4)
    # A schedule for the paper's world, which has no layers. Deep cuts there need a wake to fall back on.
    is_pooled = sectors.behaviour.is_pooled and not request.for_vendors
    if is_pooled and request.feature != Feature.TIMED:
        grid = np.array(config.game.levels[1:])
    frees_coverage = tuning.free_coverage or is_pooled
    is_coverage = sectors.cells["is_coverage"] > 0
    may_sleep = ~is_coverage & (least == 0) & (greatest > 0) & (sectors.bit < 1 << _MOST_SLEEPERS)
    may_lower = (~is_coverage | frees_coverage) & (fitted.radio is not None) & (not request.sleep_only)
    at_risk = np.zeros(len(least))
    if fitted.radio:
        coverage = coverage_of(sectors, fitted.radio, config.game.min_rsrp_w, grid.tolist())
        at_risk = coverage.at_risk
        may_sleep &= (at_risk <= MOST_AT_RISK) | fitted.series.is_asleep.any(axis=1)
        least = np.maximum(least, np.where(may_sleep, 0.0, coverage.least_level))
    is_left = np.array([cell.keep_full_power for cell in network.cells])
    # Where power is left alone, it stays as it is now.
    greatest = np.where(may_lower, greatest, np.minimum(greatest, fitted.days.levels[:, -1]))
    if request.left_alone is not None:
        is_left |= request.left_alone
    feature = _features(sectors, request)
    is_seen = summed_by(fitted.clock.hour, fitted.series.is_sound.T, 24).T > 0
    return Freedom(
        is_planned=~is_left[sectors.sector],
        may_sleep=may_sleep,
        feature=feature,
        is_one_group=(feature == Feature.GROUP) & request.for_vendors,
        hours=_allowed_hours(sectors, tuning.hours) & is_seen,
        least=np.where(may_lower, np.minimum(least, greatest), greatest),
        greatest=greatest,
        at_risk=at_risk,
        grid=grid,
    )


def _features(sectors: Sectors, request: Request) -> Ints:
    by_sector = [
        next(
            (VENDOR_FEATURES[each.vendor] for each in cell.equipment if each.vendor and request.for_vendors),
            request.feature,
        )
        for cell in sectors.network.cells
    ]
    return np.array(by_sector, dtype=np.int64)[sectors.sector]


def _allowed_hours(sectors: Sectors, entries: Sequence[str]) -> Bools:
    """[cell, hour] A band's own entries take the place of those that name no band."""
    carriers = sectors.network.carriers
    names = [{band_name(carrier.freq_mhz).casefold(), carrier.id.casefold()} for carrier in carriers]
    spans: dict[str, Bools] = {}
    for band, _, span in (entry.rpartition("=") for entry in entries):
        if (band := band.strip().casefold()) and not any(band in each for each in names):
            known = ", ".join(dict.fromkeys(band_name(carrier.freq_mhz) for carrier in carriers))
            raise UserError(f"hours: the network has no band {shown(band.upper())}; it has {known}")
        window = np.array((Feature.TIMED, 0, 0, 0, *span_minutes(span)), RULE)
        spans[band] = spans.get(band, False) | hours_open(window)
    default = spans.get("", np.ones(24, dtype=bool))
    return np.array(
        [next((spans[name] for name in sorted(each) if name in spans), default) for each in names]
    )[sectors.carrier]
