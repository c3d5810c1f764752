"""A folder or a zip, read as files by relative name. No name leads outside it."""

import errno
import os
import re
import stat
import struct
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property, partial
from itertools import accumulate

from isal.isal_zlib import crc32

from gitrepo_store import InputError
from gitrepo_store.model.paths import from_bytes, to_bytes
from gitrepo_store.model.times import from_nanoseconds
from gitrepo_store.packaging import Limits

from .zip_names import entry_names

CHUNK = 2**20
_EXPANSION_FROM = 2**30
# Windows Explorer uses this method for large zips. A piece may grow some 30,000 times, so each is small.
_DEFLATE64, _DEFLATE64_PIECE = 9, 1024
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OverflowError)


class Archive(ABC):
    """A folder or zip whose files are read by name.

    `name` is for messages. Entry names use `/`; bytes that are not UTF-8 are lone surrogates.
    """

    def __init__(self, name: str, limits: Limits) -> None:
        self.name, self.limits = name, limits

    @abstractmethod
    def children(self, folder: str = "") -> tuple[list[str], list[str]]:
        """The names of a folder's subfolders and files, sorted. Both are empty if it does not exist."""

    @abstractmethod
    def size(self, entry: str) -> int | None:
        """None if there is no such file."""

    @abstractmethod
    def modified(self, entry: str) -> datetime | None: ...

    @abstractmethod
    def chunks(self, entry: str) -> Iterator[bytes]:
        """Stream a file. InputError names one that is absent or damaged."""

    def has(self, entry: str) -> bool:
        return self.size(entry) is not None

    def read(self, entry: str) -> bytes:
        """A file that describes others, such as a manifest, whole."""
        self.check_size(entry)
        return b"".join(self.chunks(entry))

    def check_size(self, entry: str) -> None:
        if (self.size(entry) or 0) > self.limits.xml_size:
            raise self.limits.exceeded("xml_size", f"{entry} in {self.name}")

    def walk(self, folder: str = "") -> tuple[list[str], list[str]]:
        """The paths of all files below a folder, and of its empty folders, sorted."""
        files: list[str] = []
        empty: list[str] = []
        waiting = [folder]
        while waiting:
            at = waiting.pop()
            if at.count("/") > self.limits.path_depth + 8:  # a package adds a few levels to an object's paths
                raise self.limits.exceeded("path_depth", f"The folder {at[:80]!r}... in {self.name}")
            folders, names = self.children(at)
            waiting += (join(at, name) for name in folders)
            files += (join(at, name) for name in names)
            empty += [at] if at != folder and not folders and not names else []
            if len(files) + len(empty) > self.limits.archive_entries:
                raise self.limits.exceeded("archive_entries", self.name)
        return sorted(files), sorted(empty)

    def _absent(self, entry: str) -> InputError:
        return InputError(f"{self.name} lacks the file {entry!r}.")


