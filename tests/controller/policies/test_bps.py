from math import exp

import numpy as np
import pytest

from controller.game.planner import cut_views, plan, play
from controller.game.player import BestReply, Player
from controller.io.formats.map_folder import read_map
from controller.model.figures import score
from controller.model.inventory import PLANNED
from controller.policies import Rules
from controller.policies.bps import Bps
from controller.policies.bps.bps_solver import BpsSolver
from controller.policies.bps.problem import terms_of
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from tests.tiny import tiny_map, two_teams


def payoff_of_a(rules, own, other):
    player = BpsSolver(cut_views(two_teams(), rules)["a"], rules)
    levels = np.array([*own, other])[:, None]
    return terms_of(player.problem(0, levels), levels[None, :2, 0]).payoff[0]


def sigmoid(sinr):
    return 1 / (1 + exp(1 - sinr))


def test_the_payoff_matches_a_case_worked_by_hand():
    xi = 0.25 / (1 + 0.5 * (20 + 4) / 2)
    price = 0.75 * min(xi * 200, 4), 0.25 * min(xi * 100, 4)
    utility = 0.75 * sigmoid(100 / 7) + 0.25 * sigmoid(100 / 11.8)
    assert payoff_of_a(Rules(), (0.5, 1), 0.2) == pytest.approx(utility - 0.5 * price[0] - price[1])
    micro_off = 0.75 * sigmoid(100 / 5) + 0.25 * sigmoid(0) - 0.5 * price[0] - 0.6 * 0.25
    assert payoff_of_a(Rules(), (0.5, 0), 0.2) == pytest.approx(micro_off)
    assert payoff_of_a(Rules(price_cap=1), (0.5, 1), 0.2) == pytest.approx(utility - 0.5 * 0.75 - 0.25)
    assert payoff_of_a(Rules(price="paper"), (0.5, 1), 0.2) == pytest.approx(utility - xi * (100 + 100))


def test_a_tile_served_on_an_earlier_carrier_costs_nothing_to_leave():
    player = BpsSolver(cut_views(two_teams((2600, 800)), Rules())["a"], Rules())
    levels = np.array([[0.5, 0], [0, 0], [0.2, 0]])
    player.close(0, levels)
    assert terms_of(player.problem(1, levels), np.zeros((1, 2))).coverage_cost[0] == pytest.approx(0.6 * 0.25)


def plain_regrets(radio_map, levels):
    """Exhaustive search from the definitions alone, sharing no code with the game."""
    network, regrets = radio_map.network, []
    for own in network.teams.values():
        tiles = np.flatnonzero(np.isin(radio_map.planned, own) & (radio_map.ues > 0))
        w, each = radio_map.ues[tiles] / radio_map.ues[tiles].sum(), np.arange(len(tiles))
        server = np.searchsorted(own, radio_map.planned[tiles])
        strategies = np.indices([11] * len(own)).reshape(len(own), -1).T / 10
        never_served = np.ones(len(tiles), dtype=bool)
        for c, noise_w in enumerate(network.noise_w):
            r = np.zeros((len(network.cells), len(tiles)))
            np.add.at(r, (radio_map.heard[c, tiles], each[:, None]), radio_map.gain[c, tiles])
            r *= network.max_power_w[:, c, None]
            others = np.delete(np.arange(len(r)), own)
            xi = 0.25 / (noise_w + 0.5 * r[others].sum(axis=0).mean())
            wanted = r[own][server, each]
            price = [
                w[mine].sum() * min(xi * np.exp(np.log(wanted[mine]).mean()), 4) if mine.any() else 0
                for mine in (server == cell for cell in range(len(own)))
            ]
            floor_w, payoffs = noise_w + levels[others, c] @ r[others], []
            for block in (
                *np.array_split(strategies, 300),
                levels[None, own, c],
            ):  # the plan's own comes last
                signal = block[:, server] * wanted
                sinr = signal / (floor_w + block @ r[own] - signal)
                payoffs += [
                    1 / (1 + np.exp(1 - sinr)) @ w - block @ price - 0.6 * (sinr <= 0.1) @ (w * never_served)
                ]
            regrets.append(np.concatenate(payoffs).max() - payoffs[-1][0])
            never_served &= sinr[0] <= 0.1
    return np.array(regrets)


def check_plan(radio_map):
    result = plan(radio_map, Bps())
    regrets = plain_regrets(radio_map, result.levels)
    assert (regrets < 1e-8).mean() >= 0.95
    assert regrets.max() < 0.02
    assert regrets.max() == pytest.approx(result.regrets.max(), abs=1e-8)
    assert result.outcome == ("settled" if regrets.max() > 1e-8 else "converged")
    return result


def test_the_plan_of_a_built_in_network_is_best_replies():
    check_plan(build_map(Scenario(rings=1, micros_per_sector=3), 2))


@pytest.mark.system
def test_the_plan_of_the_reference_map_is_best_replies(shared_data):
    radio_map = read_map(shared_data / "map57")
    figures = score(radio_map, check_plan(radio_map).levels, PLANNED)
    assert (figures.utility, figures.radiated_w) == pytest.approx((142.6, 649), rel=0.01)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_papers_network_gets_more_on_far_less(seed):
    radio_map = build_map(Scenario(), seed)
    full, planned = (
        score(radio_map, x, PLANNED) for x in (radio_map.network.uniform(), plan(radio_map, Bps()).levels)
    )
    assert planned.utility >= 1.03 * full.utility
    assert planned.radiated_w <= 0.18 * full.radiated_w
    assert planned.unserved_ratio <= 0.01


def test_a_team_alone_stays_served():
    radio_map = build_map(Scenario(rings=0, teams=1), 1)
    assert score(radio_map, plan(radio_map, Bps()).levels, PLANNED).unserved_ratio <= 0.01


def test_where_power_is_dear_tiles_are_not_abandoned():
    radio_map = build_map(Scenario(rings=1, teams=4), 3)
    unguarded, guarded = (
        score(radio_map, plan(radio_map, Bps(r)).levels, PLANNED) for r in (Rules(max_unserved=1), None)
    )
    assert guarded.unserved_ratio < 0.005 < 0.01 < unguarded.unserved_ratio


class Contrary:
    """Matching pennies: one wants the other's level, and the other does not."""

    def __init__(self, cells, match):
        self.cells, self._match = np.array(cells), match

    def reply(self, phase, levels):
        best = levels[1:] if self._match else 1 - levels[1:]
        return BestReply(best.copy(), float(best[0, 0] != levels[0, 0]), True)

    def close(self, phase, levels):
        pass


def test_a_cycle_is_settled_and_its_regret_reported():
    network = tiny_map([("A", "a", "macro", 1), ("B", "b", "macro", 1)], [(1, "A", {"A": 1e-9})]).network
    solvers = {"a": Contrary([0, 1], True), "b": Contrary([1, 0], False)}
    result = play(
        network, {team: Player(s, np.zeros((1, 1))) for team, s in solvers.items()}, 1, max_rounds=50
    )
    assert result.outcome == "settled"
    assert result.rounds[0] < 6
    assert sorted(result.regrets[:, 0]) == [0, 1]
