"""The values that are on air now, from sheets of ours and from vendors' tables."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.io.formats.cell_names import cell_labels
from controller.io.formats.sheet_file import read_sheet
from controller.io.oss import cell_shutdown, group_shutdown
from controller.io.oss.dialects import Dialect, read_dialects
from controller.io.oss.objects import At, FoundCell, Groups, LeftAsItIs, equipment_at
from controller.io.oss.power import found_level, listed_dbm, power_text
from controller.io.oss.vendor_tables import VendorTables
from controller.io.tables.header import Layout
from controller.io.tables.table import read_header
from controller.model.inventory import Vendor
from controller.model.network import Network
from controller.model.shutdown import Feature, ParameterSheet, no_shutdown
from controller.text import counted, listed
from controller.warning import NamedWarning

_LEAST_LEVEL = 0.09  # no tuning goes more than 10 dB down, so anything less is probably in another unit
_POWER_WARNINGS = {
    "power_above_list": "No vendor's file changes the power of {}, since it is above the site list's",
    "power_far_below_list": (
        "No vendor's file changes the power of {}, since it is over 10 dB below the list's; check its unit"
    ),
    "power_not_compared": (
        "The site list lacks the ports or the power of {}, so the power found is taken to be the list's"
    ),
}


@dataclass(frozen=True, eq=False)
class PresentValues:
    sheet: ParameterSheet  # with a row where the shutdown is known. A power not to be changed is level 1
    is_ours: bool  # a sheet of ours was among the files
    cells: dict[At, FoundCell]  # from the vendors' tables
    groups: Groups
    keeps_power: set[At]  # the cells whose power is above the site list's, or too far below it
    dialects: dict[Vendor, Dialect]
    templates: Path | None
    utc_offset_min: int
    clocks_change: bool  # within a year
    warnings: list[NamedWarning]

    def cell(self, network: Network, at: At, vendor: Vendor) -> FoundCell | None:
        """From a table; or else what a sheet's row means to this vendor, under the site list's names."""
        if at in self.cells:
            return self.cells[at]
        dialect, level, rule = self.dialects[vendor], self.sheet.levels[at], self.sheet.rules[at]
        if not (self.sheet.has_row[at] and level and rule["feature"] in (Feature.NONE, dialect.feature)):
            return None
        own = equipment_at(network, at)
        keys = {"node": own.site_name or own.site_id, "name": own.name, "number": own.local_cell_id}
        found = FoundCell(vendor, {role: str(key) for role, key in keys.items() if key is not None}, {}, True)
        if dialect.feature != Feature.GROUP:
            with suppress(LeftAsItIs):  # a row that this vendor cannot hold says nothing of what it does
                found.values = cell_shutdown.values_for(dialect, rule, self.utc_offset_min)
            if (list_dbm := listed_dbm(network, at, vendor)) is not None:
                found.values["power"] = power_text(dialect, list_dbm + 10 * math.log10(level))
        return found


def read_present(
    network: Network, paths: Sequence[Path], zone: tzinfo = UTC, templates: Path | None = None
) -> PresentValues:
    """A vendor's table outranks a sheet. Times in UTC are converted by today's offset in `zone`."""
    dialects = read_dialects(templates)
    now = datetime.now(UTC)
    offsets = [(now + timedelta(days)).astimezone(zone).utcoffset() for days in range(0, 365, 30)]
    utc_offset_min = (offsets[0] or timedelta()) // timedelta(minutes=1)
    sheets = [path for path in paths if read_header(path, Layout((), ("feature", "sleep_order")))[1]]
    sheet = _joined(network, sheets)
    tables = VendorTables(network, dialects)
    for path in paths:
        if path not in sheets:
            tables.read(path)
    suspect: dict[str, set[At]] = {name: set() for name in _POWER_WARNINGS}
    for at, cell in tables.cells.items():
        dialect = dialects[cell.vendor]
        rule = (
            group_shutdown.found_rule(dialect, cell, tables.groups)
            if dialect.feature == Feature.GROUP
            else cell_shutdown.found_rule(dialect, cell.values, utc_offset_min)
        )
        if rule is not None:
            sheet.rules[at], sheet.has_row[at] = rule, True
        list_dbm = listed_dbm(network, at, cell.vendor)
        if (level := found_level(dialect, cell, list_dbm)) is None:
            continue
        if list_dbm is None and not sheets:
            suspect["power_not_compared"].add(at)
        if not _LEAST_LEVEL <= level <= 1:
            suspect["power_above_list" if level > 1 else "power_far_below_list"].add(at)
            sheet.levels[at] = 1.0
        elif list_dbm is not None or sheet.levels[at] == 1:  # or else a sheet knows better
            sheet.levels[at] = level
    return PresentValues(
        sheet=sheet,
        is_ours=bool(sheets),
        cells=tables.cells,
        groups=dict(tables.groups),
        keeps_power=suspect["power_above_list"] | suspect["power_far_below_list"],
        dialects=dialects,
        templates=templates,
        utc_offset_min=utc_offset_min,
        clocks_change=len(set(offsets)) > 1,
        warnings=list(_warnings(network, suspect, tables.strangers)),
    )


def _joined(network: Network, paths: Sequence[Path]) -> ParameterSheet:
    has_row = np.zeros_like(network.has_carrier)
    joined = ParameterSheet(network.uniform(), no_shutdown(has_row.shape), has_row)
    for path in paths:
        sheet = read_sheet(network, path)
        differs = (sheet.levels != joined.levels) | (sheet.rules != joined.rules)
        for i, c in np.argwhere(differs & sheet.has_row & has_row)[:1].tolist():
            raise UserError(f"{path} and an earlier sheet differ on the cell {cell_labels(network)[i, c]}")
        for whole, part in zip(joined, sheet, strict=True):
            whole[sheet.has_row] = part[sheet.has_row]
    return joined


def cells_warning(network: Network, name: str, cells: set[At], sentence: str) -> NamedWarning:
    """`sentence` has `{}` for their count."""
    labels = cell_labels(network)
    names = [labels[at] for at in sorted(cells)]
    sentence = sentence.replace("{}", counted(len(names), "cell"), 1)
    return NamedWarning(name, f"{sentence}: {listed(names)}.", cells=names)


def _warnings(network: Network, suspect: dict[str, set[At]], strangers: list[str]) -> Iterator[NamedWarning]:
    for name, cells in suspect.items():
        if cells:
            yield cells_warning(network, name, cells, _POWER_WARNINGS[name])
    if rows := list(dict.fromkeys(strangers)):
        sentence = f"Present values of cells that are not in the network are not used: {listed(rows, 5)}."
        yield NamedWarning("present_values_unmatched", sentence, rows=rows)
