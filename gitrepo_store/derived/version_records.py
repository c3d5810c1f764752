"""Version records and tombstones, from what a repository holds."""

from collections.abc import Sequence

from ..disk.stored import Commit, StoredObject
from ..model.results import VersionRecord
from ..model.status import Status, statuses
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


def withdrawal_tombstone(stored: StoredObject) -> Tombstone | None:
    event = stored.withdrawal
    if event is None:
        return None
    return Tombstone(
        id=stored.id,
        status="withdrawn",
        timestamp=event.timestamp,
        reason=event.message,
        agent=event.agent,
        pids=persistent_ids(stored),
    )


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
        status=status,
        message=version.message,
        revision=revision.number if revision else None,
        pid=revision.pids[0] if revision and revision.pids else None,
        released=revision.timestamp if revision else None,
        author=version.author if authors else None,
        system=version.system,
    )
