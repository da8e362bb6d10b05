"""Numbers as people write them: with a decimal point or comma, and perhaps with grouped digits."""

import math
import re
from collections.abc import Iterable

_SPELLINGS = str.maketrans("\u2212\u2013\u2019'\xa0\u202f", "--    ")
_SPELLINGS |= {wide: wide - 0xFEE0 for wide in range(0xFF0B, 0xFF1A)}  # full-width signs and digits
_MARKS = {".": ",", ",": "."}  # a decimal mark, and the one that then groups digits
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[ {group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in _MARKS.items()
}


def readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that fits: none, one, or for `12` and `1,234` both."""
    text = text.translate(_SPELLINGS)
    return {
        mark: float(text.replace(" ", "").replace(group, "").replace(mark, "."))
        for mark, group in _MARKS.items()
        if _FORMS[mark].fullmatch(text)
    }


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that these texts show beyond doubt."""
    return {mark for found in map(readings, texts) if len(found) == 1 for mark in found}


def settle(found: dict[str, float], marks: set[str], has_point: bool, least: float, most: float) -> float:
    """`1,234` is read as the numbers around it are written, or else in the one way that is in range."""
    if len(marks) == 1:
        return found[min(marks)]
    if has_point and not marks:
        return found["."]
    possible = [value for value in found.values() if least <= value <= most]
    return possible[0] if len(possible) == 1 else math.nan
