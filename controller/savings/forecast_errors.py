"""How well the earlier days foretold the counters of the last ones."""

from dataclasses import dataclass

import numpy as np

from controller.calibration.fitting import POOR_BIASES, POOR_ERRORS, kpis_of
from controller.calibration.site_meters import behind_meters, counted_sum, metered_w, summed_by
from controller.game.traffic.flow import Flow
from controller.model.arrays import Floats
from controller.model.efficiency import CellKpis
from controller.model.energy import consumed_w
from controller.model.network import Network
from controller.progress import track
from controller.savings.backtest import Backtest


@dataclass(frozen=True, eq=False)
class Foretold:
    """All are [period, place], and NaN together. A place is a cell for load, a team, or a site for watts."""

    quantity: str
    counted: Floats
    foretold: Floats
    modelled: Floats  # for the traffic that came

    @property
    def error_ratio(self) -> float:
        """Of one place in one period: all the misses together, over all that was counted."""
        return self._error_of(self.foretold)

    @property
    def model_error_ratio(self) -> float:
        """What is left of that once the traffic is known."""
        return self._error_of(self.modelled)

    def _error_of(self, values: Floats) -> float:
        return float(np.nansum(np.abs(values - self.counted)) / np.nansum(self.counted))

    @property
    def bias_ratio(self) -> float:
        """Of the whole network over all the days; above 0 if too much was foretold."""
        return float(np.nansum(self.foretold) / np.nansum(self.counted) - 1)

    @property
    def is_poor(self) -> bool:
        is_biased = abs(self.bias_ratio) > POOR_BIASES[self.quantity]
        return is_biased or self.error_ratio > POOR_ERRORS[self.quantity]

    def means(self) -> tuple[Floats, Floats]:
        """[period] counted and foretold, over the places."""
        places = np.isfinite(self.counted).sum(axis=1)
        return counted_sum(self.counted) / places.clip(1), counted_sum(self.foretold) / places.clip(1)


def foretell(test: Backtest) -> dict[str, Foretold]:
    """Only what the counters give. The model gets the forecast traffic, and the carriers that were awake."""
    ues = track("Judging the forecast", list(test.fitted.on_tiles(test.foretold_ues)))
    flows = [test.fitted.model.carry(*each) for each in zip(test.levels_now, ues, strict=True)]
    counted = _quantities(test, kpis_of(test.later, test.network), metered_w(test.later, test.network))
    sources = counted, _modelled(test, flows), _modelled(test, test.flows_now)
    found = {}
    for quantity in counted:
        values = np.array([each[quantity] for each in sources])
        values[:, np.isnan(values).any(axis=0)] = np.nan
        if (values[0] > 0).any():
            found[quantity] = Foretold(quantity, *values)
    return found


def _modelled(test: Backtest, flows: list[Flow]) -> dict[str, Floats]:
    carried = CellKpis(*map(np.array, zip(*(flow.kpis() for flow in flows), strict=True)))
    carrier_w = np.array([consumed_w(test.network, flow.output) for flow in flows])
    return _quantities(test, carried, behind_meters(carrier_w, test.later, test.network))


def _quantities(test: Backtest, carried: CellKpis, site_w: Floats) -> dict[str, Floats]:
    awake_mhz = test.network.bandwidth_mhz * (test.levels_now > 0) * np.isfinite(test.later.load)
    return {
        "load": _cell_load(carried.load, awake_mhz),
        "speed": team_speed_mbps(carried, test.network),
        "energy": site_w,
    }


def _cell_load(load: Floats, awake_mhz: Floats) -> Floats:
    total_mhz = awake_mhz.sum(axis=2)
    return np.asarray(np.nansum(load * awake_mhz, axis=2) / np.where(total_mhz > 0, total_mhz, np.nan))


def team_speed_mbps(carried: CellKpis, network: Network) -> Floats:
    """[period, team] over its cells whose volume was timed; NaN if none was."""
    is_timed = carried.active > 0
    mbps = summed_by(network.team_of_cell, np.where(is_timed, carried.mbps, 0.0))
    active = summed_by(network.team_of_cell, np.where(is_timed, carried.active, 0.0))
    return mbps / np.where(active > 0, active, np.nan)
