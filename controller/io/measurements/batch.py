"""Reports as arrays, whatever file they came from."""

import math
from array import array
from dataclasses import dataclass, replace

import numpy as np

from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.names import UNKNOWN, Neighbour, UnknownNeighbour
from controller.model.arrays import Bools, Floats, Ints

BATCH_REPORTS = 20_000
MAX_READINGS = 32  # in one report
NOWHERE = (math.nan, math.nan)
_JITTER = 0.25  # of the interval between a UE's reports; enough for time stamps in whole seconds


@dataclass(frozen=True, eq=False)
class Reports:
    """A report without its serving RSRP has no readings. It still shows that a UE was there."""

    serving: Ints  # [report] a transmitter
    unix_s: Floats  # [report] NaN if not given
    xy_m: Floats  # [report, 2] NaN if not given
    outside_mw: Floats  # [report, carrier] the summed RSRPs of the neighbours that the map cannot name
    size: Ints  # [report] its readings, the serving cell's first
    heard: Ints  # [reading] a transmitter
    rsrp_dbm: Floats  # [reading]
    enbs: frozenset[int]  # those whose files these are, even if they had nothing to report
    span_s: tuple[float, float]  # the start and end of the period that the file covers; NaN if not given
    interval_s: float  # between two reports of one UE

    def only(self, keep: Bools) -> "Reports":
        readings = keep.repeat(self.size)
        return replace(
            self,
            serving=self.serving[keep],
            unix_s=self.unix_s[keep],
            xy_m=self.xy_m[keep],
            outside_mw=self.outside_mw[keep],
            size=self.size[keep],
            heard=self.heard[readings],
            rsrp_dbm=self.rsrp_dbm[readings],
        )

    def covered(self, enb: Ints) -> Ints:
        """The transmitters of every eNB that has a part in it: one with no report had no UE."""
        of_enbs = np.isin(enb, [*self.enbs, *np.unique(enb[self.serving])]) & (enb != UNKNOWN)
        return np.union1d(np.flatnonzero(of_enbs), self.serving)


class Collector:
    """Gathers reports into batches, and counts them and each kind of loss."""

    def __init__(self, carriers: int, import_log: ImportLog) -> None:
        self._carriers = carriers
        self._import_log = import_log
        self.enbs: set[int] = set()
        self.span_s = NOWHERE
        self._clear()

    def _clear(self) -> None:
        self._serving = array("q")
        self._size = array("q")
        self._heard = array("q")
        self._when_where = array("d")
        self._rsrp_dbm = array("d")
        self._outside_mw = array("d")
        self._last_s: dict[tuple[int, str], float] = {}  # by serving cell and UE
        self._gaps_s = array("d")

    @property
    def full(self) -> bool:
        return len(self._serving) >= BATCH_REPORTS

    def add_unknown(self, serving: str) -> None:
        self._import_log.totals["reports"] += 1
        self._import_log.totals["unknown_serving_cell"] += 1
        self._import_log.unknown["cells"][serving] += 1

    def add(
        self,
        serving: int,
        rsrp_dbm: float | None,
        neighbours: list[tuple[Neighbour, float]],
        unix_s: float,
        xy_m: tuple[float, float] = NOWHERE,
        ue: str = "",
    ) -> None:
        totals = self._import_log.totals
        totals["reports"] += 1
        readings: dict[int, float] = {}
        unknown_neighbours: dict[UnknownNeighbour, float] = {}
        if rsrp_dbm is None:
            totals["no_serving_rsrp"] += 1
        else:
            readings[serving] = rsrp_dbm
            totals["neighbours"] += len(neighbours)
            for heard, value_dbm in neighbours:
                if isinstance(heard, UnknownNeighbour):
                    totals["unnamed_neighbours"] += 1
                    unknown_neighbours.setdefault(heard, value_dbm)
                elif len(readings) < MAX_READINGS:
                    readings.setdefault(heard, value_dbm)
        outside_mw = [0.0] * self._carriers
        for (carrier, name), value_dbm in unknown_neighbours.items():
            self._import_log.unknown["pcis"][name] += 1
            if carrier != UNKNOWN:
                outside_mw[carrier] += 10 ** (value_dbm / 10)
        if ue:
            self._gaps_s.append(abs(unix_s - self._last_s.get((serving, ue), math.nan)))
            self._last_s[serving, ue] = unix_s
        self._serving.append(serving)
        self._when_where.extend((unix_s, *xy_m))
        self._outside_mw.extend(outside_mw)
        self._size.append(len(readings))
        self._heard.extend(readings)
        self._rsrp_dbm.extend(readings.values())

    def take(self) -> Reports:
        when_where = np.array(self._when_where).reshape(-1, 3)
        reports = Reports(
            np.array(self._serving),
            when_where[:, 0],
            when_where[:, 1:],
            np.array(self._outside_mw).reshape(-1, self._carriers),
            np.array(self._size),
            np.array(self._heard),
            np.array(self._rsrp_dbm),
            frozenset(self.enbs),
            self.span_s,
            _interval_s(np.array(self._gaps_s)),
        )
        self._clear()
        return reports


def _interval_s(gaps_s: Floats) -> float:
    """The usual gap between two reports of one UE; NaN unless most gaps agree."""
    gaps_s = np.sort(gaps_s[gaps_s > 0])
    if not len(gaps_s):
        return math.nan
    usual = np.abs(gaps_s / gaps_s[len(gaps_s) // 2] - 1) <= _JITTER
    return round(float(gaps_s[usual].mean()), 3) if usual.mean() > 0.5 else math.nan
