"""Latitude and longitude, in decimal degrees, as degrees, minutes and seconds, or as one point."""

import re
from functools import partial

import numpy as np

from controller.io.tables.numerals import readings
from controller.io.tables.table import Table
from controller.model.arrays import Floats

_PART = r"([0-9]{1,3}(?:[.,][0-9]+)?)"
_DEGREES = r"(?: ?[°º*度:] ?| )"
_MINUTES = r"(?: ?['\u2032\u2019分:] ?| )"
_SECONDS = r" ?(?:[\"\u2033\u201d秒]|'')?"
_SEXAGESIMAL = re.compile(rf"(-?){_PART}(?:{_DEGREES}(?:{_PART}(?:{_MINUTES}(?:{_PART}{_SECONDS})?)?)?)?")
# The side stands first, last, or in place of the degree sign. `1E5` is a number, so minutes need a mark.
_SIDE = re.compile(
    r"^[NSEW](?= ?[0-9])|(?<=.)[NSEW]$|(?<=[0-9]) ?[NSEW] ?(?=[0-9]{1,2}(?:[.,][0-9]+)?[^0-9.,])"
)
_POINT = re.compile(r"(?:SRID=4326;)?POINT ?Z? ?\( *(\S+) +(\S+?)(?: +\S+)? *\)", re.IGNORECASE)


def read_degrees(table: Table, *, blank: bool = False) -> tuple[Floats, Floats]:
    """The columns `latitude` and `longitude`; NaN where both are blank."""
    hint = ", so it is off the globe"
    latitude, longitude = (
        table.rewritten(name, partial(decimal_degrees, sides)).numbers(
            name, -most, most, blank=blank, hint=hint
        )
        for name, sides, most in (("latitude", "NS", 90), ("longitude", "EW", 180))
    )
    for name, own, other in (("latitude", latitude, longitude), ("longitude", longitude, latitude)):
        table.refuse(np.isnan(own) & ~np.isnan(other), name, "")
    return latitude, longitude


def decimal_degrees(sides: str, text: str) -> str:
    """From `50°49'12"N`, `N 50 49 12`, `50N49'12"` or a WKT point. Anything else is left as it is.

    `sides` is NS for a latitude, and EW for a longitude.
    """
    if readings(text):
        return text
    if point := _POINT.fullmatch(text):
        return point[2 if sides == "NS" else 1]
    letter = _SIDE.search(text)
    side = letter[0].strip() if letter else ""
    if not (match := _SEXAGESIMAL.fullmatch(_SIDE.sub(" ", text, count=1).strip())):
        return text
    minus, *parts = match.groups("0")
    degrees, minutes, seconds = (float(part.replace(",", ".")) for part in parts)
    signed_twice = minus and side
    has_early_fraction = (degrees % 1 and minutes) or (minutes % 1 and seconds)  # two numbers, not one
    if side not in sides or signed_twice or has_early_fraction or max(minutes, seconds) >= 60:
        return text
    return f"{'-' if minus or side == sides[1] else ''}{degrees + minutes / 60 + seconds / 3600:.8f}"
