"""Days of counters in the sector model's terms."""

from dataclasses import dataclass, replace

import numpy as np

from controller.errors import UserError
from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Bools, Floats, Ints
from controller.model.cell_state import in_service
from controller.model.inventory import DEFAULT_DEMAND_MBPS
from controller.model.service import USABLE_BANDWIDTH
from controller.sector_model.sectors import Sectors

_USUAL_BITS_PER_HZ = 1.5
_ARRAYS = ("mbps", "load", "active", "watts", "asleep_share", "is_asleep", "is_sound", "levels")


def usual_capacity_mbps(sectors: Sectors) -> Floats:
    """[cell] for one whose counters do not show its own."""
    return np.asarray(USABLE_BANDWIDTH * _USUAL_BITS_PER_HZ * sectors.cells["mhz"])


def _or_else(mbps: Floats, guessed_mbps: Floats) -> Floats:
    return np.where((mbps > 0).any(axis=1, keepdims=True), mbps, np.fmax(mbps, guessed_mbps))


@dataclass(frozen=True, eq=False)
class CellSeries:
    """Arrays are [cell, period], and NaN where something was not counted."""

    start_s: Floats  # [period]
    period_s: float
    mbps: Floats  # 0 where it is not sound
    load: Floats
    active: Floats  # UEs that are downloading: busy time over time
    watts: Floats
    asleep_share: Floats
    is_asleep: Bools  # for so much of the period that it carried nothing
    is_sound: Bools  # all its sector's cells were in service, and counted their traffic
    levels: Floats  # while awake

    @classmethod
    def of(cls, counters: CounterSeries, sectors: Sectors, levels: Floats | None = None) -> "CellSeries":
        """`levels` are those on air, [period, sector, carrier], if not full power."""

        def flat(values: np.ndarray) -> np.ndarray:
            return sectors.pick(np.moveaxis(values, 0, 2))

        load, share = flat(counters.load), flat(counters.asleep_share)
        mbps = flat(counters.volume_mbit) / counters.period_s
        speed_mbps = flat(counters.speed_mbps)
        active = np.where(mbps == 0, 0.0, mbps / np.where(speed_mbps > 0, speed_mbps, np.nan))
        # A cell that never counts its volume is judged by its load, or else by its UEs.
        mbps = _or_else(mbps, load * usual_capacity_mbps(sectors)[:, None])
        if not (mbps > 0).any(axis=1).all():
            mbps = _or_else(mbps, flat(counters.ues) * (counters.demand_mbps() or DEFAULT_DEMAND_MBPS))
        is_sound = ~sectors.any_in_sector(~in_service(flat(counters.state)) | np.isnan(mbps))
        mbps = np.where(is_sound, mbps, 0.0)
        if not mbps.any():
            raise UserError("the counters show no traffic as UEs, volume or load; name one with --column")
        watts = flat(counters.energy_kwh) * 3.6e6 / counters.period_s
        on_air = np.broadcast_to(1.0, mbps.shape) if levels is None else flat(levels)
        is_asleep = is_sound & (share > 0.5) & (mbps == 0)
        return cls(
            counters.start_s, counters.period_s, mbps, load, active, watts, share, is_asleep, is_sound, on_air
        )

    def only(self, periods: Bools | Ints | slice) -> "CellSeries":
        arrays = {name: getattr(self, name)[:, periods] for name in _ARRAYS}
        return replace(self, start_s=self.start_s[periods], **arrays)

    def all_awake(self, sectors: Sectors) -> Bools:
        """Sound, and with no sleep in its sector."""
        return self.is_sound & ~sectors.any_in_sector(self.asleep_share > 0)
