"""The one place where a user's file becomes text, however it was saved."""

import codecs
import difflib
import logging
from collections.abc import Iterable
from pathlib import Path

from controller.errors import UserError

log = logging.getLogger(__name__)

MAX_FILE_MB = 256

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Its five undefined bytes become control characters, as on Windows, and no id may hold those.
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


def read_text(path: Path, max_mb: int = MAX_FILE_MB) -> str:
    """Decoded, without a byte-order mark, and with `\\n` for every line end."""
    return decode(read_bytes(path, max_mb), path)


def read_bytes(path: Path, max_mb: int, way_out: str = "check that it is the right file") -> bytes:
    limit = max_mb * 10**6
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                data = file.read(limit + 1)  # a pipe tells no size
            if len(data) <= limit:
                return data
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None
    raise UserError(f"{path} is past the limit of {max_mb} MB; {way_out}")


def decode(data: bytes, path: Path) -> str:
    encoding = _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise UserError(f"{path}, line {line}: broken {encoding.upper()} text; save it again") from None
        text = _from_code_page(data, path, line)
    if "\0" in text:
        raise UserError(f"{path} is not a text file; unpack it, or save it as UTF-8 text")
    # Marks also turn up where files were joined, and old Windows tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of each Latin letter.
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) > 10 * low.count(0):
            return encoding
    return None


def _from_code_page(data: bytes, path: Path, line: int) -> str:
    """Nothing in a file says which code page it has, so the guess is spoken. Parts in UTF-8 are kept."""
    if b"\0" not in data:
        log.warning(
            "%s, line %d: not UTF-8, so read as Windows-1252; if ids look wrong, save as UTF-8", path, line
        )
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def shown(text: str) -> str:
    """A user's text inside a message: quoted, short and on one line."""
    return repr(text if len(text) <= 70 else text[:67] + "...")


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name, or nothing if no known one is like it."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1, cutoff=0.7)
    return f"; did you mean {by_folded[close[0]]}?" if close else ""
