"""Checking a package and telling what it holds, with no store."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from gitrepo_store import Fault, GitrepoError
from gitrepo_store.bulk_transfer import signatures_in, trust_in
from gitrepo_store.errors import with_context
from gitrepo_store.model.times import now
from gitrepo_store.packaging import History, Limits, Spool, check_package
from gitrepo_store.util.api import public

from ..formats.base import IGNORED, ReadContext, Source
from ..formats.registry import format_read_by
from .batches import read_source
from .discovery import Discovery


@dataclass(frozen=True, kw_only=True)
class PackagedVersion:
    """One version in a package.

    Attributes:
        version: Its number.
        timestamp: When it was made.
        author: Who made it. Empty if the package names nobody.
        message: What the author said of it.
        revision: The number of the revision that released it, if one did.
        pid: The first persistent id of that revision, if it has one.
    """

    version: int
    timestamp: datetime
    author: str
    message: str
    revision: int | None
    pid: str | None


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What a sound package holds.

    Attributes:
        id: The object's system id, or None if an import would mint one.
        source: The package's path, as reports name it.
        format: One of "aip", "mets", "foxml", "fedora", "ocfl", "dspace", "bag" and "csv".
        public: Whether it is a public export, which lacks drafts and restricted content.
        refs: The git ids that an import must reach, by ref. Empty unless it is a complete export of gitrepo's.
        versions: Its versions, newest first.
        events: How many events it has.
        bytes: The size of its distinct contents.
        warnings: What the reader of its format warns of.
        signed: How many revisions are as one of the given signers signed them.
        faults: The revisions that are not, if signers were given.
    """

    id: str | None
    source: str
    format: str
    public: bool
    refs: dict[str, str]
    versions: tuple[PackagedVersion, ...]
    events: int
    bytes: int
    warnings: tuple[str, ...]
    signed: int = 0
    faults: tuple[Fault, ...] = ()


@public
def inspect(
    path: str | os.PathLike[str],
    *,
    allow_missing: bool = False,
    signers: str | os.PathLike[str] | None = None,
    authority: str | os.PathLike[str] | None = None,
) -> list[Inspection]:
    """Check every byte of a package as an import would, and describe it. No store is needed.

    The content passes through the system's temporary folder.

    Args:
        path: A package in any format that `import_` reads, or a folder of them.
        allow_missing: Accept a package that lacks content which it lists.
        signers: As for `Store.verify`. A revision that none of them signed as it is now is among the `faults`.
        authority: As for `Store.verify`.

    Returns:
        A description of each package that was found.

    Raises:
        InputError: There is no package, or one is faulty. The first fault ends the check, and the fact `source`
            names its package.
        LimitError: A package is past one of the default limits.
        UnsupportedError: A newer gitrepo wrote a package.
        StorageError: A file cannot be read, or the temporary folder is full.
    """
    trust = trust_in(signers, authority)
    check = partial(signatures_in, trust=trust) if trust else None
    with tempfile.TemporaryDirectory(prefix="gitrepo-") as folder, Spool(folder) as spool:
        sources = Discovery(spool.scratch, Limits()).sources([os.fspath(path)])
        return [
            _inspect(source, folder, allow_missing, check)
            for source in sources
            if source.reader != IGNORED or source.error
        ]


def _inspect(
    source: Source, folder: str, allow_missing: bool, check: Callable[[History, Spool], tuple[int, list[Fault]]] | None
) -> Inspection:
    with Spool(folder) as spool:
        context = ReadContext(spool, Limits(), "", now(), allow_missing)
        try:
            history = read_source(source, context)
            check_package(history, spool)
            signed, faults = check(history, spool) if check else (0, [])
        except GitrepoError as error:
            before = "" if source.name in str(error) else f"{source.name}: "
            raise with_context(error, before, source=source.name) from None
    released = {revision.version: revision for revision in history.revisions}
    return Inspection(
        id=history.id,
        source=source.name,
        format=format_read_by(source.reader),
        public=history.public,
        refs=dict(history.refs),
        versions=tuple(
            PackagedVersion(
                version=version.number,
                timestamp=version.timestamp,
                author=version.author,
                message=version.message,
                revision=revision.number if (revision := released.get(version.number)) else None,
                pid=revision.pids[0] if revision and revision.pids else None,
            )
            for version in reversed(history.versions)
        ),
        events=len(history.events),
        bytes=sum(file.size or 0 for file in history.contents().values()),
        warnings=(*source.notes, *context.warnings),
        signed=signed,
        faults=tuple(faults),
    )
