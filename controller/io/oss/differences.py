"""The edits that take the present values to a parameter sheet's. In doubt, a cell is left as it is."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count

import numpy as np

from controller.io.oss.cell_shutdown import shutdown_edit
from controller.io.oss.group_shutdown import group_edit
from controller.io.oss.objects import At, Edit, FoundCell, LeftAsItIs, equipment_at, not_expressible, unknown
from controller.io.oss.power import power_edit
from controller.io.oss.present import PresentValues, cells_warning
from controller.model.inventory import Vendor
from controller.model.network import Network
from controller.model.shutdown import Feature, ParameterSheet
from controller.warning import NamedWarning


class Differences:
    def __init__(self, network: Network, sheet: ParameterSheet, present: PresentValues) -> None:
        self.edits: list[Edit] = []
        self._network, self._sheet, self._present = network, sheet, present
        self._left: dict[tuple[str, ...], set[At]] = defaultdict(set)  # by warning and cause
        self._shifted: set[At] = set()  # the cells with a window in UTC
        self._group_ids: dict[str, set[str]] = defaultdict(set)  # by node
        for node, group in present.groups:
            self._group_ids[node].add(group.lstrip("0"))
        self._half_known_enbs = {
            self._enb((i, c))
            for i, c in np.argwhere(network.has_carrier).tolist()
            if (i, c) not in present.cells or "group" not in present.cells[i, c].keys
        }
        for i in np.flatnonzero(sheet.has_row.any(axis=1)).tolist():
            cells = [(i, c) for c in np.flatnonzero(sheet.has_row[i]).tolist()]
            try:
                self._add_sector(cells)
            except LeftAsItIs as left:
                self._left[left.args].update(cells)

    def warnings(self) -> Iterator[NamedWarning]:
        for (name, why), cells in self._left.items():
            what = "power" if name.startswith("power") else "vendor"
            sentence = f"No {what} lines are written for {{}}, though the report counts on them, since {why}"
            yield cells_warning(self._network, name, cells, sentence)
        if self._shifted and self._present.clocks_change:
            sentence = (
                "The windows of {} are written in UTC by today's offset, so they move when the clocks change"
            )
            yield cells_warning(self._network, "windows_in_utc", self._shifted, sentence)

    def _add_sector(self, cells: list[At]) -> None:
        sheet, present = self._sheet, self._present
        cells_to_change = [at for at in cells if not self._is_as_in_sheet(at)]
        if not cells_to_change:
            return
        vendor = self._vendor(cells)
        dialect = present.dialects[vendor]
        if dialect.feature == Feature.GROUP:
            self._add_group(cells[0][0], vendor)
        for at in cells_to_change:
            try:
                found = self._found(at, vendor)
                if dialect.feature != Feature.GROUP:
                    self._add(shutdown_edit(dialect, found, sheet.rules[at], present.utc_offset_min))
                if dialect.in_utc and sheet.rules[at]["start_min"] != sheet.rules[at]["end_min"]:
                    self._shifted.add(at)
                if at not in present.keeps_power:
                    self._add(power_edit(dialect, found, present.sheet.levels[at], sheet.levels[at]))
            except LeftAsItIs as left:
                self._left[left.args].add(at)

    def _add(self, edit: Edit | None) -> None:
        if edit:
            self.edits.append(edit)

    def _is_as_in_sheet(self, at: At) -> bool:
        """Only for a cell that no table has, since a table says more than its sheet does."""
        had, wanted = self._present.sheet, self._sheet
        is_same = had.levels[at] == wanted.levels[at] and had.rules[at] == wanted.rules[at]
        return bool(at not in self._present.cells and had.has_row[at] and is_same)

    def _vendor(self, cells: list[At]) -> Vendor:
        """The site list's; or else the one whose feature is used, or whose table has the sector."""
        present = self._present
        features = {self._sheet.rules[at]["feature"] for at in cells} - {Feature.NONE}
        if Feature.TIMED in features:
            raise not_expressible("no vendor's file is made for the feature timed")
        named = [equipment_at(self._network, at).vendor for at in cells]
        used = [vendor for vendor, dialect in present.dialects.items() if dialect.feature in features]
        found = [present.cells[at].vendor for at in cells if at in present.cells]
        vendor = next(filter(None, (*named, *used, *found)), None)
        if vendor is None:
            raise unknown("their vendor is unknown")
        if other := next((each for each in found if each != vendor), None):
            raise not_expressible(
                f"they were planned for {vendor.title()}, but their present values are {other.title()}'s; "
                "name their vendor in the site list"
            )
        if features - {present.dialects[vendor].feature}:
            raise not_expressible(f"{vendor.title()} has not the feature that was planned")
        return vendor

    def _found(self, at: At, vendor: Vendor) -> FoundCell:
        if not self._sheet.levels[at]:
            raise not_expressible("no vendor's file locks a cell")
        found = self._present.cell(self._network, at, vendor)
        if found is None or not self._present.sheet.levels[at]:
            raise unknown()
        return found

    def _add_group(self, sector: int, vendor: Vendor) -> None:
        """It takes in the whole sector, so a cell with no row in the sheet keeps its rule."""
        present, carriers = self._present, np.flatnonzero(self._network.has_carrier[sector])
        cells = [self._found((sector, c), vendor) for c in carriers.tolist()]
        if not (self._sheet.has_row | present.sheet.has_row)[sector, carriers].all():
            raise unknown()
        rules = np.where(self._sheet.has_row[sector], self._sheet.rules[sector], present.sheet.rules[sector])
        taken = self._group_ids[cells[0].keys.get("node", "")]
        free_id = next(str(number) for number in count(1) if str(number) not in taken)
        is_sure = self._enb((sector, int(carriers[0]))) not in self._half_known_enbs
        edit = group_edit(
            present.dialects[vendor], cells, rules[carriers], present.groups, free_id if is_sure else None
        )
        if edit:
            taken.add(edit.keys["group"])
        self._add(edit)

    def _enb(self, at: At) -> object:
        own = equipment_at(self._network, at)
        return own.enb_id or own.site_id or self._network.site[at[0]]
