"""The days that get a schedule, in a trial or otherwise."""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from controller.policies.plan_config import PlanConfig


def hours_of(day: date, timezone: str) -> list[float]:
    """The Unix times at which its hours start, and then its end."""
    start_s, end_s = (
        datetime.combine(each, time(), ZoneInfo(timezone)).timestamp() for each in (day, day + timedelta(1))
    )
    return [*map(float, range(int(start_s), int(end_s), 3600)), end_s]


def usual_days(days: Sequence[date], config: PlanConfig, teams: Collection[str] = ()) -> list[date]:
    """Without holidays, and events that are everywhere or in any of `teams`."""
    events = (
        event for event in config.unusual_days if not event.teams or not set(event.teams).isdisjoint(teams)
    )
    unusual = {day for event in events for day in event.days}
    return [day for day in days if day not in unusual]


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
