"""What `show`, `log` and `policy list` give."""

from collections.abc import Iterator
from dataclasses import replace

from ...access.visible_version import VisibleVersion
from ...derived.effective_policy import effective_policy
from ...derived.metadata import problems
from ...derived.version_records import version_records, withdrawal_tombstone
from ...disk.stored import Commit
from ...errors import NotFoundError, listing
from ...model.effective_policy import with_own
from ...model.history import Event
from ...model.policies import PUBLIC_GROUP, Policy
from ...model.results import Details, PolicyRecord, VersionRecord
from ...util.warnings import warn


def show(visible: VisibleVersion) -> Details:
    stored, audience, description = visible.stored, visible.audience, visible.snapshot.description
    numbers = visible.numbers()
    at = numbers.index(visible.commit.number)
    revision = stored.revisions.of(visible.commit.number)
    # Working out validity reads every manifest, and what was released was valid then.
    found = problems(stored, visible.snapshot, visible.store.settings) if audience.drafts else []

    def neighbour(index: int) -> VersionRecord | None:
        listed = (audience.drafts or visible.store.settings.public_history) and 0 <= index < len(numbers)
        return visible.record(visible.commit_numbered(numbers[index])) if listed else None

    tombstone = withdrawal_tombstone(stored)
    return Details(
        **vars(visible.record()),
        title=visible.metadata.title or description.label,
        container=description.container,
        label=description.label,
        owner=description.owner if audience.submitters else None,
        state=description.state,
        content_model=description.content_model,
        cascade=description.cascade,
        aliases=description.aliases,
        copy_of=description.copy_of,
        properties=description.properties,
        valid=not found,
        problems=tuple(found),
        position="latest" if at == len(numbers) - 1 else "original" if _is_first(visible) else "intermediate",
        previous=neighbour(at - 1),
        next=neighbour(at + 1),
        latest_version=visible.record(visible.commit_numbered(numbers[-1])),
        latest_revision=visible.record(stored.commit_of(stored.revisions[-1])) if stored.revisions else None,
        pids=revision.pids if revision else (),
        floating=stored.revisions[-1].floating if stored.revisions else (),
        locked_by=stored.lock.agent if stored.lock and audience.submitters and audience.drafts else None,
        tombstone=tombstone if audience.submitters or tombstone is None else replace(tombstone, agent=None),
    )


def log(visible: VisibleVersion, path: str | None) -> list[VersionRecord]:
    if visible.audience.drafts:
        commits = list(visible.stored.walk())
    else:
        commits = [visible.commit_numbered(number) for number in reversed(visible.numbers())]
    if path is not None:
        commits = list(_touching(visible, commits, path))
        if not commits:
            raise NotFoundError(f"No version of {visible.id} has a file {path!r}.")
    return version_records(visible.stored, commits, authors=visible.audience.submitters)


def events(visible: VisibleVersion) -> list[Event]:
    """Newest first. A release is recorded by its tag alone, so its event is made from that."""
    stored, audience = visible.stored, visible.audience
    found = [
        Event(
            type="release",
            version=revision.version,
            timestamp=revision.timestamp,
            agent=revision.agent,
            message=revision.message,
            details={"revision": str(revision.number)} | ({"pid": revision.pids[0]} if revision.pids else {}),
        )
        for revision in visible.revisions()
    ]
    if audience.drafts:
        found = [*stored.events, *found]
    if not audience.submitters:
        found = [replace(event, agent="") for event in found if event.type != "audit"]
    return sorted(found, key=lambda event: event.timestamp)[::-1]


def policy_list(visible: VisibleVersion) -> list[PolicyRecord]:
    audience, snapshot = visible.audience, visible.snapshot

    def record(path: str | None, policy: Policy) -> PolicyRecord:
        if policy is not None and not audience.unrestricted:
            policy = tuple(grant for grant in policy if grant.group in (PUBLIC_GROUP, *audience.groups))
        return PolicyRecord(path=path, grants=policy)

    if audience.unrestricted:
        held = effective_policy(visible.stored).beyond(with_own(snapshot.policies, snapshot.description.policy))
        if held:
            names = [path or "(the object)" for path in held]
            others = f"Until {visible.id} is released again, earlier" if visible.floating else "Today's"
            warn(
                "earlier-policies",
                f"{others} policies hold as well for:{listing(names)}",
                id=visible.id,
                paths=tuple(held),
            )
    # The policy of a removed file may be all that is left of a draft.
    paths = (path for path in sorted(snapshot.policies) if audience.unrestricted or visible.entry(path))
    return [record(None, snapshot.description.policy), *(record(p, snapshot.policies[p].grants) for p in paths)]


def _is_first(visible: VisibleVersion) -> bool:
    return visible.commit.number == (1 if visible.audience.drafts else visible.stored.revisions[0].version)


def _touching(visible: VisibleVersion, commits: list[Commit], path: str) -> Iterator[Commit]:
    """The versions that changed a file, following it back through renames."""
    for commit, parent in zip(commits, [*commits[1:], None], strict=True):
        new, old = visible.at(commit), parent and visible.at(parent)
        file, before = new.entry(path), old.entry(path) if old else None
        if file != before:
            yield commit
        if old and file and file.size and before is None:
            removed = (name for name, each in new.snapshot.changes_from(old.snapshot).files.items() if not each)
            same = (name for name in sorted(removed) if (was := old.entry(name)) and was.sha256 == file.sha256)
            path = next(same, path)
