"""What the commands that read reports and counters share: their options, and the import log."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from controller.cli.options import settings_from
from controller.cli.shell import ConfigOption

if TYPE_CHECKING:
    from controller.io.measurements.import_log import ImportLog
    from controller.settings.schema import Settings

_MOST_LEFT_OUT = 40

FilesArgument = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Reports and counters, or folders of them.")
]


@dataclass(frozen=True)
class ReadingOptions:
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=HEADING", help="Read a field from this column; FIELD= ignores it. Repeatable."
        ),
    ] = None
    date_order: Annotated[
        Literal["day-first", "month-first"] | None, typer.Option(help="How to read a date like 04/03/2025.")
    ] = None
    config: ConfigOption = None

    def settings(self) -> "Settings":
        given = {"columns": self.column or None, "date_order": self.date_order}
        return settings_from(self.config, measurements=given)


def import_facts(import_log: "ImportLog") -> dict[str, Any]:
    from controller.io.measurements.import_log import LOSSES

    totals = import_log.totals
    return {
        **{key: totals[key] for key in ("files", "reports", "used", "counter_records")},
        "dropped": {key: totals[key] for key in LOSSES},
        "unnamed_neighbour_ratio": totals["unnamed_neighbours"] / (totals["neighbours"] or 1),
        "unknown_cells": import_log.commonest_unknown("cells"),
        "unknown_pcis": import_log.commonest_unknown("pcis"),
        "left_out": import_log.left_out,
        "notes": import_log.notes,
        "assumed": import_log.assumed,
    }


def tell_import(import_log: "ImportLog") -> None:
    from controller.text import counted, listed, shown

    facts = import_facts(import_log)
    reports = "{used:,} of {reports:,} reports and ".format(**facts) if facts["reports"] else ""
    records = counted(facts["counter_records"], "counter record")
    print(f"Used {reports}{records} from {counted(facts['files'], 'file')}")
    for loss in import_log.losses():
        print(f"Dropped {loss}")
    for sentence in import_log.left_out[:_MOST_LEFT_OUT]:
        print(sentence)
    if (more := len(import_log.left_out) - _MOST_LEFT_OUT) > 0:
        print(f"There are {more:,} more such lines; --json has them all")
    for sentence in import_log.notes:
        print(sentence)
    if cells := facts["unknown_cells"]:
        print(f"Cells that the map does not name: {listed([*map(shown, cells)], 10)}")
    if pcis := facts["unknown_pcis"]:
        ratio = facts["unnamed_neighbour_ratio"]
        print(f"Could not name {ratio:.1%} of the neighbours heard: EARFCN/PCI {listed([*map(shown, pcis)])}")
        print("Those on the map's carriers count as interference that no plan can lower")
    for text in import_log.assumed:
        print(f"Assumed that {text}")
    for warning in import_log.warnings:
        print(f"Warning: {warning}")
