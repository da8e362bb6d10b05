"""From a user's map or site list and files to what the planner needs, with a log of all that was assumed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from controller.errors import UserError
from controller.game.rules import check_limits
from controller.inputs.config import OfflineConfig
from controller.inputs.meter_faults import with_sound_meters
from controller.io.formats.map_folder import read_map
from controller.io.measurements.counter_series import CounterSeries
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.measured import read_measured
from controller.io.measurements.measured_map import map_of, nothing_usable
from controller.io.measurements.pm_batch import HOUR_S
from controller.io.sites.importer import Options, import_network, import_sites
from controller.model.arrays import Floats
from controller.model.energy import with_watts
from controller.model.guesses import WAY_OUT, known_carriers, without_guesses
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.text import did_you_mean, shown
from controller.warning import NamedWarning


@dataclass(frozen=True, eq=False)
class Sites:
    """A network, with the user's own watts."""

    network: Network
    radio: RadioMap | None  # None where the list has no positions
    notes: Sequence[str] = ()
    warnings: Sequence[NamedWarning] = ()


@dataclass(frozen=True, eq=False)
class PlanningInputs:
    network: Network  # without guessed carriers
    radio: RadioMap | None  # on the reports' tiles if there were any
    counters: CounterSeries
    import_log: ImportLog
    levels: Floats | None = None  # [period, sector, carrier] that were on air, if not full power

    def only(self, periods: np.ndarray) -> "PlanningInputs":
        levels = None if self.levels is None else self.levels[periods]
        return replace(self, counters=self.counters.only(periods), levels=levels)


def read_sites(map_path: Path | None, site_list: Path | None, settings: OfflineConfig) -> Sites:
    if map_path and not site_list:
        radio = read_map(map_path)
        found = Sites(radio.network, radio)
    elif site_list and not map_path:
        found = _from_list(site_list)
    else:
        raise UserError("give either --map MAP or --sites LIST")
    check_limits(settings.limits, found.network.cells)
    for event in settings.events:
        check_teams(event.teams, found.network, f"the event {shown(event.name)}")
    network = with_watts(Network(found.network.carriers, found.network.cells, settings.rate), settings.watts)
    return replace(found, network=network, radio=found.radio and replace(found.radio, network=network))


def _from_list(path: Path) -> Sites:
    try:
        listed = import_network(path, Options())
        mapped = import_sites(path, Options()) if listed.has_positions else None
    except UserError as error:
        if "--" not in str(error):
            raise
        raise UserError(f"{error}. Give that to `bpsctl import-sites`, and its map to --map") from None
    imported = mapped or listed
    notes = [f"Site list: {sentence}" for sentence in imported.assumptions]
    notes.append("The flags that those lines name belong to `bpsctl import-sites`")
    radio = replace(mapped.radio_map, source_ids=mapped.source_ids) if mapped else None
    return Sites(radio.network if radio else listed.network, radio, notes, imported.warnings)


def check_teams(teams: Iterable[str], network: Network, owner: str = "--team") -> None:
    for team in teams:
        if team not in network.teams:
            raise UserError(f"{owner}: the map has no team {shown(team)}{did_you_mean(team, network.teams)}")


def read_inputs(
    paths: Iterable[Path],
    sites: Sites,
    settings: OfflineConfig,
    until_s: float = math.inf,
    extra_kpis: Sequence[str] = (),
) -> PlanningInputs:
    zone = ZoneInfo(settings.timezone)
    radio = sites.radio and without_guesses(sites.radio)
    network = radio.network if radio else sites.network
    if not radio and not known_carriers(network)[network.has_carrier].all():
        raise UserError(f"the site list only lets some cells be guessed at; {WAY_OUT}")
    measured = read_measured(
        paths, radio or network, settings.measurements, zone, until_s=until_s, extra_kpis=extra_kpis
    )
    import_log = measured.import_log
    if measured.counters is None:
        raise UserError("the files hold no counters") if measured.reports else nothing_usable(import_log)
    if measured.counters.period_s > HOUR_S:
        raise UserError("the counters show no day's shape; export them for every hour or quarter of an hour")
    for sentence in sites.notes:
        import_log.note(sentence)
    for warning in sites.warnings:
        import_log.warn(warning)
    if guessed := int(sites.network.has_carrier.sum() - network.has_carrier.sum()):
        import_log.note(
            f"Left alone: {guessed:,} cells that the map only guesses at. Their counters are not read"
        )
    if radio and measured.reports:
        radio = map_of(measured, radio, settings.measurements.least_reports, zone).radio_map
        network = radio.network
    return PlanningInputs(
        network, radio, with_sound_meters(measured.counters, network, import_log), import_log
    )
