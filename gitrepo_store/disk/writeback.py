"""Getting large content onto the disk while more is being written, so that the last sync has little left to do."""

import os
import sys
import threading

_SYNC_EVERY = 16 * 2**20


class Writeback:
    """It makes nothing durable for sure. Call `wait` before the sync that does. Threads may share one."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._written = self._synced = 0
        self._syncing: threading.Thread | None = None
        self._failure: OSError | None = None

    def start(self, descriptor: int, offset: int, length: int) -> None:
        """Have the kernel write a range out, and now and then have the disk empty its own cache."""
        if sys.platform != "linux":
            return
        os.posix_fadvise(descriptor, offset, length, os.POSIX_FADV_DONTNEED)
        with self._guard:
            self._written += length
            # Each sync holds the writer up a little, so they grow rarer as the content grows.
            due = self._written - self._synced >= max(_SYNC_EVERY, self._synced // 16)
            if due and not (self._syncing and self._syncing.is_alive()):
                self._synced = self._written
                self._syncing = threading.Thread(target=self._sync, args=(os.dup(descriptor),))
                self._syncing.start()

    def wait(self) -> None:
        """Raises if a sync has failed: the kernel tells of a lost write once, so a later sync would succeed."""
        with self._guard:
            if self._syncing:
                self._syncing.join()
        if self._failure:
            raise self._failure

    def _sync(self, descriptor: int) -> None:
        try:
            os.fsync(descriptor)
        except OSError as error:
            self._failure = error
        finally:
            os.close(descriptor)
