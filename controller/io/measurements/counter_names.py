"""What a counter's name or a KPI's heading means. Counters are named by a table that users can edit."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from controller.io.measurements.counter_units import EXTRA, QUANTITIES, RATIOS, TOTALS, scale_of
from controller.io.measurements.kpi_headings import is_label, kpi_of
from controller.io.measurements.table_fields import Chosen
from controller.io.tables.header import Layout
from controller.io.tables.headings import fold
from controller.io.tables.table import read_table
from controller.io.tables.units import split_heading

_TOTAL = re.compile(r"(?i)[._](sum|total)$")
_QCI = re.compile(r"(?i)(?:[._ ]QCI[._ ]?|\.)(\d{1,3})$")
_ID = re.compile(r"(?i)(?<!\d)(15\d{8}|M8\d{3}C\d+)(?!\d)")
_IDS = {
    "1526726740": "L.ChMeas.PRB.DL.Used.Avg",
    "1526727378": "L.Traffic.User.Avg",
    "1526728261": "L.Thrp.bits.DL",
    "1526728433": "L.ChMeas.PRB.DL.Avail",
    "1526729005": "L.Thrp.bits.DL.LastTTI",
    "1526729015": "L.Thrp.Time.DL.RmvLastTTI",
    "M8011C37": "DL_PRB_UTIL_TTI_MEAN",
    "M8012C20": "PDCP_SDU_VOL_DL",
    "M8051C55": "RRC_CONNECTED_UE_AVG",
    **{f"M8012C{115 + 2 * qci}": f"IP_TPUT_VOL_DL_QCI_{qci}" for qci in range(1, 10)},
    **{f"M8012C{116 + 2 * qci}": f"IP_TPUT_TIME_DL_QCI_{qci}" for qci in range(1, 10)},
}


class Term(NamedTuple):
    """One counter's part in a quantity. Where several formulas give a quantity, the lowest rank holds."""

    rank: int
    quantity: str
    role: Literal["alone", "above", "below"]  # above or below the line of a fraction
    qci: str = ""


class Meaning(NamedTuple):
    term: Term
    scale: float | None  # None if its unit is not known


class _Formula(NamedTuple):
    quantity: str
    counter: str
    divided_by: str
    scale: float


class CounterNames:
    """`chosen` gives quantities their headings. Those come first, then a user's table, ours, and KPIs."""

    def __init__(self, path: Path | None, chosen: Chosen) -> None:
        self._chosen = chosen
        theirs = _formulas(path) if path else []
        ours = _formulas(Path(__file__).with_name("counter_names.csv"))
        self._theirs = len(theirs)
        replaced = {_key(formula.counter) for formula in theirs}
        self._formulas = theirs + [formula for formula in ours if _key(formula.counter) not in replaced]
        self.meanings = lru_cache(maxsize=2**14)(self._meanings)

    def _meanings(self, heading: str) -> tuple[Meaning, ...]:
        fields = self._chosen.fields_of(heading)
        extras = [Meaning(Term(-1, field, "alone"), 1.0) for field in fields if field.startswith(EXTRA)]
        if chosen := [self._as_chosen(field, heading) for field in fields if field in QUANTITIES]:
            return *chosen, *extras
        name, beside = split_heading(heading)
        found = self._as_counter(name, beside)
        if not found and (match := _ID.search(heading[:200])):
            found = self._as_counter(_IDS.get(match[1].upper(), match[1]), beside)
        found = found or self._as_kpi(heading)
        return *(each for each in found if each.term.quantity not in self._chosen.headings), *extras

    def _as_chosen(self, quantity: str, heading: str) -> Meaning:
        """A unit that the user adds holds. With nothing beside the heading, it is the field's own."""
        own = split_heading(heading)[1]
        beside = [text for text in split_heading(self._chosen.headings[quantity])[1] if text not in own] + own
        is_bare = quantity not in RATIOS and (not QUANTITIES[quantity] or all(map(is_label, beside)))
        return Meaning(Term(-1, quantity, "alone"), scale_of(quantity, beside) or (1.0 if is_bare else None))

    def _as_counter(self, name: str, beside: list[str]) -> list[Meaning]:
        qci = next(
            (match[1] for text in beside if (match := re.fullmatch(r"(?i)(?:QCI\W?)?(\d{1,3})", text))), ""
        )
        found = self._terms(_key(name), beside, qci)
        if not found and (match := _QCI.search(name)):
            return self._terms(_key(name[: match.start()]), beside, match[1])
        return found

    def _terms(self, key: str, beside: list[str], qci: str) -> list[Meaning]:
        found = []
        for rank, (quantity, counter, divided_by, scale) in enumerate(self._formulas):
            if not key or (qci and quantity not in TOTALS):
                continue
            if key == _key(divided_by):
                found.append(Meaning(Term(rank, quantity, "below", qci), 1.0))
            elif key == _key(counter) and divided_by:
                found.append(Meaning(Term(rank, quantity, "above", qci), scale))
            elif key == _key(counter):
                found.append(Meaning(Term(rank, quantity, "alone", qci), self._scale(rank, beside)))
        return found

    def _scale(self, rank: int, beside: list[str]) -> float | None:
        """A unit in the heading overrules our scale. A user's scale is for the unit that its row names."""
        quantity, counter, _, scale = self._formulas[rank]
        stated = scale_of(quantity, beside)
        if rank >= self._theirs:
            return stated or (None if any(map(_is_strange, beside)) else scale)
        named = scale_of(quantity, split_heading(counter)[1])
        return scale * stated / named if stated and named else scale

    def _as_kpi(self, heading: str) -> list[Meaning]:
        name, beside = split_heading(heading)
        rank = len(self._formulas)
        for quantity in QUANTITIES:  # our own word, which has its unit
            if fold(heading) == fold(quantity) and "%" not in heading:
                return [Meaning(Term(rank, quantity, "alone"), None if quantity in RATIOS else 1.0)]
            if fold(name) == fold(quantity) and (scale := scale_of(quantity, beside)):
                return [Meaning(Term(rank, quantity, "alone"), scale)]
        if not (kpi := kpi_of(name, beside)):
            return []
        place, quantity = kpi
        scale = scale_of(quantity, beside) if QUANTITIES[quantity] else 1.0
        return [Meaning(Term(rank + 1 + place, quantity, "alone"), scale)]


def _is_strange(text: str) -> bool:
    """One word beside a counter's name, which may be a unit that we do not know. More are a description."""
    return bool(re.fullmatch(r"[^\s\d]+", text)) and not is_label(text)


@lru_cache(maxsize=2**14)
def _key(counter: str) -> str:
    return fold(_TOTAL.sub("", split_heading(counter)[0]))


def _formulas(path: Path) -> list[_Formula]:
    table = read_table(path, Layout(("quantity", "counter"), ("divided_by", "scale"), max_rows=1000))
    quantities = [text.lower() for text in table.texts("quantity")]
    table.refuse(~np.isin(quantities, [*QUANTITIES]), "quantity", f"is none of {', '.join(QUANTITIES)}")
    counters = table.texts("counter")
    table.refuse(np.array([not _key(counter) for counter in counters]), "counter", "is no name")
    scale = np.nan_to_num(table.numbers("scale", 1e-18, 1e9, blank=True), nan=1.0)
    return [*map(_Formula, quantities, counters, table.texts("divided_by"), scale.tolist())]
