"""What a plan did, from the counters of days with it and without."""

from dataclasses import dataclass
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from controller.errors import UserError
from controller.inputs.calendar import Calendar
from controller.inputs.exclusions import on_usual_days
from controller.inputs.reading import PlanningInputs
from controller.inputs.site_meters import counted_by, counted_sum, metered_w, summed_by
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.import_log import ImportLog
from controller.model.arrays import Bools
from controller.model.inventory import ONE_CELL
from controller.model.network import Network
from controller.model.schedule import Schedule
from controller.policies.assured import Assured, AssuredRules
from controller.policies.plan_config import PlanConfig
from controller.savings.trial import warnings
from controller.savings.trial.design import Trial, changed_teams
from controller.savings.trial.effect import Clusters, Effect, Explained, TrialDays
from controller.savings.trial.energy import energy_of
from controller.savings.trial.faults import outage_warnings, outages, step_warnings
from controller.savings.trial.kpis import KpiCheck, Kpis, Result, worst_of
from controller.savings.trial.on_air import CellSleep, Sleep, with_planned_sleep
from controller.savings.trial.traffic import TrialTraffic
from controller.savings.trial.unmetered import modelled_w
from controller.warning import NamedWarning

__all__ = ["Trial", "Verdict", "verify_trial"]

_LEAST_LOAD_CHANGE = 0.03  # for the same traffic, to be a sign of other powers


@dataclass(frozen=True, eq=False)
class Verdict:
    network: Network
    has_positions: bool
    days_on: list[date]
    days_off: list[date]
    clusters: Clusters  # of teams
    planned_teams: int  # how many had the plan
    warnings: list[NamedWarning]
    is_metered: bool
    was_on_air: bool  # as far as the counters show
    traffic_measure: str | None
    watts: Effect | None  # None where nothing can be said
    speed: Effect | None  # of the mean team
    volume: Effect | None  # in Mb/s
    gb_per_kwh: Effect | None
    rules: AssuredRules
    kpis: list[KpiCheck]  # speed and volume come first
    cells: list[CellSleep]
    days: TrialDays
    site_w: Explained  # NaN for sites outside the trial
    team_speeds: Explained
    import_log: ImportLog

    @property
    def cancels_weather(self) -> bool:
        return bool(self.clusters.control.any()) or warnings.alternate(self.days_on, self.days_off)

    @property
    def shows_saving(self) -> bool:
        """Whether less was drawn, and that can be put down to the plan."""
        return bool(self.watts and self.watts.high < 0 and self.was_on_air and self.cancels_weather)

    @property
    def result(self) -> Result:
        """Of the KPIs. Speed and volume always count, and the others where the counters have them.

        They say nothing for a plan that may not have been on air.
        """
        results = (each.result for each in self.kpis if each.is_required)
        return worst_of([*results, "pass" if self.was_on_air else "not checked"])

    @property
    def harmed(self) -> list[str]:
        failed = {i for each in self.kpis for i in each.teams_that("fail")}
        return [team for i, team in enumerate(self.network.teams) if i in failed]


