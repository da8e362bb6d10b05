"""What a list calls its sites and cells."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from controller.io.sites.notes import Notes
from controller.io.sites.row_filter import leave_out
from controller.io.tables.headings import column_flag, fold
from controller.io.tables.numerals import readings
from controller.io.tables.table import Table, too_many
from controller.model.inventory import MAX_ID_LENGTH

_HEXADECIMAL = re.compile(r"(?:0x)?[0-9a-f]{1,8}", re.IGNORECASE)
_LOCAL = re.compile(r"[0-9]{1,3}")
_LAST_GSM_CI = 65_535  # above it, a column headed CI holds the whole ECI
_ENB = re.compile(r"[0-9]{1,7}")


@dataclass(frozen=True, eq=False)
class Identity:
    """The empty text and None stand for what the list does not say."""

    cell_id: str
    site_id: str
    equipment_id: str
    eci: int | None  # the eNB's id times 256, plus the cell's number there
    by_eci: bool  # whether rows are told apart and grouped by it
    is_cell: bool  # whether `cell_id` surely names a cell, where a column `id` may number licences
    name: str = ""  # what else the list calls this ECI, and no other
    enb_id: int | None = None
    local_cell_id: int | None = None


def read_identities(table: Table, notes: Notes) -> list[Identity]:
    if "cell_name" in table and not {"eci", "eci_hex", "cell_id", "id"} & table.columns.keys():
        table = table.with_column("cell_id", table.columns["cell_name"])
    is_cell = bool({"eci", "eci_hex", "cell_id"} & table.columns.keys())
    table = _settled(table, notes)
    sites = table.ids("site_id", blank=True)
    cells = table.texts("cell_id")
    enbs, locals_ = (table.rewritten(field, _whole).texts(field) for field in ("enb_id", "local_cell_id"))
    if "eci" not in table:
        _refuse_odd_numbering(table, "enb_id", "local_cell_id")
        _refuse_odd_numbering(table, "site_id", "cell_id")
    has_pairs = all(enbs) and all(map(_LOCAL.fullmatch, locals_))
    derived = [
        int(enb) * 256 + int(local) if has_pairs and _ENB.fullmatch(enb) and int(local) < 256 else None
        for enb, local in zip(enbs, locals_, strict=True)
    ]
    ecis = [eci if eci is not None and eci < 2**28 else None for eci in derived]
    # An app that logs cells gives the identity in two parts, and nothing else shows the sectors.
    by_eci = "mcc" in table and None not in ecis and not {"azimuth", "azimuth_deg"} & table.columns.keys()
    if "eci" in table:
        ecis, texts = _ecis(table, ecis, notes)
        is_named = len(set(cells)) == len(set(ecis)) == len(set(zip(cells, ecis, strict=True)))
        is_named &= all(0 < len(c) <= MAX_ID_LENGTH and c.isprintable() for c in cells)
        is_named &= cells != table.texts("eci") and not all(map(_LOCAL.fullmatch, cells))
        own = cells if is_named else texts
        by_eci = True
    else:
        cells = table.ids("cell_id", blank=True)
        if "cell_id" in table or "site_id" in table:
            unnamed = np.array([not (cell or site) for cell, site in zip(cells, sites, strict=True)])
            table.refuse(unnamed, "cell_id" if "cell_id" in table else "site_id", "")
        # Where every site numbers its own cells 1, 2, 3, a cell's id includes its site's.
        is_local = all(sites) and all(_LOCAL.fullmatch(_whole(cell)) for cell in cells)
        if is_local and len(set(cells)) < len(set(zip(sites, cells, strict=True))):
            cells = _joined(enbs if has_pairs else sites, [*map(_whole, cells)])
        own = cells
    pairs = _joined(enbs, locals_)
    # A number that several of an eNB's cells share is their sector's, and names none of them.
    if has_pairs and _agree(table, ecis, derived, notes) and len(set(pairs)) >= len(set(own)):
        own = pairs
    table.refuse(np.array([len(text) > MAX_ID_LENGTH for text in own]), "site_id", "is too long for an id")
    names = _names(table, ecis) if by_eci else [""] * len(table)
    cells = [str(eci) for eci in ecis] if by_eci else cells
    rows = zip(cells, sites, own, ecis, names, map(_numbers, ecis, enbs, locals_), strict=True)
    return [
        Identity(cell, site, own_id, eci, by_eci, is_cell, name, *numbers)
        for cell, site, own_id, eci, name, numbers in rows
    ]


def _numbers(eci: int | None, enb: str, local: str) -> tuple[int | None, int | None]:
    """The eNB's id and the cell's number there: as the list has them, or else as the ECI does."""
    enb_id = int(enb) if _ENB.fullmatch(enb) and int(enb) < 2**20 else None
    if enb_id is not None and _LOCAL.fullmatch(local) and int(local) < 256:
        return enb_id, int(local)
    return (enb_id, None) if eci is None else divmod(eci, 256)


def _names(table: Table, ecis: list[int | None]) -> list[str]:
    """A text that several ECIs share is an address or a sector's name, and a number is no name."""
    names = table.texts("cell_name" if "cell_name" in table else "cell_id")
    owners = Counter(name for name, _ in set(zip(map(str.casefold, names), ecis, strict=True)))

    def is_name(text: str) -> bool:
        can_be_kept = text.isprintable() and "|" not in text
        return can_be_kept and owners[text.casefold()] == 1 and not readings(text)

    return [
        name if is_name(name) and name != eci else ""
        for name, eci in zip(names, table.texts("eci"), strict=True)
    ]


