"""Trials whose counters could pass for a saving, or hide one, each with its truth."""

from dataclasses import fields, replace

import numpy as np

from controller.model.cell_state import CellState
from controller.model.energy import consumed_w
from controller.model.shutdown import Feature, ParameterSheet, threshold_baseline
from controller.model.threshold_sleep import Thresholds
from controller.savings.trial.design import sites_of
from controller.savings.verify import Trial
from ran_emulator.field.field import DAY_PERIODS, DAY_S, START_S, date_of_day
from ran_emulator.field.history import counters_of
from ran_emulator.field.scoring import fixed, play
from tests.harness.trials import NOISE, LivedTrial, in_weather, without

FIRST = 5  # the trial's first day


def _days(counters):
    return ((counters.start_s - START_S) / DAY_S)[:, None, None]


def joined(earlier, later):
    names = [each.name for each in fields(earlier) if each.name not in ("period_s", "kpis")]
    return replace(earlier, **{n: np.concatenate([getattr(earlier, n), getattr(later, n)]) for n in names})


def stepping(counters, day, factor):
    """All meters, from that day on."""
    return replace(counters, energy_kwh=counters.energy_kwh * np.where(_days(counters) >= day, factor, 1))


def drifting(counters, ratio_a_day):
    return replace(counters, energy_kwh=counters.energy_kwh * (1 + ratio_a_day) ** _days(counters))


def with_outage(counters, sector, day):
    """It is down from that day on, and draws a tenth. Its traffic is lost."""
    is_down = (_days(counters) >= day) & (np.arange(counters.load.shape[1]) == sector)[:, None]
    is_down = is_down & (counters.state != CellState.UNKNOWN)
    traffic = "load", "ues", "volume_mbit", "speed_mbps"
    return replace(
        counters,
        **{name: np.where(is_down, np.nan, getattr(counters, name)) for name in traffic},
        energy_kwh=counters.energy_kwh * np.where(is_down, 0.1, 1),
        state=np.where(is_down, np.int8(CellState.DOWN), counters.state),
    )


def in_falling_traffic(operator, days, ratio_a_day):
    busyness = operator.field.busyness.copy()
    factor = (1 + ratio_a_day) ** (np.arange(days * DAY_PERIODS) / DAY_PERIODS)
    busyness[: len(factor)] *= factor[:, None]
    return replace(operator, field=replace(operator.field, busyness=busyness)).live(0, days).counters


def loaded_once(operator, days=6):
    """Thresholds, and capacity cells 1 dB lower, on the first six teams. The last six are the control."""
    model, network = operator.field.model, operator.field.told.network
    teams = list(network.teams)
    is_tried = np.arange(len(teams)) < 6
    has_row = network.has_carrier & is_tried[network.team_of_cell, None]
    rules = threshold_baseline(network, Thresholds())
    rules["feature"][~has_row] = Feature.NONE
    levels = network.uniform() * np.where(has_row & ~network.coverage_layer, 0.8, 1)
    sectors = sites_of(is_tried, network)[network.site]
    before = operator.live(0, FIRST).counters
    counters, watts = [], []
    for strategy in (fixed(levels, rules), fixed(network.uniform())):
        flows = list(play(model, operator.field.days(FIRST, days), strategy, FIRST * DAY_PERIODS))
        rng = np.random.default_rng([operator.seed, FIRST])
        counters.append(joined(before, counters_of(model.network, flows, FIRST, NOISE, rng)))
        watts.append(sum(consumed_w(model.network, flow.output)[sectors].sum() for flow in flows))
    trial = Trial(
        since=date_of_day(FIRST), control=teams[-6:], schedule=ParameterSheet(levels, rules, has_row)
    )
    return LivedTrial(trial, *counters, 1 - watts[0] / watts[1])


def trial_cases(operator):
    """Each one's name, counters, trial and true saving. A network of several sites also tries a control."""
    seed = operator.seed
    has_control = len(operator.field.told.network.teams) > 12
    lived = operator.trial()
    kinds = [("trial", lived.counters, lived.saved_ratio), ("placebo", lived.placebo, 0.0)]
    for kind, counters, truth in kinds:
        yield kind, counters, lived.trial, truth
        yield f"{kind} in weather", in_weather(counters, seed), lived.trial, truth
        yield f"{kind} with no meters", without(counters, "energy_kwh"), lived.trial, truth
    yield from _with_control(operator) if has_control else _over_time(operator, lived.trial, kinds)


def _over_time(operator, trial, kinds):
    """The five days before the trial are in the files too, and all is in weather."""
    before = operator.live(0, FIRST).counters
    for kind, during, truth in kinds:
        counters = in_weather(joined(before, during), operator.seed)
        yield f"{kind}, meters drift by -0.5% a day", drifting(counters, -0.005), trial, truth
        for factor in (0.9, 0.96, 0.985):
            yield (
                f"{kind}, meters step to {factor} at its start",
                stepping(counters, FIRST, factor),
                trial,
                truth,
            )
        day = FIRST + 1 + operator.seed % 5
        yield f"{kind}, meters step to 0.9 within it", stepping(counters, day, 0.9), trial, truth
    untold = replace(trial, schedule=None)
    yield "placebo, a macro is down from its start", with_outage(counters, 0, FIRST), untold, 0.0
    yield "placebo, traffic falls by 2% a day", in_falling_traffic(operator, FIRST + 6, -0.02), untold, 0.0


def _with_control(operator):
    lived = loaded_once(operator)
    for kind, counters, truth in (
        ("sheet", lived.counters, lived.saved_ratio),
        ("placebo", lived.placebo, 0.0),
    ):
        weather = in_weather(counters, operator.seed, 0.02)
        yield f"{kind} with a control, in weather of 2%", weather, lived.trial, truth
        moved = stepping(drifting(weather, -0.005), FIRST, 0.9)
        yield f"{kind} with a control, and a drift and a step too", moved, lived.trial, truth
