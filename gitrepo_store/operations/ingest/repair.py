"""Healing an object from a copy of its history. Git ids and digests say what is right, so nothing is guessed."""

import os
from contextlib import nullcontext, suppress

from ...access.identity import Identity
from ...disk.durable import Syncs, list_folder
from ...disk.git_objects import MAIN
from ...disk.reachable import reachable
from ...disk.spool import Spool
from ...disk.writer import ObjectWriter
from ...errors import DamageError, GoneError, InputError
from ...index.entries import read_entries
from ...model.history import History
from ...model.results import Fault
from ...open_store import OpenStore
from ...transactions.transaction import Transaction, transaction
from ..maintenance.verify_object import ObjectCheck
from ..reads.history import own_refs
from ..worktree.scan import file_digest
from .existing_object import archive_history
from .exposure import lost_changes
from .validate import check_history, replay


def repair(store: OpenStore, identity: Identity, history: History, spool: Spool | None) -> list[Fault]:
    if history.public or history.id is None or not history.refs:
        raise InputError("Only a complete package of an object can repair it; a public export cannot.")
    check_history(history, store.limits)
    with nullcontext(spool) if spool else store.spool() as held:
        writer = replay(history, store.objects.repository(history.id), held)
        if tombstone := store.objects.tombstone(history.id):
            raise GoneError(tombstone)
        recorded = store.registry.ledger_record(history.id)
        copied = dict(writer.refs)
        present = [history.id] if os.path.isdir(writer.repository.path) else []
        with transaction(store, identity, "import", present, spool=held) as tx:
            if present:
                _heal(tx, writer)
            else:
                writer.stage(held.staging, syncs := Syncs())
                for error in tx.create([writer], syncs).values():
                    raise error
    if store.coordinator:  # its refs may be the same as when it could not be indexed
        store.index.put({history.id: read_entries(store.objects, history.id, store.limits) or []})
    faults = ObjectCheck(store, history.id).run()
    if recorded and writer.refs == copied and (lost := lost_changes(writer, recorded.refs, history)):
        faults.append(Fault(id=history.id, problem=f"it is back as the backup has it, but {lost}"))
    return faults


def _heal(tx: Transaction, writer: ObjectWriter) -> None:
    store, repository, spool = tx.store, writer.repository, writer.spool
    current, wanted = _refs(store, writer)
    lost = []

    def obtain(oid: str, kind: int) -> bytes | None:
        if spool.has_object(oid):
            return spool.object_data(oid)
        try:
            spool.add_object(kind, data := repository.read(oid, kind))
        except DamageError:
            lost.append(oid)
            return None
        return data

    needed = reachable(wanted, obtain)
    for oid, kind in needed.items():
        if not spool.has_object(oid):
            obtain(oid, kind)
    if lost or wanted != current:
        archive_history(store, writer.id)  # it may hold what someone can still recover
    # With no pack left there is nothing newer to keep, and the backup's refs are the best there are.
    if wanted[MAIN] not in lost or any(name.endswith(".pack") for name in list_folder(repository.packs)):
        writer.refs = wanted
        writer.objects = {oid: kind for oid, kind in needed.items() if spool.has_object(oid)}
    writer.large = {each for each in writer.large if _digest(repository.lfs_path(each)) != each}
    tx.overwrite(writer)


def _refs(store: OpenStore, writer: ObjectWriter) -> tuple[dict[str, str], dict[str, str]]:
    """The refs that the repository has, and those that it should have."""
    current: dict[str, str] = {}
    with suppress(DamageError):
        current = dict(store.load(writer.id).refs)
        stored = store.load_checked(writer.id)
        if stored.latest and all(map(stored.commit_of, stored.revisions)) and stored.events is not None:
            return current, own_refs(stored)
    recorded = store.registry.ledger_record(writer.id)
    known = recorded.settled(current).refs if recorded else {}
    return current, dict(known if MAIN in known else current if MAIN in current else writer.refs)


def _digest(path: str) -> str | None:
    try:
        return file_digest(os.fsencode(path))
    except OSError:
        return None
