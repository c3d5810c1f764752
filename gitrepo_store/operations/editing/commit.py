"""Ending a draft as one version: refusing an outdated one, merging, and publishing."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from ...access.visible_version import Sight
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
from ...open_store import Context
from ...transactions.locking import lock_objects, lock_structure
from ...transactions.publish import publish, publish_new, update_index
from ..lifecycle.review import check_changeable
from .merge import check_base, check_reach
from .nesting import check_nesting
from .pending_version import Draft
from .policy_warnings import restricts_released, warn_of_open_files, warn_of_other_names

# One change that a caller asked for. It is made again if the object has moved on in the meantime.
Step = Callable[[Draft], None]


@dataclass(frozen=True)
class Terms:
    """`based`: the caller named the version that the changes were made on."""

    author: str
    message: str
    based: bool = False
    merge: bool = False


def create(context: Context, draft: Draft, steps: Sequence[Step], terms: Terms, chosen: bool) -> VersionRecord:
    """Unless the id was `chosen`, it is minted only now, so that a refused folder uses up none."""
    if not chosen:
        draft = _replay(Draft(context, context.registry.mint()[0], None, draft.spool), steps)
    changes = draft.changes()
    links = _new_links(draft, changes)
    writer, syncs = ObjectWriter(draft.base.repository, None, draft.spool), Syncs()
    writer.commit(changes, terms.author, terms.message)
    writer.stage(draft.spool.staging, syncs)
    with lock_structure(context) if links else nullcontext():
        if links:
            check_nesting(context, draft.id, *links)
        for error in publish_new(context, [writer], syncs).values():
            raise error
    made = writer.unpublished()  # all of it is still at hand, so nothing is read back
    update_index(context, {made.id: entries_of(made, context.limits)})
    return version_record(made)


def commit(context: Context, draft: Draft, steps: Sequence[Step], terms: Terms) -> tuple[VersionRecord, bool]:
    """The latest version afterwards, and whether it is new."""
    assert draft.commit is not None
    changes = draft.changes()
    structural = bool(changes.members) or "RELS-EXT" in changes.records or draft.reverted
    with lock_structure(context) if structural else nullcontext(), lock_objects(context, [draft.id]):
        stored = context.intact(draft.id)
        if stored.latest.oid != draft.commit.oid:
            if terms.based:
                check_base(context, stored, draft, changes, terms.merge)
            try:
                draft = _replay(
                    Draft(context, draft.id, Sight(context, stored, stored.latest, STAFF), draft.spool), steps
                )
            except (NotFoundError, InputError) as error:
                raise ConflictError(f"{draft.id} has changed meanwhile, and now: {error}") from None
            intended, changes = changes, draft.changes()
            if terms.based:
                check_reach(draft, intended, changes)
        if not changes:
            return version_record(stored), False
        check_changeable(stored, terms.author, restricting=only_policies(changes, draft.base.description))
        if stored.revisions.of(stored.latest.number):
            changes = _clear_fields(context, stored, draft) or changes
        if links := _new_links(draft, changes):
            check_nesting(context, draft.id, *links)
        warn_of_open_files(draft, changes)
        warn_of_other_names(draft, changes)
        writer = ObjectWriter(stored.repository, stored, draft.spool)
        writer.commit(changes, terms.author, terms.message, blobs=draft.blobs)
        if restricts_released(stored, draft, changes):
            writer.noticed.add(stored.id)
        publish(context, [writer], draft.spool.staging)
    update_index(context)
    return version_record(StoredObject(stored.repository, writer.refs)), True


def _replay(draft: Draft, steps: Sequence[Step]) -> Draft:
    for step in steps:
        step(draft)
    return draft


def _clear_fields(context: Context, stored: StoredObject, draft: Draft) -> Changes | None:
    """Drop what described the deposit of the released version, unless this change set it anew."""
    released, current = Metadata.of(stored, draft.base, context.limits).fields, draft.metadata()
    names = set(map(field_name, context.settings.clear_after_release)) - draft.set_fields
    stale = {field for field in current.fields if field.name in names and field in released}
    if not stale or any(name in current.records and current.root(name) is None for name in ("DC", "DIM")):
        return None
    for name in sorted({field.name for field in stale}):
        draft.set_field(name, [field for field in draft.fields(name) if field not in stale])
    return draft.changes()


def _new_links(draft: Draft, changes: Changes) -> tuple[list[str], list[str]] | None:
    """The members that the change adds and all the parents that it names, if it may nest anything."""
    listed = {member.id for member in draft.base.members if not member.live} if changes.members else set()
    added = [m.id for splice in changes.members for m in splice.add if m.id not in listed and not m.live]
    named = parent_ids(draft.metadata().relations) if added or "RELS-EXT" in changes.records else []
    return (added, named) if added or named else None
