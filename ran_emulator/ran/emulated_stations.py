"""The emulated base stations, which obey unless a fault has been injected."""

import math

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.network import Network
from controller.model.shutdown_player import woken
from controller.model.standby import Standby
from controller.ran_side.base_stations import BaseStations
from controller.wire.emulator import Disturbance, Inject
from controller.wire.mailbox import Mailbox

_REBOOT_S = 3.0


class Faults:
    """The disturbances in force. A new one replaces the cell's last of its kind."""

    def __init__(self) -> None:
        self._active: dict[tuple[Disturbance, int], tuple[Inject, float]] = {}

    def add(self, inject: Inject, cell: int, now_s: float) -> None:
        duration_s = inject.duration_s or (_REBOOT_S if inject.kind == "reboot" else math.inf)
        self._active[inject.kind, cell] = inject, now_s + duration_s

    def clear(self, cell: int | None) -> None:
        self._active = {key: value for key, value in self._active.items() if cell not in (None, key[1])}

    def expire(self, now_s: float) -> None:
        self._active = {key: value for key, value in self._active.items() if value[1] > now_s}

    def get(self, kind: Disturbance, cell: int) -> Inject | None:
        found = self._active.get((kind, cell))
        return found[0] if found else None

    def of_kind(self, *kinds: Disturbance) -> dict[int, Inject]:
        return {cell: inject for (kind, cell), (inject, _) in self._active.items() if kind in kinds}


class EmulatedStations(BaseStations):
    """Standby takes effect with the order that it came with, so a cell that disobeys keeps what it had."""

    def __init__(self, network: Network, faults: Faults, mail: Mailbox, offers_standby: bool) -> None:
        super().__init__(network)
        self._network = network
        self._offers_standby = offers_standby
        self._armed = Standby.none(self.levels.shape)
        self.wakes = 0
        self._faults = faults
        self._mail = mail
        self._delayed: dict[int, tuple[float, Floats]] = {}  # by cell: when, and the levels

    @property
    def has_standby(self) -> bool:
        """Whether any carrier is waiting to wake."""
        return bool((self._armed.level > 0).any())

    def wake(self, load: Floats) -> bool:
        """Each cell wakes a carrier if `load` [cell, carrier] calls for it. True if any did."""
        levels = woken(self._network, self.levels, load, self._armed)
        if levels is None:
            return False
        has_woken = levels != self.levels
        for cell, clamp in self._faults.of_kind("clamp").items():
            levels[cell] = np.minimum(levels[cell], clamp.level)
        self.levels[has_woken] = levels[has_woken]
        self._armed = self._armed.only(~has_woken)
        self.wakes += int(has_woken.sum())
        return True

    def arm(self, cells: Ints, standby: Standby | None) -> None:
        super().arm(cells, standby if self._offers_standby else None)

    def order(self, cells: Ints, levels: Floats) -> None:
        faults = self._faults
        for cell, wanted in zip(cells.tolist(), levels, strict=True):
            self.refused[cell] = faults.get("refuse", cell) is not None
            if self.down[cell] or self.refused[cell] or faults.get("ignore", cell):
                continue
            if clamp := faults.get("clamp", cell):
                wanted = np.minimum(wanted, clamp.level)
            waiting = self._delayed.pop(cell, None)  # a newer command replaces one not yet carried out
            if delay := faults.get("delay", cell):
                self._delayed[cell] = waiting[0] if waiting else self._mail.now_s + delay.delay_s, wanted
            else:
                self._obey(cell, wanted)

    def fall_back(self, cells: Ints, levels: Floats) -> None:
        """A station's own watchdog works whatever else is wrong with it."""
        for cell, safe in zip(cells.tolist(), levels, strict=True):
            self._reset(cell, safe * (not self.down[cell]))

    def on_tick(self) -> None:
        down = np.zeros_like(self.down)
        down[list(self._faults.of_kind("outage", "reboot"))] = True
        for cell in np.flatnonzero(down != self.down).tolist():  # it comes back as it boots: at full power
            self._reset(cell, self._network.has_carrier[cell] * float(not down[cell]))
        self.down = down
        for cell in [cell for cell, (due_s, _) in self._delayed.items() if due_s <= self._mail.now_s]:
            self._obey(cell, self._delayed.pop(cell)[1])

    def _obey(self, cell: int, levels: Floats) -> None:
        self.levels[cell] = levels
        self._armed.wake_at_load[cell] = self.standby.wake_at_load[cell]
        self._armed.level[cell] = self.standby.level[cell]

    def _reset(self, cell: int, levels: Floats) -> None:
        """With no standby, and no order waiting."""
        self._delayed.pop(cell, None)
        self.arm(np.array([cell]), None)
        self._obey(cell, levels)
