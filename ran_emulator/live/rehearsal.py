"""The loop as on real equipment: files out of the emulator, the real gateway, and NETCONF back in."""

import asyncio
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from controller.daemons.leaders.shard import Shard
from controller.daemons.lifetime import first_of
from controller.errors import UserError
from controller.gateway.gateway_config import Device
from controller.gateway.periods import KEPT_PERIODS
from controller.io.formats.map_folder import write_map
from controller.io.measurements.names import transmitters
from controller.leader.control_loop import ControlLoop
from controller.model.arrays import Bools, Floats
from controller.model.figures import Figures, score
from controller.model.inventory import Attachment
from controller.model.radio_map import RadioMap
from controller.settings.schema import Settings
from ran_emulator.equipment.played_network import PlayedNetwork
from ran_emulator.equipment.server import netconf_server
from ran_emulator.field.field import DAY_PERIODS, Field
from ran_emulator.live.embedded_broker import embedded_broker
from ran_emulator.ran.population import FieldPopulation
from ran_emulator.settings import RanSettings

_MOST_DEVICES = 3
_PERIOD_S_A_TEAM = 0.5
_LEAST_PERIOD_S = 6
_LULL = 0.05  # of the usual traffic
_CROWD = 20.0
_PATIENCE_S = 300.0
_STANDBY_PATIENCE_S = 20.0  # a map may have no traffic where carriers sleep, and that is no failure


@dataclass(frozen=True)
class StandbyTried:
    carriers: int  # on standby
    asleep: int  # in a lull
    woken: int  # by a crowd
    wake_s: float
    heard: bool  # whether a leader then read back a wake


@dataclass(frozen=True, eq=False)
class Rehearsed:
    """Levels are those that the devices had on air."""

    planned: Floats
    after_kill: Floats
    periods: int  # of files, before the first game began
    back_s: float  # from the kill to full power
    standby: StandbyTried | None  # None if the plan has none


