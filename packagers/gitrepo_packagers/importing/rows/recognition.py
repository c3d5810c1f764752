"""Finding the object that a row made in an earlier import, though the row has been corrected since.

A row seldom has an id, and sheets reuse names such as 001.tif. So an import leaves marks in the ledger: digests of
where a row's files lay, what they held, its key and its title. A mark only points to an object. It is the row's object
if enough else agrees.
"""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Literal, NamedTuple, get_args

from gitrepo_store import DamageError, GoneError, NotFoundError
from gitrepo_store.bulk_transfer import BulkTransfer, Reservation
from gitrepo_store.model.codec import dump
from gitrepo_store.model.fields import title_of
from gitrepo_store.model.ids import fingerprint_key, sort_key
from gitrepo_store.packaging import File, State

from ...formats.spreadsheet.items import Item
from ...formats.spreadsheet.reader import FINGERPRINT, SHEET_NOTE, digests, fingerprint, sheet_name

# From the surest to the least sure.
Kind = Literal["identifier", "paths", "key", "title", "line"]
_MARK = "row:"
# A key belongs to one object for ever, so another object with the same mark gets the next of its numbers.
_MOST_PER_MARK = 50
_ALIKE = 0.6


class Lead(NamedTuple):
    """What the sheet as a whole says of one row.

    marks: those that tell it from the other rows. earlier, kind: the object that the surest of them points to.
    is_correction: half or more of the other rows are known. is_plain: the sheet has no other row, or no files.
    unsaved: the objects by each mark that a dry run could not leave.
    """

    marks: Mapping[Kind, str]
    earlier: str | None
    kind: Kind | None
    is_correction: bool
    is_plain: bool
    unsaved: Mapping[str, list[str]]

    @property
    def is_likely(self) -> bool:
        return self.kind in ("identifier", "paths") or (self.is_correction and self.kind in ("key", "title"))


class Recognised(NamedTuple):
    """`id` is the row's object, if it has one. `similar` is one that it may be meant to correct."""

    id: str | None
    similar: str | None = None


def leads_for(transfer: BulkTransfer, items: Sequence[Item], unsaved: Mapping[str, list[str]]) -> list[Lead]:
    """For all rows of one sheet. No two are led to the same object."""
    marks = _marks(items)
    owners = _owners(transfer, (mark for each in marks for mark in each.values()))
    found: dict[int, tuple[str, Kind]] = {}
    taken = {item.id for item in items}
    for kind in get_args(Kind):
        for at, each in enumerate(marks):
            free = (owner for owner in owners.get(each.get(kind, ""), ()) if owner not in taken)
            if at not in found and not items[at].id and (owner := next(free, None)):
                found[at] = (owner, kind)
                taken.add(owner)

    def is_known(at: int) -> bool:
        telling = [mark for kind, mark in marks[at].items() if kind in ("paths", "title")]
        return at in found and bool(telling) and all(found[at][0] in owners.get(mark, ()) for mark in telling)

    known = list(map(is_known, range(len(items))))
    total, is_plain = sum(known), len(items) == 1 or not any(item.named.entries for item in items)
    leads = []
    for at, each in enumerate(marks):
        earlier, by = found.get(at, (None, None))
        leads.append(Lead(each, earlier, by, 2 * (total - known[at]) >= max(len(items) - 1, 1), is_plain, unsaved))
    return leads


def recognised(transfer: BulkTransfer, item: Item, lead: Lead, state: State) -> Recognised:
    """`state` is what the row makes, with its files read."""
    exact = state.description.fingerprints[0]
    by_files = [_files_mark(item, state)] if "paths" in lead.marks else []
    if item.id:
        return Recognised(item.id if _is_of_a_row(transfer, item.id) else None)
    if lead.earlier and _is_same(transfer, item, lead, state):
        return Recognised(lead.earlier)
    unmarked = _content_mark(state.files, item.title)
    owners = _owners(transfer, [exact, unmarked, *by_files])
    same_files = owners.get(by_files[0], []) if by_files else []
    # What was purged must not come back because its row was corrected.
    moved = (each for each in same_files if not _state(transfer, each) or _has_like_title(transfer, each, item))
    older = (
        each
        for each in (*owners.get(unmarked, ()), *lead.unsaved.get(unmarked, ()))
        if _was_named_so(transfer, each, item)
    )
    found = next(iter(owners.get(exact, ())), None) or next(moved, None) or next(older, None)
    resembles = lead.kind in ("paths", "title") or (lead.earlier and _has_like_title(transfer, lead.earlier, item))
    similar = next(iter(same_files), None) or (lead.earlier if resembles else None)
    return Recognised(found, None if found else similar)


def likely_object(transfer: BulkTransfer, item: Item, lead: Lead) -> str | None:
    """For a row that cannot be read, so that its files say nothing."""
    if item.id:
        return item.id if _is_of_a_row(transfer, item.id) else None
    is_alike = lead.kind == "identifier" or (lead.is_likely and _has_like_title(transfer, lead.earlier or "", item))
    return lead.earlier if is_alike else None


def marks_of(item: Item, lead: Lead, state: State) -> tuple[str, ...]:
    by_files = [_files_mark(item, state)] if "paths" in lead.marks else []
    return (*lead.marks.values(), *by_files, state.description.fingerprints[0])


