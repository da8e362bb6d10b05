"""Tables of present values under a vendor's parameter names, with a row for each cell or group."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.io.formats.cell_names import cell_labels, equipment_ids
from controller.io.oss.dialects import NAMES_FILE, Dialect
from controller.io.oss.group_shutdown import NO_PERIODS, PERIOD, THRESHOLDS
from controller.io.oss.objects import At, FoundCell, FoundGroup, Groups, Texts
from controller.io.tables.column import is_missing
from controller.io.tables.header import Layout
from controller.io.tables.table import Table, read_table
from controller.model.inventory import Vendor
from controller.model.network import Network
from controller.model.shutdown import Feature
from controller.text import shown

_ID = "equipment_id"
_NO_HEADINGS = ("cell_list", "period_list", "member")
_TELLING = ("switch", "sleep_below", "power", "power_reduction", "order", "group")  # of a row's vendor
_CLOCK = re.compile(r"([01]?[0-9]|2[0-3]|24(?=:00)):[0-5][0-9](:[0-5][0-9])?")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_LIST = re.compile(r"[;,|\s]+")
_POWER_RANGES = {"mW": (1, 1e7), "dBm": (-60, 60), "0.1 dBm": (-600, 600)}


class VendorTables:
    """What the tables read so far say. They may share out a cell's values, but not contradict each other."""

    def __init__(self, network: Network, dialects: Mapping[Vendor, Dialect]) -> None:
        self.cells: dict[At, FoundCell] = {}
        self.groups: Groups = defaultdict(FoundGroup)
        self.strangers: list[str] = []  # the rows of cells that the network lacks
        self._dialects = dialects
        self._index = _cell_index(network)

    def read(self, path: Path) -> None:
        headings = {
            f"{vendor} {role}": own
            for vendor, dialect in self._dialects.items()
            for role, own in (dialect.keys | {role: (name,) for role, name in dialect.names.items()}).items()
            if role not in _NO_HEADINGS
        }
        table = read_table(path, Layout((), (_ID, *headings), headings))
        for name in headings:
            table = table.rewritten(name, _blank_if_missing)
        telling = {v: [name for role in _TELLING if (name := f"{v} {role}") in table] for v in self._dialects}
        if not any(telling.values()):
            examples = ", ".join(dialect.names["sleep_below"] for dialect in self._dialects.values())
            raise UserError(
                f"{path} is no parameter sheet, and has no vendor's parameters, such as {examples}"
            )
        vendors = [vendor for vendor in telling if telling[vendor]]
        matched = 0
        for vendor in vendors:
            own = table.only(table.filled(telling[vendor])) if len(vendors) > 1 else table
            for i, row in enumerate(_rows(own, vendor, self._dialects[vendor]) if len(own) else ()):
                try:
                    matched += self._add(vendor, row, f"{path.name} row {own.rows[i]}")
                except ValueError as error:
                    raise own.error(i, str(error)) from None
        if not matched:
            raise UserError(
                f"{path}: no row names a cell of the network, by its name, its node and number, or {_ID}"
            )

    def _add(self, vendor: Vendor, row: Texts, where: str) -> int:
        """Returns how many of the row's cells the network has."""
        dialect = self._dialects[vendor]
        is_group = dialect.feature == Feature.GROUP
        numbers = row.get("number", "").split() or [""]
        if is_group and row.get("group"):
            self._add_group(dialect, row, numbers)
        own_roles = ("power", "power_reduction") if is_group else dialect.names
        matched = 0
        for number in numbers:
            labels: list[tuple[str, ...]] = [
                (row.get(role, ""),) for role in (_ID, "name") if len(numbers) == 1
            ]
            labels.append((row.get("node", ""), number.lstrip("0") or number[:1]))
            places = [self._index.get(tuple(map(str.casefold, label))) for label in labels]
            if (at := next(filter(None, places), None)) is None:
                self.strangers.append(where)
                continue
            cell = self.cells.setdefault(at, FoundCell(vendor))
            if cell.vendor != vendor:
                raise ValueError(f"an earlier row has {cell.vendor.title()}'s parameters for this cell")
            keys = {role: row[role] for role in dialect.keys if role in row} | {"number": number}
            keys = {role: text for role, text in keys.items() if text or role == "group"}
            _merge(cell.keys, keys, {role: own[0] for role, own in dialect.keys.items()})
            _merge(cell.values, {role: row[role] for role in own_roles if row.get(role)}, dialect.names)
            matched += 1
        return matched

    def _add_group(self, dialect: Dialect, row: Texts, numbers: list[str]) -> None:
        names = dialect.names
        if not (row.get("node") and all(numbers)):
            raise ValueError(f"a row of a group needs its {dialect.keys['node'][0]} and {names['member']}")
        orders = row.get("order", "").split() or [""] * len(numbers)
        if len(orders) != len(numbers):
            raise ValueError(f"{names['order']} must have one entry for each {names['member']}")
        if len({len(row[role].split()) for role in PERIOD if row.get(role)}) > 1:
            raise ValueError(f"{', '.join(names[role] for role in PERIOD)} must have as many entries each")
        group = self.groups[row["node"], row["group"]]
        _merge(group.values, {role: row[role] for role in (*THRESHOLDS, *PERIOD) if row.get(role)}, names)
        for number, order in zip(numbers, orders, strict=True):
            if order and group.orders.get(number) not in (None, "", order):
                raise ValueError(f"{names['order']} contradicts an earlier row's")
            group.orders[number] = order or group.orders.get(number, "")


