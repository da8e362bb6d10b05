import pytest

from ran_emulator.lab import paper
from ran_emulator.lab.result import grouped, over_seeds
from ran_emulator.lab.strategies import Bench
from ran_emulator.radio.scenario import Scenario


@pytest.fixture(scope="module")
def tables():
    scenario, steps = Scenario(rings=1, teams=6), []
    tables = paper.evaluate(scenario, [1], Bench(), lambda: steps.append(1))
    assert len(steps) == paper.step_count(scenario, [1])
    return tables


@pytest.mark.parametrize(
    ("scenario", "counts"),
    [(Scenario(), [3, 12, 24, 39, 57]), (Scenario(rings=0), [3]), (Scenario(teams=1), [1])],
)
def test_team_counts(scenario, counts):
    assert paper.team_counts(scenario) == counts


def test_every_experiment_plays_the_same_default_game(tables):
    utility = grouped(grouped(tables["teams"], "teams")[6], "strategy")["bps"][0]["utility"]
    assert tables["readings"][0]["utility"] == tables["play"][0]["utility"] == utility
    assert grouped(grouped(tables["sweeps"], "parameter")["k"], "value")[0.25][0]["utility"] == utility


def test_shares_of_levels_add_up(tables):
    assert sum(row["share"] for row in tables["levels"]) == pytest.approx(2 * 3)


def test_the_paper_read_literally_leaves_ues_unserved(tables):
    default, price, closest, _ = tables["readings"]
    assert default["unserved_ratio"] < 0.02 < price["unserved_ratio"]
    assert closest["macro_ue_ratio"] < default["macro_ue_ratio"]


def test_summaries_give_the_spread_over_seeds():
    rows = [{"seed": seed, "teams": teams, "utility": teams * seed} for seed in (1, 2) for teams in (3, 6)]
    assert over_seeds(rows, ["teams"]) == [
        {"teams": 3, "utility": {"mean": 4.5, "min": 3, "max": 6}},
        {"teams": 6, "utility": {"mean": 9, "min": 6, "max": 12}},
    ]
