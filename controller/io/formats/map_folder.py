"""A radio map as a folder of four CSV files, and perhaps `equipment.csv` and `outside_interference.csv`."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.io.files.output import Field, atomic_folder, check_writable, csv_field, csv_line, write_csv
from controller.io.files.text import MAX_FILE_MB, guess_code_page, read_bytes
from controller.io.formats.equipment_file import (
    EQUIPMENT_FILE,
    is_equipment_file,
    with_equipment,
    write_equipment,
)
from controller.io.formats.interference_file import INTERFERENCE_FILE, with_interference, write_interference
from controller.io.tables.column import release_memory
from controller.io.tables.degrees import read_degrees
from controller.io.tables.header import Layout
from controller.io.tables.table import Table, read_table
from controller.model.arrays import Bools, Floats, Ints, from_db
from controller.model.inventory import MAX_CARRIERS, Carrier, Cell
from controller.model.network import Network
from controller.model.radio_map import RadioMap, pack_links, planned_cells
from controller.progress import progress, track
from controller.text import shown

MAP_FILES = ("carriers.csv", "cells.csv", "tiles.csv", "gains.csv")
MAX_SLOTS = 40_000_000  # carriers x tiles x the most cells that one tile hears
LEAST_GAIN_DB = -400.0

_CARRIERS = Layout(("carrier_id", "freq_mhz", "bandwidth_mhz", "noise_dbm"))
_CELLS = Layout(
    ("cell_id", "team_id", "tier", "x_m", "y_m", "max_power_w"),
    ("carriers", "azimuth_deg", "latitude", "longitude", "keep_full_power"),
    {
        "azimuth_deg": ("azimuth_deg", "azimuth"),
        "latitude": ("latitude", "lat"),
        "longitude": ("longitude", "lon"),
    },
    max_rows=50_000,
)
_TILES = Layout(("tile_id", "x_m", "y_m", "ues"), ("cell_id",))
_PATH_LOSS = "a gain is negative, so if you have path loss, change its sign and add the antenna gains"
_GAINS = Layout(
    ("tile_id", "cell_id", "carrier_id", "gain_db"),
    hints={"gain_db": _PATH_LOSS},
    max_rows=16_000_000,
    max_mb=512,
    way_out="keep only each tile's strongest cells, or split the area",
)


@progress("Reading the map")
def read_map(path: Path) -> RadioMap:
    if not path.is_dir():
        raise UserError(f"{path} is not a radio map, which is a folder with {', '.join(MAP_FILES)}")
    # One guess serves all files, so that an id is spelt alike in each.
    guesses = (
        guess_code_page(read_bytes(path / name, MAX_FILE_MB), path / name)
        for name in ("cells.csv", "tiles.csv", "carriers.csv")
    )
    encoding = next(filter(None, guesses), None)

    def read(name: str, layout: Layout) -> Table:
        return read_table(path / name, replace(layout, encoding=encoding))

    carrier_rows = read("carriers.csv", replace(_CARRIERS, optional=("gain_error_db",)))
    carriers = _carriers_of(carrier_rows)
    gain_error_db = float(np.nan_to_num(carrier_rows.numbers("gain_error_db", 0, 20, blank=True)).max())
    cells = read("cells.csv", replace(_CELLS, optional=(*_CELLS.optional, "watts_preset", "source_ids")))
    tiles = read("tiles.csv", _TILES)
    tile_ids = tuple(tiles.ids("tile_id", unique=True))
    tile_xy_m = _positions(tiles)
    ues = tiles.numbers("ues", 0, 1e7)
    if tile_ids[-1].lower() in ("total", "sum") and np.isclose(ues[-1], ues[:-1].sum()):
        raise tiles.error(-1, "this is a total, not a tile; remove the row")
    cell_index = {cell: i for i, cell in enumerate(cells.ids("cell_id", unique=True))}
    planned = tiles.places("cell_id", cell_index, "cells.csv", blank=True)

    gains = read("gains.csv", _GAINS)
    tile = gains.places("tile_id", {tile: i for i, tile in enumerate(tile_ids)}, "tiles.csv")
    cell = gains.places("cell_id", cell_index, "cells.csv")
    carrier = gains.places("carrier_id", {c.id: i for i, c in enumerate(carriers)}, "carriers.csv")
    gain_db = gains.numbers("gain_db", LEAST_GAIN_DB, 1000)
    gains.refuse(gain_db >= 0, "gain_db", f"is no gain: {_PATH_LOSS}")
    gains.refuse_repeats(
        (carrier * len(tiles) + tile) * len(cells) + cell, "tile_id", "cell_id", "carrier_id"
    )

    is_heard = np.zeros((len(cells), len(carriers)), dtype=bool)
    is_heard[cell, carrier] = True
    members = _cells_of(cells, carriers, is_heard)
    try:
        network = Network(carriers, members)
    except UserError as error:
        raise UserError(f"{cells.path}: {error}") from None
    network = with_equipment(network, path / EQUIPMENT_FILE, encoding)
    gains.refuse(~network.has_carrier[cell, carrier], "carrier_id", "is not among the cell's in cells.csv")
    _check_size(gains, len(carriers) * len(tiles), carrier * len(tiles) + tile)
    del gains
    release_memory()

    heard, gain = pack_links((len(carriers), len(tiles)), carrier, tile, cell, from_db(gain_db))
    radio_map = RadioMap(network, tile_ids, tile_xy_m, ues, planned, heard, gain, gain_error_db=gain_error_db)
    if "source_ids" in cells:
        radio_map = replace(radio_map, source_ids=cells.texts("source_ids"))
    if len(unplanned := np.flatnonzero(planned < 0)):
        planned = planned.copy()
        planned[unplanned] = planned_cells(radio_map.subset(unplanned))
    return with_interference(replace(radio_map, planned=planned), path / INTERFERENCE_FILE, encoding)


def _carriers_of(table: Table) -> list[Carrier]:
    """In the order of `Network.carriers`."""
    if len(table) > MAX_CARRIERS:
        raise table.error(
            MAX_CARRIERS, f"past the limit of {MAX_CARRIERS} carriers; make a map for each band"
        )
    carriers = table.records(
        Carrier,
        id=table.ids("carrier_id", unique=True),
        freq_mhz=table.numbers("freq_mhz", 100, 100_000),
        bandwidth_mhz=table.numbers("bandwidth_mhz", 0.2, 400),
        noise_dbm=table.numbers("noise_dbm", -150, -30, hint="; it is the noise over the whole bandwidth"),
    )
    return sorted(carriers, key=lambda carrier: (-carrier.freq_mhz, carrier.id))


def _cells_of(table: Table, carriers: list[Carrier], is_heard: Bools) -> list[Cell]:
    """Unless its row lists them, a cell has the carriers on which it is heard, or if on none, all."""
    known = [carrier.id for carrier in carriers]
    carrier_ids = []
    for i, (text, heard) in enumerate(zip(table.texts("carriers"), is_heard, strict=True)):
        listed = {name.strip() for name in next(csv.reader([text.replace("\n", " ")], delimiter="|"))} - {""}
        if unknown := listed.difference(known):
            raise table.error(i, f"carrier {shown(min(unknown))} is not in carriers.csv; write them like a|b")
        has = [name in listed for name in known] if listed else heard | ~heard.any()
        carrier_ids.append(tuple(name for name, yes in zip(known, has, strict=True) if yes))
    tiers = [text.lower() for text in table.texts("tier")]
    table.refuse(~np.isin(tiers, ("macro", "micro")), "tier", "is neither macro nor micro")
    x_m, y_m = _positions(table).T
    latitude, longitude = read_degrees(table, blank=True)
    return table.records(
        Cell,
        id=table.texts("cell_id"),
        team_id=table.ids("team_id"),
        tier=tiers,
        x_m=x_m,
        y_m=y_m,
        max_power_w=table.numbers("max_power_w", 1e-4, 10_000),
        carrier_ids=carrier_ids,
        azimuth_deg=table.numbers("azimuth_deg", -360, 360, blank=True) % 360,
        latitude=latitude,
        longitude=longitude,
        keep_full_power=table.texts("keep_full_power"),
        watts_preset=map(str.lower, table.texts("watts_preset")),
    )


def _positions(table: Table) -> Floats:
    return np.column_stack([table.numbers(name, -1e8, 1e8) for name in ("x_m", "y_m")])


def _check_size(gains: Table, lists: int, list_of_row: Ints) -> None:
    lengths = np.bincount(list_of_row)
    if lengths.max() * lists > MAX_SLOTS:
        raise gains.error(
            int((list_of_row == lengths.argmax()).argmax()),
            f"this tile hears {lengths.max()} cells on one carrier, and a map of this size has room for "
            f"{MAX_SLOTS // lists}; {_GAINS.way_out}",
        )


def check_map_writable(path: Path) -> None:
    """An earlier map may be replaced; a file that merely has the name of one of its parts may not."""
    check_writable(path, folder=True)
    present = [name for name in (*MAP_FILES, EQUIPMENT_FILE) if (path / name).exists()]
    if present and not set(present) >= set(MAP_FILES):
        raise UserError(
            f"cannot write {path}: it holds {present[0]} but is no radio map; name another folder"
        )


@progress("Writing the map")
def write_map(radio_map: RadioMap, path: Path, *, source_ids: Sequence[str] | None = None) -> None:
    """`source_ids` is a note for each cell on where it came from. By default it is the map's own."""
    source_ids = source_ids or radio_map.source_ids
    check_map_writable(path)
    network = radio_map.network
    planned = [network.cells[i].id if i >= 0 else None for i in radio_map.planned.tolist()]
    x_m, y_m = radio_map.tile_xy_m.round(2).T.tolist()
    ues = [int(value) if value.is_integer() else value for value in radio_map.ues.astype(float).tolist()]
    is_stale = is_equipment_file(path / EQUIPMENT_FILE)
    if (path / EQUIPMENT_FILE).exists() and not is_stale and any(cell.equipment for cell in network.cells):
        raise UserError(f"cannot write {path}: its {EQUIPMENT_FILE} is no part of the map; move it away")
    with atomic_folder(path, [INTERFERENCE_FILE, *[EQUIPMENT_FILE] * is_stale]) as folder:
        write_interference(radio_map, folder / INTERFERENCE_FILE)
        write_equipment(network, folder / EQUIPMENT_FILE)
        error = {"gain_error_db": radio_map.gain_error_db} if radio_map.gain_error_db else {}
        write_csv(
            folder / "carriers.csv",
            (*_CARRIERS.required, *error),
            [(c.id, c.freq_mhz, c.bandwidth_mhz, c.noise_dbm, *error.values()) for c in network.carriers],
        )
        header = [*_CELLS.required, *_CELLS.optional]
        rows = [_cell_row(cell) for cell in network.cells]
        if not any(cell.keep_full_power for cell in network.cells):
            header = header[:-1]
            rows = [row[:-1] for row in rows]
        if any(cell.watts_preset for cell in network.cells):
            header.append("watts_preset")
            rows = [(*row, cell.watts_preset) for row, cell in zip(rows, network.cells, strict=True)]
        if source_ids:
            header.append("source_ids")
            rows = [(*row, note) for row, note in zip(rows, source_ids, strict=True)]
        write_csv(folder / "cells.csv", header, rows)
        write_csv(
            folder / "tiles.csv",
            (*_TILES.required, *_TILES.optional),
            zip(radio_map.tile_ids, x_m, y_m, ues, planned, strict=True),
        )
        _write_gains(radio_map, folder / "gains.csv")
        too_large = (folder / "gains.csv").stat().st_size > _GAINS.max_mb * 10**6
        if too_large or np.count_nonzero(radio_map.gain) > _GAINS.max_rows:
            raise UserError(f"cannot write {path}: its gains would be too many to read back; use fewer tiles")


