"""What a kind of RAN must provide."""

from abc import ABC, abstractmethod

import numpy as np

from controller.model.arrays import Bools, Floats, Ints
from controller.model.network import Network
from controller.model.standby import Standby
from controller.wire.ran import Remark


class BaseStations(ABC):
    """The arrays are what was last read back, and may change at any time. The endpoint notices on a tick."""

    def __init__(self, network: Network) -> None:
        self.levels: Floats = network.uniform()  # [cell, carrier] on air; 0 for a cell that is down
        self.down: Bools = np.zeros(len(network.cells), dtype=bool)  # [cell]
        self.unreachable: Bools = self.down.copy()  # [cell] down for want of a read-back, but perhaps on air
        self.ceilings: Floats = network.uniform()  # [cell, carrier] the most that someone else allows
        self.refused: Bools = self.down.copy()  # [cell] it will not obey its last order
        self.draining: Bools = np.zeros_like(network.has_carrier)  # [cell, carrier] on air, about to sleep
        self.standby = Standby.none(self.levels.shape)  # as last ordered
        self.unrestored: Bools = self.draining.copy()  # [cell, carrier] not as found, whatever its level
        self.remarks: dict[tuple[int, int], Remark] = {}  # by cell and carrier
        self.trouble = ""  # why it lowers nothing

    def arm(self, cells: Ints, standby: Standby | None) -> None:
        """Before each order: which of the carriers that it puts to sleep are to wake by themselves."""
        self.standby.wake_at_load[cells] = standby.wake_at_load if standby else np.nan
        self.standby.level[cells] = standby.level if standby else np.nan

    @abstractmethod
    def order(self, cells: Ints, levels: Floats) -> None:
        """Start putting these levels on air. `cells` are one team's, and `levels` has a row for each."""

    def drain(self, cells: Ints, levels: Floats) -> None:
        """The same, but UEs leave a carrier before it sleeps. The wait is bounded, and an order ends it.

        Commands are repeated, so this may come again while a carrier is `draining`.
        """
        self.order(cells, levels)

    def fall_back(self, cells: Ints, levels: Floats) -> None:
        """An order, when the watchdog sends a team to its safe power."""
        self.order(cells, levels)
