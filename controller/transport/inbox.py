"""The folder into which equipment drops its files. Nothing in it is ever changed or removed."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from controller.io.measurements.documents import UNFINISHED


class Inbox:
    def __init__(self, folder: Path, max_age_s: float) -> None:
        self._folder = folder
        self._max_age_s = max_age_s
        self._last_seen: dict[Path, tuple[int, int]] = {}
        self._given: dict[Path, tuple[int, int]] = {}

    def ready(self, unix_s: float) -> list[Path]:
        """The files that have not changed since the last look. One that changes later comes again."""
        seen = dict(self._look(unix_s))
        still = {path: mark for path, mark in seen.items() if self._last_seen.get(path) == mark}
        fresh = sorted(path for path, mark in still.items() if self._given.get(path) != mark)
        self._last_seen = seen
        self._given = still
        return fresh

    def _look(self, unix_s: float) -> Iterator[tuple[Path, tuple[int, int]]]:
        for home, folders, names in os.walk(self._folder):
            folders[:] = [name for name in folders if not name.startswith(".")]
            for path in (Path(home, name) for name in names if not name.startswith(".")):
                with suppress(OSError):  # it has just been moved away
                    status = path.stat()
                    recent = status.st_mtime > unix_s - self._max_age_s
                    if recent and status.st_size and path.suffix.lower() not in UNFINISHED:
                        yield path, (status.st_size, status.st_mtime_ns)
