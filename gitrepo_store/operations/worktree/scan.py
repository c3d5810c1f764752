"""Reading a user's files: each once, refusing what a version cannot hold."""

import hashlib
import json
import os
import stat
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from ...disk.durable import read_bytes, unique_name
from ...disk.repository import CHUNK
from ...disk.spool import Spool
from ...errors import ConflictError, InputError, listing
from ...model.files import BINARY_BLOB_LIMIT, BINARY_PROBE, EMPTY_FOLDER, File
from ...model.limits import Limits
from ...model.media_types import guess_media_type
from ...model.paths import CHECKOUT_MARKER, check_path, from_bytes
from ...model.results import Progress
from ...model.times import from_nanoseconds
from ...util.workers import cores

# A path in the object, the path on disk, and what stat said of it.
Found = tuple[str, bytes, os.stat_result]
_IN_THREADS_FROM = 2**18
# A file written this recently could change again without its timestamps moving.
_SETTLED_AFTER = 2 * 10**9


class StatCache:
    """Spares reading large files again. The change time, which no program can set back, is part of the key."""

    def __init__(self, path: str | None, *, trust: bool = True) -> None:
        self._path = path
        self._started = time.time_ns()
        self._new: dict[str, str] = {}
        self._old: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self._old = dict(json.loads(read_bytes(path) or b"{}")) if path and trust else {}

    def get(self, status: os.stat_result) -> str | None:
        return self._old.get(stat_identity(status))

    def put(self, status: os.stat_result, sha256: str) -> None:
        if status.st_size > BINARY_BLOB_LIMIT and self._started - status.st_ctime_ns > _SETTLED_AFTER:
            self._new[stat_identity(status)] = sha256

    def save(self, path: str) -> None:
        if self._new != self._old:
            with suppress(OSError):
                os.makedirs(os.path.dirname(path), exist_ok=True)
                with open(temporary := f"{path}.{unique_name()}", "w") as stream:
                    json.dump(self._new, stream)
                os.replace(temporary, path)


