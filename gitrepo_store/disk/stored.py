"""An object as its repository held it at one instant: versions, revisions and events, read as needed."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import takewhile
from typing import NamedTuple, TypeVar

from ..errors import InputError, UnsupportedError, damaged, with_context
from ..model.history import (
    Changes,
    Event,
    Revision,
    Supplies,
    Version,
    active_event,
    final_withdrawal,
    object_withdrawal,
    withdrawn_revisions,
)
from ..model.ids import as_serial
from .git_objects import COMMIT, EVENTS, MAIN, TAG, TAGS, parse_event, parse_revision, parse_version
from .refs import Refs
from .repository import Repository
from .snapshot import Snapshot
from .tags import Revisions

T = TypeVar("T")
_SNAPSHOTS_KEPT = 4


class Commit(NamedTuple):
    """A version, without its changes, and where git holds it."""

    version: Version
    oid: str
    tree: str
    parent: str | None

    @property
    def number(self) -> int:
        return self.version.number


class StoredObject:
    """One object, as its repository held it when `refs` were read.

    `checksum_ok` says that the refs are as gitrepo left them. `snapshot` is one that is at hand already.
    """

    def __init__(
        self, repository: Repository, refs: Refs, *, checksum_ok: bool = False, snapshot: Snapshot | None = None
    ) -> None:
        self.checksum_ok = checksum_ok
        self.confirmed = False  # whether the ledger was found to agree
        self.id = repository.id
        self.repository = repository
        self.refs = refs
        self._commits: dict[int, Commit] = {}
        self._snapshots = {snapshot.root: snapshot} if snapshot else {}

    @cached_property
    def latest(self) -> Commit:
        if MAIN not in self.refs:
            raise damaged(self.id, f"the ref {MAIN} is missing")
        return self._commit(self.refs[MAIN], None)

    @cached_property
    def revisions(self) -> Revisions:
        # It must not refer to this object, or the open packs would wait for the garbage collector.
        return Revisions(filter(None, map(tag_number, self.refs)), partial(_read_tag, self.repository, self.refs))

    @cached_property
    def standing(self) -> Revisions:
        """The revisions, without those that were withdrawn one by one."""
        return self.revisions.without(self.withdrawn_revisions) if self.withdrawn_revisions else self.revisions

    @property
    def latest_released(self) -> Commit:
        """The version of the latest revision that stands or, if none does, of the latest. There must be one."""
        return self.commit_of((self.standing or self.revisions)[-1])

    @cached_property
    def event_chain(self) -> dict[str, Event]:
        """The events by commit id, oldest first."""
        chain = []
        oid = self.refs.get(EVENTS)
        while oid is not None:
            event, parent = _parse(self.repository, parse_event, oid, COMMIT, f"the event {oid}")
            chain.append((oid, event))
            oid = parent
        return dict(reversed(chain))

    @cached_property
    def events(self) -> tuple[Event, ...]:
        return tuple(self.event_chain.values())

    @cached_property
    def withdrawal(self) -> Event | None:
        return object_withdrawal(self.events)

    @cached_property
    def withdrawn_revisions(self) -> dict[int, Event]:
        return withdrawn_revisions(self.events)

    @property
    def final_withdrawal(self) -> Event | None:
        """That of the object or, if no revision stands, the one that took the last."""
        return final_withdrawal(self.events, any_stands=bool(self.standing)) if self.events else None

    @cached_property
    def lock(self) -> Event | None:
        return active_event(self.events, "lock", "unlock")

    @cached_property
    def supplied(self) -> Supplies:
        return Supplies(self.events)

    def commit(self, number: int) -> Commit | None:
        if not 1 <= number <= self.latest.number:
            return None
        if number not in self._commits:
            # A tag is a shortcut into a long history.
            start = self._commits.get(number + 1)
            if start is None and (nearest := self.revisions.at_or_after(number)):
                start = self.commit_of(nearest) if nearest.version < self.latest.number else None
            next(commit for commit in self.walk(start) if commit.number == number)
        return self._commits[number]

    def commit_of(self, revision: Revision) -> Commit:
        if revision.version > self.latest.number:
            raise damaged(self.id, f"the tag r{revision.number} lies beyond {MAIN}")
        return self._commit(self.revisions.commit_id(revision), revision.version)

    def walk(self, start: Commit | None = None) -> Iterator[Commit]:
        """The versions from `start`, by default the latest, back to the first."""
        commit = start or self.latest
        yield commit
        while commit.parent is not None:
            commit = self._commit(commit.parent, commit.number - 1)
            yield commit

    def versions_since(self, base: int) -> list[Commit]:
        """The versions that make `base` outdated, newest first."""
        later = takewhile(lambda commit: commit.number > base, self.walk())
        # System versions do not, unless `base` is a forced revision that leaves out the draft after it.
        return [c for c in later if not c.version.system or (c.version.system == "draft" and c.number == base + 1)]

    def snapshot(self, commit: Commit | None = None) -> Snapshot:
        tree = (commit or self.latest).tree
        snapshot = self._snapshots.get(tree)
        if snapshot is None:
            snapshot = Snapshot(self.repository, tree)
            self._snapshots = dict([*self._snapshots.items(), (tree, snapshot)][-_SNAPSHOTS_KEPT:])
        return snapshot

    def changes(self) -> Iterator[tuple[Commit, Snapshot, Changes]]:
        """Every version, oldest first, with how it differs from the one before."""
        before = Snapshot(self.repository, None)
        for commit in reversed(list(self.walk())):
            snapshot = Snapshot(self.repository, commit.tree)
            yield commit, snapshot, snapshot.changes_from(before)
            before = snapshot

    def lacks(self, refs: Refs) -> list[str]:
        """Those of `refs` that this history does not hold or continue."""
        return [
            name
            for name, oid in refs.items()
            if oid != self.refs.get(name)
            and not (name == MAIN and any(commit.oid == oid for commit in self.walk()))
            and not (name == EVENTS and oid in self.event_chain)
        ]

    def _commit(self, oid: str, number: int | None) -> Commit:
        commit = self._commits.get(number or 0)
        if commit is None:
            version, tree, parent = _parse(self.repository, parse_version, oid, COMMIT, f"the commit {oid}")
            commit = Commit(version, oid, tree, parent)
            if number not in (None, version.number) or (parent is None) != (version.number == 1):
                raise damaged(self.id, f"version {version.number} (commit {oid}) is out of order")
            self._commits[version.number] = commit
        if commit.oid != oid:
            raise damaged(self.id, f"a tag and {MAIN} disagree about version {number}")
        return commit


def _read_tag(repository: Repository, refs: Refs, number: int) -> tuple[Revision, str]:
    revision, commit = _parse(repository, parse_revision, refs[f"{TAGS}{number}"], TAG, f"the tag r{number}")
    if revision.number != number:
        raise damaged(repository.id, f"the tag r{number} was moved to revision {revision.number}")
    return revision, commit


def _parse(repository: Repository, parser: Callable[[bytes, str], T], oid: str, kind: int, name: str) -> T:
    try:
        return parser(repository.read(oid, kind), name)
    except InputError as error:
        raise damaged(repository.id, str(error)) from None
    except UnsupportedError as error:
        raise with_context(error, f"{repository.id}: ", id=repository.id) from None


def tag_number(ref: str) -> int | None:
    return as_serial(ref.removeprefix(TAGS)) if ref.startswith(TAGS) else None
