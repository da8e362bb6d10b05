"""The real gateway and leaders on a simulated clock. The emulator's files are real; the device is a dict."""

from datetime import UTC

import numpy as np

from controller.gateway import gateway_state
from controller.gateway.gateway import Gateway
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.reader import Reader
from controller.model.inventory import DEFAULT_DEMAND_MBPS, ONE_CELL
from controller.settings.schema import Settings
from ran_emulator.equipment.recorder import Recorder
from ran_emulator.radio.enb_ids import equipped
from tests.harness.device import SimulatedDevice, steps_of, visitor_of
from tests.harness.world import World, small_map

EPOCH_S = 1_800_000_000
LOGIN = {"username": "u", "key_file": "key", "known_hosts_file": "hosts"}


def settings_for(gateway=(), netconf=(), devices=({"host": "a"},)):
    return Settings.model_validate(
        {"gateway": dict(gateway), "netconf": LOGIN | dict(netconf), "devices": devices}
    )


class EquipmentWorld(World):
    """`deliver` is given each period's files, and may hold some back or spoil them."""

    def __init__(self, folder, policy="cooperative", radio=None, period_s=90, leaders=(), seed=0, **gateway):
        radio = equipped(radio or small_map(3)).with_demand(DEFAULT_DEMAND_MBPS)
        timing = {"period_s": period_s, "wait_s": period_s / 3, "drain_s": period_s / 30}
        self.settings, self.folder = settings_for({"write": True, **timing, **gateway}), folder
        self.recorder = Recorder(radio, ONE_CELL, period_s, seed)
        self.reader = Reader(radio.network, self.settings.measurements, UTC)
        self.gateway, self.simulated, self.written = None, None, []
        self.deliver = lambda files: [self.drop(*file) for file in files]
        self._recorded_s = 0.0
        super().__init__(radio, seed, {"policy": policy, **dict(leaders)})
        self.attachment = ONE_CELL

    def boot_ran(self):
        before, settings = self.gateway, self.settings
        self.gateway = Gateway(
            self.network, settings, settings.measurements, f"{next(self._ids)}boot", modelled=self.map
        )
        if before:
            self.ran_node.alive = False
            assert gateway_state.restore_tiles(self.gateway, gateway_state.export_tiles(before))
            assert gateway_state.restore_power(self.gateway, gateway_state.export_power(before))
        ((self.device, self.own),) = self.gateway.stations.devices.items()
        self.simulated = self.simulated or SimulatedDevice(self.own, confirms=False)
        self.simulated.on_write = lambda edits: self.written.extend(
            (self.now, *each) for each in edits.items()
        )
        self._visitor = visitor_of(self.simulated, self.gateway.stations)
        self.gateway.mail.unix_s = EPOCH_S + self.now
        list(steps_of(self._visitor))
        self.ran_node = self._start(self.gateway, "gateway")
        if not before:
            self.at(0.5, self._visit)

    def _visit(self):
        stations = self.gateway.stations
        edits = stations.edits(self.device)
        if edits or self.now - self._recorded_s >= self.settings.gateway.period_s / 15:
            files = self.recorder.record(self.levels, EPOCH_S + self._recorded_s, EPOCH_S + self.now)
            self._recorded_s = self.now
            if files:
                self.deliver(files)
        self.call(self.ran_node, lambda: list(steps_of(self._visitor)))
        self.at(0.5, self._visit)

    def drop(self, name, content):
        (self.folder / name).write_bytes(content)
        batches = [*self.reader.read(self.folder / name, ImportLog())]
        self.call(self.ran_node, lambda: self.gateway.periods.add(name, batches))

    @property
    def levels(self):
        levels = np.zeros(self.network.has_carrier.shape)
        for each in self.own:
            levels.flat[each.at] = self.simulated.level(each)
        return levels

    def states(self):
        return {loop.inspector.state() for loop in self.loops()}
