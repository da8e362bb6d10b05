"""The gateway's writing side under the fault schedules, and an engineer whose work it must never undo."""

from functools import partial

import numpy as np

from controller.gateway.leaves import assign
from controller.gateway.real_stations import RealStations
from controller.gateway.visit import DeviceError
from controller.ran_side.sole_writer import SoleWriter
from controller.wire.ran import LEFT_LOCKED, Inventory
from controller.wire.topics import RAN_PROBE
from ran_emulator.radio.enb_ids import equipped
from ran_emulator.ran.model_ran import Ran
from tests.harness.device import SimulatedDevice, at_full_power, steps_of, visitor_of
from tests.harness.equipment_world import settings_for
from tests.harness.world import World

POLL_S, STEP_S = 1.0, 0.02
DEVICE_FAULTS = ["session", "session", "unreachable", "timer", "engineer holds the lock"]
DEVICE_FAULTS += ["full disk", "full disk", "kill in an edit", "kill in an edit", "second gateway"]


class DeviceRan(Ran):
    """The emulator's UEs and reports, on the levels that the devices hold."""

    def _equipment(self):
        network = self.radio_map.network
        devices = [{"host": f"enb{i}", "equipment": [f"{4000 + i}-*"]} for i in range(len(network.teams))]
        settings = settings_for({"write": True, "drain_s": 1}, {"standby": "3gpp"}, devices)
        self.real = RealStations(network, assign(network, settings.devices), settings.gateway, self.mail)
        self.real.held[:] = False
        return self.real

    def on_connect(self):
        super().on_connect()
        offer = {"standby": True, "sleeps_again": True}
        self.mail.outgoing = [
            sent._replace(message=sent.message.model_copy(update=offer))
            if isinstance(sent.message, Inventory)
            else sent
            for sent in self.mail.outgoing
        ]


class DeviceWorld(World):
    def __init__(self, radio_map, *arguments, **options):
        self.devices = {}
        self.disk = []
        self.disk_works = True
        self.dies_in_next_edit = False
        self.between_calls = lambda device: None
        self.on_write = lambda device, edits: None
        super().__init__(equipped(radio_map), *arguments, **options)

    def boot_ran(self):
        """After a crash: nothing is given back, and only what was saved is known."""
        if self.ran_node:
            self.ran_node.alive = False
        self.ran = ran = DeviceRan(self.map, self.ran_settings, self.attachment, f"boot{next(self._ids)}")
        ran.real.ledger.restore(self.disk, ran.real.transmitters.values())
        self.ran_node = self._start(SoleWriter(ran, ran.endpoint.boot, "first"), "ran")
        for device, own in ran.real.devices.items():
            simulated = self.devices.setdefault(device, SimulatedDevice(own, self.rng.random() < 0.5))
            simulated.drop_session()
            simulated.on_write = partial(self._on_write, simulated)
            self.at(0, lambda each=simulated: self._tend(self.ran_node, self._visits(ran, each)))

    def _on_write(self, device, edits):
        """The gateway may die just before its edit arrives, or before it has read that back."""
        self.on_write(device, edits)
        if edits and self.dies_in_next_edit:
            self.dies_in_next_edit = False
            self.at(0, self.boot_ran)
            if self.rng.random() < 0.3:
                raise DeviceError("killed")

    def _start_second_gateway(self):
        """With a state folder of its own. It runs for as long as the first is there to answer."""
        first = self.ran_node
        ran = DeviceRan(self.map, self.ran_settings, self.attachment, f"second{next(self._ids)}")
        second = self._start(SoleWriter(ran, ran.endpoint.boot, "second"), "ran")

        def tap(node, address, _):
            second.alive &= first.alive and first.connected and first.machine.is_serving and self.broker_up
            if node is second and second.alive:
                assert address.channel is RAN_PROBE, "a second gateway spoke to the leaders"

        self.taps.append(tap)

    def _save(self):
        if self.disk_works:
            self.disk = self.ran.real.ledger.rows(self.ran.real.transmitters.values())
        return self.disk_works

    def _visits(self, ran, simulated):
        visitor = visitor_of(simulated, ran.real, self._save)
        while True:
            for _ in steps_of(visitor):
                self.between_calls(simulated)
                for each in simulated.own:
                    ran.stations.levels.flat[each.at] = simulated.level(each)
                yield STEP_S
            next_s = self.now + POLL_S
            while self.now < next_s and not ran.real.has_news(visitor.session.device):
                yield 5 * STEP_S

    def _tend(self, node, visits):
        if node.alive:
            node.machine.mail.now_s = self.now + node.skew_s[0]
            self.at(next(visits), lambda: self._tend(node, visits))

    def upset(self, kind, rng):
        device = rng.choice(list(self.devices.values()))
        if kind == "timer":
            device.roll_back()
        elif kind == "engineer holds the lock":
            device.holder = device.holder or "engineer"
            self.at(
                rng.uniform(0, 8), lambda: device.holder == "engineer" and setattr(device, "holder", None)
            )
        elif kind == "full disk":
            self.disk_works = False
            self.at(rng.uniform(0, 20), lambda: setattr(self, "disk_works", True))
        elif kind == "kill in an edit":
            self.dies_in_next_edit = True
        elif kind == "second gateway":
            self._start_second_gateway()
        else:
            device.drop_session()
            device.reachable = kind == "session"
            self.at(rng.uniform(0, 8), lambda: setattr(device, "reachable", True))


