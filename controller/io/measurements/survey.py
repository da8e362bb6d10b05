"""All that the reports so far say of a network: its tiles, their gains, and the cells too seldom heard of."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.io.measurements.batch import Collector, Reports
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.tiles import MAX_LINKS, MEMORY, HeardCells, TileGroups, group
from controller.io.measurements.unheard import UNLISTED_DB, likely_links, tiles_to_twin
from controller.model.arrays import Bools, Floats, Ints, from_db
from controller.model.network import Network
from controller.model.radio_map import RadioMap, pack_links, planned_cells

FREQUENCY_SLOPE_DB = 22.0  # of path loss, for ten times the frequency
LEAST_TILES = 3  # however many reports come from one spot, they say little of a cell
_MACRO_TILES = 60
_MICRO_TILES = 20
_MOST_GAIN = 0.5
_TWIN = "b"


def full_rsrp_dbm(network: Network) -> Floats:
    """[cell, carrier] the power of one resource element at level 1."""
    return np.asarray(10 * np.log10(network.max_power_w * 1e3 / network.subcarriers))


def marked(network: Network, held: Bools) -> Network:
    """With these cells to keep full power, beside those that the map marks."""
    cells = (
        cell.model_copy(update={"keep_full_power": hold or cell.keep_full_power})
        for cell, hold in zip(network.cells, held.tolist(), strict=True)
    )
    return Network(network.carriers, cells, network.rate)


def twinned_in(tile_ids: Sequence[str]) -> list[int]:
    """The tiles that have twins. An id may have a prefix, up to a hyphen."""
    return [int(tile.rpartition("-")[2].removesuffix(_TWIN)) for tile in tile_ids if tile.endswith(_TWIN)]


class Survey:
    def __init__(self, network: Network) -> None:
        self.network = network
        room = np.where(network.is_macro, _MACRO_TILES, _MICRO_TILES)
        self.tiles = TileGroups.empty(room, len(network.carriers))
        self.served = np.zeros(len(network.cells))  # [cell] usable reports
        self.places = np.zeros((len(self.tiles.links), 3))  # [tile] the sums of x and y, and their count
        # [2, tile, carrier] the summed mW of unnamed neighbours, and the reports that could have heard them
        self.outside = np.zeros((2, len(self.tiles.links), len(network.carriers)))
        self._loss_db = FREQUENCY_SLOPE_DB * np.log10([c.freq_mhz / 1000 for c in network.carriers])
        self._element_dbm = full_rsrp_dbm(network)

    def __len__(self) -> int:
        return int(self.tiles.founded[0])

    def add(self, reports: Reports, levels: Floats, totals: Counter[str], among: int | None = None) -> Ints:
        """Each report's tile, among the first `among`, or -1. A level is NaN where it is not known."""
        cell, carrier = np.divmod(reports.heard, len(self.network.carriers))
        level_db = np.log10(levels, out=np.full(levels.shape, -np.inf), where=levels > 0) * 10
        credible = reports.rsrp_dbm < (self._element_dbm + level_db)[cell, carrier]  # no path has gain
        report = np.arange(len(reports.size)).repeat(reports.size)
        first = (np.cumsum(reports.size) - reports.size)[report]
        kept = credible & credible[first]
        size = np.bincount(report[kept], minlength=len(reports.size))
        totals["power_unknown"] += int(np.count_nonzero(reports.size) - np.count_nonzero(size))
        totals["used"] += int(np.count_nonzero(size))
        full_dbm = self._element_dbm - self._loss_db
        given = HeardCells(size, cell[kept], carrier[kept], reports.rsrp_dbm[kept], full_dbm, level_db)
        tile = group(self.tiles, given, len(self.places) if among is None else among)
        np.add.at(self.served, reports.serving[size > 0] // len(self.network.carriers), 1)
        placed = (tile >= 0) & np.isfinite(reports.xy_m).all(axis=1)
        np.add.at(self.places, tile[placed], np.column_stack([reports.xy_m[placed], np.ones(placed.sum())]))
        self._add_outside(reports.only(tile >= 0), tile[tile >= 0])
        return tile

    def _add_outside(self, reports: Reports, tile: Ints) -> None:
        listened = reports.outside_mw > 0
        listened[np.arange(len(tile)), reports.serving % len(self.network.carriers)] = True
        np.add.at(self.outside[0], tile, reports.outside_mw)
        np.add.at(self.outside[1], tile, listened)
        self.outside[:, tile] *= MEMORY / np.maximum(self.outside[1, tile], MEMORY)

    def _outside_w(self) -> Floats:
        """[carrier, tile] over the whole bandwidth. Those cells are taken to have every carrier of ours."""
        sum_mw, reports = self.outside[:, : len(self)]
        at_1_ghz_mw = (sum_mw * from_db(self._loss_db)).sum(axis=1) / np.maximum(reports.sum(axis=1), 1)
        inferred_mw = at_1_ghz_mw[:, None] / from_db(self._loss_db)
        element_mw = np.where(reports > 0, sum_mw / np.maximum(reports, 1), inferred_mw)
        subcarriers = np.array([carrier.subcarriers for carrier in self.network.carriers])
        return np.asarray((element_mw * subcarriers).T / 1e3)

    def compile(self) -> None:
        """Before anyone waits for it."""
        self.add(Collector(len(self.network.carriers), ImportLog()).take(), self.network.uniform(), Counter())

    def too_little_known(self, least_reports: int) -> Bools:
        """[cell]"""
        founded = np.bincount(self.tiles.cell[: len(self), 0], minlength=len(self.served))
        return np.asarray((self.served < least_reports) | (founded < LEAST_TILES))

    def radio_map(self, least_reports: int, twinned: Sequence[int] | None = None) -> RadioMap:
        """Every tile, with no UEs yet, and then the bare twins: of the `twinned` tiles, if they are given.

        The cells of which too little is known are marked to keep full power.
        """
        network = self.network
        count = len(self)
        tile, cell, gain = self._links()
        received_w = gain * (network.wideband_power_w * network.has_carrier)[cell]
        heard_w: list[dict[int, float]] = [{} for _ in range(count)]
        for z, heard, value_w in zip(
            tile.tolist(), cell.tolist(), received_w.max(axis=1).tolist(), strict=True
        ):
            heard_w[z][heard] = value_w
        twins = np.array(tiles_to_twin(heard_w) if twinned is None else twinned, dtype=np.int64)
        xy_m = self._positions(tile, cell, gain.max(axis=1) ** 0.25)

        unlisted_w = np.zeros((count, len(network.carriers)))
        np.maximum.at(unlisted_w, tile, received_w / from_db(UNLISTED_DB))
        more_tiles, more_cells = likely_links(heard_w)
        bare = np.isin(tile, twins)
        gain = np.concatenate(
            [
                np.maximum(gain, unlisted_w[tile] / network.wideband_power_w[cell]),
                unlisted_w[more_tiles] / network.wideband_power_w[more_cells],
                gain[bare],
            ]
        ).clip(max=_MOST_GAIN)
        tile = np.concatenate([tile, more_tiles, count + np.searchsorted(twins, tile[bare])])
        cell = np.concatenate([cell, more_cells, cell[bare]])
        link, carrier = np.nonzero(network.has_carrier[cell] * gain)
        total = count + len(twins)
        outside_w = self._outside_w()
        radio = RadioMap(
            marked(network, self.too_little_known(least_reports)),
            (*map(str, range(count)), *(f"{z}{_TWIN}" for z in twins.tolist())),
            np.concatenate([xy_m, xy_m[twins]]),
            np.zeros(total),
            np.zeros(total, np.int64),
            *pack_links((len(network.carriers), total), carrier, tile[link], cell[link], gain[link, carrier]),
            faint_w=np.hstack([outside_w, outside_w[:, twins]]) if outside_w.any() else None,
        )
        return replace(radio, planned=planned_cells(radio))

    def _links(self) -> tuple[Ints, Ints, Floats]:
        """The tile, the cell and the gain on each carrier of all that was really heard."""
        tiles = self.tiles
        tile, slot = np.nonzero(np.arange(MAX_LINKS) < tiles.links[: len(self), None])
        heard = tiles.heard[tile, slot].astype(float)
        measured = tiles.own_heard[tile, slot] > 0
        gain_db = np.where(measured, tiles.own_db[tile, slot], tiles.gain_db[tile, slot, None])
        # A cell that only some of a tile's reports heard counts for that share of its watts.
        share = heard / (heard + tiles.missed[tile, slot])
        return (
            tile,
            tiles.cell[tile, slot].astype(np.int64),
            from_db(gain_db - self._loss_db) * share[:, None],
        )

    def _positions(self, tile: Ints, cell: Ints, weight: Floats) -> Floats:
        """For pictures only: where the reports were, or failing that, amid the cells heard."""
        guess = np.zeros((len(self), 3))
        np.add.at(
            guess, tile, np.column_stack([self.network.xy_m[cell], np.ones(len(cell))]) * weight[:, None]
        )
        places = np.where(self.places[: len(self), 2:] > 0, self.places[: len(self)], guess)
        return np.asarray(places[:, :2] / places[:, 2:]).round(1)
