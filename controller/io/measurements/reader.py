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
from controller.io.measurements.table_fields import Chosen
from controller.io.measurements.table_reader import TableReader
from controller.io.tables.header import NoTable
from controller.model.network import Network

Batch = Reports | PmBatch


class Reader:
    """`source_ids` are those of the radio map, which has the site list's names for the cells."""

    def __init__(
        self,
        network: Network,
        config: MeasurementsConfig,
        zone: tzinfo,
        source_ids: Sequence[str] = (),
        extra_kpis: Sequence[str] = (),
    ) -> None:
        self.names = Names(network, source_ids)
        self.chosen = Chosen(config.columns, extra_kpis)
        self._config = config
        self._zone = zone
        self._objects = CountedObjects(self.names)
        self._counter_names = CounterNames(config.counter_names, self.chosen)
        self._tables = TableReader(self.names, self._objects, self._counter_names, self.chosen, config, zone)
        self._interval_s = config.report_interval_s

    def read(self, path: Path, import_log: ImportLog) -> Iterator[Batch]:
        for document in documents(path, self._config.max_unpacked_mb):
            try:
                for batch in self._batches(document, import_log):
                    yield self._with_interval(batch) if isinstance(batch, Reports) else batch
            except (StrayFile, NoTable) as stray:
                import_log.skip(str(stray))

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
            return self._tables.read(document, import_log)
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


def fingerprint(reports: Reports) -> bytes:
    """The same for a batch that comes again, under any name and in any packing."""
    arrays = (reports.serving, reports.unix_s, reports.xy_m, reports.heard, reports.rsrp_dbm)
    return blake2s(b"".join(array.tobytes() for array in arrays)).digest()
