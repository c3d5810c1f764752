"""What a DANS deposit says about its files. Its description is public, whatever their access."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from gitrepo_store import Field, Grant
from gitrepo_store.model.crosswalk import dublin_core
from gitrepo_store.model.crosswalk.reading import first, found
from gitrepo_store.model.days import possible_days
from gitrepo_store.model.times import now
from gitrepo_store.model.xml import Element
from gitrepo_store.packaging import Policy

from ..base import Statement
from ..common.access import about
from ..common.statements import field_statements
from .validation import PAYLOAD

_REGISTERED = (Grant("registered"),)
# Any other value, such as REQUEST_PERMISSION or NO_ACCESS, admits nobody.
_POLICIES: dict[str, Policy] = {
    "OPEN_ACCESS": None,
    "ANONYMOUS": None,
    "OPEN_ACCESS_FOR_REGISTERED_USERS": _REGISTERED,
    "KNOWN": _REGISTERED,
}


def statements(dataset: Element, files: Element | None, paths: Collection[str]) -> Iterator[Statement]:
    """A file's own rights in files.xml replace those of the dataset."""
    yield Statement("DANS shows the description to all", None)
    undecided = set(paths)
    for path, entry in _entries(files):
        if (visible := first(entry, "visibleToRights")) not in ("", "ANONYMOUS"):
            yield replace(_stated("files.xml", "visibleToRights", visible), files=(path,), hidden=(path,))
        if accessible := first(entry, "accessibleToRights", "accessRights"):
            undecided.discard(path)
            yield from about([_stated("files.xml", "accessibleToRights", accessible)], path)
        free_text = (field for field in dublin_core.fields(entry) if field.name != "dcterms.accessRights")
        yield from about(field_statements(free_text, "files.xml", rights=False), path)
    rights = first(dataset, "profile/accessRights")
    if rights and (undecided or not paths):
        yield from about([_stated("dataset.xml", "accessRights", rights)], *sorted(undecided))
    notes = (field for part in found(dataset, "dcmiMetadata") for field in dublin_core.fields(part))
    yield from about(field_statements(notes, "dataset.xml", rights=False), *sorted(undecided))
    if (available := first(dataset, "profile/available")) and (embargo := _embargo(available)) is not None:
        yield Statement(f"dataset.xml says {f'available: {available}'!r:.100}", embargo, tuple(sorted(paths)))


def file_fields(files: Element | None) -> dict[str, list[Field]]:
    technical = ("dc.format", "dcterms.format", "dcterms.accessRights")
    return {path: [f for f in dublin_core.fields(entry) if f.name not in technical] for path, entry in _entries(files)}


def _entries(files: Element | None) -> list[tuple[str, Element]]:
    entries = [] if files is None else found(files, "file")
    return [(each.get("filepath", "").strip().removeprefix("./").removeprefix(PAYLOAD), each) for each in entries]


def _stated(where: str, label: str, value: str) -> Statement:
    return Statement(f"{where} says {f'{label}: {value}'!r:.200}", _POLICIES.get(value, ()))


def _embargo(available: str) -> Policy:
    days = possible_days(available) or possible_days(f"{available}-01") or possible_days(f"{available}-01-01")
    if not days:
        return ()
    return (Grant(start=days[-1]),) if days[-1] > now().date() else None
