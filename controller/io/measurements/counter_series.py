"""Days of counters as arrays, in periods of one length."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.pm_batch import HOUR_S, PmBatch, by_steps, quantities_of
from controller.model.arrays import Bools, Floats
from controller.model.network import Network

_USUAL_PERIOD_S = 900.0
_ARRAYS = ("load", "ues", "volume_mbit", "speed_mbps", "energy_kwh")


@dataclass(frozen=True, eq=False)
class CounterSeries:
    """Arrays are [period, cell, carrier], and NaN where nothing was counted."""

    period_s: float
    start_s: Floats  # [period] Unix time, rising; there may be gaps
    load: Floats  # the share of resource blocks in use
    ues: Floats  # the mean number connected
    volume_mbit: Floats  # all of it, last TTIs included
    speed_mbps: Floats  # of a UE while it downloads, as the vendor works it out
    energy_kwh: Floats  # what was counted by radio or by site is in equal shares on the site's carriers

    def only(self, periods: Bools) -> "CounterSeries":
        if periods.all():
            return self
        arrays = {name: getattr(self, name)[periods] for name in _ARRAYS}
        return CounterSeries(self.period_s, self.start_s[periods], **arrays)

    def on_carriers(self, kept: Bools) -> "CounterSeries":
        """`kept` is [cell, carrier]."""
        arrays = {name: np.where(kept, getattr(self, name), np.nan) for name in _ARRAYS}
        return CounterSeries(self.period_s, self.start_s, **arrays)

    def traffic_seen(self) -> Floats:
        """Above 0 with any traffic, and NaN where none of it was counted."""
        return np.asarray(np.fmax(np.fmax(self.load, self.ues), self.volume_mbit))

    def demand_mbps(self) -> float | None:
        """What a UE would take from an infinitely fast network: its volume over the time that it waits."""
        volume_mbit = 0.0
        waiting_s = 0.0
        for ues, mbit, mbps in zip(self.ues, self.volume_mbit, self.speed_mbps, strict=True):
            both = ~np.isnan(ues + mbit)
            volume_mbit += mbit[both].sum()
            waiting_s += ues[both].sum() * self.period_s - np.nansum((mbit / mbps)[both])
        return float(volume_mbit / waiting_s) if volume_mbit and waiting_s > 0 else None


def series_of(batches: list[PmBatch], network: Network, import_log: ImportLog) -> CounterSeries:
    """In the longest of their periods, up to an hour. It empties `batches`, to make room."""
    layout = batches[0].objects.layout()
    period_s, periods = _by_period(_of_one_scale(batches, import_log))
    batches.clear()
    start_s = sorted(periods)
    arrays = {name: np.empty((len(start_s), *network.has_carrier.shape)) for name in _ARRAYS}
    for period, each_s in enumerate(start_s):
        found = quantities_of(periods.pop(each_s), layout, period_s, import_log)
        for name, array in arrays.items():
            array[period] = found[name].reshape(array.shape[1:])
    return CounterSeries(period_s, np.array(start_s), **arrays)


def _of_one_scale(batches: list[PmBatch], import_log: ImportLog) -> list[PmBatch]:
    """Each with its length. Daily counters would blur hourly ones, so they are used only on their own."""
    batches = by_steps(batches)
    if any(math.isnan(batch.duration_s) for batch in batches):
        import_log.assume("a table with one time and no period covers 15 minutes; if not, add duration_s")
        batches = [batch.lasting(_USUAL_PERIOD_S) for batch in batches]
    if short := [batch for batch in batches if batch.duration_s <= HOUR_S]:
        import_log.totals["long_counters"] += sum(
            len(each.sources) for each in batches if each.duration_s > HOUR_S
        )
    return short or batches


def _by_period(batches: list[PmBatch]) -> tuple[float, dict[float, list[PmBatch]]]:
    """The length of a period, and the batches by the start of the one that holds their middle."""
    period_s = max(batch.duration_s for batch in batches)
    offsets_s = Counter(batch.start_s % period_s for batch in batches if batch.duration_s == period_s)
    offset_s = offsets_s.most_common(1)[0][0]  # in some zones, hours begin at half past
    periods = defaultdict(list)
    for batch in batches:
        number = (batch.start_s + batch.duration_s / 2 - offset_s) // period_s
        periods[offset_s + number * period_s].append(batch)
    return period_s, periods
