"""Importing: find the units, read them in workers, and account for each."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from importlib import import_module

from gitrepo_store import GitrepoError, GoneError, InputError, NotFoundError, Progress, StateError, Store
from gitrepo_store.packaging import History, Imported, Importer, Spool, State
from gitrepo_store.support import BulkTransfer, Existing, ForIndex, Workers, now, own_errors

from .discovery import IGNORED, Discovery
from .reading import Reading, Unit
from .report import ImportedObject, ImportReport, Outcome

# A unit, and the id to give it if it needs one.
_Job = tuple[Unit, str | None]
# A source's row in the report, its warnings, and the container that it joins.
_Done = tuple[ImportedObject, list[str], str | None]
_BATCH_UNITS, _BATCH_BYTES = 200, 64 * 2**20
# Catching up with the ledger reads what workers have written but not yet reported, so it is done seldom.
_FOLLOW_EVERY = 5000


@dataclass(frozen=True)
class _Options:
    transfer: BulkTransfer
    existing: Existing
    force: bool
    dry_run: bool
    allow_missing: bool
    started: datetime


@own_errors()
def import_(
    store: Store,
    *sources: str | os.PathLike[str],
    existing: Existing = "update",
    force: bool = False,
    dry_run: bool = False,
    allow_missing: bool = False,
    release: bool = False,
    container: str | None = None,
    into: str | None = None,
    datastreams: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> ImportReport:
    """Import packages, foreign exports or folders of them. One that fails is reported, and the rest go on.

    existing: where the object exists, `update` adds newer versions and refuses a divergence, `keep` skips it,
        `replace` sets its history aside (revisions and restrictions only with `force`), and `new` mints another id.
    allow_missing: record content that a source lacks as missing, where otherwise it is refused.
    release: release each object that arrives with no revision.
    container: add the objects to this one as members. into: make the one source this object's next version.
    datastreams: a Fedora datastream store that lies apart from its objects.
    """
    transfer = BulkTransfer(store)
    if datastreams is not None and not os.path.isdir(datastreams):
        raise InputError(f"The folder of datastreams, {datastreams}, does not exist.")
    if container is not None and not store.show(container).container:
        raise StateError(f"{container} is not a container. Make it one with `gitrepo describe --container`.")
    options = _Options(transfer, existing, force, dry_run, allow_missing, now())
    with transfer.spool() as spool, Workers(jobs=jobs, scheduler=scheduler) as workers:
        apart = os.path.abspath(datastreams) if datastreams else None
        discovery = Discovery(spool.scratch, store.settings.limits, apart, workers)
        units = discovery.units([os.fspath(source) for source in sources])
        joining: dict[str, list[str]] = {}
        if into is not None:
            report = _import_into(options, list(units), into)
        else:
            report, joining = _import_units(options, units, workers, container, progress)
    if dry_run:
        return replace(report, warnings=(*report.warnings, *_shared_ids(report)))
    report = _add_members(store, joining, report)
    return replace(report, warnings=(*report.warnings, *(_release(store, report) if release else ())))


def import_units(
    store: Store,
    units: Iterable[Unit],
    *,
    existing: Existing,
    force: bool,
    dry_run: bool,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> ImportReport:
    """Import units that the caller has found. The report has a row for each, in order."""
    options = _Options(BulkTransfer(store), existing, force, dry_run, False, now())
    with Workers(jobs=jobs, scheduler=scheduler) as workers:
        return _import_units(options, units, workers, None, progress)[0]


def read_unit(unit: Unit, reading: Reading) -> History:
    if unit.error is not None:
        raise unit.error
    with own_errors():
        history: History = import_module(unit.reader).read(unit, reading)
    return history


def _import_units(
    options: _Options, units: Iterable[Unit], workers: Workers, container: str | None, progress: Progress | None
) -> tuple[ImportReport, dict[str, list[str]]]:
    objects: list[ImportedObject] = []
    warnings: list[str] = []
    joining: dict[str, list[str]] = {}
    batches = (_with_ids(options, batch) for batch in _batches(units, workers.jobs))
    followed = 0
    for results, for_index in workers.map(partial(_import_batch, options), batches):
        for result, told, parent in results:
            objects.append(result)
            warnings += (f"{result.source}: {warning}" for warning in told)
            if (parent or container) and result.id and result.outcome not in ("failed", "ignored"):
                joining.setdefault(parent or container or "", []).append(result.id)
        options.transfer.index(for_index)
        if len(objects) - followed >= _FOLLOW_EVERY and not options.dry_run:
            options.transfer.index()
            followed = len(objects)
        if progress:
            progress(len(results), None)
    if not options.dry_run:
        options.transfer.index()
    return ImportReport(objects=tuple(objects), warnings=tuple(warnings)), joining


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


def _with_ids(options: _Options, units: list[Unit]) -> list[_Job]:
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
        return options.existing == "new" or (unit.mints and not known)

    needs = [needs_id(unit) for unit in units]
    ids = iter(transfer.mint(sum(needs)))
    return [(unit, next(ids) if need else None) for unit, need in zip(units, needs, strict=True)]


def _import_batch(options: _Options, jobs: list[_Job]) -> tuple[list[_Done], ForIndex]:
    transfer = options.transfer
    with transfer.importer(existing=options.existing, force=options.force, dry_run=options.dry_run) as importer:
        outcomes = [_import_unit(options, importer, *job) for job in jobs]
    return [
        (_reported(unit, imported), warnings, unit.container)
        for (unit, _), (imported, warnings) in zip(jobs, outcomes, strict=True)
    ], importer.for_index


def _import_unit(
    options: _Options, importer: Importer, unit: Unit, new_id: str | None
) -> tuple[Imported | None, list[str]]:
    if unit.reader == IGNORED and unit.error is None:
        return None, []
    with options.transfer.spool() as spool:
        reading = _reading(options, spool)
        try:
            history = read_unit(unit, reading)
        except GitrepoError as error:
            return Imported(id=None, source=unit.source, error=error), reading.warnings
        return importer.add(history, source=unit.source, spool=spool, new_id=new_id), reading.warnings


def _reading(options: _Options, spool: Spool) -> Reading:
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


def _reported(unit: Unit, imported: Imported | None) -> ImportedObject:
    if imported is None:
        return ImportedObject(id=None, source=unit.source, outcome="ignored", reason=unit.data)
    return ImportedObject(
        id=imported.id,
        source=unit.source,
        outcome=imported.outcome,
        versions=imported.versions,
        bytes=imported.bytes,
        reason=None if imported.error is None else str(imported.error),
        code=0 if imported.error is None else imported.error.exit_code,
    )


def _import_into(options: _Options, units: Sequence[Unit], ref: str) -> ImportReport:
    store = options.transfer.store
    found = [unit for unit in units if unit.reader != IGNORED or unit.error]
    if len(found) != 1:
        raise InputError(f"A next version comes from one source, and there are {len(found)}.")
    with options.transfer.spool() as spool:
        history = read_unit(found[0], reading := _reading(options, spool))
        if history.refs or history.public or len(history.versions) > 1:
            raise InputError(f"{found[0].source} has a history of its own, so it cannot be one version of {ref}.")
        target, changed = store.show(ref), True
        object_id = target.id
        if pids := [pid for revision in history.revisions for pid in revision.pids]:
            reading.warn(f"{', '.join(pids)} will not resolve here, since {object_id} keeps its own identifiers.")
        if target.latest_revision and State.at(history).description.policy is not None:
            reading.warn(f"Its policy governs all of {object_id} at once, the released revisions too.")
        if not options.dry_run:
            with store.edit(ref, message=history.versions[0].message) as edit:
                edit.load(history)
            changed = edit.changed
    size = sum(file.size or 0 for file in history.contents().values())
    outcome: Outcome = "updated" if changed else "unchanged"
    result = ImportedObject(id=object_id, source=found[0].source, outcome=outcome, versions=1, bytes=size)
    return ImportReport(objects=(result,), warnings=tuple(reading.warnings))


def _shared_ids(report: ImportReport) -> Iterator[str]:
    """A dry run stores nothing, so it cannot compare one new source with another."""
    first: dict[str, str] = {}
    for row in report.objects:
        if row.id and row.outcome == "created" and first.setdefault(row.id, row.source) != row.source:
            yield f"{row.source}: {first[row.id]} is {row.id} too. If their histories diverge, one of them will fail."


def _add_members(store: Store, joining: dict[str, list[str]], report: ImportReport) -> ImportReport:
    """Returns the report with the rows failed whose container refused them."""
    refused: dict[str | None, tuple[str, int]] = {}
    for container, ids in joining.items():
        try:
            listed = {member.id for member in store.member_list(container)} | {store.show(container).id}
            with store.edit(container, message="Add imported members") as edit:
                edit.member_add(*(each for each in dict.fromkeys(ids) if each not in listed))
        except GitrepoError as error:
            reason = f"It is imported, but not added to {container}. Mend this, and import it again: {error}"
            refused |= dict.fromkeys(ids, (reason, error.exit_code))
    rows = (
        replace(row, outcome="failed", reason=refused[row.id][0], code=refused[row.id][1]) if row.id in refused else row
        for row in report.objects
    )
    return replace(report, objects=tuple(rows))


def _release(store: Store, report: ImportReport) -> Iterator[str]:
    """What a run that was cut short imported is released too, by the next."""
    ready = []
    for object_id in dict.fromkeys(
        o.id for o in report.objects if o.id and o.outcome not in ("failed", "skipped", "ahead")
    ):
        details = store.show(object_id)
        if details.latest_revision is None and details.valid and details.state == "active":
            ready.append(object_id)
        elif details.latest_revision is None:
            yield f"{object_id} is not released: {'; '.join(details.problems) or f'its state is {details.state}'}"
    # In one call, so that each container pins its members and gets one revision.
    try:
        store.tag_release(*ready, message="Released on import")
    except StateError as error:
        yield str(error)
