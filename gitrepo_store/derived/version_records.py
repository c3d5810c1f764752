"""Version records and tombstones, from what a repository holds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from ..disk.stored import Commit, StoredObject
from ..model.files import File
from ..model.history import Event
from ..model.results import VersionRecord
from ..model.status import Status, statuses
from ..model.times import EPOCH
from ..tombstone import Tombstone


def version_records(stored: StoredObject, commits: Sequence[Commit], *, authors: bool = True) -> list[VersionRecord]:
    if not commits:
        return []
    first, last = min(c.number for c in commits), max(c.number for c in commits)
    status = statuses(last, stored.revisions.bearing_on(first, last), stored.events, first)
    if stored.withdrawal:  # earlier drafts keep the status that tells of their review
        ended = (each == "released" or number == stored.latest.number for number, each in enumerate(status, first))
        status = ["withdrawn" if gone else each for gone, each in zip(ended, status, strict=True)]
    return [_record(stored, commit, status[commit.number - first], authors) for commit in commits]


def version_record(stored: StoredObject, commit: Commit | None = None, *, authors: bool = True) -> VersionRecord:
    return version_records(stored, [commit or stored.latest], authors=authors)[0]


def withdrawal_tombstone(stored: StoredObject, commit: Commit | None = None) -> Tombstone | None:
    """That of the whole object. Given a version, that of its revision too."""
    revision = stored.revisions.of(commit.number) if commit and stored.withdrawn_revisions else None
    if revision and not stored.withdrawal and (event := stored.withdrawn_revisions.get(revision.number)):
        return replace(_tombstone(stored, "withdrawn", event), pids=revision.pids, revision=revision.number)
    event = stored.final_withdrawal if commit is None or revision else stored.withdrawal
    return replace(_tombstone(stored, "withdrawn", event), pids=persistent_ids(stored)) if event else None


def redaction_tombstone(stored: StoredObject, path: str, file: File) -> Tombstone:
    """A copy of a public export has the entry without its event."""
    moment = file.modified or EPOCH
    events = (each for each in stored.events if (each.type, each.timestamp) == ("redact", moment))
    event = next(
        events, Event(type="redact", version=1, timestamp=moment, agent="", message="(no reason is kept here)")
    )
    return replace(_tombstone(stored, "redacted", event), path=path)


def _tombstone(stored: StoredObject, status: Literal["withdrawn", "redacted"], event: Event) -> Tombstone:
    return Tombstone(id=stored.id, status=status, timestamp=event.timestamp, reason=event.message, agent=event.agent)


def persistent_ids(stored: StoredObject) -> tuple[str, ...]:
    """Every handle and DOI of an object, the latest revision's first."""
    revisions = stored.revisions[::-1]
    return tuple(dict.fromkeys(pid for revision in revisions for pid in (*revision.pids, *revision.floating)))


def _record(stored: StoredObject, commit: Commit, status: Status, authors: bool) -> VersionRecord:
    version, revision = commit.version, stored.revisions.of(commit.number)
    return VersionRecord(
        id=stored.id,
        version=version.number,
        commit=commit.oid,
        timestamp=version.timestamp,
        status="withdrawn" if revision and revision.number in stored.withdrawn_revisions else status,
        message=version.message,
        revision=revision.number if revision else None,
        pid=revision.pids[0] if revision and revision.pids else None,
        released=revision.timestamp if revision else None,
        author=version.author if authors else None,
        system=version.system,
    )
