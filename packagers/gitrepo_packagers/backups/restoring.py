"""`restore`: a whole store, or some objects, from a backup."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

from gitrepo_store import (
    ConflictError,
    DamageError,
    GitrepoError,
    GoneError,
    InputError,
    NotFoundError,
    Progress,
    Store,
    Tombstone,
)
from gitrepo_store.bulk_transfer import BulkTransfer, Reservation
from gitrepo_store.disk.durable import atomic_file
from gitrepo_store.disk.layout import check_output
from gitrepo_store.model.history import Existing
from gitrepo_store.model.ids import sort_key
from gitrepo_store.model.recovery_keys import undone_key
from gitrepo_store.packaging import check_package
from gitrepo_store.util.api import check_choice, public
from gitrepo_store.view import require_host_paths

from ..importing.pipeline import import_sources
from ..importing.report import ImportedObject, ImportReport
from . import aips, layout
from .checking import completeness_warnings, retention_warnings
from .documents import Backup
from .inventory import Inventory
from .location import open_storage

_LAST_SERIAL = 10**15 - 1
_OTHER_STORE = (
    "This is not the store that was backed up, so it keeps its own gitrepo.toml, handle prefix and tokens. "
    "To bring a lost store back whole, name a new folder with --store and do not run `init`."
)


@dataclass(frozen=True, kw_only=True)
class RestoreReport(ImportReport):
    """The result of a restore: an `ImportReport` with a row for each object, and for each damaged file of the backup.

    Attributes:
        date: When the backup's last finished run began, or None if that is not known.
        next_serial: The serial of the next id that the store will mint.
    """

    date: datetime | None
    next_serial: int


@public
def restore(
    store: Store | str | os.PathLike[str],
    source: str | os.PathLike[str],
    *refs: str,
    namespace: str | None = None,
    recursive: bool = False,
    existing: Existing = "update",
    force: bool = False,
    dry_run: bool = False,
    next_serial: int | None = None,
    undo_purge: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> RestoreReport:
    """Restore a whole store, or some of its objects, from a backup. An object that fails stops no other.

    Args:
        store: A store, or a path. If there is no store at the path, one is made with the backup's configuration.
        source: The backup's folder, or its fsspec URL, such as "s3://bucket/path".
        *refs: The objects to restore. With none, and no `namespace`, everything is restored.
        namespace: Restore the objects of this namespace, as well as `refs`.
        recursive: Also restore the objects below those chosen.
        existing: What to do where the object exists: "update", "keep", "replace" or "new", as for `import_`.
        force: Let "replace" displace revisions, undo restrictions or a withdrawal, and lose a damaged
            object's changes.
        dry_run: Read and check everything, and store nothing.
        next_serial: Mint no id below this serial, since ids may have been given out after the backup.
        undo_purge: Bring back the objects named in `refs` although they were purged, if the backup still has them.
        jobs: How many processes to use. By default enough for all cores.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        progress: Called with the number of objects just finished, and their total.

    Returns:
        A report with a row for each object, the backup's date and the next serial.

    Raises:
        InputError: `existing` is no choice, `next_serial` is out of range, `undo_purge` has no `refs`, or
            `source` is a file or a malformed URL.
        NotFoundError: `source` holds no backup, or the backup lacks one of `refs` or all of `namespace`.
        ConflictError: `undo_purge` would put an object of another store in the place of a purged one.
        DamageError: The backup has lost its gitrepo.toml, and a store is to be made or its summary is lost too.
        UnsupportedError: A newer gitrepo wrote the backup, or the URL or `scheduler` needs a missing package.
        StorageError: The backup cannot be read, or the store cannot be written.
    """
    if isinstance(store, Store):
        require_host_paths(store)
    check_choice(existing, Existing, "existing")
    if next_serial is not None and not 1 <= next_serial <= _LAST_SERIAL:
        raise InputError(f"The next serial must lie between 1 and {_LAST_SERIAL}.")
    if undo_purge and not refs:
        raise InputError("Name each object whose purge is to be undone.")
    with tempfile.TemporaryDirectory(prefix="gitrepo-") as scratch:
        backup = Backup(open_storage(source), scratch)
        summary, inventory = backup.summary, Inventory(backup)
        whole = not refs and namespace is None
        chosen = inventory.ids if whole else inventory.choose(refs, namespace, recursive)
        undone = _to_undo(inventory, backup, refs) if undo_purge else set()
        transfer = _open(store, backup, f"{scratch}/store" if dry_run else None)
        settings = transfer.store.settings
        own = settings.store_id == summary.store_id
        if own and whole:  # before a server that is still running starts its statistics afresh
            _put_back_files(transfer.store, backup, dry_run)
        counted = summary.next_serial if settings.namespace == summary.namespace else 0
        serial = max(counted, next_serial or 0)
        if not dry_run:  # first, since others may be minting already
            transfer.reserve(next_serial=serial)

        run = partial(
            import_sources,
            transfer.store,
            existing=existing,
            force=force,
            dry_run=dry_run,
            jobs=jobs,
            scheduler=scheduler,
        )
        revived = {} if existing == "new" else dict(_undo_purges(transfer, backup, inventory, undone, dry_run))
        ids = sorted((e for e in chosen - revived.keys() if e in undone or not inventory.is_purged(e)), key=sort_key)
        report = run(map(inventory.source, ids), len(ids), progress=progress)
        rows = [_named(row, each, own) for row, each in zip(report.objects, ids, strict=True)]
        mismatches = [] if summary.running else list(inventory.mismatches(ids, rows))
        if broken := [
            at for at, e in enumerate(ids) if rows[at].code == InputError.exit_code and inventory.supplements(e)
        ]:
            earlier = run((inventory.source(ids[at], partly=True) for at in broken), len(broken), progress=None)
            for at, row in zip(broken, earlier.objects, strict=True):
                rows[at] = _partly_restored(rows[at], row)
        rows += revived.values()
        if existing != "new":
            if not dry_run:
                _reserve(transfer, inventory, rows, undone, own)
            purged = [each for each in inventory.purged.values() if each.id in chosen and each.id not in undone]
            rows += _add_tombstones(transfer, backup, purged, existing, dry_run)
        rows += (
            ImportedObject(
                id=None,
                source=backup.storage.path(name),
                outcome="failed",
                reason=fault.problem,
                code=DamageError.exit_code,
            )
            for name, fault in backup.faults.items()
        )
        serial = max(serial, transfer.next_serial())
        warnings = (
            *report.warnings,
            *mismatches,
            *([_OTHER_STORE] if whole and not own else ()),
            *retention_warnings({e: until for e, until in inventory.retained.items() if e in chosen - undone}),
            *completeness_warnings(backup),
            _date_warning(backup, f"{settings.namespace}:{serial}"),
        )
        return RestoreReport(objects=tuple(rows), warnings=warnings, date=summary.date, next_serial=serial)


def _open(store: Store | str | os.PathLike[str], backup: Backup, instead: str | None) -> BulkTransfer:
    """`instead`: where to make a new store, for a dry run."""
    if isinstance(store, Store):
        return BulkTransfer(store)
    try:
        return BulkTransfer(Store(store))
    except NotFoundError:
        pass
    check_output(store)
    backup.copied_file(layout.SETTINGS)
    if backup.settings is None or backup.settings_file is None:
        raise DamageError(
            f"{backup.storage.path(layout.SETTINGS)} is missing or damaged. Make a store with `gitrepo init`, with the "
            "namespace and the handle prefix that the old one had, and restore into that.",
            code="lost-settings",
            remedy="init",
            facts={"backup": backup.storage.name},
        )
    transfer = BulkTransfer.init(instead or store, backup.settings_file)
    if last_write := backup.last_write():
        transfer.clock.set(last_write)
    return transfer


def _to_undo(inventory: Inventory, backup: Backup, refs: Sequence[str]) -> set[str]:
    named = inventory.choose(refs, None, recursive=False)
    if erased := sorted(named - inventory.files.keys(), key=sort_key):
        raise NotFoundError(
            f"{backup.storage.name} no longer has {erased[0]}. Only a backup that has not run since the purge, or "
            "whose purge_grace_days are not over, can undo it.",
            facts={"id": erased[0]},
        )
    return named


def _undo_purges(
    transfer: BulkTransfer, backup: Backup, inventory: Inventory, ids: set[str], dry_run: bool
) -> Iterator[tuple[str, ImportedObject]]:
    """A row for each of `ids` that has a tombstone in the store. The others are restored as usual."""
    settings = transfer.store.settings
    for object_id in sorted(filter(transfer.tombstone, ids), key=sort_key):
        if settings.store_id != backup.summary.store_id:
            raise ConflictError(
                f"{backup.storage.name} is the backup of another store, so its {object_id} is not the one that was "
                "purged here. To take it all the same, add --as-new.",
                code="other-store",
                facts={"backup": backup.storage.name, "store_id": backup.summary.store_id},
            )
        row = ImportedObject(id=object_id, source=inventory.source(object_id).name, outcome="created")
        try:
            with transfer.spool() as spool:
                names = inventory.supplements(object_id)
                history, _, broken = aips.read_chain(backup.storage, object_id, names, spool, settings.limits)
                if dry_run:
                    check_package(history, spool, settings.limits)
                else:
                    transfer.undo_purge(history, spool)
        except GitrepoError as error:
            yield object_id, replace(row, outcome="failed", reason=str(error), code=error.exit_code)
            continue
        row = replace(row, versions=len(history.versions), bytes=sum(f.size or 0 for f in history.contents().values()))
        failed = broken and replace(row, outcome="failed", reason=str(broken), code=broken.exit_code)
        yield object_id, _partly_restored(failed, row) if failed else row


def _partly_restored(failed: ImportedObject, earlier: ImportedObject) -> ImportedObject:
    """One bad supplement costs only what it and the later ones hold. That is still a failure."""
    if earlier.outcome not in ("created", "updated", "replaced", "unchanged"):
        return failed
    told = (
        f"It is restored only up to version {earlier.versions}, without what came later. If that withdrew or "
        "restricted it, it is public again until you repeat that."
    )
    return replace(earlier, outcome="failed", reason=f"{failed.reason} {told}", code=failed.code)


def _reserve(
    transfer: BulkTransfer, inventory: Inventory, rows: list[ImportedObject], undone: set[str], own: bool
) -> None:
    transfer.reserve(inventory.reservations.values() if own else inventory.reserved_in(transfer, rows))
    back = undone.intersection(inventory.purged, transfer.ids() if undone else ())
    transfer.reserve(Reservation(each, (undone_key(inventory.purged[each]),)) for each in sorted(back))


def _named(row: ImportedObject, object_id: str, own: bool) -> ImportedObject:
    if own and row.code == GoneError.exit_code:  # it was purged after the backup
        return replace(row, outcome="ahead", code=0)
    return replace(row, id=object_id) if row.outcome == "failed" else row


def _add_tombstones(
    transfer: BulkTransfer, backup: Backup, tombstones: list[Tombstone], existing: Existing, dry_run: bool
) -> Iterator[ImportedObject]:
    """Yields a row for each object that the store has, since a restore erases nothing."""
    source = backup.storage.path(layout.TOMBSTONES)
    for tombstone in tombstones:
        if undone_key(tombstone) in transfer.keys(tombstone.id):
            continue
        try:
            transfer.refs(tombstone.id)
        except GoneError:
            continue
        except (NotFoundError, DamageError):
            present = False
        else:
            present = True
        try:
            if present:
                raise ConflictError(f"{tombstone.id} is purged in the backup but present here. It was left alone.")
            if not dry_run:
                transfer.add_tombstone(tombstone)
        except GitrepoError as error:
            row = ImportedObject(id=tombstone.id, source=source, outcome="skipped", reason=str(error))
            yield row if present and existing == "keep" else replace(row, outcome="failed", code=error.exit_code)


def _put_back_files(store: Store, backup: Backup, dry_run: bool) -> None:
    for name in (layout.TOKENS, layout.ROLES, layout.STATISTICS):
        if not (store.root / name).exists() and (path := backup.copied_file(name)) and not dry_run:
            with open(path, "rb") as saved, atomic_file(store.root / name) as stream:
                shutil.copyfileobj(saved, stream)


def _date_warning(backup: Backup, next_id: str) -> str:
    date = backup.summary.date
    when = f"The backup is of {date:%Y-%m-%d %H:%M:%S} UTC" if date else "The backup's date is not known"
    return f"{when}. The next id is {next_id}; if that one was given out since, restore again with --next-serial."
