"""Leaders' timers follow the RAN's report period."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from controller.daemons.leaders import shard
from controller.settings.loading import load_settings
from controller.settings.schema import Settings
from tests.harness.equipment_world import EquipmentWorld


def timers(config):
    return config.triggers.interval_s, config.triggers.cooldown_s, config.guard.hold_s


@pytest.mark.parametrize(
    ("report_period_s", "expected"),
    [(2, (900, 30, 600)), (6, (900, 30, 600)), (300, (3600, 2700, 7200)), (1200, (14400, 10800, 28800))],
)
def test_timers_that_nobody_has_set_grow_with_the_report_period(report_period_s, expected):
    assert timers(load_settings(Settings, "UNSET").paced(report_period_s, 60)) == expected


def test_a_timer_that_is_set_stays_even_at_its_default(monkeypatch, tmp_path):
    monkeypatch.setenv("SOME_TRIGGERS__COOLDOWN_S", "30")
    (file := tmp_path / "leaders.toml").write_text("[triggers]\ninterval_s = 0\n")
    assert timers(load_settings(Settings, "SOME", file).paced(300, 60)) == (0, 30, 7200)


def test_behind_the_gateway_a_shard_plays_hourly(tmp_path, monkeypatch):
    world = EquipmentWorld(tmp_path, period_s=900)
    world.run(2)
    triggers = []
    monkeypatch.setattr(shard, "scheduled", lambda trigger, _: nullcontext(triggers.append(trigger)))
    daemon = shard.Shard(Settings())
    daemon.leaders = [SimpleNamespace(leader=node.machine) for node in world.leaders.values()]
    daemon._keep_timetable()
    daemon._keep_timetable()
    assert [trigger.interval.total_seconds() for trigger in triggers] == [3600]
