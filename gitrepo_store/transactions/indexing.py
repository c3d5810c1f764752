"""Bringing the index up to date after a write."""

from contextlib import suppress

from ..disk.ledger import Entry, LedgerRecord
from ..disk.refs import Refs
from ..errors import DamageError, StorageError
from ..index.entries import ForIndex
from ..open_store import OpenStore
from ..util.warnings import warn
from .journal import journal_ids


def update_index(store: OpenStore, prepared: ForIndex | None = None, *, follow: bool = True) -> None:
    """Index what was written, and close the ledger's entries of writers that have ended.

    The write is safe whatever happens here: the next query follows the ledger too.
    """
    if not store.coordinator:
        return
    try:
        store.index.put(prepared or {})
        for object_id in store.index.catch_up() if follow else ():
            with suppress(BlockingIOError, DamageError), store.locks.objects([object_id], wait=False):
                _settle(store, object_id)
    except (StorageError, OSError) as error:
        warn("index-behind", f"The change is saved, but not yet indexed. {error}")


def _settle(store: OpenStore, object_id: str) -> None:
    if object_id not in journal_ids(store):
        stored = store.objects.load(object_id)
        refs = stored.refs if stored else {}
        store.registry.record(
            lambda state: closing_entries(object_id, state.ledger_record(object_id) or LedgerRecord(), refs)
        )


def closing_entries(object_id: str, recorded: LedgerRecord, refs: Refs) -> list[Entry]:
    """The entry that closes a write whose process ended before it could."""
    if recorded.planned is None:
        return []
    return [Entry(kind="done" if recorded.came_about(refs) else "drop", id=object_id)]
