"""The shutdown machine on every sector of a network, for emulators that work out the loads themselves."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from controller.model.arrays import Bools, Floats, Ints
from controller.model.kernel import kernel
from controller.model.network import Network
from controller.model.shutdown import Feature, ShutdownRules, no_shutdown, order_of
from controller.model.shutdown_machine import after_sleep, after_wake, at_time, open_windows
from controller.model.standby import Standby, cell_loads


class _HasLoad(Protocol):
    @property
    def load(self) -> Floats: ...


_Carried = TypeVar("_Carried", bound=_HasLoad)


class ShutdownPlayer:
    """Arrays are [sector, carrier]. A micro that may sleep whole is covered by its team's macro."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._bits = 1 << np.arange(len(network.carriers))
        self._awake_levels = network.uniform()
        self._rules = no_shutdown(network.has_carrier.shape)
        self._may_sleep = np.zeros(len(network.cells), dtype=np.int64)
        self._asleep = self._may_sleep.copy()

    @property
    def asleep(self) -> Bools:
        return np.asarray(self._asleep[:, None] & self._bits > 0)

    @asleep.setter
    def asleep(self, carriers: Bools) -> None:
        self._asleep = (carriers @ self._bits) & self._may_sleep

    @property
    def levels(self) -> Floats:
        return np.asarray(self._awake_levels * ~self.asleep)

    def configure(self, levels: Floats, rules: ShutdownRules, minute: int = 0) -> None:
        """`levels` are those while awake. A carrier with no rule at this `minute` wakes at once."""
        self._awake_levels = levels
        self._rules = rules.copy()
        self._rules["feature"] *= levels > 0
        _at_time(self._rules, minute, self._asleep, self._may_sleep)

    def play(self, carry: Callable[[Floats], _Carried]) -> _Carried:
        """One period, which `carry` works out for some levels. A sleep then holds from the next."""
        before = self._asleep.copy()
        while self.wake((carried := carry(self.levels)).load):
            pass
        self.sleep(carried.load, before == self._asleep)
        return carried

    def sleep(self, load: Floats, sectors: Bools) -> None:
        """At most one carrier of each of these [sector], which have woken none in the period."""
        _after_sleep(
            self._rules, self._asleep, self._may_sleep * sectors, load, *self._watched(load, least_awake=2)
        )

    def wake(self, load: Floats) -> bool:
        """At most one carrier of each sector. True if any woke."""
        before = self._asleep.copy()
        if before.any():
            _after_wake(self._rules, self._asleep, *self._watched(load, least_awake=1))
        return not np.array_equal(before, self._asleep)

    def _watched(self, load: Floats, least_awake: int) -> tuple[Floats, Floats]:
        """[sector] its load, and its coverage cell's.

        With fewer than `least_awake` carriers, it is its macro's load with its own on top.
        """
        network, levels = self._network, self.levels
        macro = network.team_macro
        sector_load = cell_loads(network, levels, load)
        awake_mhz = (network.bandwidth_mhz * (levels > 0)).sum(axis=1)
        on_macro = sector_load[macro] + sector_load * awake_mhz / np.maximum(awake_mhz[macro], 1e-9)
        is_covered = ((levels > 0).sum(axis=1) < least_awake) & (macro != np.arange(len(macro)))
        covers = network.coverage_cells & (self._rules["feature"] == Feature.NONE) & (levels > 0)
        coverage_load = np.where(covers.any(axis=1), (load * covers).max(axis=1), sector_load[macro])
        return np.where(is_covered, on_macro, sector_load), coverage_load


def woken(network: Network, levels: Floats, load: Floats, standby: Standby) -> Floats | None:
    """The levels after carriers on standby have had one chance to wake; None if none does."""
    rules = no_shutdown(levels.shape)
    rules["feature"] = np.where((levels == 0) & (standby.level > 0), Feature.GROUP, Feature.NONE)
    rules["order"] = order_of(standby.wake_at_load)
    rules["wake_above"] = standby.wake_at_load
    player = ShutdownPlayer(network)
    player.configure(np.where(rules["feature"], standby.level, levels), rules)
    player.asleep = levels == 0
    return player.levels if player.wake(load) else None


@kernel
def _at_time(rules: ShutdownRules, minute: int, asleep: Ints, may_sleep: Ints) -> None:
    for i in range(len(rules)):
        may_sleep[i] = open_windows(rules[i], minute)
        asleep[i] = at_time(rules[i], asleep[i], may_sleep[i])


@kernel
def _after_wake(rules: ShutdownRules, asleep: Ints, sector_load: Floats, coverage_load: Floats) -> None:
    for i in range(len(rules)):
        asleep[i] = after_wake(rules[i], asleep[i], sector_load[i], coverage_load[i])


@kernel
def _after_sleep(
    rules: ShutdownRules,
    asleep: Ints,
    may_sleep: Ints,
    load: Floats,
    sector_load: Floats,
    coverage_load: Floats,
) -> None:
    for i in range(len(rules)):
        asleep[i] = after_sleep(rules[i], asleep[i], may_sleep[i], load[i], sector_load[i], coverage_load[i])
