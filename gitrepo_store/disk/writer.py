"""New versions, revisions and events of one object, gathered in a spool and then put on disk."""

import os
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from ..errors import InputError, damaged
from ..model.files import File
from ..model.handles import revision_keys
from ..model.history import Changes, Event, Revision, SystemKind, Version, check_types, format_for, supplied_content
from ..model.ids import description_keys
from ..model.redactions import event_keys
from ..model.times import EPOCH, MICROSECOND, now
from ..util.warnings import warn
from .durable import Syncs
from .git_objects import (
    BLOB,
    COMMIT,
    EVENTS,
    MAIN,
    TAG,
    TAGS,
    TREE,
    write_event,
    write_revision,
    write_version,
)
from .packs import write_pack
from .refs import packed_refs
from .repository import Repository
from .spool import Spool
from .staged_write import StagedWrite
from .staging import Staging
from .stored import StoredObject
from .tree_editor import TreeEditor
from .tree_names import lfs_pointer

Reader = Callable[[str], Iterator[bytes]]
_NOTICEABLE = timedelta(minutes=10)
_IN_PLACE_OF_LOST = "Stand in for a version that was lost. Nothing changes."


class ObjectWriter(StagedWrite):
    """Continues `stored`, or with None starts a history. Nothing shows until `refs` are published.

    `read` gives content that the spool does not hold yet.
    """

    def __init__(
        self, repository: Repository, stored: StoredObject | None, spool: Spool, read: Reader | None = None
    ) -> None:
        old_refs = dict(stored.refs) if stored else None
        super().__init__(repository, old_refs, dict(old_refs or {}), imported=read is not None)
        self.spool = spool
        self.objects: dict[str, int] = {}
        self.events: list[str] = []
        self.latest = stored.latest.version if stored else None
        self.commits = {stored.latest.number: stored.latest.oid} if stored else {}
        self.tree = TreeEditor(repository, stored.latest.tree if stored else None, self._add)
        self.reads_large = True
        self.not_before: datetime | None = None
        self.is_lost: Callable[[int], bool] = lambda number: False
        self._told_of_date = False
        self._read = read
        self._staged: str | None = None

    def moment_after(self, earlier: datetime | None) -> datetime:
        """Now, or just after `earlier` if the clock is behind that, so that `@date` stays exact."""
        moment = max(now(), self.not_before or EPOCH)
        if earlier is None or moment > earlier or earlier.year == 9999:
            return moment
        if earlier - moment > _NOTICEABLE and not self._told_of_date:
            self._told_of_date = True
            warn(
                "dated-ahead",
                f"This change to {self.id} is dated {earlier:%Y-%m-%d %H:%M} UTC and not now, since an earlier one "
                "carries that date. So will its next ones be, until that time has come.",
                id=self.id,
                date=earlier,
            )
        return earlier + MICROSECOND

    def commit(
        self,
        changes: Changes,
        author: str,
        message: str,
        *,
        system: SystemKind | None = None,
        blobs: Mapping[str, str] | None = None,
    ) -> Version:
        check_types(changes)
        while self.latest and self.is_lost(self.latest.number + 1):  # versions are numbered without a gap
            self._commit(Changes(), "gitrepo", _IN_PLACE_OF_LOST, None, None)
        return self._commit(changes, author, message, system, blobs)

    def _commit(
        self, changes: Changes, author: str, message: str, system: SystemKind | None, blobs: Mapping[str, str] | None
    ) -> Version:
        version = Version(
            number=self.latest.number + 1 if self.latest else 1,
            timestamp=self.moment_after(self.latest.timestamp if self.latest else None),
            author=author,
            message=message,
            format=format_for(changes, self.latest),
            system=system,
            changes=changes,
        )
        self.add_version(version, blobs)
        return version

    def add_version(self, version: Version, blobs: Mapping[str, str] | None = None) -> None:
        """`blobs` gives, by SHA-256, the git id of content that the repository already holds."""
        tree = self.tree.apply(version.changes, lambda file: self._blob_id(file, blobs or {}))
        oid = self._add(COMMIT, write_version(version, tree, self.refs.get(MAIN)))
        self.refs[MAIN] = self.commits[version.number] = oid
        self.latest = version
        if version.changes.description:
            self.keys.update(description_keys(version.changes.description))

    def add_revision(self, revision: Revision) -> None:
        tag = write_revision(revision, self.commits[revision.version])
        self.refs[f"{TAGS}{revision.number}"] = self._add(TAG, tag)
        self.keys.update(revision_keys(revision))

    def add_event(self, event: Event) -> None:
        self._add(TREE, b"")
        self.refs[EVENTS] = self._add(COMMIT, write_event(event, self.refs.get(EVENTS)))
        self.events.append(self.refs[EVENTS])
        self.keys.update(event_keys(self.id, event))
        if content := supplied_content(event):
            self._blob_id(content, {})

    def stage(self, staging: Staging, syncs: Syncs) -> None:
        """Write what the repository lacks, where no reader looks. A new object is built whole."""
        if self.old_refs is None:
            self._stage_new(Repository(staging.new_path(), self.id), syncs)
            return
        for sha256 in self.large:
            self.stage_large(sha256, staging, syncs)
        # Leaving out what is there keeps packs disjoint, so they can be joined.
        oids = [oid for oid, kind in self.objects.items() if self._is_new(kind) or not self.repository.has(oid, kind)]
        if oids:
            self.stage_pack(oids, staging, syncs)

    def stage_large(self, sha256: str, staging: Staging, syncs: Syncs) -> None:
        self.spool.place(sha256, path := staging.new_path())
        syncs.add(path)
        self.moves.append((path, self.repository.lfs_path(sha256)))

    def stage_pack(self, oids: list[str], staging: Staging, syncs: Syncs, folder: str | None = None) -> str:
        """Returns the pack's later path, without suffix."""
        folder = folder or staging.folder()  # a pack is named after its content, which no other object's shares
        stem = write_pack(folder, len(oids), ((oid, self.spool.entry(oid)) for oid in oids), syncs)
        syncs.discard(folder)
        target = f"{self.repository.packs}/{os.path.basename(stem)}"
        self.moves += [(stem + suffix, target + suffix) for suffix in (".pack", ".idx")]
        return target

    def detached(self) -> StagedWrite:
        """What is left to do once it is staged and synced, free of the spool."""
        repository = Repository(self.repository.path, self.id)
        facts = (self.imported, self.keys, self.datestamp_changed, self.large, self.moves)
        return StagedWrite(repository, self.old_refs, self.refs, *facts)

    def unpublished(self) -> StoredObject:
        """The object as it will be, with what is new read from the spool. It holds until the writer's next version."""
        self.tree.repository = repository = _Spooled(self.repository, self.spool)
        return StoredObject(repository, dict(self.refs), snapshot=self.tree)

    def staged(self) -> Repository:
        """The new object's repository, while it is staged."""
        assert self._staged is not None
        return Repository(self._staged, self.id)

    def _is_new(self, kind: int) -> bool:
        """What is made here and now carries its time, and asking after an absent object is slow."""
        return kind in (COMMIT, TAG) and not self.imported

    def _stage_new(self, staged: Repository, syncs: Syncs) -> None:
        staged.create(syncs)
        for sha256 in self.large:
            syncs.make_folder(os.path.dirname(path := staged.lfs_path(sha256)), staged.path)
            self.spool.place(sha256, path)
            syncs.add(path)
            syncs.add(os.path.dirname(path))
        write_pack(staged.packs, len(self.objects), ((oid, self.spool.entry(oid)) for oid in self.objects), syncs)
        syncs.write(f"{staged.path}/packed-refs", packed_refs(self.refs))
        self._staged = staged.path

    def _add(self, kind: int, data: bytes) -> str:
        oid = self.spool.add_object(kind, data)
        self.objects[oid] = kind
        return oid

    def _blob_id(self, file: File, blobs: Mapping[str, str]) -> str:
        sha256 = file.sha256 or ""
        if file.storage == "lfs" and not self.reads_large:
            return self._add(BLOB, lfs_pointer(sha256, file.size or 0))
        if sha256 not in self.spool and self._read is not None:
            found = self.spool.add(self._read(sha256)).sha256
            if found != sha256:
                raise InputError(f"The content that should have the SHA-256 {sha256} has {found}.")
        if sha256 in self.spool and self.spool.size(sha256) != file.size:
            raise InputError(f"The content {sha256} has {self.spool.size(sha256)} bytes, not {file.size}.")
        if file.storage == "lfs":
            if sha256 in self.spool:
                self.large.add(sha256)
            elif not os.path.exists(self.repository.lfs_path(sha256)):
                raise damaged(self.id, f"the LFS object {sha256} is missing")
            return self._add(BLOB, lfs_pointer(sha256, file.size or 0))
        if sha256 not in self.spool:
            return blobs[sha256]
        self.objects[oid := self.spool.blob_id(sha256)] = BLOB
        return oid


class Rewritten(NamedTuple):
    """A whole history that is to replace a repository's, and the large content that it still needs there."""

    writer: ObjectWriter
    large: set[str]


class _Spooled(Repository):
    def __init__(self, repository: Repository, spool: Spool) -> None:
        super().__init__(repository.path, repository.id)
        self._spool, self._stored = spool, repository

    def read(self, oid: str, kind: int) -> bytes:
        return self._spool.object_data(oid) if self._spool.has_object(oid) else self._stored.read(oid, kind)

    def read_lfs(self, sha256: str, name: str) -> Iterator[bytes]:
        return self._spool.read(sha256) if sha256 in self._spool else self._stored.read_lfs(sha256, name)
