"""`compare --engine ns3`. It is imported only when asked for."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from controller.cli.shell import print_json, print_table
from controller.errors import UserError
from controller.io.files.output import check_writable
from controller.policies import POLICIES
from controller.policies.assured import Assured
from controller.progress import progress
from controller.settings.schema import Settings
from ran_emulator.cli.network_options import prepare_engine
from ran_emulator.cli.result_folder import output_folder
from ran_emulator.lab.against_ns3 import RUNS_A_DROP, hold_against
from ran_emulator.lab.result import Row, Tables, grouped, over_seeds, values_of
from ran_emulator.lab.strategies import Bench
from ran_emulator.ns3.drop import draw
from ran_emulator.radio.build import network_for
from ran_emulator.settings import RanSettings

# For each table: its title, what tells a strategy's rows apart, and each figure's heading and format.
_SHOWN = {
    "saturated": (
        "Saturated traffic",
        "source",
        {
            "unserved_ratio": ("unserved", ".1%"),
            "p5_mbps": ("P5 Mb/s", ".3f"),
            "median_mbps": ("median Mb/s", ".2f"),
            "mean_mbps": ("mean Mb/s", ".2f"),
        },
    ),
    "downloads": (
        "File downloads",
        "source",
        {
            "load": ("load", ".0%"),
            "user_mbps": ("user Mb/s", ".1f"),
            "worst_promise_ratio": ("worst team / promise", ".0%"),
            "consumed_w": ("consumed W", ".0f"),
        },
    ),
    "changes": (
        "From full power to the plan",
        "way",
        {"ues": ("UEs", ".1f"), "cut_off": ("cut off", ".1f"), "longest_s": ("longest s", ".1f")},
    ),
}


def compare_with_ns3(settings: RanSettings, leaders: Settings, out: Path | None, as_json: bool) -> None:
    if settings.demand_mbps == float("inf"):
        raise UserError(
            "ns-3 is run saturated in any case; --demand-mbps is for its downloads, and must be finite"
        )
    if out:
        check_writable(out, folder=True)
    demand_mbps = settings.demand_mbps or Assured.native_demand_mbps
    seeds = range(settings.seed, settings.seed + settings.ns3.drops)
    size = settings.ns3
    maps = (network_for(settings.model_copy(update={"seed": seed})) for seed in seeds)
    drops = [
        draw(radio_map.with_watts(leaders.watts).with_demand(demand_mbps), size.ues, seed)
        for seed, radio_map in zip(seeds, maps, strict=True)
    ]
    prepare_engine(settings)
    bench = Bench(leaders.game, {policy: settings.attachment_for(policy) for policy in POLICIES})
    with progress("Simulating", RUNS_A_DROP * len(drops)) as step:
        tables, rate = hold_against(drops, bench, size.download_s, leaders.graceful.step_db, step)
    if out:
        from ran_emulator.lab.plots.ns3 import draw_against_ns3

        with output_folder(out, tables) as folder:
            draw_against_ns3(folder / "ns3.png", tables)
    if as_json:
        asked = "downloads" if settings.for_policy(leaders.policy).demand_mbps else "saturated"
        summaries = {name: over_seeds(tables[name], ["strategy", by]) for name, (_, by, _) in _SHOWN.items()}
        print_json(
            {
                "strategies": _delivered(tables[asked]),
                "seeds": list(seeds),
                "rate": rate.model_dump(),
                **summaries,
            }
        )
    else:
        print(f"{len(drops[0].tile)} UEs, seeds {seeds[0]} to {seeds[-1]}: the mean (least to greatest).")
        print(f"Fitted: rate.efficiency = {rate.efficiency:g}, rate.min_sinr_db = {rate.min_sinr_db:g}")
        _print_tables(tables)


def _delivered(rows: Sequence[Row]) -> Mapping[str | float, Row]:
    """As `compare` gives them on the model, but the means of what ns-3 delivered."""
    figures = [name for name in rows[0] if name not in ("seed", "strategy", "source")]
    return {
        strategy: {name: float(values_of(own, name).mean()) for name in figures}
        for strategy, own in grouped(grouped(rows, "source")["delivered"], "strategy").items()
    }


def _print_tables(tables: Tables) -> None:
    def spread(rows: Sequence[Row], name: str, form: str) -> str:
        values = values_of(rows, name)
        return f"{values.mean():{form}}" + f" ({values.min():{form}}-{values.max():{form}})" * (
            len(values) > 1
        )

    for table, (title, by, columns) in _SHOWN.items():
        print(f"\n{title}")
        lines = [
            [f"{strategy}, {kind}", *(spread(rows, name, form) for name, (_, form) in columns.items())]
            for strategy, own in grouped(tables[table], "strategy").items()
            for kind, rows in grouped(own, by).items()
        ]
        print_table(["", *(heading for heading, _ in columns.values())], lines)
