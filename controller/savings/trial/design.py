"""How a trial was laid out: its days, its teams and what was loaded."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from controller.errors import UserError
from controller.inputs.calendar import Calendar, dates_text
from controller.inputs.reading import check_teams
from controller.io.measurements.import_log import ImportLog
from controller.model.arrays import Bools, Floats
from controller.model.network import Network
from controller.model.schedule import Schedule
from controller.model.shutdown import Feature, ParameterSheet, ShutdownRules
from controller.savings.trial.day_to_day import LEAST_DAYS
from controller.savings.trial.effect import Clusters
from controller.savings.trial.kpi_limits import KpiLimit
from controller.text import listed

Plan = Schedule | ParameterSheet


def settings_at(plan: Plan, unix_s: float) -> tuple[Floats, ShutdownRules]:
    """[sector, carrier] the levels while awake, and the rules, in a period of a day on."""
    return plan.at(unix_s) if isinstance(plan, Schedule) else (plan.levels, plan.rules)


def changed_teams(plan: Plan, network: Network) -> Bools:
    """[team] A schedule ends as the days off are: at full power, or at the limits."""
    if isinstance(plan, ParameterSheet):
        is_changed = plan.has_row.copy()
    else:
        is_changed = np.zeros_like(network.has_carrier)
        for levels, rules in plan.steps:
            is_changed |= (levels != plan.steps[-1][0]) | (rules["feature"] != Feature.NONE)
    return np.bincount(network.team_of_cell, is_changed.any(axis=1)) > 0


@dataclass(frozen=True)
class Trial:
    on: Sequence[date] = ()
    first: date = date.min  # the other days from this one to the last are off
    last: date = date.max
    teams: Sequence[str] = ()  # those that had the plan, if not all
    schedule: Plan | None = None
    since: date | None = None  # this day and all later ones are on
    control: Sequence[str] = ()
    limits: Sequence[KpiLimit] = ()  # a later one holds

    def is_on(self, day: date) -> bool:
        return day in self.on or (self.since is not None and day >= self.since)

    def check_days(self, found: Sequence[date]) -> None:
        flag, named = ("--since", [self.since]) if self.since else ("--on", list(self.on))
        absent = [day for day in named if day > found[-1] or not (self.since or day in found)]
        if absent:
            raise UserError(
                f"{flag}: there are no counters for {dates_text(absent)}; "
                f"they run from {found[0]} to {found[-1]}"
            )
        if outside := [day for day in self.on if not self.first <= day <= self.last]:
            raise UserError(f"--on: {dates_text(outside)} is not between --from and --to")

    def whole_days(self, calendar: Calendar, import_log: ImportLog) -> tuple[list[date], list[date]]:
        """Those on, and those off."""
        chosen = [day for day in calendar.days if self.first <= day <= self.last]
        whole = [day for day in calendar.whole_days if day in chosen]
        if partial := [day for day in chosen if day not in whole]:
            import_log.note(f"Left out, since too few periods were counted: {dates_text(partial)}")
        on = [day for day in whole if self.is_on(day)]
        off = [day for day in whole if not self.is_on(day)]
        if not on or not off or len(whole) < LEAST_DAYS:
            raise UserError(
                f"telling a saving from the weather takes at least {LEAST_DAYS} whole days, some with the "
                "plan and some without; holidays aside, these counters have "
                f"{len(on)} with and {len(off)} without"
            )
        import_log.assume("the plan was on air for the whole of each day on, and at no time on the others")
        return on, off

    def clusters(self, network: Network) -> tuple[Clusters, Clusters]:
        """Of teams, and of sites. A site that both share is the trial's, since it has one meter."""
        check_teams(self.teams, network)
        check_teams(self.control, network, "--control")
        names = np.array(list(network.teams))
        control, named = np.isin(names, self.control), np.isin(names, self.teams)
        changed = changed_teams(self.schedule, network) if self.schedule else np.zeros_like(named)
        if both := names[control & (named | changed)].tolist():
            raise UserError(f"--control: {listed(both)} had the plan, by --team or --schedule; name others")
        tried = named if named.any() else changed if control.any() and changed.any() else ~control
        if not tried.any():
            raise UserError("--control names every team, so none is left for the trial")
        tried_sites, control_sites = (sites_of(each, network) for each in (tried, control))
        control_sites &= ~sites_of(tried | changed, network)
        if control.any() and not control_sites.any():
            raise UserError(
                "--control: those teams share all their sites, and so their meters, with the trial"
            )
        return Clusters(tried, control), Clusters(tried_sites, control_sites)


def sites_of(teams: Bools, network: Network) -> Bools:
    """[site] those with a sector of any of these [team]."""
    return np.bincount(network.site, teams[network.team_of_cell]) > 0
