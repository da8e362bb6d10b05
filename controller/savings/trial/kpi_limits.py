"""How much worse each KPI may get in a trial that passes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from controller.errors import UserError
from controller.text import shown

_LIMIT = re.compile(r"(.+)= *([+-]?)(\d+\.?\d*|\.\d+) *(%?)")


@dataclass(frozen=True)
class KpiLimit:
    name: str  # one of ours, or the heading of a column
    worse: int  # 1 if a rise is worse, and -1 if a fall is
    most: float | None
    is_relative: bool = False  # `most` is a share of the value without the plan, and not in the KPI's unit

    def is_exceeded_by(self, change: float, without: float) -> bool:
        return self.most is not None and self.worse * change > self.most * (
            abs(without) if self.is_relative else 1
        )


# A plan gives up speed on purpose, so by default only each team's promise limits it.
USUAL_LIMITS = {
    each.name: each
    for each in (
        KpiLimit("speed", -1, None),
        KpiLimit("volume", -1, 0.05, is_relative=True),
        KpiLimit("drop_ratio", 1, 0.001),
        KpiLimit("access_failure_ratio", 1, 0.002),
        KpiLimit("handover_failure_ratio", 1, 0.005),
        KpiLimit("availability_ratio", -1, 0.001),
    )
}


def parse_limits(texts: Iterable[str]) -> list[KpiLimit]:
    return [*map(_parsed, texts)]


def _parsed(text: str) -> KpiLimit:
    if not (match := _LIMIT.fullmatch(text.strip())):
        raise UserError(
            f"--kpi: {shown(text)} is not a KPI and its worst change, like speed=-10% or CQI=-0.5"
        )
    name, sign, number, percent = (each.strip() for each in match.groups())
    usual = USUAL_LIMITS.get(name)
    worse = int(f"{sign}1") if sign else usual.worse if usual else 0
    if not worse:
        raise UserError(
            f"--kpi: {shown(name)} is none of {', '.join(USUAL_LIMITS)}. If it is a column's heading, "
            "put + before its limit if a rise is worse, or - if a fall is"
        )
    if usual and worse != usual.worse:
        raise UserError(f"--kpi: {name} gets worse as it {'rises' if worse < 0 else 'falls'}; turn the sign")
    return KpiLimit(name, worse, float(number) / (100 if percent else 1), bool(percent))
