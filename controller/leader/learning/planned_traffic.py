"""The traffic that a team plans for: what it carries now, any rise ahead, and room for its own errors."""

from dataclasses import replace

import numpy as np

from controller.game.view import Outlook, TeamView
from controller.leader.learning.counted_traffic import CountedTraffic
from controller.leader.learning.knowledge import Knowledge
from controller.leader.saved import LearntTraffic, Usual
from controller.leader.team import Team
from controller.model.arrays import Floats, Ints
from controller.model.efficiency import RunningFit
from controller.model.forecast import Forecast
from controller.model.inventory import DAY_S, DAY_SLOTS
from controller.model.radio_map import RadioMap

_MOST_GROWTH = 1e4
_SAME = 0.05  # while no tile's traffic has moved by more, a game is played from the same numbers
_FEW_MBPS = 5.0  # a team with less traffic is judged as if it had this much


class Traffic:
    """Traffic is what the UEs on each of the team's planned cells ask for, [own cell] in Mb/s."""

    def __init__(self, team: Team, knowledge: Knowledge) -> None:
        self._team = team
        self._knowledge = knowledge
        self.counted = CountedTraffic(team)
        self.fit = RunningFit(team.network.bandwidth_mhz[team.own])
        self.demand_mbps: float | None = None  # of one UE
        self.saved_kwh = 0.0
        self.advised_kwh = 0.0
        # Of each cell, and last of the whole team.
        self._forecast = Forecast(len(team.own) + 1, _SAME, 0.0, team.inventory.day_s or DAY_S)
        self._rise = np.ones(len(team.own))
        self._log_sigma = np.zeros(len(team.own) + 1)
        self.planned: RadioMap | None = None  # as last played from
        self._planned_mbps: Floats | None = None  # without what is to spare
        self._planned_from: RadioMap | None = None

    def export(self) -> LearntTraffic | None:
        if self.demand_mbps is None:
            return None
        return LearntTraffic(
            demand_mbps=self.demand_mbps,
            usual_mbps=self._usual(is_weekend=False),
            weekend_mbps=self._usual(is_weekend=True),
            saved_kwh=self.saved_kwh,
            advised_kwh=self.advised_kwh,
        )

    def _usual(self, is_weekend: bool) -> Usual:
        days = self._forecast.usual_mbps(is_weekend).T[:-1].round(4).tolist()
        return {
            cell: tuple(None if np.isnan(mbps) else mbps for mbps in day)
            for cell, day in zip(self._team.cell_ids, days, strict=True)
        }

    def restore(self, saved: LearntTraffic | None) -> None:
        if not (saved and self._team.policy.promises):
            return
        self.demand_mbps = self.demand_mbps or saved.demand_mbps
        self.saved_kwh = saved.saved_kwh
        self.advised_kwh = saved.advised_kwh
        for is_weekend, usual in ((False, saved.usual_mbps), (True, saved.weekend_mbps)):
            mbps = np.array([usual.get(cell, [None] * DAY_SLOTS) for cell in self._team.cell_ids], float)
            self._forecast.recall(is_weekend, np.vstack([mbps, mbps.sum(axis=0)]).T)

    @property
    def log_sigma(self) -> float:
        """Of the logarithm of the team's load ahead: the forecast's error, and the model's."""
        return float(np.hypot(self._log_sigma[-1], self.fit.miss))

    def ues(self) -> Floats:
        """[team's tile] A rise counts at once, and a fall once it has lasted."""
        snapshot = self._knowledge.snapshot()
        return np.maximum(snapshot.ues, self._knowledge.counted * (snapshot.ues > 0))

    def efficiency(self) -> Floats | None:
        """[cell] of the whole network; NaN for other teams' cells."""
        if np.isnan(self.fit.efficiency).all():
            return None
        efficiency = np.full(len(self._team.network.cells), np.nan)
        efficiency[self._team.own] = self.fit.efficiency.round(3)
        return efficiency

    def _asked_mbps(self) -> Floats:
        ues: Floats = np.bincount(self._knowledge.planned, self.ues(), len(self._rise)).astype(float)
        return ues * (self.demand_mbps or 0.0)

    def _ahead_mbps(self) -> Floats:
        """A cell that turns out less efficient is as one with more traffic."""
        return np.asarray(self._asked_mbps() * self._rise / np.nan_to_num(self.fit.efficiency, nan=1.0))

    def _is_weekend(self, unix_s: float) -> bool:
        return not self._team.inventory.day_s and self._team.config.is_weekend(unix_s)

    def look_ahead(self) -> None:
        """Once a report period. A plan must last until the next game, and that must see the counters."""
        if self.demand_mbps is None:
            return
        team = self._team
        now_s = team.mail.unix_s
        asked_mbps = self._asked_mbps()
        lasts_s = team.config.triggers.cooldown_s + 2 * self.counted.period_s
        then_s = now_s - self.counted.late_s
        self._forecast.ahead_s = self.counted.late_s + lasts_s
        whole_mbps = np.append(asked_mbps, asked_mbps.sum())
        self._forecast.note(then_s, team.inventory.report_period_s, self._is_weekend(then_s), whole_mbps)
        then, now, later = (
            self._forecast.expect(unix_s, self._is_weekend(unix_s))
            for unix_s in (then_s, now_s, now_s + lasts_s)
        )
        self._rise = np.maximum(np.maximum(now.median_mbps, later.median_mbps) / then.median_mbps, 1)[:-1]
        self._log_sigma = later.log_sigma

    def has_drifted(self) -> bool:
        """Whether the traffic ahead has outgrown the plan, or fallen well below it."""
        if self._planned_mbps is None:
            return self.demand_mbps is not None  # the plan on air took traffic to be saturated
        config = self._team.config
        planned = self._planned_mbps
        ahead = self._ahead_mbps()
        whole = max(planned.sum(), _FEW_MBPS)
        outgrown = np.maximum(ahead - planned, 0).sum() / whole > max(config.guard.headroom, _SAME)
        return bool(outgrown or (planned.sum() - ahead.sum()) / whole > config.triggers.traffic_threshold)

    def to_play(self, view: TeamView, tiles: Ints, for_air: bool) -> TeamView:
        """`view` with its traffic and the growth to plan for. `tiles` are its places among the team's.

        Unless the plan is `for_air`, drift still counts from the last that was.
        """
        if self.demand_mbps is None or not len(tiles):
            return view
        team = self._team
        radio = view.radio
        ues = self.ues()[tiles]
        rise = self._rise[self._knowledge.planned[tiles]]
        margin = max(1 + team.config.guard.headroom, team.policy.margin(radio, self.log_sigma, team.standby))
        now = replace(
            radio.with_demand(self.demand_mbps),
            ues=ues,
            growth=np.minimum(margin * rise, _MOST_GROWTH),
            efficiency=self.efficiency(),
        )
        if not (self.planned and radio is self._planned_from and _alike(self.planned, now)):
            self.planned = now
            self._planned_from = radio
        if for_air:
            self._planned_mbps = self._ahead_mbps()
        outlook = Outlook(ues * rise, np.hypot(self._log_sigma[:-1], self.fit.miss), team.standby)
        return replace(view, radio=self.planned, outlook=outlook)


def _alike(then: RadioMap, now: RadioMap) -> bool:
    olds, news = ((each.ues, each.demand_mbps, each.growth, each.efficiency) for each in (then, now))
    return all(
        old is new or (old is not None and new is not None and np.allclose(old, new, _SAME, equal_nan=True))
        for old, new in zip(olds, news, strict=True)
    )
