"""A level in the units that equipment takes: as a change from the values that the operator gave.

The configured power is the sum over all antenna ports, and the reference signal is that of one. So one gives
the other only where the ports are known. A value that is not known is left blank.
"""

import math
from typing import NamedTuple

from controller.model.inventory import Equipment
from controller.model.network import Network

SETTINGS = ("administrativeState", "configuredMaxTxPower", "ReferenceSignalPower")
CHANGE = "power_change_db"

_REFERENCE_SIGNAL_DBM = (-60, 50)  # TS 36.331


class PowerSettings(NamedTuple):
    state: str
    power_mw: int | None
    reference_dbm: float | None


def power_settings(network: Network, cell: int, carrier: int, level: float) -> PowerSettings:
    """Level 1 gives back what was found, and no level gives more. Level 0 locks the cell."""
    found_mw, found_dbm = _found(network, cell, carrier)
    if not level:  # a power that could not be put back is not touched
        return PowerSettings("LOCKED", None if found_mw is None else 0, None)
    return PowerSettings(
        "UNLOCKED",
        None if found_mw is None else _lowered_mw(found_mw, level),
        None if found_dbm is None else _lowered_dbm(found_dbm, level),
    )


def change_db(level: float) -> float | None:
    return round(10 * math.log10(level), 2) if level else None


def equipment_power(level: float, full_w: float, subcarriers: int) -> tuple[int, int]:
    """Whole mW, and whole dBm for each resource element: the nearest that do not exceed full power."""
    full_dbm = 10 * math.log10(1000 * full_w / subcarriers)
    reference_dbm = min(round(full_dbm + 10 * math.log10(level)), math.floor(full_dbm + 1e-9))
    least, most = _REFERENCE_SIGNAL_DBM
    return _lowered_mw(1000 * full_w, level), min(max(reference_dbm, least), most)


def _found(network: Network, cell: int, carrier: int) -> tuple[float | None, float | None]:
    """In mW, and in dBm. A map that says nothing of what was given has the configured power as its own."""
    carrier_id = network.carriers[carrier].id
    given = next((each for each in network.cells[cell].equipment if each.carrier_id == carrier_id), None)
    given = given or Equipment(carrier_id=carrier_id)
    power_w, reference_dbm = given.configured_power_w, given.rs_power_dbm
    if power_w is None and reference_dbm is None and not given.power_assumed:
        power_w = float(network.max_power_w[cell, carrier])
    power_mw = power_w and 1000 * power_w
    if given.ports:
        elements = given.ports * int(network.subcarriers[cell, carrier])
        if reference_dbm is not None:
            power_mw = power_mw or elements * 10 ** (reference_dbm / 10)
        elif power_mw:
            reference_dbm = math.floor(100 * math.log10(power_mw / elements) + 1e-9) / 10
    return power_mw, reference_dbm


def _lowered_mw(found_mw: float, level: float) -> int:
    return max(min(round(level * found_mw), math.floor(found_mw + 1e-6)), 1)


def _lowered_dbm(found_dbm: float, level: float) -> float:
    """In steps of 0.1 dB from the value found; of 1 dB if that is whole, as some equipment takes no other."""
    if found_dbm.is_integer():
        return max(int(found_dbm) + round(10 * math.log10(level)), _REFERENCE_SIGNAL_DBM[0])
    return max(round(found_dbm + round(10 * math.log10(level), 1), 6), _REFERENCE_SIGNAL_DBM[0])
