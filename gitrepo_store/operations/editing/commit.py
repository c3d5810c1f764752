"""Ending a draft as one version: refusing an outdated one, merging, and publishing."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from ...access.visible_version import VisibleVersion
from ...derived.metadata import Metadata
from ...derived.version_records import version_record
from ...disk.durable import Syncs
from ...disk.stored import StoredObject
from ...disk.writer import ObjectWriter
from ...errors import ConflictError, InputError, NotFoundError
from ...index.entries import entries_of
from ...model.fields import field_name
from ...model.history import Changes, only_policies
from ...model.policies import STAFF
from ...model.relations import parent_ids
from ...model.results import VersionRecord
from ...open_store import OpenStore
from ...transactions.locking import lock_objects, lock_structure
from ...transactions.publish import publish, publish_new, update_index
from ..lifecycle.review import check_changeable
from .merge import check_base, check_reach
from .nesting import check_nesting
from .pending_version import PendingVersion
from .policy_warnings import restricts_released, warn_of_open_files, warn_of_other_names

# One change that a caller asked for. It is made again if the object has moved on in the meantime.
Step = Callable[[PendingVersion], None]


@dataclass(frozen=True)
class CommitOptions:
    """`has_base`: the caller named the version that the changes were made on."""

    author: str
    message: str
    has_base: bool = False
    merge: bool = False


def create(
    store: OpenStore, pending: PendingVersion, steps: Sequence[Step], options: CommitOptions, chosen: bool
) -> VersionRecord:
    """Unless the id was `chosen`, it is minted only now, so that a refused folder uses up none."""
    if not chosen:
        pending = _replay(PendingVersion(store, store.registry.mint()[0], None, pending.spool), steps)
    changes = pending.changes()
    links = _new_links(pending, changes)
    writer, syncs = ObjectWriter(pending.base.repository, None, pending.spool), Syncs()
    writer.commit(changes, options.author, options.message)
    writer.stage(pending.spool.staging, syncs)
    with lock_structure(store) if links else nullcontext():
        if links:
            check_nesting(store, pending.id, *links)
        for error in publish_new(store, [writer], syncs).values():
            raise error
    made = writer.unpublished()  # all of it is still at hand, so nothing is read back
    update_index(store, {made.id: entries_of(made, store.limits)})
    return version_record(made)


def commit(
    store: OpenStore, pending: PendingVersion, steps: Sequence[Step], options: CommitOptions
) -> tuple[VersionRecord, bool]:
    """The latest version afterwards, and whether it is new."""
    assert pending.commit is not None
    changes = pending.changes()
    structural = bool(changes.members) or "RELS-EXT" in changes.records or pending.reverted
    with lock_structure(store) if structural else nullcontext(), lock_objects(store, [pending.id]):
        stored = store.load_checked(pending.id)
        if stored.latest.oid != pending.commit.oid:
            if options.has_base:
                check_base(store, stored, pending, changes, options.merge)
            try:
                pending = _replay(
                    PendingVersion(
                        store, pending.id, VisibleVersion(store, stored, stored.latest, STAFF), pending.spool
                    ),
                    steps,
                )
            except (NotFoundError, InputError) as error:
                raise ConflictError(
                    f"{pending.id} has changed meanwhile, and now: {error}",
                    code="merge-conflict",
                    remedy="settle",
                    facts={"id": pending.id},
                ) from None
            intended, changes = changes, pending.changes()
            if options.has_base:
                check_reach(pending, intended, changes)
        if not changes:
            return version_record(stored), False
        check_changeable(stored, options.author, restricting=only_policies(changes, pending.base.description))
        if stored.revisions.of(stored.latest.number):
            changes = _clear_fields(store, stored, pending) or changes
        if links := _new_links(pending, changes):
            check_nesting(store, pending.id, *links)
        warn_of_open_files(pending, changes)
        warn_of_other_names(pending, changes)
        writer = ObjectWriter(stored.repository, stored, pending.spool)
        writer.commit(changes, options.author, options.message, blobs=pending.blobs)
        if restricts_released(stored, pending, changes):
            writer.datestamp_changed.add(stored.id)
        publish(store, [writer], pending.spool.staging)
    update_index(store)
    return version_record(StoredObject(stored.repository, writer.refs)), True


def _replay(pending: PendingVersion, steps: Sequence[Step]) -> PendingVersion:
    for step in steps:
        step(pending)
    return pending


def _clear_fields(store: OpenStore, stored: StoredObject, pending: PendingVersion) -> Changes | None:
    """Drop what described the deposit of the released version, unless this change set it anew."""
    released, current = Metadata.of(stored, pending.base, store.limits).fields, pending.metadata()
    names = set(map(field_name, store.settings.clear_after_release)) - pending.set_fields
    stale = {field for field in current.fields if field.name in names and field in released}
    if not stale or any(name in current.records and current.root(name) is None for name in ("DC", "DIM")):
        return None
    for name in sorted({field.name for field in stale}):
        pending.set_field(name, [field for field in pending.fields(name) if field not in stale])
    return pending.changes()


def _new_links(pending: PendingVersion, changes: Changes) -> tuple[list[str], list[str]] | None:
    """The members that the change adds and all the parents that it names, if it may nest anything."""
    listed = {member.id for member in pending.base.members if not member.live} if changes.members else set()
    added = [m.id for splice in changes.members for m in splice.add if m.id not in listed and not m.live]
    named = parent_ids(pending.metadata().relations) if added or "RELS-EXT" in changes.records else []
    return (added, named) if added or named else None
