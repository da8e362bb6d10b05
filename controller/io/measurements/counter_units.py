"""What is counted, and the units that a heading may give it in."""

import re

from controller.io.tables.header import fold

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_MBIT = {prefix + "bit": size / 1e6 for prefix, size in _PREFIXES.items()}
_MBIT |= {prefix + "byte": 8 * size / 1e6 for prefix, size in _PREFIXES.items()}
_MBIT |= {f"{prefix}ibyte": 8 * 1024.0**power / 1e6 for power, prefix in enumerate("kmgt", 1)}
_RATIO = {"percent": 0.01, "ratio": 1.0}
_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0}
TIMED_STATES = ("asleep", "locked", "down")  # each is counted in seconds, or as a share of the period

# Each quantity, with what one of each unit is worth in the quantity's own.
QUANTITIES: dict[str, dict[str, float]] = {
    "load": _RATIO,
    "ues": {},
    "volume_mbit": _MBIT,
    "last_tti_mbit": _MBIT,  # the part of the volume that the busy time leaves out
    "timed_mbit": _MBIT,  # the part that it covers
    "busy_s": _SECONDS,
    "speed_mbps": {f"{unit}ps": mbit for unit, mbit in _MBIT.items()},
    "energy_kwh": {"wh": 1e-3, "kwh": 1.0},
    "availability_ratio": _RATIO,
    **{f"{state}_ratio": _RATIO for state in TIMED_STATES},
    **{f"{state}_s": _SECONDS for state in TIMED_STATES},
}
RATIOS = tuple(name for name, units in QUANTITIES.items() if units is _RATIO)
MEANS = (*RATIOS, "ues", "speed_mbps")  # the rest are totals over the period

_BRACKETED = re.compile(r"\s*[(\[\uff08]([^()\[\]\uff08\uff09]*)[)\]\uff09]")
_TRAILING = re.compile(
    r"(?i)(?:[\s_,]+|(?<![ -~]))([kmgt]?i?b(?:its?|ytes?)?(?:ps|/s)?|k?wh|pct|percent)$|\s*(%)$"
)
_DATA = re.compile(r"(?i)([kmgt]i?)?(bit|byte|b)s?(ps|/s|/sec)?")
_SPELLINGS = {"pct": "percent", "sec": "s", "second": "s", "seconds": "s", "msec": "ms"}


def split_unit(heading: str) -> tuple[str, list[str]]:
    """The name, and what stands after it or in brackets. Any of those may be a unit."""
    heading = heading.strip()[:200]
    name = _BRACKETED.sub("", heading)
    beside = [text.strip() for text in _BRACKETED.findall(heading)]
    if match := _TRAILING.search(name):
        return name[: match.start()], [*beside, match[1] or match[2]]
    return name, beside


def scale_of(quantity: str, beside: list[str]) -> float | None:
    """By the first of these texts that is a unit of the quantity."""
    units = QUANTITIES[quantity]
    return next((units[unit] for unit in map(_plain, beside) if unit in units), None)


def _plain(unit: str) -> str:
    if not (match := _DATA.fullmatch(unit.replace(" ", ""))):
        return "percent" if unit == "%" else _SPELLINGS.get(fold(unit), fold(unit))
    prefix, size, per_second = match.groups("")
    if len(size) == 1:
        # MBPS is shouted Mb/s. But mb, as a database spells its columns, could be either size.
        is_bytes = size == "B" and per_second != "PS"
        if not per_second and prefix.islower() and size == "b":
            return unit
        size = "byte" if is_bytes else "bit"
    return f"{prefix}{size}{'ps' * bool(per_second)}".lower()
