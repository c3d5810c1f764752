"""One version as DSpace would hold it: fields and bitstreams."""

from collections.abc import Iterator
from typing import NamedTuple

from gitrepo_store import Field, Grant, Revision
from gitrepo_store.packaging import File, History
from gitrepo_store.util.warnings import warn

from ..base import WriteContext
from ..cautions import Caution
from ..mets.described_version import DescribedVersion
from .registry import registered

_PUBLISHED = Caution(
    "would-publish",
    "DSpace publishes what it imports, as far as the package's policies allow, and the public here cannot see these. "
    "Release them first, or leave them out:",
)


class Bitstream(NamedTuple):
    """A file or record as DSpace would hold it."""

    path: str
    sha256: str
    file: File
    bundle: str
    grants: tuple[Grant, ...]


def described_version(history: History, context: WriteContext) -> DescribedVersion:
    described = DescribedVersion(history, context.version)
    if history.withdrawal_of(described.version.number):
        context.cautions.add(_PUBLISHED, described.id, "withdrawn")
    elif described.revision is None:
        context.cautions.add(_PUBLISHED, described.id, f"version {described.version.number} is a draft")
    return described


def fields(described: DescribedVersion, context: WriteContext) -> list[Field]:
    """The version's own, and those that name it and the revisions before and after it."""
    number, revisions = described.version.number, described.history.standing
    earlier = [each for each in revisions if each.version < number]
    later = [each for each in revisions if each.version > number]
    added = [
        *(
            []
            if any(f.name == "dc.title" for f in described.fields)
            else [Field("dc.title", described.title or described.id)]
        ),
        Field("dc.identifier.other", f"{described.id}:{number}"),
        *([Field("dc.identifier.uri", _cited(described.history, described.revision))] if described.revision else []),
        *(Field("dc.relation.replaces", _cited(described.history, each)) for each in earlier[-1:]),
        *(Field("dc.relation.isreplacedby", _cited(described.history, each)) for each in later[:1]),
    ]
    own = registered(described.fields, described.id, context.cautions)
    return [*own, *(field for field in added if field not in own)]


def bitstreams(described: DescribedVersion) -> Iterator[Bitstream]:
    """The files, and then the other records in the bundle METADATA. What cannot be one gives a warning."""
    if described.members:
        warn(
            "members-left-out",
            f"A DSpace item has no members, so those of {described.id} are left out. An AIP has them.",
            id=described.id,
        )
    records = {f"{name}.xml": each for name, each in described.records.items() if name not in ("DC", "DIM")}
    for entries, bundle in ((described.files, "ORIGINAL"), (records, "METADATA")):
        for path, file in entries.items():
            if file.sha256:
                yield Bitstream(path, file.sha256, file, file.bundle or bundle, described.access.to_file(path, file))
            else:
                kind = "an empty folder" if file.storage == "folder" else file.storage
                warn(
                    "file-left-out",
                    f"{path!r} of {described.id} is {kind}, so it is left out.",
                    id=described.id,
                    path=path,
                )


def _cited(history: History, revision: Revision) -> str:
    if not revision.pids:
        return f"{history.id}:r{revision.number}"
    scheme, _, name = revision.pids[0].partition(":")
    return f"https://{'doi.org' if scheme == 'doi' else 'hdl.handle.net'}/{name}"
