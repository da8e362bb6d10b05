"""Levels and gains between their named form on the wire and arrays. Unlike its siblings, this needs numpy."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from hashlib import blake2s

import numpy as np

from controller.errors import UserError
from controller.model.arrays import Floats, Ints, from_db
from controller.model.network import Network
from controller.model.radio_map import RadioMap, pack_links
from controller.model.standby import Standby
from controller.wire.codec import BadMessage
from controller.wire.peers import Digest, TileDigest
from controller.wire.ran import Air, Command, Inventory, Tile, Tiles, Wake

Named = dict[str, dict[str, float]]


@lru_cache(maxsize=2)
def network_of(inventory: Inventory) -> Network:
    try:
        return Network(inventory.carriers, inventory.cells, inventory.rate)
    except UserError as error:
        raise BadMessage("invalid", str(error)) from None


def tiles_by_team(radio_map: RadioMap) -> dict[str, Tiles]:
    found: dict[str, list[Tile]] = {team: [] for team in radio_map.network.teams}
    for tile, (x_m, y_m), planned in zip(
        radio_map.tile_ids, radio_map.tile_xy_m.tolist(), radio_map.planned.tolist(), strict=True
    ):
        if planned >= 0:
            cell = radio_map.network.cells[planned]
            found[cell.team_id].append(Tile(id=tile, x_m=x_m, y_m=y_m, cell_id=cell.id))
    return {
        team: Tiles(
            tiles=tuple(tiles), gain_error_db=radio_map.allowed_error_db or None, mode=radio_map.asked_mode
        )
        for team, tiles in found.items()
    }


def name_levels(network: Network, cells: Ints, levels: Floats) -> Named:
    """`levels` is [one of `cells`, carrier]."""
    return {
        network.cells[cell].id: {
            carrier: row[network.carrier_index[carrier]] for carrier in network.cells[cell].carrier_ids
        }
        for cell, row in zip(cells.tolist(), levels.tolist(), strict=True)
    }


def name_unusual(network: Network, cells: Ints, levels: Floats, usual: float) -> Named:
    """The same, but only the levels that are not `usual`."""
    named: Named = {}
    for row, carrier in np.argwhere((levels != usual) & network.has_carrier[cells]).tolist():
        cell_id = network.cells[cells[row]].id
        named.setdefault(cell_id, {})[network.carriers[carrier].id] = float(levels[row, carrier])
    return named


def levels_or_usual(network: Network, cells: Ints, named: Named, usual: float) -> Floats:
    """[one of `cells`, carrier] with `usual` for what is not named. Unknown names are passed over."""
    rows = (named.get(network.cells[cell].id, {}) for cell in cells.tolist())
    levels = [[row.get(carrier.id, usual) for carrier in network.carriers] for row in rows]
    return np.where(network.has_carrier[cells], levels, usual * 0)


def team_levels(network: Network, team: str, named: Mapping[str, Mapping[str, float]]) -> Floats:
    """[team's cell, carrier]. The names must be exactly the team's cells and their carriers."""
    cells = [network.cells[cell] for cell in network.teams[team].tolist()]
    if len(named) != len(cells) or any(named.get(c.id, {}).keys() != set(c.carrier_ids) for c in cells):
        raise BadMessage("unknown", f"the levels are not for the cells and carriers of team {team!r}")
    return np.array([[named.get(cell.id, {}).get(c.id, 0.0) for c in network.carriers] for cell in cells])


def name_standby(network: Network, cells: Ints, standby: Standby) -> dict[str, dict[str, Wake]] | None:
    named: dict[str, dict[str, Wake]] = {}
    for row, c in np.argwhere(standby.level > 0).tolist():
        wake = Wake(wake_at_load=standby.wake_at_load[row, c], level=standby.level[row, c])
        named.setdefault(network.cells[cells[row]].id, {})[network.carriers[c].id] = wake
    return named or None


def standby_in(network: Network, cells: Ints, command: Command) -> Standby:
    """[one of `cells`, carrier]"""
    standby = Standby.none(network.has_carrier[cells].shape)
    rows = {network.cells[cell].id: row for row, cell in enumerate(cells.tolist())}
    for cell, wakes in (command.standby or {}).items():
        for carrier, wake in wakes.items():
            if command.levels.get(cell, {}).get(carrier) != 0:
                raise BadMessage("invalid", f"{cell!r} on {carrier!r} is on standby, but not at level 0")
            at = rows[cell], network.carrier_index[carrier]
            standby.wake_at_load[at] = wake.wake_at_load
            standby.level[at] = wake.level
    return standby


def places(index: Mapping[str, int], ids: Iterable[str], kind: str) -> Ints:
    try:
        return np.fromiter(map(index.__getitem__, ids), dtype=np.int64)
    except KeyError as error:
        raise BadMessage("unknown", f"unknown {kind} {error.args[0]!r}") from None


def name_faint(radio: RadioMap, tiles: Ints) -> Named:
    """In dBW, by tile id and then carrier id, for those of `tiles` that have any."""
    named: Named = {}
    for (c, i), faint_w in () if radio.faint_w is None else np.ndenumerate(radio.faint_w[:, tiles]):
        if faint_w:
            own = named.setdefault(radio.tile_ids[tiles[i]], {})
            own[radio.network.carriers[c].id] = round(10 * math.log10(faint_w), 1)
    return named


def faint_w_of(network: Network, tile_index: Mapping[str, int], named_dbw: Named) -> Floats:
    """[carrier, tile]"""
    faint_w = np.zeros((len(network.carriers), len(tile_index)))
    for tile, dbw in zip(places(tile_index, named_dbw, "tile"), named_dbw.values(), strict=True):
        faint_w[places(network.carrier_index, dbw, "carrier"), tile] = from_db(np.array([*dbw.values()]))
    return faint_w


def digest_of(radio: RadioMap) -> Digest:
    """Gains go in tenths of a dB, as leaders keep them, so a neighbour reads back the very same numbers."""
    cells = radio.network.cells
    carriers = radio.network.carriers
    gains_db: list[Named] = [{carrier.id: {} for carrier in carriers} for _ in radio.tile_ids]
    links = np.nonzero(radio.gain)
    values_db = (10 * np.log10(radio.gain[links])).round(1).tolist()
    for c, tile, cell, value_db in zip(
        *(a.tolist() for a in (*links[:2], radio.heard[links])), values_db, strict=True
    ):
        gains_db[tile][carriers[c].id][cells[cell].id] = value_db
    faint_dbw = name_faint(radio, np.arange(len(radio.ues)))
    demands, growths = (
        [None] * len(gains_db) if x is None else x.tolist() for x in (radio.demand_mbps, radio.growth)
    )
    tiles = tuple(
        TileDigest(
            id=tile,
            cell_id=cells[cell].id,
            ues=ues,
            demand_mbps=demand,
            growth=growth,
            gains_db=gains,
            faint_dbw=faint_dbw.get(tile),
        )
        for tile, cell, ues, demand, growth, gains in zip(
            radio.tile_ids,
            radio.planned.tolist(),
            radio.ues.tolist(),
            demands,
            growths,
            gains_db,
            strict=True,
        )
    )
    arrays = radio.planned, radio.ues, radio.heard, radio.gain, radio.demand_mbps, radio.growth, radio.faint_w
    content = b"".join(array.tobytes() for array in (*arrays, radio.efficiency) if array is not None)
    efficiency = None
    if radio.efficiency is not None:
        efficiency = {cells[i].id: radio.efficiency[i] for i in np.flatnonzero(radio.efficiency > 0).tolist()}
    return Digest(name=blake2s(content, digest_size=8).hexdigest(), tiles=tiles, efficiency=efficiency)


def levels_in(network: Network, team: str, air: Air) -> Floats:
    """Read-only."""
    if (network, team) not in air.derived:
        air.derived[network, team] = team_levels(network, team, air.levels)
    levels: Floats = air.derived[network, team]
    return levels


def radio_of(network: Network, digest: Digest) -> RadioMap:
    if network not in digest.derived:
        digest.derived[network] = _unpack(network, digest)
    radio: RadioMap = digest.derived[network]
    return radio


def _unpack(network: Network, digest: Digest) -> RadioMap:
    lists = [(i, *row) for i, tile in enumerate(digest.tiles) for row in tile.gains_db.items()]
    sizes = [len(gains) for _, _, gains in lists]
    if max(sizes, default=0) > 64:
        raise BadMessage("invalid", "a tile hears more than 64 cells on a carrier")
    heard, gain = pack_links(
        (len(network.carriers), len(digest.tiles)),
        places(network.carrier_index, (carrier for _, carrier, _ in lists), "carrier").repeat(sizes),
        np.array([tile for tile, _, _ in lists], dtype=np.int64).repeat(sizes),
        places(network.cell_index, (cell for _, _, gains in lists for cell in gains), "cell"),
        from_db(np.array([value_db for _, _, gains in lists for value_db in gains.values()])),
    )
    demands = [tile.demand_mbps for tile in digest.tiles]
    growths = [tile.growth for tile in digest.tiles]
    faint_w = np.zeros(heard.shape[:2])
    for i, tile in enumerate(digest.tiles):
        if dbw := tile.faint_dbw:
            faint_w[places(network.carrier_index, dbw, "carrier"), i] = from_db(np.array([*dbw.values()]))
    demand_mbps, growth = (
        np.array(values) if values and all(values) else None for values in (demands, growths)
    )
    efficiency = None
    if named := digest.efficiency:
        efficiency = np.full(len(network.cells), np.nan)
        efficiency[places(network.cell_index, named, "cell")] = list(named.values())
    return RadioMap(
        network,
        tuple(tile.id for tile in digest.tiles),
        np.zeros((len(digest.tiles), 2)),
        np.array([tile.ues for tile in digest.tiles]),
        places(network.cell_index, (tile.cell_id for tile in digest.tiles), "cell"),
        heard,
        gain,
        demand_mbps,
        growth,
        faint_w if faint_w.any() else None,
        efficiency,
    )
