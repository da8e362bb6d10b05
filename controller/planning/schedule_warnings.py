"""Reasons not to trust a schedule. It goes on air with no backtest, so its counters are judged instead."""

from collections.abc import Iterator, Sequence
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from controller.calibration.calendar import ENOUGH_FIT_DAYS, WHOLE_SHARE, Calendar
from controller.calibration.fitting import POOR_BIASES, Fitted
from controller.calibration.inputs import Evidence
from controller.calibration.meter_faults import doubts_on_scale
from controller.calibration.silent_carriers import idle_carriers, named
from controller.errors import UserError
from controller.io.measurements.counter_series import CounterSeries
from controller.planning.trial_days import is_weekend_day
from controller.policies.plan_config import PlanConfig
from controller.text import counted

_STALE_DAYS = 14


def doubts_on_calendar(counters: CounterSeries, days: Sequence[date], config: PlanConfig) -> Iterator[str]:
    """Counters that may have missed the peak are refused, since the powers are set for that."""
    calendar = Calendar.of(counters, ZoneInfo(config.timezone))
    hours = len(np.unique(calendar.hour[calendar.is_counted].astype(int)))
    if hours < WHOLE_SHARE * 24:
        raise UserError(f"the counters cover only {hours} of the day's 24 hours; give whole days, or a week")
    if hours < 24:
        yield f"The counters lack {24 - hours} of the day's hours. Nothing sleeps then, so it will save less."
    if (whole := len(calendar.whole_days)) < ENOUGH_FIT_DAYS:
        yield f"The data is thin: {counted(whole, 'whole day')} to plan from. Give a week or more."
    found = calendar.days
    if unseen := {is_weekend_day(day, config) for day in days} - {is_weekend_day(d, config) for d in found}:
        yield f"The counters hold no {'weekend' if True in unseen else 'weekday'}, yet one is planned."
    if not 0 <= (days[0] - found[0]).days <= (found[-1] - found[0]).days + _STALE_DAYS:
        yield f"The counters run from {found[0]} to {found[-1]}, so they may say little of {days[0]}."


def doubts_on_fit(evidence: Evidence, fitted: Fitted) -> Iterator[str]:
    network = fitted.radio.network
    if abs(fitted.load_bias_ratio) > POOR_BIASES["load"]:
        yield (
            f"The fitted model's load is {1 + fitted.load_bias_ratio:.3g} times the counted load, so "
            "carriers may wake at the wrong time. Check the load counter's unit, and run `bpsctl estimate`."
        )
    yield from doubts_on_scale(evidence.counters, evidence.radio.network)
    is_planned = np.array([not cell.keep_full_power for cell in network.cells])[:, None]
    if (idle := idle_carriers(evidence.counters) & is_planned).any():
        yield (
            f"These carried nothing on the last day, and are taken to be idle: {named(network, idle)}. "
            "If someone has locked one, mark it as guessed in equipment.csv, or the schedule may wake it."
        )
