"""Healing an object, from a copy of its history if there is one. Git ids and digests say what is right."""

import os
from contextlib import nullcontext, suppress
from functools import cache, partial

from ...access.identity import Identity
from ...disk.durable import Syncs
from ...disk.ledger import LedgerRecord
from ...disk.reachable import reachable
from ...disk.refs import Refs, has_sound_head
from ...disk.spool import Spool
from ...disk.stock_git import mend_for_git
from ...disk.stored import StoredObject
from ...disk.writer import ObjectWriter
from ...errors import ConflictError, DamageError, InputError
from ...index.entries import read_entries
from ...index.rebuild import keys_of
from ...model.history import History
from ...model.recovery_keys import undone_key
from ...model.results import Fault
from ...open_store import OpenStore
from ...transactions.transaction import Transaction, transaction
from ...util.warnings import warn
from ..admission.redacted import entries_of_history, redacted_among, refuse_earlier_history, refuse_redacted
from ..ingest.existing_object import archive_history
from ..ingest.validate import check_history, replay
from ..maintenance.verify_object import ObjectCheck
from ..worktree.scan import file_digest
from .losses import record_losses
from .salvage import Salvage
from .survivors import Survivors


def repair(
    store: OpenStore, identity: Identity, object_id: str, copy: History | None, spool: Spool | None
) -> list[Fault]:
    """Returns the faults that are left, and as one more what had to be given up."""
    if store.objects.tombstone(object_id):
        return _finish_purge(store, identity, object_id)
    repository, lost = store.objects.repository(object_id), None
    with nullcontext(spool) if spool else store.spool() as held:
        try:
            writer, outdated = replay_copy(store, copy, held) if copy else ObjectWriter(repository, None, held), None
        except ConflictError as error:
            assert copy is not None
            writer, outdated = _unredacted_content(store, copy, held), error
        present = [object_id] if os.path.isdir(repository.path) else []
        with transaction(store, identity, "import", present, spool=held) as tx:
            lost = _heal(tx, writer, present=bool(present))
    if store.coordinator:  # its refs may be the same as when it could not be indexed
        store.index.put({object_id: read_entries(store.objects, object_id, store.limits) or []})
    left = ObjectCheck(store, object_id).run()
    told = (
        f"the backup is from before a redaction, so only its other files were used. {outdated}"
        if left and outdated
        else None
    )
    return [*left, *(Fault(id=object_id, problem=each) for each in (lost, told) if each)]


def write_off(store: OpenStore, identity: Identity, object_id: str) -> list[Fault]:
    """Give up an object of which nothing is left, so that it is reported once and not by every later check."""
    with transaction(store, identity, "import", [object_id]) as tx:
        recorded = store.registry.ledger_record(object_id)
        if store.objects.exists(object_id) or recorded is None or recorded.purged:
            return ObjectCheck(store, object_id).run()
        salvage = Salvage(store.objects.repository(object_id), tx.spool)
        lost = record_losses(store, salvage, store.registry.past_refs(object_id), {})
        tx.write_off(object_id)
    told = f"it has vanished, and the backup lacks it. Unless `gitrepo restore` finds it in another backup, {lost}"
    return [Fault(id=object_id, problem=told)]


def replay_copy(store: OpenStore, copy: History, spool: Spool) -> ObjectWriter:
    if copy.public or copy.id is None or not copy.refs:
        raise InputError("Only a complete package of an object can repair it; a public export cannot.")
    check_history(copy, store.limits)
    writer, erasures = replay(copy, store.objects.repository(copy.id), spool), store.registry.erasures(copy.id)
    refuse_earlier_history(erasures, writer)
    refuse_redacted(erasures, entries_of_history(copy))
    return writer


