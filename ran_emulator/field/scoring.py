"""A way of saving, played through periods of the true traffic and scored against full power in each."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from controller.game.traffic.flow import Flow
from controller.model.arrays import Bools, Floats
from controller.model.energy import consumed_w
from controller.model.network import Network
from controller.model.promise import promise_figures, promise_shares
from controller.model.schedule import Schedule
from controller.model.shutdown import DAY_MIN, ShutdownRules, no_shutdown, threshold_baseline
from controller.model.shutdown_player import ShutdownPlayer
from controller.model.threshold_sleep import Thresholds
from controller.policies.assured import Assured
from ran_emulator.field.field import PERIOD_S
from ran_emulator.field.truth import TrueNetwork

# For a period, counted from a midnight: the levels while awake, and the rules of shutdown.
Strategy = Callable[[int], tuple[Floats, ShutdownRules]]


def fixed(levels: Floats, rules: ShutdownRules | None = None) -> Strategy:
    return lambda _: (levels, no_shutdown(levels.shape) if rules is None else rules)


def threshold_sleep(network: Network, thresholds: Thresholds) -> Strategy:
    return fixed(network.uniform(), threshold_baseline(network, thresholds))


def scheduled(schedule: Schedule, start_s: float) -> Strategy:
    return lambda period: schedule.at(start_s + period * PERIOD_S)


def play(
    model: TrueNetwork, ues: Iterable[Floats], strategy: Strategy, first_period: int = 0
) -> Iterator[Flow]:
    """`ues` are [period, tile]. All carriers are awake at first."""
    player = ShutdownPlayer(model.network)
    for period, each in enumerate(ues, first_period):
        player.configure(*strategy(period), period * PERIOD_S // 60 % DAY_MIN)
        yield player.play(partial(model.carry, ues=each))


def at_full_power(model: TrueNetwork, ues: Floats) -> list[Flow]:
    return [model.carry(model.network.uniform(), each) for each in ues]


def score(network: Network, full: list[Flow], flows: Iterable[Flow], policy: Assured) -> dict[str, float]:
    """A team's users are those that it serves at full power."""
    levels, shares, sums = [], [], []
    for reference, flow in zip(full, flows, strict=True):
        full_mbps, speed_mbps = (each.team_speeds_mbps(network, reference) for each in (reference, flow))
        shares.append(promise_shares(speed_mbps, policy.promise_mbps(full_mbps)))
        levels.append(flow.levels)
        in_both = (reference.server >= 0) & (flow.server >= 0)  # or losing the slowest UEs would seem a gain
        lost_ues = flow.ues[(reference.server >= 0) & (flow.server < 0)].sum()
        sums.append(
            [
                *_totals(network, flow, in_both),
                *_totals(network, reference, in_both),
                lost_ues,
                flow.ues.sum(),
            ]
        )
    watts, mbps, active, full_w, full_mbps, full_active, lost_ues, ues = np.sum(sums, axis=0).tolist()
    return {
        "saved_ratio": 1 - watts / full_w,
        **promise_figures(np.array(shares)),
        "speed_change_ratio": mbps * full_active / (active * full_mbps) - 1 if active else 0.0,
        "lost_ratio": lost_ues / (ues or 1.0),
        "changes": int((np.diff(levels, axis=0) != 0).sum()),
    }


def _totals(network: Network, flow: Flow, tiles: Bools) -> tuple[float, float, float]:
    active = flow.active * tiles
    return consumed_w(network, flow.output).sum(), float(active @ flow.speed_mbps), active.sum()
