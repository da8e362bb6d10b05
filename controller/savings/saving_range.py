"""How far the delivered saving may lie from the backtest's.

The worst and best test days are widened by three errors of the model, taken as independent.
"""

from dataclasses import dataclass
from math import hypot

import numpy as np

from controller.calibration.site_meters import behind_meters, metered_w
from controller.model.arrays import Floats
from controller.model.energy import consumed_w, no_output_w
from controller.model.network import Network
from controller.savings.backtest import Backtest

# Wrong gains change what wakes, and what lower power saves. That touches all that is saved against full
# power, however little of it is left over what the network saves now.
_MAP_ERROR = 0.1
_UNMETERED_ERROR = 0.25  # of the saving, where no meter checks any watt
# What sleep saves, over what the model says. A carrier that shares its radio saves about half.
_SLEEP_ON_KNOWN_RADIOS = 0.8, 1.2
_SLEEP_ON_UNKNOWN_RADIOS = 0.5, 1.2
_LEAST_METERED_MARGIN = 0.05


@dataclass(frozen=True)
class SleepWorth:
    """What sleep saves, over what the model says."""

    low: float
    high: float
    is_metered: bool


@dataclass(frozen=True)
class SavingRange:
    """All are shares of what the network draws now."""

    by_day: list[float]
    map_error: float
    energy_error: float
    sleep_below: float
    sleep_above: float
    sleep: SleepWorth

    @property
    def low(self) -> float:
        return min(self.by_day) - hypot(self.map_error, self.energy_error, self.sleep_below)

    @property
    def high(self) -> float:
        return max(self.by_day) + hypot(self.map_error, self.energy_error, self.sleep_above)


def saving_range(test: Backtest) -> SavingRange:
    network = test.network
    saved = abs(test.saved_ratio(test.planned))
    least_w = min(test.planned.consumed_w.sum(), test.now.consumed_w.sum())
    below_full = float((test.now.full_power_w.sum() - least_w) / test.now.consumed_w.sum())
    slept_now_w = _saved_by_sleep_w(network, test.levels_now)
    more_sleep_w = _saved_by_sleep_w(network, test.planned.levels).sum() - slept_now_w.sum()
    by_sleep = float(more_sleep_w / test.now.consumed_w.sum())
    read_w = metered_w(test.later, network)
    carrier_w = np.array([consumed_w(network, flow.output) for flow in test.flows_now])
    modelled_w = behind_meters(carrier_w, test.later, network)
    if np.isfinite(read_w).any():
        energy_error = abs(float(np.nansum(modelled_w - read_w) / np.nansum(read_w)))
    else:
        energy_error = _UNMETERED_ERROR * saved
    slept_w = behind_meters(slept_now_w, test.later, network)
    sleep = _metered_worth(read_w, modelled_w + slept_w, slept_w) or _assumed_worth(network)
    shifts = (0.0, by_sleep * (sleep.low - 1), by_sleep * (sleep.high - 1))
    return SavingRange(
        test.saved_by_day(), _MAP_ERROR * abs(below_full), energy_error, -min(shifts), max(shifts), sleep
    )


def _saved_by_sleep_w(network: Network, levels: Floats) -> Floats:
    """[period, cell, carrier] leaving aside the watts that go with output."""
    awake_w = no_output_w(network, network.uniform())
    return np.array([awake_w - no_output_w(network, each) for each in levels])


def _assumed_worth(network: Network) -> SleepWorth:
    named = sum(bool(each.radio_id) for cell in network.cells for each in cell.equipment)
    knows_radios = 2 * named > network.has_carrier.sum()
    return SleepWorth(*(_SLEEP_ON_KNOWN_RADIOS if knows_radios else _SLEEP_ON_UNKNOWN_RADIOS), False)


def _metered_worth(read_w: Floats, awake_w: Floats, slept_w: Floats) -> SleepWorth | None:
    """From how each site's meter moves as its carriers sleep; None unless that beats a guess.

    All are [period, site]. `awake_w` is the model's, with the saving of sleep put back.
    """
    is_read = np.isfinite(read_w)

    def swings(site_w: Floats) -> Floats:
        means_w = np.where(is_read, site_w, 0).sum(axis=0) / is_read.sum(axis=0).clip(1)
        return np.asarray((site_w - means_w)[is_read])

    causes = np.column_stack([-swings(slept_w), swings(awake_w)])
    if len(causes) < 10 or np.abs(causes[:, 0]).max() < 1:
        return None
    factors = np.linalg.lstsq(causes, swings(read_w))[0]
    variance = np.var(swings(read_w) - causes @ factors) * np.linalg.pinv(causes.T @ causes)[0, 0]
    margin = max(3 * float(np.sqrt(variance)), _LEAST_METERED_MARGIN)
    if margin > 1 - _SLEEP_ON_KNOWN_RADIOS[0]:
        return None
    return SleepWorth(float(factors[0]) - margin, float(factors[0]) + margin, True)
