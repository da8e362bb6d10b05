"""The gateway on a real broker, folder and devices. Each device has a task, so none waits for another."""

import asyncio
import logging
import os
import secrets
import socket
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar
from zoneinfo import ZoneInfo

from controller.daemons.gateway_store import GatewayStore
from controller.daemons.lifetime import TICK_S, first_of, keep_running
from controller.daemons.runner import Runner
from controller.errors import UserError
from controller.gateway.gateway import Gateway
from controller.gateway.periods import KEPT_PERIODS
from controller.gateway.visit import DeviceError, DeviceSession, EditRefused, Visitor
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.reader import Batch, Reader
from controller.model.radio_map import RadioMap
from controller.ran_side.sole_writer import SoleWriter
from controller.settings.schema import Settings
from controller.text import listed
from controller.transport.inbox import Inbox
from controller.transport.netconf import Session
from controller.wire.topics import RAN_PROBE, Address

log = logging.getLogger(__name__)

_Result = TypeVar("_Result")
_LOOKS_A_PERIOD = 90
_GIVE_BACK_S = 20.0
_LIFT = "see `bpsctl status` and `bpsctl unlock`"


class GatewayService:
    def __init__(self, radio_map: RadioMap, settings: Settings) -> None:
        network = radio_map.network
        config = settings.gateway
        self._settings = settings
        if not (config.folder and config.folder.is_dir()):
            raise UserError(
                "set gateway.folder or --folder to the folder that reports and counters arrive in"
            )
        if config.write and not settings.state_dir:
            raise UserError("gateway.write needs --state-dir, where it notes what it must give back")
        boot = secrets.token_hex(6)
        self.gateway = Gateway(network, settings, settings.measurements, boot, settings.limits, radio_map)
        self._sole = SoleWriter(self.gateway, boot, f"process {os.getpid()} on {socket.gethostname()[:150]}")
        self.runner = Runner(self._sole, settings, Address(RAN_PROBE))
        self._store = GatewayStore(settings.state_dir, self.gateway)
        self._reader = Reader(
            network, settings.measurements, ZoneInfo(settings.timezone), radio_map.source_ids
        )
        self._inbox = Inbox(config.folder, (KEPT_PERIODS + 1) * config.period_s)
        self.sessions = [Session(device, own) for device, own in self.gateway.stations.devices.items()]
        self._threads = ThreadPoolExecutor(len(self.sessions) + 2)
        stations = self.gateway.stations
        self._visitors = [
            Visitor(each, stations, self._aside, self._store.save_power) for each in self.sessions
        ]
        self._visits: dict[Visitor, asyncio.Task[None]] = {}  # the latest of each
        self._visited: set[DeviceSession] = set()
        self._trouble: dict[tuple[DeviceSession, str], str] = {}

    def is_serving(self) -> bool:
        """Not before it knows that it is the only gateway."""
        return self._sole.is_serving

    async def run(self) -> None:
        """Until cancelled, when it gives back what it took."""
        try:
            await first_of(self._serve(), *map(self._tend, self._visitors))
        finally:
            with suppress(TimeoutError):
                async with asyncio.timeout(_GIVE_BACK_S):
                    await asyncio.gather(*map(self._give_back, self._visitors))
            await self._store.save_power()
            for session in self.sessions:
                if not session.has_watchdog and (owed := self.gateway.stations.owed(session.device)):
                    log.warning("device %s: could not give back %s", session.device.name, listed(owed))
            await asyncio.gather(*(asyncio.to_thread(session.close) for session in self.sessions))
            self._threads.shutdown(wait=False, cancel_futures=True)
            self._store.close()

    async def _aside(self, action: Callable[..., _Result], *arguments: object) -> _Result:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, action, *arguments)
        finally:
            self.runner.read_clock()

    async def _serve(self) -> None:
        """Leaders hear nothing until the devices have had a chance to answer, lest every cell seem down."""
        deadline_s = time.monotonic() + self._settings.netconf.timeout_s
        await self._aside(self.gateway.survey.compile)
        while len(self._visited) < len(self.sessions) and time.monotonic() < deadline_s:  # noqa: ASYNC110
            await asyncio.sleep(TICK_S)
        await first_of(keep_running([self.runner]), self._watch_folder(), self._watch_for_rival())

    async def _watch_for_rival(self) -> None:
        while not self._sole.rival:  # noqa: ASYNC110
            await asyncio.sleep(TICK_S)
        raise UserError(
            f"another gateway, {self._sole.rival}, already serves the teams under "
            f"{self._settings.mqtt.base_topic}/ on this broker; stop it first"
        )

    async def _watch_folder(self) -> None:
        gateway = self.gateway
        saved = 0
        while True:
            for name, batches, import_log in await self._aside(self._read_files):
                self.runner.call(gateway.file_log.add, import_log)
                self.runner.call(gateway.periods.add, name, batches)
            if saved != (saved := gateway.totals["periods"]):
                self._store.save_tiles()
                await self._store.save_power()
            elif gateway.stations.trouble:
                await self._store.save_power()
            await asyncio.sleep(max(self._settings.gateway.period_s / _LOOKS_A_PERIOD, 2 * TICK_S))

    def _read_files(self) -> list[tuple[str, list[Batch], ImportLog]]:
        """Of a file that is half written, nothing is taken."""
        files = []
        for path in self._inbox.ready(time.time()):
            import_log = ImportLog(Counter(files=1))
            try:
                files.append((str(path), [*self._reader.read(path, import_log)], import_log))
                continue
            except UserError as error:
                log.warning("%s; it will be read again if it changes", error)
            except Exception:  # a defect that one file brings out must not take the devices' sessions down
                log.exception("internal error in reading %s", path)
            files.append((str(path), [], ImportLog(Counter(unreadable_files=1))))
        return files

    async def _tend(self, visitor: Visitor) -> None:
        session = visitor.session
        while True:
            self._visits[visitor] = asyncio.create_task(self._visit(visitor))
            await asyncio.shield(self._visits[visitor])  # an edit cut short would be in doubt
            self._visited.add(session)
            next_s = time.monotonic() + session.device.poll_s
            while time.monotonic() < next_s:
                await asyncio.sleep(TICK_S)
                if session.connected and self.gateway.stations.has_news(session.device):
                    break

    async def _visit(self, visitor: Visitor) -> None:
        session = visitor.session
        edits = visitor.edits
        try:
            await visitor.visit()
            self._say(session, "write", "")
        except EditRefused as refusal:
            self._say(session, "write", f"refused: {refusal}")
        except DeviceError as error:
            self._say(session, "link", f"{error}; its cells count as down until it answers")
            return
        if visitor.edits > edits:
            self.gateway.totals["edits"] += 1
            log.info("device %s: wrote an edit", session.device.name)
        self._describe(session)

    def _describe(self, session: DeviceSession) -> None:
        stations = self.gateway.stations
        unread = listed(stations.unread(session.device))
        capped = listed(stations.capped(session.device))
        left = listed(stations.left_locked(session.device))
        owed = "" if stations.writes else listed(stations.owed(session.device))
        lacks = "has no confirmed commit: if the gateway dies, its cells keep the power last written"
        self._say(session, "link", "")
        self._say(session, "watchdog", "" if session.has_watchdog else lacks)
        self._say(session, "read", unread and f"has no power or no known state for {unread}; check the paths")
        self._say(session, "full power", capped and f"found locked or below the map's power: {capped}")
        self._say(session, "locks", left and f"left {left} locked, since someone may count on that; {_LIFT}")
        for subject, trouble in stations.features.remarks(stations.devices[session.device]).items():
            self._say(session, subject, trouble)
        self._say(session, "ledger", owed and f"cannot give back {owed} until gateway.write is set")

    async def _give_back(self, visitor: Visitor) -> None:
        session = visitor.session
        stations = self.gateway.stations
        is_worth_a_call = stations.writes and not session.has_watchdog and stations.owed(session.device)
        if visitor in self._visits and (session.connected or is_worth_a_call):
            await self._visits[visitor]
            stations.give_back(session.device)
            await self._visit(visitor)

    def _say(self, session: DeviceSession, subject: str, trouble: str) -> None:
        """Each trouble once, and its end."""
        if trouble != self._trouble.get((session, subject), ""):
            self._trouble[session, subject] = trouble
            if trouble:
                log.warning("device %s: %s", session.device.name, trouble)
            else:
                log.info("device %s: no more trouble with its %s", session.device.name, subject)
