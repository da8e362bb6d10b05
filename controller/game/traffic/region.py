"""A team's neighbourhood, packed cell by cell for the compiled model."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from controller.game.traffic.loads import Region
from controller.model.arrays import Ints, from_db
from controller.model.inventory import Attachment
from controller.model.kernel import kernel
from controller.model.radio_map import RadioMap, joined_demand, joined_efficiency, joined_faint_w
from controller.model.service import USABLE_BANDWIDTH

# For each link: its place in a flattened [cell, carrier], its tile, and its SNR at level 1.
_Links = tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float32]]
# A team's tiles are weighed by all its neighbours, so these are listed once for each map.
_LINKS: WeakKeyDictionary[RadioMap, _Links] = WeakKeyDictionary()


def _links_of(radio: RadioMap) -> _Links:
    if radio not in _LINKS:
        heard = carrier, tile, _ = np.nonzero(radio.gain)
        sender = radio.heard[heard] * len(radio.heard) + carrier
        _LINKS[radio] = (
            sender.astype(np.uint32),
            tile.astype(np.uint32),
            radio.snr()[heard].astype(np.float32),
        )
    return _LINKS[radio]


@kernel
def _file(links: _Links, free: Ints, listener: NDArray[np.uint32], snr: NDArray[np.float32]) -> None:
    for i, sender in enumerate(links[0]):
        listener[free[sender]] = links[1][i]
        snr[free[sender]] = links[2][i]
        free[sender] += 1


def region_of(parts: Sequence[RadioMap], own: Ints, attachment: Attachment) -> Region:
    """Its `cells` are those that matter on these tiles, `own` first."""
    network = parts[0].network
    starts = np.cumsum([0, *(len(part.ues) for part in parts)]).tolist()
    senders, tiles, snrs = zip(*map(_links_of, parts), strict=True)
    tiles = tuple(tile + start for tile, start in zip(tiles, starts, strict=False))
    links = np.concatenate(senders), np.concatenate(tiles), np.concatenate(snrs)
    count = np.bincount(links[0], minlength=network.has_carrier.size).reshape(network.has_carrier.shape)
    ends = count.cumsum().reshape(count.shape)
    listener = np.empty_like(links[1])
    snr = np.empty_like(links[2])
    _file(links, (ends - count).ravel(), listener, snr)

    cells = np.concatenate([own, np.setdiff1d(np.flatnonzero(count.any(axis=1)), own, assume_unique=True)])
    place = np.full(len(network.cells), len(cells))  # a planned cell that is not heard serves nobody
    place[cells] = np.arange(len(cells))
    planned = np.concatenate([part.planned for part in parts])
    demand_mbps = joined_demand(parts)
    bias = np.where(network.is_macro[cells], 1.0, from_db(attachment.micro_bias_db))
    return Region(
        cells=cells,
        first=np.ascontiguousarray(np.column_stack([ends[:, 0] - count[:, 0], ends])[cells]),
        listener=listener,
        snr=snr,
        faint=joined_faint_w(parts) / network.noise_w[:, None],
        usable_mhz=USABLE_BANDWIDTH * network.bandwidth_mhz[cells] * joined_efficiency(parts)[cells, None],
        bias=bias[:, None] * network.noise_w,
        element_noise_w=network.noise_w / [carrier.subcarriers for carrier in network.carriers],
        planned=np.where((planned >= 0) & (attachment.rule == "planned"), place[planned], -1),
        ues=np.concatenate([part.ues for part in parts]).astype(float),
        demand_mbps=np.full(len(planned), np.inf) if demand_mbps is None else demand_mbps,
        one_cell=attachment.rule == "one-cell",
        saturated=demand_mbps is None,
        efficiency=network.rate.efficiency,
        max_bits_per_hz=network.rate.max_bits_per_hz,
        min_sinr=network.rate.min_sinr,
    )
