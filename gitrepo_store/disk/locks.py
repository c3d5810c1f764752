"""Kernel locks, which end with their process.

To rule out deadlock they are taken in this order: structure, objects (sorted), roles, rebuild, ledger, index.
"""

import fcntl
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from .layout import Layout

# Objects share this many lock files, so that a release of thousands needs few descriptors and no inodes.
_STRIPES = 64


@contextmanager
def file_lock(path: str, *, wait: bool = True, shared: bool = False) -> Iterator[None]:
    """Hold a lock on `path`. Without `wait`, raise BlockingIOError if it is held."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB))
        try:
            yield
        finally:
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # closing would not do if a forked child has a copy
    finally:
        os.close(descriptor)


class Locks:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def named(self, name: str, *, wait: bool = True, shared: bool = False) -> AbstractContextManager[None]:
        self._layout.check_present()
        return file_lock(f"{self._layout.locks}/{name}", wait=wait, shared=shared)

    @contextmanager
    def objects(self, ids: Iterable[str], *, wait: bool = True) -> Iterator[None]:
        with ExitStack() as stack:
            for stripe in sorted({zlib.crc32(object_id.encode()) % _STRIPES for object_id in ids}):
                stack.enter_context(self.named(f"object-{stripe:02}", wait=wait))
            yield
