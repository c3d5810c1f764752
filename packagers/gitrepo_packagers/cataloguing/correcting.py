"""Correcting the objects of some rows. This runs in workers."""

from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import NamedTuple

from gitrepo_store import CatalogueEntry, Edit, GitrepoError, InputError, StateError, Store
from gitrepo_store.bulk_transfer import Batch, BulkTransfer, Staged, overtaken_error
from gitrepo_store.util.warnings import WarningRecord, redirect_warnings

from ..formats.spreadsheet import columns as c
from ..formats.spreadsheet.doubts import Doubt
from ..formats.spreadsheet.items import check_row
from ..formats.spreadsheet.sheet import Row
from ..formats.spreadsheet.values import set_values
from .moves import Move, move_for
from .planning import Plan, plan_for
from .report import CorrectedRow, failure


@dataclass(frozen=True)
class Run:
    """The options of one run, which travel to each worker.

    through: the operator's access to the store, with which edits go in batches, or else anyone's store.
    folder: where batches stage their work. containers: the id of each container by what the sheet calls it.
    """

    through: BulkTransfer | Store
    folder: str
    message: str
    release: bool
    dry_run: bool
    doubts_marks: bool
    groups: Collection[str]
    containers: Mapping[str, str | None]

    @property
    def store(self) -> Store:
        return self.through.store if isinstance(self.through, BulkTransfer) else self.through


class Done(NamedTuple):
    """A worker's result for one row.

    to_release: it is to be released, and nothing in its draft stands against that. held: why it is not.
    """

    row: CorrectedRow
    doubts: list[Doubt]
    to_release: bool = False
    held: str | None = None
    move: Move = Move()


def correct_rows(run: Run, rows: list[tuple[str, Row]]) -> tuple[list[Done], Staged, list[WarningRecord]]:
    """Each row comes with its object's id."""
    warnings, batch = list[WarningRecord](), None
    with ExitStack() as stack:
        stack.enter_context(redirect_warnings(warnings.append))
        if isinstance(run.through, BulkTransfer) and not run.dry_run:
            batch = stack.enter_context(run.through.batch(run.folder))
        done = [_attempt(run, batch, object_id, row) for object_id, row in rows]
    staged = batch.staged if batch else Staged()
    for at, each in enumerate(done):
        if each.row.id and each.row.id in staged.overtaken:
            done[at] = Done(failure(replace(each.row, changes=()), overtaken_error(each.row.id)), [])
    return done, staged, warnings


def other_work(store: Store, entry: CatalogueEntry) -> str | None:
    """What in an object's draft a release of corrections must not publish."""
    if others := [author for author in entry.draft_authors if author != store.author]:
        return f"has a draft by {' and '.join(others)}"
    return "has a draft that changes its files, which a sheet does not show" if entry.draft_has_files else None


def _attempt(run: Run, batch: Batch | None, object_id: str, row: Row) -> Done:
    try:
        check_row(row)
        return _correct(run, batch, run.store.catalogue_entry(object_id), row)
    except GitrepoError as error:
        return Done(failure(CorrectedRow(row=row.number, id=object_id, outcome="failed"), error), [])


def _correct(run: Run, batch: Batch | None, entry: CatalogueEntry, row: Row) -> Done:
    store = run.store
    plan = plan_for(store, row, entry, run.groups, doubts_marks=run.doubts_marks)
    move = Move() if plan.clash else move_for(store, row, entry.id, run.containers)
    is_new = bool(plan.fields or move.links) or plan.policy != entry.policy
    is_wanted = run.release and not plan.clash and (is_new or _awaits_release(run, plan, row, bool(move.named)))
    held, version = other_work(store, entry) if is_wanted else None, entry.version
    if is_new and run.dry_run:
        _check_takes_changes(store, entry.id, only_policy=not (plan.fields or move.links))
    elif is_new:
        if batch:
            note = run.message if is_wanted and not held else None
            edit: Edit = batch.edit(entry.id, version, message=run.message, release=note)
        else:
            edit = store.edit(entry.id, message=run.message, base=version)
        with edit:
            _apply(store, edit, plan, move)
        version = edit.record.version
    changes = (*plan.changes, *filter(None, [move.change]))
    result = CorrectedRow(
        row=row.number, id=entry.id, outcome="updated" if changes else "unchanged", version=version, changes=changes
    )
    if plan.clash:
        return Done(failure(result, plan.clash), [])
    return Done(result, [*plan.doubts, *filter(None, [move.doubt])], is_wanted and not held, held, move)


def _check_takes_changes(store: Store, object_id: str, *, only_policy: bool) -> None:
    """For a dry run, which opens no edit that could be refused."""
    details = store.show(object_id)
    is_withdrawn = details.tombstone is not None and details.tombstone.revision is None
    if details.status == "submitted" or (is_withdrawn and not only_policy):
        raise StateError(f"{object_id} is {details.status}, and takes no new version.", code=details.status)
    if details.locked_by not in (None, store.author):
        raise StateError(f"{object_id} is locked by {details.locked_by}.", code="locked", remedy="unlock")


def _apply(store: Store, edit: Edit, plan: Plan, move: Move) -> None:
    if plan.policy != plan.entry.policy:
        edit.policy_set(plan.policy)
    set_values(edit, plan.entry.values, plan.fields, store.settings.clear_after_release)
    for predicate, parent in move.links:
        edit.unrelate(predicate, parent)


def _awaits_release(run: Run, plan: Plan, row: Row, has_moved: bool) -> bool:
    """Whether the row's changes are in a draft already, from a run that was cut short or released nothing."""
    entry = plan.entry
    if not entry.draft_authors or entry.version == 1:
        return False
    if row.text(c.VERSION):
        return plan.is_edited or (has_moved and row.text(c.VERSION) != str(entry.version))
    before = run.store.catalogue_entry(f"{entry.id}:{entry.released or 1}")
    try:
        return plan_for(run.store, row, before, (), doubts_marks=False).is_edited
    except InputError:
        return False