class Folder(Archive):
    """A folder on disk.

    Symbolic links are refused when read, since they could lead anywhere.

    A `shared` folder may hold thousands of other sources. To list it for each of them would take quadratic time.
    """

    def __init__(self, path: str, name: str, limits: Limits, *, shared: bool = False) -> None:
        super().__init__(name, limits)
        self._root, self._shared = os.fsencode(path), shared
        self._folders = {"": True}
        self._listed: dict[str, tuple[list[str], list[str]]] = {}
        self._recent: tuple[str, os.stat_result | None] = ("", None)

    def children(self, folder: str = "") -> tuple[list[str], list[str]]:
        if folder not in self._listed:
            found: tuple[list[str], list[str]] = ([], [])
            if self._is_folder(folder):
                with os.scandir(self._place(folder)) as entries:
                    for entry in entries:
                        found[not entry.is_dir(follow_symlinks=False)].append(from_bytes(entry.name))
            self._listed[folder] = (sorted(found[0]), sorted(found[1]))
        return self._listed[folder]

    def size(self, entry: str) -> int | None:
        status = self._status(entry)
        return None if status is None or stat.S_ISDIR(status.st_mode) else status.st_size

    @cached_property
    def _top(self) -> tuple[frozenset[str], frozenset[str]]:
        folders, files = self.children()
        return frozenset(folders), frozenset(files)

    def has(self, entry: str) -> bool:
        if self._shared:
            try:
                return super().has(entry)
            except OSError as error:
                if error.errno == errno.ENAMETOOLONG:
                    return False
                raise
        # Each reader asks after its own files, and most are not there.
        top, below, _ = entry.partition("/")
        return top in self._top[0] and super().has(entry) if below else top in self._top[1]

    def modified(self, entry: str) -> datetime | None:
        status = self._status(entry)
        return from_nanoseconds(status.st_mtime_ns) if status else None

    def chunks(self, entry: str) -> Iterator[bytes]:
        status = self._status(entry)
        if status is None or stat.S_ISDIR(status.st_mode):
            raise self._absent(entry)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{entry!r} in {self.name} is a symbolic link, socket or device, not a file.")
        descriptor = os.open(self._place(entry), os.O_RDONLY | os.O_NOFOLLOW)
        try:
            while chunk := os.read(descriptor, min(CHUNK, status.st_size + 1)):
                yield chunk
        finally:
            os.close(descriptor)

    def _place(self, entry: str) -> bytes:
        return self._root + b"/" + to_bytes(entry)

    def _is_folder(self, entry: str) -> bool:
        if (known := self._folders.get(entry)) is not None:
            return known
        for at in accumulate(entry.split("/"), join):  # from the top, so that a deep name cannot exhaust the stack
            if at not in self._folders:
                status = self._status(at)
                self._folders[at] = status is not None and stat.S_ISDIR(status.st_mode)
            if not self._folders[at]:
                return False
        return True

    def _status(self, entry: str) -> os.stat_result | None:
        recent = self._recent  # a reader asks several things of one file in a row
        if recent[0] != entry:
            folder, status = entry.rpartition("/")[0], None
            if is_inside(entry) and self._is_folder(folder):  # so no link lies on the way
                with suppress(FileNotFoundError, NotADirectoryError, UnicodeError):
                    status = os.lstat(self._place(entry))
            recent = self._recent = (entry, status)
        return recent[1]


class Zip(Archive):
    """A zip file. A folder that wraps everything else is looked through, and so is what macOS adds beside it."""

    def __init__(self, file: zipfile.ZipFile, name: str, limits: Limits) -> None:
        super().__init__(name, limits)
        self._file = file
        entries: dict[str, zipfile.ZipInfo] = {}
        for info, entry in zip(file.infolist(), entry_names(file.infolist(), self._start_of), strict=True):
            if not is_inside(entry.removesuffix("/")) and entry not in ("", "/"):
                raise InputError(f"{name} has the entry {info.orig_filename!r}, which would land outside its folder.")
            if entry in entries and not entry.endswith("/"):
                raise InputError(f"{name} has the entry {entry!r} twice.")
            if entry.strip("/") and not entry.startswith("__MACOSX/"):
                entries[entry] = info
        check_expansion(
            sum(info.file_size for info in entries.values()), os.path.getsize(str(file.filename)), name, limits
        )
        tops = {entry.partition("/")[:2] for entry in entries}
        self.wrapper = "".join(tops.pop()) if len(tops) == 1 and min(tops)[1] else ""
        self._entries = {entry.removeprefix(self.wrapper): info for entry, info in entries.items()}

    @cached_property
    def _tree(self) -> dict[str, tuple[set[str], set[str]]]:
        tree: dict[str, tuple[set[str], set[str]]] = {}
        for entry in self._entries:
            if entry.count("/") > self.limits.path_depth + 8:
                raise self.limits.exceeded("path_depth", f"The entry {entry[:80]!r}... in {self.name}")
            path, is_file = entry.removesuffix("/"), not entry.endswith("/")
            while path:
                path, _, name = path.rpartition("/")
                known = path in tree
                tree.setdefault(path, (set(), set()))[is_file].add(name)
                path, is_file = "" if known else path, False
        return tree

    def children(self, folder: str = "") -> tuple[list[str], list[str]]:
        folders, files = self._tree.get(folder, ((), ()))
        return sorted(folders), sorted(files)

    def size(self, entry: str) -> int | None:
        info = self._entries.get(entry) if entry and not entry.endswith("/") else None
        return None if info is None else info.file_size

    def modified(self, entry: str) -> datetime | None:
        try:  # a zip names no zone, and the reader's own must not change the result
            return datetime(*self._entries[entry].date_time, tzinfo=UTC)
        except (KeyError, ValueError):
            return None

    def chunks(self, entry: str) -> Iterator[bytes]:
        if not self.has(entry):
            raise self._absent(entry)
        info = self._entries[entry]
        if stat.S_ISLNK(info.external_attr >> 16):
            raise InputError(f"{entry!r} in {self.name} is a symbolic link, not a file.")
        if info.flag_bits & 0x1:
            raise InputError(f"{entry!r} in {self.name} is encrypted. Unpack the zip first.")
        try:
            yield from self._unpacked(info)
        except Exception as error:  # each decompressor has errors of its own
            if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno not in (None, 22)):
                raise
            raise InputError(f"{entry!r} in {self.name} is damaged or cannot be unpacked: {error}") from None

    def _start_of(self, info: zipfile.ZipInfo) -> bytes:
        with suppress(Exception):  # whatever is wrong with it is told when it is read in earnest
            return next(self._unpacked(info), b"")
        return b""

    def _unpacked(self, info: zipfile.ZipInfo) -> Iterator[bytes]:
        if info.compress_type == _DEFLATE64:
            yield from _checked(_inflated64(self._packed(info, _DEFLATE64_PIECE)), info)
            return
        with self._file.open(info) as stream:  # which checks the entry's header, also for a direct read
            # `zipfile` lets only one thread read at a time, and its CRC takes three times as long.
            direct = info.compress_type == zipfile.ZIP_STORED and info.compress_size == info.file_size > CHUNK
            yield from _checked(self._packed(info, CHUNK), info) if direct else iter(partial(stream.read, CHUNK), b"")

    def _packed(self, info: zipfile.ZipInfo, size: int) -> Iterator[bytes]:
        assert self._file.fp is not None
        descriptor = self._file.fp.fileno()
        at = info.header_offset + 30 + sum(struct.unpack("<2H", os.pread(descriptor, 4, info.header_offset + 26)))
        end = at + info.compress_size
        while at < end and (chunk := os.pread(descriptor, min(size, end - at), at)):
            at += len(chunk)
            yield chunk


