"""The lab's commands. They work offline, on true gains, with the `game` settings of `bpsctl`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.options import TrafficOptions, settings_from
from controller.cli.shell import ConfigOption, JsonFlag, print_json, print_table, say
from controller.errors import UserError
from controller.progress import progress
from ran_emulator.cli.network_options import (
    EngineOption,
    FieldOptions,
    NetworkOptions,
    RingsOption,
    ScenarioOption,
    SeedOption,
    leaders_settings,
)
from ran_emulator.cli.result_folder import output_folder

if TYPE_CHECKING:
    from controller.model.radio_map import RadioMap
    from ran_emulator.lab.result import Tables
    from ran_emulator.lab.strategies import Bench
    from ran_emulator.settings import RanSettings

_OUT = typer.Option("--out", metavar="DIR", help="A folder for plots and CSV files.")
OutOption = Annotated[Path | None, _OUT]
PolicyOption = Annotated[
    str | None,
    typer.Option(
        "--policy", metavar="P", help="assured adds that policy, with finite traffic and one-cell for all."
    ),
]


@dataclass(frozen=True)
class ThresholdOptions:
    off: Annotated[
        float | None,
        typer.Option(
            "--off", metavar="LOAD", help="threshold-sleep sleeps a carrier below this; 0.2 by default."
        ),
    ] = None
    on: Annotated[
        float | None,
        typer.Option("--on", metavar="LOAD", help="threshold-sleep wakes one above this; 0.4 by default."),
    ] = None


# For each figure: its heading, and the scale and format in which it is shown.
_FIGURES = {
    "utility": ("utility", 1, ".1f"),
    "radiated_w": ("radiated W", 1, ".0f"),
    "consumed_w": ("consumed kW", 1e-3, ".1f"),
    "unserved_ratio": ("unserved", 1, ".2%"),
    "p5_mbps": ("P5 Mb/s", 1, ".4f"),
    "median_mbps": ("median Mb/s", 1, ".3f"),
    "mean_mbps": ("mean Mb/s", 1, ".3f"),
    "geomean_mbps": ("geomean Mb/s", 1, ".3f"),
}
_DAY_TOTALS = {
    "consumed_kwh": ("consumed kWh", 1, ".1f"),
    "saved_ratio": ("saved", 1, ".1%"),
    "worst_p5_mbps": ("worst P5 Mb/s", 1, ".4f"),
    "busy_hour_median_mbps": ("busy-hour median Mb/s", 1, ".3f"),
    "worst_unserved_ratio": ("worst unserved", 1, ".2%"),
}
_SPEEDS = {
    "slowest_team_mbps": ("slowest team Mb/s", 1, ".2f"),
    "worst_speed_ratio": ("worst team / full power", 1, ".0%"),
    "worst_promise_ratio": ("worst team / promise", 1, ".0%"),
}
_FINITE_FIGURES = {
    **{name: _FIGURES[name] for name in ("radiated_w", "consumed_w", "unserved_ratio")},
    "user_mbps": ("user Mb/s", 1, ".1f"),
    **_SPEEDS,
}
_FINITE_DAY_TOTALS = {
    **{name: _DAY_TOTALS[name] for name in ("consumed_kwh", "saved_ratio")},
    "busy_hour_user_mbps": ("busy-hour user Mb/s", 1, ".1f"),
    **_SPEEDS,
}


def compare(
    *,
    chosen: NetworkOptions,
    policy: PolicyOption = None,
    traffic: TrafficOptions,
    baseline: ThresholdOptions,
    engine: EngineOption = None,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Score the policies and the baselines on one network."""
    from ran_emulator.lab.result import throughput_rows

    settings = chosen.settings(**asdict(traffic), engine=engine, threshold_sleep=asdict(baseline))
    if settings.engine == "ns3":
        from ran_emulator.cli.compare_ns3 import compare_with_ns3

        compare_with_ns3(settings, settings_from(None, policy=policy), out, as_json)
        return
    bench, radio_map = _bench_and_map(settings, out, policy)
    with progress("Comparing", len(bench.strategies)) as step:
        results = bench.compare(radio_map, step)
    figures = {name: result.row() for name, result in results.items()}
    finite = radio_map.demand_mbps is not None
    if out:
        from ran_emulator.lab.plots.compare import draw_strategies, draw_throughput
        from ran_emulator.lab.plots.plan_map import draw_levels

        rows = [{"strategy": name, **row} for name, row in figures.items()]
        spread = [row for name, r in results.items() for row in throughput_rows(radio_map, r, strategy=name)]
        with output_folder(out, {"strategies": rows, "throughput": spread}) as folder:
            draw_strategies(folder / "strategies.png", rows, finite)
            draw_throughput(folder / "throughput.png", spread)
            for name in bench.policies:
                draw_levels(folder / f"map-{name}.png", radio_map, results[name].levels, name)
    if as_json:
        print_json({"strategies": figures})
    else:
        _print_figures(figures, _FINITE_FIGURES if finite else _FIGURES)


