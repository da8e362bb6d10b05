"""All that is kept of any number of reports: the tiles, where the UEs were, and how many in each hour."""

import math
from collections import Counter
from datetime import datetime, tzinfo

import numpy as np

from controller.io.measurements.batch import Reports
from controller.io.measurements.names import Names
from controller.io.measurements.reader import fingerprint
from controller.io.measurements.survey import Survey
from controller.io.measurements.ue_distribution import UeDistribution
from controller.model.arrays import Floats, Ints

_SLICE_S = 900.0  # a file's period is cut into these, and each counts for the hour of its middle
_MOST_SLICES = 3000


def hours_of(unix_s: Floats, zone: tzinfo) -> Ints:
    return np.array([datetime.fromtimestamp(each_s, zone).hour for each_s in unix_s.tolist()], dtype=np.int64)


class ReportDigest:
    def __init__(self, names: Names, zone: tzinfo, levels: Floats) -> None:
        self.survey = Survey(names.network)
        self.ue_distribution = UeDistribution(names.network)
        self.intervals_s = Counter[float]()  # how many reports came at each
        self._enb = names.enb
        self._zone = zone
        self._levels = levels
        self._seen: set[bytes] = set()
        self._spans: dict[tuple[float, float], Ints] = {}  # the transmitters whose files covered each
        self._connected_s = np.zeros((24, len(names.enb)))

    def add(self, reports: Reports, totals: Counter[str]) -> None:
        if (mark := fingerprint(reports)) in self._seen and len(reports.size):
            totals["repeated"] += len(reports.size)
            totals["no_serving_rsrp"] -= int((reports.size == 0).sum())
            return
        self._seen.add(mark)
        self.ue_distribution.add(reports, self.survey.add(reports, self._levels, totals))
        start_s, end_s = span_s = reports.span_s
        if start_s < end_s:
            covered = reports.covered(self._enb)
            self._spans[span_s] = np.union1d(self._spans.get(span_s, covered), covered)
            hours = self._hours(start_s, end_s)
            slices = ((reports.unix_s - start_s) / (end_s - start_s) * len(hours)).clip(0, len(hours) - 1)
            np.add.at(
                self._connected_s, (hours[slices.astype(np.int64)], reports.serving), reports.interval_s
            )
            self.intervals_s[reports.interval_s] += len(reports.size)

    def hourly_ues(self) -> Floats:
        """[hour, transmitter] the mean number connected; NaN where no file states that it covers the hour."""
        covered_s = np.zeros(self._connected_s.shape)
        for (start_s, end_s), covered in self._spans.items():
            hours = self._hours(start_s, end_s)
            covered_s[:, covered] += (
                np.bincount(hours, minlength=24)[:, None] * (end_s - start_s) / len(hours)
            )
        return self._connected_s / np.where(covered_s > 0, covered_s, np.nan)

    def _hours(self, start_s: float, end_s: float) -> Ints:
        """[slice] of this period."""
        slices = min(math.ceil((end_s - start_s) / _SLICE_S), _MOST_SLICES)
        return hours_of(start_s + (np.arange(slices) + 0.5) * (end_s - start_s) / slices, self._zone)
