"""Unpacking a tar, or a zip of several sources, into a scratch folder."""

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

from gitrepo_store import InputError
from gitrepo_store.model.paths import to_bytes

from ..archives.reader import CHUNK, check_expansion, is_inside, join
from ..formats.base import Candidate

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_APPLE_DOUBLE = b"\0\5\x16\7"
_DAMAGE = (tarfile.TarError, EOFError, zlib.error, lzma.LZMAError, ValueError, OverflowError, RecursionError)


def is_zip(start: bytes) -> bool:
    return start.startswith((b"PK\3\4", b"PK\5\6"))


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
        while stream.read(CHUNK):  # only the end of a compressed stream has its checksum
            pass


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
            if type(error).__name__ == "EOFHeaderError":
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
