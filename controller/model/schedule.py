"""Levels and carrier shutdown over time."""

from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Floats
from controller.model.network import Network
from controller.model.shutdown import ShutdownRules, no_shutdown


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each step holds until the next. Before the first, every carrier is at full power."""

    network: Network
    start_s: list[float]  # Unix times, rising
    steps: list[tuple[Floats, ShutdownRules]]  # the levels are those while awake, and 0 is locked

    def at(self, unix_s: float) -> tuple[Floats, ShutdownRules]:
        step = int(np.searchsorted(self.start_s, unix_s, side="right")) - 1
        return self.steps[step] if step >= 0 else full_power(self.network)


def full_power(network: Network) -> tuple[Floats, ShutdownRules]:
    return network.uniform(), no_shutdown(network.has_carrier.shape)
