"""Erasing an object and its history for good."""

from contextlib import suppress

from ...access.identity import Identity
from ...access.resolve import identify, locate
from ...derived.metadata import Metadata
from ...derived.version_records import persistent_ids
from ...disk.durable import list_folder
from ...disk.refs import read_refs
from ...disk.repository import Repository
from ...disk.stored import StoredObject
from ...errors import DamageError, InputError, UnsupportedError
from ...index.ledger_records import claims_of
from ...model.ids import parse_reference
from ...model.recovery_keys import purged_key
from ...model.relations import parent_ids
from ...model.text import git_safe
from ...model.times import now
from ...open_store import OpenStore
from ...tombstone import Tombstone
from ...transactions.transaction import transaction
from .review import check_reason


def purge(store: OpenStore, identity: Identity, ref: str, reason: str) -> Tombstone:
    check_reason("purge", reason)
    reference = parse_reference(ref)
    object_id = identify(store, ref, identity.audience)
    named_part = (reference.version, reference.revision, reference.moment, reference.part) != (None,) * 4
    # By its id, an object is purged without being read, since it may be damaged.
    if named_part or (reference.id != object_id and not locate(store, ref, identity.audience).floating):
        raise InputError(
            f"{ref} names a part of {object_id}, and only a whole object can be purged. "
            f"If that is meant, name {object_id}.",
            code="not-whole-object",
            remedy="name-latest",
            facts={"id": object_id},
        )
    with transaction(store, identity, "purge", [object_id], structure=True) as tx:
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
            agent=git_safe(identity.name),
            pids=pids,
            parents=parents,
        )
        # A backup erases only what these name, and so never another object that once had the same id.
        store.registry.claim(object_id, (purged_key(tombstone, oid) for oid in _git_ids(store, object_id)))
        tx.erase(tombstone)
    return tombstone


def _git_ids(store: OpenStore, object_id: str) -> set[str]:
    """Every value that a ref of the object has had, in its history and in those that were set aside."""
    found = {oid for refs in store.registry.past_refs(object_id) for oid in refs.values()}
    displaced = store.layout.displaced_histories(object_id)
    for path in (store.layout.repository(object_id), *(f"{displaced}/{name}" for name in list_folder(displaced))):
        with suppress(DamageError, UnsupportedError):
            stored = StoredObject(Repository(path, object_id), read_refs(path, object_id))
            found.update(stored.refs.values())
            found.update(commit.oid for commit in stored.walk())
            found.update(stored.event_chain)
    return found


def _released_parents(store: OpenStore, stored: StoredObject) -> tuple[str, ...]:
    if not stored.revisions:
        return ()
    released = stored.snapshot(stored.latest_released)
    return tuple(parent_ids(Metadata.of(stored, released, store.limits).relations))
