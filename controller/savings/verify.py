"""What a plan did, from the counters of days with it and without."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from controller.errors import UserError
from controller.inputs.calendar import Calendar, dates_text
from controller.inputs.reading import PlanningInputs
from controller.inputs.site_meters import counted_by, counted_sum, metered_w
from controller.io.measurements.import_log import ImportLog
from controller.model.arrays import Floats
from controller.model.inventory import ONE_CELL
from controller.model.network import Network
from controller.model.schedule import Schedule
from controller.policies.assured import Assured, AssuredRules
from controller.policies.plan_config import PlanConfig
from controller.savings.effect import Effect, Explained, TrialDays
from controller.savings.harm import TeamImpact, team_impacts
from controller.savings.trial_traffic import TrialTraffic
from controller.savings.trial_warnings import (
    doubts_on_counters,
    doubts_on_days,
    doubts_on_meters,
    doubts_on_schedule,
    doubts_on_teams,
    doubts_without_meters,
)
from controller.savings.unmetered import modelled_w


@dataclass(frozen=True)
class Trial:
    on: Sequence[date]
    first: date = date.min  # the other days from this one to the last are off
    last: date = date.max
    teams: Sequence[str] = ()  # those that had the plan, if not all
    schedule: Schedule | None = None  # needed only where watts must be modelled


@dataclass(frozen=True, eq=False)
class Verdict:
    network: Network
    days_on: list[date]
    days_off: list[date]
    doubts: list[str]
    is_metered: bool
    traffic_measure: str | None
    watts: Effect
    speed: Effect | None  # of the mean team
    volume: Effect | None  # in Mb/s
    gb_per_kwh: Effect | None
    rules: AssuredRules
    teams: list[TeamImpact]
    days: TrialDays
    hour: Floats  # [period]
    site_w: Explained  # NaN for sites outside the trial
    import_log: ImportLog

    @property
    def harmed(self) -> list[TeamImpact]:
        return [team for team in self.teams if team.harm]


def verify_trial(inputs: PlanningInputs, trial: Trial, config: PlanConfig) -> Verdict:
    """Energy, speed and volume are those of the trial's teams. Harm is looked for in all."""
    network = inputs.network
    zone = ZoneInfo(config.timezone)
    whole = Calendar.of(inputs.counters, zone)
    on, off = _days_of(trial, whole, inputs.import_log)
    counters = inputs.counters.only(whole.within(on + off))
    calendar = Calendar.of(counters, zone)
    days = TrialDays(calendar.ordinal, np.isin(calendar.ordinal, [day.toordinal() for day in on]))
    traffic = TrialTraffic(counters, network, calendar.hour)
    is_tried = np.isin(list(network.teams), trial.teams or list(network.teams))
    site = network.site
    tried_sites = np.isin(np.arange(site.max() + 1), site[is_tried[network.team_of_cell]])

    read_w = np.where(tried_sites, metered_w(counters, network), np.nan)
    is_metered = bool(np.isfinite(read_w).any())
    if is_metered:
        on_watts = doubts_on_meters(counters, network, tried_sites)
    else:
        on_watts = doubts_without_meters(trial.schedule is not None)
        read_w = np.where(tried_sites, modelled_w(counters, network, days.is_on, trial.schedule), np.nan)
    site_w = days.explain(read_w, [traffic.causes(np.flatnonzero(site == i)) for i in range(site.max() + 1)])
    if (watts := days.effect(site_w)) is None:
        raise UserError("too few sites have energy or load counters on both the days on and the days off")

    mbps = counters.volume_mbit / counters.period_s
    active = mbps / np.where(counters.speed_mbps > 0, counters.speed_mbps, np.nan)
    timed_mbps, active = (
        counted_by(network.team_of_cell, counted_sum(np.where(active > 0, x, np.nan))) for x in (mbps, active)
    )
    speeds = days.explain(timed_mbps / active, [*map(traffic.causes, network.teams.values())])
    team_mbps = counted_by(network.team_of_cell, counted_sum(mbps))
    policy = Assured(config.game, ONE_CELL)
    impacts = list(team_impacts(list(network.teams), days, speeds, team_mbps, counters.period_s, policy))
    doubts = [
        *on_watts,
        *(doubts_on_schedule(trial.schedule, on, off, config.timezone) if trial.schedule else ()),
        *doubts_on_days(on, off, config),
        *doubts_on_counters(site_w, tried_sites, days, traffic, speeds),
        *doubts_on_teams(impacts, np.asarray((team_mbps > 0).any(axis=0))),
    ]
    return Verdict(
        network,
        on,
        off,
        doubts,
        is_metered,
        traffic.measure,
        watts,
        _mean_speed(days, speeds.only(is_tried)),
        days.plain_effect(days.daily_means(team_mbps[:, is_tried])),
        _gb_per_kwh(days, counted_by(site, counted_sum(mbps)), site_w.seen),
        policy.rules,
        impacts,
        days,
        calendar.hour,
        site_w,
        inputs.import_log,
    )


def _days_of(trial: Trial, calendar: Calendar, import_log: ImportLog) -> tuple[list[date], list[date]]:
    """The whole days on, and off."""
    found = calendar.days
    if absent := sorted(set(trial.on) - set(found)):
        raise UserError(
            f"--on: there are no counters for {dates_text(absent)}; they run from {found[0]} to {found[-1]}"
        )
    if outside := [day for day in trial.on if not trial.first <= day <= trial.last]:
        raise UserError(f"--on: {dates_text(outside)} is not between --from and --to")
    chosen = [day for day in found if trial.first <= day <= trial.last]
    whole = [day for day in calendar.whole_days if day in chosen]
    if partial := [day for day in chosen if day not in whole]:
        import_log.note(f"Left out, since too few periods were counted: {dates_text(partial)}")
    on = [day for day in whole if day in trial.on]
    off = [day for day in whole if day not in trial.on]
    if not on or not off or len(whole) < 3:
        raise UserError(
            "telling a saving from the weather takes at least 3 whole days, some with the plan and some "
            f"without; these counters have {len(on)} with and {len(off)} without"
        )
    import_log.assume("the plan was on air for the whole of each day on, and at no time on the others")
    return on, off


def _mean_speed(days: TrialDays, speeds: Explained) -> Effect | None:
    total = days.effect(speeds)
    teams = int(np.isfinite(speeds.seen).any(axis=0).sum())
    return total and Effect(total.without / teams, total.with_plan / teams, total.margin)


def _gb_per_kwh(days: TrialDays, site_mbps: Floats, site_w: Floats) -> Effect | None:
    """A site that lacks a day is taken to have been as on its other days of that kind."""
    both = np.isfinite(site_mbps + site_w)

    def by_day(values: Floats) -> Floats:
        means = days.daily_means(np.where(both, values, np.nan))
        for arm in (days.day_is_on, ~days.day_is_on):
            usual = np.ma.masked_invalid(means[arm]).mean(axis=0).filled(np.nan)
            means[arm] = np.where(np.isnan(means[arm]), usual, means[arm])
        return counted_sum(means)

    gb_per_hour = by_day(site_mbps) * 3600 / 8e3
    return days.plain_effect((gb_per_hour / (by_day(site_w) / 1e3))[:, None])
