"""Building the index anew from the repositories, and mending the ledger on the way."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from itertools import chain
from typing import NamedTuple

from ..disk.durable import list_folder, sync_path
from ..disk.layout import Layout
from ..disk.ledger import Entry, Ledger, LedgerRecord, Position
from ..disk.locks import Locks
from ..disk.manifests import OBJECT
from ..disk.objects import Objects
from ..disk.refs import changed_refs, read_refs, ref_changes
from ..disk.snapshot import Snapshot
from ..disk.stored import StoredObject, tag_number
from ..errors import DamageError, UnsupportedError
from ..model.handles import next_serial, revision_keys
from ..model.ids import description_keys, pid_key
from ..model.redactions import event_keys
from ..model.results import Progress
from ..model.settings import Settings
from ..util.warnings import warn
from ..util.workers import Workers, batched
from .database import connect, create, is_damage, position
from .entries import Indexed, read_entries, write_entries
from .ledger_records import apply_entries, read_ledger_record

_BATCH = 200


class _Found(NamedTuple):
    id: str
    entries: list[Indexed]
    unrecorded: Entry | None


class Rebuild:
    """Builds an index at `path`, which nobody else sees until `replace`."""

    def __init__(self, layout: Layout, settings: Settings, path: str) -> None:
        self._layout, self._settings, self._path = layout, settings, path
        self._ledger = Ledger(layout.ledger)
        self._connection = create(path)
        self._end = Position(self._ledger.end().ledger, 0)
        self._damaged = not self._end.ledger
        self._unrecorded: list[Entry] = []
        self.objects = 0

    def read(self, workers: Workers, progress: Progress | None) -> None:
        connection = self._connection
        connection.execute("BEGIN")
        for lines in batched(self._ledger.read(), 5000):
            self._end = Position(self._end.ledger, lines[-1][1])
            self._damaged = self._damaged or any(entry is None for entry, _ in lines)
            apply_entries(connection, (entry for entry, _ in lines if entry), self._end)
        ids = dict.fromkeys(chain(self._layout.scan(), self._layout.scan(".purged"), self._layout.scan_displaced()))
        batches = batched(((name, read_ledger_record(connection, name)) for name in ids), _BATCH)
        for found in workers.map(partial(_read_batch, self._layout.root, self._settings), batches):
            for each in found:
                write_entries(connection, each.id, each.entries)
                self._unrecorded += filter(None, [each.unrecorded])
                self.objects += any(entry.record for entry in each.entries)
            if progress:
                progress(len(found), len(ids))
        connection.execute("COMMIT")

    def mend_ledger(self, locks: Locks, serial: int) -> None:
        """Record what the repositories hold and the ledger lacks. `serial` is the counter as last seen."""
        if serial > position(self._connection)[1]:
            self._unrecorded.append(Entry(kind="mint", next=serial))
        if not self._damaged and not self._unrecorded:
            return
        with locks.named("ledger"):
            later = [entry for entry, _ in self._ledger.read(self._end.offset) if entry]
            written_since = {entry.id for entry in later if entry.kind != "mint"}
            missing = [entry for entry in self._unrecorded if entry.id not in written_since]
            if self._damaged:
                warn(
                    "ledger-rebuilt",
                    "The ledger was lost or damaged, and is rebuilt from the repositories. It no longer knows "
                    "of objects that vanished before now.",
                )
                self._ledger.rewrite(chain((entry for entry, _ in self._ledger.read() if entry), missing))
                # The index will follow the new file from its last line; what came `later` is read here.
                for object_id in apply_entries(self._connection, [*later, *missing], self._ledger.end()):
                    entries = read_entries(Objects(self._layout), object_id, self._settings.limits)
                    write_entries(self._connection, object_id, entries or [])
            elif missing:
                if objects := sum(entry.kind != "mint" for entry in missing):
                    warn(
                        "ledger-behind",
                        f"The ledger lacked changes to {objects} objects. They are now recorded.",
                        objects=objects,
                    )
                self._ledger.append(missing)

    def adopt(self) -> None:
        """Take in what the ledger lacks without writing to it, for a store that is read-only."""
        apply_entries(self._connection, self._unrecorded, self._end)

    def replace(self, target: str) -> None:
        """Put the new index in place. The caller holds the lock `index`."""
        with closing(self._connection):
            if os.path.exists(target):
                try:
                    # Copying into the file keeps the connections of running readers valid.
                    with closing(connect(target)) as old:
                        old.execute("SELECT count(*) FROM sqlite_master").fetchone()
                        self._connection.backup(old)
                    return
                except sqlite3.DatabaseError as error:
                    if not is_damage(error) and error.sqlite_errorname != "SQLITE_READONLY":
                        raise
        os.makedirs(os.path.dirname(target), exist_ok=True)
        with suppress(FileNotFoundError):
            os.unlink(target + "-journal")
        sync_path(self._path)
        os.replace(self._path, target)


def _read_batch(root: str, settings: Settings, batch: list[tuple[str, LedgerRecord | None]]) -> list[_Found]:
    objects = Objects(layout := Layout(root))
    return [
        _Found(
            name,
            read_entries(objects, name, settings.limits) or [],
            _unrecorded(objects, layout, name, known, settings),
        )
        for name, known in batch
    ]


def _unrecorded(
    objects: Objects, layout: Layout, object_id: str, recorded: LedgerRecord | None, settings: Settings
) -> Entry | None:
    """The ledger entry that an object needs, if any. Refs that went backwards are left for `verify` to find."""
    known = recorded or LedgerRecord()
    try:
        stored = objects.load(object_id)
        if stored is None:
            tombstone = objects.tombstone(object_id)
            if known.purged:
                return None
            if tombstone is None:  # it vanished, and only what was set aside tells of it
                revision, serial = _displaced_revision(layout, object_id), next_serial(object_id, (), settings)
                unknown = recorded is None or revision > known.revision
                return Entry(kind="known", id=object_id, revision=revision, next=serial) if unknown else None
            keys = tuple(map(pid_key, tombstone.pids))
            return Entry(kind="purge", id=object_id, keys=keys, next=next_serial(object_id, keys, settings))
        if stored.refs in (known.refs, changed_refs(known.refs, known.planned or {})) or stored.lacks(known.refs):
            return None
        keys, changes = tuple(sorted(set(keys_of(stored)))), ref_changes(known.refs, stored.refs)
    except (DamageError, UnsupportedError):
        if recorded is not None:
            return None
        keys, changes = (), {}
    revision, serial = _displaced_revision(layout, object_id), next_serial(object_id, keys, settings)
    return Entry(kind="known", id=object_id, keys=keys, refs=changes, revision=revision, next=serial)


def _displaced_revision(layout: Layout, object_id: str) -> int:
    """The highest number in the histories that were set aside. People may have cited it."""
    folder, numbers = layout.displaced_histories(object_id), [0]
    for name in list_folder(folder):
        with suppress(DamageError):
            numbers += filter(None, map(tag_number, read_refs(f"{folder}/{name}", object_id)))
    return max(numbers)


def keys_of(stored: StoredObject) -> Iterator[str]:
    """The look-up keys that a history claims."""
    for revision in stored.revisions:
        yield from revision_keys(revision)
    for event in stored.events:
        yield from event_keys(stored.id, event)
    seen = None
    for commit in stored.walk():
        snapshot = Snapshot(stored.repository, commit.tree)
        if seen != (seen := snapshot.object_at((OBJECT,))):
            yield from description_keys(snapshot.description)