class Rehearsal:
    def __init__(
        self,
        radio: RadioMap,
        attachment: Attachment,
        settings: Settings,
        seed: int,
        say: Callable[[str], None],
    ) -> None:
        self._radio = radio
        self._attachment = attachment
        self._settings = settings
        self._say = say
        self._period_s = max(_LEAST_PERIOD_S, round(_PERIOD_S_A_TEAM * len(radio.network.teams)))
        self._played = PlayedNetwork(radio, attachment, self._period_s, seed)
        self._gateway: asyncio.subprocess.Process | None = None  # while it must stay alive
        self.result: Rehearsed | None = None

    def score(self, levels: Floats) -> Figures:
        """On the true network, with its latest traffic."""
        return score(self._played.usual, levels, self._attachment)

    async def run(self, keep: Path | None) -> None:
        async with AsyncExitStack() as stack:
            home = keep or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rehearsal-")))
            devices = [
                stack.enter_context(netconf_server(own, asleep=self._played.sleep)).model_copy(
                    update={"name": f"device-{i}", "equipment": tuple(own), "poll_s": 2.0, "confirm_s": 60}
                )
                for i, own in enumerate(self._equipment(), 1)
            ]
            self._say(
                f"{len(devices)} netconfd servers hold the base stations; a period lasts {self._period_s} s"
            )
            broker = await stack.enter_async_context(embedded_broker())
            shard = Shard(Settings.model_validate(dict(self._settings) | {"broker": broker, "mqtt": {}}))
            await shard.prepare()
            gateway = await self._start_gateway(home, broker, devices)
            stack.push_async_callback(_end, gateway)
            leading = shard.lead(list(self._radio.network.teams))
            await first_of(self._played.play(devices, home / "files"), leading, self._watch(shard, gateway))

    def _equipment(self) -> list[dict[str, int]]:
        """For each device, its ids and their full power in mW. A team is on one device."""
        network = self._radio.network
        devices: list[dict[str, int]] = [{} for _ in range(min(len(network.teams), _MOST_DEVICES))]
        for at, each in transmitters(network):
            team = network.team_of_cell[at // len(network.carriers)]
            devices[team % len(devices)][str(each.equipment_id)] = int(
                1e3 * network.max_power_w.flat[at] + 1e-6
            )
        return devices

    async def _start_gateway(
        self, home: Path, broker: str, devices: Sequence[Device]
    ) -> asyncio.subprocess.Process:
        write_map(self._radio, home / "map")
        (home / "files").mkdir()
        timing = {"period_s": self._period_s, "wait_s": self._period_s / 2, "drain_s": 1}
        rule = {"attachment": self._attachment.rule, "micro_bias_db": self._attachment.micro_bias_db}
        sections = [
            ("", {"broker": broker, "state_dir": "state"}),
            ("[rate]", self._radio.network.rate.model_dump()),
            ("[gateway]", {"folder": "files", "write": True, **timing, **rule}),
            *(("[[devices]]", device.model_dump(mode="json", exclude_unset=True)) for device in devices),
        ]
        lines = (
            line
            for heading, values in sections
            for line in (heading, *(f"{name} = {json.dumps(value)}" for name, value in values.items()))
        )
        (home / "gateway.toml").write_text("\n".join(lines) + "\n")
        command = (
            "from controller.cli.main import main; main()",
            "gateway",
            "--map=map",
            "--config=gateway.toml",
        )
        environment = {
            name: value for name, value in os.environ.items() if not name.upper().startswith("BPS_")
        }
        return await asyncio.create_subprocess_exec(
            sys.executable, "-Pc", *command, cwd=home, env=environment
        )

    async def _comes_true(self, condition: Callable[[], object], patience_s: float) -> bool:
        deadline_s = time.monotonic() + patience_s
        while not condition():
            if self._gateway and self._gateway.returncode is not None:
                raise UserError("the gateway stopped")
            if time.monotonic() > deadline_s:
                return False
            await asyncio.sleep(0.1)
        return True

    async def _until(self, condition: Callable[[], object], what: str) -> None:
        if not await self._comes_true(condition, _PATIENCE_S):
            raise UserError(f"waited {_PATIENCE_S:g} s in vain for {what}")

    async def _watch(self, shard: Shard, gateway: asyncio.subprocess.Process) -> None:
        played = self._played

        def has_game() -> bool:
            return any(loop.games.current or loop.games.history for loop in shard.loops())

        self._gateway = gateway
        await self._until(lambda: played.datastores, "the datastores")
        found = played.datastores
        await self._until(has_game, "a game")
        periods = played.periods
        await self._until(lambda: self._has_plan(shard), "a plan in the datastores")
        plan = played.levels
        self._say(f"A plan by {self._settings.policy} is in the datastores")
        standby = await self._try_standby(shard)
        self._say("Killing the gateway")
        self._gateway = None
        killed_s = time.monotonic()
        await _end(gateway)
        await self._until(lambda: played.datastores == found, "all to be given back")
        self.result = Rehearsed(plan, played.levels, periods, time.monotonic() - killed_s, standby)

    def _has_plan(self, shard: Shard) -> bool:
        played = self._played
        planned = played.levels * ~played.sleep.on_standby

        def is_on_air(loop: ControlLoop) -> bool:
            is_so = np.isclose(planned[loop.team.own], loop.stations.wanted, atol=0.005)
            return bool(loop.model.played_from and (is_so | loop.stations.woken).all())

        return bool(shard.last_games()) and played.is_settled and all(map(is_on_air, shard.loops()))

    async def _try_standby(self, shard: Shard) -> StandbyTried | None:
        """A lull lets the carriers sleep. A crowd then wakes them, long before a file tells of it."""
        played = self._played
        sleep = played.sleep
        if not (carriers := int(sleep.on_standby.sum())):
            return None

        def known_awake() -> Bools:
            """The carriers on standby that their leaders have read back as woken."""
            known = np.zeros_like(sleep.asleep)
            for loop in shard.loops():
                known[loop.team.own] = loop.stations.woken
            return known

        played.surge = _LULL
        await self._comes_true(lambda: (sleep.asleep & ~known_awake()).any(), _STANDBY_PATIENCE_S)
        slept = sleep.asleep.copy()
        self._say(f"{carriers} carriers are on standby, and {slept.sum()} sleep in a lull. A crowd comes")

        def woken() -> Bools:
            return slept & sleep.on_standby & ~sleep.asleep

        played.surge = _CROWD
        crowd_s = time.monotonic()
        await self._comes_true(lambda: woken().any(), _STANDBY_PATIENCE_S)
        wake_s = time.monotonic() - crowd_s
        count = int(woken().sum())
        self._say(f"In {wake_s:.1f} s their base stations woke {count}, with no word from a leader")
        is_heard = await self._comes_true(lambda: (woken() & known_awake()).any(), _STANDBY_PATIENCE_S)
        played.surge = 1.0
        return StandbyTried(carriers, int(slept.sum()), count, wake_s, is_heard)


class FieldRehearsal(Rehearsal):
    """The gateway gets the told map. Unless the day's length was set, a period stands for 15 minutes."""

    def __init__(
        self, field: Field, ran_settings: RanSettings, settings: Settings, say: Callable[[str], None]
    ) -> None:
        super().__init__(field.told, field.attachment, settings, ran_settings.seed, say)
        ran_settings = ran_settings.with_day(DAY_PERIODS * self._period_s)
        if ran_settings.late_s > (KEPT_PERIODS - 1) * self._period_s:
            raise UserError(
                f"field.late_s makes files more than {KEPT_PERIODS - 1} periods late, "
                "and the gateway would drop them; lower it"
            )
        population = FieldPopulation(field, ran_settings)
        true = replace(field.true, ues=population.ues(0))
        began_s = time.time()
        self._played = PlayedNetwork(true, field.attachment, self._period_s, ran_settings.seed)
        self._played.late_s = ran_settings.late_s
        self._played.ues_at = lambda unix_s: population.ues(unix_s - began_s)


async def _end(process: asyncio.subprocess.Process) -> None:
    if process.returncode is None:
        process.kill()
    await process.wait()
