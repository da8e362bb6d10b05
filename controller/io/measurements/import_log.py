"""What became of the files: counts of what was used and lost, and sentences for the user."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from controller.errors import UserError
from controller.warning import NamedWarning

_LISTED_FAULTS = 10

# What `totals` counts of the things that could not be used.
LOSSES = {
    "skipped_files": "files with no periodic reports or known counters",
    "bad_rows": "rows that could not be read",
    "bad_values": "values that could not be read",
    "repeated": "reports in repeated files",
    "event_reports": "event reports, which are not a fair sample of the UEs",
    "unknown_serving_cell": "reports from cells that the map does not name",
    "no_serving_rsrp": "reports without the serving RSRP",
    "power_unknown": "reports that do not fit the serving cell's power",
    "other_technologies": "rows that are not of LTE",
    "unknown_counter_objects": "counter records of objects that the map does not name",
    "suspect_counters": "counter records marked suspect",
    "conflicting_counters": "counter records that a later one for the same cell and period contradicts",
    "long_counters": "counter records of periods longer than an hour",
}


class StrayFile(UserError):
    """Nothing in it was understood. It is skipped with a note, where a broken file is refused."""


@dataclass
class ImportLog:
    totals: Counter[str] = field(default_factory=Counter)
    assumed: list[str] = field(default_factory=list)  # each follows "Assumed that"
    left_out: list[str] = field(default_factory=list)  # files, rows and values, each with its cause
    notes: list[str] = field(default_factory=list)
    warnings: list[NamedWarning] = field(default_factory=list)  # what must not be lost among the notes
    # By "cells" or "pcis": how often each name that the map lacks was met.
    unknown: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    _listed: Counter[str] = field(default_factory=Counter)  # faults, by document

    def assume(self, clause: str) -> None:
        if clause not in self.assumed:
            self.assumed.append(clause)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, warning: NamedWarning) -> None:
        if all(each.sentence != warning.sentence for each in self.warnings):
            self.warnings.append(warning)

    def leave_out(self, document: str, kind: str, causes: Sequence[str]) -> None:
        """Count these bad rows or values, and list the first few of each document."""
        self.totals[kind] += len(causes)
        before = self._listed[document]
        self._listed[document] += len(causes)
        for cause in causes[: max(_LISTED_FAULTS - before, 0)]:
            self.left_out.append(f"Left out: {document}, {cause}")
        if before <= _LISTED_FAULTS < self._listed[document]:
            self.left_out.append(f"Left out: more of {document} than the {_LISTED_FAULTS} faults listed")

    def losses(self) -> list[str]:
        return [f"{self.totals[key]:,} {text}" for key, text in LOSSES.items() if self.totals[key]]

    def commonest_unknown(self, kind: str) -> list[str]:
        return [name for name, _ in self.unknown[kind].most_common()]
