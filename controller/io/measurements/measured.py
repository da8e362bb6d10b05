"""The way in: files and folders of reports and counters, and all that they hold."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from controller.io.measurements.counter_series import CounterSeries, series_of
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.io.measurements.pm_batch import PmBatch
from controller.io.measurements.reader import Reader
from controller.io.measurements.report_digest import ReportDigest
from controller.io.tables.column import release_memory
from controller.model.arrays import Floats
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.progress import progress, track
from controller.warning import NamedWarning


@dataclass(frozen=True, eq=False)
class Measured:
    counters: CounterSeries | None
    reports: ReportDigest | None  # None unless some could be used
    import_log: ImportLog


@progress("Reading the measurements")
def read_measured(
    paths: Iterable[Path],
    radio_map: RadioMap | Network,
    config: MeasurementsConfig,
    zone: tzinfo,
    on_air: Floats | None = None,
    until_s: float = math.inf,
    extra_kpis: Sequence[str] = (),
) -> Measured:
    """`zone` is that of times which have none. `on_air` are the levels during the reports, if not full.

    Whatever is stamped `until_s` or later is left out. `extra_kpis` are the headings of columns to read as
    they stand, into the counters' `kpis`.
    """
    network, source_ids = (
        (radio_map, ()) if isinstance(radio_map, Network) else (radio_map.network, radio_map.source_ids)
    )
    reader = Reader(network, config, zone, source_ids, extra_kpis)
    import_log = ImportLog()
    reports = ReportDigest(reader.names, zone, network.uniform() if on_air is None else on_air)
    counted = []
    for path in track("Reading the files", list(_files(paths))):
        import_log.totals["files"] += 1
        for batch in reader.read(path, import_log):
            if isinstance(batch, PmBatch):
                counted.append(batch)
            elif not (is_late := batch.unix_s >= until_s).any():
                reports.add(batch, import_log.totals)
            elif not is_late.all():
                reports.add(batch.only(~is_late), import_log.totals)
    release_memory()
    reader.chosen.refuse_unmatched()
    counters = series_of(counted, network, import_log, until_s) if counted else None
    _warn_of_suspect_values(import_log)
    return Measured(counters, reports if len(reports.survey) else None, import_log)


def _warn_of_suspect_values(import_log: ImportLog) -> None:
    told = {each.data.get("heading") for each in import_log.warnings}
    candidates = [each for each in import_log.candidates() if each.heading not in told]
    for field in dict.fromkeys(each.field for each in candidates):
        flags = [str(each.flag) for each in candidates if each.field == field]
        way_out = f"If it is one of these, check its unit and give {' or '.join(flags)}"
        sentence = f"No column was read as {field}. {way_out}"
        import_log.warn(NamedWarning("column_missing", sentence, field=field, flags=flags))
    if records := import_log.totals["conflicting_counters"]:
        sentence = (
            f"{records:,} counter records contradict a later one for the same cell and period, which holds. "
            "If they are of different cells, name what tells them apart with --column site=, sector= or band="
        )
        import_log.warn(NamedWarning("conflicting_counters", sentence, records=records))


def _files(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            yield from _files(sorted(each for each in path.iterdir() if not each.name.startswith(".")))
        else:
            yield path
