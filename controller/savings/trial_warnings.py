"""Reasons not to trust a trial, in sentences that go before its saving."""

from collections.abc import Iterator
from datetime import date
from itertools import compress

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
from controller.savings.effect import Explained, TrialDays
from controller.savings.harm import TeamImpact
from controller.savings.trial_traffic import TrialTraffic
from controller.text import listed

_ENOUGH_DAYS = 3  # of each kind
_ENOUGH_READ = 0.9  # of the sites' periods, or of their watts


def doubts_without_meters(has_schedule: bool) -> Iterator[str]:
    yield (
        "There are no energy counters, so the watts are modelled, not metered. "
        "The interval leaves out that model's own error, which may be far larger."
    )
    if not has_schedule:
        yield "Lower power shows in no counter, so only sleep is counted: give --schedule."


def doubts_on_days(on: list[date], off: list[date], config: PlanConfig) -> Iterator[str]:
    if min(len(on), len(off)) < _ENOUGH_DAYS:
        yield f"The trial is short: {len(on)} on and {len(off)} off. Give it {_ENOUGH_DAYS} days of each."
    if min(len(on), len(off)) > 1 and (on[0] > off[-1] or off[0] > on[-1]):
        yield "The days on and off do not alternate, so a change in the weather could pass for a saving."
    if {is_weekend_day(day, config) for day in on}.isdisjoint(is_weekend_day(day, config) for day in off):
        yield "Weekdays are being compared with weekends, whose traffic differs."


def doubts_on_schedule(schedule: Schedule, on: list[date], off: list[date], timezone: str) -> Iterator[str]:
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
        yield f"--on does not agree with the schedule, whose days here are: {dates_text(planned) or 'none'}."


def doubts_on_meters(counters: CounterSeries, network: Network, tried_sites: Bools) -> Iterator[str]:
    yield from map(str, scale_warnings(counters, network))
    idle_w = no_output_w(network, network.uniform()) * tried_sites[network.site, None]
    if (share := idle_w[has_meter(counters)].sum() / idle_w.sum()) < _ENOUGH_READ:
        yield f"The meters cover only about {share:.0%} of these sites' watts. The saving is that part's."


def doubts_on_teams(impacts: list[TeamImpact], has_traffic: Bools) -> Iterator[str]:
    unjudged = [each.team_id for each in compress(impacts, has_traffic) if each == TeamImpact(each.team_id)]
    if 0 < len(unjudged) < has_traffic.sum():
        yield f"These teams lack counters on the days on or off, so harm cannot be seen: {listed(unjudged)}."


def doubts_on_counters(
    site_w: Explained, tried_sites: Bools, days: TrialDays, traffic: TrialTraffic, speeds: Explained
) -> Iterator[str]:
    is_read = np.isfinite(site_w.seen[:, tried_sites])
    on = is_read[days.is_on].mean()
    off = is_read[~days.is_on].mean()
    if min(on, off) < _ENOUGH_READ:
        yield (
            f"Energy is known for only {on:.0%} of the sites' periods on days on, and {off:.0%} on days off. "
            "The saving is that of those periods."
        )
    if traffic.measure is None:
        yield "The counters give neither volume nor UEs, so the saving does not allow for traffic."
    if np.isnan(speeds.seen).all():
        yield "The counters give no user speed, so harm to speed cannot be seen."
