"""The disturbances in force, by cell."""

import math

from controller.wire.emulator import Disturbance, Inject

_REBOOT_S = 3.0


class Faults:
    """A new one replaces the cell's last of its kind, so there are never more than cells times kinds."""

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
