"""Putting a request to the leaders, and the lines that several answers share."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from controller.cli.options import BrokerOptions
from controller.errors import UserError
from controller.progress import progress
from controller.text import counted, listed

if TYPE_CHECKING:
    from controller.client.requesting import Answers
    from controller.wire.control import Setting
    from controller.wire.ran import Remark
    from controller.wire.requests import Request


def ask(link: BrokerOptions, timeout_s: float | None = None, **request: object) -> "Answers":
    import asyncio

    from controller.client import requesting

    with progress("Waiting for the leaders"):
        return asyncio.run(requesting.ask(link.settings(), timeout_s, **request))


def grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """(team, text) pairs as the teams for each text."""
    groups = defaultdict(list)
    for team, text in pairs:
        groups[text].append(team)
    return dict(groups)


def ago(unix_s: float) -> str:
    seconds = max(time.time() - unix_s, 0)
    return (
        f"{seconds:.0f} s ago"
        if seconds < 120
        else f"{seconds / 60:.0f} min ago"
        if seconds < 7200
        else f"{seconds / 3600:.0f} h ago"
    )


def print_missing(answers: "Answers") -> None:
    if answers.missing:
        cause = "The RAN does not answer the leaders of" if answers.ran_silent else "No leader answered for"
        print(f"{cause} {counted(len(answers.missing), 'team')}: {listed(answers.missing, 60)}")


def how_many(words: list[str]) -> str:
    return ", ".join(f"{count} {word}" for word, count in Counter(words).most_common())


def order_text(order: "Request") -> str:
    if not order.pinned_cell:
        return f"rollback to {order.to}" if order.action == "rollback" else order.action
    level = f" at {order.level:g}" if order.action == "pin" else ""
    return f"{order.action} {order.cell_id}{level}" + (f" on {order.carrier_id}" if order.carrier_id else "")


def setting_note(setting: "Setting") -> str:
    """All that keeps the games from choosing this level freely."""
    notes: list[str] = (
        [setting.note] if setting.note and (setting.note != "pinned" or setting.pin is None) else []
    )
    if setting.unreachable:
        notes = ["unreachable"]
    if (pin := setting.pin) is not None:
        overruled = not setting.least <= pin <= setting.greatest
        waiting = abs(pin - setting.applied) > 0.005
        notes.append(f"pinned at {pin:g}" + (" but overruled" if overruled else " but not on air" * waiting))
    if (setting.least, setting.greatest) != (0, 1):
        inside = setting.least - 0.005 <= setting.applied <= setting.greatest + 0.005
        notes.append(
            f"{'limited to' if inside else 'OUTSIDE its limit of'} {setting.least:g}-{setting.greatest:g}"
        )
    if setting.ceiling < 1:
        notes.append(
            f"CAPPED at {setting.ceiling:.3g} by someone else"
            if setting.ceiling
            else "LOCKED by someone else"
        )
    return ", ".join([*notes, *["resting"] * setting.resting])


def remark_lines(remarks: Iterable["Remark"]) -> list[str]:
    """One for each cause."""
    causes = grouped((f"{remark.cell_id} on {remark.carrier_id}", remark.text) for remark in remarks)
    return [f"{listed(carriers, 60)}: {text}" for text, carriers in causes.items()]


def fail(what: str, failed: dict[str, str]) -> None:
    if failed:
        causes = (f"{listed(group, 5)} ({reason})" for reason, group in grouped(failed.items()).items())
        raise UserError(f"{what}: {listed(list(causes), 5)}")
