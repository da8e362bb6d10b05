"""What the map says that counters cannot: who neighbours whom, and what sleep or less power costs.

Each band has its own best server. A UE may camp on any band that it hears well enough, and always on its
coverage layer. The map's gains are several dB off, so all that is taken from it is a mean over a cell.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.special import ndtr

from controller.model.arrays import Bools, Floats, Ints, from_db
from controller.model.inventory import MODELLED_ERROR_DB, USABLE_SINR_DB
from controller.model.radio_map import RadioMap
from controller.sector_model.sectors import LINK, MOST_PUSHED, USUAL_OUTPUT, Sectors, Table

_HANDOVER_DBM = -110.0  # a usual RSRP at which a UE leaves a capacity layer
_STRICTER_HANDOVERS_DB = (0.0, 5.0, 10.0)  # since each operator sets its own
_BORDER_DB = 3.0
_NEIGHBOURS = 8  # the strongest of each cell's, besides those that count it among theirs
# For a cell of which the map says nothing.
_UNMAPPED = {"sinr": 4.0, "noise_share": 0.3, "pushed_cost": 1.0, "moved_cost": 1.0, "border_cost": 1.0}


class Layer(NamedTuple):
    """One band. Arrays are [tile, slot] or [tile]."""

    heard: Ints  # a cell, or -1
    received_w: Floats  # on one resource element, at full power
    noise_w: Floats
    server: Ints
    signal_w: Floats

    @classmethod
    def of(cls, radio: RadioMap, sectors: Sectors, carrier: int) -> "Layer":
        network = radio.network
        subcarriers = network.carriers[carrier].subcarriers
        heard = (sectors.place(np.arange(len(sectors.cells)) + 1)[:, carrier] - 1)[radio.heard[carrier]]
        power_w = network.wideband_power_w[radio.heard[carrier], carrier] * (heard >= 0)
        received_w = radio.gain[carrier] * power_w / subcarriers
        signal_w = received_w.max(axis=1)
        server = np.where(signal_w > 0, heard[np.arange(len(heard)), received_w.argmax(axis=1)], -1)
        return cls(
            heard, received_w, radio.background_w(USUAL_OUTPUT)[carrier] / subcarriers, server, signal_w
        )

    @property
    def others_w(self) -> Floats:
        return np.asarray(self.received_w * (self.heard != self.server[:, None]))

    @property
    def sinr(self) -> Floats:
        return np.asarray(self.signal_w / (self.noise_w + USUAL_OUTPUT * self.others_w.sum(axis=1)))

    def summed(self, values: Floats, cells: int) -> Floats:
        """[cell] over the tiles that it serves."""
        return np.bincount(self.server + 1, values, cells + 1)[1:].astype(float)


def usable(rsrp_w: Floats) -> Floats:
    """The chance that a UE may camp on a capacity cell."""
    return np.asarray(ndtr((10 * np.log10(rsrp_w + 1e-30) + 30 - _HANDOVER_DBM) / MODELLED_ERROR_DB))


def _cost(sinr: Floats) -> Floats:
    return np.asarray(1 / np.log1p(np.clip(sinr, from_db(USABLE_SINR_DB), 200)))


def _uncertain_cost(sinr: Floats) -> Floats:
    """Only the map says what a guest costs. Its errors do not cancel, since a weak signal costs most."""
    error = from_db(MODELLED_ERROR_DB)
    return (_cost(sinr * error) + _cost(sinr / error)) / 2


def _elasticity(sinr: Floats) -> Floats:
    return np.asarray(sinr / ((1 + sinr) * np.log1p(sinr)))


def camping(layers: list[Layer], sectors: Sectors, ues: Floats, back_off_db: float = 0.0) -> Floats:
    """[carrier, tile] its UEs on each band, with all capacity cells `back_off_db` down."""
    weights = []
    for layer in layers:
        cells = sectors.cells[layer.server]
        chance = usable(layer.signal_w * from_db(-back_off_db))
        weights.append(cells["mhz"] * np.maximum(chance, cells["is_coverage"]) * (layer.server >= 0))
    return np.asarray(ues * weights / np.maximum(np.sum(weights, axis=0), 1e-30))


def coupled(sectors: Sectors, radio: RadioMap, share: Floats) -> Sectors:
    """`share` [cell] is each one's counted part of its sector's traffic."""
    count = len(sectors.cells)
    layers = [Layer.of(radio, sectors, carrier) for carrier in range(len(radio.heard))]
    ues = radio.ues + 1e-3
    camped = camping(layers, sectors, ues)
    costs = [_cost(layer.sinr) for layer in layers]

    def total(values: Floats | list[Floats]) -> Floats:
        return np.asarray(sum(layer.summed(each, count) for layer, each in zip(layers, values, strict=True)))

    def mean(values: Floats | list[Floats], weights: Floats, default: float) -> Floats:
        return np.asarray((total(weights * values) + 1e-9 * default) / (total(weights) + 1e-9))

    mean_cost = mean(costs, camped, 1.0)
    relative = np.array([cost / mean_cost[layer.server] for layer, cost in zip(layers, costs, strict=True)])
    movers = camped * [1 - sectors.cells["is_coverage"][layer.server] for layer in layers]
    # Each cell's lower power is judged by the threshold at which it sends most UEs away.
    steps = [[camping(layers, sectors, ues, by + db) for db in (0, 1)] for by in _STRICTER_HANDOVERS_DB]
    pushed = np.abs(np.diff(steps, axis=1)).max(axis=(0, 1))
    pushed_per_db = [
        _pushed_per_db(sectors, total(before) + 1e-9, total(np.maximum(before - after, 0)), share)
        for before, after in steps
    ]
    border = camped * [layer.others_w.max(axis=1) * from_db(_BORDER_DB) > layer.signal_w for layer in layers]
    elasticities = np.array([_elasticity(np.maximum(layer.sinr, 1e-3)) for layer in layers])
    exposure = camped * relative * elasticities  # how much each tile's cost moves with its SINR
    disturbance_w = np.array([layer.noise_w + USUAL_OUTPUT * layer.others_w.sum(axis=1) for layer in layers])
    sinrs = np.geomspace(1e3, 0.1, 100)
    typical = mean(elasticities, camped * relative, float(_elasticity(np.array(_UNMAPPED["sinr"]))))
    all_ues = total(camped) + 1e-9
    found = sectors.with_cells(
        sinr=np.interp(typical, _elasticity(sinrs), sinrs),
        noise_share=mean(
            [layer.noise_w for layer in layers] / disturbance_w, exposure, _UNMAPPED["noise_share"]
        ),
        pushed_per_db=np.max(pushed_per_db, axis=0),
        pushed_cost=mean(relative, pushed, 1.0),
        moved_cost=mean(relative, (movers.sum(axis=0) - movers) * camped / ues, 1.0),
        border_per_db=total(border) / all_ues / _BORDER_DB,
        border_cost=mean(relative, border, 1.0),
    )
    shares = camped / np.array([all_ues[layer.server] for layer in layers])
    parts = map(_pairs, layers, shares, exposure / disturbance_w, [mean_cost] * len(layers))
    return _with_links(found, np.concatenate(list(parts), axis=1))


def _pushed_per_db(sectors: Sectors, ues: Floats, pushed_ues: Floats, share: Floats) -> Floats:
    """The map says by what share a coverage cell's traffic grows. The counters say how much that is."""
    is_coverage = sectors.cells["is_coverage"]
    on_map, counted = (sectors.by_sector(each * is_coverage)[sectors.sector] for each in (ues, share))
    per_db: Floats = np.minimum(pushed_ues / on_map * counted / np.maximum(share, 1e-9), MOST_PUSHED) * (
        1 - is_coverage
    )
    return per_db


