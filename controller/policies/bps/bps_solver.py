"""A team's replies under `bps`: the price of its power, and one problem for each carrier."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from controller.game.player import BestReply
from controller.game.policy import Terms
from controller.game.view import TeamView, own_first
from controller.model.arrays import Bools, Floats, Ints, from_db
from controller.model.kernel import kernel
from controller.policies.bps import BpsRules
from controller.policies.bps.branch_and_bound import best_reply, unserved
from controller.policies.bps.problem import Problem, terms_of

Search = Callable[[Problem, Floats], tuple[Floats, float, bool]]

_COVERAGE_WEIGHT = 100.0  # on `delta`, for a reply that would abandon too many UEs


@kernel
def _split(senders: Ints, snr: Floats, tiles: Ints, cells: Ints, size: int) -> tuple[Floats, Ints, Floats]:
    """On `tiles`: the team's own cells [carrier, cell, tile], and the other slots' cells and SNR."""
    carriers, _, slots = snr.shape
    place = np.empty(cells.max() + 1, np.int64)
    for i, cell in enumerate(cells):
        place[cell] = i
    own = np.zeros((carriers, size, len(tiles)))
    heard = np.zeros((carriers, slots, len(tiles)), np.int64)
    foreign = np.zeros((carriers, slots, len(tiles)))
    for c in range(carriers):
        for i, tile in enumerate(tiles):
            for slot in range(slots):
                received = snr[c, tile, slot]
                cell = place[senders[c, tile, slot]] if received > 0 else 0
                if cell < size:
                    own[c, cell, i] += received
                else:
                    heard[c, slot, i] = cell
                    foreign[c, slot, i] = received
    return own, heard, foreign


@kernel
def _prices(own: Floats, server: Ints, weight: Floats, xi: Floats, cap: float, paper: bool) -> Floats:
    """[carrier, cell], from the mean SNR on a cell's tiles: the paper's arithmetic, or else the geometric."""
    price = np.empty(own.shape[:2])
    for c, cell in np.ndindex(price.shape):
        total = 0.0
        tiles = 0
        share = 0.0
        for tile in range(len(server)):
            if server[tile] == cell:
                share = share + weight[tile]
                snr = own[c, cell, tile]
                if snr > 0:
                    total = total + (snr if paper else math.log(snr))
                    tiles = tiles + 1
        mean = total / max(tiles, 1)
        price[c, cell] = xi[c] * mean if paper else share * np.minimum(xi[c] * math.exp(mean), cap)
    return price


@kernel
def _fill_background(
    steady: Floats, heard: Ints, foreign: Floats, levels: Floats, c: int, total: Floats
) -> None:
    total[:] = steady[c]
    for slot in range(heard.shape[1]):
        for tile in range(len(total)):
            total[tile] += levels[np.uint64(heard[c, slot, tile]), c] * foreign[c, slot, tile]


class BpsSolver:
    """A phase is a carrier. `levels` arguments are [self.cells, carrier]."""

    def __init__(self, view: TeamView, rules: BpsRules, search: Search = best_reply) -> None:
        radio = view.radio
        network = view.radio.network
        own = view.own
        tiles = (radio.ues > 0).nonzero()[0]
        if len(tiles) < len(radio.ues):  # a cell that is heard only on empty ground does not matter
            radio = radio.subset(tiles)
        tiles = radio.planned.argsort(kind="stable")
        self.cells = own_first(own, radio.cells_heard)
        self._rules = rules
        self._search = search
        self._choices = view.choices
        self._own, self._heard, self._foreign = _split(radio.heard, radio.snr(), tiles, self.cells, len(own))
        self._steady = radio.background_snr().take(tiles, axis=1)
        self._server = own.searchsorted(radio.planned[tiles])
        ues = radio.ues[tiles]
        self._weight = ues / ues.sum()
        outside = (self._steady - 1).sum(axis=1)
        interference = (0.5 * self._foreign.sum(axis=(1, 2)) + outside) / max(len(tiles), 1)
        xi = rules.k * rules.alpha / (1.0 + interference)
        paper = rules.price == "paper"
        self._price = _prices(self._own, self._server, self._weight, xi, rules.price_cap, paper)
        self._penalty = rules.delta * self._weight
        self._max_power_w = network.max_power_w[own]
        macro = network.is_macro[own]
        xy_m = network.xy_m[own]
        offset_m = xy_m - xy_m[macro.argmax()]
        self._preference = np.lexsort((np.hypot(offset_m[:, 0], offset_m[:, 1]), macro))
        self._posed: dict[int, Problem] = {}
        # For each tile, the last carrier on which its cell may transmit, or 0.
        self._last_phase = ((view.choices.levels[..., -1] > 0) * np.arange(len(xi))).max(axis=1)[self._server]
        self._at_stake = self._objective(0)

    def problem(self, phase: int, levels: Floats) -> Problem:
        if phase not in self._posed:
            self._posed[phase] = Problem(
                received=self._own[phase],
                background=np.empty(len(self._server)),
                server=self._server,
                weight=self._weight,
                penalty=self._penalty,
                price=self._price[phase],
                levels=self._choices.levels[:, phase].copy(),
                choices=self._choices.count[:, phase].copy(),
                max_power_w=self._max_power_w[:, phase].copy(),
                preference=self._preference,
                alpha=self._rules.alpha,
                beta=self._rules.beta,
                gamma_min=from_db(self._rules.gamma_min_db),
            )
        posed = self._posed[phase]
        _fill_background(self._steady, self._heard, self._foreign, levels, phase, posed.background)
        return posed

    def reply(self, phase: int, levels: Floats) -> BestReply:
        return self.solve(phase, levels)[1]

    def solve(self, phase: int, levels: Floats) -> tuple[Problem, BestReply]:
        """The best reply, and the problem that it is best for.

        Where a team has few neighbours or its ground is far, the price of power can exceed `delta`, so
        that a tile is cheaper to abandon than to serve. A reply that leaves more than `max_unserved`
        unserved on their cell's last carrier is therefore found again, with a higher penalty for those tiles.
        """
        own = levels[: len(self._max_power_w)].copy()
        problem = self.problem(phase, levels)
        incumbent = own[:, phase].copy()
        best, gain, exact = self._search(problem, incumbent)
        at_stake = self._at_stake
        if at_stake is not None and self._too_many(at_stake & unserved(problem, best)):
            problem = problem._replace(penalty=problem.penalty * np.where(at_stake, _COVERAGE_WEIGHT, 1.0))
            best, gain, exact = self._search(problem, incumbent)
        own[:, phase] = best
        return problem, BestReply(own, gain, exact)

    def _objective(self, phase: int) -> Bools | None:
        """The tiles that no later carrier can serve, if there are enough of them to matter."""
        if self._rules.price == "paper":
            return None
        at_stake: Bools = (self._penalty > 0) & (self._last_phase <= phase)
        return at_stake if self._too_many(at_stake) else None

    def _too_many(self, tiles: Bools) -> bool:
        return bool(np.count_nonzero(tiles) and self._weight[tiles].sum() > self._rules.max_unserved)

    def close(self, phase: int, levels: Floats) -> None:
        """Tiles that this carrier serves cost nothing to leave out on later ones."""
        if phase + 1 < len(self._price):
            own = levels[: len(self._max_power_w), phase].copy()
            self._penalty = self._penalty * unserved(self.problem(phase, levels), own)
            self._at_stake = self._objective(phase + 1)


def terms_by_carrier(
    view: TeamView, rules: BpsRules, levels: Floats, as_played: bool = False
) -> Iterator[Terms]:
    """With the whole network at `levels`. `as_played` searches, to find whether the penalty was raised."""
    solver = BpsSolver(view, rules)
    local = levels[solver.cells]
    for phase in range(levels.shape[1]):
        problem = solver.solve(phase, local)[0] if as_played else solver.problem(phase, local)
        terms = terms_of(problem, local[None, : len(view.own), phase])
        yield Terms(float(terms.utility[0]), float(terms.power_cost[0]), float(terms.coverage_cost[0]))
        solver.close(phase, local)
