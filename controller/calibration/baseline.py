"""The traffic behind the counters: what each cell would have carried with all awake at full power.

It is found by playing the counted sleep and powers, and correcting the traffic until the volumes agree. What
the model then misses of each load and busy time is kept, so that with no change it gives back the counters.
"""

import numpy as np

from controller.calibration.cell_series import CellSeries
from controller.calibration.forecast import Clock, forecast
from controller.model.arrays import Floats
from controller.sector_model.physics import free_share
from controller.sector_model.replay import Days, Replay
from controller.sector_model.sectors import TRAFFIC, Sectors

_MOST_SWEEPS = 12
_TOLERANCE = 1e-3  # of all the busy time


def as_counted(sectors: Sectors, series: CellSeries, clock: Clock, anchored: bool = True) -> Replay:
    """The counted days, played. Gaps and outages get the usual traffic of their hour."""
    asleep = sectors.by_sector(series.is_asleep * sectors.bit[:, None]).astype(np.int64)
    traffic = np.zeros(series.mbps.shape, TRAFFIC)
    traffic["mbps"] = _with_sleepers(sectors, series, series.mbps)
    _fill_gaps(traffic, series, clock)
    replay = Replay(
        sectors, Days(series.start_s, series.period_s, clock.minute, traffic, series.levels, asleep)
    )
    _match(replay, series, anchored)
    if not series.is_sound.all():
        _fill_gaps(traffic, series, clock)
        _match(replay, series, anchored)
    return replay if anchored else replay.settle()  # volumes agree before the loads have settled


def _fill_gaps(traffic: np.ndarray, series: CellSeries, clock: Clock) -> None:
    if not series.is_sound.all():
        traffic[~series.is_sound] = forecast(traffic, series.is_sound, clock, clock)[~series.is_sound]


def _with_sleepers(sectors: Sectors, series: CellSeries, mbps: Floats) -> Floats:
    """Each sleeper gets its usual share of its sector's `mbps`, from the others in proportion."""
    share = sectors.cells["share"][:, None]
    awake_share = sectors.by_sector(share * ~series.is_asleep)[sectors.sector]
    return np.where(series.is_asleep, share * sectors.by_sector(mbps)[sectors.sector], mbps * awake_share)


def _match(replay: Replay, series: CellSeries, anchored: bool) -> None:
    """It changes the replay's traffic in place."""
    sectors, traffic, air = replay.sectors, replay.days.traffic, replay.air
    is_awake = series.is_sound & ~series.is_asleep
    has_load = is_awake & ~np.isnan(series.load) & anchored
    is_timed = is_awake & (series.active > 0) & anchored
    air["load"] = np.where(has_load, series.load, air["load"])
    for _ in range(_MOST_SWEEPS):
        replay.settle(1)
        missed_mbps = np.where(is_awake, series.mbps - air["mbps"], 0.0)
        missed_load = np.where(has_load, series.load - air["load"], 0.0)
        missed_active = np.where(is_timed, series.active - air["active"], 0.0)
        misses = missed_mbps, missed_load, missed_active
        if all(
            np.abs(x).sum() <= _TOLERANCE * air[key].sum()
            for x, key in zip(misses, ("mbps", "load", "active"), strict=True)
        ):
            return
        more_mbps = _with_sleepers(sectors, series, missed_mbps)
        traffic["mbps"] = np.maximum(traffic["mbps"] + more_mbps, 0.1 * traffic["mbps"])
        traffic["counted_work"] = air["work"]
        traffic["load_residual"] += missed_load
        # The busy time will also move with the load that was just corrected.
        slowing = free_share(air["load"]) / free_share(air["load"] + missed_load)
        ratio = np.where(is_timed, series.active / np.maximum(air["active"] * slowing, 1e-12), 1.0)
        traffic["time_residual"] = (1 + traffic["time_residual"]) * ratio - 1
        air["load"] += missed_load
