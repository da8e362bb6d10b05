"""The sectors that must get no change, and the days that must not be planned from."""

from collections.abc import Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from controller.errors import UserError
from controller.inputs.calendar import Calendar, dates_text
from controller.inputs.reading import PlanningInputs, check_teams
from controller.io.formats.cell_names import cell_labels
from controller.model.arrays import Bools
from controller.model.cell_state import CellState, in_service
from controller.model.network import Network
from controller.policies.plan_config import PlanConfig
from controller.text import counted, listed
from controller.warning import NamedWarning


def out_of_service(inputs: PlanningInputs) -> tuple[Bools, list[NamedWarning]]:
    """[sector] those with a cell that is locked, down or unknown at the end of the counters.

    A change might unlock what someone has locked, or put to sleep the only cell that still works.
    """
    network, states = inputs.network, inputs.counters.state
    state = states[
        np.flatnonzero((states != CellState.UNKNOWN).any(axis=(1, 2))).max(initial=0)
    ]  # meters may run on
    is_out = network.has_carrier & ~in_service(state)
    sectors = np.asarray(is_out.any(axis=1))
    if not sectors.any():
        return sectors, []
    labels = cell_labels(network)
    cells = [
        {"cell": labels[i, c], "sector": network.cells[i].id, "state": CellState(state[i, c]).name.lower()}
        for i, c in np.argwhere(is_out).tolist()
    ]
    named = listed([f"{each['cell']} ({each['state']})" for each in cells], 10)
    sentence = (
        f"No change is made in {counted(int(sectors.sum()), 'sector')} with a cell that is locked, down or "
        f"unknown at the end of the counters: {named}."
    )
    return sectors, [NamedWarning("cells_out_of_service", sentence, cells=cells)]


def outside(teams: Sequence[str], network: Network) -> Bools:
    """[sector] those of other teams; none if no team is named."""
    check_teams(teams, network)
    return np.array([bool(teams) and cell.team_id not in teams for cell in network.cells])


def on_usual_days(inputs: PlanningInputs, config: PlanConfig) -> PlanningInputs:
    """A holiday is left out. So is an event, or it is a gap in its own teams' counters."""
    calendar = Calendar.of(inputs.counters, ZoneInfo(config.timezone))
    state = inputs.counters.state.copy()
    is_usual = np.ones(len(state), dtype=bool)
    for event in config.unusual_days:
        if days := sorted(set(event.days) & set(calendar.days)):
            inputs.import_log.note(f"Left out for {event.name}: {dates_text(days)}")
            periods = np.isin(calendar.ordinal, [day.toordinal() for day in days])
            is_usual &= ~periods | bool(event.teams)
            for team in event.teams:
                state[np.ix_(periods, inputs.network.teams[team])] = CellState.UNKNOWN
    if not is_usual.any():
        raise UserError("every day of the counters is a holiday or an event; give some usual days")
    return replace(inputs, counters=replace(inputs.counters, state=state)).only(is_usual)
