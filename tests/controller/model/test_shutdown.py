"""The three features, hysteresis and the window, by hand. One sector has three cells of equal width."""

import numpy as np
import pytest

from controller.model.shutdown import Feature, hours_open, no_shutdown
from controller.model.shutdown_player import ShutdownPlayer
from tests.tiny import tiny_map

NETWORK = tiny_map([("M", "t", "macro", 20)], [(1, "M", {"M": 1e-9})], (2600, 1800, 800)).network


class Carried:
    def __init__(self, levels, loads):
        """A sleeper's load goes to the coverage cell."""
        self.awake = (levels[0] > 0).astype(int).tolist()
        self.load = np.array([loads]) * (levels > 0)
        self.load[0, 2] += sum(loads) - self.load.sum()


def rules_of(feature, window=(0, 0)):
    rules = no_shutdown((1, 3))
    rules[0, :2] = [(feature, order, 0.2, 0.5, *window) for order in (1, 2)]
    return rules


def played(feature, periods, window=(0, 0)):
    """Each period is an hour, from midnight."""
    player = ShutdownPlayer(NETWORK)
    for hour, loads in enumerate(periods):
        player.configure(NETWORK.uniform(), rules_of(feature, window), 60 * hour)
        yield player.play(lambda levels, loads=loads: Carried(levels, loads)).awake


@pytest.mark.parametrize(
    ("feature", "loads", "awake"),
    [
        (Feature.GROUP, (0.3, 0.1, 0.1), [0, 1, 1]),  # the sector's load is low, though the first's is not
        (Feature.GROUP, (0.0, 0.5, 0.2), [1, 1, 1]),
        (Feature.COVERAGE, (0.3, 0.1, 0.1), [1, 0, 1]),  # the second need not wait for the first
        (Feature.COVERAGE, (0.0, 0.0, 0.6), [1, 1, 1]),  # not onto a coverage cell that would wake it
        (Feature.COVERAGE, (0.15, 0.3, 0.15), [0, 1, 1]),
        (Feature.SUM, (0.15, 0.3, 0.15), [1, 1, 1]),
        (Feature.SUM, (0.05, 0.3, 0.1), [0, 1, 1]),
    ],
)
def test_each_feature_watches_its_own_loads(feature, loads, awake):
    assert list(played(feature, [loads] * 2)) == [[1, 1, 1], awake]


@pytest.mark.parametrize("feature", [Feature.GROUP, Feature.COVERAGE, Feature.SUM])
def test_one_sleeps_a_period_none_wakes_between_the_thresholds_and_the_last_in_order_wakes_first(feature):
    low, between, high = (0.02,) * 3, (0.15,) * 3, (0.05, 0.3, 0.3)
    assert list(played(feature, [low, low, low, between, high, between])) == [
        [1, 1, 1], [0, 1, 1], [0, 0, 1], [0, 0, 1], [0, 1, 1], [0, 1, 1],
    ]  # fmt: skip


def test_a_woken_cell_stays_awake_until_the_load_is_under_the_threshold_to_sleep_at():
    low, between, surge = (0.02,) * 3, (0.22,) * 3, (0.6,) * 3
    assert list(played(Feature.GROUP, [low, low, surge, between, between]))[2:] == [[1, 1, 1]] * 3


def test_outside_its_window_a_cell_is_awake_and_a_timed_one_ignores_the_load():
    assert [sum(each) for each in played(Feature.GROUP, [(0, 0, 0)] * 5, (60, 240))] == [3, 3, 2, 1, 3]
    assert [sum(each) for each in played(Feature.TIMED, [(0.3, 0.3, 0.3)] * 3, (1380, 120))] == [1, 1, 3]


@pytest.mark.parametrize(
    ("window", "hours"), [((0, 0), [*range(24)]), ((1350, 150), [0, 1, 23]), ((60, 120), [1])]
)
def test_only_whole_hours_of_a_window_count(window, hours):
    assert np.flatnonzero(hours_open(rules_of(Feature.GROUP, window))[0, 0]).tolist() == hours
