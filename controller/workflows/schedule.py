"""`bpsctl schedule`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import fmean

import numpy as np

from controller.calibration.fitting import fit
from controller.errors import UserError
from controller.inputs.calendar import dates_text
from controller.inputs.counter_warnings import calendar_warnings, fit_warnings
from controller.inputs.exclusions import on_usual_days, out_of_service, outside
from controller.inputs.reading import PlanningInputs
from controller.model.promise import promise_figures
from controller.model.schedule import Schedule
from controller.planning.outcome import Outcome
from controller.planning.scheduling import lay_out, schedule_request
from controller.planning.trial_days import days_on, is_weekend_day, usual_days
from controller.planning.tuner import Tuned, tune
from controller.policies.plan_config import PlanConfig
from controller.savings.backtest import Backtest
from controller.warning import NamedWarning

_MOST_DAYS = 28
_TRIAL_DAYS = 6
_LEAST_TRIAL_DAYS = 4


@dataclass(frozen=True, eq=False)
class Scheduled:
    """The figures are over the days on, and of the teams that were chosen."""

    schedule: Schedule
    days_on: list[date]
    days_off: list[date]
    saved_ratio: float  # of what is drawn now
    saved_ratio_against_full_power: float
    saved_kwh: float
    confidence: float | None  # the share of team-periods in which the promise is kept; None if not known
    warnings: list[NamedWarning]


def days_to_plan(
    first: date, days: int | None, trial: bool, config: PlanConfig, teams: Sequence[str]
) -> list[date]:
    """A trial passes over holidays and events, and so ends later."""
    least = _LEAST_TRIAL_DAYS if trial else 1
    if days is None:
        days = _TRIAL_DAYS if trial else 1
    if not least <= days <= _MOST_DAYS:
        raise UserError(
            f"--days {days} is not between {least} and {_MOST_DAYS}{', as a trial needs' * trial}"
        )
    ahead = [
        first + timedelta(each)
        for each in range(days + trial * sum(len(each.days) for each in config.unusual_days))
    ]
    return (
        usual_days(ahead, config, teams or [team for event in config.events for team in event.teams])[:days]
        if trial
        else ahead
    )


def make_schedule(
    inputs: PlanningInputs,
    config: PlanConfig,
    days: list[date],
    *,
    trial: bool = False,
    teams: Sequence[str] = (),
    standby: bool = True,
) -> Scheduled:
    on = days_on(days, config) if trial else usual_days(days, config)
    if not on:
        raise UserError(f"nothing is changed on a holiday or during an event: {dates_text(days)}")
    is_out, warnings = out_of_service(inputs)
    is_outside = outside(teams, inputs.network)
    inputs = on_usual_days(inputs, config)
    warnings = [*calendar_warnings(inputs.counters, days, config), *warnings]
    fitted = fit(inputs.network, inputs.radio, inputs.counters, config)
    for clause in fitted.assumptions:
        inputs.import_log.assume(clause)
    tuned = tune(fitted, config, schedule_request(standby, is_out | is_outside))
    schedule, parameters = lay_out(fitted.sectors, tuned, on, config)
    test = Backtest(fitted, Tuned(parameters, tuned.freedom, tuned.price), config)

    def drawn_w(played: Outcome) -> float:
        """On counted days of the same kinds as the days on."""
        by_period = played.watts[~is_outside[fitted.sectors.sector]].sum(axis=0, dtype=float)
        alike = [fitted.clock.is_weekend == is_weekend_day(day, config) for day in on]
        return fmean(np.mean(by_period[each] if each.any() else by_period) for each in alike)

    now_w, full_w, planned_w = (drawn_w(each) for each in (test.now, test.full, test.planned))
    kept_ratio = promise_figures(test.planned.of_promise(test.full, test.policy))["kept_ratio"]
    return Scheduled(
        schedule,
        on,
        [day for day in days if day not in on],
        saved_ratio=1 - planned_w / now_w if now_w else 0.0,
        saved_ratio_against_full_power=1 - planned_w / full_w if full_w else 0.0,
        saved_kwh=(now_w - planned_w) * 24 / 1e3 * len(on),
        confidence=kept_ratio if "speed" in fitted.errors and not fitted.poor else None,
        warnings=[*inputs.import_log.warnings, *warnings, *fit_warnings(inputs, fitted)],
    )
