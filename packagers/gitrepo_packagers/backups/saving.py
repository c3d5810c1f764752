"""`backup`: bringing a backup up to date, in an order that leaves it restorable if the run ends at any point.

The summary comes first, and says that a run is under way. Then come the configuration, the ids and the
tombstones; the purged AIPs go; each changed AIP replaces its old one; and the catalogue and the summary end it.
"""

import json
import os
import sqlite3
import sys
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from gitrepo_store import ConflictError, DamageError, GitrepoError, NotFoundError, Progress, Store, Tombstone
from gitrepo_store.bulk_transfer import BulkTransfer, Reservation
from gitrepo_store.errors import storage_error, with_context
from gitrepo_store.model.codec import dump
from gitrepo_store.model.ids import sort_key
from gitrepo_store.model.times import now
from gitrepo_store.packaging import FORMAT, Spool
from gitrepo_store.util.api import public
from gitrepo_store.util.workers import Workers, spread
from gitrepo_store.view import require_host_paths

from ..archives.reader import is_desktop_junk
from . import layout
from .documents import Backup, parse_line, summary_file, write_list
from .layout import Summary, file_digest, owner_of
from .location import open_storage
from .saving_objects import Job, SavedObject, failure, save_batch
from .storage import Storage

# Our own unfinished files, and what systems put at the top of a disk.
_IGNORED_NAMES = (
    ".gitrepo-", "lost+found", "System Volume Information", "$RECYCLE.BIN", ".Trash", ".Spotlight-", ".fseventsd",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class BackupReport:
    """The result of one run of a backup.

    Attributes:
        date: When the run began. All that was written before then is in the backup, unless it failed.
        objects: A row for each object that was saved, kept, purged or failed.
        unchanged: How many other objects the backup held already.
        warnings: The backup's own documents that were damaged or missing, and were written anew.
    """

    date: datetime
    objects: tuple[SavedObject, ...]
    unchanged: int
    warnings: tuple[str, ...] = ()

    @property
    def failed(self) -> tuple[SavedObject, ...]:
        """The rows whose outcome is "failed"."""
        return tuple(each for each in self.objects if each.outcome == "failed")


@public
def backup(
    store: Store,
    destination: str | os.PathLike[str],
    *,
    renew: str | Iterable[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> BackupReport:
    """Make a backup, or bring one up to date. Others may read and write the store meanwhile.

    An object that is damaged, or has diverged from its AIP, is reported as failed and keeps its AIP.

    Args:
        store: The store to back up.
        destination: A folder, or an fsspec URL such as "s3://bucket/path". It must be new, empty, or this store's
            backup.
        renew: An object, or several, whose AIP is written anew even if it is unchanged or has diverged. An AIP that
            holds another history moves to the backup's folder `displaced`.
        jobs: How many processes to use. By default enough for all cores.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        progress: Called with the number of objects just finished, and their total.

    Returns:
        A report of what was saved and what failed.

    Raises:
        InputError: `destination` is a file or a malformed URL, or it and the store lie one inside the other.
        ConflictError: `destination` holds other files or another store's backup, or a backup to it is running.
        NotFoundError: An object in `renew` does not exist.
        DamageError: The backup has lost both its summary and its gitrepo.toml.
        UnsupportedError: A newer gitrepo wrote the backup, or the URL or `scheduler` needs a missing package.
        StorageError: The destination cannot be reached or written.
    """
    require_host_paths(store)
    storage, workers = open_storage(destination), Workers(jobs=jobs, scheduler=scheduler)
    renewed = {store.show(ref).id for ref in ([renew] if isinstance(renew, str) else renew)}
    _check_destination(storage)
    with storage.locked_for_writing(store), Spool(storage.scratch_parent(store)) as spool, workers:
        return _Run(store, storage, spool.scratch()).run(renewed, workers, progress)


def _check_destination(storage: Storage) -> None:
    names = {name for name in storage.top_names() if not name.startswith(_IGNORED_NAMES) and not is_desktop_junk(name)}
    if names and names.isdisjoint((layout.SUMMARY, layout.IDS)):
        raise ConflictError(
            f"{storage.name} is not empty: it has {min(names)!r}, and no backup. A backup needs a place of its own.",
            code="not-empty",
            facts={"path": storage.name},
        )


class _Run:
    """One run of a backup."""

    def __init__(self, store: Store, storage: Storage, scratch: str) -> None:
        self._store, self._transfer, self._storage, self._scratch = store, BulkTransfer(store), storage, scratch
        self._backup = Backup(storage, scratch)
        self._date = now()
        self._objects: list[SavedObject] = []

    def run(self, renewed: set[str], workers: Workers, progress: Progress | None) -> BackupReport:
        summary = self._begin()
        files = self._copy_files(summary)
        # In this order, so that the ids of every object that is listed are known too.
        ids = set(map(sys.intern, (*self._transfer.ids(), *self._save_ids())))
        summary = replace(summary, next_serial=max(summary.next_serial, self._transfer.next_serial()), running=True)
        self._put_bytes(layout.SUMMARY, summary_file(summary))
        catalogue, sizes = self._backup.catalogue(), self._backup.aips()
        purged = self._save_purges(self._backup.tombstones(), catalogue, sizes)
        for object_id in sorted(ids & purged.keys(), key=sort_key):
            self._check_absent(purged[object_id])
        waiting = sorted(ids.union(catalogue, sizes).difference(purged), key=sort_key)
        jobs = (
            [Job(each, catalogue.get(each), sizes.get(each), each in renewed) for each in batch]
            for batch in spread(waiting, workers.jobs)
        )
        parent, stamp = self._storage.scratch_parent(self._store), f"{self._date:%Y%m%dT%H%M%S.%fZ}"
        unchanged, purged_since = 0, False
        if progress:
            progress(0, len(waiting))
        for saved in workers.map(partial(save_batch, self._transfer, self._storage, parent, stamp), jobs):
            catalogue |= saved.lines
            self._objects += (each for each in saved.objects if each.outcome != "purged")
            purged_since |= any(each.outcome == "purged" for each in saved.objects)
            unchanged += saved.unchanged
            if progress:
                progress(saved.jobs, len(waiting))
        if purged_since:
            self._save_purges(purged, catalogue, sizes)
        self._put_list(layout.CATALOGUE, (catalogue[each] for each in sorted(catalogue, key=sort_key)))
        for name, _ in list(self._storage.files(layout.PROGRESS)):
            self._storage.remove(name)
        failed = tuple(each.id for each in self._objects if each.id and each.outcome == "failed")
        summary = replace(summary, date=self._date, running=False, files=files, failed=failed)
        self._put_bytes(layout.SUMMARY, summary_file(summary))
        warnings = tuple(f"{fault.problem}, and was written anew." for fault in self._backup.faults.values())
        return BackupReport(date=self._date, objects=tuple(self._objects), unchanged=unchanged, warnings=warnings)

    def _begin(self) -> Summary:
        settings = self._store.settings
        try:
            summary = self._backup.summary
        except NotFoundError:
            summary = Summary(format=FORMAT, store_id=settings.store_id, namespace=settings.namespace)
        if summary.store_id != settings.store_id:
            raise ConflictError(
                f"{self._storage.name} is the backup of another store. Choose another destination.",
                code="other-store",
                facts={"backup": self._storage.name, "store_id": summary.store_id},
            )
        summary = replace(summary, namespace=settings.namespace)
        self._put_bytes(layout.SUMMARY, summary_file(replace(summary, running=True)))
        self._put_bytes("README.txt", layout.README.encode())
        return summary

    def _copy_files(self, summary: Summary) -> dict[str, str]:
        """Returns the digests. A file that is damaged in the store stays as the backup has it."""
        digests = {}
        for name in (layout.SETTINGS, layout.TOKENS, layout.STATISTICS):
            try:
                copy = self._copy(name)
            except GitrepoError as error:
                self._objects.append(failure(None, error))
                copy = None
            if copy:
                digests[name] = file_digest(copy)
                self._storage.put({name: copy})
            elif name == layout.TOKENS and not (self._store.root / name).exists():
                self._storage.remove(name)  # removing the file revokes the tokens, and a restore must not undo that
            elif kept := self._backup.copied_file(name):
                digests[name] = file_digest(kept)
        return digests

    def _copy(self, name: str) -> str | None:
        source, copy = self._store.root / name, Path(self._scratch, os.path.basename(name))
        if not source.exists():
            return None
        try:
            if name == layout.STATISTICS:  # a server may be writing it
                live = sqlite3.connect(f"{source.as_uri()}?mode=ro", uri=True, timeout=30)
                with closing(live), closing(sqlite3.connect(copy)) as target:
                    live.backup(target)
                    if (verdict := target.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                        raise ValueError(verdict)
            else:
                copy.write_bytes(data := source.read_bytes())
                if name == layout.TOKENS:
                    json.loads(data)
        except OSError as error:
            raise storage_error(error) from None
        except (ValueError, sqlite3.Error) as error:
            raise DamageError(f"{source} cannot be copied: {error}. The backup keeps the one that it has.") from None
        return str(copy)

    def _save_ids(self) -> Iterable[str]:
        """What the backup knows stays reserved, also if the store has forgotten it. Returns the store's ids."""
        lines, ids = self._backup.lines(layout.IDS), []
        for new in self._transfer.reservations():
            line = dump(new)
            if lines.setdefault(new.id, line) != line:
                old = parse_line(Reservation, lines[new.id])
                keys = tuple(sorted({*old.keys, *new.keys}))
                lines[new.id] = dump(Reservation(new.id, keys, max(old.revision, new.revision)))
            ids.append(new.id)
        self._put_list(layout.IDS, (lines[each] for each in sorted(lines, key=sort_key)))
        return ids

    def _save_purges(
        self, known: dict[str, Tombstone], catalogue: dict[str, bytes], sizes: dict[str, int]
    ) -> dict[str, Tombstone]:
        """Record the store's tombstones, then erase all that the backup holds of those objects."""
        if layout.TOMBSTONES in self._backup.faults:  # a wrong id would erase a living object
            known = {}
        try:
            known = known | {tombstone.id: tombstone for tombstone in self._transfer.tombstones()}
        except DamageError as error:
            self._objects.append(failure(None, with_context(error, after=". No new purge reached the backup.")))
        self._put_list(layout.TOMBSTONES, (dump(known[each]) for each in sorted(known, key=sort_key)))
        erased = {each for each in known if catalogue.pop(each, None) or each in sizes}
        for folder in (layout.AIPS, layout.DISPLACED) if known else ():
            for name in [name for name, _ in self._storage.files(folder) if owner_of(name) in known]:
                self._storage.remove(name)
        for object_id in sorted(erased, key=sort_key):
            sizes.pop(object_id, None)
            self._objects.append(SavedObject(id=object_id, outcome="purged"))
        return known

    def _check_absent(self, tombstone: Tombstone) -> None:
        """A store that was restored from an older backup may hold what this one knows to be purged."""
        try:
            self._transfer.refs(tombstone.id)
        except GitrepoError:
            return
        reason = (
            f"The backup says that {tombstone.id} was purged on {tombstone.timestamp.date()}, yet the store has it. "
            "If this store was restored from before that, purge it again. If a copy of the store purged it, back up "
            "to a new place."
        )
        self._objects.append(failure(tombstone.id, ConflictError(reason)))

    def _put_bytes(self, name: str, data: bytes) -> None:
        Path(path := f"{self._scratch}/document").write_bytes(data)
        self._storage.put({name: path})

    def _put_list(self, name: str, lines: Iterable[bytes]) -> None:
        self._storage.put({name: write_list(f"{self._scratch}/document", lines)})
