"""How far the delivered saving may lie from the backtest's.

The worst and best test days are widened by four errors of the model, taken as independent. Each is a share of
the part of the saving that it touches.
"""

from dataclasses import dataclass
from math import hypot

import numpy as np

from controller.savings.backtest import Backtest
from controller.savings.forecast_errors import ForecastError

# Wrong neighbours change what wakes. That touches all that is saved against full power, however little of it
# is left over what the network saves now.
_MAP_ERROR = 0.1
_UNMETERED_ERROR = 0.25
# What sleep saves, over what the model says. A cell that shares its radio saves about half.
_SLEEP_ON_METERS = 0.95, 1.05
_SLEEP_ON_KNOWN_RADIOS = 0.8, 1.2
_SLEEP_ON_UNKNOWN_RADIOS = 0.5, 1.2
_LEAST_POWER = 0.5  # of what a lower power saves by the model; no meter has confirmed any of it


@dataclass(frozen=True)
class SavingRange:
    """All but the last two are shares of what the network draws now."""

    by_day: list[float]
    map_error: float
    energy_error: float
    sleep_below: float
    sleep_above: float
    power_below: float
    sleep_factors: tuple[float, float]
    sleep_is_metered: bool

    @property
    def low(self) -> float:
        return min(self.by_day) - hypot(self.map_error, self.energy_error, self.sleep_below, self.power_below)

    @property
    def high(self) -> float:
        return max(self.by_day) + hypot(self.map_error, self.energy_error, self.sleep_above)


def saving_range(test: Backtest, energy: ForecastError | None) -> SavingRange:
    saved, by_sleep = test.saved_ratio(test.planned), test.saved_ratio(test.sleep_alone)
    below_full = (test.full.total_w - min(test.planned.total_w, test.now.total_w)) / test.now.total_w
    energy_error = (
        abs(np.nansum(energy.modelled) / np.nansum(energy.counted) - 1) if energy else _UNMETERED_ERROR
    )
    factors = _sleep_factors(test)
    shifts = 0.0, *(by_sleep * (factor - 1) for factor in factors)
    return SavingRange(
        by_day=test.saved_by_day(),
        map_error=_MAP_ERROR * abs(below_full) * bool(test.tuned.parameters.is_set.any()),
        energy_error=float(energy_error) * abs(saved),
        sleep_below=-min(shifts),
        sleep_above=max(shifts),
        power_below=(1 - _LEAST_POWER) * max(saved - by_sleep, 0.0),
        sleep_factors=factors,
        sleep_is_metered=factors == _SLEEP_ON_METERS,
    )


def _sleep_factors(test: Backtest) -> tuple[float, float]:
    sectors = test.tested.sectors
    hours = test.planned.is_asleep.sum(axis=1) + 1e-9
    if np.average(test.tested.meters.has_seen_sleep, weights=hours) > 0.5:
        return _SLEEP_ON_METERS
    named = sum(bool(each.radio_id) for cell in sectors.network.cells for each in cell.equipment)
    return _SLEEP_ON_KNOWN_RADIOS if 2 * named > len(sectors.cells) else _SLEEP_ON_UNKNOWN_RADIOS
