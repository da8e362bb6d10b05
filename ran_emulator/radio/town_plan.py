"""A town of multi-band macros, as its operator's records have it. `field.town` is the truth behind it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import Proj

from controller.io.files.output import write_csv
from controller.model.bands import band_name
from controller.model.inventory import Carrier, Cell, Equipment
from controller.model.network import Network
from controller.model.radio_map import RadioMap, planned_cells
from controller.propagation.deployment import USUAL
from controller.propagation.link_gains import Antennas, compute_gains
from ran_emulator.radio.layout import Sectors
from ran_emulator.radio.scenario import Town, noise_dbm


class _Layer(NamedTuple):
    freq_mhz: float
    earfcn: int
    bandwidth_mhz: float
    powers_w: tuple[float, ...]  # a site has one of these
    tilt_deg: float
    site_share: float  # of the sites, those that have it


_LAYERS = (
    _Layer(806.0, 6300, 10.0, (40.0,), 8.0, 1.0),
    _Layer(1815.0, 1300, 20.0, (80.0, 80.0, 60.0), 6.0, 1.0),
    _Layer(2140.0, 300, 15.0, (60.0, 40.0), 5.0, 0.6),
    _Layer(2655.0, 3100, 20.0, (80.0, 60.0), 4.0, 0.4),
)
_PROJECTION = "+proj=aeqd +lat_0=47 +lon_0=5 +ellps=WGS84"
_FIRST_ENB = 5000
_PCIS = 504
_OFF_GRID = 0.12  # how far a site may stand from its place, east or north, over the distance between sites
_TILES_BETWEEN_SITES = 12
_PATCH_TILES = 11  # along a side
_UES_PER_SECTOR = 300.0


class _Row(NamedTuple):
    """One cell of the site list, under its headings."""

    site_id: str
    sector_id: str
    cell_name: str
    enb_id: int
    local_cell_id: int
    latitude: float
    longitude: float
    azimuth_deg: float
    height_m: float
    tilt_deg: float
    earfcn: int
    bandwidth_mhz: float
    power_w: float
    pci: int


@dataclass(frozen=True, eq=False)
class TownPlan:
    sectors: Sectors  # where they stand, which is off the grid
    rows: list[dict[_Layer, _Row]]  # [sector]

    @classmethod
    def of(cls, town: Town, seed: int) -> "TownPlan":
        rng = np.random.default_rng([seed, 7])
        grid = Sectors.hexagonal(town.rings, town.site_distance_m)
        count = len(grid.azimuth_deg)
        off_m = rng.uniform(-_OFF_GRID, _OFF_GRID, (count // 3, 2)).repeat(3, axis=0) * town.site_distance_m
        xy_m = (grid.site_xy_m + off_m).round(1)
        azimuth_deg = grid.azimuth_deg + 5.0 * rng.integers(-2, 3, count)
        longitude, latitude = Proj(_PROJECTION)(xy_m[:, 0], xy_m[:, 1], inverse=True)
        rows = []
        for i in range(count):
            site, sector = divmod(i, 3)
            if not sector:
                height_m = float(rng.integers(22, 36))
                powers_w = {
                    layer: float(rng.choice(layer.powers_w))
                    for layer in _LAYERS
                    if rng.random() < layer.site_share
                }
            site_id = f"TOWN{site + 1:03}"
            rows.append(
                {
                    layer: _Row(
                        site_id=site_id,
                        sector_id=str(sector + 1),
                        cell_name=f"{site_id}_{band_name(layer.freq_mhz)}_{sector + 1}",
                        enb_id=_FIRST_ENB + site + 1,
                        local_cell_id=10 * _LAYERS.index(layer) + sector + 1,
                        latitude=round(float(latitude[i]), 6),
                        longitude=round(float(longitude[i]), 6),
                        azimuth_deg=float(azimuth_deg[i]),
                        height_m=height_m,
                        tilt_deg=layer.tilt_deg + int(rng.integers(-1, 3)),
                        earfcn=layer.earfcn,
                        bandwidth_mhz=layer.bandwidth_mhz,
                        power_w=power_w,
                        pci=i % _PCIS,
                    )
                    for layer, power_w in powers_w.items()
                }
            )
        return cls(replace(grid, site_xy_m=xy_m, azimuth_deg=azimuth_deg), rows)

    def write_site_list(self, path: Path) -> None:
        write_csv(path, _Row._fields, (row for own in self.rows for row in own.values()))

    def network(self) -> Network:
        """With the ids that an import of the site list gives."""
        carriers = [_carrier(layer) for layer in _LAYERS if any(layer in own for own in self.rows)]
        cells = []
        for (x_m, y_m), own in zip(self.sectors.site_xy_m.tolist(), self.rows, strict=True):
            first = own[_LAYERS[0]]
            name = f"{first.site_id}-{first.sector_id}"
            cell = Cell(
                id=name,
                team_id=name,
                tier="macro",
                x_m=x_m,
                y_m=y_m,
                max_power_w=max(row.power_w for row in own.values()),
                carrier_ids=tuple(map(_carrier_id, own)),
                azimuth_deg=first.azimuth_deg,
                latitude=first.latitude,
                longitude=first.longitude,
                equipment=tuple(_equipment(layer, row) for layer, row in own.items()),
                watts_preset="measured",
            )
            cells.append(cell)
        return Network(carriers, cells)

    def antennas(self, network: Network) -> Antennas:
        antennas = Antennas(*np.full((4, *network.has_carrier.T.shape), np.nan))
        for i, own in enumerate(self.rows):
            for layer, row in own.items():
                at = network.carrier_index[_carrier_id(layer)], i
                antennas.height_m[at], antennas.tilt_deg[at] = row.height_m, row.tilt_deg
        return antennas


def town_map(town: Town, seed: int) -> RadioMap:
    """Its UEs lie evenly, since an operator does not know where they are."""
    plan = TownPlan.of(town, seed)
    network = plan.network()
    tile_m = town.site_distance_m / _TILES_BETWEEN_SITES
    xy_m = Sectors.hexagonal(town.rings, town.site_distance_m).tiles(tile_m).round(2)
    heard, gain = compute_gains(
        network, xy_m, seed=seed, antennas=plan.antennas(network), patch_m=_PATCH_TILES * tile_m
    )
    ues = np.full(len(xy_m), round(_UES_PER_SECTOR * len(network.cells) / len(xy_m), 2))
    unplanned = RadioMap(
        network, tuple(map(str, range(len(ues)))), xy_m, ues, np.full(len(ues), -1), heard, gain
    )
    return replace(unplanned, planned=planned_cells(unplanned))


def _carrier_id(layer: _Layer) -> str:
    return f"{layer.freq_mhz:g}MHz"


def _carrier(layer: _Layer) -> Carrier:
    return Carrier(
        id=_carrier_id(layer),
        freq_mhz=layer.freq_mhz,
        bandwidth_mhz=layer.bandwidth_mhz,
        noise_dbm=noise_dbm(layer.bandwidth_mhz, USUAL.noise_figure_db),
    )


def _equipment(layer: _Layer, row: _Row) -> Equipment:
    return Equipment(
        carrier_id=_carrier_id(layer),
        equipment_id=f"{row.enb_id}-{row.local_cell_id}",
        eci=256 * row.enb_id + row.local_cell_id,
        earfcn=row.earfcn,
        pci=row.pci,
        max_power_w=row.power_w,
        name=row.cell_name,
        site_id=row.site_id,
        sector_id=row.sector_id,
        enb_id=row.enb_id,
        local_cell_id=row.local_cell_id,
        configured_power_w=row.power_w,
    )
