"""Real base stations: orders become edits for each device, and only what is read back counts as on air."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from controller.gateway.gateway_config import Device, GatewayOptions
from controller.gateway.leaves import Leaf, Transmitter, is_number
from controller.gateway.ledger import Ledger
from controller.gateway.power_history import PowerHistory
from controller.gateway.sleep_features import SleepFeatures
from controller.gateway.sleep_thresholds import Rest, rests_of
from controller.model.arrays import Bools, Floats, Ints
from controller.model.inventory import LEVEL_TOLERANCE
from controller.model.network import Network
from controller.model.standby import Standby
from controller.ran_side.base_stations import BaseStations
from controller.wire.mailbox import Mailbox
from controller.wire.ran import LEFT_LOCKED, NOT_RESTORED, OWN_SLEEP, Remark

_LEFT = "left locked after a gap in the gateway's watch"
_NO_LEDGER = (
    "found locked, low or set to sleep, with no ledger to say by whom; check it, and restart the gateway"
)


class RealStations(BaseStations):
    """A cell that cannot be read is `down`, so that no plan relies on it.

    A carrier with no order below its ceiling gets the values that were found on it. One on standby is
    never locked: it has the power of its wake level, and the rest is up to its sleep feature.
    """

    def __init__(
        self,
        network: Network,
        devices: Mapping[Device, Sequence[Transmitter]],
        config: GatewayOptions,
        mail: Mailbox,
    ) -> None:
        super().__init__(network)
        self._network = network
        self.devices = devices
        self._config = config
        self._mail = mail
        self.transmitters = {each.at: each for own in devices.values() for each in own}
        self.writes = config.write
        self.history = PowerHistory(network.has_carrier.size)
        self.ledger = Ledger()
        in_scope = [each for at, each in self.transmitters.items() if self._in_scope(self._cell_of(at))]
        self.features = SleepFeatures(network, in_scope, self.ledger)
        self.held: Bools = np.ones(len(network.cells), dtype=bool)  # [cell] may not be turned down
        self._asked: dict[int, float] = {}  # by transmitter, the last order if it was below the ceiling
        self._advised: dict[int, tuple[float, Rest | None]] = {}  # the last, where it may not write
        self._lock_s: dict[int, float] = {}  # for those that are draining, when to stop waiting
        self._visit_s: dict[Device, float] = {}
        self._unlocks: dict[Device, list[Transmitter]] = {}  # what operators ask for, until the next visit
        self._refusals: dict[Device, str] = {}  # the cause, if the last visit met one
        # What a new ledger cannot vouch for, by transmitter: all at first, then what was found taken.
        self._unexplained = set(self.transmitters)
        self._read = np.where(network.has_carrier, np.nan, 0.0)  # levels
        self._show()

    def order(self, cells: Ints, levels: Floats) -> None:
        self._order(cells, levels, drain=False)

    def drain(self, cells: Ints, levels: Floats) -> None:
        self._order(cells, levels, drain=True)

    def fall_back(self, cells: Ints, levels: Floats) -> None:
        self.order(cells, np.maximum(levels, self.levels[cells] * self.held[cells, None]))

    def give_back(self, device: Device, refuse: bool = False) -> None:
        """With `refuse`, the leaders hear that their orders will not be carried out."""
        for each in self.devices[device]:
            if refuse and (each.at in self._asked or each.at in self.features.asked):
                self.refused[self._cell_of(each.at)] = True
            self._forget_order(each)

    def unlock(self, cell_id: str, carrier_id: str | None) -> list[str]:
        """An operator says that nobody counts on these locks. Returns the equipment that was left locked."""
        left = [
            self.transmitters[cell * len(self._network.carriers) + carrier]
            for (cell, carrier), remark in self.remarks.items()
            if (remark.kind, remark.cell_id) == (LEFT_LOCKED, cell_id)
            and carrier_id in (None, remark.carrier_id)
        ]
        for each in left:
            self._unlocks.setdefault(each.device, []).append(each)
        return [each.equipment_id for each in left]

    def take_unlocks(self, device: Device) -> list[Transmitter]:
        return self._unlocks.pop(device, [])

    def reclaim(self, each: Transmitter) -> None:
        """Under the device's lock. An order from before the gap must not keep it locked."""
        if self.ledger.has_left_locked(each):
            self.ledger.reclaim(each)
            self._forget_order(each)

    def _forget_order(self, each: Transmitter) -> None:
        self._asked.pop(each.at, None)
        self._lock_s.pop(each.at, None)
        self.features.asked.pop(each.at, None)

    def _cell_of(self, at: int) -> int:
        return at // len(self._network.carriers)

    def _order(self, cells: Ints, levels: Floats, drain: bool) -> None:
        self.refused[cells] = False
        wake_at_load = np.minimum(self.standby.wake_at_load[cells], self.features.latest_wake[cells])
        rests = rests_of(self._network, cells, levels, Standby(wake_at_load, self.standby.level[cells]))
        for row, carrier in np.argwhere(self._network.has_carrier[cells]).tolist():
            cell = int(cells[row])
            each = self.transmitters[cell * len(self._network.carriers) + carrier]
            if self.down[cell] and not levels[row, carrier]:  # the 0 is our own word for it, come back
                continue
            rest = rests.get(each.at)
            level = rest.level if rest else float(levels[row, carrier])
            self.refused[cell] |= not self._take_order(each, level, rest, drain)
            self._review(each)

    def _take_order(self, each: Transmitter, level: float, rest: Rest | None, drain: bool) -> bool:
        """False if the level will not go on air. With `rest`, it is the level while awake."""
        cell = self._cell_of(each.at)
        on_air = self.levels.flat[each.at]
        ceiling = self.ceilings.flat[each.at]
        if not (self.writes and self._in_scope(cell)):
            self._advise(each, level, rest)
            return bool(level == on_air and not rest)
        if self.held[cell] and (rest or level < on_air):
            return False
        self._visit_s[each.device] = -math.inf
        lock_s = self._lock_s.get(each.at, self._mail.now_s + self._config.drain_s)
        self._forget_order(each)
        if rest and ceiling:
            self.features.asked[each.at] = rest
        if not ceiling or (level and level >= ceiling - LEVEL_TOLERANCE):
            return bool(level <= ceiling + LEVEL_TOLERANCE)
        self._asked[each.at] = level
        if drain and not level:
            self._lock_s[each.at] = lock_s
        return True

    def _in_scope(self, cell: int) -> bool:
        teams = self._config.teams
        return not teams or self._network.cells[cell].team_id in teams

    def _advise(self, each: Transmitter, level: float, rest: Rest | None) -> None:
        if self._advised.get(each.at) != (level, rest) and self._is_read(each):
            edits = self._edits(each, level, rest, each.device.locked)
            if what := " and ".join(f"{leaf[-1].name} = {value}" for leaf, value in edits.items()):
                self._mail.info(f"read-only: would write {what} for {each.equipment_id}")
            self._advised[each.at] = level, rest

    def _edits(self, each: Transmitter, level: float | None, rest: Rest | None, off: str) -> dict[Leaf, str]:
        """Nothing here goes above what was found. A lock leaves the power as it was."""
        now = self.ledger.values
        wanted = self.ledger.found(each)
        is_open = wanted[each.state] == each.device.unlocked
        if rest and is_open:
            wanted |= self.features.values_for(each, rest)
        if level is not None and is_open:
            if not level:
                wanted[each.power] = now[each.power]
                has_no_ues = now[each.state] == each.device.locked or self.features.is_asleep(each)
                wanted[each.state] = each.device.locked if has_no_ues else off
            elif (power := each.encode(level)) < float(wanted[each.power]):
                is_so = power == float(now[each.power])
                wanted[each.power] = now[each.power] if is_so else str(power)
        return {leaf: value for leaf, value in wanted.items() if value != now[leaf]}

    def has_news(self, device: Device) -> bool:
        """Whether it is worth a visit before its next poll."""
        return device in self._unlocks or self._visit_s.get(device, math.inf) <= self._mail.now_s

    def edits(self, device: Device) -> dict[Leaf, str]:
        """What the device must be told now, going by its last read."""
        edits: dict[Leaf, str] = {}
        self._visit_s[device] = math.inf
        for each in filter(self._is_read, self.devices[device]):
            drains = self._mail.now_s < self._lock_s.get(each.at, -math.inf)
            if drains:
                self._visit_s[device] = min(self._visit_s[device], self._lock_s[each.at])
            off = device.draining if drains else device.locked
            edits |= self._edits(each, self._asked.get(each.at), self.features.asked.get(each.at), off)
        return edits

    def on_connect(self, device: Device, has_watchdog: bool) -> None:
        """What an earlier gateway took is known from its ledger, or has gone back by itself."""
        if has_watchdog or not (self.writes and self.ledger.is_new):
            self._unexplained.difference_update(each.at for each in self.devices[device])

    def on_refusal(self, device: Device, cause: str) -> None:
        """After each visit, with no cause if it met none. A refused edit is tried again at each poll."""
        if not (cause or self._refusals.get(device)):
            return
        self._refusals[device] = cause
        edits = self.edits(device) if cause else {}
        for each in self.devices[device]:
            if any(leaf in edits for leaf in each.leaves.values()):
                self.refused[self._cell_of(each.at)] = True
            self._review(each)

    def on_read(self, device: Device, values: Mapping[Leaf, str], undisturbed: bool = False) -> bool:
        """With no values, the device is lost. True if something has changed that we did not write."""
        if not undisturbed:
            self.ledger.note_gap(self.devices[device])
        states = device.unlocked, device.locked, device.draining
        changed = False
        for each in self.devices[device]:
            if not is_number(values.get(each.power)) or values.get(each.state) not in states:
                self._read.flat[each.at] = math.nan
                self.draining.flat[each.at] = False
                continue
            if self.ledger.note(each, values, undisturbed):
                self._forget_order(each)  # it was given for what the carrier used to be
                self._unexplained.discard(each.at)
                changed = True
            self.features.on_read(each, values)
            self._take_in(each, float(values[each.power]), values[each.state])
        for each in self.devices[device]:
            self._review(each)
        self._show()
        return changed

    def _take_in(self, each: Transmitter, power: float, state: str) -> None:
        device = each.device
        found = self.ledger.found(each)
        is_open = found[each.state] == device.unlocked
        ceiling = self._level_of(each, float(found[each.power]), 1.0) * is_open
        is_locked = state == device.locked
        is_asleep = self.features.is_asleep(each)
        self.history.note(each.at, each.decode(power) * (not (is_locked or is_asleep)), self._mail.unix_s)
        # A leader would take someone else's sleep for disobedience, and count it as its own saving.
        on_air = not is_locked and (not is_asleep or self.features.is_theirs(each))
        self.ceilings.flat[each.at] = 1.0 if ceiling >= 1 - LEVEL_TOLERANCE else ceiling
        if ceiling >= 1 - LEVEL_TOLERANCE and not self.features.was_found_on(each):
            self._unexplained.discard(each.at)
        is_lowered = power < float(found[each.power])
        level = self._level_of(each, power, self._asked.get(each.at)) if is_lowered else 1.0
        self._read.flat[each.at] = min(level, self.ceilings.flat[each.at]) * on_air
        self.draining.flat[each.at] = is_open and on_air and state == device.draining

    def _review(self, each: Transmitter) -> None:
        """After any change to what was read of it, asked of it or refused."""
        cell, carrier = place = divmod(each.at, len(self._network.carriers))
        self.remarks.pop(place, None)
        due = self._due(each)
        is_behind = self._is_behind(each, due)
        kind, text = self._remark_on(each, is_behind)
        if kind:
            self.remarks[place] = Remark(
                cell_id=self._network.cells[cell].id,
                carrier_id=self._network.carriers[carrier].id,
                kind=kind,
                text=text,
            )
        rests = each.at in self.features.asked and self.ledger.owes(each)
        is_changing = bool(due) or self.ledger.awaits_read_back(each)
        self.unrestored[place] = is_behind or is_changing or rests or kind in (LEFT_LOCKED, NOT_RESTORED)

    def _due(self, each: Transmitter) -> dict[Leaf, str]:
        """The edits that it still needs, once any drain is over."""
        level = self._asked.get(each.at)
        rest = self.features.asked.get(each.at)
        has_order = level is not None or rest is not None
        if not (self._is_read(each) and (has_order or self.ledger.owes(each))):
            return {}
        return self._edits(each, level, rest, each.device.locked)

    def _is_behind(self, each: Transmitter, due: Mapping[Leaf, str]) -> bool:
        """Whether it may hold a value of ours that no order calls for."""
        if not self._is_read(each):
            return self.ledger.owes(each)
        return any(value == self.ledger.found(each)[leaf] for leaf, value in due.items())

    def _remark_on(self, each: Transmitter, is_behind: bool) -> tuple[str, str]:
        refusal = self._refusals.get(each.device)
        obstacle = "gateway.write is off" if not self.writes else refusal and f"its device refuses: {refusal}"
        if not self._is_read(each):
            return (NOT_RESTORED, "its device cannot be read") if is_behind else ("", "")
        if self.ledger.has_left_locked(each):
            return LEFT_LOCKED, f"{_LEFT}; {obstacle}" if obstacle else _LEFT
        if is_behind and obstacle:
            return NOT_RESTORED, obstacle
        if each.at in self._unexplained:
            return NOT_RESTORED, _NO_LEDGER
        if self.features.is_theirs(each):
            return OWN_SLEEP, "its own sleep feature is on, so it may be asleep"
        return "", ""

    def _level_of(self, each: Transmitter, power: float, meant: float | None) -> float:
        """As near as the device's steps allow counts as the level that was meant."""
        return meant if meant and each.encode(meant) == power else min(each.decode(power), 1.0)

    def _is_read(self, each: Transmitter) -> bool:
        return not math.isnan(self._read.flat[each.at])

    def any_rests(self) -> bool:
        """Whether a carrier on standby was asleep when last read."""
        return any(self._read.flat[at] == 0 for at in self.features.asked)

    def unread(self, device: Device) -> list[str]:
        return [each.equipment_id for each in self.devices[device] if not self._is_read(each)]

    def owed(self, device: Device) -> list[str]:
        return [each.equipment_id for each in self.devices[device] if self.ledger.owes(each)]

    def left_locked(self, device: Device) -> list[str]:
        return [each.equipment_id for each in self.devices[device] if self.ledger.has_left_locked(each)]

    def capped(self, device: Device) -> list[str]:
        """Those that someone else has locked, or set below the map's full power."""
        own = (each for each in self.devices[device] if not self.ledger.has_left_locked(each))
        return [each.equipment_id for each in own if self.ceilings.flat[each.at] < 1]

    def _show(self) -> None:
        self.down = np.asarray(np.isnan(self._read).any(axis=1))
        self.unreachable = self.down
        self.levels = np.where(self.down[:, None], 0.0, self._read)
