"""The commands that run a network, or disturb a running one."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from controller.cli.options import (
    BrokerOption,
    BrokerOptions,
    PolicyOption,
    TrafficOptions,
    settings_from,
)
from controller.cli.shell import JsonFlag, print_figures, print_json, say, start_logging
from controller.errors import UserError
from ran_emulator.cli.network_options import (
    EngineOption,
    FieldOptions,
    NetworkOptions,
    leaders_settings,
    prepare_engine,
)

if TYPE_CHECKING:
    from controller.model.arrays import Floats
    from controller.model.figures import Figures
    from controller.wire.control import GameRecord

log = logging.getLogger(__name__)

PortOption = Annotated[
    int | None, typer.Option("--port", metavar="N", help="Serve the live map and /metrics here.")
]


def run(
    *,
    chosen: NetworkOptions,
    field: FieldOptions,
    traffic: TrafficOptions,
    engine: EngineOption = None,
    port: PortOption = None,
    broker: BrokerOption = None,
) -> None:
    """Run the emulated RAN on a broker, for leaders to control, until stopped."""
    import asyncio

    from controller.daemons.lifetime import first_of, signalled
    from ran_emulator.live.emulator_service import Emulator, describe, new_ran

    settings = field.settings(chosen, **asdict(traffic), engine=engine, port=port, broker=broker)
    start_logging(settings.log_level)
    prepare_engine(settings)
    ran = new_ran(settings, rules=settings_from(None).game if settings.field.enabled else None)

    async def announce(emulator: Emulator, address: str | None) -> None:
        while not emulator.runner.link.connected:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
        log.info("on air: %s%s", describe(ran), f"; live map at {address}/" if address else "")
        await asyncio.Event().wait()

    async def serve() -> None:
        emulator = Emulator(ran, settings)
        async with emulator.serving(settings.port) as address:
            await first_of(signalled(), emulator.run(), announce(emulator, address))

    asyncio.run(serve())


def demo(
    *,
    policy: PolicyOption = None,
    once: Annotated[bool, typer.Option("--once", help="Exit after the first plan.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Write the first plan, as read back.")
    ] = None,
    chosen: NetworkOptions,
    field: FieldOptions,
    traffic: TrafficOptions,
    engine: EngineOption = None,
    port: PortOption = None,
    broker: BrokerOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the emulator and every leader; without --broker, on an embedded one."""
    import asyncio

    from controller.daemons.lifetime import first_of, signalled
    from controller.game.rules import check_limits
    from controller.io.formats.plan_file import check_plan_writable, write_plan
    from controller.wire.control import overall_outcome
    from ran_emulator.live.demo import Demo, unhurried
    from ran_emulator.live.emulator_service import new_ran
    from ran_emulator.ns3.ns3_ran import Ns3Ran
    from ran_emulator.ran.field_ran import FieldRan

    ran_settings = field.settings(chosen, **asdict(traffic), engine=engine, port=port, broker=broker)
    settings = leaders_settings(ran_settings, policy)
    start_logging(ran_settings.log_level if "log_level" in ran_settings.model_fields_set else "warning")
    prepare_engine(ran_settings)
    ran_settings = ran_settings.model_copy(update={"watts": ran_settings.watts + settings.watts})
    ran = new_ran(unhurried(ran_settings), settings.policy, settings.game)
    network = ran.radio_map.network
    planned = False
    check_limits(settings.limits, network.cells)
    if out:
        check_plan_writable(network, out)

    def on_first_plan(levels: "Floats", games: list["GameRecord"], *figures: "Figures") -> None:
        nonlocal planned
        planned = True
        before, after = map(asdict, figures)
        outcome = overall_outcome(games)
        seconds = max(game.play_s + game.apply_s for game in games)
        say(f"The first {settings.policy} game {outcome} and was on air in {seconds:.1f} s")
        if isinstance(ran, Ns3Ran):
            say(f"Radio links that failed: {ran.link_failures}, among {len(ran.drop.tile)} UEs")
            after["link_failures"] = ran.link_failures
        if as_json:
            print_json({"policy": settings.policy, "outcome": outcome, **after, "max_power": before})
        else:
            print_figures({"before": before, "after": after})
        if out:
            write_plan(network, levels, out)
            say(f"Wrote {out}")

    asyncio.run(first_of(signalled(), Demo(ran, ran_settings, settings, say).run(once, on_first_plan)))
    if isinstance(ran, FieldRan):
        say(f"In the field, since the start: {ran.score}; carriers woke {ran.stations.wakes:,} times")
    if (once or out) and not planned:
        raise UserError("stopped before the first plan")


def inject(
    *,
    kind: Annotated[
        Literal["crowd", "outage", "fade", "refuse", "clamp", "delay", "ignore", "reboot", "clear"],
        typer.Argument(metavar="kind", help="What happens to the cell."),
    ],
    cell: Annotated[
        str | None, typer.Argument(metavar="[CELL]", help="Where. Without one, `clear` clears every cell.")
    ] = None,
    duration_s: Annotated[
        float | None, typer.Option("--for", metavar="SECONDS", help="How long; by default, until cleared.")
    ] = None,
    ues: Annotated[
        float | None, typer.Option(metavar="N", help="For crowd: its UEs; 500 by default.")
    ] = None,
    radius_m: Annotated[
        float | None, typer.Option(metavar="M", help="For crowd: its radius; 60 by default.")
    ] = None,
    loss_db: Annotated[
        float | None, typer.Option(metavar="DB", help="For fade: the added path loss; 10 by default.")
    ] = None,
    level: Annotated[
        float | None, typer.Option(metavar="L", help="For clamp: the highest level; 0.5 by default.")
    ] = None,
    delay_s: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="For delay: the wait before it obeys; 2 by default."),
    ] = None,
    link: BrokerOptions,
    as_json: JsonFlag = False,
) -> None:
    """Bring a crowd, an outage, a fade or a misbehaving base station into a running network."""
    import asyncio

    from ran_emulator.live.injection import send_injection

    if cell is None and kind != "clear":
        raise UserError(f"name the cell, as in: ran-emulator inject {kind} t00m")
    settings = NetworkOptions(config=link.config).settings(broker=link.broker)
    sizes = {
        "duration_s": duration_s,
        "ues": ues,
        "radius_m": radius_m,
        "loss_db": loss_db,
        "level": level,
        "delay_s": delay_s,
    }
    given = {name: value for name, value in sizes.items() if value is not None}
    asyncio.run(send_injection(settings, kind=kind, cell_id=cell, **given))
    if as_json:
        print_json({"kind": kind, "cell_id": cell, **given})
    else:
        print(f"Cleared {cell or 'every cell'}" if kind == "clear" else f"Injected {kind} at {cell}")
