"""Counters as arrays, whatever file they came from, and the quantities that they give together."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.io.measurements.counted_objects import CountedObjects, SourceLayout
from controller.io.measurements.counter_names import Term
from controller.io.measurements.counter_units import MEANS, QUANTITIES, TIMED_STATES
from controller.io.measurements.import_log import ImportLog
from controller.model.arrays import Floats, Ints

HOUR_S = 3600
MAX_COUNT = 1e18
_MOST_LOAD = 1.05  # a little over 1 is rounding

# `ues`, `volume_mbit`, `busy_s`, `speed_mbps`, `energy_kwh` and the ratios: [transmitter], NaN if not given.
Quantities = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class PmBatch:
    """Some counters of some objects in one period. Until its length is known, its start or end is NaN."""

    start_s: float
    end_s: float
    objects: CountedObjects
    sources: Ints  # [record]
    terms: tuple[Term, ...]
    values: Floats  # [record, term] in the quantity's unit; NaN if not given

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def lasting(self, duration_s: float) -> "PmBatch":
        """The same, if its length is known."""
        if math.isnan(self.start_s):
            return replace(self, start_s=self.end_s - duration_s)
        return replace(self, end_s=self.start_s + duration_s) if math.isnan(self.end_s) else self


def by_steps(batches: Sequence[PmBatch]) -> list[PmBatch]:
    """A period of no stated length lasts the commonest step between such periods, if there are several."""
    times_s = [np.fmax(each.start_s, each.end_s) for each in batches if math.isnan(each.duration_s)]
    steps_s, count = np.unique(np.diff(np.unique(times_s)), return_counts=True)
    return [each.lasting(float(steps_s[count.argmax()]) if len(count) else math.nan) for each in batches]


def quantities_of(
    batches: Sequence[PmBatch], layout: SourceLayout, period_s: float, import_log: ImportLog
) -> Quantities:
    """Over one period. The batches may cover less of it, or more: totals are scaled to its length."""
    terms = _over_period(batches, layout, period_s, import_log)
    found = {quantity: np.full(layout.transmitters, np.nan) for quantity in QUANTITIES}
    for term in sorted({term._replace(qci="") for term in terms if term.role != "below"}):
        values = _over_qcis(terms, term, layout)
        if term.role == "above":
            below = _over_qcis(terms, term._replace(role="below"), layout)
            values = values / np.where(below > 1e-9, below, np.nan)
        found[term.quantity] = _or_else(found[term.quantity], values)
    if impossible := int((found["load"] > _MOST_LOAD).sum()):
        import_log.totals["bad_values"] += impossible
        import_log.note("Loads of over 100% are left out; check that counter's unit")
    found["load"] = np.where(found["load"] > _MOST_LOAD, np.nan, found["load"].clip(max=1))
    for state in TIMED_STATES:
        ratio = _or_else(found[f"{state}_ratio"], found.pop(f"{state}_s") / period_s)
        found[f"{state}_ratio"] = ratio.clip(max=1)
    return _with_speed(found, import_log)


def _over_period(
    batches: Sequence[PmBatch], layout: SourceLayout, period_s: float, import_log: ImportLog
) -> dict[Term, Floats]:
    """Each is [source]."""
    spans = defaultdict(list)
    for batch in batches:
        spans[batch.start_s, batch.duration_s].append(batch)
    sums: dict[Term, Floats] = defaultdict(lambda: np.zeros((2, len(layout.owner))))  # of values, and seconds
    for (_, duration_s), own in spans.items():
        for term, values in _merged(own, layout, import_log).items():
            weight = duration_s if term.quantity in MEANS else period_s
            sums[term] += np.nan_to_num(values) * weight, ~np.isnan(values) * duration_s
    return {term: total / np.where(seconds > 0, seconds, np.nan) for term, (total, seconds) in sums.items()}


def _merged(batches: Sequence[PmBatch], layout: SourceLayout, import_log: ImportLog) -> dict[Term, Floats]:
    """Of the same period. A counter that comes again replaces itself."""
    merged: dict[Term, Floats] = defaultdict(lambda: np.full(len(layout.owner), np.nan))
    for batch in batches:
        for term, values in zip(batch.terms, batch.values.T, strict=True):
            given = ~np.isnan(values)
            merged[term][batch.sources[given]] = values[given]
    counted = np.zeros(len(layout.owner), dtype=bool)
    for batch in batches:
        kept = np.column_stack([merged[term][batch.sources] for term in batch.terms])
        import_log.totals["conflicting_counters"] += int((np.abs(kept - batch.values) > 0).any(axis=1).sum())
        counted[batch.sources] = True
    lost = [site for source, site in layout.lost.items() if counted[source]]
    import_log.unknown["cells"].update(lost)
    import_log.totals["unknown_counter_objects"] += len(lost)
    import_log.totals["counter_records"] += int(counted.sum()) - len(lost)
    return merged


def _over_qcis(terms: dict[Term, Floats], whole: Term, layout: SourceLayout) -> Floats:
    """[transmitter] the counter for all QCIs, or else the sum of those for each."""
    values = terms.get(whole, np.full(len(layout.owner), np.nan))
    if parts := [own for term, own in terms.items() if term.qci and term._replace(qci="") == whole]:
        values = _or_else(values, np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0)))
    if whole.quantity in MEANS:
        return values[: layout.transmitters]
    return layout.shared(values) if whole.quantity == "energy_kwh" else layout.summed(values)


def _with_speed(found: Quantities, import_log: ImportLog) -> Quantities:
    """Vendors leave each burst's last TTI out of the speed, but demand needs the whole volume.

    So `busy_s` becomes the time that the whole volume takes at the vendor's speed.
    """
    timed_mbit = _or_else(found.pop("timed_mbit"), found["volume_mbit"] - found.pop("last_tti_mbit"))
    volume_mbit = _or_else(found["volume_mbit"], timed_mbit)
    if (np.isnan(timed_mbit) & np.isnan(found["speed_mbps"]) & (volume_mbit * found["busy_s"] > 0)).any():
        import_log.assume(
            "the busy time covers all the volume; without a last-TTI counter, speeds may read high"
        )
    by_time = _or_else(timed_mbit, volume_mbit) / np.where(found["busy_s"] > 0, found["busy_s"], np.nan)
    speed_mbps = _or_else(found["speed_mbps"], by_time)
    speed_mbps[speed_mbps <= 0] = np.nan  # nothing was timed
    busy_s = _or_else(volume_mbit / speed_mbps, found["busy_s"])
    return found | {"volume_mbit": volume_mbit, "speed_mbps": speed_mbps, "busy_s": busy_s}


def _or_else(values: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(values), others, values)
