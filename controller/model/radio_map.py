"""Gains from cells to tiles, kept sparse: each tile lists only the cells it hears."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from controller.model.arrays import Floats, Ints, from_db
from controller.model.energy import with_watts
from controller.model.inventory import (
    BACK_OFF_ERROR_DB,
    MODELLED_ERROR_DB,
    USABLE_SINR_DB,
    OwnWatts,
    PowerMode,
    Rate,
)
from controller.model.network import Network

PLANNING_MICRO_BIAS_DB = 8.0


@dataclass(frozen=True, eq=False)
class RadioMap:
    """The true map of a whole network, or what one leader has learnt of its own tiles."""

    network: Network
    tile_ids: tuple[str, ...]
    tile_xy_m: Floats  # [tile, 2]
    ues: Floats  # [tile]
    planned: Ints  # [tile] the planned cell, or -1 on ground that has none
    heard: Ints  # [carrier, tile, slot] a cell; a spare slot holds cell 0 with gain 0
    gain: Floats  # [carrier, tile, slot] linear, antennas and losses included
    demand_mbps: Floats | None = None  # [tile] what each UE would take; None is saturated traffic
    growth: Floats | None = None  # [tile] a leader's plan must also carry this many times the UEs
    # [carrier, tile] from the cells that have no slot, together at full power: those outside the network,
    # and those too faint for a leader to follow. No plan lowers it.
    faint_w: Floats | None = None
    efficiency: Floats | None = None  # [cell] its rate over the network's; NaN where that is not known
    gain_error_db: float = 0.0  # the standard deviation of each gain about the true one
    asked_mode: PowerMode | None = None  # by default, `mode` goes by the gains' error
    source_ids: Sequence[str] = ()  # [cell] the rows of the site list that it was made from, if that is known

    @property
    def mode(self) -> PowerMode:
        return self.asked_mode or (
            "steering" if self.gain_error_db < BACK_OFF_ERROR_DB else "uniform-back-off"
        )

    @property
    def allowed_error_db(self) -> float:
        """The error in a gain that a plan allows for. Uniform back-off has a least margin of its own."""
        return max(self.gain_error_db, 0.0 if self.mode == "steering" else BACK_OFF_ERROR_DB)

    def with_demand(self, demand_mbps: float | None) -> "RadioMap":
        """The same demand on every tile. None or infinity is saturated traffic."""
        saturated = demand_mbps is None or demand_mbps == np.inf
        return replace(self, demand_mbps=None if saturated else np.full(len(self.ues), demand_mbps))

    def with_watts(self, entries: tuple[OwnWatts, ...]) -> "RadioMap":
        return replace(self, network=with_watts(self.network, entries))

    def with_rate(self, rate: Rate) -> "RadioMap":
        return replace(self, network=Network(self.network.carriers, self.network.cells, rate))

    def with_real_limits(self) -> "RadioMap":
        """As a real network is: its gains err, and its faintest signals carry nothing."""
        rate = self.network.rate
        usable = rate.model_copy(update={"min_sinr_db": max(rate.min_sinr_db, USABLE_SINR_DB)})
        return replace(self.with_rate(usable), gain_error_db=self.gain_error_db or MODELLED_ERROR_DB)

    def received_w(self, levels: Floats) -> Floats:
        """Watts in each slot, [carrier, tile, slot], for levels [cell, carrier]."""
        if self.heard.size < levels.size:  # a few tiles of a large network
            at = self.heard, np.arange(len(self.heard))[:, None, None]
            return np.asarray(levels[at] * self.network.wideband_power_w[at] * self.gain)
        power_w = (levels * self.network.wideband_power_w).T
        sent_w: Floats = np.stack([power_w[c][heard] for c, heard in enumerate(self.heard)])
        return sent_w * self.gain

    def background_w(self, activity: float = 1.0) -> Floats:
        """[carrier, tile] the noise, and the faint cells at full power and this activity."""
        faint_w = np.zeros(self.heard.shape[:2]) if self.faint_w is None else self.faint_w
        return self.network.noise_w[:, None] + activity * faint_w

    def background_snr(self) -> Floats:
        """[carrier, tile] the background over the noise: 1 where there is only noise."""
        return np.asarray(self.background_w() / self.network.noise_w[:, None])

    def effective_mhz(self) -> Floats:
        """[cell, carrier] the bandwidth that would carry as much at the network's rate."""
        if self.efficiency is None:
            return self.network.bandwidth_mhz
        return self.network.bandwidth_mhz * joined_efficiency([self])[:, None]

    def snr(self) -> Floats:
        """[carrier, tile, slot] what each slot receives at level 1, over the noise."""
        carriers = np.arange(len(self.heard))[:, None, None]
        power_w: Floats = self.network.wideband_power_w.take(self.heard * len(carriers) + carriers)
        return self.gain * power_w / self.network.noise_w[:, None, None]

    def site_errors(self, rng: np.random.Generator) -> Floats:
        """[carrier, tile, slot] standard normal, and the same for all that one site sends to one tile."""
        pairs = self.network.site[self.heard] * len(self.ues) + np.arange(len(self.ues))[:, None]
        is_link = self.gain > 0
        known, places = np.unique(pairs[is_link], return_inverse=True)
        errors = np.zeros(pairs.shape)
        errors[is_link] = rng.normal(size=len(known))[places]
        return errors

    def subset(self, tiles: Ints) -> "RadioMap":
        return replace(
            self,
            tile_ids=tuple(self.tile_ids[i] for i in tiles.tolist()),
            tile_xy_m=self.tile_xy_m[tiles],
            ues=self.ues[tiles],
            planned=self.planned[tiles],
            heard=self.heard.take(tiles, axis=1),
            gain=self.gain.take(tiles, axis=1),
            demand_mbps=None if self.demand_mbps is None else self.demand_mbps[tiles],
            growth=None if self.growth is None else self.growth[tiles],
            faint_w=None if self.faint_w is None else self.faint_w[:, tiles],
        )

    def tile_teams(self) -> Ints:
        """Each tile's team, as a place in `network.teams`, or -1."""
        return np.where(self.planned >= 0, self.network.team_of_cell[self.planned], -1)

    def by_team(self) -> dict[str, "RadioMap"]:
        teams = self.tile_teams()
        order = np.argsort(teams, kind="stable")
        ends = np.searchsorted(teams[order], np.arange(len(self.network.teams) + 1))
        return dict(zip(self.network.teams, map(self.subset, np.split(order, ends)[1:-1]), strict=True))

    @cached_property
    def cells_heard(self) -> Ints:
        heard = np.sort(self.heard[self.gain > 0])  # several times as fast as np.unique
        return np.concatenate([heard[:1], heard[1:][heard[1:] != heard[:-1]]])

    @cached_property
    def teams_heard(self) -> set[str]:
        return self.network.teams_of(self.cells_heard)


