"""`bpsctl reoptimize`: play a game now, for the air or as a dry run."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from controller.cli.asking import ask, fail, grouped, print_missing
from controller.cli.options import BrokerOptions, TeamsOption
from controller.cli.shell import JsonFlag, print_json, print_table, say
from controller.errors import UserError
from controller.text import counted, listed

if TYPE_CHECKING:
    from controller.client.requesting import Answers
    from controller.io.formats.plan_file import PlanFormat
    from controller.wire.control import Estimate, GameRecord

_CHANGES_SHOWN = 30
_WARNINGS = 8


def reoptimize(
    *,
    teams: TeamsOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the change and its effect; apply nothing.")
    ] = False,
    timeout: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", min=1, help="Stop waiting after this. By default 180, or more on a slow RAN."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="With --dry-run: write the plan to this file.")
    ] = None,
    form: Annotated[
        Literal["levels", "equipment"], typer.Option("--format", help="Of that file; levels by default.")
    ] = "levels",
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """Play a game now, and wait until its plan is confirmed on air."""
    from controller.io.files.output import check_writable
    from controller.wire.control import ADVISE_ONLY, overall_outcome

    if out:
        if not dry_run:
            raise UserError("--out writes a plan that is not on air; add --dry-run")
        check_writable(out)
    answers = ask(link, timeout, action="reoptimize", teams=teams, dry_run=dry_run)
    replies = answers.replies
    played = {
        team: reply.games[0] for team, reply in replies.items() if reply.result == "done" and reply.games
    }
    advice = bool(played) and all(game.dry_run for game in played.values())
    games = {team: game for team, game in played.items() if game.dry_run == advice}
    held = {
        team: reply.detail for team, reply in replies.items() if reply.result == "failed" and not reply.games
    }
    held |= dict.fromkeys(sorted(played.keys() - games.keys()), ADVISE_ONLY)
    failed = {
        team: reply.detail or "out of time" for team, reply in replies.items() if team not in games | held
    }
    failed |= {
        team: f"{listed(game.stuck)} did not obey"
        for team, game in games.items()
        if game.stuck and not game.dry_run
    }
    if teams or not games:  # a team that was named, or all of them, should have played
        failed |= held
    advice = bool(games) and all(game.dry_run for game in games.values())
    if advice and not dry_run:
        failed |= dict.fromkeys(games, ADVISE_ONLY)
    outcome = overall_outcome(games.values())
    before, after = (
        _total([e for g in games.values() if (e := getattr(g, when))]) for when in ("before", "after")
    )
    if as_json:
        print_json(
            {
                "confirmed": not failed and not advice,
                "dry_run": advice,
                "outcome": outcome if games else None,
                "seconds": answers.seconds,
                "before": before,
                "after": after,
                "missing": answers.missing,
                "held": held,
                "failed": failed,
                "teams": {team: game.model_dump(mode="json") for team, game in games.items()},
            }
        )
    else:
        if games:
            end = (
                "nothing was applied"
                if advice
                else "not all of it is on air"
                if failed
                else "confirmed on air"
            )
            number = max(game.number for game in games.values())
            print(
                f"Game {number} {outcome} for {counted(len(games), 'team')} in {answers.seconds:.1f} s; {end}"
            )
            _print_effect(list(games.values()), before, after, advice)
        warnings = [warning for game in games.values() for warning in game.warnings]
        for warning in warnings[:_WARNINGS]:
            print(f"Warning: {warning}")
        if len(warnings) > _WARNINGS:
            print(f"and {len(warnings) - _WARNINGS} more warnings; see --json")
        for reason, group in grouped((team, why) for team, why in held.items() if team not in failed).items():
            print(f"Held ({reason}): {listed(group)}")
        print_missing(answers)
    fail("no plan" if dry_run else "not confirmed on air", failed)
    if out:
        _write(answers, games, out, form)


def _write(answers: "Answers", games: dict[str, "GameRecord"], out: Path, form: "PlanFormat") -> None:
    """A team that did not play has no rows, so its cells stay as they are."""
    import numpy as np

    from controller.io.formats.plan_file import write_plan
    from controller.model.network import Network
    from controller.wire.levels import levels_or_usual

    named = {cell: row for game in games.values() for cell, row in (game.levels or {}).items()}
    if older := [team for team, game in games.items() if game.levels is None]:
        raise UserError(f"cannot write {out}: the leaders of {listed(older)} are too old to tell their plans")
    inventory = answers.inventory
    network = Network(inventory.carriers, (cell for cell in inventory.cells if cell.id in named))
    levels = levels_or_usual(network, np.arange(len(network.cells)), named, 1.0)
    speeds = {}
    for team, game in games.items():
        if game.before and game.after:
            speeds[team] = game.before.user_mbps, game.after.user_mbps
    write_plan(network, levels, out, form, speeds)
    say(f"Wrote {out}")


def _total(estimates: list["Estimate"]) -> dict[str, float]:
    total = {key: sum(getattr(e, key) for e in estimates) for key in ("radiated_w", "consumed_w", "utility")}
    ues = sum(e.ues for e in estimates)
    if speeds_mbps := [e.user_mbps for e in estimates if e.user_mbps]:
        total["slowest_team_mbps"] = min(speeds_mbps)
    return total | {"unserved_ratio": sum(e.ues * e.unserved_ratio for e in estimates) / (ues or 1)}


def _print_effect(
    games: list["GameRecord"], before: dict[str, float], after: dict[str, float], advice: bool
) -> None:
    changes = [change for game in games for change in game.changes]
    print(
        f"{counted(len(changes), 'level')} {'would change' if advice else 'changed'}. By the leaders' model:"
    )
    rows = [
        [
            name,
            f"{t['radiated_w']:,.0f}",
            f"{t['consumed_w']:,.0f}",
            f"{t['utility']:.1f}",
            f"{t['unserved_ratio']:.2%}",
            f"{t['slowest_team_mbps']:.1f}" if "slowest_team_mbps" in t else "-",
        ]
        for name, t in (("before", before), ("after", after))
    ]
    print_table(["", "radiated W", "consumed W", "utility", "unserved", "slowest team Mb/s"], rows)
    if advice and changes:
        rows = [[c.cell_id, c.carrier_id, f"{c.before:g}", f"{c.after:g}"] for c in changes[:_CHANGES_SHOWN]]
        print()
        print_table(["cell", "carrier", "on air", "advised"], rows, 2)
        if len(changes) > _CHANGES_SHOWN:
            print(f"and {len(changes) - _CHANGES_SHOWN} more; --json has them all")
