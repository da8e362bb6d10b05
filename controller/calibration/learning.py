"""What sleep in the counters teaches: how much traffic leaves a sector, and what moved traffic costs.

Each is a slope through a cell's own periods, so a cell that is always slow or busy teaches nothing.
"""

from dataclasses import replace

import numpy as np

from controller.calibration.baseline import as_counted
from controller.calibration.cell_series import CellSeries
from controller.calibration.forecast import Clock
from controller.model.arrays import Floats
from controller.sector_model.replay import Replay
from controller.sector_model.sectors import Sectors

_MOST_SPILL = 4.0
_SPILL_DOUBT = 0.5  # the log sigma of what is assumed, before any sleep is seen
_COST_DOUBT = 0.3
_COST_RANGE = 0.7, 3.0  # it is quicker to believe in harm than in room
_COST_STEP = 1.2
_HOUR_S = 3600.0  # traffic lingers, so an hour counts as one reading


def learnt_from_sleep(sectors: Sectors, series: CellSeries, clock: Clock) -> Sectors:
    if not series.is_asleep.any():
        return sectors
    replay = as_counted(sectors, series, clock, anchored=False).settle()
    if sectors.links["weight"].any() and sectors.behaviour.spill:
        sectors = replace(sectors, behaviour=sectors.behaviour._replace(spill=_spill(replay, series)))
        replay = as_counted(sectors, series, clock, anchored=False).settle()
    return sectors.with_cells(learnt_cost=_moved_cost(replay, series))


def _swings(values: Floats, weights: Floats) -> Floats:
    means = (values * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-12)
    return np.asarray(values - means[:, None])


def _reading_variance(seen: Floats, cause: Floats, weights: Floats, series: CellSeries) -> float:
    """Of what one slope leaves unexplained, raised as the periods are shorter than a reading."""
    slope = (seen * cause * weights).sum() / max((cause**2 * weights).sum(), 1e-12)
    variance = ((seen - slope * cause) ** 2 * weights).sum() / max(weights.sum(), 1e-12)
    return float(variance * _HOUR_S / series.period_s + 1e-9)


def _spill(replay: Replay, series: CellSeries) -> float:
    """Guests come on one band. So where too few are assumed, that band's share of a sector seems to swell."""
    sectors = replay.sectors
    own_mbps = replay.days.traffic["mbps"].astype(float)
    total_mbps = sectors.by_sector(own_mbps)[sectors.sector] + 1e-9
    guests_mbps = replay.air["mbps"] - own_mbps
    guests_mbps -= sectors.cells["share"][:, None] * sectors.by_sector(guests_mbps)[sectors.sector]
    weights = series.all_awake(sectors) * np.minimum(total_mbps / total_mbps.mean(), 1.0)
    guests, share = (_swings(each / total_mbps, weights) for each in (guests_mbps, own_mbps))
    weights /= _reading_variance(share, guests, weights, series)
    slope = (guests * share * weights).sum() / ((guests**2 * weights).sum() + 1 / _SPILL_DOUBT**2)
    return float(np.clip(sectors.behaviour.spill * (1 + slope), 0.0, _MOST_SPILL))


def _moved_cost(replay: Replay, series: CellSeries) -> Floats:
    """[cell] the network's factor, and then its own sector's, that best explain the loads and busy times."""
    sectors = replay.sectors
    dearer = Replay(
        sectors.with_cells(learnt_cost=_COST_STEP * sectors.cells["learnt_cost"]), replay.days
    ).settle()
    agreement, evidence = np.zeros((2, len(sectors.network.cells)))
    for name, counted in (("load", series.load), ("active", series.active)):
        modelled = replay.air[name].astype(float)
        is_known = series.is_sound & (counted > 0) & (modelled > 0)
        weights = is_known * np.minimum(series.mbps / series.mbps.mean(), 1.0)
        miss, effect = (
            _swings(np.log(np.where(is_known, each / np.maximum(modelled, 1e-12), 1.0)), weights)
            for each in (counted, dearer.air[name])
        )
        effect /= np.log(_COST_STEP)
        weights /= _reading_variance(miss, effect, weights, series)
        agreement += sectors.by_sector((effect * miss * weights).sum(axis=1))
        evidence += sectors.by_sector((effect**2 * weights).sum(axis=1))
    prior = 1 / _COST_DOUBT**2
    common = agreement.sum() / (evidence.sum() + prior)
    own = (agreement - common * evidence) / (evidence + prior)
    costs: Floats = sectors.cells["learnt_cost"] * np.exp(common + own)[sectors.sector]
    return costs.clip(*_COST_RANGE)
