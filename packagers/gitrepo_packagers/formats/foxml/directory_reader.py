"""Reads a Fedora 3 data directory, legacy or Akubra, with no server: its object files, and their datastream files.

No path can be derived from an id in every layout, so both stores are walked and their file names decoded.
"""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple
from urllib.parse import unquote, unquote_plus

from gitrepo_store import InputError
from gitrepo_store.model.ids import FEDORA_URI
from gitrepo_store.packaging import History

from ...archives.reader import Folder
from ..base import IGNORED, Candidate, ReadContext, Root, Source, root_element
from ..common.base64_xml import file_chunks
from ..fedora import mets_reader
from ..fedora.content import Stored
from ..fedora.objects import read_pid
from . import reader as foxml_reader

_OBJECT_STORES = ("objectStore", "objects")
_DATASTREAM_STORES = ("datastreamStore", "datastreams")
_PARENT = re.compile(
    rb"""is(?:MemberOf|MemberOfCollection|PartOf)\s[^<>]{0,999}?resource\s*=\s*["']info:fedora/([^"'<>]{1,64})["']"""
)
_MOST_PROBED = 20


class _Found(NamedTuple):
    """Where a source's datastreams lie. `whole` says that all the objects of that store were found with it."""

    datastreams: str | None
    whole: bool


class _Gathered(NamedTuple):
    """One object's datastream files, and whether another object names it as its parent."""

    stored: Stored
    container: bool


def find(candidate: Candidate) -> Iterable[Source] | None:
    if isinstance(candidate.archive, Folder):
        folders, files = candidate.archive.children()
        objects = next((name for name in _OBJECT_STORES if name in folders), None)
        if objects and _holds_objects(os.path.join(candidate.path, objects)):
            return _in_directory(candidate, objects, [*folders, *files])
        if candidate.named and os.path.basename(candidate.path) in _OBJECT_STORES and _holds_objects(candidate.path):
            return _in_store(candidate, candidate.path)
    elif candidate.datastreams and candidate.root and _is_object(candidate.root):
        found = _Found(candidate.datastreams, whole=False)
        return [Source(__name__, candidate.name, candidate.path, found, lacks_id=_pid(candidate.root) is None)]
    return None


def gather(sources: Iterable[Source]) -> Iterator[Source]:
    """Give each object its datastream files, and tell it whether another names it as its parent."""
    by_store: dict[str | None, list[Source]] = {}
    for source in sources:
        by_store.setdefault(source.data.datastreams, []).append(source)
    for store, its_sources in by_store.items():
        index = _index(store) if store else {}
        relations = (path for files in index.values() for (name, _), path in files.items() if name == "RELS-EXT")
        parents = {pid for path in (*(source.path for source in its_sources), *relations) for pid in _parents(path)}
        pids = set()
        for source in its_sources:
            pids.add(pid := _pid(_root(source.path)) or "")
            yield replace(source, id=pid or None, data=_Gathered(index.get(pid, {}), pid in parents))
        if all(source.data.whole for source in its_sources):
            for path in (path for pid, files in index.items() if pid not in pids for path in files.values()):
                yield Source(IGNORED, path, path, "a datastream of no object in this directory")


def read(source: Source, context: ReadContext) -> History:
    root = root_element(file_chunks(source.path))
    if root is None or not _is_object(root):
        raise InputError("This lies among Fedora's objects, but does not begin as FOXML.")
    reader = mets_reader if mets_reader.is_fedora_mets(root) else foxml_reader
    history: History = reader.read(source, context, *source.data)
    return history


def _in_directory(candidate: Candidate, objects: str, names: list[str]) -> Iterator[Source]:
    yield from _in_store(candidate, os.path.join(candidate.path, objects))
    for name in sorted(set(names) - {objects, *_DATASTREAM_STORES}):
        place = (os.path.join(candidate.name, name), os.path.join(candidate.path, name))
        yield Source(IGNORED, *place, "in a Fedora data directory, but outside its objects and datastreams")


def _in_store(candidate: Candidate, objects: str) -> Iterator[Source]:
    beside = (os.path.join(os.path.dirname(objects), name) for name in _DATASTREAM_STORES)
    store = candidate.datastreams or next(
        (path for path in beside if os.path.isdir(path) and not os.path.islink(path)), None
    )
    for entry in _walk(objects):
        name = os.path.join(candidate.name, os.path.relpath(entry.path, candidate.path))
        if entry.name.startswith(".") or not entry.is_file(follow_symlinks=False):
            yield Source(IGNORED, name, entry.path, "a hidden file, symbolic link, socket or device")
        else:
            yield Source(__name__, name, entry.path, _Found(store, whole=candidate.datastreams is None))


def _holds_objects(folder: str) -> bool:
    """Other formats have a folder `objects` too, so the first files must be named and begin as Fedora's do."""
    files = (entry for entry in islice(_walk(folder), _MOST_PROBED) if entry.is_file(follow_symlinks=False))
    named = (entry for entry in files if re.match(r"info%3A|[A-Za-z0-9.-]+_(?!.*\.xml$)", entry.name))
    return any((root := _root(entry.path)) and _is_object(root) for entry in named)


def _walk(folder: str) -> Iterator[os.DirEntry[str]]:
    """All but the folders below `folder`, in order. No link is followed."""
    waiting = [folder]
    while waiting:
        with os.scandir(waiting.pop()) as listing:
            entries = sorted(listing, key=lambda entry: os.fsencode(entry.name))
        yield from (entry for entry in entries if not entry.is_dir(follow_symlinks=False))
        waiting += (entry.path for entry in reversed(entries) if entry.is_dir(follow_symlinks=False))


def _index(store: str) -> dict[str, dict[tuple[str, str], str]]:
    """By PID. Of two files with one name in the legacy layout, the one written later counts."""
    index: dict[str, dict[tuple[str, str], str]] = {}
    for entry in _walk(store):
        name = os.fsencode(entry.name).decode(errors="replace")
        if (blob := unquote(name)).startswith(FEDORA_URI):
            pid, *rest = blob.removeprefix(FEDORA_URI).split("/")
            rest = [unquote_plus(part) for part in rest]
        else:
            pid, *rest = (re.sub("%$", ".", part) for part in name.replace("_", ":", 1).split("+"))
        if len(rest) == 2 and entry.is_file(follow_symlinks=False):
            index.setdefault(pid, {})[rest[0], rest[1]] = entry.path
    return index


def _parents(path: str) -> set[str]:
    """The PIDs that a file names as parents, in any version. A search of its bytes spares parsing it twice."""
    found, tail = set(), b""
    try:
        for chunk in file_chunks(path):
            found.update(_PARENT.findall(tail + chunk))
            tail = chunk[-2048:]
    except OSError:
        pass  # reading the object reports it
    return {pid.decode(errors="replace") for pid in found}


def _root(path: str) -> Root | None:
    try:
        return root_element(file_chunks(path))
    except OSError:
        return None


def _is_object(root: Root) -> bool:
    return foxml_reader.is_foxml(root) or mets_reader.is_fedora_mets(root)


def _pid(root: Root | None) -> str | None:
    return root and read_pid(root.attributes.get("PID") or root.attributes.get("OBJID"))
