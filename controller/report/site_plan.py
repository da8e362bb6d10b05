"""The map of a network's sites, as shapes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.model.network import Network
from controller.model.site_shapes import outlines_m
from controller.report.drawing import round_step

_WIDTH = 1000.0
_MOST_HEIGHT = 720.0
_MARGIN = 20.0


@dataclass(frozen=True)
class CellMark:
    shade: str  # classes of the style sheet
    text: str


@dataclass(frozen=True)
class SitePlan:
    """North is up."""

    width: float
    height: float
    shapes: list[tuple[str, CellMark]]  # each with its SVG path
    scale_m: float
    scale_percent: float  # of the width

    @classmethod
    def of(cls, network: Network, marks: Sequence[CellMark]) -> "SitePlan":
        outlines = outlines_m(network)
        least_m, greatest_m = outlines.min(axis=(0, 1)), outlines.max(axis=(0, 1))
        span_m = greatest_m - least_m
        per_m = float(min((np.array([_WIDTH, _MOST_HEIGHT]) - 2 * _MARGIN) / span_m))
        width, height = (span_m * per_m + 2 * _MARGIN).tolist()
        width = max(width, height)
        corners = (outlines - (least_m + greatest_m) / 2) * (per_m, -per_m) + (width / 2, height / 2)
        paths = ["M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in own) + "Z" for own in corners.tolist()]
        micros_on_top = np.argsort(~network.is_macro, kind="stable").tolist()
        scale_m = round_step(span_m[0] / 10)
        shapes = [(paths[i], marks[i]) for i in micros_on_top]
        return cls(round(width), round(height), shapes, scale_m, round(100 * scale_m * per_m / width, 2))
