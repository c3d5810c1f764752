"""Importing sources in workers: the batches, the ids that they get, and a row of the report for each."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from importlib import import_module
from itertools import groupby
from typing import NamedTuple

from gitrepo_store import GitrepoError, GoneError, NotFoundError, Progress
from gitrepo_store.bulk_transfer import BulkTransfer, ForIndex, copy_fingerprint, links_of
from gitrepo_store.errors import translate_os_errors
from gitrepo_store.model.history import Existing
from gitrepo_store.packaging import History, Imported, Importer, Policy, Spool
from gitrepo_store.util.workers import Workers, spread

from ..formats.base import IGNORED, ReadContext, Source
from ..formats.common.access import access_warnings
from .access import as_stored, decided, left_open
from .mismatches import with_mismatches
from .new_ids import PendingSource, assign
from .report import ImportedObject, ImportReport

_BATCH_SOURCES, _BATCH_BYTES = 200, 64 * 2**20
# Catching up with the ledger reads what workers have written but not yet reported, so it is done seldom.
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


class _Job(NamedTuple):
    """One source for a worker to import.

    new_id: the id to give it if it needs one. renamed: the new ids of what it links to, once all are known.
    """

    source: Source
    new_id: str | None
    renamed: Mapping[str, str] | None = None


class _Done(NamedTuple):
    """A worker's result for one source. pending: set if it was only read, and waits for a new id."""

    row: ImportedObject
    warnings: list[str]
    container: str | None
    pending: PendingSource | None = None


def run_import(
    options: Options,
    sources: Iterable[Source],
    workers: Workers,
    container: str | None,
    progress: Progress | None,
    total: int | None,
) -> tuple[ImportReport, dict[str, list[str]]]:
    """Returns a row for each source, in order, and the objects that are to join each container.

    `total` is the number of sources, for `progress`.
    """
    run, transfer = partial(_run, options, workers, progress, total), options.transfer
    done: list[_Done] = []
    # Those with ids of their own come first, and must all be in the store before an id is minted.
    for lacks_id, group in groupby(sources, lambda source: source.lacks_id):
        if lacks_id and not options.dry_run:  # one that was refused will need its id when it is mended
            transfer.keep_free(each.row.id for each in done if each.row.id and each.row.outcome == "failed")
        done += run(_with_ids(options, batch) for batch in _batches(group, workers.jobs))
    if waiting := {at: each.pending for at, each in enumerate(done) if each.pending}:
        given = list(assign(transfer, list(waiting.values()), dry_run=options.dry_run))
        jobs = [_Job(each.source, new.id, new.renamed) for each, new in zip(waiting.values(), given, strict=True)]
        results = run(spread(jobs, workers.jobs))
        for at, new, result in zip(waiting, given, results, strict=True):
            done[at] = result._replace(warnings=result.warnings + new.warnings)
    if not options.dry_run:
        transfer.index()
    joining: dict[str, list[str]] = {}
    for row, _, parent, _ in done:
        if (parent or container) and row.id and row.outcome not in ("failed", "ignored"):
            joining.setdefault(parent or container or "", []).append(row.id)
    warnings = tuple(f"{each.row.source}: {warning}" for each in done for warning in each.warnings)
    return ImportReport(objects=tuple(each.row for each in done), warnings=warnings), joining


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
        if (unfollowed := unfollowed + len(results)) >= _FOLLOW_EVERY and not options.dry_run:
            options.transfer.index()
            unfollowed = 0
        if progress:  # a pending source counts when it is read again
            progress(sum(not each.pending for each in results), total)
        yield from results


def _batches(sources: Iterable[Source], jobs: int) -> Iterator[list[Source]]:
    """Small at first, so that a few large sources still spread over the workers."""
    batch: list[Source] = []
    size = made = 0
    for source in sources:
        batch.append(source)
        size += os.path.getsize(source.path) if os.path.isfile(source.path) else source.size
        if len(batch) >= min(4 * 2 ** (made // jobs), _BATCH_SOURCES) or size > _BATCH_BYTES:
            yield batch
            batch, size, made = [], 0, made + 1
    if batch:
        yield batch


def _with_ids(options: Options, sources: list[Source]) -> list[_Job]:
    """Ids are minted here, so they follow the order of the sources and a repeated task makes no second object."""
    transfer = options.transfer
    claimed = transfer.imported(
        fingerprints=(each for source in sources for each in source.fingerprints),
        aliases=(each for source in sources for each in source.aliases),
    )

    def needs_id(source: Source) -> bool:
        if options.dry_run or source.reader == IGNORED or source.error is not None:
            return False
        known = not claimed.isdisjoint((*source.fingerprints, *source.aliases))
        return source.lacks_id and (options.existing == "new" or not known)

    needs = [needs_id(source) for source in sources]
    ids = iter(transfer.mint(sum(needs)))
    return [_Job(source, next(ids) if need else None) for source, need in zip(sources, needs, strict=True)]


def _import_batch(options: Options, jobs: list[_Job]) -> tuple[list[_Done], ForIndex]:
    transfer = options.transfer
    with transfer.importer(existing=options.existing, force=options.force, dry_run=options.dry_run) as importer:
        outcomes = [_import_source(options, importer, job) for job in jobs]
    # Only now is each outcome final.
    done = [rest._replace(row=_reported(imported, rest.row)) if imported else rest for imported, rest in outcomes]
    return done, importer.for_index


def _import_source(options: Options, importer: Importer, job: _Job) -> tuple[Imported | None, _Done]:
    source = job.source
    done = _Done(ImportedObject(id=None, source=source.name, outcome="ignored"), [], source.container)
    if source.reader == IGNORED and source.error is None:
        return None, done._replace(row=replace(done.row, reason=source.data))
    with options.transfer.spool() as spool:
        context = read_context_for(options, spool)
        done = done._replace(warnings=context.warnings)
        try:
            history = read_source(source, context)
            if options.accounts:
                history, account = decided(history, context, options.unstated)
                done = done._replace(row=replace(done.row, access=account.access, evidence=account.evidence or None))
            gets_new_id = history.public or options.existing == "new"
            if gets_new_id and job.renamed is None and (history.id or job.new_id is None):
                fingerprint = None if options.existing == "new" else copy_fingerprint(history)
                pending = PendingSource(source, history.id, links_of(history, context.limits), fingerprint)
                return None, done._replace(pending=pending)
        except GitrepoError as error:
            return Imported(id=source.id, source=source.name, error=error), done
        last = max((version.timestamp for version in history.versions), default=options.started)
        if not history.refs and last > options.started + timedelta(days=1):
            context.warn(f"It is dated {last.date()}. Its next versions and revisions will be dated after that.")
        add = partial(importer.add, source=source.name, spool=spool, new_id=job.new_id, renamed=job.renamed)
        imported = add(history)
        if history.refs or history.public or not imported.id:
            return imported, done
        diverged = imported.error is not None and imported.error.code == "diverged"
        if diverged and not context.inherits_access and (stored := context.stored(imported.id)):
            imported = again if (again := add(as_stored(history, stored))).error is None else imported
        is_closed = done.row.access in ("embargoed", "restricted") or options.unstated is not None
        if is_closed and imported.outcome in ("unchanged", "ahead", "supplied"):
            stored = context.stored(imported.id or "")
            context.warnings += filter(None, [left_open(history, stored) if stored else None])
        return imported, done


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
