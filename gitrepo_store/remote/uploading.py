"""Sending content with tus: a large file alone, and small ones together. What the server has is not sent again."""

import hashlib
import os
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from ..disk.repository import CHUNK
from ..errors import ConflictError, StorageError, storage_error
from ..operations.worktree.scan import Found, changed_meanwhile, stat_identity
from .connection import PAUSES, Connection, Request
from .local_state import Attempt
from .protocol import ALONE_FROM, MOST_BYTES_TOGETHER, TUS, TUS_DATA, Source

_UPLOADS = "/api/uploads"
_IN_ONE_REQUEST = 256 * 2**20  # each waits for the disk at its end
_PROBED_FROM = 4 * 2**20
_LONGEST_BUSY = 90  # seconds. A server takes a minute to give up a connection that has gone silent
Sent = Callable[[int], None]


class Uploader:
    def __init__(self, connection: Connection, attempt: Attempt) -> None:
        self._connection, self._attempt = connection, attempt

    def large(self, found: Found, sent: Sent) -> Source:
        _, place, status = found
        try:
            descriptor = os.open(place, os.O_RDONLY | os.O_NONBLOCK)  # should a pipe have taken its place
        except FileNotFoundError:
            raise changed_meanwhile(place) from None

        def read(offset: int, size: int) -> bytes:
            try:
                chunk = os.pread(descriptor, size, offset)
            except OSError as error:  # it must not pass for a failure of the network
                raise storage_error(OSError(error.errno, error.strerror, place)) from None
            if len(chunk) != size or stat_identity(os.fstat(descriptor)) != stat_identity(status):
                raise changed_meanwhile(place)
            return chunk

        try:
            return self._send(read, status.st_size, stat_identity(status), sent)
        finally:
            os.close(descriptor)

    def together(self, contents: Iterable[bytes], sent: Sent) -> list[Source]:
        """A source for each content, in order. Equal ones travel once."""
        digests: list[str] = []
        sources: dict[str, Source] = {}
        waiting: dict[str, Source] = {}
        bundle = bytearray()

        def flush() -> None:
            whole = self._send(lambda at, size: bytes(bundle[at : at + size]), len(bundle), " ".join(waiting), sent)
            sources.update((sha256, replace(each, upload=whole.upload)) for sha256, each in waiting.items())
            waiting.clear()
            bundle.clear()

        for data in contents:
            digests.append(sha256 := hashlib.sha256(data).hexdigest())
            if sha256 in sources or sha256 in waiting:
                sent(len(data))
                continue
            waiting[sha256] = Source(sha256=sha256, offset=len(bundle), size=len(data))
            bundle += data
            if len(bundle) >= MOST_BYTES_TOGETHER // 2:
                flush()
        if waiting:
            flush()
        return [sources[sha256] for sha256 in digests]

    def stream(self, chunks: Iterable[bytes], sent: Sent) -> Source:
        """It goes through a temporary file, since an upload must state its length and may have to be sent again."""
        with tempfile.SpooledTemporaryFile(ALONE_FROM) as held:
            digest = hashlib.sha256()
            for chunk in chunks:
                held.write(chunk)
                digest.update(chunk)

            def read(offset: int, size: int) -> bytes:
                held.seek(offset)
                return held.read(size)

            return self._send(read, held.tell(), digest.hexdigest(), sent)

    def _send(self, read: Callable[[int, int], bytes], length: int, fingerprint: str, sent: Sent) -> Source:
        announced = {**TUS, "Upload-Length": str(length), "Idempotency-Key": self._attempt.upload_key(fingerprint)}
        content, pauses, busy_until = _Hashed(read, sent), iter(PAUSES), 0.0
        reached = -1
        while True:
            # Announcing it again tells how far it has come.
            headers = self._connection.read(Request("POST", _UPLOADS, headers=announced, body=b""))[1]
            upload_id, offset = headers["location"].rpartition("/")[2], int(headers["upload-offset"])
            if offset > reached:
                reached, pauses, busy_until = offset, iter(PAUSES), time.monotonic() + _LONGEST_BUSY
            try:
                if length - offset > _PROBED_FROM:  # a refusal would otherwise come only after all was sent
                    self._append(upload_id, content, offset, offset)
                content.hash_up_to(offset)
                while offset < length:
                    offset = self._append(upload_id, content, offset, min(offset + _IN_ONE_REQUEST, length))
                return Source(sha256=content.digest.hexdigest(), upload=upload_id)
            except ConflictError as error:
                if error.code not in ("wrong-offset", "upload-busy") or time.monotonic() > busy_until:
                    raise
                time.sleep(0.5)
            except StorageError as error:
                self._connection.wait_or_raise(error, next(pauses, None))

    def _append(self, upload_id: str, content: "_Hashed", start: int, end: int) -> int:
        headers = {
            **TUS,
            "Content-Type": TUS_DATA,
            "Content-Length": str(end - start),
            "Upload-Offset": str(start),
        }
        request = Request("PATCH", f"{_UPLOADS}/{upload_id}", {}, headers, partial(content.chunks, start, end))
        with self._connection.open(request) as response:
            response.read()
        return end


class _Hashed:
    """Content whose every byte is hashed and counted once, however often it is sent."""

    def __init__(self, read: Callable[[int, int], bytes], sent: Sent) -> None:
        self._read, self._sent, self._hashed = read, sent, 0
        self.digest = hashlib.sha256()

    def hash_up_to(self, end: int) -> None:
        for _ in self.chunks(self._hashed, end):
            pass

    def chunks(self, start: int, end: int) -> Iterator[bytes]:
        for at in range(start, end, CHUNK):
            chunk = self._read(at, min(CHUNK, end - at))
            if new := chunk[self._hashed - at :]:
                self.digest.update(new)
                self._hashed += len(new)
                self._sent(len(new))
            yield chunk
