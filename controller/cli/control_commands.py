"""The commands that change what the leaders do."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from controller.cli.asking import ask, fail, remark_lines
from controller.cli.options import BrokerOptions, TeamsOption
from controller.cli.shell import JsonFlag, print_json
from controller.progress import progress
from controller.text import listed

if TYPE_CHECKING:
    from controller.client.requesting import Answers
    from controller.wire.ran import Air

CellArgument = Annotated[
    str, typer.Argument(metavar="CELL", help="Its id in the map; `status --team` lists them.")
]
CarrierOption = Annotated[str | None, typer.Option("--carrier", metavar="ID", help="Only this carrier.")]
ReasonOption = Annotated[str | None, typer.Option(metavar="TEXT", help="Why; `history` keeps it.")]


def _report(answers: "Answers", done_text: str, as_json: bool, is_stop: bool = False) -> None:
    """A team that was not reached has not been changed, so that is a failure."""
    replies = {team: reply for team, reply in answers.replies.items() if team not in answers.stopped}
    done = [team for team, reply in replies.items() if reply.result == "done"]
    failed = {team: reply.detail or "out of time" for team, reply in replies.items() if team not in done}
    notes = {team: reply.detail for team, reply in replies.items() if team in done and reply.detail}
    notes |= {team: f"{team} has no leader; {_read_back(air)}" for team, air in answers.stopped.items()}
    failed |= {team: _not_back(answers.air.get(team)) for team in answers.unconfirmed}
    done = sorted({*done, *answers.stopped} - failed.keys())
    for team in done:
        if (air := answers.air.get(team)) and air.remarks:
            notes[team] = "; ".join(filter(None, [notes.get(team), *remark_lines(air.remarks)]))
    notes = {team: note for team, note in notes.items() if team in done}
    if as_json:
        print_json(
            {
                "done": done,
                "failed": failed,
                "missing": answers.missing,
                "notes": notes,
                "stored": answers.stored,
            }
        )
    elif done:
        print(done_text.replace("{teams}", f"team {done[0]}" if len(done) == 1 else f"{len(done)} teams", 1))
        for note in dict.fromkeys(notes.values()):
            print(f"  {note}")
    away = (
        "no answer; stored for its return" if answers.stored else "no answer, and not stored: repeat it later"
    )
    failed |= dict.fromkeys((team for team in answers.missing if team not in (*done, *failed)), away)
    for team in (failed.keys() & answers.air.keys()) - {*answers.unconfirmed} if is_stop else ():
        failed[team] += f"; {_read_back(answers.air[team])}"
    fail("not done", failed)


def _not_back(air: "Air | None") -> str:
    from controller.wire.ran import OWN_SLEEP

    if air and (causes := remark_lines(remark for remark in air.remarks or () if remark.kind != OWN_SLEEP)):
        return "; ".join(causes)
    return "the gateway has not confirmed it" + (f"; {_read_back(air)}" if air else "")


def _read_back(air: "Air") -> str:
    below = [
        f"{cell} on {carrier} at {level:g}"
        for cell, levels in air.levels.items()
        for carrier, level in levels.items()
        if level < 1 and cell not in air.down
    ]
    below += (f"{cell} {'unreachable' if cell in (air.unreachable or ()) else 'down'}" for cell in air.down)
    return f"the RAN reads back {listed(below, 6)}" if below else "the RAN reads back full power"


def pause(
    *,
    teams: TeamsOption = None,
    reason: ReasonOption = None,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """Stop changing levels, and keep observing."""
    _report(ask(link, reason=reason, action="pause", teams=teams), "Paused {teams}", as_json)


def resume(
    *,
    teams: TeamsOption = None,
    reason: ReasonOption = None,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """End a pause or a rollback, and play again."""
    _report(ask(link, reason=reason, action="resume", teams=teams), "Resumed {teams}", as_json)


def rollback(
    *,
    to: Annotated[
        Literal["previous", "full"], typer.Option(help="The previous plan, or full power.")
    ] = "previous",
    teams: TeamsOption = None,
    reason: ReasonOption = None,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """Hold the previous plan, or full power, until resumed."""
    where = "full power" if to == "full" else "the previous plan"
    answers = ask(link, reason=reason, action="rollback", teams=teams, to=to)
    _report(answers, f"Rolled {{teams}} back to {where}, until `bpsctl resume`", as_json, to == "full")


def pin(
    *,
    cell: CellArgument,
    level: Annotated[float, typer.Argument(metavar="LEVEL", help="From 0 (off) to 1 (full power).")],
    carrier: CarrierOption = None,
    reason: ReasonOption = None,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """Fix a cell's level; games then play around it."""
    answers = ask(link, reason=reason, action="pin", cell_id=cell, carrier_id=carrier, level=level)
    _report(answers, f"In {{teams}}, {cell} is pinned at {level:g} on {carrier or 'every carrier'}", as_json)


def unpin(
    *,
    cell: CellArgument,
    carrier: CarrierOption = None,
    reason: ReasonOption = None,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """Give a pinned cell back to the game."""
    answers = ask(link, reason=reason, action="unpin", cell_id=cell, carrier_id=carrier)
    _report(answers, f"In {{teams}}, {cell} is free on {carrier or 'every carrier'}", as_json)


def unlock(
    *,
    cell: CellArgument,
    carrier: CarrierOption = None,
    reason: ReasonOption = None,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """Lift a lock that the gateway has left. First make sure that nobody is working on the site."""
    import asyncio

    from controller.client import unlocking

    with progress("Waiting for the gateway"):
        done = asyncio.run(unlocking.unlock(link.settings(), cell_id=cell, carrier_id=carrier, reason=reason))
    if as_json:
        print_json({"cell_id": cell, "unlocked": done})
    else:
        print(f"Unlocked {cell} on {listed(done)}")
