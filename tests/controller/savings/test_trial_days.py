from datetime import date, timedelta

import pytest

from controller.leader.leader_config import LeaderConfig
from controller.planning.trial_days import days_on, is_weekend_day


def span(start, days):
    return [date(2025, 3, 3) + timedelta(start + day) for day in range(days)]


@pytest.mark.parametrize("weekend", [("sat", "sun"), ("fri",), ()])
def test_every_trial_is_balanced_over_weekdays_and_weekends(weekend):
    config = LeaderConfig(weekend=weekend)
    for days in (span(start, length) for start in range(7) for length in range(4, 29)):
        on = days_on(days, config)
        assert abs(2 * len(on) - len(days)) <= 1
        for kind in (True, False):
            alike = [day in on for day in days if is_weekend_day(day, config) == kind]
            assert abs(2 * sum(alike) - len(alike)) <= 1


@pytest.mark.parametrize("start", range(7))
def test_six_days_alternate(start):
    days = span(start, 6)
    assert days_on(days, LeaderConfig()) == days[::2]
