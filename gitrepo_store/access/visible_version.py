"""What an audience sees of one version. Every read gets its parts from here, already filtered."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ..derived.effective_policy import effective_policy
from ..derived.version_records import redaction_tombstone, version_records, withdrawal_tombstone
from ..disk.manifests import Area
from ..disk.stored import Commit, StoredObject
from ..errors import GoneError, NotFoundError
from ..model.effective_policy import Grants, with_own
from ..model.files import File
from ..model.history import SUBJECT, Description, Event, Revision
from ..model.members import Member
from ..model.policies import PUBLIC_GROUP, Audience, FilePolicy, Policy, admits, opening_day
from ..model.results import FileRecord, PolicyRecord, VersionRecord
from ..model.times import now
from ..open_store import OpenStore
from ..tombstone import Tombstone
from .visible_object import binding, denied, may_know_of, sees_everything, visible_tombstone, works_on

if TYPE_CHECKING:
    from ..derived.metadata import Metadata


class VisibleVersion:
    """One version of an object, filtered to what one audience may see.

    Attributes:
        stored, snapshot: The object and the version unfiltered. Nothing of theirs may reach the caller as it is.
        floating: The reference asked for the latest version, not a numbered one.
        part: The file or record named by `info:fedora/PID/DSID`, if any.
    """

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

    def at(self, commit: Commit) -> VisibleVersion:
        return VisibleVersion(self.store, self.stored, commit, self.audience)

    # The description

    @cached_property
    def description(self) -> Description:
        description, audience = self.snapshot.description, self.audience
        if sees_everything(audience):
            return description
        policy = description.policy if audience.unrestricted else None
        return replace(description, owner=self.owner or "", policy=policy, fingerprints=(), source={})

    @property
    def owner(self) -> str | None:
        return self.snapshot.description.owner if self.audience.submitters else None

    @cached_property
    def metadata(self) -> Metadata:
        from ..derived.metadata import Metadata

        return Metadata.of(self.stored, self.snapshot, self.store.limits, submitters=self.audience.submitters)

    @property
    def title(self) -> str:
        return self.metadata.title or self.description.label

    @property
    def members(self) -> list[Member]:
        store, audience = self.store, self.audience
        if not audience.drafts:
            return [member for member in self.snapshot.members if member.revision]
        return [m for m in self.snapshot.members if m.revision or may_know_of(store, m.id, audience)]

    def problems(self) -> list[str]:
        """Why the version is invalid. Working that out reads every manifest, and what was released was valid then."""
        from ..derived.metadata import problems

        return problems(self.stored, self.snapshot, self.store.settings) if self.audience.drafts else []

    # The history

    def record(self, commit: Commit | None = None) -> VersionRecord:
        return self.records([commit or self.commit])[0]

    def records(self, commits: Sequence[Commit]) -> list[VersionRecord]:
        return version_records(self.stored, commits, authors=self.audience.submitters)

    @property
    def lists_history(self) -> bool:
        """Whether the audience may step from this version to those around it."""
        return self.audience.drafts or self.store.settings.public_history

    @property
    def is_first(self) -> bool:
        return self.commit.number == (1 if self.audience.drafts else self.stored.standing[0].version)

    @property
    def is_outdated(self) -> bool:
        if self.audience.drafts:
            return bool(self.stored.versions_since(self.commit.number))
        return self.numbers()[-1] > self.commit.number

    def numbers(self) -> list[int]:
        """The versions that the audience may list, oldest first."""
        if self.audience.drafts:
            return list(range(1, self.stored.latest.number + 1))
        if self.lists_history:
            return [revision.version for revision in self.stored.standing]
        return sorted({self.commit.number, self.stored.standing[-1].version})

    def commits(self) -> list[Commit]:
        """The versions that the audience may list, newest first."""
        if self.audience.drafts:
            return list(self.stored.walk())
        return [self.commit_numbered(number) for number in reversed(self.numbers())]

    @property
    def sees_whole_history(self) -> bool:
        """Someone who works on the object does, unless a file of any version is closed to them."""
        if sees_everything(self.audience) or not (self.audience.drafts and works_on(self.audience)):
            return sees_everything(self.audience)
        files = (each for _, _, changes in self.stored.changes() for each in changes.files.items())
        return all(self.may_read(path, self.stored.supplied.fill(file)) for path, file in files if file)

    @property
    def sees_drafts(self) -> bool:
        return self.audience.drafts

    def commit_numbered(self, number: int) -> Commit:
        revision = self.stored.revisions.of(number)
        commit = self.stored.commit_of(revision) if revision else self.stored.commit(number)
        assert commit is not None
        return commit

    def revisions(self) -> list[Revision]:
        """The revisions that the audience may list, oldest first."""
        listed = set(self.numbers())
        revisions = [revision for revision in self.stored.revisions if revision.version in listed]
        return revisions if self.audience.submitters else [replace(revision, agent="") for revision in revisions]

    def events(self) -> list[Event]:
        """The stored events, oldest first. Releases are not among them."""
        events = self.stored.events if self.audience.drafts else ()
        if self.audience.submitters:
            return list(events)
        return [
            replace(event, agent="", details={key: text for key, text in event.details.items() if key != SUBJECT})
            for event in events
            if event.type != "audit"
        ]

    @property
    def locked_by(self) -> str | None:
        lock = self.stored.lock
        return lock.agent if lock and self.audience.submitters and self.audience.drafts else None

    @property
    def tombstone(self) -> Tombstone | None:
        """That of the withdrawal of the object, or of this revision."""
        tombstone = withdrawal_tombstone(self.stored, self.commit)
        return tombstone and visible_tombstone(tombstone, self.audience)

    # Policies

    @property
    def file_policies(self) -> Mapping[str, FilePolicy]:
        return self.snapshot.policies if self.audience.unrestricted else {}

    def policy_records(self) -> list[PolicyRecord]:
        """The object's policy, then each file's. A reader learns of no grant to another group."""
        audience, snapshot = self.audience, self.snapshot

        def record(path: str | None, policy: Policy) -> PolicyRecord:
            if policy is not None and not audience.unrestricted:
                policy = tuple(grant for grant in policy if grant.group in (PUBLIC_GROUP, *audience.groups))
            return PolicyRecord(path=path, grants=policy)

        # The policy of a removed file may be all that is left of a draft.
        paths = (path for path in sorted(snapshot.policies) if audience.unrestricted or self.entry(path))
        return [record(None, snapshot.description.policy), *(record(p, snapshot.policies[p].grants) for p in paths)]

    def held_by_other_policies(self) -> list[str]:
        """The paths that another version's policy governs too. The object's own is the empty one."""
        if not self.audience.unrestricted:
            return []
        return effective_policy(self.stored).beyond(with_own(self.snapshot.policies, self.snapshot.description.policy))

    # Files

    def entry(self, path: str, area: Area = "files") -> File | None:
        """An entry that the audience may know of."""
        return self.known(self.snapshot.entry(area, path))

    def files(self, under: str = "") -> Iterator[tuple[str, File]]:
        """The entries below a folder that the audience may know of, in no fixed order."""
        return ((path, file) for path, entry in self.snapshot.files(under) if (file := self.known(entry)))

    def known(self, file: File | None) -> File | None:
        if file is None or (file.internal and not self.audience.submitters):
            return None
        return self.stored.supplied.fill(file)

    def may_read(self, path: str, file: File) -> bool:
        """No policy hides a tombstone."""
        exempt = self.audience.unrestricted or file.storage == "redacted"
        return exempt or admits(self._policies_of(path, file), self.audience, self._today)

    def readable(self, path: str) -> File:
        file = self.entry(path)
        if file is None or file.storage == "folder":
            raise self.no_such("file", path)
        if not self.may_read(path, file):
            raise denied(self.id, path, self._policies_of(path, file), self.audience)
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
        if file.storage == "redacted":
            raise GoneError(visible_tombstone(redaction_tombstone(self.stored, path, file), self.audience))
        if not file.has_content:
            where = "lies outside the store, at" if file.storage == "external" else "is missing; it was at"
            raise NotFoundError(
                f"The content of {path} in {self.id} {where} {file.url}",
                code="no-content",
                facts={"id": self.id, "path": path, "url": file.url},
            )
        return self.snapshot.read("files", path, file)

    def no_such(self, kind: str, name: str) -> NotFoundError:
        message, facts = f"{self.id}:{self.commit.number} has no {kind} {name!r}.", {"id": self.id}
        if kind == "record":
            return NotFoundError(message, code="no-such-record", facts=facts | {"name": name})
        return NotFoundError(message, code="no-such-file", facts=facts | {"path": name})

    def _policies_of(self, path: str, file: File) -> list[Grants]:
        return binding(self.stored, path, file, self.audience)
