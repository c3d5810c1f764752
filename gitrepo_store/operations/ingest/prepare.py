"""Fitting an incoming history to the store: copies, missing content, and revisions without ids."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace

from ...disk.snapshot import changed_entries
from ...disk.stored import StoredObject
from ...model.codec import dump
from ...model.files import File
from ...model.handles import mint_pids
from ...model.history import Changes, Description, History, Revision, Version
from ...model.settings import Settings
from ...model.times import MICROSECOND


def copy_fingerprint(history: History) -> str:
    return "copy:" + hashlib.sha256(dump([history.id, history.versions])).hexdigest()


def as_copy(history: History) -> History:
    """A public export as an object of its own: marked, unreleased, and with none of the original's ids."""
    fingerprint = copy_fingerprint(history)
    versions = _described(
        [replace(version, number=number, system=None) for number, version in enumerate(history.versions, 1)],
        lambda description: replace(description, aliases=(), fingerprints=(fingerprint,), copy_of=history.id),
    )
    return History(id=None, versions=versions, read=history.read)


def as_new(history: History) -> History:
    """The same history for another object, whose revisions will get ids and signatures of their own."""
    return History(
        id=None,
        versions=_described(history.versions, lambda description: replace(description, aliases=(), fingerprints=())),
        revisions=tuple(replace(revision, pids=(), floating=(), base=None) for revision in history.revisions),
        events=tuple(event for event in history.events if event.type not in ("sign", "timestamp")),
        read=history.read,
    )


def closed(history: History, agent: str) -> History:
    """With one more version, whose policy admits nobody. Its date is not the clock's, so a repeat gives the same."""
    last = history.versions[-1]
    version = Version(
        number=last.number + 1,
        timestamp=last.timestamp + MICROSECOND * (last.timestamp.year < 9999),
        author=agent,
        message="Close it, as its original is",
        format=last.format,
        changes=Changes(description=replace(last_description(history), policy=())),
    )
    return replace(history, versions=(*history.versions, version))


def last_description(history: History) -> Description:
    return next(filter(None, (v.changes.description for v in reversed(history.versions))), Description())


def with_pids(
    history: History,
    object_id: str,
    stored: StoredObject | None,
    settings: Settings,
    taken: Callable[[str], bool],
) -> History:
    """Give ids to the revisions that a foreign source released without any."""
    present = {(r.number, r.version): r for r in stored.revisions} if stored else {}
    revisions: list[Revision] = []
    for revision in history.revisions:
        if not revision.pids and (earlier := present.get((revision.number, revision.version))):
            revision = replace(revision, pids=earlier.pids, floating=earlier.floating, base=earlier.base)
        elif not revision.pids:
            minted = mint_pids(object_id, revision.number, revisions, settings, taken)
            revision = replace(revision, pids=minted.pids, floating=minted.floating, base=minted.base)
        revisions.append(revision)
    return replace(history, revisions=tuple(revisions))


def match_missing(history: History, stored: StoredObject) -> tuple[History, dict[str, File]]:
    """Where either side lacks some content, take the store's entry, so that the two can be compared.

    Also returns, by URL, the content that the store lacks and `history` has.
    """
    versions, found, blind = list(history.versions), {}, False
    for at, (version, (_, _, ours)) in enumerate(zip(history.versions, stored.changes(), strict=False)):
        files, records, policies = (dict(getattr(version.changes, n)) for n in ("files", "records", "policies"))
        for area, path, kept in changed_entries(ours):
            entries = files if area == "files" else records
            offered = entries.get(path)
            if kept is None or offered is None or "missing" not in (kept.storage, offered.storage):
                continue
            if kept.storage == "missing" and offered.has_content and kept.url not in stored.supplied:
                found[kept.url or ""] = offered
            entries[path] = kept
            if area == "files" and policies.pop(path, None) and path in ours.policies:
                policies[path] = ours.policies[path]
            blind = blind or (kept.storage != offered.storage and (area == "metadata" or kept.internal))
        changes = replace(version.changes, files=files, records=records, policies=policies)
        if blind:  # one side could not read what the source says of rights and members
            changes = replace(changes, description=ours.description, members=ours.members, policies=ours.policies)
        versions[at] = replace(version, changes=changes)
    return replace(history, versions=tuple(versions)), found


def _described(versions: Sequence[Version], change: Callable[[Description], Description]) -> tuple[Version, ...]:
    def changed(at: int, changes: Changes) -> Changes:
        description = changes.description or (Description() if at == 0 else None)
        return replace(changes, description=description and change(description))

    return tuple(replace(version, changes=changed(at, version.changes)) for at, version in enumerate(versions))
