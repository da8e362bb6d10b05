"""The gateway as its runner sees it: files, read-backs and messages go in, and effects come out in `mail`."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from controller.errors import UserError
from controller.game.rules import Limit
from controller.gateway.file_log import FileLog
from controller.gateway.gateway_config import GatewayConfig
from controller.gateway.leaves import assign
from controller.gateway.own_tiles import fits_messages, own_tiles
from controller.gateway.periods import KEPT_PERIODS, Period, Periods
from controller.gateway.real_stations import RealStations
from controller.gateway.relay import PARTS, Counts, counters_of, learn, levels_amid, reports_of, watts_of
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.measurements_config import MeasurementsConfig
from controller.io.measurements.names import Names
from controller.io.measurements.pm_batch import HOUR_S
from controller.io.measurements.survey import Survey, twinned_in
from controller.io.measurements.ue_distribution import UeDistribution, allocate_on_map, by_cell
from controller.model.arrays import Bools, Floats
from controller.model.inventory import Attachment
from controller.model.network import Network
from controller.model.radio_map import RadioMap
from controller.ran_side.endpoint import Endpoint
from controller.text import listed
from controller.wire.codec import BadMessage, decode
from controller.wire.levels import tiles_by_team
from controller.wire.mailbox import Mailbox, Publish
from controller.wire.message import Message
from controller.wire.ran import Inventory
from controller.wire.requests import Unlock, signature
from controller.wire.topics import REPORT, UNLOCK, Address

# New tiles make a leader start afresh, and forget the plan that its guard is watching. So they wait for
# these periods without a change of power, or for a day.
_CALM_PERIODS = KEPT_PERIODS
_DAY_PERIODS = 96
_NEW_TILES_SHARE = 0.05  # of the UEs
# In one period. A leader ignores a report that it has had, and one that has just started needs it.
_REPEATS = 15
_SETTLE_S = 1.0  # for leaders to take in new tiles before the reports on them
_LEAST_UES = 1e-3  # on a tile that has had reports

_Placed = tuple[RadioMap, Floats, Bools]  # tiles, their UEs [part, tile], and the cells heard of


class Gateway:
    """`boot` is new for each run. Without `modelled`, the map's own tiles, it needs reports."""

    def __init__(
        self,
        network: Network,
        config: GatewayConfig,
        measurements: MeasurementsConfig,
        boot: str,
        limits: Sequence[Limit] = (),
        modelled: RadioMap | None = None,
    ) -> None:
        self.network = network
        self.config = config.gateway
        self._measurements = measurements
        if unknown := set(config.gateway.teams) - network.teams.keys():
            raise UserError(f"gateway.teams: the map has no team {min(unknown)!r}")
        self.mail = Mailbox()
        self.totals = Counter[str]()
        self.file_log = FileLog(self.mail, self.totals)
        devices = assign(network, config.devices)
        self.stations = RealStations(network, devices, config.gateway, self.mail)
        self.endpoint = Endpoint(network, self.stations, config.gateway, boot, self.mail, limits)
        self.mail.subscribe(Address(UNLOCK))
        self.periods = Periods(Names(network), config.gateway, self.mail, self.totals)
        self.survey = Survey(network)
        self.survey_id = boot[:6]  # leaders keep gains by tile id, so no id may ever mean another tile
        self.announced = self.surveyed()  # the tiles that leaders know; its gains are not kept up
        self.announced_s = -math.inf
        self.on_own_tiles = False  # whether those are the map's
        self.modelled = modelled if modelled and fits_messages(modelled) else None
        if modelled and not self.modelled:
            self.mail.warn("the map has too many tiles for a cell to do without reports; make larger tiles")
        self._attachment = Attachment(rule=self.config.attachment, micro_bias_db=self.config.micro_bias_db)
        self._last_ues = np.zeros(len(self.survey.places))  # [tile of the survey] by its last reports
        self._hourly = -math.inf, np.zeros(0)  # the time of the last hourly counters, and their UEs
        self.watts: dict[str, Floats] = {}  # measured and modelled, [team] in the last period
        self._revisions: list[tuple[float, list[int]]] = [(-math.inf, [0] * len(network.teams))]
        self._work: Iterator[None] | None = None
        self._reports: list[Publish] = []
        self._offers_standby = False
        self._standby_trouble = ""
        self._part = 0
        self._send_s = 0.0
        self._send_until_s = 0.0

    def on_connect(self) -> None:
        config = self.config
        network = self.announced.network
        self.stations.held = np.array([cell.keep_full_power for cell in network.cells])
        self._offers_standby = self.stations.features.may_be_offered
        inventory = Inventory(
            carriers=network.carriers,
            cells=network.cells,
            attachment=self._attachment,
            report_period_s=config.period_s / PARTS,
            lease_s=config.lease_s,
            rate=network.rate,
            graceful=True,
            standby=self._offers_standby or None,
            sleeps_again=self._offers_standby or None,
            counted=True,
            restores=True,
        )
        self.endpoint.announce(inventory, tiles_by_team(self.announced))
        self._part = 0
        self._send_s = self.mail.now_s + _SETTLE_S

    def on_message(self, address: Address, payload: bytes, retained: bool) -> None:
        if address.channel is not UNLOCK:
            self.endpoint.on_message(address, payload, retained)
            return
        try:
            self._unlock(decode(UNLOCK, payload, retained), address.team)
        except BadMessage as error:
            self.mail.drop(address, error)

    def _unlock(self, word: Message, user: str | None) -> None:
        if not isinstance(word, Unlock) or word.boot != self.endpoint.boot:
            raise BadMessage("unknown", "it was meant for another run of the gateway")
        if not (left := self.stations.unlock(word.cell_id, word.carrier_id)):
            raise BadMessage("unknown", f"no such carrier of cell {word.cell_id!r} was left locked")
        why = f": {word.reason}" if word.reason else ""
        self.mail.warn(f"{signature(user, word.by)} asked to unlock {listed(left)}{why}")

    def on_tick(self) -> None:
        mail = self.mail
        self.endpoint.on_tick()
        self._review_standby()
        if (revisions := [*map(self.endpoint.revision, self.network.teams)]) != self._revisions[-1][1]:
            self._revisions.append((mail.unix_s, revisions))
        if not self._work and (period := self.periods.take(self.stations.down)):
            self._work = self._relay(period)
        if self._work and next(self._work, "done"):
            self._work = None
        if self._send_s <= mail.now_s < self._send_until_s:  # a part a tick, so that none overtakes another
            mail.outgoing += self._reports[self._part :: PARTS]
            self._part = (self._part + 1) % PARTS
            if not self._part:
                self._send_s = mail.now_s + max(self.config.period_s / _REPEATS, _SETTLE_S)

    def _review_standby(self) -> None:
        """Leaders hear that standby is over once it has woken all, lest they lock what they saw asleep."""
        features = self.stations.features
        if (trouble := features.trouble) != self._standby_trouble:
            self._standby_trouble = trouble
            if trouble:
                self.mail.warn(f"no standby is offered, so leaders plan with more room: {trouble}")
            else:
                self.mail.info("every device now has its sleep feature, so standby is offered")
        if self._offers_standby != features.may_be_offered and not self.stations.any_rests():
            self.on_connect()

    def on_stop(self) -> None:
        """It says no goodbye. Its daemon gives back what was taken."""

    def surveyed(self, tile_ids: Sequence[str] | None = None) -> RadioMap:
        """The survey as it stands: all of it, or the tiles of an earlier time.

        It misjudges how many UEs a cell draws from a lowered neighbour, and files come too late to mend that.
        """
        twinned = None if tile_ids is None else twinned_in(tile_ids)
        radio = self.survey.radio_map(self._measurements.least_reports, twinned)
        named = tuple(f"{self.survey_id}-{tile}" for tile in radio.tile_ids)
        radio = replace(radio, tile_ids=named, asked_mode="uniform-back-off")
        return radio if tile_ids is None else radio.subset(np.flatnonzero(np.isin(radio.tile_ids, tile_ids)))

    @property
    def _known(self) -> int:
        """How many of the survey's tiles leaders know."""
        tile_ids = () if self.on_own_tiles else self.announced.tile_ids
        return len(tile_ids) - len(twinned_in(tile_ids))

    def _relay(self, period: Period) -> Iterator[None]:
        config = self.config
        history = self.stations.history
        used = self.totals["used"]
        calm = not history.changes or history.changes[-1][0] < period.end_s - _CALM_PERIODS * config.period_s
        free = calm or period.end_s - self.announced_s >= _DAY_PERIODS * config.period_s
        among = None if free or not self._known else self._known
        ue_distribution, silent = yield from learn(
            period, self.survey, history, self.stations.down, among, self.totals
        )
        used = self.totals["used"] - used
        if period.is_late:
            self.mail.info(
                f"{used:,} reports came after their period was passed on; they went into the gains"
            )
            return
        import_log = ImportLog()
        counters = counters_of(period, self.network, history, import_log)
        if not len(self.survey) and self.modelled and period.counted.any():
            if period.is_hourly:
                import_log.note(
                    "Counters come less often than gateway.period_s, so teams go stale in between"
                )
            radio, ues, cells = self._on_own_tiles(self.modelled, period, counters["ues"], free)
        else:
            reported_ues = ue_distribution.allocate(
                self._ues(period, counters["ues"], ue_distribution), len(self.survey)
            )
            if among is None and self._differs(radio := self.surveyed(), reported_ues):
                self._announce(radio, period, on_own_tiles=False)
            radio, ues, cells = self._on_surveyed_tiles(period, reported_ues * ~silent, counters["ues"])
        self.file_log.add(import_log)
        self._pass_on(period, radio, Counts(ues, (period.start_s, period.end_s), counters), cells)
        self.mail.info(
            f"the period that ended {self.mail.unix_s - period.end_s:,.0f} s ago had "
            f"{ues.sum() / PARTS:,.0f} UEs, by {used:,} reports "
            f"and the counters of {period.counted.sum():,} cells"
        )
        if missing := self._named(~cells & ~self.stations.down):
            self.mail.warn(f"no reports and no count of UEs came for {missing}; their teams will go stale")

    def _ues(self, period: Period, counted: Floats, ue_distribution: UeDistribution) -> Floats:
        """[transmitter] Where UEs are counted, reports may be from a sample, and only say where they were.

        So between two hourly counts, there are at least as many as at the last.
        """
        if period.is_hourly:
            self._hourly = period.end_s, counted
        by_reports = ue_distribution.connected_s / self.config.period_s
        if period.end_s - self._hourly[0] < HOUR_S:
            by_reports = np.fmax(by_reports, self._hourly[1])
        return np.where(np.isnan(counted), by_reports, counted)

    def _on_own_tiles(self, modelled: RadioMap, period: Period, counted: Floats, free: bool) -> _Placed:
        held = self.stations.held if self.on_own_tiles else np.ones_like(period.counted)
        radio = own_tiles(modelled, held & ~period.counted)
        if not self.on_own_tiles or (free and radio.network.cells != self.announced.network.cells):
            self._announce(radio, period, on_own_tiles=True)
        ues = self._spread(self.announced, period, by_cell(counted, self.network))
        return self.announced, np.tile(ues, (PARTS, 1)), period.counted

    def _on_surveyed_tiles(self, period: Period, reported_ues: Floats, counted: Floats) -> _Placed:
        """The UEs of a cell that is counted, but has no reports, are taken to be where they last were."""
        if self.on_own_tiles:  # and this period has nothing to put on them
            return self.announced, np.zeros((PARTS, len(self.announced.ues))), np.zeros_like(period.counted)
        radio = replace(self.surveyed(self.announced.tile_ids), planned=self.announced.planned)
        known = self._known
        twins = len(radio.ues) - known
        ues = np.pad(reported_ues[:, :known], ((0, 0), (0, twins)))
        reported = period.reported[radio.planned[:known]]
        self._last_ues[:known][reported] = ues[:, :known].mean(axis=0)[reported]
        unreported = np.where(period.reported, np.nan, by_cell(counted, self.network))
        if known and (unreported > 0).any():
            usual = replace(radio, ues=np.pad(self._last_ues[:known] + _LEAST_UES, (0, twins)))
            ues += self._spread(usual, period, np.nan_to_num(unreported))
        return radio, ues, period.reported | ~np.isnan(unreported)

    def _spread(self, radio: RadioMap, period: Period, ues: Floats) -> Floats:
        levels = levels_amid(period, self.stations.history, self.stations.down)
        return allocate_on_map(radio, ues, levels, self._attachment)

    def _pass_on(self, period: Period, radio: RadioMap, counts: Counts, heard_of: Bools) -> None:
        config = self.config
        history = self.stations.history
        revisions = [
            next(found for unix_s, found in reversed(self._revisions) if unix_s <= start_s)
            for start_s in np.linspace(period.start_s, period.end_s, PARTS, endpoint=False)
        ]
        cells = np.flatnonzero(heard_of & ~self.stations.down)
        first = PARTS * self.totals["periods"]
        self._reports = [
            Publish(Address(REPORT, team), report)
            for team, report in reports_of(radio, cells, counts, revisions, self.endpoint.boot, first)
        ]
        self._send_s = self.mail.now_s + _SETTLE_S * (self.announced_s == period.end_s)
        self._part = 0
        self._send_until_s = self._send_s + config.period_s
        self.watts = watts_of(self.network, counts, history)
        self.totals["periods"] += 1
        oldest_s = period.end_s - KEPT_PERIODS * config.period_s
        history.forget_before(oldest_s)
        del self._revisions[: sum(unix_s < oldest_s for unix_s, _ in self._revisions[1:])]

    def _differs(self, radio: RadioMap, ues: Floats) -> bool:
        if self.on_own_tiles:
            return len(self.survey) > 0
        held = radio.network.cells != self.announced.network.cells
        return bool(held or ues[self._known :].sum() > _NEW_TILES_SHARE * ues.sum())

    def _announce(self, radio: RadioMap, period: Period, on_own_tiles: bool) -> None:
        self.announced = radio
        self.announced_s = period.end_s
        self.on_own_tiles = on_own_tiles
        self.on_connect()
        source = "with no reports yet, the map's own gains give" if on_own_tiles else "the reports make"
        self.mail.info(f"{source} {len(radio.tile_ids):,} tiles")
        if held := self._named(self.stations.held):
            files = "files" if on_own_tiles else "reports"
            self.mail.warn(f"the {files} say too little about {held}; they keep full power")

    def _named(self, cells: Bools) -> str:
        return listed([self.network.cells[cell].id for cell in np.flatnonzero(cells).tolist()])
