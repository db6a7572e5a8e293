"""Bytes and text from a file, however it was packed and encoded.

A member of a zip archive has a path as if its archive were a folder: export.zip/Readings.csv. Nothing is
unpacked to disk, so no member's name decides where anything is written.
"""

import bz2
import codecs
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import IO, Any

from robustsp.errors import DataError, Message, Remedy
from robustsp.ingest import limits

_BLOCK_BYTES = 8 << 20
_PACKINGS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh.1AY&SY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, NotImplementedError)
# Left to choose among all encodings, charset-normalizer turns Søndergade into Sřndergade.
_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]


@dataclass
class File:
    """A file on disk or in a zip archive. Reading it may add `notes` for the report."""

    path: Path
    encoding: str | None = None
    layer: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.path.name

    @cached_property
    def archive(self) -> Path | None:
        return None if os.path.exists(self.path) else next(filter(is_archive, self.path.parents), None)

    @cached_property
    def sizes(self) -> tuple[int, int]:
        """The bytes that it takes on disk, and those that it has out of its archive."""
        if self.archive and (member := members(self.archive).get(self.path)):
            return min(member.compress_size, self.archive.stat().st_size), member.file_size
        with self._open_raw():
            return (self.path.stat().st_size,) * 2

    def beside(self, is_named: Callable[[str], object]) -> "File | None":
        """Find a file in the same folder by its name."""
        folder = self.path.parent
        paths = members(self.archive) if self.archive else sorted(folder.glob("*"))
        return next(
            (File(it, self.encoding) for it in paths if it.parent == folder and is_named(it.name)), None
        )

    @contextmanager
    def open(self) -> Iterator[Any]:
        """Open the file, unpacked if its first bytes say that it is packed."""
        with self._open_raw() as raw:
            yield self.unpack(raw) if self.unpack else raw

    @cached_property
    def unpack(self) -> Callable[[IO[bytes]], Any] | None:
        """How to unpack the file, if it is packed. A small one is measured at once, before any parsing."""
        with self._open_raw() as raw:
            start = raw.read(10)
            unpack = next((it for mark, it in _PACKINGS.items() if re.match(mark, start, re.DOTALL)), None)
            if unpack and self.sizes[0] < _BLOCK_BYTES:
                raw.seek(0)
                stream = unpack(raw)
                while stream.read(1 << 20):
                    limits.check_unpacked(stream.tell(), min(raw.tell(), self.sizes[0]), self.name)
        return unpack

    @cached_property
    def start(self) -> bytes:
        """The first bytes, which tell the format."""
        with self.open() as stream:
            return stream.read(4096)

    @cached_property
    def first_text(self) -> bytes:
        """The start of the text, as UTF-8 and without leading space."""
        return next(self.blocks(1 << 16), b"").lstrip()

    def content(self) -> bytes:
        """Read all the bytes of a format that cannot be streamed."""
        self.check_size()
        with self.open() as stream:
            return stream.read()

    def text(self) -> str:
        """Read all the text of a format that cannot be streamed."""
        self.check_size()
        return b"".join(self.blocks()).decode()

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        """Stream the text as UTF-8, without a byte-order mark. A block may end in the middle of a line."""
        decoder = codecs.getincrementaldecoder(self.encoding)() if self.encoding else None
        is_wide = b"\0" in self.start[:4]
        with self.open() as stream:
            while block := stream.read(size or _BLOCK_BYTES):
                limits.check_unpacked(stream.tell(), self.sizes[0], self.name)
                # Plain ASCII says nothing, and the first accent may come late.
                if decoder is None and (is_wide or not block.isascii()):
                    block += stream.readline(limits.MAX_LINE_BYTES)  # So that it ends with a whole character.
                    block += stream.read(len(block) % 2 * is_wide)
                    decoder = codecs.getincrementaldecoder(self._encoding_of(block, is_wide))()
                try:
                    yield decoder.decode(block).encode().removeprefix(codecs.BOM_UTF8) if decoder else block
                except UnicodeError:
                    cause = f"{self.name} is not in one encoding throughout. Save it as UTF-8."
                    raise DataError(cause, Remedy("encoding")) from None

    def note(self, text: str) -> None:
        """Add a note once, however often the file is read."""
        if text not in self.notes:
            self.notes.append(text)

    def check_size(self) -> None:
        """Measure a file that must be held whole, so that one that unpacks to a huge one takes no memory."""
        packed, size = self.sizes
        limits.check_document(size, packed, self.name)
        with self.open() as stream:
            while self.unpack and stream.read(_BLOCK_BYTES):
                limits.check_document(stream.tell(), packed, self.name)

    def _encoding_of(self, block: bytes, is_wide: bool) -> str:
        from charset_normalizer import from_bytes  # Slow to import.

        choices = _WIDE_ENCODINGS if is_wide else _ENCODINGS
        # By its usual threshold, some sound tables are too much of a mess to be text.
        matches = from_bytes(block, cp_isolation=choices, threshold=100, preemptive_behaviour=False)
        match = min(matches, key=lambda it: (it.encoding != "utf_8", it), default=None)
        # Other scripts decode as Windows-1252 too, into long runs of accents.
        if match is None or (match.encoding == "cp1252" and re.search(rb"[\x80-\xff]{4}", block)):
            raise DataError(
                f"{self.name} is neither UTF-8 nor Western European text.",
                Remedy("encoding", when="To name another, such as cp1251"),
            )
        if match.encoding == "cp1252":
            other = Remedy("encoding", when="If names look wrong")
            self.note(Message(f"{self.name} was read as Windows-1252.", other))
        return match.encoding

    @contextmanager
    def _open_raw(self) -> Iterator[IO[bytes]]:
        try:
            if self.path.exists() and not self.path.is_file():
                raise DataError(f"{self.path} is a folder or a pipe. Name a file.")
            member = self.archive and members(self.archive).get(self.path)
            if self.archive and member:
                # Python unpacks the other methods without a bound on memory, or not at all.
                if member.flag_bits & 1 or member.compress_type > zipfile.ZIP_DEFLATED:
                    raise DataError(
                        f"{self.archive.name} has a password, or is packed by another method than Deflate. "
                        "Unpack it first."
                    )
                with zipfile.ZipFile(self.archive) as archive, archive.open(member) as raw:
                    yield raw
            else:
                with self.path.open("rb") as raw:
                    yield raw
        except (FileNotFoundError, NotADirectoryError):
            raise DataError(f"There is no file {self.path}.") from None
        except _DAMAGE:
            raise damaged(self.name) from None
        except OSError as error:
            raise DataError(f"{self.path} cannot be read: {error.strerror or error}.") from None


