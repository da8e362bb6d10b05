"""Columns under headings that we do not know. Some show by their values what they hold."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from controller.io.sites.labels import layer_of
from controller.io.sites.notes import Notes
from controller.io.sites.states import STATE_FIELDS, holds_states, names_state
from controller.io.sites.technologies import names_technology
from controller.io.sites.units import split_unit
from controller.io.tables.header import fold
from controller.io.tables.table import UNUSED, Column, Table
from controller.text import shown
from controller.warning import NamedWarning

_PLACEMENT = re.compile("indoor|outdoor|inbuilding|ibs|ibc|[io]?das|室内|室外|室分|宏站")
_PLMN = re.compile(r"[2-7][0-9]{2}[- ][0-9]{2}")
_OPERATOR = re.compile(
    "(?:vodafone|orange|(?:deutsche)?telekom|tmobile|telefonica|movistar|telenor|telia|verizon|telstra|optus"
    "|airtel|claro|bouygues|swisscom|china(?:mobile|unicom|telecom)|(?:中国)?(?:移动|联通|电信)).{0,8}"
    "|o2|ee|three|att|sfr|free|tim|mtn|kpn|jio|cmcc"
)
_TELLS: dict[str, Callable[[str], object]] = {
    "radio": names_technology,
    "status": names_state,
    "layer": layer_of,
    "indoor": lambda text: _PLACEMENT.fullmatch(fold(text)),
    "operator": lambda text: _OPERATOR.fullmatch(fold(text)) or _PLMN.fullmatch(text),
}
_MOST_WORDS = 100  # a column with more different values holds names or numbers


def with_recognised(table: Table, mapped: Mapping[str, str], notes: Notes) -> Table:
    """Without the unused columns, but for those whose values give them a field. Warns of suspicious ones."""
    columns = {name: column for name, column in table.columns.items() if not name.startswith(UNUSED)}
    headings = {column.heading for column in columns.values()}
    unread = [column for column in table.columns.values() if column.heading not in headings]
    for field in (*STATE_FIELDS, "radio"):
        if field in columns and not any(columns[field].texts):
            del columns[field]
    if "status" in columns and "status" not in mapped and not holds_states(columns["status"]):
        unread.append(columns.pop("status"))
    if "layer" in columns and "layer" not in mapped and not any(map(layer_of, columns["layer"].texts)):
        unread.append(columns.pop("layer"))  # it may name bands, like L800
    for column in unread.copy():
        free = (field for field in _TELLS if field not in columns and field not in mapped)
        if field := next((field for field in free if _mostly(column, _TELLS[field])), ""):
            columns[field] = column
            unread.remove(column)
        elif suspicion := _suspicion(column):
            sentence = f"{shown(column.heading)} is not read, but looks like {suspicion}"
            notes.warnings.append(NamedWarning("unread_column", sentence, heading=column.heading))
    is_arfcn = "earfcn" in columns and fold(columns["earfcn"].heading) == "arfcn"
    if is_arfcn and "radio" not in columns and "earfcn" not in mapped:
        unread.append(columns.pop("earfcn"))  # GSM's channel numbers are valid EARFCNs too
    return replace(table, columns=columns, unused=tuple(column.heading for column in unread))


def _mostly(column: Column, tells: Callable[[str], object]) -> bool:
    """Whether most of the rows that have a value have such a one."""
    if len(column.texts) > _MOST_WORDS:
        return False
    rows = np.bincount(column.codes, minlength=len(column.texts)) * [*map(bool, column.texts)]
    return bool(2 * rows[[bool(tells(text)) for text in column.texts]].sum() > rows.sum())


def _suspicion(column: Column) -> str:
    heading = column.heading.casefold()
    flag = f"={shown(column.heading)}"
    if not any(column.texts):
        return ""
    is_power = re.search(
        r"power|pwr|pmax|eirp|dbm|watt|\(k?w\)|功率|leistung|puissance|potencia|мощн", heading
    )
    if is_power or _mostly(column, lambda text: split_unit(text, "power")[1]):
        return f"a power, which a plan might exceed; give --column power_w{flag}, power_dbm or rs_power_dbm"
    if re.search(r"state\b|status|\block|admin|on.?air|状态|zustand", heading) or _mostly(
        column, names_state
    ):
        return f"a state, and a plan would unlock a locked cell; give --column admin_state{flag}, or --only"
    if re.search(r"tech|\brat\b|generation|standard|制式", heading) or _mostly(column, names_technology):
        return f"a technology, and only LTE may be planned; give --column radio{flag}, or --only"
    return ""
