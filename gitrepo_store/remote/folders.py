"""A folder on this computer against a version on the server: what differs, and what must therefore travel."""

import hashlib
import os
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from ..errors import InputError, NotFoundError
from ..model.files import BINARY_PROBE, EMPTY_FOLDER, File
from ..model.limits import Limits
from ..model.media_types import guess_media_type
from ..model.results import CheckoutStatus, Progress, VersionRecord
from ..model.times import from_nanoseconds
from ..operations.worktree.checkout import held_files, uncommitted, update
from ..operations.worktree.marker import Marker, checkout_around, marker_to_update, not_as_checked_out
from ..operations.worktree.scan import FolderReader, Found, StatCache, changed_meanwhile
from .buckets import bucket_of, summary
from .connection import Connection, Request, object_path
from .downloading import SmallFiles, download, is_small
from .local_state import stat_cache_path
from .protocol import ALONE_FROM, OBJECT, Manifest, Source
from .uploading import Uploader


class LocalFiles:
    """The files of a folder. A large one is hashed only when that may spare sending it, and otherwise as it is sent."""

    def __init__(
        self, limits: Limits, cache: StatCache, follow: bool = False, progress: Progress | None = None
    ) -> None:
        self._reader, self._cache, self._progress = (
            FolderReader(limits, None, None, cache, follow, None),
            cache,
            progress,
        )
        self.found: dict[str, Found] = {}
        self.files: dict[str, File] = {}
        self._total = 0

    def scan(self, source: str | os.PathLike[str], at: str = "") -> "LocalFiles":
        return self.take(self._reader.walk(os.fsencode(source), at))

    def take(self, found: Iterable[Found]) -> "LocalFiles":
        self.found = {each[0]: each for each in found}
        self._total = sum(status.st_size for _, _, status in self.found.values() if stat.S_ISREG(status.st_mode))
        for path, _, status in self.found.values():
            if stat.S_ISDIR(status.st_mode):
                self.files[path] = EMPTY_FOLDER
                continue
            self.files[path] = File(storage="blob", size=status.st_size, modified=from_nanoseconds(status.st_mtime_ns))
            if status.st_size < ALONE_FROM:
                self._hash(path)
            elif sha256 := self._cache.get(status):
                self._note(path, sha256)
                self._count(status.st_size)
        return self

    def hash_large(self, sizes: Iterable[int | None] | None = None) -> None:
        """Those of these sizes, or all."""
        wanted = None if sizes is None else set(sizes)
        for path, file in self.files.items():
            if file.has_content and file.sha256 is None and (wanted is None or file.size in wanted):
                self._hash(path)

    def send(self, paths: Iterable[str], held: Iterable[str | None], uploader: Uploader) -> dict[str, Source]:
        """Upload these files, apart from those whose content the server's version has."""
        known, sources = {sha256: Source(sha256=sha256) for sha256 in held if sha256}, {}
        files = {path: self.files[path] for path in paths}
        self._total += sum(f.size or 0 for f in files.values() if f.sha256 and f.sha256 not in known)
        small = [path for path, file in files.items() if is_small(file) and file.sha256 not in known]
        for path, source in zip(small, uploader.together(map(self._read, small), self._count), strict=True):
            known[source.sha256] = source
            if source.sha256 != files[path].sha256:
                raise changed_meanwhile(self.found[path][1])
        for path, file in files.items():
            source = known.get(file.sha256 or "") or uploader.large(self.found[path], self._count)
            self._note(path, source.sha256)
            sources[path] = replace(known.setdefault(source.sha256, source), modified=file.modified)
        return sources

    def copy(self, path: str) -> Iterator[bytes]:
        return self._reader.chunks(self.found[path])

    def _read(self, path: str) -> bytes:
        return b"".join(self.copy(path))

    def _hash(self, path: str) -> None:
        digest = hashlib.sha256()
        for chunk in self.copy(path):
            digest.update(chunk)
            self._count(len(chunk))
        self._note(path, digest.hexdigest())

    def _note(self, path: str, sha256: str) -> None:
        self.files[path] = replace(self.files[path], sha256=sha256)
        self._cache.put(self.found[path][2], sha256)

    def _count(self, size: int) -> None:
        if self._progress:
            self._progress(size, self._total)


