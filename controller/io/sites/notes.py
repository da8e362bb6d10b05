"""What an import assumed, in sentences for the user."""

from collections.abc import Iterable

from controller.text import counted, listed
from controller.warning import NamedWarning


class Notes(list[str]):
    """Sentences name only the first few rows. `rows` has them all."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[NamedWarning] = []  # what must not be lost among the rest
        self.rows: dict[str, list[int]] = {}  # by the sentence that speaks of them

    def about(self, number: int, noun: str, rest: str) -> None:
        """Say something of so many things, unless there are none."""
        if number:
            self.append(f"{counted(number, noun)} {rest}")

    def on_rows(self, numbers: Iterable[int], rest: str) -> None:
        if rows := [*map(int, numbers)]:
            self.append(_of_rows(rows, rest))
            self.rows[self[-1]] = rows

    def warn_of_rows(self, name: str, numbers: Iterable[int], rest: str) -> None:
        if rows := [*map(int, numbers)]:
            self.warnings.append(NamedWarning(name, _of_rows(rows, rest), rows=rows))

    def add(self, others: "Notes") -> None:
        self.extend(others)
        self.warnings += others.warnings
        self.rows |= others.rows


def _of_rows(rows: list[int], rest: str) -> str:
    return f"{counted(len(rows), 'row')} {rest} (row{'s' * (len(rows) > 1)} {listed([*map(str, rows)], 10)})"
