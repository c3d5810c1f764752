"""What an import leaves in the ledger of each row, so that a later one can find the row's object.

A mark is a digest of one thing about a row, such as where its files lay. It only points to an object.
"""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal

from gitrepo_store.bulk_transfer import BulkTransfer, Reservation
from gitrepo_store.model.codec import dump
from gitrepo_store.model.ids import fingerprint_key
from gitrepo_store.packaging import File

from ...formats.spreadsheet.items import Item
from ...formats.spreadsheet.reader import digests

# From the surest to the least sure. `cells` is the whole description, with files that have not been touched.
Kind = Literal["unique key", "paths", "cells", "key", "identifier", "title", "line"]
PREFIX = "row:"
# A key belongs to one object for ever, so another object with the same mark gets the next of its numbers.
_MOST_PER_MARK = 50


def sheet_marks(items: Sequence[Item]) -> list[dict[Kind, str]]:
    """For each row, the marks that no other row of its sheet has. No file is read for them."""
    offered = [dict(_offered(item)) for item in items]
    counts = Counter(each for marks in offered for each in marks.values())
    unique = [{kind: each for kind, each in marks.items() if counts[each] == 1} for marks in offered]
    for item, marks in zip(items, unique, strict=True):
        if marks.keys() <= {"cells", "title"}:
            marks["line"] = mark("line", item.origin, item.sheet_name, item.row.number)
    return unique


def files_mark(item: Item, files: Mapping[str, File]) -> str:
    return mark("files", item.named.entries, digests(files))


def content_mark(files: Mapping[str, File], title: str) -> str:
    """All that can be worked out from an object alone."""
    return mark("content", digests(files) or title)


def mark(*facts: object) -> str:
    return PREFIX + hashlib.sha256(dump(facts)).hexdigest()[:32]


def objects_with_keys(transfer: BulkTransfer, keys: Iterable[str]) -> dict[str, str]:
    """The objects that rows with these keys made, where a key means one thing in all sheets."""
    marks = {key: mark("unique key", key) for key in keys}
    found = owners(transfer, marks.values())
    return {key: found[each][0] for key, each in marks.items() if each in found}


def owners(transfer: BulkTransfer, marks: Iterable[str]) -> dict[str, list[str]]:
    """The objects that have each mark, newest first."""
    found: dict[str, list[str]] = {}
    waiting = set(marks)
    for number in range(_MOST_PER_MARK):
        if not waiting:
            break
        claimed = transfer.owners(_numbered(each, number) for each in waiting)
        waiting = {each for each in waiting if _numbered(each, number) in claimed}
        for each in waiting:
            found.setdefault(each, []).insert(0, claimed[_numbered(each, number)])
    return found


def leave_marks(transfer: BulkTransfer, marks: Mapping[str, Sequence[str]]) -> None:
    """`marks` are by object."""
    known, reservations = owners(transfer, (each for own in marks.values() for each in own)), []
    for object_id, own in marks.items():
        keys = []
        for each in own:
            if object_id not in (holders := known.setdefault(each, [])) and len(holders) < _MOST_PER_MARK:
                keys.append(fingerprint_key(_numbered(each, len(holders))))
                holders.append(object_id)
        reservations += [Reservation(object_id, tuple(keys))] if keys else []
    if reservations:
        transfer.reserve(reservations)


def _offered(item: Item) -> Iterator[tuple[Kind, str]]:
    named, row = item.named, item.row
    if item.key and item.has_unique_key:
        yield "unique key", mark("unique key", item.key)
        return
    if named.entries or named.urls:
        yield "paths", mark("paths", item.origin, named.entries, named.urls)
    described = sorted((cell.column.key, cell.text) for cell in row.cells if cell.text and cell.column.is_field)
    yield "cells", mark("cells", named.entries, named.urls, named.stamps, item.key, item.containers, described)
    names: dict[Kind, str] = {"key": item.key, "identifier": row.text("dc.identifier"), "title": item.title}
    yield from ((kind, mark(kind, item.origin, text)) for kind, text in names.items() if text)


def _numbered(text: str, number: int) -> str:
    return f"{text}#{number}" if number else text
