"""The steps that the pipeline takes for the rows of sheets."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from gitrepo_store import ConflictError, Edit, GitrepoError, InputError, Store
from gitrepo_store.bulk_transfer import Batch, BulkTransfer
from gitrepo_store.model.fields import FIELD_RECORDS, title_of
from gitrepo_store.model.history import Existing
from gitrepo_store.model.policies import is_narrower, strictest
from gitrepo_store.packaging import History, Imported, State

from ...formats.base import ReadContext, Source
from ...formats.common.access import object_policy, who
from ...formats.spreadsheet import reader
from ...formats.spreadsheet.access import new_groups
from ...formats.spreadsheet.columns import CONTAINER
from ...formats.spreadsheet.dialects import OWN
from ...formats.spreadsheet.doubts import summarised
from ...formats.spreadsheet.items import Item
from ...formats.spreadsheet.values import by_heading, row_values, set_values
from ..placing import Placement
from . import updating
from .recognition import Lead, Recognised, leads_for, likely_object, mark_older_objects, marks_of, recognised


def with_leads(
    transfer: BulkTransfer, sources: Iterable[Source], *, dry_run: bool
) -> Iterator[tuple[Source, Lead | None]]:
    """Each source and, for a row, what its whole sheet and the store say of it."""
    found, sheets = list(sources), dict[str, list[int]]()
    for at, source in enumerate(found):
        if isinstance(source.data, Item):
            sheets.setdefault(source.data.sheet, []).append(at)
    groups, unsaved, leads = transfer.groups(), mark_older_objects(transfer, dry_run=dry_run), dict[int, Lead]()
    for sheet, places in sheets.items():
        places.sort(key=lambda at: found[at].data.row.number)
        items, first = [found[at].data for at in places], found[places[0]]
        doubts = summarised(doubt for item in items for doubt in new_groups(item.row, groups))
        found[places[0]] = replace(first, notes=(*first.notes, *(f"{sheet}: {each}" for each in doubts)))
        _check_containers(transfer.store, items, dry_run=dry_run)
        leads |= zip(places, leads_for(transfer, items, unsaved), strict=True)
    return ((source, leads.get(at)) for at, source in enumerate(found))


def _check_containers(store: Store, items: list[Item], *, dry_run: bool) -> None:
    """A row that misses its container's row would miss its access too. An id may yet arrive in this import."""
    labels = {label for item in items for label in item.labels}

    @cache
    def exists(name: str) -> bool:
        with suppress(GitrepoError):
            return name in labels or bool(store.show(name))
        return False

    for item in (each for each in items if each.dialect == OWN.name):
        named = [(each, name) for each in item.row.filled(CONTAINER) for name in each.parts]
        for cell, name in (pair for pair in named if not exists(pair[1])):
            told = f"Cell {cell.name}: the container {name!r:.100} is neither a row of this sheet nor in the store."
            if not re.search("[:/]", name):
                item.error = item.error or InputError(f"{told} Name it by the id or the key of its row.")
            elif dry_run:
                item.warnings.append(told)


class Taken(NamedTuple):
    """`imported` is None if `history` has yet to be added."""

    history: History
    imported: Imported | None
    placement: Placement
    marks: tuple[str, ...]


def take_row(
    transfer: BulkTransfer,
    batch: Batch | None,
    existing: Existing,
    source: Source,
    lead: Lead,
    history: History,
    context: ReadContext,
) -> Taken:
    """Update the object that the row made before, if it made one."""
    item: Item = source.data
    state, strict = State.at(history), item.row.parts(CONTAINER) if item.dialect == OWN.name else []
    optional = tuple(name for name in item.containers if name not in strict)
    placement = Placement("", item.containers, (), optional, item.sheet, item.labels, item.order)
    taken = Taken(history, None, placement, marks_of(item, lead, state))
    found = Recognised(None) if existing == "new" else recognised(transfer, item, lead, state)
    if found.similar:
        context.warn(
            f"It is taken as a new object, though it resembles the row that made {found.similar}. If it corrects that "
            f"one, put {found.similar} in a column id, import it again, and purge the new one."
        )
    if found.id is None and item.id and existing == "update" and context.stored(item.id):
        raise ConflictError(
            f"{item.id} exists, and no sheet made it. To correct its fields, use `gitrepo meta import`. To make the "
            f"row its next version, add --into {item.id}. Otherwise choose --keep-existing, --replace or --as-new.",
            code="diverged",
            remedy="choose-history",
            facts={"id": item.id},
        )
    if found.id is None or existing != "update":
        return taken._replace(history=replace(history, id=found.id or history.id))
    size = sum(file.size or 0 for file in history.contents().values())
    imported = Imported(id=found.id, source=source.name, versions=1, bytes=size)
    try:
        result = updating.update(transfer, batch, found, item, history, context)
    except GitrepoError as error:
        result = updating.Updated(False, error=error)
    imported.outcome, imported.error = (
        "failed" if result.error else "updated" if result.changed else "unchanged",
        result.error,
    )
    return taken._replace(imported=imported, placement=placement._replace(former=result.former))


def close_refused(transfer: BulkTransfer, batch: Batch | None, item: Item, lead: Lead, context: ReadContext) -> None:
    """A row that became private closes its object, whatever else is wrong with it."""
    with suppress(GitrepoError):
        policy, object_id = object_policy(item.statements), likely_object(transfer, item, lead)
        entry = transfer.store.catalogue_entry(object_id) if object_id else None
        if entry and not is_narrower(entry.policy, policy):
            if batch:
                with batch.edit(entry.id, entry.version, message=updating.MESSAGE) as edit:
                    edit.policy_set(strictest([entry.policy, policy]))
            context.warn(f"It is refused, but closes {entry.id} all the same, which then admits {who(policy)}.")


def load_row(store: Store, edit: Edit, object_id: str, item: Item, history: History) -> None:
    """Make a row the next version of an object that the user named. Its empty cells change nothing."""
    [version] = history.versions
    records = {name: record for name, record in version.changes.records.items() if name not in FIELD_RECORDS}
    if version.changes.files:
        edit.load(replace(history, versions=(replace(version, changes=replace(version.changes, records=records)),)))
    present = store.catalogue_entry(object_id)
    if not version.changes.files and version.changes.description and version.changes.description.policy is not None:
        edit.policy_set(strictest([present.policy, version.changes.description.policy]))
    values = row_values(item.row) if title_of(store.meta_get(object_id)) else reader.item_values(item)
    set_values(edit, present.values, by_heading(values), ())