def _unredacted_content(store: OpenStore, copy: History, spool: Spool) -> ObjectWriter:
    """A copy from before a redaction gives no refs. Of its git objects, only those that today's refs need are taken."""
    writer = ObjectWriter(store.objects.repository(copy.id or ""), None, spool)
    erasures = store.registry.erasures(copy.id)
    large = ((name, file) for name, file in entries_of_history(copy) if file.storage == "lfs")
    writer.large = {file.sha256 or "" for name, file in large if not redacted_among(erasures, [(name, file)])}
    return writer


def _finish_purge(store: OpenStore, identity: Identity, object_id: str) -> list[Fault]:
    """A copy that was brought up to date without deleting anything has both the repository and its tombstone."""
    with transaction(store, identity, "import", [object_id], structure=True) as tx:
        if (tombstone := store.objects.tombstone(object_id)) and not store.registry.holder(undone_key(tombstone)):
            tx.erase(tombstone)
    return ObjectCheck(store, object_id).run()


def _heal(tx: Transaction, writer: ObjectWriter, *, present: bool) -> str | None:
    """`writer` holds the copy, and is made to hold what the repository should. Returns what is lost."""
    store, salvage = tx.store, Salvage(writer.repository, tx.spool)
    stored = None
    with suppress(DamageError):
        stored = store.objects.load(writer.id)
    current = stored.refs if stored else {}
    recorded = (store.registry.ledger_record(writer.id) or LedgerRecord()).settled(current)
    known, past = recorded.refs, cache(partial(store.registry.past_refs, writer.id))
    survivors = Survivors(salvage, current, known, writer.refs, past)
    if recorded.purged or survivors.latest is None or _undoes_a_redaction(store, writer.id, survivors, current):
        return None
    writer.refs, lost = survivors.refs(), None
    had = dict(known or current)
    if stored and stored.checksum_ok and current != writer.refs:  # a copy's refs may be newer than all else in it
        seen = {oid for refs in past() for oid in refs.values()}
        had |= {name: oid for name, oid in current.items() if oid not in seen and salvage.lacks(name, oid)}
    if had.items() - writer.refs.items():
        lost = record_losses(store, salvage, [*past(), had], writer.refs)
    if withdrawal := survivors.unkept_withdrawal():
        writer.add_event(withdrawal)
    with suppress(DamageError):
        writer.keys.update(keys_of(StoredObject(salvage, writer.refs)))
    needed = reachable(writer.refs, salvage.keep)
    writer.objects = {oid: kind for oid, kind in needed.items() if salvage.keep(oid, kind) is not None}
    writer.large = {each for each in writer.large if _digest(salvage.lfs_path(each)) != each}
    writer.imported = writer.refs != known  # so that harvesters learn of it
    if not present:
        writer.stage(tx.spool.staging, syncs := Syncs())
        for error in tx.create([writer], syncs).values():
            raise error
    elif writer.refs == current == known and not _would_gain(writer):
        mend_for_git(store.layout, writer.id)
    else:
        if len(writer.objects) < len(needed) or lost or current.items() - writer.refs.items():
            kept = archive_history(store, writer.id)  # it may hold what someone can still recover
            warn("history-archived", f"The repository that {writer.id} had is kept at {kept}", id=writer.id, path=kept)
        tx.overwrite(writer)
    return lost and f"it is back at version {survivors.latest.number}, and {lost}"


def _undoes_a_redaction(store: OpenStore, object_id: str, survivors: Survivors, current: Refs) -> bool:
    """The ledger remembers the versions from before one too, and an older copy has them."""
    found = set(survivors.refs().values()).difference(current.values())
    return any(found & each.git_ids for each in store.registry.erasures(object_id) if not each.readmitted)


def _would_gain(writer: ObjectWriter) -> bool:
    """If not, a nightly repair of damage that no copy heals must not set the repository aside each time."""
    repository = writer.repository
    if writer.large or not has_sound_head(repository.path) or not repository.has_sound_packs():
        return True
    try:
        return not repository.pack_stems() or not all(repository.has(*each) for each in writer.objects.items())
    except DamageError:
        return True


def _digest(path: str) -> str | None:
    try:
        return file_digest(os.fsencode(path))
    except OSError:
        return None
