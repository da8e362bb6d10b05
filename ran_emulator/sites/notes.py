"""What an import assumed, in sentences for the user."""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Notes(list[str]):
    def about(self, number: int, noun: str, rest: str) -> None:
        """Say something of so many things, unless there are none."""
        if number:
            self.append(f"{counted(number, noun)} {rest}")
