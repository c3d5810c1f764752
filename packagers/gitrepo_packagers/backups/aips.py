"""The AIPs in a backup. This is also the reader through which a restore takes them."""

import os

from gitrepo_store import InputError
from gitrepo_store.errors import translate_os_errors
from gitrepo_store.model.ids import sort_key
from gitrepo_store.model.relations import parent_ids, read_relations
from gitrepo_store.model.times import now
from gitrepo_store.model.xml import parse_xml
from gitrepo_store.packaging import History, Limits, Spool, check_package

from ..formats.aip.reader import read_aip
from ..formats.base import ReadContext, Source
from .layout import Entry, aip_name, file_digest
from .storage import Storage


def source_of(storage: Storage, object_id: str, size: int) -> Source:
    return Source(__name__, storage.path(aip_name(object_id)), "", (storage, object_id), size=size)


def read(source: Source, context: ReadContext) -> History:
    storage, object_id = source.data
    return _read(_fetch(storage, object_id, context.spool), source.name, object_id, context)


@translate_os_errors()
def read_history(storage: Storage, object_id: str, spool: Spool, limits: Limits) -> History:
    return read(source_of(storage, object_id, 0), ReadContext(spool, limits, "", now()))


@translate_os_errors()
def examine(storage: Storage, object_id: str, scratch_parent: str, limits: Limits) -> Entry:
    """Check every byte of an AIP as a restore would, and describe it. InputError says what is wrong."""
    with Spool(scratch_parent) as spool:
        path = _fetch(storage, object_id, spool)
        history = _read(path, storage.path(aip_name(object_id)), object_id, ReadContext(spool, limits, "", now()))
        check_package(history, spool, limits)
        return describe(history, path, limits)


def describe(history: History, path: str, limits: Limits) -> Entry:
    members = {member.id for v in history.versions for splice in v.changes.members for member in splice.add}
    return Entry(
        id=history.id or "",
        refs=history.refs,
        size=os.path.getsize(path),
        sha256=file_digest(path),
        members=tuple(sorted(members, key=sort_key)),
        parents=tuple(_parents(history, limits)),
    )


def _fetch(storage: Storage, object_id: str, spool: Spool) -> str:
    try:
        return storage.fetch(aip_name(object_id), spool.scratch)
    except FileNotFoundError:
        raise InputError(f"{storage.path(aip_name(object_id))} is missing.") from None


def _read(path: str, name: str, object_id: str, context: ReadContext) -> History:
    history = read_aip(path, name, context)
    if history.public:
        raise InputError(f"{name} is a public export, which lacks drafts and restricted content.")
    if history.id != object_id:
        raise InputError(f"{name} holds {history.id}, not {object_id}.")
    return history


def _parents(history: History, limits: Limits) -> list[str]:
    records = (version.changes.records for version in reversed(history.versions))
    record = next((each["RELS-EXT"] for each in records if "RELS-EXT" in each), None)
    if record is None or record.sha256 is None or (record.size or 0) > limits.xml_size:
        return []
    try:
        root = parse_xml(b"".join(history.read(record.sha256)), "RELS-EXT", limits)
    except InputError:  # a version may be invalid
        return []
    return parent_ids(read_relations(history.id or "", "RELS-EXT", root))
