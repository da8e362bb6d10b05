"""Energy counters that cannot be what they seem: running totals, spikes, dead meters and other units."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from controller.inputs.site_meters import behind_meters, metered_w
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.import_log import ImportLog
from controller.model.arrays import Floats
from controller.model.energy import consumed_w, no_output_w
from controller.model.inventory import DAY_S
from controller.model.network import Network
from controller.text import listed
from controller.warning import NamedWarning

_SPIKE = 3.0  # times both a carrier's own P95 and its watts at full load
_FAR_OFF = 5.0  # times the model's watts, or a fifth of them
_ALWAYS = 0.98  # of a meter's steps; it may be reset now and then


def with_sound_meters(counters: CounterSeries, network: Network, import_log: ImportLog) -> CounterSeries:
    if not (counters.energy_kwh > 0).any():
        return counters
    kwh = _by_period(counters, import_log)
    is_counted = np.isfinite(kwh)
    ranked = np.sort(kwh, axis=0)  # NaN comes last
    p95 = np.take_along_axis(ranked, (0.95 * (is_counted.sum(axis=0) - 1)).astype(int)[None], axis=0)
    full_load_kwh = consumed_w(network, network.uniform()) * counters.period_s / 3.6e6
    is_spike = kwh > _SPIKE * np.maximum(p95, full_load_kwh)
    # A coarse meter often reads 0. One that mostly moves does not do so twice in a row under traffic.
    is_busy = is_counted & (counters.traffic_seen() > 0)
    is_still = is_busy & (kwh == 0)
    is_still &= 2 * is_still.sum(axis=0) < is_busy.sum(axis=0)
    is_dead = is_still & (np.roll(is_still, 1, axis=0) | np.roll(is_still, -1, axis=0))
    for is_bad, cause in ((is_spike, "far above their usual"), (is_dead, "of 0 while there was traffic")):
        if is_bad.any():
            cells = listed([network.cells[i].id for i in np.flatnonzero(is_bad.any(axis=(0, 2)))], 10)
            import_log.note(f"Left out: energy readings {cause}, {is_bad.sum():,} in all, in {cells}")
    return replace(counters, energy_kwh=np.where(is_spike | is_dead, np.nan, kwh))


def _by_period(counters: CounterSeries, import_log: ImportLog) -> Floats:
    """A counter that keeps rising for most of a day is a running total, read at the end of each period."""
    kwh = counters.energy_kwh
    steps = np.diff(kwh, axis=0, prepend=np.nan)
    steps[np.diff(counters.start_s, prepend=-np.inf) > 1.5 * counters.period_s] = np.nan
    rises = (steps > 0).sum(axis=0)
    is_total = (rises * counters.period_s > DAY_S / 2) & (
        rises >= _ALWAYS * (rises + (steps < 0).sum(axis=0))
    )
    if is_total.any():
        import_log.assume("energy counters that only ever rise are running totals")
    return np.where(is_total, np.where(steps >= 0, steps, np.nan), kwh)


def scale_warnings(counters: CounterSeries, network: Network) -> Iterator[NamedWarning]:
    read_w = metered_w(counters, network)
    if not np.isfinite(read_w).any():
        return
    idle_w = behind_meters(no_output_w(network, network.uniform())[None], counters, network)
    ratio = np.nansum(read_w) / (idle_w * np.isfinite(read_w)).sum()
    if not 1 / _FAR_OFF < ratio < _FAR_OFF:
        sentence = f"The meters read {ratio:,.4g} times the model's watts. Check their unit."
        yield NamedWarning("meter_unit", sentence, ratio=float(ratio))
