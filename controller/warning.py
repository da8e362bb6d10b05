"""Something that a user should know before trusting a result."""

from collections.abc import Sequence
from typing import Any


class NamedWarning:
    """Scripts match on `name` and read `data`, which is plain JSON and whole. The wording may change."""

    def __init__(self, name: str, sentence: str, /, **data: Any) -> None:
        self.name = name
        self.sentence = sentence
        self.data = data

    def __str__(self) -> str:
        return self.sentence

    def __repr__(self) -> str:
        return f"<{self.name}: {self.sentence}>"


def warning_facts(warnings: Sequence[NamedWarning]) -> dict[str, Any]:
    """The keys that every `--json` document has for them."""
    return {
        "warnings": [each.sentence for each in warnings],
        "warning_details": [vars(each) for each in warnings],
    }
