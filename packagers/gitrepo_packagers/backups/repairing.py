"""`repair`: verifying a store, and healing what is damaged from a backup."""

import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from gitrepo_store import (
    ConflictError,
    Fault,
    GitrepoError,
    InputError,
    LimitError,
    NotFoundError,
    Progress,
    Store,
    Tombstone,
    Verification,
)
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.disk.durable import atomic_file
from gitrepo_store.errors import listing
from gitrepo_store.model.ids import sort_key
from gitrepo_store.model.recovery_keys import undone_key
from gitrepo_store.model.settings import is_cut_short
from gitrepo_store.util.api import public
from gitrepo_store.util.warnings import warn

from .aips import read_chain
from .documents import Backup
from .inventory import Inventory, reserve_ids
from .layout import SETTINGS, TOMBSTONES
from .location import open_storage

_LEDGER = "state/ledger"


@public
def repair(
    store: Store,
    source: str | os.PathLike[str] | None,
    *refs: str,
    older_than: timedelta | None = None,
    time_limit: timedelta | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Verify a store as `Store.verify` does, and repair each damaged object from its AIP in a backup.

    Versions that are newer than the backup are kept. Where the newest are lost, the object goes back to the last that
    is left, and their numbers are not used again. An object whose history differs from the backup's is reported.

    Args:
        store: The store to verify and repair.
        source: The backup's folder, or its fsspec URL, such as "s3://bucket/path". With None, only what the store
            still holds is used, which is enough to undo a `git push`.
        *refs: The objects to verify. By default all. The ids that the backup knows are reserved in any case.
        older_than: Skip objects that were found sound more recently than this.
        time_limit: Stop verifying after this long. The objects that were checked longest ago come first.
        jobs: How many processes to use. By default enough for all cores.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        progress: Passed to `Store.verify`, which calls it with the bytes just read.

    Returns:
        The verification. Its `repaired` has the faults that are gone, and its `faults` those that remain and
        what is lost.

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
        backup = None if source is None else _OwnBackup(transfer, Backup(open_storage(source), scratch))
        found = store.verify(
            *refs, older_than=older_than, time_limit=time_limit, jobs=jobs, scheduler=scheduler, progress=progress
        )
        by_object: defaultdict[str | None, list[Fault]] = defaultdict(list)
        for fault in found.faults:
            by_object[fault.id].append(fault)
        faults, repaired = [], list(found.repaired)
        for object_id, before in by_object.items():
            try:
                if object_id is None:
                    if any(fault.path == _LEDGER for fault in before):
                        store.reindex(jobs=jobs, scheduler=scheduler)
                    mended = (_LEDGER, *([SETTINGS] if backup and backup.complete_settings() else ()))
                    left = [fault for fault in before if fault.path not in mended]
                else:
                    left = backup.repair(object_id) if backup else transfer.repair(object_id)
            except GitrepoError as error:
                left = [*before, _unrepaired(object_id, error)]
            faults += left
            remaining = {(fault.problem, fault.path) for fault in left}
            repaired += (fault for fault in before if (fault.problem, fault.path) not in remaining)
        ids = [transfer.identify(ref) for ref in refs] or transfer.ids()
        transfer.mend_for_git(ids)
        if backup:
            faults += backup.differences(ids)
            backup.reserve_ids(tell=not refs)
        return replace(found, faults=tuple(faults), repaired=tuple(repaired))


class _OwnBackup:
    """A backup of the store that is being repaired."""

    def __init__(self, transfer: BulkTransfer, backup: Backup) -> None:
        if backup.summary.store_id != transfer.store.settings.store_id:
            raise ConflictError(
                f"{backup.storage.name} is the backup of another store, whose ids may mean other objects. "
                "To take an object from it all the same, use `gitrepo restore --replace`.",
                code="other-store",
                facts={"backup": backup.storage.name, "store_id": backup.summary.store_id},
            )
        self._transfer, self._backup, self._inventory = transfer, backup, Inventory(backup)

    def repair(self, object_id: str) -> list[Fault]:
        """A backup that is only out of reach raises, since nothing should be given up for that."""
        transfer, inventory = self._transfer, self._inventory
        if (tombstone := self._tombstone(object_id)) and not transfer.has_repository(object_id):
            transfer.add_tombstone(tombstone)
            return []
        if object_id not in inventory.ids or (tombstone and object_id not in inventory.files):
            return transfer.repair(object_id) if transfer.has_repository(object_id) else transfer.write_off(object_id)
        with transfer.spool() as spool:
            storage, limits = self._backup.storage, transfer.store.settings.limits
            try:
                history, _, broken = read_chain(storage, object_id, inventory.supplements(object_id), spool, limits)
                left = transfer.repair(history, spool=spool)
            except LimitError:
                raise
            except InputError as error:
                left, broken = transfer.repair(object_id), error
        return [*left, _unrepaired(object_id, broken)] if left and broken else left

    def complete_settings(self) -> bool:
        """Put the backup's gitrepo.toml in the place of one that is only its beginning."""
        path, whole = self._transfer.store.root / SETTINGS, self._backup.settings_file or b""
        own = path.read_bytes()
        if not (is_cut_short(own) and whole.startswith(own.rstrip()) and self._backup.copied_file(SETTINGS)):
            return False
        if self._backup.settings is None or is_cut_short(whole):
            return False
        with atomic_file(path) as stream:
            stream.write(whole)
        return True

    def differences(self, ids: list[str]) -> Iterator[Fault]:
        """The objects that lack part of what the backup has. Nobody but their keeper can say which side is right."""
        for object_id in ids:
            with suppress(GitrepoError):  # what cannot be read is reported already
                if tombstone := self._tombstone(object_id):
                    self._transfer.refs(object_id)
                    day = tombstone.timestamp.date()
                    told = f"the backup says that it was purged on {day}. Purge it again, or keep it with "
                    yield Fault(id=object_id, problem=f"{told}`gitrepo backup BACKUP --renew {object_id}`")
                elif lacking := self._transfer.lacks(object_id, refs := self._refs(object_id)):
                    if self._transfer.redaction_since(object_id, refs):  # the next backup brings it up to date
                        continue
                    told = (
                        f"its history differs from the backup's, or falls short of it, at {', '.join(lacking)}. "
                        f"`gitrepo restore BACKUP {object_id}` adds what it lacks, or says where they part"
                    )
                    yield Fault(id=object_id, problem=told)

    def reserve_ids(self, *, tell: bool) -> None:
        """A ledger that was rebuilt looks sound, and lacks the ids that no repository holds."""
        transfer, inventory, summary = self._transfer, self._inventory, self._backup.summary
        serial = summary.next_serial if summary.namespace == transfer.store.settings.namespace else 0
        reserve_ids(transfer, inventory.reservations.values(), serial, existed=inventory.ids)
        others = sorted(inventory.ids.difference(transfer.ids()), key=sort_key) if tell else []
        if absent := [each for each in others if not inventory.is_purged(each) and self._is_unknown(each)]:
            warn(
                "only-in-backup",
                f"The store lacks these objects of the backup. `gitrepo restore` brings them back:{listing(absent)}",
                ids=tuple(absent),
            )

    def _refs(self, object_id: str) -> Mapping[str, str]:
        """As the catalogue has them or, if that has lost them, the AIP."""
        inventory = self._inventory
        if (entry := inventory.entry(object_id)) or object_id not in inventory.files:
            return entry.refs if entry else {}
        storage, limits = self._backup.storage, self._transfer.store.settings.limits
        with self._transfer.spool() as spool:
            return read_chain(storage, object_id, inventory.supplements(object_id), spool, limits).history.refs

    def _tombstone(self, object_id: str) -> Tombstone | None:
        tombstone = None if TOMBSTONES in self._backup.faults else self._inventory.purged.get(object_id)
        return None if tombstone is None or undone_key(tombstone) in self._transfer.keys(object_id) else tombstone

    def _is_unknown(self, object_id: str) -> bool:
        """Neither purged nor known to have vanished, which `verify` reports."""
        try:
            self._transfer.refs(object_id)
        except GitrepoError as error:
            return error.code == NotFoundError.code
        return False


def _unrepaired(object_id: str | None, error: GitrepoError) -> Fault:
    return Fault(id=object_id, problem=f"it could not be repaired from the backup: {error}")
