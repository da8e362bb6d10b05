"""Counters as XML: that of TS 32.435 or TS 28.532, and Nokia's OMeS."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from itertools import islice
from typing import NamedTuple

import numpy as np
from lxml import etree

from controller.errors import UserError
from controller.io.measurements.cell_lookup import parts_of
from controller.io.measurements.counted_objects import CountedObjects
from controller.io.measurements.counter_names import CounterNames, Term
from controller.io.measurements.documents import Document
from controller.io.measurements.import_log import ImportLog, StrayFile
from controller.io.measurements.names import UNKNOWN
from controller.io.measurements.pm_batch import MAX_COUNT, PmBatch
from controller.io.measurements.time_stamps import duration_s, unix_time
from controller.text import listed, shown


class XmlRecord(NamedTuple):
    name: str  # of its object
    start_s: float
    end_s: float
    results: dict[str, str | None]  # by counter
    is_suspect: bool = False


def records_of_3gpp(document: Document, zone: tzinfo, import_log: ImportLog) -> Iterator[XmlRecord]:
    types: dict[str, str] = {}  # by position
    parent = ""
    end_s = math.nan
    period_s = math.nan
    tags = ("managedElement", "measEntity", "granPeriod", "measTypes", "measType", "measValue", "measInfo")
    for element in document.elements(*tags):
        match _tag(element):
            case "managedElement" | "measEntity":
                label = element.get("userLabel")
                parent = element.get("localDn") or (f"ManagedElement={label}" if label else "")
            case "granPeriod":
                end_s = unix_time(element.get("endTime", ""), zone)
                period_s = duration_s(element.get("duration", ""))
            case "measTypes":
                types = {str(p): name for p, name in enumerate((element.text or "").split(), 1)}
            case "measType":
                types[element.get("p") or str(len(types) + 1)] = element.text or ""
            case "measInfo":
                types = {}
                end_s = math.nan
            case "measValue":
                where = f"{document.name}, line {element.sourceline}"
                if math.isnan(end_s + period_s):
                    raise UserError(f"{where}: no granPeriod gives these counters a duration and an endTime")
                results = {r.get("p") or str(p): r.text for p, r in enumerate(element.iter("{*}r"), 1)}
                if in_a_row := element.findtext("{*}measResults"):
                    results = {str(p): text for p, text in enumerate(in_a_row.split(), 1)}
                    if len(results) != len(types):
                        cause = (
                            f"line {element.sourceline}: {len(results)} results for {len(types)} measTypes"
                        )
                        import_log.leave_out(document.name, "bad_rows", [cause])
                        continue
                ldn = element.get("measObjLdn", "")
                yield XmlRecord(
                    f"{parent},{ldn}" if "=" in ldn or not ldn else ldn,
                    end_s - period_s,
                    end_s,
                    {types[p]: text for p, text in results.items() if p in types},
                    element.findtext("{*}suspect", "").strip().lower() in ("true", "1"),
                )


def records_of_omes(document: Document, zone: tzinfo) -> Iterator[XmlRecord]:
    """A result's first object is the one counted. Any others say for which operator."""
    for result in document.elements("PMMOResult"):
        setup = next(result.iterancestors("{*}PMSetup"), result)
        start_s = unix_time(setup.get("startTime", ""), zone)
        end_s = start_s + duration_s(setup.get("interval", ""), "min")
        if math.isnan(end_s):
            where = f"{document.name}, line {result.sourceline}"
            raise UserError(f"{where}: no PMSetup gives these counters a startTime and an interval")
        counted = next(result.iterchildren("{*}MO"), result)
        name = "/".join(text.strip() for text in counted.itertext() if text.strip())
        targets = (child for child in result if _tag(child) != "MO")
        yield XmlRecord(
            name, start_s, end_s, {_tag(each): each.text for target in targets for each in target}
        )


def counted_in(
    records: Iterable[XmlRecord],
    name: str,
    objects: CountedObjects,
    names: CounterNames,
    import_log: ImportLog,
) -> Iterator[PmBatch]:
    """`name` is the document's. Records of one period with the same counters make a batch."""
    batches: dict[tuple[float, float, tuple[Term, ...]], list[tuple[int, list[float]]]] = defaultdict(list)
    first_counters: dict[str, None] = {}
    is_understood = False
    for record in records:
        first_counters = first_counters or dict.fromkeys(record.results)
        values = {
            term: scale * count
            for counter, text in record.results.items()
            for term, scale in names.meanings(counter)
            if scale and not math.isnan(count := _count(text))
        }
        # A radio whose energy is missing must still be known of, or the others would pass for the site.
        counted = (term for counter in record.results for term, _ in names.meanings(counter))
        has_energy = any(term.quantity == "energy_kwh" for term in counted)
        if not (values or has_energy):
            continue
        (source,) = objects.sources([parts_of(record.name)], has_energy)
        if not values:
            continue
        is_understood = True
        if record.is_suspect:
            import_log.totals["suspect_counters"] += 1
        elif source == UNKNOWN:
            import_log.totals["unknown_counter_objects"] += 1
            import_log.unknown["cells"][record.name.strip(",")] += 1
        else:
            batches[record.start_s, record.end_s, tuple(values)].append((source, [*values.values()]))
    if not is_understood:
        held = listed([*map(shown, islice(first_counters, 1000))], 8) or "none"
        raise StrayFile(
            f"{name} has no value of a known counter; it has {held}; name yours in measurements.counter_names"
        )
    for (start_s, end_s, terms), rows in batches.items():
        sources, counts = zip(*rows, strict=True)
        yield PmBatch(start_s, end_s, objects, np.array(sources), terms, np.array(counts))


def _tag(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _count(text: str | None) -> float:
    """NaN for NIL, NULL, a histogram or nonsense."""
    try:
        value = float(text or "")
    except ValueError:
        return math.nan
    return value if 0 <= value <= MAX_COUNT else math.nan