def _merge(known: Texts, more: Texts, names: Texts) -> None:
    for role, text in more.items():
        if known.setdefault(role, text) != text:
            raise ValueError(f"{names[role]} is {shown(text)}, but {shown(known[role])} in an earlier row")


def _cell_index(network: Network) -> dict[tuple[str, ...], At]:
    """By id, by name, and by node and number. What several cells go by names none."""
    owners = defaultdict(set)
    for at, name in (*equipment_ids(network).items(), *cell_labels(network).items()):
        owners[name.casefold(),].add(at)
    by_number: dict[tuple[str, ...], set[At]] = defaultdict(set)
    for i, cell in enumerate(network.cells):
        for each in (each for each in cell.equipment if each.local_cell_id is not None):
            for node in {each.enb_id, each.site_id, each.site_name} - {None}:
                by_number[str(node).casefold(), str(each.local_cell_id)].add(
                    (i, network.carrier_index[each.carrier_id])
                )
    return {label: min(own) for label, own in (*owners.items(), *by_number.items()) if len(own) == 1}


def _blank_if_missing(text: str) -> str:
    return "" if is_missing(text) and text.casefold() != NO_PERIODS else text


def _rows(table: Table, vendor: Vendor, dialect: Dialect) -> Iterator[Texts]:
    """By role, for the columns that the table has."""
    roles = [role for role in (*dialect.keys, *dialect.names) if f"{vendor} {role}" in table]
    columns = {role: _checked(table, f"{vendor} {role}", role, dialect) for role in roles}
    columns[_ID] = table.texts(_ID)
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _checked(table: Table, name: str, role: str, dialect: Dialect) -> list[str]:
    """The texts as they stand, unless a spreadsheet has spelt a number in a way that no OSS takes."""
    if role == "power" and dialect.power_unit == "mW":  # which are whole, so 40.000 is forty thousand
        table = table.rewritten(
            name, lambda text: re.sub("[.,]", "", text) if _GROUPED.fullmatch(text) else text
        )
    texts = table.texts(name)

    def refuse_unless(fits: list[bool], cause: str) -> None:
        table.refuse(np.array([bool(text) for text in texts]) & ~np.array(fits), name, cause)

    ranges = dict.fromkeys((*THRESHOLDS, "wake_offset"), (0.0, float(dialect.full_load)))
    ranges |= {"power": _POWER_RANGES[dialect.power_unit], "power_reduction": (0, 30 / dialect.db_per_unit)}
    if role in ranges:
        bare = table.with_column(name, table.column(name).without_percent()[0])
        values = bare.numbers(
            name, *ranges[role], blank=True, hint=f"; its unit is set in {NAMES_FILE}"
        ).tolist()
        if role != "power_reduction" and (role != "power" or dialect.power_unit != "dBm"):
            refuse_unless([value.is_integer() for value in values], "is not a whole number")
        return [
            text if not text or (_PLAIN_NUMBER.fullmatch(text) and float(text) == value) else f"{value:.10g}"
            for text, value in zip(texts, values, strict=True)
        ]
    if role in ("number", "order", *PERIOD, "group", "sector_carrier", "site", "node"):
        texts = [re.sub(r"^([0-9]+)\.0$", r"\1", text) for text in texts]
    if role in ("number", "order", *PERIOD):
        texts = [" ".join(_LIST.split(text)).strip() for text in texts]
    if role in ("number", "order", *PERIOD[1:]):
        refuse_unless(
            [bool(re.fullmatch("[0-9 ]+", text)) for text in texts],
            "is not a whole number, or a list of them",
        )
    elif role in ("start", "end"):
        refuse_unless([bool(_CLOCK.fullmatch(text)) for text in texts], "is not a time of day, like 23:00")
    elif role == "switch":
        words = dialect.on.casefold(), dialect.off.casefold()
        cause = f"is neither {dialect.on} nor {dialect.off}; those words are set in {NAMES_FILE}"
        refuse_unless([text.casefold() in words for text in texts], cause)
    return texts
