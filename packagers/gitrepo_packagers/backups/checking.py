"""`check_backup`: reading all of a backup as a restore would, with no store."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from gitrepo_store import Fault, GitrepoError, Progress, StorageError
from gitrepo_store.model.ids import sort_key
from gitrepo_store.packaging import Limits
from gitrepo_store.util.api import public
from gitrepo_store.util.workers import Workers, spread

from .aips import examine
from .documents import Backup
from .inventory import Inventory
from .layout import NO_FILES, SETTINGS, Entry, aip_name
from .location import open_storage
from .storage import Storage


@dataclass(frozen=True, kw_only=True)
class BackupCheck:
    """The result of checking a backup.

    Attributes:
        date: When the last run that finished began, or None if that is not known.
        objects: How many objects were checked.
        bytes: The size of their AIPs and supplements.
        faults: What is damaged or missing. Empty for a sound backup.
        warnings: What the backup may lack although it is not damaged, as after a run that did not finish.
        unread: What could not be read and so was not checked, as an AIP in cold storage. That is no sign of damage.
    """

    date: datetime | None
    objects: int
    bytes: int
    faults: tuple[Fault, ...]
    warnings: tuple[str, ...] = ()
    unread: tuple[Fault, ...] = ()


@public
def check_backup(
    source: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> BackupCheck:
    """Check every byte of a backup, and that each AIP gives the git ids that it lists. No store is needed.

    The content of one object for each job passes through the system's temporary folder.

    Args:
        source: The backup's folder, or its fsspec URL, such as "s3://bucket/path".
        jobs: How many processes to use. By default enough for all cores.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        progress: Called with the number of objects just checked, and their total.

    Returns:
        The result, with the faults. They are not raised.

    Raises:
        InputError: `source` is a file or a malformed URL.
        NotFoundError: `source` holds no backup.
        DamageError: The backup has lost both its summary and its gitrepo.toml.
        UnsupportedError: A newer gitrepo wrote the backup, or the URL or `scheduler` needs a missing package.
        StorageError: The backup cannot be reached or read, or the credentials have expired.
    """
    storage = open_storage(source)
    with tempfile.TemporaryDirectory(prefix="gitrepo-") as scratch, Workers(jobs=jobs, scheduler=scheduler) as workers:
        backup = Backup(storage, scratch)
        summary = backup.summary
        for name in {SETTINGS, *summary.files}:
            backup.copied_file(name)
        inventory = Inventory(backup)
        faults, unread = [fault for _, fault in sorted(backup.faults.items())], []
        gone = inventory.purged.keys() - inventory.retained.keys()
        if not summary.running:
            left = sorted(gone.intersection(inventory.files).difference(summary.failed), key=sort_key)
            faults += (
                Fault(id=each, problem="it was purged, yet its AIP is there", path=aip_name(each)) for each in left
            )
        # A run that has not finished may have erased what the catalogue still lists as retained.
        ids = sorted(inventory.ids - (inventory.purged.keys() if summary.running else gone), key=sort_key)
        work = (
            [(each, inventory.entry(each), inventory.supplements(each)) for each in batch]
            for batch in spread(ids, workers.jobs)
        )
        if progress:
            progress(0, len(ids))
        for count, found, skipped in workers.map(partial(_check_batch, storage, backup.limits, summary.running), work):
            faults += found
            unread += skipped
            if progress:
                progress(count, len(ids))
        checked = set(ids).difference(each.id for each in unread)
        return BackupCheck(
            date=summary.date,
            objects=len(checked),
            bytes=sum(inventory.files.get(each, NO_FILES).total() for each in checked),
            faults=tuple(faults),
            warnings=(*retention_warnings(inventory.retained), *completeness_warnings(backup)),
            unread=tuple(unread),
        )


def retention_warnings(retained: Mapping[str, datetime]) -> Iterator[str]:
    for object_id in sorted(retained, key=sort_key):
        yield (
            f"{object_id} is purged. The backup keeps it until {retained[object_id]:%Y-%m-%d %H:%M} UTC, for "
            f"`gitrepo restore BACKUP {object_id} --undo-purge`."
        )


def completeness_warnings(backup: Backup) -> Iterator[str]:
    """Say what a backup may lack, although nothing in it is damaged."""
    summary = backup.summary
    if summary.running and summary.date:
        yield "The last run of this backup has not finished, so only some objects are newer than its date."
    elif summary.running:
        yield "No run of this backup is known to have finished, so objects may be missing from it."
    if summary.failed:
        some = ", ".join(summary.failed[:20]) + (f" and {len(summary.failed) - 20:,} more" * (len(summary.failed) > 20))
        yield f"The last run could not save {some}. The backup has an older state of these, or none."


def _check_batch(
    storage: Storage, limits: Limits, running: bool, work: list[tuple[str, Entry | None, tuple[str, ...]]]
) -> tuple[int, list[Fault], list[Fault]]:
    """Returns the number of objects, the faults, and what could not be read."""
    faults, unread = [], []
    with tempfile.TemporaryDirectory(prefix="gitrepo-") as scratch:
        for object_id, listed, supplements in work:
            try:
                problem = _difference(examine(storage, object_id, supplements, scratch, limits), listed, running)
            except StorageError as error:
                if error.remedy == "renew-credentials":  # it would be the same for all the rest
                    raise
                unread.append(Fault(id=object_id, problem=str(error), path=aip_name(object_id)))
                continue
            except GitrepoError as error:
                problem = str(error)
            if problem:
                faults.append(Fault(id=object_id, problem=problem, path=aip_name(object_id)))
    return len(work), faults, unread


def _difference(found: Entry, listed: Entry | None, running: bool) -> str | None:
    if listed is None or (found.sha256, found.supplements) == (listed.sha256, listed.supplements):
        return None
    # A run that has not finished may have written a file and not yet listed it.
    if running and (found.refs, found.size, len(found.supplements)) != (
        listed.refs,
        listed.size,
        len(listed.supplements),
    ):
        return None
    if found.refs != listed.refs:
        return "it is not the AIP that was saved last"
    altered = [each.name for each in found.supplements if each not in listed.supplements]
    return f"{altered[0] if altered and found.sha256 == listed.sha256 else 'it'} does not match its SHA-256"
