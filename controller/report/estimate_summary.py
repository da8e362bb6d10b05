"""An estimate for the terminal, and for scripts. In both, its doubts come first."""

import shlex
from dataclasses import asdict
from typing import Any

from controller.report.wording import change, percent, promise_text, span_text, yearly, yearly_lines
from controller.savings.estimate import SavingEstimate
from controller.settings.schema import Tariff


def estimated_year(found: SavingEstimate, tariff: Tariff) -> dict[str, float | None]:
    ratios = found.ways["schedule"].saved_ratio, found.range.low, found.range.high
    return yearly(found.ways["now"].kwh_per_day, ratios, tariff)


def team_flags(teams: list[str]) -> str:
    return shlex.join(word for team in teams for word in ("--team", team))


def estimate_facts(found: SavingEstimate, tariff: Tariff) -> dict[str, Any]:
    planned = found.ways["schedule"]
    split = found.test.split
    return {
        "warnings": found.doubts,
        "saved_ratio": planned.saved_ratio,
        "saved_ratio_low": found.range.low,
        "saved_ratio_high": found.range.high,
        "saved_ratio_by_day": found.range.by_day,
        "saved_ratio_against_full_power": found.saved_against("full_power"),
        "saved_ratio_against_threshold_sleep": found.saved_against("threshold_sleep"),
        "saved_kwh_per_day": found.ways["now"].kwh_per_day - planned.kwh_per_day,
        **estimated_year(found, tariff),
        **tariff.model_dump(),
        "kept_ratio": planned.kept_ratio,
        "halved_ratio": planned.halved_ratio,
        "fit_days": [*map(str, split.fit_days)],
        "test_days": [*map(str, split.test_days)],
        "sleep_is_metered": found.range.sleep.is_metered,
        "foresight": {
            name: {
                "error_ratio": each.error_ratio,
                "model_error_ratio": each.model_error_ratio,
                "bias_ratio": each.bias_ratio,
                "is_poor": each.is_poor,
            }
            for name, each in found.foretold.items()
        },
        "strategies": {name: asdict(way) for name, way in found.ways.items()},
        "trial_cluster": asdict(found.cluster) if found.cluster else None,
        "cells": [*map(asdict, found.cells)],
    }


def estimate_lines(found: SavingEstimate, tariff: Tariff) -> list[str]:
    now = found.ways["now"]
    planned = found.ways["schedule"]
    baseline = found.ways["threshold_sleep"]
    split = found.test.split
    rules = found.test.scheduler.policy.rules
    errors = ", ".join(f"{name} {each.error_ratio:.0%}" for name, each in found.foretold.items())
    lines = [
        *(f"Warning: {doubt}" for doubt in found.doubts),
        f"Planned from {span_text(split.fit_days)}, and scored on {span_text(split.test_days)}",
        f"Typical errors of the forecast: {errors or 'not known'}",
        f"A schedule would save {percent(planned.saved_ratio)} of what the network draws now "
        f"({percent(found.range.low)} to {percent(found.range.high)}):",
        *yearly_lines(estimated_year(found, tariff), tariff),
        f"It saves {percent(found.saved_against('full_power'))} against full power, and "
        f"{percent(found.saved_against('threshold_sleep'))} against threshold-sleep",
        f"Users' mean speed goes from {now.speed_mbps:.1f} to {planned.speed_mbps:.1f} Mb/s "
        f"({change(planned.speed_mbps / now.speed_mbps - 1, 0)})",
        f"The promise is {promise_text(rules.keep, rules.enough_mbps)}. It holds for "
        f"{percent(planned.kept_ratio)} of team-periods (threshold-sleep: {percent(baseline.kept_ratio)})",
    ]
    if found.cluster:
        lines.append(f"For a first trial: bpsctl schedule ... --trial {team_flags(found.cluster.teams)}")
    return lines
