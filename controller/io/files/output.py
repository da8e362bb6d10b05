"""Writing that leaves the whole result or what was there before, and CSV that is safe in spreadsheets."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from controller.errors import UserError

Field = str | float | None

# Leading apostrophes count as part of a formula, so that guarding one can be undone exactly.
_FORMULA = re.compile(r"'*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\n\r]')


def check_writable(path: Path, *, folder: bool = False) -> None:
    """Refuse before long work what would fail after it. Only a folder's parents are created."""
    with _as_user_error(path):
        if path.exists() and path.is_dir() != folder:
            raise UserError(f"cannot write {path}: it is {'not ' if folder else ''}a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise UserError(f"cannot write {path}: it is read-only")
        if _is_stream(path):
            return
        target = _target(path)
        home = next(p for p in (target, *target.parents) if p.exists()) if folder else target.parent
        if not home.is_dir():
            raise UserError(f"cannot write {path}: there is no folder {home}")
        tempfile.TemporaryFile(dir=home).close()


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` if the block ends well."""
    check_writable(path)
    with _as_user_error(path):
        if _is_stream(path):
            yield path
            return
        target = _target(path)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".partial-") as scratch:
            draft = Path(scratch, target.name)
            yield draft
            _finish(draft, target)
            draft.replace(target)


@contextmanager
def atomic_folder(path: Path, stale: Sequence[str] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files move into `path` if the block ends well.

    The files named in `stale` are then removed, and all others stay.
    """
    check_writable(path, folder=True)
    with _as_user_error(path):
        target = _target(path)
        home = next(p for p in (target, *target.parents) if p.exists())
        with tempfile.TemporaryDirectory(dir=home, prefix=".partial-") as scratch:
            new = Path(scratch, "new")
            old = Path(scratch, "old")
            new.mkdir()
            old.mkdir()
            yield new
            for draft in new.iterdir():
                _finish(draft, target / draft.name)
            if home == target:
                _swap(new, target, old, stale)
            else:
                target.parent.mkdir(parents=True, exist_ok=True)
                new.rename(target)


def _swap(new: Path, target: Path, old: Path, stale: Sequence[str]) -> None:
    """All old files leave before a new one arrives, so that no reader meets a mixture."""
    names = sorted(draft.name for draft in new.iterdir())
    moves = [(target / name, old / name) for name in {*names, *stale} if os.path.lexists(target / name)]
    moves += [(new / name, target / name) for name in names]
    done = []
    try:
        for source, destination in moves:
            source.rename(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.rename(source)
        raise


def _finish(draft: Path, target: Path) -> None:
    if target.is_dir():
        raise UserError(f"cannot write {target}: it is a folder")
    if draft.is_file():
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()


@contextmanager
def _as_user_error(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror or error}") from None


def write_text(path: Path, text: str) -> None:
    with atomic_file(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Field]]) -> None:
    with atomic_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_line(header))
        file.writelines(map(csv_line, rows))


def csv_line(row: Sequence[Field]) -> str:
    return ",".join(map(csv_field, row)) + "\n"


def csv_field(value: Field) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which reading takes off."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    if value != value.strip() or "\ufeff" in value:
        raise UserError(f"{value!r} would not read back from CSV; remove its outer or invisible spaces")
    if _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value):
        value = "'" + value
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value
