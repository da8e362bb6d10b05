"""The base stations: they grant leases, obey or disobey commands, and say what they really transmit."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Bools, Floats
from controller.model.network import Network
from controller.wire.levels import name_levels, team_levels
from controller.wire.mailbox import Mailbox
from controller.wire.ran import Air, Command, Lease
from controller.wire.topics import ACK, AIR, Address
from ran_emulator.ran.config import Stations
from ran_emulator.ran.faults import Faults


@dataclass
class _Gate:
    """One team's lease and the last command accepted under it."""

    revision: int = 0
    holder: str | None = None
    lease: str | None = None
    beat: int = 0
    seq: int = 0
    refused: tuple[str, ...] = ()
    renewed_s: float = 0.0
    heard_s: float = math.inf  # from a leader that may command; infinite while the watchdog is not armed


class BaseStations:
    def __init__(self, network: Network, config: Stations, faults: Faults, boot: str, mail: Mailbox) -> None:
        self._network, self._config, self._faults, self._boot, self._mail = (
            network,
            config,
            faults,
            boot,
            mail,
        )
        self._gates = {team: _Gate() for team in network.teams}
        self._delayed: dict[int, tuple[float, Floats]] = {}  # by cell: when, and the levels
        self.levels = network.uniform()  # [cell, carrier] on air
        self.down: Bools = np.zeros(len(network.cells), dtype=bool)
        self.commands: Counter[str] = Counter()  # accepted, stale or unleased
        self.watchdog_trips = 0

    def revision(self, team: str) -> int:
        return self._gates[team].revision

    def announce(self) -> None:
        for team in self._gates:
            self._mail.publish(Address(AIR, team), self._air(team))

    def on_lease(self, team: str, lease: Lease) -> None:
        gate = self._gates[team]
        if gate.holder is None and not lease.release:
            gate.holder, gate.lease, gate.beat, gate.seq = (
                lease.holder,
                f"{self._boot}.{gate.revision}",
                lease.beat,
                0,
            )
            self._changed(team)
        if gate.holder == lease.holder and lease.beat >= gate.beat:
            gate.beat, gate.renewed_s = lease.beat, self._mail.now_s
            if not lease.advise_only:
                gate.heard_s = self._mail.now_s
            if lease.release:
                self._revoke(team)
        self._mail.publish(Address(ACK, team), self._air(team))

    def on_command(self, team: str, command: Command) -> None:
        gate, wanted = self._gates[team], team_levels(self._network, team, command.levels)
        verdict = (
            "unleased" if command.lease != gate.lease else "accepted" if command.seq > gate.seq else "stale"
        )
        self.commands[verdict] += 1
        if verdict == "accepted":
            own = self._network.teams[team]
            before = self.levels[own]
            for cell, levels in zip(own.tolist(), wanted, strict=True):
                self._order(cell, levels)
            gate.seq = command.seq
            gate.refused = tuple(
                self._network.cells[c].id for c in own.tolist() if self._faults.get("refuse", c)
            )
            self._changed(team, tell=not np.array_equal(before, self.levels[own]))
        self._mail.publish(Address(ACK, team), self._air(team))

    def on_tick(self) -> None:
        now_s, network = self._mail.now_s, self._network
        down = np.zeros_like(self.down)
        down[list(self._faults.of_kind("outage", "reboot"))] = True
        changed = np.flatnonzero(down != self.down).tolist()
        for cell in changed:  # a cell comes back as it boots: at full power
            self.levels[cell] = network.has_carrier[cell] * (not down[cell])
            self._delayed.pop(cell, None)
        self.down = down
        for cell in [cell for cell, (due_s, _) in self._delayed.items() if due_s <= now_s]:
            self.levels[cell] = self._delayed.pop(cell)[1]
            changed.append(cell)
        for team in sorted({network.cells[cell].team_id for cell in changed}):
            self._changed(team)
        for team, gate in self._gates.items():
            if gate.holder and now_s - gate.renewed_s > self._config.lease_s:
                self._revoke(team)
            if now_s - gate.heard_s > self._config.watchdog_s:
                self._fall_back(team)

    def _order(self, cell: int, levels: Floats) -> None:
        faults = self._faults
        if self.down[cell] or faults.get("refuse", cell) or faults.get("ignore", cell):
            return
        if clamp := faults.get("clamp", cell):
            levels = np.minimum(levels, clamp.level)
        waiting = self._delayed.pop(cell, None)  # a newer command replaces one not yet carried out
        if delay := faults.get("delay", cell):
            self._delayed[cell] = waiting[0] if waiting else self._mail.now_s + delay.delay_s, levels
        else:
            self.levels[cell] = levels

    def _revoke(self, team: str) -> None:
        gate = self._gates[team]
        gate.holder = gate.lease = None
        self._changed(team)

    def _fall_back(self, team: str) -> None:
        own = self._network.teams[team]
        self._gates[team].heard_s = math.inf
        self.levels[own] = self._config.safe_level * (self._network.has_carrier[own] & ~self.down[own, None])
        for cell in own.tolist():
            self._delayed.pop(cell, None)
        self.watchdog_trips += 1
        self._mail.warn(
            f"team {team} heard no leader for {self._config.watchdog_s:g} s and went to its safe power"
        )
        self._changed(team)

    def _changed(self, team: str, tell: bool = True) -> None:
        self._gates[team].revision += 1
        if tell:
            self._mail.publish(Address(AIR, team), self._air(team))

    def _air(self, team: str) -> Air:
        gate, own = self._gates[team], self._network.teams[team]
        return Air(
            boot=self._boot,
            revision=gate.revision,
            levels=name_levels(self._network, own, self.levels[own]),
            down=tuple(self._network.cells[cell].id for cell in own[self.down[own]].tolist()),
            refused=gate.refused,
            holder=gate.holder,
            lease=gate.lease,
            beat=gate.beat,
            seq=gate.seq,
        )
