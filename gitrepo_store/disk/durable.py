"""Writing files so that they survive a power cut. Every sync and rename that the store relies on is here."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

StrPath = str | os.PathLike[str]
# Past this many paths, one sync of the whole file system is quicker than one for each.
_SYNC_ALL_FROM = 64


def sync_descriptor(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's cache
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_path(path: StrPath) -> None:
    """Sync a file, or the entries of a folder."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        sync_descriptor(descriptor)
    finally:
        os.close(descriptor)


def write_all(descriptor: int, data: bytes | memoryview) -> None:
    written = os.write(descriptor, data)
    while written < len(data):
        written += os.write(descriptor, memoryview(data)[written:])


def hashed_name(text: str) -> str:
    """A name for a file, the same for the same text."""
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:32]


def unique_name() -> str:
    return os.urandom(8).hex()


class Syncs:
    """Collects what was written and renamed, so that all of it is made durable in one step."""

    def __init__(self) -> None:
        self._paths: dict[str, None] = {}

    def add(self, path: str) -> None:
        self._paths[path] = None

    def take(self, other: "Syncs") -> None:
        self._paths |= other._paths

    def discard(self, path: str) -> None:
        self._paths.pop(path, None)

    def write(self, path: str, data: bytes, mode: int = 0o666) -> None:
        """Write a file that nothing refers to yet."""
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode)
        try:
            write_all(descriptor, data)
        finally:
            os.close(descriptor)
        self.add(path)
        self.add(os.path.dirname(path))

    def make_folder(self, path: str, below: str) -> None:
        """Make `path`, and the folders between it and `below`."""
        parent = os.path.dirname(path)
        if parent != below:
            self.make_folder(parent, below)
        with suppress(FileExistsError):
            os.mkdir(path)
        # Also when it was there: whoever made it may have ended before syncing.
        self.add(parent)

    def rename(self, source: str, target: str) -> None:
        os.replace(source, target)
        if source in self._paths:
            del self._paths[source]
            self.add(target)
        self.add(os.path.dirname(target))

    def flush(self) -> None:
        paths, self._paths = list(self._paths), {}
        if len(paths) < _SYNC_ALL_FROM or not _sync_file_system(paths[-1]):
            for path in paths:
                sync_path(path)


def _sync_file_system(path: str) -> bool:
    if sys.platform != "linux":
        return False
    import ctypes

    descriptor = os.open(path, os.O_RDONLY)
    try:
        if ctypes.CDLL(None, use_errno=True).syncfs(descriptor) != 0:
            code = ctypes.get_errno()
            raise OSError(code, os.strerror(code), path)
    finally:
        os.close(descriptor)
    return True


@contextmanager
def atomic_file(path: StrPath, *, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A file that appears at `path` whole and synced when the block ends, or not at all if it raises."""
    folder = os.path.dirname(os.path.abspath(path))
    temporary = os.path.join(folder, f".gitrepo-{unique_name()}.tmp")
    try:
        descriptor = os.open(temporary, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    try:
        with open(descriptor, "w+b") as stream:
            yield stream
            stream.flush()
            sync_descriptor(descriptor)
        os.replace(temporary, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(temporary)
        raise
    sync_path(folder)


def read_bytes(path: str) -> bytes | None:
    """A small file's content, or None when it does not exist."""
    try:
        with open(path, "rb", buffering=0) as stream:
            return stream.read()
    except (FileNotFoundError, NotADirectoryError):
        return None


def list_folder(path: str) -> list[str]:
    try:
        return sorted(os.listdir(path))
    except (FileNotFoundError, NotADirectoryError):
        return []
