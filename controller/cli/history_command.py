"""`bpsctl history`: the games, and the audit trail."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.asking import ask, grouped, how_many, order_text, print_missing
from controller.cli.options import BrokerOptions, TeamsOption
from controller.cli.shell import JsonFlag, print_json, print_table
from controller.text import listed

if TYPE_CHECKING:
    from controller.wire.control import GameRecord
    from controller.wire.requests import Request

_AUDITED = {"id", "action", "to", "cell_id", "carrier_id", "level", "unix_s", "by", "reason"}


def history(
    *,
    teams: TeamsOption = None,
    last: Annotated[
        int, typer.Option(metavar="N", min=1, max=100, help="How many games, and how many orders.")
    ] = 10,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """List the last games, orders, reloads and plans taken back: who asked, why, and what changed."""
    answers = ask(link, action="history", teams=teams, last=last)
    orders: dict[str, tuple[Request, list[str]]] = {}
    for team, reply in answers.replies.items():
        for order in reply.orders:
            orders.setdefault(order.id, (order, []))[1].append(team)
    audit = sorted(orders.values(), key=lambda each: each[0].unix_s or 0)[-last:]
    events = sorted(
        ((event, team) for team, reply in answers.replies.items() for event in reply.events),
        key=lambda each: each[0].unix_s,
    )
    if as_json:
        given = [order.model_dump(mode="json", include=_AUDITED) | {"teams": group} for order, group in audit]
        games = {
            team: [g.model_dump(mode="json") for g in reply.games] for team, reply in answers.replies.items()
        }
        happened = [event.model_dump() | {"team": team} for event, team in events]
        print_json({"teams": games, "missing": answers.missing, "orders": given, "events": happened})
        return
    by_number: dict[int, list[GameRecord]] = {}
    for game in (game for reply in answers.replies.values() for game in reply.games):
        by_number.setdefault(game.number, []).append(game)
    header = [
        "game",
        "when",
        "trigger",
        "called by",
        "outcome",
        "levels changed",
        "radiated W",
        "consumed W",
        "seconds",
    ]
    print_table(header, [_game_row(by_number[number]) for number in sorted(by_number)[-last:]], 5)
    if audit:
        rows = [
            [_when(o.unix_s or 0), o.by or "", order_text(o), listed(group, 3), o.reason or ""]
            for o, group in audit
        ]
        print()
        print_table(["when", "who", "order", "teams", "reason"], rows, 5)
    if events:
        alike = grouped((team, f"{_when(event.unix_s)}\t{event.detail}") for event, team in events)
        rows = [[*text.split("\t", 1), listed(group, 3)] for text, group in alike.items()]
        print()
        print_table(["when", "what a leader did by itself", "teams"], rows[-last:], 3)
    print_missing(answers)


def _when(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s):%Y-%m-%d %H:%M:%S}"


def _game_row(games: list["GameRecord"]) -> list[str]:
    is_advice = all(game.dry_run for game in games)
    changing = [game for game in games if game.dry_run == is_advice]
    effects = [(game.before, game.after) for game in changing if game.before and game.after]
    radiated_w = sum(after.radiated_w - before.radiated_w for before, after in effects)
    consumed_w = sum(after.consumed_w - before.consumed_w for before, after in effects)
    return [
        str(games[0].number),
        _when(games[0].unix_s),
        "+".join(sorted({game.trigger for game in games})) + (" (dry run)" if is_advice else ""),
        listed(sorted({game.caller for game in games if game.caller}), 1),
        how_many([f"{game.outcome} ({game.detail})" if game.detail else game.outcome for game in games]),
        str(sum(len(game.changes) for game in changing)),
        f"{radiated_w:+z.1f}",
        f"{consumed_w:+z.0f}",
        f"{max(game.play_s + game.apply_s for game in games):.1f}",
    ]
