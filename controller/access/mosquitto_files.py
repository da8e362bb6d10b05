"""The users and their rights, as Mosquitto's files.

Each role's secrets get a folder of their own, so that a host or container can be given only its own.
"""

import base64
import hashlib
import os
import secrets
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from controller.access.rights import Kind, User, users_for
from controller.errors import UserError
from controller.io.files.output import atomic_file, check_writable
from controller.io.files.text import read_text
from controller.progress import progress
from controller.transport.credentials import read_password
from controller.wire.topics import parts_of, topic_of

_HEADER = "# Written by `bpsctl access`, which replaces this file."

# What Mosquitto 2.0 itself writes; it takes no other size of salt. Random passwords need no stretching.
_SALT_BYTES = 12
_ITERATIONS = 101


@dataclass(frozen=True)
class Changes:
    """User names."""

    users: list[str]
    new_passwords: list[str]
    removed: list[str]


def acl_text(base: str, users: Iterable[User]) -> str:
    lines = [_HEADER]
    for user in users:
        lines += ["", f"user {user.name}"]
        lines += [f"topic write {base}/{user.owns}/#"] if user.owns else []
        for right, addresses in (("write", user.writes), ("read", user.reads)):
            both = (each for address in addresses for each in (address, parts_of(address)))
            lines += (f"topic {right} {topic_of(base, address)}" for address in both)
    return "\n".join(lines) + "\n"


@progress("Writing the users and their rights")
def write_access(
    folder: Path, base: str, teams: Iterable[str], people: Mapping[str, Kind | None] | None = None
) -> Changes:
    """Passwords that exist are kept, and a file that would not change is not touched.

    People stay as they are unless `people` names them, with None for one who leaves.
    """
    acl_path = folder / "broker" / "acl"
    hashes_path = folder / "broker" / "passwords"
    check_writable(folder / "broker", folder=True)
    if acl_path.exists() and not read_text(acl_path).startswith(_HEADER):
        raise UserError(f"{acl_path} was not written by this command; choose another folder")
    old_lines = read_text(hashes_path).split("\n") if hashes_path.exists() else []
    old = {name: hashed for name, _, hashed in (line.partition(":") for line in old_lines) if hashed}
    before = _people_among(old)
    users = users_for(teams, _changed(before, people or {}))
    for role in {user.folder for user in users}:
        check_writable(folder / role, folder=True)
    files: dict[Path, str] = {}
    hashes = []
    for user in users:
        path = folder / user.folder / user.name
        password = read_password(path) if path.exists() else files.setdefault(path, secrets.token_hex(24))
        hashes.append(f"{user.name}:{_hashed(password, old.get(user.name, ''))}\n")
    new_passwords = [path.name for path in files]
    names = [user.name for user in users]
    for path, text in ((hashes_path, "".join(hashes)), (acl_path, acl_text(base, users))):
        if not path.exists() or read_text(path) != text:
            files[path] = text
    _write_private(files)
    for name in {f"{kind}.{name}" for name, kind in before.items()} - set(names):
        (folder / "people" / name).unlink(missing_ok=True)  # or whoever next got the name would share it
    return Changes(names, new_passwords, sorted(old.keys() - set(names)))


def _people_among(users: Iterable[str]) -> dict[str, Kind]:
    parts = (user.partition(".") for user in users)
    return {name: kind for head, _, name in parts for kind in get_args(Kind) if name and head == kind}


def _changed(people: dict[str, Kind], changes: Mapping[str, Kind | None]) -> dict[str, Kind]:
    for name, kind in changes.items():
        if not kind and name not in people:
            raise UserError(f"cannot remove {name!r}: the people here are {', '.join(people) or 'none'}")
    return {name: kind for name, kind in {**people, **changes}.items() if kind}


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
