"""The headings of finished KPIs, which every operator words in its own way."""

import re

from controller.io.measurements.counter_units import QUANTITIES, RATIOS, scale_of
from controller.io.tables.headings import Words, fold
from controller.io.tables.units import is_either_size

_MEAN = "average|avg|ave|mean|平均"
_FILLERS = f"{_MEAN}|e|utran|eutran|lte|fdd|tdd|4g|kpi|per|of|the|的"
_DOWNLINK = "downlink|dl|pdsch|下行"
_USERS = "users|user|ues|ue|用户"
_SPEED = "throughput|thrp|thpt|thp|tput|speed|速率|吞吐率"
_RATE = "rate|ratio|cell|率|小区"
_SUCCESS = "success|succ|sr|成功|接通"
_FAILURE = "failure|fail|fr|失败"
_ACCESS = "rrc|rab|erab|call|access|session|无线"
_SETUP = f"{_RATE}|setup|stp|establishment|estab|connection|conn|initial|建立|连接"
_HANDOVER = "handover|hand|ho|切换"
_MOVES = f"{_RATE}|over|intra|inter|freq|frequency|enb|out|outgoing|execution|exec|同频|异频"

# Each has its quantity, the groups of words that it needs, and the other words that it may have. Best first.
_RULES = (
    (
        "load",
        ("prbs|prb|rb|block|blocks", "utilization|utilisation|utilizing|util|usage|use|load|利用率|占用率"),
        f"{_DOWNLINK}|{_RATE}|tti|resource|physical",
    ),
    ("ues", (_USERS, f"{_MEAN}|rrc|connected"), "conn|number|num|no|cell|in|连接|数|小区|内"),
    ("ues", ("rrc", "connections|connection|连接", _MEAN), "number|num|no|cell|数"),
    (
        "volume_mbit",
        (_DOWNLINK, "volume|vol|traffic|payload|流量|总量|吞吐量"),
        "data|total|pdcp|sdu|cell|layer|业务|数据|小区|层|所|发送|总",
    ),
    ("speed_mbps", (_USERS, _SPEED), f"{_DOWNLINK}|ip|pdcp|感知|体验"),
    ("speed_mbps", (_DOWNLINK, _SPEED), "ip"),
    ("energy_kwh", ("energy|consumption|能耗|耗电量",), "power|consumed|total|radio|unit|rru|site"),
    ("availability_ratio", ("availability|avail|可用",), f"{_RATE}|radio|network"),
    ("asleep_s", ("sleep|asleep|休眠", "time|duration|时长"), "cell|carrier|小区"),
    ("drop_ratio", ("drop|drops|dropped|dr|cdr|dcr|掉线|掉话",), f"{_RATE}|{_ACCESS}|service"),
    ("access_success_ratio", ("accessibility|cssr",), _RATE),
    ("access_success_ratio", (_ACCESS, _SUCCESS), _SETUP),
    ("access_failure_ratio", (_ACCESS, _FAILURE, "rate|ratio|fr|率"), _SETUP),
    ("handover_success_ratio", ("hosr",), _MOVES),
    ("handover_success_ratio", (_HANDOVER, _SUCCESS), _MOVES),
    ("handover_failure_ratio", (_HANDOVER, _FAILURE, "rate|ratio|fr|率"), _MOVES),
)
_KPIS = [
    (quantity, Words(*groups, others=f"{others}|{_FILLERS}", units=QUANTITIES[quantity]))
    for quantity, groups, others in _RULES
]
# What a reporting tool puts after a KPI's name: its author's initials, or its number.
_TAGS = re.compile(r"(?:_(?!UL|DL|CA|NR|BH|UE|RB|HO|SR|FR|DR|[KMGT]B|WH|MS)[A-Z]{2}|_[0-9]{6,})+$")
_UPLINK = re.compile("(?i)(?<![a-z])ul(?![a-z])|uplink|上行")
_LABELS = ("", "none", "number", "count", "times", "users", "sum", "avg", "个", "无", "次")


def is_label(text: str) -> bool:
    """What exports put in brackets where a count has no unit."""
    return fold(text) in _LABELS


def kpi_of(name: str, beside: list[str]) -> tuple[int, str] | None:
    """The rank and the quantity of the first rule that fits a heading, given as `split_heading` has it."""
    heading = _without_noise(name, beside)
    return next(
        ((rank, quantity) for rank, (quantity, words) in enumerate(_KPIS) if words.fits(heading)), None
    )


def likeness(quantity: str, name: str, beside: list[str]) -> float:
    """0 unless it has all the words that the quantity needs, or a unit that only the quantity has."""
    heading = _without_noise(name, beside)
    if _UPLINK.search(heading):
        return 0.0
    has_unit = quantity not in RATIOS and bool(scale_of(quantity, beside))
    return has_unit / 2 + max(
        (words.likeness(heading) for own, words in _KPIS if own == quantity), default=0.0
    )


def _without_noise(name: str, beside: list[str]) -> str:
    """What stands in brackets is part of the name, as in "Users (max)", unless it is a unit or a label."""
    kept = (f"({text})" for text in beside if not (is_label(text) or is_either_size(text)))
    name = re.sub(r"(?i)_[km]bps(?=_|$)", "", _TAGS.sub("", name))
    return " ".join([name, *kept])
