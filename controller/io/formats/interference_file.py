"""`outside_interference.csv`: what each tile receives from cells that are not on the map."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.io.files.output import write_csv
from controller.io.tables.header import Layout
from controller.io.tables.table import read_table
from controller.model.arrays import from_db
from controller.model.radio_map import RadioMap

INTERFERENCE_FILE = "outside_interference.csv"

_LAYOUT = Layout(("tile_id", "carrier_id", "power_dbm"), max_rows=16_000_000)


def with_interference(radio_map: RadioMap, path: Path, encoding: str | None) -> RadioMap:
    """The same map, if the file is absent."""
    if not path.exists():
        return radio_map
    table = read_table(path, replace(_LAYOUT, encoding=encoding))
    tile = table.places("tile_id", {tile: i for i, tile in enumerate(radio_map.tile_ids)}, "tiles.csv")
    carrier = table.places("carrier_id", radio_map.network.carrier_index, "carriers.csv")
    table.refuse_repeats(carrier * len(radio_map.ues) + tile, "tile_id", "carrier_id")
    power_dbm = table.numbers("power_dbm", -270, 60, hint="; it is the power over the whole bandwidth")
    faint_w = np.zeros(radio_map.heard.shape[:2])
    faint_w[carrier, tile] = from_db(power_dbm - 30)
    return replace(radio_map, faint_w=faint_w)


def write_interference(radio_map: RadioMap, path: Path) -> None:
    """Nothing is written for a map without any."""
    if radio_map.faint_w is None or not radio_map.faint_w.any():
        return
    rows = (
        (radio_map.tile_ids[tile], radio_map.network.carriers[c].id, round(10 * math.log10(power_w) + 30, 2))
        for (c, tile), power_w in np.ndenumerate(radio_map.faint_w)
        if power_w
    )
    write_csv(path, _LAYOUT.required, rows)
