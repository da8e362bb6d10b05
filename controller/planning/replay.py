"""A way of saving, played through periods of traffic and scored against full power in each."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from controller.game.traffic.flow import Flow, FlowModel
from controller.model.arrays import Floats
from controller.model.energy import consumed_w
from controller.model.standby import Standby
from controller.model.threshold_sleep import Thresholds, after_sleep, standby_of
from controller.policies.assured import Assured

KEPT_SHARE = 0.9  # of the promise
HALVED_SHARE = 0.5

# Given a period's place and the flow of the period before, the levels to start it with.
Strategy = Callable[[int, Flow], tuple[Floats, Standby | None]]


def threshold_sleep(model: FlowModel, thresholds: Thresholds) -> Strategy:
    network = model.radio.network
    standby = standby_of(network, thresholds)
    return lambda _, last: (after_sleep(network, last.levels, last.load, thresholds), standby)


@dataclass(frozen=True, eq=False)
class Replay:
    """A team's users are those that it serves at full power."""

    levels: Floats  # [period, cell, carrier] with all that woke
    consumed_w: Floats  # [period, cell]
    full_power_w: Floats  # [period, cell]
    speed_mbps: Floats  # [period, team]
    full_power_mbps: Floats  # [period, team]
    promise_mbps: Floats  # [period, team] 0 where it has no users
    volume_mbps: Floats  # [period, team]
    lost_ues: Floats  # [period] that full power serves, and these levels do not
    ues: Floats  # [period]

    @property
    def saved_ratio(self) -> float:
        return float(1 - self.consumed_w.sum() / self.full_power_w.sum())

    @property
    def shares(self) -> Floats:
        """Of the promise, for each team-period with users."""
        has_users = self.promise_mbps > 0
        return self.speed_mbps[has_users] / self.promise_mbps[has_users]

    def figures(self) -> dict[str, float]:
        shares = self.shares if len(self.shares) else np.ones(1)
        return {
            "saved_ratio": self.saved_ratio,
            "kept_ratio": float((shares >= KEPT_SHARE).mean()),
            "halved_ratio": float((shares < HALVED_SHARE).mean()),
            "lost_ratio": float(self.lost_ues.sum() / (self.ues.sum() or 1.0)),
            "changes": int((self.levels[1:] != self.levels[:-1]).sum()),
        }


def at_full_power(model: FlowModel, ues: Floats) -> list[Flow]:
    """`ues` is [period, tile]."""
    full = model.radio.network.uniform()
    return [model.carry(full, each) for each in ues]


def play(model: FlowModel, full: Iterable[Flow], strategy: Strategy) -> Iterator[Flow]:
    """The same traffic as in `full`, starting from full power."""
    last = None
    for period, reference in enumerate(full):
        levels, standby = strategy(period, last or reference)
        last = model.carry(levels, reference.ues, standby)
        yield last


def replay(model: FlowModel, full: list[Flow], flows: Iterable[Flow], policy: Assured) -> Replay:
    network = model.radio.network
    teams = len(network.teams)
    rows = []
    for reference, flow in zip(full, flows, strict=True):
        team = np.where(reference.server >= 0, network.team_of_cell[reference.server], -1)
        full_mbps = reference.speeds_mbps(team, teams)
        row = (
            flow.levels,
            consumed_w(network, flow.output).sum(axis=1),
            consumed_w(network, reference.output).sum(axis=1),
            flow.speeds_mbps(team, teams),
            full_mbps,
            policy.promise_mbps(full_mbps),
            np.bincount(team + 1, flow.active * flow.speed_mbps, teams + 1)[1:],
            flow.ues[(reference.server >= 0) & (flow.server < 0)].sum(),
            flow.ues.sum(),
        )
        rows.append(row)
    return Replay(*map(np.array, zip(*rows, strict=True)))
