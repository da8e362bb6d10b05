"""One leader with its connection, its store and threads to think and write on."""

import asyncio
import logging
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial

from controller.daemons.leaders.exchange import Exchange, Post
from controller.daemons.leaders.store import Store
from controller.daemons.runner import Runner
from controller.leader.effects import Job
from controller.leader.leader import Leader
from controller.leader.saved import Saved
from controller.policies import POLICIES
from controller.settings.schema import Settings
from controller.wire.mailbox import Publish
from controller.wire.message import Message
from controller.wire.topics import LEADER_PROBE, REPLY, Address

log = logging.getLogger(__name__)

# A reply waits for the disk, but a disk that hangs must not silence the leader.
_SAVE_WAIT_S = 2.0
# Handing a job to a thread costs about this much, so after some so quick the next is done on the spot.
_QUICK_S = 0.0015


class Hosted(Runner):
    def __init__(
        self, team: str, settings: Settings, exchange: Exchange, thinker: Executor, writer: Executor
    ) -> None:
        self.store = Store(settings.state_dir, team) if settings.state_dir else None
        if self.store:
            self.store.load()  # so that a store it must not touch stops the daemon now
        load = self.store.load if self.store else Saved
        self.holder = secrets.token_hex(6)
        self._exchange = exchange
        self._thought_s = 0.1  # the longest of its recent jobs
        self.leader = Leader(team, self.holder, settings, POLICIES[settings.policy], load)
        self._thinker = thinker
        self._writer = writer
        self._loop = asyncio.get_running_loop()
        self._saving: asyncio.Task[None] | None = None
        self._held_back: list[Publish] = []
        super().__init__(self.leader, settings, Address(LEADER_PROBE, team), self.leader.last_will)
        exchange.members[team] = self

    def hear(self, post: Iterable[Post]) -> None:
        def hear_each() -> None:
            while unheard:
                self.leader.on_message(*unheard.popleft())

        unheard = deque(post)
        while unheard and not self.stopped:  # again only after a defect
            self.call(hear_each)

    def _on_message(self, address: Address, payload: bytes, retained: bool) -> None:
        self._exchange.receive(self, address, payload, retained)

    def _subscribe(self, addresses: list[Address]) -> None:
        self._exchange.subscribe(self, addresses)

    def _publish(self, address: Address, message: Message) -> None:
        self._exchange.publish(self, address, message)

    def carry_out(self) -> None:
        mail = self.leader.mail
        while mail.jobs:
            if self._thought_s < _QUICK_S:
                self._exchange.soon(partial(self._think_here, mail.jobs.pop()))
            else:
                self._thinker.submit(self._think_aside, mail.jobs.pop())
        if mail.unsaved and self.store:
            self._saving = self._saving or asyncio.create_task(self._save(self.store))
        elif mail.unsaved:
            mail.unsaved = None
            mail.save_first = False
        if mail.outgoing and (mail.save_first or self._held_back):
            if not self._held_back:
                self._loop.call_later(_SAVE_WAIT_S, self._release)
            self._held_back += (item for item in mail.outgoing if item.address.channel is REPLY)
            mail.outgoing = [item for item in mail.outgoing if item.address.channel is not REPLY]
        super().carry_out()

    def _think_here(self, job: Job) -> None:
        self._think(job, time.perf_counter)  # the thread's own clock costs a system call
        self.call(self.leader.on_job, job)

    def _think_aside(self, job: Job) -> None:
        self._think(job, time.thread_time)
        self._loop.call_soon_threadsafe(self.call, self.leader.on_job, job)

    def _think(self, job: Job, clock: Callable[[], float]) -> None:
        if self.stopped:
            return
        began_s = clock()
        try:
            job.run()
        except Exception as error:
            log.exception("team %s: internal error in a search", self.leader.team)
            job.error = repr(error)
        job.seconds = clock() - began_s
        self._thought_s = max(job.seconds, 0.7 * self._thought_s)

    async def _save(self, store: Store) -> None:
        """One write at a time; what comes meanwhile is merged into the next."""
        mail = self.leader.mail
        while saved := mail.unsaved:
            mail.unsaved = None
            await self._loop.run_in_executor(self._writer, store.save, saved)
        self._saving = None
        self._release()

    def _release(self) -> None:
        self.leader.mail.save_first = False
        for address, message in self._held_back:
            self.link.publish(address, message)
        self._held_back = []

    async def saved(self) -> None:
        if self._saving:
            await self._saving
