"""Each cell's watts: the radio's figures, scaled to its meter where it has one."""

from typing import NamedTuple

import numpy as np

from controller.calibration.cell_series import CellSeries
from controller.model.arrays import Bools, Floats, Ints
from controller.model.energy import earth_terms, radios_of
from controller.model.inventory import IDLE_ACTIVITY
from controller.sector_model.sectors import Sectors, summed_by

_FACTOR_DOUBT = 0.3  # by what share one factor may differ from another
_LEAST_SLEEP = 8  # periods, for a meter to show what sleep saves


class Meters(NamedTuple):
    """Both are [cell]."""

    is_read: Bools
    has_seen_sleep: Bools


def with_modelled_watts(sectors: Sectors) -> Sectors:
    asleep_w, idle_w, slope_w = map(sectors.pick, earth_terms(sectors.network))
    radios = radios_of(sectors.network)
    mates = (sectors.pick(radios.mates) * sectors.place(sectors.bit)[sectors.sector]).sum(axis=1)
    return sectors.with_cells(
        asleep_w=asleep_w,
        idle_w=idle_w,
        slope_w=slope_w,
        radio_w=sectors.pick(radios.own_w),
        mates=np.where(sectors.pick(radios.never_sleeps), -1, mates),
    )


def meter_of(sectors: Sectors, watts: Floats) -> Ints:
    """[cell] A site's meter comes in equal shares on its cells, so equal readings mean one meter."""
    site = sectors.network.site[sectors.sector]
    signature = np.column_stack([site, np.nansum(watts, axis=1), np.nansum(watts**2, axis=1)])
    return np.unique(signature, axis=0, return_inverse=True)[1].ravel()


def with_metered_watts(sectors: Sectors, series: CellSeries) -> tuple[Sectors, Meters]:
    """For each meter, the watts with no load, those of load and those that sleep saves are scaled apart.

    A site's meter may also feed other things. So unless it has seen sleep, it never raises what sleep saves.
    """
    cells = sectors.cells
    is_read = np.asarray((series.watts > 0).any(axis=1))
    meter = meter_of(sectors, series.watts)
    meters = int(meter.max()) + 1
    column = cells[:, None]
    no_load_w = column["idle_w"] + column["slope_w"] * IDLE_ACTIVITY * series.levels
    load_w = column["slope_w"] * (1 - IDLE_ACTIVITY) * series.levels * series.load
    radio_is_on = (
        column["mates"]
        & ~sectors.by_sector(series.is_asleep * sectors.bit[:, None]).astype(int)[sectors.sector]
    )
    sleep_w = (column["asleep_w"] + column["radio_w"] * (radio_is_on != 0) - no_load_w) * series.asleep_share
    read_w = np.where(series.is_sound, series.watts, np.nan)
    load_w = np.where(np.isnan(load_w).all(axis=1, keepdims=True), 0.0, load_w)
    sums = np.stack([summed_by(meter, each, meters) for each in (no_load_w, load_w, sleep_w, read_w)], axis=2)
    is_own = np.bincount(meter) == 1
    factors = np.array([_factors(rows, own) for rows, own in zip(sums, is_own, strict=True)])
    fixed, varying, sleep, has_seen_sleep = factors[meter].T
    full_no_load_w = cells["idle_w"] + cells["slope_w"] * IDLE_ACTIVITY
    scaled = sectors.with_cells(
        slope_w=varying * cells["slope_w"],
        idle_w=fixed * full_no_load_w - varying * cells["slope_w"] * IDLE_ACTIVITY,
        asleep_w=np.maximum(fixed * full_no_load_w - sleep * (full_no_load_w - cells["asleep_w"]), 0.0),
        radio_w=sleep * cells["radio_w"],
    )
    return scaled, Meters(is_read, has_seen_sleep > 0)


def _factors(rows: Floats, is_own: bool) -> tuple[float, float, float, bool]:
    """`rows` are [period]: the model's three kinds of watts, then the reading."""
    rows = rows[~np.isnan(rows).any(axis=1) & (rows[:, 3] > 0)]
    if not len(rows):
        return 1.0, 1.0, 1.0, False
    modelled_w, read_w = rows[:, :3], rows[:, 3]
    noise_w = np.std(read_w - modelled_w @ np.linalg.lstsq(modelled_w, read_w)[0]) + 1e-3
    # Where the readings say little, all three factors are alike.
    alike = np.array([[-1, 1, 0], [-1, 0, 1]]) * noise_w / _FACTOR_DOUBT * modelled_w.sum() / read_w.sum()
    fixed, varying, sleep = np.linalg.lstsq(np.vstack([modelled_w, alike]), np.append(read_w, [0, 0]))[
        0
    ].clip(0)
    sleep_w = rows[:, 2]
    has_seen_sleep = bool(min((sleep_w < 0).sum(), (sleep_w > sleep_w.min() / 2).sum()) >= _LEAST_SLEEP)
    return fixed, varying, sleep if has_seen_sleep or is_own else min(sleep, 1.0), has_seen_sleep
