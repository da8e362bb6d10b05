"""Pass, fail or not checked, for each KPI by which operators accept a change.

A KPI fails if it is clearly worse, and by more than its limit, over the trial's teams or in any one team of
the network. It is not checked if a team lacks its counters, or if it is past its limit but chance may explain
that.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from controller.inputs.site_meters import counted_by, counted_sum
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.counter_units import KPIS
from controller.model.arrays import Bools, Floats
from controller.model.cell_state import CellState
from controller.model.network import Network
from controller.policies.assured import Assured
from controller.savings.trial.effect import Clusters, Effect, Explained, TrialDays, known_mean
from controller.savings.trial.harm import TeamChanges, missed_promises, team_changes
from controller.savings.trial.kpi_limits import USUAL_LIMITS, KpiLimit
from controller.savings.trial.traffic import TrialTraffic

Result = Literal["pass", "fail", "not checked"]
AVAILABILITY = "availability_ratio"
_LEAST_TEAM_VOLUME_LOST = 0.2  # a plan may move less than this to a team's neighbours, and lose none


def worst_of(results: Iterable[Result]) -> Result:
    order: list[Result] = ["pass", "not checked", "fail"]
    return max(results, key=order.index, default="not checked")


@dataclass(frozen=True)
class Measure:
    """In the KPI's own unit."""

    without: float
    with_plan: float
    margin: float  # of the change, either way

    @classmethod
    def of(cls, effect: Effect | None) -> "Measure | None":
        return cls(effect.without, effect.with_plan, effect.margin * effect.without) if effect else None

    @property
    def change(self) -> float:
        return self.with_plan - self.without


@dataclass(frozen=True, eq=False)
class KpiCheck:
    limit: KpiLimit
    overall: Measure | None  # of the trial's teams
    teams: TeamChanges
    by_team: list[Result]
    is_judged: Bools  # [team] it had the plan, or its counters are in the files
    is_counted: bool  # the files have a column for it

    @property
    def is_required(self) -> bool:
        """A trial may pass with no counter of drops or the like, unless the user gave that a limit."""
        is_optional = self.limit.name in KPIS and self.limit is USUAL_LIMITS[self.limit.name]
        return self.is_counted or not is_optional

    @property
    def is_past_limit(self) -> bool:
        return bool(self.overall and self.limit.is_exceeded_by(self.overall.change, self.overall.without))

    @property
    def overall_result(self) -> Result:
        if not self.overall:
            return "not checked"
        if not self.is_past_limit:
            return "pass"
        return "fail" if abs(self.overall.change) > self.overall.margin else "not checked"

    def teams_that(self, result: Result) -> list[int]:
        return [i for i, each in enumerate(self.by_team) if each == result and self.is_judged[i]]

    @property
    def result(self) -> Result:
        return worst_of([self.overall_result, *(self.by_team[i] for i in np.flatnonzero(self.is_judged))])


