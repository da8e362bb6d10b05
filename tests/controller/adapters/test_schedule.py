import asyncio
from datetime import UTC, datetime

import pytest

from controller.adapters.schedule import scheduled, trigger_for
from controller.errors import UserError
from controller.leader.config import LeaderConfig

WEDNESDAY = datetime(2025, 1, 1, 12, 7, tzinfo=UTC)


def trigger(timezone="UTC", **triggers):
    return trigger_for(LeaderConfig(timezone=timezone, triggers=triggers))


@pytest.mark.parametrize(
    ("cron", "expected"),
    [
        ("0 3 * * 0", "Sun 05 03:00"),
        ("0 3 * * 7", "Sun 05 03:00"),
        ("0 3 * * 1", "Mon 06 03:00"),
        ("0 3 * * SAT-SUN", "Sat 04 03:00"),
        ("0 3 * * 0-2", "Sun 05 03:00"),
        ("0 3 * * */3", "Sat 04 03:00"),
        ("0 3 20 * fri", "Fri 03 03:00"),
        ("*/15 * * * *", "Wed 01 12:15"),
    ],
)
def test_cron_means_what_cron_means(cron, expected):
    assert f"{trigger(cron=cron).get_next_fire_time(None, WEDNESDAY):%a %d %H:%M}" == expected


def test_cron_keeps_the_time_zone_and_intervals_fall_on_the_same_moments_everywhere():
    assert (
        trigger("Asia/Tokyo", cron="0 3 * * *").get_next_fire_time(None, WEDNESDAY).astimezone(UTC).hour == 18
    )
    assert trigger(interval_s=900).get_next_fire_time(None, WEDNESDAY).minute == 15
    assert trigger(interval_s=0) is None


@pytest.mark.parametrize("cron", ["", "61 * * * *", "* * * * 8", "* * * * 5-2", "* * * * someday"])
def test_a_bad_cron_is_named(cron):
    with pytest.raises(UserError, match=r"triggers\.cron"):
        trigger(cron=cron)


async def test_the_action_runs_on_the_event_loop():
    fired = asyncio.Queue()
    with scheduled(trigger(interval_s=0.05), lambda: fired.put_nowait(asyncio.get_running_loop())):
        assert await fired.get() is asyncio.get_running_loop()
