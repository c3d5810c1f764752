"""Keeping what a redaction erased from coming back with an older package, backup or checkout."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from ...disk.snapshot import changed_entries
from ...disk.stored import StoredObject
from ...disk.writer import ObjectWriter
from ...errors import ConflictError
from ...model.crosswalk.description import kind_of
from ...model.fields import Field
from ...model.files import File
from ...model.history import History, Supplies
from ...model.redactions import Erasure, content_mark, value_mark

Entries = Iterable[tuple[str, File | None]]


def entries_of_history(history: History) -> Iterator[tuple[str, File]]:
    supplied = Supplies(history.events)
    for version in history.versions:
        for area, path, file in changed_entries(version.changes):
            if file:
                yield path if area == "files" else f"The record {path}", supplied.fill(file)


def redacted_among(erasures: Sequence[Erasure], entries: Entries) -> tuple[str, Erasure] | None:
    """The first entry whose content may not be stored again."""
    by_mark = {mark: each for each in erasures if not each.readmitted for mark in each.marks}
    for name, file in entries if by_mark else ():
        if file and file.content_key and (erasure := by_mark.get(content_mark(file.content_key))):
            return name, erasure
    return None


def refuse_redacted(erasures: Sequence[Erasure], entries: Entries, *, names_object: bool = True) -> None:
    """A depositor may not know of the object that lost the content, so without `names_object` they are not told."""
    if found := redacted_among(erasures, entries):
        raise was_redacted(f"{found[0]} has content", found[1], names_object=names_object)


def refuse_redacted_values(erasures: Sequence[Erasure], fields: Iterable[Field]) -> None:
    for field in fields:
        mark = value_mark(kind_of(field.name)[0], field.value)
        if erasure := next((each for each in erasures if mark in each.marks and not each.readmitted), None):
            raise was_redacted(f"{field.name} has a value", erasure)


def refuse_earlier_history(erasures: Sequence[Erasure], writer: ObjectWriter) -> None:
    """A name that was hidden leaves no mark, but the versions that had it are known."""
    held = {*writer.commits.values(), *writer.events, *writer.refs.values()}
    if erasure := next((each for each in erasures if not each.readmitted and held & each.git_ids), None):
        raise was_redacted("This history has something", erasure)


def redaction_since(stored: StoredObject, erasures: Sequence[Erasure], refs: Mapping[str, str]) -> Erasure | None:
    """If `refs` are an earlier state of the object and would be part of it but for redactions, the first of those."""
    lacking = {refs[name] for name in stored.lacks(refs)} if erasures else set()
    reached = [each for each in erasures if lacking & each.git_ids]
    return reached[0] if reached and lacking <= set().union(*(each.git_ids for each in reached)) else None


def was_redacted(subject: str, erasure: Erasure, *, names_object: bool = True) -> ConflictError:
    place, command = (erasure.id, erasure.id) if names_object else ("this store", "ID")
    return ConflictError(
        f"{subject} that was redacted from {place} on {erasure.timestamp.date()}, so nothing was stored. Leave that "
        f"out. If it should come back, the operator can allow that with `gitrepo readmit {command}`.",
        code="was-redacted",
        remedy="readmit",
        facts={"id": erasure.id if names_object else None},
    )
