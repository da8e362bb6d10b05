"""Whether each cell was awake, asleep, locked or down. This is the one place that works it out.

The vendors' state counters are believed first. Without a sleep counter, sleep shows in one of three ways,
and only on a capacity cell beside cells that carry traffic: as zeros, as blanks that come back each night,
or as an availability that falls each night. Arrays are [period, cell, carrier] unless they say otherwise.
"""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from controller.io.measurements.pm_batch import HOUR_S
from controller.model.arrays import Bools, Floats
from controller.model.cell_state import CellState, Shares, States, in_service
from controller.model.network import Network

TRAFFIC = ("volume_mbit", "ues", "load")
STATE_RATIOS = ("asleep_ratio", "locked_ratio", "down_ratio", "availability_ratio")

_OUTAGE_RATIO = 0.1  # of a period; with less lost, its counters still stand for its traffic
_WHOLLY = 0.999
_OVERHEAD_LOAD = 0.02  # what some equipment counts on a cell that serves nobody
_LONGEST_NIGHT_S = 16 * HOUR_S
_ALONG_TIME = np.pad(np.ones((3, 1, 1)), ((0, 0), (1, 1), (1, 1)))


def counted_states(counted: Mapping[str, Floats]) -> States:
    """By the state counters alone, which need no history. Arrays have any one shape. AWAKE if none says."""
    asleep, locked, down = (np.nan_to_num(counted[name]) for name in STATE_RATIOS[:3])
    # Some equipment counts sleep as a lock or as unavailable time too.
    outage = np.minimum(np.fmax(locked + down, 1 - counted["availability_ratio"] - asleep), 1 - asleep)
    state = np.full(outage.shape, CellState.AWAKE, np.int8)
    state[asleep > 0.5] = CellState.ASLEEP
    state[outage > _OUTAGE_RATIO] = CellState.DOWN
    state[(outage > _OUTAGE_RATIO) & (locked > down) & (2 * locked >= outage)] = CellState.LOCKED
    return state


def states_of(
    counted: Mapping[str, Floats], start_s: Floats, period_s: float, network: Network
) -> tuple[States, Shares]:
    """Each state, and the share of the period asleep. `counted` has NaN for what was not counted."""
    state = counted_states(counted)
    asleep_share = np.nan_to_num(counted["asleep_ratio"]).astype(np.float32)
    if not len(start_s):
        return state, asleep_share
    load, ues, volume_mbit = counted["load"], counted["ues"], counted["volume_mbit"]
    most_idle_load = np.where((ues == 0) | (volume_mbit == 0), np.float32(_OVERHEAD_LOAD), np.float32(0))
    busy = (ues > 0) | (volume_mbit > 0) | (counted["speed_mbps"] > 0) | (load > most_idle_load)
    blank = ~busy & np.isnan(load) & np.isnan(ues) & np.isnan(volume_mbit)
    awake = state == CellState.AWAKE
    silent = awake & ~busy & ~blank
    beside_busy = _beside_busy(busy, network)
    may_sleep = beside_busy & network.has_carrier & ~network.coverage_layer
    may_sleep &= np.isnan(counted["asleep_ratio"])
    days = _Days(start_s, period_s)

    unavailable = (state == CellState.DOWN) & ~(counted["down_ratio"] > 0)
    nightly = days.nightly(may_sleep & (unavailable | silent | (awake & blank)), _quiet_hours(counted, days))
    slept = may_sleep & (nightly | (silent & ~days.never_woke(~busy)))
    asleep_share[slept] = np.where(busy[slept], 1 - counted["availability_ratio"][slept], 1)
    state[slept] = np.where(asleep_share[slept] > 0.5, CellState.ASLEEP, CellState.AWAKE)

    # A sector may be idle at hours when it often is. Beside busy cells, only a sleep counter vouches for one.
    is_idle = ~days.usually(busy) & ~days.all_day(~busy) & ~beside_busy
    is_idle |= ~np.isnan(counted["asleep_ratio"]) & ~network.coverage_layer & ~days.never_woke(~busy)
    state[~slept & awake & (blank | (silent & ~is_idle))] = CellState.UNKNOWN
    state[:, ~network.has_carrier] = CellState.UNKNOWN
    asleep_share[state == CellState.UNKNOWN] = 0
    return state, asleep_share