def join(parts: Sequence[RadioMap]) -> RadioMap:
    """The tiles of several maps of one network, in one map. Parts with no demand take the others' mean."""
    ends = np.cumsum([len(part.ues) for part in parts])
    heard = np.zeros((len(parts[0].heard), ends[-1], max(part.heard.shape[2] for part in parts)), np.int64)
    gain = np.zeros(heard.shape)
    for part, end in zip(parts, ends, strict=True):
        _, tiles, slots = part.heard.shape
        heard[:, end - tiles : end, :slots] = part.heard
        gain[:, end - tiles : end, :slots] = part.gain
    return RadioMap(
        parts[0].network,
        tuple(tile for part in parts for tile in part.tile_ids),
        np.concatenate([part.tile_xy_m for part in parts]),
        np.concatenate([part.ues for part in parts]),
        np.concatenate([part.planned for part in parts]),
        heard,
        gain,
        joined_demand(parts),
        faint_w=joined_faint_w(parts),
        efficiency=joined_efficiency(parts),
        gain_error_db=max(part.gain_error_db for part in parts),
        asked_mode=parts[0].asked_mode,
    )


def joined_faint_w(parts: Sequence[RadioMap]) -> Floats:
    each_w = [np.zeros(part.heard.shape[:2]) if part.faint_w is None else part.faint_w for part in parts]
    return np.ascontiguousarray(np.concatenate(each_w, axis=1))


