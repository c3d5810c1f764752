"""Holding a new version's members and parents to the rules for who may put what where, however they were written."""

from collections.abc import Collection, Iterable

from ...access.identity import Identity
from ...access.links import check_members, check_moved, check_places, find_place
from ...access.permissions import Action
from ...access.rights import authorise
from ...derived.metadata import Metadata
from ...errors import StateError
from ...model.history import Changes
from ...model.members import Member
from ...model.relations import field_relation, parent_ids
from ...open_store import OpenStore
from .pending_version import PendingVersion


def container_for(store: OpenStore, identity: Identity, ref: str) -> str:
    """The id of the container in which a new object is to lie."""
    stored = store.load(find_place(store, identity, ref))
    if not stored.snapshot().description.container:
        raise StateError(
            f"{stored.id} is not a container. Make it one with `gitrepo describe --container`.",
            code="not-a-container",
            facts={"id": stored.id},
        )
    if stored.withdrawal:
        raise StateError(f"{stored.id} is withdrawn.", code="withdrawn", remedy="reinstate", facts={"id": stored.id})
    return stored.id


def check_new_object(
    store: OpenStore, identity: Identity, pending: PendingVersion, also: Collection[Action]
) -> list[str]:
    """Returns the parents through which roles will hold for it."""
    if identity.role == "operator":
        return []
    pending.changes()
    parents = parent_ids((metadata := pending.metadata()).relations)
    check_places(store, identity, parents)
    if described := _described_parents(metadata):
        check_places(store, identity, [*parents, *described])
    check_members(store, identity, _floating(pending.members), parents)
    if "set-policy" in also:
        for parent in parents or (None,):
            authorise(store, identity, "set-policy", parent)
    return parents


def check_new_version(store: OpenStore, identity: Identity, pending: PendingVersion, changes: Changes) -> None:
    if identity.role == "operator":
        return
    assert pending.stored is not None
    if changes.records:
        old, new = Metadata.of(pending.stored, pending.base, store.limits), pending.metadata()
        before, after = parent_ids(old.relations), parent_ids(new.relations)
        check_moved(store, identity, pending.id, before, after)
        known = [*after, *_described_parents(old)]
        check_moved(store, identity, pending.id, known, [*known, *_described_parents(new)])
    if changes.members:
        check_members(store, identity, _floating(pending.members) - _floating(pending.base.members), [pending.id])


def _described_parents(metadata: Metadata) -> list[str]:
    """A field such as dcterms.isPartOf passes no role, but lists the object in the container."""
    return parent_ids(field_relation(metadata.id, field) for field in metadata.fields)


def _floating(members: Iterable[Member]) -> set[str]:
    return {member.id for member in members if member.version is None and not member.live}
