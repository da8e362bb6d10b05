"""The settings that bind every plan, whether leaders make it or an offline command does."""

import re
from datetime import datetime
from typing import Literal, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from controller.game.rules import Limit
from controller.model.inventory import OwnWatts, Section
from controller.policies import Rules

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_DAYS = get_args(Weekday)
_WINDOW = re.compile(r"([01]?\d|2[0-3]):([0-5]\d) *- *([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)")


class WearConfig(Section):
    max_changes_per_day: int | None = Field(None, ge=1, le=1000)
    min_asleep_s: float = Field(0.0, ge=0, le=86_400)
    min_awake_s: float = Field(0.0, ge=0, le=86_400)


class PlanConfig(Section):
    timezone: str = "UTC"
    quiet_hours: tuple[str, ...] = ()
    weekend: tuple[Weekday, ...] = ("sat", "sun")
    watts: tuple[OwnWatts, ...] = ()
    limits: tuple[Limit, ...] = ()
    game: Rules = Rules()
    wear: WearConfig = WearConfig()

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
            _minutes(window)
        return windows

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
            for start, end in map(_minutes, self.quiet_hours)
        )


def _minutes(window: str) -> tuple[int, int]:
    if not (match := _WINDOW.fullmatch(window.strip())):
        raise ValueError(f"{window!r} is not a span of hours like 22:00-06:00")
    start_h, start_min, end_h, end_min = map(int, match.groups())
    if (start_h, start_min) == (end_h, end_min):
        raise ValueError(f"{window!r} ends when it starts; the whole day is 00:00-24:00")
    return 60 * start_h + start_min, 60 * end_h + end_min