def settle_traffic(counted: Mapping[str, Floats], state: States, asleep_share: Shares) -> None:
    """In place. An outage is no low traffic, and sleep is no gap. What a sector never counts stays NaN."""
    out = ~in_service(state)
    wholly_asleep = ~out & (asleep_share >= _WHOLLY)
    counted["speed_mbps"][out | wholly_asleep] = np.nan
    for name in TRAFFIC:
        values = counted[name]
        values[wholly_asleep & ~np.isnan(values).all(axis=(0, 2), keepdims=True)] = 0
        values[out] = np.nan


def _beside_busy(busy: Bools, network: Network) -> Bools:
    """[period, cell, 1] whether its sector has traffic; for a micro, its team."""
    in_sector = np.asarray(busy.any(axis=2))
    in_team = np.column_stack([in_sector[:, own].any(axis=1) for own in network.teams.values()])
    return np.where(network.is_macro, in_sector, in_team[:, network.team_of_cell])[..., None]


def _quiet_hours(counted: Mapping[str, Floats], days: "_Days") -> Bools:
    """[period] the quarter of the day in which sectors carry least. That is the night, in any time zone."""
    values = next((counted[name] for name in TRAFFIC if (counted[name] > 0).any()), counted["load"])
    total = np.array([np.nansum(each) for each in values])
    sectors = (~np.isnan(values)).any(axis=2).sum(axis=1)
    by_hour = np.bincount(days.hour, total) / np.maximum(np.bincount(days.hour, sectors), 1)
    return np.asarray(by_hour[days.hour] <= np.quantile(by_hour[np.unique(days.hour)], 0.25))


class _Days:
    """What lasts, and what comes back at the same hour of the day."""

    def __init__(self, start_s: Floats, period_s: float) -> None:
        hours = ((start_s + period_s / 2) // HOUR_S).astype(np.int64)
        self.hour = hours % 24  # [period]
        self._day = hours // 24
        self._night_periods = _LONGEST_NIGHT_S / period_s

    def all_day(self, flags: Bools) -> Bools:
        """Those in a run that is longer than any night."""
        return _run_lengths(flags) > self._night_periods

    def never_woke(self, silent: Bools) -> Bools:
        """A silence up to the end, longer than a night and than any from which the cell has woken."""
        length = _run_lengths(silent)
        is_last = np.logical_and.accumulate(silent[::-1], axis=0)[::-1]
        longest = np.maximum(np.where(is_last, 0, length).max(axis=0), self._night_periods)
        return np.asarray(is_last & (length > longest))

    def usually(self, flags: Bools) -> Bools:
        """Where they hold at that hour on several days, and on most."""
        return self._recurring(flags, least_days=2, least_share=0.5)

    def nightly(self, flags: Bools, is_night: Bools) -> Bools:
        """The runs that end within a day, and touch an hour of the night at which others do."""
        flags = flags & ~self.all_day(flags)
        recurs = flags & is_night[:, None, None] & self._recurring(flags, least_days=2, least_share=1 / 3)
        run, runs = ndimage.label(flags, _ALONG_TIME)
        return np.asarray((np.bincount(run[recurs], minlength=runs + 1) > 0)[run])

    def _recurring(self, flags: Bools, least_days: int, least_share: float) -> Bools:
        found = np.zeros_like(flags)
        for hour in np.unique(self.hour):
            own = np.flatnonzero(self.hour == hour)
            firsts = np.unique(self._day[own], return_index=True)[1]
            days = np.logical_or.reduceat(flags[own], firsts, axis=0).sum(axis=0)
            found[own] = days >= max(least_days, least_share * len(firsts))
        return found


def _run_lengths(flags: Bools) -> np.ndarray:
    """In periods, of the run that each is part of; 0 where it is not set."""
    run, _ = ndimage.label(flags, _ALONG_TIME)
    lengths = np.bincount(run[flags], minlength=1).astype(np.int32)
    return np.asarray(lengths[run])
