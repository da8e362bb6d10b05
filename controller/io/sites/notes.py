"""What an import assumed, in sentences for the user."""

from collections.abc import Iterable

from controller.text import counted, listed


class Notes(list[str]):
    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []  # what must not be lost among the rest

    def about(self, number: int, noun: str, rest: str) -> None:
        """Say something of so many things, unless there are none."""
        if number:
            self.append(f"{counted(number, noun)} {rest}")

    def on_rows(self, numbers: Iterable[int], rest: str) -> None:
        """The same of some rows, naming the first few."""
        rows = [str(number) for number in numbers]
        self.about(len(rows), "row", f"{rest} (row{'s' * (len(rows) > 1)} {listed(rows, 10)})")

    def warn_of_rows(self, numbers: Iterable[int], rest: str) -> None:
        said = Notes()
        said.on_rows(numbers, rest)
        self.warnings += said
