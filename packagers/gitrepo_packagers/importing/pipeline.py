"""Importing: find the sources, have them imported, and then join and release what arrived."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from gitrepo_store import ConflictError, InputError, Progress, StateError, Store
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.errors import listing
from gitrepo_store.model.fields import read_fields, title_of
from gitrepo_store.model.history import Existing
from gitrepo_store.model.relations import subject_uri
from gitrepo_store.model.results import Outcome
from gitrepo_store.model.times import now
from gitrepo_store.model.xml import parse_xml
from gitrepo_store.packaging import History, State
from gitrepo_store.util.api import check_choice, public
from gitrepo_store.util.workers import Workers

from ..formats.base import IGNORED, Source
from ..formats.registry import ROWS
from .access import decided, policy_for
from .batches import Options, read_context_for, read_source, run_import
from .discovery import Discovery
from .mismatches import MISMATCH
from .placing import Placement, place
from .releasing import release_imported
from .report import ImportedObject, ImportReport


@public
def import_(
    store: Store,
    *sources: str | os.PathLike[str],
    existing: Existing = "update",
    force: bool = False,
    dry_run: bool = False,
    allow_missing: bool = False,
    allow_mismatch: bool = False,
    access: str | None = None,
    release: bool = False,
    container: str | None = None,
    into: str | None = None,
    datastreams: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    mapping: Mapping[str, str] | None = None,
    separator: str | None = None,
) -> ImportReport:
    """Import packages, other systems' exports, or folders of them. The format of each is detected.

    A source that fails is a row of the report, and the rest go on.

    Args:
        store: The store to import into.
        *sources: Local files or folders. Folders, zips and tars are searched for sources.
        existing: What to do where the object exists. "update" adds newer versions and refuses a history that
            diverges, "keep" skips the source, "replace" sets the stored history aside, and "new" mints another id.
        force: Let "replace" displace revisions, undo restrictions or a withdrawal, and lose a damaged
            object's changes.
        dry_run: Read and check everything, and store nothing.
        allow_missing: Record content that a source lacks as missing. Otherwise such a source is refused.
        allow_mismatch: Take another system's content that fails its checksum, and record both digests in an event.
        access: Who may read a source that does not say: "public", "closed" or a group. By default the public, once
            it is released.
        release: Release each object that has no revision after the import, and each that a corrected row updated.
        container: A container to which the objects are added as members.
        into: An object whose next version the source becomes. There must be one source, with one version.
        datastreams: The folder of a Fedora datastream store that lies apart from its objects.
        jobs: How many processes to use. By default enough for all cores.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        progress: Called with the number of sources just finished, and their total. All sources are then found
            before the first is imported, and the total is None during that search.
        mapping: For a spreadsheet, what some headings mean, as in `{"Photographer": "dc.creator"}`.
        separator: For a spreadsheet, the mark between the values in a cell, besides "||".

    Returns:
        A report with a row for each source, and the warnings.

    Raises:
        InputError: `existing` is no choice, `datastreams` is no folder, or the source for `into` is refused.
        NotFoundError: `container` or `into` does not exist.
        StateError: `container` is not a container, or the status of `into` forbids an edit.
        UnsupportedError: `scheduler` is given and Dask is not installed.
        StorageError: The store cannot be written, or a worker ended.
    """
    check_choice(existing, Existing, "existing")
    transfer = BulkTransfer(store)
    if datastreams is not None and not os.path.isdir(datastreams):
        raise InputError(f"The folder of datastreams, {datastreams}, does not exist.")
    if container is not None and not store.show(container).container:
        raise StateError(
            f"{container} is not a container. Make it one with `gitrepo describe --container`.",
            code="not-a-container",
            facts={"id": container},
        )
    started = now() if dry_run else transfer.clock.check()
    options = Options(
        transfer, existing, force, dry_run, allow_missing, started, allow_mismatch, policy_for(access), True
    )
    with transfer.spool() as spool, Workers(jobs=jobs, scheduler=scheduler) as workers:
        apart = os.path.abspath(datastreams) if datastreams else None
        limits = store.settings.limits
        discovery = Discovery(spool.scratch, limits, apart, workers, mapping=mapping, separator=separator)
        found: Iterable[Source] = discovery.sources([os.fspath(path) for path in sources])
        if into is not None:
            report = _import_into(options, list(found), into, progress)
            placements = [Placement(row.id) for row in report.objects if row.id]
        else:
            total = None
            if progress:  # without it, the import need not wait for the search to end
                found = _find_all(found, progress)
                progress(0, total := len(found))
            report, placements = run_import(options, found, workers, progress, total)
    return concluded(options, report, placements, container, release=release)


def concluded(
    options: Options, report: ImportReport, placements: Sequence[Placement], container: str | None, *, release: bool
) -> ImportReport:
    """Join and release what arrived."""
    transfer, store = options.transfer, options.transfer.store
    rows = {each.id for each in placements if each.sheet}
    if options.dry_run:
        return replace(report, warnings=(*report.warnings, *_shared_ids(report), *_shared_objects(report, rows)))
    if any(row.outcome in ("created", "updated") for row in report.objects):
        transfer.clock.note(options.started)
    known = {}
    if keys := {name for each in placements for name in (*each.optional, *each.former)}:
        from .rows.marks import objects_with_keys

        known = objects_with_keys(transfer, keys)
    report = place(store, placements, container, report, known)
    warnings = [*report.warnings, *_links_to_refused(store, report), *_shared_objects(report, rows)]
    return replace(report, warnings=(*warnings, *(release_imported(store, report, rows) if release else ())))


def import_sources(
    store: Store,
    sources: Iterable[Source],
    total: int,
    *,
    existing: Existing,
    force: bool,
    dry_run: bool,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> ImportReport:
    """Restore `total` sources that the caller has found. The report has a row for each, in order."""
    options = Options(BulkTransfer(store), existing, force, dry_run, False, now(), restoring=True)
    with Workers(jobs=jobs, scheduler=scheduler) as workers:
        if progress:
            progress(0, total)
        return run_import(options, sources, workers, progress, total)[0]


def _find_all(sources: Iterable[Source], progress: Progress) -> list[Source]:
    found = []
    for source in sources:
        found.append(source)
        progress(0, None)  # so that a long search does not look like a hang
    return found


def _import_into(options: Options, sources: Sequence[Source], ref: str, progress: Progress | None) -> ImportReport:
    store = options.transfer.store
    found = [source for source in sources if source.reader != IGNORED or source.error]
    if len(found) != 1:
        raise InputError(f"A next version comes from one source, and there are {len(found)}.")
    if progress:
        progress(0, 1)
    with options.transfer.spool() as spool:
        history = read_source(found[0], context := read_context_for(options, spool))
        history, account = decided(history, context, options.unstated)
        if history.refs or history.public or len(history.versions) > 1:
            raise InputError(f"{found[0].name} has a history of its own, so it cannot be one version of {ref}.")
        if history.withdrawal:
            raise InputError(f"{found[0].name} is withdrawn, so it cannot be the next version of {ref}.")
        target, state, changed = store.show(ref), State.at(history), True
        object_id = target.id
        if found[0].reader != ROWS and (left := _fields_left(store, object_id, history)):
            context.warn(f"{object_id} keeps its own {', '.join(left)}. Change them with `gitrepo meta set`.")
        if pids := [pid for revision in history.revisions for pid in revision.pids]:
            context.warn(f"{', '.join(pids)} will not resolve here, since {object_id} keeps its own identifiers.")
        if state.members:
            context.warn(f"Its members are not added to {object_id}. `gitrepo member add` does that.")
        if "RELS-EXT" in state.records and any(each.path == "RELS-EXT" for each in store.meta_list(object_id)):
            context.warn(f"Its RELS-EXT replaces the relations of {object_id}, and so any parent that they name.")
        if target.latest_revision and state.description.policy is not None:
            context.warn(f"Its policy governs all of {object_id} at once, the released revisions too.")
        if not options.dry_run:
            with store.edit(ref, message=history.versions[0].message) as edit:
                if found[0].reader == ROWS:
                    from .rows.steps import load_row

                    load_row(store, edit, object_id, found[0].data, history)
                else:
                    edit.load(history)
            changed = edit.changed
            options.transfer.record(object_id, (each for each in history.events if changed and each.type == MISMATCH))
    if progress:
        progress(1, 1)
    size = sum(file.size or 0 for file in history.contents().values())
    outcome: Outcome = "updated" if changed else "unchanged"
    result = ImportedObject(id=object_id, source=found[0].name, outcome=outcome, versions=1, bytes=size)
    result = replace(result, access=account.access, evidence=account.evidence or None)
    return ImportReport(objects=(result,), warnings=(*found[0].notes, *context.warnings))


def _fields_left(store: Store, object_id: str, history: History) -> list[str]:
    """A source's DC is not taken where the object has a title, so that it cannot undo someone's cataloguing."""
    own, record = store.meta_get(object_id), State.at(history).records.get("DC")
    if not (title_of(own) and record and record.sha256):
        return []
    with suppress(InputError):
        offered = read_fields({"DC": parse_xml(b"".join(history.read(record.sha256)), "DC", store.settings.limits)})
        return sorted({field.name for field in offered if field not in own and field.value.strip()})
    return []


def _shared_ids(report: ImportReport) -> Iterator[str]:
    """A dry run stores nothing, so it cannot compare one new source with another."""
    first: dict[str, str] = {}
    for row in report.objects:
        if row.id and row.outcome == "created" and first.setdefault(row.id, row.source) != row.source:
            yield f"{row.source}: {first[row.id]} is {row.id} too. If their histories diverge, one of them will fail."


def _links_to_refused(store: Store, report: ImportReport) -> Iterator[str]:
    """Where another object has a source's id, what arrived with the source links to that one."""
    arrived = {subject_uri(row.id): row.id for row in report.objects if row.id and row.outcome == "created"}
    clashing = {row.id for row in report.failed if row.id and row.code == ConflictError.exit_code}
    for refused in sorted(clashing.difference(arrived.values())) if arrived else ():
        subjects = {each.subject for each in store.query(object=refused)}
        if linking := sorted(arrived[subject] for subject in subjects if subject in arrived):
            yield f"{refused} was refused, so these now link to this store's own {refused}:{listing(linking)}"


def _shared_objects(report: ImportReport, rows: Collection[str]) -> Iterator[str]:
    first: dict[str, ImportedObject] = {}
    for row in (each for each in report.objects if each.id in rows):
        if (other := first.setdefault(row.id or "", row)) is not row and "updated" in (row.outcome, other.outcome):
            yield f"{row.source}: {other.source} is taken for {row.id} too. Tell them apart with a column id."
