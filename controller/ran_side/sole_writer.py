"""One RAN side for a network's teams. Two would each take the other's edits for an engineer's.

They meet on `ran/probe`, which every ACL already lets the RAN's user read and write. A newcomer asks
there, and is silent everywhere else until its own questions have come back with no answer.
"""

from contextlib import suppress

from controller.wire.codec import BadMessage, decode
from controller.wire.mailbox import Machine
from controller.wire.ran import Probe
from controller.wire.topics import GATEWAY_PROBE, ORDERS, RAN_PROBE, Address

_ASK_S = 0.25
_UNANSWERED = 8


class SoleWriter:
    """Stands between a machine and the broker. `where` tells a person which process this is."""

    def __init__(self, machine: Machine, boot: str, where: str) -> None:
        self.mail = machine.mail
        self._machine = machine
        self._own = Probe(boot=boot, where=where)
        self._unanswered = 0
        self._ask_s = 0.0
        self.rival = ""  # where the one is that came first; this one must then stop
        self.mail.subscribe(Address(RAN_PROBE))

    @property
    def is_serving(self) -> bool:
        return self._own.since_s is not None and not self.rival

    def on_connect(self) -> None:
        """Another may have started while the broker was out of reach."""
        self._unanswered = 0
        if self.is_serving:
            self._say()
            self._machine.on_connect()

    def on_message(self, address: Address, payload: bytes, retained: bool) -> None:
        if address.channel is RAN_PROBE:
            with suppress(BadMessage):  # the link's own probes may be of any size
                if isinstance(probe := decode(GATEWAY_PROBE, payload, retained), Probe) and not self.rival:
                    self._hear(probe)
        elif self.is_serving:
            self._machine.on_message(address, payload, retained)

    def on_tick(self) -> None:
        if self.is_serving:
            self._machine.on_tick()
        elif not self.rival and self.mail.now_s >= self._ask_s:
            self._ask_s = self.mail.now_s + _ASK_S
            self._say()

    def on_stop(self) -> None:
        self._machine.on_stop()

    def _say(self, to: str | None = None) -> None:
        self.mail.publish(Address(RAN_PROBE), self._own.model_copy(update={"to": to}))

    def _hear(self, probe: Probe) -> None:
        """Only an answer to this very run counts, since any other probe may be a dead one's last."""
        if probe.boot == self._own.boot:
            self._unanswered += 1
            if self._unanswered >= _UNANSWERED and not self.is_serving:
                self._serve()
        elif probe.boot and probe.to == self._own.boot and _rank(probe) < _rank(self._own):
            self.rival = probe.where or probe.boot
        elif probe.boot:
            self._say(to=probe.boot)
            if self.is_serving and probe.since_s is not None and _rank(self._own) < _rank(probe):
                self.mail.warn(f"a second gateway has been speaking to the leaders, from {probe.where}")
                self._machine.on_connect()

    def _serve(self) -> None:
        self._own = self._own.model_copy(update={"since_s": self.mail.unix_s})
        self.mail.subscribe(Address(ORDERS), again=True)  # they are retained, and were passed over
        self.on_connect()


def _rank(probe: Probe) -> tuple[bool, float, str]:
    """Both come to the same order, even if their clocks differ."""
    return probe.since_s is None, probe.since_s or 0.0, probe.boot or ""
