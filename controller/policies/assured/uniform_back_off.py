"""Uniform back-off: power where nobody knows which UEs a change would move to another cell.

Lowering all cells by the same number of dB moves none. A team takes the lowest level at which its tiles keep
their coverage and rate, and stays within a gain's error of its neighbours. Micros save next to nothing, so
they stay that much higher.
"""

from collections.abc import Sequence

import numpy as np

from controller.game.player import BestReply
from controller.game.view import Choices, TeamView, own_first
from controller.model.arrays import Floats, Ints, from_db
from controller.model.radio_map import RadioMap
from controller.model.service import bits_per_hz, least_rsrp_w, serve, serving_rsrp_w
from controller.model.traffic import FAINT_ACTIVITY
from controller.policies.assured import Assured
from controller.policies.assured.promise import wanted_sinr
from controller.policies.assured.team_shutdown import after_shutdown

_LEAST_RATE = 0.985  # of full power's


def lowest_safe_level(radio: RadioMap, policy: Assured) -> float:
    """The lowest of the grid for all cells at once, if every gain is as weak as the operator allows for."""
    rules = policy.rules
    full = radio.network.uniform()
    weak = from_db(-rules.deviations * radio.allowed_error_db)
    service = serve(radio, full, policy.attachment)
    received_w = radio.received_w(full)
    signal_w = (received_w * (radio.heard == service.server[..., None])).sum(axis=2)
    others_w = received_w.sum(axis=2) - signal_w
    rsrp_w = serving_rsrp_w(radio, full, policy.attachment)
    least_w = least_rsrp_w(radio, rules.min_rsrp_w, policy.attachment)

    def sinr(level: float, activity: float) -> Floats:
        return np.asarray(signal_w / (others_w * activity + radio.background_w(activity) / (level * weak)))

    def seconds_a_bit(level: float) -> float:
        rate = bits_per_hz(sinr(level, FAINT_ACTIVITY), radio.network.rate).sum(axis=0)
        return float((radio.ues / np.maximum(rate, 1e-3))[service.throughput_mbps > 0].sum())

    wanted = np.minimum(wanted_sinr(radio, policy.attachment), sinr(1.0, 1.0).max(axis=0) * rules.keep)
    for level in rules.levels[1:-1] if len(radio.ues) else ():
        is_covered = (sinr(level, 1.0).max(axis=0) >= wanted) & (rsrp_w * level * weak >= least_w)
        if is_covered.all() and seconds_a_bit(level) * _LEAST_RATE <= seconds_a_bit(1.0):
            return level
    return 1.0


class BackOffSolver:
    def __init__(self, view: TeamView, nearby: Sequence[RadioMap], policy: Assured) -> None:
        radio = view.radio
        network = radio.network
        self._view = view
        self._nearby = nearby
        self._policy = policy
        self._shut_down: dict[bytes, Floats] = {}
        self._is_macro = network.is_macro[view.own, None]
        self._gap = from_db(radio.allowed_error_db)  # how much more power than the next a cell may have
        self._lowest_safe = lowest_safe_level(radio, policy)
        received_w = radio.received_w(network.uniform())
        is_close = received_w * self._gap > received_w.max(axis=(0, 2), keepdims=True, initial=0)
        competitors = radio.heard[is_close]
        self.cells = own_first(view.own, competitors[network.is_macro[competitors]])

    def levels_beside(self, highest: float) -> Floats:
        level = max(self._lowest_safe, highest / self._gap)
        wanted = np.where(self._is_macro, level, level * self._gap)
        return self._view.choices.at(_at_least(self._view.choices, wanted))

    def reply(self, phase: int, levels: Floats) -> BestReply:
        own = len(self._is_macro)
        reply = self._after_shutdown(self.levels_beside(levels[own:].max(initial=0.0)))
        return BestReply(reply, float(np.abs(reply - levels[:own]).sum()), exact=False)

    def _after_shutdown(self, awake: Floats) -> Floats:
        """Its neighbours back off alike, so they are taken to be at its level."""
        view = self._view
        if view.outlook and awake.tobytes() not in self._shut_down:
            network = view.radio.network
            macro = awake.max(where=self._is_macro, initial=self._lowest_safe)
            levels = network.uniform(macro, min(macro * self._gap, 1.0))
            levels[view.own] = awake
            self._shut_down[awake.tobytes()] = after_shutdown(view, self._nearby, levels, self._policy)
        return self._shut_down.get(awake.tobytes(), awake)

    def close(self, phase: int, levels: Floats) -> None:
        """Nothing carries over: there is no later phase."""


def _at_least(choices: Choices, levels: Floats) -> Ints:
    places: Ints = np.minimum((choices.levels < levels[..., None] - 1e-9).sum(axis=2), choices.count - 1)
    return places
