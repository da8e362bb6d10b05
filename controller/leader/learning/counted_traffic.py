"""What a team's cells have counted, and what was on air while they did."""

from bisect import bisect_right
from collections import deque

import numpy as np

from controller.leader.team import Team
from controller.model.arrays import Floats
from controller.model.efficiency import CellKpis
from controller.wire.ran import Report

_MOST_CHANGES = 2000  # that are remembered while no counters come


class CountedTraffic:
    def __init__(self, team: Team) -> None:
        self._team = team
        self.period_s = team.inventory.report_period_s  # of the counters, which may be longer
        self.late_s = 0.0  # how long ago the last were measured, when they came
        self.shows_traffic = False  # whether volume or load has been counted
        self._unread = self._nothing()
        self._measured_s = -np.inf
        self._revisions: deque[tuple[int, float]] = deque(maxlen=_MOST_CHANGES)  # and when each was heard
        self._before: deque[tuple[float, str, Floats]] = deque(maxlen=_MOST_CHANGES)  # each change of levels

    def _nothing(self) -> CellKpis:
        shape = self._team.full.shape
        ues, mbps, active = np.full((3, shape[0]), np.nan)
        return CellKpis(ues, mbps, active, np.full(shape, np.nan))

    def note_revision(self, revision: int) -> None:
        """Of the team's own `air`. They start again when the RAN does."""
        if self._revisions and revision < self._revisions[-1][0]:
            self._revisions.clear()
        self._revisions.append((revision, self._team.mail.now_s))

    def note_change(self, team: str, before: Floats) -> None:
        self._before.append((self._team.mail.now_s, team, before))

    def hear(self, cell: int, report: Report) -> None:
        """A new report of one of the team's cells. Counters of a carrier that it lacks are left out."""
        team = self._team
        carriers = team.network.cells[team.own[cell]].carrier_ids
        counters = {carrier: each for carrier, each in (report.counters or {}).items() if carrier in carriers}
        if not counters:
            return
        self.period_s = report.counted_s or team.inventory.report_period_s
        values = np.array([(c.ues, c.volume_mbit, c.busy_s, c.load) for c in counters.values()], float)
        known = ~np.isnan(values).all(axis=0)
        ues, volume_mbit, busy_s, _ = np.where(known, np.nansum(values, axis=0), np.nan)
        self._unread.ues[cell] = ues
        self._unread.mbps[cell] = volume_mbit / self.period_s
        self._unread.active[cell] = busy_s / self.period_s
        self._unread.load[cell, [team.network.carrier_index[name] for name in counters]] = values[:, 3]
        self.shows_traffic |= bool(known[1] or known[3])
        self._date(report.revision)

    def _date(self, revision: int) -> None:
        """Reports carry no time, but they were measured while their revision was on air."""
        now_s = self._team.mail.now_s
        revisions = self._revisions
        place = bisect_right(revisions, (revision, np.inf))
        since_s = revisions[place - 1][1] if place else -np.inf
        until_s = np.nextafter(revisions[place][1], -np.inf) if place < len(revisions) else now_s
        self._measured_s = min(max(now_s - self.late_s, since_s), until_s)
        self.late_s = now_s - self._measured_s
        for _ in range(place - 1):
            revisions.popleft()
        while self._before and self._before[0][0] < since_s:
            self._before.popleft()

    def take(self, on_air: Floats, again: bool) -> tuple[CellKpis, Floats] | None:
        """Any counters not yet taken, and the levels [cell, carrier] then, given those now.

        With `again`, they can be taken once more.
        """
        counted = self._unread
        if all(np.isnan(each).all() for each in counted):
            return None
        self._unread = counted if again else self._nothing()
        levels = on_air.copy()
        for changed_s, team, before in reversed(self._before):
            if changed_s <= self._measured_s:
                break
            levels[self._team.network.teams[team]] = before
        return counted, levels
