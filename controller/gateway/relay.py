"""One period's files, retold as the reports that leaders expect.

A leader trusts a link after three reports, and calls a cell stale after five periods without one. So each
period goes out as its three thirds. Each names the plan that was on air when it began. Each has the period's
mean UEs, which are steadier than its own, but none on a tile that was silent in it. The guard looks at the
latest, so it sees each period once, and no repeat.
"""

from collections import Counter, defaultdict
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from controller.gateway.periods import Period
from controller.gateway.power_history import PowerHistory
from controller.io.measurements.cell_states import counted_states
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.pm_batch import Quantities, quantities_of
from controller.io.measurements.survey import Survey, full_rsrp_dbm
from controller.io.measurements.ue_distribution import UeDistribution
from controller.model.arrays import Bools, Floats, Ints
from controller.model.cell_state import in_service
from controller.model.energy import consumed_w
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.model.traffic import activity
from controller.wire.levels import name_faint, name_levels
from controller.wire.ran import (
    MAX_HEARD,
    MAX_SAMPLES,
    MAX_TILE_UES,
    RSRP_MAX,
    RSRP_OFFSET_DB,
    Counters,
    Report,
    Sample,
)

PARTS = 3
_REPORTS_A_STEP = 20_000
_NO_CHANCE_REPORTS = 12  # so many miss a given third by chance less than once in 100 periods
_MOST = {"load": 1.0, "volume_mbit": 1e12, "busy_s": 1e12, "ues": 1e7}  # that a report can hold


@dataclass(frozen=True, eq=False)
class Counts:
    ues: Floats  # [part, tile]
    span_s: tuple[float, float]
    counters: Quantities  # over the whole period


