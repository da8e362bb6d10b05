"""Carriers that carry nothing. Counters do not say whether one sleeps, has failed, or is locked for work."""

from dataclasses import replace

import numpy as np

from controller.calibration.inputs import Evidence
from controller.io.formats.schedule_file import equipment_ids
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.survey import marked
from controller.model.arrays import Bools, Floats
from controller.model.guesses import with_only
from controller.model.inventory import DAY_S
from controller.model.network import Network
from controller.text import listed


def in_service(evidence: Evidence) -> Evidence:
    """A schedule must not unlock what someone locked, nor count on what has failed."""
    return _without_silent_carriers(_with_silent_cells_held(evidence))


def _with_silent_cells_held(evidence: Evidence) -> Evidence:
    """A cell that had traffic, and has none on the last day, gets no row."""
    network = evidence.radio.network
    had_traffic = (evidence.counters.traffic_seen() > 0).any(axis=(0, 2))
    is_out = np.asarray(had_traffic & ~(_last_day(evidence.counters) > 0).any(axis=(0, 2)))
    if not is_out.any():
        return evidence
    cells = listed([network.cells[i].id for i in np.flatnonzero(is_out)], 10)
    evidence.import_log.note(f"Left alone, since their traffic had stopped by the last day: {cells}")
    return replace(evidence, radio=replace(evidence.radio, network=marked(network, is_out)))


def _without_silent_carriers(evidence: Evidence) -> Evidence:
    """Sleep explains neither the silence of a working cell's lowest carrier, nor one with no counters."""
    network = evidence.radio.network
    has = network.has_carrier
    seen = _last_day(evidence.counters)
    is_busy = np.asarray((seen > 0).any(axis=0))
    is_below_all_busy = is_busy[:, ::-1].cumsum(axis=1)[:, ::-1] == 0
    is_out = has & is_busy.any(axis=1, keepdims=True) & (is_below_all_busy | np.isnan(seen).all(axis=0))
    if not is_out.any():
        return evidence
    evidence.import_log.note(
        "Left alone, and not relied on, since they may have failed or be locked: "
        f"{named(network, is_out)}. On the last day they counted nothing, though their cells had traffic"
    )
    return replace(
        evidence,
        radio=with_only(evidence.radio, has & ~is_out),
        counters=evidence.counters.on_carriers(~is_out),
    )


def idle_carriers(counters: CounterSeries) -> Bools:
    """[cell, carrier] those that were counted on the last day, and had nothing."""
    return np.asarray(np.fmax.reduce(_last_day(counters), axis=0) == 0)


def named(network: Network, carriers: Bools) -> str:
    return listed([name for at, name in equipment_ids(network).items() if carriers[at]], 10)


def _last_day(counters: CounterSeries) -> Floats:
    return counters.only(counters.start_s > counters.start_s[-1] - DAY_S).traffic_seen()
