"""What a file holds: text, perhaps packed; the sheets of a workbook; or Parquet or dBase.

The form is told by the first bytes, since names mislead.
"""

import bz2
import errno
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import IO, Any, Literal

from lifetally.errors import InputError
from lifetally.files import limits
from lifetally.files.dbase import dbase_as_csv, is_dbase
from lifetally.places import Place

Form = Literal["text", "workbook", "Parquet", "dBase"]

_PACKINGS: dict[str, tuple[tuple[bytes, ...], Callable[[IO[bytes]], Any]]] = {
    "gzip": ((b"\x1f\x8b",), gzip.open),
    "bzip2": (tuple(b"BZh%d1AY" % level for level in range(1, 10)), bz2.open),
    "xz": ((b"\xfd7zXZ",), lzma.open),
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_UNREAD = {
    b"Rar!": "a RAR archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite format": "a database",
    b"\x00\x01\x00\x00Standard": "an Access database",
}
_CLUTTER = {"thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "$recycle.bin", "@eadir"}
_CLUTTER_ENDS = ("~", ".tmp", ".swp", ".lnk", ".md5", ".sha256", ".crc", ":zone.identifier")


@dataclass(frozen=True)
class Source:
    """One table's bytes: a file, a member of an archive, or a sheet of either."""

    path: Place
    name: str
    form: Form = "text"
    member: str | None = None
    packing: str | None = None
    sheet: str | None = None
    is_hidden: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether it can be read in place, from any offset."""
        return self.form in ("text", "Parquet") and self.member is None and self.packing is None

    def describe(self) -> str:
        wrappers = [self.packing, "zip" if self.member else None]
        return " in ".join([self.form, *filter(None, wrappers)])

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes. A sheet or a dBase table comes as CSV, with a line for each row."""
        with _naming_damage(self.name), ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
            if self.member is not None:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(archive.open(self.member))
            if self.packing is not None:
                stream = stack.enter_context(_PACKINGS[self.packing][1](stream))
            if self.sheet is not None:
                from lifetally.files.sheets import sheet_as_csv

                content = _read_within(stream, limits.WORKBOOK_BYTES, self.name)
                stream = io.BytesIO(sheet_as_csv(content, self.sheet, self.name))
            if self.form == "dBase":
                content = _read_within(stream, limits.WORKBOOK_BYTES, self.name)
                stream = io.BytesIO(dbase_as_csv(content, self.name))
            yield stream

    def read(self, limit: int) -> bytes:
        """All the unpacked bytes, if they are within a limit."""
        if self.is_plain and self.path.stat().st_size > limit:
            raise too_large(self.name, limit)
        with self.open() as stream:
            return _read_within(stream, limit, self.name)

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)


def is_clutter(path: PurePosixPath) -> bool:
    """Whether it is a hidden file, a lock, a checksum or the like, or lies in such a folder."""
    parts = [part.lower() for part in path.parts if part != ".."]
    return any(
        part.startswith((".", "~$")) or part in _CLUTTER or part.endswith(_CLUTTER_ENDS)
        for part in parts
    )


def find_sources(path: Place, name: str, *, hidden: bool = False) -> list[Source]:
    """The tables that a file may hold. Those within it are named `file!part`."""
    return [source for source in _within(Source(path, name)) if hidden or not source.is_hidden]


def too_large(name: str, limit: int) -> InputError:
    return InputError(
        f"{name}: it holds more than the limit of {limit / 10**9:g} GB once unpacked. "
        "Split it into smaller files."
    )


def _within(source: Source) -> list[Source]:
    start = source.head(16)
    for packing, (marks, _) in _PACKINGS.items():
        if start.startswith(marks) and source.packing is None:
            return _within(replace(source, packing=packing))
    for mark, kind in _UNREAD.items():
        if start.startswith(mark):
            raise InputError(
                f"{source.name}: this is {kind}, which cannot be read. "
                "Give the table as CSV (plain, gzip or zip), as a workbook or as Parquet."
            )
    if start.startswith(b"PAR1"):
        return [replace(source, form="Parquet")]
    if is_dbase(start):
        return [replace(source, form="dBase")]
    if start.startswith(_OLD_WORKBOOK):
        return _sheets(source)
    if not start.startswith(_ZIP):
        return [source]
    with source.open() as stream, zipfile.ZipFile(stream) as archive:
        entries = archive.infolist()
    if _WORKBOOK_PARTS & {entry.filename for entry in entries}:
        if sum(entry.file_size for entry in entries) > limits.WORKBOOK_BYTES:
            raise too_large(source.name, limits.WORKBOOK_BYTES)
        return _sheets(source)
    return _members(source, entries)


def _members(source: Source, entries: list[zipfile.ZipInfo]) -> list[Source]:
    if not source.is_plain:
        raise InputError(f"{source.name}: this is an archive within an archive. Unpack it first.")
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{source.name}: the archive has a password. Unpack it first.")
    if sum(entry.file_size for entry in entries) > limits.UNPACKED_BYTES:
        raise too_large(source.name, limits.UNPACKED_BYTES)
    names = sorted(
        entry.filename
        for entry in entries
        if not entry.is_dir() and not is_clutter(PurePosixPath(entry.filename))
    )
    if not 0 < len(names) <= limits.ARCHIVE_MEMBERS or len(set(names)) < len(names):
        raise InputError(
            f"{source.name}: the archive holds {len(names):,} files. It must hold from 1 to "
            f"{limits.ARCHIVE_MEMBERS:,}, each with a name of its own. Pack it again."
        )
    shown = {entry.filename: _member_name(entry) for entry in entries}
    members = [replace(source, name=f"{source.name}!{shown[name]}", member=name) for name in names]
    return [found for member in members for found in _within(member)]


def _member_name(entry: zipfile.ZipInfo) -> str:
    """Unless a zip says UTF-8, macOS still means it, and Persian Windows means code page 720."""
    if entry.flag_bits & 0x800 or entry.filename.isascii():
        return entry.filename
    try:
        raw = entry.filename.encode("cp437")
    except UnicodeEncodeError:
        return entry.filename
    text = raw.decode("utf-8", "replace")
    return raw.decode("cp720", "replace") if "\ufffd" in text else text


def _sheets(source: Source) -> list[Source]:
    from lifetally.files.sheets import sheet_names

    visible, hidden = sheet_names(source.read(limits.WORKBOOK_BYTES), source.name)
    return [
        replace(
            source,
            name=f"{source.name}!{sheet}" if visible != [sheet] else source.name,
            form="workbook",
            sheet=sheet,
            is_hidden=sheet in hidden,
        )
        for sheet in (*visible, *hidden)
    ]


def _read_within(stream: IO[bytes], limit: int, name: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(1 << 22):
        if content.tell() + len(chunk) > limit:
            raise too_large(name, limit)
        content.write(chunk)
    return content.getvalue()


@contextmanager
def _naming_damage(name: str) -> Iterator[None]:
    damaged = f"{name}: the archive is damaged or cut short. Copy it again."
    try:
        yield
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile):
        raise InputError(damaged) from None
    except NotImplementedError:
        raise InputError(f"{name}: its compression cannot be read. Unpack it first.") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(
            f"{name}: cannot read the file ({error.strerror}). Check its path and permissions."
        ) from None
    except OSError as error:
        if error.errno in (None, errno.EINVAL):  # as bz2 and zipfile report some damage
            raise InputError(damaged) from None
        raise
