"""Reasons not to trust a backtest, which go before its saving."""

from collections.abc import Iterator, Mapping

from controller.inputs.calendar import ENOUGH_FIT_DAYS
from controller.planning.trial_days import is_weekend_day
from controller.policies.plan_config import PlanConfig
from controller.savings.backtest import Split
from controller.savings.forecast_errors import ForecastError
from controller.savings.strategies import StrategyResult
from controller.text import counted
from controller.warning import NamedWarning

_ENOUGH_KEPT = 0.95


def split_warnings(split: Split, config: PlanConfig) -> Iterator[NamedWarning]:
    fit_days, test_days = len(split.fit_days), len(split.test_days)
    if fit_days < ENOUGH_FIT_DAYS or test_days < 2:
        sentence = (
            f"The data is thin: {counted(fit_days, 'day')} to plan from, and {test_days} to test on. "
            "The range may be too narrow; give a week or more."
        )
        yield NamedWarning("thin_data", sentence, days=fit_days + test_days)
    elif config.weekend and not any(is_weekend_day(day, config) for day in split.fit_days + split.test_days):
        sentence = "The counters hold no weekend, so a year's saving rests on weekdays alone."
        yield NamedWarning("kind_of_day_missing", sentence, kind="weekend")


def backtest_warnings(errors: Mapping[str, ForecastError], unseen: StrategyResult) -> Iterator[NamedWarning]:
    """`unseen` is of parameters that were chosen without the test days."""
    for each in errors.values():
        if each.is_poor:
            sentence = (
                f"The model forecast {each.quantity} poorly: it was typically off by {each.error_ratio:.0%}, "
                f"and by {each.bias_ratio:+.0%} over the whole network."
            )
            yield NamedWarning(
                "poor_forecast",
                sentence,
                quantity=each.quantity,
                error_ratio=each.error_ratio,
                bias_ratio=each.bias_ratio,
            )
    if (kept := unseen.kept_ratio) is not None and kept < _ENOUGH_KEPT:
        sentence = f"On unseen days, the promise was kept for only {kept:.0%} of team-periods."
        yield NamedWarning("promise_missed", sentence, kept_ratio=kept)
