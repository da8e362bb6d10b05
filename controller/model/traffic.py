"""Finite traffic: each UE downloads and waits in turn, and a cell interferes only as much as it is loaded.

A cell shares each carrier equally among its active UEs: those that are downloading. For carrier c, cell l and
tile z:

    load[l,c]        = cell_active / (1 + cell_active)          the share of its PRBs in use
    activity[l,c]    = 0.1 + 0.9 load
    sinr[c,z]        = signal / (noise + the other cells' received watts, each times its activity)
    speed[z]         = sum over the carriers that reach z of rate(sinr) / (1 + cell_active of its cell)
    active[z]        = ues * demand / (demand + speed)
    cell_active[l,c] = sum of active over the tiles that l reaches on c

A carrier reaches a tile if it would with every cell transmitting in full, so a burst next door drops nobody.
"""

from dataclasses import replace

import numpy as np

from controller.model.arrays import Floats
from controller.model.inventory import IDLE_ACTIVITY, Attachment
from controller.model.radio_map import RadioMap
from controller.model.service import USABLE_BANDWIDTH, Service, bits_per_hz, serve

FAINT_ACTIVITY = 0.3  # level times activity, of the cells that a leader does not follow
_TOLERANCE = 1e-5
_MOST_PASSES = 500
_SHARINGS_A_PASS = 6  # sharing out is cheap beside adding up interference, and slower to settle


def activity(load: Floats) -> Floats:
    """The share of its power that a carrier radiates."""
    return IDLE_ACTIVITY + (1 - IDLE_ACTIVITY) * load


def deliver(radio_map: RadioMap, levels: Floats, attachment: Attachment) -> Service:
    """What UEs get under the map's own traffic, finite or saturated."""
    return carry(radio_map, levels, serve(radio_map, levels, attachment))


def carry(
    radio_map: RadioMap,
    levels: Floats,
    attached: Service,
    start: Floats | None = None,
    blank: tuple[float, Floats] | None = None,
) -> Service:
    """Solve for the loads, with UEs attached as given. Loads near the answer, as `start`, save time.

    `blank` is a share of the subframes, and the other levels that they have.
    """
    network = radio_map.network
    demand_mbps = radio_map.demand_mbps
    if demand_mbps is None:
        return attached
    carriers = np.arange(len(network.carriers))[:, None]
    size = network.has_carrier.size
    # Places in a flattened [cell, carrier].
    server = np.maximum(attached.server, 0) * len(carriers) + carriers
    heard = radio_map.heard * len(carriers) + carriers[..., None]
    subframes = [(1 - blank[0], levels), blank] if blank else [(1.0, levels)]
    # These are [kind of subframe, carrier, tile], and the first two go on to slots.
    received_w = np.array([radio_map.received_w(each) for _, each in subframes])
    others_w = received_w * (radio_map.heard != attached.server[..., None])
    signal_w = (received_w - others_w).sum(axis=3)
    noise_w = radio_map.background_w(FAINT_ACTIVITY)
    reaches = signal_w / (radio_map.background_w() + others_w.sum(axis=3)) > network.rate.min_sinr
    shares = np.array([share for share, _ in subframes])[:, None, None]
    usable_mhz = USABLE_BANDWIDTH * radio_map.effective_mhz().take(server) * reaches * shares
    reached = reaches.any(axis=0)

    cell_active = np.zeros(size) if start is None else (start / (1 - start)).ravel()
    for _ in range(_MOST_PASSES):
        before = cell_active
        interference_w = np.einsum(
            "kczs,czs->kcz", others_w, activity(cell_active / (1 + cell_active)).take(heard)
        )
        rate_mbps = (bits_per_hz(signal_w / (noise_w + interference_w), network.rate) * usable_mhz).sum(
            axis=0
        )
        for _ in range(_SHARINGS_A_PASS):
            speed_mbps = (rate_mbps / (1 + cell_active.take(server))).sum(axis=0)
            active = radio_map.ues * demand_mbps / (demand_mbps + speed_mbps) * (speed_mbps > 0)
            cell_active = np.bincount(server.ravel(), (active * reached).ravel(), size).astype(float)
        if (np.abs(cell_active - before) <= _TOLERANCE * (1 + cell_active)).all():
            break
    load = (cell_active / (1 + cell_active)).reshape(network.has_carrier.shape)
    return replace(attached, throughput_mbps=speed_mbps, active=active, load=load)


def active_ues(radio_map: RadioMap, service: Service) -> Floats:
    """[tile] Under saturated traffic, every UE with service is downloading."""
    return radio_map.ues * (service.throughput_mbps > 0) if service.active is None else service.active


def output_levels(levels: Floats, service: Service) -> Floats:
    """[cell, carrier] the share of its greatest power that each carrier radiates, over time."""
    return levels if service.load is None else levels * activity(service.load)
