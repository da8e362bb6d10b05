"""Reasons not to trust what is planned from these counters."""

from collections.abc import Iterator, Sequence
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from controller.calibration.fitting import Fitted
from controller.errors import UserError
from controller.inputs.calendar import ENOUGH_FIT_DAYS, WHOLE_SHARE, Calendar
from controller.inputs.meter_faults import scale_warnings
from controller.inputs.reading import PlanningInputs
from controller.io.measurements.counter_series import CounterSeries
from controller.planning.trial_days import is_weekend_day
from controller.policies.plan_config import PlanConfig
from controller.text import counted
from controller.warning import NamedWarning

_STALE_DAYS = 14
_ENOUGH_COUNTED = 0.9  # of the cells, or of the periods
_MOST_BITS_PER_HZ = 8.0  # that a network's cells carry on average


def hours_warnings(counters: CounterSeries, config: PlanConfig) -> Iterator[NamedWarning]:
    """Counters that may have missed the peak are refused, since the powers must carry that."""
    calendar = Calendar.of(counters, ZoneInfo(config.timezone))
    lacking = sorted(set(range(24)) - set(calendar.hour[calendar.is_counted].astype(int).tolist()))
    if 24 - len(lacking) < WHOLE_SHARE * 24:
        raise UserError(
            f"the counters cover only {24 - len(lacking)} of the day's 24 hours; give whole days, or a week"
        )
    if lacking:
        sentence = (
            f"The counters lack {len(lacking)} of the day's hours. Nothing sleeps then, so it will save less."
        )
        yield NamedWarning("hours_missing", sentence, hours=lacking)


def calendar_warnings(
    counters: CounterSeries, days: Sequence[date], config: PlanConfig
) -> Iterator[NamedWarning]:
    """For a schedule of these `days`."""
    yield from hours_warnings(counters, config)
    calendar = Calendar.of(counters, ZoneInfo(config.timezone))
    if (whole := len(calendar.whole_days)) < ENOUGH_FIT_DAYS:
        sentence = f"The data is thin: {counted(whole, 'whole day')} to plan from. Give a week or more."
        yield NamedWarning("thin_data", sentence, days=whole)
    found = calendar.days
    if unseen := {is_weekend_day(day, config) for day in days} - {is_weekend_day(d, config) for d in found}:
        kind = "weekend" if True in unseen else "weekday"
        yield NamedWarning(
            "kind_of_day_missing", f"The counters hold no {kind}, yet one is planned.", kind=kind
        )
    if not 0 <= (days[0] - found[0]).days <= (found[-1] - found[0]).days + _STALE_DAYS:
        sentence = f"The counters run from {found[0]} to {found[-1]}, so they may say little of {days[0]}."
        yield NamedWarning("counters_out_of_date", sentence, first=str(found[0]), last=str(found[-1]))


def fit_warnings(inputs: PlanningInputs, fitted: Fitted) -> Iterator[NamedWarning]:
    cells = fitted.sectors.cells
    if (gaps := float(1 - fitted.series.is_sound.mean())) > 1 - _ENOUGH_COUNTED:
        sentence = f"The counters have gaps: {gaps:.0%} of the sectors' periods are missing or in an outage."
        yield NamedWarning("gaps", sentence, ratio=gaps)
    if (metered := float(fitted.meters.is_read.mean())) == 0:
        sentence = "The counters give no energy, so all watts are modelled, and no meter has checked them."
        yield NamedWarning("no_meters", sentence)
    elif metered < _ENOUGH_COUNTED:
        sentence = f"Only {metered:.0%} of the cells have energy counters. The others' watts are modelled."
        yield NamedWarning("few_meters", sentence, ratio=metered)
    yield from scale_warnings(inputs.counters, inputs.network)
    if "speed" not in fitted.errors:
        sentence = (
            "The counters give no user speed, so all speeds are modelled, and nothing has checked them."
        )
        yield NamedWarning("no_speed", sentence)
    if (bits_per_hz := float(np.median(cells["capacity_mbps"] / cells["mhz"]))) > _MOST_BITS_PER_HZ:
        sentence = (
            f"By their volume and load, the cells carry {bits_per_hz:.0f} bit/s/Hz, so they may wake at "
            "the wrong time. Check the load counter's unit."
        )
        yield NamedWarning("load_unit", sentence, bits_per_hz=bits_per_hz)
    for quantity, error in fitted.poor.items():
        sentence = (
            f"The model fits {quantity} poorly: with the traffic known, it is typically off by {error:.0%}."
        )
        yield NamedWarning("poor_fit", sentence, quantity=quantity, error_ratio=error)