def damaged(name: str) -> DataError:
    return DataError(f"{name} is damaged or cut short. Copy or download it again.")


def is_archive(path: Path) -> bool:
    """Tell whether a file on disk is a zip archive, and not a workbook, which is one too."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        is_zip = file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
    return is_zip and path / "xl/workbook.xml" not in members(path)


def members(archive: Path) -> dict[Path, zipfile.ZipInfo]:
    """List an archive's files by their paths."""
    status = archive.stat()
    return _members(archive, status.st_size, status.st_mtime_ns, status.st_ino)


@lru_cache(maxsize=8)
def _members(archive: Path, size: int, *_version: int) -> dict[Path, zipfile.ZipInfo]:
    # Not zipfile.Path, which has no sizes, and on Python 3.11.7 never returns from a name such as //a.csv.
    try:
        with zipfile.ZipFile(archive) as opened:
            listed = opened.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise damaged(archive.name) from None
    limits.check_files(len(listed), archive.name)
    limits.check_unpacked(sum(member.file_size for member in listed), size, archive.name)
    found: dict[Path, zipfile.ZipInfo] = {}
    for member in listed:
        parts = [part for part in re.split(r"[/\\:]", member.filename) if part not in ("", ".", "..")]
        is_file = parts and not member.filename.endswith(("/", "\\"))
        if is_file and found.setdefault(archive.joinpath(*parts), member) is not member:
            raise DataError(f"{archive.name} holds two files named {parts[-1]!r}. Pack it again.")
    return found
