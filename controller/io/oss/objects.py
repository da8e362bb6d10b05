"""Managed objects as they were found, and edits to them. Values stay the texts that the OSS gave."""

from dataclasses import dataclass, field, replace
from typing import Literal

from controller.model.inventory import Equipment, Vendor
from controller.model.network import Network

At = tuple[int, int]  # a cell, by its sector and carrier
Texts = dict[str, str]
Values = dict[str, str | list[Texts]]  # by parameter name


def equipment_at(network: Network, at: At) -> Equipment:
    carrier_id = network.carriers[at[1]].id
    own = (each for each in network.cells[at[0]].equipment if each.carrier_id == carrier_id)
    return next(own, Equipment(carrier_id=carrier_id))


@dataclass
class FoundCell:
    """Both are by role. What is not known is absent; the key `group` is empty for a cell in no group."""

    vendor: Vendor
    keys: Texts = field(default_factory=dict)
    values: Texts = field(default_factory=dict)
    is_from_sheet: bool = False


@dataclass
class FoundGroup:
    """Cells of one eNB that sleep by one pair of thresholds."""

    values: Texts = field(default_factory=dict)  # by role; a list's entries are joined by spaces
    orders: Texts = field(default_factory=dict)  # by cell number, also of cells that are not in the network


Groups = dict[tuple[str, str], FoundGroup]  # by the keys `node` and `group`


@dataclass(frozen=True)
class Edit:
    """What a template gets for one managed object."""

    vendor: Vendor
    part: Literal["shutdown", "power"]
    keys: Texts
    values: Values
    before: Values
    operation: Literal["update", "create", "delete"] = "update"

    def undone(self) -> "Edit":
        operation: Literal["update", "delete"] = "delete" if self.operation == "create" else "update"
        return replace(self, values=self.before, before=self.values, operation=operation)


class LeftAsItIs(Exception):
    """`warning` is the name of one, and `why` follows "since"."""

    def __init__(self, warning: str, why: str) -> None:
        super().__init__(warning, why)


def unknown(what: str = "their present values are unknown") -> LeftAsItIs:
    return LeftAsItIs("present_values_unknown", what)


def not_expressible(why: str) -> LeftAsItIs:
    return LeftAsItIs("not_expressible", why)
