"""The settings that bind every plan, whether leaders make it or an offline command does."""

import re
from datetime import date, datetime, timedelta
from typing import Literal, Self, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from controller.game.rules import Limit
from controller.model.inventory import Id, OwnWatts, Section
from controller.policies import Rules

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_DAYS = get_args(Weekday)
_WINDOW = re.compile(r"([01]?\d|2[0-3]):([0-5]\d) *- *([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)")


class WearConfig(Section):
    max_changes_per_day: int | None = Field(None, ge=1, le=1000)
    min_asleep_s: float = Field(0.0, ge=0, le=86_400)
    min_awake_s: float = Field(0.0, ge=0, le=86_400)


FeatureName = Literal["group", "coverage", "sum", "timed"]


class TuningConfig(Section):
    feature: FeatureName = "group"
    max_speed_loss: float = Field(0.05, ge=0, lt=1)
    max_back_off_db: int = Field(3, ge=0, le=10)
    free_coverage: bool = False
    hours: tuple[str, ...] = ()  # like L2600=23:00-06:00, or with no band for all

    @field_validator("hours")
    @classmethod
    def _spans(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        for entry in entries:
            span_minutes(entry.rpartition("=")[2])
        return entries


class Event(Section):
    """Days of unusual traffic."""

    name: str = Field(min_length=1, max_length=200)
    first: date
    last: date | None = None
    teams: tuple[Id, ...] = ()  # none means all

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not 0 <= ((self.last or self.first) - self.first).days <= 366:
            raise ValueError("last should be from 0 to 366 days after first")
        return self

    @property
    def days(self) -> list[date]:
        return [
            self.first + timedelta(day) for day in range(((self.last or self.first) - self.first).days + 1)
        ]


class PlanConfig(Section):
    timezone: str = "UTC"
    quiet_hours: tuple[str, ...] = ()
    weekend: tuple[Weekday, ...] = ("sat", "sun")
    watts: tuple[OwnWatts, ...] = ()
    limits: tuple[Limit, ...] = ()
    game: Rules = Rules()
    wear: WearConfig = WearConfig()
    tuning: TuningConfig = TuningConfig()
    holidays: tuple[date, ...] = ()
    events: tuple[Event, ...] = ()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"unknown time zone {name!r}; write one like Europe/London") from None
        return name

    @field_validator("quiet_hours")
    @classmethod
    def _windows(cls, windows: tuple[str, ...]) -> tuple[str, ...]:
        for window in windows:
            span_minutes(window)
        return windows

    @property
    def unusual_days(self) -> list[Event]:
        """The events, and each holiday as one."""
        return [*self.events, *(Event(name="a holiday", first=day) for day in self.holidays)]

    def is_weekend(self, unix_s: float) -> bool:
        return _DAYS[datetime.fromtimestamp(unix_s, ZoneInfo(self.timezone)).weekday()] in self.weekend

    def is_quiet(self, unix_s: float) -> bool:
        """Whether this moment lies in the hours in which nothing may change."""
        if not self.quiet_hours:
            return False
        local = datetime.fromtimestamp(unix_s, ZoneInfo(self.timezone))
        minute = 60 * local.hour + local.minute
        return any(
            start <= minute < end if start < end else not end <= minute < start
            for start, end in map(span_minutes, self.quiet_hours)
        )


def span_minutes(window: str) -> tuple[int, int]:
    if not (match := _WINDOW.fullmatch(window.strip())):
        raise ValueError(f"{window!r} is not a span of hours like 22:00-06:00")
    start_h, start_min, end_h, end_min = map(int, match.groups())
    if (start_h, start_min) == (end_h, end_min):
        raise ValueError(f"{window!r} ends when it starts; the whole day is 00:00-24:00")
    return 60 * start_h + start_min, 60 * end_h + end_min
