"""Which cell serves each tile, compiled: `controller.model.service.serve`, for a team's trial levels."""

from typing import NamedTuple

import numpy as np

from controller.game.traffic.loads import Region, State, settle
from controller.model.arrays import Floats, Ints
from controller.model.kernel import kernel
from controller.model.service import TIE
from controller.model.traffic import FAINT_ACTIVITY


class Scene(NamedTuple):
    """What does not change within a turn: the other teams' part, and the links of the team's own cells."""

    background: Floats  # [tile, carrier] noise, and the other teams transmitting in full
    rival: Ints  # [tile, carrier] the other teams' cell that would serve it; under one-cell, at carrier 0
    rival_snr: Floats  # [tile, carrier] at level 1; 0 if there is none
    rival_pull: Floats  # [tile, carrier] how strongly it draws the tile
    next_pull: Floats  # [tile, carrier] how strongly the other teams' next cell does
    own_snr: Floats  # [tile, carrier, own cell] at level 1


@kernel
def beats(ranks_first: bool, pull: float, other_pull: float) -> bool:
    return pull > other_pull * (1 - TIE if ranks_first else 1 + TIE)


@kernel
def _survey(region: Region, levels: Floats, scene: Scene) -> None:
    background, rival, rival_snr, rival_pull, next_pull, own_snr = scene
    planned = region.planned
    rank = region.cells
    own = own_snr.shape[2]
    carriers = levels.shape[1]
    for chosen in range(2):  # first the rivals, then their links
        for place in range(levels.size):
            cell, c = divmod(place, carriers)
            level = levels[cell, c]
            bias = region.bias[cell, c]
            at = 0 if region.one_cell else c
            for i in range(region.first[cell, c], region.first[cell, c + 1] if cell < own or level else 0):
                tile = region.listener[np.uint64(i)]
                snr = region.snr[np.uint64(i)]
                if cell < own:
                    own_snr[tile, c, cell] = snr
                elif chosen:
                    rival_snr[tile, c] += snr * (rival[tile, at] == cell)
                else:
                    background[tile, c] += level * snr
                    pull = level * snr * bias
                    if pull > next_pull[tile, at] * (1 - TIE) and (
                        planned[tile] < 0 or planned[tile] == cell
                    ):
                        other = rival[tile, at]
                        other_pull = rival_pull[tile, at]
                        if other != cell:
                            next_pull[tile, at] = min(pull, other_pull)
                        if beats(rank[cell] < rank[other], pull, other_pull):
                            rival[tile, at] = cell
                            rival_pull[tile, at] = pull


@kernel
def attach(region: Region, scene: Scene, state: State, tiles: Ints) -> None:
    """Serve `tiles` afresh at `state.levels`, and move their part of the active UEs and the interference."""
    levels = state.levels
    server = state.server
    link = state.link
    own_snr = scene.own_snr
    rank = region.cells
    bias = region.bias
    cell_active = state.cell_active
    sent = state.sent
    stale = state.stale
    _, carriers, own = own_snr.shape
    for tile in tiles:
        best = 0.0
        rsrp_w = 0.0
        rivalry = 0.0
        cell = 0
        planned = region.planned[tile]
        for c in range(carriers):
            if c == 0 or not region.one_cell:
                cell = scene.rival[tile, c]
                strongest = scene.rival_pull[tile, c]
                second = scene.next_pull[tile, c]
                for mine in range(own):
                    pull = 0.0
                    for on in range(c, carriers if region.one_cell else c + 1):
                        pull = max(pull, levels[mine, on] * own_snr[tile, on, mine] * bias[mine, on])
                    if planned < 0 or planned == mine:
                        second = max(second, min(pull, strongest))
                        if beats(rank[mine] < rank[cell], pull, strongest):
                            cell = mine
                            strongest = pull
                if second > 0:
                    rivalry = max(rivalry, second / strongest)
            snr = (own_snr[tile, c, cell] if cell < own else scene.rival_snr[tile, c]) * (strongest > 0)
            signal = levels[cell, c] * snr
            total = scene.background[tile, c]
            for mine in range(own):
                total += levels[mine, c] * own_snr[tile, c, mine]
            sinr = signal / (total - signal)
            best = max(best, sinr)
            rsrp_w = max(rsrp_w, signal * region.element_noise_w[c])
            snr = snr * (sinr > region.min_sinr)
            old = server[c, tile]
            old_snr = link[c, tile]
            if old != cell or old_snr != snr:
                cell_active[old, c] -= state.active[tile] * (old_snr > 0)
                cell_active[cell, c] += state.active[tile] * (snr > 0)
                state.interference[c, tile] += sent[old, c] * old_snr - sent[cell, c] * snr
                server[c, tile] = cell
                link[c, tile] = snr
                stale[old] = True
                stale[cell] = True
                state.rate_mbps[c, tile] = state.rated[c, tile] = 0.0
            elif cell < own:
                state.rated[c, tile] = 0.0
        state.best_sinr[tile] = best
        state.rsrp_w[tile] = rsrp_w
        state.rivalry[tile] = rivalry


def solve(region: Region, levels: Floats, own: int, active: Floats) -> tuple[Scene, State]:
    """The region at `levels`, of which the first `own` rows may move. `active` [tile] is a first guess."""
    tiles, carriers = shape = len(active), levels.shape[1]
    rival_snr, rival_pull, next_pull = np.zeros((3, *shape))
    rival = np.zeros(shape, np.int64)
    own_snr = np.zeros((*shape, own))
    scene = Scene(np.ascontiguousarray(1 + region.faint.T), rival, rival_snr, rival_pull, next_pull, own_snr)
    _survey(region, levels, scene)
    link, rated, rate_mbps = np.zeros((3, carriers, tiles), np.float32)
    state = State(
        levels=levels.copy(),
        cell_active=np.zeros(levels.shape),
        sent=np.zeros(levels.shape),
        server=np.zeros(link.shape, np.uint16),
        link=link,
        interference=1 + region.faint * (1.0 if region.saturated else FAINT_ACTIVITY),
        rated=rated,
        rate_mbps=rate_mbps,
        best_sinr=np.zeros(tiles),
        rsrp_w=np.zeros(tiles),
        rivalry=np.zeros(tiles),
        speed_mbps=np.zeros(tiles),
        active=active.copy(),
        stale=np.ones(len(levels), dtype=bool),
    )
    attach(region, scene, state, np.arange(tiles))
    settle(region, state)
    return scene, state
