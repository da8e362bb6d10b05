"""One team for each macro sector, and every micro in the team that it lies in front of."""

import numpy as np

from controller.io.sites.cells import Draft
from controller.io.sites.geography import Projection, distances_m
from controller.io.sites.notes import Notes
from controller.io.sites.rows import APART_M
from controller.model.inventory import MAX_TEAM_CELLS, Cell, Equipment

_AHEAD_M = 10.0  # enough to tell a site's sectors apart, too little to prefer another site


def form_teams(
    drafts: list[Draft], carrier_ids: tuple[str, ...], projection: Projection | None, notes: Notes
) -> list[Cell]:
    """A micro for which no macro has room leads a team of its own."""
    macros = [draft for draft in drafts if draft.tier == "macro"]
    fronts_m = np.array([macro.xy_m for macro in macros]).reshape(-1, 2)
    for front_m, macro in zip(fronts_m, macros, strict=True):
        if macro.azimuth_deg is not None:
            heading = np.radians(macro.azimuth_deg)
            front_m += _AHEAD_M * np.array([np.sin(heading), np.cos(heading)])
    room = np.full(len(macros), MAX_TEAM_CELLS - 1)
    xy_m = np.array([draft.xy_m for draft in drafts]).round(1)
    cells = []
    degrees = (
        np.round(projection.to_degrees(xy_m), 6).T.tolist() if projection else [(None, None)] * len(xy_m)
    )
    reach_m = (
        np.inf if projection else APART_M / 2
    )  # without positions, only its own site is known to be near
    for draft, (x_m, y_m), (latitude, longitude) in zip(drafts, xy_m, degrees, strict=True):
        leader = draft
        if draft.tier == "micro" and room.any():
            away_m = np.where(room > 0, distances_m(fronts_m, draft.xy_m), np.inf)
            if away_m.min() < reach_m:
                leader = macros[away_m.argmin()]
                room[away_m.argmin()] -= 1
        own_carriers = tuple(draft.antennas or leader.antennas or carrier_ids)
        # A draft without antennas is of a cell that the list does not have.
        invented = (
            () if draft.antennas else tuple(Equipment(carrier_id=c, guessed=True) for c in own_carriers)
        )
        cell = Cell(
            id=draft.id,
            team_id=leader.id,
            tier=draft.tier,
            x_m=x_m,
            y_m=y_m,
            max_power_w=draft.power_w,
            carrier_ids=own_carriers,
            azimuth_deg=draft.azimuth_deg,
            latitude=latitude,
            longitude=longitude,
            equipment=draft.equipment or invented,
            watts_preset="measured",
        )
        cells.append(cell)
    alone = sum(cell.tier == "micro" and cell.team_id == cell.id for cell in cells)
    notes.about(
        len(cells) - len(macros) - alone, "micro", "in the team of the nearest macro sector facing it"
    )
    notes.about(alone, "micro", "with no macro to join: a team each")
    return cells
