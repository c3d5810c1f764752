"""Fetching content, checked against its digest. A download that breaks off goes on where it stopped."""

import hashlib
import http.client
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from itertools import islice

from ..disk.repository import CHUNK
from ..errors import ConflictError, GitrepoError, StorageError, damaged_content
from ..model.files import File
from .connection import PAUSES, Connection, Request, json_request, object_path
from .protocol import ALONE_FROM, MOST_BYTES_TOGETHER, MOST_FILES_TOGETHER, OBJECT


def download(
    connection: Connection, ref: str, query: Mapping[str, object], start: int = 0, end: int | None = None
) -> Iterator[bytes]:
    """A file or a record. A refusal is raised now, and not with the first chunk."""
    chunks = _chunks(connection, ref, query, start, end)
    next(chunks)
    return chunks


def _chunks(
    connection: Connection, ref: str, query: Mapping[str, object], start: int, end: int | None
) -> Iterator[bytes]:
    """The first chunk is empty, and comes once the server has agreed."""
    at, etag, digest, pauses = start, None, hashlib.sha256(), iter(PAUSES)
    while True:
        last = "" if end is None else max(end - 1, at)
        ranged = {"Range": f"bytes={at}-{last}"} if at or end is not None else {}
        try:
            with connection.open(Request("GET", object_path(ref, f"{OBJECT}/content"), query, ranged)) as response:
                if etag is None:
                    etag = response.getheader("ETag", "").removeprefix("W/").strip('"')
                    yield b""
                elif etag not in response.getheader("ETag", ""):
                    raise ConflictError(f"{ref} changed while it was being read.", code="file-changed", remedy="retry")
                while chunk := response.read(CHUNK if end is None else max(min(CHUNK, end - at), 0)):
                    digest.update(chunk)
                    at, pauses = at + len(chunk), iter(PAUSES)
                    yield chunk
                if response.length and (end is None or at < end):
                    raise http.client.IncompleteRead(b"")
            break
        except StorageError as error:  # asked for the rest, the server also says if the content is damaged
            connection.wait_or_raise(error, next(pauses, None))
        except GitrepoError as error:
            if error.facts.get("status") != 416:
                raise
            yield b""
            return
    if (start, end) == (0, None) and digest.hexdigest() != etag:
        raise damaged_content(ref, str(query.get("path") or query.get("record") or ""), "changed on its way here")


class SmallFiles:
    """The small files of one version, fetched many at a time in the order in which they are `wanted`.

    They wait in a temporary file. Unless `keep`, each batch takes the place of the one before.
    """

    def __init__(self, connection: Connection, ref: str, wanted: Mapping[str, File], *, keep: bool) -> None:
        self._connection, self._ref, self._keep = connection, ref, keep
        self._wanted = {path: file for path, file in wanted.items() if is_small(file)}
        self._places: dict[str | None, int] = {}
        self._held = tempfile.SpooledTemporaryFile(MOST_BYTES_TOGETHER // 16)  # noqa: SIM115
        weakref.finalize(self, self._held.close)

    def read(self, path: str, file: File) -> bytes:
        if file.sha256 not in self._places:
            self._fetch(path, file)
        self._held.seek(self._places[file.sha256])
        data = self._held.read(file.size or 0)
        if hashlib.sha256(data).hexdigest() != file.sha256:
            raise damaged_content(self._ref, path, "changed on its way here")
        return data

    def _fetch(self, path: str, file: File) -> None:
        if not self._keep:
            self._places.clear()
            self._held.seek(0)
            self._held.truncate()
        paths, start = [], self._held.seek(0, 2)
        end, places = start, {}
        for name, each in [(path, file), *islice(self._wanted.items(), MOST_FILES_TOGETHER - 1)]:
            if end - start + (each.size or 0) > MOST_BYTES_TOGETHER:
                break
            self._wanted.pop(name, None)
            if each.sha256 not in places:
                paths.append(name)
                places[each.sha256], end = end, end + (each.size or 0)
        request = json_request(object_path(self._ref, f"{OBJECT}/contents"), {"paths": paths}, repeatable=True)
        self._held.write(self._connection.read(request)[0])
        self._places |= places


def is_small(file: File) -> bool:
    return file.has_content and (file.size or 0) < ALONE_FROM
