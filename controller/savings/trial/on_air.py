"""Whether the plan was on air: each cell's sleep as its rules would have it, beside its sleep as counted.

The rules are played on the PRBs that each sector counted, shared among its awake cells as on the days off.
Traffic that moves to another band costs more PRBs than that, so the expected sleep is on the high side.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_propagation

from controller.io.formats.cell_names import cell_labels, equipment_ids
from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Bools, Floats
from controller.model.bands import band_name
from controller.model.cell_state import CellState, in_service
from controller.model.network import Network
from controller.model.shutdown import Feature, hours_open
from controller.model.shutdown_player import ShutdownPlayer
from controller.savings.trial.design import Plan, settings_at
from controller.savings.trial.effect import TrialDays, known_mean
from controller.sector_model.replay import STEP_S

LEAST_SLEEP_H = 0.5  # a day; less may fail to come by chance
_LITTLE_SLEEP = 0.1  # on the days off, over that on the days on


@dataclass(frozen=True)
class CellSleep:
    """Hours are a day's, while it was in service. None is what is not known."""

    name: str
    equipment_id: str
    sector: str
    team_id: str
    band: str
    expected_hours: float | None
    hours_on: float | None
    hours_off: float | None
    never_slept: bool  # though it should have


def with_planned_sleep(
    counters: CounterSeries, network: Network, plan: Plan, is_on: Bools, hour: Floats
) -> CounterSeries:
    """A cell that the plan locks is asleep, and so is one that may sleep and is silent in a counted sector.

    It is not if it stays out when it should be awake.
    """
    is_asleep = np.zeros(counters.state.shape, dtype=bool)
    for period in np.flatnonzero(is_on).tolist():
        levels, rules = settings_at(plan, counters.start_s[period] + counters.period_s / 2)
        state = counters.state[period]
        may_sleep = (levels == 0) | hours_open(rules)[..., int(hour[period])]
        is_shut = (levels == 0) | (rules["feature"] == Feature.TIMED)
        is_counted = in_service(state).any(axis=1, keepdims=True)
        is_asleep[period] = may_sleep & np.where(
            state == CellState.LOCKED, is_shut, (state == CellState.UNKNOWN) & is_counted
        )
    is_out = ~in_service(counters.state)
    is_asleep &= ~binary_propagation(is_out & ~is_asleep, np.ones((3, 1, 1)), mask=is_out)
    return replace(
        counters,
        state=np.where(is_asleep, np.int8(CellState.ASLEEP), counters.state),
        asleep_share=np.where(is_asleep, np.float32(1), counters.asleep_share),
    )


class Sleep:
    """Arrays are [sector, carrier], in hours a day."""

    def __init__(self, counters: CounterSeries, network: Network, days: TrialDays, plan: Plan | None) -> None:
        self._network = network
        self._days = days
        self._hours = 24 * np.where(in_service(counters.state), counters.asleep_share, np.nan)
        self.on, self.off = known_mean(self._hours[days.is_on]), known_mean(self._hours[~days.is_on])
        self.expected = np.full(self.on.shape, np.nan)
        if plan:
            played = _played(counters, network, days, plan)
            self.expected = 24 * known_mean(played, np.isfinite(self._hours[days.is_on]) * 1.0)
        self.is_due = self.expected >= LEAST_SLEEP_H
        self.never_slept = self.is_due & (self.on == 0)

    def has_changed(self, sectors: Bools) -> bool:
        """Whether these [sector] slept clearly more, or less, on the days on."""
        on, off = np.nansum(self.on[sectors]), np.nansum(self.off[sectors])
        if abs(on - off) < LEAST_SLEEP_H:
            return False
        by_day = self._days.daily_means(self._hours[:, sectors].reshape(len(self._hours), -1))
        change = self._days.change(known_mean(by_day, axis=1))
        return bool(off < _LITTLE_SLEEP * on or (change and change.is_clear))

    def cells(self) -> list[CellSleep]:
        network = self._network
        ids = equipment_ids(network)
        hours = np.stack([self.expected, self.on, self.off], axis=2)
        found = []
        for (i, c), name in cell_labels(network).items():
            sector, band = network.cells[i], band_name(network.carriers[c].freq_mhz)
            expected, on, off = (None if np.isnan(each) else float(each) for each in hours[i, c])
            never = bool(self.never_slept[i, c])
            found.append(
                CellSleep(name, ids[i, c], sector.id, sector.team_id, band, expected, on, off, never)
            )
        return found


class _Carried(NamedTuple):
    load: Floats


def _played(counters: CounterSeries, network: Network, days: TrialDays, plan: Plan) -> Floats:
    """[period on, sector, carrier] the share asleep; NaN where that hangs on a load that was not counted."""
    mhz = network.bandwidth_mhz * network.has_carrier
    share = np.nan_to_num(known_mean(counters.load[~days.is_on])).clip(1e-3) * mhz

    def carry(used_mhz: Floats, levels: Floats) -> _Carried:
        awake = share * (levels > 0)
        host = np.where(awake.any(axis=1), np.arange(len(awake)), network.team_macro)
        hosted_mhz = np.bincount(host, used_mhz, len(host))
        each_mhz = awake * (hosted_mhz / awake.sum(axis=1).clip(1e-9))[:, None]
        return _Carried((each_mhz / mhz.clip(1e-9)).clip(max=1))

    player = ShutdownPlayer(network)
    steps = max(round(counters.period_s / STEP_S), 1)
    periods = np.flatnonzero(days.is_on)
    asleep = np.zeros((len(periods), *mhz.shape))
    for own, period in zip(asleep, periods.tolist(), strict=True):
        load = counters.load[period]
        for step in range(steps):
            into_s = (step + 0.5) * counters.period_s / steps
            levels, rules = settings_at(plan, counters.start_s[period] + into_s)
            player.configure(
                levels, rules, int(60 * days.hour[period] + (into_s - counters.period_s / 2) / 60)
            )
            player.play(partial(carry, np.nansum(load * mhz, axis=1)))
            own += (player.levels == 0) / steps
        by_load = ~np.isin(rules["feature"], (Feature.NONE, Feature.TIMED))
        own[by_load & np.isnan(load).all(axis=1, keepdims=True)] = np.nan
    return asleep
