"""The task of a backup's workers: bringing the AIPs of some objects up to date."""

import os
import shutil
from dataclasses import dataclass
from typing import Literal, NamedTuple

from gitrepo_store import ConflictError, DamageError, GitrepoError, GoneError, InputError, LimitError, NotFoundError
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.errors import translate_os_errors
from gitrepo_store.model.codec import dump
from gitrepo_store.packaging import History, Spool, check_package

from ..exporting import write_package
from .aips import describe, examine
from .documents import parse_entry, write_list
from .layout import PROGRESS, Entry, aip_name, displaced_name, file_digest
from .storage import Storage

Outcome = Literal["created", "updated", "unchanged", "kept", "purged", "failed"]
_PUT_FROM = 64 * 2**20


@dataclass(frozen=True, kw_only=True)
class SavedObject:
    """What a backup did with one object, or with one of the store's own files.

    Attributes:
        id: The object's system id, or None for a file of the store.
        outcome: "created" or "updated" when its AIP was written; "kept" for the AIP of an object that is not in the
            store; "purged" when its AIP was erased; or "failed". A report only counts those that are "unchanged".
        bytes: The size of the AIP that was written.
        reason: Why it failed.
        code: The exit code of the error if it failed, and otherwise 0.
    """

    id: str | None
    outcome: Outcome
    bytes: int = 0
    reason: str | None = None
    code: int = 0


class Job(NamedTuple):
    """An object, its line in the catalogue, the size of its AIP if that is there, and whether to renew it."""

    id: str
    line: bytes | None
    size: int | None
    renew: bool


class Saved(NamedTuple):
    """A worker's result for one batch.

    objects: those that were not simply unchanged, which `unchanged` counts. lines: new ones for the catalogue.
    jobs: how many it had, with the ids that were only reserved, which are neither.
    """

    objects: list[SavedObject]
    unchanged: int
    lines: dict[str, bytes]
    jobs: int


def failure(object_id: str | None, error: GitrepoError) -> SavedObject:
    return SavedObject(id=object_id, outcome="failed", reason=str(error), code=error.exit_code)


def save_batch(transfer: BulkTransfer, storage: Storage, scratch_parent: str, run: str, jobs: list[Job]) -> Saved:
    with Spool(scratch_parent) as spool:
        batch = _Batch(transfer, storage, scratch_parent, spool, run)
        results = []
        for job in jobs:
            results.append(batch.save(job))
            batch.put(at_least=_PUT_FROM)
        batch.put()
    reported = [each for each in results if each and each.outcome != "unchanged"]
    return Saved(reported, sum(map(bool, results)) - len(reported), batch.lines, len(jobs))


class _Batch:
    """AIPs are prepared in a scratch folder, and put in place together with few syncs."""

    def __init__(self, transfer: BulkTransfer, storage: Storage, scratch_parent: str, spool: Spool, run: str) -> None:
        self._transfer, self._storage, self._parent, self._spool, self._run = (
            transfer,
            storage,
            scratch_parent,
            spool,
            run,
        )
        self._limits = transfer.store.settings.limits
        self._waiting: dict[str, str] = {}
        self._entries: list[Entry] = []
        self.lines: dict[str, bytes] = {}

    def save(self, job: Job) -> SavedObject | None:
        """None for an id that was only reserved."""
        try:
            try:
                return self._save(job)
            except (DamageError, NotFoundError):  # a purge or a replacement may have come in the middle
                return self._save(job)
        except GoneError:
            return SavedObject(id=job.id, outcome="purged")
        except NotFoundError:
            if job.size is None and job.line is not None:
                return failure(job.id, DamageError(f"{job.id} is not in the store, and its AIP is missing too."))
            return None if job.size is None else SavedObject(id=job.id, outcome="kept")
        except GitrepoError as error:
            return failure(job.id, error)

    def put(self, at_least: int = 0) -> None:
        if not self._entries or (at_least and sum(entry.size for entry in self._entries) < at_least):
            return
        self._storage.put(self._waiting)
        for path in filter(os.path.exists, self._waiting.values()):
            os.unlink(path)
        # With this, a run that follows an interruption need not read these AIPs to know them.
        lines = {entry.id: dump(entry) for entry in self._entries}
        progress = write_list(self._new_path(), lines.values())
        self._storage.put({f"{PROGRESS}/{self._run}-{os.urandom(8).hex()}.jsonl": progress})
        self.lines |= lines
        self._waiting, self._entries = {}, []

    @translate_os_errors()
    def _save(self, job: Job) -> SavedObject:
        listed = parse_entry(job.line)
        held = self._held(job, listed)
        refs = self._transfer.refs(job.id)
        if held and held.refs == refs and not job.renew:
            return SavedObject(id=job.id, outcome="unchanged")
        history = self._transfer.store.history(job.id)
        known = held or listed
        lacking = self._transfer.lacks(job.id, known.refs) if known and job.size is not None else []
        if held and lacking and not job.renew:
            raise ConflictError(
                f"{job.id} has diverged from its AIP or fallen behind it at {', '.join(lacking)}. The AIP was kept. "
                f"Use `gitrepo restore` to take the backup's history, or `backup --renew {job.id}` for the store's.",
                code="diverged",
                remedy="choose-history",
                facts={"id": job.id, "refs": tuple(lacking)},
            )
        path, entry = self._write(history)
        # An AIP goes only if the new one is known to hold all that it did.
        if job.size is not None and (lacking or known is None):
            self._displace(job.id)
        self._waiting[aip_name(job.id)] = path
        self._entries.append(entry)
        return SavedObject(id=job.id, outcome="created" if job.size is None else "updated", bytes=entry.size)

    def _held(self, job: Job, listed: Entry | None) -> Entry | None:
        """The good AIP that the backup holds. One that the catalogue does not describe is read."""
        if job.size is None:
            return None
        if listed and listed.size == job.size:
            return listed
        try:
            entry = examine(self._storage, job.id, self._parent, self._limits)
        except LimitError:
            raise
        except InputError:
            return None
        self._entries.append(entry)
        return entry

    def _write(self, history: History) -> tuple[str, Entry]:
        try:
            with Spool(self._parent) as spool:
                check_package(history, spool, self._limits, large=False)
        except LimitError:
            raise
        except InputError as error:
            raise DamageError(
                f"{history.id} is damaged, and its AIP would not restore it. {error}",
                remedy="repair",
                facts={**error.facts, "id": history.id, "cause": error.code},
                problem=error.problem,
            ) from None
        path = self._new_path()
        try:
            with open(path, "w+b") as stream:
                write_package(self._transfer.store, history, stream, "aip")
            return path, describe(history, path, self._limits)
        except BaseException:
            if os.path.exists(path):
                os.unlink(path)
            raise

    def _displace(self, object_id: str) -> None:
        """By a copy, so that at no moment the object has no AIP."""
        with Spool(self._parent) as spool:
            copy = shutil.copyfile(self._storage.fetch(aip_name(object_id), spool.scratch), spool.staging.new_path())
            self._storage.put({displaced_name(object_id, file_digest(copy)): copy})

    def _new_path(self) -> str:
        return self._spool.staging.new_path()
