"""Reads an OCFL object that gitrepo wrote, back into the history that it came from."""

from dataclasses import replace
from itertools import pairwise
from urllib.parse import unquote

from gitrepo_store import InputError
from gitrepo_store.model.paths import check_path
from gitrepo_store.model.times import format_time
from gitrepo_store.packaging import File, History, HistoryBuilder, State, Version, check_package

from ...archives.reader import Archive
from ..base import ReadContext
from ..common.checksums import altered
from ..common.history_document import read_document
from . import layout
from .inventory import NAME, OcflVersion
from .validation import OcflObject
from .versions import author_of, files_of, version_facts


def restore(ocfl_object: OcflObject, archive: Archive, context: ReadContext) -> History:
    """The document's history, once the inventory agrees with it, and any versions that another tool added."""
    history = read_document(archive.read(layout.DOCUMENT), layout.DOCUMENT, context.spool.read)
    listed = ocfl_object.inventory.versions
    for version in history.versions:
        for path in (*version.changes.files, *version.changes.records):
            check_path(path, context.limits)
    if ocfl_object.inventory.id != layout.ocfl_id(history):
        raise _disagreement("the id")
    if not 0 < len(history.versions) <= len(listed):
        raise _disagreement("the number of versions")
    for (version, state), stated in zip(layout.states(history), listed, strict=False):
        held = {path: ocfl_object.contents[digest].sha256 for digest, paths in stated.state.items() for path in paths}
        if held != state:
            raise _disagreement(f"{min(path for path, _ in held.items() ^ state.items())!r} in {stated.name}")
        if _facts(stated) != version_facts(version):
            raise _disagreement(f"the date, message or user of {stated.name}")
    for path in ocfl_object.extras:
        if path != layout.DOCUMENT:
            context.warn(f"{path!r} was added after the export and belongs to no version, so it is not imported.")
    if len(listed) == len(history.versions):
        return history
    check_package(history, context.spool, context.limits)  # the longer history has no refs to check it by
    return replace(history, versions=(*history.versions, *_added_versions(history, ocfl_object)), refs={})


def _facts(version: OcflVersion) -> dict[str, object]:
    user = {key: value for key, value in (("name", version.user), ("address", version.address)) if value is not None}
    return {"created": format_time(version.created), "message": version.message} | ({"user": user} if user else {})


def _added_versions(history: History, ocfl_object: OcflObject) -> list[Version]:
    last = history.versions[-1]
    builder = HistoryBuilder()
    builder.state = State.at(history)
    builder.commit(timestamp=last.timestamp, author="", message="")  # what the first added version differs from
    for earlier, stated in pairwise(ocfl_object.inventory.versions[len(history.versions) - 1 :]):
        before, after = files_of(earlier, ocfl_object.contents), files_of(stated, ocfl_object.contents)
        for path in sorted(before.keys() | after.keys()):
            if before.get(path) != after.get(path):
                _change(builder.state, path, after.get(path))
        builder.commit(timestamp=stated.created, author=author_of(stated), message=stated.message or "")
    return [replace(version, number=last.number + at) for at, version in enumerate(builder.versions[1:], 1)]


def _change(state: State, logical: str, file: File | None) -> None:
    entries, name = state.files, logical
    if logical.startswith(layout.RECORDS):
        entries = state.records
        name = unquote(logical.removeprefix(layout.RECORDS).removesuffix(".xml"), errors="surrogateescape")
    elif logical.startswith(layout.ESCAPED):
        name = unquote(logical.removeprefix(layout.ESCAPED), errors="surrogateescape")
    if file is None:
        entries.pop(name, None)
    else:
        old = entries.get(name)
        entries[name] = old.with_content(file) if old and old.storage != "folder" else file


def _disagreement(subject: str) -> InputError:
    return altered(f"{NAME} and {layout.DOCUMENT} disagree on {subject}, so one of them was altered.")
