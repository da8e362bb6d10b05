"""From a site list to a radio map, step by step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.errors import UserError
from controller.io.sites.carriers import make_carriers
from controller.io.sites.cell_names import CellNames
from controller.io.sites.cells import Draft, draft_cells
from controller.io.sites.columns import POSITION, read_columns
from controller.io.sites.geography import Box, Projection
from controller.io.sites.ground import UES_PER_CELL, lay_ground, read_density
from controller.io.sites.grouping import group_sites
from controller.io.sites.hotspots import add_micros
from controller.io.sites.notes import Notes
from controller.io.sites.radios import with_radios
from controller.io.sites.repeats import without_repeats
from controller.io.sites.row_filter import sift
from controller.io.sites.rows import Row, read_rows
from controller.io.sites.selection import select
from controller.io.sites.teams import form_teams
from controller.io.sites.transmitters import Antenna
from controller.io.sites.units import fields_of
from controller.io.tables.table import Table
from controller.model.inventory import Carrier
from controller.model.network import Network
from controller.model.radio_map import RadioMap, planned_cells
from controller.progress import progress
from controller.propagation.deployment import USUAL
from controller.propagation.link_gains import Antennas, compute_gains
from controller.warning import NamedWarning

MAX_CELLS = 5000
_MAX_MAP_RADIUS_KM = 60
_MAX_NETWORK_RADIUS_KM = 2000


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, str] = field(default_factory=dict)  # a field, and its heading in the file
    only: Mapping[str, str] = field(default_factory=dict)  # a heading, and the value that rows must have
    box: Box | None = None
    carriers_mhz: Sequence[float] = ()
    tile_m: float | None = None
    ues: int | None = None
    density: Path | None = None
    micros: int = 0
    seed: int = 1
    encoding: str | None = None
    exact_azimuths: bool = False


@dataclass(frozen=True, eq=False)
class ImportedNetwork:
    network: Network
    has_positions: bool  # if not, each site's x and y are made up, and say nothing of its neighbours
    sites: int
    assumptions: Notes
    warnings: list[NamedWarning]


@dataclass(frozen=True, eq=False)
class ImportedSites:
    radio_map: RadioMap
    source_ids: list[str]  # [cell] the rows that it was made from
    antennas: Antennas
    tile_m: float
    sites: int
    assumptions: Notes
    warnings: list[NamedWarning]


class _Listed(NamedTuple):
    """What the list itself gives."""

    carriers: list[Carrier]
    drafts: list[Draft]
    sites: int
    names: CellNames
    projection: Projection | None

    def network(self, notes: Notes) -> Network:
        carrier_ids = tuple(carrier.id for carrier in self.carriers)
        return Network(self.carriers, form_teams(self.drafts, carrier_ids, self.projection, notes))


@progress("Reading the site list")
def import_network(path: Path, options: Options) -> ImportedNetwork:
    """The cells alone, with no tiles or gains. The list needs no positions, and may span a country."""
    notes = Notes()
    table = read_columns(
        path, options.columns, list(options.only), options.encoding, notes, needs_positions=False
    )
    if not all(any(table.texts(field)) for field in POSITION):
        table = replace(
            table, columns={name: own for name, own in table.columns.items() if name not in POSITION}
        )
        notes.append("The list has no positions, so nothing is known of which sites are neighbours")
    listed = _listed(table, options, _MAX_NETWORK_RADIUS_KM, notes)
    has_sectors = "sector_id" in table or fields_of(table, "azimuth")
    if not (listed.projection or has_sectors):
        sentence = (
            "The list gives no position, sector or azimuth, so which cells share a sector is a guess; "
            "give --column sector_id=HEADING"
        )
        notes.warnings.append(NamedWarning("sectors_guessed", sentence))
    return ImportedNetwork(
        listed.network(notes), bool(listed.projection), listed.sites, notes, notes.warnings
    )


@progress("Importing the sites")
def import_sites(path: Path, options: Options) -> ImportedSites:
    notes = Notes()
    rng = np.random.default_rng(options.seed)
    table = read_columns(path, options.columns, list(options.only), options.encoding, notes)
    listed = _listed(table, options, _MAX_MAP_RADIUS_KM, notes)
    carriers, drafts, sites, names, projection = listed
    assert projection
    if (cells := len(drafts) + options.micros) > MAX_CELLS:
        raise UserError(f"{path}: {cells:,} cells are past the limit of {MAX_CELLS:,}; crop with --bbox")

    crowds = (
        read_density(options.density, options.encoding, projection, options.box, drafts, notes)
        if options.density
        else None
    )
    inside = (options.box, projection) if options.box else None
    ground = lay_ground(drafts, crowds, options.tile_m, len(carriers), inside, notes)
    if options.micros:
        drafts, ground = add_micros(drafts, ground, options.micros, None if crowds else rng, names, notes)
    ues = ground.ues * (options.ues / ground.ues.sum() if options.ues else 1.0)
    if not crowds:
        ues = rng.multinomial(max(round(ues.sum()), 1), ues / ues.sum()).astype(np.float64)
        shares = " and ".join(f"{count} for each {tier}" for tier, count in UES_PER_CELL.items())
        notes.append(
            f"UEs: {'shared as ' if options.ues else ''}{shares} (--ues), densest at its site (--density)"
        )

    network = listed._replace(drafts=drafts).network(notes)
    antennas = _antennas(drafts, carriers)
    heard, gain = compute_gains(network, ground.xy_m, seed=options.seed, antennas=antennas)
    _note_propagation(network, antennas, options.seed, notes)
    tile_ids = tuple(map(str, range(len(ues))))
    radio_map = RadioMap(network, tile_ids, ground.xy_m, ues.round(4), np.full(len(ues), -1), heard, gain)
    radio_map = replace(radio_map, planned=planned_cells(radio_map))
    idle = len(network.teams) - len(set(radio_map.tile_teams().tolist()) - {-1})
    notes.about(idle, "team", "with no tile to serve: for finer tiles, crop with --bbox")
    source_ids = [draft.source_ids for draft in drafts]
    return ImportedSites(radio_map, source_ids, antennas, ground.tile_m, sites, notes, notes.warnings)


def _listed(table: Table, options: Options, max_radius_km: float, notes: Notes) -> _Listed:
    def read(table: Table, notes: Notes) -> tuple[list[Row], Projection | None, list[int]]:
        """Also gives the numbers of all rows that the map stands for, their repeats included."""
        rows, projection = read_rows(table, max_radius_km, notes)
        return without_repeats(rows, table.path, notes), projection, [row.number for row in rows]

    rows, projection, accepted = sift(select(table, options.only, options.box, notes), read, notes)
    rows, carriers = make_carriers(rows, options.carriers_mhz, table.path, notes)
    sites = group_sites(rows, options.exact_azimuths, table.path, notes)
    names = CellNames(table, rows)
    sites = with_radios(sites, table.only(~np.isin(table.rows, accepted)), projection, names, notes)
    return _Listed(carriers, draft_cells(sites, carriers, names, notes), len(sites), names, projection)


def _antennas(drafts: list[Draft], carriers: list[Carrier]) -> Antennas:
    values = [[draft.antennas.get(carrier.id, Antenna()) for draft in drafts] for carrier in carriers]
    return Antennas(*np.moveaxis(np.array(values, dtype=float), 2, 0))


def _note_propagation(network: Network, antennas: Antennas, seed: int, notes: Notes) -> None:
    unstated = np.isnan(antennas.tilt_deg[network.has_carrier.T])
    tilt = f"{USUAL.propagation.tilt_deg:g} degrees of tilt"
    tilt = tilt if unstated.all() else f"the list's tilts{f' or else {tilt}' * bool(unstated.any())}"
    notes.append(
        f"Gains: ITU-R M.2135 on flat ground, {tilt}, "
        f"{USUAL.propagation.loss_db:g} dB of wall loss, a noise figure of {USUAL.noise_figure_db:g} dB, "
        f"shadowing from seed {seed}"
    )
    below = sum(carrier.freq_mhz < 2000 for carrier in network.carriers)
    notes.about(below, "carrier", "below 2 GHz: the models are extrapolated")
