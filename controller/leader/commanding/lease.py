"""The sole right to command a team.

The RAN side grants one lease at a time and obeys only rising numbers under it. So neither a second
daemon nor an old message can set power, and no clocks need agree.
"""

import math

from controller.wire.mailbox import Mailbox, Publish
from controller.wire.ran import Air, Lease, Limits
from controller.wire.requests import Request
from controller.wire.topics import LEASE, Address


class LeaseClient:
    """The lease is counted from when it was asked for, so it ends here before it does in the RAN."""

    def __init__(self, team: str, holder: str, advising: bool, mail: Mailbox) -> None:
        self._advising = advising
        self._yield_until_s = -math.inf
        self._answered_s = -math.inf  # when the RAN was last heard
        self._address = Address(LEASE, team)
        self.holder = holder
        self._mail = mail
        self._asked_s: dict[int, float] = {}
        self._beat = 0
        self._next_s = -math.inf
        self._until_s = -math.inf
        self._kept: tuple[Request, ...] = ()  # the orders that the RAN has
        self.token: str | None = None

    @property
    def held(self) -> bool:
        return self.token is not None and self._mail.now_s < self._until_s

    @property
    def last_will(self) -> Publish:
        """A RAN side that does not know `lost` sees a release older than any request, and ignores it."""
        return Publish(self._address, Lease(holder=self.holder, beat=0, release=True, lost=True))

    def ran_answers(self, lease_s: float) -> bool:
        return self._mail.now_s < max(self._answered_s, self._yield_until_s) + lease_s

    def renew(self, lease_s: float, orders: tuple[Request, ...], limits: Limits) -> None:
        """The standing orders and the limits are for the RAN to keep."""
        now_s = self._mail.now_s
        if now_s >= max(self._next_s, self._yield_until_s):
            self._beat += 1
            self._asked_s[self._beat] = now_s
            self._asked_s.pop(self._beat - 16, None)
            self._next_s = now_s + (lease_s / 4 if self.held else min(lease_s / 8, 2.0))
            self._mail.publish(
                self._address,
                Lease(
                    holder=self.holder,
                    beat=self._beat,
                    advise_only=self._advising,
                    orders=None if orders == self._kept else orders or None,
                    limits=limits,
                ),
            )

    def hear(self, air: Air, lease_s: float) -> None:
        self._answered_s = self._mail.now_s
        self._kept = air.orders or ()
        if air.holder != self.holder or self._mail.now_s < self._yield_until_s:
            self.token = None
        elif air.beat in self._asked_s:
            self.token = air.lease
            self._until_s = max(self._until_s, self._asked_s[air.beat] + lease_s)
            if air.holder_lost:  # the will of an earlier connection
                self.hurry()

    def on_rival(self, lease: Lease, lease_s: float) -> None:
        """An adviser keeps out of the way of a daemon that may command, even if the RAN would not make it."""
        if self._advising and not lease.advise_only and not lease.release:
            self._yield_until_s = self._mail.now_s + lease_s
            self.release()

    def hurry(self) -> None:
        self._next_s = -math.inf

    def release(self) -> None:
        self.token = None
        self._mail.publish(
            self._address,
            Lease(holder=self.holder, beat=self._beat + 1, release=True, advise_only=self._advising),
        )

    def next_seq(self) -> int:
        self._beat += 1
        return self._beat
