"""The `bps` policy: carrier by carrier, a team plays the exact best reply for its own UEs."""

from collections.abc import Callable

import numpy as np

from controller.game.kernel import kernel
from controller.game.problem import Problem, sinr_of
from controller.game.rules import Rules
from controller.game.search import best_reply
from controller.game.seat import Reply
from controller.game.view import TeamView, localise
from controller.model.arrays import Floats, Ints, from_db

Search = Callable[[Problem, Floats], tuple[Floats, float, bool]]


@kernel
def _background(heard: Ints, received: Floats, levels: Floats, carrier: int) -> Floats:
    total = np.ones(len(heard))
    for tile in range(len(heard)):
        for slot in range(heard.shape[1]):
            total[tile] += levels[heard[tile, slot], carrier] * received[tile, slot]
    return total


class BpsPlayer:
    """A phase is a carrier. `levels` arguments are [self.cells, carrier]."""

    def __init__(self, view: TeamView, rules: Rules, search: Search = best_reply) -> None:
        network, own = view.radio.network, view.own
        tiles = np.flatnonzero(view.radio.ues > 0)
        radio = view.radio.subset(tiles[np.argsort(view.radio.planned[tiles], kind="stable")])
        self.cells, self._heard = localise(radio, own)
        self.opening = view.choices.lowest
        self._rules, self._search, self._choices = rules, search, view.choices

        received = radio.gain * network.max_power_w[radio.heard] / network.noise_w[:, None, None]
        mine = (self._heard < len(own)) & (received > 0)
        carrier, tile, _ = np.nonzero(mine)
        self._own = np.zeros((len(network.carriers), len(own), len(tiles)))
        self._own[carrier, self._heard[mine], tile] = received[mine]
        self._foreign = received * ~mine
        self._server = np.searchsorted(own, radio.planned)
        self._weight = radio.ues / radio.ues.sum()
        self._price = self._prices()
        self._penalty = rules.delta * self._weight
        self._max_power_w = network.max_power_w[own]
        macro = network.is_macro[own]
        distance_m = np.hypot(*(network.xy_m[own] - network.xy_m[own[macro.argmax()]]).T)
        self._preference = np.lexsort((distance_m, macro))
        self._posed: dict[int, Problem] = {}

    def _prices(self) -> Floats:
        """[carrier, cell]"""
        rules = self._rules
        serves = np.arange(self._own.shape[1])[:, None] == self._server
        heard = serves & (self._own > 0)
        tiles = np.maximum(heard.sum(axis=2), 1)
        interference = 0.5 * self._foreign.sum(axis=(1, 2)) / max(len(self._server), 1)
        xi = rules.k * rules.alpha / (1.0 + interference[:, None])
        if rules.price == "paper":
            return np.asarray(xi * (self._own * heard).sum(axis=2) / tiles)
        quality = np.exp(np.log(np.where(heard, self._own, 1.0)).sum(axis=2) / tiles)
        return np.asarray((serves @ self._weight) * np.minimum(xi * quality, rules.price_cap))

    def problem(self, phase: int, levels: Floats) -> Problem:
        background = _background(self._heard[phase], self._foreign[phase], levels, phase)
        if phase not in self._posed:
            self._posed[phase] = Problem(
                received=self._own[phase],
                background=background,
                server=self._server,
                weight=self._weight,
                penalty=self._penalty,
                price=self._price[phase],
                levels=self._choices.levels[:, phase].copy(),
                choices=self._choices.count[:, phase].copy(),
                max_power_w=self._max_power_w,
                preference=self._preference,
                alpha=self._rules.alpha,
                beta=self._rules.beta,
                gamma_min=from_db(self._rules.gamma_min_db),
            )
        posed = self._posed[phase]
        posed.background[:] = background
        return posed

    def reply(self, phase: int, levels: Floats) -> Reply:
        own = levels[: len(self.opening)].copy()
        own[:, phase], gain, exact = self._search(self.problem(phase, levels), own[:, phase].copy())
        return Reply(own, gain, exact)

    def close(self, phase: int, levels: Floats) -> None:
        """Tiles that this carrier serves cost nothing to leave out on later ones."""
        problem = self.problem(phase, levels)
        sinr = sinr_of(problem, levels[None, : len(self.opening), phase])[0]
        self._penalty = self._penalty * (sinr <= problem.gamma_min)
