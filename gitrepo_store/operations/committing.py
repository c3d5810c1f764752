"""Ending a draft as one version: refusing an outdated one, merging, and publishing."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import takewhile

from ..disk.durable import Syncs
from ..disk.stored import Commit, StoredObject
from ..disk.writer import ObjectWriter
from ..errors import ConflictError, InputError, NotFoundError, listing
from ..index.entries import entries_of
from ..model.access import STAFF
from ..model.fields import field_name
from ..model.files import EMPTY_FOLDER
from ..model.history import Changes, only_policies
from ..model.paths import parents
from ..model.relations import parent_ids
from ..model.reports import Change, VersionRecord
from ..model.times import format_time
from ..reading.content import Metadata
from ..reading.records import version_record
from .containers import check_nesting
from .context import Context
from .diff import compare, differences, side_of
from .draft import Draft
from .openings import restricts_released, warn_of_open_files, warn_of_other_names
from .publish import publish, publish_new, update_index
from .review import check_changeable
from .sight import Sight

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
    with context.structure() if links else nullcontext():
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
    with context.structure() if structural else nullcontext(), context.locked([draft.id]):
        stored = context.intact(draft.id)
        if stored.latest.oid != draft.commit.oid:
            if terms.based:
                _check_base(context, stored, draft, changes, terms.merge)
            try:
                draft = _replay(
                    Draft(context, draft.id, Sight(context, stored, stored.latest, STAFF), draft.spool), steps
                )
            except (NotFoundError, InputError) as error:
                raise ConflictError(f"{draft.id} has changed meanwhile, and now: {error}") from None
            intended, changes = changes, draft.changes()
            if terms.based:
                _check_reach(draft, intended, changes)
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


def _check_base(context: Context, stored: StoredObject, draft: Draft, changes: Changes, merge: bool) -> None:
    assert draft.commit is not None
    if stored.commit(draft.commit.number) != draft.commit:
        raise ConflictError(f"The history of {draft.id} was replaced meanwhile. Check it out anew.")
    later = stored.versions_since(draft.commit.number)
    if not later:
        return
    base, latest = (Sight(context, stored, commit, STAFF) for commit in (draft.commit, stored.latest))
    if not merge:
        raise ConflictError(
            f"{draft.id} is at version {stored.latest.number}, and your changes were made on version "
            f"{draft.commit.number}. Since then:{listing(list(_who_changed_what(latest, later)))}\n"
            "Use --merge to apply your changes on top, if they do not overlap."
        )
    mine, theirs = (
        differences(side_of(base, text=False), draft.side(), changes.files),
        compare(base, latest, text=False),
    )
    clashes = [_named(change) for change in theirs] if draft.reverted else _clashes(mine, theirs)
    put = {change.name for change in mine if change.part == "file" and change.kind != "removed"}
    others = {change.name for change in theirs if change.part == "file" and change.kind != "removed"}
    for files, below in ((put, others), (others, put)):
        both = files.intersection(folder for path in below for folder in parents(path))
        clashes += (f"file {path}" for path in sorted(both) if (draft.file(path) or latest.entry(path)) != EMPTY_FOLDER)
    # A policy would land on a name that the file no longer has.
    gone = (path for path in changes.policies if draft.file(path) and base.entry(path) and not latest.entry(path))
    clashes += [f"file {path}" for path in sorted(gone) if f"file {path}" not in clashes]
    changed_records = latest.snapshot.changes_from(base.snapshot).records
    clashes += [
        f"record {name}"
        for name in sorted(draft.whole_records & changed_records.keys() & changes.records.keys())
        if changed_records[name] != changes.records[name] and f"record {name}" not in clashes
    ]
    if clashes:
        raise ConflictError(
            f"Your changes to {draft.id} cannot be merged. Both sides changed:{listing(clashes)}\n"
            f"The other changes:{listing(list(_who_changed_what(latest, later)))}\n"
            f"Settle these by hand, and then repeat the command with --base {stored.latest.number}.",
            clashes,
        )


def _check_reach(draft: Draft, intended: Changes, merged: Changes) -> None:
    """A change to a folder must not take along the files that someone else has put into it since."""
    others = (path for path in merged.files.keys() - intended.files.keys() if draft.base.file(path))
    clashes = [f"file {path}" for path in sorted(others) if draft.base.file(path) != EMPTY_FOLDER]
    governed = merged.policies.keys() - intended.policies.keys() - intended.files.keys()
    clashes += (f"policy {path}" for path in sorted(governed & draft.base.policies.keys()))
    if clashes:
        raise ConflictError(
            f"Your changes to {draft.id} cannot be merged. They would also reach what was added since:"
            f"{listing(clashes)}",
            clashes,
        )


def _clashes(mine: Sequence[Change], theirs: Sequence[Change]) -> list[str]:
    def by_subject(changes: Sequence[Change]) -> dict[str, Change]:
        sources = {f"file {change.old[0]}": change for change in changes if change.kind == "renamed"}
        return sources | {f"{change.part} {change.name}": change for change in changes}

    ours, others = by_subject(mine), by_subject(theirs)
    return [
        subject
        for subject, change in sorted(ours.items())
        if others.get(subject, change) != change
        # Statements are added and removed one by one, and a cascade's new pin is nobody's change.
        and change.part != "relation"
        and not (change.part == "member" and others[subject].kind == "changed" and _only_pinned(others[subject]))
    ]


def _only_pinned(change: Change) -> bool:
    return all(fact.startswith("revision") for fact in set(change.old) ^ set(change.new))


def _who_changed_what(latest: Sight, commits: Sequence[Commit]) -> Iterator[str]:
    for commit in commits[:20]:
        before = latest.at(latest.commit_numbered(commit.number - 1))
        changed = [_named(change) for change in compare(before, latest.at(commit), text=False)]
        summary = ", ".join(changed[:10]) + (f" and {len(changed) - 10} more" if len(changed) > 10 else "")
        when = format_time(commit.version.timestamp)[:16].replace("T", " ")
        yield f"version {commit.number} by {_maker(latest.stored, commit)}, {when} UTC: {summary}"


def _maker(stored: StoredObject, commit: Commit) -> str:
    """A draft that goes on after a forced revision holds the work of all who made the draft."""
    if commit.version.system != "draft":
        return commit.version.author
    earlier = (each for each in stored.walk() if each.number < commit.number and not each.version.system)
    drafts = takewhile(lambda each: not stored.revisions.of(each.number), earlier)
    return " and ".join(sorted({each.version.author for each in drafts})) or commit.version.author


def _named(change: Change) -> str:
    return f"{change.kind} {change.part} {change.name}"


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
