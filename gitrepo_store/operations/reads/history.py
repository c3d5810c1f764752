"""An object's history as a value: whole, or as the public may see it."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ...access.resolve import locate
from ...access.visible_object import works_on
from ...access.visible_version import VisibleVersion
from ...disk.git_objects import EVENTS, MAIN
from ...disk.snapshot import Snapshot, changed_entries, read_blob
from ...disk.stored import StoredObject, tag_number
from ...errors import AccessError, NotFoundError, StorageError, damaged
from ...model.files import File, FileFormat
from ...model.history import Changes, History, supplied_content
from ...model.media_types import extension_of
from ...model.policies import Audience
from ...model.state import State
from ...open_store import OpenStore
from ...util.warnings import warn


class _Contents:
    """Where each content of a history lies."""

    def __init__(self, stored: StoredObject) -> None:
        self._repository = stored.repository
        self._places: dict[str, tuple[str | None, str]] = {}
        self.made: dict[str, bytes] = {}

    def note(self, snapshot: Snapshot, changes: Changes) -> None:
        for area, path, file in changed_entries(changes):
            if file is not None and file.sha256 and file.sha256 not in self._places and file.sha256 not in self.made:
                self._places[file.sha256] = (
                    snapshot.blob_id(area, path) if file.storage == "blob" else None,
                    path,
                )

    def note_supplied(self, file: File) -> None:
        self._places.setdefault(file.sha256 or "", (None, file.url or ""))

    def read(self, sha256: str) -> Iterator[bytes]:
        if sha256 in self.made:
            return iter([self.made[sha256]])
        if sha256 not in self._places:
            raise NotFoundError(f"{self._repository.id} has no content with the SHA-256 {sha256}.")
        oid, name = self._places[sha256]
        if oid is None:
            return self._repository.read_lfs(sha256, name)
        return iter([read_blob(self._repository, oid, sha256, name)])


def history(visible: VisibleVersion, public: Audience) -> History:
    found = _history(visible, public)
    return (
        replace(found, formats=_formats(visible.store, found)) if os.path.exists(visible.store.layout.audit) else found
    )


def _formats(store: OpenStore, history: History) -> dict[str, FileFormat]:
    """Each content's format under the first name that it had. A package is complete without them."""
    files = (
        each for version in reversed(history.versions) for each in sorted(version.changes.files.items(), reverse=True)
    )
    extensions = {file.sha256: extension_of(path) for path, file in files if file and file.sha256}
    with suppress(StorageError):
        known = store.audit_log.formats(extensions)
        return {sha256: known[sha256, each] for sha256, each in extensions.items() if (sha256, each) in known}
    return {}


def _history(visible: VisibleVersion, public: Audience) -> History:
    if visible.sees_whole_history:
        return whole_history(visible.store.load_checked(visible.id))
    if works_on(visible.audience) and visible.sees_drafts:
        told = f"{visible.id} has files that you may not read, so only what the public sees of it can be exported."
        if not visible.stored.revisions:
            raise AccessError(f"{told} It was never released.", facts={"id": visible.id, "path": None})
        warn("public-history-only", told, id=visible.id)
    return public_history(locate(visible.store, visible.id, public))


def whole_history(stored: StoredObject) -> History:
    contents, versions = _Contents(stored), []
    for commit, snapshot, changes in stored.changes():
        contents.note(snapshot, changes)
        versions.append(replace(commit.version, changes=changes))
    for file in filter(None, map(supplied_content, stored.events)):
        contents.note_supplied(file)
    for revision in stored.revisions:
        if stored.commit_of(revision) != stored.commit(revision.version):
            raise damaged(stored.id, f"the tag r{revision.number} is not on {MAIN}")
    return History(
        id=stored.id,
        versions=tuple(versions),
        revisions=tuple(stored.revisions),
        events=stored.events,
        refs=own_refs(stored),
        read=contents.read,
    )


def own_refs(stored: StoredObject) -> dict[str, str]:
    return {name: oid for name, oid in sorted(stored.refs.items()) if name in (MAIN, EVENTS) or tag_number(name)}


def public_history(latest: VisibleVersion) -> History:
    """The revisions, without anything that the audience may not read."""
    stored = latest.stored
    contents, shown, versions = _Contents(stored), State(), []
    before = Snapshot(stored.repository, None)
    for number in latest.numbers():
        visible = latest.at(latest.commit_numbered(number))
        snapshot, metadata = visible.snapshot, visible.metadata
        files = {}
        for path, entry in snapshot.changes_from(before).files.items():
            file = visible.known(entry)
            file = replace(file, source={}) if file and visible.may_read(path, file) else None
            if file != shown.files.get(path):
                files[path] = file
        rest = State(
            description=visible.description,
            files=shown.files,
            records={name: replace(file, source={}) for name, file in metadata.records.items()},
            members=tuple(visible.members),
        )
        changes = replace(shown.changes_to(rest), files=files)
        contents.made.update((rest.records[name].sha256 or "", data) for name, data in metadata.rewritten.items())
        contents.note(snapshot, changes)
        shown.apply(changes)
        versions.append(replace(visible.commit.version, author=visible.record().author or "", changes=changes))
        before = snapshot
    revisions = tuple(latest.revisions())
    return History(id=stored.id, versions=tuple(versions), revisions=revisions, read=contents.read, public=True)
