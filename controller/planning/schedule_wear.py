"""A schedule gives up sleep where that would change a carrier too soon or too often."""

from itertools import groupby

import numpy as np

from controller.model.arrays import Bools, Floats
from controller.model.inventory import DAY_S
from controller.policies.plan_config import WearConfig


def within_wear(times_s: Floats, awake: Floats, asleep: Bools, greatest: Floats, wear: WearConfig) -> Floats:
    """The levels [step, cell, carrier]. Long sleeps are kept first. The last step has none."""
    levels: Floats = awake * ~asleep
    if wear == WearConfig():
        return levels
    for cell, c in np.argwhere((levels != greatest).any(axis=0)).tolist():
        own = awake[:, cell, c]
        for run in sorted(_runs(asleep[:, cell, c]), key=lambda run: times_s[run[0]] - times_s[run[-1] + 1]):
            trial = own.copy()
            trial[run] = 0.0
            own = trial if _is_allowed(trial, times_s, wear) else own
        levels[:, cell, c] = own if _is_allowed(own, times_s, wear) else greatest[cell, c]
    return levels


def _runs(marks: Bools) -> list[list[int]]:
    return [list(run) for is_marked, run in groupby(range(len(marks)), marks.__getitem__) if is_marked]


def _is_allowed(levels: Floats, times_s: Floats, wear: WearConfig) -> bool:
    """For one carrier, which is at full power before."""
    changed_s = times_s[np.diff(levels, prepend=1.0) != 0]
    most = wear.max_changes_per_day or len(times_s)
    switched_s = times_s[np.diff(levels > 0, prepend=True)]
    lasted_s = np.diff(switched_s)  # asleep and awake by turns
    return bool(
        (changed_s[most:] - changed_s[: max(len(changed_s) - most, 0)] > DAY_S).all()
        and (lasted_s[::2] >= wear.min_asleep_s).all()
        and (lasted_s[1::2] >= wear.min_awake_s).all()
    )