def tradeoff(
    *,
    chosen: NetworkOptions,
    policy: PolicyOption = None,
    traffic: TrafficOptions,
    baseline: ThresholdOptions,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Trace energy against throughput over energy_price, and under finite traffic over enough_mbps."""
    from ran_emulator.lab.energy_studies import energy_prices, price_of_promise, promised_speeds, trade_off

    settings = chosen.settings(**asdict(traffic), threshold_sleep=asdict(baseline))
    bench, radio_map = _bench_and_map(settings, out, policy)
    with progress("Trying prices", len(energy_prices(bench)) + 1) as step:
        curve, points = trade_off(radio_map, bench, step)
    promises: Tables = {}
    if "assured" in bench.policies:
        with progress("Trying promises", len(promised_speeds(bench))) as step:
            promises["assured"] = price_of_promise(radio_map, bench, step)
    if out:
        from ran_emulator.lab.plots.energy_plots import draw_promise, draw_trade_off

        with output_folder(out, {"tradeoff": curve, "tradeoff-baselines": points, **promises}) as folder:
            draw_trade_off(folder / "tradeoff.png", curve, points, bench.rules.energy_price)
            for name, rows in promises.items():
                draw_promise(folder / f"{name}.png", rows)
    others = {str(row["strategy"]): {name: row[name] for name in row if name != "strategy"} for row in points}
    if as_json:
        print_json({"cooperative": curve, **promises, "strategies": others})
        return
    columns = _FIGURES if radio_map.demand_mbps is None else _FINITE_FIGURES
    _print_figures({**others, **{f"cooperative at {row['energy_price']:g}": row for row in curve}}, columns)
    for name, rows in promises.items():
        print()
        labelled = {f"{name}, enough {row['enough_mbps']}, load {row['load']:g}": row for row in rows}
        _print_figures(labelled, {"saved_ratio": _DAY_TOTALS["saved_ratio"], **_SPEEDS})


def day(
    *,
    chosen: NetworkOptions,
    policy: PolicyOption = None,
    traffic: TrafficOptions,
    baseline: ThresholdOptions,
    traffic_profile: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of hour and load, instead of the built-in day."),
    ] = None,
    field: FieldOptions,
    schedule: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --field: a schedule to score.")
    ] = None,
    no_standby: Annotated[
        bool, typer.Option("--no-standby", help="With --field: plan and score a schedule without standby.")
    ] = False,
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Plan every hour of a day, and total the energy. With --field, plan it ahead from counters."""
    from controller.io.formats.profile_file import read_profile
    from ran_emulator.lab.energy_studies import day_totals, play_day
    from ran_emulator.ran.population import DAY_LOAD

    settings = field.settings(
        chosen,
        **asdict(traffic),
        traffic_profile=traffic_profile,
        threshold_sleep=asdict(baseline),
        stations={"standby": False if no_standby else None},
    )
    if settings.field.enabled:
        from ran_emulator.cli.day_in_field import score_day

        leaders = leaders_settings(settings, policy)
        scored = None if schedule and not policy else leaders.policy
        score_day(settings, leaders, policy=scored, schedule=schedule, out=out, as_json=as_json)
        return
    if schedule or no_standby:
        raise UserError("--schedule and --no-standby are for a day in the field; add --field")
    loads = read_profile(settings.traffic_profile).tolist() if settings.traffic_profile else DAY_LOAD
    bench, radio_map = _bench_and_map(settings, out, policy)
    with progress("Playing the day", len(loads)) as step:
        rows = play_day(radio_map, loads, bench, step)
    if out:
        from ran_emulator.lab.plots.energy_plots import draw_day

        with output_folder(out, {"day": rows}) as folder:
            draw_day(folder / "day.png", rows, radio_map.demand_mbps is not None)
    if as_json:
        print_json({"strategies": day_totals(rows), "hours": rows})
    else:
        _print_figures(day_totals(rows), _DAY_TOTALS if radio_map.demand_mbps is None else _FINITE_DAY_TOTALS)


def reproduce(
    out: Annotated[Path, _OUT],
    scenario: ScenarioOption = None,
    seed: SeedOption = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="How many seeds, counting up from --seed.")] = 10,
    rings: RingsOption = None,
    as_json: JsonFlag = False,
    config: ConfigOption = None,
) -> None:
    """Redraw every results figure of the paper."""
    from ran_emulator.lab import paper
    from ran_emulator.lab.plots.paper_plots import draw_paper
    from ran_emulator.lab.plots.plan_map import draw_levels
    from ran_emulator.lab.result import grouped, over_seeds, values_of
    from ran_emulator.radio.build import build_map, scenario_for
    from ran_emulator.radio.scenario import Town

    settings = NetworkOptions(scenario, seed, rings, config=config).settings()
    if settings.map:
        raise UserError("reproduce varies the size of a scenario, so it cannot use the setting `map`")
    if "rate" in settings.model_fields_set:
        raise UserError("reproduce uses the paper's rate, so it cannot use the settings under `rate`")
    if not 1 <= seeds <= 1000:
        raise UserError(f"--seeds must be from 1 to 1000, not {seeds}")
    bench = _prepare(settings, out)
    chosen = scenario_for(settings)
    if isinstance(chosen, Town):
        raise UserError("reproduce needs a network like the paper's, and a town has no micros")
    all_seeds = range(settings.seed, settings.seed + seeds)
    with progress("Reproducing", paper.step_count(chosen, all_seeds)) as step:
        tables = paper.evaluate(chosen, all_seeds, bench, step)
    with output_folder(out, tables) as folder:
        draw_paper(folder, tables)
        first = build_map(chosen, settings.seed)
        draw_levels(folder / "map.png", first, bench.run(first, "bps").levels, f"BPS, seed {settings.seed}")
    if as_json:
        summaries = {name: over_seeds(rows, paper.KEYS[name]) for name, rows in tables.items()}
        print_json({"seeds": list(all_seeds), **summaries})
    else:
        whole = grouped(grouped(tables["teams"], "teams")[chosen.team_count], "strategy")
        print(f"Teams: {chosen.team_count}. Means over seeds {all_seeds[0]} to {all_seeds[-1]}.")
        _print_figures({str(s): {f: values_of(own, f).mean() for f in _FIGURES} for s, own in whole.items()})