def verify_trial(inputs: PlanningInputs, trial: Trial, config: PlanConfig) -> Verdict:
    """Energy, speed and volume are those of the trial's teams. Harm is looked for in all."""
    network, plan, site = inputs.network, trial.schedule, inputs.network.site
    teams, sites = trial.clusters(network)
    counters, days, is_usual = _usual_days(inputs, trial, config)
    on, off = (
        [*map(date.fromordinal, days.ordinals[arm].tolist())] for arm in (days.day_is_on, ~days.day_is_on)
    )
    is_sound = is_usual & (summed_by(network.team_of_cell, outages(counters).sum(axis=2, dtype=float)) == 0)
    site_is_sound = summed_by(site, ~is_sound[:, network.team_of_cell]) == 0
    traffic = TrialTraffic(counters, network, days.hour)
    causes = [traffic.causes(np.flatnonzero(site == i)) for i in range(site.max() + 1)]

    sleep = Sleep(counters, network, days, plan)
    is_tried = teams.tried[network.team_of_cell]
    used_mhz = counted_by(site, counted_sum(counters.load * network.bandwidth_mhz))
    load = days.effect(days.explain(np.where(site_is_sound, used_mhz, np.nan), causes), sites)
    was_on_air = _shows_plan(sleep, is_tried, load)

    read_w = metered_w(counters, network)
    is_metered = bool(np.isfinite(read_w[:, sites.tried]).any())
    if not is_metered:
        is_loaded = was_on_air & is_tried & ~sleep.never_slept.any(axis=1)
        read_w = modelled_w(counters, network, days.is_on, plan, is_loaded)
    for flag, own in (("", sites.tried), ("--control: ", sites.control)):
        if own.any() and not all(np.isfinite(read_w[arm][:, own]).any() for arm in (days.is_on, ~days.is_on)):
            raise UserError(
                f"{flag}too few sites have energy or load counters on both the days on and the days off"
            )
    site_mbps = counted_by(site, counted_sum(counters.volume_mbit)) / counters.period_s
    energy = energy_of(np.where(site_is_sound, read_w, np.nan), site_mbps, causes, days, sites)

    policy = Assured(config.game, ONE_CELL)
    kpis = Kpis(counters, network, days, teams, traffic, is_usual=is_usual, is_sound=is_sound)
    checks, cells = kpis.checks(trial.limits, policy), sleep.cells()
    found = [
        *inputs.import_log.warnings,
        *(warnings.meter_warnings(counters, network, sites.tried) if is_metered else ()),
        *(() if is_metered else warnings.unmetered_warnings(plan is not None)),
        *warnings.on_air_warnings(cells, was_on_air),
        *(warnings.schedule_warnings(plan, on, off, config.timezone) if isinstance(plan, Schedule) else ()),
        *warnings.day_warnings(on, off, bool(trial.control), config),
        *outage_warnings(counters, network, days),
        *step_warnings(energy.steps, network),
        *warnings.counter_warnings(energy, sites.tried, days, traffic),
        *warnings.speed_warnings(checks[0], list(network.teams)),
    ]
    is_known = is_metered or was_on_air
    return Verdict(
        network=network,
        has_positions=inputs.radio is not None,
        days_on=on,
        days_off=off,
        clusters=teams,
        planned_teams=int((changed_teams(plan, network) if plan else teams.tried).sum()),
        warnings=found,
        is_metered=is_metered,
        was_on_air=was_on_air,
        traffic_measure=traffic.measure,
        watts=energy.watts if is_known else None,
        speed=kpis.speed,
        volume=kpis.volume,
        gb_per_kwh=energy.gb_per_kwh if is_known else None,
        rules=policy.rules,
        kpis=checks,
        cells=cells,
        days=days,
        site_w=energy.site_w,
        team_speeds=kpis.speeds,
        import_log=inputs.import_log,
    )


def _usual_days(
    inputs: PlanningInputs, trial: Trial, config: PlanConfig
) -> tuple[CounterSeries, TrialDays, Bools]:
    """The trial's whole days but for holidays, and [period, team] which are outside that team's events."""
    zone = ZoneInfo(config.timezone)
    trial.check_days(Calendar.of(inputs.counters, zone).days)
    counters = inputs.counters.only(
        np.isin(inputs.counters.start_s, on_usual_days(inputs, config).counters.start_s)
    )
    whole = Calendar.of(counters, zone)
    on, off = trial.whole_days(whole, inputs.import_log)
    kept = whole.within(on + off)
    counters, day = counters.only(kept), whole.ordinal[kept]
    days = TrialDays(day, np.isin(day, [each.toordinal() for each in on]), whole.hour[kept])
    if trial.schedule:
        counters = with_planned_sleep(counters, inputs.network, trial.schedule, days.is_on, days.hour)
    is_usual = np.ones((len(day), len(inputs.network.teams)), dtype=bool)
    for event in config.events:
        periods = np.isin(day, [each.toordinal() for each in event.days])
        is_usual[np.ix_(periods, np.isin(list(inputs.network.teams), event.teams))] = False
    return counters, days, is_usual


def _shows_plan(sleep: Sleep, is_tried: Bools, load: Effect | None) -> bool:
    """Other sleep shows a plan, and so does other load, unless sleep was due and none came."""
    is_due = sleep.is_due[is_tried]
    if is_due.any() and sleep.never_slept[is_tried][is_due].all():
        return False
    return sleep.has_changed(is_tried) or bool(
        load and abs(load.change_ratio) > max(load.margin, _LEAST_LOAD_CHANGE)
    )
