"""`restore`: a whole store, or some objects, from a backup."""

import os
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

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
from gitrepo_store.model.ids import namespace_of, parse_reference, sort_key
from gitrepo_store.util.api import check_choice, public
from gitrepo_store.view import require_host_paths

from ..importing.pipeline import import_sources
from ..importing.report import ImportedObject, ImportReport
from . import aips, layout
from .checking import completeness_warnings
from .documents import Backup, parse_entry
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
        jobs: How many processes to use. By default enough for all cores.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        progress: Called with the number of objects just finished, and their total.

    Returns:
        A report with a row for each object, the backup's date and the next serial.

    Raises:
        InputError: `existing` is no choice, `next_serial` is out of range, or `source` is a file or a malformed URL.
        NotFoundError: `source` holds no backup, or the backup lacks one of `refs` or all of `namespace`.
        DamageError: The backup has lost its gitrepo.toml, and a store is to be made or its summary is lost too.
        UnsupportedError: A newer gitrepo wrote the backup, or the URL or `scheduler` needs a missing package.
        StorageError: The backup cannot be read, or the store cannot be written.
    """
    if isinstance(store, Store):
        require_host_paths(store)
    check_choice(existing, Existing, "existing")
    if next_serial is not None and not 1 <= next_serial <= _LAST_SERIAL:
        raise InputError(f"The next serial must lie between 1 and {_LAST_SERIAL}.")
    with tempfile.TemporaryDirectory(prefix="gitrepo-") as scratch:
        backup = Backup(open_storage(source), scratch)
        summary, inventory = backup.summary, _Inventory(backup)
        whole = not refs and namespace is None
        chosen = inventory.ids if whole else inventory.choose(refs, namespace, recursive)
        transfer = _open(store, backup, f"{scratch}/store" if dry_run else None)
        settings = transfer.store.settings
        own = settings.store_id == summary.store_id
        if own and whole:  # before a server that is still running starts its statistics afresh
            _put_back_files(transfer.store, backup, dry_run)
        counted = summary.next_serial if settings.namespace == summary.namespace else 0
        serial = max(counted, next_serial or 0)
        if not dry_run:  # first, since others may be minting already
            transfer.reserve(next_serial=serial)

        ids = sorted(chosen.difference(inventory.purged), key=sort_key)
        report = import_sources(
            transfer.store,
            (aips.source_of(backup.storage, each, inventory.sizes.get(each, 0)) for each in ids),
            len(ids),
            existing=existing,
            force=force,
            dry_run=dry_run,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        rows = [_named(row, each, own) for row, each in zip(report.objects, ids, strict=True)]
        mismatches = [] if summary.running else list(inventory.mismatches(ids, rows))
        if existing != "new":
            purged = [each for each in inventory.purged.values() if each.id in chosen]
            rows += _add_tombstones(transfer, backup, purged, existing, dry_run)
            if not dry_run:
                transfer.reserve(inventory.reservations.values() if own else inventory.reserved_in(transfer, rows))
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
            *completeness_warnings(backup),
            _date_warning(backup, f"{settings.namespace}:{serial}"),
        )
        return RestoreReport(objects=tuple(rows), warnings=warnings, date=summary.date, next_serial=serial)


class _Inventory:
    """The objects that a backup holds, should hold, or knows to be purged."""

    def __init__(self, backup: Backup) -> None:
        self._name = backup.storage.name
        self.sizes, self._catalogue = backup.aips(), backup.catalogue()
        self.reservations, self.purged = backup.reservations(), backup.tombstones()
        if layout.TOMBSTONES in backup.faults:  # a wrong id must not keep an object out
            self.purged = {each: stone for each, stone in self.purged.items() if each not in self.sizes}
        self.ids = {*self.sizes, *self._catalogue, *self.purged}
        if layout.IDS in backup.faults:  # nor a wrong line give a handle away
            self.reservations = {each: Reservation(each) for each in self.reservations}

    def choose(self, refs: Sequence[str], namespace: str | None, recursive: bool) -> set[str]:
        chosen = {each for each in self.ids if namespace_of(each) == namespace}
        if namespace is not None and not chosen:
            present = ", ".join(sorted(set(map(namespace_of, self.ids)))) or "none"
            raise NotFoundError(
                f"{self._name} has nothing in the namespace {namespace!r}. It has: {present}.",
                facts={"namespace": namespace},
            )
        owners = {key: each.id for each in self.reservations.values() for key in each.keys} if refs else {}
        for ref in refs:
            reference = parse_reference(ref)
            found = next((each for each in (reference.id, *map(owners.get, reference.keys)) if each in self.ids), None)
            if found is None:
                raise NotFoundError(f"{ref} is not in the backup {self._name}.", facts={"ref": ref})
            chosen.add(found)
        return self._with_members(chosen) if recursive else chosen

    def reserved_in(self, transfer: BulkTransfer, rows: Collection[ImportedObject]) -> Iterator[Reservation]:
        """For another store: the ids of what was restored, and of the rest those that it might mint itself."""
        settings, present = transfer.store.settings, set(transfer.ids())
        restored = {row.id for row in rows if row.outcome not in ("failed", "skipped")}
        prefixes = (f"hdl:{settings.handle_prefix}/", f"doi:{settings.doi_prefix}/")
        for each in self.reservations.values():
            keys = tuple(key for key in each.keys if key.startswith(prefixes))
            if each.id in restored:
                yield each
            elif each.id not in present and (keys or namespace_of(each.id) == settings.namespace):
                yield replace(each, keys=keys)

    def mismatches(self, ids: Sequence[str], rows: Sequence[ImportedObject]) -> Iterator[str]:
        """Warn of each sound AIP that is not the one which the catalogue lists."""
        for object_id, row in zip(ids, rows, strict=True):
            entry = parse_entry(self._catalogue.get(object_id)) if row.outcome != "failed" else None
            if entry and entry.size != self.sizes.get(entry.id):
                yield f"{row.source} is not the AIP that was saved last, so it may lack the newest versions."

    def _with_members(self, chosen: set[str]) -> set[str]:
        below: defaultdict[str, list[str]] = defaultdict(list)
        for entry in filter(None, map(parse_entry, self._catalogue.values())):
            below[entry.id] += entry.members
            for parent in entry.parents:
                below[parent].append(entry.id)
        waiting = list(chosen)
        for container in waiting:
            new = {member for member in below.pop(container, ()) if member in self.ids and member not in chosen}
            chosen |= new
            waiting += new
        return chosen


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
    return BulkTransfer.init(instead or store, backup.settings_file)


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
    for name in (layout.TOKENS, layout.STATISTICS):
        if not (store.root / name).exists() and (path := backup.copied_file(name)) and not dry_run:
            with open(path, "rb") as saved, atomic_file(store.root / name) as stream:
                shutil.copyfileobj(saved, stream)


def _date_warning(backup: Backup, next_id: str) -> str:
    date = backup.summary.date
    when = f"The backup is of {date:%Y-%m-%d %H:%M:%S} UTC" if date else "The backup's date is not known"
    return f"{when}. The next id is {next_id}; if that one was given out since, restore again with --next-serial."
