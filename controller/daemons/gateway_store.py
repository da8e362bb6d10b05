"""The gateway's state on disk: two files of arrays, each replaced whole."""

import asyncio
import logging
import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from controller.errors import UserError
from controller.gateway import gateway_state
from controller.gateway.gateway import Gateway
from controller.io.files.output import atomic_file, check_writable

log = logging.getLogger(__name__)

_TILES = "gateway-tiles.npz"
_POWER = "gateway-power.npz"
_LOCK = "gateway.lock"


class GatewayStore:
    """Making one takes the folder, and restores the gateway. With no folder, nothing is kept."""

    def __init__(self, folder: Path | None, gateway: Gateway) -> None:
        self._folder = folder
        self._gateway = gateway
        self._saving = asyncio.Lock()
        self._asked = self._begun = 0  # saves of the ledger
        self._lock: FileLock | None = None
        if folder is None:
            return
        check_writable(folder, folder=True)
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = _locked(folder)
        gateway.stations.ledger.is_new = not (folder / _POWER).exists()
        for path, restore in (
            (folder / _TILES, gateway_state.restore_tiles),
            (folder / _POWER, gateway_state.restore_power),
        ):
            if not path.exists():
                continue
            try:
                with path.open("rb") as file:
                    fits = restore(gateway, dict(np.load(file)))
            except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
                raise UserError(f"{path} is damaged; move it away to start without it") from None
            if not fits:
                log.warning("%s was saved for other cells or powers; starting without it", path)

    def close(self) -> None:
        if self._lock:
            self._lock.release()

    def save_tiles(self) -> None:
        if failure := self._save(_TILES, gateway_state.export_tiles(self._gateway)):
            log.warning("%s", failure)

    async def save_power(self) -> bool:
        """It holds the ledger, which each edit waits for. So all who wait at one time share a write."""
        stations = self._gateway.stations
        self._asked = turn = self._asked + 1
        async with self._saving:
            if self._begun < turn:
                self._begun = self._asked
                arrays = gateway_state.export_power(self._gateway)
                self._tell(await asyncio.to_thread(self._save, _POWER, arrays))
            return not stations.trouble

    def _tell(self, failure: str) -> None:
        stations = self._gateway.stations
        if failure and not stations.trouble:
            log.error("%s; the gateway lowers and locks nothing until it can save its ledger", failure)
        elif stations.trouble and not failure:
            log.info("the ledger is saved again")
        stations.trouble = failure and f"the gateway cannot save its ledger: {failure.rpartition(': ')[2]}"

    def _save(self, name: str, arrays: gateway_state.Arrays) -> str:
        """Returns why it could not."""
        if not self._folder:
            return ""
        try:
            with atomic_file(self._folder / name) as draft:
                np.savez_compressed(draft, allow_pickle=False, **arrays)
        except UserError as error:
            return str(error)
        _flush(self._folder)
        return ""


def _locked(folder: Path) -> FileLock:
    """The system lets go of it when the process ends, however that happens."""
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise UserError(f"another gateway is using the state folder {folder}; stop it first") from None
    except OSError as error:
        raise UserError(f"cannot lock {folder / _LOCK}: {error.strerror or error}") from None
    return lock


def _flush(folder: Path) -> None:
    """Or a power cut could bring the old file back. Windows and some network file systems cannot do it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
