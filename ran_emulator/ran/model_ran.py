"""The emulated RAN as its runner sees it: events go in, and effects come out in `mail`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.errors import UserError
from controller.model.arrays import Floats, Ints, from_db
from controller.model.figures import Figures, figures_of, team_speeds_mbps
from controller.model.inventory import Attachment
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.model.service import Service, serve
from controller.model.traffic import carry
from controller.policies.assured import Assured
from controller.ran_side.base_stations import BaseStations
from controller.ran_side.endpoint import Endpoint
from controller.wire.codec import BadMessage, decode
from controller.wire.emulator import Inject, Injected
from controller.wire.levels import name_faint, name_levels, tiles_by_team
from controller.wire.mailbox import Mailbox
from controller.wire.ran import (
    MAX_CELLS,
    MAX_SAMPLES,
    MAX_TEAM_TILES,
    Counters,
    Inventory,
    Report,
)
from controller.wire.topics import INJECT, INJECTED, REPORT, Address
from ran_emulator.radio.counting import Camped, Counts
from ran_emulator.ran.emulated_stations import EmulatedStations, Faults
from ran_emulator.ran.population import DAY_LOAD, Population
from ran_emulator.ran.sampler import Sampler, measure
from ran_emulator.settings import RanSettings

# A large network reports a group of teams at a time, so that commands are not kept waiting.
_GROUP_TEAMS = 64
# For the same reason, its base stations take their loads less often than on every tick.
_WATCHED_TEAMS_PER_S = 240


@dataclass(frozen=True, eq=False)
class Truth:
    """What only the emulator knows."""

    hour: float
    ues: Floats  # [tile]
    levels: Floats  # [cell, carrier]
    service: Service
    figures: Figures
    full_power: Figures  # of the same UEs with every cell at level 1
    team_mbps: Floats  # [team] user speed
    full_power_team_mbps: Floats


class Ran:
    """`boot` is new for each run."""

    def __init__(
        self,
        radio_map: RadioMap,
        settings: RanSettings,
        attachment: Attachment,
        boot: str,
        day_load: Sequence[float] = DAY_LOAD,
    ) -> None:
        network = radio_map.network
        teams = radio_map.tile_teams()
        settings = settings.paced_for(
            len(network.teams), int((radio_map.ues > 0).sum()) * len(network.carriers)
        )
        self.radio_map = radio_map
        self.attachment = attachment
        self.settings = settings
        if len(network.cells) > MAX_CELLS or np.bincount(teams + 1)[1:].max(initial=0) > MAX_TEAM_TILES:
            raise UserError(
                f"a running network has at most {MAX_CELLS} cells, and {MAX_TEAM_TILES} tiles a team"
            )
        if settings.offers_standby and radio_map.demand_mbps is None:
            raise UserError("stations.standby wakes carriers by load, so it needs a finite --demand-mbps")
        self.judge = Assured()  # whose promise its speeds are shown against
        self.mail = Mailbox()
        self._faults = Faults()
        self.stations = EmulatedStations(network, self._faults, self.mail, settings.offers_standby)
        self.endpoint = Endpoint(network, self._equipment(), settings.stations, boot, self.mail)
        self._demand = Population(radio_map, settings.traffic, day_load, settings.seed)
        self._rng = np.random.default_rng([settings.seed, 3])
        self._groups = [
            (cells, tiles, radio_map.subset(tiles))
            for group in range((len(network.teams) - 1) // _GROUP_TEAMS + 1)
            for cells in [np.flatnonzero(network.team_of_cell // _GROUP_TEAMS == group)]
            for tiles in [np.flatnonzero(teams // _GROUP_TEAMS == group)]
        ]
        self._began_s: float | None = None
        self._next_period_s = 0.0
        self._next_watch_s = 0.0
        self._pending = self._groups[:0]
        self._ues = radio_map.ues
        self._carried: dict[
            str, tuple[bytes, Service]
        ] = {}  # on air and at full power: of what, and the last
        self._counters: list[dict[str, Counters]] | None = None
        self.periods = 0
        self.mail.subscribe(Address(INJECT))

    def _equipment(self) -> BaseStations:
        """What commands go to, and are read back from."""
        return self.stations

    def _told_network(self) -> Network:
        return self.radio_map.network

    def on_connect(self) -> None:
        network = self._told_network()
        inventory = Inventory(
            carriers=network.carriers,
            cells=network.cells,
            attachment=self.attachment,
            rate=network.rate,
            report_period_s=self.settings.reports.period_s,
            lease_s=self.settings.stations.lease_s,
            day_s=self.settings.traffic.day_s or None,
            standby=self.settings.offers_standby or None,
        )
        self.endpoint.announce(inventory, tiles_by_team(self.radio_map))

    def on_message(self, address: Address, payload: bytes, retained: bool) -> None:
        if address.channel is not INJECT:
            self.endpoint.on_message(address, payload, retained)
            return
        try:
            if isinstance(message := decode(INJECT, payload, retained), Inject):
                self.mail.publish(Address(INJECTED), Injected(id=message.id, error=self.inject(message)))
        except BadMessage as error:
            self.mail.drop(address, error)

    def inject(self, inject: Inject) -> str | None:
        """Returns what is wrong with it, if anything."""
        cell = self.radio_map.network.cell_index.get(inject.cell_id or "")
        if inject.kind == "clear" and (inject.cell_id is None or cell is not None):
            self._faults.clear(cell)
        elif cell is None:
            return f"the network has no cell {inject.cell_id!r}"
        else:
            self._faults.add(inject, cell, self.mail.now_s)
        self.mail.info(f"injected {inject.kind} at {inject.cell_id or 'every cell'}")
        return None

    def on_tick(self) -> None:
        now_s = self.mail.now_s
        period_s = self.settings.reports.period_s
        if self._began_s is None:
            self._began_s = self._next_period_s = now_s
        self._faults.expire(now_s)
        self.stations.on_tick()
        if now_s >= self._next_period_s and not self._pending:
            self._next_period_s = max(self._next_period_s + period_s, now_s + period_s / 2)
            self._next_watch_s = now_s
            self._begin_period(self._elapsed_s)
        if now_s >= self._next_watch_s and self.stations.has_standby:
            self._next_watch_s = now_s + len(self.radio_map.network.teams) / _WATCHED_TEAMS_PER_S
            self._wake()
        self.endpoint.on_tick()
        if self._pending:
            self._report(*self._pending.pop())

    def _begin_period(self, elapsed_s: float) -> None:
        self.periods += 1
        self._ues = self._demand.ues(elapsed_s, self._crowds())
        self._pending = list(self._groups)

    def _wake(self) -> None:
        """Carriers on standby wake until no load is too high."""
        while (load := self._carry("on air", self._as_heard()).load) is not None:
            if not self.stations.wake(load):
                return

    def on_stop(self) -> None:
        """A RAN says no goodbye: its silence is what the leaders act on."""

    def truth(self) -> Truth:
        radio = replace(self.radio_map, ues=self._ues)
        levels = self.stations.levels.copy()
        full_levels = radio.network.uniform() * ~self.stations.down[:, None]  # faults are not the plan's
        service = self._carry("on air", self._as_heard())
        full = self._carry("full power", full_levels * self._fades())
        return Truth(
            self._demand.hour(self._elapsed_s),
            self._ues,
            levels,
            service,
            figures_of(radio, levels, service),
            figures_of(radio, full_levels, full),
            team_speeds_mbps(radio, service),
            team_speeds_mbps(radio, full),
        )

    def _carry(self, case: str, heard: Floats) -> Service:
        """The whole network, since loads depend on each other. It is solved again only after a change."""
        state = b"".join(each.tobytes() for each in (heard, self._ues, self.stations.down))
        last_state, service = self._carried.get(case, (None, None))
        if service is None or state != last_state:
            service = self._solve(replace(self.radio_map, ues=self._ues), heard, service)
            self._carried[case] = state, service
        return service

    def _solve(self, radio: RadioMap, heard: Floats, last: Service | None) -> Service:
        return carry(radio, heard, self._serve(radio, heard), last.load if last else None)

    @property
    def _elapsed_s(self) -> float:
        return 0.0 if self._began_s is None else self.mail.now_s - self._began_s

    def _crowds(self) -> list[Floats]:
        """A crowd gathers at a micro, or amid the tiles of a macro, whose mast is at its sector's edge."""
        radio_map = self.radio_map
        crowds = []
        for cell, crowd in self._faults.of_kind("crowd").items():
            tiles_m = radio_map.tile_xy_m[radio_map.planned == cell]
            amid = radio_map.network.is_macro[cell] and len(tiles_m)
            xy_m = np.median(tiles_m, axis=0) if amid else radio_map.network.xy_m[cell]
            crowds.append(self._demand.crowd(xy_m, crowd.ues, crowd.radius_m))
        return crowds

    def _fades(self) -> Floats:
        """[cell, carrier] the share of its power that gets through."""
        shares = np.ones(self.stations.levels.shape)
        for cell, fade in self._faults.of_kind("fade").items():
            shares[cell] = from_db(-fade.loss_db)
        return shares

    def _as_heard(self) -> Floats:
        return self.stations.levels * self._fades()

    def _serve(self, radio: RadioMap, heard: Floats) -> Service:
        """The UEs of a failed cell take the strongest, whatever the rule."""
        planned = np.where(self.stations.down[radio.planned], -1, radio.planned)
        return serve(replace(radio, planned=planned), heard, self.attachment)

    def _report(self, cells: Ints, tiles: Ints, radio: RadioMap) -> None:
        reports = self.settings.reports
        heard = self._as_heard()
        if radio.demand_mbps is not None and len(self._pending) + 1 == len(self._groups):
            whole = replace(self.radio_map, ues=self._ues)
            self._counters = self._counters_of(whole, self._carry("on air", heard))
        radio = replace(radio, ues=self._ues[tiles])
        is_one_cell = self.attachment.rule == "one-cell"
        found = measure(radio, heard, self._serve(radio, heard), reports, self._rng, is_one_cell)
        self._publish(cells, found, self.stations.levels, self._counters)

    def _counters_of(self, radio: RadioMap, service: Service) -> list[dict[str, Counters]]:
        """For each cell, by carrier."""
        assert service.load is not None
        reports, network = self.settings.reports, radio.network
        counts = Counts.of(Camped.of(radio, service), service.load).with_noise(
            reports.counter_noise, self._rng
        )
        values = (np.stack(counts, axis=2) * (1, reports.period_s, reports.period_s, 1)).round(5).tolist()
        return [
            {
                carrier.id: Counters.model_construct(load=load, volume_mbit=volume, busy_s=busy, ues=ues)
                for carrier, (load, volume, busy, ues) in zip(network.carriers, rows, strict=True)
                if carrier.id in cell.carrier_ids
            }
            for cell, rows in zip(network.cells, values, strict=True)
        ]

    def _publish(
        self,
        cells: Ints,
        found: Sampler,
        levels: Floats,
        counters: Sequence[dict[str, Counters]] | None = None,
        counted_s: float | None = None,
    ) -> None:
        """A report for each of `cells`, measured under `levels`. `counters` has an entry for every cell."""
        radio = found.radio
        network = found.radio.network
        planned = radio.planned[found.tile]
        for cell in cells.tolist():
            ues = np.flatnonzero(planned == cell)
            most = MAX_SAMPLES // len(network.carriers)
            if len(ues) > most:
                ues = self._rng.choice(ues, most, replace=False)
            heard = found.cells_in(ues)
            team = network.cells[cell].team_id
            occupied = np.flatnonzero((radio.planned == cell) & (found.counted > 0)).tolist()
            report = Report.model_construct(
                cell_id=network.cells[cell].id,
                boot=self.endpoint.boot,
                period=self.periods,
                revision=self.endpoint.revision(team),
                levels=name_levels(network, heard, levels[heard]),
                ues={radio.tile_ids[tile]: int(found.counted[tile]) for tile in occupied},
                served_by=found.served_elsewhere(cell, occupied),
                samples=list(found.samples(ues)),
                outside_dbw=name_faint(radio, np.flatnonzero(radio.planned == cell)) or None,
                counters=counters[cell] if counters else None,
                counted_s=counted_s if counters else None,
            )
            self._send(team, report)

    def _send(self, team: str, report: Report) -> None:
        self.mail.publish(Address(REPORT, team), report)
