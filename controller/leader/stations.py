"""A leader's dealings with its base stations: the lease, the commands and the read-back.

The RAN side grants one lease at a time and obeys only rising numbers under it. So neither a second
daemon nor an old message can set power, and no clocks need agree.
"""

import math

import numpy as np

from controller.leader.config import Timing
from controller.model.arrays import Bools, Floats
from controller.model.network import Network
from controller.wire.levels import name_levels
from controller.wire.mailbox import Mailbox
from controller.wire.ran import Air, Command, Lease
from controller.wire.topics import COMMAND, LEASE, Address

LEVEL_TOLERANCE = 0.005
_RESENDS = 4  # within one apply_timeout_s


def differs(levels: Floats, others: Floats) -> Bools:
    different: Bools = (np.abs(levels - others) > LEVEL_TOLERANCE) | ((levels > 0) != (others > 0))
    return different


class Tenure:
    """The lease. It is counted from when it was asked for, so it ends here before it does in the RAN."""

    def __init__(self, team: str, holder: str, mail: Mailbox) -> None:
        self._address, self.holder, self._mail = Address(LEASE, team), holder, mail
        self._asked_s: dict[int, float] = {}
        self._beat = 0
        self._next_s = -math.inf
        self._until_s = -math.inf
        self.token: str | None = None

    @property
    def held(self) -> bool:
        return self.token is not None and self._mail.now_s < self._until_s

    def renew(self, lease_s: float, advise_only: bool) -> None:
        now_s = self._mail.now_s
        if now_s >= self._next_s:
            self._beat += 1
            self._asked_s[self._beat] = now_s
            self._asked_s.pop(self._beat - 16, None)
            self._next_s = now_s + (lease_s / 4 if self.held else min(lease_s / 8, 2.0))
            self._mail.publish(
                self._address, Lease(holder=self.holder, beat=self._beat, advise_only=advise_only)
            )

    def hear(self, air: Air, lease_s: float) -> None:
        if air.holder != self.holder:
            self.token = None
        elif air.beat in self._asked_s:
            self.token = air.lease
            self._until_s = max(self._until_s, self._asked_s[air.beat] + lease_s)

    def hurry(self) -> None:
        self._next_s = -math.inf

    def release(self, advise_only: bool) -> None:
        self.token = None
        self._mail.publish(
            self._address,
            Lease(holder=self.holder, beat=self._beat + 1, release=True, advise_only=advise_only),
        )

    def next_seq(self) -> int:
        self._beat += 1
        return self._beat


class Stations:
    """Arrays are [own cell, carrier]."""

    def __init__(self, network: Network, team: str, tenure: Tenure, timing: Timing, mail: Mailbox) -> None:
        self._network, self._team, self._own = network, team, network.teams[team]
        self._tenure, self._timing, self._mail = tenure, timing, mail
        self.applied = self.wanted = network.uniform()[self._own]
        self.down: Bools = np.zeros(len(self._own), dtype=bool)
        self._refused: Bools = self.down.copy()
        self._stuck_until_s = np.full(self.wanted.shape, -math.inf)
        self._first_seq = self._accepted_seq = 0
        self._sent_s: float | None = None  # when the present attempt began
        self._resend_s = -math.inf
        self.failed = False  # the last attempt ran out of time
        self.commands = self.failures = 0

    @property
    def stuck(self) -> Bools:
        return self._stuck_until_s > self._mail.now_s

    @property
    def fixed(self) -> Bools:
        """What no command can change just now: stuck, or of a failed cell."""
        return self.stuck | self.down[:, None]

    @property
    def confirmed(self) -> bool:
        """The wanted levels are on air, and no earlier command can still undo that."""
        return self._sent_s is None and not self.failed and not self._astray().any()

    def _astray(self) -> Bools:
        return differs(self.wanted, self.applied) & ~self.fixed

    def hear(self, air: Air, levels: Floats) -> None:
        ids = [self._network.cells[cell].id for cell in self._own.tolist()]
        down = np.array([cell in air.down for cell in ids])
        self._refused = np.array([cell in air.refused for cell in ids])
        self.wanted = np.where((self.down & ~down)[:, None], levels, self.wanted)
        self.applied, self.down = levels, down
        self._accepted_seq = air.seq if air.lease == self._tenure.token else 0

    def want(self, levels: Floats) -> None:
        changed = differs(levels, self.wanted).any()
        self.wanted, self.failed = levels, False
        if changed or self._astray().any():
            self._begin()

    def adopt(self) -> None:
        """Want whatever is on air."""
        self.wanted, self._sent_s, self.failed = self.applied, None, False

    def forgive(self) -> None:
        self._stuck_until_s[:] = -math.inf

    def stuck_expired(self) -> bool:
        """True, once, when it is time to try a stuck carrier again."""
        expired = np.isfinite(self._stuck_until_s) & ~self.stuck
        self._stuck_until_s[expired] = -math.inf
        return bool(expired.any())

    def pursue(self) -> bool:
        """See the present attempt through, or start one after a reboot. True if cells have just stuck."""
        if self._sent_s is None and self.wanted.tobytes() == self.applied.tobytes():
            return False  # nearly always
        now_s, astray = self._mail.now_s, self._astray()
        if self._sent_s is None:
            if astray.any():
                self._begin()
            return False
        accepted = self._accepted_seq >= self._first_seq
        if accepted and not astray.any():
            self._sent_s, self.failed = None, False
        elif now_s - self._sent_s > self._timing.apply_timeout_s or (
            accepted and not astray[~self._refused].any()
        ):
            self._sent_s, self.failed = None, True
            self.failures += 1
            if accepted:
                self._stuck_until_s[astray] = now_s + self._timing.retry_stuck_s
                return True
        elif now_s >= self._resend_s:
            self._send()
        return False

    def _begin(self) -> None:
        self._sent_s = self._mail.now_s
        self._first_seq = self._send()

    def _send(self) -> int:
        seq = self._tenure.next_seq()
        self._resend_s = self._mail.now_s + self._timing.apply_timeout_s / _RESENDS
        if self._tenure.held and self._tenure.token:
            self.commands += 1
            levels = name_levels(self._network, self._own, self.wanted)
            self._mail.publish(
                Address(COMMAND, self._team), Command(lease=self._tenure.token, seq=seq, levels=levels)
            )
        return seq
