"""An estimate for the terminal, and for scripts. In both, its warnings come first."""

import shlex
from dataclasses import asdict
from typing import Any

from controller.model.shutdown import Feature
from controller.report.wording import (
    change,
    network_text,
    percent,
    promise_text,
    span_text,
    yearly,
    yearly_lines,
)
from controller.savings.estimate import SavingEstimate
from controller.settings.schema import Tariff
from controller.warning import warning_facts


def estimated_year(found: SavingEstimate, tariff: Tariff) -> dict[str, float | None]:
    ratios = found.ways["schedule"].saved_ratio, found.range.low, found.range.high
    return yearly(found.ways["now"].kwh_per_day, ratios, tariff)


def trial_command(found: SavingEstimate) -> list[str]:
    """In pieces that belong on one line; none if no trial is worth making."""
    if not found.cluster:
        return []
    teams = [shlex.join(["--team", team]) for team in found.cluster.teams]
    if found.request.for_vendors:
        return ["bpsctl tune COUNTERS", "--map MAP", "--out trial", *teams]
    timed = ["--no-standby"] * (found.request.feature == Feature.TIMED)
    return [
        "bpsctl schedule COUNTERS",
        "--map MAP",
        "--day DATE",
        "--out trial.csv",
        "--trial",
        *timed,
        *teams,
    ]


def promise_sentence(found: SavingEstimate) -> str:
    rules, kept = found.test.config.game, found.kept_ratio
    promise = f"Each team is promised {promise_text(rules.keep, rules.enough_mbps)}."
    if kept is None or not found.is_promise_checked:
        cause = (
            "the model does not agree with the counters"
            if "speed" in found.errors
            else "the counters give no speed"
        )
        return f"{promise} Whether that is kept is not checked, since {cause}."
    return f"{promise} In the model that is kept, to within a tenth, {percent(kept)} of the time."


def estimate_facts(found: SavingEstimate, tariff: Tariff) -> dict[str, Any]:
    planned = found.ways["schedule"]
    return {
        **warning_facts(found.warnings),
        "saved_ratio": planned.saved_ratio,
        "saved_ratio_low": found.range.low,
        "saved_ratio_high": found.range.high,
        "saved_ratio_by_day": found.range.by_day,
        "saved_ratio_by_power": found.power_ratio,
        "saved_ratio_against_full_power": found.saved_against("full_power"),
        "saved_ratio_against_threshold_sleep": found.saved_against("threshold_sleep"),
        "saved_kwh_per_day": found.ways["now"].kwh_per_day - planned.kwh_per_day,
        **estimated_year(found, tariff),
        **tariff.model_dump(),
        "speed_change_ratio": planned.speed_change_ratio,
        "kept_ratio": found.kept_ratio,
        "halved_ratio": planned.halved_ratio,
        "promise_is_checked": found.is_promise_checked,
        "fit_days": [*map(str, found.split.fit_days)],
        "test_days": [*map(str, found.split.test_days)],
        "sleep_is_metered": found.range.sleep_is_metered,
        "foresight": {
            name: {
                key: getattr(each, key)
                for key in ("error_ratio", "model_error_ratio", "bias_ratio", "is_poor")
            }
            for name, each in found.errors.items()
        },
        "strategies": {name: asdict(way) for name, way in found.ways.items()},
        "on_unseen_days": asdict(found.unseen),
        "trial_cluster": asdict(found.cluster) if found.cluster else None,
        "cells": [*map(vars, found.sectors)],
        "equipment": [*map(vars, found.cells)],
    }


def estimate_lines(found: SavingEstimate, tariff: Tariff) -> list[str]:
    now, planned = found.ways["now"], found.ways["schedule"]
    split, is_tuning = found.split, found.request.for_vendors
    planned_from = split.fit_days + split.test_days * is_tuning
    errors = ", ".join(f"{name} {each.error_ratio:.0%}" for name, each in found.errors.items())
    lines = [
        *(f"Warning: {warning}" for warning in found.warnings),
        f"{network_text(found.test.tested.sectors.network)}. Planned from {span_text(planned_from)}, "
        f"and scored on {span_text(split.test_days)}",
        f"Typical errors of the forecast: {errors or 'not known'}",
        f"{'These parameters' if is_tuning else 'A schedule'} would save {percent(planned.saved_ratio)} of "
        f"what the network draws now ({percent(found.range.low)} to {percent(found.range.high)}):",
        *yearly_lines(estimated_year(found, tariff), tariff),
    ]
    if found.power_ratio > 0:
        lines.append(
            f"Lower power gives {100 * found.power_ratio:.1f} points of that, which no meter has confirmed"
        )
    lines += [
        f"That is {percent(found.saved_against('full_power'))} against full power, and "
        f"{percent(found.saved_against('threshold_sleep'))} against threshold-sleep",
        f"Users' mean speed goes from {now.user_mbps:.1f} to {planned.user_mbps:.1f} Mb/s "
        f"({change(planned.speed_change_ratio, 0)})",
        promise_sentence(found),
    ]
    return lines + [
        f"For a first trial: {' '.join(command)}" for command in [trial_command(found)] if command
    ]
