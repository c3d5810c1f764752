"""Finding the object that a row made in an earlier import, though the row has been corrected since.

A row seldom has an id, and sheets reuse names such as 001.tif. A second object can be withdrawn, but to take one item
for another overwrites it. So a mark counts only if enough else agrees.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import chain
from typing import NamedTuple, get_args

from gitrepo_store import DamageError, GoneError, NotFoundError
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.model.fields import title_of
from gitrepo_store.model.ids import sort_key
from gitrepo_store.model.policies import is_narrower
from gitrepo_store.packaging import State

from ...formats.spreadsheet.items import Item
from ...formats.spreadsheet.reader import FINGERPRINT, SHEET_NOTE, digests, fingerprint
from ...formats.spreadsheet.values import by_heading, cell_text, row_values
from .marks import PREFIX, Kind, content_mark, files_mark, leave_marks, mark, owners, sheet_marks

_MOST_SLIPS = 3  # letters that must be added or removed


class Lead(NamedTuple):
    """What the sheet as a whole says of one row.

    earlier, kind: the object that the surest of its marks points to.
    is_correction: half or more of the other rows are as they were imported before.
    unsaved: the objects by each mark that a dry run could not leave.
    """

    marks: Mapping[Kind, str]
    earlier: str | None
    kind: Kind | None
    is_correction: bool
    unsaved: Mapping[str, list[str]]

    @property
    def is_likely(self) -> bool:
        return self.kind in ("unique key", "paths", "cells") or (self.is_correction and self.kind not in (None, "line"))


class Recognised(NamedTuple):
    """`id` is the row's object, if it has one. `similar` is one that it may be meant to correct."""

    id: str | None
    is_sure: bool = True
    similar: str | None = None


class _Likeness(NamedTuple):
    """Of a row and an object. The counts are of the other fields that both have."""

    title: bool
    same: int
    different: int


def leads_for(transfer: BulkTransfer, items: Sequence[Item], unsaved: Mapping[str, list[str]]) -> list[Lead]:
    """For all rows of one sheet. No two are led to the same object."""
    marks = sheet_marks(items)
    holders = owners(transfer, (each for own in marks for each in own.values()))
    found: dict[int, tuple[str, Kind]] = {}
    taken = {item.id for item in items}
    for kind in get_args(Kind):
        for at, own in enumerate(marks):
            free = (owner for owner in holders.get(own.get(kind, ""), ()) if owner not in taken)
            if at not in found and not items[at].id and (owner := next(free, None)):
                found[at] = (owner, kind)
                taken.add(owner)
    known = [own.get("cells") in holders for own in marks]
    total, leads = sum(known), []
    for at, own in enumerate(marks):
        earlier, by = found.get(at, (None, None))
        leads.append(Lead(own, earlier, by, 2 * (total - known[at]) >= max(len(items) - 1, 1), unsaved))
    return leads


def recognised(transfer: BulkTransfer, item: Item, lead: Lead, state: State) -> Recognised:
    """`state` is what the row makes, with its files read."""
    if item.id:
        return Recognised(item.id if _is_of_a_row(transfer, item.id) else None)
    if lead.earlier and (followed := _followed(transfer, item, lead, state)):
        return followed
    exact, unmarked = state.description.fingerprints[0], content_mark(state.files, item.title)
    by_files = files_mark(item, state.files) if "paths" in lead.marks else ""
    holders = owners(transfer, filter(None, (exact, unmarked, by_files)))
    same_files = holders.get(by_files, [])
    moved = (each for each in same_files if _has_moved(transfer, each, item, lead, state))
    older = (*holders.get(unmarked, ()), *lead.unsaved.get(unmarked, ()))
    found = next(chain(holders.get(exact, ()), moved, (e for e in older if _was_named_so(transfer, e, item))), None)
    resembles = lead.kind not in ("key", "line") or _likeness(transfer, lead.earlier or "", item).title
    return Recognised(found, True, None if found else next(iter(same_files), lead.earlier if resembles else None))


def likely_object(transfer: BulkTransfer, item: Item, lead: Lead) -> str | None:
    """For a row that cannot be read, so that its files say nothing."""
    if item.id:
        return item.id if _is_of_a_row(transfer, item.id) else None
    is_alike = lead.kind == "unique key" or (lead.is_likely and _likeness(transfer, lead.earlier or "", item).title)
    return lead.earlier if is_alike else None


def marks_of(item: Item, lead: Lead, state: State) -> tuple[str, ...]:
    by_files = [files_mark(item, state.files)] if "paths" in lead.marks else []
    return (*lead.marks.values(), *by_files, state.description.fingerprints[0])


