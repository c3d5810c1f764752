"""Erasing an object and its history for good."""

from ...access.resolve import identify, locate
from ...derived.metadata import Metadata
from ...derived.version_records import persistent_ids
from ...disk.stored import StoredObject
from ...errors import DamageError, InputError
from ...index.ledger_records import claims_of
from ...model.ids import parse_reference
from ...model.relations import parent_ids
from ...model.text import git_safe
from ...model.times import now
from ...open_store import OpenStore
from ...tombstone import Tombstone
from ...transactions.journal import Journal, run_journal
from ...transactions.locking import lock_objects, lock_structure
from .review import check_reason


def purge(store: OpenStore, ref: str, agent: str, reason: str) -> Tombstone:
    check_reason("purge", reason)
    reference = parse_reference(ref)
    object_id = identify(store, ref)
    named_part = (reference.version, reference.revision, reference.moment, reference.part) != (None,) * 4
    # By its id, an object is purged without being read, since it may be damaged.
    if named_part or (reference.id != object_id and not locate(store, ref).floating):
        raise InputError(f"{ref} names a part of {object_id}, and only a whole object can be purged.")
    with lock_structure(store), lock_objects(store, [object_id]):
        parents: tuple[str, ...] = ()
        try:
            pids = persistent_ids(stored := store.load(object_id))
            parents = _released_parents(store, stored)
        except DamageError:  # the law may require erasing a damaged object too
            keys = store.index.query(lambda connection: claims_of(connection, object_id))
            pids = tuple(key for key in keys if key.startswith(("hdl:", "doi:")))
        tombstone = Tombstone(
            id=object_id,
            status="purged",
            timestamp=now(),
            reason=git_safe(reason),
            agent=git_safe(agent),
            pids=pids,
            parents=parents,
        )
        run_journal(store, Journal(purge=tombstone))
    return tombstone


def _released_parents(store: OpenStore, stored: StoredObject) -> tuple[str, ...]:
    if not stored.revisions:
        return ()
    released = stored.snapshot(stored.commit_of(stored.revisions[-1]))
    return tuple(parent_ids(Metadata.of(stored, released, store.limits).relations))
