"""Measurement reports as MRO XML, in the layouts of Huawei, ZTE and Nokia.

`smr` names the columns of the `object`s after it. An object is one report: each of its `v` rows repeats
the serving cell and adds one neighbour.
"""

import math
import re
from collections.abc import Iterator
from datetime import tzinfo
from functools import lru_cache
from operator import itemgetter

from lxml import etree

from controller.io.measurements.batch import Collector, Reports
from controller.io.measurements.documents import Document
from controller.io.measurements.import_log import ImportLog, StrayFile
from controller.io.measurements.names import UNKNOWN, Names, whole
from controller.io.measurements.time_stamps import unix_time
from controller.wire.ran import RSRP_MAX, RSRP_OFFSET_DB

_COLUMNS = ("ltescrsrp", "ltescearfcn", "ltescpci", "ltencrsrp", "ltencearfcn", "ltencpci")
# The middle of each step. Step 0 has no lower edge, so it says nothing of the gain.
_DBM = {
    text: step - RSRP_OFFSET_DB + 0.5 for step in range(1, RSRP_MAX + 1) for text in (f"{step}", f"{step:02}")
}


def read_mro(document: Document, names: Names, zone: tzinfo, import_log: ImportLog) -> Iterator[Reports]:
    """Files of events (MRE) and of statistics (MRS) look alike, but do not show who was there."""
    neighbour = lru_cache(maxsize=2**16)(names.neighbour)

    @lru_cache(maxsize=2**12)
    def server(object_id: str, enb: str, earfcn: str, pci: str) -> int:
        found = names.by_id(object_id.split(":")[0], enb)
        if found == UNKNOWN and names.enb[match := names.by_pci(earfcn, pci, None)] in (UNKNOWN, whole(enb)):
            return match
        return found

    collector = Collector(len(names.network.carriers), import_log)
    held = set()  # kinds of content
    pick = None
    width = 0
    enb = ""
    for element in document.elements("fileHeader", "smr", "object", "measurement", "eNB"):
        tag = str(element.tag).rpartition("}")[2]
        if tag == "object" and pick:
            rows = [f"{row.text or ''} NIL".split() for row in element]  # NIL stands for a column it lacks
            if not rows:
                continue
            given = _attributes(element)
            if not re.match("(?i)$|period", given.get("eventtype", "")):
                held.add("event reports")
                import_log.totals["event_reports"] += 1
                continue
            held.add("periodic reports")
            if set(map(len, rows)) != {width + 1}:
                cause = f"line {element.sourceline}: a row has not {width} values"
                import_log.leave_out(document.name, "bad_rows", [cause])
                continue
            values = [*map(pick, rows)]
            object_id = given.get("id") or given.get("objectid", "")
            _, earfcn, pci, *_ = values[0]
            if (serving := server(object_id, enb, earfcn, pci)) == UNKNOWN:
                collector.add_unknown(f"{enb}-{object_id}" if len(object_id) <= 3 else object_id)
                continue
            heard = [(neighbour(serving, earfcn, v[4], v[5]), _DBM[v[3]]) for v in values if v[3] in _DBM]
            unix_s = unix_time(given.get("timestamp", ""), zone)
            ue = "" if math.isnan(unix_s) else given.get("mmeues1apid", "").removeprefix("NIL")
            unix_s = collector.span_s[0] if math.isnan(unix_s) else unix_s
            collector.add(serving, _DBM.get(values[0][0]), heard, unix_s, ue=ue)
            if collector.full:
                yield collector.take()
        elif tag == "smr":
            columns = [_plain(name) for name in (element.text or "").split()]
            width = len(columns)
            pick = None
            if _COLUMNS[0] in columns:
                pick = itemgetter(*(columns.index(name) if name in columns else width for name in _COLUMNS))
                enb = next(map(_enb_id, element.iterancestors("{*}eNB")), "")
            elif any(name.startswith("rsrp.") for name in columns):
                held.add("statistics")
        elif tag == "eNB" and (number := whole(_enb_id(element))) is not None:
            collector.enbs.add(number)
        elif tag == "fileHeader":
            given = _attributes(element)
            start_s, end_s = (unix_time(given.get(name, ""), zone) for name in ("starttime", "endtime"))
            collector.span_s = start_s, end_s
    if not held and re.search(r"(?<![A-Za-z])MR[ES](?![A-Za-z])[^/]*$", document.name):
        held.add("an empty MRE or MRS")
    if held and "periodic reports" not in held:
        raise StrayFile(f"{document.name} holds {' and '.join(sorted(held))}, and no periodic reports")
    yield collector.take()


@lru_cache(maxsize=256)
def _plain(name: str) -> str:
    return name.lower().removeprefix("mr.")


def _attributes(element: etree._Element) -> dict[str, str]:
    return {_plain(name): value for name, value in element.items()}


def _enb_id(element: etree._Element) -> str:
    given = _attributes(element)
    return given.get("id") or given.get("enbid", "")
