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
from gitrepo_store.model.paths import is_within
from gitrepo_store.model.policies import is_narrower, strictest
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.xml import parse_xml
from gitrepo_store.packaging import History, State

from ...formats.base import ReadContext
from ...formats.spreadsheet import columns as c
from ...formats.spreadsheet.items import Item
from ...formats.spreadsheet.merge import merged
from ...formats.spreadsheet.reader import (
    CONTAINERS_NOTE,
    LEFT_OUT_NOTE,
    RECORD,
    SHEET_NOTE,
    digests,
    item_values,
    noted,
    notes_of,
)
from ...formats.spreadsheet.values import by_heading, cell_text, set_values
from .recognition import Recognised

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
    transfer: BulkTransfer, batch: Batch | None, known: Recognised, item: Item, history: History, context: ReadContext
) -> Updated:
    """With no `batch`, nothing is written."""
    store, object_id = transfer.store, known.id or ""
    stored, entry = transfer.state(object_id), store.catalogue_entry(object_id)
    notes, old = stored.description.source, stored.description.policy
    new = _without_left_out(State.at(history), item, noted(notes, LEFT_OUT_NOTE), context)
    values = by_heading(replace(value, value=xml_safe(value.value)) for value in item_values(item))
    cells = _cells(new, [value for each in values.values() for value in each])
    base, row = _base(transfer, object_id, notes), {key: cells.get(key, "") for key in _headings(item, values)}
    policy = new.description.policy
    if not is_narrower(policy, old) and not any(each.files is None for each in context.statements):
        is_emptied = row.pop(_ACCESS) != base[_ACCESS]
        if is_emptied and (item.row.cell(c.ACCESS) or item.row.cell(c.EMBARGO)):
            context.warn(f"An empty cell does not open {object_id}. For that, write public under access.")
    found = merged(base, _cells(stored, _own_values(store, object_id, stored)), row)
    policy = policy if _ACCESS in found.edited else old
    opens = not is_narrower(policy, old)
    error = _clash(object_id, [key for key in found.clashing if key != _ACCESS or opens])
    if opens and found.new != [_ACCESS] and (not known.is_sure or (_FILES in found.new and _is_replaced(new, stored))):
        error = error or _mistaken(object_id)
    if error:
        closes = not is_narrower(old, policy)
        if closes and batch:
            with batch.edit(object_id, entry.version, message=MESSAGE) as edit:
                edit.policy_set(strictest([old, policy]))
        return Updated(closes, error=error)
    named = noted(notes, CONTAINERS_NOTE)
    is_moved = SHEET_NOTE in notes and not set(item.containers).issubset(named)  # an earlier release kept no notes
    changed = bool(found.edited) or is_moved or (item.is_container and not stored.description.container)
    closing = _leaving_files(object_id, item, new, stored, context, entry.released) if _FILES in found.new else []
    if changed and batch:
        with batch.edit(object_id, entry.version, message=MESSAGE) as edit:
            edit.policy_set(policy)
            for path in closing:
                edit.policy_set((), file=path)
            taken = {key: values.get(key, []) for key in found.new if "." in key}
            set_values(edit, entry.values, taken, store.settings.clear_after_release)
            edit.describe(container=item.is_container or None)
            now = notes_of(item, notes) | {_ROW_NOTE: dump(base | row).decode()}
            edit.take(new, history, files=_FILES in found.new, records=[RECORD] * (_KEPT in found.new), notes=now)
    names_containers = any(cell.column.role in (c.CONTAINER, c.COLLECTION, c.MEMBERS) for cell in item.row.cells)
    return Updated(changed, tuple(each for each in named if names_containers and each not in item.containers))


def _base(transfer: BulkTransfer, object_id: str, notes: Mapping[str, str]) -> dict[str, str]:
    """The row as it was last imported."""
    if _ROW_NOTE in notes:
        return dict(json.loads(notes[_ROW_NOTE]))
    first = transfer.state(object_id, 1)
    return _cells(first, _own_values(transfer.store, f"{object_id}:1", first))


def _without_left_out(state: State, item: Item, left_out: Sequence[str], context: ReadContext) -> State:
    """To delete a private row from the sheet must not hand its files to the row of their folder."""
    named = {entry.removeprefix(item.named.prefix) for entry in item.named.entries}
    closed = [each for each in left_out if each not in named]
    if held := sorted(path for path in state.files if any(is_within(path, each) for each in closed)):
        told = "These stay out, since they belonged to a row that fewer may read. To take one, name it in this row:"
        context.warn(told + listing(held))
    for path in held:
        del state.files[path]
    return state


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


def _mistaken(object_id: str) -> ConflictError:
    """A policy governs the earlier versions too, so taking another item for this one would publish them."""
    return ConflictError(
        f"It looks like the row that made {object_id}, but differs from it, and would open it to more readers. If "
        f"it is another item, import it with --as-new. If not, open {object_id} with `gitrepo policy` first.",
        code="would-open",
        facts={"id": object_id},
    )


def _leaving_files(
    object_id: str, item: Item, new: State, stored: State, context: ReadContext, released: int | None
) -> list[str]:
    """Warns of the files that go. Returns those that another row has closed, which earlier versions must not show."""
    if _is_replaced(new, stored):
        context.warn(
            f"It replaces all files of {object_id}. If it is another item, go back with `gitrepo revert`, release that "
            "if need be, and import the row with --as-new."
        )
    gone = sorted(digests(stored.files).keys() - new.files.keys())
    closing = [path for path in gone if any(is_within(item.named.prefix + path, each) for each in item.left_out)]
    if released and (others := [path for path in gone if path not in closing]):
        context.warn(
            f"These files leave {object_id}, but stay in its revisions. To close one there, use `gitrepo policy set "
            f"--file`:{listing(others)}"
        )
    return closing