class FolderReader:
    """Takes files into `spool`; with no spool it only hashes them. `store` is None where it lies elsewhere."""

    def __init__(
        self,
        limits: Limits,
        store: str | None,
        spool: Spool | None,
        cache: StatCache,
        follow: bool,
        progress: Progress | None,
    ) -> None:
        self._limits, self._store = limits, store
        self._spool, self._cache, self._follow = spool, cache, follow
        self._progress = progress or (lambda done, total: None)
        self._total: int | None = None
        self._stopped = False

    def read(self, source: str | os.PathLike[str], at: str, known: Callable[[str], File | None]) -> dict[str, File]:
        """The entries for a file or folder placed at `at`. What `known` has already comes back as it is."""
        found = list(self.walk(os.fsencode(source), at))
        files = {path: EMPTY_FOLDER for path, _, status in found if stat.S_ISDIR(status.st_mode)}
        work = [(each, known(each[0])) for each in found if each[0] not in files]
        self._total = sum(each[2].st_size for each, _ in work)
        with ThreadPoolExecutor(min(cores(), 4)) as pool:
            try:
                large = {e[0]: pool.submit(self._take, e, old) for e, old in work if e[2].st_size >= _IN_THREADS_FROM}
                files.update((each[0], self._take(each, old)) for each, old in work if each[0] not in large)
                files.update((path, future.result()) for path, future in large.items())
            except BaseException:
                self._stopped = True
                pool.shutdown(cancel_futures=True)
                raise
        return files

    def walk(self, root: bytes, at: str) -> Iterator[Found]:
        try:
            top, store_root = os.stat(root), self._store and os.stat(self._store)
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{os.fsdecode(root)} does not exist.") from None
        if not at and not stat.S_ISDIR(top.st_mode):
            raise InputError(f"{os.fsdecode(root)} is not a folder. To add one file, use `gitrepo put`.")
        marker = f"{at}/{CHECKOUT_MARKER}" if at else CHECKOUT_MARKER
        refused: list[str] = []
        waiting: list[tuple[Found, tuple[tuple[int, int], ...]]] = [((at, root, top), ())]
        while waiting:
            (path, place, status), above = waiting.pop()
            if path:
                check_path(path, self._limits)
            if stat.S_ISREG(status.st_mode):
                yield path, place, status
            elif not stat.S_ISDIR(status.st_mode):
                refused.append(f"{os.fsdecode(place)} is {self._kind_of(status)}")
            elif store_root and os.path.samestat(status, store_root):
                raise InputError(f"{os.fsdecode(root)} contains the store. Keep the two apart.")
            elif (status.st_dev, status.st_ino) in above:
                refused.append(f"{os.fsdecode(place)} is a symbolic link to a folder above it")
            else:
                above = (*above, (status.st_dev, status.st_ino))
                entries = [each for each in self._entries(path, place) if each[0] != marker]
                waiting += ((each, above) for each in entries)
                if path and not entries:
                    yield path, place, status
        if refused:
            raise InputError(f"Only files and folders can be stored:{listing(sorted(refused))}")

    def _entries(self, path: str, place: bytes) -> Iterator[Found]:
        with os.scandir(place) as entries:
            for entry in entries:
                status = entry.stat(follow_symlinks=False)
                if self._follow and stat.S_ISLNK(status.st_mode):
                    with suppress(OSError):
                        status = entry.stat()
                name = from_bytes(entry.name)
                yield f"{path}/{name}" if path else name, entry.path, status

    def _kind_of(self, status: os.stat_result) -> str:
        if not stat.S_ISLNK(status.st_mode):
            return "a socket, pipe or device"
        if self._follow:
            return "a symbolic link that leads nowhere"
        return "a symbolic link (--follow-symlinks stores what it points to)"

    def _take(self, found: Found, old: File | None) -> File:
        path, _, status = found
        size, modified = status.st_size, from_nanoseconds(status.st_mtime_ns)
        likely_same = old is not None and old.has_content and old.size == size
        if size < _IN_THREADS_FROM:
            data = b"".join(self.chunks(found))
            sha256 = hashlib.sha256(data).hexdigest()
            if old is not None and old.sha256 == sha256:
                return old
            if self._spool is not None:
                self._spool.add_blob(data, sha256)
            media_type = guess_media_type(path, data[:BINARY_PROBE])
            return File(storage="blob", size=size, sha256=sha256, media_type=media_type, modified=modified)
        if old is not None and likely_same and self._cache.get(status) == old.sha256:
            self._progress(size, self._total)
            file = old
        elif self._spool is None or (old is not None and likely_same and old.modified == modified):
            # Almost surely unchanged, so it is not worth writing; if it did change, it is read a second time.
            digest = hashlib.sha256()
            for chunk in self.chunks(found):
                digest.update(chunk)
            file = File(storage="lfs", size=size, sha256=digest.hexdigest())
            if self._spool is not None and old is not None and file.sha256 != old.sha256:
                file = self._to_spool(self._spool, found)
        else:
            file = self._to_spool(self._spool, found)
        self._cache.put(status, file.sha256 or "")
        return old if old is not None and old.sha256 == file.sha256 else replace(file, modified=modified)

    def _to_spool(self, spool: Spool, found: Found) -> File:
        with spool.writer() as writer:
            for chunk in self.chunks(found):
                writer.write(chunk)
            return writer.finish(media_type=guess_media_type(found[0], writer.start))

    def chunks(self, found: Found) -> Iterator[bytes]:
        _, place, status = found
        left = status.st_size
        try:
            descriptor = os.open(place, os.O_RDONLY | os.O_NONBLOCK)  # should a pipe have taken its place
        except FileNotFoundError:
            raise changed_meanwhile(place) from None
        try:
            while left > 0 and not self._stopped and (chunk := os.read(descriptor, min(left, CHUNK))):
                left -= len(chunk)
                self._progress(len(chunk), self._total)
                yield chunk
            if left or os.read(descriptor, 1) or stat_identity(os.fstat(descriptor)) != stat_identity(status):
                raise changed_meanwhile(place)
        except OSError as error:
            raise OSError(error.errno, error.strerror, place) from None
        finally:
            os.close(descriptor)


def differing(files: Mapping[str, File], old: Mapping[str, File]) -> dict[str, File | None]:
    """What makes `old` mirror `files`. Entries that a folder cannot hold stay."""
    absent = ((path, file) for path, file in old.items() if path not in files and path != CHECKOUT_MARKER)
    changes: dict[str, File | None] = {p: None for p, file in absent if file.has_content or file.storage == "folder"}
    for path, file in files.items():
        before = old.get(path)
        if before is None or before.sha256 != file.sha256 or (file.storage == "folder" and before != file):
            changes[path] = file
    return changes


def file_digest(place: bytes) -> str | None:
    try:
        with open(place, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except (FileNotFoundError, IsADirectoryError):
        return None


def stat_identity(status: os.stat_result) -> str:
    return f"{status.st_dev} {status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def changed_meanwhile(place: bytes) -> ConflictError:
    return ConflictError(
        f"{os.fsdecode(place)} changed while it was being read. Try again when it is at rest.",
        code="file-changed",
        remedy="retry",
        facts={"path": os.fsdecode(place)},
    )
