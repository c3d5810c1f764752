"""Whether changes that were made on an older version can be applied on top of the latest."""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from ...access.visible_version import VisibleVersion
from ...disk.stored import Commit, StoredObject
from ...errors import ConflictError, listing
from ...model.files import EMPTY_FOLDER
from ...model.history import Changes
from ...model.paths import parents
from ...model.policies import STAFF
from ...model.results import Change
from ...model.times import format_time
from ..reads.diff import compare, differences, side_of
from .pending_version import PendingVersion


def check_base(visible: VisibleVersion, pending: PendingVersion, changes: Changes, merge: bool) -> None:
    """Refuse changes whose base is outdated, unless they merge. `visible` is the latest, as the caller sees it."""
    store, stored = visible.store, visible.stored
    assert pending.commit is not None
    if stored.commit(pending.commit.number) != pending.commit:
        raise ConflictError(
            f"The history of {pending.id} was replaced meanwhile. Check it out anew.",
            code="history-replaced",
            facts={"id": pending.id},
        )
    later = stored.versions_since(pending.commit.number)
    if not later:
        return
    # What the caller cannot see can clash too.
    base, latest = (VisibleVersion(store, stored, commit, STAFF) for commit in (pending.commit, stored.latest))
    if not merge:
        raise ConflictError(
            f"{pending.id} is at version {stored.latest.number}, and your changes were made on version "
            f"{pending.commit.number}. Since then:{listing(list(_who_changed_what(visible, later)))}\n"
            "Use --merge to apply your changes on top, if they do not overlap.",
            code="outdated",
            remedy="merge",
            facts={"id": pending.id, "base": pending.commit.number, "latest": stored.latest.number},
        )
    mine, theirs = (
        differences(side_of(base, text=False), pending.side(), changes.files),
        compare(base, latest, text=False),
    )
    clashes = [_named(change) for change in theirs] if pending.reverted else _clashes(mine, theirs)
    put = {change.name for change in mine if change.part == "file" and change.kind != "removed"}
    others = {change.name for change in theirs if change.part == "file" and change.kind != "removed"}
    for files, below in ((put, others), (others, put)):
        both = files.intersection(folder for path in below for folder in parents(path))
        clashes += (
            f"file {path}" for path in sorted(both) if (pending.file(path) or latest.entry(path)) != EMPTY_FOLDER
        )
    # A policy would land on a name that the file no longer has.
    gone = (path for path in changes.policies if pending.file(path) and base.entry(path) and not latest.entry(path))
    clashes += [f"file {path}" for path in sorted(gone) if f"file {path}" not in clashes]
    changed_records = latest.snapshot.changes_from(base.snapshot).records
    clashes += [
        f"record {name}"
        for name in sorted(pending.whole_records & changed_records.keys() & changes.records.keys())
        if changed_records[name] != changes.records[name] and f"record {name}" not in clashes
    ]
    if clashes:
        raise ConflictError(
            f"Your changes to {pending.id} cannot be merged. Both sides changed:{listing(clashes)}\n"
            f"The other changes:{listing(list(_who_changed_what(visible, later)))}\n"
            f"Settle these by hand, and then repeat the command with --base {stored.latest.number}.",
            clashes,
            code="merge-conflict",
            remedy="settle",
            facts={"id": pending.id, "latest": stored.latest.number},
        )


def check_reach(pending: PendingVersion, intended: Changes, merged: Changes) -> None:
    """A change to a folder must not take along the files that someone else has put into it since."""
    others = (path for path in merged.files.keys() - intended.files.keys() if pending.base.file(path))
    clashes = [f"file {path}" for path in sorted(others) if pending.base.file(path) != EMPTY_FOLDER]
    governed = merged.policies.keys() - intended.policies.keys() - intended.files.keys()
    clashes += (f"policy {path}" for path in sorted(governed & pending.base.policies.keys()))
    if clashes:
        raise ConflictError(
            f"Your changes to {pending.id} cannot be merged. They would also reach what was added since:"
            f"{listing(clashes)}",
            clashes,
            code="merge-conflict",
            remedy="settle",
            facts={"id": pending.id},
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


def _who_changed_what(latest: VisibleVersion, commits: Sequence[Commit]) -> Iterator[str]:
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
