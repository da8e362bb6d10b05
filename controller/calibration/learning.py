"""What sleep and lower power in the counters teach: how much traffic they move, and what it then costs.

Each is a slope through a cell's own periods, so a cell that is always slow or busy teaches nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.calibration.baseline import as_counted
from controller.calibration.cell_series import CellSeries
from controller.calibration.forecast import Clock
from controller.model.arrays import Floats
from controller.sector_model.replay import Replay
from controller.sector_model.sectors import MOST_PUSHED, Sectors

_MOST_MOVED = 4.0  # times what the map says
_MOVED_DOUBT = 0.5  # the log sigma of that, before any change is seen
_COST_DOUBT = 0.3
_COST_RANGE = 0.7, 3.0  # it is quicker to believe in harm than in room
_STEP = 1.2  # by which a factor is tried
_HOUR_S = 3600.0  # traffic lingers, so an hour counts as one reading


class _Slope(NamedTuple):
    """The sums of a weighted regression. Both are [sector]."""

    agreement: Floats
    evidence: Floats

    def common(self, doubt: float) -> float:
        return float(self.agreement.sum() / (self.evidence.sum() + 1 / doubt**2))

    def by_sector(self, doubt: float) -> Floats:
        """The network's, and as much of its own as it has evidence for."""
        common = self.common(doubt)
        return common + (self.agreement - common * self.evidence) / (self.evidence + 1 / doubt**2)


def learnt_from_changes(sectors: Sectors, series: CellSeries, clock: Clock) -> Sectors:
    def played() -> Replay:
        return as_counted(sectors, series, clock, anchored=False)

    has_slept, has_moved_power = series.is_asleep.any(), np.ptp(series.levels, axis=1).any()
    if has_moved_power:
        sectors = sectors.with_cells(pushed_per_db=_pushed_per_db(played(), series))
    if has_slept and sectors.links["weight"].any() and sectors.behaviour.spill:
        sectors = replace(sectors, behaviour=sectors.behaviour._replace(spill=_spill(played(), series)))
    if has_slept or has_moved_power:
        sectors = sectors.with_cells(learnt_cost=_moved_cost(played(), series))
    return sectors


def _pushed_per_db(replay: Replay, series: CellSeries) -> Floats:
    sectors = replay.sectors
    per_db = sectors.cells["pushed_per_db"]
    slope = _swelling(replay, sectors.with_cells(pushed_per_db=_STEP * per_db), series)
    factors = (1 + slope.by_sector(_MOVED_DOUBT)).clip(0.0, _MOST_MOVED)
    return np.asarray(np.minimum(per_db * factors[sectors.sector], MOST_PUSHED))


def _spill(replay: Replay, series: CellSeries) -> float:
    behaviour = replay.sectors.behaviour
    more = replace(replay.sectors, behaviour=behaviour._replace(spill=_STEP * behaviour.spill))
    factor = 1 + _swelling(replay, more, series).common(_MOVED_DOUBT)
    return float(np.clip(behaviour.spill * factor, 0.0, _MOST_MOVED))


def _swelling(replay: Replay, more: Sectors, series: CellSeries) -> _Slope:
    """Where too little is taken to move to a cell, its own share of its sector seems to swell by the rest."""
    sectors = replay.sectors
    own_mbps = replay.days.traffic["mbps"].astype(float)
    total_mbps = sectors.by_sector(own_mbps)[sectors.sector] + 1e-9
    moved_mbps = (Replay(more, replay.days).settle().air["mbps"] - replay.air["mbps"]) / (_STEP - 1)
    moved_mbps -= sectors.cells["share"][:, None] * sectors.by_sector(moved_mbps)[sectors.sector]
    weights = series.all_awake(sectors) * np.minimum(total_mbps / total_mbps.mean(), 1.0)
    return _slope(sectors, own_mbps / total_mbps, moved_mbps / total_mbps, weights, series.period_s)


def _moved_cost(replay: Replay, series: CellSeries) -> Floats:
    """[cell] its sector's factor that best explains the loads and busy times."""
    sectors = replay.sectors
    costs = sectors.cells["learnt_cost"]
    dearer = Replay(sectors.with_cells(learnt_cost=_STEP * costs), replay.days).settle()
    slopes = []
    for name, counted in (("load", series.load), ("active", series.active)):
        modelled = replay.air[name].astype(float)
        is_known = series.is_sound & (counted > 0) & (modelled > 0)
        weights = is_known * np.minimum(series.mbps / series.mbps.mean(), 1.0)
        miss, effect = (
            np.log(np.where(is_known, each / np.maximum(modelled, 1e-12), 1.0))
            for each in (counted, dearer.air[name])
        )
        slopes.append(_slope(sectors, miss, effect / np.log(_STEP), weights, series.period_s))
    factors = np.exp(_Slope(*np.sum(slopes, axis=0)).by_sector(_COST_DOUBT))
    return np.asarray((costs * factors[sectors.sector]).clip(*_COST_RANGE))


def _slope(sectors: Sectors, seen: Floats, cause: Floats, weights: Floats, period_s: float) -> _Slope:
    """Arrays are [cell, period]. The noise is what one slope for all leaves unexplained."""
    seen, cause = _swings(seen, weights), _swings(cause, weights)
    agreement, evidence = (sectors.by_sector((cause * each * weights).sum(axis=1)) for each in (seen, cause))
    left = seen - cause * agreement.sum() / max(evidence.sum(), 1e-12)
    variance = (left**2 * weights).sum() / max(weights.sum(), 1e-12) * _HOUR_S / period_s + 1e-9
    return _Slope(agreement / variance, evidence / variance)


def _swings(values: Floats, weights: Floats) -> Floats:
    means = (values * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-12)
    return np.asarray(values - means[:, None])
