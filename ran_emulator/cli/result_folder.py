"""How a long experiment writes its results."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from controller.cli.shell import say
from controller.progress import progress

if TYPE_CHECKING:
    from ran_emulator.lab.result import Tables


@contextmanager
def output_folder(out: Path, tables: "Tables") -> Iterator[Path]:
    """Write the tables, and yield the folder for plots. Either all of it reaches `out`, or none."""
    from controller.io.files.output import atomic_folder, write_csv

    with progress("Writing tables and plots"), atomic_folder(out) as folder:
        for name, rows in tables.items():
            write_csv(folder / f"{name}.csv", list(rows[0]), (list(row.values()) for row in rows))
        yield folder
        names = sorted(path.name for path in folder.iterdir())
    say(f"Wrote to {out}: {', '.join(names)}")
