"""What a leader has learnt of its own tiles from reports: gains, UE counts and measured service."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from controller.leader.gains import TRUSTED_AFTER, Gains
from controller.model.arrays import Bools, Floats, Ints, from_db
from controller.model.network import Network
from controller.model.radio_map import RadioMap, pack_links
from controller.wire.codec import BadMessage
from controller.wire.levels import places
from controller.wire.ran import MAX_HEARD, RSRP_OFFSET_DB, Report, Tiles

# Ground with no UEs now must stay covered, or the next UE could never attach.
FLOOR_UES = 0.1
_COUNT_WINDOW = 5
_REORDER_PERIODS = 64


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The tiles heard from, as a map, and the same facts in a form that compares over time."""

    radio: RadioMap
    tiles: Ints  # the place of each of the map's tiles among all the team's
    ues: Floats  # [team's tile]
    keys: Ints  # [link]
    gains_db: Floats  # [link]
    weight: Floats  # [link] its tile's UEs, times its share of what the tile receives at full power


class Knowledge:
    def __init__(self, network: Network, team: str, tiles: Tiles) -> None:
        self._network, self._own = network, network.teams[team]
        self._cell_index = {network.cells[cell].id: i for i, cell in enumerate(self._own.tolist())}
        self._tile_index = {tile.id: i for i, tile in enumerate(tiles.tiles)}
        if len(self._tile_index) < len(tiles.tiles):
            raise BadMessage("invalid", "a tile id is repeated")
        self._tile_ids = tuple(self._tile_index)
        self._tile_xy_m = np.array([(tile.x_m, tile.y_m) for tile in tiles.tiles]).reshape(-1, 2)
        self.planned = places(self._cell_index, (tile.cell_id for tile in tiles.tiles), "planned cell")
        subcarriers = np.array([carrier.subcarriers for carrier in network.carriers])
        self._element_mw = 1e3 / subcarriers  # [carrier] on one resource element, for each watt
        self._gains = Gains(network)
        self._counts = np.zeros((len(tiles.tiles), _COUNT_WINDOW))
        self._last: dict[int, tuple[str, int]] = {}
        self._snapshot: Snapshot | None = None
        self.batches = np.zeros(len(self._own), dtype=np.int64)  # [own cell]
        self.heard_at_s = np.full(len(self._own), -np.inf)  # [own cell]
        self.revisions: list[tuple[str, int]] = [("", 0)] * len(self._own)  # of each cell's last batch
        self.counted = np.zeros(len(tiles.tiles))  # [tile] UEs with service in the last batch
        self.best_cqi = np.full(len(tiles.tiles), -1)  # [tile] in the last batch; -1 if none was sampled
        self.marginal: Bools = np.zeros(
            len(tiles.tiles), dtype=bool
        )  # [tile] may be silent for want of service

    def learn(self, report: Report, on_air: Floats, now_s: float) -> None:
        """Take in a batch, wholly or not at all. `on_air` [cell, carrier] is 0 where unknown."""
        network, samples = self._network, report.samples
        cell = int(places(self._cell_index, [report.cell_id], "cell")[0])
        boot, period = self._last.get(cell, ("", 0))
        if boot == report.boot and period - _REORDER_PERIODS < report.period <= period:
            return
        counted = places(self._tile_index, report.ues, "tile")
        tiles = places(self._tile_index, (sample["tile_id"] for sample in samples), "tile")
        if (self.planned[counted] != cell).any() or (self.planned[tiles] != cell).any():
            raise BadMessage("unknown", f"a tile is not planned for cell {report.cell_id!r}")
        carriers = places(network.carrier_index, (sample["carrier_id"] for sample in samples), "carrier")
        lists = [sample["rsrp"] for sample in samples]
        heard = places(network.cell_index, chain.from_iterable(lists), "cell")
        levels = on_air.copy()
        levels[heard] = 0.0
        named = report.levels.values()
        levels[
            places(network.cell_index, report.levels, "cell").repeat([len(row) for row in named]),
            places(network.carrier_index, chain.from_iterable(named), "carrier"),
        ] = [level for row in named for level in row.values()]

        self._learn_gains(
            tiles * len(network.carriers) + carriers, lists, heard, levels * network.has_carrier
        )
        mine = self.planned == cell
        self.counted[mine] = 0.0
        self.counted[counted] = list(report.ues.values())
        self.best_cqi[mine] = -1
        np.maximum.at(self.best_cqi, tiles, np.array([sample["cqi"] for sample in samples], dtype=np.int64))
        # A UE without service cannot report, and is not gone: its tile keeps its last counts.
        fresh = mine & ~(self.marginal & (self.counted == 0))
        self._counts[fresh] = np.column_stack([self._counts[fresh, 1:], self.counted[fresh]])
        self.batches[cell] += 1
        self.heard_at_s[cell] = now_s
        self.revisions[cell] = report.boot, report.revision
        self._last[cell] = report.boot, report.period
        self._snapshot = None

    def _learn_gains(self, rows: Ints, lists: list[dict[str, int]], heard: Ints, levels: Floats) -> None:
        if not len(heard):
            return
        sizes = np.fromiter(map(len, lists), dtype=np.int64)
        steps = np.fromiter(chain.from_iterable(map(dict.values, lists)), dtype=np.int64)
        rsrp_dbm = steps - RSRP_OFFSET_DB + 0.5
        with np.errstate(divide="ignore"):
            transmit_dbm = 10 * np.log10(levels * self._network.max_power_w[:, None] * self._element_mw)
        link_rows = rows.repeat(sizes)
        gains_db = rsrp_dbm - transmit_dbm[heard, link_rows % len(self._element_mw)]
        usable = (steps > 0) & (gains_db < 0)  # step 0 has no lower edge, and no path has gain
        if usable.any():
            self._gains.add(link_rows[usable], heard[usable], gains_db[usable])
        # Only a full list shows how weak the cells left out must be.
        floor_dbm = np.full(len(self.planned) * len(self._element_mw), np.inf)
        full = (sizes == MAX_HEARD).repeat(sizes)
        ranked_dbm = np.sort(rsrp_dbm[full].reshape(-1, MAX_HEARD))
        floor_dbm[rows[sizes == MAX_HEARD]] = ranked_dbm[:, 1]  # the weakest may be the serving cell
        self._gains.add_absences(link_rows, heard, floor_dbm, transmit_dbm)

    def recall(self, radio: RadioMap) -> None:
        """Start from what was learnt before a restart."""
        tiles = np.array([self._tile_index.get(tile, -1) for tile in radio.tile_ids], dtype=np.int64)
        known = (radio.gain > 0) & (tiles >= 0)[:, None]
        if known.any():
            carrier, tile, _ = np.nonzero(known)
            rows = tiles[tile] * len(self._network.carriers) + carrier
            self._gains.add(rows, radio.heard[known], 10 * np.log10(radio.gain[known]), times=TRUSTED_AFTER)
        unseen = np.isin(tiles, np.flatnonzero(self._counts.sum(axis=1) == 0))
        self._counts[tiles[unseen]] = radio.ues[unseen, None]
        self._snapshot = None

    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            network = self._network
            keys, gains_db = self._gains.trusted()
            carrier, tile, cell = self._gains.split(keys)
            tiles, place = np.unique(tile, return_inverse=True)
            ues = np.zeros(len(self.planned))
            ues[tiles] = np.maximum(np.sort(self._counts[tiles])[:, _COUNT_WINDOW // 2], FLOOR_UES)
            gain = from_db(gains_db)
            radio = RadioMap(
                network,
                tuple(self._tile_ids[i] for i in tiles.tolist()),
                self._tile_xy_m[tiles],
                ues[tiles],
                self._own[self.planned[tiles]],
                *pack_links((len(network.carriers), len(tiles)), carrier, place, cell, gain),
            )
            received_w, row = gain * network.max_power_w[cell], place * len(network.carriers) + carrier
            weight = ues[tile] * received_w / np.bincount(row, received_w)[row]
            self._snapshot = Snapshot(radio, tiles, ues, keys, gains_db, weight)
        return self._snapshot

    def unheard_cells(self) -> Bools:
        """[own cell] those that have tiles, none of which has been heard from."""
        size = len(self._own)
        heard = np.bincount(self.planned[self.snapshot().tiles], minlength=size)
        return np.asarray((np.bincount(self.planned, minlength=size) > 0) & (heard == 0))
