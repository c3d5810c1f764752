"""Content on its way into the store: read once, hashed while it is written, then renamed into place."""

import hashlib
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from types import TracebackType
from typing import Any, Self

from ..errors import InputError
from ..model.files import BINARY_BLOB_LIMIT, BINARY_PROBE, File, goes_to_lfs
from ..util.background import BackgroundThread
from .durable import write_all
from .git_objects import BLOB, object_id
from .packs import pack_entry, unpack_entry
from .repository import CHUNK
from .staging import Staging
from .writeback import Writeback

_IN_MEMORY = 4 * 2**20
_HASH_IN_BACKGROUND_FROM = 8 * 2**20
_WRITEBACK_STEP = 8 * 2**20


class Spool:
    """Holds content until a version or an import takes it. Use it in a `with` block, whose end discards the rest.

    Get one from `Transfer.spool()`, so that it lies on the store's file system. Code that has no store makes its own.
    Threads may add content at the same time.

    Args:
        folder: An existing scratch folder, in which the spool makes one of its own when it needs the disk.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.staging = Staging(os.fspath(folder))
        self.writeback = Writeback()
        self._guard = threading.Lock()
        self._blobs: dict[str, str] = {}
        self._large: dict[str, str] = {}
        self._placed: set[str] = set()
        self._sizes: dict[str, int] = {}
        self._entries: dict[str, tuple[int, int]] = {}
        self._buffer = bytearray()
        self._flushed = 0
        self._overflow: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._overflow is not None:
            os.close(self._overflow)
            self._overflow = None
        self.staging.close()

    def __contains__(self, sha256: str) -> bool:
        return sha256 in self._sizes

    def add(self, content: bytes | Iterable[bytes], *, digests: Iterable[str] = ()) -> File:
        """Take content in.

        Args:
            content: The bytes, whole or in chunks.
            digests: Further checksums to work out, by hashlib's names, such as "md5".

        Returns:
            A file with its `storage`, `size`, `sha256` and the `digests` asked for.

        Raises:
            InputError: An algorithm is unknown.
            OSError: The scratch folder cannot be written.
        """
        with self.writer(digests=digests) as writer:
            for chunk in [content] if isinstance(content, bytes) else content:
                writer.write(chunk)
            return writer.finish()

    def writer(self, *, digests: Iterable[str] = ()) -> "SpoolWriter":
        """Take content in piece by piece, for a parser that pushes it.

        Args:
            digests: As for `add`.

        Returns:
            A writer for a `with` block. Call its `write(chunk)` for each piece, then `finish()`, which gives the file
            as `add` does. Leaving the block unfinished discards the content.

        Raises:
            InputError: An algorithm is unknown.
        """
        return SpoolWriter(self, digests)

    def read(self, sha256: str) -> Iterator[bytes]:
        """Read back content that was added. This method can serve as a history's `read`.

        Args:
            sha256: The content's digest, as its file gives it.

        Returns:
            The bytes, in chunks.

        Raises:
            InputError: When the first chunk is asked for, the spool has no such content.
        """
        if sha256 in self._blobs:
            yield self.object_data(self._blobs[sha256])
        elif sha256 in self._large:
            with open(self._large[sha256], "rb", buffering=0) as stream:
                while chunk := stream.read(CHUNK):
                    yield chunk
        else:
            raise InputError(f"The content with SHA-256 {sha256} is not in the source.")

    def scratch(self) -> str:
        """Make a new, empty folder that goes when the spool is closed.

        Returns:
            Its path.

        Raises:
            OSError: The scratch folder cannot be written.
        """
        os.mkdir(folder := self.staging.new_path())
        return folder

    # The rest is for the store's own writer.

    def size(self, sha256: str) -> int:
        return self._sizes[sha256]

    def add_blob(self, data: bytes, sha256: str) -> None:
        if sha256 not in self._blobs:
            self._blobs[sha256] = self.add_object(BLOB, data)
            self._sizes[sha256] = len(data)

    def add_large(self, path: str, sha256: str, size: int) -> None:
        with self._guard:
            if self._large.setdefault(sha256, path) != path:
                os.unlink(path)
            self._sizes[sha256] = size

    def blob_id(self, sha256: str) -> str:
        if sha256 not in self._blobs:  # a history may keep as a blob what we would put in LFS
            self.add_blob(b"".join(self.read(sha256)), sha256)
        return self._blobs[sha256]

    def place(self, sha256: str, path: str) -> None:
        """Make an unsynced file with this content. The first is a link, so that nothing is written twice."""
        self.writeback.wait()
        if sha256 in self._large and sha256 not in self._placed:
            self._placed.add(sha256)  # two objects that shared a file would share its damage
            with suppress(OSError):  # not every file system has links
                return os.link(self._large[sha256], path)
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o444), "wb") as stream:
            return stream.writelines(self.read(sha256))

    def show(self, sha256: str, path: str) -> None:
        """Make a file with this content, for another program to read and for the caller to remove."""
        is_first = sha256 not in self._placed
        self.place(sha256, path)
        if is_first:
            self._placed.discard(sha256)

    def object_data(self, oid: str) -> bytes:
        return unpack_entry(self.entry(oid))

    def has_object(self, oid: str) -> bool:
        return oid in self._entries

    def add_object(self, kind: int, data: bytes) -> str:
        oid = object_id(kind, data)
        if oid not in self._entries:
            entry = pack_entry(kind, data)
            with self._guard:
                self._entries[oid] = (self._flushed + len(self._buffer), len(entry))
                self._buffer += entry
                if len(self._buffer) > _IN_MEMORY:
                    self._flush()
        return oid

    def entry(self, oid: str) -> bytes:
        offset, length = self._entries[oid]
        with self._guard:
            if self._overflow is None or offset >= self._flushed:
                return bytes(self._buffer[offset - self._flushed : offset - self._flushed + length])
            return os.pread(self._overflow, length, offset)

    def _flush(self) -> None:
        if self._overflow is None:
            path = self.staging.new_path()
            self._overflow = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
            os.unlink(path)
        os.lseek(self._overflow, self._flushed, os.SEEK_SET)  # over the remains of a write that failed
        write_all(self._overflow, memoryview(self._buffer))
        self._flushed += len(self._buffer)
        self._buffer = bytearray()


class SpoolWriter:
    """One piece of content: `write` it, then `finish`. Leaving the `with` block unfinished discards it."""

    def __init__(self, spool: Spool, digests: Iterable[str]) -> None:
        self._spool = spool
        self._asked = tuple(digests)
        try:
            self._digests = {name: _blank(name).copy() for name in {"sha256", *self._asked}}
        except ValueError as error:
            raise InputError(f"A digest cannot be checked: {error}.") from None
        self.start = b""
        self._held: list[bytes] = []
        self._size = self._written_back = 0
        self._path = ""
        self._descriptor: int | None = None
        self._hasher = BackgroundThread(4)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._close()
        if self._path:
            with suppress(OSError):
                os.unlink(self._path)

    def write(self, chunk: bytes) -> None:
        self._size += len(chunk)
        if len(self.start) < BINARY_PROBE:
            self.start += chunk[: BINARY_PROBE - len(self.start)]
        self._hash(chunk)
        self._held.append(chunk)
        if self._descriptor is None and self._size > BINARY_BLOB_LIMIT and goes_to_lfs(self._size, self.start):
            self._path = self._spool.staging.new_path()
            self._descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o444)
        if self._descriptor is not None:
            for held in self._held:
                write_all(self._descriptor, held)
            self._held.clear()
            if self._size - self._written_back >= _WRITEBACK_STEP:
                self._write_back(self._descriptor)

    def finish(self, *, media_type: str = "") -> File:
        if self._descriptor is not None:
            self._write_back(self._descriptor)
        self._hasher.wait()
        self._close()
        sha256 = self._digests["sha256"].hexdigest()
        digests = {name: self._digests[name].hexdigest() for name in self._asked}
        if self._path:
            self._spool.add_large(self._path, sha256, self._size)
            self._path = ""
            return File(storage="lfs", size=self._size, sha256=sha256, media_type=media_type, digests=digests)
        data, self._held = b"".join(self._held), []
        self._spool.add_blob(data, sha256)
        return File(storage="blob", size=self._size, sha256=sha256, media_type=media_type, digests=digests)

    def _write_back(self, descriptor: int) -> None:
        self._spool.writeback.start(descriptor, self._written_back, self._size - self._written_back)
        self._written_back = self._size

    def _hash(self, chunk: bytes) -> None:
        if self._size < _HASH_IN_BACKGROUND_FROM:
            self._update(chunk)
        else:
            self._hasher.call(self._update, chunk)

    def _update(self, chunk: bytes) -> None:
        for digest in self._digests.values():
            digest.update(chunk)

    def _close(self) -> None:
        self._hasher.abandon()
        if self._descriptor is not None:
            descriptor, self._descriptor = self._descriptor, None
            os.close(descriptor)


@cache
def _blank(algorithm: str) -> Any:
    """Copying a digest is much quicker than looking its algorithm up."""
    return hashlib.new(algorithm, usedforsecurity=False)