def _inflated64(pieces: Iterator[bytes]) -> Iterator[bytes]:
    from inflate64 import Inflater

    inflater, held = Inflater(), bytearray()
    for piece in pieces:
        held += inflater.inflate(piece)
        if len(held) >= CHUNK:
            yield bytes(held)
            held.clear()
    yield bytes(held)


def _checked(chunks: Iterator[bytes], info: zipfile.ZipInfo) -> Iterator[bytes]:
    size = crc = 0
    for chunk in chunks:
        size, crc = size + len(chunk), crc32(chunk, crc)
        if size > info.file_size or (size == info.file_size and crc != info.CRC):
            raise zipfile.BadZipFile("its CRC-32 is wrong")
        yield chunk
    if size < info.file_size:
        raise EOFError("it is cut short")


@contextmanager
def open_archive(path: str, name: str, limits: Limits) -> Iterator[Archive]:
    """The folder or zip at `path`."""
    if os.path.isdir(path):
        yield Folder(path, name, limits)
        return
    try:
        _check_entry_count(path, name, limits)
        file = zipfile.ZipFile(path)
    except (*_ZIP_ERRORS, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise
        raise InputError(f"{name} is not a whole zip file; it may be cut short ({error}).") from None
    with file:
        if len(file.infolist()) > limits.archive_entries:
            raise limits.exceeded("archive_entries", name)
        yield Zip(file, name, limits)


def join(folder: str, name: str) -> str:
    return f"{folder}/{name}" if folder else name


def looks_like_url(path: str) -> bool:
    """Also with one slash, as a slip of the hand or `pathlib` leaves it, unless a folder has that name."""
    match = re.match(r"[A-Za-z][A-Za-z0-9+]+:(?=/)", path)
    return match is not None and not os.path.isdir(match[0])


def is_desktop_junk(entry: str) -> bool:
    """Whether it is a file that a desktop leaves in a folder that someone has looked at."""
    return entry.rpartition("/")[2].startswith((".DS_Store", "Thumbs.db", "desktop.ini", "._"))


def is_inside(entry: str) -> bool:
    """Whether a relative name stays inside its folder."""
    return "\0" not in entry and {"", ".", ".."}.isdisjoint(entry.split("/"))


def check_expansion(unpacked: int, packed: int, name: str, limits: Limits) -> None:
    if unpacked > max(_EXPANSION_FROM, packed * limits.archive_expansion):
        raise limits.exceeded("archive_expansion", f"{name}, which unpacks to over {unpacked} bytes,")


def _check_entry_count(path: str, name: str, limits: Limits) -> None:
    """Refuse by the count in the zip's last record, before its directory is read into memory."""
    with open(path, "rb") as stream:
        stream.seek(max(stream.seek(0, os.SEEK_END) - 98, 0))
        tail = stream.read()
    if tail.startswith(b"PK\6\6") and int.from_bytes(tail[32:40], "little") > limits.archive_entries:
        raise limits.exceeded("archive_entries", name)
