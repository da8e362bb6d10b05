"""The one state machine for carrier shutdown, compiled. It acts on one sector's cells.

Its state is `asleep`, with one bit for each cell. Each period goes like this:

1. `at_time`: cells outside their windows wake.
2. `after_wake`, again and again with the new loads, until no more cells wake.
3. If none has woken, `after_sleep`: at most one cell falls asleep, for the next period.
"""

from controller.model.arrays import Floats
from controller.model.kernel import kernel
from controller.model.shutdown import Feature, ShutdownRules


@kernel
def open_windows(rules: ShutdownRules, minute: int) -> int:
    """The cells that may sleep at this time of day."""
    cells = 0
    for k in range(len(rules)):
        start, end = rules[k].start_min, rules[k].end_min
        is_open = start <= minute < end if start < end else not end <= minute < start
        if is_open and rules[k].feature != Feature.NONE:
            cells |= 1 << k
    return cells


@kernel
def at_time(rules: ShutdownRules, asleep: int, may_sleep: int) -> int:
    for k in range(len(rules)):
        if rules[k].feature == Feature.TIMED:
            asleep |= 1 << k
    return asleep & may_sleep


@kernel
def after_wake(rules: ShutdownRules, asleep: int, sector_load: float, coverage_load: float) -> int:
    """Of the cells whose threshold is passed, the last in order wakes. Among equals, the lowest band does."""
    chosen = -1
    for k in range(len(rules)):
        rule = rules[k]
        if asleep >> k & 1 and rule.feature != Feature.TIMED:
            watched = sector_load if rule.feature == Feature.GROUP else coverage_load
            if watched > rule.wake_above and (chosen < 0 or rule.order >= rules[chosen].order):
                chosen = k
    return asleep if chosen < 0 else asleep & ~(1 << chosen)


@kernel
def after_sleep(
    rules: ShutdownRules, asleep: int, may_sleep: int, load: Floats, sector_load: float, coverage_load: float
) -> int:
    """Of the cells that are ready, the first in order sleeps. Under `GROUP`, no cell may jump the queue."""
    first = chosen = -1
    for k in range(len(rules)):
        if (may_sleep & ~asleep) >> k & 1 and (first < 0 or rules[k].order < rules[first].order):
            first = k
    for k in range(len(rules)):
        rule = rules[k]
        if not (may_sleep & ~asleep) >> k & 1:
            continue
        if rule.feature == Feature.GROUP:
            is_ready = k == first and sector_load < rule.sleep_below
        elif rule.feature == Feature.COVERAGE:
            is_ready = load[k] < rule.sleep_below and coverage_load < rule.wake_above
        else:
            is_ready = load[k] + coverage_load < rule.sleep_below
        if is_ready and (chosen < 0 or rule.order < rules[chosen].order):
            chosen = k
    return asleep if chosen < 0 else asleep | 1 << chosen
