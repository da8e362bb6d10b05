"""From a map and files of reports and counters to a measured map on disk."""

from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from controller.errors import UserError
from controller.io.files.output import write_csv
from controller.io.formats.map_folder import check_map_writable, read_map, write_map
from controller.io.formats.plan_file import read_plan
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.measured import read_measured
from controller.io.measurements.measured_map import map_of
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.model.arrays import Floats
from controller.model.radio_map import RadioMap
from controller.warning import NamedWarning

PROFILE_FILE = "profile.csv"


@dataclass(frozen=True, eq=False)
class ImportedReports:
    radio_map: RadioMap
    profile: Floats | None  # [hour] traffic over the busiest hour's
    demand_mbps: float | None
    keep_full_power: list[str]  # the cells of which the files say too little
    import_log: ImportLog

    @property
    def warnings(self) -> list[NamedWarning]:
        return self.import_log.warnings


def import_reports(
    files: list[Path],
    map_path: Path,
    out: Path,
    config: MeasurementsConfig,
    zone: tzinfo,
    on_air: Path | None = None,
    total_ues: float | None = None,
) -> ImportedReports:
    """`on_air` is the plan during the reports, if not full power."""
    modelled = read_map(map_path)
    if total_ues != total_ues:
        raise UserError("--ues is not a number")
    if out.exists() and out.samefile(map_path):
        raise UserError(f"--out would replace the tiles and gains of {map_path}; name another folder")
    check_map_writable(out)
    levels = read_plan(modelled.network, on_air) if on_air else None
    measured = read_measured(files, modelled, config, zone, levels)
    made = map_of(measured, modelled, config.least_reports, zone, levels, total_ues)
    write_map(made.radio_map, out)
    if made.profile is not None:
        write_csv(out / PROFILE_FILE, ("hour", "load"), enumerate(made.profile.round(4).tolist()))
    return ImportedReports(
        made.radio_map,
        made.profile,
        measured.counters.demand_mbps() if measured.counters else None,
        [cell.id for cell in made.radio_map.network.cells if cell.keep_full_power],
        measured.import_log,
    )
