"""`repair`: verifying a store, and healing what is damaged from a backup."""

import os
import tempfile
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta

from gitrepo_store import ConflictError, Fault, GitrepoError, NotFoundError, Progress, Store, Tombstone, Verification
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.errors import listing
from gitrepo_store.model.ids import sort_key
from gitrepo_store.util.api import public
from gitrepo_store.util.warnings import warn

from .aips import read_history
from .documents import Backup
from .layout import IDS, TOMBSTONES
from .location import open_storage


@public
def repair(
    store: Store,
    source: str | os.PathLike[str],
    *refs: str,
    older_than: timedelta | None = None,
    time_limit: timedelta | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Verify a store as `Store.verify` does, and repair each damaged object from its AIP in a backup.

    Versions that are newer than the backup are kept.

    Args:
        store: The store to verify and repair.
        source: The backup's folder, or its fsspec URL, such as "s3://bucket/path".
        *refs: The objects to verify. By default all, and then the ids that the backup knows are reserved too.
        older_than: Skip objects that were found sound more recently than this.
        time_limit: Stop verifying after this long. The objects that were checked longest ago come first.
        jobs: How many processes to use. By default enough for all cores.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        progress: Passed to `Store.verify`, which calls it with the bytes just read.

    Returns:
        The verification. Its `repaired` has the faults that are gone, and its `faults` those that remain.

    Raises:
        InputError: `source` is a file or a malformed URL.
        NotFoundError: `source` holds no backup, or one of `refs` does not exist.
        ConflictError: It is the backup of another store.
        DamageError: The backup has lost both its summary and its gitrepo.toml.
        UnsupportedError: A newer gitrepo wrote the backup, or the URL or `scheduler` needs a missing package.
        StorageError: The backup cannot be read, or the store cannot be written.
    """
    with tempfile.TemporaryDirectory(prefix="gitrepo-") as scratch:
        transfer = BulkTransfer(store)
        backup = Backup(open_storage(source), scratch)
        if backup.summary.store_id != store.settings.store_id:
            raise ConflictError(
                f"{backup.storage.name} is the backup of another store, whose ids may mean other objects. "
                "To take an object from it all the same, use `gitrepo restore --replace`.",
                code="other-store",
                facts={"backup": backup.storage.name, "store_id": backup.summary.store_id},
            )
        found = store.verify(
            *refs, older_than=older_than, time_limit=time_limit, jobs=jobs, scheduler=scheduler, progress=progress
        )
        by_object: defaultdict[str | None, list[Fault]] = defaultdict(list)
        for fault in found.faults:
            by_object[fault.id].append(fault)
        purged = backup.tombstones() if by_object else {}
        if TOMBSTONES in backup.faults:
            purged = {}
        faults, repaired = [], list(found.repaired)
        for object_id, before in by_object.items():
            try:
                if object_id is None:
                    store.reindex(jobs=jobs, scheduler=scheduler)
                    left = [fault for fault in before if fault.path != "state/ledger"]
                else:
                    left = _repair_object(transfer, backup, object_id, purged.get(object_id))
            except GitrepoError as error:
                left = [*before, Fault(id=object_id, problem=f"it could not be repaired: {error}")]
            faults += left
            remaining = {(fault.problem, fault.path) for fault in left}
            repaired += (fault for fault in before if (fault.problem, fault.path) not in remaining)
        if not refs:
            _reserve_backup_ids(transfer, backup)
        return replace(found, faults=tuple(faults), repaired=tuple(repaired))


def _repair_object(transfer: BulkTransfer, backup: Backup, object_id: str, tombstone: Tombstone | None) -> list[Fault]:
    if tombstone:
        transfer.add_tombstone(tombstone)
        return []
    with transfer.spool() as spool:
        history = read_history(backup.storage, object_id, spool, transfer.store.settings.limits)
        return transfer.repair(history, spool=spool)


def _reserve_backup_ids(transfer: BulkTransfer, backup: Backup) -> None:
    """A ledger that was rebuilt looks sound, and lacks the ids that no repository holds."""
    reservations = backup.reservations()
    serial = backup.summary.next_serial if backup.summary.namespace == transfer.store.settings.namespace else 0
    transfer.reserve(() if IDS in backup.faults else reservations.values(), next_serial=serial)
    others = sorted(backup.catalogue().keys() - set(transfer.ids()), key=sort_key)
    if absent := [each for each in others if _is_unknown(transfer, each)]:
        warn(
            "only-in-backup",
            f"The store lacks these objects of the backup. `gitrepo restore` brings them back:{listing(absent)}",
            ids=tuple(absent),
        )


def _is_unknown(transfer: BulkTransfer, object_id: str) -> bool:
    """Neither purged nor known to have vanished, which `verify` reports."""
    try:
        transfer.refs(object_id)
    except GitrepoError as error:
        return error.code == NotFoundError.code
    return False
