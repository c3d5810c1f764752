"""One version as DSpace would hold it: fields and bitstreams."""

from collections.abc import Iterator
from typing import NamedTuple

from gitrepo_store import Field, Grant, Revision
from gitrepo_store.packaging import File, History
from gitrepo_store.util.warnings import warn

from ..mets.described_version import Shown


class Bitstream(NamedTuple):
    path: str
    sha256: str
    file: File
    bundle: str
    grants: tuple[Grant, ...]


def fields(shown: Shown) -> list[Field]:
    """The version's own, and those that name it and the revisions before and after it."""
    number, revisions = shown.version.number, shown.history.revisions
    earlier = [each for each in revisions if each.version < number]
    later = [each for each in revisions if each.version > number]
    added = [
        *([] if any(f.name == "dc.title" for f in shown.fields) else [Field("dc.title", shown.title or shown.id)]),
        Field("dc.identifier.other", f"{shown.id}:{number}"),
        *([Field("dc.identifier.uri", _cited(shown.history, shown.revision))] if shown.revision else []),
        *(Field("dc.relation.replaces", _cited(shown.history, each)) for each in earlier[-1:]),
        *(Field("dc.relation.isreplacedby", _cited(shown.history, each)) for each in later[:1]),
    ]
    return [*shown.fields, *(field for field in added if field not in shown.fields)]


def bitstreams(shown: Shown) -> Iterator[Bitstream]:
    """The files, and then the other records in the bundle METADATA. What cannot be one gives a warning."""
    if shown.members:
        warn(
            "members-left-out",
            f"A DSpace item has no members, so those of {shown.id} are left out. An AIP has them.",
            id=shown.id,
        )
    records = {f"{name}.xml": each for name, each in shown.records.items() if name not in ("DC", "DIM")}
    for entries, bundle in ((shown.files, "ORIGINAL"), (records, "METADATA")):
        for path, file in entries.items():
            if file.sha256:
                yield Bitstream(path, file.sha256, file, file.bundle or bundle, shown.access.to_file(path, file))
            else:
                kind = "an empty folder" if file.storage == "folder" else file.storage
                warn("file-left-out", f"{path!r} of {shown.id} is {kind}, so it is left out.", id=shown.id, path=path)


def _cited(history: History, revision: Revision) -> str:
    if not revision.pids:
        return f"{history.id}:r{revision.number}"
    scheme, _, name = revision.pids[0].partition(":")
    return f"https://{'doi.org' if scheme == 'doi' else 'hdl.handle.net'}/{name}"
