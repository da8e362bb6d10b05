"""The field behind the real gateway, on a simulated clock that keeps real hours.

The gateway has the told map, and late files of 15-minute counters. There are no measurement reports.
"""

from dataclasses import replace
from datetime import UTC

import numpy as np

from controller.gateway.gateway import Gateway
from controller.io.measurements.import_log import ImportLog
from controller.io.measurements.reader import Reader
from ran_emulator.equipment.emulated_sleep import EmulatedSleep
from ran_emulator.field.field import DAY_PERIODS, PERIOD_S, START_S
from ran_emulator.field.history import counters_of, write_counters
from tests.harness.device import SimulatedDevice, steps_of, visitor_of
from tests.harness.equipment_world import EPOCH_S, settings_for
from tests.harness.world import World

LEADERS = {"policy": "assured"}
HOUR_S = 3600
TICK_S = 15.0  # far coarser than a daemon's, or a day would take many minutes
SAMPLES = 3  # of the truth, in each period


class FieldGatewayWorld(World):
    """It starts at the field's period `first`. `flows` gains `SAMPLES` for each period."""

    def __init__(self, folder, field, ran_settings, first, standby):
        self.folder = folder
        self.truth = field
        self.flows = []
        self._first = first
        self._late_s = ran_settings.field.late_s
        self._noise = ran_settings.reports.counter_noise
        self._noise_rng = np.random.default_rng([ran_settings.seed, 7])
        rule = {"attachment": field.attachment.rule, "micro_bias_db": field.attachment.micro_bias_db}
        self.settings = settings_for({"write": True, **rule}, {"standby": "3gpp" if standby else "none"})
        self._followed = None  # the period and datastore that the equipment has come to rest under
        self._poll_s = 0.0
        self._read_asleep = set()  # a poll that would find nothing new is left out
        super().__init__(field.told, ran_settings.seed, LEADERS)
        self.at(PERIOD_S / SAMPLES / 2, self._sample)
        self.at(HOUR_S, self._on_the_hour)

    def boot_ran(self):
        settings = self.settings
        self.gateway = Gateway(
            self.network, settings, settings.measurements, "boot", modelled=self.truth.told
        )
        ((self.device, own),) = self.gateway.stations.devices.items()
        self.simulated = SimulatedDevice(own)
        self.sleep = EmulatedSleep(self.network, own)
        self.visitor = visitor_of(self.simulated, self.gateway.stations)
        self._reader = Reader(self.network, settings.measurements, UTC)
        self.gateway.mail.unix_s = START_S + self._first * PERIOD_S
        list(steps_of(self.visitor))
        self.ran_node = self._start(self.gateway, "gateway")
        self.at(TICK_S, self._tend)

    def _connect(self, node):
        node.skew_s = node.skew_s[0], START_S + self._first * PERIOD_S - EPOCH_S
        super()._connect(node)

    def _tick(self, node):
        self.call(node, node.machine.on_tick)
        self.at(TICK_S, lambda: self._tick(node))

    def _on_the_hour(self):
        self.schedule()
        self.at(HOUR_S, self._on_the_hour)

    @property
    def period(self):
        return self._first + int(self.now // PERIOD_S)

    @property
    def levels(self):
        return self.sleep.levels

    def _carry(self, levels):
        return self.truth.model.carry(levels, self.truth.ues(self.period))

    def _tend(self):
        if self._followed != (self.period, self.simulated.running):
            self.sleep.configure(self.simulated.running)
            if not self.sleep.follow(lambda levels: self._carry(levels).load):
                self._followed = self.period, self.simulated.running
            self.simulated.asleep = {
                each.at for each in self.simulated.own if self.sleep.asleep.flat[each.at]
            }
        is_due = self.now >= self._poll_s and self.simulated.asleep != self._read_asleep
        if is_due or self.gateway.stations.has_news(self.device):
            self._poll_s = self.now + self.device.poll_s
            self._read_asleep = self.simulated.asleep
            self.call(self.ran_node, lambda: list(steps_of(self.visitor)))
            self.call(self.ran_node, self.gateway.endpoint.on_tick)
        self.at(TICK_S / 2, self._tend)

    def _sample(self):
        self.flows.append(self._carry(self.levels))
        if len(self.flows) % SAMPLES == 0:
            counters = self._counters(self.flows[-SAMPLES:])
            self.at(PERIOD_S / SAMPLES / 2 + self._late_s, lambda: self._drop(counters))
        self.at(PERIOD_S / SAMPLES, self._sample)

    def _counters(self, flows):
        """The mean of the samples, which errs as much as the counters that a schedule is given."""
        noise = self._noise * SAMPLES**0.5
        each = counters_of(self.truth.model.network, flows, 0, noise, self._noise_rng)
        names = "load", "ues", "volume_mbit", "energy_kwh", "asleep_share"
        means = {name: getattr(each, name).mean(axis=0, keepdims=True) for name in names}
        busy_s = np.nan_to_num(each.volume_mbit / each.speed_mbps).mean(axis=0, keepdims=True)
        speed_mbps = means["volume_mbit"] / np.where(busy_s > 0, busy_s, np.nan)
        start_s = np.array([START_S + self.period * PERIOD_S])
        return replace(each, start_s=start_s, speed_mbps=speed_mbps, state=each.state[-1:], **means)

    def _drop(self, counters):
        write_counters(self.network, [counters], self.folder / "files")
        (path,) = (self.folder / "files").iterdir()
        batches = [*self._reader.read(path, ImportLog())]
        self.call(self.ran_node, lambda: self.gateway.periods.add(f"{counters.start_s[0]}.csv", batches))

    def last_day(self):
        return self.flows[-SAMPLES * DAY_PERIODS :]
