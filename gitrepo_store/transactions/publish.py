"""The one way in which refs move: content, sync, ledger, refs, sync, ledger, index."""

import os
from collections.abc import Sequence
from contextlib import suppress

from ..disk.durable import Syncs
from ..disk.git_objects import MAIN
from ..disk.ledger import Entry, LedgerRecord
from ..disk.packs import join_small_packs
from ..disk.refs import Refs, ref_changes, swap_refs
from ..disk.staging import Staging
from ..disk.stored import tag_number
from ..disk.writer import ObjectWriter
from ..errors import ConflictError, DamageError, GitrepoError, GoneError, StorageError
from ..index.entries import ForIndex
from ..index.registry import LedgerState, unclaimed
from ..model.times import now
from ..open_store import OpenStore
from ..util.warnings import warn
from .journal import Journal, journal_ids, run_journal
from .locking import lock_objects


def publish(store: OpenStore, writers: Sequence[ObjectWriter], staging: Staging) -> None:
    """Change existing objects, all or none. The caller holds their locks, and for several the structure lock."""
    syncs = Syncs()
    for writer in writers:
        writer.stage(staging, syncs)
    syncs.flush()
    move_refs(store, writers)
    for writer in writers:
        with suppress(OSError):  # only for speed, and the version is safe already
            join_small_packs(writer.repository.pack_stems(), staging)


def move_refs(store: OpenStore, writers: Sequence[ObjectWriter]) -> None:
    """Publish writers whose content is staged and synced."""
    syncs = Syncs()
    for writer in writers:
        writer.install(syncs)
    syncs.flush()

    def begin(state: LedgerState) -> list[Entry]:
        claimed: dict[str, str] = {}
        return [entry for writer in writers for entry in _begin(state, writer, claimed)]

    store.registry.record(begin)
    if len(writers) > 1:
        run_journal(store, Journal({w.id: ref_changes(w.old_refs or {}, w.refs) for w in writers}))
        _confirm(store, writers, done=False)
    else:
        swap_refs(writers[0].repository.path, writers[0].id, writers[0].old_refs, writers[0].refs)
        _confirm(store, writers)


def publish_new(store: OpenStore, writers: Sequence[ObjectWriter], syncs: Syncs) -> dict[str, GitrepoError]:
    """Rename staged objects into place, each on its own. Returns why any of them was refused."""
    layout = store.layout
    for writer in writers:
        syncs.make_folder(os.path.dirname(writer.repository.path), layout.root)
    syncs.flush()
    refused: dict[str, GitrepoError] = {}

    def begin(state: LedgerState) -> list[Entry]:
        entries: list[Entry] = []
        claimed: dict[str, str] = {}
        for writer in writers:
            try:
                if tombstone := store.objects.tombstone(writer.id):
                    raise GoneError(tombstone)
                if os.path.exists(writer.repository.path):
                    raise ConflictError(f"{writer.id} exists already.", code="id-taken", facts={"id": writer.id})
                entries += _begin(state, writer, claimed)
            except (ConflictError, GoneError, DamageError) as error:
                refused[writer.id] = error
        return entries

    with lock_objects(store, [writer.id for writer in writers]):
        store.registry.record(begin)
        accepted = [writer for writer in writers if writer.id not in refused]
        for writer in accepted:
            syncs.rename(writer.staged().path, writer.repository.path)
        syncs.flush()
        _confirm(store, accepted)
    return refused


def update_index(store: OpenStore, prepared: ForIndex | None = None, *, follow: bool = True) -> None:
    """Index what was written, and close the ledger's entries of writers that have ended.

    The write is safe whatever happens here: the next query follows the ledger too.
    """
    if not store.coordinator:
        return
    try:
        store.index.put(prepared or {})
        for object_id in store.index.catch_up() if follow else ():
            with suppress(BlockingIOError, DamageError), store.locks.objects([object_id], wait=False):
                _settle(store, object_id)
    except (StorageError, OSError) as error:
        warn("index-behind", f"The change is saved, but not yet indexed. {error}")


def _begin(state: LedgerState, writer: ObjectWriter, claimed: dict[str, str]) -> list[Entry]:
    recorded = state.ledger_record(writer.id) or LedgerRecord()
    if recorded.purged:
        raise ConflictError(
            f"{writer.id} was purged, and its id is never used again.", code="id-taken", facts={"id": writer.id}
        )
    keys = unclaimed(state, writer.id, writer.keys, claimed)
    earlier = _ending(writer.id, recorded, writer.old_refs or {})
    known = recorded.settled(writer.old_refs or {}).refs
    changes = ref_changes(known, writer.refs)
    if writer.imported and any(map(tag_number, writer.refs)) and changes.keys() - {MAIN}:
        writer.datestamp_changed.add(writer.id)
    arrived = now() if writer.id in writer.datestamp_changed else None  # in case the process ends before it confirms
    return [*earlier, Entry(kind="begin", id=writer.id, keys=keys, refs=changes, arrived=arrived)]


def _confirm(store: OpenStore, writers: Sequence[ObjectWriter], *, done: bool = True) -> None:
    """What the public can notice is dated only now, or a harvest during a long write would pass it by for good."""
    datestamp_changed, moment = sorted(set().union(*(writer.datestamp_changed for writer in writers))), now()
    entries = [Entry(kind="done", id=writer.id) for writer in writers if done]
    entries += (Entry(kind="known", id=object_id, arrived=moment) for object_id in datestamp_changed)
    try:
        store.registry.record(lambda _: entries)
    except (StorageError, OSError) as error:
        warn("ledger-behind", f"The change is saved, but the ledger will only learn of it with the next write: {error}")


def _settle(store: OpenStore, object_id: str) -> None:
    if object_id not in journal_ids(store):
        stored = store.objects.load(object_id)
        refs = stored.refs if stored else {}
        store.registry.record(lambda state: _ending(object_id, state.ledger_record(object_id) or LedgerRecord(), refs))


def _ending(object_id: str, recorded: LedgerRecord, refs: Refs) -> list[Entry]:
    """The entry that closes a write whose process ended before it could."""
    if recorded.planned is None:
        return []
    return [Entry(kind="done" if recorded.came_about(refs) else "drop", id=object_id)]
