"""Days of counters as arrays, in periods of one length."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from controller.io.measurements.cell_states import STATE_RATIOS, settle_traffic, states_of
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.pm_batch import HOUR_S, PmBatch, by_steps, quantities_of
from controller.model.arrays import Bools, Floats, Ints
from controller.model.cell_state import CellState, Shares, States
from controller.model.network import Network
from controller.text import counted, listed
from controller.warning import NamedWarning

_USUAL_PERIOD_S = 900.0
_ARRAYS = ("load", "ues", "volume_mbit", "speed_mbps", "energy_kwh")
_KPIS = ("availability_ratio",)
_STRAY_GAP_S = 12 * HOUR_S


@dataclass(frozen=True, eq=False)
class CounterSeries:
    """Arrays are [period, cell, carrier], and NaN where nothing was counted.

    Traffic is NaN where a cell was locked, down or unknown. Wholly asleep, it is 0, with no speed.
    """

    period_s: float
    start_s: Floats  # [period] Unix time, rising; there may be gaps
    load: Floats  # the share of resource blocks in use
    ues: Floats  # the mean number connected
    volume_mbit: Floats  # all of it, last TTIs included
    speed_mbps: Floats  # of a UE while it downloads, as the vendor works it out
    energy_kwh: Floats  # what was counted by radio or by site is in equal shares on the site's carriers
    state: States  # a `CellState`; UNKNOWN where a cell lacks the carrier
    asleep_share: Shares  # of the period
    kpis: dict[str, Floats] = field(default_factory=dict)  # only those that the files hold

    def only(self, periods: Bools) -> "CounterSeries":
        if periods.all():
            return self
        return replace(self._changed(lambda values, _: values[periods]), start_s=self.start_s[periods])

    def on_carriers(self, kept: Bools) -> "CounterSeries":
        """`kept` is [cell, carrier]."""
        return self._changed(lambda values, blank: np.where(kept, values, values.dtype.type(blank)))

    def _changed(self, change: Callable[[np.ndarray, float], np.ndarray]) -> "CounterSeries":
        """`change` is given each array, and the value that stands for a blank in it."""
        return CounterSeries(
            self.period_s,
            self.start_s,
            **{name: change(getattr(self, name), np.nan) for name in _ARRAYS},
            state=change(self.state, CellState.UNKNOWN),
            asleep_share=change(self.asleep_share, 0),
            kpis={name: change(values, np.nan) for name, values in self.kpis.items()},
        )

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


def series_of(
    batches: list[PmBatch], network: Network, import_log: ImportLog, until_s: float = math.inf
) -> CounterSeries:
    """In the longest of their periods, up to an hour. It empties `batches`, to make room."""
    layout = batches[0].objects.layout()
    period_s, periods = _by_period(_of_one_scale(batches, import_log))
    batches.clear()
    start_s = np.array(sorted(each_s for each_s in periods if each_s < until_s))
    sectors = [layout.sectors_in(np.concatenate([b.sources for b in periods[each_s]])) for each_s in start_s]
    is_stray = _strays(start_s, np.array(sectors, dtype=np.int64))
    _tell_of_strays(start_s[is_stray], import_log)
    start_s = start_s[~is_stray]
    shape = (len(start_s), *network.has_carrier.shape)
    arrays = {name: np.full(shape, np.nan) for name in _ARRAYS}
    for period, each_s in enumerate(start_s.tolist()):
        for name, values in quantities_of(periods.pop(each_s), layout, period_s, import_log).items():
            if name not in arrays and name in (*STATE_RATIOS, *_KPIS) and not np.isnan(values).all():
                arrays[name] = np.full(shape, np.nan, np.float32)
            if name in arrays:
                arrays[name][period] = values.reshape(shape[1:])
    uncounted: dict[str, np.ndarray] = dict.fromkeys(STATE_RATIOS, np.broadcast_to(np.float32(np.nan), shape))
    state, asleep_share = states_of(uncounted | arrays, start_s, period_s, network)
    settle_traffic(arrays, state, asleep_share)
    return CounterSeries(
        period_s,
        start_s,
        **{name: arrays[name] for name in _ARRAYS},
        state=state,
        asleep_share=asleep_share,
        kpis={name: arrays[name] for name in _KPIS if name in arrays},
    )


def _strays(start_s: Floats, sectors: Ints) -> Bools:
    """[period] those at either end that hold next to nothing, or that lie apart and hold little.

    `sectors` is how many each has counters for. One misdated row would otherwise pass for the last day.
    """
    is_stray = np.zeros(len(start_s), dtype=bool)
    few = np.median(sectors) / 2 if len(sectors) else 0
    for inwards in (np.arange(len(start_s)), np.arange(len(start_s))[::-1]):
        held = sectors[inwards].cumsum()[:-1]
        is_little = (np.maximum.accumulate(sectors[inwards])[:-1] < few) | (held < sectors.sum() / 100)
        is_apart = np.abs(np.diff(start_s[inwards])) >= _STRAY_GAP_S + np.diff(start_s).min(initial=np.inf)
        is_scrap = (held < few) & (sectors[inwards][1:] >= few)
        ends = np.flatnonzero(is_scrap | (is_little & is_apart))
        is_stray[inwards[: ends.max(initial=-1) + 1]] = True
    return is_stray


def _tell_of_strays(start_s: Floats, import_log: ImportLog) -> None:
    if times := [datetime.fromtimestamp(each_s, UTC).isoformat() for each_s in start_s.tolist()]:
        sentence = (
            f"Left out {counted(len(times), 'stray period')}, with few counters and outside the time "
            f"that the others cover: {listed(times, 3)}"
        )
        import_log.warn(NamedWarning("stray_periods", sentence, starts=times))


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
