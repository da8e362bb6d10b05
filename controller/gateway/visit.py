"""The order of a visit to a device: read, lock, read again, decide, note, write, read back, and let go."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, Protocol

from controller.gateway.gateway_config import Device
from controller.gateway.leaves import Leaf, Transmitter
from controller.gateway.ledger import Row
from controller.gateway.real_stations import RealStations


class DeviceError(Exception):
    """The session is lost, or could not be made."""


class EditRefused(DeviceError):
    """The device said no, and the session stands."""


class DeviceSession(Protocol):
    device: Device
    has_watchdog: bool

    @property
    def connected(self) -> bool: ...

    @property
    def locked(self) -> bool: ...

    def connect(self) -> None: ...

    def read(self) -> dict[Leaf, str]: ...

    def lock(self) -> None: ...

    def unlock(self) -> None: ...

    def write(self, edits: Mapping[Leaf, str], final: bool) -> None: ...

    def close(self) -> None: ...


class Visitor:
    """`aside` runs a call of the session, which blocks. `save` stores the ledger, and says if it could."""

    def __init__(
        self,
        session: DeviceSession,
        stations: RealStations,
        aside: Callable[..., Awaitable[Any]],
        save: Callable[[], Awaitable[bool]],
    ) -> None:
        self.session = session
        self._device = session.device
        self._own = stations.devices[session.device]
        self._stations = stations
        self._ledger = stations.ledger
        self._aside = aside
        self._save = save
        self._stored: list[Row] | None = self._rows()  # None after a save that failed
        self._pending = False  # a confirmed commit
        self._disturbed = False  # someone got past the lock meanwhile, and a rollback would undo their work
        self.edits = 0  # that the device accepted

    async def visit(self) -> None:
        """Raises EditRefused once the device has been read back, and DeviceError if it is lost."""
        stations = self._stations
        unlocks = stations.take_unlocks(self._device)  # an operator's word is good for one try
        try:
            if not self.session.connected:
                await self._connect()
            await self._read()
            if stations.writes and (stations.edits(self._device) or unlocks or self._needs_lock()):
                await self._change(unlocks)
            elif self.session.locked:
                await self._aside(self.session.unlock)
        except EditRefused as refusal:
            stations.on_refusal(self._device, str(refusal))
            raise
        except DeviceError:
            await self._aside(self.session.close)
            stations.on_read(self._device, {})
            raise
        stations.on_refusal(self._device, "")

    async def _connect(self) -> None:
        await self._aside(self.session.connect)
        self._pending = False
        if self.session.has_watchdog:
            self._ledger.expect_rollback(self._own)
        self._stations.on_connect(self._device, self.session.has_watchdog)

    def _must_hold(self) -> bool:
        """An engineer's lock on a carrier that we have locked would leave no trace, so it is kept out."""
        return self._pending or any(map(self._ledger.has_locked, self._own))

    def _needs_lock(self) -> bool:
        may_have_rolled_back = self.session.has_watchdog and any(map(self._ledger.owes, self._own))
        return self._must_hold() or may_have_rolled_back

    async def _read(self) -> None:
        locked = self.session.locked
        changed = self._stations.on_read(self._device, await self._aside(self.session.read), locked)
        self._disturbed = self._pending and (self._disturbed or changed)
        await self._store()

    async def _change(self, unlocks: Sequence[Transmitter]) -> None:
        try:
            if not self.session.locked:
                await self._lock()
            for each in unlocks:
                self._stations.reclaim(each)
            await self._write()
        finally:
            if self.session.locked and not self._must_hold():
                await self._aside(self.session.unlock)

    async def _lock(self) -> None:
        """What was read before the lock may already be out of date."""
        try:
            await self._aside(self.session.lock)
        except EditRefused:
            await self._aside(self.session.unlock)  # any datastore that it did get
            raise
        values = await self._aside(self.session.read)
        if self.session.has_watchdog:  # our last session has let go, and all that it took went back then
            self._ledger.forget(self._own)
        self._stations.on_read(self._device, values)
        await self._store()

    def _rows(self) -> list[Row]:
        return [row for each in self._own for row in self._ledger.rows_of(each)]

    async def _store(self) -> bool:
        """True once the stored ledger has all that is known of this device."""
        if (rows := self._rows()) != self._stored:
            self._stored = rows if await self._save() else None
        return self._stored is not None

    async def _write(self) -> None:
        if self._disturbed:
            self._stations.give_back(self._device)
        edits = await self._noted_edits()
        if not (edits or self._pending):
            return
        final = not self.session.has_watchdog or self._restores_all(edits)
        try:
            await self._aside(self.session.write, edits, final)
            self._pending = not final
            self.edits += bool(edits)
        finally:
            if edits and self.session.connected:
                await self._read_back(edits)

    async def _noted_edits(self) -> dict[Leaf, str]:
        """If they cannot be stored, all goes back instead: the stored ledger already has what was found."""
        edits = self._intend()
        if not edits or await self._store():
            return edits
        for each in self._own:
            self._ledger.retract(each)
        self._stations.give_back(self._device, refuse=True)
        return self._intend()

    def _intend(self) -> dict[Leaf, str]:
        edits = self._stations.edits(self._device)
        for each in self._own:
            self._ledger.intend(each, edits)
        return edits

    def _restores_all(self, edits: Mapping[Leaf, str]) -> bool:
        found = (pair for each in self._own for pair in self._ledger.found(each).items())
        return all(edits.get(leaf, self._ledger.values[leaf]) == value for leaf, value in found)

    async def _read_back(self, edits: Mapping[Leaf, str]) -> None:
        values = await self._aside(self.session.read)
        for each in self._own:
            self._ledger.claim(each, edits, values)
        self._stations.features.on_edit(self._device, edits, values)
        self._disturbed |= self._stations.on_read(self._device, values, undisturbed=True)
        await self._store()
