"""The AIPs in a backup. This is also the reader through which a restore takes them."""

import os
from collections.abc import Iterable
from typing import NamedTuple

from gitrepo_store import InputError
from gitrepo_store.errors import translate_os_errors, with_context
from gitrepo_store.model.ids import sort_key
from gitrepo_store.model.relations import parent_ids, read_relations
from gitrepo_store.model.times import now
from gitrepo_store.model.xml import parse_xml
from gitrepo_store.packaging import History, Limits, Spool, check_package

from ..formats.aip.reader import read_aip
from ..formats.aip.supplement import SupplementName, add_supplement
from ..formats.base import ReadContext, Source
from .layout import Entry, ListedFile, aip_name, file_digest, in_series
from .storage import Storage


class Chain(NamedTuple):
    """An object as far as its AIP and supplements could be read.

    paths: the local file of each that was read, by name. broken: why the next one could not be.
    """

    history: History
    paths: dict[str, str]
    broken: InputError | None


def source_of(storage: Storage, object_id: str, supplements: tuple[str, ...], size: int, *, partly: bool) -> Source:
    """`partly`: stop at a supplement that is missing or damaged, in place of failing."""
    return Source(__name__, storage.path(aip_name(object_id)), "", (storage, object_id, supplements, partly), size=size)


def read(source: Source, context: ReadContext) -> History:
    storage, object_id, supplements, partly = source.data
    chain = read_chain(storage, object_id, supplements, context.spool, context.limits)
    if chain.broken and not partly:
        raise chain.broken
    return chain.history


@translate_os_errors()
def read_chain(storage: Storage, object_id: str, supplements: Iterable[str], spool: Spool, limits: Limits) -> Chain:
    """`supplements` may include some that continue an earlier AIP, which are passed over."""
    name, context = aip_name(object_id), ReadContext(spool, limits, "", now())
    paths = {name: _fetch(storage, name, spool)}
    history = read_aip(paths[name], storage.path(name), context)
    if history.public:
        raise InputError(f"{storage.path(name)} is a public export, which lacks drafts and restricted content.")
    if history.id != object_id:
        raise InputError(f"{storage.path(name)} holds {history.id}, not {object_id}.")
    series = SupplementName.first(name, history.refs)
    for name in map(series.numbered, range(1, max(in_series(supplements, series).values(), default=0) + 1)):
        try:
            history = add_supplement(history, path := _fetch(storage, name, spool), storage.path(name), context)
        except InputError as error:
            named = "" if name in str(error) else f"{storage.path(name)}: "
            return Chain(history, paths, with_context(error, named))
        paths[name] = path
    return Chain(history, paths, None)


@translate_os_errors()
def examine(storage: Storage, object_id: str, supplements: Iterable[str], scratch_parent: str, limits: Limits) -> Entry:
    """Check every byte of an object as a restore would, and describe it. InputError says what is wrong."""
    with Spool(scratch_parent) as spool:
        history, paths, broken = read_chain(storage, object_id, supplements, spool, limits)
        if broken:
            raise broken
        check_package(history, spool, limits)
        aip, *later = (describe_file(name, path) for name, path in paths.items())
        return describe(history, aip, later, limits)


def describe(history: History, aip: Entry | ListedFile, later: Iterable[ListedFile], limits: Limits) -> Entry:
    members = {member.id for v in history.versions for splice in v.changes.members for member in splice.add}
    return Entry(
        id=history.id or "",
        refs=history.refs,
        size=aip.size,
        sha256=aip.sha256,
        members=tuple(sorted(members, key=sort_key)),
        parents=tuple(_parents(history, limits)),
        supplements=tuple(later),
    )


def describe_file(name: str, path: str) -> ListedFile:
    return ListedFile(name=name, size=os.path.getsize(path), sha256=file_digest(path))


def _fetch(storage: Storage, name: str, spool: Spool) -> str:
    try:
        return storage.fetch(name, spool.scratch)
    except FileNotFoundError:
        raise InputError(f"{storage.path(name)} is missing.", code="not-in-backup") from None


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
