"""What the backtest found in each cell and each sector, and whether a sector is best left alone."""

from dataclasses import dataclass

import numpy as np

from controller.calibration.layers import MOST_AT_RISK
from controller.io.formats.cell_names import cell_labels, equipment_ids
from controller.io.formats.sheet_file import window_text
from controller.model.arrays import Bools, Floats
from controller.model.bands import band_name
from controller.model.promise import KEPT_SHARE
from controller.model.shutdown import Feature
from controller.savings.backtest import Backtest
from controller.sector_model.sectors import summed_by

_LEAST_KEPT = 0.9  # of a team's periods
_LEAST_SAVED = 0.02  # of a sector's own watts
_KWH_A_DAY = 24 / 1e3  # for each watt


@dataclass(frozen=True)
class CellResult:
    """An operator's cell: one carrier of a sector. What it does not have, or is not given, is None."""

    equipment_id: str
    name: str
    sector: str
    band: str
    level: float | None
    feature: str | None
    sleep_order: int | None
    sleep_below: float | None
    wake_above: float | None
    window: str | None
    hours_asleep: float  # a day
    hours_asleep_now: float
    asleep_by_hour: list[float]  # the share of each hour of the day
    saved_kwh_per_day: float  # a cell that takes others' traffic draws more


@dataclass(frozen=True)
class CellFinding:
    """A sector, which our own files call a cell."""

    cell_id: str
    team_id: str
    tier: str
    saved_kwh_per_day: float
    saved_ratio: float  # of what it draws now
    hours_asleep: dict[str, float]  # a day, by carrier
    level: float  # the highest that it is given
    leave_alone: str  # why; empty if there is no reason
    is_risky: bool  # the reason is more than a small saving


def cell_results(test: Backtest) -> list[CellResult]:
    sectors, parameters = test.tested.sectors, test.tuned.parameters
    network = sectors.network
    ids, labels = equipment_ids(network), cell_labels(network)
    hour = test.tested.clock.hour
    by_hour = summed_by(hour, test.planned.is_asleep.T, 24).T / np.bincount(hour, minlength=24).clip(1)
    hours, hours_now = (24 * each.is_asleep.mean(axis=1) for each in (test.planned, test.now))
    saved_kwh = _KWH_A_DAY * (test.now.watts - test.planned.watts).mean(axis=1, dtype=float)
    results = []
    for i, at in enumerate(zip(sectors.sector.tolist(), sectors.carrier.tolist(), strict=True)):
        feature, order, sleep_below, wake_above, *window = parameters.rules[i].tolist()
        by_load = feature not in (Feature.NONE, Feature.TIMED)
        result = CellResult(
            ids[at],
            labels[at],
            network.cells[at[0]].id,
            band_name(network.carriers[at[1]].freq_mhz),
            float(parameters.levels[i]) if parameters.is_set[i] else None,
            Feature(feature).name.lower() if feature else None,
            order if feature else None,
            sleep_below if by_load else None,
            wake_above if by_load else None,
            "-".join(map(window_text, window)) if feature else None,
            float(hours[i]),
            float(hours_now[i]),
            by_hour[i].round(2).tolist(),
            float(saved_kwh[i]),
        )
        results.append(result)
    return results


def cell_findings(test: Backtest, is_out: Bools) -> list[CellFinding]:
    """`is_out` [sector] are those with a cell out of service."""
    sectors = test.tested.sectors
    network = sectors.network
    now_kwh, planned_kwh = (
        _KWH_A_DAY * sectors.by_sector(each.watts).mean(axis=1) for each in (test.now, test.planned)
    )
    saved_ratio = (now_kwh - planned_kwh) / np.maximum(now_kwh, 1e-9)
    hours = sectors.place(24 * test.planned.is_asleep.mean(axis=1))
    levels = np.where(now_kwh > 0, sectors.place(test.tuned.parameters.levels).max(axis=1), 1.0)
    risks = _risks(test, is_out)
    reasons = risks | _small_savings(test, saved_ratio)
    return [
        CellFinding(
            cell.id,
            cell.team_id,
            cell.tier,
            float(now_kwh[i] - planned_kwh[i]),
            float(saved_ratio[i]),
            {name: float(hours[i, network.carrier_index[name]]) for name in cell.carrier_ids},
            float(levels[i]),
            next((reason for reason, applies in reasons.items() if applies[i]), ""),
            any(applies[i] for applies in risks.values()),
        )
        for i, cell in enumerate(network.cells)
    ]


def _risks(test: Backtest, is_out: Bools) -> dict[str, Bools]:
    """Each is [sector]. The first that applies is given."""
    sectors = test.tested.sectors
    network = sectors.network
    missed = (test.planned.of_promise(test.full, test.policy) < KEPT_SHARE).mean(axis=1)
    return {
        "It has no counters, so it is left as it is": np.diff(sectors.first_cell) == 0,
        "One of its cells is locked, down or unknown, so it is left as it is": is_out,
        "The map marks it to keep full power, or too few reports came from it": np.array(
            [cell.keep_full_power for cell in network.cells]
        ),
        "It is outside the teams that were chosen, or has an event ahead": sectors.by_sector(
            test.tuned.freedom.is_planned
        )
        == 0,
        f"Its team missed the promise in over {1 - _LEAST_KEPT:.0%} of the periods": missed[
            network.team_of_cell
        ]
        > 1 - _LEAST_KEPT,
    }


def _small_savings(test: Backtest, saved_ratio: Floats) -> dict[str, Bools]:
    sectors, freedom = test.tested.sectors, test.tuned.freedom
    is_small = saved_ratio < _LEAST_SAVED
    is_capacity = sectors.cells["is_coverage"] == 0

    def has(cells: Bools) -> Bools:
        return sectors.by_sector(cells) > 0

    return {
        "Its own sleep already saves about as much, or more": is_small
        & has(test.now.is_asleep.sum(axis=1) > 0),
        "It has only coverage cells": is_small & ~has(is_capacity),
        "All its cells are needed for coverage": is_small
        & ~has(is_capacity & (freedom.at_risk <= MOST_AT_RISK)),
        "Your limits, marks or hours leave next to nothing to save": is_small
        & ~has(freedom.may_sleep & freedom.hours.any(axis=1)),
        "Its own or its neighbours' users need nearly all its capacity": is_small,
    }
