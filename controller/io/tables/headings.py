"""Which column holds what: by a heading's usual spellings, or else by its words."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from controller.errors import UserError
from controller.io.tables.units import Units, is_unit, split_heading, unit_named
from controller.text import shown

_WORD = re.compile(r"[a-z0-9]+|[^\Wa-z0-9_]+")
_LEAST_MISSPELT = 5  # letters; a shorter word with one of them wrong is another word


@lru_cache(maxsize=2**14)
def fold(heading: str) -> str:
    """`Cell ID`, `cell_id` and `CELL-ID` are one heading."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def is_heading(wanted: str, heading: str) -> bool:
    """Either may have a unit that the other leaves out."""
    (wanted_name, wanted_beside), (name, beside) = split_heading(wanted), split_heading(heading)
    ours, theirs = ({*map(fold, each)} for each in (wanted_beside, beside))
    return fold(wanted_name) == fold(name) and (ours <= theirs or theirs <= ours)


def column_flag(field: str, heading: str) -> str:
    return f"--column {field}={quoted(heading)}"


def quoted(heading: str) -> str:
    """Whole, and fit to be pasted into a shell."""
    return "'" + " ".join(heading.split()).replace("'", "'\"'\"'") + "'"


def pairs(flag: str, given: Sequence[str], form: str, *, once: bool = True) -> dict[str, str]:
    """From texts like FIELD=HEADING. Unless each must come `once`, the last holds."""
    for text in given:
        if not fold(text.partition("=")[0]) or "=" not in text:
            raise UserError(f"{flag} {shown(text)} is not like {form}")
    found = {left.strip(): right.strip() for left, _, right in (text.partition("=") for text in given)}
    if once and len(found) < len(given):
        raise UserError(f"{flag} names one column twice")
    return found


class Words:
    """A heading that has a word of each group, and otherwise only `others`. So "max" or "UL" rules it out.

    Words are separated by |. In a heading they may come in any order, run together, or be a little misspelt.
    """

    def __init__(self, *groups: str, others: str = "", units: Units | None = None) -> None:
        self._groups = [frozenset(group.split("|")) for group in groups]
        self._known = frozenset(filter(None, others.split("|"))).union(*self._groups)
        self._units = units or {}

    def fits(self, heading: str) -> bool:
        return self.likeness(heading) == 1

    def likeness(self, heading: str) -> float:
        """0 unless it has a word of each group; otherwise the share of its words that are known."""
        words = self._words(heading)
        if any(group.isdisjoint(words) for group in self._groups):
            return 0.0
        return sum(word in self._known for word in words) / len(words)

    def _words(self, heading: str) -> list[str]:
        name, beside = split_heading(heading)
        text = " ".join([name, *(each for each in beside if not unit_named(each, self._units))])
        tokens = _WORD.findall(unicodedata.normalize("NFKC", text).casefold())
        return [word for token in tokens for word in _split(token, self._known) or (token,)]


@lru_cache(maxsize=2**15)
def _split(token: str, known: frozenset[str]) -> tuple[str, ...]:
    """The known words that make it up; nothing if it has another."""
    if token in known:
        return (token,)
    for cut in range(min(len(token) - 1, max(map(len, known))), 0, -1):
        if token[:cut] in known and (rest := _split(token[cut:], known)):
            return token[:cut], *rest
    if len(token) < _LEAST_MISSPELT:
        return ()
    alike = (word for word in known if word[:2] == token[:2] and abs(len(word) - len(token)) <= 1)
    if close := difflib.get_close_matches(token, sorted(alike), n=1, cutoff=0.8):
        return (close[0],)
    ends = (word for word in sorted(known) if len(word) > 2 and token.endswith(word))
    return next(((*start, end) for end in ends if (start := _split(token[: -len(end)], known))), ())


class Fields:
    """`spellings` are each field's headings, best first. `words` find those that are still missing."""

    def __init__(
        self,
        spellings: Mapping[str, Sequence[str]],
        words: Mapping[str, Words] | None = None,
        any_unit: bool = False,
    ) -> None:
        self._spellings = {field: [*map(fold, headings)] for field, headings in spellings.items()}
        self._words = words or {}
        self._any_unit = any_unit

    def places(self, headings: Sequence[str]) -> dict[str, int]:
        """Of the fields found. Of two columns with one heading, the last is taken."""
        at = {form: place for place, heading in enumerate(headings) for form in self._forms(heading) if form}
        found = {}
        for field, spellings in self._spellings.items():
            if matches := [at[spelling] for spelling in spellings if spelling in at]:
                found[field] = matches[0]
        for field, words in self._words.items():
            free = sorted(set(at.values()) - set(found.values())) if field not in found else ()
            if len(fitting := [place for place in free if words.fits(headings[place])]) == 1:
                found[field] = fitting[0]
        return found

    def _forms(self, heading: str) -> set[str]:
        name, beside = split_heading(heading)
        return (
            {fold(heading), fold(name)} if self._any_unit and all(map(is_unit, beside)) else {fold(heading)}
        )
