"""Carrier shutdown that is set for a group of cells, as Nokia's is. A sector is one group."""

from collections.abc import Sequence

from controller.io.oss.dialects import Dialect
from controller.io.oss.objects import (
    Edit,
    FoundCell,
    FoundGroup,
    Groups,
    Texts,
    Values,
    not_expressible,
    unknown,
)
from controller.model.shutdown import DAY_MIN, Feature, ShutdownRules

PERIOD = ("day", "hour", "minute", "duration")
THRESHOLDS = ("sleep_below", "wake_above")
NO_PERIODS = "none"


def found_rule(dialect: Dialect, cell: FoundCell, groups: Groups) -> tuple[float, ...] | None:
    """As a `RULE`; None if it is not known, or if its window differs from day to day."""
    if not cell.keys.get("group"):
        return (0,) * 6 if "group" in cell.keys else None
    group = groups[cell.keys["node"], cell.keys["group"]]
    if not _is_known(group):
        return None
    if (order := float(group.orders[cell.keys["number"]])) == dialect.stays_on:
        return (0,) * 6
    window = _window(dialect, group)
    loads = (float(group.values[role]) / dialect.full_load for role in THRESHOLDS)
    return None if window is None else (Feature.GROUP, int(order), *loads, *window)


def group_edit(
    dialect: Dialect, cells: Sequence[FoundCell], rules: ShutdownRules, groups: Groups, free_id: str | None
) -> Edit | None:
    """For all the cells of one sector. If they are in no group, one is made with `free_id`."""
    if any(cell.is_from_sheet for cell in cells):
        raise unknown("a sheet does not say which group they are in; give the vendor's table")
    if not all(cell.keys.keys() >= {"node", "number", "group"} for cell in cells):
        raise unknown()
    nodes, ids = ({cell.keys[role] for cell in cells} - {""} for role in ("node", "group"))
    if len(nodes) > 1 or len(ids) > 1:
        raise not_expressible("their sector spans several eNBs or groups")
    sleepers = rules[rules["feature"] != Feature.NONE]
    if len({rule[2:] for rule in sleepers.tolist()}) > 1:
        raise not_expressible("a group has one pair of thresholds and one window")
    orders = _orders(dialect, cells, rules)
    if not ids:
        if not len(sleepers):
            return None
        if free_id is None:
            raise unknown("they need a new group, and other cells of their eNB are in unknown ones")
        values = _values(dialect, _wanted(dialect, sleepers[0], orders))
        return Edit(cells[0].vendor, "shutdown", cells[0].keys | {"group": free_id}, values, {}, "create")
    found = groups[min(nodes), min(ids)]
    if not _is_known(found):
        raise unknown()
    if found.orders.keys() - orders.keys():
        raise not_expressible("their group also has cells outside their sector")
    wanted = _wanted(dialect, sleepers[0], orders) if len(sleepers) else FoundGroup(found.values, orders)
    differs = {role: float(wanted.values[role]) != float(found.values[role]) for role in THRESHOLDS}
    differs["cell_list"] = _queue(dialect, wanted) != _queue(dialect, found)
    differs["period_list"] = _window(dialect, wanted) != _window(dialect, found)
    changed = [dialect.names[role] for role in differs if differs[role]]
    values, before = ({name: _values(dialect, each)[name] for name in changed} for each in (wanted, found))
    keys = next(cell.keys for cell in cells if cell.keys["group"])
    return Edit(cells[0].vendor, "shutdown", keys, values, before) if changed else None


def _is_known(group: FoundGroup) -> bool:
    has_periods = group.values.get("day") == NO_PERIODS or group.values.keys() >= set(PERIOD)
    return has_periods and group.values.keys() >= set(THRESHOLDS) and all(group.orders.values())


def _orders(dialect: Dialect, cells: Sequence[FoundCell], rules: ShutdownRules) -> Texts:
    sleepers = sorted((k for k in range(len(rules)) if rules[k]["feature"]), key=lambda k: rules[k]["order"])
    return {
        cell.keys["number"]: str(sleepers.index(k) + 1 if k in sleepers else dialect.stays_on)
        for k, cell in enumerate(cells)
    }


def _queue(dialect: Dialect, group: FoundGroup) -> list[tuple[str, bool]]:
    """Its cells in their order, and whether each stays on. The numbers themselves do not matter."""
    ranked = sorted((float(order), number) for number, order in group.orders.items())
    return [(number, order == dialect.stays_on) for order, number in ranked]


def _wanted(dialect: Dialect, rule: ShutdownRules, orders: Texts) -> FoundGroup:
    _, _, *loads, start, end = rule.tolist()
    times = (*divmod(start * (start != end), 60), (end - start - 1) % DAY_MIN + 1)
    values = {role: str(dialect.threshold(load)) for role, load in zip(THRESHOLDS, loads, strict=True)}
    values["day"] = " ".join(dialect.days)
    for role, number in zip(PERIOD[1:], times, strict=True):
        values[role] = " ".join([str(number)] * len(dialect.days))
    return FoundGroup(values, orders)


def _periods(group: FoundGroup) -> list[tuple[str, ...]]:
    if group.values["day"] == NO_PERIODS:
        return []
    return list(zip(*(group.values[role].split() for role in PERIOD), strict=True))


def _window(dialect: Dialect, group: FoundGroup) -> tuple[int, int] | None:
    """None unless every day has the same."""
    periods = _periods(group)
    spans = {
        (int(60 * float(hour) + float(minute)), int(float(length))) for _, hour, minute, length in periods
    }
    if len(spans) != 1 or {period[0].casefold() for period in periods} != {*map(str.casefold, dialect.days)}:
        return None
    start, length = spans.pop()
    if not length:
        return None
    return (0, 0) if length >= DAY_MIN else (start, (start + length) % DAY_MIN)


def _values(dialect: Dialect, group: FoundGroup) -> Values:
    names = dialect.names
    return {
        **{names[role]: group.values[role] for role in THRESHOLDS},
        names["cell_list"]: [
            {names["member"]: cell, names["order"]: order} for cell, order in group.orders.items()
        ],
        names["period_list"]: [
            {names[role]: text for role, text in zip(PERIOD, period, strict=True)}
            for period in _periods(group)
        ],
    }
