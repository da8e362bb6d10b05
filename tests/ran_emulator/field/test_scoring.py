"""One macro with three carriers of 39.6 Mb/s. On one, speed = 39.6 / (1 + 0.1 ues / (0.1 + speed))."""

import numpy as np
import pytest

from controller.game.traffic.flow import FlowModel
from controller.model.inventory import ONE_CELL
from controller.model.threshold_sleep import Thresholds
from controller.policies.assured import Assured
from ran_emulator.field.scoring import at_full_power, fixed, play, score, threshold_sleep
from tests.tiny import tiny_map


@pytest.fixture
def model():
    radio = tiny_map([("M", "t", "macro", 20)], [(1, "M", {"M": 1e-9})], (2600, 1800, 800))
    return FlowModel.of(radio.with_demand(0.1), ONE_CELL)


def scored(model, ues, strategy):
    ues = np.array(ues, dtype=float)[:, None]
    return score(model.network, at_full_power(model, ues), play(model, ues, strategy), Assured())


def test_kept_and_halved_are_shares_of_the_periods_that_have_users(model):
    """The promise is 10 Mb/s, and they get 29.7, 9.4, 6.2 and 1.8."""
    figures = scored(model, [0, 100, 305, 340, 400], fixed(np.array([[0.0, 0, 1]])))
    assert (figures["kept_ratio"], figures["halved_ratio"], figures["changes"]) == (0.5, 0.25, 0)


def test_the_change_in_speed_is_that_of_volume_over_busy_time(model):
    figures = scored(model, [100], fixed(np.array([[0.0, 0, 1]])))
    assert figures["speed_change_ratio"] == pytest.approx(29.7 / 108.8 - 1, abs=0.005)


def test_the_saving_is_against_full_power_under_the_same_traffic(model):
    """An idle carrier draws 260 + 4.7 * 2 W, and a sleeping one 150 W."""
    figures = scored(model, [0, 0], lambda period: fixed(np.array([[1.0 - period, 1, 1]]))(0))
    assert figures["saved_ratio"] == pytest.approx((269.4 - 150) / (6 * 269.4))
    assert figures["changes"] == 1


def test_ues_that_lose_service_are_counted_and_so_is_their_halved_speed(model):
    figures = scored(model, [30, 10], lambda period: fixed(np.full((1, 3), 1.0 - period))(0))
    assert (figures["lost_ratio"], figures["halved_ratio"]) == (0.25, 0.5)


def test_the_baseline_sleeps_a_carrier_a_period_and_wakes_all_that_it_needs_at_once(model):
    ues = np.array([20.0, 20, 20, 600, 20, 20])[:, None]
    flows = play(model, ues, threshold_sleep(model.network, Thresholds()))
    assert [flow.levels.sum() for flow in flows] == [3, 2, 1, 3, 3, 2]
