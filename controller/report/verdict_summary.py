"""A trial's verdict for the terminal, and for scripts. In both, its doubts come first."""

from dataclasses import asdict
from typing import Any

from controller.report.wording import change, percent, yearly, yearly_lines
from controller.savings.effect import CONFIDENCE, Effect
from controller.savings.verify import Verdict
from controller.settings.schema import Tariff


def saved_ratios(verdict: Verdict) -> tuple[float, float, float]:
    """With its low and high."""
    watts = verdict.watts
    return -watts.change_ratio, -watts.high, -watts.low


def verified_year(verdict: Verdict, tariff: Tariff) -> dict[str, float | None]:
    return yearly(24 * verdict.watts.without / 1e3, saved_ratios(verdict), tariff)


def headline(verdict: Verdict) -> str:
    saved, low, high = saved_ratios(verdict)
    source = "The meters show" if verdict.is_metered else "Modelled watts show"
    if low > 0:
        return f"{source} a saving of {percent(saved)}"
    return f"{source} {percent(-saved)} more energy used" if high < 0 else f"{source} no clear saving"


def changes_in(verdict: Verdict) -> dict[str, Effect | None]:
    return {"speed": verdict.speed, "volume": verdict.volume, "data_per_kwh": verdict.gb_per_kwh}


def verdict_facts(verdict: Verdict, tariff: Tariff) -> dict[str, Any]:
    saved, low, high = saved_ratios(verdict)
    changes = {
        f"{name}_change_ratio{end}": each and getattr(each, figure)
        for name, each in changes_in(verdict).items()
        for end, figure in (("", "change_ratio"), ("_low", "low"), ("_high", "high"))
    }
    return {
        "warnings": verdict.doubts,
        "watts": "metered" if verdict.is_metered else "modelled",
        "saved_ratio": saved,
        "saved_ratio_low": low,
        "saved_ratio_high": high,
        "confidence": CONFIDENCE,
        "saved_kwh_per_day": 24 * saved * verdict.watts.without / 1e3,
        **verified_year(verdict, tariff),
        **tariff.model_dump(),
        **changes,
        "days_on": [*map(str, verdict.days_on)],
        "days_off": [*map(str, verdict.days_off)],
        "harmed_teams": [team.team_id for team in verdict.harmed],
        "teams": [*map(asdict, verdict.teams)],
    }


def verdict_lines(verdict: Verdict, tariff: Tariff) -> list[str]:
    _, low, high = saved_ratios(verdict)
    allowing = f", allowing for {verdict.traffic_measure}" if verdict.traffic_measure else ""
    lines = [
        *(f"Warning: {doubt}" for doubt in verdict.doubts),
        f"Compared {len(verdict.days_on)} on with {len(verdict.days_off)} off{allowing}",
        f"{headline(verdict)}: {percent(low)} to {percent(high)} saved, with {CONFIDENCE:.0%} confidence",
        *(yearly_lines(verified_year(verdict, tariff), tariff) if low > 0 else ()),
    ]
    names = ("User speed", "Volume", "Data for each kWh")
    for name, each in zip(names, changes_in(verdict).values(), strict=True):
        told = each and f"{change(each.change_ratio)} ({change(each.low)} to {change(each.high)})"
        lines.append(f"{name}: {told or 'not counted'}")
    harmed = [f"Harmed: team {team.team_id} {team.harm}" for team in verdict.harmed]
    return lines + (
        harmed or ["No team shows harm" if verdict.speed else "Harm to speed could not be checked"]
    )
