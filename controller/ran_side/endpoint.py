"""Leases, command numbers, read-back, standing orders and the watchdog; see docs/reference/protocol.md."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from controller.game.rules import Limit
from controller.model.arrays import Bools, Floats, Ints
from controller.model.inventory import LEVEL_TOLERANCE
from controller.model.network import Network
from controller.ran_side.base_stations import BaseStations
from controller.ran_side.standing_in import StandIn, stop_in
from controller.ran_side.supervision import Supervision
from controller.wire.codec import BadMessage, decode
from controller.wire.levels import name_levels, name_unusual, standby_in, team_levels
from controller.wire.mailbox import Mailbox
from controller.wire.ran import Air, Command, Inventory, Lease, Tiles
from controller.wire.requests import Orders, Request, for_team, standing
from controller.wire.topics import ACK, AIR, COMMAND, INVENTORY, LEASE, ORDERS, TILES, Address

# A live leader carries out a stop sooner than this. A dead one holds its lease for much longer.
_STOP_WAIT_S = 2.0


@dataclass
class _Grant:
    """One team's lease, and the last command accepted under it."""

    revision: int = 0
    holder: str | None = None
    holder_lost: bool = False  # by the broker, since the last renewal
    lease: str | None = None
    beat: int = 0
    seq: int = 0
    commanded_under: str | None = None
    advising: bool = False
    orders: tuple[Request, ...] = ()
    renewed_s: float = 0.0
    heard_s: float = math.inf  # from a leader that may command; infinite while the watchdog is not armed
    stop: Request | None = None  # the emergency stop among the orders
    stop_heard_s: float = math.inf  # infinite once the RAN has acted on it
    stopped: str | None = None  # its id, while read-back shows it carried out
    commanded_s: float | None = None


class TeamControl(NamedTuple):
    """What the RAN side knows of who controls a team."""

    has_leader: bool
    is_advised: bool  # its leader never commands
    hold: Request | None  # the pause or rollback that stands
    since_command_s: float | None


