"""One macro with three carriers of 39.6 Mb/s. On one, speed = 39.6 / (1 + 0.1 ues / (0.1 + speed))."""

import numpy as np
import pytest

from controller.game.traffic.flow import FlowModel
from controller.model.inventory import ONE_CELL
from controller.model.threshold_sleep import Thresholds
from controller.policies.assured import Assured
from ran_emulator.field.scoring import at_full_power, play, replay, threshold_sleep
from tests.tiny import tiny_map


@pytest.fixture
def model():
    radio = tiny_map([("M", "t", "macro", 20)], [(1, "M", {"M": 1e-9})], (2600, 1800, 800))
    return FlowModel.of(radio.with_demand(0.1), ONE_CELL)


def replayed(model, ues, strategy):
    full = at_full_power(model, np.array(ues, dtype=float)[:, None])
    return replay(model, full, play(model, full, strategy), Assured())


def test_kept_and_halved_are_shares_of_the_periods_that_have_users(model):
    found = replayed(model, [0, 100, 305, 340, 400], lambda *_: (np.array([[0.0, 0, 1]]), None))
    assert found.promise_mbps.ravel().tolist() == [0, 10, 10, 10, 10]
    assert found.shares == pytest.approx([2.97, 0.94, 0.62, 0.18], abs=0.01)
    figures = found.figures()
    assert (figures["kept_ratio"], figures["halved_ratio"], figures["changes"]) == (0.5, 0.25, 0)


def test_the_saving_is_against_full_power_under_the_same_traffic(model):
    """An idle carrier draws 260 + 4.7 * 2 W, and a sleeping one 150 W."""
    found = replayed(model, [0, 0], lambda period, _: (np.array([[1.0 - period, 1, 1]]), None))
    assert found.saved_ratio == pytest.approx((269.4 - 150) / (6 * 269.4))
    assert found.figures()["changes"] == 1


def test_ues_that_lose_service_are_counted_and_so_is_their_halved_speed(model):
    figures = replayed(model, [30, 10], lambda period, _: (np.full((1, 3), 1.0 - period), None)).figures()
    assert (figures["lost_ratio"], figures["halved_ratio"]) == (0.25, 0.5)


def test_the_rival_sleeps_a_carrier_a_period_and_wakes_all_that_it_needs_at_once(model):
    found = replayed(model, [20, 20, 20, 600, 20, 20], threshold_sleep(model, Thresholds()))
    assert found.levels.sum(axis=(1, 2)).tolist() == [2, 1, 1, 3, 3, 2]
    assert found.figures()["changes"] == 4
