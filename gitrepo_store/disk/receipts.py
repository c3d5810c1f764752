"""Receipts, by which a request that is sent again finds the version that it made the first time.

A receipt is written before its version is published. So it may name a version that never came, but none is missed.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from ..errors import ConflictError, InputError
from ..model.codec import dump, load
from .durable import Syncs, hashed_name, read_bytes
from .locks import file_lock
from .uploads import Uploads


@dataclass(frozen=True)
class Announced:
    request: str
    id: str
    version: int
    commit: str


class Receipt:
    """`request` is a digest of what was asked. `earlier` is the version that an earlier try was about to publish."""

    def __init__(self, path: str, request: str, syncs: Syncs) -> None:
        self._path, self._request, self._syncs = path, request, syncs
        self.earlier: Announced | None = None
        with suppress(InputError):
            self.earlier = load(Announced, read_bytes(path) or b"", path)
        if self.earlier and self.earlier.request != request:
            raise ConflictError("This key was used for another request. Choose a new one.", code="key-reused")

    def announce(self, object_id: str, version: int, commit: str) -> None:
        self._syncs.write(self._path, dump(Announced(self._request, object_id, version, commit)))
        self._syncs.flush()


@contextmanager
def receipt_for(uploads: Uploads, key: str, request: str) -> Iterator[Receipt]:
    """It lies beside a person's uploads, and expires as they do. A second try waits for the first to end."""
    uploads.make_folder(syncs := Syncs())
    path = f"{uploads.folder}/{hashed_name(key)}.receipt"
    with file_lock(path):
        yield Receipt(path, request, syncs)
