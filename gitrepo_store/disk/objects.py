"""Finding objects and tombstones on disk."""

import hashlib
import os
import threading

from ..errors import InputError, damaged
from ..model.codec import dump, load
from ..tombstone import Tombstone
from .durable import Syncs, atomic_file, read_bytes
from .layout import Layout
from .refs import read_refs, read_refs_and_checksum
from .repository import Repository
from .stored import StoredObject

_OBJECTS_KEPT = 64


class Objects:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._recent: dict[str, StoredObject] = {}
        self._guard = threading.Lock()

    def repository(self, object_id: str) -> Repository:
        return Repository(self._layout.repository(object_id), object_id)

    def exists(self, object_id: str) -> bool:
        """Whether there is a repository or a tombstone."""
        return os.path.exists(self._layout.repository(object_id)) or os.path.exists(self._layout.tombstone(object_id))

    def load(self, object_id: str) -> StoredObject | None:
        """The object as it is now; None if it is not here, or is purged."""
        repository = self.repository(object_id)
        refs, checksum_ok = read_refs_and_checksum(repository.path, object_id)
        if not refs and not os.path.isdir(repository.path):
            return None
        if os.path.exists(repository.path.removesuffix(".git") + ".purged"):
            return None
        return StoredObject(repository, refs or read_refs(repository.path, object_id), checksum_ok=checksum_ok)

    def recent(self, object_id: str) -> StoredObject | None:
        """Like `load`, but reusing what was parsed while the refs stay the same."""
        stored = self.load(object_id)
        with self._guard:
            before = self._recent.pop(object_id, None)
            if stored is not None:
                stored = before if before is not None and before.refs == stored.refs else stored
                self._recent[object_id] = stored
                if len(self._recent) > _OBJECTS_KEPT:
                    del self._recent[next(iter(self._recent))]
        return stored

    def tombstone(self, object_id: str) -> Tombstone | None:
        data = read_bytes(self._layout.tombstone(object_id))
        if data is None:
            return None
        line = data.partition(b"\n")[0]
        if data != _with_digest(line):
            raise damaged(object_id, "its tombstone does not match its digest")
        try:
            tombstone = load(Tombstone, line, "its tombstone")
        except InputError as error:
            raise damaged(object_id, str(error)) from None
        if tombstone.id != object_id:
            raise damaged(object_id, f"its tombstone names {tombstone.id}")
        return tombstone

    def write_tombstone(self, tombstone: Tombstone) -> None:
        path, syncs = self._layout.tombstone(tombstone.id), Syncs()
        syncs.make_folder(os.path.dirname(path), self._layout.root)
        syncs.flush()
        with atomic_file(path) as stream:
            stream.write(_with_digest(dump(tombstone)))


def _with_digest(line: bytes) -> bytes:
    return b"%s\n%s\n" % (line, dump({"sha256": hashlib.sha256(line + b"\n").hexdigest()}))