class Engineer:
    """Keeps a plain account of what it has set. It shares no code with the gateway's ledger."""

    def __init__(self, world, rng):
        self.world = world
        self.rng = rng
        self.at_work = True
        self.set = {}  # by leaf
        self.edits = 0
        self._touched = set()  # the equipment that it has worked on
        world.between_calls = self._between_calls
        world.on_write = self._check_noted

    def _between_calls(self, device):
        """The moments that matter are those between the gateway's read and its write."""
        self._check(device)
        if self.at_work and self.rng.random() < 0.1:  # the load has changed
            device.asleep = {each.at for each in device.own if self.rng.random() < 0.7}
        about_to_lock = not device.holder and any(
            each.at in self.world.ran.real._asked for each in device.own
        )
        if self.at_work and self.rng.random() < (0.3 if about_to_lock else 0.03):
            self._work(device)
        elif self.at_work and self.rng.random() < 0.004:
            device.drop_session()

    def _work(self, device):
        each = self.rng.choice(device.own)
        noted = {(role, written) for name, role, _, written in self.world.disk if name == each.equipment_id}
        lowered = {each.power: str(self.rng.choice([101, each.encode(0.45)]))}
        restored = {each.power: str(each.encode(1.0)), each.state: "UNLOCKED"}
        threshold = {
            self.rng.choice([each.feature.wake, each.feature.sleep]): self.rng.choice(["901", "2001"])
        }
        edits = self.rng.choice(
            [lowered, {each.state: "LOCKED"}, restored, threshold, self._flip(device, each)]
        )
        for role, leaf in each.leaves.items():
            if leaf in edits and leaf in lowered | threshold and edits is not restored:
                # The number that the gateway wrote, or was about to, would leave no trace.
                while edits[leaf] == device.running[leaf] or (role, edits[leaf]) in noted:
                    edits[leaf] = str(int(edits[leaf]) - 1)
        if edits and device.edit(edits):
            self.set |= edits
            self.edits += 1
            self._touched.add(each.equipment_id)

    def _flip(self, device, each):
        """Once for each switch, and only where that leaves a trace: what goes off was known to be on."""
        switch = each.feature.switch
        if switch in self.set:
            return {}
        noted = {row[3] for row in self.world.disk if row[:3] == (each.equipment_id, "switch", "false")}
        if device.running[switch] == "false":
            return {} if "true" in noted else {switch: "true"}
        return {switch: "false"} if noted == {"true"} and self.world.disk_works else {}

    def _without_gateway(self, device):
        return at_full_power(device.own) | self.set

    def _check_noted(self, device, edits):
        theirs = self._without_gateway(device)
        on_disk = {(name, role, written) for name, role, _, written in self.world.disk}
        for each in device.own:
            for role, leaf in each.leaves.items():
                if edits.get(leaf, theirs[leaf]) != theirs[leaf]:
                    assert (each.equipment_id, role, edits[leaf]) in on_disk, (
                        "the gateway took before it noted"
                    )

    def _check_nothing_is_forgotten(self):
        """Whatever the gateway has taken, it can still give back, or else it names the lock."""
        real = self.world.ran.real
        left = {remark for remark in real.remarks if real.remarks[remark].kind == LEFT_LOCKED}
        for device in self.world.devices.values():
            theirs = self._without_gateway(device)
            for each in device.own:
                found = real.ledger.found(each)
                if each.equipment_id in self._touched or divmod(each.at, real.levels.shape[1]) in left:
                    del found[each.state]
                assert found.items() <= theirs.items(), "the gateway forgot what it took"

    def _check(self, device):
        for each in device.own:
            power = int(device.running[each.power])
            assert power <= int(self.set.get(each.power, each.encode(1.0))), "an engineer's power was raised"
            if self.set.get(each.state) == "LOCKED":
                assert device.running[each.state] == "LOCKED", "an engineer's lock was lifted"
            for leaf in {each.feature.wake, each.feature.sleep} & self.set.keys():
                assert int(device.running[leaf]) <= int(self.set[leaf]), "an engineer's threshold was raised"
            if switch := self.set.get(each.feature.switch):
                assert device.running[each.feature.switch] == switch, "an engineer's switch was turned"

    def go_home(self):
        """Every carrier is put back."""
        self.at_work = False
        self.world.dies_in_next_edit = False
        self.world.disk_works = True
        self.world.run(10)
        self._check_nothing_is_forgotten()
        self.set.clear()
        for device in self.world.devices.values():
            device.drop_session()
            device.asleep = {each.at for each in device.own}
            assert device.edit(at_full_power(device.own))
        self.world.run(3)
        assert np.array_equal(self.world.ran.real.ceilings, self.world.network.uniform()), "a ceiling stayed"
