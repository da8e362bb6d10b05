"""The emulated RAN on a real broker."""

import secrets
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager

from controller.daemons.http import Collect, serving
from controller.daemons.lifetime import first_of, keep_running
from controller.daemons.runner import Runner
from controller.io.formats.profile_file import read_profile
from controller.policies import Rules
from controller.policies.assured import Assured
from controller.wire.topics import RAN_PROBE, Address
from ran_emulator.field.field import field_of
from ran_emulator.live import ran_metrics
from ran_emulator.ns3.ns3_ran import Ns3Ran
from ran_emulator.radio.build import network_for
from ran_emulator.ran.field_ran import FieldRan
from ran_emulator.ran.model_ran import Ran
from ran_emulator.ran.population import DAY_LOAD
from ran_emulator.settings import RanSettings
from ran_emulator.web.live_map import LastGameTime, LiveMap


def new_ran(settings: RanSettings, policy: str = "bps", rules: Rules | None = None) -> Ran:
    """`rules` hold the promise that it is judged by."""
    boot = secrets.token_hex(6)
    judge = Assured(rules or Rules())
    if settings.field.enabled:
        return FieldRan(field_of(settings), settings, boot, judge)
    settings = settings.for_policy(policy)
    day_load = read_profile(settings.traffic_profile).tolist() if settings.traffic_profile else DAY_LOAD
    ran = (Ns3Ran if settings.engine == "ns3" else Ran)(
        network_for(settings), settings, settings.attachment_for(policy), boot, day_load
    )
    ran.judge = judge
    return ran


def describe(ran: Ran) -> str:
    radio_map = ran.radio_map
    network = ran.radio_map.network
    text = (
        f"{len(network.teams):,} teams, {len(network.cells):,} cells, {len(network.carriers)} carriers, "
        f"{len(radio_map.ues):,} tiles and {radio_map.ues.sum():,.0f} UEs, "
        f"attached to the {'one best' if ran.attachment.rule == 'one-cell' else ran.attachment.rule} cell"
        + ("" if radio_map.demand_mbps is None else f", each wanting {radio_map.demand_mbps.mean():g} Mb/s")
    )
    if isinstance(ran, Ns3Ran):
        return f"{text}; in ns-3, {len(ran.drop.tile)} UEs stand for them"
    if isinstance(ran, FieldRan):
        return f"{text}; in the field, with reports {ran.settings.late_s:.3g} s late"
    return text


class Emulator:
    def __init__(self, ran: Ran, settings: RanSettings) -> None:
        self.ran = ran
        self._settings = settings
        self.runner = Runner(ran, settings, Address(RAN_PROBE))
        self._live_map: LiveMap | None = None

    def serving(
        self, port: int | None, more: Sequence[Collect] = (), last_game_s: LastGameTime | None = None
    ) -> AbstractAsyncContextManager[str | None]:
        self._live_map = None if port is None else LiveMap(self.ran, last_game_s)
        collectors = [lambda: ran_metrics.collect(self.ran), *more]
        pages = self._live_map.routes() if self._live_map else []
        return serving(self._settings.host, port, collectors, [self.runner], pages)

    async def run(self) -> None:
        """Until cancelled."""
        history = [self._live_map.keep_history()] if self._live_map else []
        engine = [self.ran.simulate()] if isinstance(self.ran, Ns3Ran) else []
        await first_of(keep_running([self.runner]), *history, *engine)
