"""Mosquitto's users and what each may do, as files.

Each role's secrets get a folder of their own, so that a host or container can be given only its own.
"""

import base64
import hashlib
import os
import secrets
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from controller.adapters.credentials import ROSTER, read_password
from controller.errors import UserError
from controller.files.output import atomic_file, check_writable
from controller.files.text import read_text
from controller.wire import topics
from controller.wire.topics import Address, escape, topic_of

_HEADER = "# Written by `bpsctl access`, which replaces this file."
_MAX_NAME_BYTES = 255

# What Mosquitto 2.0 itself writes; it takes no other size of salt. Random passwords need no stretching.
_SALT_BYTES, _ITERATIONS = 12, 101


@dataclass(frozen=True)
class User:
    name: str
    role: str
    writes: str | None  # everything under this topic
    reads: tuple[Address, ...]


@dataclass(frozen=True)
class Changes:
    """User names."""

    users: list[str]
    new_passwords: list[str]
    removed: list[str]


def users_for(teams: Iterable[str]) -> list[User]:
    commands = topics.LEASE, topics.COMMAND, topics.INJECT, topics.RAN_PROBE
    answers = topics.INVENTORY, topics.AIR, topics.REPLY, topics.INJECTED, topics.OPERATOR_PROBE
    return [
        User("ran", "ran", "ran", tuple(map(Address, commands))),
        User("operator", "operator", "operator", tuple(map(Address, answers))),
        User(f"leader-{ROSTER}", "leaders", None, (Address(topics.INVENTORY),)),
        *map(_leader, sorted(teams)),
    ]


def _leader(team: str) -> User:
    name = f"leader-{escape(team)}"
    if len(name) > _MAX_NAME_BYTES:
        raise UserError(f"team {team!r} is too long for a file name once percent-encoded; shorten it")
    of_all = topics.AIR, topics.CALL, topics.TURN, topics.QUIET, topics.DIGEST
    reads = (
        *map(Address, (topics.INVENTORY, topics.REQUEST, *of_all)),
        *(Address(own, team) for own in (topics.TILES, topics.REPORT, topics.ACK, topics.LEADER_PROBE)),
        *(Address(inbox, None, team) for inbox in (topics.NUDGE, topics.HEARS)),
    )
    return User(name, "leaders", f"leader/{escape(team)}", reads)


def acl_text(base: str, users: Iterable[User]) -> str:
    lines = [_HEADER]
    for user in users:
        lines += ["", f"user {user.name}"]
        lines += [f"topic write {base}/{user.writes}/#"] if user.writes else []
        lines += (f"topic read {topic_of(base, address)}" for address in user.reads)
    return "\n".join(lines) + "\n"


def write_access(folder: Path, base: str, teams: Iterable[str]) -> Changes:
    """Passwords that exist are kept, and a file that would not change is not touched."""
    users = users_for(teams)
    acl_path, hashes_path = folder / "broker" / "acl", folder / "broker" / "passwords"
    for role in {"broker", *(user.role for user in users)}:
        check_writable(folder / role, folder=True)
    if acl_path.exists() and not read_text(acl_path).startswith(_HEADER):
        raise UserError(f"{acl_path} was not written by this command; choose another folder")
    old_lines = read_text(hashes_path).split("\n") if hashes_path.exists() else []
    old = {name: hashed for name, _, hashed in (line.partition(":") for line in old_lines) if hashed}
    files: dict[Path, str] = {}
    hashes = []
    for user in users:
        path = folder / user.role / user.name
        password = read_password(path) if path.exists() else files.setdefault(path, secrets.token_hex(24))
        hashes.append(f"{user.name}:{_hashed(password, old.get(user.name, ''))}\n")
    new_passwords, names = [path.name for path in files], [user.name for user in users]
    for path, text in ((hashes_path, "".join(hashes)), (acl_path, acl_text(base, users))):
        if not path.exists() or read_text(path) != text:
            files[path] = text
    _write_private(files)
    return Changes(names, new_passwords, sorted(old.keys() - set(names)))


def _hashed(password: str, before: str) -> str:
    """Mosquitto's sha512-pbkdf2. The salt stays while the password does."""

    def salted(salt: bytes) -> str:
        digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
        return f"$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"

    try:
        unchanged = salted(base64.b64decode(before.split("$")[3])) == before
    except (IndexError, ValueError):
        unchanged = False
    return before if unchanged else salted(secrets.token_bytes(_SALT_BYTES))


def _write_private(files: dict[Path, str]) -> None:
    """All are drafted before the first takes its place. A file that exists keeps its mode and owner."""
    with ExitStack() as drafts:
        for path, text in reversed(files.items()):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft = drafts.enter_context(atomic_file(path))
            draft.touch(mode=0o600)
            draft.write_text(text, encoding="utf-8", newline="")
            if path.exists() and (owner := _owner(path)) != _owner(draft):
                os.chown(draft, *owner)


def _owner(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_uid, status.st_gid
