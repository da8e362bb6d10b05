import pytest

from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from tests.harness.trials import Operator


@pytest.fixture(scope="session")
def operator():
    """Of one site: three teams, each with four micros."""
    return Operator.of(build_map(Scenario(rings=0), 1), 1)


@pytest.fixture(scope="session")
def week(operator):
    return operator.live(0, 7).counters
