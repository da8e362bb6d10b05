"""What an import understood, drawn so that its user can check it: sites, sectors and coverage."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.image import AxesImage

from controller.io.sites.importer import ImportedSites
from controller.model.arrays import Bools, Floats
from controller.model.bands import band_name
from controller.model.network import Network
from controller.model.site_shapes import outlines_m
from controller.text import counted

_RSRP_DBM = Normalize(-130, -70)
_SECTOR_COLOURS = colormaps["tab20"]
_EAST_ASIAN_FONT = re.compile("Sans CJK|WenQuanYi|YaHei|Malgun|PingFang|Hiragino")  # used where installed
_MOST_LABELS = 40
_MOST_PIXELS = 1500


def draw_import(path: Path, imported: ImportedSites, name: str) -> None:
    """One panel of the cells and the ground that each serves, and one of RSRP for each carrier."""
    radio_map = imported.radio_map
    network = imported.radio_map.network
    count = 1 + len(network.carriers)
    columns = 2 if count <= 4 else 3
    rows = math.ceil(count / columns)
    wide_m, high_m = np.ptp(radio_map.tile_xy_m, axis=0) + imported.tile_m
    height = float(np.clip(5.5 * high_m / wide_m, 2.5, 6)) + 0.8
    title = f"{name}: lobes are sectors, discs are omnidirectional macros, and orange is a micro"
    fonts = sorted({font.name for font in fontManager.ttflist if _EAST_ASIAN_FONT.search(font.name)})
    best_w = radio_map.received_w(network.uniform()).max(axis=2)
    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),  # about letters that the font lacks
        rc_context({"text.parse_math": False, "font.family": ["DejaVu Sans", *fonts]}),
    ):
        figure = Figure(figsize=(6.5 * columns, height * rows), layout="constrained")
        figure.suptitle(title)
        panels = list(figure.subplots(rows, columns, squeeze=False).flat)
        shades = np.where(radio_map.planned >= 0, radio_map.planned * 7 % 20, np.nan)
        _ground(panels[0], imported, shades).set(cmap=_SECTOR_COLOURS, clim=(-0.5, 19.5), alpha=0.45)
        _cells(panels[0], network, np.ones(len(network.cells), dtype=bool), labelled=True)
        panels[0].set_title("Sectors, and the ground that each serves")
        for c, (axes, carrier) in enumerate(zip(panels[1:], network.carriers, strict=False)):
            rsrp_dbm = 10 * np.log10(np.maximum(best_w[c] / carrier.subcarriers, 1e-20)) + 30
            image = _ground(axes, imported, rsrp_dbm)
            image.set(cmap=colormaps["YlGnBu"].with_extremes(under="#d9d9d9"), norm=_RSRP_DBM, alpha=0.75)
            has = network.has_carrier[:, c]
            _cells(axes, network, has, imported.antennas.azimuth_deg[c])
            band = f"{band_name(carrier.freq_mhz)} at {carrier.freq_mhz:g} MHz"
            width = _span(network.bandwidth_mhz[has, c])
            power = _span(network.max_power_w[has, c])
            cells = counted(int(has.sum()), "cell")
            axes.set_title(f"{band}: {cells}, {width} MHz wide, {power} W")
        for axes in panels[count:]:
            axes.set_axis_off()
        label = "Best RSRP indoors at full power (dBm); grey is below the scale"
        figure.colorbar(image, ax=panels, label=label, shrink=0.8 / rows, aspect=30)
        figure.savefig(path, dpi=100)


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{value:.3g}" for value in (values.min(), values.max())))


def _ground(axes: Axes, imported: ImportedSites, values: Floats) -> AxesImage:
    xy_m = imported.radio_map.tile_xy_m
    pixel_m = imported.tile_m * math.ceil((np.ptp(xy_m, axis=0).max() + 1) / imported.tile_m / _MOST_PIXELS)
    corner_m = xy_m.min(axis=0) - imported.tile_m / 2
    column, row = ((xy_m - corner_m) // pixel_m).astype(int).T
    pixels = np.full((row.max() + 1, column.max() + 1), np.nan)
    pixels[row, column] = values
    (west, south) = corner_m / 1000
    (east, north) = (corner_m + pixel_m * np.array(pixels.shape[::-1])) / 1000
    axes.set(xlabel="East (km)", ylabel="North (km)")
    return axes.imshow(pixels, origin="lower", extent=(west, east, south, north), interpolation="nearest")


def _cells(
    axes: Axes, network: Network, shown: Bools, azimuth_deg: Floats | None = None, labelled: bool = False
) -> None:
    outlines_km = outlines_m(network, azimuth_deg) / 1000
    colours = np.where(network.is_macro, "#00000040", "#D55E00")[shown]
    axes.add_collection(
        PolyCollection(list(outlines_km[shown]), facecolors=colours, edgecolors="black", linewidths=0.5)
    )
    for cell, outline_km in zip(network.cells, outlines_km, strict=True):
        if labelled and len(network.cells) <= _MOST_LABELS:
            axes.annotate(cell.id[:24], outline_km[len(outline_km) // 2], ha="center", va="center", size=8)
