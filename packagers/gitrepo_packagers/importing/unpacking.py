"""Unpacking a tar, a 7z, or a zip of several sources, into a scratch folder."""

import bz2
import gzip
import lzma
import os
import tarfile
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, Self

from gitrepo_store import GitrepoError, InputError
from gitrepo_store.errors import missing_extra
from gitrepo_store.model.paths import to_bytes
from gitrepo_store.util.warnings import warn

from ..archives.reader import CHUNK, check_expansion, is_inside, join
from ..formats.base import Candidate

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_APPLE_DOUBLE = b"\0\5\x16\7"
_DAMAGE = (tarfile.TarError, EOFError, zlib.error, lzma.LZMAError, ValueError, OverflowError, RecursionError)


def is_zip(start: bytes) -> bool:
    return start.startswith((b"PK\3\4", b"PK\5\6"))


def is_7z(start: bytes) -> bool:
    return start.startswith(b"7z\xbc\xaf\x27\x1c")


def is_tar(path: str, start: bytes) -> bool:
    with suppress(OSError, *_DAMAGE), _opener(start)(path, "rb") as stream:
        return bool(stream.read(512)[257:262] == b"ustar")
    return False


def unpack(candidate: Candidate, folder: str) -> str:
    """Returns the folder that holds the content."""
    root = os.fsencode(folder)
    try:
        if archive := candidate.archive:
            files, empty = archive.walk()
            for entry in empty:
                os.makedirs(root + b"/" + to_bytes(entry), exist_ok=True)
            for entry in files:
                moment = archive.modified(entry)
                _write(root, entry, archive.chunks(entry), moment.timestamp() if moment else 0)
        elif is_7z(candidate.start):
            _un7z(candidate, root)
        else:
            _untar(candidate, root)
    except (FileExistsError, NotADirectoryError, IsADirectoryError) as error:
        entry = os.fsdecode(error.filename).removeprefix(folder + "/")
        raise InputError(f"{candidate.name} has the entry {entry!r} twice.") from None
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise
        raise InputError(f"{candidate.name} is damaged or cut short: {error}") from None
    return folder


def _opener(start: bytes) -> Callable[..., Any]:
    return next((opener for magic, opener in _COMPRESSIONS.items() if start.startswith(magic)), open)


def _untar(candidate: Candidate, root: bytes) -> None:
    archive_name, limits = candidate.name, candidate.limits
    packed, unpacked = os.path.getsize(candidate.path), 0
    with (
        _opener(candidate.start)(candidate.path, "rb") as stream,
        tarfile.open(fileobj=stream, mode="r:", encoding="utf-8", tarinfo=_StrictHeader) as tar,
    ):
        previous = ""
        for count, member in enumerate(tar, 1):
            entry = _entry(member.name, archive_name)
            _drop_mac_attributes(root, previous, entry)
            previous = entry
            if count > limits.archive_entries:
                raise limits.exceeded("archive_entries", archive_name)
            if entry.count("/") > limits.path_depth + 8:
                raise limits.exceeded("path_depth", f"The entry {entry[:80]!r}... in {archive_name}")
            check_expansion(unpacked := unpacked + member.size, packed, archive_name, limits)
            place = root + b"/" + to_bytes(entry)
            if member.isdir():
                os.makedirs(place, exist_ok=True)
            elif member.isfile() and (content := tar.extractfile(member)):
                _write(root, entry, iter(partial(content.read, CHUNK), b""), member.mtime)
            elif member.islnk() and os.path.isfile(
                first := root + b"/" + to_bytes(_entry(member.linkname, archive_name))
            ):
                os.makedirs(os.path.dirname(place), exist_ok=True)
                os.link(first, place)
            else:
                raise InputError(f"{member.name!r} in {archive_name} is a symbolic link or a device, not a file.")
        is_closed = stream.tell() > tar.offset
        while stream.read(CHUNK):  # only the end of a compressed stream has its checksum
            pass
    if not is_closed:
        told = f"{archive_name} lacks a tar's closing blocks. If it was cut short, all after {previous!r} is lost."
        warn("tar-not-closed", told, source=archive_name)


