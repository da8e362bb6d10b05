"""What a leader has learnt of its own tiles from reports: gains, UE counts and measured service."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain

import numpy as np

from controller.game.policy import AnyPolicy
from controller.leader.learning import gains
from controller.leader.learning.serving import Serving
from controller.model.arrays import Bools, Floats, Ints, from_db
from controller.model.network import Network
from controller.model.radio_map import RadioMap, pack_links
from controller.model.service import serve
from controller.wire.codec import BadMessage
from controller.wire.levels import faint_w_of, places
from controller.wire.peers import Digest
from controller.wire.ran import Report, Tiles

# Ground with no UEs now must stay covered, or the next UE could never attach.
FLOOR_UES = 0.1
_COUNT_WINDOW = 5
_REORDER_PERIODS = 64
_CAUTION_DB = 2.0
_SHADOW_DB = 12.0


@lru_cache(maxsize=2)
def _element_mw(network: Network) -> Floats:
    """[cell, carrier] on one resource element, at level 1."""
    return np.asarray(network.uniform() * network.max_power_w * 1e3 / network.subcarriers)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The tiles heard from, as a map, and the same facts in a form that compares over time."""

    radio: RadioMap
    tiles: Ints  # the place of each of the map's tiles among all the team's
    ues: Floats  # [team's tile]
    caution_db: Floats  # [team's tile] already taken off the map's gains
    keys: Ints  # [link]
    gains_db: Floats  # [link]
    weight: Floats  # [link] its tile's UEs, times its share of what the tile receives at full power


