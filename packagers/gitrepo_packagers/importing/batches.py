"""Importing units in workers: the batches, the ids that they get, and a row of the report for each."""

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
from gitrepo_store.packaging import History, Imported, Importer, Spool
from gitrepo_store.util.workers import Workers, spread

from ..formats.base import IGNORED, Reading, Unit
from .new_ids import Applicant, assign
from .report import ImportedObject, ImportReport

_BATCH_UNITS, _BATCH_BYTES = 200, 64 * 2**20
# Catching up with the ledger reads what workers have written but not yet reported, so it is done seldom.
_FOLLOW_EVERY = 5000


@dataclass(frozen=True)
class Options:
    transfer: BulkTransfer
    existing: Existing
    force: bool
    dry_run: bool
    allow_missing: bool
    started: datetime


class _Job(NamedTuple):
    """new_id: the id to give it if it needs one. renamed: the new ids of what it links to, once all are known."""

    unit: Unit
    new_id: str | None
    renamed: Mapping[str, str] | None = None


class _Done(NamedTuple):
    """applicant: set if it was only read, and waits for a new id."""

    row: ImportedObject
    warnings: list[str]
    container: str | None
    applicant: Applicant | None = None


def run_units(
    options: Options, units: Iterable[Unit], workers: Workers, container: str | None, progress: Progress | None
) -> tuple[ImportReport, dict[str, list[str]]]:
    """Returns a row for each unit, in order, and the objects that are to join each container."""
    run, transfer = partial(_run, options, workers, progress), options.transfer
    done: list[_Done] = []
    # Those with ids of their own come first, and must all be in the store before an id is minted.
    for mints, group in groupby(units, lambda unit: unit.mints):
        if mints and not options.dry_run:  # one that was refused will need its id when it is mended
            transfer.keep_free(each.row.id for each in done if each.row.id and each.row.outcome == "failed")
        done += run(_with_ids(options, batch) for batch in _batches(group, workers.jobs))
    if waiting := {at: each.applicant for at, each in enumerate(done) if each.applicant}:
        given = list(assign(transfer, list(waiting.values()), dry_run=options.dry_run))
        jobs = [_Job(each.unit, new.id, new.renamed) for each, new in zip(waiting.values(), given, strict=True)]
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


def read_unit(unit: Unit, reading: Reading) -> History:
    if unit.error is not None:
        raise unit.error
    with translate_os_errors():
        history: History = import_module(unit.reader).read(unit, reading)
    return history


def _run(
    options: Options, workers: Workers, progress: Progress | None, batches: Iterable[list[_Job]]
) -> Iterator[_Done]:
    unfollowed = 0
    for results, for_index in workers.map(partial(_import_batch, options), batches):
        options.transfer.index(for_index)
        if (unfollowed := unfollowed + len(results)) >= _FOLLOW_EVERY and not options.dry_run:
            options.transfer.index()
            unfollowed = 0
        if progress:
            progress(sum(not each.applicant for each in results), None)
        yield from results


def _batches(units: Iterable[Unit], jobs: int) -> Iterator[list[Unit]]:
    """Small at first, so that a few large sources still spread over the workers."""
    batch: list[Unit] = []
    size = made = 0
    for unit in units:
        batch.append(unit)
        size += os.path.getsize(unit.path) if os.path.isfile(unit.path) else unit.size
        if len(batch) >= min(4 * 2 ** (made // jobs), _BATCH_UNITS) or size > _BATCH_BYTES:
            yield batch
            batch, size, made = [], 0, made + 1
    if batch:
        yield batch


def _with_ids(options: Options, units: list[Unit]) -> list[_Job]:
    """Ids are minted here, so they follow the order of the sources and a repeated task makes no second object."""
    transfer = options.transfer
    claimed = transfer.imported(
        fingerprints=(each for unit in units for each in unit.fingerprints),
        aliases=(each for unit in units for each in unit.aliases),
    )

    def needs_id(unit: Unit) -> bool:
        if options.dry_run or unit.reader == IGNORED or unit.error is not None:
            return False
        known = not claimed.isdisjoint((*unit.fingerprints, *unit.aliases))
        return unit.mints and (options.existing == "new" or not known)

    needs = [needs_id(unit) for unit in units]
    ids = iter(transfer.mint(sum(needs)))
    return [_Job(unit, next(ids) if need else None) for unit, need in zip(units, needs, strict=True)]


def _import_batch(options: Options, jobs: list[_Job]) -> tuple[list[_Done], ForIndex]:
    transfer = options.transfer
    with transfer.importer(existing=options.existing, force=options.force, dry_run=options.dry_run) as importer:
        outcomes = [_import_unit(options, importer, job) for job in jobs]
    # Only now is each outcome final.
    done = [rest._replace(row=_reported(imported)) if imported else rest for imported, rest in outcomes]
    return done, importer.for_index


def _import_unit(options: Options, importer: Importer, job: _Job) -> tuple[Imported | None, _Done]:
    unit = job.unit
    done = _Done(ImportedObject(id=None, source=unit.source, outcome="ignored"), [], unit.container)
    if unit.reader == IGNORED and unit.error is None:
        return None, done._replace(row=replace(done.row, reason=unit.data))
    with options.transfer.spool() as spool:
        reading = reading_for(options, spool)
        done = done._replace(warnings=reading.warnings)
        try:
            history = read_unit(unit, reading)
            gets_new_id = history.public or options.existing == "new"
            if gets_new_id and job.renamed is None and (history.id or job.new_id is None):
                fingerprint = None if options.existing == "new" else copy_fingerprint(history)
                applicant = Applicant(unit, history.id, links_of(history, reading.limits), fingerprint)
                return None, done._replace(applicant=applicant)
        except GitrepoError as error:
            return Imported(id=unit.id, source=unit.source, error=error), done
        last = max((version.timestamp for version in history.versions), default=options.started)
        if not history.refs and last > options.started + timedelta(days=1):
            reading.warn(f"It is dated {last.date()}. Its next versions and revisions will be dated after that.")
        return importer.add(history, source=unit.source, spool=spool, new_id=job.new_id, renamed=job.renamed), done


def reading_for(options: Options, spool: Spool) -> Reading:
    transfer, store = options.transfer, options.transfer.store

    def stored(object_id: str) -> History | None:
        with suppress(NotFoundError, GoneError):
            return store.history(object_id)
        return None

    reading = Reading(spool, store.settings.limits, store.author, options.started, options.allow_missing)
    if options.existing == "update":
        reading.stored = stored
        reading.known = lambda fingerprint: bool(transfer.imported(fingerprints=[fingerprint]))
    return reading


def _reported(imported: Imported) -> ImportedObject:
    return ImportedObject(
        id=imported.id,
        source=imported.source,
        outcome=imported.outcome,
        versions=imported.versions,
        bytes=imported.bytes,
        reason=None if imported.error is None else str(imported.error),
        code=0 if imported.error is None else imported.error.exit_code,
    )
