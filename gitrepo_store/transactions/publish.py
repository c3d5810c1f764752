"""The order of a write, which survives a power cut: content, sync, ledger, refs, sync, ledger.

Only `Transaction` calls these, and it holds the locks.
"""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress

from ..disk.durable import Syncs, sync_path
from ..disk.git_objects import MAIN
from ..disk.ledger import Entry, LedgerRecord
from ..disk.packs import join_small_packs, remove_packs
from ..disk.refs import ref_changes, swap_refs
from ..disk.staged_write import StagedWrite
from ..disk.staging import Staging
from ..disk.stock_git import write_signpost
from ..disk.stored import tag_number
from ..disk.writer import ObjectWriter, Rewritten
from ..errors import ConflictError, DamageError, GitrepoError, GoneError, StorageError
from ..index.registry import LedgerState, unclaimed
from ..model.times import now
from ..open_store import OpenStore
from ..tombstone import Tombstone
from ..util.warnings import warn
from .indexing import closing_entries
from .journal import Journal, Kept, Rewrite, in_journal, run_journal


def publish(store: OpenStore, writers: Sequence[StagedWrite], staging: Staging) -> None:
    """Change existing objects, all or none."""
    syncs = Syncs()
    for writer in writers:
        writer.stage(staging, syncs)
    syncs.flush()
    _move_refs(store, writers)
    for writer in writers:
        with suppress(OSError):  # only for speed, and the version is safe already
            join_small_packs(writer.repository.pack_stems(), staging)


def publish_new(store: OpenStore, writers: Sequence[ObjectWriter]) -> dict[str, GitrepoError]:
    """Rename staged and synced objects into place, each on its own. Returns why any of them was refused."""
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

    store.registry.record(begin)
    accepted, syncs = [writer for writer in writers if writer.id not in refused], Syncs()
    for writer in accepted:
        syncs.rename(writer.staged().path, writer.repository.path)
    syncs.flush()
    _confirm(store, accepted)
    return refused


def overwrite(store: OpenStore, writer: ObjectWriter) -> None:
    """Make the writer's objects and refs all that the repository holds, whatever state it was in."""
    repository, staging, syncs = writer.repository, writer.spool.staging, Syncs()
    repository.mend(syncs)
    old = {f"{repository.packs}/{name.partition('.')[0]}" for name in os.listdir(repository.packs)}
    for sha256 in writer.large:
        writer.stage_large(sha256, staging, syncs)
    new = writer.stage_pack(list(writer.objects), staging, syncs)
    syncs.flush()
    writer.old_refs = None
    _move_refs(store, [writer])
    remove_packs(old - {new})
    repository.remove_loose_objects()


def publish_rewritten(store: OpenStore, new: Rewritten, displaced: Sequence[Rewritten], keys: Iterable[str]) -> None:
    """Put new histories in the place of an object's own and of those set aside, and erase all else that they held."""
    syncs, writer = Syncs(), new.writer
    kept = [_stage_whole(each, syncs) for each in (new, *displaced)]
    syncs.flush()
    for each in (new, *displaced):
        each.writer.install(syncs)
    syncs.flush()
    # They say that the content is erased, so the ledger gets them only once that is sure.
    keys, writer.keys = tuple(sorted({*keys, *writer.keys})), set()
    store.registry.record(lambda state: _begin(state, writer, {}))
    names = (os.path.basename(each.writer.repository.path) for each in displaced)
    plan = Rewrite(id=writer.id, kept=kept[0], displaced=dict(zip(names, kept[1:], strict=True)), keys=keys)
    run_journal(store, Journal(rewrite=plan))


def _stage_whole(rewritten: Rewritten, syncs: Syncs) -> Kept:
    writer, staging = rewritten.writer, rewritten.writer.spool.staging
    for sha256 in writer.large:
        writer.stage_large(sha256, staging, syncs)
    os.mkdir(folder := staging.new_path())  # two histories may come out the same, and so with one name for their packs
    pack = writer.stage_pack(list(writer.objects), staging, syncs, folder)
    return Kept(refs=writer.refs, pack=os.path.basename(pack), large=tuple(sorted(rewritten.large)))


def revive(store: OpenStore, writer: ObjectWriter, tombstone: Tombstone) -> None:
    """Undo a purge. Until this ends the journal holds the purge, so that after a crash the object is purged again."""

    def begin(state: LedgerState) -> list[Entry]:
        keys = unclaimed(state, writer.id, writer.keys, {})
        return [Entry(kind="begin", id=writer.id, keys=keys, refs=writer.refs, arrived=now())]

    store.registry.ask(begin)  # a refusal comes before any change
    with in_journal(store, Journal(purge=tombstone)):
        store.registry.record(begin)
        (syncs := Syncs()).rename(writer.staged().path, writer.repository.path)
        syncs.flush()
        os.unlink(store.layout.tombstone(writer.id))
        sync_path(os.path.dirname(writer.repository.path))
    writer.datestamp_changed.add(writer.id)
    _confirm(store, [writer])


def write_off(store: OpenStore, object_id: str) -> None:
    def forget(state: LedgerState) -> list[Entry]:
        recorded = state.ledger_record(object_id) or LedgerRecord()
        known = Entry(kind="known", id=object_id, refs=dict.fromkeys(recorded.refs))
        return [*closing_entries(object_id, recorded, {}), known]

    store.registry.record(forget)


def _move_refs(store: OpenStore, writers: Sequence[StagedWrite]) -> None:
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


def _begin(state: LedgerState, writer: StagedWrite, claimed: dict[str, str]) -> list[Entry]:
    recorded = state.ledger_record(writer.id) or LedgerRecord()
    if recorded.purged:
        raise ConflictError(
            f"{writer.id} was purged, and its id is never used again.", code="id-taken", facts={"id": writer.id}
        )
    keys = unclaimed(state, writer.id, writer.keys, claimed)
    earlier = closing_entries(writer.id, recorded, writer.old_refs or {})
    known = recorded.settled(writer.old_refs or {}).refs
    changes = ref_changes(known, writer.refs)
    if writer.imported and any(map(tag_number, writer.refs)) and changes.keys() - {MAIN}:
        writer.datestamp_changed.add(writer.id)
    arrived = now() if writer.id in writer.datestamp_changed else None  # in case the process ends before it confirms
    return [*earlier, Entry(kind="begin", id=writer.id, keys=keys, refs=changes, arrived=arrived)]


def _confirm(store: OpenStore, writers: Sequence[StagedWrite], *, done: bool = True) -> None:
    """What the public can notice is dated only now, or a harvest during a long write would pass it by for good."""
    datestamp_changed, moment = sorted(set().union(*(writer.datestamp_changed for writer in writers))), now()
    entries = [Entry(kind="done", id=writer.id) for writer in writers if done]
    entries += (Entry(kind="known", id=object_id, arrived=moment) for object_id in datestamp_changed)
    for writer in writers:
        if writer.large:
            with suppress(OSError):  # the version is safe already, and `compact` makes up for it
                write_signpost(store.layout, writer.id)
    try:
        store.registry.record(lambda _: entries)
    except (StorageError, OSError) as error:
        warn("ledger-behind", f"The change is saved, but the ledger will only learn of it with the next write: {error}")
