"""The record of a game, and the sentence that the log gets for it."""

from collections.abc import Callable

import numpy as np

from controller.game.cautions import cautions, floor_cautions
from controller.leader.commanding.on_air import differs
from controller.leader.playing.turns import Turns
from controller.leader.team import Team
from controller.model.arrays import Floats
from controller.model.radio_map import join
from controller.wire.control import Change, Estimate, GameRecord
from controller.wire.peers import Trigger


def record_of(
    team: Team, turns: Turns, trigger: Trigger, held: str, estimate: Callable[[Floats], Estimate]
) -> GameRecord:
    """At the end of play, before anything goes on air. A game that was not played through is `held`."""
    game = turns.game
    player = turns.player
    network = team.network
    record = GameRecord(
        number=game.number,
        unix_s=team.mail.unix_s,
        trigger=trigger,
        caller=game.caller,
        outcome="held",
        detail=held,
        dry_run=game.dry_run,
        play_s=team.mail.now_s - turns.started_s,
        missing=tuple(sorted(turns.waiting.missing)),
    )
    if not (player and turns.finished):
        return record
    before = turns.before.levels()
    after = turns.after()
    changes = tuple(
        Change(
            cell_id=team.cell_ids[cell],
            carrier_id=network.carriers[c].id,
            before=float(before[team.own[cell], c]),
            after=float(player.levels[cell, c]),
        )
        for cell, c in np.argwhere(differs(before[team.own], player.levels)).tolist()
    )
    played: dict[str, object] = {
        "outcome": player.outcome,
        "rounds": sum(rounds + 1 for rounds in player.rounds),
        "regret": max(player.regrets),
        "exact": player.exact,
        "search_s": turns.search_s,
        "changes": changes,
        "before": estimate(before),
        "after": estimate(after),
    }
    if game.dry_run and len(turns.view.radio.ues):
        played["warnings"] = tuple(
            map(str, cautions(team.policy, join([turns.view.radio, *turns.nearby]), after, [team.id]))
        )
    elif changes and len(turns.view.radio.ues):
        played["warnings"] = tuple(map(str, floor_cautions(team.policy, turns.view.radio, after, [team.id])))
    return record.model_copy(update=played)


def sentence(record: GameRecord) -> str:
    caller = f", called by {record.caller}" if record.caller else ""
    text = f"game {record.number} ({record.trigger}{caller}) {record.outcome}"
    if record.detail:
        text += f": {record.detail}"
    elif record.before and record.after:
        verb = "would change" if record.dry_run else "changed"
        text += f" in {record.rounds} rounds and {verb} {len(record.changes)} levels"
        text += f", {record.before.radiated_w:.1f} W to {record.after.radiated_w:.1f} W"
    if record.missing:
        text += f"; took {', '.join(record.missing)} as fixed"
    if record.stuck:
        text += f"; {', '.join(record.stuck)} did not obey"
    return "; ".join((text, *record.warnings))