def objects_with_keys(transfer: BulkTransfer, keys: Iterable[str]) -> dict[str, str]:
    """The objects that rows with these keys made, where a key means one thing in all sheets."""
    marks = {key: _mark("identifier", key) for key in keys}
    owners = transfer.owners(marks.values())
    return {key: owners[mark] for key, mark in marks.items() if mark in owners}


def leave_marks(transfer: BulkTransfer, marks: Mapping[str, Sequence[str]]) -> None:
    """`marks` are by object."""
    owners = _owners(transfer, (mark for each in marks.values() for mark in each))
    reservations = []
    for object_id, own in marks.items():
        keys = []
        for mark in own:
            if object_id not in (holders := owners.setdefault(mark, [])) and len(holders) < _MOST_PER_MARK:
                keys.append(fingerprint_key(_numbered(mark, len(holders))))
                holders.append(object_id)
        reservations += [Reservation(object_id, tuple(keys))] if keys else []
    if reservations:
        transfer.reserve(reservations)


def mark_older_objects(transfer: BulkTransfer, *, dry_run: bool) -> dict[str, list[str]]:
    """A row's object has no marks if an earlier release made it, a package brought it, or a run was cut short.

    A dry run leaves none, and gets the objects by each mark instead.
    """
    marks = {}
    for object_id in sorted(transfer.claimants(FINGERPRINT) - transfer.claimants(_MARK), key=sort_key):
        first = _state(transfer, object_id, 1)
        title = title_of(transfer.store.meta_get(f"{object_id}:1")) if first and not first.files else ""
        marks[object_id] = [_mark("seen", object_id), *([_content_mark(first.files, title)] if first else [])]
    unsaved: dict[str, list[str]] = {}
    for object_id, own in marks.items() if dry_run else ():
        unsaved.setdefault(own[-1], []).append(object_id)
    leave_marks(transfer, {} if dry_run else marks)
    return unsaved


def _marks(items: Sequence[Item]) -> list[dict[Kind, str]]:
    def of(item: Item) -> Iterator[tuple[Kind, str]]:
        if item.key and item.has_unique_key:
            yield "identifier", _mark("identifier", item.key)
            return
        if item.named.entries or item.named.urls:
            yield "paths", _mark("paths", item.origin, item.named.entries, item.named.urls)
        if item.key:
            yield "key", _mark("key", item.origin, item.key)
        if item.title:
            yield "title", _mark("title", item.origin, item.title)

    offered = [dict(of(item)) for item in items]
    counts = Counter(mark for each in offered for mark in each.values())
    marks = [{kind: mark for kind, mark in each.items() if counts[mark] == 1} for each in offered]
    for item, each in zip(items, marks, strict=True):
        if each.keys() <= {"title"}:
            each["line"] = _mark("line", item.origin, sheet_name(item), item.row.number)
    return marks


def _is_of_a_row(transfer: BulkTransfer, object_id: str) -> bool:
    stored = _state(transfer, object_id)
    return stored is not None and any(each.startswith(FINGERPRINT) for each in stored.description.fingerprints)


def _is_same(transfer: BulkTransfer, item: Item, lead: Lead, state: State) -> bool:
    if lead.kind == "identifier":
        return True
    if (earlier := _state(transfer, lead.earlier or "")) is None:
        return False
    shares_content = not _contents(state).isdisjoint(_contents(earlier))
    if shares_content and (lead.kind != "line" or _contents(state) == _contents(earlier)):
        return True
    in_same_sheet = earlier.description.source.get(SHEET_NOTE) == sheet_name(item)
    if lead.kind == "key" and (lead.is_correction or (not state.files and not item.key.isdigit())):
        return True
    is_plausible = lead.kind == "paths" or lead.is_correction or (in_same_sheet and lead.is_plain)
    return is_plausible and _has_like_title(transfer, lead.earlier or "", item)


def _has_like_title(transfer: BulkTransfer, object_id: str, item: Item) -> bool:
    with suppress(GoneError, NotFoundError, DamageError):
        titles = (title_of(transfer.store.meta_get(ref)).casefold() for ref in (object_id, f"{object_id}:1"))
        title = item.title.casefold()
        return not title or any(
            each in title or SequenceMatcher(None, each, title).ratio() >= _ALIKE for each in titles
        )
    return False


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


def _files_mark(item: Item, state: State) -> str:
    return _mark("files", item.named.entries, digests(state.files))


def _content_mark(files: Mapping[str, File], title: str) -> str:
    return _mark("content", digests(files) or title)


def _mark(*facts: object) -> str:
    return _MARK + hashlib.sha256(dump(facts)).hexdigest()[:32]


def _numbered(mark: str, number: int) -> str:
    return f"{mark}#{number}" if number else mark


def _owners(transfer: BulkTransfer, marks: Iterable[str]) -> dict[str, list[str]]:
    """The objects that have each mark, newest first."""
    found: dict[str, list[str]] = {}
    waiting = set(marks)
    for number in range(_MOST_PER_MARK):
        if not waiting:
            break
        owners = transfer.owners(_numbered(mark, number) for mark in waiting)
        waiting = {mark for mark in waiting if _numbered(mark, number) in owners}
        for mark in waiting:
            found.setdefault(mark, []).insert(0, owners[_numbered(mark, number)])
    return found
