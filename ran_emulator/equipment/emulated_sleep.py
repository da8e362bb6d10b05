"""What the emulated equipment puts on air, given its datastores: power, locks, and its sleep feature."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from controller.gateway.leaves import Leaf, Transmitter
from controller.model.arrays import Bools, Floats
from controller.model.network import Network
from controller.model.shutdown import Feature, no_shutdown, order_of
from controller.model.shutdown_player import ShutdownPlayer


class EmulatedSleep:
    """Arrays are [cell, carrier]."""

    def __init__(self, network: Network, transmitters: Iterable[Transmitter] = ()) -> None:
        self.transmitters = list(transmitters)
        self._awake_levels = network.uniform()
        self._rules = no_shutdown(network.has_carrier.shape)
        self._player = ShutdownPlayer(network)
        self.wakes = 0

    def __contains__(self, equipment_id: object) -> bool:
        """Whether it sleeps."""
        asleep = self.asleep
        return any(asleep.flat[each.at] for each in self.transmitters if each.equipment_id == equipment_id)

    @property
    def asleep(self) -> Bools:
        return self._player.asleep

    @property
    def levels(self) -> Floats:
        return self._player.levels

    @property
    def on_standby(self) -> Bools:
        """Asleep or awake."""
        return np.asarray(self._rules["feature"] != Feature.NONE)

    def configure(self, values: Mapping[Leaf, str]) -> None:
        """A carrier whose feature has gone off wakes at once."""
        rules = self._rules.reshape(-1)
        for each in self.transmitters:
            is_unlocked = values[each.state] != each.device.locked
            self._awake_levels.flat[each.at] = min(each.decode(float(values[each.power])), 1.0) * is_unlocked
            rules[each.at] = 0
            feature = each.feature
            if feature and is_unlocked and values.get(feature.switch) == each.device.standby_on:
                rules["feature"][each.at] = Feature.GROUP
                rules["wake_above"][each.at] = float(values[feature.wake]) / each.full_load
                rules["sleep_below"][each.at] = float(values[feature.sleep]) / each.full_load
        rules["order"] = order_of(rules["wake_above"])
        self._player.configure(self._awake_levels.copy(), self._rules)

    def follow(self, load_under: Callable[[Floats], Floats]) -> bool:
        """One step of the feature, and the wakes that its sleep then brings about. True if any changed."""
        if not self.on_standby.any():
            return False
        before = self.asleep
        load = self._wake(load_under)
        self._player.sleep(load, np.asarray((before == self.asleep).all(axis=1)))
        self._wake(load_under)
        self.wakes += int((before & ~self.asleep).sum())
        return not np.array_equal(before, self.asleep)

    def _wake(self, load_under: Callable[[Floats], Floats]) -> Floats:
        """Returns the load that is left."""
        while self._player.wake(load := load_under(self.levels)):
            pass
        return load
