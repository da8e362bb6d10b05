"""`tune`, judged by a truth that does not share its model."""

import pytest

from ran_emulator.field.scoring import fixed
from ran_emulator.radio.scenario import Town
from tests.harness.trials import Operator

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def operator():
    return Operator.in_town(Town(rings=1), 2)


@pytest.fixture(scope="module")
def first(operator):
    return operator.tune(operator.live(0, 4).counters)


def delivered(operator, tuned):
    return operator.score(8, 1, strategy=fixed(tuned.sheet.levels, tuned.sheet.rules))


def test_it_saves_what_it_expects_and_its_lower_powers_keep_the_speed_and_the_promise(operator, first):
    score = delivered(operator, first)
    assert first.sheet.levels[first.sheet.has_row].min() < 1
    assert score["saved_ratio"] == pytest.approx(first.estimate.ways["schedule"].saved_ratio, abs=0.02)
    assert score["saved_ratio"] > 0.07
    assert score["speed_change_ratio"] > -0.05
    assert score["kept_ratio"] > 0.99


def test_once_it_has_seen_its_own_parameters_it_goes_further_and_keeps_the_promise(operator, first):
    counters, loaded = operator.before_and_under(first.sheet, 4)
    second = delivered(operator, operator.tune(counters, loaded=loaded))
    assert second["saved_ratio"] > delivered(operator, first)["saved_ratio"]
    assert second["kept_ratio"] > 0.99
