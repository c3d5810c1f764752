"""Streaming a file, or a range of its bytes, checked against its digest."""

import hashlib
import os
from collections.abc import Iterator
from functools import lru_cache

from ...access.visible_version import VisibleVersion
from ...disk.repository import CHUNK
from ...errors import damaged_content
from ...model.files import File


def read_range(visible: VisibleVersion, path: str, start: int, end: int | None) -> Iterator[bytes]:
    file = visible.readable(path)
    chunks = visible.read(path, file)
    end = min(file.size or 0, end) if end is not None else file.size or 0
    if (start, end) == (0, file.size):
        return chunks
    if file.storage == "blob":
        return iter([b"".join(chunks)[start:end]])
    return _read_part(visible.stored.repository.lfs_path(file.sha256 or ""), file, visible.id, path, start, end)


def _read_part(place: str, file: File, object_id: str, path: str, start: int, end: int) -> Iterator[bytes]:
    try:
        status = os.stat(place)
        # A digest covers only the whole, so the whole is checked, once for as long as the file stays the same.
        if _digest(place, status.st_ino, status.st_ctime_ns, status.st_size) != file.sha256:
            raise damaged_content(object_id, path, f"does not match its SHA-256 {file.sha256}")
    except FileNotFoundError:
        raise damaged_content(object_id, path, f"is missing (LFS object {file.sha256})") from None

    def chunks() -> Iterator[bytes]:
        with open(place, "rb", buffering=0) as stream:
            for offset in range(start, end, CHUNK):
                yield os.pread(stream.fileno(), min(CHUNK, end - offset), offset)

    return chunks()


@lru_cache(maxsize=1024)
def _digest(path: str, *_identity: int) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
