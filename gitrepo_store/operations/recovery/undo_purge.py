"""Bringing a purged object back from a copy, under the ids that it had."""

from ...access.identity import Identity
from ...disk.durable import Syncs
from ...disk.spool import Spool
from ...model.history import History
from ...model.recovery_keys import undone_key
from ...open_store import OpenStore
from ...transactions.transaction import transaction
from ...util.warnings import warn
from .losses import record_losses
from .repair import replay_copy
from .salvage import Salvage


def undo_purge(store: OpenStore, identity: Identity, copy: History, spool: Spool) -> bool:
    """Returns whether there was a purge to undo."""
    writer, syncs = replay_copy(store, copy, spool), Syncs()
    writer.stage(spool.staging, syncs)
    with transaction(store, identity, "import", [writer.id], structure=True, spool=spool) as tx:
        if (tombstone := store.objects.tombstone(writer.id)) is None:
            return False
        lost = record_losses(store, Salvage(writer.repository, spool), store.registry.past_refs(writer.id), writer.refs)
        # First, so that no backup can see the object and still believe its tombstone.
        store.registry.claim(writer.id, [undone_key(tombstone)])
        tx.revive(writer, tombstone, syncs)
    if lost:
        warn("changes-lost", f"{writer.id} is back as the backup has it, and {lost}.", id=writer.id)
    return True
