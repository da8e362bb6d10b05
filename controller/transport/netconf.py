"""One NETCONF session. Every call blocks, and raises DeviceError with a cause that can be logged.

A confirmed commit that is renewed and never finalised is a watchdog inside the device: when the renewals
stop or the session ends, the device goes back to what it had before the first.
"""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from ncclient import manager
from ncclient.operations import RaiseMode, RPCError
from ncclient.transport.errors import AuthenticationError, SSHUnknownHostError

from controller.gateway.gateway_config import Device
from controller.gateway.leaves import Leaf, Transmitter
from controller.gateway.subtrees import Entries, entries_in, tree, values_in
from controller.gateway.visit import DeviceError, EditRefused
from controller.text import shown
from controller.transport.ssh import Ssh

for _noisy in ("ncclient", "paramiko"):  # what they log also comes as an exception
    logging.getLogger(_noisy).setLevel(logging.CRITICAL)

# How devices refuse a filter that names what they lack, or what this user may not see.
_NO_SUCH_LEAF = ("unknown-namespace", "unknown-element", "access-denied", "operation-not-supported")


class Session:
    def __init__(self, device: Device, own: Iterable[Transmitter]) -> None:
        self.device = device
        self._own = tuple(own)
        self._leaves = dict.fromkeys(leaf for each in self._own for leaf in each.leaves.values())
        self._state_leaves = dict.fromkeys(each.feature.asleep for each in self._own if each.feature)
        self._entries: Entries = {}  # as last read
        self._netconf: Any = None
        self._locked: list[str] = []  # datastores
        self.has_watchdog = False
        self._handler = manager.make_device_handler(None)
        Ssh(device, self._handler)  # so that a file it cannot read stops the daemon now

    @property
    def connected(self) -> bool:
        return self._netconf is not None

    @property
    def locked(self) -> bool:
        return bool(self._locked)

    def _can(self, capability: str) -> bool:
        return capability in self._netconf.server_capabilities

    def connect(self) -> None:
        with self._failing():
            ssh = Ssh(self.device, self._handler)
        with self._failing(ssh):
            ssh.open()
            self._netconf = manager.Manager(ssh, self._handler, timeout=self.device.timeout_s)
            self._netconf.raise_mode = RaiseMode.ERRORS  # what comes with only a warning has been done
            self.has_watchdog = self._can(":candidate") and self._can(":confirmed-commit")

    def read(self) -> dict[Leaf, str]:
        with self._failing(refused=DeviceError):
            modes = self._default_modes()
            shown_as = "report-all" if "report-all" in modes else None
            try:
                values = self._read_config(self._leaves, shown_as) | self._read_state(shown_as)
            except RPCError as error:
                if not (self._state_leaves and error.tag in _NO_SUCH_LEAF):
                    raise
                basic = dict.fromkeys(leaf for each in self._own for leaf in (each.power, each.state))
                values = self._read_config(basic, shown_as)
        if modes and not shown_as:  # it leaves defaults out (RFC 6243), and 3GPP's default state is locked
            return {each.state: self.device.locked for each in self._own if each.power in values} | values
        return values

    def _read_config(self, leaves: Mapping[Leaf, None], shown_as: str | None) -> dict[Leaf, str]:
        data = self._netconf.get_config("running", tree("filter", leaves), shown_as).data_ele
        self._entries = entries_in(data, leaves)
        return values_in(data, leaves)

    def _read_state(self, shown_as: str | None) -> dict[Leaf, str]:
        if not self._state_leaves:
            return {}
        data = self._netconf.get(tree("filter", self._state_leaves), shown_as).data_ele
        return values_in(data, self._state_leaves)

    def _default_modes(self) -> list[str]:
        if not self._can(":with-defaults"):
            return []
        offered = self._netconf.server_capabilities[":with-defaults"].parameters
        return [offered.get("basic-mode", ""), *offered.get("also-supported", "").split(",")]

    def lock(self) -> None:
        """Locking `running` beside the candidate would defeat the rollback.

        `startup` is locked too, or someone could save our levels as those that the device boots with.
        """
        with self._failing():
            edited = "candidate" if self._can(":candidate") else "running"
            for datastore in (edited, "startup") if self._can(":startup") else (edited,):
                if datastore not in self._locked:
                    self._netconf.lock(datastore)
                    self._locked.append(datastore)

    def unlock(self) -> None:
        with self._failing():
            while self._locked:
                self._netconf.unlock(self._locked.pop())

    def write(self, edits: Mapping[Leaf, str], final: bool) -> None:
        """All or nothing, where the device can. Unless it is `final`, the commit is a confirmed one."""
        netconf = self._netconf
        # Only the leaves are replaced, so an id that the device lacks is refused, not created.
        edit = {"config": tree("config", edits, self._entries), "default_operation": "none"}
        with self._failing():
            if not self._can(":candidate"):
                undo = "rollback-on-error" if self._can(":rollback-on-error") else None
                netconf.edit_config(target="running", error_option=undo, **edit)
                return
            netconf.discard_changes()  # or a change made straight to `running` would be committed away
            try:
                if edits:
                    netconf.edit_config(target="candidate", **edit)
                if final:
                    netconf.commit()
                else:
                    netconf.commit(confirmed=True, timeout=str(self.device.confirm_s))
            except RPCError:
                netconf.discard_changes()
                raise

    def close(self) -> None:
        netconf = self._netconf
        self._netconf = None
        self._locked = []
        with suppress(Exception):
            netconf._session.close()

    @contextmanager
    def _failing(self, opening: Any = None, refused: type[DeviceError] = EditRefused) -> Iterator[None]:
        try:
            yield
        except RPCError as error:
            raise refused(shown(" ".join(str(error.message or error.tag).split()))) from None
        except Exception as error:  # ncclient lets through whatever its sockets, SSH and XML raise
            with suppress(Exception):
                opening.close()
            self.close()
            if isinstance(error, SSHUnknownHostError):
                raise DeviceError(f"its host key is not the one in {self.device.known_hosts_file}") from None
            if isinstance(error, AuthenticationError):
                raise DeviceError(f"it did not let user {self.device.username!r} in") from None
            raise DeviceError(" ".join(str(error).split())[:200] or type(error).__name__) from None