def mark_older_objects(transfer: BulkTransfer, *, dry_run: bool) -> dict[str, list[str]]:
    """A row's object has no marks if an earlier release made it, a package brought it, or a run was cut short.

    A dry run leaves none, and gets the objects by each mark instead.
    """
    marks, unsaved = {}, dict[str, list[str]]()
    for object_id in sorted(transfer.claimants(FINGERPRINT) - transfer.claimants(PREFIX), key=sort_key):
        first = _state(transfer, object_id, 1)
        title = title_of(transfer.store.meta_get(f"{object_id}:1")) if first and not first.files else ""
        marks[object_id] = [mark("seen", object_id), *([content_mark(first.files, title)] if first else [])]
        if dry_run:
            unsaved.setdefault(marks[object_id][-1], []).append(object_id)
    leave_marks(transfer, {} if dry_run else marks)
    return unsaved


def _followed(transfer: BulkTransfer, item: Item, lead: Lead, state: State) -> Recognised | None:
    """The object that the lead points to, if it is the row's."""
    kind, object_id = lead.kind, lead.earlier or ""
    if kind == "unique key":
        return Recognised(object_id)
    if (earlier := _state(transfer, object_id)) is None:
        return None
    shares_content = not _contents(state).isdisjoint(_contents(earlier))
    has_files = bool(_contents(state) and _contents(earlier))
    if (shares_content and ("paths" in lead.marks or kind != "line")) or (kind == "cells" and not has_files):
        return Recognised(object_id, is_sure=kind in ("paths", "cells") or "paths" in lead.marks)
    like, in_same_sheet = (
        _likeness(transfer, object_id, item),
        earlier.description.source.get(SHEET_NOTE) == item.sheet_name,
    )
    is_named = kind == "identifier" or (kind == "key" and not item.key.isdigit())
    if is_named and (lead.is_correction or like.title or (in_same_sheet and not has_files)):
        return Recognised(object_id, is_sure=not has_files)
    is_one_edit = (not like.title) + like.different <= 1
    if kind == "line":
        is_same = (in_same_sheet or lead.is_correction) and is_one_edit and (like.title or like.same > 0)
    elif lead.is_correction:
        is_same = kind != "paths" or like.title or is_one_edit
    elif has_files:  # all content is new, as it is in the next batch
        is_same = in_same_sheet and kind == "paths" and like.title and like.different <= bool(item.title)
    else:
        is_same = in_same_sheet and like.title
    return Recognised(object_id, is_sure=False) if is_same else None


def _has_moved(transfer: BulkTransfer, object_id: str, item: Item, lead: Lead, state: State) -> bool:
    """Whether an object with the same paths and content, from another folder, is the row's."""
    earlier = _state(transfer, object_id)
    # What was purged must not come back, nor what became private stay open, because its row was corrected.
    if earlier is None or lead.is_correction or not is_narrower(earlier.description.policy, state.description.policy):
        return True
    return _likeness(transfer, object_id, item).title


def _likeness(transfer: BulkTransfer, object_id: str, item: Item) -> _Likeness:
    """Someone may have edited the object since, so its first version counts too."""
    with suppress(GoneError, NotFoundError, DamageError):
        versions = [by_heading(transfer.store.catalogue_entry(ref).values) for ref in (object_id, f"{object_id}:1")]
        titles = [
            value.value
            for each in versions
            for key in each
            if key.partition("[")[0] == "dc.title"
            for value in each[key]
        ]
        row = {key: values for key, values in by_heading(row_values(item.row)).items() if values[0].name != "dc.title"}
        agreeing = [
            any(cell_text(each.get(key, ())) == cell_text(values) for each in versions)
            for key, values in row.items()
            if any(key in each for each in versions)
        ]
        is_alike = not item.title or any(_are_alike(title, item.title) for title in titles)
        return _Likeness(is_alike, agreeing.count(True), agreeing.count(False))
    return _Likeness(False, 0, 0)


def _are_alike(title: str, other: str) -> bool:
    """Only a slip of the pen apart. Titles with other numbers are those of other parts of a series."""
    title, other = title.casefold(), other.casefold()
    same_numbers = re.findall(r"\d+", title) == re.findall(r"\d+", other)
    matcher = SequenceMatcher(None, title[:500], other[:500], autojunk=False)
    slips = len(title[:500]) + len(other[:500]) - 2 * sum(block.size for block in matcher.get_matching_blocks())
    return same_numbers and slips <= min(_MOST_SLIPS, (len(title) + len(other)) // 6)


def _is_of_a_row(transfer: BulkTransfer, object_id: str) -> bool:
    stored = _state(transfer, object_id)
    return stored is not None and any(each.startswith(FINGERPRINT) for each in stored.description.fingerprints)


def _was_named_so(transfer: BulkTransfer, object_id: str, item: Item) -> bool:
    """Its fingerprint is all that tells which path its row named."""
    if (first := _state(transfer, object_id, 1)) is None:
        return False
    policies = {first.description.policy, None, ()}
    prints = (fingerprint(item, policy, first.files, first.records) for policy in policies)
    return any(each in first.description.fingerprints for each in prints)


def _state(transfer: BulkTransfer, object_id: str, version: int | None = None) -> State | None:
    with suppress(GoneError, NotFoundError, DamageError):
        return transfer.state(object_id, version)
    return None


def _contents(state: State) -> set[str]:
    return set(filter(None, digests({path: file for path, file in state.files.items() if file.size != 0}).values()))
