"""`backup`: bringing a backup up to date, in an order that leaves it restorable if the run ends at any point.

The summary comes first, and says that a run is under way. Then come the configuration, the ids and the
tombstones; the purged AIPs go; each changed object gets a new AIP or a supplement; the supplements that are spent
go; and the catalogue, the erasure of what is from before a redaction, and the summary end it.
"""

import json
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

from gitrepo_store import ConflictError, NotFoundError, Progress, StateError, StorageError, Store
from gitrepo_store.bulk_transfer import BulkTransfer, Reservation
from gitrepo_store.errors import listing, with_context
from gitrepo_store.model.codec import dump
from gitrepo_store.model.ids import check_id, sort_key
from gitrepo_store.model.recovery_keys import undone_key
from gitrepo_store.model.times import format_time, now
from gitrepo_store.packaging import FORMAT, Spool
from gitrepo_store.util.api import public
from gitrepo_store.util.warnings import redirect_warnings
from gitrepo_store.util.workers import Workers, spread
from gitrepo_store.view import require_host_paths

from ..archives.reader import is_desktop_junk
from . import layout
from .documents import Backup, parse_line, summary_file, write_list
from .grace import Grace
from .inventory import reserve_ids
from .layout import NEWEST_FORMAT, NO_FILES, Entry, Summary, needs_format_2
from .location import open_storage
from .outcomes import SavedObject, failure
from .saving_files import OwnFiles
from .saving_objects import Job, Options, save_batch
from .saving_purges import Purges
from .saving_redactions import Redactions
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
        objects: A row for each object that was saved, kept, retained, purged or failed.
        unchanged: How many other objects the backup held already.
        warnings: What the caller should know besides, such as a document of the backup that was written anew.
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
    incremental: bool | None = None,
    consolidate: bool = False,
    erase_now: bool = False,
    erase: str | Iterable[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> BackupReport:
    """Make a backup, or bring one up to date. Others may read and write the store meanwhile.

    An object that is damaged, or has diverged from its AIP, is reported as failed and keeps its AIP. The store
    learns of any id, handle or revision number that the backup knows and it has forgotten.

    Args:
        store: The store to back up.
        destination: A folder, or an fsspec URL such as "s3://bucket/path". It must be new, empty, or this store's
            backup.
        renew: An object, or several, whose AIP is written anew even if it is unchanged or has diverged. An AIP that
            holds another history moves to the backup's folder `displaced`.
        incremental: Whether to write a large object's change as a supplement to its AIP. The backup remembers the
            choice, and None leaves it as it is. False also consolidates.
        consolidate: Fold each object's supplements into one AIP.
        erase_now: Erase what was purged or redacted and is still in its grace period.
        erase: A purged object's id, or several, to erase even if the backup holds a history that the purge did not.
            For a redacted object, all is erased but its present AIP.
        jobs: How many processes to use. By default enough for all cores.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        progress: Called with the number of objects just finished, and their total.

    Returns:
        A report of what was saved and what failed.

    Raises:
        InputError: `destination` is a file or a malformed URL, or it and the store lie one inside the other.
        ConflictError: `destination` holds other files or another store's backup, or a backup to it is running.
        NotFoundError: An object in `renew` does not exist.
        StateError: An object in `erase` is neither purged nor redacted.
        DamageError: The backup has lost both its summary and its gitrepo.toml.
        UnsupportedError: A newer gitrepo wrote the backup, or the URL or `scheduler` needs a missing package.
        StorageError: The destination cannot be reached or written.
    """
    require_host_paths(store)
    storage, workers = open_storage(destination), Workers(jobs=jobs, scheduler=scheduler)
    renewed = {store.show(ref).id for ref in ([renew] if isinstance(renew, str) else renew)}
    forced = set(map(check_id, [erase] if isinstance(erase, str) else erase))
    _check_destination(storage)
    with storage.locked_for_writing(store), Spool(storage.scratch_parent(store)) as spool, workers:
        run = _Run(store, storage, spool.scratch(), renewed)
        run.begin(incremental, forced)
        run.save_purges(erase_now, forced)
        run.save_objects(consolidate, workers, progress)
        return run.end()


def _check_destination(storage: Storage) -> None:
    names = {name for name in storage.top_names() if not name.startswith(_IGNORED_NAMES) and not is_desktop_junk(name)}
    if names and names.isdisjoint((layout.SUMMARY, layout.IDS)):
        raise ConflictError(
            f"{storage.name} is not empty: it has {min(names)!r}, and no backup. A backup needs a place of its own.",
            code="not-empty",
            facts={"path": storage.name},
        )


class _Run:
    """One run of a backup, whose steps are taken in the order in which they stand here."""

    def __init__(self, store: Store, storage: Storage, scratch: str, renewed: set[str]) -> None:
        self._store, self._transfer, self._storage, self._scratch = store, BulkTransfer(store), storage, scratch
        self._backup, self._renewed = Backup(storage, scratch), renewed
        self._date = now()
        self._summary = self._earlier_summary()
        self._own_files = OwnFiles(store, self._backup, scratch, self._date)
        self._objects: list[SavedObject] = []
        self._warnings: list[str] = []
        self._unchanged = 0

    def begin(self, incremental: bool | None, forced: set[str]) -> None:
        summary, purged = self._summary, self._backup.tombstones() if forced or self._renewed else {}
        redacted = {each.id for each in self._transfer.erasures()} if forced else set()
        if living := forced - purged.keys() - redacted - {each.id for each in self._transfer.tombstones() if forced}:
            told = f"{min(living)} is not purged or redacted, so there is nothing to erase."
            raise StateError(told, facts={"id": min(living)})
        incremental = summary.incremental if incremental is None else bool(incremental)
        number = NEWEST_FORMAT if incremental or self._own_files.grace_days() else summary.format
        self._put_summary(replace(summary, format=number, running=True, incremental=incremental))
        self._storage.put_bytes("README.txt", layout.README.encode(), self._scratch)
        # Lower limits wait for the end, so that a run that follows an interruption checks the AIPs against them too.
        self._recheck = self._own_files.has_lower_limits()
        for name in (*([] if self._recheck else [layout.SETTINGS]), layout.TOKENS, layout.ROLES, layout.STATISTICS):
            self._own_files.save(name)
        if last_write := self._transfer.clock.last_write():
            self._storage.put_bytes(layout.LAST_WRITE, f"{format_time(last_write)}\n".encode(), self._scratch)
        if revived := sorted(self._renewed & purged.keys()):
            self._transfer.reserve(Reservation(each, (undone_key(purged[each]),)) for each in revived)
        self._catalogue = self._backup.catalogue()
        # In this order, so that the ids of every object that is listed are known too.
        self._ids = set(map(sys.intern, (*self._transfer.ids(), *self._exchange_ids())))
        self._put_summary(replace(self._summary, next_serial=max(summary.next_serial, self._transfer.next_serial())))

    def save_purges(self, erase_now: bool, forced: set[str]) -> None:
        days, wrong_clock = self._own_files.grace_days(), None
        try:
            with redirect_warnings(lambda _: None):  # a long pause is no news here
                self._transfer.clock.check()
        except StateError as error:
            wrong_clock = str(error)
        self._grace = Grace(date=self._date, days=days, now=erase_now, forced=forced, wrong_clock=wrong_clock)
        self._purges = Purges(self._transfer, self._backup, self._catalogue, self._grace, self._keys_of)
        self._carry_purges()

    def save_objects(self, consolidate: bool, workers: Workers, progress: Progress | None) -> None:
        catalogue, files, summary = self._catalogue, self._backup.aips(), self._summary
        waiting = sorted(self._ids.union(catalogue, files) - self._purges.settled, key=sort_key)
        options = Options(
            transfer=self._transfer,
            storage=self._storage,
            scratch_parent=self._storage.scratch_parent(self._store),
            stamp=f"{self._date:%Y%m%dT%H%M%S.%fZ}",
            incremental=summary.incremental,
            consolidate=consolidate or not summary.incremental,
            grace=self._grace,
        )
        doubted = set(waiting if self._recheck else summary.failed)
        jobs = (
            [Job(e, catalogue.get(e), files.get(e, NO_FILES), e in self._renewed, e in doubted) for e in batch]
            for batch in spread(waiting, workers.jobs)
        )
        purged_since = False
        if progress:
            progress(0, len(waiting))
        for saved in workers.map(partial(save_batch, options), jobs):
            catalogue |= saved.lines
            self._objects += (each for each in saved.objects if each.outcome != "purged")
            purged_since |= any(each.outcome == "purged" for each in saved.objects)
            self._unchanged += saved.unchanged
            self._warn_of_earlier_versions(saved.redacted)
            if progress:
                progress(saved.jobs, len(waiting))
        if purged_since:
            self._exchange_ids()
            self._carry_purges()

    def end(self) -> BackupReport:
        catalogue = self._catalogue
        self._remove_spent_supplements()
        self._put_list(layout.CATALOGUE, (catalogue[each] for each in sorted(catalogue, key=sort_key)))
        self._clear_progress()
        redactions = Redactions(self._transfer, self._backup, catalogue, self._grace)
        unsaved = {each.id or "" for each in self._objects if each.outcome in ("failed", "kept")}
        redactions.erase(unsaved | self._purges.settled)
        if self._recheck:
            self._own_files.save(layout.SETTINGS)
        objects = (*self._own_files.failures, *self._purges.rows.values(), *self._objects)
        needs_newest = self._summary.incremental or any(map(needs_format_2, catalogue.values()))
        self._put_summary(
            replace(
                self._summary,
                format=NEWEST_FORMAT if needs_newest else FORMAT,
                date=self._date,
                running=False,
                files=self._own_files.digests,
                failed=tuple(each.id for each in objects if each.id and each.outcome == "failed"),
            )
        )
        unsaved |= self._purges.settled
        saved = (
            (name, json.loads(catalogue[name]).get("refs", {})) for name in sorted(catalogue) if name not in unsaved
        )
        self._transfer.note_backup(self._storage.identity, self._date, saved)
        objects += tuple(redactions.failures)
        rewritten = (f"{fault.problem}, and was written anew." for fault in self._backup.faults.values())
        warnings = tuple(dict.fromkeys((*rewritten, *self._warnings, *self._purges.warnings, *redactions.warnings)))
        return BackupReport(date=self._date, objects=objects, unchanged=self._unchanged, warnings=warnings)

    def _earlier_summary(self) -> Summary:
        settings = self._store.settings
        try:
            summary = self._backup.summary
        except NotFoundError:
            summary = Summary(format=FORMAT, store_id=settings.store_id, namespace=settings.namespace)
            self._backup.summary = summary
        if summary.store_id != settings.store_id:
            raise ConflictError(
                f"{self._storage.name} is the backup of another store. Choose another destination.",
                code="other-store",
                facts={"backup": self._storage.name, "store_id": summary.store_id},
            )
        return replace(summary, namespace=settings.namespace)

    def _exchange_ids(self) -> Iterable[str]:
        """Leave the store and the backup each with what either knows was given out. Returns the store's ids."""
        lines = self._lines = self._backup.lines(layout.IDS)
        forgotten, ids = set(lines), []
        for own in self._transfer.reservations():
            both, line = own, dump(own)
            if lines.setdefault(own.id, line) != line:
                both = own.joined(parse_line(Reservation, lines[own.id]))
                lines[own.id] = dump(both)
            if (len(both.keys), both.revision) == (len(own.keys), own.revision):
                forgotten.discard(own.id)
            ids.append(own.id)
        self._put_list(layout.IDS, (lines[each] for each in sorted(lines, key=sort_key)))
        self._remind_store([parse_line(Reservation, lines[each]) for each in sorted(forgotten)])
        return ids

    def _remind_store(self, forgotten: list[Reservation]) -> None:
        serial = self._summary.next_serial
        if not forgotten and serial <= self._transfer.next_serial():
            return
        try:
            reserve_ids(self._transfer, forgotten, serial, existed=self._catalogue.keys() | self._backup.tombstones())
        except StorageError as error:
            told = "The backup knows ids that the store has forgotten, and the store cannot be told. "
            how = " Before it takes new work, run `backup` as a user who may write to it."
            self._objects.append(failure(None, with_context(error, told, how)))
            return
        taken = (key for each in forgotten for key in set(each.keys).difference(self._transfer.keys(each.id)))
        if twice := sorted(taken):
            told = (
                "The store has given these to other objects than the backup did. Keep this backup, decide which object "
                f"each should mean, and go on with a backup in a new place:{listing(twice)}"
            )
            self._objects.append(failure(None, ConflictError(told, code="id-taken")))
        else:
            self._warnings.append(
                "The backup knew ids, handles or revision numbers that the store had forgotten. They are now reserved. "
                "`gitrepo restore` brings back any object that the store lacks."
            )

    def _warn_of_earlier_versions(self, redacted: list[str]) -> None:
        if versioned := [each for each in redacted if self._storage.keeps_versions(layout.aip_name(each))]:
            self._warnings.append(
                "The bucket keeps earlier versions of its files. What was redacted from these is erased only once a "
                f"lifecycle rule has expired those, and any Object Lock has ended:{listing(versioned)}"
            )

    def _keys_of(self, object_id: str) -> tuple[str, ...]:
        """The store's are asked for again, since a purge may have come after they were saved."""
        line = self._lines.get(object_id)
        return (*(parse_line(Reservation, line).keys if line else ()), *self._transfer.keys(object_id))

    def _carry_purges(self) -> None:
        self._purges.decide()
        tombstones = self._purges.tombstones
        self._put_list(layout.TOMBSTONES, (dump(tombstones[each]) for each in sorted(tombstones, key=sort_key)))
        self._purges.erase()

    def _remove_spent_supplements(self) -> None:
        """Those that may not be removed stay listed, for a run that has the right."""
        for line in [line for line in self._catalogue.values() if b'"spent":' in line]:
            entry = parse_line(Entry, line)
            try:
                for name in reversed(entry.spent):
                    self._storage.remove(name)
            except StorageError as error:
                self._warnings.append(f"Supplements that are no longer needed could not be removed. {error}")
                return
            self._catalogue[entry.id] = dump(replace(entry, spent=()))

    def _clear_progress(self) -> None:
        """Oldest first, so that no line outlives a newer one."""
        for name in self._backup.progress_files():
            try:
                self._storage.remove(name)
            except StorageError:  # a key that may not delete
                self._put_list(name, ())

    def _put_summary(self, summary: Summary) -> None:
        self._summary = summary
        self._storage.put_bytes(layout.SUMMARY, summary_file(summary), self._scratch)

    def _put_list(self, name: str, lines: Iterable[bytes]) -> None:
        self._storage.put({name: write_list(f"{self._scratch}/document", lines)})
