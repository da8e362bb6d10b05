"""The cells and carriers of a network, indexed, and the fixed order in which its teams play."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from controller.errors import UserError
from controller.model.arrays import Bools, Floats, Ints
from controller.model.inventory import MAX_CARRIERS, MAX_TEAM_CELLS, Carrier, Cell, Rate, subcarriers_in

# Teams this many places apart in a team's list of nearest teams rarely hear each other.
_NEAREST_TEAMS = 18
_LEAST_AWAKE = 0.1
_LAYER_RANKS = {"coverage": 1, None: 0, "capacity": -1}


class Network:
    """Levels, powers and bandwidths are arrays [cell, carrier] in the order of `cells` and `carriers`.

    SINR is that of one resource element. So a cell that uses less than its carrier's bandwidth is heard
    as if it filled all of it at the same power a subcarrier: that is `wideband_power_w`.
    """

    def __init__(self, carriers: Iterable[Carrier], cells: Iterable[Cell], rate: Rate | None = None) -> None:
        self.rate = rate or Rate()
        self.carriers = tuple(sorted(carriers, key=lambda carrier: (-carrier.freq_mhz, carrier.id)))
        self.cells = tuple(cells)
        self.carrier_index = {carrier.id: i for i, carrier in enumerate(self.carriers)}
        self.cell_index = {cell.id: i for i, cell in enumerate(self.cells)}
        self._check()
        self.max_power_w, self.bandwidth_mhz = self._equipment_limits()
        self.subcarriers: Ints = np.vectorize(subcarriers_in)(self.bandwidth_mhz)
        whole_band = np.array([carrier.subcarriers for carrier in self.carriers])
        self.wideband_power_w: Floats = self.max_power_w * (whole_band / self.subcarriers)
        self.is_macro: Bools = np.array([cell.tier == "macro" for cell in self.cells])
        self._keeps_full_power: Bools = np.array([cell.keep_full_power for cell in self.cells])
        self.xy_m: Floats = np.array([(cell.x_m, cell.y_m) for cell in self.cells])
        self.noise_w: Floats = np.array([carrier.noise_w for carrier in self.carriers])
        self.has_carrier: Bools = np.array(
            [[carrier.id in cell.carrier_ids for carrier in self.carriers] for cell in self.cells]
        )
        members: dict[str, list[int]] = {}
        for i, cell in enumerate(self.cells):
            members.setdefault(cell.team_id, []).append(i)
        self.teams: dict[str, Ints] = {team: np.array(members[team]) for team in sorted(members)}
        self.team_of_cell: Ints = np.empty(len(self.cells), dtype=np.int64)
        for i, (team, own) in enumerate(self.teams.items()):
            if len(own) > MAX_TEAM_CELLS:
                raise UserError(
                    f"team {team!r} has {len(own)} cells; split it into teams of {MAX_TEAM_CELLS} or fewer"
                )
            self.team_of_cell[own] = i

    def _check(self) -> None:
        if not self.cells or not 0 < len(self.carriers) <= MAX_CARRIERS:
            raise UserError(f"a network needs at least one cell, and 1 to {MAX_CARRIERS} carriers")
        if len(self.cell_index) < len(self.cells) or len(self.carrier_index) < len(self.carriers):
            raise UserError("a cell id or a carrier id is repeated")
        for cell in self.cells:
            if unknown := set(cell.carrier_ids) - self.carrier_index.keys():
                raise UserError(f"cell {cell.id!r} names the unknown carrier {min(unknown)!r}")
            equipped = [each.carrier_id for each in cell.equipment]
            if len(set(equipped) & set(cell.carrier_ids)) < len(equipped):
                raise UserError(f"the equipment of cell {cell.id!r} repeats a carrier, or names one it lacks")

    def _equipment_limits(self) -> tuple[Floats, Floats]:
        power_w = np.array([[cell.max_power_w] * len(self.carriers) for cell in self.cells])
        bandwidth_mhz = np.tile([carrier.bandwidth_mhz for carrier in self.carriers], (len(self.cells), 1))
        for i, cell in enumerate(self.cells):
            for each in cell.equipment:
                at = i, self.carrier_index[each.carrier_id]
                power_w[at] = each.max_power_w or power_w[at]
                bandwidth_mhz[at] = each.bandwidth_mhz or bandwidth_mhz[at]
        return power_w, bandwidth_mhz

    def uniform(self, macro: float = 1.0, micro: float = 1.0, cells: Ints | slice = slice(None)) -> Floats:
        """[one of `cells`, carrier] one level for each tier; by default, full power."""
        return np.where(self.is_macro[cells], float(macro), float(micro))[:, None] * self.has_carrier[cells]

    def least_levels(self, cells: Ints | slice = slice(None)) -> Floats:
        """1 for the cells that must keep full power, a low level for carriers that must stay awake, or 0."""
        kept = self.uniform(cells=cells) * self._keeps_full_power[cells, None]
        return np.asarray(np.maximum(kept, _LEAST_AWAKE * self._stays_awake[cells]))

    @cached_property
    def _stays_awake(self) -> Bools:
        stays = np.zeros_like(self.has_carrier)
        for i, cell in enumerate(self.cells):
            for each in cell.equipment:
                stays[i, self.carrier_index[each.carrier_id]] = each.stay_awake
        return stays

    @cached_property
    def coverage_layer(self) -> Bools:
        """[cell, carrier] the macros' coverage cells."""
        return self.coverage_cells & self.is_macro[:, None]

    @cached_property
    def coverage_cells(self) -> Bools:
        return self.coverage_among(self.has_carrier)

    def coverage_among(self, is_there: Bools) -> Bools:
        """[cell, carrier] those named for coverage, or else the lowest that is not named for capacity."""
        named = np.zeros(is_there.shape)
        for i, cell in enumerate(self.cells):
            for each in cell.equipment:
                named[i, self.carrier_index[each.carrier_id]] = _LAYER_RANKS[each.layer]
        carriers = np.arange(len(self.carriers))
        best = np.where(is_there, named + carriers / len(carriers), -np.inf).argmax(axis=1)
        return np.asarray(is_there & ((named > 0) | (carriers == best[:, None])))

    @cached_property
    def team_macro(self) -> Ints:
        """[cell] its team's first macro, or first cell if it has none."""
        macros = np.array([own[self.is_macro[own].argmax()] for own in self.teams.values()])
        return macros[self.team_of_cell]

    @cached_property
    def site(self) -> Ints:
        """[cell] a number that it shares with the cells that stand in the same place."""
        return np.unique(self.xy_m.round(), axis=0, return_inverse=True)[1].ravel()

    def teams_of(self, cells: Ints) -> set[str]:
        return {self.cells[i].team_id for i in cells.tolist()}

    @cached_property
    def order(self) -> tuple[str, ...]:
        """The order of play, from the inventory alone, so that every leader works out the same one.

        Teams are coloured so that near ones differ, then play colour by colour. Those of one colour
        seldom wait for each other, so a round takes as long in a city as in a district.
        """
        names = list(self.teams)
        centres = np.array([self.xy_m[own].mean(axis=0) for own in self.teams.values()])
        colours = np.full(len(names), -1)
        for i, nearest in enumerate(_nearest(centres, min(_NEAREST_TEAMS + 1, len(names)))):
            taken = set(colours[nearest].tolist())
            colours[i] = next(colour for colour in range(len(names)) if colour not in taken)
        return tuple(names[i] for i in np.argsort(colours, kind="stable"))

    @cached_property
    def rank(self) -> dict[str, int]:
        return {team: i for i, team in enumerate(self.order)}


def _nearest(xy_m: Floats, count: int) -> Iterator[Ints]:
    """For each point, the `count` nearest, to a tenth of a metre; a tie goes to the first."""
    from scipy.spatial import KDTree

    tree = KDTree(xy_m)
    reach_m = tree.query(xy_m, [count])[0][:, 0] + 1  # so that it holds all that tie
    for point_m, found in zip(xy_m, tree.query_ball_point(xy_m, reach_m), strict=True):
        near = np.array(found)
        yield near[np.lexsort((near, np.hypot(*(xy_m[near] - point_m).T).round(1)))[:count]]
