"""What the counters show of watts, where no meter says."""

import numpy as np

from controller.inputs.site_meters import counted_by, counted_sum, summed_by
from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Bools, Floats
from controller.model.cell_state import CellState
from controller.model.energy import consumed_w
from controller.model.network import Network
from controller.model.schedule import Schedule
from controller.model.traffic import activity


def modelled_w(counters: CounterSeries, network: Network, is_on: Bools, schedule: Schedule | None) -> Floats:
    """[period, site] from each carrier's load. `schedule` gives the levels of the periods that are on."""
    levels = network.uniform() * (counters.state != CellState.ASLEEP)
    for period in np.flatnonzero(is_on).tolist() if schedule else ():
        assert schedule
        levels[period] *= schedule.at(counters.start_s[period] + counters.period_s / 2)[0]
    output = levels * activity(np.nan_to_num(counters.load))
    cell_w = np.array([consumed_w(network, each).sum(axis=1) for each in output])
    site = network.site
    is_counted = np.isfinite(counted_by(site, counted_sum(counters.load)))
    return np.where(is_counted, summed_by(site, cell_w), np.nan)
