"""Names, counts and a user's own words, as they stand in a sentence."""

import difflib
from collections.abc import Iterable, Sequence


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def shown(text: str) -> str:
    """A user's text inside a message: quoted, short and on one line."""
    return repr(text if len(text) <= 70 else text[:67] + "...")


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name, or nothing if no known one is like it."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1, cutoff=0.7)
    return f"; did you mean {by_folded[close[0]]}?" if close else ""