def _refuse_odd_numbering(table: Table, site_field: str, cell_field: str) -> None:
    """Where sites number their own cells, one slip must not change what all the others are called."""
    cells = table.rewritten(cell_field, _whole).texts(cell_field)
    no_site = np.array([not site for site in table.texts(site_field)])
    no_number = np.array([not _LOCAL.fullmatch(cell) for cell in cells])
    if not too_many(no_site | no_number):
        table.refuse(no_site, site_field, "")
        if len(set(cells)) < len(cells):
            table.refuse(no_number, cell_field, "is not a cell's number, as the others are")


def _agree(table: Table, ecis: list[int | None], derived: list[int | None], notes: Notes) -> bool:
    """Whether the eNB and cell numbers spell the ECIs.

    Where most do not, the list has a numbering of its own. Where a few do not, either could be wrong.
    """
    if "eci" not in table:
        return True
    differs = np.array([own not in (None, eci) for eci, own in zip(ecis, derived, strict=True)])
    if 2 * differs.sum() < len(table):
        leave_out(table, differs, "whose eNB and cell number contradict their ECI")
        return True
    rest = "whose eNB and cell number contradict their ECI: the ECI wins, and those numbers name no cell"
    notes.warn_of_rows("contradicted_ecis", table.rows[differs], rest)
    return False


def _whole(text: str) -> str:
    """A number as it was before a spreadsheet made it `7000.0` or `7,000`."""
    whole = [int(value) for value in readings(text).values() if value.is_integer()]
    return str(max(whole)) if whole and not text.isalnum() else text


def _joined(sites: list[str], cells: list[str]) -> list[str]:
    return [f"{site}-{cell}" for site, cell in zip(sites, cells, strict=True)]


def _settled(table: Table, notes: Notes) -> Table:
    """Settle which column names cells and which sites."""
    columns = dict(table.columns)
    # OpenCelliD and its like call the identity just `cell`.
    is_survey = "mcc" in table and "cell_id" in table and not {"eci", "site_id"} & columns.keys()
    has_ci = "local_cell_id" in table and fold(columns["local_cell_id"].heading) == "ci"
    if "eci_hex" in table:
        columns.setdefault("eci", columns["eci_hex"])
    elif is_survey and _mostly_above(table, "cell_id", -1):
        columns["eci"] = columns["cell_id"]
    elif has_ci and _mostly_above(table, "local_cell_id", _LAST_GSM_CI):
        columns.setdefault("eci", columns["local_cell_id"])
    if not {"eci", "cell_id"} & columns.keys() and "id" in table:
        is_cell = {"azimuth", "azimuth_deg", "site_id"} & columns.keys()
        columns["cell_id" if is_cell else "site_id"] = columns["id"]
    if not {"eci", "cell_id", "site_id"} & columns.keys():
        if "name" in table:
            columns["site_id"] = columns["name"]
        else:
            notes.append("No column holds an id: sites are named after their rows")
    return replace(table, columns=columns)


def _mostly_above(table: Table, field: str, least: int) -> bool:
    above = [any(value > least for value in readings(text).values()) for text in table.texts(field)]
    return 2 * sum(above) > len(above)


def _ecis(table: Table, derived: list[int | None], notes: Notes) -> tuple[list[int | None], list[str]]:
    """As numbers, and as the list writes them."""
    texts = table.texts("eci")
    column = table.columns["eci"]
    is_hex = np.array([bool(_HEXADECIMAL.fullmatch(text)) for text in texts])
    is_junk = ~is_hex & np.array([not readings(text) for text in texts])
    if not too_many(is_junk):
        table.refuse(is_junk, "eci", "is not a number")
    is_stated = table.columns.get("eci_hex") is column
    has_letters = not "".join(texts).isdigit()
    looks_hex = is_hex.all() and (has_letters or [int(t, 16) for t in texts] == derived)
    if is_stated or looks_hex:
        table.refuse(~is_hex, "eci", "is not hexadecimal; a spreadsheet may have taken it for a number")
        # One slip in a decimal list must not change how all its rows are read.
        ecis = np.array([int(text, 16) for text in texts])
        letters = np.array([not text.isdigit() for text in texts])
        is_slip = 0 < letters.mean() < 0.1 or (letters.sum() == 1 and not too_many(letters))
        if not is_stated and is_slip and ecis.tolist() != derived:
            table.refuse(
                letters,
                "eci",
                f"is not a number; if all are hexadecimal, give {column_flag('eci_hex', column.heading)}",
            )
        table.refuse(ecis >= 2**28, "eci", "is too large; an LTE cell identity has 28 bits")
        notes.append("Cell identities are hexadecimal")
        return ecis.tolist(), texts
    rounded = np.array(["e" in text.lower() for text in texts]) & ~is_hex
    table.refuse(rounded, "eci", "is not a whole number; a spreadsheet may have rounded it")
    table.refuse(is_hex & ~np.char.isdigit(texts), "eci", "is hexadecimal, but not all the others are")
    numbers = table.numbers("eci", 0, 2**28 - 1, hint="; an LTE cell identity has 28 bits")
    table.refuse(numbers % 1 != 0, "eci", "is not a whole number")
    return [int(n) for n in numbers], [
        t if t.isdigit() else str(int(n)) for t, n in zip(texts, numbers, strict=True)
    ]
