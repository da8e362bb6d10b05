"""What a counter's name or a KPI's heading means. Counters are named by a table that users can edit."""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from controller.io.measurements.counter_units import MEANS, QUANTITIES, RATIOS, scale_of, split_unit
from controller.io.tables.header import Layout, fold
from controller.io.tables.table import read_table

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

# A KPI's heading has a word of each group, and otherwise only those listed last or fillers.
# So "max" or "UL" rules it out.
_MEAN = "average|avg|mean|平均"
_FILLERS = f"{_MEAN}|eutran|lte|4g|kpi|per|of|the"
_DOWNLINK = "downlink|dl|下行"
_SPEED = "throughput|thrp|thp|tput|speed|速率"
_KPIS = (
    (
        "load",
        ("prbs|prb|rb", "utili[sz]ation|util|usage|use|load|利用率|占用率"),
        f"{_DOWNLINK}|rate|ratio|cell|tti",
    ),
    ("ues", ("users|user|ues|ue|用户", f"{_MEAN}|rrc|connected"), "conn|number|num|no|cell|in|连接|数"),
    ("ues", ("rrc", "connections|connection|连接", _MEAN), "number|num|no|cell|数"),
    ("volume_mbit", (_DOWNLINK, "volume|vol|traffic|payload|流量"), "data|total|pdcp|sdu|cell|layer|业务"),
    ("speed_mbps", ("users|user|ue|用户", _SPEED), f"{_DOWNLINK}|ip|pdcp|感知|体验"),
    ("speed_mbps", (_DOWNLINK, _SPEED), "ip"),
    ("energy_kwh", ("energy|consumption|能耗|耗电量",), "power|consumed|total|radio|rru|site"),
    ("availability_ratio", ("availability|avail|可用率",), "cell|rate|ratio|小区"),
)


class Term(NamedTuple):
    """One counter's part in a quantity. Where several formulas give a quantity, the lowest rank holds."""

    rank: int
    quantity: str
    role: Literal["alone", "above", "below"]  # above or below the line of a fraction
    qci: str = ""


class Meaning(NamedTuple):
    term: Term
    scale: float | None  # None for a KPI that gives no unit


class _Formula(NamedTuple):
    quantity: str
    counter: str
    divided_by: str
    scale: float


class CounterNames:
    """`chosen` gives quantities their headings. Those come first, then a user's table, ours, and KPIs."""

    def __init__(self, path: Path | None, chosen: Mapping[str, str]) -> None:
        self._chosen = {quantity: chosen[quantity] for quantity in QUANTITIES if quantity in chosen}
        theirs = _formulas(path) if path else []
        ours = _formulas(Path(__file__).with_name("counter_names.csv"))
        self._theirs = len(theirs)
        replaced = {_key(formula.counter) for formula in theirs}
        self._formulas = theirs + [formula for formula in ours if _key(formula.counter) not in replaced]
        self.meanings = lru_cache(maxsize=2**14)(self._meanings)

    def _meanings(self, heading: str) -> tuple[Meaning, ...]:
        name, beside = split_unit(heading)
        for quantity, wanted in self._chosen.items():
            if wanted and is_heading(wanted, heading):
                unless_given = None if quantity in RATIOS else 1.0
                scale = scale_of(quantity, split_unit(wanted)[1] + beside) or unless_given
                return (Meaning(Term(-1, quantity, "alone"), scale),)
        found = self._as_counter(name, beside)
        if not found and (match := _ID.search(heading[:200])):
            found = self._as_counter(_IDS.get(match[1].upper(), match[1]), beside)
        found = found or self._as_kpi(heading)
        return tuple(meaning for meaning in found if meaning.term.quantity not in self._chosen)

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
            if not key or (qci and quantity in MEANS):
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
            return stated or (None if any(map(_is_either_size, beside)) else scale)
        named = scale_of(quantity, split_unit(counter)[1])
        return scale * stated / named if stated and named else scale

    def _as_kpi(self, heading: str) -> list[Meaning]:
        name, beside = split_unit(heading)
        rank = len(self._formulas)
        for quantity in QUANTITIES:
            if fold(heading) == fold(quantity) and "%" not in heading:  # our own word, with its unit
                return [Meaning(Term(rank, quantity, "alone"), None if quantity in RATIOS else 1.0)]
        # What stands in brackets is part of the name, as in "Users (max)", unless it is a unit.
        for rank, (quantity, groups, others) in enumerate(_KPIS, len(self._formulas) + 1):
            words = [text for text in beside if not (scale_of(quantity, [text]) or _is_label(text))]
            key = fold(name + "".join(words))
            has_words = all(re.search(group, key) for group in groups) or key == quantity
            if has_words and not re.sub(_longest_first(*groups, others, _FILLERS), "", key):
                scale = 1.0 if quantity == "ues" else scale_of(quantity, beside)
                return [Meaning(Term(rank, quantity, "alone"), scale)]
        return []


def is_heading(wanted: str, heading: str) -> bool:
    """Either may have a unit that the other leaves out."""
    (wanted_name, wanted_beside), (name, beside) = split_unit(wanted), split_unit(heading)
    shorter, longer = sorted(([*map(fold, each)] for each in (wanted_beside, beside)), key=len)
    return fold(wanted_name) == fold(name) and shorter == longer[: len(shorter)]


def _is_label(text: str) -> bool:
    """What exports put where a count has no unit; or a unit that says too little."""
    return fold(text) in ("", "none", "number", "count", "个") or _is_either_size(text)


def _is_either_size(text: str) -> bool:
    """Bits, or bytes in a heading that was put in lower case."""
    return text in ("kb", "mb", "gb", "tb")


@lru_cache(maxsize=16)
def _longest_first(*groups: str) -> str:
    return "|".join(sorted("|".join(groups).split("|"), key=len, reverse=True))


@lru_cache(maxsize=2**14)
def _key(counter: str) -> str:
    return fold(_TOTAL.sub("", split_unit(counter)[0]))


def _formulas(path: Path) -> list[_Formula]:
    table = read_table(path, Layout(("quantity", "counter"), ("divided_by", "scale"), max_rows=1000))
    quantities = [text.lower() for text in table.texts("quantity")]
    table.refuse(~np.isin(quantities, [*QUANTITIES]), "quantity", f"is none of {', '.join(QUANTITIES)}")
    counters = table.texts("counter")
    table.refuse(np.array([not _key(counter) for counter in counters]), "counter", "is no name")
    scale = np.nan_to_num(table.numbers("scale", 1e-18, 1e9, blank=True), nan=1.0)
    return [*map(_Formula, quantities, counters, table.texts("divided_by"), scale.tolist())]