def _un7z(candidate: Candidate, root: bytes) -> None:
    try:
        from py7zr import SevenZipFile
    except ImportError:
        raise missing_extra("7z", f"{candidate.name} is a 7z archive. Unless you unpack it first, it") from None
    name, limits = candidate.name, candidate.limits
    try:
        # Given a stream, py7zr starts no threads, in which an error would get lost.
        with open(candidate.path, "rb") as stream, SevenZipFile(stream) as archive:
            members = archive.list()
            if len(members) > limits.archive_entries:
                raise limits.exceeded("archive_entries", name)
            check_expansion(sum(each.uncompressed for each in members), os.path.getsize(candidate.path), name, limits)
            for member in members:
                if (entry := _entry(member.filename, name)).count("/") > limits.path_depth + 8:
                    raise limits.exceeded("path_depth", f"The entry {entry[:80]!r}... in {name}")
                if member.is_directory:
                    os.makedirs(root + b"/" + to_bytes(entry), exist_ok=True)
                elif member.is_symlink:
                    raise InputError(f"{member.filename!r} in {name} is a symbolic link, not a file.")
                else:
                    _write(root, entry, (), 0)
            archive.extractall(factory=_Appenders(root, name))
    except (GitrepoError, OSError, MemoryError):
        raise
    except Exception as error:  # each decompressor has errors of its own
        locked = type(error).__name__ == "PasswordRequired"
        raise InputError(f"{name} is {'encrypted. Unpack it first' if locked else 'a damaged 7z archive'}.") from None
    for member in members:
        if not member.is_directory and member.creationtime:  # py7zr's name for the time of the last change
            os.utime(root + b"/" + to_bytes(_entry(member.filename, name)), (member.creationtime.timestamp(),) * 2)


class _Appenders:
    """Takes py7zr's output in place of the file system, so that it sets no permissions and makes no links."""

    def __init__(self, root: bytes, name: str, place: bytes = b"") -> None:
        self._root, self._name, self._place = root, name, place

    def create(self, filename: str) -> "_Appenders":
        return _Appenders(self._root, self._name, self._root + b"/" + to_bytes(_entry(filename, self._name)))

    def write(self, data: bytes) -> int:
        with open(self._place, "ab") as stream:
            return stream.write(data)

    def seek(self, *_: int) -> int:
        return 0

    def flush(self) -> None:
        """Each write is whole."""

    close = flush


def _drop_mac_attributes(root: bytes, previous: str, entry: str) -> None:
    """macOS's tar puts the attributes of `name` before it, as `._name`. They are no file of the source."""
    folder, _, name = entry.rpartition("/")
    if previous == join(folder, f"._{name or '.'}") and os.path.isfile(place := root + b"/" + to_bytes(previous)):
        with open(place, "rb") as stream:
            if stream.read(4) == _APPLE_DOUBLE:
                os.unlink(place)


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a cut, or a damaged header, for the end of the archive."""

    @classmethod
    def fromtarfile(cls, tar: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(tar)
        except tarfile.HeaderError as error:
            # Some tools, such as APTrust's DART, end after the last entry, without the closing blocks.
            if type(error).__name__ in ("EOFHeaderError", "EmptyHeaderError"):
                raise
            raise EOFError(f"{error} after {tar.offset} bytes") from None


def _entry(name: str, archive_name: str) -> str:
    entry = "/".join(part for part in name.split("/") if part not in (".", ""))
    if name.startswith("/") or (entry and not is_inside(entry)):
        raise InputError(f"{archive_name} has the entry {name!r}, which would land outside its folder.")
    return entry


def _write(root: bytes, entry: str, chunks: Iterable[bytes], modified: float) -> None:
    place = root + b"/" + to_bytes(entry)
    os.makedirs(os.path.dirname(place), exist_ok=True)
    with open(place, "xb") as stream:
        stream.writelines(chunks)
    with suppress(OverflowError, ValueError):
        os.utime(place, (modified, modified))
