import numpy as np
import pytest
from scipy.stats import t

from controller.savings.trial.day_to_day import daily_change
from controller.savings.trial.effect import Clusters, TrialDays

DAY = np.arange(6).repeat(24)
DAYS = TrialDays(DAY, DAY % 2 == 0, np.tile(np.arange(24.0), 6))


def all_tried(places):
    return Clusters(np.ones(places, dtype=bool), np.zeros(places, dtype=bool))


def test_days_that_agree_by_luck_get_students_interval_on_the_known_scatter():
    change = daily_change(DAYS.ordinals, DAYS.day_is_on, 3.0 * DAYS.day_is_on, least_variance=1.0)
    assert change == pytest.approx((3, t.ppf(0.975, 4) * np.sqrt(2 / 3)), abs=1e-4)


@pytest.mark.parametrize("kind", ["scatter", "wander", "drift", "step"])
def test_a_change_over_time_is_not_taken_for_the_plans(kind):
    """Nine days off come before the six of the trial."""
    rng = np.random.default_rng(1)
    day = np.arange(15)
    is_on = np.isin(day, (9, 11, 13))
    held = []
    for _ in range(200):
        moved = {"wander": rng.normal(0, 2, 15).cumsum(), "drift": -2.0 * day, "step": -5.0 * (day >= 9)}
        held.append(not daily_change(day, is_on, rng.normal(size=15) + moved.get(kind, 0)).is_clear)
    assert np.mean(held) >= 0.9


def test_the_interval_holds_when_weather_moves_all_meters_and_the_days_on_are_busier():
    rng = np.random.default_rng(1)
    held = []
    for _ in range(200):
        traffic = rng.uniform(0, 1, (len(DAY), 4)) + 0.3 * DAYS.is_on[:, None]
        weather = rng.normal(1, 0.02, 6)[DAY, None]
        watts = (100 + 50 * traffic) * np.where(DAYS.is_on, 0.9, 1)[:, None] * weather
        found = DAYS.effect(
            DAYS.explain(rng.normal(watts, 1), [each[:, None] for each in traffic.T]), all_tried(4)
        )
        held.append(found.low < -0.1 < found.high)
    assert 0.9 < np.mean(held) < 0.99


def test_a_meter_that_is_missing_on_the_days_on_is_no_saving():
    watts = np.tile([100.0, 900.0], (len(DAY), 1))
    watts[DAYS.is_on & (np.arange(len(DAY)) % 2 == 0), 1] = np.nan
    found = DAYS.effect(DAYS.explain(watts, [np.empty((len(DAY), 0))] * 2), all_tried(2))
    assert (found.without, found.with_plan) == pytest.approx((1000, 1000))
