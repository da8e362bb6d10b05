"""Units, and how headings and values state them."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, from_db


class Unit(NamedTuple):
    spellings: str  # separated by |, the usual one first
    factor: float = 1.0
    steps_per_db: int = 0  # 0 for a linear unit

    @property
    def name(self) -> str:
        return self.spellings.partition("|")[0]

    def to_ours(self, values: Floats) -> Floats:
        return self.factor * (from_db(values / self.steps_per_db) if self.steps_per_db else values)

    def from_ours(self, value: float) -> float:
        ratio = value / self.factor
        return round(float(10 * self.steps_per_db * np.log10(ratio)) if self.steps_per_db else ratio, 6)


Units = Mapping[str, Unit]

DEGREES = {"deg": Unit("deg|degree|degrees|°|度")}
METRES = {"m": Unit("m|metres|meters|米"), "ft": Unit("ft|feet|'", 0.3048)}
GAIN = {"dbi": Unit("dBi|dB", 1, 1), "dbd": Unit("dBd", 1.64, 1)}
WATTS = {
    "w": Unit("W|watt|watts"),
    "dbm": Unit("dBm", 1e-3, 1),
    "mw": Unit("mW", 1e-3),
    "kw": Unit("kW", 1e3),
    "dbw": Unit("dBW", 1, 1),
}
REFERENCE_WATTS = {"dbm": WATTS["dbm"], "tenth_dbm": Unit("0.1dBm|0.1 dBm|0.1毫瓦分贝", 1e-3, 10)}
MHZ = {"mhz": Unit("MHz|M"), "khz": Unit("kHz", 1e-3), "hz": Unit("Hz", 1e-6), "ghz": Unit("GHz", 1e3)}
WIDTH_MHZ = {"mhz": MHZ["mhz"], "prb": Unit("PRB|PRBs|RB|RBs", 0.2)} | MHZ
RATIO = {"percent": Unit("%|percent|pct|百分比", 0.01), "ratio": Unit("ratio|fraction")}
SECONDS = {
    "ms": Unit("ms|msec|毫秒", 1e-3),
    "s": Unit("s|sec|secs|second|seconds|秒"),
    "min": Unit("min|mins|minute|minutes|分钟", 60),
    "h": Unit("h|hour|hours|小时", 3600),
}
KWH = {"wh": Unit("Wh|瓦时", 1e-3), "kwh": Unit("kWh|千瓦时")}
MBIT = {
    f"{prefix}{size}".lower(): Unit(f"{prefix}{size}|{many}{word}", bits * 1000.0**power / 1e6)
    for power, (prefix, many) in enumerate((("", ""), ("k", "千"), ("M", "兆"), ("G", "吉"), ("T", "太")))
    for size, word, bits in (("bit", "比特", 1), ("byte", "字节", 8))
} | {f"{p}ibyte": Unit(f"{p}ibyte", 8 * 1024.0**power / 1e6) for power, p in enumerate("kmgt", 1)}
MBPS = {
    f"{key}ps": Unit(f"{unit.name}/s|{unit.spellings.rpartition('|')[2]}/秒", unit.factor)
    for key, unit in MBIT.items()
}
_ALL = (DEGREES, METRES, GAIN, WATTS, REFERENCE_WATTS, WIDTH_MHZ, RATIO, SECONDS, KWH, MBIT, MBPS)

_BRACKETED = re.compile(r"\s*[(\[\uff08]([^()\[\]\uff08\uff09]*)[)\]\uff09]")
_TRAILING = re.compile(
    r"(?i)(?:[\s_,]+|(?<![ -~]))([kmgt]?i?b(?:its?|ytes?)?(?:ps|/s)?|k?wh|pct|percent)$|\s*(%)$"
)
_DATA = re.compile(r"(?i)([kmgt]i?)?(bit|byte|b)s?(ps|/s|/sec)?")


def unit_named(text: str, units: Units) -> str:
    """The key of the one that this whole text spells, if any."""
    plain = _plain(text)
    return next((key for key, unit in units.items() if plain in unit.spellings.casefold().split("|")), "")


def is_unit(text: str) -> bool:
    return any(unit_named(text, units) for units in _ALL)


def is_either_size(text: str) -> bool:
    """Bits, or bytes in a heading that was put in lower case."""
    return text in ("kb", "mb", "gb", "tb")


def unit_ending(text: str, units: Units) -> str:
    """The key of the one with which a heading like `Height (AGL, ft)` ends, if any."""
    text = text[-40:]
    starts = [0, *(match.end() for match in re.finditer(r"[\W_]", text))]
    return next(filter(None, (unit_named(text[start:], units) for start in starts)), "")


def split_heading(heading: str) -> tuple[str, list[str]]:
    """The name, and what stands after it or in brackets. Any of those may be a unit."""
    heading = heading.strip()[:200]
    name = _BRACKETED.sub("", heading)
    beside = [text.strip() for text in _BRACKETED.findall(heading)]
    if match := _TRAILING.search(name):
        return name[: match.start()], [*beside, match[1] or match[2]]
    return name, beside


@lru_cache(maxsize=2**12)
def _plain(text: str) -> str:
    text = text.strip(" ()[]\uff08\uff09*.:")
    if is_either_size(text) or not (match := _DATA.fullmatch(text.replace(" ", ""))):
        return text.casefold()
    prefix, size, per_second = match.groups("")
    if len(size) == 1:  # MBPS is shouted Mb/s
        size = "byte" if size == "B" and per_second != "PS" else "bit"
    return f"{prefix}{size}{'/s' * bool(per_second)}".lower()