def _pairs(layer: Layer, share: Floats, exposure: Floats, mean_cost: Floats) -> Floats:
    """[cell, neighbour, interference, hears, weight, weighted cost; pair]"""
    others_w = layer.others_w
    tile, slot = np.nonzero(others_w)
    other, other_w = layer.heard[tile, slot], others_w[tile, slot]
    hears = share[tile] * usable(other_w)
    weight = hears * other_w**2 / (others_w**2).sum(axis=1)[tile]  # soft, since the ranks are in doubt
    sinr = other_w / (
        layer.noise_w[tile] + USUAL_OUTPUT * np.maximum(others_w.sum(axis=1)[tile] - other_w, 0)
    )
    pairs, pair = np.unique(layer.server[tile] * len(mean_cost) + other, return_inverse=True)
    values = exposure[tile] * other_w, hears, weight, weight * _uncertain_cost(sinr) / mean_cost[other]
    return np.array(
        [*np.divmod(pairs, len(mean_cost)), *(np.bincount(pair, each) for each in values)], dtype=float
    )


def co_sited(sectors: Sectors) -> Sectors:
    """With no map, a cell's neighbours are the others on its site and band. No UE moves to them."""
    place = sectors.network.site[sectors.sector] * len(sectors.network.carriers) + sectors.carrier
    at = coo_array((np.ones(len(place)), (np.arange(len(place)), place)))
    cell, other = (at @ at.T).nonzero()
    pairs = np.array([cell, other, 1 + 0 * cell, *np.zeros((3, len(cell)))])
    return _with_links(sectors.with_cells(**_UNMAPPED), pairs[:, cell != other])


def _with_links(sectors: Sectors, pairs: Floats) -> Sectors:
    """Every link has one back, so that each cell can work out what its neighbours send it."""
    count = len(sectors.cells)
    cell, other = pairs[:2].astype(np.int64)
    interference, hears, weight, weighted_cost = pairs[2:]
    is_near = _is_among_largest(cell, interference) | (_is_among_largest(cell, weight) & (weight > 0.02))
    keys = np.union1d((cell * count + other)[is_near], (other * count + cell)[is_near])
    links: Table = np.zeros(len(keys), LINK)
    owner, links["other"] = np.divmod(keys, count)
    links["back"] = np.searchsorted(keys, links["other"] * count + owner)
    _, kept, given = np.intersect1d(keys, cell * count + other, return_indices=True)
    links["interference"][kept] = interference[given]
    links["interference"] += 1e-30
    links["interference"] /= np.bincount(owner, links["interference"], count)[owner]
    links["hears"][kept], links["weight"][kept] = hears[given], weight[given]
    links["cost"][kept] = weighted_cost[given]
    # The map's shadowing is not the real one. So that no plan leans on a neighbour that only the map spares,
    # half of what a cell leaves is shared out as its interference is, both ways.
    shares = (links["interference"] + links["interference"][links["back"]]) / 2
    shares /= np.bincount(owner, shares, count)[owner]
    for name in ("hears", "weight", "cost"):
        links[name] = (links[name] + shares * np.bincount(owner, links[name], count)[owner]) / 2
    links["hears"] = links["hears"].clip(max=1)
    links["cost"] /= np.maximum(links["weight"], 1e-30)
    return replace(sectors, links=links, first_link=np.searchsorted(owner, np.arange(count + 1)))


def _is_among_largest(cell: Ints, values: Floats) -> Bools:
    order = np.lexsort((-values, cell))
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(cell[order], cell[order])
    return rank < _NEIGHBOURS