def learn(
    period: Period,
    survey: Survey,
    history: PowerHistory,
    down: Bools,
    among: int | None,
    totals: Counter[str],
) -> Generator[None, None, tuple[UeDistribution, Bools]]:
    """Where the UEs were, on the first `among` tiles, and which tiles were silent in each part [part, tile].

    Pauses now and then, so that leases are not kept waiting.
    """
    period_s = period.end_s - period.start_s
    ue_distribution = UeDistribution(survey.network)
    done = 0
    heard = np.zeros((PARTS, len(survey.places)))  # [part, tile] reports
    for batch in period.distinct_reports().values():
        for start_s, end_s, levels in history.spans(period.start_s, period.end_s):
            if (within := (batch.unix_s >= start_s) & (batch.unix_s < end_s)).any():
                reports = batch.only(within)
                known = np.where(down[:, None], np.nan, levels.reshape(len(down), -1))
                ue_distribution.add(reports, tile := survey.add(reports, known, totals, among))
                part = ((reports.unix_s - period.start_s) * PARTS // period_s).astype(np.int64)
                np.add.at(heard, (part[tile >= 0], tile[tile >= 0]), 1)
        if (done := done + len(batch.size)) >= _REPORTS_A_STEP:
            done = 0
            yield
    return ue_distribution, ((heard == 0) & (heard.sum(axis=0) >= _NO_CHANCE_REPORTS))[:, : len(survey)]


def counters_of(period: Period, network: Network, history: PowerHistory, import_log: ImportLog) -> Quantities:
    """An outage is no low traffic, so a carrier that should have been on air and was not has no counters."""
    if not (batches := [batch for own in period.counters.values() for batch in own]):
        return defaultdict(lambda: np.full(network.has_carrier.size, np.nan))
    found = quantities_of(batches, batches[0].objects.layout(), period.end_s - period.start_s, import_log)
    spans = history.spans(min(batch.start_s for batch in batches), period.end_s)
    turned_off = np.any([levels == 0 for _, _, levels in spans], axis=0)
    is_out = ~in_service(counted_states(found)) & ~turned_off
    return found | {name: np.where(is_out, np.nan, found[name]) for name in _MOST}


def levels_amid(period: Period, history: PowerHistory, down: Bools) -> Floats:
    """[cell, carrier] what was on air in the middle of the period."""
    levels = next(history.spans((period.start_s + period.end_s) / 2, period.end_s))[2]
    known = np.nan_to_num(np.where(np.isnan(levels), history.latest, levels))
    return np.asarray(known.reshape(len(down), -1) * ~down[:, None])


def watts_of(network: Network, counts: Counts, history: PowerHistory) -> dict[str, Floats]:
    """[team] by the counters and by the model, over the carriers that have an energy counter."""
    shape = network.has_carrier.shape
    period_s = counts.span_s[1] - counts.span_s[0]
    measured_w = counts.counters["energy_kwh"].reshape(shape) * 3.6e6 / period_s
    output = activity(np.nan_to_num(counts.counters["load"], nan=1.0).clip(0, 1))
    modelled_w = sum(
        consumed_w(network, (np.where(np.isnan(levels), history.latest, levels) * output).reshape(shape))
        * ((end_s - start_s) / period_s)
        for start_s, end_s, levels in history.spans(*counts.span_s)
    )
    both = {"measured": measured_w, "modelled": np.where(np.isnan(measured_w), 0.0, modelled_w)}
    return {
        kind: np.bincount(network.team_of_cell, np.nansum(w, axis=1)).astype(float)
        for kind, w in both.items()
    }


def reports_of(
    radio: RadioMap, cells: Ints, counts: Counts, revisions: Sequence[Sequence[int]], boot: str, first: int
) -> Iterator[tuple[str, Report]]:
    """With its team, each of these cells' reports. `revisions` is [part, team]. The last has the counters."""
    network = radio.network
    element_dbm = full_rsrp_dbm(radio.network)
    for cell in cells.tolist():
        tiles = np.flatnonzero(radio.planned == cell)
        own = radio.subset(tiles)
        heard = np.unique(own.heard[own.gain > 0])
        samples = [*islice(_samples(own, element_dbm), MAX_SAMPLES)]
        levels = name_levels(network, heard, network.uniform()[heard])
        outside_dbw = name_faint(radio, tiles) or None
        counters = _counters(network, cell, counts)
        # Rounded along the row, so that many small shares still add up.
        ues = (
            np.diff(counts.ues[:, tiles].cumsum(axis=1).round(), prepend=0).clip(0, MAX_TILE_UES).astype(int)
        )
        for part in range(PARTS):
            last = part == PARTS - 1 and bool(counters)
            report = Report.model_construct(
                cell_id=network.cells[cell].id,
                boot=boot,
                period=first + part + 1,
                revision=revisions[part][network.team_of_cell[cell]],
                levels=levels,
                ues={
                    tile: count for tile, count in zip(own.tile_ids, ues[part].tolist(), strict=True) if count
                },
                samples=samples,
                outside_dbw=outside_dbw,
                counters=counters if last else None,
                counted_s=counts.span_s[1] - counts.span_s[0] if last else None,
            )
            yield network.cells[cell].team_id, report


def _counters(network: Network, cell: int, counts: Counts) -> dict[str, Counters]:
    found = {}
    for at, carrier in enumerate(network.carriers, cell * len(network.carriers)):
        values = {name: float(counts.counters[name][at]) for name in _MOST}
        if given := {name: min(value, _MOST[name]) for name, value in values.items() if np.isfinite(value)}:
            found[carrier.id] = Counters(**given)
    return found


def _samples(radio: RadioMap, element_dbm: Floats) -> Iterator[Sample]:
    """The tiles' gains, as the RSRP that they give at level 1. Files seldom have a CQI, so it is always 0."""
    cells = radio.network.cells
    for c, carrier in enumerate(radio.network.carriers):
        rsrp_dbm = 10 * np.log10(radio.gain[c] + 1e-30) + element_dbm[radio.heard[c], c]
        steps = np.floor(rsrp_dbm + RSRP_OFFSET_DB).clip(0, RSRP_MAX).astype(np.int64)
        for tile, heard, own in zip(radio.tile_ids, radio.heard[c].tolist(), steps.tolist(), strict=True):
            links = [(cells[cell].id, step) for cell, step in zip(heard, own, strict=True) if step]
            # A full list would tell a leader that every cell left out is weaker.
            for first in range(0, len(links), MAX_HEARD - 1):
                rsrp = dict(links[first : first + MAX_HEARD - 1])
                yield {"tile_id": tile, "carrier_id": carrier.id, "cqi": 0, "rsrp": rsrp}
