"""From a site list to a radio map on disk, with a picture to check it by."""

from dataclasses import dataclass, replace
from pathlib import Path

from controller.errors import UserError
from controller.io.files.output import atomic_file
from controller.io.formats.equipment_file import EQUIPMENT_FILE
from controller.io.formats.map_folder import MAP_FILES, check_map_writable, write_map
from controller.io.sites.importer import MAX_CELLS, ImportedSites, Options, import_sites
from controller.io.sites.picture import draw_import
from controller.model.figures import score
from controller.model.inventory import MODELLED_ERROR_DB, PLANNED
from controller.progress import progress
from controller.text import shown


@dataclass(frozen=True, eq=False)
class SiteMap:
    imported: ImportedSites  # with its assumptions and warnings
    picture: Path
    unserved_ratio: float  # at full power


def write_site_map(path: Path, options: Options, out: Path) -> SiteMap:
    _check_ranges(options)
    check_map_writable(out)
    parts = [out / name for name in (*MAP_FILES, EQUIPMENT_FILE) if (out / name).exists()]
    for source in filter(None, (path, options.density)):
        if source.exists() and any(map(source.samefile, parts)):
            raise UserError(f"cannot write {out}: that would replace {source}; name another folder")
    imported = import_sites(path, options)
    radio_map = replace(imported.radio_map, gain_error_db=MODELLED_ERROR_DB)
    unserved_ratio = score(radio_map, radio_map.network.uniform(), PLANNED).unserved_ratio
    write_map(radio_map, out, source_ids=imported.source_ids)
    with progress("Drawing the map"), atomic_file(picture := out / "import-sites.png") as draft:
        draw_import(draft, imported, shown(path.name))
    return SiteMap(imported, picture, unserved_ratio)


def _check_ranges(options: Options) -> None:
    for flag, value, least, most in (
        *(("--carrier", freq_mhz, 400, 6000) for freq_mhz in options.carriers_mhz),
        ("--tile-m", options.tile_m, 10, 1000),
        ("--ues", options.ues, 1, 10**7),
        ("--micros", options.micros, 0, MAX_CELLS),
        ("--seed", options.seed, 0, 2**63),
    ):
        if value is not None and not least <= value <= most:
            raise UserError(f"{flag} {value} is not between {least:,} and {most:,}")
