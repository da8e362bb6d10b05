"""What moves a meter and is no saving: a cell that is out of service, and a meter that steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from controller.io.formats.cell_names import cell_labels
from controller.io.measurements.counter_series import CounterSeries
from controller.model.arrays import Bools, Floats
from controller.model.cell_state import CellState, in_service
from controller.model.network import Network
from controller.savings.trial.effect import Explained, TrialDays
from controller.text import counted, listed
from controller.warning import NamedWarning

_LEAST_STEP = 0.02  # a smaller one passes for weather, which the interval allows for
_STEP_ERRORS = 6.0  # standard errors; every day of every site is tried
_LEAST_DAYS = 5  # fewer fit any step


def outages(counters: CounterSeries) -> Bools:
    """[period, sector, carrier] A cell that is never in service is the same on all days, and so is none."""
    is_up = in_service(counters.state)
    return np.asarray(~is_up & is_up.any(axis=0))


def outage_warnings(counters: CounterSeries, network: Network, days: TrialDays) -> Iterator[NamedWarning]:
    is_out, labels = outages(counters), cell_labels(network)
    cells = [
        {
            "cell": labels[i, c],
            "state": CellState(int(np.bincount(counters.state[is_out[:, i, c], i, c]).argmax())).name.lower(),
            "hours_on": float(is_out[days.is_on, i, c].sum() * counters.period_s / 3600),
            "hours_off": float(is_out[~days.is_on, i, c].sum() * counters.period_s / 3600),
        }
        for i, c in np.argwhere(is_out.any(axis=0)).tolist()
    ]
    if cells:
        named = listed([f"{each['cell']} ({each['state']})" for each in cells], 5)
        sentence = (
            f"Outages are left out, with their teams and sites for as long as they lasted. "
            f"{counted(len(cells), 'cell')} had one: {named}."
        )
        yield NamedWarning("outages", sentence, cells=cells)


@dataclass(frozen=True)
class MeterStep:
    site: int
    day: date  # the first at the new level
    change_ratio: float
    left_out: Bools  # [day] the side of it that compares on with off less often


def meter_steps(site_w: Explained, days: TrialDays, has_control: bool) -> list[MeterStep]:
    """Each site's clearest lasting change, if it is clear. A control takes out those that all sites share."""
    readings = np.log((days.daily_means(site_w.seen) / days.daily_means(days.usual(site_w))).clip(1e-3))
    if has_control:
        is_read = np.isfinite(readings).any(axis=1)
        readings[is_read] -= np.nanmedian(readings[is_read], axis=1, keepdims=True)
    found = (_step(site, own, days) for site, own in enumerate(readings.T))
    return [step for step in found if step]


def _step(site: int, readings: Floats, days: TrialDays) -> MeterStep | None:
    known = np.isfinite(readings)
    if known.sum() < _LEAST_DAYS:
        return None
    day, is_on = days.ordinals[known], days.day_is_on[known]
    design = np.column_stack([np.ones(len(day)), is_on])
    unexplained = np.eye(len(day)) - design @ np.linalg.pinv(design)
    misses = unexplained @ readings[known]
    # [day, shape] a drift, and then a step on each day. One on the very day of loading cannot be told.
    shapes = unexplained @ np.column_stack([day - day[0], day[:, None] >= day[1:]])
    squares = (shapes**2).sum(axis=0).clip(1e-9)
    sizes = misses @ shapes / squares
    explained = sizes**2 * squares
    best = int(explained.argmax())
    variance = (misses @ misses - explained[best]) / (len(day) - 3)
    if best == 0 or abs(sizes[best]) < _LEAST_STEP or explained[best] < _STEP_ERRORS**2 * variance:
        return None
    keeps_later = np.diff(is_on[best:]).sum() >= np.diff(is_on[:best]).sum()
    left_out = (days.ordinals >= day[best]) != keeps_later
    return MeterStep(site, date.fromordinal(day[best]), float(np.expm1(sizes[best])), left_out)


def step_warnings(steps: list[MeterStep], network: Network) -> Iterator[NamedWarning]:
    sectors = [[network.cells[i].id for i in np.flatnonzero(network.site == step.site)] for step in steps]
    sites = [
        {
            "sectors": own,
            "day": str(step.day),
            "change_ratio": step.change_ratio,
            "left_out": "before" if step.left_out[0] else "after",
        }
        for step, own in zip(steps, sectors, strict=True)
    ]
    if steps:
        named = [
            f"{own[0]} ({step.change_ratio:+.0%} on {step.day})"
            for step, own in zip(steps, sectors, strict=True)
        ]
        sentence = (
            f"The meters of {counted(len(steps), 'site')} step, on days on and off alike, so the days on one "
            f"side of the step are left out: {listed(named, 3)}."
        )
        yield NamedWarning("meter_steps", sentence, sites=sites)
