"""What the page is told. Arrays over tiles go as base64 of little-endian numbers, to keep them small."""

import base64
from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from controller.io.formats.cell_names import cell_labels, equipment_ids
from controller.model.arrays import Floats
from controller.model.bands import band_name
from controller.model.energy import radiated_w
from controller.model.figures import worst_team
from controller.model.promise import KEPT_SHARE, promise_shares
from controller.model.traffic import output_levels
from controller.policies.assured import Assured
from controller.ran_side.endpoint import TeamControl
from controller.report.wording import network_text
from ran_emulator.ran.model_ran import Ran, Truth

_SPACING_SAMPLES = 100
_LONE_TILE_M = 50.0


def network_document(ran: Ran) -> dict[str, object]:
    """What stays the same for a whole run."""
    radio_map = ran.radio_map
    network = ran.radio_map.network
    fields = {"id", "team_id", "tier", "x_m", "y_m", "max_power_w", "azimuth_deg"}
    labels, ids = cell_labels(network), equipment_ids(network)
    carriers = range(len(network.carriers))
    return {
        "attachment": ran.attachment.rule,
        "size": network_text(network),
        "teams": [{"id": team, "cells": own.tolist()} for team, own in network.teams.items()],
        "min_sinr_db": network.rate.min_sinr_db,
        "carriers": [
            carrier.model_dump() | {"band": band_name(carrier.freq_mhz)} for carrier in network.carriers
        ],
        "cells": [
            cell.model_dump(include=fields)
            | {
                "team": int(network.team_of_cell[i]),
                "has": network.has_carrier[i].tolist(),
                "full_w": network.max_power_w[i].tolist(),
                "names": sorted(
                    {names[i, c] for names in (labels, ids) for c in carriers if (i, c) in names}
                ),
            }
            for i, cell in enumerate(network.cells)
        ],
        "tile_m": tile_size_m(radio_map.tile_xy_m),
        "tile_xy_m": _packed(radio_map.tile_xy_m, "<f8"),
        "tile_team": _packed(radio_map.tile_teams(), "<i2"),
    }


def state_document(ran: Ran) -> dict[str, object]:
    truth, judge, network = ran.truth(), ran.judge, ran.radio_map.network
    service = truth.service
    return {
        "now": headline(truth, judge),
        "promise": judge.rules.model_dump(include={"keep", "enough_mbps"}),
        "kept_share": KEPT_SHARE,
        "teams": _teams(ran, truth),
        "radiated_w": radiated_w(network, output_levels(truth.levels, service)).sum(axis=0).tolist(),
        "levels": truth.levels.T.round(4).tolist(),
        "loads": None if service.load is None else service.load.T.round(3).tolist(),
        "down": np.flatnonzero(ran.stations.down).tolist(),
        "ues": _packed(truth.ues, "<f4"),
        "throughput_mbps": _packed(service.throughput_mbps, "<f4"),
        "server": _packed(service.server, "<i2"),
        # Rounded up, so that a tile that is just served does not look lost.
        "sinr_half_db": _packed(np.ceil(20 * np.log10(service.sinr.clip(1e-6, 1e6))), "i1"),
    }


def _teams(ran: Ran, truth: Truth) -> list[dict[str, object]]:
    """A team has a promise only under finite traffic, and while it has users."""
    full_mbps = truth.full_power_team_mbps
    promise_mbps = ran.judge.promise_mbps(full_mbps) * (truth.service.load is not None)
    is_broken = promise_shares(truth.team_mbps, promise_mbps) < KEPT_SHARE
    speeds = np.column_stack([truth.team_mbps, full_mbps, promise_mbps]).round(5).tolist()
    return [
        {"mbps": mbps, "full_mbps": full, "promise_mbps": promise or None, "broken": broken}
        | _control(ran.endpoint.control_of(team))
        for team, (mbps, full, promise), broken in zip(
            ran.radio_map.network.teams, speeds, is_broken.tolist(), strict=True
        )
    ]


def _control(control: TeamControl) -> dict[str, object]:
    hold, since_s = control.hold, control.since_command_s
    return {
        "leader": ("advises" if control.is_advised else "commands") if control.has_leader else None,
        "hold": hold
        and {"action": "stop" if hold.is_stop else hold.action, "by": hold.by, "reason": hold.reason},
        "since_command_s": since_s and round(since_s),
    }


def headline(truth: Truth, judge: Assured) -> dict[str, object]:
    full_mbps = truth.full_power_team_mbps
    promise_mbps = judge.promise_mbps(full_mbps)
    on_air, full_power = (
        {
            name: float(f"{value:.5g}")
            for name, value in (
                asdict(figures)
                | worst_team(speeds, full_mbps, promise_mbps)
                | {"median_team_mbps": np.median(speeds[full_mbps > 0]) if full_mbps.any() else 0.0}
            ).items()
        }
        for figures, speeds in (
            (truth.figures, truth.team_mbps),
            (truth.full_power, full_mbps),
        )
    )
    return {"hour": truth.hour, "ues": round(truth.ues.sum()), "on_air": on_air, "full_power": full_power}


def tile_size_m(xy_m: Floats) -> float:
    """A map does not say how large its tiles are, so take the usual distance to the nearest other."""
    nearest_m = []
    for centre in xy_m[:: max(1, len(xy_m) // _SPACING_SAMPLES)]:
        distance_m = np.hypot(*(xy_m - centre).T)
        if (distance_m > 0).any():
            nearest_m.append(distance_m[distance_m > 0].min())
    return float(np.median(nearest_m)) if nearest_m else _LONE_TILE_M


def _packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()
