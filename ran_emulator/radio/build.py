"""From a scenario and a seed to a radio map."""

from dataclasses import replace

import numpy as np
from pydantic import ValidationError

from controller.errors import UserError
from controller.io.formats.map_folder import read_map
from controller.model.arrays import Floats
from controller.model.inventory import Carrier, Cell
from controller.model.network import Network
from controller.model.radio_map import RadioMap, planned_cells
from controller.progress import progress
from controller.propagation.link_gains import compute_gains
from ran_emulator.radio.layout import Sectors, wrap_shifts_m
from ran_emulator.radio.scenario import MAX_RINGS, Scenario, Town, load_scenario, noise_dbm
from ran_emulator.radio.town_plan import town_map
from ran_emulator.settings import RanSettings

# Larger networks are built in patches. These stay whole, so that a seed gives the map that it always has.
_WHOLE_RINGS = 12
_PATCH_TILES = 11  # along a side


def network_for(settings: RanSettings) -> RadioMap:
    """The map that the settings name, or the one that their scenario and seed make."""
    if settings.map is None:
        radio_map = build_map(scenario_for(settings), settings.seed)
    elif settings.rings is not None or settings.scenario != RanSettings.model_fields["scenario"].default:
        raise UserError("give a map, or a scenario and rings, but not both (--map, --scenario, --rings)")
    else:
        radio_map = replace(read_map(settings.map), gain_error_db=0.0)  # here they are the truth
    return radio_map.with_rate(settings.rate).with_watts(settings.watts).with_demand(settings.demand_mbps)


def town_for(settings: RanSettings) -> Town | None:
    """None if the settings name a map, or another scenario."""
    scenario = None if settings.map else scenario_for(settings)
    return scenario if isinstance(scenario, Town) else None


def scenario_for(settings: RanSettings) -> Scenario | Town:
    scenario = load_scenario(settings.scenario)
    if settings.rings is None:
        return scenario
    if settings.rings > MAX_RINGS:
        raise UserError(f"rings is {settings.rings}, but at most {MAX_RINGS} can be built")
    if isinstance(scenario, Town):
        return scenario.model_copy(update={"rings": settings.rings})
    try:
        return scenario.changed(rings=settings.rings, teams=None)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise UserError(f"with {settings.rings} rings, {cause}") from None


@progress("Building the network")
def build_map(scenario: Scenario | Town, seed: int) -> RadioMap:
    if isinstance(scenario, Town):
        return town_map(scenario, seed)
    rng = np.random.default_rng(seed)
    sectors = Sectors.hexagonal(scenario.rings, scenario.site_distance_m, scenario.teams)
    micro_xy_m = sectors.drop_micros(scenario.micros_per_sector, scenario.micro_radius_m, rng)
    network = build_network(scenario, sectors, micro_xy_m)
    xy_m = sectors.tiles(scenario.tile_m).round(3)
    heard, gain = compute_gains(
        network,
        xy_m,
        seed=seed,
        propagation=scenario.propagation,
        wrap_m=wrap_shifts_m(scenario.rings, scenario.site_distance_m) if scenario.wrap_around else None,
        patch_m=_PATCH_TILES * scenario.tile_m if scenario.rings > _WHOLE_RINGS else None,
    )
    ues = _drop_ues(scenario, xy_m, micro_xy_m.reshape(-1, 2), rng)
    tile_ids = tuple(map(str, range(len(xy_m))))
    unplanned = RadioMap(network, tile_ids, xy_m, ues, np.full(len(xy_m), -1), heard, gain)
    return replace(unplanned, planned=planned_cells(unplanned))


def build_network(scenario: Scenario, sectors: Sectors, micro_xy_m: Floats) -> Network:
    """`micro_xy_m` is [sector, micro, 2]."""
    carriers = [
        Carrier(**band.model_dump(), noise_dbm=noise_dbm(band.bandwidth_mhz, scenario.noise_figure_db))
        for band in scenario.carriers
    ]
    digits = max(2, len(str(len(micro_xy_m) - 1)))
    cells = []
    for sector, micros_m in enumerate(micro_xy_m):
        team = f"t{sector:0{digits}}"
        for i, (x_m, y_m) in enumerate(np.vstack([sectors.site_xy_m[sector], micros_m]).round(1).tolist()):
            cell = Cell(
                id=f"{team}s{i}" if i else f"{team}m",
                team_id=team,
                tier="micro" if i else "macro",
                x_m=x_m,
                y_m=y_m,
                max_power_w=scenario.micro_power_w if i else scenario.macro_power_w,
                carrier_ids=tuple(band.id for band in scenario.carriers),
                azimuth_deg=None if i else sectors.azimuth_deg[sector],
            )
            cells.append(cell)
    return Network(carriers, cells)


def _drop_ues(scenario: Scenario, xy_m: Floats, micro_xy_m: Floats, rng: np.random.Generator) -> Floats:
    """Whole UEs on each tile. `xy_m` runs from south to north."""
    density = np.ones(len(xy_m))
    radius_m = scenario.micro_radius_m
    north_m = xy_m[:, 1].copy()
    for micro_m in micro_xy_m:
        rows = slice(*np.searchsorted(north_m, micro_m[1] + np.array([-radius_m, radius_m])))
        density[rows][np.hypot(*(xy_m[rows] - micro_m).T) <= radius_m] = scenario.micro_density
    total = max(round(scenario.ues_per_sector * scenario.team_count), 1)
    return rng.multinomial(total, density / density.sum()).astype(np.float64)
