import csv
import errno
from pathlib import Path

import pytest

from controller.errors import UserError
from controller.io.files.output import atomic_folder, check_writable, write_csv, write_text


def test_formulas_are_guarded_and_numbers_are_not(tmp_path):
    write_csv(
        path := tmp_path / "t.csv", ["id"], [["=1+1", "@a", "-a", "+1", "'=a", "a;=b", "-1", -1.5, None]]
    )
    assert list(csv.reader(path.read_text().splitlines()))[1] == [
        *("'=1+1", "'@a", "'-a", "'+1", "''=a", "a;=b", "-1", "-1.5", "")
    ]
    assert '"a;=b"' in path.read_text()


def test_a_full_disk_keeps_the_old_file(tmp_path):
    def rows():
        yield [1]
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "t.csv").write_text("old")
    with pytest.raises(UserError, match=r"t\.csv: No space left"):
        write_csv(path, ["a"], rows())
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("t.csv", "old")]


def test_a_link_and_the_permissions_survive(tmp_path):
    (real := tmp_path / "real").touch(mode=0o600)
    (link := tmp_path / "link").symlink_to(real)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_an_interrupted_swap_puts_the_old_files_back(tmp_path, monkeypatch):
    def rename(source, destination, real=Path.rename):
        if source.match("new/b"):
            raise KeyboardInterrupt
        return real(source, destination)

    def write(text):
        with atomic_folder(tmp_path) as folder:
            for name in "ab":
                (folder / name).write_text(text)

    write("old")
    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(KeyboardInterrupt):
        write("new")
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"a": "old", "b": "old"}


@pytest.mark.parametrize(
    ("name", "folder", "message"),
    [
        (".", False, "it is a folder"),
        ("file", True, "it is not a folder"),
        ("absent/plan.csv", False, "there is no folder"),
        ("file/map", True, "there is no folder"),
        ("x" * 300, False, "too long"),
    ],
)
def test_an_unwritable_path_is_refused_beforehand(tmp_path, name, folder, message):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match=message):
        check_writable(tmp_path / name, folder=folder)
