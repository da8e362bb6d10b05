"""The one place where a user's file becomes text, however it was saved."""

import codecs
import io
import logging
import re
from itertools import islice
from pathlib import Path

from controller.errors import UserError
from controller.text import shown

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
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1253", "cp1251", "koi8-r", "cp866"),
    *("gb18030", "cp950", "cp932", "euc_jis_2004", "cp949"),
)
# Accents come singly or in pairs, and other scripts in runs. On a few accents a detector only does harm.
_UNLIKE_LATIN = re.compile(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xff]){2}")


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


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """`encoding` is the code page to use if the data is not Unicode; by default it is guessed."""
    evident = evident_encoding(data)
    try:
        text = data.decode(evident or "utf-8")
    except UnicodeDecodeError as error:
        if evident:
            line = data.count(b"\n", 0, error.start) + 1
            raise UserError(f"{path}, line {line}: broken {evident.upper()} text; save it again") from None
        text = _from_code_page(data, path, encoding or guess_code_page(data, path) or "cp1252")
    if "\0" in text:
        raise UserError(f"{path} is not a text file; unpack it, or save it as UTF-8 text")
    # Marks also turn up where files were joined, and old Windows tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of each Latin letter.
    even = data[0:400:2]
    odd = data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) > 10 * low.count(0):
            return encoding
    return None


def guess_code_page(data: bytes, path: Path) -> str | None:
    """None for Unicode. Nothing in a file says which code page it has, so the guess is spoken."""
    if b"\0" in data or evident_encoding(data):
        return None
    lines = (each for each in enumerate(io.BytesIO(data), 1) if not _decodes(each[1], "utf-8"))
    if _decodes(data, "utf-8") or not (foreign := list(islice(lines, 2000))):
        return None
    sample = b"".join(line for _, line in foreign)
    name = "Windows-1252"
    if _UNLIKE_LATIN.search(sample):
        import chardet

        guess = chardet.detect(sample, include_encodings=_CODE_PAGES)["encoding"]
        name = guess if guess and _decodes(data, guess) else name
    advice = "if names look wrong, save it as UTF-8, or give --encoding to an import"
    log.warning("%s, line %d: not UTF-8, so read as %s; %s", path, foreign[0][0], name, advice)
    return name


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _from_code_page(data: bytes, path: Path, encoding: str) -> str:
    """In a Western file, parts in UTF-8 are kept."""
    if codecs.lookup(encoding).name == "cp1252":
        return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise UserError(f"{path}, line {line}: not {encoding} text; save it as UTF-8") from None


def check_encoding(name: str | None) -> str | None:
    try:
        b"\x80".decode(name or "utf-8", "ignore")
    except (LookupError, ValueError):
        raise UserError(
            f"--encoding {shown(name or '')} is unknown; try gbk, cp1251, cp932 or cp949"
        ) from None
    return name
