"""Reasons not to trust an estimate, in sentences that go before its saving."""

from collections.abc import Iterator, Mapping

import numpy as np

from controller.calibration.calendar import ENOUGH_FIT_DAYS
from controller.calibration.site_meters import has_meter
from controller.io.measurements.counter_series import CounterSeries
from controller.model.inventory import DAY_S
from controller.planning.trial_days import is_weekend_day
from controller.savings.backtest import Backtest
from controller.savings.forecast_errors import Foretold
from controller.savings.saving_range import SavingRange
from controller.text import counted

_ENOUGH_COUNTED = 0.9  # of the cells, or of the periods
_ENOUGH_KEPT = 0.95
_SLEEP_TOLERANCE = 0.2


def doubts_about(
    test: Backtest, counters: CounterSeries, foretold: Mapping[str, Foretold], spread: SavingRange
) -> list[str]:
    return [*_thin_days(test), *_thin_counters(test, counters), *_poor_model(test, foretold, spread)]


def _thin_days(test: Backtest) -> Iterator[str]:
    split = test.split
    days = split.fit_days + split.test_days
    if len(split.fit_days) < ENOUGH_FIT_DAYS or len(split.test_days) < 2:
        yield (
            f"The data is thin: {counted(len(split.fit_days), 'day')} to plan from, and "
            f"{len(split.test_days)} to test on. The range may be too narrow; give a week or more."
        )
    elif test.config.weekend and not any(is_weekend_day(day, test.config) for day in days):
        yield "The counters hold no weekend, so a year's saving rests on weekdays alone."


def _thin_counters(test: Backtest, counters: CounterSeries) -> Iterator[str]:
    is_counted = np.isfinite(counters.traffic_seen())
    by_cell = np.asarray(is_counted.any(axis=2))
    cells = np.asarray(by_cell.any(axis=0))
    if cells.mean() < _ENOUGH_COUNTED:
        yield f"Only {cells.sum():,} of {len(cells):,} cells have counters. The others are left alone."
    days = len(test.split.fit_days + test.split.test_days)
    periods = max(len(by_cell), days * DAY_S / counters.period_s)
    if (share := by_cell[:, cells].sum() / (periods * cells.sum())) < _ENOUGH_COUNTED:
        yield f"The counters have gaps: {1 - share:.0%} of the cells' periods are missing."
    metered = has_meter(counters).sum() / is_counted.any(axis=0).sum()
    if not test.fitted.has_watts:
        yield "The counters give no energy, so all watts are modelled, and no meter has checked them."
    elif metered < _ENOUGH_COUNTED:
        yield f"Only {metered:.0%} of the carriers have energy counters. The others' watts are modelled."


def _poor_model(test: Backtest, foretold: Mapping[str, Foretold], spread: SavingRange) -> Iterator[str]:
    if "speed" not in foretold:
        yield "The counters give no user speed, so all speeds are modelled, and nothing has checked them."
    for each in foretold.values():
        if each.is_poor:
            yield (
                f"The model foretold {each.quantity} poorly: it was typically off by {each.error_ratio:.0%}, "
                f"and by {each.bias_ratio:+.0%} over the whole network."
            )
    if spread.sleep.is_metered and spread.sleep.high < 1 - _SLEEP_TOLERANCE:
        yield (
            f"Your meters show sleep saving {spread.sleep.low:.0%} to {spread.sleep.high:.0%} of what the "
            "model says. The range allows for that, but the middle figure does not: set your own watts."
        )
    if (kept := test.planned.figures()["kept_ratio"]) < _ENOUGH_KEPT:
        yield f"On the test days, the schedule kept its promise for only {kept:.0%} of team-periods."
