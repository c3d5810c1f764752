"""Uploads on their way into a version. Each person has a folder of their own, outside any object.

An upload is two files, named for its id, which ends in its length: the bytes so far, and what its sender said of it.
The second one's modification time says when the upload was last used.
"""

import fcntl
import hashlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from ..errors import ConflictError, InputError, NotFoundError, StorageError
from ..model.codec import dump, load
from ..model.settings import Settings
from ..model.times import EPOCH, from_nanoseconds, now
from ..util.background import BackgroundThread
from .durable import Syncs, hashed_name, list_folder, read_bytes, sync_descriptor, write_all
from .layout import Layout
from .locks import file_lock
from .repository import CHUNK
from .writeback import Writeback

_ID = r"[0-9a-f]{32}-(0|[1-9][0-9]{0,18})"
_WRITEBACK_STEP = 8 * 2**20
_MOST_DIGESTS = 100_000
# By path, the digest of what this process saw arrive, and the file's state then. It spares a second reading.
_digests: dict[str, tuple[tuple[int, int, int], Any]] = {}


@dataclass(frozen=True, kw_only=True)
class Upload:
    """Content that someone is sending, or has sent.

    Attributes:
        id: Names it among its sender's uploads.
        length: Its size in bytes.
        offset: How many of those have arrived.
        expires: When it is discarded, unless it is used before.
        metadata: What its sender said of it, such as its `filename`.
    """

    id: str
    length: int
    offset: int
    expires: datetime
    metadata: Mapping[str, str]


