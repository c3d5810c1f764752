"""From a reference to one version, as one audience may see it. Every read goes through here."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ..derived.effective_policy import effective_policy
from ..derived.version_records import version_record, withdrawal_tombstone
from ..disk.manifests import Area
from ..disk.stored import Commit, StoredObject
from ..errors import AccessError, GoneError, NotFoundError
from ..model.effective_policy import Grants
from ..model.files import File
from ..model.history import Revision
from ..model.policies import Audience, admits, opening_day
from ..model.results import FileRecord, VersionRecord
from ..model.times import now
from ..open_store import OpenStore
from ..tombstone import Tombstone

if TYPE_CHECKING:
    from ..derived.metadata import Metadata


class VisibleVersion:
    """`floating` says that the reference asked for the latest; `part` is the DSID that it named."""

    def __init__(
        self,
        store: OpenStore,
        stored: StoredObject,
        commit: Commit,
        audience: Audience,
        *,
        floating: bool = False,
        part: str | None = None,
    ) -> None:
        self.store, self.stored, self.commit, self.audience = store, stored, commit, audience
        self.floating, self.part = floating, part
        self.id = stored.id
        self.snapshot = stored.snapshot(commit)
        self._today = now().date()

    @cached_property
    def metadata(self) -> Metadata:
        from ..derived.metadata import Metadata

        return Metadata.of(self.stored, self.snapshot, self.store.limits, submitters=self.audience.submitters)

    def at(self, commit: Commit) -> VisibleVersion:
        return VisibleVersion(self.store, self.stored, commit, self.audience)

    def record(self, commit: Commit | None = None) -> VersionRecord:
        return version_record(self.stored, commit or self.commit, authors=self.audience.submitters)

    def numbers(self) -> list[int]:
        """The versions that the audience may list, oldest first."""
        if self.audience.drafts:
            return list(range(1, self.stored.latest.number + 1))
        if self.store.settings.public_history:
            return [revision.version for revision in self.stored.revisions]
        return sorted({self.commit.number, self.stored.revisions[-1].version})

    def revisions(self) -> list[Revision]:
        """The revisions that the audience may list, oldest first."""
        listed = set(self.numbers())
        revisions = [revision for revision in self.stored.revisions if revision.version in listed]
        return revisions if self.audience.submitters else [replace(revision, agent="") for revision in revisions]

    def commit_numbered(self, number: int) -> Commit:
        revision = self.stored.revisions.of(number)
        commit = self.stored.commit_of(revision) if revision else self.stored.commit(number)
        assert commit is not None
        return commit

    def entry(self, path: str, area: Area = "files") -> File | None:
        """An entry that the audience may know of."""
        return self.known(self.snapshot.entry(area, path))

    def known(self, file: File | None) -> File | None:
        if file is None or (file.internal and not self.audience.submitters):
            return None
        return self.stored.supplied.fill(file)

    def may_read(self, path: str, file: File) -> bool:
        return self.audience.unrestricted or admits(self._policies_of(path, file), self.audience, self._today)

    def readable(self, path: str) -> File:
        file = self.entry(path)
        if file is None or file.storage == "folder":
            raise self.no_such("file", path)
        if not self.may_read(path, file):
            raise _denied(f"{path} of {self.id}", self._policies_of(path, file), self.audience)
        return file

    def file_record(self, path: str, file: File, area: Area = "files") -> FileRecord:
        listed = FileRecord(
            path=path, storage=file.storage, media_type=file.media_type, label=file.label, bundle=file.bundle
        )
        if area == "files" and not self.may_read(path, file):
            until = opening_day(self._policies_of(path, file), self.audience, self._today)
            return replace(listed, restricted=True, until=until)
        return FileRecord(
            **vars(listed)
            | {name: getattr(file, name) for name in ("size", "sha256", "modified", "url", "digests", "properties")}
        )

    def read(self, path: str, file: File) -> Iterator[bytes]:
        if not file.has_content:
            where = "lies outside the store, at" if file.storage == "external" else "is missing; it was at"
            raise NotFoundError(f"The content of {path} in {self.id} {where} {file.url}")
        return self.snapshot.read("files", path, file)

    def no_such(self, kind: str, name: str) -> NotFoundError:
        return NotFoundError(f"{self.id}:{self.commit.number} has no {kind} {name!r}.")

    def _policies_of(self, path: str, file: File) -> list[Grants]:
        return effective_policy(self.stored).for_file(path, file)


def check_open(stored: StoredObject, audience: Audience) -> None:
    """Raise unless the audience may read the object at all."""
    if not audience.drafts and (tombstone := withdrawal_tombstone(stored)):
        raise gone(tombstone, audience)
    if not audience.unrestricted and not admits(effective_policy(stored).object, audience, now().date()):
        raise _denied(stored.id, effective_policy(stored).object, audience)


def gone(tombstone: Tombstone, audience: Audience) -> GoneError:
    return GoneError(tombstone if audience.submitters else replace(tombstone, agent=None, parents=()))


def _denied(subject: str, in_force: list[Grants], audience: Audience) -> AccessError:
    until = opening_day(in_force, audience, now().date())
    reason = f"is under embargo until {until}" if until else "is restricted"
    return AccessError(f"{subject} {reason}.", until)
