"""From a site list to a radio map, step by step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.files.table import Table
from controller.files.text import shown
from controller.model.network import Network
from controller.model.radio_map import RadioMap, planned_cells
from ran_emulator.radio.gains import compute_gains
from ran_emulator.radio.scenario import Scenario
from ran_emulator.sites.carriers import make_carriers
from ran_emulator.sites.cells import draft_cells
from ran_emulator.sites.columns import HEADINGS, read_columns
from ran_emulator.sites.geography import Box
from ran_emulator.sites.ground import UES_PER_CELL, lay_ground, read_density
from ran_emulator.sites.grouping import group_sites
from ran_emulator.sites.hotspots import add_micros
from ran_emulator.sites.notes import Notes
from ran_emulator.sites.repeats import without_repeats
from ran_emulator.sites.rows import read_rows, select
from ran_emulator.sites.teams import form_teams

MAX_CELLS = 5000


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


@dataclass(frozen=True, eq=False)
class Imported:
    radio_map: RadioMap
    source_ids: list[str]  # [cell] the rows that it was made from
    sites: int
    assumptions: list[str]


def import_sites(path: Path, options: Options) -> Imported:
    notes, rng = Notes(), np.random.default_rng(options.seed)
    table = read_columns(path, options.columns, list(options.only))
    _note_columns(table, notes)
    rows, projection = read_rows(select(table, options.only, options.box, notes), notes)
    rows, carriers = make_carriers(without_repeats(rows, path, notes), options.carriers_mhz, path, notes)
    sites = group_sites(rows, path, notes)
    drafts = draft_cells(sites, carriers, notes)
    if (cells := len(drafts) + options.micros) > MAX_CELLS:
        raise UserError(f"{path}: {cells:,} cells are past the limit of {MAX_CELLS:,}; crop with --bbox")

    crowds = (
        read_density(options.density, projection, options.box, drafts, notes) if options.density else None
    )
    inside = (options.box, projection) if options.box else None
    ground = lay_ground(drafts, crowds, options.tile_m, len(carriers), inside, notes)
    if options.micros:
        drafts, ground = add_micros(drafts, ground, options.micros, None if crowds else rng, notes)
    ues = ground.ues * (options.ues / ground.ues.sum() if options.ues else 1.0)
    if not crowds:
        ues = rng.multinomial(max(round(ues.sum()), 1), ues / ues.sum()).astype(np.float64)
        shares = " and ".join(f"{count} for each {tier}" for tier, count in UES_PER_CELL.items())
        notes.append(
            f"UEs: {'shared as ' if options.ues else ''}{shares} (--ues), densest at its site (--density)"
        )

    network = Network(carriers, form_teams(drafts, tuple(c.id for c in carriers), projection, notes))
    heights_m = np.array([draft.height_m for draft in drafts])
    heard, gain = compute_gains(network, ground.xy_m, seed=options.seed, heights_m=heights_m)
    _note_propagation(network, options.seed, notes)
    tile_ids = tuple(map(str, range(len(ues))))
    radio_map = RadioMap(network, tile_ids, ground.xy_m, ues.round(4), np.full(len(ues), -1), heard, gain)
    radio_map = replace(radio_map, planned=planned_cells(radio_map))
    idle = len(network.teams) - len(set(radio_map.tile_teams().tolist()) - {-1})
    notes.about(idle, "team", "with no tile to serve: for finer tiles, crop with --bbox")
    return Imported(radio_map, [draft.source_ids for draft in drafts], len(sites), list(notes))


def _note_columns(table: Table, notes: Notes) -> None:
    read = {name: column.heading for name, column in table.columns.items() if name in HEADINGS}
    if "eci" in read and "cell_id" in read:
        table = replace(table, unused=(*table.unused, read.pop("cell_id")))
    named = (name if heading == name else f"{shown(heading)} as {name}" for name, heading in read.items())
    notes.append(f"Columns read: {', '.join(named)}")
    if table.unused:
        notes.append(f"Columns not read: {', '.join(map(shown, table.unused[:30]))} (--column)")


def _note_propagation(network: Network, seed: int, notes: Notes) -> None:
    usual = Scenario()
    notes.append(
        f"Gains: ITU-R M.2135 on flat ground, {usual.propagation.tilt_deg:g} degrees of tilt, "
        f"{usual.propagation.loss_db:g} dB of wall loss, a noise figure of {usual.noise_figure_db:g} dB, "
        f"shadowing from seed {seed}"
    )
    below = sum(carrier.freq_mhz < 2000 for carrier in network.carriers)
    notes.about(below, "carrier", "below 2 GHz: the models are extrapolated")
