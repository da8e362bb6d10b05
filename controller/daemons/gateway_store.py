"""The gateway's state on disk: two files of arrays, each replaced whole."""

import logging
import zipfile
import zlib
from pathlib import Path

import numpy as np

from controller.errors import UserError
from controller.gateway import gateway_state
from controller.gateway.gateway import Gateway
from controller.io.files.output import atomic_file, check_writable

log = logging.getLogger(__name__)

_TILES = "gateway-tiles.npz"
_POWER = "gateway-power.npz"


class GatewayStore:
    """Making one restores the gateway. With no folder, nothing is kept."""

    def __init__(self, folder: Path | None, gateway: Gateway) -> None:
        self._folder = folder
        self._gateway = gateway
        if folder is None:
            return
        check_writable(folder, folder=True)
        folder.mkdir(parents=True, exist_ok=True)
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

    def save_tiles(self) -> bool:
        return self._save(_TILES, gateway_state.export_tiles(self._gateway))

    def save_power(self) -> bool:
        return self._save(_POWER, gateway_state.export_power(self._gateway))

    def _save(self, name: str, arrays: gateway_state.Arrays) -> bool:
        try:
            if self._folder:
                with atomic_file(self._folder / name) as draft:
                    np.savez_compressed(draft, allow_pickle=False, **arrays)
        except UserError as error:
            log.warning("%s", error)
            return False
        return True
