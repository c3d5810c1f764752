"""The task of a backup's workers: bringing the AIPs and supplements of some objects up to date."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import BinaryIO, NamedTuple

from gitrepo_store import ConflictError, DamageError, GitrepoError, GoneError, InputError, LimitError, NotFoundError
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.errors import translate_os_errors, with_context
from gitrepo_store.model.codec import dump
from gitrepo_store.packaging import History, Spool, check_package

from ..exporting import write_package
from ..formats.aip.reader import check_limits
from ..formats.aip.supplement import Supplement
from .aips import describe, describe_file, examine
from .documents import parse_entry, write_list
from .grace import Grace
from .layout import NO_FILES, PROGRESS, Entry, Files, ListedFile, aip_name, displaced_name, file_digest
from .outcomes import Outcome, SavedObject, failure
from .storage import Storage

_PUT_FROM = 64 * 2**20
# A smaller AIP is simply written again. Past so many supplements, a restore has too many files to rely on.
_SUPPLEMENTS_FROM, _MOST_SUPPLEMENTS = 2**20, 50


@dataclass(frozen=True, kw_only=True)
class Options:
    """What holds for a whole run. `stamp` orders its progress files after those of earlier runs."""

    transfer: BulkTransfer
    storage: Storage
    scratch_parent: str
    stamp: str
    incremental: bool
    consolidate: bool
    grace: Grace


class Job(NamedTuple):
    """An object, its line in the catalogue and its files. recheck: it may be past the limits, though unchanged."""

    id: str
    line: bytes | None
    files: Files
    renew: bool
    recheck: bool


class Saved(NamedTuple):
    """A worker's result for one batch.

    objects: those that were not simply unchanged, which `unchanged` counts. lines: new ones for the catalogue.
    jobs: how many it had, with the ids that were only reserved, which are neither.
    redacted: those whose AIP from before a redaction was replaced.
    """

    objects: list[SavedObject]
    unchanged: int
    lines: dict[str, bytes]
    jobs: int
    redacted: list[str]


class _Written(NamedTuple):
    """A new file in the scratch folder, and the object's entry once it is in place."""

    file: ListedFile
    path: str
    entry: Entry


def save_batch(options: Options, jobs: list[Job]) -> Saved:
    with Spool(options.scratch_parent) as spool:
        batch = _Batch(options, spool)
        for job in jobs:
            batch.save(job)
            batch.put(at_least=_PUT_FROM)
        batch.put()
    reported = [each for each in batch.results.values() if each.outcome != "unchanged"]
    return Saved(reported, len(batch.results) - len(reported), batch.lines, len(jobs), batch.redacted)


