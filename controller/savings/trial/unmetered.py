"""What the counters show of watts, where no meter says."""

import numpy as np

from controller.inputs.site_meters import counted_by, counted_sum, summed_by
from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Bools, Floats
from controller.model.cell_state import CellState
from controller.model.energy import consumed_w
from controller.model.network import Network
from controller.model.traffic import activity
from controller.savings.trial.design import Plan, settings_at


def modelled_w(
    counters: CounterSeries, network: Network, is_on: Bools, plan: Plan | None, is_loaded: Bools
) -> Floats:
    """[period, site] from each cell's load, and its sleep as counted.

    `plan` gives the powers in the periods that are on, for the sectors [sector] on which it `is_loaded`.
    """
    levels = network.uniform() * (counters.state != CellState.ASLEEP)
    if plan:
        for period in np.flatnonzero(is_on).tolist():
            planned = settings_at(plan, counters.start_s[period] + counters.period_s / 2)[0]
            levels[period] *= np.where(is_loaded[:, None] & (planned > 0), planned, 1)
    output = levels * activity(np.nan_to_num(counters.load))
    cell_w = np.array([consumed_w(network, each).sum(axis=1) for each in output])
    site = network.site
    is_counted = np.isfinite(counted_by(site, counted_sum(counters.load)))
    return np.where(is_counted, summed_by(site, cell_w), np.nan)
