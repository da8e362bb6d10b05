"""From the names in reports and counters to our own. A transmitter is one carrier of one cell.

Transmitters are numbered cell * carriers + carrier, as in a flattened [cell, carrier] array.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats
from controller.model.inventory import Equipment
from controller.model.network import Network

UNKNOWN = -1
# PCIs repeat, so a match further away than this is taken for a cell that the map lacks.
_MAX_NEIGHBOUR_M = 15_000.0
_M_PER_DEGREE = 111_200.0
_ENB_AND_CELL = re.compile(r"([0-9]{1,7})[-_:]([0-9]{1,3})")
_WHOLE = re.compile(r"(\d{1,11}|\d{1,3}(?:[,.\s]\d{3}){1,3})(?:[.,]0)?")


class UnknownNeighbour(NamedTuple):
    """A neighbour that the map cannot name."""

    carrier: int  # UNKNOWN if it is on none of the map's
    name: str


Neighbour = int | UnknownNeighbour


def transmitters(network: Network) -> Iterator[tuple[int, Equipment]]:
    for i, cell in enumerate(network.cells):
        for each in cell.equipment:
            yield i * len(network.carriers) + network.carrier_index[each.carrier_id], each


def eci_of(equipment: Equipment) -> int | None:
    return equipment.eci if equipment.eci is not None else _eci(equipment.equipment_id or "")


def whole(text: str) -> int | None:
    """From `1300`, or from `1300.0` or `1,300` as a spreadsheet may have it."""
    return int(re.sub(r"\D", "", match[1])) if (match := _WHOLE.fullmatch(text)) else None


def _eci(text: str) -> int | None:
    match = _ENB_AND_CELL.fullmatch(text)
    return int(match[1]) * 256 + int(match[2]) if match and int(match[2]) < 256 else None


def _listed_names(network: Network, source_ids: Sequence[str]) -> dict[str, int]:
    """The transmitters that the site list gives a name of their own, in older maps by their notes."""
    found = defaultdict(set)
    for at, each in transmitters(network):
        if each.name and whole(each.name) is None:
            found[each.name.casefold()].add(at)
    for i, (cell, note) in enumerate(zip(network.cells, source_ids, strict=False)):
        for source in note.split("|"):
            name, on, carrier = source.rpartition(" on ")
            if not on or len(cell.carrier_ids) == 1:
                name = name or source
                carrier = cell.carrier_ids[0] if len(cell.carrier_ids) == 1 else ""
            is_name = name and whole(name) is None
            if is_name and carrier in cell.carrier_ids:
                found[name.casefold()].add(i * len(network.carriers) + network.carrier_index[carrier])
    return {name: min(own) for name, own in found.items() if len(own) == 1}


class Names:
    def __init__(self, network: Network, source_ids: Sequence[str] = ()) -> None:
        self.network = network
        self._carriers = len(network.carriers)
        self._by_id: dict[str, int] = {}
        self._by_eci: dict[int | None, int] = {}
        self._by_pci: dict[tuple[int | None, int | None], list[int]] = defaultdict(list)
        self._carrier_of: dict[int | None, int] = {}
        self.enb = np.full(network.has_carrier.size, UNKNOWN)  # [transmitter]
        self._by_name = _listed_names(network, source_ids)
        self._earfcn: dict[int, str] = {}  # by transmitter
        for at, each in transmitters(network):
            if each.equipment_id:
                self._by_id[each.equipment_id] = at
            if (eci := eci_of(each)) is not None:
                self._by_eci[eci] = at
                self.enb[at] = eci // 256
            if each.earfcn is not None:
                self._carrier_of[each.earfcn] = at % self._carriers
                self._earfcn[at] = str(each.earfcn)
                if each.pci is not None:
                    self._by_pci[each.earfcn, each.pci].append(at)

    def by_id(self, text: str, enb: str = "") -> int:
        """From an equipment id, an ECI, `ENB-CELL`, or with `enb` a local cell number."""
        number = whole(text)
        node = whole(enb)
        if number is not None and node is not None and number < 256:
            text = f"{node}-{number}"
            number = None
        return self._by_id.get(text, self._by_eci.get(_eci(text) if number is None else number, UNKNOWN))

    def by_name(self, text: str) -> int:
        return self._by_name.get(text.casefold(), UNKNOWN)

    def by_cell(self, cell_id: str, carrier_id: str, earfcn: str) -> int:
        """From our own ids. The carrier may be given by its EARFCN, or left out if the cell has only one."""
        if (cell := self.network.cell_index.get(cell_id)) is None:
            return UNKNOWN
        has = np.flatnonzero(self.network.has_carrier[cell]).tolist()
        carrier = self.network.carrier_index.get(carrier_id, self._carrier_of.get(whole(earfcn)))
        if len(has) == 1 and not carrier_id and not earfcn:
            carrier = has[0]
        return UNKNOWN if carrier is None or carrier not in has else cell * self._carriers + carrier

    def by_pci(self, earfcn: str, pci: str, xy_m: Floats | None) -> int:
        """The match nearest to `xy_m`; with no position, the only match."""
        matches = self._by_pci.get((whole(earfcn), whole(pci)), [])
        if xy_m is None or not matches:
            return matches[0] if len(matches) == 1 else UNKNOWN
        distance_m = np.hypot(*(self.network.xy_m[np.array(matches) // self._carriers] - xy_m).T)
        return matches[distance_m.argmin()] if distance_m.min() <= _MAX_NEIGHBOUR_M else UNKNOWN

    def neighbour(self, serving: int, serving_earfcn: str, earfcn: str, pci: str) -> Neighbour:
        """The nearest with this PCI. Without an EARFCN, it is on the serving carrier."""
        if whole(earfcn) is None:
            earfcn = self._earfcn.get(serving, serving_earfcn)
        at = self.by_pci(earfcn, pci, self.network.xy_m[serving // self._carriers])
        return (
            self.unknown_neighbour(serving, serving_earfcn, earfcn, f"{earfcn}/{pci}")
            if at == UNKNOWN
            else at
        )

    def unknown_neighbour(
        self, serving: int, serving_earfcn: str, earfcn: str, name: str
    ) -> UnknownNeighbour:
        is_on_serving = whole(earfcn) in (None, whole(serving_earfcn))
        carrier = serving % self._carriers if is_on_serving else UNKNOWN
        return UnknownNeighbour(self._carrier_of.get(whole(earfcn), carrier), name)

    def project(self, latitude: Floats, longitude: Floats) -> Floats:
        """[point, 2] metres, from a cell in the middle of the map; NaN if no cell has a latitude."""
        placed = [(c.latitude, c.longitude, c.x_m, c.y_m) for c in self.network.cells]
        known = np.array([row for row in placed if None not in row] or [(math.nan,) * 4])
        lat, lon, x_m, y_m = known[np.abs(known[:, 2:] - known[:, 2:].mean(axis=0)).sum(axis=1).argmin()]
        east = ((longitude - lon + 180) % 360 - 180) * math.cos(math.radians(lat))
        return np.column_stack([x_m + _M_PER_DEGREE * east, y_m + _M_PER_DEGREE * (latitude - lat)])