class _Batch:
    """Files are prepared in a scratch folder, and put in place together with few syncs."""

    def __init__(self, options: Options, spool: Spool) -> None:
        self._options, self._transfer, self._storage, self._spool = options, options.transfer, options.storage, spool
        self._limits = options.transfer.store.settings.limits
        self._waiting: list[_Written] = []
        self._entries: dict[str, Entry] = {}
        self.results: dict[str, SavedObject] = {}
        self.lines: dict[str, bytes] = {}
        self.redacted: list[str] = []

    def save(self, job: Job) -> None:
        try:
            try:
                self.results[job.id] = self._save(job)
            except (DamageError, NotFoundError):  # a purge or a replacement may have come in the middle
                self.results[job.id] = self._save(job)
        except GoneError:
            self.results[job.id] = SavedObject(id=job.id, outcome="purged")
        except NotFoundError:  # unless the backup has or had an AIP, the id was only reserved
            if job.files.size is not None:
                self.results[job.id] = SavedObject(id=job.id, outcome="kept")
            elif job.line is not None:
                missing = DamageError(f"{job.id} is not in the store, and its AIP is missing too.")
                self.results[job.id] = failure(job.id, missing)
        except GitrepoError as error:
            self.results[job.id] = failure(job.id, error)

    def put(self, at_least: int = 0) -> None:
        if sum(each.file.size for each in self._waiting) < at_least:
            return
        refused = self._storage.put_each({each.file.name: each.path for each in self._waiting})
        for file, path, entry in self._waiting:
            if file.name in refused:
                self.results[entry.id] = failure(entry.id, refused[file.name])
            else:
                self._entries[entry.id] = entry
            with suppress(FileNotFoundError):
                os.unlink(path)
        # With this, a run that follows an interruption need not read these files to know them.
        if lines := {object_id: dump(entry) for object_id, entry in self._entries.items()}:
            progress = write_list(self._spool.staging.new_path(), lines.values())
            self._storage.put({f"{PROGRESS}/{self._options.stamp}-{os.urandom(8).hex()}.jsonl": progress})
        self.lines |= lines
        self._waiting, self._entries = [], {}

    @translate_os_errors()
    def _save(self, job: Job) -> SavedObject:
        listed = parse_entry(job.line)
        held = self._held(job, listed)
        refs = self._transfer.refs(job.id)
        whole = job.renew or (self._options.consolidate and bool(held and held.supplements))
        if held and held.refs == refs and not whole:
            if job.recheck:  # by writing it anew, since the one in the backup may be in cold storage
                os.unlink(self._aip(self._transfer.store.history(job.id)).path)
            if held is not listed:
                self._entries[job.id] = self._with_spent(held, job, listed)
            return SavedObject(id=job.id, outcome="unchanged")
        history = self._transfer.store.history(job.id)
        known, present = held or listed, job.files != NO_FILES
        lacking = self._transfer.lacks(job.id, known.refs) if known and present else []
        redaction = self._transfer.redaction_since(job.id, known.refs) if known and lacking else None
        if held and lacking and not (job.renew or redaction):
            raise ConflictError(
                f"{job.id} has diverged from its AIP or fallen behind it at {', '.join(lacking)}. The AIP was kept. "
                f"Use `gitrepo restore` to take the backup's history, or `backup --renew {job.id}` for the store's.",
                code="diverged",
                remedy="choose-history",
                facts={"id": job.id, "refs": tuple(lacking)},
            )
        written = self._supplement(history, held, job.files) if held and not (whole or lacking) else None
        written = written or self._aip(history)
        entry = self._with_spent(self._with_spent(written.entry, job, listed), job, held)
        # A file goes only if the new one is known to hold all that it did.
        if present and (lacking or known is None or not (held or set(job.files.usable(listed)) <= _names(listed))):
            until = self._options.grace.end(redaction.timestamp) if redaction else None
            if not redaction or (until and self._options.grace.keeps(job.id, until)):
                self._displace(job.id, job.files, until)
            self.redacted += [job.id] if redaction else []
            entry = replace(entry, spent=tuple(sorted(job.files.supplements)))
        self._waiting.append(written._replace(entry=entry))
        outcome: Outcome = "created" if job.files.size is None else "updated"
        return SavedObject(id=job.id, outcome=outcome, bytes=written.file.size)

    def _held(self, job: Job, listed: Entry | None) -> Entry | None:
        """The good AIP and supplements that the backup holds. What the catalogue does not describe is read."""
        if job.files.size is None:
            return None
        if listed and listed.describes(job.files):
            return listed
        try:
            entry = examine(self._storage, job.id, job.files.usable(listed), self._options.scratch_parent, self._limits)
        except LimitError as error:
            raise _past_limit(job.id, error) from None
        except InputError:
            return None
        self._entries[job.id] = entry = replace(entry, spent=listed.spent if listed else ())
        return entry

    def _with_spent(self, entry: Entry, job: Job, earlier: Entry | None) -> Entry:
        """`entry` has the store's whole history. So it needs no supplement of an earlier state of that history."""
        if earlier is None or not job.files.supplements:
            return entry
        spent = {*entry.spent, *earlier.spent}
        if (others := _names(earlier) - _names(entry)) and not self._transfer.lacks(job.id, earlier.refs):
            spent |= others
        return replace(entry, spent=tuple(sorted(spent.intersection(job.files.supplements))))

    def _supplement(self, history: History, held: Entry, files: Files) -> _Written | None:
        """None if it is time for a whole AIP."""
        name = held.series().numbered(len(held.supplements) + 1)
        wanted = self._options.incremental and not self._options.consolidate and held.size >= _SUPPLEMENTS_FROM
        if not wanted or len(held.supplements) >= _MOST_SUPPLEMENTS or name in files.supplements:
            return None
        with self._checking(history) as spool:
            supplement = Supplement(history, held.refs, *self._transfer.check_continuation(history, held.refs, spool))
        if supplement.content_size + sum(each.size for each in held.supplements) > held.size:
            return None
        file, path = self._write(history, name, supplement.write)
        return _Written(file, path, describe(history, held, (*held.supplements, file), self._limits))

    def _aip(self, history: History) -> _Written:
        with self._checking(history) as spool:
            check_package(history, spool, self._limits, large=False)
        file, path = self._write(
            history, aip_name(history.id or ""), lambda to: write_package(self._transfer.store, history, to, "aip")
        )
        return _Written(file, path, describe(history, file, (), self._limits))

    @contextmanager
    def _checking(self, history: History) -> Iterator[Spool]:
        try:
            with Spool(self._options.scratch_parent) as spool:
                yield spool
        except LimitError as error:
            raise _past_limit(history.id or "", error) from None
        except InputError as error:
            raise DamageError(
                f"{history.id} is damaged, and its AIP would not restore it. {error}",
                remedy="repair",
                facts={**error.facts, "id": history.id, "cause": error.code},
                problem=error.problem,
            ) from None

    def _write(self, history: History, name: str, write: Callable[[BinaryIO], object]) -> tuple[ListedFile, str]:
        path = self._spool.staging.new_path()
        try:
            with open(path, "w+b") as stream:
                write(stream)
            with self._checking(history):
                check_limits(path, os.path.basename(name), self._limits)
            return describe_file(name, path), path
        except BaseException:
            with suppress(FileNotFoundError):
                os.unlink(path)
            raise

    def _displace(self, object_id: str, files: Files, until: datetime | None) -> None:
        """By copies, so that at no moment the object has no AIP."""
        with Spool(self._options.scratch_parent) as spool:
            names = [*([] if files.size is None else [aip_name(object_id)]), *sorted(files.supplements)]
            copies = {
                n: shutil.copyfile(self._storage.fetch(n, spool.scratch), spool.staging.new_path()) for n in names
            }
            digests = list(map(file_digest, copies.values()))
            # Two histories may share an AIP, and differ only in their supplements.
            mark = digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()
            self._storage.put({displaced_name(name, mark, until): copy for name, copy in copies.items()})


def _names(entry: Entry | None) -> set[str]:
    return {each.name for each in entry.supplements} if entry else set()


def _past_limit(object_id: str, error: LimitError) -> LimitError:
    return with_context(error, f"A restore would refuse {object_id}, so it does not count as saved. ", id=object_id)
