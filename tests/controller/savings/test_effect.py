import numpy as np
import pytest

from controller.savings.effect import TrialDays, student_t

DAY = np.arange(6).repeat(24)
DAYS = TrialDays(DAY, DAY % 2 == 0)


@pytest.mark.parametrize(("freedom", "tabled"), [(1, 12.706), (2, 4.303), (4, 2.776), (26, 2.056)])
def test_students_t_matches_the_tables(freedom, tabled):
    assert student_t(freedom, 0.975) == pytest.approx(tabled, abs=2e-3)


def test_the_interval_holds_when_weather_moves_all_meters_and_the_days_on_are_busier():
    rng = np.random.default_rng(1)
    held = []
    for _ in range(200):
        traffic = rng.uniform(0, 1, (len(DAY), 4)) + 0.3 * DAYS.is_on[:, None]
        weather = rng.normal(1, 0.02, 6)[DAY, None]
        watts = (100 + 50 * traffic) * np.where(DAYS.is_on, 0.9, 1)[:, None] * weather
        found = DAYS.effect(DAYS.explain(rng.normal(watts, 1), [each[:, None] for each in traffic.T]))
        held.append(found.low < -0.1 < found.high)
    assert 0.9 < np.mean(held) < 0.99


def test_a_meter_that_is_missing_on_the_days_on_is_no_saving():
    watts = np.tile([100.0, 900.0], (len(DAY), 1))
    watts[DAYS.is_on & (np.arange(len(DAY)) % 2 == 0), 1] = np.nan
    found = DAYS.effect(DAYS.explain(watts, [np.empty((len(DAY), 0))] * 2))
    assert (found.without, found.with_plan) == (1000, 1000)
