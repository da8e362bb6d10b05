"""`ran-emulator rehearse`: the loop through the gateway, with the emulator as the equipment."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import settings_from
from controller.cli.shell import JsonFlag, print_figures, print_json, say, start_logging
from controller.errors import UserError
from ran_emulator.cli.network_options import FieldOptions, NetworkOptions


def rehearse(
    *,
    policy: Annotated[str, typer.Option(metavar="P", help="The leaders' policy.")] = "assured",
    keep: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for its map, files and settings.")
    ] = None,
    chosen: NetworkOptions,
    field: FieldOptions,
    as_json: JsonFlag = False,
) -> None:
    """Put a plan on air through files, the gateway and netconfd; try standby; then kill the gateway."""
    import asyncio

    from controller.daemons.lifetime import first_of, signalled
    from controller.model.inventory import DEFAULT_DEMAND_MBPS
    from ran_emulator.field.field import field_of
    from ran_emulator.live.rehearsal import FieldRehearsal, Rehearsal
    from ran_emulator.radio.build import network_for, town_for
    from ran_emulator.radio.enb_ids import equipped

    if chosen.rings is None and not (chosen.map_path or chosen.scenario):
        chosen = replace(chosen, rings=0)
    ran_settings = field.settings(chosen)
    settings = settings_from(None, policy=policy)
    if keep and keep.exists():
        raise UserError(f"{keep} exists; name a new folder")
    if ran_settings.field.enabled and town_for(ran_settings):
        raise UserError("rehearse --field cannot play a town, whose UEs camp on one layer; use run or demo")
    start_logging(ran_settings.log_level)
    radio = equipped(network_for(ran_settings))
    radio = radio.with_demand(ran_settings.demand_mbps or DEFAULT_DEMAND_MBPS)
    if ran_settings.field.enabled:
        rehearsal: Rehearsal = FieldRehearsal(field_of(ran_settings, radio), ran_settings, settings, say)
    else:
        rehearsal = Rehearsal(radio, ran_settings.attachment_for(policy), settings, ran_settings.seed, say)
    asyncio.run(first_of(signalled(), rehearsal.run(keep)))
    if not (result := rehearsal.result):
        raise UserError("stopped before the end")
    stages = {"max_power": radio.network.uniform(), "plan": result.planned, "after_kill": result.after_kill}
    figures = {name: asdict(rehearsal.score(levels)) for name, levels in stages.items()}
    say(f"The devices were back at full power {result.back_s:.1f} s after the kill")
    if as_json:
        times = {"periods": result.periods, "back_s": result.back_s}
        print_json(
            {"policy": policy, **times, **figures, "standby": result.standby and asdict(result.standby)}
        )
    else:
        print_figures(dict(zip(("before", "plan", "after the kill"), figures.values(), strict=True)))
