"""The whole loop in one command: a broker, the emulator and every leader. They still speak only MQTT."""

import asyncio
import shutil
import socket
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path

from controller.daemons.leaders.shard import Shard
from controller.daemons.lifetime import first_of
from controller.errors import UserError
from controller.model.arrays import Floats
from controller.model.figures import Figures, score
from controller.settings.schema import Settings
from controller.wire.control import GameRecord
from ran_emulator.live.embedded_broker import embedded_broker
from ran_emulator.live.emulator_service import Emulator, describe
from ran_emulator.ns3.ns3_ran import Ns3Ran
from ran_emulator.ran.field_ran import FieldRan
from ran_emulator.ran.model_ran import Ran
from ran_emulator.settings import RanSettings

DEFAULT_PORT = 8080
_PROGRESS_S = 5.0
_LONG_LEASE = {"lease_s": 120.0, "watchdog_s": 720.0}

# The levels that the leaders read back, their games, and the figures before and after.
OnFirstPlan = Callable[[Floats, list[GameRecord], Figures, Figures], None]


def unhurried(settings: RanSettings) -> RanSettings:
    """In one process no leader dies alone, so a short lease could only lapse under load."""
    if {"lease_s", "watchdog_s"} & settings.stations.model_fields_set or settings.engine == "ns3":
        return settings  # ns-3's lease is fitted to its speed
    return settings.model_copy(update={"stations": settings.stations.model_copy(update=_LONG_LEASE)})


class Demo:
    def __init__(
        self, ran: Ran, ran_settings: RanSettings, settings: Settings, say: Callable[[str], None]
    ) -> None:
        self._ran = ran
        self._ran_settings = ran_settings
        self._settings = settings
        self._say = say

    async def run(self, once: bool, on_first_plan: OnFirstPlan) -> None:
        self._say(f"Network: {describe(self._ran)}")
        async with AsyncExitStack() as stack:
            broker = self._ran_settings.broker
            if "broker" not in self._ran_settings.model_fields_set:
                broker = await stack.enter_async_context(embedded_broker())
            ran_settings = self._ran_settings.model_copy(update={"broker": broker})
            # Leaders take the emulator's way in, unless BPS_MQTT__* gives them their own.
            mqtt = self._settings.mqtt if "mqtt" in self._settings.model_fields_set else ran_settings.mqtt
            shard = Shard(self._settings.model_copy(update={"broker": broker, "mqtt": mqtt}))
            emulator = Emulator(self._ran, ran_settings)
            port = (
                ran_settings.port
                if once or ran_settings.port is not None
                else _default_port(ran_settings.host)
            )
            serving = emulator.serving(port, [shard.collect], lambda: _last_game_s(shard))
            if address := await stack.enter_async_context(serving):
                self._say(f"Live map: {address}/   Metrics: {address}/metrics")
            self._say(f"Broker: {broker}")
            self._say("Starting the leaders (a first run compiles the search)")
            await shard.prepare()
            teams = list(self._ran.radio_map.network.teams)
            await first_of(
                emulator.run(), shard.lead(teams), self._narrate(shard, broker, once, on_first_plan)
            )

    async def _narrate(self, shard: Shard, broker: str, once: bool, on_first_plan: OnFirstPlan) -> None:
        games = await self._first_plan(shard)
        levels = self._ran.radio_map.network.uniform(0, 0)
        for loop in shard.loops():
            levels[loop.team.own] = loop.stations.applied
        on_first_plan(levels, games, *await self._before_and_after(levels))
        if once:
            return
        self._say(f"Running through the day; Ctrl-C stops. Try: {_bpsctl()} status --broker {broker}")
        while True:
            await asyncio.sleep(0.5)
            latest = shard.last_games()
            if latest and max(game.number for game in latest) > max(game.number for game in games):
                games = latest
                truth = self._ran.truth()
                now = truth.figures
                full = truth.full_power
                self._say(
                    f"{int(truth.hour):02}:{int(truth.hour % 1 * 60):02}  {truth.ues.sum():7,.0f} UEs  "
                    f"game {games[0].number} ({games[0].trigger}) "
                    f"{'would change' if games[0].dry_run else 'changed'} "
                    f"{sum(len(g.changes) for g in games)} levels: "
                    f"radiated {now.radiated_w / full.radiated_w:.0%} "
                    f"and consumed {now.consumed_w / full.consumed_w:.0%} "
                    f"of full power, {now.unserved_ratio:.2%} unserved"
                )

    async def _before_and_after(self, levels: Floats) -> tuple[Figures, Figures]:
        ran = self._ran
        if isinstance(ran, Ns3Ran):
            self._say("The plan is on air; counting what ns-3 delivers")
            return await ran.before_and_after()
        if isinstance(ran, FieldRan):  # its cells have no busy hour in common
            truth = ran.truth()
            return truth.full_power, truth.figures
        before, after = (
            score(ran.radio_map, x, ran.attachment) for x in (ran.radio_map.network.uniform(), levels)
        )
        return before, after

    async def _first_plan(self, shard: Shard) -> list[GameRecord]:
        began_s = time.monotonic()
        said_s = 0.0
        said = ""
        teams = len(self._ran.radio_map.network.teams)
        paced = self._ran.settings
        timing = self._settings.timing.for_lease(paced.stations.lease_s)
        limit_s = 3 * timing.game_timeout_s + 10 * paced.reports.period_s + 2 * paced.late_s
        while True:
            await asyncio.sleep(max(0.1, teams / 1000))  # asking every leader for its state takes time
            elapsed_s = time.monotonic() - began_s
            games = shard.last_games()
            if games and all(loop.model.played_from or loop.controls.restraint() for loop in shard.loops()):
                return games
            states = Counter(loop.inspector.state() for loop in shard.loops() if loop.active)
            summary = (
                ", ".join(f"{count} {state}" for state, count in states.most_common())
                or f"{teams} connecting"
            )
            if (summary != said and elapsed_s - said_s >= 1) or elapsed_s - said_s >= _PROGRESS_S:
                said = summary
                said_s = elapsed_s
                self._say(f"{elapsed_s:4.0f} s  leaders: {summary}")
            if elapsed_s > limit_s:
                raise UserError(f"no plan after {elapsed_s:.0f} s; leaders: {summary}")


def _last_game_s(shard: Shard) -> float | None:
    """A dry run does not count, nor a game that a pause kept a team out of."""
    games = (game for loop in shard.loops() for game in loop.games.history)
    return max((game.unix_s for game in games if not game.dry_run and game.outcome != "held"), default=None)


def _bpsctl() -> str:
    """Under `make demo` it is not on the path."""
    return "bpsctl" if shutil.which("bpsctl") else str(Path(sys.argv[0]).with_name("bpsctl"))


def _default_port(host: str) -> int:
    """Any free one, if the usual one is taken."""
    try:
        socket.create_server((host, DEFAULT_PORT)).close()
    except OSError:
        return 0
    return DEFAULT_PORT
