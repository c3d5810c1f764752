"""Taking locks, and first finishing whatever a process that ended left half done under them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from ..errors import StorageError
from ..open_store import OpenStore
from .journal import finish_journal, journal_ids


def recover(store: OpenStore) -> None:
    """Finish the journal of a process that has ended. Who cannot write reads the store as it is."""
    with suppress(OSError, StorageError), lock_structure(store, wait=False):
        pass


@contextmanager
def lock_structure(store: OpenStore, *, wait: bool = True) -> Iterator[None]:
    """Held by whatever changes revisions or membership, so that cascades see neither move."""
    with store.locks.named("structure", wait=wait):
        finish_journal(store)
        yield


@contextmanager
def lock_objects(store: OpenStore, ids: Iterable[str]) -> Iterator[None]:
    """Hold the locks of some objects, none of which is halfway through a change."""
    wanted = set(ids)
    while True:
        with store.locks.objects(wanted):
            if wanted.isdisjoint(journal_ids(store)):
                yield
                return
        with lock_structure(store):
            pass
