"""What became of the files, counted and logged. Each period brings the same news, so each is told once."""

from collections import Counter
from collections.abc import Iterable

from controller.io.measurements.import_log import ImportLog
from controller.text import listed, shown
from controller.wire.mailbox import Mailbox

_MOST_KEPT = 100_000


class FileLog:
    def __init__(self, mail: Mailbox, totals: Counter[str]) -> None:
        self._mail = mail
        self._totals = totals
        self._told: set[str] = set()

    def add(self, import_log: ImportLog) -> None:
        self._totals.update(import_log.totals)
        for sentence in (*import_log.left_out, *self._new(map(str, import_log.warnings))):
            self._mail.warn(sentence)
        for sentence in self._new(
            [*import_log.notes, *(f"Assumed that {each}" for each in import_log.assumed)]
        ):
            self._mail.info(sentence)
        if cells := self._new(map(shown, import_log.commonest_unknown("cells"))):
            self._mail.warn(f"the map does not name the cells {listed(cells)}")
        if pcis := self._new(map(shown, import_log.commonest_unknown("pcis"))):
            self._mail.info(f"neighbours outside the map, by EARFCN/PCI: {listed(pcis)}")

    def _new(self, texts: Iterable[str]) -> list[str]:
        if len(self._told) > _MOST_KEPT:
            self._told.clear()
        new = [text for text in texts if text not in self._told]
        self._told.update(new)
        return new
