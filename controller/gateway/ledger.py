"""What the gateway has taken from the devices. It only ever takes away, and gives back just what it took.

A leaf enters the ledger before we edit it, and leaves when a read shows a value that we did not write.
Every other value is someone else's, and is that leaf's ceiling.

A second lock on a locked carrier leaves no trace. So a lock is ours only while we hold the device's
datastore without a break. After that it is *left*: a person's, until an operator says otherwise.

A sleep feature that is found off may be switched on. One that someone is seen to switch off stays off.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from controller.gateway.leaves import Leaf, Transmitter

_KEPT_OFF = "kept off"  # in a stored row, in the place of a role

Row = tuple[str, str, str, str]  # equipment id, role, the value found, and a value written


class Taken(NamedTuple):
    found: str
    written: tuple[str, ...]  # the old value and the new, until an edit has been read back


class Ledger:
    def __init__(self) -> None:
        self.taken: dict[tuple[str, str], Taken] = {}  # by equipment id, and the leaf's role
        self.values: dict[Leaf, str] = {}  # as last read
        self.kept_off: set[str] = set()  # the equipment whose sleep feature someone has switched off
        self.is_new = False  # none was stored, so an earlier gateway's may have been lost
        self._watched: set[str] = set()  # the equipment that we locked, with no gap in our watch since
        self._seen_on: set[str] = set()  # that whose feature is on, and will not go off by our doing

    def rows_of(self, each: Transmitter) -> list[Row]:
        """A carrier's other leaves go with what was taken, so that a change to them shows."""
        name = each.equipment_id
        rows = [(name, _KEPT_OFF, "", "")] if name in self.kept_off else []
        for role, leaf in each.leaves.items() if self.owes(each) else ():
            if entry := self.taken.get((name, role)):
                rows += [(name, role, entry.found, written) for written in entry.written]
            elif leaf in self.values:
                rows.append((name, role, self.values[leaf], self.values[leaf]))
        return rows

    def rows(self, transmitters: Iterable[Transmitter]) -> list[Row]:
        """To be stored. Equipment that has left the map keeps its rows, in case it returns."""
        rows = [row for each in transmitters for row in self.rows_of(each)]
        for (name, role), entry in self.taken.items():
            rows += [(name, role, entry.found, written) for written in entry.written]
        return list(dict.fromkeys([*rows, *((name, _KEPT_OFF, "", "") for name in sorted(self.kept_off))]))

    def restore(self, rows: Iterable[Sequence[str]], transmitters: Iterable[Transmitter]) -> None:
        named = {each.equipment_id: each for each in transmitters}
        stored: dict[tuple[str, str], Taken] = {}
        for name, role, found, written in rows:
            earlier = stored.get((name, role), Taken(found, ()))
            stored[name, role] = Taken(found, (*earlier.written, written))
        for (name, role), entry in stored.items():
            each = named.get(name)
            if role == _KEPT_OFF:
                self.kept_off.add(name)
            elif entry.written != (entry.found,):
                self.taken[name, role] = entry
            elif each and role in each.leaves:
                self.values[each.leaves[role]] = entry.found
            if each and role == "switch" and entry.written == (each.device.standby_on,):
                self._seen_on.add(name)

    def found(self, each: Transmitter) -> dict[Leaf, str]:
        """Those of its leaves that the device has, as they would be without us."""
        taken = {role: self.taken.get((each.equipment_id, role)) for role in each.leaves}
        if self.has_left_locked(each):
            taken["state"] = None
        return {
            leaf: entry.found if (entry := taken[role]) else self.values[leaf]
            for role, leaf in each.leaves.items()
            if leaf in self.values
        }

    def owes(self, each: Transmitter) -> bool:
        return any((each.equipment_id, role) in self.taken for role in each.leaves)

    def awaits_read_back(self, each: Transmitter) -> bool:
        entries = (self.taken.get((each.equipment_id, role)) for role in each.leaves)
        return any(entry and len(entry.written) > 1 for entry in entries)

    def has_locked(self, each: Transmitter) -> bool:
        return (each.equipment_id, "state") in self.taken and each.equipment_id in self._watched

    def has_left_locked(self, each: Transmitter) -> bool:
        return (each.equipment_id, "state") in self.taken and each.equipment_id not in self._watched

    def note_gap(self, transmitters: Iterable[Transmitter]) -> None:
        """Others could write to their device, for however short a time."""
        self._watched.difference_update(each.equipment_id for each in transmitters)

    def reclaim(self, each: Transmitter) -> None:
        """On an operator's word, and under the device's lock: the lock that was left is ours."""
        self._watched.add(each.equipment_id)

    def expect_rollback(self, transmitters: Iterable[Transmitter]) -> None:
        """Their device gives everything back by itself, so it is no engineer who switches a feature off."""
        names = (each.equipment_id for each in transmitters)
        self._seen_on.difference_update(name for name in names if (name, "switch") in self.taken)

    def forget(self, transmitters: Iterable[Transmitter]) -> None:
        for each in transmitters:
            for role in each.leaves:
                self.taken.pop((each.equipment_id, role), None)

    def note(self, each: Transmitter, values: Mapping[Leaf, str], undisturbed: bool) -> bool:
        """Take in a read of all its leaves. True if one has changed, and not by our edit.

        If we have held the device's lock since the last read, it is `undisturbed`.
        """
        changed = False
        for role in each.leaves:
            changed |= self._note_leaf(each, role, values.get(each.leaves[role]))
        if changed:  # whoever worked on the carrier may count on its lock
            self.taken.pop((each.equipment_id, "state"), None)
        if each.feature:
            self._note_switch(each, values.get(each.feature.switch), undisturbed)
        return changed

    def _note_leaf(self, each: Transmitter, role: str, now: str | None) -> bool:
        leaf = each.leaves[role]
        before = self.values.pop(leaf, None)
        if now is not None:
            self.values[leaf] = now
        if not (entry := self.taken.pop((each.equipment_id, role), None)):
            return before not in (None, now)
        has_drained = role == "state" and each.device.draining in entry.written and now == each.device.locked
        if now is None or not (now in entry.written or has_drained):
            return True
        if now != entry.found:
            self.taken[each.equipment_id, role] = Taken(entry.found, (now,))
        return False

    def _note_switch(self, each: Transmitter, switch: str | None, undisturbed: bool) -> None:
        """Under our lock, a feature goes off because the device has rolled back."""
        name = each.equipment_id
        if switch == each.device.standby_on:
            self._seen_on.add(name)
            self.kept_off.discard(name)
        elif name in self._seen_on:
            self._seen_on.remove(name)
            if switch == each.device.standby_off and not undisturbed:
                self.kept_off.add(name)

    def intend(self, each: Transmitter, edits: Mapping[Leaf, str]) -> None:
        """Before an edit, under the device's lock. Until the next read, a leaf may hold either value."""
        name = each.equipment_id
        found = self.found(each)
        for role, leaf in each.leaves.items():
            if leaf in edits:
                self.taken[name, role] = Taken(found[leaf], (self.values[leaf], edits[leaf]))
        if each.state in edits:
            self._watched.add(name)
        if each.feature and each.feature.switch in edits:
            self._seen_on.discard(name)

    def retract(self, each: Transmitter) -> None:
        """The edit that was intended will not be sent."""
        self.note(each, {leaf: self.values[leaf] for leaf in self.found(each)}, undisturbed=True)

    def claim(self, each: Transmitter, edits: Mapping[Leaf, str], values: Mapping[Leaf, str]) -> None:
        """After an edit, whether refused or not. The device may have rounded what we wrote."""
        for role, leaf in each.leaves.items():
            key = each.equipment_id, role
            if leaf in edits and leaf in values:
                self.taken[key] = self.taken[key]._replace(written=(values[leaf],))
