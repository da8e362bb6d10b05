"""What a cell, which is one carrier of a sector, was doing in a period."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Bools

States = NDArray[np.int8]
Shares = NDArray[np.float32]


class CellState(IntEnum):
    AWAKE = 0
    ASLEEP = 1  # shut down to save energy, for most of the period
    LOCKED = 2  # by an engineer
    DOWN = 3  # through a fault, or unavailable for a reason that was not counted
    UNKNOWN = 4  # not counted, or silent in a way that sleep does not explain


def in_service(state: States) -> Bools:
    """Awake or asleep, so that its counters say how much traffic there was."""
    return state <= CellState.ASLEEP
