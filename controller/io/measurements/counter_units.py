"""What is counted, and the units that a heading may give it in."""

from collections.abc import Iterable

from controller.io.tables.units import KWH, MBIT, MBPS, RATIO, SECONDS, Units, unit_named

TIMED_STATES = ("asleep", "locked", "down")  # each is counted in seconds, or as a share of the period
FAILURES = ("access", "handover")  # each is counted by its failures, or by its successes
KPIS = ("drop_ratio", *(f"{name}_failure_ratio" for name in FAILURES), "availability_ratio")
SUCCESSES = tuple(f"{name}_success_ratio" for name in FAILURES)
EXTRA = "extra "  # before the heading of a column that is read as it stands

QUANTITIES: dict[str, Units] = {
    "load": RATIO,
    "ues": {},
    "volume_mbit": MBIT,
    "last_tti_mbit": MBIT,  # the part of the volume that the busy time leaves out
    "timed_mbit": MBIT,  # the part that it covers
    "busy_s": SECONDS,
    "speed_mbps": MBPS,
    "energy_kwh": KWH,
    **{f"{state}_s": SECONDS for state in TIMED_STATES},
    **{f"{state}_ratio": RATIO for state in TIMED_STATES},
    **dict.fromkeys((*KPIS, *SUCCESSES), RATIO),
}
RATIOS = tuple(name for name, units in QUANTITIES.items() if units is RATIO)
TOTALS = tuple(name for name in QUANTITIES if name.endswith(("_mbit", "_s", "_kwh")))  # the rest are means


def scale_of(quantity: str, texts: Iterable[str]) -> float | None:
    """What one is worth in the quantity's own unit, by the first of these texts that is a unit of it."""
    units = QUANTITIES[quantity]
    return next((units[key].factor for text in texts if (key := unit_named(text, units))), None)
