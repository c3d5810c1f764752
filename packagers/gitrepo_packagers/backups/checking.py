"""`check_backup`: reading all of a backup as a restore would, with no store."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from gitrepo_store import Fault, GitrepoError, Progress
from gitrepo_store.model.ids import sort_key
from gitrepo_store.packaging import Limits
from gitrepo_store.util.api import public
from gitrepo_store.util.workers import Workers, spread

from .aips import examine
from .documents import Backup, parse_entry
from .layout import SETTINGS, aip_name
from .location import open_storage
from .storage import Storage


@dataclass(frozen=True, kw_only=True)
class BackupCheck:
    """The result of checking a backup.

    Attributes:
        date: When the last run that finished began, or None if that is not known.
        objects: How many objects were checked.
        bytes: The size of their AIPs.
        faults: What is damaged or missing. Empty for a sound backup.
        warnings: What the backup may lack although it is not damaged, as after a run that did not finish.
    """

    date: datetime | None
    objects: int
    bytes: int
    faults: tuple[Fault, ...]
    warnings: tuple[str, ...] = ()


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
        StorageError: The backup cannot be reached or read.
    """
    storage = open_storage(source)
    with tempfile.TemporaryDirectory(prefix="gitrepo-") as scratch, Workers(jobs=jobs, scheduler=scheduler) as workers:
        backup = Backup(storage, scratch)
        summary = backup.summary
        for name in {SETTINGS, *summary.files}:
            backup.copied_file(name)
        backup.reservations()
        purged, catalogue, sizes = backup.tombstones(), backup.catalogue(), backup.aips()
        faults = [fault for _, fault in sorted(backup.faults.items())]
        if not summary.running:
            left = sorted(purged.keys() & sizes.keys(), key=sort_key)
            faults += (
                Fault(id=each, problem="it was purged, yet its AIP is there", path=aip_name(each)) for each in left
            )
        ids = sorted({*catalogue, *sizes}.difference(purged), key=sort_key)
        work = ([(each, catalogue.get(each)) for each in batch] for batch in spread(ids, workers.jobs))
        if progress:
            progress(0, len(ids))
        for count, found in workers.map(partial(_check_batch, storage, backup.limits, summary.running), work):
            faults += found
            if progress:
                progress(count, len(ids))
        return BackupCheck(
            date=summary.date,
            objects=len(ids),
            bytes=sum(sizes.get(each, 0) for each in ids),
            faults=tuple(faults),
            warnings=tuple(completeness_warnings(backup)),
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
    storage: Storage, limits: Limits, running: bool, work: list[tuple[str, bytes | None]]
) -> tuple[int, list[Fault]]:
    faults = []
    with tempfile.TemporaryDirectory(prefix="gitrepo-") as scratch:
        for object_id, line in work:
            if problem := _problem(storage, limits, running, object_id, line, scratch):
                faults.append(Fault(id=object_id, problem=problem, path=aip_name(object_id)))
    return len(work), faults


def _problem(
    storage: Storage, limits: Limits, running: bool, object_id: str, line: bytes | None, scratch: str
) -> str | None:
    try:
        found, listed = examine(storage, object_id, scratch, limits), parse_entry(line)
    except GitrepoError as error:
        return str(error)
    # A run that has not finished may have replaced an AIP and not yet listed it.
    if listed is None or found.sha256 == listed.sha256 or (running and found.refs != listed.refs):
        return None
    return "it does not match its SHA-256" if found.refs == listed.refs else "it is not the AIP that was saved last"
