"""The map of a network's sites, as shapes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.model.inventory import Cell
from controller.model.network import Network
from controller.report.drawing import round_step

_WIDTH = 1000.0
_MOST_HEIGHT = 720.0
_MARGIN = 50.0
_HALF_BEAM_DEG = 38


@dataclass(frozen=True)
class CellMark:
    shade: str  # a class of the style sheet
    text: str
    is_ringed: bool = False


@dataclass(frozen=True)
class SitePlan:
    """North is up. A sector is a wedge, and any other cell a disc."""

    width: float
    height: float
    shapes: list[tuple[str, CellMark]]  # each with its SVG path
    halos: list[str]
    scale_m: float
    scale_percent: float  # of the width

    @classmethod
    def of(cls, network: Network, marks: Sequence[CellMark]) -> "SitePlan":
        least_m = network.xy_m.min(axis=0)
        greatest_m = network.xy_m.max(axis=0)
        span_m = np.maximum(greatest_m - least_m, 200.0)
        per_m = float(min((np.array([_WIDTH, _MOST_HEIGHT]) - 2 * _MARGIN) / span_m))
        width, height = (span_m * per_m + 2 * _MARGIN).tolist()
        width = max(width, height)
        xy = (network.xy_m - (least_m + greatest_m) / 2) * (per_m, -per_m) + (width / 2, height / 2)
        masts = max(len(np.unique(network.xy_m[network.is_macro].round(), axis=0)), 1)
        radius = float(np.clip(0.2 * np.sqrt(width * height / masts), 4, 36))
        placed = list(zip(network.cells, xy.tolist(), marks, strict=True))
        placed.sort(key=lambda each: each[0].tier == "micro")  # so that they lie on top
        scale_m = round_step(span_m[0] / 10)
        return cls(
            round(width),
            round(height),
            [(_shape(cell, x, y, radius), mark) for cell, (x, y), mark in placed],
            sorted(
                {
                    _disc(x, y, radius * (1.35 if c.tier == "macro" else 0.6))
                    for c, (x, y), m in placed
                    if m.is_ringed
                }
            ),
            scale_m,
            round(100 * scale_m * per_m / width, 2),
        )


def _shape(cell: Cell, x: float, y: float, radius: float) -> str:
    if cell.tier == "micro" or cell.azimuth_deg is None:
        return _disc(x, y, radius * (0.24 if cell.tier == "micro" else 0.5))
    edges = np.radians([cell.azimuth_deg - _HALF_BEAM_DEG, cell.azimuth_deg + _HALF_BEAM_DEG])
    start, end = (f"{x + radius * np.sin(edge):.1f} {y - radius * np.cos(edge):.1f}" for edge in edges)
    return f"M{x:.1f} {y:.1f}L{start}A{radius:.1f} {radius:.1f} 0 0 1 {end}Z"


def _disc(x: float, y: float, radius: float) -> str:
    arc = f"a{radius:.1f} {radius:.1f} 0 1 0"
    return f"M{x - radius:.1f} {y:.1f}{arc} {2 * radius:.1f} 0{arc} {-2 * radius:.1f} 0"
