"""Any number of leaders in one process, sharing compiled code and messages but nothing they know."""

import asyncio
import gc
import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from prometheus_client.core import Metric

from controller.daemons.leaders import leader_metrics
from controller.daemons.leaders.exchange import Exchange
from controller.daemons.leaders.hosted import Hosted
from controller.daemons.leaders.timetable import scheduled, trigger_for
from controller.daemons.lifetime import keep_running
from controller.daemons.runner import Runner
from controller.errors import UserError
from controller.game.planner import compile_kernels
from controller.game.rules import check_limits
from controller.leader.control_loop import ControlLoop
from controller.leader.leader_config import LeaderConfig
from controller.leader.learning.gains import compile_learning
from controller.policies import POLICIES
from controller.policies.bps import Bps
from controller.settings.schema import Settings
from controller.wire.control import GameRecord

log = logging.getLogger(__name__)

_THINKERS = 4  # searches release the interpreter's lock, but little else does
_NEED_RESTART = ("broker", "mqtt", "host", "port", "state_dir", "sharding", "advise_only")


class Shard:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        trigger_for(settings)  # refuses a bad schedule
        self._timed_by: LeaderConfig | None = None
        self.settings_valid = True  # at the last reload
        self._schedule = ExitStack()
        self.leaders: list[Hosted] = []
        self.runners: list[Runner] = []
        if settings.state_dir:
            try:
                settings.state_dir.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise UserError(f"cannot keep state in {settings.state_dir}: {error.strerror}") from None

    def collect(self) -> list[Metric]:
        return leader_metrics.collect(self.leaders, self.settings_valid)

    def loops(self) -> list[ControlLoop]:
        return [hosted.leader.loop for hosted in self.leaders if hosted.leader.loop]

    def last_games(self) -> list[GameRecord]:
        """Every team's last game, once all of their plans are on air. In a city the next may have begun."""
        loops = self.loops()
        if len(loops) < len(self.leaders) or not all(loop.has_plan_on_air for loop in loops):
            return []
        games = [loop.games.history[-1] for loop in loops if loop.games.history]
        newest = max((game.number for game in games), default=0)
        behind = any(d.games.current and d.games.current.turns.game.number <= newest for d in loops)
        return [] if behind else games

    async def prepare(self) -> None:
        """Compile before taking any lease, so that a first run does not look like a dead leader."""
        for name in {Bps.name, self._settings.policy}:  # every leader reports the bps payoff
            await asyncio.to_thread(compile_kernels, POLICIES[name]())
        await asyncio.to_thread(compile_learning)
        gc.freeze()  # numba leaves many objects that every full collection would otherwise visit
        gc.set_threshold(20_000)  # messages are many, short-lived and free of cycles

    async def lead(self, teams: Sequence[str]) -> None:
        """Until cancelled."""
        exchange = Exchange()

        def on_tick() -> None:
            exchange.mend()
            self._keep_timetable()

        with (
            ThreadPoolExecutor(min(os.cpu_count() or 1, _THINKERS), "think") as thinker,
            ThreadPoolExecutor(1, "write") as writer,
        ):
            self.leaders += (Hosted(team, self._settings, exchange, thinker, writer) for team in teams)
            self.runners += self.leaders
            try:
                with self._schedule:
                    await keep_running(self.leaders, on_tick)
            finally:
                await asyncio.gather(*(hosted.saved() for hosted in self.leaders))

    async def reload(self, read: Callable[[], Settings]) -> None:
        """All of the new settings take effect, or none."""
        try:
            settings = read()
            trigger_for(settings)
            if fixed := [
                name for name in _NEED_RESTART if getattr(settings, name) != getattr(self._settings, name)
            ]:
                raise UserError(f"a change to {' or '.join(fixed)} needs a restart")
            for loop in self.loops()[:1]:
                check_limits(settings.limits, loop.team.inventory.cells)
        except (UserError, OSError) as error:
            self.settings_valid = False
            log.error("keeping the settings in force: %s", error)
            return
        self.settings_valid = True
        changed = settings != self._settings
        log.info("read the settings again; %s", "they now apply" if changed else "nothing changed")
        if changed:
            await asyncio.to_thread(compile_kernels, POLICIES[settings.policy]())
            self._settings = settings
            logging.getLogger("controller").setLevel(settings.log_level.upper())
            for hosted in self.leaders:
                hosted.call(hosted.leader.on_settings, settings, POLICIES[settings.policy])

    def _keep_timetable(self) -> None:
        """It follows the leaders' own settings, which depend on the RAN's inventory."""
        loop = next(filter(None, (hosted.leader.loop for hosted in self.leaders)), None)
        if loop and loop.team.config is not self._timed_by:
            self._timed_by = loop.team.config
            self._schedule.close()
            self._schedule.enter_context(scheduled(trigger_for(self._timed_by), self._on_schedule))

    def _on_schedule(self) -> None:
        for hosted in self.leaders:
            hosted.call(hosted.leader.on_schedule)
