"""All that can still be read of an object, from its repository and from a copy."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from ...disk.durable import list_folder
from ...disk.git_objects import COMMIT, MAIN, TAG, TAGS, parse_event
from ...disk.pack_scan import scan_pack
from ...disk.repository import Repository
from ...disk.spool import Spool
from ...disk.stored import Commit, StoredObject
from ...errors import DamageError, InputError
from ...model.history import Event


class Salvage(Repository):
    """A repository that also has the git objects in `spool`, and what is left in its damaged packs."""

    def __init__(self, repository: Repository, spool: Spool) -> None:
        super().__init__(repository.path, repository.id)
        self.spool = spool

    def read(self, oid: str, kind: int) -> bytes:
        if not self.spool.has_object(oid):
            try:
                return super().read(oid, kind)
            except DamageError:
                if oid not in self._scanned:
                    raise
        return self.spool.object_data(oid)

    def keep(self, oid: str, kind: int) -> bytes | None:
        """Put an object into the spool. None if it is lost."""
        with suppress(DamageError):
            data = self.read(oid, kind)
            if not self.spool.has_object(oid):
                self.spool.add_object(kind, data)
            return data
        return None

    def lacks(self, ref: str, oid: str) -> bool:
        return self.keep(oid, TAG if ref.startswith(TAGS) else COMMIT) is None

    def has_large(self, sha256: str) -> bool:
        return sha256 in self.spool or os.path.exists(self.lfs_path(sha256))

    def versions_from(self, oid: str | None) -> Iterator[Commit]:
        """A version and those before it, for as long as their commits can be read."""
        with suppress(DamageError):
            yield from StoredObject(self, {MAIN: oid} if oid else {}).walk()

    def version(self, oid: str | None) -> Commit | None:
        return next(self.versions_from(oid), None)

    def events_from(self, oid: str | None) -> Iterator[tuple[str, Event, str | None]]:
        """An event and those before it, each with its id and its parent's, for as long as they can be read."""
        with suppress(DamageError, InputError):
            while oid is not None:
                event, parent = parse_event(self.read(oid, COMMIT), oid)
                yield oid, event, parent
                oid = parent

    def stray_versions(self) -> list[Commit]:
        """Every version in the packs, whether or not anything still leads to it."""
        found = (self.version(oid) for oid, kind in self._scanned.items() if kind == COMMIT)
        return [commit for commit in found if commit]

    @cached_property
    def _scanned(self) -> dict[str, int]:
        kinds: dict[str, int] = {}
        for name in list_folder(self.packs):
            if name.endswith(".pack"):
                scan_pack(f"{self.packs}/{name.removesuffix('.pack')}", self.spool, kinds)
        return kinds
