"""From the globe to a flat map in metres, and distances on that map."""

from dataclasses import dataclass

import numpy as np
from pyproj import Proj
from scipy.spatial import KDTree

from controller.errors import UserError
from controller.model.arrays import Bools, Floats, Ints
from controller.text import shown


@dataclass(frozen=True)
class Box:
    """A west edge beyond the east one means that the box crosses the date line."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, text: str) -> "Box":
        try:
            west, south, east, north = map(float, text.split(","))
            if -90 <= south < north <= 90 and abs(west) <= 180 >= abs(east) and 0 < (east - west) % 360 < 180:
                return cls(west, south, east, north)
        except ValueError:
            pass
        raise UserError(
            f"--bbox {shown(text)} is not WEST,SOUTH,EAST,NORTH in degrees, like -0.2,50.8,-0.1,50.9"
        )

    def holds(self, latitude: Floats, longitude: Floats) -> Bools:
        between = (longitude - self.west) % 360 <= (self.east - self.west) % 360
        return between & (self.south <= latitude) & (latitude <= self.north)


class Projection:
    """Azimuthal equidistant on WGS 84, around the middle of some positions. North is +y."""

    def __init__(self, latitude: Floats, longitude: Floats) -> None:
        # The lower median is one of the longitudes themselves, so the date line does no harm.
        self.middle = [round(float(np.percentile(v, 50, method="lower")), 4) for v in (latitude, longitude)]
        self._proj = Proj(proj="aeqd", lat_0=self.middle[0], lon_0=self.middle[1], datum="WGS84")

    def to_metres(self, latitude: Floats, longitude: Floats) -> Floats:
        return np.column_stack(self._proj(longitude.tolist(), latitude.tolist()))

    def to_degrees(self, xy_m: Floats) -> tuple[Floats, Floats]:
        longitude, latitude = self._proj(xy_m[:, 0].tolist(), xy_m[:, 1].tolist(), inverse=True)
        return np.array(latitude), np.array(longitude)


def distances_m(xy_m: Floats, point_m: Floats) -> Floats:
    apart_m: Floats = np.hypot(*(xy_m - point_m).T)
    return apart_m


def nearest_m(xy_m: Floats, others_m: Floats, rank: int = 1) -> Floats:
    """From each point to the nearest of the others, or the one of that rank; infinite if there is none."""
    return np.asarray(KDTree(others_m).query(xy_m, [rank])[0][:, 0])


def bearing_deg(offset_m: Floats) -> Floats:
    """Clockwise from north, for offsets [..., 2]."""
    return np.degrees(np.arctan2(offset_m[..., 0], offset_m[..., 1])) % 360


def mean_deg(angles_deg: Floats) -> float:
    return float(np.degrees(np.angle(np.exp(1j * np.radians(angles_deg)).sum())) % 360)


def apart_deg(one: float, other: float) -> float:
    return abs((one - other + 180) % 360 - 180)


def gather(xy_m: Floats, within_m: float) -> Ints:
    """For each point, the first that lies this near and was not itself gathered to another."""
    first = np.full(len(xy_m), -1)
    tree = KDTree(xy_m.reshape(-1, 2))
    for i, point_m in enumerate(xy_m):
        if first[i] < 0:
            near = np.array(tree.query_ball_point(point_m, within_m))
            first[near[first[near] < 0]] = i
    return first
