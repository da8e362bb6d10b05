"""`bpsctl status`."""

import math
import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.asking import ago, ask, how_many, order_text, print_missing, remark_lines, setting_note
from controller.cli.options import BrokerOptions, TeamsOption
from controller.cli.shell import JsonFlag, print_json, print_table
from controller.text import counted, listed

if TYPE_CHECKING:
    from controller.client.requesting import Answers
    from controller.model.inventory import Cell
    from controller.wire.control import Setting, Speed, Status
    from controller.wire.ran import Air

_ROWS = 12


def status(
    *,
    teams: TeamsOption = None,
    every: Annotated[bool, typer.Option("--all", help="A row for every team, not only one screen.")] = False,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """Show each team's state, its power wanted and on air, and its last game."""
    answers = ask(link, action="status", teams=teams)
    found = {team: reply.status for team, reply in answers.replies.items() if reply.status}
    if as_json:
        print_json(
            {
                "teams": {team: s.model_dump(mode="json") for team, s in found.items()},
                "missing": answers.missing,
                "remarks": [remark.model_dump() for remark in answers.remarks],
                "troubles": _troubles(answers),
                **_power(answers, found),
            }
        )
        return
    _print_summary(list(found.values()), _power(answers, found), bool(answers.missing))
    _print_equipment(answers)
    print_missing(answers)
    shown = list(found) if every or teams else sorted(found, key=lambda team: _calm(found[team]))[:_ROWS]
    print()
    header = ["team", "state", "last game", "notes", "wanted W", "applied W", "unserved", "reports"]
    promised = any(s.speed for s in found.values())
    rows = [[team, *_team_row(found[team]), *_speed_row(found[team].speed) * promised] for team in shown]
    print_table(header + ["Mb/s", "promised", "sure", "kWh saved"] * promised, rows, 4)
    if len(shown) < len(found):
        print(f"and {len(found) - len(shown)} more, those needing attention first; see --all or --team ID")
    if teams:
        settings = [setting for s in found.values() for setting in s.settings]
        rows = [[s.cell_id, s.carrier_id, _full_note(s), f"{s.wanted:g}", f"{s.applied:g}"] for s in settings]
        print()
        print_table(["cell", "carrier", "note", "wanted", "applied"], rows, 3)


def _troubles(answers: "Answers") -> list[str]:
    return sorted({air.trouble for air in answers.air.values() if air.trouble})


def _print_equipment(answers: "Answers") -> None:
    from controller.wire.ran import LEFT_LOCKED

    for trouble in _troubles(answers):
        print(f"Gateway    it lowers nothing, because {trouble}")
    for line in remark_lines(answers.remarks):
        print(f"Gateway    {line}")
    if left := next((remark for remark in answers.remarks if remark.kind == LEFT_LOCKED), None):
        command = shlex.join(["bpsctl", "unlock", left.cell_id, "--carrier", left.carrier_id])
        print(f"           Once you know that nobody works there, lift each lock, as in `{command}`")


def _full_note(setting: "Setting") -> str:
    standby = "" if setting.wake_at_load is None else f"wakes at {setting.wake_at_load:.0%} load"
    return ", ".join(filter(None, (setting_note(setting), "woke by itself" if setting.woken else standby)))


def _watts(status: "Status", field: str) -> float:
    """A cell that cannot be read is not taken to be off."""
    levels = ((s.ceiling if s.unreachable else getattr(s, field), s.max_power_w) for s in status.settings)
    return float(sum(level * max_power_w for level, max_power_w in levels))


def _available_w(status: "Status") -> float:
    working = (setting for setting in status.settings if setting.note != "down" or setting.unreachable)
    return sum(setting.ceiling * setting.max_power_w for setting in working)


def _power(answers: "Answers", found: dict[str, "Status"]) -> dict[str, float]:
    """What the carriers are set to, and what they radiate over time, each beside what full power would be.

    Where the load is not known, a carrier counts as always busy. A team without a leader counts with what
    the RAN last said of it.
    """
    rows = []
    for status in found.values():
        set_w = _watts(status, "applied"), _available_w(status)
        speed = status.speed
        over_time_w = (speed.radiated_w, speed.full_power_radiated_w) if speed else (None, None)
        rows.append((*set_w, *(set_w if None in over_time_w else over_time_w)))
    for cell in answers.inventory.cells:
        if (air := answers.air.get(cell.team_id)) and cell.team_id not in found:
            rows.append(_cell_w(cell, air) * 2)
    keys = "set_w", "available_w", "radiated_w", "full_power_w"
    return {key: sum(row[i] or 0.0 for row in rows) for i, key in enumerate(keys)}


def _cell_w(cell: "Cell", air: "Air") -> tuple[float, float]:
    """What it is set to, and the most that it could be."""
    own_w = {each.carrier_id: each.max_power_w for each in cell.equipment}
    ceilings = (air.ceilings or {}).get(cell.id, {})
    set_w = available_w = 0.0
    for carrier, level in air.levels.get(cell.id, {}).items():
        carrier_w = own_w.get(carrier) or cell.max_power_w
        set_w += level * carrier_w
        available_w += ceilings.get(carrier, 1.0) * carrier_w
    if cell.id in (air.unreachable or ()):
        return available_w, available_w
    return (0.0, 0.0) if cell.id in air.down else (set_w, available_w)


def _state(status: "Status") -> str:
    """An adviser sets nothing, so its team is not steady in the sense that a led one is."""
    return "advised only" if status.advise_only and status.state == "steady" else status.state


def _calm(status: "Status") -> tuple[bool, bool, bool, float, float]:
    plain = all((s.wanted == s.applied or s.woken) and not setting_note(s) for s in status.settings)
    speed = status.speed
    unserved = status.estimate.unserved_ratio if status.estimate else 0.0
    spare = speed.user_mbps / speed.promise_mbps if speed and speed.promise_mbps else math.inf
    return not (speed and speed.broken), status.state == "steady", plain, -unserved, spare


def _print_summary(found: list["Status"], power: dict[str, float], some_missing: bool) -> None:
    policies = " and ".join(sorted({s.policy + (" (advise-only)" if s.advise_only else "") for s in found}))
    print(f"Teams      {how_many([_state(s) for s in found])}; policy {policies}")
    for order in {s.held_by.id: s.held_by for s in found if s.held_by}.values():
        teams = sum(bool(s.held_by and s.held_by.id == order.id) for s in found)
        why = f": {order.reason}" if order.reason else ""
        given = f"{order_text(order)} by {order.by} {ago(order.unix_s or 0)}"
        print(f"Held       {counted(teams, 'team')}, {given}{why}")
    _print_power(found, power)
    estimates = [s.estimate for s in found if s.estimate]
    if ues := sum(e.ues for e in estimates):
        unserved = sum(e.ues * e.unserved_ratio for e in estimates) / ues
        print(
            f"Service    {ues:,.0f} UEs, {unserved:.2%} unserved; "
            f"utility {sum(e.utility for e in estimates):.1f}{', in the teams that answered' * some_missing}"
        )
    _print_promise([s.speed for s in found if s.speed])
    if vanished := sum(s.vanished_ues for s in found):
        print(f"Vanished   {vanished:,.0f} UEs fell silent, and their cells are held at full power")
    if games := [s.last_game for s in found if s.last_game]:
        number = max(game.number for game in games)
        last = [game for game in games if game.number == number]
        triggers = " and ".join(sorted({game.trigger for game in last}))
        print(
            f"Last game  {number}, {ago(last[0].unix_s)}, started by {triggers}: "
            f"{how_many([g.outcome for g in last])}"
        )
        if advised := sum(len(game.changes) for game in last if game.dry_run):
            print(f"Advice     change {counted(advised, 'level')}; `bpsctl reoptimize --dry-run` lists them")


def _print_power(found: list["Status"], power: dict[str, float]) -> None:
    wanted_w = power["set_w"] + sum(_watts(s, "wanted") - _watts(s, "applied") for s in found)
    print(
        f"Power set  {power['set_w']:,.0f} W on air, {wanted_w:,.0f} W wanted; "
        f"{power['set_w'] / (power['available_w'] or 1):.0%} of full power"
    )
    if any(s.speed for s in found):
        print(
            "Radiated   {radiated_w:,.0f} W at this load, and {full_power_w:,.0f} W at full power".format(
                **power
            )
        )
    settings = [setting for s in found for setting in s.settings]
    if capped := [f"{s.cell_id} on {s.carrier_id}" for s in settings if s.ceiling < 1]:
        print(f"Capped     someone else has locked or lowered {listed(capped, 6)}")
    if unreachable := sorted({s.cell_id for s in settings if s.unreachable}):
        print(f"Unknown    {listed(unreachable, 6)} cannot be read, and count as at full power")
    if unled := sum(s.advise_only and _watts(s, "applied") < 0.99 * _available_w(s) for s in found):
        print(f"No leader  {counted(unled, 'team')} below full power, with only an adviser")


def _print_promise(speeds: list["Speed"]) -> None:
    if not speeds:
        return
    verdicts = ["BROKEN" if s.broken else "kept" if s.kept else "not shown by counters" for s in speeds]
    tally = (f"{verdict} in {counted(verdicts.count(verdict), 'team')}" for verdict in sorted(set(verdicts)))
    demand_mbps = sum(speed.demand_mbps for speed in speeds) / len(speeds)
    print(f"Promise    {', '.join(tally)}; each UE asks for {demand_mbps:.2g} Mb/s")
    now_w = sum(s.consumed_w for s in speeds)
    full_w = sum(s.full_power_consumed_w for s in speeds)
    percent = round(100 * (1 - now_w / full_w)) if full_w else 0
    against = f"{abs(percent)}% {'below' if percent > 0 else 'above'}" if percent else "the same as at"
    print(
        f"Consumed   {now_w / 1000:,.1f} kW, {against} full power; "
        f"{sum(speed.saved_kwh for speed in speeds):z,.2f} kWh saved so far"
    )
    if advised := [speed.advised_kwh for speed in speeds if speed.advised_kwh is not None]:
        advisers = counted(len(advised), "adviser")
        print(f"Advised    the plans of {advisers} would have saved {sum(advised):z,.2f} kWh")


def _speed_row(speed: "Speed | None") -> list[str]:
    if speed is None:
        return ["-"] * 4
    return [
        f"{'LOW ' * speed.broken}{speed.user_mbps:.1f}",
        f"{speed.promise_mbps:.1f}",
        "unknown" if speed.confidence is None else f"{min(speed.confidence, 0.99):.0%}",
        f"{speed.saved_kwh:z.2f}" if speed.advised_kwh is None else f"({speed.advised_kwh:z.2f})",
    ]


def _team_row(status: "Status") -> list[str]:
    game = status.last_game
    estimate = status.estimate
    notes = sorted({f"{s.cell_id} {note}" for s in status.settings if (note := setting_note(s))})
    return [
        _state(status),
        f"{game.trigger}, {game.outcome}" if game else "none",
        listed([*[f"{status.vanished_ues:.0f} UEs vanished"] * bool(status.vanished_ues), *notes], 2),
        f"{_watts(status, 'wanted'):.1f}",
        f"{_watts(status, 'applied'):.1f}",
        f"{estimate.unserved_ratio:.1%}" if estimate else "-",
        f"{status.report_age_s:.0f} s",
    ]
