"""Importing sources in workers: the batches, the ids that they get, and a row of the report for each."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from importlib import import_module
from itertools import chain, groupby
from typing import TYPE_CHECKING, NamedTuple

from gitrepo_store import GitrepoError, GoneError, NotFoundError, Progress
from gitrepo_store.bulk_transfer import (
    Batch,
    BulkTransfer,
    ForIndex,
    Staged,
    copy_fingerprint,
    links_of,
    overtaken_error,
)
from gitrepo_store.errors import translate_os_errors
from gitrepo_store.model.history import Existing
from gitrepo_store.packaging import History, Imported, Importer, Policy, Spool
from gitrepo_store.util.workers import Workers, spread

from ..formats.base import IGNORED, ReadContext, Source
from ..formats.common.access import access_warnings
from ..formats.registry import ROWS
from .access import as_stored, decided, left_open
from .mismatches import with_mismatches
from .new_ids import PendingSource, assign
from .placing import Placement
from .report import ImportedObject, ImportReport

if TYPE_CHECKING:
    from .rows.recognition import Lead

_BATCH_SOURCES, _BATCH_BYTES = 200, 64 * 2**20
# Catching up with the ledger reads what workers have written but not yet reported, so it is done seldom.
_CHANGING = ("created", "updated", "replaced", "copied", "supplied")
_FOLLOW_EVERY = 5000


@dataclass(frozen=True)
class Options:
    """The options of one import, which travel to each worker.

    unstated: the policy of a source that states none. accounts: report each source's access.
    """

    transfer: BulkTransfer
    existing: Existing
    force: bool
    dry_run: bool
    allow_missing: bool
    started: datetime
    allow_mismatch: bool = False
    unstated: Policy = None
    accounts: bool = False
    restoring: bool = False


class _Job(NamedTuple):
    """One source for a worker to import.

    new_id: the id to give it if it needs one. renamed: the new ids of what it links to, once all are known.
    lead: for a row of a sheet, what points to an object that it made before.
    """

    source: Source
    new_id: str | None
    renamed: Mapping[str, str] | None = None
    lead: "Lead | None" = None


class _Done(NamedTuple):
    """A worker's result for one source.

    pending: set if it was only read, and waits for a new id. marks: by which a later import knows a row.
    """

    row: ImportedObject
    warnings: list[str]
    placement: Placement
    pending: PendingSource | None = None
    marks: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def run_import(
    options: Options, sources: Iterable[Source], workers: Workers, progress: Progress | None, total: int | None
) -> tuple[ImportReport, list[Placement]]:
    """Returns a row for each source, in order, and where each object that arrived belongs.

    `total` is the number of sources, for `progress`.
    """
    run, transfer = partial(_run, options, workers, progress, total), options.transfer
    done: list[_Done] = []
    # Those with ids of their own come first, and must all be in the store before an id is minted.
    for lacks_id, group in groupby(_jobs(options, sources), lambda job: job.source.lacks_id):
        if lacks_id and not options.dry_run:  # one that was refused will need its id when it is mended
            transfer.keep_free(each.row.id for each in done if each.row.id and each.row.outcome == "failed")
        done += run(_with_ids(options, batch) for batch in _batches(group, workers.jobs))
    if waiting := {at: each.pending for at, each in enumerate(done) if each.pending}:
        given = list(assign(transfer, list(waiting.values()), dry_run=options.dry_run))
        jobs = [_Job(each.source, new.id, new.renamed) for each, new in zip(waiting.values(), given, strict=True)]
        results = run(spread(jobs, workers.jobs))
        for at, new, result in zip(waiting, given, results, strict=True):
            done[at] = done[at]._replace(row=result.row, warnings=result.warnings + new.warnings)
    arrived = [(each.row.id, each) for each in done if each.row.id and each.row.outcome not in ("failed", "ignored")]
    if not options.dry_run:
        if marks := {object_id: each.marks for object_id, each in arrived if each.marks}:
            from .rows.marks import leave_marks

            leave_marks(transfer, marks)
        transfer.index()
    placements = [each.placement._replace(id=object_id) for object_id, each in arrived]
    told = (f"{each.row.source}: {warning}" for each in done for warning in each.warnings)
    warnings = (*(note for each in done for note in each.notes), *told)
    return ImportReport(objects=tuple(each.row for each in done), warnings=warnings), placements


def _jobs(options: Options, sources: Iterable[Source]) -> Iterator[_Job]:
    """A row is judged among all the rows of its sheet, so from the first one on the search must end first."""
    waiting = iter(sources)
    for source in waiting:
        if source.reader == ROWS:
            from .rows.steps import with_leads

            led = with_leads(options.transfer, chain([source], waiting), dry_run=options.dry_run)
            yield from (_Job(each, None, lead=lead) for each, lead in led)
        else:
            yield _Job(source, None)


def read_source(source: Source, context: ReadContext) -> History:
    if source.error is not None:
        raise source.error
    with translate_os_errors():
        history: History = import_module(source.reader).read(source, context)
    context.warnings += access_warnings(context.statements)
    return with_mismatches(history, context)


def _run(
    options: Options, workers: Workers, progress: Progress | None, total: int | None, batches: Iterable[list[_Job]]
) -> Iterator[_Done]:
    unfollowed = 0
    for results, for_index in workers.map(partial(_import_batch, options), batches):
        options.transfer.index(for_index)
        if not options.dry_run:
            rows = (each.row for each in results if not each.pending and each.row.outcome in _CHANGING)
            acts = [(row.id, f"{row.outcome.capitalize()} from {row.source}") for row in rows if row.id]
            options.transfer.note_acts("restore" if options.restoring else "import", acts)
        if (unfollowed := unfollowed + len(results)) >= _FOLLOW_EVERY and not options.dry_run:
            options.transfer.index()
            unfollowed = 0
        if progress:  # a pending source counts when it is read again
            progress(sum(not each.pending for each in results), total)
        yield from results


def _batches(waiting: Iterable[_Job], jobs: int) -> Iterator[list[_Job]]:
    """Small at first, so that a few large sources still spread over the workers."""
    batch: list[_Job] = []
    size = made = 0
    for job in waiting:
        batch.append(job)
        size += os.path.getsize(job.source.path) if os.path.isfile(job.source.path) else job.source.size
        if len(batch) >= min(4 * 2 ** (made // jobs), _BATCH_SOURCES) or size > _BATCH_BYTES:
            yield batch
            batch, size, made = [], 0, made + 1
    if batch:
        yield batch


def _with_ids(options: Options, jobs: list[_Job]) -> list[_Job]:
    """Ids are minted here, so they follow the order of the sources and a repeated task makes no second object."""
    transfer = options.transfer
    claimed = transfer.imported(
        fingerprints=(each for job in jobs for each in job.source.fingerprints),
        aliases=(each for job in jobs for each in job.source.aliases),
    )

    def needs_id(source: Source, lead: "Lead | None") -> bool:
        if options.dry_run or source.reader == IGNORED or source.error is not None:
            return False
        known = not claimed.isdisjoint((*source.fingerprints, *source.aliases)) or bool(lead and lead.is_likely)
        return source.lacks_id and (options.existing == "new" or not known)

    needs = [needs_id(job.source, job.lead) for job in jobs]
    ids = iter(transfer.mint(sum(needs)))
    return [job._replace(new_id=next(ids) if need else None) for job, need in zip(jobs, needs, strict=True)]


def _import_batch(options: Options, jobs: list[_Job]) -> tuple[list[_Done], ForIndex]:
    transfer, batch = options.transfer, None
    with ExitStack() as stack:
        if not options.dry_run and any(job.lead for job in jobs):
            batch = stack.enter_context(transfer.batch(stack.enter_context(transfer.spool()).scratch()))
        with transfer.importer(
            existing=options.existing, force=options.force, dry_run=options.dry_run, scan=not options.restoring
        ) as importer:
            outcomes = [_import_source(options, importer, batch, job) for job in jobs]
    # Only now is each outcome final.
    staged = batch.staged if batch else Staged()
    for imported in (each for each, _ in outcomes if each and each.id in staged.overtaken):
        imported.outcome, imported.error = "failed", overtaken_error(imported.id or "")
    done = [rest._replace(row=_reported(imported, rest.row)) if imported else rest for imported, rest in outcomes]
    return done, importer.for_index | staged.for_index


def _import_source(
    options: Options, importer: Importer, batch: Batch | None, job: _Job
) -> tuple[Imported | None, _Done]:
    source = job.source
    placement = Placement("", (source.container,) if source.container else ())
    done = _Done(ImportedObject(id=None, source=source.name, outcome="ignored"), [], placement, notes=source.notes)
    if source.reader == IGNORED and source.error is None:
        return None, done._replace(row=replace(done.row, reason=source.data))
    with options.transfer.spool() as spool:
        context = read_context_for(options, spool)
        done, imported = done._replace(warnings=context.warnings), None
        try:
            history = read_source(source, context)
            if options.accounts:
                history, account = decided(history, context, options.unstated)
                done = done._replace(row=replace(done.row, access=account.access, evidence=account.evidence or None))
            if job.lead:
                from .rows.steps import take_row

                taken = take_row(options.transfer, batch, options.existing, source, job.lead, history, context)
                history, imported = taken.history, taken.imported
                done = done._replace(placement=taken.placement, marks=taken.marks)
            gets_new_id = history.public or options.existing == "new"
            if gets_new_id and job.renamed is None and (history.id or job.new_id is None):
                fingerprint = None if options.existing == "new" else copy_fingerprint(history)
                pending = PendingSource(source, history.id, links_of(history, context.limits), fingerprint)
                return None, done._replace(pending=pending)
        except GitrepoError as error:
            if job.lead and options.existing == "update":
                from .rows.steps import close_refused

                close_refused(options.transfer, batch, source.data, job.lead, context)
            return Imported(id=source.id, source=source.name, error=error), done
        imported = imported or _add(options, importer, job, history, context)
        is_closed = done.row.access in ("embargoed", "restricted") or options.unstated is not None
        is_foreign = not (history.refs or history.public)
        if is_foreign and is_closed and imported.id and imported.outcome in ("unchanged", "ahead", "supplied"):
            stored = context.stored(imported.id)
            context.warnings += filter(None, [left_open(history, stored) if stored else None])
        return imported, done


def _add(options: Options, importer: Importer, job: _Job, history: History, context: ReadContext) -> Imported:
    last = max((version.timestamp for version in history.versions), default=options.started)
    if not history.refs and last > options.started + timedelta(days=1):
        context.warn(f"It is dated {last.date()}. Its next versions and revisions will be dated after that.")
    add = partial(importer.add, source=job.source.name, spool=context.spool, new_id=job.new_id, renamed=job.renamed)
    imported = add(history)
    if history.refs or history.public or not imported.id:
        return imported
    diverged = imported.error is not None and imported.error.code == "diverged"
    if diverged and not context.inherits_access and (stored := context.stored(imported.id)):
        return again if (again := add(as_stored(history, stored))).error is None else imported
    return imported


def read_context_for(options: Options, spool: Spool) -> ReadContext:
    transfer, store = options.transfer, options.transfer.store

    def stored(object_id: str) -> History | None:
        with suppress(NotFoundError, GoneError):
            return store.history(object_id)
        return None

    context = ReadContext(spool, store.settings.limits, store.author, options.started, options.allow_missing)
    context.allow_mismatch = options.allow_mismatch
    if options.existing == "update":
        context.stored = stored
        context.known = lambda fingerprint: bool(transfer.imported(fingerprints=[fingerprint]))
    return context


def _reported(imported: Imported, read: ImportedObject) -> ImportedObject:
    return replace(
        read,
        id=imported.id,
        source=imported.source,
        outcome=imported.outcome,
        versions=imported.versions,
        bytes=imported.bytes,
        reason=None if imported.error is None else str(imported.error),
        code=0 if imported.error is None else imported.error.exit_code,
    )