class Uploads:
    """The uploads of one person, who can reach nobody else's."""

    def __init__(self, layout: Layout, settings: Settings, subject: str) -> None:
        self._layout, self._limits = layout, settings.limits
        self._kept = timedelta(hours=settings.deposit.upload_hours)
        self.folder = f"{layout.uploads}/{hashed_name(subject)}"

    def create(self, length: int, metadata: Mapping[str, str], key: str | None = None) -> Upload:
        """Announce an upload. With the `key` and length of an earlier one, that one comes back."""
        if length > self._limits.upload_size:
            raise self._limits.exceeded("upload_size", f"An upload of {length:,} bytes")
        upload_id, syncs = f"{hashed_name(key) if key else os.urandom(16).hex()}-{length}", Syncs()
        self.make_folder(syncs)
        with file_lock(f"{self.folder}/lock"):
            with suppress(NotFoundError):
                self.get(upload_id)
                os.utime(f"{self.folder}/{upload_id}.json")
                return self.get(upload_id)
            self.remove(upload_id)
            self._check_room(length)
            syncs.write(f"{self.folder}/{upload_id}.json", dump(metadata))
            syncs.write(f"{self.folder}/{upload_id}", b"")
        syncs.flush()
        return self.get(upload_id)

    def receive(self, chunks: Iterable[bytes], most: int, metadata: Mapping[str, str]) -> Upload:
        """Take content whose length shows only at its end. `most` counts against the limits until then."""
        upload = self.create(min(most, self._limits.upload_size), metadata)
        try:
            size = self.append(upload.id, 0, chunks).offset
            old, upload_id = self._path(upload.id), f"{upload.id[:32]}-{size}"
            syncs, new = Syncs(), self._path(upload_id)
            with file_lock(f"{self.folder}/lock"):
                syncs.rename(f"{old}.json", f"{new}.json")
                syncs.rename(old, new)
            syncs.flush()
        except BaseException as error:
            self.remove(upload.id)
            if getattr(error, "code", "") == "upload-too-long" and most > upload.length:
                raise self._limits.exceeded("upload_size", "This file") from None
            raise
        if known := _digests.pop(old, None):
            _digests[new] = known
        return self.get(upload_id)

    def get(self, upload_id: str) -> Upload:
        path = self._path(upload_id)
        with suppress(FileNotFoundError, InputError):  # an announcement that a crash cut short was never answered
            kind: Any = Mapping[str, str]
            expires, metadata = _last_used(f"{path}.json") + self._kept, read_bytes(f"{path}.json") or b""
            if now() < expires:
                length, offset = _length(upload_id), os.path.getsize(path)
                return Upload(
                    id=upload_id, length=length, offset=offset, expires=expires, metadata=load(kind, metadata, "")
                )
        raise _no_such(upload_id)

    def all(self) -> list[Upload]:
        found = []
        for upload_id in self._ids():
            with suppress(NotFoundError):
                found.append(self.get(upload_id))
        return sorted(found, key=lambda upload: upload.expires)

    def append(
        self, upload_id: str, offset: int, chunks: Iterable[bytes], checksum: tuple[str, bytes] | None = None
    ) -> Upload:
        """Add bytes, durably. If `chunks` raises, those before are kept, unless there is a `checksum` of them all."""
        path, length = self._path(upload_id), self.get(upload_id).length
        with self._locked(upload_id, writing=offset < length) as descriptor:
            if offset != (size := os.fstat(descriptor).st_size):
                told = f"The upload has {size:,} bytes, so it goes on there and not at {offset:,}."
                raise ConflictError(told, code="wrong-offset", remedy="retry", facts={"offset": size})
            whole = hashlib.sha256() if size == 0 else _known_digest(path, descriptor)
            part = hashlib.new(checksum[0], usedforsecurity=False) if checksum else None
            _digests.pop(path, None)
            kept = False
            try:
                _write(descriptor, offset, length, chunks, [each for each in (whole, part) if each])
                if part and checksum and part.digest() != checksum[1]:
                    raise InputError("What arrived does not match its checksum. Send it again.", code="bad-checksum")
                kept = True
            finally:
                if checksum and not kept and offset < length:
                    os.ftruncate(descriptor, offset)
                sync_descriptor(descriptor)
                with suppress(FileNotFoundError):
                    os.utime(f"{path}.json")
            if whole:
                _remember(path, descriptor, whole)
        return self.get(upload_id)

    def finished(self, upload_id: str) -> tuple[str, int, str]:
        """The path, size and SHA-256 of an upload that is whole. Its file never changes again."""
        path, length = self._path(upload_id), self.get(upload_id).length
        with self._locked(upload_id, writing=False) as descriptor:
            if (size := os.fstat(descriptor).st_size) != length:
                told = f"Only {size:,} of the {length:,} bytes of an upload have arrived. Finish it first."
                raise ConflictError(told, code="upload-unfinished", facts={"upload": upload_id, "offset": size})
            if (digest := _known_digest(path, descriptor)) is None:
                digest = hashlib.sha256()
                while chunk := os.read(descriptor, CHUNK):
                    digest.update(chunk)
                _remember(path, descriptor, digest)
        return path, length, digest.hexdigest()

    def remove(self, upload_id: str) -> None:
        _digests.pop(path := self._path(upload_id), None)
        for each in (path, f"{path}.json"):
            with suppress(FileNotFoundError):
                os.unlink(each)

    def make_folder(self, syncs: Syncs) -> None:
        self._layout.check_present()
        syncs.make_folder(self.folder, self._layout.state)

    def _check_room(self, length: int) -> None:
        limits, ids = self._limits, self._ids()
        if len(ids) >= limits.staged_uploads or sum(map(_length, ids)) + length > limits.staged_bytes:
            _sweep(self.folder, self._kept)
            ids = self._ids()
        waiting = "Until they expire or you discard them on the site's page Account, unused uploads count. This one"
        if len(ids) >= limits.staged_uploads:
            raise limits.exceeded("staged_uploads", waiting)
        if sum(map(_length, ids)) + length > limits.staged_bytes:
            raise limits.exceeded("staged_bytes", waiting if ids else f"An upload of {length:,} bytes")
        if length > shutil.disk_usage(self.folder).free:
            raise StorageError("The server has no room for this upload.", code="no-room", remedy="free-space")

    def _ids(self) -> list[str]:
        return [name for name in list_folder(self.folder) if "-" in name and "." not in name]

    def _path(self, upload_id: str) -> str:
        if not re.fullmatch(_ID, upload_id):
            raise _no_such(upload_id)
        return f"{self.folder}/{upload_id}"

    @contextmanager
    def _locked(self, upload_id: str, *, writing: bool) -> Iterator[int]:
        try:
            descriptor = os.open(self._path(upload_id), os.O_RDWR | os.O_APPEND if writing else os.O_RDONLY)
        except FileNotFoundError:
            raise _no_such(upload_id) from None
        try:
            try:
                fcntl.flock(descriptor, (fcntl.LOCK_EX if writing else fcntl.LOCK_SH) | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ConflictError(
                    "Another request is writing this upload.", code="upload-busy", remedy="retry"
                ) from None
            yield descriptor
        finally:
            os.close(descriptor)


def sweep_uploads(layout: Layout, settings: Settings) -> None:
    """Discard everyone's uploads and receipts that have expired."""
    for name in list_folder(layout.uploads):
        with file_lock(f"{layout.uploads}/{name}/lock"):
            _sweep(f"{layout.uploads}/{name}", timedelta(hours=settings.deposit.upload_hours))


def erase_used_uploads(layout: Layout) -> None:
    """Discard what a crash left of uploads that a version took: they are read-only from then on."""
    for name in list_folder(layout.uploads):
        for entry in list_folder(folder := f"{layout.uploads}/{name}"):
            with suppress(FileNotFoundError):
                if not os.stat(f"{folder}/{entry}").st_mode & 0o200:
                    os.unlink(f"{folder}/{entry}")


def erase_uploads_of(layout: Layout, sizes: Mapping[str, int]) -> None:
    """Discard anyone's unused uploads of some contents, whose sizes are given by SHA-256."""
    for name in list_folder(layout.uploads):
        for entry in list_folder(folder := f"{layout.uploads}/{name}"):
            if re.fullmatch(_ID, entry) and _length(entry) in sizes.values():
                with suppress(FileNotFoundError):
                    with open(f"{folder}/{entry}", "rb") as stream:
                        is_copy = hashlib.file_digest(stream, "sha256").hexdigest() in sizes
                    for suffix in ("", ".json") if is_copy else ():
                        os.unlink(f"{folder}/{entry}{suffix}")


def _sweep(folder: str, kept: timedelta) -> None:
    oldest = now() - kept
    for name in list_folder(folder):  # in order, so the bytes go before what says when they were used
        path = f"{folder}/{name}"
        with suppress(FileNotFoundError):
            dated = f"{path}.json" if os.path.exists(f"{path}.json") else path
            if name != "lock" and max(_last_used(dated), _last_used(path)) < oldest:
                os.unlink(path)
                _digests.pop(path, None)


def _write(descriptor: int, offset: int, length: int, chunks: Iterable[bytes], digests: list[Any]) -> None:
    """In a second thread, so that the next bytes are received meanwhile."""
    writeback, written, written_back = Writeback(), offset, offset

    def store(start: int, chunk: bytes) -> None:
        nonlocal written, written_back
        if written != start:  # an earlier write failed, and what follows must not close the gap
            return
        write_all(descriptor, chunk)
        written += len(chunk)
        for digest in digests:
            digest.update(chunk)
        if written - written_back >= _WRITEBACK_STEP:
            writeback.start(descriptor, written_back, written - written_back)
            written_back = written

    with BackgroundThread(4) as thread:
        try:
            for chunk in filter(None, chunks):  # an upload that is whole, as an empty one is, is not open for writing
                if (offset := offset + len(chunk)) > length:
                    raise InputError("This is more than the upload's length.", code="upload-too-long")
                thread.call(store, offset - len(chunk), chunk)
        finally:
            thread.wait()
    writeback.wait()


def _known_digest(path: str, descriptor: int) -> Any:
    known = _digests.get(path)
    return known[1].copy() if known and known[0] == _state(descriptor) else None


def _remember(path: str, descriptor: int, digest: Any) -> None:
    if len(_digests) >= _MOST_DIGESTS:
        _digests.clear()
    _digests[path] = _state(descriptor), digest


def _state(descriptor: int) -> tuple[int, int, int]:
    status = os.fstat(descriptor)
    return status.st_ino, status.st_size, status.st_mtime_ns


def _last_used(path: str) -> datetime:
    return from_nanoseconds(os.stat(path).st_mtime_ns) or EPOCH


def _length(upload_id: str) -> int:
    return int(upload_id.partition("-")[2])


def _no_such(upload_id: str) -> NotFoundError:
    told = "There is no such upload. It may have expired, so send it again."
    return NotFoundError(told, code="no-such-upload", facts={"upload": upload_id[:80]})
