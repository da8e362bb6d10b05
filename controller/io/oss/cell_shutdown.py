"""Carrier shutdown that is set cell by cell, as Ericsson's and Huawei's is."""

from controller.io.formats.sheet_file import window_text
from controller.io.oss.dialects import Dialect
from controller.io.oss.objects import Edit, FoundCell, Texts, not_expressible, unknown
from controller.model.shutdown import DAY_MIN, Feature, ShutdownRules

_WINDOW = ("start", "end")


def found_rule(dialect: Dialect, values: Texts, utc_offset_min: int) -> tuple[float, ...] | None:
    """As a `RULE`; None if it is not known. These vendors have no order, so all are first."""
    if values.get("switch", "").casefold() == dialect.off.casefold():
        return (0,) * 6
    if not values.keys() >= dialect.names.keys() - {"power"}:
        return None
    sleep_below = float(values["sleep_below"])
    wake_above = float(values.get("wake_above") or sleep_below + float(values["wake_offset"]))
    loads = (min(each / dialect.full_load, 1.0) for each in (sleep_below, wake_above))
    window = _shifted(*(_minute(values[role]) for role in _WINDOW), by_min=utc_offset_min * dialect.in_utc)
    return (dialect.feature, 1, *loads, *window)


def values_for(dialect: Dialect, rule: ShutdownRules, utc_offset_min: int) -> Texts:
    """By role, with the switch last, so that it never acts on the thresholds before."""
    feature, _, sleep_below, wake_above, *window = rule.tolist()
    if feature == Feature.NONE:
        return {"switch": dialect.off}
    sleep, wake = dialect.threshold(sleep_below), dialect.threshold(wake_above)
    if "wake_offset" in dialect.names and wake < sleep:
        raise not_expressible("their threshold to wake at is an offset, which cannot be negative")
    waking = (
        {"wake_offset": str(wake - sleep)} if "wake_offset" in dialect.names else {"wake_above": str(wake)}
    )
    start, end = map(window_text, _shifted(*window, by_min=-utc_offset_min * dialect.in_utc))
    return {"sleep_below": str(sleep), **waking, "start": start, "end": end, "switch": dialect.on}


def shutdown_edit(
    dialect: Dialect, found: FoundCell, rule: ShutdownRules, utc_offset_min: int
) -> Edit | None:
    """A sheet says nothing of the thresholds of a feature that is off, so only its switch is put back."""
    wanted, had = values_for(dialect, rule, utc_offset_min), found.values
    if "switch" not in had or not (found.is_from_sheet or wanted.keys() <= had.keys()):
        raise unknown()
    if all(_is_all_day(each) for each in (wanted, had)):
        wanted = {role: text for role, text in wanted.items() if role not in _WINDOW}
    changed = [role for role in wanted if role not in had or _meaning(wanted[role]) != _meaning(had[role])]
    if not changed:
        return None
    if not found.keys.keys() >= {"node", "number" if "number" in dialect.keys else "name"}:
        raise unknown("their node, or their name or number there, is unknown")
    seconds = {role: ":00" for role in _WINDOW if had.get(role, "").count(":") == 2}
    return Edit(
        found.vendor,
        "shutdown",
        found.keys,
        {dialect.names[role]: wanted[role] + seconds.get(role, "") for role in changed},
        {dialect.names[role]: had[role] for role in reversed(changed) if role in had},
    )


def _shifted(*window: int, by_min: int) -> list[int]:
    return [(minute + by_min) % DAY_MIN if window[0] != window[1] else 0 for minute in window]


def _minute(text: str) -> int:
    hour, minute = text.split(":")[:2]
    return (60 * int(hour) + int(minute)) % DAY_MIN


def _is_all_day(values: Texts) -> bool:
    return values.keys() >= set(_WINDOW) and _minute(values["start"]) == _minute(values["end"])


def _meaning(text: str) -> float | str:
    if ":" in text:
        return _minute(text)
    return float(text) if text[0].isdigit() else text.casefold()
