"""How often `verify`'s interval and `estimate`'s range hold the truth, over seeds of the field."""

import numpy as np

from controller.model.threshold_sleep import Thresholds
from ran_emulator.field.scoring import threshold_sleep
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from tests.harness.misleading import trial_cases
from tests.harness.trials import Operator, holds


def _fields(radio_map, imported, first_seed, small_seeds, large_seeds):
    """Each network's name, and an operator for each seed."""
    for rings, name in enumerate(("3 teams", "21 teams")):
        seeds = range(first_seed, first_seed + small_seeds[rings])
        yield name, (Operator.of(build_map(Scenario(rings=rings), seed), seed) for seed in seeds)
    for large in (radio_map, *imported):
        seeds = range(first_seed, first_seed + large_seeds)
        yield f"{len(large.network.teams)} teams", (Operator.of(large, seed) for seed in seeds)


def verify(radio_map, imported):
    """In weather, all meters err together by 0.5% a day. The rest is in tests/harness/misleading.py."""
    for name, operators in _fields(radio_map, imported, 201, (40, 20), 3):
        trials(name, operators)


def trials(name, operators):
    found = {}
    for operator in operators:
        for case, counters, trial, truth in trial_cases(operator):
            verdict = operator.verify(counters, trial)
            watts = verdict.watts
            figures = (
                (holds(watts, truth), 200 * watts.margin, -100 * (watts.change_ratio + truth))
                if watts
                else (np.nan,) * 3
            )
            found.setdefault(case, []).append((*figures, verdict.shows_saving, verdict.result == "fail"))
    for case, rows in found.items():
        held, width, error, shown, failed = np.array(rows).T
        counts = f"of {len(rows)}, {shown.sum():.0f} show a saving and {failed.sum():.0f} fail a KPI"
        if np.isnan(held).all():
            print(f"{name}, {case}: no figure; {counts}")
            continue
        print(
            f"{name}, {case}: held {np.nansum(held):.0f} of {np.isfinite(held).sum()}; "
            f"{np.nanmedian(width):.2f} points wide, at most {np.nanmax(width):.2f}; off by "
            f"{np.nanmean(error):+.2f} on average, and at most {np.nanmax(np.abs(error)):.2f}; {counts}"
        )


def estimate(radio_map, imported):
    """From a week. Delivered is the next three days' saving, under a schedule made from that week."""
    for name, operators in _fields(radio_map, imported, 301, (20, 5), 2):
        found = {}
        for operator in operators:
            baseline = threshold_sleep(operator.field.told.network, Thresholds())
            for case, strategy in (("at full power", None), ("already sleeping", baseline)):
                week = operator.live(0, 7, strategy=strategy).counters
                expected = operator.estimate(week)
                schedule = operator.schedule(week, range(7, 10)).schedule
                before_w = operator.live(7, 3, strategy=strategy).watts.sum()
                delivered = 1 - operator.live(7, 3, schedule).watts.sum() / before_w
                row = (
                    expected.range.low,
                    expected.ways["schedule"].saved_ratio,
                    expected.range.high,
                    delivered,
                )
                found.setdefault(case, []).append(row)
        for case, rows in found.items():
            low, middle, high, delivered = 100 * np.array(rows).T
            held = (low <= delivered) & (delivered <= high)
            print(
                f"{name}, {case}: held {held.sum()} of {len(rows)}; estimated {middle.mean():.1f}% "
                f"({low.mean():.1f} to {high.mean():.1f}), delivered {delivered.mean():.1f}%; "
                f"off by at most {np.abs(middle - delivered).max():.1f} points"
            )
