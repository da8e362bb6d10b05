"""The schedule of games, on APScheduler."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.cron import CronTrigger
from apscheduler.triggers.interval import IntervalTrigger

from controller.errors import UserError
from controller.leader.config import LeaderConfig

_DAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")


def trigger_for(config: LeaderConfig) -> Any:
    """None if there is no schedule. Intervals count from the epoch, so that all shards fire together."""
    triggers = config.triggers
    if triggers.cron is not None:
        try:
            return _cron(triggers.cron, ZoneInfo(config.timezone))
        except ValueError as error:
            raise UserError(f"triggers.cron {triggers.cron!r}: {error}") from None
    if not triggers.interval_s:
        return None
    return IntervalTrigger(
        seconds=triggers.interval_s, start_date=datetime.fromtimestamp(0, UTC), timezone=UTC
    )


def _cron(expression: str, zone: ZoneInfo) -> Any:
    """With cron's own meaning: 0 and 7 are Sunday, and when both kinds of day are given, either will do."""
    fields = expression.lower().split()
    if len(fields) != 5:
        raise ValueError("write five fields: minute, hour, day of month, month and day of week")
    minute, hour, day, month, weekday = fields
    times = {"minute": minute, "hour": hour, "month": month, "timezone": zone}
    weekdays = ",".join(sorted({_DAYS[n % 7] for part in weekday.split(",") for n in _weekdays(part)}))
    if day.startswith("*") or weekday.startswith("*"):
        return CronTrigger(day=day, day_of_week=weekdays, **times)
    return OrTrigger([CronTrigger(day=day, **times), CronTrigger(day_of_week=weekdays, **times)])


def _weekdays(part: str) -> range:
    numbered = re.sub("|".join(_DAYS), lambda name: str(_DAYS.index(name[0])), part.replace("-sun", "-7"))
    if match := re.fullmatch(r"([0-7])(?:-([0-7]))?(?:/([1-7]))?", numbered.replace("*", "0-6")):
        first, last, step = match.groups()
        if days := range(int(first), int(last or (7 if step else first)) + 1, int(step or 1)):
            return days
    raise ValueError(f"{part!r} is not a day of the week, or a rising range of them")


@contextmanager
def scheduled(trigger: Any, action: Callable[[], None]) -> Iterator[None]:
    async def job() -> None:  # a coroutine runs on the event loop, as the leaders need
        action()

    scheduler = AsyncIOScheduler(timezone=UTC)
    if trigger:
        scheduler.add_job(job, trigger, misfire_grace_time=None, coalesce=True)
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown(wait=False)
