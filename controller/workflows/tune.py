"""`bpsctl tune`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from controller.inputs.calendar import dates_text
from controller.inputs.exclusions import outside
from controller.inputs.reading import PlanningInputs
from controller.model.shutdown import Feature, ParameterSheet
from controller.planning.freedom import Request
from controller.planning.trial_days import hours_of
from controller.policies.plan_config import Event, PlanConfig
from controller.progress import progress
from controller.savings.estimate import SavingEstimate, estimate_of
from controller.text import listed
from controller.warning import NamedWarning

_SPEED_TOLERANCE = 0.01  # the limit is on all the days, and single ones differ
_AHEAD_DAYS = 28  # after the counters, in which a holiday or an event concerns the parameters


@dataclass(frozen=True, eq=False)
class Loaded:
    """What is on air already."""

    sheet: ParameterSheet
    is_ours: bool  # it comes from an earlier tuning
    since: date | None = None  # before this, the cells had the site list's powers


@dataclass(frozen=True, eq=False)
class Tuning:
    sheet: ParameterSheet
    estimate: SavingEstimate  # with all the warnings


def tune_network(
    inputs: PlanningInputs,
    config: PlanConfig,
    *,
    teams: Sequence[str] = (),
    sleep_only: bool = False,
    loaded: Loaded | None = None,
) -> Tuning:
    network = inputs.network
    events = _events_ahead(inputs, config)
    named = [team for event in events for team in event.teams]
    request = Request(
        feature=Feature[config.tuning.feature.upper()],
        for_vendors=True,
        max_speed_loss=config.tuning.max_speed_loss,
        sleep_only=sleep_only,
        left_alone=outside(teams, network) | (bool(named) & ~outside(named, network)),
        is_retuning=bool(loaded and loaded.is_ours),
    )
    if loaded:
        since_s = hours_of(loaded.since, config.timezone)[0] if loaded.since else -np.inf
        is_loaded = inputs.counters.start_s[:, None, None] >= since_s
        inputs = replace(
            inputs, levels=np.where(is_loaded & (loaded.sheet.levels > 0), loaded.sheet.levels, 1.0)
        )
    with progress("Tuning"):
        estimate = estimate_of(inputs, config, request, to_load=True)
    sectors, parameters = estimate.test.tested.sectors, estimate.test.tuned.parameters
    has_row = sectors.place(parameters.is_set)
    sheet = ParameterSheet(
        np.where(has_row, sectors.place(parameters.levels), network.uniform()),
        sectors.place(parameters.rules),
        has_row,
    )
    warnings = [
        *estimate.warnings,
        *map(_event_warning, events),
        *_speed_warnings(estimate, config.tuning.max_speed_loss),
    ]
    return Tuning(sheet, replace(estimate, warnings=warnings))


def _events_ahead(inputs: PlanningInputs, config: PlanConfig) -> list[Event]:
    last_s = inputs.counters.start_s[-1]
    return [
        event
        for event in config.unusual_days
        if hours_of(event.first - timedelta(_AHEAD_DAYS), config.timezone)[0]
        < last_s
        < hours_of(event.days[-1], config.timezone)[-2]
    ]


def _event_warning(event: Event) -> NamedWarning:
    """A sheet has no dates, so it cannot step aside by itself."""
    outcome = (
        f"Its teams get no change: {listed(event.teams)}"
        if event.teams
        else "Load the undo file for those days"
    )
    sentence = f"The parameters are not made for {event.name}, on {dates_text(event.days)}. {outcome}."
    return NamedWarning(
        "event_ahead", sentence, event=event.name, days=[*map(str, event.days)], teams=list(event.teams)
    )


def _speed_warnings(estimate: SavingEstimate, loss: float) -> Iterator[NamedWarning]:
    tuned, change = estimate.test.tuned, estimate.ways["schedule"].speed_change_ratio
    if (tuned.freedom.is_planned & ~tuned.parameters.is_set).any():
        sentence = (
            f"No parameters were found that lose at most {loss:.1%} of the mean speed, so none are given."
        )
        yield NamedWarning("no_parameters", sentence, max_speed_loss=loss)
    elif change < -loss - _SPEED_TOLERANCE:
        sentence = f"On the last days the mean speed falls by {-change:.1%}, which is more than {loss:.1%}."
        yield NamedWarning("speed_limit_passed", sentence, max_speed_loss=loss, speed_change_ratio=change)
