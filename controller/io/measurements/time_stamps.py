"""Times and periods, as exports and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from controller.io.measurements.measurements_config import DateOrder

DAY_S = 86_400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATES = (
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)日?",
    r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)[-/. ]+(?P<month>[a-z]{3})[a-z]*[-/., ]+(?P<year>\d{4}|\d\d)",
    r"(?P<month>[a-z]{3})[a-z]*\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4}|\d\d)",
)
_CLOCK = (
    r"(?:[t_., ]*(?P<hour>\d\d?)(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<seconds>\d\d(?:[.,]\d{1,9})?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<ahead_h>\d\d?):?(?P<ahead_min>\d\d)?(?::00)?)?"
    r"(?: ?dst)?)?"
)
_FORMS = [re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{date}{_CLOCK}") for date in _DATES]
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")  # a spreadsheet's days since 1900
_UNIX = re.compile(r"(1\d{9})(?:\.?(\d{3})\d*|\.\d*)?")  # seconds, or thousandths of them
_ISO_DURATION = re.compile(r"pt?(?:(\d{1,2})h)?(?:(\d{1,4})m)?(?:(\d{1,6}(?:\.\d+)?)s)?")
_CLOCK_DURATION = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")
_DURATION = re.compile(r"(\d{1,6}(?:[.,]\d+)?) ?(\w*)(?:\(s\))?")
_UNITS_S = {"s": 1, "秒": 1, "m": 60, "分": 60, "h": 3600, "小": 3600, "d": DAY_S, "天": DAY_S}


def moment_of(text: str, order: DateOrder = "auto") -> datetime | None:
    """With a zone only if the text has one. Under `auto`, 04/03/2025 is no date."""
    text = _tidy(text)
    if _SERIAL.fullmatch(text):
        return datetime(1899, 12, 30) + timedelta(seconds=round(float(text.replace(",", ".")) * DAY_S))
    if match := _UNIX.fullmatch(text):
        return datetime.fromtimestamp(int(match[1]) + int(match[2] or 0) / 1000, UTC)
    match = _match(text)
    try:
        return _moment(match.groupdict(""), order) if match else None
    except ValueError:
        return None


def is_only_a_date(text: str) -> bool:
    match = _match(_tidy(text))
    return not match["hour"] if match else text.isdigit() and bool(_SERIAL.fullmatch(text))


def _tidy(text: str) -> str:
    return " ".join(text[:80].lower().split())


def _match(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)


def _moment(given: dict[str, str], order: DateOrder) -> datetime | None:
    if "first" in given:
        if order == "auto":
            return None
        places = ("first", "second") if order == "day-first" else ("second", "first")
        given["day"], given["month"] = (given[place] for place in places)
    year = int(given["year"]) + 2000 * (len(given["year"]) == 2)
    month = int(given["month"]) if given["month"].isdigit() else _MONTHS.index(given["month"]) + 1
    hour, minute = (int(given[name] or 0) for name in ("hour", "minute"))
    seconds = float(given["seconds"].replace(",", ".") or 0)
    if given["half"]:
        hour = hour % 12 + 12 * (given["half"] == "p")
    clock = timedelta(hours=hour, minutes=minute, seconds=seconds)
    if not 2000 <= year < 2200 or max(minute, seconds) >= 60 or clock > timedelta(days=1):
        return None
    zone = None
    if given["utc"] or given["sign"]:
        ahead = timedelta(hours=int(given["ahead_h"] or 0), minutes=int(given["ahead_min"] or 0))
        zone = timezone(-ahead if given["sign"] == "-" else ahead)
    return datetime(year, month, int(given["day"]), tzinfo=zone) + clock


def date_order_of(texts: Iterable[str]) -> DateOrder:
    """The order that reads more of these times, or else the one under which their days follow each other."""
    dated = [text for text in texts if _FORMS[-1].fullmatch(_tidy(text))]
    orders: tuple[DateOrder, ...] = ("day-first", "month-first")
    days = {
        order: {moment.toordinal() for text in dated if (moment := moment_of(text, order))}
        for order in orders
    }
    by_day, by_month = days.values()
    if len(by_day) != len(by_month):
        return max(orders, key=lambda order: len(days[order]))
    if by_day and by_day == by_month:
        return "day-first"
    running = [order for order, own in days.items() if len(own) > 1 and max(own) - min(own) < len(own)]
    return running[0] if running else "auto"


@lru_cache(maxsize=4096)
def unix_time(text: str, zone: tzinfo) -> float:
    """From ISO 8601, as XML has it; NaN for anything else. A time without a zone is in `zone`."""
    try:
        moment = datetime.fromisoformat(text.strip().replace("/", "-"))
    except ValueError:
        return math.nan
    plausible = 2000 <= moment.year < 2200
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp() if plausible else math.nan


def duration_s(text: str, unit: str = "") -> float:
    """From `PT900S`, `00:15`, `15 min`, or a number of `unit`; NaN for anything else, or over a month."""
    text = text.strip().lower()
    seconds = math.nan
    if match := _ISO_DURATION.fullmatch(text) or _CLOCK_DURATION.fullmatch(text):
        seconds = sum(
            float(part) * each_s for part, each_s in zip(match.groups("0"), (3600, 60, 1), strict=True)
        )
    elif match := _DURATION.fullmatch(text):
        number = float(match[1].replace(",", "."))
        # No equipment counts by the 15 seconds, or by the 900 minutes.
        usual = "m" if number <= 60 or number == 1440 else "s"
        seconds = number * _UNITS_S.get((match[2] or unit.lower() or usual)[0], math.nan)
    return seconds if 0.1 <= seconds <= 31 * DAY_S else math.nan