class RemoteVersion:
    """A version on the server, as a checkout needs it. What `local` has is neither listed nor fetched again."""

    def __init__(self, connection: Connection, ref: str, local: LocalFiles | None = None, **options: object) -> None:
        here = dict(local.files) if local else {}
        query = {"have": summary(here.items()) if here else None, **options}
        self.manifest: Manifest = connection.ask(
            Request("GET", object_path(ref, f"{OBJECT}/manifest"), query), Manifest
        )
        self.record: VersionRecord = self.manifest.record
        self.id, same = self.record.id, set(self.manifest.same)
        self._connection, self._local, self._closed = connection, local, set(self.manifest.closed)
        self._files = {path: file for path, file in here.items() if bucket_of(path) in same} | dict(self.manifest.files)
        self._files |= dict.fromkeys(self._closed, File(storage="missing"))
        self._ref = f"{self.id}:{self.record.version}"
        self._at_hand = {file.sha256: path for path, file in here.items() if file.sha256}
        wanted = {path: file for path, file in self._files.items() if file.sha256 not in self._at_hand}
        self._small = SmallFiles(connection, self._ref, wanted, keep=False)

    def files(self) -> Iterator[tuple[str, File]]:
        return iter(self._files.items())

    def may_read(self, path: str, file: File) -> bool:
        return path not in self._closed

    def read(self, path: str, file: File) -> Iterator[bytes]:
        if self._local and file.sha256 in self._at_hand:
            return self._local.copy(self._at_hand[file.sha256])
        if is_small(file):
            return iter([self._small.read(path, file)])
        return download(self._connection, self._ref, {"path": path})

    def marker(self) -> Marker:
        """It lists what is closed, so that a later right to read it does not make it look removed."""
        return Marker(
            store=self._connection.url,
            id=self.id,
            version=self.record.version,
            commit=self.record.commit,
            public=self.manifest.public,
            left_out=self.manifest.closed,
        )


def marked_version(connection: Connection, marker: Marker, local: LocalFiles) -> RemoteVersion:
    try:
        version = RemoteVersion(connection, f"{marker.id}:{marker.version}", local, released=marker.public)
    except NotFoundError as error:  # a draft that is hidden looks like one that is lost, and the first is likelier
        hint = "You may have lost your role in it" if connection.token else "Put your token in GITREPO_TOKEN"
        told = f"This is a checkout of {marker.id}:{marker.version}, which {connection.url} does not show you. {hint}."
        raise NotFoundError(told, facts=error.facts) from None
    if version.record.commit != marker.commit:
        raise not_as_checked_out(marker, connection.url)
    return version


def checkout(
    connection: Connection,
    limits: Limits,
    record: VersionRecord,
    folder: str | os.PathLike[str],
    progress: Progress | None,
) -> VersionRecord:
    marker, old = marker_to_update(folder, record.id), {}
    local = LocalFiles(limits, cache := StatCache(cache_path := stat_cache_path(connection.url, record.id)))
    if marker is not None:
        with suppress(InputError):  # a link in the folder, say, is no reason to refuse: then all is listed and fetched
            local.scan(folder).hash_large()
        old = held_files(marked_version(connection, marker, local), marker.left_out)
    version = RemoteVersion(connection, f"{record.id}:{record.version}", local)
    update(version, version.marker(), folder, old, progress)
    cache.save(cache_path)
    return version.record


def status(
    connection: Connection, limits: Limits, folder: str | os.PathLike[str], follow: bool, rehash: bool, diff: bool
) -> CheckoutStatus:
    root, marker = checkout_around(folder)
    cache = StatCache(cache_path := stat_cache_path(connection.url, marker.id), trust=not rehash)
    (local := LocalFiles(limits, cache, follow).scan(root)).hash_large()
    cache.save(cache_path)
    version = marked_version(connection, marker, local)
    old = held_files(version, marker.left_out)
    files: Mapping[str, File] = {path: _typed(path, file, old, local) for path, file in local.files.items()}
    return CheckoutStatus(
        id=marker.id,
        version=marker.version,
        latest=version.manifest.latest,
        outdated=version.manifest.outdated,
        public=marker.public,
        changes=uncommitted(version, root, old, files, diff),
    )


def _typed(path: str, file: File, old: Mapping[str, File], local: LocalFiles) -> File:
    """A new small file with the media type that the server will give it."""
    if path in old or not is_small(file):
        return file
    return replace(file, media_type=guess_media_type(path, b"".join(local.copy(path))[:BINARY_PROBE]))
