"""Micros that the list does not have, added where UEs crowd."""

from dataclasses import replace

import numpy as np

from controller.errors import UserError
from controller.io.sites.cell_names import CellNames
from controller.io.sites.cells import Draft
from controller.io.sites.geography import distances_m
from controller.io.sites.ground import Ground
from controller.io.sites.notes import Notes
from controller.io.sites.transmitters import USUAL_HEIGHT_M, USUAL_POWER_W
from controller.propagation.deployment import USUAL

_CLEARANCE_M = {"macro": 75.0, "micro": 2 * USUAL.micro_radius_m}


def add_micros(
    drafts: list[Draft],
    ground: Ground,
    count: int,
    rng: np.random.Generator | None,
    names: CellNames,
    notes: Notes,
) -> tuple[list[Draft], Ground]:
    """On the busiest tiles; or, given `rng`, at hotspots drawn in proportion to UEs and then filled."""
    appeal = ground.ues / rng.exponential(size=len(ground.ues)) if rng else ground.ues.copy()
    for draft in drafts:
        appeal[distances_m(ground.xy_m, draft.xy_m) < _CLEARANCE_M[draft.tier]] = 0
    added = list[Draft]()
    ues = ground.ues.copy()
    while len(added) < count:
        if not appeal.any():
            raise UserError(f"--micros {count}: the tiles with UEs have room for only {len(added)}")
        xy_m = ground.xy_m[appeal.argmax()]
        away_m = distances_m(ground.xy_m, xy_m)
        appeal[away_m < _CLEARANCE_M["micro"]] = 0
        if rng:
            ues[away_m < USUAL.micro_radius_m] *= USUAL.micro_density
        name = names.new(f"hotspot{len(added) + 1}")
        added.append(Draft(name, "micro", xy_m, None, USUAL_POWER_W["micro"], {}))
    where = f"at random hotspots, {USUAL.micro_density:g} times as dense" if rng else "on the busiest tiles"
    kind = f"{USUAL_POWER_W['micro']:g} W at {USUAL_HEIGHT_M['micro']:g} m, on its macro's carriers"
    notes.about(count, "micro", f"added {where}, for studies only: {kind}")
    return drafts + added, replace(ground, ues=ues * ground.ues.sum() / ues.sum())