def joined_efficiency(parts: Sequence[RadioMap]) -> Floats:
    """[cell] One that no part knows is taken to be like the others."""
    unknown = np.full(len(parts[0].network.cells), np.nan)
    known = np.fmax.reduce([unknown, *(part.efficiency for part in parts if part.efficiency is not None)])
    is_known = ~np.isnan(known)
    return np.where(is_known, known, np.median(known[is_known]) if is_known.any() else 1.0)


def joined_demand(parts: Sequence[RadioMap]) -> Floats | None:
    known = [part.demand_mbps for part in parts if part.demand_mbps is not None and len(part.ues)]
    if not known:
        return None
    mean = np.concatenate(known).mean()
    return np.concatenate(
        [np.full(len(part.ues), mean) if part.demand_mbps is None else part.demand_mbps for part in parts]
    )


def pack_links(
    shape: tuple[int, int], carrier: Ints, tile: Ints, cell: Ints, gain: Floats
) -> tuple[Ints, Floats]:
    """`heard` and `gain` for a list of links; `shape` is (carriers, tiles). Slots go by cell."""
    row = carrier * shape[1] + tile
    order = np.lexsort((cell, row))
    row = row[order]
    slot = np.arange(len(row)) - np.searchsorted(row, row)
    slots = int(slot.max(initial=0)) + 1
    heard = np.zeros((shape[0] * shape[1], slots), dtype=np.int64)
    packed = np.zeros(heard.shape)
    heard[row, slot] = cell[order]
    packed[row, slot] = gain[order]
    return heard.reshape(*shape, slots), packed.reshape(*shape, slots)


def planned_cells(radio_map: RadioMap, rule: Literal["strongest", "closest"] = "strongest") -> Ints:
    """Each tile's planned cell: the strongest at full power on the middle carrier, micros biased.

    A cell that lacks the middle carrier competes with its nearest one, corrected by the free-space
    term. `closest` is the paper's rule; among the sectors of one site it takes the strongest.
    """
    score = np.concatenate(radio_map.received_w(_planning_weights(radio_map.network)), axis=1)
    heard = np.concatenate(radio_map.heard, axis=1)
    if rule == "closest":
        return _closest(radio_map, heard, score)
    best = np.take_along_axis(heard, score.argmax(axis=1)[:, None], axis=1)[:, 0]
    return np.where(score.max(axis=1) > 0, best, -1)


@lru_cache(maxsize=1)
def _planning_weights(network: Network) -> Floats:
    freq_mhz = np.array([carrier.freq_mhz for carrier in network.carriers])
    ratio = freq_mhz / freq_mhz[len(freq_mhz) // 2]
    judged_on = np.where(network.has_carrier, np.abs(np.log(ratio)), np.inf).argmin(axis=1)
    weight = np.zeros(network.has_carrier.shape)
    weight[np.arange(len(weight)), judged_on] = ratio[judged_on] ** 2
    weight *= network.uniform(1.0, from_db(PLANNING_MICRO_BIAS_DB))
    # A tile that hears no cell on the carrier it is judged on still gets one of those it does hear.
    return weight + 1e-30


def _closest(radio_map: RadioMap, heard: Ints, score: Floats) -> Ints:
    planned = np.empty(len(heard), dtype=np.int64)
    for tile, xy_m in enumerate(radio_map.tile_xy_m):
        distance_m = np.hypot(*(radio_map.network.xy_m - xy_m).T)
        site = np.flatnonzero(distance_m <= distance_m.min() + 1e-6)
        strength = np.bincount(heard[tile], score[tile], minlength=len(distance_m))
        planned[tile] = site[strength[site].argmax()]
    return planned
