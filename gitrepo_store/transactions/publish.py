"""The one way in which refs move: content, sync, ledger, refs, sync, ledger, index."""

import os
from collections.abc import Sequence
from contextlib import suppress

from ..disk.durable import Syncs
from ..disk.git_objects import MAIN
from ..disk.ledger import Account, Entry
from ..disk.packs import join_small_packs
from ..disk.refs import Refs, ref_changes, swap_refs
from ..disk.staging import Staging
from ..disk.stored import tag_number
from ..disk.writer import ObjectWriter
from ..errors import ConflictError, DamageError, GitrepoError, GoneError, StorageError
from ..index.entries import ForIndex
from ..index.registry import Facts, unclaimed
from ..model.times import now
from ..open_store import Context
from ..util.warnings import warn
from .journal import Journal, journal_ids, run_journal
from .locking import lock_objects


def publish(context: Context, writers: Sequence[ObjectWriter], staging: Staging) -> None:
    """Change existing objects, all or none. The caller holds their locks, and for several the structure lock."""
    syncs = Syncs()
    for writer in writers:
        writer.stage(staging, syncs)
    syncs.flush()
    move_refs(context, writers)
    for writer in writers:
        with suppress(OSError):  # only for speed, and the version is safe already
            join_small_packs(writer.repository.pack_stems(), staging)


def move_refs(context: Context, writers: Sequence[ObjectWriter]) -> None:
    """Publish writers whose content is staged and synced."""
    syncs = Syncs()
    for writer in writers:
        writer.install(syncs)
    syncs.flush()

    def begin(facts: Facts) -> list[Entry]:
        claimed: dict[str, str] = {}
        return [entry for writer in writers for entry in _begin(facts, writer, claimed)]

    context.registry.record(begin)
    if len(writers) > 1:
        run_journal(context, Journal({w.id: ref_changes(w.old_refs or {}, w.refs) for w in writers}))
        _confirm(context, writers, done=False)
    else:
        swap_refs(writers[0].repository.path, writers[0].id, writers[0].old_refs, writers[0].refs)
        _confirm(context, writers)


def publish_new(context: Context, writers: Sequence[ObjectWriter], syncs: Syncs) -> dict[str, GitrepoError]:
    """Rename staged objects into place, each on its own. Returns why any of them was refused."""
    layout = context.layout
    for writer in writers:
        syncs.make_folder(os.path.dirname(writer.repository.path), layout.root)
    syncs.flush()
    refused: dict[str, GitrepoError] = {}

    def begin(facts: Facts) -> list[Entry]:
        entries: list[Entry] = []
        claimed: dict[str, str] = {}
        for writer in writers:
            try:
                if tombstone := context.objects.tombstone(writer.id):
                    raise GoneError(tombstone)
                if os.path.exists(writer.repository.path):
                    raise ConflictError(f"{writer.id} exists already.")
                entries += _begin(facts, writer, claimed)
            except (ConflictError, GoneError, DamageError) as error:
                refused[writer.id] = error
        return entries

    with lock_objects(context, [writer.id for writer in writers]):
        context.registry.record(begin)
        accepted = [writer for writer in writers if writer.id not in refused]
        for writer in accepted:
            syncs.rename(writer.aside().path, writer.repository.path)
        syncs.flush()
        _confirm(context, accepted)
    return refused


def update_index(context: Context, prepared: ForIndex | None = None, *, follow: bool = True) -> None:
    """Index what was written, and close the ledger's entries of writers that have ended.

    The write is safe whatever happens here: the next query follows the ledger too.
    """
    if not context.coordinator:
        return
    try:
        context.index.put(prepared or {})
        for object_id in context.index.catch_up() if follow else ():
            with suppress(BlockingIOError, DamageError), context.locks.objects([object_id], wait=False):
                _settle(context, object_id)
    except (StorageError, OSError) as error:
        warn(f"The change is saved, but not yet indexed. {error}")


def _begin(facts: Facts, writer: ObjectWriter, claimed: dict[str, str]) -> list[Entry]:
    account = facts.account(writer.id) or Account()
    if account.purged:
        raise ConflictError(f"{writer.id} was purged, and its id is never used again.")
    keys = unclaimed(facts, writer.id, writer.keys, claimed)
    earlier = _ending(writer.id, account, writer.old_refs or {})
    known = account.settled(writer.old_refs or {}).refs
    changes = ref_changes(known, writer.refs)
    if writer.imported and any(map(tag_number, writer.refs)) and changes.keys() - {MAIN}:
        writer.noticed.add(writer.id)
    arrived = now() if writer.id in writer.noticed else None  # in case the process ends before it confirms
    return [*earlier, Entry(kind="begin", id=writer.id, keys=keys, refs=changes, arrived=arrived)]


def _confirm(context: Context, writers: Sequence[ObjectWriter], *, done: bool = True) -> None:
    """What the public can notice is dated only now, or a harvest during a long write would pass it by for good."""
    noticed, moment = sorted(set().union(*(writer.noticed for writer in writers))), now()
    entries = [Entry(kind="done", id=writer.id) for writer in writers if done]
    entries += (Entry(kind="known", id=object_id, arrived=moment) for object_id in noticed)
    try:
        context.registry.record(lambda _: entries)
    except (StorageError, OSError) as error:
        warn(f"The change is saved, but the ledger will only learn of it with the next write: {error}")


def _settle(context: Context, object_id: str) -> None:
    if object_id not in journal_ids(context):
        stored = context.objects.load(object_id)
        refs = stored.refs if stored else {}
        context.registry.record(lambda facts: _ending(object_id, facts.account(object_id) or Account(), refs))


def _ending(object_id: str, account: Account, refs: Refs) -> list[Entry]:
    """The entry that closes a write whose process ended before it could."""
    if account.planned is None:
        return []
    return [Entry(kind="done" if account.came_about(refs) else "drop", id=object_id)]
