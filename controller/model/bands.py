"""LTE bands and their downlink channel numbers (EARFCNs), from TS 36.101, table 5.7.3-1."""

import math
import re
from typing import NamedTuple


class Band(NamedTuple):
    """Channels are 100 kHz apart, from the band's lower edge."""

    low_mhz: float
    width_mhz: float
    first_earfcn: int
    duplex_mhz: float = 0  # how far below the downlink the uplink lies; 0 if there is no pair


BANDS = {
    1: Band(2110, 60, 0, 190),
    2: Band(1930, 60, 600, 80),
    3: Band(1805, 75, 1200, 95),
    4: Band(2110, 45, 1950, 400),
    5: Band(869, 25, 2400, 45),
    6: Band(875, 10, 2650, 45),
    7: Band(2620, 70, 2750, 120),
    8: Band(925, 35, 3450, 45),
    9: Band(1844.9, 35, 3800, 95),
    10: Band(2110, 60, 4150, 400),
    11: Band(1475.9, 20, 4750, 48),
    12: Band(729, 17, 5010, 30),
    13: Band(746, 10, 5180, -31),
    14: Band(758, 10, 5280, -30),
    17: Band(734, 12, 5730, 30),
    18: Band(860, 15, 5850, 45),
    19: Band(875, 15, 6000, 45),
    20: Band(791, 30, 6150, -41),
    21: Band(1495.9, 15, 6450, 48),
    22: Band(3510, 80, 6600, 100),
    23: Band(2180, 20, 7500, 180),
    24: Band(1525, 34, 7700, -101.5),
    25: Band(1930, 65, 8040, 80),
    26: Band(859, 35, 8690, 45),
    27: Band(852, 17, 9040, 45),
    28: Band(758, 45, 9210, 55),
    29: Band(717, 11, 9660),
    30: Band(2350, 10, 9770, 45),
    31: Band(462.5, 5, 9870, 10),
    32: Band(1452, 44, 9920),
    33: Band(1900, 20, 36000),
    34: Band(2010, 15, 36200),
    35: Band(1850, 60, 36350),
    36: Band(1930, 60, 36950),
    37: Band(1910, 20, 37550),
    38: Band(2570, 50, 37750),
    39: Band(1880, 40, 38250),
    40: Band(2300, 100, 38650),
    41: Band(2496, 194, 39650),
    42: Band(3400, 200, 41590),
    43: Band(3600, 200, 43590),
    44: Band(703, 100, 45590),
    45: Band(1447, 20, 46590),
    46: Band(5150, 775, 46790),
    47: Band(5855, 70, 54540),
    48: Band(3550, 150, 55240),
    49: Band(3550, 150, 56740),
    50: Band(1432, 85, 58240),
    51: Band(1427, 5, 59090),
    52: Band(3300, 100, 59140),
    53: Band(2483.5, 11.5, 60140),
    65: Band(2110, 90, 65536, 190),
    66: Band(2110, 90, 66436, 400),
    67: Band(738, 20, 67336),
    68: Band(753, 30, 67536, 55),
    69: Band(2570, 50, 67836),
    70: Band(1995, 25, 68336, 300),
    71: Band(617, 35, 68586, -46),
    72: Band(461, 5, 68936, 10),
    73: Band(460, 5, 68986, 10),
    74: Band(1475, 43, 69036, 48),
    75: Band(1432, 85, 69466),
    76: Band(1427, 5, 70316),
    85: Band(728, 18, 70366, 30),
    87: Band(420, 5, 70546, 10),
    88: Band(422, 5, 70596, 10),
}
# What bands are called by. Lists give these as frequencies, though few lie in a downlink.
_NAMES_MHZ = {
    410,
    450,
    600,
    700,
    750,
    800,
    850,
    900,
    1400,
    1500,
    1700,
    1800,
    1900,
    2000,
    2100,
    2300,
    2500,
    2600,
}
# The top of each stretch of downlinks, and what it is called. Bands 28 and 20 overlap from 791 MHz.
_NAMED_UP_TO_MHZ = {
    430: 410, 470: 450, 655: 600, 793: 700, 830: 800, 900: 850, 965: 900, 1560: 1500, 1880: 1800,
    2000: 1900, 2030: 2000, 2200: 2100, 2400: 2300, 2570: 2500, 2690: 2600, 3800: 3500,
}  # fmt: skip
_BAND = re.compile(r"(?:(?:4g|lte|fdd|tdd|td|band|b|l)[ _(-]*)*([0-9]{1,4})(?: ?m(?:hz)?)?\)?")
_LETTERED_BANDS = {"a": 34, "d": 38, "e": 40, "f": 39}  # as Chinese lists name the TDD bands


def band_mhz(text: str) -> float:
    """From `B20`, `20`, `LTE 800` or `800 MHz`; NaN for a blank, and 0 for anything else."""
    match = _BAND.fullmatch(text.lower())
    number = int(match[1]) if match else _LETTERED_BANDS.get(text.lower().removesuffix("频段"), 0)
    if band := BANDS.get(number):
        return band.low_mhz + band.width_mhz / 2
    return float(number) if 400 <= number <= 6000 else 0.0 if text else math.nan


def band_name(freq_mhz: float) -> str:
    """As operators say it: L800 for 806 MHz, and L2100 for 2140 MHz."""
    name_mhz = next((name for most, name in _NAMED_UP_TO_MHZ.items() if freq_mhz <= most), None)
    is_named = name_mhz and is_downlink(freq_mhz) and not is_band_name(freq_mhz)
    return f"L{name_mhz if is_named else round(freq_mhz)}"


def is_band_name(freq_mhz: float) -> bool:
    return freq_mhz in _NAMES_MHZ


def is_downlink(freq_mhz: float) -> bool:
    return any(0 <= freq_mhz - band.low_mhz <= band.width_mhz for band in BANDS.values())


def paired_downlinks_mhz(uplink_mhz: float) -> set[float]:
    """The downlink that goes with this frequency in each band that has it as an uplink."""
    pairs = ((band, round(uplink_mhz + band.duplex_mhz, 3)) for band in BANDS.values() if band.duplex_mhz)
    return {freq_mhz for band, freq_mhz in pairs if 0 < freq_mhz - band.low_mhz < band.width_mhz}


def downlink_mhz(earfcn: float) -> float | None:
    for band in BANDS.values():
        if 0 <= earfcn - band.first_earfcn < 10 * band.width_mhz and earfcn == int(earfcn):
            return round(band.low_mhz + (earfcn - band.first_earfcn) / 10, 1)
    return None


def room_mhz(earfcn: float) -> float:
    """The widest channel around this one that stays within its band."""
    steps = max(
        min(earfcn - b.first_earfcn, b.first_earfcn + 10 * b.width_mhz - earfcn) for b in BANDS.values()
    )
    return steps / 5