class Knowledge:
    def __init__(self, network: Network, team: str, tiles: Tiles, policy: AnyPolicy) -> None:
        self._network = network
        self._own = network.teams[team]
        self._policy = policy
        self._cell_index = {network.cells[cell].id: i for i, cell in enumerate(self._own.tolist())}
        self._tile_index = {tile.id: i for i, tile in enumerate(tiles.tiles)}
        if len(self._tile_index) < len(tiles.tiles):
            raise BadMessage("invalid", "a tile id is repeated")
        self._tile_ids = tuple(self._tile_index)
        self._tile_xy_m = np.array([(tile.x_m, tile.y_m) for tile in tiles.tiles]).reshape(-1, 2)
        self.planned = places(self._cell_index, (tile.cell_id for tile in tiles.tiles), "planned cell")
        self._links = gains.Links.empty(len(network.carriers), len(tiles.tiles))
        self._serving: Serving | None = None
        if policy.fits_servers and policy.attachment.rule == "one-cell":
            self._serving = Serving(network, self._links, policy.attachment.micro_bias_db)
        self._gain_error_db = tiles.gain_error_db or 0.0
        self._asked_mode = tiles.mode
        self._outside_w = np.zeros((len(network.carriers), len(tiles.tiles)))
        self._counts = np.zeros((len(tiles.tiles), _COUNT_WINDOW))
        self._caution_db = np.zeros(len(tiles.tiles))
        self._cautious_days = np.zeros(len(tiles.tiles))  # since that last changed
        self._last: dict[int, tuple[str, int]] = {}
        self._snapshot: Snapshot | None = None
        self.batches = np.zeros(len(self._own), dtype=np.int64)  # [own cell]
        self.heard_at_s = np.full(len(self._own), -np.inf)  # [own cell]
        self.revisions: list[tuple[str, int]] = [("", 0)] * len(self._own)  # of each cell's last batch
        self.counted = np.zeros(len(tiles.tiles))  # [tile] UEs with service in the last batch
        self.best_cqi = np.full(len(tiles.tiles), -1)  # [tile] in the last batch; -1 if none was sampled
        self.model_sinr = np.zeros(len(tiles.tiles))  # [tile] on its best carrier, with what is on air
        self.marginal: Bools = np.zeros(len(tiles.tiles), dtype=bool)  # [tile] may be silent as unserved

    def learn(self, report: Report, on_air: Floats, now_s: float) -> int | None:
        """Take in a batch, wholly or not at all, and say which own cell's it is, unless it is a repeat.

        `on_air` [cell, carrier] is 0 where unknown.
        """
        network = self._network
        samples = report.samples
        cell = int(places(self._cell_index, [report.cell_id], "cell")[0])
        boot, period = self._last.get(cell, ("", 0))
        if boot == report.boot and period - _REORDER_PERIODS < report.period <= period:
            return None
        counted = places(self._tile_index, report.ues, "tile")
        tiles = places(self._tile_index, (sample["tile_id"] for sample in samples), "tile")
        if (self.planned[counted] != cell).any() or (self.planned[tiles] != cell).any():
            raise BadMessage("unknown", f"a tile is not planned for cell {report.cell_id!r}")
        carriers = places(network.carrier_index, (sample["carrier_id"] for sample in samples), "carrier")
        lists = [sample["rsrp"] for sample in samples]
        heard = places(network.cell_index, chain.from_iterable(lists), "cell")
        outside_w = faint_w_of(network, self._tile_index, report.outside_dbw or {})
        servers = None
        if (served_by := report.served_by) is not None:
            names = (served_by.get(tile, report.cell_id) for tile in report.ues)
            servers = places(network.cell_index, names, "cell")
        levels = on_air.copy()
        levels[heard] = 0.0
        named = report.levels.values()
        levels[
            places(network.cell_index, report.levels, "cell").repeat([len(row) for row in named]),
            places(network.carrier_index, chain.from_iterable(named), "carrier"),
        ] = [level for row in named for level in row.values()]

        sizes = np.fromiter(map(len, lists), dtype=np.int64)
        steps = np.fromiter(chain.from_iterable(map(dict.values, lists)), dtype=np.int64)
        gains.learn(
            self._links, gains.Readings(carriers, tiles, sizes, heard, steps), levels * _element_mw(network)
        )
        mine = self.planned == cell
        self._outside_w[:, mine] = outside_w[:, mine]
        if self._serving and servers is not None:
            self._serving.see(counted, servers, levels)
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
        return cell

    def recall(self, saved: Digest) -> None:
        """Start from what was learnt before a restart, of the tiles, cells and carriers that are left."""
        cells = self._network.cell_index
        carriers = self._network.carrier_index
        for tile in saved.tiles:
            if (z := self._tile_index.get(tile.id)) is None or tile.cell_id not in cells:
                continue
            for carrier in tile.gains_db.keys() & carriers.keys():
                for cell, gain_db in tile.gains_db[carrier].items():
                    if cell in cells:
                        gains.recall(self._links, carriers[carrier], z, cells[cell], gain_db)
            if not self._counts[z].any():
                self._counts[z] = tile.ues
        self._snapshot = None

    def distrust(self, tiles: Bools) -> bool:
        """The model said that these would be served, and they were not: take their cell to be weaker.

        False if it is already taken to be as weak as it may be.
        """
        before_db = self._caution_db
        self._cautious_days[tiles] = 0.0
        self._caution_db = np.minimum(self._caution_db + _CAUTION_DB * tiles, 5 * _CAUTION_DB)
        self._snapshot = None
        return not np.array_equal(before_db, self._caution_db)

    def relent(self, days: float) -> None:
        """Caution wears off by one step a day. What caused it has passed by then, or is in the gains."""
        self._cautious_days = (self._cautious_days + days) * (self._caution_db > 0)
        if (due := self._cautious_days >= 1).any():
            self._caution_db = self._caution_db - _CAUTION_DB * due
            self._cautious_days[due] = 0.0
            self._snapshot = None

    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            self._snapshot = self._take_snapshot()
        return self._snapshot

    def belies(self, then: Snapshot, on_air: Floats) -> bool:
        """Whether what is known now puts more tiles on the cells that serve them than `then` does."""
        if not (serving := self._serving):
            return False

        def misplaced(snapshot: Snapshot) -> int:
            seen = np.where(self.counted > 0, serving.cells, -1)[snapshot.tiles]
            modelled = serve(snapshot.radio, on_air, self._policy.attachment).server.max(axis=0)
            return int(((seen >= 0) & (seen != modelled)).sum())

        return (wrong := misplaced(then)) > 0 and wrong > misplaced(self.snapshot())

    def _take_snapshot(self) -> Snapshot:
        network = self._network
        links = self._links
        trusted = links.support >= gains.TRUSTED_AFTER
        carrier, tile, _ = np.nonzero(trusted)
        cell = links.cell[trusted].astype(np.int64)
        learnt_db = links.mean_db if self._policy.averages_gains else links.gain_db
        fitted_db = self._serving.fitted() if self._serving else learnt_db
        gains_db = fitted_db[trusted].astype(np.float64).round(1)
        row = carrier * len(self.planned) + tile
        gain = from_db((gains_db - self._caution_db[tile] * (cell == self._own[self.planned[tile]])).round(1))
        received_w = gain * network.wideband_power_w[cell, carrier]
        total_w = np.bincount(row, received_w)
        strongest_w = np.zeros(trusted.shape[0] * trusted.shape[1])
        np.maximum.at(strongest_w, row, received_w)
        is_strong = received_w >= self._policy.faint_share(network) * (total_w[row] - strongest_w[row])
        matters = np.zeros(len(network.teams), dtype=bool)
        matters[network.team_of_cell[np.append(cell[is_strong], self._own[0])]] = True
        kept = matters[network.team_of_cell[cell]]

        is_heard = trusted.any(axis=(0, 2))
        tiles = np.flatnonzero(is_heard)
        place = np.cumsum(is_heard) - 1
        ues = np.maximum(np.sort(self._counts)[:, _COUNT_WINDOW // 2], FLOOR_UES) * is_heard
        radio = RadioMap(
            network,
            tuple(self._tile_ids[i] for i in tiles.tolist()),
            self._tile_xy_m[tiles],
            ues[tiles],
            self._own[self.planned[tiles]],
            *pack_links(
                (len(network.carriers), len(tiles)), carrier[kept], place[tile[kept]], cell[kept], gain[kept]
            ),
            gain_error_db=self._gain_error_db,
            asked_mode=self._asked_mode,
        )
        faint_w = self._outside_w
        if self._policy.sums_faint_cells:
            faint_w = faint_w + np.bincount(row, received_w * ~kept, len(strongest_w)).reshape(faint_w.shape)
        if faint_w.any():
            radio = replace(radio, faint_w=faint_w[:, tiles])
        keys = row * len(network.cells) + cell
        weight = ues[tile] * received_w / total_w[row]
        return Snapshot(radio, tiles, ues, self._caution_db, keys[kept], gains_db[kept], weight[kept])

    def beacon_levels(self, snapshot: Snapshot) -> Floats:
        """[own cell, carrier] the least levels that keep ground never heard from within reach.

        A first UE there must be able to attach, or the tile would stay dark for good. So its planned cell
        keeps its lowest carrier on air, strong enough for its worst known tile and a deep shadow more.
        """
        network = self._network
        radio = snapshot.radio
        has = network.has_carrier[self._own]
        lowest = has & (has.cumsum(axis=1) == has.sum(axis=1, keepdims=True))
        unheard = np.isin(np.arange(len(has)), np.delete(self.planned, snapshot.tiles))
        gain = (radio.gain * (radio.heard == radio.planned[:, None])).sum(axis=2).T
        noise_w = network.noise_w + self._outside_w[:, snapshot.tiles].T
        noise = noise_w / network.wideband_power_w[radio.planned]
        needed = np.divide(
            from_db(_SHADOW_DB) * network.rate.min_sinr * noise,
            gain,
            out=np.zeros(gain.shape),
            where=gain > 0,
        )
        levels = np.zeros(has.shape)
        np.maximum.at(levels, self.planned[snapshot.tiles], needed)
        # With no tile to judge by, only full power is known to do.
        return np.where(unheard[:, None] & lowest, np.where(levels > 0, np.minimum(levels, 1.0), 1.0), 0.0)
