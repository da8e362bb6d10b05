"""What the backtest found in each cell, and whether it is best left alone."""

from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Bools, Floats
from controller.planning.replay import KEPT_SHARE
from controller.savings.backtest import Backtest
from controller.savings.strategies import kwh_per_day

_LEAST_KEPT = 0.9  # of a team's periods
_LEAST_SAVED = 0.02  # of a cell's own watts
_ERRATIC_LOG_SIGMA = 0.8  # of the logarithm of its traffic; a usual cell's is under half of this


@dataclass(frozen=True)
class CellFinding:
    cell_id: str
    team_id: str
    tier: str
    saved_kwh_per_day: float
    saved_ratio: float  # of what it draws now
    hours_asleep: dict[str, float]  # a day, by carrier
    level: float  # the highest that the schedule gives it
    leave_alone: str  # why; empty if there is no reason
    is_risky: bool  # the reason is more than a small saving


def cell_findings(test: Backtest) -> list[CellFinding]:
    network = test.network
    now_kwh = kwh_per_day(test.now.consumed_w)
    saved_kwh = now_kwh - kwh_per_day(test.planned.consumed_w)
    saved_ratio = saved_kwh / np.maximum(now_kwh, 1e-9)
    hours = 24 * (test.planned.levels == 0).mean(axis=0)
    risks = _risks(test)
    reasons = risks | _small_savings(test, saved_ratio)
    return [
        CellFinding(
            cell.id,
            cell.team_id,
            cell.tier,
            float(saved_kwh[i]),
            float(saved_ratio[i]),
            {name: float(hours[i, network.carrier_index[name]]) for name in cell.carrier_ids},
            float(test.planned.levels[:, i].max()),
            next((reason for reason, applies in reasons.items() if applies[i]), ""),
            any(applies[i] for applies in risks.values()),
        )
        for i, cell in enumerate(network.cells)
    ]


def _risks(test: Backtest) -> dict[str, Bools]:
    """Each is [cell]. The first that applies is given."""
    network = test.network
    planned = test.planned
    kept = (planned.speed_mbps >= KEPT_SHARE * planned.promise_mbps).mean(axis=0)
    log_sigma = test.scheduler.traffic(test.split.cut_s).log_sigma
    return {
        "It has no counters, so it keeps full power": np.asarray(np.isnan(test.fitted.cell_ues).all(axis=0)),
        "The map marks it to keep full power, or too few reports came from it": np.array(
            [cell.keep_full_power for cell in network.cells]
        ),
        f"Its team missed the promise in over {1 - _LEAST_KEPT:.0%} of the periods": (
            kept[network.team_of_cell] < _LEAST_KEPT
        ),
        "Its traffic is too erratic to foresee": log_sigma > _ERRATIC_LOG_SIGMA,
    }


def _small_savings(test: Backtest, saved_ratio: Floats) -> dict[str, Bools]:
    network = test.network
    is_small = saved_ratio < _LEAST_SAVED
    limited = {limit.cell for limit in test.config.limits}
    is_limited = np.array([cell.id in limited for cell in network.cells]) | network.least_levels().any(axis=1)
    sleeps_now = ((test.levels_now == 0) & network.has_carrier).any(axis=(0, 2))
    return {
        "Its own sleep already saves about as much, or more": is_small & sleeps_now,
        "Your limits or marks leave next to nothing to save": is_small & is_limited,
        "It has one carrier, which is needed for coverage": is_small & (network.has_carrier.sum(axis=1) == 1),
        "All its carriers are needed for coverage": is_small & ~test.scheduler.capacity_cells.any(axis=1),
        "Its users need nearly all its capacity to keep the promise": is_small,
    }
