"""Each cell's capacity and lone rate, and how its UEs behave, from the traffic that it carried.

These are the formulas of `controller.sector_model.physics`, turned round. Arrays are [cell, period].
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from controller.calibration.cell_series import CellSeries, usual_capacity_mbps
from controller.model.arrays import Bools, Floats, from_db
from controller.model.traffic import activity
from controller.sector_model.physics import free_share, rate_ratio
from controller.sector_model.sectors import USUAL_OUTPUT, Behaviour, Sectors

_SAMPLE = 100_000  # cell-periods, for what holds network-wide
_OFFSETS_DB = (0.0, -3.0, 3.0, -6.0, 6.0, -9.0, 9.0)
_NO_WORSE = 1.02
_AGGREGATING = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0)  # some UEs always do, whatever the counters suggest
_BURSTS_S = (0.0, 0.005)  # a longer one cannot be told from more aggregation
_ENOUGH_SLEEP = 50  # cell-periods beside a sleeper, for those to count half as much as they can
_FULL_LOAD = 0.9  # above this, load no longer rises with traffic


def gain_offset_db(sectors: Sectors, series: CellSeries) -> float:
    """How much stronger than on the map signals are, which shows in how much interference slows the cells.

    Once interference outweighs noise, it shows little. So the map stands unless another fits clearly better.
    """
    sample = _sampled(sectors, series)
    errors = {offset_db: sample.with_offset(offset_db).load_error() for offset_db in _OFFSETS_DB}
    return next(each for each, error in errors.items() if error <= _NO_WORSE * min(errors.values()))


def with_rates(sectors: Sectors, series: CellSeries) -> Sectors:
    return _Fit(_sampled(sectors, series).sectors, series).fitted()


def usual_shares(sectors: Sectors, series: CellSeries) -> Floats:
    """[cell] of its sector's traffic. One that is never awake would take as much a MHz as the others."""
    usual = _usual_periods(sectors, series)
    mbps, mhz, is_seen = _mean(series.mbps, usual), sectors.cells["mhz"], usual.any(axis=1)
    mbps = (
        np.where(is_seen, mbps, mhz * _in_sector(sectors, mbps) / _in_sector(sectors, mhz * is_seen))
        + 1e-6 * mhz
    )
    return np.asarray(mbps / _in_sector(sectors, mbps))


def _usual_periods(sectors: Sectors, series: CellSeries) -> Bools:
    """Traffic that has moved may cost more, so a cell is fitted to the times when none has, if it has any."""
    undisturbed = series.all_awake(sectors)
    has_some = undisturbed.sum(axis=1, keepdims=True) >= 3
    return np.where(has_some, undisturbed, series.is_sound & (series.asleep_share == 0))


def _in_sector(sectors: Sectors, values: Floats) -> Floats:
    return np.maximum(sectors.by_sector(values)[sectors.sector], 1e-12)


