"""One sector's best parameters while its neighbours keep theirs: a local search, one kind at a time."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from controller.model.arrays import Bools, Floats, Ints
from controller.model.shutdown import Feature, ShutdownRules
from controller.planning.freedom import Freedom
from controller.sector_model.physics import set_level
from controller.sector_model.playing import Sector, play
from controller.sector_model.replay import unweighed

# Thresholds are whole percents, as equipment takes them.
_LATEST_WAKE = 70  # a fuller cell slows too steeply for a wake to be in time
_LEAST_HYSTERESIS = 3
_FIRST_PAIRS = [
    (round(wake * share), wake) for wake in (8, 14, 22, 32, 44, 58) for share in (0.35, 0.6, 0.85)
]
_STEPS = [*product((-6, -2, 0, 2, 6), (-8, -3, 0, 3, 8))]

# What a change must gain, as a mean over time. A window fits chance more easily than a threshold does.
_LEAST_GAIN_W = 0.1
_LEAST_WINDOW_GAIN_W = 1.5

_HOURS = np.arange(24)
_START, _END = (each.ravel() for each in np.meshgrid(_HOURS, _HOURS, indexing="ij"))
_IN_WINDOW = (_HOURS - _START[:, None]) % 24 <= (_END[:, None] - _START[:, None] - 1) % 24  # [window, hour]


class BestReply:
    """`levels` and `rules` are changed in place."""

    def __init__(self, sector: Sector, levels: Floats, rules: ShutdownRules, freedom: Freedom) -> None:
        self._sector = sector
        self._levels = levels
        self._rules = rules
        self._freedom = freedom
        self._feature = Feature(freedom.feature[0])
        self._asleep = np.zeros(len(sector.minute), dtype=np.int64)
        self._rows = unweighed(sector, freedom.may_sleep | (rules["feature"] > 0))
        self._cost_w = float(self._costs_w(rules[None]).sum())

    def improve(self) -> None:
        if self._freedom.may_sleep.any():
            if self._feature == Feature.TIMED:
                self._choose_timed()
            else:
                self._choose_order()
                self._choose_thresholds()
                self._choose_windows()
        self._choose_levels()

    def _costs_w(self, options: ShutdownRules) -> Floats:
        """[option, hour]"""
        return play(self._sector, options, self._rows, self._asleep) / len(self._asleep)

    def _take_best(self, options: ShutdownRules, least_gain_w: float = _LEAST_GAIN_W) -> None:
        if len(options):
            costs_w = self._costs_w(options).sum(axis=1)
            if costs_w.min() < self._cost_w - least_gain_w:
                self._rules[:] = options[costs_w.argmin()]
                self._cost_w = float(costs_w.min())

    def _copies(self, count: int) -> ShutdownRules:
        return np.repeat(self._rules[None], count, axis=0)

    @property
    def _sleepers(self) -> list[int]:
        """In their order."""
        cells = np.flatnonzero(self._freedom.may_sleep & (self._rules["feature"] > 0))
        return list(cells[self._rules["order"][cells].argsort()])

    def _groups(self) -> list[list[int]]:
        """The sleepers that share thresholds and a window."""
        sleepers = self._sleepers
        return [sleepers] if self._freedom.is_one_group[0] and sleepers else [[cell] for cell in sleepers]

    def _in_order(self, order: list[int]) -> ShutdownRules | None:
        """A cell that joins takes after the first that sleeps. None if they have no hours in common."""
        rules, freedom, sleepers = self._rules.copy(), self._freedom, self._sleepers
        rules["feature"][freedom.may_sleep] = Feature.NONE
        for place, cell in enumerate(order, 1):
            if cell not in sleepers and sleepers:
                rules[cell] = self._rules[sleepers[0]]
            rules["feature"][cell], rules["order"][cell] = self._feature, place
        for group in [order] if freedom.is_one_group[0] and order else [[cell] for cell in order]:
            if set(group) - set(sleepers):
                if not len(windows := self._windows(group)):
                    return None
                _set_window(rules, group, windows[_IN_WINDOW[windows].sum(axis=1).argmax()])
        return rules

    def _windows(self, cells: list[int]) -> Ints:
        freedom = self._freedom
        is_barred = ~freedom.hours[cells].all(axis=0)
        return np.flatnonzero(~_IN_WINDOW[:, is_barred].any(axis=1))

    def _choose_order(self) -> None:
        free = np.flatnonzero(self._freedom.may_sleep)
        if not self._sleepers:
            lightest_first = list(free[self._sector.cells["share"][free].argsort()])
            for order in [lightest_first, *([[cell] for cell in free] if len(free) > 1 else [])]:
                if (rules := self._in_order(order)) is not None:
                    self._take_best(_with_pairs(rules, order, order, _FIRST_PAIRS))
                if self._sleepers:
                    break
        if sleepers := self._sleepers:
            options = (self._in_order(order) for order in _orders_near(sleepers, list(free)))
            self._take_best(np.array([each for each in options if each is not None], self._rules.dtype))

    def _choose_thresholds(self) -> None:
        """A coverage cell has one threshold to wake at, for all the cells that it covers."""
        for group in self._groups():
            rule = self._rules[group[0]]
            sleep, wake = round(100 * rule["sleep_below"]), round(100 * rule["wake_above"])
            pairs = [(sleep + down, wake + up) for down, up in _STEPS]
            wakers = self._sleepers if self._feature == Feature.COVERAGE else group
            self._take_best(_with_pairs(self._rules, group, wakers, pairs))

    def _choose_windows(self) -> None:
        for group in self._groups():
            windows = self._windows(group)
            widest = windows[_IN_WINDOW[windows].sum(axis=1).argmax()]
            self._choose_window(group, self._copies(1)[0], widest)

    def _choose_timed(self) -> None:
        for cell in np.flatnonzero(self._freedom.may_sleep).tolist():
            rules = self._rules.copy()
            rules["feature"][cell], rules["order"][cell] = Feature.TIMED, cell + 1
            self._choose_window([cell], rules, 0)

    def _choose_window(self, group: list[int], rules: ShutdownRules, widest: int) -> None:
        """By what sleep gains in each hour of the `widest` window."""
        options = np.repeat(rules[None], 3, axis=0)
        options["feature"][0, group] = Feature.NONE
        _set_window(options[1], group, widest)
        never_w, always_w = self._costs_w(options[:2])
        if len(windows := self._windows(group)):
            _set_window(options[2], group, windows[(_IN_WINDOW[windows] @ (never_w - always_w)).argmax()])
            if self._feature != Feature.TIMED:
                self._take_best(options[1:2], -_LEAST_WINDOW_GAIN_W / 2)
            self._take_best(
                options[2:], _LEAST_GAIN_W if self._feature == Feature.TIMED else _LEAST_WINDOW_GAIN_W
            )
        self._take_best(options[:1])

    def _choose_levels(self) -> None:
        """Each cell goes down, or else up, if that gains."""
        freedom = self._freedom
        for cell in np.flatnonzero(freedom.least < freedom.greatest).tolist():
            was, greatest = self._levels[cell], freedom.greatest[cell]
            choices = np.unique(
                [*freedom.grid[freedom.grid >= freedom.least[cell] - 1e-9].clip(max=greatest), greatest]
            )
            if not self._step_to(cell, choices[choices < was - 1e-9][::-1]):
                self._step_to(cell, choices[choices > was + 1e-9])

    def _step_to(self, cell: int, levels: Floats) -> bool:
        """While it gains, by up to a quarter of the grid, so that neighbours can follow. True if it did."""
        was = best = self._levels[cell]
        for level in levels[: -(-len(self._freedom.grid) // 4)]:
            self._set_level(cell, level)
            if (cost_w := float(self._costs_w(self._rules[None]).sum())) > self._cost_w - _LEAST_GAIN_W:
                self._set_level(cell, best)
                break
            best, self._cost_w = level, cost_w
        return bool(best != was)

    def _set_level(self, cell: int, level: float) -> None:
        self._levels[cell] = level
        set_level(self._sector.cells, self._sector.near, cell, np.full(len(self._asleep), level))
        self._rows[..., -1] = np.nan


def _set_window(rules: ShutdownRules, cells: list[int], window: int) -> None:
    is_all_day = _START[window] == _END[window]
    rules["start_min"][cells] = 60 * _START[window] * (not is_all_day)
    rules["end_min"][cells] = 60 * _END[window] * (not is_all_day)


def _with_pairs(
    rules: ShutdownRules, sleepers: list[int], wakers: list[int], pairs: list[tuple[int, int]]
) -> ShutdownRules:
    """[option, cell] one for each pair that equipment would take."""
    sleep, wake = np.array(pairs).T
    options = np.repeat(rules[None], len(pairs), axis=0)
    options["sleep_below"][:, sleepers] = sleep[:, None] / 100
    options["wake_above"][:, wakers] = wake[:, None] / 100
    gaps = (options["wake_above"] - options["sleep_below"])[:, wakers].min(axis=1)
    is_valid: Bools = (sleep > 0) & (wake <= _LATEST_WAKE) & (100 * gaps > _LEAST_HYSTERESIS - 0.5)
    return options[is_valid]


def _orders_near(order: list[int], free: list[int]) -> Iterator[list[int]]:
    for i in range(len(order)):
        yield order[:i] + order[i + 1 :]
        if i:
            yield [*order[: i - 1], order[i], order[i - 1], *order[i + 1 :]]
    for cell in free:
        if cell not in order:
            yield from ([cell, *order], [*order, cell])
