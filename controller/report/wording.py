"""Figures in words, no more exact than they deserve."""

from collections.abc import Sequence
from datetime import date

from controller.model.network import Network
from controller.settings.schema import Tariff
from controller.text import counted

YEAR_DAYS = 365


def amount(value: float) -> str:
    """To three figures."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{round(rounded, 2) + 0.0:g}"


def percent(ratio: float, decimals: int = 1) -> str:
    return f"{round(ratio, decimals + 2) + 0.0:.{decimals}%}"


def change(ratio: float, decimals: int = 1) -> str:
    return f"{round(ratio, decimals + 2) + 0.0:+.{decimals}%}"


def day_text(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def span_text(days: Sequence[date]) -> str:
    last = f"{day_text(days[-1])} {days[-1].year}"
    return f"{day_text(days[0])} to {last}" if len(days) > 1 else last


def promise_text(keep: float, enough_mbps: float | None) -> str:
    share = f"{keep:.0%} of full power's speed"
    return f"{enough_mbps:g} Mb/s, or {share} if that is less" if enough_mbps else share


def network_text(network: Network) -> str:
    """As operators count: a cell is one carrier of a sector."""
    macros, micros = int(network.is_macro.sum()), int((~network.is_macro).sum())
    sectors = counted(macros, "sector") + f", {counted(micros, 'micro')}" * bool(micros)
    return f"{sectors}, {counted(int(network.has_carrier.sum()), 'cell')}"


def hours_text(shares: Sequence[float]) -> str:
    """When something holds for most of each hour of the day, like 23-07, 13-14."""
    holds = [share >= 0.5 for share in shares]
    if all(holds) or not any(holds):
        return "all day" if holds[0] else "now and then" * any(shares)
    starts = [hour for hour in range(24) if holds[hour] and not holds[hour - 1]]
    ends = [next(hour % 24 for hour in range(start, 48) if not holds[hour % 24]) for start in starts]
    return ", ".join(f"{start:02}\N{EN DASH}{end:02}" for start, end in zip(starts, ends, strict=True))


def yearly(
    drawn_kwh_per_day: float, ratios: tuple[float, float, float], tariff: Tariff
) -> dict[str, float | None]:
    """What is saved, from the ratio with its low and high. Whatever the user gave no rate for is None."""
    rates = {"kwh": 1.0, "money": tariff.price_per_kwh, "co2_kg": tariff.co2_kg_per_kwh}
    return {
        f"saved_{unit}_per_year{end}": None if rate is None else YEAR_DAYS * drawn_kwh_per_day * ratio * rate
        for unit, rate in rates.items()
        for end, ratio in zip(("", "_low", "_high"), ratios, strict=True)
    }


def yearly_lines(saved: dict[str, float | None], tariff: Tariff) -> list[str]:
    units = {
        "kwh": ("kWh", ""),
        "money": (
            tariff.currency or "in your currency",
            "No price was given (--price-per-kwh), so no money is shown",
        ),
        "co2_kg": ("kg of CO2", "No factor was given (--co2-kg-per-kwh), so no CO2 is shown"),
    }
    lines = []
    for key, (unit, if_absent) in units.items():
        middle, low, high = (saved[f"saved_{key}_per_year{end}"] for end in ("", "_low", "_high"))
        if middle is None or low is None or high is None:
            lines.append(f"  {if_absent}")
        else:
            lines.append(f"  {amount(middle)} {unit} a year ({amount(low)} to {amount(high)})")
    return lines
