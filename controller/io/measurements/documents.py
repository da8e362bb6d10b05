"""The documents in a file that may be plain, gzip, tar or zip, read as streams and within a limit."""

import gzip
import io
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from lxml import etree

from controller.errors import UserError
from controller.text import shown

UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".writing")  # how the names of such files end

_MAX_NESTING = 3
_MAX_INNER_ZIP_BYTES = 100 * 10**6  # a zip inside an archive has to be held in memory
_CHUNK_BYTES = 2**16
_MAX_ELEMENT_BYTES = 4 * 10**6
_DAMAGE = (
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    ValueError,
    RuntimeError,
)


@dataclass
class _Allowance:
    """How much one file may unpack to, over all its documents."""

    path: Path
    limit_mb: int
    used_bytes: int = 0

    def check(self, more_bytes: int) -> None:
        if self.used_bytes + more_bytes > self.limit_mb * 10**6:
            raise UserError(
                f"{self.path} unpacks past the limit of {self.limit_mb:,} MB; "
                "split it, or raise measurements.max_unpacked_mb"
            )


class Document:
    def __init__(self, name: str, stream: IO[bytes], allowance: _Allowance) -> None:
        self.name = name
        self._stream = stream
        self._allowance = allowance
        self.head = stream.read(4096)
        stream.seek(0)

    def read(self, size: int) -> bytes:
        with _refusing(self.name):
            data = self._stream.read(size)
        self._allowance.check(len(data))
        self._allowance.used_bytes += len(data)
        return data

    def elements(self, *tags: str) -> Iterator[etree._Element]:
        """Each of these elements once it is whole, in any namespace. It is discarded soon after its turn."""
        parser = etree.XMLPullParser(
            tag=[f"{{*}}{tag}" for tag in tags], resolve_entities=False, remove_comments=True, remove_pis=True
        )
        unused_bytes = 0
        try:
            while chunk := self.read(_CHUNK_BYTES):
                parser.feed(chunk)
                unused_bytes = unused_bytes + len(chunk)
                last = None
                for _, element in parser.read_events():
                    if unused_bytes and element.getroottree().docinfo.doctype:
                        raise self._has_doctype()
                    unused_bytes = 0
                    yield element
                    last = element
                while last is not None and (parent := last.getparent()) is not None:
                    del parent[: parent.index(last)]
                    last = parent
                if unused_bytes > _MAX_ELEMENT_BYTES:
                    raise UserError(f"{self.name}: 4 MB of it hold no report or counter")
            parser.close()
        except etree.XMLSyntaxError as error:
            if b"<!DOCTYPE" in self.head:
                raise self._has_doctype() from None
            cause = shown(error.msg.split(", line")[0])
            raise UserError(f"{self.name}, line {error.lineno}: cut short or broken XML: {cause}") from None

    def _has_doctype(self) -> UserError:
        return UserError(f"{self.name} has a DOCTYPE, which could declare entities; remove it")


def documents(path: Path, limit_mb: int) -> Iterator[Document]:
    with _refusing(str(path)), path.open("rb") as file:
        yield from _unpack(Document(str(path), file, _Allowance(path, limit_mb)), 0)


def _unpack(outer: Document, depth: int) -> Iterator[Document]:
    stream = outer._stream
    allowance = outer._allowance
    is_tar = outer.head[257:262] == b"ustar"
    if not (is_tar or outer.head.startswith((b"\x1f\x8b", b"PK\x03\x04"))):
        yield outer
    elif depth == _MAX_NESTING:
        raise UserError(f"{outer.name}: archives are nested more than {_MAX_NESTING} deep")
    elif is_tar:
        yield from _untar(outer, depth)
    elif outer.head.startswith(b"\x1f\x8b"):
        with gzip.GzipFile(fileobj=stream, mode="rb") as inner:
            yield from _unpack(Document(outer.name, cast(IO[bytes], inner), allowance), depth + 1)
    else:
        if depth:
            stream = io.BytesIO(outer.read(_MAX_INNER_ZIP_BYTES))
            if outer.read(1):
                raise UserError(f"{outer.name} is a zip of over 100 MB inside an archive; unpack it")
        with zipfile.ZipFile(stream) as archive:
            allowance.check(sum(member.file_size for member in archive.infolist()))
            if "[Content_Types].xml" in archive.namelist():  # a workbook
                stream.seek(0)
                yield Document(outer.name, stream, allowance)
                return
            for member in archive.infolist():
                if not member.is_dir() and not member.filename.startswith("__MACOSX/"):
                    with archive.open(member) as packed:
                        name = f"{outer.name}, member {shown(member.filename)}"
                        yield from _unpack(Document(name, packed, allowance), depth + 1)


def _untar(outer: Document, depth: int) -> Iterator[Document]:
    """In one pass, since going back in a gzip stream means unpacking it again from its start."""
    with tarfile.open(fileobj=cast(IO[bytes], outer), mode="r|") as archive:
        for member in archive:
            is_hidden = member.name.rpartition("/")[2].startswith(".")
            if member.isfile() and not is_hidden and (packed := archive.extractfile(member)):
                outer._allowance.check(member.size)
                with tempfile.SpooledTemporaryFile(_MAX_INNER_ZIP_BYTES) as copy:
                    shutil.copyfileobj(packed, copy)
                    copy.seek(0)
                    outer._allowance.used_bytes -= member.size  # it counts when it is read again
                    name = f"{outer.name}, member {shown(member.name)}"
                    yield from _unpack(Document(name, copy, outer._allowance), depth + 1)
        # tarfile takes an archive that is cut between two members for a whole one.
        if archive.fileobj and not archive.fileobj.read(1):
            raise EOFError
    while outer.read(_CHUNK_BYTES):  # gzip's checksum comes last
        pass


@contextmanager
def _refusing(name: str) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, OSError) as error:
        cause = getattr(error, "strerror", None) or "the archive is cut short, damaged or encrypted"
        raise UserError(f"{name}: {cause}") from None
