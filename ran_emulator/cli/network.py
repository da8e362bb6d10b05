"""The options that choose a network, and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.shell import ConfigOption, say

ScenarioOption = Annotated[
    str | None,
    typer.Option(
        "--scenario",
        metavar="NAME_OR_FILE",
        help="paper (the default), dense, macro-only, single, or a TOML file.",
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


def export(
    out: Annotated[Path, typer.Option("--out", metavar="MAP", help="The folder to write.")],
    scenario: ScenarioOption = None,
    seed: SeedOption = None,
    rings: RingsOption = None,
    map_path: MapOption = None,
    config: ConfigOption = None,
) -> None:
    """Write a network as a radio map."""
    from controller.files.config import load_settings
    from controller.files.radio_map import write_map
    from ran_emulator.radio.build import network_for
    from ran_emulator.settings import RanSettings

    settings = load_settings(
        RanSettings, "RAN", config, scenario=scenario, seed=seed, rings=rings, map=map_path
    )
    radio_map = network_for(settings)
    write_map(radio_map, out)
    network = radio_map.network
    say(
        f"Wrote {out}: {len(network.teams):,} teams, {len(network.cells):,} cells, "
        f"{len(radio_map.ues):,} tiles, {radio_map.ues.sum():,.0f} UEs"
    )
