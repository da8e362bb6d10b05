"""Leaders behind the gateway on counters alone, beside a schedule for the same network, seed and day."""

import tempfile
from pathlib import Path
from unittest.mock import patch

from controller.leader.leader_config import LeaderConfig
from controller.model.inventory import DAY_S
from controller.policies.assured import Assured
from ran_emulator.field.field import DAY_PERIODS, PERIOD_S, field_of
from ran_emulator.field.scoring import at_full_power, score
from ran_emulator.lab.field_day import FieldDay
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from ran_emulator.settings import RanSettings
from tests.harness.field_gateway_world import SAMPLES, FieldGatewayWorld

SEEDS = 21, 22, 23
TEAMS = 6
LEARNT_PERIODS = 24  # that leaders are live for before the day that is scored


def field_for(seed):
    settings = RanSettings.model_validate({"seed": seed, "field": {"enabled": True}})
    return field_of(settings, build_map(Scenario(rings=1, teams=TEAMS), seed)), settings


def led(field, settings, standby):
    """The simulated broker loses nothing, so the gateway need not spend time on repeating its reports."""
    first = settings.field.days * DAY_PERIODS - LEARNT_PERIODS
    with tempfile.TemporaryDirectory() as folder, patch("controller.gateway.gateway._REPEATS", 1):
        world = FieldGatewayWorld(Path(folder), field, settings, first, standby)
        world.run(LEARNT_PERIODS * PERIOD_S)
        world.sleep.wakes = world.visitor.edits = 0
        world.run(DAY_S)
    return world


def score_of(world, settings):
    model = world.truth.model
    full = at_full_power(model, world.truth.days(settings.field.days))
    sampled = [flow for flow in full for _ in range(SAMPLES)]
    return score(model.network, sampled, world.last_day(), Assured())


def shown(figures):
    return "saved {saved_ratio:.1%}, kept {kept_ratio:.1%}, halved {halved_ratio:.2%}".format(**figures)


def compare(_):
    for seed in SEEDS:
        field, settings = field_for(seed)
        day = FieldDay(field, settings, LeaderConfig())
        for standby in (True, False):
            print(f"seed {seed}, {'with' if standby else 'no'} standby")
            print(f"  schedule: {shown(day.of_assured(Assured().rules.confidence, standby))}")
            world = led(field, settings, standby)
            print(
                f"  leaders:  {shown(score_of(world, settings))}; {world.sleep.wakes} wakes, "
                f"{world.visitor.edits} edits"
            )