class Kpis:
    """`is_usual` and `is_sound` are [period, team]: outside events, and outside outages too."""

    def __init__(
        self,
        counters: CounterSeries,
        network: Network,
        days: TrialDays,
        clusters: Clusters,
        traffic: TrialTraffic,
        *,
        is_usual: Bools,
        is_sound: Bools,
    ) -> None:
        self._counters, self._network, self._days, self._clusters = counters, network, days, clusters
        self._is_usual, self._is_sound = is_usual, is_sound
        self._is_judged = clusters.tried | np.isfinite(self._summed(counters.traffic_seen())).any(axis=0)
        mbps = counters.volume_mbit / counters.period_s
        active = mbps / np.where(counters.speed_mbps > 0, counters.speed_mbps, np.nan)
        timed_mbps, active = (self._summed(np.where(active > 0, each, np.nan)) for each in (mbps, active))
        self.speeds = days.explain(
            np.where(is_sound, timed_mbps / active, np.nan), [*map(traffic.causes, network.teams.values())]
        )
        self._volumes = days.by_hour(np.where(is_sound, self._summed(mbps), np.nan))
        self.volume = days.effect(self._volumes, clusters)
        total = days.effect(self.speeds, clusters)
        teams = int(np.isfinite(self.speeds.seen[:, clusters.tried]).any(axis=0).sum())
        self.speed = total and Effect(total.without / teams, total.with_plan / teams, total.margin)

    def checks(self, limits: Sequence[KpiLimit], policy: Assured) -> list[KpiCheck]:
        by_name = USUAL_LIMITS | {each.name: each for each in limits}
        speed, volume, *others = by_name.values()
        missed = missed_promises(self._days, self.speeds, self._counters.period_s, policy)
        return [
            self._check(speed, Measure.of(self.speed), missed, missed.is_clear),
            self._volume_check(volume),
            *map(self._counted_check, others),
        ]

    def _check(self, limit: KpiLimit, overall: Measure | None, teams: TeamChanges, fails: Bools) -> KpiCheck:
        by_team: list[Result] = [
            "fail" if failed else "not checked" if np.isnan(value) else "pass"
            for failed, value in zip(fails, teams.with_plan, strict=True)
        ]
        is_counted = limit.name in self._counters.kpis or bool(np.isfinite(teams.with_plan).any())
        return KpiCheck(limit, overall, teams, by_team, self._is_judged, is_counted)

    def _volume_check(self, limit: KpiLimit) -> KpiCheck:
        """A team's figures are shares of its volume on days off."""
        shares = self._daily_shares(self._volumes)
        logs = team_changes(self._days, self._less_control(np.log(shares.clip(1e-3))))
        teams = replace(logs, without=logs.without * 0 + 1, with_plan=np.exp(logs.with_plan - logs.without))
        most_lost = max(_LEAST_TEAM_VOLUME_LOST, limit.is_relative * (limit.most or 0))
        fails = teams.is_clear & (teams.with_plan < 1 - most_lost)
        return self._check(limit, Measure.of(self.volume), teams, fails)

    def _daily_shares(self, found: Explained) -> Floats:
        seen, baseline = self._days.daily_means(found.seen), self._days.daily_means(found.baseline)
        return np.asarray(seen / np.where(baseline > 0, baseline, np.nan))

    def _counted_check(self, limit: KpiLimit) -> KpiCheck:
        by_day, weight = self._by_day(limit.name)
        by_day = self._less_control(by_day)
        teams = team_changes(self._days, by_day)
        is_past = [
            limit.is_exceeded_by(now - was, was)
            for was, now in zip(teams.without, teams.with_plan, strict=True)
        ]
        readings = self._mean_of(by_day, self._clusters.tried * weight * np.isfinite(teams.with_plan))
        change = self._days.change(readings)
        with_plan = float(known_mean(readings[self._days.day_is_on]))
        overall = Measure(with_plan - change.size, with_plan, change.margin) if change else None
        return self._check(limit, overall, teams, teams.is_clear & np.array(is_past))

    def _by_day(self, name: str) -> tuple[Floats, Floats]:
        """[day, team] its mean, and [team] its weight.

        Availability is the mean cell's, outages and all, and sleep does not lower it. In the others a cell
        that is awake weighs by its traffic, or by its usual traffic if a fault keeps users from it.
        """
        counters = self._counters
        values = counters.kpis.get(name)
        if values is None:
            return np.full((len(self._days.ordinals), len(self._is_judged)), np.nan), self._is_judged.astype(
                float
            )
        if name == AVAILABILITY:
            values = np.minimum(values + counters.asleep_share, 1)
            weight, is_kept = np.ones(values.shape), self._is_usual
        else:
            known = (each for each in (counters.ues, counters.volume_mbit, counters.load) if (each > 0).any())
            traffic = next(known, np.ones(values.shape))
            weight = np.fmax(traffic, known_mean(traffic))
            weight = np.where((counters.state == CellState.ASLEEP) & ~(traffic > 0), np.nan, weight)
            is_kept = self._is_sound
        total, weight = (
            self._days.daily_means(np.where(is_kept, self._summed(each), np.nan))
            for each in (values * weight, weight + 0 * values)
        )
        return total / np.where(weight > 0, weight, np.nan), np.nan_to_num(known_mean(weight))

    def _less_control(self, by_day: Floats) -> Floats:
        """[day, team] without what the control teams show to be the day's own, if they count it."""
        control = self._mean_of(by_day, self._clusters.control.astype(float))
        if np.isnan(control).all():
            return by_day
        return np.asarray(by_day - (control - known_mean(control[self._days.day_is_on]))[:, None])

    def _mean_of(self, by_day: Floats, weight: Floats) -> Floats:
        """[day] A team that lacks a day does not move it by being unlike the others."""
        usual = known_mean(by_day[~self._days.day_is_on])
        return np.asarray(known_mean(by_day - usual, weight, axis=1) + known_mean(usual, weight))

    def _summed(self, values: Floats) -> Floats:
        """[period, team] from [period, sector, carrier]."""
        return counted_by(self._network.team_of_cell, counted_sum(values))
