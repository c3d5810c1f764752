"""Bringing an object up to its corrected row. What others have changed in the object meanwhile stays."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from gitrepo_store import ConflictError, FieldValue, GitrepoError, Store
from gitrepo_store.bulk_transfer import Batch, BulkTransfer
from gitrepo_store.errors import listing
from gitrepo_store.model.codec import dump
from gitrepo_store.model.fields import FIELD_RECORDS, read_fields, with_authorities
from gitrepo_store.model.policies import strictest
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.xml import parse_xml
from gitrepo_store.packaging import History, State

from ...formats.base import ReadContext
from ...formats.common.access import who
from ...formats.spreadsheet import columns as c
from ...formats.spreadsheet.access import is_narrower
from ...formats.spreadsheet.items import Item
from ...formats.spreadsheet.merge import merged
from ...formats.spreadsheet.reader import CONTAINERS_NOTE, RECORD, SHEET_NOTE, digests, item_values
from ...formats.spreadsheet.values import by_heading, cell_text, set_values

MESSAGE = "Import a corrected row of a spreadsheet"
# In an object's notes of its source: a digest of each cell as last imported. Before a correction, version 1 tells.
_ROW_NOTE = "csv.row"
_FILES, _KEPT, _ACCESS = "files", "other columns", "access"


class Updated(NamedTuple):
    """`former` are the containers that the row named once. `error` may come with a version that closes the object."""

    changed: bool
    former: tuple[str, ...] = ()
    error: GitrepoError | None = None


def update(
    transfer: BulkTransfer, batch: Batch | None, object_id: str, item: Item, history: History, context: ReadContext
) -> Updated:
    """With no `batch`, nothing is written."""
    store, new, stored = transfer.store, State.at(history), transfer.state(object_id)
    notes, entry = stored.description.source, store.catalogue_entry(object_id)
    if _ROW_NOTE in notes:
        base = json.loads(notes[_ROW_NOTE])
    else:
        first = transfer.state(object_id, 1)
        base = _cells(first, _own_values(store, f"{object_id}:1", first))
    values = by_heading(replace(value, value=xml_safe(value.value)) for value in item_values(item))
    cells = _cells(new, [value for each in values.values() for value in each])
    row = {key: cells.get(key, "") for key in _headings(item, values)}
    found = merged(base, _cells(stored, _own_values(store, object_id, stored)), row)
    old, policy = stored.description.policy, new.description.policy
    closes = _ACCESS in found.edited and not is_narrower(old, policy)
    opens = _ACCESS in found.edited and not is_narrower(policy, old)
    clashing = [key for key in found.clashing if key != _ACCESS or opens]
    if opens and not any(each.files is None for each in context.statements):
        if item.row.cell(c.ACCESS) or item.row.cell(c.EMBARGO):
            context.warn(f"{object_id} still admits only {who(old)}. To open it, write public in a column access.")
        del row[_ACCESS]
        clashing, opens = [key for key in clashing if key != _ACCESS], False
    error = _clash(object_id, clashing) or (
        _mistaken(object_id, new, stored) if opens and _FILES in found.new else None
    )
    named = json.loads(notes.get(CONTAINERS_NOTE, "[]"))
    is_moved = SHEET_NOTE in notes and not set(item.containers).issubset(named)  # an earlier release kept no notes
    is_placed = is_moved or (item.is_container and not stored.description.container)
    changed = closes if error else is_placed or any(key in row for key in found.edited)
    if changed and not error and _FILES in found.new:
        _warn_of_files(object_id, new, stored, context, is_released=entry.released is not None)
    if changed and batch:
        with batch.edit(object_id, entry.version, message=MESSAGE) as edit:
            if closes or (opens and not error):
                edit.policy_set(strictest([old, policy]) if error or _ACCESS not in row else policy)
            taken = {key: values.get(key, []) for key in found.new if "." in key and not error}
            if not error:
                set_values(edit, entry.values, taken, store.settings.clear_after_release)
                edit.describe(container=item.is_container or None)
                noted = {_ROW_NOTE: base | row, CONTAINERS_NOTE: list(dict.fromkeys([*named, *item.containers]))}
                edit.take(
                    history,
                    files=_FILES in found.new,
                    records=[RECORD] if _KEPT in found.new else [],
                    notes={name: dump(value).decode() for name, value in noted.items()},
                )
    names_containers = any(cell.column.role in (c.CONTAINER, c.COLLECTION, c.MEMBERS) for cell in item.row.cells)
    return Updated(changed, tuple(each for each in named if names_containers and each not in item.containers), error)


def _headings(item: Item, values: Mapping[str, object]) -> list[str]:
    """What the row has a say in. A column that the sheet lacks changes nothing."""
    columns = [cell.column for cell in item.row.cells]
    roles = {column.role for column in columns}
    keys = [column.key for column in columns if column.is_field]
    keys += ["dc.creator", "dc.contributor", "dc.contributor.editor"] if c.AGENTS in roles else []
    keys += [key for key in values if key != "dc.title"]
    keys += [_FILES] if roles & {c.FOLDER, c.FILE} else []
    keys += (
        [_KEPT] if any(column.heading and column.role in (c.UNKNOWN, c.KEPT, c.IGNORE) for column in columns) else []
    )
    return [*keys, _ACCESS]


def _cells(state: State, values: Sequence[FieldValue]) -> dict[str, str]:
    kept = state.records.get(RECORD)
    cells = {key: cell_text(each) for key, each in by_heading(values).items()}
    others = {_FILES: digests(state.files), _KEPT: kept and kept.sha256, _ACCESS: [state.description.policy]}
    return {key: hashlib.sha256(dump(value)).hexdigest()[:16] for key, value in (cells | others).items() if value}


def _own_values(store: Store, ref: str, state: State) -> list[FieldValue]:
    """Without those that other fields imply, which no row stated."""
    names = (name for name in FIELD_RECORDS if name in state.records)
    roots = {name: parse_xml(b"".join(store.meta_cat(ref, name)), f"The record {name} of {ref}") for name in names}
    return with_authorities(read_fields(roots), roots.get("DIM"))


def _clash(object_id: str, headings: Sequence[str]) -> ConflictError | None:
    if not headings:
        return None
    return ConflictError(
        f"Since the last import, both this row and {object_id} have changed their {' and '.join(headings)}, so the "
        f"row is not taken, except that it can close the object. See `gitrepo log {object_id}`, make the two agree, "
        "and import the sheet again.",
        headings,
        code="merge-conflict",
        remedy="settle",
        facts={"id": object_id},
    )


def _is_replaced(new: State, stored: State) -> bool:
    old = set(filter(None, digests(stored.files).values()))
    return bool(old) and old.isdisjoint(digests(new.files).values())


def _mistaken(object_id: str, new: State, stored: State) -> ConflictError | None:
    """A policy governs the earlier versions too, so taking another item for this one would publish its files."""
    if not _is_replaced(new, stored):
        return None
    return ConflictError(
        f"It looks like the row that made {object_id}, but has none of its files, and would open them to more readers. "
        f"If it is another item, import it with --as-new. If not, open {object_id} with `gitrepo policy` first.",
        code="would-open",
        facts={"id": object_id},
    )


def _warn_of_files(object_id: str, new: State, stored: State, context: ReadContext, *, is_released: bool) -> None:
    if _is_replaced(new, stored):
        context.warn(
            f"It replaces all files of {object_id}. If it is another item, go back with `gitrepo revert`, and import "
            "it with --as-new."
        )
    if is_released and (gone := sorted(digests(stored.files).keys() - new.files.keys())):
        context.warn(
            f"These files leave {object_id}, but stay in its revisions. To close one there, use `gitrepo policy set "
            f"--file`:{listing(gone)}"
        )
