"""Reasons not to trust a trial, in sentences that go before its saving."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import numpy as np

from controller.inputs.calendar import dates_text
from controller.inputs.meter_faults import scale_warnings
from controller.inputs.site_meters import has_meter
from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Bools
from controller.model.energy import no_output_w
from controller.model.network import Network
from controller.model.schedule import Schedule
from controller.planning.trial_days import hours_of, is_weekend_day
from controller.policies.plan_config import PlanConfig
from controller.savings.trial.effect import TrialDays
from controller.savings.trial.energy import Energy
from controller.savings.trial.kpis import KpiCheck
from controller.savings.trial.on_air import CellSleep
from controller.savings.trial.traffic import TrialTraffic
from controller.text import counted, listed
from controller.warning import NamedWarning

_ENOUGH_DAYS = 3  # of each kind
_ENOUGH_READ = 0.9  # of the sites' periods, or of their watts


def unmetered_warnings(has_plan: bool) -> Iterator[NamedWarning]:
    yield NamedWarning(
        "no_meters",
        "There are no energy counters, so the watts are modelled, not metered. "
        "The interval leaves out that model's own error, which may be far larger.",
    )
    if not has_plan:
        sentence = "Lower power shows in no counter, so only sleep is counted: give --schedule."
        yield NamedWarning("powers_unknown", sentence)


def on_air_warnings(cells: list[CellSleep], was_on_air: bool) -> Iterator[NamedWarning]:
    if never := [cell.name for cell in cells if cell.never_slept]:
        sentence = f"{counted(len(never), 'cell')} should have slept, and never did: {listed(never, 10)}."
        yield NamedWarning("never_slept", sentence, cells=never)
    if not was_on_air:
        yield NamedWarning(
            "no_sign_of_plan",
            "The cells' sleep and load show no sign that the plan was on air, so no saving is put down to "
            "it. Check that it was loaded.",
        )


def alternate(on: list[date], off: list[date]) -> bool:
    """Whether some day lies between two of the other kind."""
    return sum((day in on) != (later in on) for day, later in pairwise(sorted(on + off))) > 1


def day_warnings(
    on: list[date], off: list[date], has_control: bool, config: PlanConfig
) -> Iterator[NamedWarning]:
    if min(len(on), len(off)) < _ENOUGH_DAYS:
        sentence = (
            f"The trial is short: {len(on)} on and {len(off)} off. Give it {_ENOUGH_DAYS} days of each."
        )
        yield NamedWarning("short_trial", sentence, days_on=len(on), days_off=len(off))
    if not has_control and not alternate(on, off):
        yield NamedWarning(
            "no_control",
            "The days on and off do not alternate, so a change in the weather could pass for a saving. "
            "Name teams that were left alone with --control.",
        )
    if {is_weekend_day(day, config) for day in on}.isdisjoint(is_weekend_day(day, config) for day in off):
        yield NamedWarning("unlike_days", "Weekdays are being compared with weekends, whose traffic differs.")


def schedule_warnings(
    schedule: Schedule, on: list[date], off: list[date], timezone: str
) -> Iterator[NamedWarning]:
    """A schedule ends as the days off are: at full power, or at the limits."""
    if not schedule.steps:
        return
    idle = schedule.steps[-1]

    def acts_on(day: date) -> bool:
        hours_s = [unix_s for unix_s in hours_of(day, timezone)[:-1] if unix_s >= schedule.start_s[0]]
        return any(
            (now != then).any()
            for unix_s in hours_s
            for now, then in zip(schedule.at(unix_s), idle, strict=True)
        )

    planned = [day for day in sorted(on + off) if acts_on(day)]
    if planned != on:
        sentence = f"The days on are not the schedule's, which here are: {dates_text(planned) or 'none'}."
        yield NamedWarning("days_differ", sentence, days=[*map(str, planned)])


def meter_warnings(counters: CounterSeries, network: Network, tried_sites: Bools) -> Iterator[NamedWarning]:
    yield from scale_warnings(counters, network)
    idle_w = no_output_w(network, network.uniform()) * tried_sites[network.site, None]
    if (share := float(idle_w[has_meter(counters)].sum() / idle_w.sum())) < _ENOUGH_READ:
        sentence = (
            f"The meters cover only about {share:.0%} of these sites' watts. The saving is that part's."
        )
        yield NamedWarning("few_meters", sentence, ratio=share)


def counter_warnings(
    energy: Energy, tried_sites: Bools, days: TrialDays, traffic: TrialTraffic
) -> Iterator[NamedWarning]:
    is_read = np.isfinite(energy.site_w.seen[:, tried_sites])
    on, off = float(is_read[days.is_on].mean()), float(is_read[~days.is_on].mean())
    if energy.watts is None:
        sentence = "Too few days are left, on or off, on which the sites' energy can be compared."
        yield NamedWarning("no_days_left", sentence)
    elif min(on, off) < _ENOUGH_READ:
        sentence = (
            f"Energy is known for only {on:.0%} of the sites' periods on days on, and {off:.0%} on days off. "
            "The saving is that of those periods."
        )
        yield NamedWarning("gaps", sentence, known_on_ratio=on, known_off_ratio=off)
    if traffic.measure is None:
        sentence = "The counters give neither volume nor UEs, so the saving does not allow for traffic."
        yield NamedWarning("no_traffic", sentence)


def speed_warnings(speed: KpiCheck, teams: list[str]) -> Iterator[NamedWarning]:
    if unchecked := [teams[i] for i in speed.teams_that("not checked")]:
        sentence = (
            f"These teams lack speed counters to compare, so harm cannot be seen: {listed(unchecked)}."
            if speed.overall
            else "The counters give no user speed to compare, so harm to speed cannot be seen."
        )
        yield NamedWarning("no_speed", sentence, teams=unchecked)
