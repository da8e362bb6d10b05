"""A team's figures, and the reasons for a level, by the leader's own model."""

from collections.abc import Iterator

import numpy as np

from controller.game.bps import BpsPlayer
from controller.game.cooperative import objective
from controller.game.problem import Terms, terms_of
from controller.game.view import TeamView
from controller.leader.team import Team
from controller.model.arrays import Bools, Floats
from controller.model.energy import consumed_w, radiated_w
from controller.model.radio_map import join
from controller.model.service import satisfaction, serve
from controller.wire.control import Estimate, Option


def _bps_terms(team: Team, view: TeamView, levels: Floats, as_played: bool = False) -> Iterator[Terms]:
    """`as_played` takes a search, to find whether coverage was made dear."""
    player = BpsPlayer(view, team.config.game)
    local = levels[player.cells]
    for phase in range(levels.shape[1]):
        problem = player.solve(phase, local)[0] if as_played else player.problem(phase, local)
        yield terms_of(problem, local[None, : len(view.own), phase])
        player.close(phase, local)


def payoff(team: Team, view: TeamView, levels: Floats) -> float:
    return float(sum(terms.payoff[0] for terms in _bps_terms(team, view, levels)))


def estimate(team: Team, view: TeamView, levels: Floats) -> Estimate:
    """With the whole network at `levels`."""
    radio, rules = view.radio, team.config.game
    service = serve(radio, levels, team.attachment)
    share = radio.ues / radio.ues.sum()
    return Estimate(
        ues=float(radio.ues.sum()),
        utility=float(satisfaction(service.sinr, rules.alpha, rules.beta).sum(axis=0) @ share),
        unserved_ratio=float(share[service.throughput_mbps <= 0].sum()),
        radiated_w=float(radiated_w(team.network, levels)[team.own].sum()),
        consumed_w=float(consumed_w(team.network, levels)[team.own].sum()),
    )


def explain(team: Team, where: Bools) -> Iterator[Option]:
    """For each [own cell, carrier] chosen: the level on air and the next ones down and up."""
    view, rules = team.view(team.snapshot_to_play()), team.config.game
    on_air = team.neighbours.all_levels()
    region = join([view.radio, *(radio for _, radio in team.neighbours.digests.values())])
    for cell, c in np.argwhere(where).tolist():
        now = float(on_air[team.own[cell], c])
        below, above = [x for x in rules.levels if x < now], [x for x in rules.levels if x > now]
        for level in (*below[-1:], now, *above[:1]):
            levels = on_air.copy()
            levels[team.own[cell], c] = level
            if team.config.policy == "bps":
                terms = list(_bps_terms(team, view, levels, as_played=True))[c]
                benefit, power, coverage = terms.utility[0], terms.power_cost[0], terms.coverage_cost[0]
            else:
                value = objective(region, levels, rules, team.attachment)
                benefit, power, coverage = value.log_throughput, value.energy_cost, value.coverage_cost
            yield Option(
                carrier_id=team.network.carriers[c].id,
                level=level,
                on_air=level == now,
                benefit=float(benefit),
                power_cost=float(power),
                coverage_cost=float(coverage),
                payoff=float(benefit - power - coverage),
            )