def _sampled(sectors: Sectors, series: CellSeries) -> "_Fit":
    """A fit to some of the periods, with the behaviour that suits them best."""
    stride = min(series.mbps.size // _SAMPLE, len(series.start_s) // 24) | 1  # odd, so as to meet every hour
    fit = _Fit(sectors, series.only(slice(None, None, stride)))
    if not (fit.timed & fit.loaded).any():
        return fit
    return fit.behave(
        min(
            product(_AGGREGATING, _BURSTS_S),
            key=lambda each: fit.behave(each).speed_error() * fit.load_error(),
        )
    )


class _Fit:
    def __init__(self, sectors: Sectors, series: CellSeries) -> None:
        self.sectors = sectors
        self._map_noise_share = sectors.cells["noise_share"]
        self._series = series
        self._awake = series.is_sound & (series.asleep_share == 0)
        self._usual = _usual_periods(sectors, series)
        self.loaded = self._awake & (series.load > 0)
        self.timed = self._awake & (series.active > 0)
        self._load = np.where(
            np.isnan(series.load), series.mbps / usual_capacity_mbps(sectors)[:, None], series.load
        )
        self._free = free_share(self._load) * self._awake
        output = series.levels * activity(self._load.clip(max=1)) * ~series.is_asleep
        links = sectors.links
        shares = csr_array((links["interference"], links["other"], sectors.first_link), (len(output),) * 2)
        has_none = np.diff(sectors.first_link)[:, None] == 0
        self._interference = (
            shares @ np.where(series.is_sound, output, USUAL_OUTPUT) / USUAL_OUTPUT + has_none
        )
        self.with_offset(0.0)

    def with_offset(self, offset_db: float) -> "_Fit":
        factor = from_db(-offset_db)
        share = self._map_noise_share
        self.sectors = self.sectors.with_cells(noise_share=factor * share / (factor * share + 1 - share))
        cells = self.sectors.cells[:, None]
        levels = np.maximum(self._series.levels, 1e-3)
        self._ratio = rate_ratio(cells["sinr"], cells["noise_share"], levels, self._interference)
        return self

    def behave(self, how: tuple[float, float]) -> "_Fit":
        self.sectors = replace(self.sectors, behaviour=Behaviour(*how))
        return self

    def _capacity(self) -> tuple[Floats, Floats, Floats]:
        """[cell] its capacity and overhead, by a line through its loads; and the loads on that line."""
        aggregating, mbps = self.sectors.behaviour.aggregating, self._series.mbps
        room = self.sectors.cells["mhz"][:, None] * self._ratio * self._free
        sent = (1 - aggregating) * mbps + aggregating * _in_sector(self.sectors, mbps) * room / _in_sector(
            self.sectors, room
        )
        work = sent / self._ratio
        used = self._usual & self.loaded
        weights = np.where(self._load < _FULL_LOAD, used, 0.01 * used)
        mean_work, mean_load = _mean(work, weights), _mean(self._load, weights)
        swing = work - mean_work[:, None]
        slope = _mean(swing * self._load, weights) / np.maximum(_mean(swing**2, weights), 1e-12)
        least_load = np.min(self._load, axis=1, where=used, initial=1.0)
        overhead = np.clip(mean_load - slope * mean_work, 0, np.minimum(least_load, mean_load / 2))
        capacity_mbps = self._or_typical(mean_work / np.where(mean_work > 0, mean_load - overhead, np.nan))
        return capacity_mbps, overhead, overhead[:, None] + work / capacity_mbps[:, None]

    def _or_typical(self, capacity_mbps: Floats) -> Floats:
        usual_mbps = usual_capacity_mbps(self.sectors)
        ratios = capacity_mbps / usual_mbps
        typical = np.median(ratios[ratios > 0]) if (ratios > 0).any() else 1.0
        return np.where(ratios > 0, capacity_mbps, typical * usual_mbps)

    def _shared(self, capacity_mbps: Floats) -> Floats:
        """[cell] A sector's capacity goes to the UEs that aggregate by its cells' bandwidths."""
        mhz = self.sectors.cells["mhz"]
        return mhz / capacity_mbps * _in_sector(self.sectors, capacity_mbps) / _in_sector(self.sectors, mhz)

    def _log_misses(self, capacity_mbps: Floats) -> Floats:
        """The counted busy time over the model's, at the counted loads."""
        aggregating, burst_s, _ = self.sectors.behaviour
        free_mbps = capacity_mbps[:, None] * self._ratio * self._free
        shared_mbps = free_mbps * self._shared(capacity_mbps)[:, None]
        air_s = (1 - aggregating) / np.maximum(free_mbps, 1e-12) + aggregating / _in_sector(
            self.sectors, shared_mbps
        )
        modelled = self._series.mbps * (air_s + burst_s)
        return np.log(np.where(self.timed, self._series.active / np.maximum(modelled, 1e-12), 1.0))

    def load_error(self) -> float:
        misses = np.log((self._capacity()[2] + 0.01) / (self._load + 0.01))
        weights = self._series.mbps * self.loaded * (self._load < _FULL_LOAD)
        return float((misses**2 * weights).sum())

    def speed_error(self) -> float:
        """A lone rate above a cell's capacity shows aggregation. So does a slower cell beside a sleeper."""
        misses = self._log_misses(self._capacity()[0])
        weights = self._series.mbps * self.timed
        unbiased = misses - _mean(misses, weights * self._usual)[:, None]
        beside = self.timed & ~self._usual
        trust = beside.sum() / (beside.sum() + _ENOUGH_SLEEP)
        in_sleep = (unbiased**2 * weights)[beside].sum() / max(weights[beside].sum(), 1e-12)
        return float((1 - trust) * (misses**2 * weights).sum() / weights.sum() + trust * in_sleep)

    def fitted(self) -> Sectors:
        capacity_mbps, overhead, _ = self._capacity()
        weights = self._series.mbps * self.timed * self._usual
        misses = self._log_misses(capacity_mbps)
        typical = (misses * weights).sum() / max(weights.sum(), 1e-12)
        return self.sectors.with_cells(
            capacity_mbps=capacity_mbps,
            shared=self._shared(capacity_mbps),
            overhead=overhead,
            throughput_bias=np.exp(np.where(weights.any(axis=1), _mean(misses, weights), typical)),
            share=usual_shares(self.sectors, self._series),
        )


def _mean(values: Floats, weights: np.ndarray) -> Floats:
    """[cell] 0 where it has no weight."""
    return np.asarray((values * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-12))
