"""Parameters laid out in time, for base stations that are sent a change whenever one is due."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import groupby, pairwise, product
from zoneinfo import ZoneInfo

import numpy as np

from controller.errors import UserError
from controller.model.arrays import Bools, Floats
from controller.model.inventory import DAY_S
from controller.model.schedule import Schedule
from controller.model.shutdown import Feature, hours_open, no_shutdown
from controller.planning.freedom import Request
from controller.planning.trial_days import hours_of
from controller.planning.tuner import Tuned
from controller.policies.plan_config import PlanConfig, WearConfig
from controller.sector_model.replay import Parameters
from controller.sector_model.sectors import Sectors


def schedule_request(standby: bool, left_alone: Bools | None = None) -> Request:
    """Only the promise counts. Without `standby`, a carrier sleeps by the clock alone."""
    return Request(Feature.GROUP if standby else Feature.TIMED, left_alone=left_alone)


def lay_out(
    sectors: Sectors, tuned: Tuned, days: Sequence[date], config: PlanConfig
) -> tuple[Schedule, Parameters]:
    """The schedule, and what is left of the parameters in it.

    Between the days and after the last, all is at full power or at its limit. So is a team during its event.
    """
    parameters = tuned.parameters.copy()
    greatest = np.where(parameters.is_set, tuned.freedom.greatest, 1.0)
    times_s, spans = zip(*_steps(days, config), strict=True)
    is_on = np.array([_is_on(sectors, span, config) & parameters.is_set for span in spans])
    may_sleep = is_on & [
        hours_open(parameters.rules)[:, [time.hour for time in span]].all(axis=1) for span in spans
    ]
    if config.wear != WearConfig():
        _spare_wear(parameters, np.array(times_s), is_on, may_sleep, greatest, config.wear)
    is_timed = parameters.rules["feature"] == Feature.TIMED
    steps = []
    for on, sleeps in zip(is_on, may_sleep, strict=True):
        levels = sectors.network.uniform()
        levels[sectors.sector, sectors.carrier] = np.where(on, parameters.levels, greatest) * ~(
            sleeps & is_timed
        )
        rules = parameters.rules.copy()
        rules["start_min"] = rules["end_min"] = 0
        rules[~sleeps | is_timed] = no_shutdown(())
        steps.append((levels, sectors.place(rules)))
    return Schedule(sectors.network, list(times_s), steps), parameters


def _steps(days: Sequence[date], config: PlanConfig) -> Iterator[tuple[float, list[datetime]]]:
    """When something may change, and the hours for which that holds; none after a run of days."""
    zone = ZoneInfo(config.timezone)
    for _, run in groupby(enumerate(sorted(days)), lambda each: each[1].toordinal() - each[0]):
        hours_s = sorted({unix_s for _, day in run for unix_s in hours_of(day, config.timezone)})
        free = [i for i, unix_s in enumerate(hours_s) if not config.is_quiet(unix_s)]
        if len(free) < 2:
            raise UserError("quiet_hours leave no two hours of the day at which anything may change")
        for first, end in pairwise(free):
            yield hours_s[first], [datetime.fromtimestamp(unix_s, zone) for unix_s in hours_s[first:end]]
        yield hours_s[free[-1]], []


def _is_on(sectors: Sectors, hours: list[datetime], config: PlanConfig) -> Bools:
    """[cell]"""
    days = {time.date() for time in hours}
    teams = {team for event in config.events if days & set(event.days) for team in event.teams}
    return np.asarray(bool(hours) & ~np.isin(list(sectors.network.teams), list(teams))[sectors.team])


def _spare_wear(
    parameters: Parameters,
    times_s: Floats,
    is_on: Bools,
    may_sleep: Bools,
    greatest: Floats,
    wear: WearConfig,
) -> None:
    """A cell that would change too soon or too often gives up its lower power, or else its sleep, or both."""
    for cell in np.flatnonzero(parameters.is_set & (greatest > 0)).tolist():
        for sleeps, level in product((True, False), (parameters.levels[cell], greatest[cell])):
            levels = np.where(is_on[:, cell], level, greatest[cell]) * ~(may_sleep[:, cell] & sleeps)
            if _is_allowed(levels, times_s, wear):
                break
        parameters.levels[cell] = level
        if not sleeps:
            parameters.rules[cell] = no_shutdown(())
            may_sleep[:, cell] = False


def _is_allowed(levels: Floats, times_s: Floats, wear: WearConfig) -> bool:
    """For one cell, which is at full power before."""
    changed_s = times_s[np.diff(levels, prepend=1.0) != 0]
    most = wear.max_changes_per_day or len(times_s)
    lasted_s = np.diff(times_s[np.diff(levels > 0, prepend=True)])  # asleep and awake by turns
    return bool(
        (changed_s[most:] - changed_s[: max(len(changed_s) - most, 0)] > DAY_S).all()
        and (lasted_s[::2] >= wear.min_asleep_s).all()
        and (lasted_s[1::2] >= wear.min_awake_s).all()
    )
