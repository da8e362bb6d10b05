"""Any file of reports or counters. Its content says which it is, not its name."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import tzinfo
from hashlib import blake2s
from pathlib import Path

from controller.io.measurements.batch import Reports
from controller.io.measurements.counted_objects import CountedObjects
from controller.io.measurements.counter_names import CounterNames
from controller.io.measurements.counter_xml import counted_in, records_of_3gpp, records_of_omes
from controller.io.measurements.documents import UNFINISHED, Document, documents
from controller.io.measurements.import_log import ImportLog, StrayFile
from controller.io.measurements.measurements_config import USUAL_INTERVAL_S, MeasurementsConfig
from controller.io.measurements.mro import read_mro
from controller.io.measurements.names import Names
from controller.io.measurements.pm_batch import PmBatch
from controller.io.measurements.table_fields import COUNTER_FIELDS, REPORT_FIELDS, TableFields, chosen_columns
from controller.model.network import Network
from controller.text import listed, shown

Batch = Reports | PmBatch


class Reader:
    """`source_ids` are those of the radio map, which has the site list's names for the cells."""

    def __init__(
        self, network: Network, config: MeasurementsConfig, zone: tzinfo, source_ids: Sequence[str] = ()
    ) -> None:
        self.names = Names(network, source_ids)
        self._config = config
        self._zone = zone
        self._objects = CountedObjects(self.names)
        chosen = chosen_columns(config.columns)
        self._counter_names = CounterNames(config.counter_names, chosen)
        self._counter_fields = TableFields(COUNTER_FIELDS, chosen)
        self._report_fields = TableFields(REPORT_FIELDS, chosen)
        self._interval_s = config.report_interval_s

    def read(self, path: Path, import_log: ImportLog) -> Iterator[Batch]:
        for document in documents(path, self._config.max_unpacked_mb):
            try:
                for batch in self._batches(document, import_log):
                    yield self._with_interval(batch) if isinstance(batch, Reports) else batch
            except StrayFile as stray:
                import_log.totals["skipped_files"] += 1
                import_log.left_out.append(f"Skipped: {stray}")

    def _with_interval(self, reports: Reports) -> Reports:
        """The last that time stamps have shown, unless the user has set another."""
        if not math.isnan(reports.interval_s) and self._config.report_interval_s == USUAL_INTERVAL_S:
            self._interval_s = reports.interval_s
        return replace(reports, interval_s=self._interval_s)

    def _batches(self, document: Document, import_log: ImportLog) -> Iterator[Batch]:
        if document.name.rstrip("'\"").lower().endswith(UNFINISHED):
            raise StrayFile(f"{document.name} is still being written, by its name")
        head = document.head.replace(b"\0", b"").lower()
        if not head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
            return self._in_table(document, import_log)
        if re.search(rb"<(\w+:)?bulkpmmrdatafile", head):
            return read_mro(document, self.names, self._zone, import_log)
        if re.search(rb"<(\w+:)?meas(collec|data)file", head):
            records = records_of_3gpp(document, self._zone, import_log)
        elif re.search(rb"<(\w+:)?omes", head):
            records = records_of_omes(document, self._zone)
        else:
            raise StrayFile(
                f"{document.name} is XML, but neither reports (bulkPmMrDataFile) "
                "nor counters (measCollecFile, measDataFile or OMeS)"
            )
        return counted_in(records, document.name, self._objects, self._counter_names, import_log)

    def _in_table(self, document: Document, import_log: ImportLog) -> Iterator[Batch]:
        # Arrow takes memory that a gateway fed on XML need not spend.
        from controller.io.measurements.counter_table import CounterTable, meanings_in
        from controller.io.measurements.export_table import ExportTable
        from controller.io.measurements.report_table import read_report_table
        from controller.io.measurements.table_clock import TableClock

        table = ExportTable(document, self._knows, import_log)
        clock = TableClock(self._zone, self._config.date_order, import_log)
        meanings = meanings_in(table, self._counter_names)
        fields = self._report_fields.places(table.headings)
        # A table of KPIs may have a mean RSRP, and a drive test has its own speed and resource blocks.
        quantities = {meaning.term.quantity for _, meaning in meanings} - {"speed_mbps"}
        is_of_ues = not fields.keys().isdisjoint(("latitude", "x_m", "ue", "n_rsrp", "n1_rsrp"))
        if "rsrp" in fields and "ues" not in quantities and (is_of_ues or not quantities):
            return read_report_table(table, fields, self.names, clock, import_log)
        if not meanings:
            raise StrayFile(
                f"{document.name} has no column of RSRP, and none of a known counter, among "
                f"{listed([shown(heading) for heading in table.headings if heading])}; name one with --column"
            )
        fields = self._counter_fields.places(table.headings)
        return iter(CounterTable(table, fields, meanings, self._objects, clock, import_log).read())

    def _knows(self, heading: str) -> bool:
        is_field = self._counter_fields.knows(heading) or self._report_fields.knows(heading)
        return is_field or bool(self._counter_names.meanings(heading))


def fingerprint(reports: Reports) -> bytes:
    """The same for a batch that comes again, under any name and in any packing."""
    arrays = (reports.serving, reports.unix_s, reports.xy_m, reports.heard, reports.rsrp_dbm)
    return blake2s(b"".join(array.tobytes() for array in arrays)).digest()
