"""A compact cluster of sites on which to try a change first, and another to compare it with."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from controller.model.arrays import Bools
from controller.model.network import Network
from controller.savings.backtest import Backtest
from controller.savings.cell_findings import CellFinding
from controller.sector_model.sectors import summed_by

_SHARE = 0.2  # of the sites that have teams
_LEAST_EXPOSURE = 0.05  # a site that would take less of one cell's UEs from the whole trial is no neighbour
_SITES = 3, 8  # enough to meter, and few enough to watch


@dataclass(frozen=True)
class TrialCluster:
    teams: list[str]
    sites: int
    cells: int
    radius_m: float
    saved_kwh_per_day: float  # under the whole network's schedule
    risky_cells: int
    control_teams: list[str] = field(default_factory=list)  # to leave as they are, and compare with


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

    nearest = KDTree(xy_m).query(xy_m, range(1, min(size, len(sites)) + 1))[1]

    def around(centre: int) -> tuple[Bools, float]:
        members = np.isin(home, sites[nearest[centre]])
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


def matched_control(test: Backtest, teams: Sequence[str]) -> list[str]:
    """The teams of the sites whose watts go most like those of `teams`; none if too few are left.

    A neighbour takes some of the trial's traffic, so it serves only where the others are too few.
    """
    sectors = test.tested.sectors
    network = sectors.network
    home = network.site[network.team_macro]
    is_tried = np.isin(np.array(list(network.teams))[network.team_of_cell], teams)
    site_w = summed_by(home[sectors.sector], test.now.watts, home.max() + 1)
    tried = np.unique(home[is_tried])
    links = sectors.links[is_tried[sectors.sector[sectors.link_from]]]
    exposure = np.bincount(home[sectors.sector[links["other"]]], links["weight"], len(site_w))
    free = np.setdiff1d(np.flatnonzero(site_w.any(axis=1)), tried)
    if len(free) < len(tried):
        return []
    free = free[exposure[free] <= max(np.sort(exposure[free])[len(tried) - 1], _LEAST_EXPOSURE)]
    _, chosen = linear_sum_assignment(cdist(site_w[tried], site_w[free]))
    return sorted(network.teams_of(np.flatnonzero(np.isin(home, free[chosen]))))
