"""`bpsctl plan` and `bpsctl config`: the commands that need no broker."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from controller.cli.options import BrokerOptions, PolicyOption, TrafficOptions, settings_from
from controller.cli.shell import ConfigOption, JsonFlag, print_figures, print_json, say
from controller.errors import UserError
from controller.warning import warning_facts


def plan(
    *,
    map_path: Annotated[Path, typer.Argument(metavar="MAP", help="A radio map's folder.")],
    out: Annotated[Path | None, typer.Option(metavar="PLAN", help="The file to write.")] = None,
    form: Annotated[
        Literal["levels", "equipment", "geojson"] | None,
        typer.Option("--format", help="By default geojson for a .geojson file, else levels."),
    ] = None,
    policy: PolicyOption = None,
    traffic: TrafficOptions,
    micro_bias_db: Annotated[
        float, typer.Option(min=-30, max=30, metavar="DB", help="For strongest and one-cell attachment.")
    ] = 0.0,
    start: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="The plan that cooperative or assured starts from.")
    ] = None,
    config: ConfigOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Plan a radio map offline, with the game that the leaders play."""
    import numpy as np

    from controller.game.rules import check_limits
    from controller.io.formats.map_folder import read_map
    from controller.io.formats.plan_file import check_plan_writable, read_plan, write_plan
    from controller.model.inventory import Attachment, check_demand
    from controller.policies import POLICIES
    from controller.workflows.plan import plan_map

    settings = settings_from(config, policy=policy)
    chosen = POLICIES[settings.policy]
    try:
        demand = (
            chosen.native_demand_mbps if traffic.demand_mbps is None else check_demand(traffic.demand_mbps)
        )
    except ValueError as error:
        raise UserError(f"--demand-mbps: {error}") from None
    radio_map = read_map(map_path).with_rate(settings.rate).with_watts(settings.watts).with_demand(demand)
    network = radio_map.network
    check_limits(settings.limits, network.cells)
    if out:
        check_plan_writable(network, out, form)
    rule = Attachment(rule=traffic.attachment or chosen.native_attachment.rule, micro_bias_db=micro_bias_db)
    on_air = read_plan(network, start) if start else None
    planned = plan_map(radio_map, chosen(settings.game, rule), settings, on_air, form == "equipment")
    radio_map, result, figures, full_power = planned.radio, planned.game, planned.figures, planned.full_power
    if out:
        write_plan(radio_map.network, planned.levels, out, form)
        say(f"Wrote {out}")
    for warning in planned.warnings:
        say(f"Warning: {warning}")
    game = {
        "policy": settings.policy,
        "outcome": result.outcome,
        "exact": result.exact,
        "rounds": result.rounds,
        "best_replies": result.turns,
        "solve_seconds": planned.solve_s,
        "max_regret": float(result.regrets.max()),
    }
    if as_json:
        print_json({**game, **figures, "max_power": full_power, **warning_facts(planned.warnings)})
        return
    print(
        f"{settings.policy} {result.outcome} after {result.turns:,} turns "
        f"of {len(radio_map.network.teams)} teams in {planned.solve_s:.2f} s"
    )
    if result.outcome == "settled":
        print(
            f"{np.count_nonzero(result.regrets)} of {result.regrets.size} replies keep some regret, "
            f"at most {result.regrets.max():.4f}"
        )
    if chosen.exact and not result.exact:
        print("Some teams are too large to search to the end, so their replies are not proven exact")
    print_figures({"full power": full_power, "plan": figures})
    if radio_map.demand_mbps is not None:
        print(
            f"User speed {figures['user_mbps']:.1f} Mb/s ({full_power['user_mbps']:.1f} at full power); "
            f"the slowest team has {figures['slowest_team_mbps']:.1f}"
        )
    if kept := figures.get("worst_promise_ratio"):
        print(f"The promise is {'kept' if kept >= 1 else 'BROKEN'}: the worst team has {kept:.1%} of it")
    if "confidence" in figures:
        gains = f"gains {radio_map.gain_error_db:g} dB off" if radio_map.gain_error_db else "these very gains"
        print(
            f"That is on this map. With {gains}, and traffic as hard to forecast as real cells', "
            f"a team keeps it with a chance of {figures['confidence']:.0%}"
        )


def config(
    *,
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="The same as --config.")] = None,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """Check and print the settings, with secrets hidden."""
    from controller.daemons.leaders.timetable import trigger_for

    settings = settings_from(file or link.config, broker=link.broker)
    trigger_for(settings)
    values = settings.model_dump(mode="json")
    if as_json:
        print_json(values)
        return
    tables = [
        (f"[[{name}]]", table)
        for name in ("limits", "watts", "events", "devices")
        for table in values.pop(name)
    ]
    sections = {
        f"[{name}]": values.pop(name) for name, value in list(values.items()) if isinstance(value, dict)
    }
    for heading, section in (("", values), *sections.items(), *tables):
        print(f"\n{heading}" if heading else "# The settings in force")
        for name, value in section.items():
            print(
                f"# {name} is not set"
                if value is None
                else f"{name} = {json.dumps(value, ensure_ascii=False)}"
            )
