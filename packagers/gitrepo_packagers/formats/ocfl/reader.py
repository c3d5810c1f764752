"""An OCFL object as a history with a version for each of its own, and a storage root as its objects."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from gitrepo_store import Field, GitrepoError, InputError
from gitrepo_store.model.ids import FEDORA_URI, check_id
from gitrepo_store.packaging import Description, History, HistoryBuilder, Limits

from ...archives.reader import Archive, Folder, open_archive
from ..base import IGNORED, Candidate, ReadContext, Source, Statement
from ..common.access import apply_access
from ..common.statements import file_statements, is_metadata_path
from ..common.unmapped_data import field_records, keep
from . import layout
from .inventory import NAME, SPECIFICATIONS
from .rights import ROOT_HEADER, parent_of
from .validation import DECLARATION, OcflObject
from .versions import author_of, files_of

_ID = re.compile(rb'"id"\s*:\s*("(?:[^"\\]|\\.)*")')


def find(candidate: Candidate) -> Iterable[Source] | None:
    if (archive := candidate.archive) is None:
        return None
    if _is_object(archive):
        return [_source_of(archive, candidate.name, candidate.path)]
    folders, names = archive.children()
    if isinstance(archive, Folder) and any(f"0=ocfl_{each}" in names for each in SPECIFICATIONS):
        return _objects(candidate.name, candidate.path, [f for f in folders if f != "extensions"], candidate.limits)
    return None


def read(source: Source, context: ReadContext) -> History:
    with open_archive(source.path, source.name, context.limits) as archive:
        ocfl_object = OcflObject(archive, context)
        if layout.DOCUMENT in ocfl_object.extras:
            from .own_reader import restore

            return restore(ocfl_object, archive, context)
        extras = {path: context.take(path, archive.chunks(path)) for path in ocfl_object.extras}
    if ocfl_object.warnings:
        advice = "; ".join(f"{text} ({code})" for code, text in sorted(ocfl_object.warnings.items()))
        context.warn(f"It is valid OCFL, but {advice}.")
    ocfl_id, builder = ocfl_object.inventory.id, HistoryBuilder()
    base = builder.state
    base.description = Description(aliases=(ocfl_id,), source={layout.ORIGINAL_ID: ocfl_id})
    base.records = field_records(context, [Field("dc.title", ocfl_id), Field("dc.identifier", ocfl_id)])
    keep(base, context, "OCFL", files=extras)
    fedora, lost = None, []
    for version in ocfl_object.inventory.versions:
        files = files_of(version, ocfl_object.contents)
        builder.state = replace(base, files=base.files | files, records=dict(base.records))
        if ROOT_HEADER in files:
            from .fedora import FedoraObject

            fedora = fedora or FedoraObject(ocfl_id, source.path, context)
            fedora.describe(builder)
        else:
            if layout.record_path("DC") in files:
                lost = [Statement(f"gitrepo wrote it, but {layout.DOCUMENT} with its policies is gone")]
            documents = {path: file for path, file in files.items() if is_metadata_path(path) and file.has_content}
            stated = [each for path, file in documents.items() for each in file_statements(path, file, context)]
            apply_access(builder, [*lost, *stated], context)
        builder.commit(timestamp=version.created, author=author_of(version), message=version.message or "")
    return builder.history(_system_id(ocfl_id), context.spool.read)


def _is_object(archive: Archive) -> bool:
    """A damaged one counts too, so that it is refused with its cause and its content is not searched."""
    folders, names = archive.children()
    return any(name.startswith(DECLARATION) for name in names) or (
        NAME in names and (f"{NAME}.sha512" in names or f"{NAME}.sha256" in names or "v1" in folders)
    )


def _objects(parent_name: str, path: str, folders: list[str], limits: Limits, depth: int = 0) -> Iterator[Source]:
    """The objects below a folder of a storage root, whatever its layout."""
    for folder in folders:
        name, child = os.path.join(parent_name, folder), os.path.join(path, folder)
        archive = Folder(child, name, limits)
        try:
            if depth > limits.path_depth:
                raise limits.exceeded("path_depth", "This folder")
            if _is_object(archive):
                yield _source_of(archive, name, child, in_root=True)
                continue
        except (GitrepoError, OSError) as error:
            cause = error if isinstance(error, GitrepoError) else InputError(f"It cannot be read: {error.strerror}.")
            yield Source(__name__, name, child, error=cause)
            continue
        inner, strays = archive.children()
        for stray in strays:
            yield Source(IGNORED, os.path.join(name, stray), child, "in an OCFL storage root, but in no object")
        yield from _objects(name, child, inner, limits, depth + 1)


def _source_of(archive: Archive, name: str, path: str, *, in_root: bool = False) -> Source:
    ocfl_id = _stated_id(archive)
    if (ocfl_id and _system_id(ocfl_id)) or ("logs" in archive.children()[0] and archive.has(layout.DOCUMENT)):
        return Source(__name__, name, path, id=_system_id(ocfl_id) if ocfl_id else None)
    parent = parent_of(ocfl_id, archive) if in_root and ocfl_id.startswith(FEDORA_URI) else ""
    container = parent if parent.startswith(FEDORA_URI) else None
    return Source(__name__, name, path, lacks_id=True, aliases=(ocfl_id,) if ocfl_id else (), container=container)


def _stated_id(archive: Archive) -> str:
    """The id, if a glance at the inventory finds it. Parsing it all is for the worker."""
    with suppress(InputError, ValueError):
        if match := _ID.search(next(archive.chunks(NAME), b"")):
            return str(json.loads(match[1]).encode().decode())  # which fails on half a surrogate pair
    return ""


def _system_id(ocfl_id: str) -> str | None:
    """An id that has the form of ours, as a Fedora 3 PID has, is kept as the object's own."""
    try:
        return check_id(ocfl_id.removeprefix(FEDORA_URI))
    except InputError:
        return None
