"""Checking a package and telling what it holds, with no store."""

import os
import tempfile
from dataclasses import dataclass
from datetime import datetime

from gitrepo_store import GitrepoError
from gitrepo_store.errors import translate_os_errors, with_context
from gitrepo_store.model.times import now
from gitrepo_store.packaging import Limits, Spool, check_package

from ..formats.base import IGNORED, ReadContext, Source
from ..formats.registry import format_read_by
from .batches import read_source
from .discovery import Discovery


@dataclass(frozen=True, kw_only=True)
class PackagedVersion:
    version: int
    timestamp: datetime
    author: str
    message: str
    revision: int | None
    pid: str | None


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """A sound package. `refs` is empty unless gitrepo wrote it; `public` marks a public export."""

    id: str | None
    source: str
    format: str
    public: bool
    refs: dict[str, str]
    versions: tuple[PackagedVersion, ...]
    events: int
    bytes: int
    warnings: tuple[str, ...]


@translate_os_errors()
def inspect(path: str | os.PathLike[str], *, allow_missing: bool = False) -> list[Inspection]:
    """Check every byte of a package, or of each in a folder, as an import would. The first fault raises.

    The content passes through the system's temporary folder.
    """
    with tempfile.TemporaryDirectory(prefix="gitrepo-") as folder, Spool(folder) as spool:
        sources = Discovery(spool.scratch, Limits()).sources([os.fspath(path)])
        return [
            _inspect(source, folder, allow_missing) for source in sources if source.reader != IGNORED or source.error
        ]


def _inspect(source: Source, folder: str, allow_missing: bool) -> Inspection:
    with Spool(folder) as spool:
        context = ReadContext(spool, Limits(), "", now(), allow_missing)
        try:
            history = read_source(source, context)
            check_package(history, spool)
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
        warnings=tuple(context.warnings),
    )