def _cell_row(cell: Cell) -> tuple[Field, ...]:
    quoted = ('"' + c.replace('"', '""') + '"' if "|" in c or '"' in c else c for c in cell.carrier_ids)
    required = (cell.id, cell.team_id, cell.tier, cell.x_m, cell.y_m, cell.max_power_w)
    place = cell.azimuth_deg, cell.latitude, cell.longitude
    return (*required, "|".join(quoted), *place, "yes" if cell.keep_full_power else None)


def _write_gains(radio_map: RadioMap, path: Path) -> None:
    """Each id is escaped once, not once a row."""
    network = radio_map.network
    tiles = [csv_field(tile) for tile in radio_map.tile_ids]
    cells = [csv_field(cell.id) for cell in network.cells]
    starts = range(0, len(tiles), 2000)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_line(_GAINS.required))
        for c, start in track(f"Writing {path.name}", list(product(range(len(network.carriers)), starts))):
            block = slice(start, start + starts.step)
            heard = radio_map.heard[c, block]
            gain = radio_map.gain[c, block]
            carrier = csv_field(network.carriers[c].id)
            links = (gain > from_db(LEAST_GAIN_DB)) & network.has_carrier[heard, c]
            columns = (start + links.nonzero()[0], heard[links], 10 * np.log10(gain[links]))
            file.writelines(
                f"{tiles[tile]},{cells[cell]},{carrier},{gain_db:.2f}\n"
                for tile, cell, gain_db in zip(*(column.tolist() for column in columns), strict=True)
            )
