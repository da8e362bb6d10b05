"""A cell's power in its vendor's terms. It is only ever changed from the value found."""

import math

from controller.io.formats.power_settings import power_settings
from controller.io.oss.dialects import Dialect
from controller.io.oss.objects import At, Edit, FoundCell, LeftAsItIs, equipment_at
from controller.model.network import Network

_ROUNDING_DB = 0.15  # 43 dBm stands for 20 W, and 15.2 dBm for 15.23
_LEAST_CHANGE_DB = 0.05


def listed_dbm(network: Network, at: At, vendor: str) -> float | None:
    """The site list's power, as this vendor states power. None if the list does not give enough."""
    listed = power_settings(network, *at, 1.0)
    if vendor == "huawei":
        return listed.reference_dbm
    branches = equipment_at(network, at).ports if vendor == "nokia" else 1
    return 10 * math.log10(listed.power_mw / branches) if listed.power_mw and branches else None


def found_level(dialect: Dialect, found: FoundCell, list_dbm: float | None) -> float | None:
    """None if it is not known. With nothing to compare it with, the power found is the list's."""
    values = found.values
    if not values.keys() >= dialect.names.keys() & {"power", "power_reduction"}:
        return None
    power = float(values["power"])
    found_dbm = 10 * math.log10(power) if dialect.power_unit == "mW" else power * dialect.db_per_unit
    over_db = 0.0 if list_dbm is None or abs(found_dbm - list_dbm) <= _ROUNDING_DB else found_dbm - list_dbm
    return round(10 ** ((over_db - float(values.get("power_reduction", 0)) * dialect.db_per_unit) / 10), 4)


def power_text(dialect: Dialect, dbm: float) -> str:
    if dialect.power_unit == "mW":
        return str(max(round(10 ** (dbm / 10)), 1))
    return f"{round(round(dbm, 1) / dialect.db_per_unit, 1) + 0.0:g}"


def power_edit(dialect: Dialect, found: FoundCell, level_now: float, level: float) -> Edit | None:
    """`level_now` is as the planner took it."""
    change_db = 10 * math.log10(level / level_now)
    if abs(change_db) < _LEAST_CHANGE_DB:
        return None
    if found_level(dialect, found, None) is None:
        raise LeftAsItIs("power_unknown", "their present power is unknown")
    if needed := ({"node", "number", "sector_carrier"} & dialect.keys.keys()) - found.keys.keys():
        raise LeftAsItIs("power_unknown", f"their {dialect.keys[min(needed)][0]} is unknown")
    role = "power_reduction" if "power_reduction" in dialect.names else "power"
    had = float(found.values[role])
    if dialect.power_unit == "mW":
        dbm = 10 * math.log10(had) + change_db
    elif role == "power":
        dbm = had * dialect.db_per_unit + change_db
    elif (dbm := had * dialect.db_per_unit - change_db) < -_LEAST_CHANGE_DB:
        raise LeftAsItIs("power_capped", f"it would need a higher {dialect.names['power']}, and so a lock")
    name = dialect.names[role]
    return Edit(
        found.vendor, "power", found.keys, {name: power_text(dialect, dbm)}, {name: found.values[role]}
    )
