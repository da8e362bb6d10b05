"""A plan on the ground: sectors as lobes, micros as discs, darker for a higher level."""

import math
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize

from controller.model.arrays import Floats
from controller.model.radio_map import RadioMap
from controller.model.site_shapes import outlines_m
from ran_emulator.lab.plots.style import page

_SHADES = colormaps["viridis_r"].with_extremes(under="white")


def draw_levels(path: Path, radio_map: RadioMap, levels: Floats, title: str) -> None:
    network = radio_map.network
    outlines_km = outlines_m(network) / 1000
    micros_on_top = np.argsort(~network.is_macro, kind="stable")
    columns = min(len(network.carriers), 3)
    rows = math.ceil(len(network.carriers) / columns)
    shade = Normalize(1e-9, 1)
    with page(path, f"{title}: sectors are lobes, micros are discs", rows, columns, height=4) as panels:
        for c, (axes, carrier) in enumerate(zip(panels, network.carriers, strict=False)):
            shown = micros_on_top[network.has_carrier[micros_on_top, c]]
            sectors = PolyCollection(
                list(outlines_km[shown]), cmap=_SHADES, norm=shade, edgecolors="#555555", linewidths=0.4
            )
            sectors.set_array(levels[shown, c])
            axes.add_collection(sectors)
            axes.update_datalim(outlines_km.reshape(-1, 2))
            axes.autoscale_view()
            axes.set(xlabel="East (km)", ylabel="North (km)", aspect="equal")
            axes.set_title(carrier.id if "MHz" in carrier.id else f"{carrier.id}, {carrier.freq_mhz:g} MHz")
            axes.grid(False)
        for axes in panels[len(network.carriers) :]:
            axes.set_axis_off()
        panels[0].figure.colorbar(
            sectors, ax=panels, label="Level (share of full power; white is off)", shrink=0.8
        )
