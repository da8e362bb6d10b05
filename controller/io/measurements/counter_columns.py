"""Which columns of a table are counters, and in what units. A unit is known, or the column is not read."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from controller.io.measurements.counter_names import CounterNames, Meaning, Term
from controller.io.measurements.counter_units import QUANTITIES, RATIOS, SUCCESSES, scale_of
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.kpi_headings import likeness
from controller.io.tables.headings import column_flag
from controller.io.tables.numerals import readings
from controller.io.tables.units import split_heading
from controller.model.arrays import Floats
from controller.text import shown
from controller.warning import NamedWarning

# What a cell counts in a period, roughly. It picks the unit to suggest, and never the one to read.
_TYPICAL = {"volume_mbit": 10_000.0, "speed_mbps": 20.0, "energy_kwh": 0.1}
_SUGGESTED = ("bit", "kbyte", "mbyte", "gbyte", "kbitps", "mbitps", "wh", "kwh", "s", "ratio")
_NEAR_ONE = ("availability_ratio", *SUCCESSES)
_WANTED = ("load", "ues", "volume_mbit", "speed_mbps", "energy_kwh")
_MOST_CANDIDATES = 3


class CounterColumn(NamedTuple):
    key: int  # its place in the header; in a table with a row for each counter, its number
    heading: str
    meaning: Meaning


def counter_columns(
    headings: Sequence[str], units: Sequence[str], names: CounterNames
) -> list[CounterColumn]:
    """Of two that mean the same, the first is read."""
    found: dict[Term, CounterColumn] = {}
    for place, (heading, unit) in enumerate(zip(headings, units, strict=True)):
        with_unit = f"{heading} ({unit})"
        meanings = names.meanings(with_unit) if unit else ()
        if not any(meaning.scale for meaning in meanings):  # that row may hold ids or remarks
            meanings, with_unit = names.meanings(heading), heading
        for meaning in meanings:
            first = found.setdefault(meaning.term, column := CounterColumn(place, with_unit, meaning))
            if meaning.term.rank < 0 and len(with_unit) < len(first.heading):  # Users, not Users (max)
                found[meaning.term] = column
    return [each for term, each in found.items() if not (term.qci and term._replace(qci="") in found)]


def with_units(
    columns: Sequence[CounterColumn], values: Sequence[tuple[Floats, bool]], import_log: ImportLog
) -> list[CounterColumn]:
    """Those whose unit is known. For each, `values` has its first numbers, and whether they end in %."""
    tops = [float(np.nanmax(numbers, initial=0)) for numbers, _ in values]
    # No network succeeds in 1% of its calls, so such a column shows that percentages are fractions here.
    has_fractions = any(
        each.meaning.term.quantity in _NEAR_ONE and _says_percent(each) and 0.5 < top <= 1 and not has_signs
        for each, top, (_, has_signs) in zip(columns, tops, values, strict=True)
    )
    settled = []
    for column, top, (numbers, has_signs) in zip(columns, tops, values, strict=True):
        (term, scale), heading = column.meaning, column.heading
        if term.quantity in RATIOS and has_signs:
            scale = scale or 0.01
        elif term.quantity in RATIOS and not scale and top >= 2:
            scale = 0.01
            import_log.assume(f"{shown(heading)} is in percent")
        elif not scale and heading.lower() == term.quantity:
            scale = 1.0
        elif _says_percent(column) and 0 < top <= 1 and (has_fractions or term.quantity == "load"):
            scale = 1.0 if has_fractions else scale
            import_log.warn(_fractions(column, has_fractions))
        if scale:
            settled.append(column._replace(meaning=Meaning(term, scale)))
        else:
            import_log.warn(_no_unit(column, numbers))
    return settled


def note_candidates(
    unread: Iterable[tuple[str, list[str]]], read: Collection[str], import_log: ImportLog
) -> None:
    """For each quantity that is not `read`, the likeliest of these headings. Each comes with its samples."""
    numeric = [(heading, texts, numbers) for heading, texts in unread if len(numbers := _numbers(texts))]
    for quantity in (each for each in _WANTED if each not in read):
        scored = [(likeness(quantity, *split_heading(each[0])), each) for each in numeric]
        for score, (heading, texts, numbers) in sorted(scored, key=lambda pair: -pair[0])[:_MOST_CANDIDATES]:
            if score:
                import_log.offer(quantity, heading, texts, _flag(quantity, heading, numbers))


def _numbers(texts: Iterable[str]) -> Floats:
    return np.array([min(found.values()) for text in texts if (found := readings(text.rstrip(" %")))])


def _says_percent(column: CounterColumn) -> bool:
    term, scale = column.meaning
    return term.quantity in RATIOS and scale == 0.01 and "%" in column.heading and term.rank >= 0


def _fractions(column: CounterColumn, is_sure: bool) -> NamedWarning:
    said = f"{shown(column.heading)} says percent, but is never above 1"
    flag = column_flag(column.meaning.term.quantity, f"{column.heading} ({'%' if is_sure else 'ratio'})")
    sentence = (
        f"{said}, and nor is a success rate: read as a fraction. If it is in percent, give {flag}"
        if is_sure
        else f"{said}: read as percent. If 0.5 means half, give {flag}"
    )
    return NamedWarning("percent_or_fraction", sentence, heading=column.heading, flag=flag)


def _no_unit(column: CounterColumn, numbers: Floats) -> NamedWarning:
    flag = _flag(column.meaning.term.quantity, column.heading, numbers)
    said = f"{shown(column.heading)} has no clear unit, so it is not read"
    sentence = f"{said}. Check its unit, and give it like {flag}"
    return NamedWarning("unit_unknown", sentence, heading=column.heading, flag=flag)


def _flag(quantity: str, heading: str, numbers: Floats) -> str:
    """With the unit that the numbers fit best, if the heading has none."""
    units = QUANTITIES[quantity]
    beside = split_heading(heading)[1]
    if not units or scale_of(quantity, beside):
        return column_flag(quantity, heading)
    usual = float(np.median(numbers[numbers > 0])) if (numbers > 0).any() else 1.0
    unit = min(
        (units[key] for key in _SUGGESTED if key in units),
        key=lambda unit: abs(math.log(usual * unit.factor / _TYPICAL.get(quantity, 1.0))),
    )
    is_percent = quantity in RATIOS and (numbers > 1).any()
    return column_flag(quantity, f"{heading} ({'%' if is_percent else unit.name})")
