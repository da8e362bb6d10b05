"""A plan as levels, in the units that equipment takes, or as GeoJSON."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from controller.errors import UserError
from controller.io.files.output import Field, check_writable, write_csv, write_text
from controller.io.formats.equipment_file import EQUIPMENT_FILE, is_equipment_file
from controller.io.formats.power_settings import CHANGE, SETTINGS, change_db, power_settings
from controller.io.tables.header import Layout
from controller.io.tables.table import read_table
from controller.model.arrays import Bools, Floats
from controller.model.guesses import known_carriers
from controller.model.inventory import Carrier, Cell
from controller.model.network import Network

PlanFormat = Literal["levels", "equipment", "geojson"]
Speeds = Mapping[str, tuple[float | None, float | None]]  # by team: in Mb/s now, and under the plan

_SPEEDS = ("team_id", "team_mbps_now", "team_mbps_planned")
_LEVELS = ("cell_id", "carrier_id", "level", "power_w")
_EQUIPMENT = (*_LEVELS[:2], *SETTINGS, "equipment_id")


def check_plan_writable(network: Network, path: Path, format: PlanFormat | None = None) -> PlanFormat:
    """Refuse before the game what `write_plan` would refuse after it. Returns the format in force."""
    check_writable(path)
    if path.name == EQUIPMENT_FILE and is_equipment_file(path):
        raise UserError(f"cannot write {path}: it is part of a radio map; name another file")
    format = format or ("geojson" if path.suffix.lower() == ".geojson" else "levels")
    if format == "geojson" and not any(map(_point, network.cells)):
        raise UserError(f"cannot write {path}: GeoJSON needs latitude and longitude in the map's cells.csv")
    return format


def write_plan(
    network: Network,
    levels: Floats,
    path: Path,
    format: PlanFormat | None = None,
    speeds: Speeds | None = None,
) -> None:
    format = check_plan_writable(network, path, format)
    entries = _entries(
        network, levels, known_carriers(network) if format == "equipment" else network.has_carrier
    )
    if format == "geojson":
        document = {"type": "FeatureCollection", "features": [*map(_feature, entries)]}
        write_text(path, json.dumps(document, allow_nan=False) + "\n")
        return
    header: tuple[str, ...] = _EQUIPMENT if format == "equipment" else _LEVELS
    header += _SPEEDS * (speeds is not None) + (CHANGE,) * (format == "equipment")

    def row_of(entry: _Entry) -> tuple[Field, ...]:
        of_team = () if speeds is None else _speed_row(entry, speeds)
        if format == "equipment":
            return *_equipment_row(network, entry), *of_team, change_db(entry.level)
        return *_level_row(entry), *of_team

    write_csv(path, header, map(row_of, entries))


class _Entry(NamedTuple):
    """One carrier of one cell."""

    cell: Cell
    carrier: Carrier
    level: float
    full_w: float
    at: tuple[int, int]


def _entries(network: Network, levels: Floats, wanted: Bools) -> Iterator[_Entry]:
    for i, c in np.argwhere(wanted).tolist():
        full_w = float(network.max_power_w[i, c])
        yield _Entry(network.cells[i], network.carriers[c], float(levels[i, c]), full_w, (i, c))


def _level_row(entry: _Entry) -> tuple[Field, ...]:
    return entry.cell.id, entry.carrier.id, entry.level, round(entry.level * entry.full_w, 9)


def _speed_row(entry: _Entry, speeds: Speeds) -> tuple[Field, ...]:
    team = entry.cell.team_id
    return team, *(None if mbps is None else round(mbps, 2) for mbps in speeds.get(team, (None, None)))


def _equipment_row(network: Network, entry: _Entry) -> tuple[Field, ...]:
    cell, carrier, level, _, at = entry
    own_id = next((each.equipment_id for each in cell.equipment if each.carrier_id == carrier.id), None)
    return cell.id, carrier.id, *power_settings(network, *at, level), own_id


def _point(cell: Cell) -> dict[str, object] | None:
    if cell.latitude is None or cell.longitude is None:
        return None
    return {"type": "Point", "coordinates": [cell.longitude, cell.latitude]}


def _feature(entry: _Entry) -> dict[str, object]:
    cell = entry.cell
    carrier = entry.carrier
    properties = {
        **dict(zip(_LEVELS, _level_row(entry), strict=True)),
        "team_id": cell.team_id,
        "tier": cell.tier,
        "azimuth_deg": cell.azimuth_deg,
        "freq_mhz": carrier.freq_mhz,
    }
    return {"type": "Feature", "geometry": _point(cell), "properties": properties}


def read_plan(network: Network, path: Path) -> Floats:
    """Levels [cell, carrier] from a plan in the `levels` format, which must be complete."""
    table = read_table(path, Layout(_LEVELS[:3]))
    cell = table.places("cell_id", network.cell_index, "the network")
    carrier = table.places("carrier_id", network.carrier_index, "the network")
    table.refuse(~network.has_carrier[cell, carrier], "carrier_id", "is not one of this cell's carriers")
    table.refuse_repeats(cell * len(network.carriers) + carrier, "cell_id", "carrier_id")
    levels = np.where(network.has_carrier, np.nan, 0.0)
    levels[cell, carrier] = table.numbers("level", 0, 1, hint="; it is a share of the cell's maximum power")
    if np.isnan(levels).any():
        i, c = np.argwhere(np.isnan(levels))[0]
        raise UserError(f"{path} has no row for cell {network.cells[i].id!r} on {network.carriers[c].id!r}")
    return levels
