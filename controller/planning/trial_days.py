"""The days of a trial that get a schedule."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from controller.planning.scheduling import hours_of
from controller.policies.plan_config import PlanConfig


def is_weekend_day(day: date, config: PlanConfig) -> bool:
    return config.is_weekend(hours_of(day, config.timezone)[0])


def days_on(days: Sequence[date], config: PlanConfig) -> list[date]:
    """Half of the weekdays, and half of the weekend's. Days alternate wherever that keeps the balance."""
    lead: Counter[str] = Counter()  # of days on over days off, in each group
    chosen = []
    is_on = False
    for day in days:
        groups = ("weekend" if is_weekend_day(day, config) else "weekday", "all", f"day {day.weekday()}")
        uneven = next((lead[group] for group in groups if lead[group]), 0)
        is_on = uneven < 0 if uneven else not is_on
        for group in groups:
            lead[group] += 1 if is_on else -1
        if is_on:
            chosen.append(day)
    return chosen
