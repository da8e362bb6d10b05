"""What a command's standby comes to for each carrier. `controller.model.shutdown` says when it sleeps."""

from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.network import Network
from controller.model.shutdown import rules_of_standby
from controller.model.standby import Standby


class Rest(NamedTuple):
    level: float  # while it is awake
    wake_at_load: float
    sleep_at_load: float


def rests_of(network: Network, cells: Ints, levels: Floats, standby: Standby) -> dict[int, Rest]:
    """By place in a flattened [cell, carrier]. `cells` are one team's, and the arrays have a row for each."""
    rules = rules_of_standby(network, levels, standby, cells)
    return {
        int(cells[row]) * len(network.carriers) + carrier: Rest(
            float(standby.level[row, carrier]), *rules[["wake_above", "sleep_below"]][row, carrier].tolist()
        )
        for row, carrier in np.argwhere(standby.level > 0).tolist()
    }
