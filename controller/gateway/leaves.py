"""Where a device keeps each transmitter's power, lock state and sleep feature, and in what units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import NamedTuple

from controller.errors import UserError
from controller.gateway.gateway_config import Device, Step
from controller.io.formats.power_settings import equipment_power
from controller.io.measurements.names import eci_of, transmitters
from controller.model.network import Network

Leaf = tuple[Step, ...]
_FULL_LOAD = {"%": 100, "0.1%": 1000, "0.01%": 10_000}


class SleepLeaves(NamedTuple):
    """The equipment's own sleep feature, for one carrier."""

    switch: Leaf
    wake: Leaf  # the load above which it wakes
    sleep: Leaf  # the load below which it sleeps
    asleep: Leaf  # state, which is never written


@dataclass(frozen=True)
class Transmitter:
    at: int  # its place in a flattened [cell, carrier]
    equipment_id: str
    device: Device
    power: Leaf
    state: Leaf
    full_w: float
    subcarriers: int  # over all its antenna ports
    feature: SleepLeaves | None = None

    @cached_property
    def leaves(self) -> dict[str, Leaf]:
        """Those that may be written, by role. Where an edit can stop halfway, the switch must come last."""
        leaves = {"power": self.power, "state": self.state}
        if feature := self.feature:
            leaves |= {"wake": feature.wake, "sleep": feature.sleep, "switch": feature.switch}
        return leaves

    @property
    def full_load(self) -> int:
        """The threshold that stands for all resource blocks in use."""
        return _FULL_LOAD[self.device.standby_unit or "%"]

    def encode(self, level: float) -> int:
        """The nearest that the device's unit allows, and never above the carrier's limit."""
        power_mw, reference_dbm = equipment_power(level, self.full_w, self.subcarriers)
        if self.device.unit != "rs-0.1dBm":
            return power_mw if self.device.unit == "mW" else reference_dbm
        full = 100 * math.log10(1e3 * self.full_w / self.subcarriers)
        return min(round(full + 100 * math.log10(level)), math.floor(full + 1e-9))

    def decode(self, value: float) -> float:
        """As a level, which is above 1 if someone else has set more than the limit."""
        if self.device.unit != "mW":
            value_dbm = value / (10 if self.device.unit == "rs-0.1dBm" else 1)
            value = self.subcarriers * 10 ** (min(value_dbm, 100) / 10)
        return max(value, 0) / (1e3 * self.full_w)


def assign(network: Network, devices: Sequence[Device]) -> dict[Device, list[Transmitter]]:
    """Every carrier of every cell belongs to the first device with a pattern that matches its id.

    One that has an ECI also answers to ENB-LOCALCELL.
    """
    equipment = dict(transmitters(network))
    found = {device: list[Transmitter]() for device in devices}
    for at in network.has_carrier.ravel().nonzero()[0].tolist():
        cell, carrier = divmod(at, len(network.carriers))
        if at not in equipment or not (name := equipment[at].equipment_id):
            raise UserError(
                f"the map's equipment.csv gives no equipment_id for cell {network.cells[cell].id!r} "
                f"on carrier {network.carriers[carrier].id!r}"
            )
        ids = {"equipment_id": name}
        names = [name]
        if (eci := eci_of(equipment[at])) is not None:
            ids |= {"eci": str(eci), "enb": str(eci // 256), "local_cell": str(eci % 256)}
            names.append("{enb}-{local_cell}".format_map(ids))
        device = next((d for d in devices if _matches(names, d.equipment)), None)
        if device is None:
            known_as = " or ".join(map(repr, dict.fromkeys(names)))
            raise UserError(f"no device has equipment {known_as}; add it to one under [[devices]]")
        ids["device"] = str(device.name)
        power, state = (_leaf(device, path, ids) for path in (device.power_path, device.state_path))
        elements = int(network.subcarriers[cell, carrier]) * (equipment[at].ports or 1)
        limits = float(network.max_power_w[cell, carrier]), elements
        sleep_leaves = [_leaf(device, path, ids) for path in device.standby_paths]
        feature = SleepLeaves(*sleep_leaves) if sleep_leaves else None
        found[device].append(Transmitter(at, name, device, power, state, *limits, feature))
    for device, own in found.items():
        if not own:
            raise UserError(f"device {device.name} has none of the map's equipment")
        leaves = [leaf for each in own for leaf in (each.power, each.state, *(each.feature or ()))]
        if len(set(leaves)) < len(leaves):
            raise UserError(
                f"the paths of device {device.name} are the same for two of its carriers, or for two leaves"
            )
    return found


def _matches(names: Sequence[str], patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(name, pattern) for name in names for pattern in patterns)


def _leaf(device: Device, path: str, ids: Mapping[str, str | None]) -> Leaf:
    try:
        return tuple(
            step._replace(keys=tuple((key, value.strip("'\"").format_map(ids)) for key, value in step.keys))
            for step in device.steps(path)
        )
    except (KeyError, ValueError):
        raise UserError(f"cannot fill in {path} for {ids['equipment_id']!r}; has it an eci?") from None


def is_number(text: str | None) -> bool:
    try:
        return math.isfinite(float(text or ""))
    except ValueError:
        return False
