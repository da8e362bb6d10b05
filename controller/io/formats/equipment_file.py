"""`equipment.csv`: what the operator calls each carrier of each cell, and its own power and bandwidth."""

import logging
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.io.files.output import Field, write_csv
from controller.io.files.text import MAX_FILE_MB, read_bytes
from controller.io.tables.header import Layout, find_header
from controller.io.tables.sheets import sheets_of
from controller.io.tables.table import read_table
from controller.model.inventory import MAX_PORTS, Equipment
from controller.model.network import Network

log = logging.getLogger(__name__)

EQUIPMENT_FILE = "equipment.csv"

_USUAL = ("equipment_id", "eci", "earfcn", "pci", "max_power_w", "bandwidth_mhz")
_MARKS = ("radio_shared", "stay_awake", "guessed", "power_assumed")
_LISTED = ("name", "site_id", "site_name", "enb_id", "local_cell_id", "vendor", "layer")
_RARE = (
    "radio_id",
    *_MARKS,
    *_LISTED,
    "configured_power_w",
    "rs_power_dbm",
    "ports",
)  # written only where some row has them
_LAYOUT = Layout(("cell_id", "carrier_id"), (*_USUAL, *_RARE))


def is_equipment_file(path: Path) -> bool:
    """A plan or a stock list may have been saved in a map's folder under the same name."""
    if not path.is_file():
        return False
    if not (data := read_bytes(path, MAX_FILE_MB)).strip():
        return True  # ours, and broken: without its limits a plan could ask for too much
    layout = Layout((), ("carrier_id", *_USUAL, "level", "administrativeState"))
    found = find_header(sheets_of(data, path, "cp1252"), layout, path).places.keys()
    is_ours = "carrier_id" in found or len(found) > 2
    return is_ours and not found & {"level", "administrativeState"}


def with_equipment(network: Network, path: Path, encoding: str | None) -> Network:
    """The same network, if the file is absent."""
    if not is_equipment_file(path):
        if path.exists():
            log.warning("%s is not the equipment table of a radio map, so it is not read", path)
        return network
    table = read_table(path, replace(_LAYOUT, encoding=encoding))
    cell = table.places("cell_id", network.cell_index, "cells.csv")
    carrier = table.places("carrier_id", network.carrier_index, "carriers.csv")
    table.refuse(~network.has_carrier[cell, carrier], "carrier_id", "is not one of this cell's carriers")
    table.refuse_repeats(cell * len(network.carriers) + carrier, "cell_id", "carrier_id")
    records = table.records(
        Equipment,
        carrier_id=[network.carriers[c].id for c in carrier],
        equipment_id=table.ids("equipment_id", blank=True),
        eci=table.numbers("eci", 0, 2**28 - 1, blank=True),
        earfcn=table.numbers("earfcn", 0, 262_143, blank=True),
        pci=table.numbers("pci", 0, 503, blank=True),
        max_power_w=table.numbers("max_power_w", 1e-4, 10_000, blank=True),
        bandwidth_mhz=table.numbers("bandwidth_mhz", 0.2, 400, blank=True),
        radio_id=table.ids("radio_id", blank=True),
        site_id=table.ids("site_id", blank=True),
        enb_id=table.numbers("enb_id", 0, 2**20 - 1, blank=True),
        local_cell_id=table.numbers("local_cell_id", 0, 255, blank=True),
        configured_power_w=table.numbers("configured_power_w", 1e-4, 10_000, blank=True),
        rs_power_dbm=table.numbers("rs_power_dbm", -60, 50, blank=True),
        ports=table.numbers("ports", 1, MAX_PORTS, blank=True),
        **{name: table.texts(name) for name in (*_MARKS, "name", "site_name")},
        **{name: map(str.lower, table.texts(name)) for name in ("vendor", "layer")},
    )
    own = defaultdict(list)
    for i in np.argsort(carrier, kind="stable"):
        own[cell[i]].append(records[i])
    cells = (each.model_copy(update={"equipment": tuple(own[i])}) for i, each in enumerate(network.cells))
    return Network(network.carriers, cells)


def write_equipment(network: Network, path: Path) -> None:
    """Nothing is written for a network without any."""
    owned = [(cell.id, each) for cell in network.cells for each in cell.equipment]
    rare = [name for name in _RARE if any(_field(each, name) is not None for _, each in owned)]
    header = (*_LAYOUT.required, *_USUAL, *rare)
    rows = [(cell_id, *(_field(each, name) for name in header[1:])) for cell_id, each in owned]
    if rows:
        write_csv(path, header, rows)


def _field(equipment: Equipment, name: str) -> Field:
    value: Field = getattr(equipment, name)
    if name in _MARKS:
        return "yes" if value else None
    return value
