"""The options that choose a network."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from controller.cli.options import settings_from
from controller.cli.shell import ConfigOption, say
from controller.errors import UserError

if TYPE_CHECKING:
    from controller.settings.schema import Settings
    from ran_emulator.settings import RanSettings

ScenarioOption = Annotated[
    str | None,
    typer.Option(
        "--scenario",
        metavar="NAME_OR_FILE",
        help="paper (the default), dense, macro-only, single, town, or a TOML file.",
    ),
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Seed of everything random; 1 by default.")
]
RingsOption = Annotated[
    int | None,
    typer.Option("--rings", metavar="N", help="Rings of sites: 0 makes 3 teams, 2 makes 57, 8 makes 651."),
]
MapOption = Annotated[
    Path | None, typer.Option("--map", metavar="MAP", help="A radio map to use instead of a scenario.")
]
EngineOption = Annotated[
    Literal["model", "ns3"] | None,
    typer.Option("--engine", help="What carries the traffic: our model (the default), or ns-3's LTE stack."),
]
FieldFlag = Annotated[
    bool, typer.Option("--field", help="Make the network differ from what the controller is told.")
]


@dataclass(frozen=True)
class NetworkOptions:
    scenario: ScenarioOption = None
    seed: SeedOption = None
    rings: RingsOption = None
    map_path: MapOption = None
    config: ConfigOption = None

    def settings(self, **flags: object) -> "RanSettings":
        """The emulator's settings, with these options and any other flags on top."""
        from controller.settings.loading import load_settings
        from ran_emulator.settings import RanSettings

        if self.map_path and (self.scenario is not None or self.rings is not None):
            raise UserError("--map is a whole network; leave out --scenario and --rings")
        chosen = {"scenario": self.scenario, "seed": self.seed, "rings": self.rings, "map": self.map_path}
        return load_settings(RanSettings, "RAN", self.config, **chosen, **flags)


@dataclass(frozen=True)
class FieldOptions:
    field: FieldFlag = False
    loads: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --field: your own cells' hourly loads.")
    ] = None

    def settings(self, chosen: NetworkOptions, **flags: object) -> "RanSettings":
        settings = chosen.settings(field={"enabled": self.field or None, "loads": self.loads}, **flags)
        if self.loads and not settings.field.enabled:
            raise UserError("--loads is the traffic of the field; add --field")
        return settings


def leaders_settings(settings: "RanSettings", policy: str | None) -> "Settings":
    """In the field, the policy is `assured` unless another is named."""
    leaders = settings_from(None, policy=policy)
    if settings.field.enabled and "policy" not in leaders.model_fields_set:
        return leaders.model_copy(update={"policy": "assured"})
    return leaders


def prepare_engine(settings: "RanSettings") -> None:
    from ran_emulator.ns3.compiler import program

    if settings.engine == "ns3" and not settings.field.enabled:  # which refuses it
        program(say)
        say("Starting ns-3")
