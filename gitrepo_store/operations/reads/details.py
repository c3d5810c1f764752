"""What `show`, `log` and `policy list` give."""

from collections.abc import Iterator

from ...access.visible_version import VisibleVersion
from ...disk.stored import Commit
from ...errors import NotFoundError, listing
from ...model.history import Event
from ...model.results import Details, PolicyRecord, VersionRecord
from ...util.warnings import warn


def show(visible: VisibleVersion) -> Details:
    description, numbers, problems = visible.description, visible.numbers(), visible.problems()
    at = numbers.index(visible.commit.number)
    revisions = visible.stored.revisions
    revision = revisions.of(visible.commit.number)

    def neighbour(index: int) -> VersionRecord | None:
        listed = visible.lists_history and 0 <= index < len(numbers)
        return visible.record(visible.commit_numbered(numbers[index])) if listed else None

    return Details(
        **vars(visible.record()),
        title=visible.title,
        container=description.container,
        label=description.label,
        owner=visible.owner,
        state=description.state,
        content_model=description.content_model,
        cascade=description.cascade,
        aliases=description.aliases,
        copy_of=description.copy_of,
        properties=description.properties,
        valid=not problems,
        problems=tuple(problems),
        position="latest" if at == len(numbers) - 1 else "original" if visible.is_first else "intermediate",
        previous=neighbour(at - 1),
        next=neighbour(at + 1),
        latest_version=visible.record(visible.commit_numbered(numbers[-1])),
        latest_revision=visible.record(visible.stored.latest_released) if revisions else None,
        pids=revision.pids if revision else (),
        floating=(visible.stored.standing or revisions)[-1].floating if revisions else (),
        locked_by=visible.locked_by,
        tombstone=visible.tombstone,
    )


def log(visible: VisibleVersion, path: str | None) -> list[VersionRecord]:
    commits = visible.commits()
    if path is not None:
        commits = list(_touching(visible, commits, path))
        if not commits:
            raise NotFoundError(
                f"No version of {visible.id} has a file {path!r}.",
                code="no-such-file",
                facts={"id": visible.id, "path": path},
            )
    return visible.records(commits)


def events(visible: VisibleVersion) -> list[Event]:
    """Newest first. A release is recorded by its tag alone, so its event is made from that."""
    releases = (
        Event(
            type="release",
            version=revision.version,
            timestamp=revision.timestamp,
            agent=revision.agent,
            message=revision.message,
            details={"revision": str(revision.number)} | ({"pid": revision.pids[0]} if revision.pids else {}),
        )
        for revision in visible.revisions()
    )
    return sorted([*visible.events(), *releases], key=lambda event: event.timestamp)[::-1]


def policy_list(visible: VisibleVersion) -> list[PolicyRecord]:
    if held := visible.held_by_other_policies():
        names = [path or "(the object)" for path in held]
        others = f"Until {visible.id} is released again, earlier" if visible.floating else "Today's"
        message = f"{others} policies hold as well for:{listing(names)}"
        warn("earlier-policies", message, id=visible.id, paths=tuple(held))
    return visible.policy_records()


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
