"""Reports as tables: exports of MRO, one row a report with numbered neighbours, and drive tests.

Rows that follow each other with the same report id, UE, time and place are one report. Its serving cell is
that of its first row; where the rows of a drive test each give another cell, it is the strongest.
"""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from itertools import groupby

import numpy as np

from controller.io.measurements.batch import NOWHERE, Collector, Reports
from controller.io.measurements.import_log import ImportLog, StrayFile
from controller.io.measurements.names import UNKNOWN, Names, Neighbour
from controller.io.measurements.table_clock import TableClock
from controller.io.measurements.table_fields import NEIGHBOURS
from controller.io.tables.degrees import decimal_degrees
from controller.io.tables.header import Header
from controller.io.tables.lenient import LenientRows, lenient_rows
from controller.model.arrays import Floats, Ints
from controller.wire.ran import RSRP_MAX, RSRP_OFFSET_DB

_PLACE_M = 200.0  # PCIs are looked up once for all positions as near as this
_PIECES_AT_ONCE = 4  # a point's rows may lie far apart, and are joined only among those read at once
_KEYS = ("report", "ue", "time", "date", "x_m", "y_m", "latitude", "longitude")
_LTE = re.compile(r"(?i)^$|lte|4g|^[ft]dd$|e\W?utra")
_EVENT = re.compile("(?i)(event.?)?[ab][1-6]")
_IDS = ("id", "enb", "carrier", "earfcn", "pci")


def read_report_table(
    header: Header, fields: Mapping[str, int], names: Names, clock: TableClock, import_log: ImportLog
) -> Iterator[Reports]:
    fields = dict(fields)
    if "id" not in fields and "pci" not in fields:
        if "cell_name" not in fields:
            raise StrayFile(f"{header.path} has no column that names the cell: give eci, or earfcn and pci")
        fields["id"] = fields["cell_name"]
    if "time" not in fields:  # a date alone does not tell one report from another
        fields.pop("date", None)
    collector = Collector(len(names.network.carriers), import_log)
    header.refuse_twins(fields.values())
    for rows in lenient_rows(header, fields, import_log.leave_out, _PIECES_AT_ONCE):
        is_lte = rows.where("rat", _LTE.search)
        is_periodic = ~rows.where("event", _EVENT.fullmatch)
        import_log.totals["other_technologies"] += int((rows.good & ~is_lte).sum())
        import_log.totals["event_reports"] += int((rows.good & is_lte & ~is_periodic).sum())
        rows.set_aside(~(is_lte & is_periodic))
        yield from _collect(rows, names, clock, collector)
    yield collector.take()


def _collect(table: LenientRows, names: Names, clock: TableClock, collector: Collector) -> Iterator[Reports]:
    @lru_cache(maxsize=2**16)
    def named(text: str, enb: str, carrier: str, earfcn: str, pci: str, place: tuple[int, ...]) -> int:
        found = [names.by_id(text, enb), names.by_cell(text, carrier, earfcn), names.by_name(text)]
        if text in ("", pci):
            found.insert(0, names.by_pci(earfcn, pci, np.array(place) * _PLACE_M if place else None))
        return next((at for at in found if at != UNKNOWN), UNKNOWN)

    neighbour = lru_cache(maxsize=2**16)(names.neighbour)
    xy_m = _positions(table, names)
    unix_s = clock.unix_s(table, "time").tolist()
    rsrp_dbm = _dbm(table, "rsrp")
    ids = list(zip(*map(table.texts, _IDS), strict=True))
    neighbours = [
        (table.texts(f"n{n}_earfcn"), table.texts(f"n{n}_pci"), _dbm(table, f"n{n}_rsrp"))
        for n in NEIGHBOURS
        if f"n{n}_rsrp" in table
    ]
    for rows in _reports_of(table, serving_repeats="n_rsrp" in table):
        x_m, y_m = xy_m[rows[0]].tolist()
        place = () if math.isnan(x_m + y_m) else (round(x_m / _PLACE_M), round(y_m / _PLACE_M))
        first, *others = sorted({ids[i]: i for i in rows}.values(), key=lambda i: -(rsrp_dbm[i] or -math.inf))
        serving = named(*ids[first], place)
        if serving == UNKNOWN:
            collector.add_unknown(_label(*ids[first]))
            continue
        own_earfcn = ids[first][3]
        heard: list[tuple[Neighbour, float]] = []
        for i in others:
            if value := rsrp_dbm[i]:
                unnamed = names.unknown_neighbour(serving, own_earfcn, ids[i][3], _label(*ids[i]))
                heard.append((unnamed if (at := named(*ids[i], place)) == UNKNOWN else at, value))
        for earfcn, pci, values in neighbours:
            heard += [
                (neighbour(serving, own_earfcn, earfcn[i], pci[i]), value)
                for i in rows
                if (value := values[i])
            ]
        collector.add(serving, rsrp_dbm[first], heard, unix_s[rows[0]], (x_m, y_m) if place else NOWHERE)
        if collector.full:
            yield collector.take()


def _label(text: str, enb: str, carrier: str, earfcn: str, pci: str) -> str:
    return f"{earfcn}/{pci}" if text in ("", pci) else "-".join(filter(None, (enb, text, carrier)))


def _reports_of(table: LenientRows, serving_repeats: bool) -> Iterator[list[int]]:
    keys = [name for name in _KEYS if name in table]
    keys += [name for name in ("id", "enb", "pci", "rsrp") if name in table and serving_repeats]
    rows: Ints = np.flatnonzero(table.good)
    if not keys or "n1_rsrp" in table:
        return ([row] for row in rows.tolist())
    report = table.combinations(keys)[1]
    if not serving_repeats:
        rows = rows[np.argsort(report[rows], kind="stable")]
    return (list(same) for _, same in groupby(rows.tolist(), report.tolist().__getitem__))


def _dbm(table: LenientRows, name: str) -> list[float | None]:
    """A negative value is in dBm, and any other is 3GPP's index. A bad neighbour costs only itself."""
    vital = name == "rsrp"
    values = table.numbers(name, -160, RSRP_MAX, vital=vital)
    too_strong = (values < 0) & (values > -20)
    table.leave_out(too_strong, name, "is too strong for an RSRP in dBm", vital=vital)
    values = np.where(values > 0, values - RSRP_OFFSET_DB + 0.5, values)
    return [value if value <= -20 else None for value in values.tolist()]


def _positions(table: LenientRows, names: Names) -> Floats:
    if "x_m" in table or "latitude" not in table:
        return np.column_stack([table.numbers(name, -1e8, 1e8, vital=True) for name in ("x_m", "y_m")])
    latitude = table.numbers("latitude", -90, 90, vital=True, spell=partial(decimal_degrees, "NS"))
    longitude = table.numbers("longitude", -180, 180, vital=True, spell=partial(decimal_degrees, "EW"))
    return names.project(latitude, longitude)