def calibrate(seed: SeedOption = None, as_json: JsonFlag = False) -> None:
    """Print path gain and SINR in the ITU calibration set-up."""
    from ran_emulator.lab.calibration import ENVIRONMENTS, percentiles

    first_seed = NetworkOptions(seed=seed).settings().seed
    percents = range(5, 96)
    curves: dict[str, list[float]] = {}
    with progress("Dropping UEs", len(ENVIRONMENTS)) as step:
        for environment in ENVIRONMENTS:
            curves |= percentiles(environment, percents, first_seed)
            step()
    if as_json:
        print_json({"percentile": list(percents), **curves})
    else:
        columns = zip(percents, *curves.values(), strict=True)
        rows = [[str(percent), *(f"{value:.2f}" for value in values)] for percent, *values in columns]
        print_table(["percentile", *curves], rows[::5])


def _prepare(settings: "RanSettings", out: Path | None) -> "Bench":
    """Refuse bad settings or a bad folder before the long work."""
    from controller.io.files.output import check_writable
    from controller.policies import POLICIES
    from ran_emulator.lab.strategies import BASELINES, Bench
    from ran_emulator.lab.threshold_baseline import THRESHOLD_SLEEP

    if settings.engine != "model":
        raise UserError("only compare, run and demo can use the setting `engine`")
    if out:
        check_writable(out, folder=True)
    attachments = {policy: settings.attachment_for(policy) for policy in POLICIES}
    if settings.attachment == "one-cell":
        attachments |= dict.fromkeys((*BASELINES, THRESHOLD_SLEEP), settings.attachment_for("bps"))
    return Bench(settings_from(None).game, attachments)


def _bench_and_map(
    settings: "RanSettings", out: Path | None, policy: str | None
) -> tuple["Bench", "RadioMap"]:
    """Every policy takes part once a demand is given, or brought by the one named."""
    from controller.policies import POLICIES
    from ran_emulator.radio.build import network_for

    leaders = settings_from(None, policy=policy)
    settings = settings.for_policy(leaders.policy)
    bench = _prepare(settings, out)
    radio_map = network_for(settings).with_watts(leaders.watts)
    if settings.demand_mbps:
        bench = replace(bench, policies=tuple(POLICIES))
    if radio_map.demand_mbps is not None:
        bench = replace(bench, thresholds=settings.threshold_sleep)
    elif "threshold_sleep" in settings.model_fields_set:
        say("threshold-sleep is left out: it needs finite traffic, as from --policy assured")
    return bench, radio_map


def _print_figures(
    figures: Mapping[str, Mapping[str, str | float]],
    columns: Mapping[str, tuple[str, float, str]] = _FIGURES,
) -> None:
    columns = {name: column for name, column in columns.items() if name in next(iter(figures.values()))}
    rows = [
        [strategy, *(format(float(own[name]) * scale, spec) for name, (_, scale, spec) in columns.items())]
        for strategy, own in figures.items()
    ]
    print_table(["strategy", *(heading for heading, _, _ in columns.values())], rows)
