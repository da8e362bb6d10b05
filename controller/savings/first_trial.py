"""A compact cluster of sites on which to try a schedule first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Bools
from controller.model.network import Network
from controller.savings.cell_findings import CellFinding

_SHARE = 0.2  # of the sites that have teams
_SITES = 3, 8  # enough to meter, and few enough to watch


@dataclass(frozen=True)
class TrialCluster:
    teams: list[str]
    sites: int
    cells: int
    radius_m: float
    saved_kwh_per_day: float  # under the whole network's schedule
    risky_cells: int


def first_trial(network: Network, findings: Sequence[CellFinding]) -> TrialCluster | None:
    """Of each site with its nearest ones, those that save most for their spread and risk; None if none saves.

    A team goes with its macro's site.
    """
    home = network.site[network.team_macro]
    sites, first_cells = np.unique(home, return_index=True)
    xy_m = network.xy_m[network.team_macro[first_cells]]
    size = int(np.clip(round(_SHARE * len(sites)), *_SITES))
    saved_kwh = np.array([each.saved_kwh_per_day for each in findings])
    is_risky = np.array([each.is_risky for each in findings])

    def around(centre: int) -> tuple[Bools, float]:
        near = np.argsort(np.hypot(*(xy_m - xy_m[centre]).T), kind="stable")[:size]
        members = np.isin(home, sites[near])
        own_m = network.xy_m[members]
        return members, float(np.hypot(*(own_m - own_m.mean(axis=0)).T).max())

    def merit(members: Bools, radius_m: float) -> float:
        safety = (1 - is_risky[members].mean()) ** 2
        return float(saved_kwh[members].sum() * safety / np.sqrt(max(radius_m, 100.0)))

    members, radius_m = max(map(around, range(len(sites))), key=lambda found: merit(*found))
    if merit(members, radius_m) <= 0:
        return None
    return TrialCluster(
        sorted(network.teams_of(np.flatnonzero(members))),
        len(set(home[members].tolist())),
        int(members.sum()),
        radius_m,
        float(saved_kwh[members].sum()),
        int(is_risky[members].sum()),
    )
