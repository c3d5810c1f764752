"""The whole state of an object at one version, for code that walks or builds a history."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

from .files import File
from .history import Changes, Description, Event, History, Revision, Version, format_for
from .members import Member, apply_splices, splices_between
from .paths import parents
from .policies import FilePolicy, Policy

T = TypeVar("T")


@dataclass
class State:
    """All that an object holds at one version. `State()` is an empty object.

    Attributes:
        description: What is said of the object itself.
        files: The files and empty folders, by path.
        records: The metadata records, by name.
        policies: The policies of files, by path.
        members: A container's entries, in order.
    """

    description: Description = field(default_factory=Description)
    files: dict[str, File] = field(default_factory=dict)
    records: dict[str, File] = field(default_factory=dict)
    policies: dict[str, FilePolicy] = field(default_factory=dict)
    members: tuple[Member, ...] = ()

    @classmethod
    def at(cls, history: History, version: int | None = None) -> "State":
        """Add up a history's changes as far as one version.

        Args:
            history: The object's history.
            version: The number of the last version to count. By default the latest.

        Returns:
            A new state, which the caller may change.

        Raises:
            InputError: A change to the members lies outside their list.
        """
        state = cls()
        for each in history.versions:
            if version is None or each.number <= version:
                state.apply(each.changes)
        return state

    def apply(self, changes: Changes) -> None:
        """Move this state on by one version, in place.

        Args:
            changes: How that version differs from this state.

        Raises:
            InputError: A change to the members lies outside their list.
        """
        self.description = changes.description or self.description
        update(self.files, changes.files)
        update(self.records, changes.records)
        update(self.policies, changes.policies)
        if changes.members:
            self.members = apply_splices(self.members, changes.members)

    def changes_to(self, new: "State") -> Changes:
        """Compare this state with another. Neither is changed.

        Args:
            new: The state to reach.

        Returns:
            The changes with which `apply` would turn this state into `new`.
        """
        return Changes(
            description=None if new.description == self.description else new.description,
            files=difference(self.files, new.files),
            records=difference(self.records, new.records),
            policies=difference(self.policies, new.policies),
            members=() if new.members is self.members else splices_between(self.members, new.members),
        )


def update(entries: dict[str, T], changes: Mapping[str, T | None]) -> None:
    for key, value in changes.items():
        if value is None:
            entries.pop(key, None)
        else:
            entries[key] = value


def difference(old: Mapping[str, T], new: Mapping[str, T]) -> dict[str, T | None]:
    if old is new:
        return {}
    changes: dict[str, T | None] = {key: None for key in old if key not in new}
    changes.update((key, value) for key, value in new.items() if old.get(key) != value)
    return changes


def covering(policy: FilePolicy, *files: File | None) -> FilePolicy:
    """`policy`, governing the content of `files` too."""
    keys = {key for file in files if file and (key := file.content_key)}
    return FilePolicy(policy.grants, tuple(sorted(keys.union(policy.contents))))


class HistoryBuilder:
    """Builds the history of a foreign source: change `state`, then `commit` it, once per version.

    Attributes:
        state: What the next version will hold.
        versions: Those committed so far.
        revisions: The releases, to which the caller appends.
        events: What else happened, to which the caller appends.
    """

    def __init__(self) -> None:
        self.state = State()
        self.versions: list[Version] = []
        self.revisions: list[Revision] = []
        self.events: list[Event] = []
        self._committed = State()

    def restrict(self, path: str, policy: Policy) -> None:
        """Set a file's policy in `state`. It also governs all that earlier versions held at that path.

        Args:
            path: The file.
            policy: Who may read it. An empty tuple admits nobody, and None takes the policy away.
        """
        if policy is None:
            self.state.policies.pop(path, None)
        else:
            earlier = (version.changes.files.get(path) for version in self.versions)
            self.state.policies[path] = covering(FilePolicy(policy), *earlier)

    def commit(self, *, timestamp: datetime, author: str, message: str) -> Version:
        """Make a version of `state` as it is now, even if nothing changed.

        An empty folder that has gained a file is dropped, and each policy comes to cover its file's present content.

        Args:
            timestamp: When the source says that the version was made.
            author: Who made it.
            message: What changed, or why.

        Returns:
            The version, which is also added to `versions`.
        """
        state = self.state
        if any(file.storage == "folder" for file in state.files.values()):
            filled = {folder for path in state.files for folder in parents(path)}
            for path in filled & state.files.keys():
                if state.files[path].storage == "folder":
                    del state.files[path]
        for path, policy in state.policies.items():
            state.policies[path] = covering(policy, state.files.get(path))
        changes = self._committed.changes_to(state)
        self._committed.apply(changes)
        number = len(self.versions) + 1
        format = format_for(changes, self.versions[-1] if self.versions else None)
        version = Version(
            number=number, timestamp=timestamp, author=author, message=message, format=format, changes=changes
        )
        self.versions.append(version)
        return version

    def history(self, id: str | None, read: Callable[[str], Iterator[bytes]]) -> History:
        """Gather the versions, revisions and events so far. What `state` gained since the last `commit` is left out.

        Args:
            id: The object's system id. None lets the store mint one.
            read: Called with a SHA-256, it gives that content in chunks. Usually `Spool.read`.

        Returns:
            The history, not yet checked. `check_package` or an import does that.
        """
        return History(
            id=id,
            versions=tuple(self.versions),
            revisions=tuple(self.revisions),
            events=tuple(self.events),
            read=read,
        )
