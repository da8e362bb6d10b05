"""The model, fitted to counters. Efficiency is what a cell carries for each MHz, over what is modelled."""

from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats
from controller.model.forecast import RunningMean
from controller.model.inventory import MAX_DEMAND_MBPS

EFFICIENCY_RANGE = 0.05, 5.0
_MEMORY_PERIODS = 10
_ALIKE = 0.8  # a carrier with this share of the load of its cell's busiest was awake throughout
_LEAST_DEMAND_MBPS = 1e-4


class CellKpis(NamedTuple):
    """What cells carried over a period, by counters or by the model. NaN is not known."""

    ues: Floats  # [..., cell]
    mbps: Floats  # [..., cell] volume over time
    active: Floats  # [..., cell] busy time over time
    load: Floats  # [..., cell, carrier]

    def speed_mbps(self) -> Floats:
        return np.asarray(self.mbps / np.where(self.active > 0, self.active, np.nan))

    def busy_mhz(self, bandwidth_mhz: Floats, like: "CellKpis | None" = None) -> Floats:
        """[..., cell] the spectrum in use, by the same counters as `like` has.

        Busy time says more of speed than resource blocks do, which a scheduler spends freely at light
        load. The loads then only tell which carriers were awake.
        """
        like = like or self
        load = np.where(np.isnan(like.load), 0.0, self.load)
        by_blocks = (load * bandwidth_mhz).sum(axis=-1)
        awake = np.minimum(load / np.maximum(_ALIKE * load.max(axis=-1, keepdims=True), 1e-12), 1.0)
        has_loads = np.asarray(~np.isnan(like.load).all(axis=-1))
        awake_mhz = (np.where(has_loads[..., None], awake, 1.0) * bandwidth_mhz).sum(axis=-1)
        by_time = awake_mhz * self.active / (1 + self.active)
        return np.where(np.isnan(like.active), np.where(has_loads, by_blocks, np.nan), by_time)


def efficiency_ratio(counted: CellKpis, modelled: CellKpis, bandwidth_mhz: Floats) -> Floats:
    """[cell] how much more a cell carried for each busy MHz than modelled; NaN where they do not say.

    Both are [period, cell]. Busy periods count for most.
    """
    counted_mhz = counted.busy_mhz(bandwidth_mhz)
    modelled_mhz = modelled.busy_mhz(bandwidth_mhz, counted)
    known = (counted.mbps > 0) & (counted_mhz > 0) & (modelled.mbps > 0) & (modelled_mhz > 0)
    mbps, mhz, model_mbps, model_mhz = (
        np.where(known, each, 0.0).sum(axis=0)
        for each in (counted.mbps, counted_mhz, modelled.mbps, modelled_mhz)
    )
    ratio: Floats = mbps * model_mhz / np.where(known.any(axis=0), mhz * model_mbps, np.nan)
    return ratio


def throughput_bias_of(counted: CellKpis, modelled: CellKpis) -> Floats:
    """[cell] how many times as long its bits took as modelled, and at least 1. Both are [period, cell].

    It outlasts the fit where a few UEs at the edge queue on the one carrier that reaches them.
    """
    throughput_bias = modelled.speed_mbps() / np.where(counted.mbps > 0, counted.speed_mbps(), np.nan)
    weights = np.where(np.isnan(throughput_bias), 0.0, counted.mbps)
    logs = (np.log(np.where(weights > 0, throughput_bias, 1.0)) * weights).sum(axis=0)
    return np.asarray(np.exp(logs / np.maximum(weights.sum(axis=0), 1e-12)).clip(1))


def demand_mbps_of(counted: CellKpis, modelled: CellKpis) -> float | None:
    """Of one UE, which asks only while it is not downloading. The model fills in what is not counted."""
    load, modelled_load = (np.nansum(each.load, axis=1) for each in (counted, modelled))
    has_load = ~np.isnan(counted.load).all(axis=1) & (modelled_load > 0)
    by_load = modelled.mbps * load / np.where(has_load, modelled_load, np.nan)
    mbps = np.where(np.isnan(counted.mbps), by_load, counted.mbps)
    ues = np.where(np.isnan(counted.ues), modelled.ues, counted.ues)
    active = np.where(np.isnan(counted.active), modelled.active, counted.active)
    known = ~np.isnan(mbps)
    if not (waiting := np.maximum(ues - active, ues / 100)[known].sum()):
        return None
    return float(np.clip(mbps[known].sum() / waiting, _LEAST_DEMAND_MBPS, MAX_DEMAND_MBPS))


class RunningFit:
    """Each cell's efficiency, period by period, and how far the fitted model still misses."""

    def __init__(self, bandwidth_mhz: Floats) -> None:
        self._bandwidth_mhz = bandwidth_mhz
        self.efficiency = np.full(len(bandwidth_mhz), np.nan)  # [cell]
        self._evidence_mbps = np.zeros(len(bandwidth_mhz))
        self._square_miss = RunningMean((1,), _MEMORY_PERIODS)

    @property
    def miss(self) -> float:
        """The spread of the logarithm of the cells' busy spectrum, counted over modelled."""
        return float(np.sqrt(self._square_miss.value[0]))

    def learn(self, counted: CellKpis, modelled: CellKpis, assumed: Floats) -> None:
        """One period, where a busy one counts for more. `modelled` is at the efficiency `assumed`."""
        as_periods = [CellKpis._make(values[None] for values in each) for each in (counted, modelled)]
        ratio = efficiency_ratio(as_periods[0], as_periods[1], self._bandwidth_mhz)
        known = ~np.isnan(ratio)
        if known.any() and not np.isnan(self.efficiency).all():
            counted_mhz = counted.busy_mhz(self._bandwidth_mhz)[known].sum()
            modelled_mhz = modelled.busy_mhz(self._bandwidth_mhz, counted)[known].sum()
            self._square_miss.add(np.log([counted_mhz / modelled_mhz]) ** 2, 1.0)
        mbps = counted.mbps[known]
        self._evidence_mbps[known] = self._evidence_mbps[known] * (1 - 1 / _MEMORY_PERIODS) + mbps
        fitted = assumed[known] * ratio[known] ** (mbps / self._evidence_mbps[known])
        self.efficiency[known] = np.clip(fitted, *EFFICIENCY_RANGE)