class Endpoint:
    """`boot` is new for each run."""

    def __init__(
        self,
        network: Network,
        stations: BaseStations,
        config: Supervision,
        boot: str,
        mail: Mailbox,
        limits: Sequence[Limit] = (),
    ) -> None:
        self._network = network
        self._stations = stations
        self._config = config
        self.boot = boot
        self._mail = mail
        self._grants = {team: _Grant() for team in network.teams}
        self._stand_ins = {team: StandIn(network, team, stations, limits) for team in network.teams}
        self._told = self._read_back()
        self._told_remarks = dict(stations.remarks)
        self._told_trouble = stations.trouble
        self.commands: Counter[str] = Counter()  # accepted, stale or unleased
        self.watchdog_trips = 0
        mail.subscribe(Address(LEASE), Address(COMMAND), Address(ORDERS))

    def revision(self, team: str) -> int:
        """What names the team's present plan in a report."""
        return self._grants[team].revision

    def control_of(self, team: str) -> TeamControl:
        grant = self._grants[team]
        holds = (order for order in reversed(grant.orders) if order.action in ("pause", "rollback"))
        since_s = None if grant.commanded_s is None else self._mail.now_s - grant.commanded_s
        return TeamControl(grant.holder is not None, grant.advising, next(holds, None), since_s)

    def announce(self, inventory: Inventory, tiles: Mapping[str, Tiles]) -> None:
        """On each connection, and whenever the inventory or the tiles change."""
        self._mail.publish(Address(INVENTORY), inventory)
        for team, own in tiles.items():
            self._mail.publish(Address(TILES, team), own)
        for team in self._grants:
            self._mail.publish(Address(AIR, team), self._air(team))

    def on_message(self, address: Address, payload: bytes, retained: bool) -> None:
        if not payload and address.channel.retained:
            return  # someone cleared the topic
        try:
            message = decode(address.channel, payload, retained)
            team = address.team or ""
            if isinstance(message, Orders):
                orders = [order.signed(address.team) for order in message.orders]
                for team in self._grants:
                    self._keep(team, orders)
                return
            if team not in self._grants:
                raise BadMessage("unknown", f"unknown team {team!r}")
            if isinstance(message, Lease) and message.lost:
                self._note_contact(team, message.holder, lost=True)
            elif isinstance(message, Lease):
                self._on_lease(team, message)
            elif isinstance(message, Command):
                self._on_command(team, message)
            self._mail.publish(Address(ACK, team), self._air(team))
        except BadMessage as error:
            self._mail.drop(address, error)

    def on_tick(self) -> None:
        now_s = self._mail.now_s
        for team in sorted(self._network.teams_of(np.flatnonzero(self._cells_with_news()))):
            self._revise(team)
        for team, grant in self._grants.items():
            if grant.holder and now_s - grant.renewed_s > self._config.lease_s:
                self._revoke(team)
            if now_s - grant.heard_s > self._config.watchdog_s:
                self._fall_back(team)
            if grant.stop:
                self._see_to_stop(team, grant.stop)

    def _cells_with_news(self) -> Bools:
        stations = self._stations
        news: Bools = (self._read_back() != self._told).any(axis=1) | (stations.trouble != self._told_trouble)
        if stations.remarks != self._told_remarks:
            news[[cell for (cell, _), _ in stations.remarks.items() ^ self._told_remarks.items()]] = True
            self._told_remarks = dict(stations.remarks)
        self._told_trouble = stations.trouble
        return news

    def _keep(self, team: str, orders: Iterable[Request]) -> None:
        """Orders are kept for whoever next leads the team. The RAN itself acts only on a stop."""
        grant = self._grants[team]
        cell_ids = [self._network.cells[c].id for c in self._network.teams[team]]
        if (kept := standing([*grant.orders, *for_team(orders, team, cell_ids)])) != grant.orders:
            grant.orders = kept
            if (stop := stop_in(kept)) != grant.stop:
                grant.stop = stop
                grant.stop_heard_s = self._mail.now_s
                grant.stopped = None
            self._revise(team, tell=False)

    def _see_to_stop(self, team: str, stop: Request) -> None:
        grant = self._grants[team]
        own = self._network.teams[team]
        stations = self._stations
        levels = self._stand_ins[team].full_levels(grant.orders)
        short = (stations.levels[own] < levels - LEVEL_TOLERANCE) | (
            (levels > 0) & (stations.levels[own] == 0)
        )
        is_done = not (short | stations.draining[own] | stations.unrestored[own])[~stations.down[own]].any()
        is_done &= not stations.unreachable[own].any()
        waited_s = self._mail.now_s - grant.stop_heard_s
        has_leader = grant.holder and not grant.advising
        overdue = waited_s >= _STOP_WAIT_S and self._stand_ins[team].knows_limits
        if overdue or (waited_s >= 0 and not has_leader):
            grant.stop_heard_s = math.inf
            stations.arm(own, None)
            stations.order(own, levels)
            if not is_done:
                self._mail.warn(f"no leader has put team {team} to full power, so the RAN side does")
        if (stopped := stop.id if is_done else None) != grant.stopped:
            grant.stopped = stopped
            self._revise(team)

    def _on_lease(self, team: str, lease: Lease) -> None:
        grant = self._grants[team]
        if lease.orders:
            self._keep(team, lease.orders)
        ousts_adviser = grant.advising and not lease.advise_only
        if (grant.holder is None or ousts_adviser) and not lease.release:
            grant.holder = lease.holder
            grant.holder_lost = False
            grant.lease = f"{self.boot}.{grant.revision}"
            grant.beat = lease.beat
            grant.seq = 0
            grant.advising = lease.advise_only
            self._revise(team)
        if grant.holder == lease.holder and lease.beat >= grant.beat:
            grant.beat = lease.beat
            grant.renewed_s = self._mail.now_s
            self._note_contact(team, lease.holder, lost=False)
            if not lease.advise_only:
                grant.heard_s = self._mail.now_s
                if lease.limits:
                    self._stand_ins[team].hear(lease.limits)
            if lease.release:
                self._revoke(team)

    def _note_contact(self, team: str, holder: str, lost: bool) -> None:
        """A holder that the broker has lost may be alive and believe that it leads, so it keeps its lease."""
        grant = self._grants[team]
        if grant.holder == holder and grant.holder_lost != lost:
            grant.holder_lost = lost
            self._revise(team)

    def _on_command(self, team: str, command: Command) -> None:
        grant = self._grants[team]
        own = self._network.teams[team]
        levels = team_levels(self._network, team, command.levels)
        standby = standby_in(self._network, own, command)
        verdict = (
            "unleased" if command.lease != grant.lease else "accepted" if command.seq > grant.seq else "stale"
        )
        self.commands[verdict] += 1
        if verdict == "accepted":
            grant.seq = command.seq
            grant.commanded_s = self._mail.now_s
            grant.commanded_under = command.lease
            self._stations.arm(own, standby)
            (self._stations.drain if command.drain else self._stations.order)(own, levels)
            self._revise(team, tell=not np.array_equal(self._read_back(own), self._told[own]))

    def _revoke(self, team: str) -> None:
        grant = self._grants[team]
        grant.stop_heard_s = self._mail.now_s  # its last commands may have undone a stop
        grant.holder = None
        grant.holder_lost = False
        grant.lease = None
        self._revise(team)

    def _fall_back(self, team: str) -> None:
        own = self._network.teams[team]
        config = self._config
        grant = self._grants[team]
        grant.heard_s = math.inf
        level = 1.0 if grant.stop else config.safe_level
        self._stations.arm(own, None)
        self._stations.fall_back(own, self._stand_ins[team].safe_levels(level, grant.orders))
        self.watchdog_trips += 1
        self._mail.warn(f"team {team} heard no leader for {config.watchdog_s:g} s and went to its safe power")
        self._revise(team)

    def _read_back(self, cells: Ints | slice = slice(None)) -> Floats:
        """All that `air` says of the equipment, with a row for each cell."""
        stations = self._stations
        told = stations.levels, stations.ceilings, stations.draining, stations.down, stations.refused
        return np.column_stack([each[cells] for each in told])

    def _revise(self, team: str, tell: bool = True) -> None:
        own = self._network.teams[team]
        self._grants[team].revision += 1
        self._told[own] = self._read_back(own)
        if tell:
            self._mail.publish(Address(AIR, team), self._air(team))

    def _air(self, team: str) -> Air:
        grant = self._grants[team]
        own = self._network.teams[team]
        stations = self._stations

        def ids(chosen: Bools) -> tuple[str, ...]:
            return tuple(self._network.cells[cell].id for cell in own[chosen[own]].tolist())

        draining: dict[str, tuple[str, ...]] = {}
        for cell, carrier in np.argwhere(stations.draining[own]).tolist():
            name = self._network.cells[own[cell]].id
            draining[name] = (*draining.get(name, ()), self._network.carriers[carrier].id)
        places = product(own.tolist(), range(len(self._network.carriers))) if stations.remarks else ()
        return Air(
            boot=self.boot,
            revision=grant.revision,
            levels=name_levels(self._network, own, stations.levels[own]),
            down=ids(stations.down),
            unreachable=ids(stations.unreachable) or None,
            ceilings=name_unusual(self._network, own, stations.ceilings[own], 1.0) or None,
            refused=ids(stations.refused),
            draining=draining or None,
            holder=grant.holder,
            holder_lost=grant.holder_lost or None,
            lease=grant.lease,
            beat=grant.beat,
            seq=grant.seq,
            commanded_under=grant.commanded_under,
            orders=grant.orders or None,
            stopped=grant.stopped,
            remarks=tuple(stations.remarks[at] for at in places if at in stations.remarks) or None,
            trouble=stations.trouble or None,
        )
