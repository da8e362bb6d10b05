"""How sectors are drawn on every offline map: a lobe along the azimuth, and a disc where there is none."""

import numpy as np
from scipy.spatial import KDTree

from controller.model.arrays import Floats
from controller.model.network import Network

_TURN = np.linspace(-np.pi, np.pi, 17)
_HALF_BEAM = np.radians(45)
_LONE_SITE_M = 500.0


def lobe_m(network: Network) -> float:
    """The length of a macro's, which leaves room between most sites and still shows on a map of them all."""
    sites_m = np.unique(network.xy_m[network.is_macro | ~network.is_macro.any()].round(), axis=0)
    apart_m = np.median(KDTree(sites_m).query(sites_m, [2])[0]) if len(sites_m) > 1 else _LONE_SITE_M
    return float(max(0.42 * apart_m, np.ptp(network.xy_m, axis=0).max() / 150))


def outlines_m(network: Network, azimuth_deg: Floats | None = None) -> Floats:
    """[sector, corner, 2] `azimuth_deg` [sector] is NaN for the sector's own."""
    own_deg = np.array([cell.azimuth_deg for cell in network.cells], dtype=float)
    heading = np.radians(
        own_deg if azimuth_deg is None else np.where(np.isnan(azimuth_deg), own_deg, azimuth_deg)
    )[:, None]
    is_aimed = ~np.isnan(heading)
    angle = np.where(is_aimed, heading + _TURN * _HALF_BEAM / np.pi, _TURN)
    reach = (
        np.where(is_aimed, np.cos(_TURN / 2).clip(0) ** 0.6, 0.45)
        * np.where(network.is_macro, 1.0, 0.4)[:, None]
    )
    corners = reach[..., None] * np.stack([np.sin(angle), np.cos(angle)], axis=2)
    return np.asarray(network.xy_m[:, None] + lobe_m(network) * corners)
