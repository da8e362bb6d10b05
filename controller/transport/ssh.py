"""SSH for NETCONF: which hosts are trusted, and how the gateway logs in.

This overrides private parts of ncclient, which pyproject.toml bounds for it.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

import paramiko
from ncclient.transport import SSHSession
from ncclient.transport.errors import AuthenticationError
from paramiko.hostkeys import HostKeyEntry, InvalidHostKey

from controller.errors import UserError
from controller.gateway.gateway_config import Device
from controller.io.files.text import read_text
from controller.transport.credentials import read_password

_RSA_SIGNATURES = ("rsa-sha2-512", "rsa-sha2-256")


class KnownHosts:
    """OpenSSH's file. Certificates cannot be checked, so an authority's line is passed over."""

    def __init__(self, path: Path) -> None:
        self._trusted = paramiko.HostKeys()
        self._revoked: set[bytes] = set()
        for line in map(str.strip, read_text(path, max_mb=10).splitlines()):
            if not line or line.startswith(("#", "@cert-authority")):
                continue
            try:
                entry = HostKeyEntry.from_line(line.removeprefix("@revoked").strip())
            except (ValueError, InvalidHostKey, paramiko.SSHException):
                raise UserError(f"{path} is not a known_hosts file") from None
            if entry and line.startswith("@revoked"):
                self._revoked.add(entry.key.asbytes())
            elif entry:
                self._trusted._entries.append(entry)

    def lookup(self, host: str) -> dict[str, Any]:
        """By algorithm. The host is asked only for a key of a kind that can be checked."""
        keys = dict(self._trusted.lookup(host) or {})
        if rsa := keys.pop("ssh-rsa", None):
            keys |= dict.fromkeys(_RSA_SIGNATURES, rsa)
        return keys

    def check(self, host: str, key: Any) -> bool:
        return key.asbytes() not in self._revoked and bool(self._trusted.check(host, key))


class Ssh(SSHSession):  # type: ignore[misc]
    """The files are read for each connection, so that they can be changed without a restart."""

    def __init__(self, device: Device, handler: Any) -> None:
        super().__init__(handler)
        self._device = device
        self._host_keys = KnownHosts(Path(str(device.known_hosts_file)))
        self._password = read_password(device.password_file) if device.password_file else None
        self._key = _read_key(device.key_file, self._password) if device.key_file else None

    def open(self) -> None:
        self.connect(self._device.host, self._device.port, self._device.timeout_s)

    def load_known_hosts(self, filename: str | None = None) -> None:
        """Only the keys in known_hosts_file count, not the user's own."""

    def _auth(self, *_: object) -> None:
        with suppress(paramiko.AuthenticationException):
            if self._key:
                self.transport.auth_publickey(self._device.username, self._key)
        with suppress(paramiko.AuthenticationException):
            if self._password and not self.transport.is_authenticated():
                self.transport.auth_password(self._device.username, self._password)
        if not self.transport.is_authenticated():
            raise AuthenticationError


def _read_key(path: Path, password: str | None) -> Any:
    """A password beside a key is its passphrase, if it needs one."""
    read_text(path, max_mb=10)
    for passphrase in (None, password.encode()) if password else (None,):
        with suppress(TypeError, ValueError, paramiko.SSHException, paramiko.UnknownKeyType):
            return paramiko.PKey.from_path(path, passphrase)
    raise UserError(f"{path} is not a private key, or password_file does not hold its passphrase")
