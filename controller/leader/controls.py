"""What the operator has imposed on a team, and the plans it can go back to."""

from collections.abc import Iterable

import numpy as np

from controller.leader.config import LeaderConfig, Limit
from controller.leader.saved import Control, Hold
from controller.model.arrays import Bools, Floats, Ints
from controller.model.network import Network
from controller.wire.levels import Named, name_levels


def _select(network: Network, cells: Ints, cell_id: str | None, carrier_id: str | None) -> Bools:
    carriers = np.array([carrier_id in (None, carrier.id) for carrier in network.carriers])
    where: Bools = (
        (cells == network.cell_index.get(cell_id or "", -1))[:, None] & carriers & network.has_carrier[cells]
    )
    return where


def limit_levels(network: Network, cells: Ints, limits: Iterable[Limit]) -> tuple[Floats, Floats]:
    """The least and greatest levels, [one of `cells`, carrier]. A later limit replaces an earlier one."""
    least, greatest = network.uniform(0, 0)[cells], network.uniform()[cells]
    for limit in limits:
        where = _select(network, cells, limit.cell, limit.carrier)
        least[where], greatest[where] = limit.least, limit.greatest
    return least, greatest


class Controls:
    """Arrays are [own cell, carrier]."""

    def __init__(self, network: Network, team: str, config: LeaderConfig) -> None:
        self._network, self._own = network, network.teams[team]
        self._has: Bools = network.has_carrier[self._own]
        self.cell_ids = [network.cells[cell].id for cell in self._own.tolist()]
        self.least, self.greatest = limit_levels(network, self._own, config.limits)
        self.pins = np.full(self._has.shape, np.nan)
        self._limited = any(limit.cell in self.cell_ids for limit in config.limits)
        self._absent_pins: Named = {}  # on cells and carriers that have left the inventory, and may return
        self.hold: Hold | None = None
        self.plan: Floats | None = None  # the last one confirmed on air, or ordered by a rollback
        self.previous: Floats | None = None

    def select(self, cell_id: str | None, carrier_id: str | None) -> Bools:
        """One carrier of a cell, or all that it has."""
        return _select(self._network, self._own, cell_id, carrier_id)

    @property
    def pinned(self) -> Bools:
        return np.asarray(~np.isnan(self.pins))

    @property
    def constrained(self) -> bool:
        return self._limited or bool(self.pinned.any())

    def allowed(self, levels: Floats) -> Floats:
        """Pins take their level, and limits bind all."""
        return np.clip(np.where(self.pinned, self.pins, levels), self.least, self.greatest)

    def export(self, game_number: int) -> Control:
        def named(levels: Floats | None) -> Named | None:
            return None if levels is None else name_levels(self._network, self._own, levels)

        pins = {
            cell: {carrier: level for carrier, level in row.items() if not np.isnan(level)}
            for cell, row in name_levels(self._network, self._own, self.pins).items()
        }
        for cell, row in self._absent_pins.items():
            pins[cell] = row | pins.get(cell, {})
        return Control(
            game_number=game_number,
            plan=named(self.plan),
            previous=named(self.previous),
            pins=pins,
            hold=self.hold,
        )

    def restore(self, control: Control) -> None:
        def levels(named: Named, missing: float) -> Floats:
            carriers = self._network.carriers
            rows = [[named.get(cell, {}).get(c.id, missing) for c in carriers] for cell in self.cell_ids]
            return np.where(self._has, rows, missing * 0)

        self.pins, self.hold = levels(control.pins, np.nan), control.hold
        self._absent_pins = {
            cell: {carrier: level for carrier, level in row.items() if not self.select(cell, carrier).any()}
            for cell, row in control.pins.items()
        }
        self.plan = None if control.plan is None else levels(control.plan, 1.0)
        self.previous = None if control.previous is None else levels(control.previous, 1.0)
