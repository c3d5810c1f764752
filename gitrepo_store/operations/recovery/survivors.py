"""Choosing the refs of a damaged object: the newest that the ledger vouches for, and that lead to something."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from ...derived.effective_policy import effective_policy
from ...disk.git_objects import BLOB, EVENTS, MAIN, TREE
from ...disk.manifests import Area
from ...disk.refs import Refs
from ...disk.snapshot import Snapshot, changed_entries
from ...disk.stored import Commit, StoredObject, tag_number
from ...errors import DamageError
from ...model.history import Event, object_withdrawal
from .salvage import Salvage


class Survivors:
    """What is left of one history.

    Args:
        current: The refs that the repository has, if they can be read.
        known: Those that the ledger has.
        copied: Those of the copy. They count only where the ledger cannot say what is right.
        past: Gives each earlier state in the ledger. That is slow, so it is asked only when something is lost.
    """

    def __init__(self, salvage: Salvage, current: Refs, known: Refs, copied: Refs, past: Callable[[], list[Refs]]):
        self._salvage, self._current, self._known, self._copied, self._past = salvage, current, known, copied, past

    @cached_property
    def latest(self) -> Commit | None:
        """The newest version under which the revisions can be read. None if no version is left.

        No draft is given up unless that helps, and no revision that can be read in part.
        """
        partly = None
        for commit in self._candidates():
            if self._opens(commit):
                return commit
            if self._salvage.keep(commit.tree, TREE) is not None:
                partly = partly or commit
                if any(tagged == commit and name in self._current for name, (_, tagged) in self._tags.items()):
                    break
        return partly

    def refs(self) -> dict[str, str]:
        assert self.latest is not None
        events = {EVENTS: self._events[-1][0]} if self._events else {}
        return {MAIN: self.latest.oid, **self._tags_up_to(self.latest), **events}

    def unkept_withdrawal(self) -> Event | None:
        """A withdrawal that can be read but is not in `refs`, since something before it is lost."""
        assert self.latest is not None
        read = (event for oid in self._event_heads() for _, event, _ in self._salvage.events_from(oid))
        last = object_withdrawal(list(read)[::-1])
        kept = object_withdrawal([event for _, event in self._events])
        return replace(last, version=self.latest.number) if last and not kept else None

    def _candidates(self) -> Iterator[Commit]:
        """Newest first."""
        salvage, known, current = self._salvage, self._known.get(MAIN), self._current.get(MAIN)
        # The repository is ahead of the ledger if that was copied first.
        ahead = known is None or any(commit.oid == known for commit in salvage.versions_from(current))
        below = float("inf")
        for commit in salvage.versions_from(current if ahead else known):
            below = commit.number
            yield commit
        sure = {commit.number: commit for _, commit in self._tags.values()} | self._recorded_versions()
        others = [*sure.values(), *(() if self._is_foreign else salvage.stray_versions())]
        if known is None or not sure:
            others += salvage.versions_from(self._copied.get(MAIN))
        by_id = {commit.oid: commit for commit in others if commit.number < below}
        for commit in sorted(by_id.values(), key=lambda c: (c.number, c.version.timestamp), reverse=True):
            if all(sure.get(each.number, each) == each for each in salvage.versions_from(commit.oid)):
                yield commit

    def _recorded_versions(self) -> dict[int, Commit]:
        """Those that the ledger once had as the latest, and their forerunners, but none of a replaced history."""
        found: dict[int, Commit] = {}
        below = float("inf")
        for refs in reversed(self._past()):
            for commit in self._salvage.versions_from(refs.get(MAIN)):
                if commit.number >= below:
                    break
                found[commit.number], below = commit, commit.number
        return found

    def _opens(self, commit: Commit) -> bool:
        """Whether the object could be listed and shown with this as its latest version."""
        stored = StoredObject(self._salvage, {MAIN: commit.oid, **self._tags_up_to(commit)})
        with suppress(DamageError):
            effective_policy(stored)
            snapshot = stored.snapshot()
            snapshot.members, snapshot.file("")
            if all(self._has(snapshot, "metadata", name) for name in snapshot.records):
                return self._adds_no_hole(commit, snapshot)
        return False

    def _adds_no_hole(self, commit: Commit, snapshot: Snapshot) -> bool:
        """A repository that is sound but behind only moves on to a version whose content is all there."""
        current = self._salvage.version(self._current.get(MAIN))
        if current is None or current.number >= commit.number:
            return True
        changes = snapshot.changes_from(Snapshot(self._salvage, current.tree))
        return all(self._has(snapshot, area, path) for area, path, _ in changed_entries(changes))

    def _has(self, snapshot: Snapshot, area: Area, path: str) -> bool:
        file = snapshot.entry(area, path)
        if file is None or file.sha256 is None:
            return True
        if file.storage == "lfs":
            return self._salvage.has_large(file.sha256)
        return self._salvage.keep(snapshot.blob_id(area, path), BLOB) is not None

    @cached_property
    def _is_foreign(self) -> bool:
        """Whether the repository has gone another way and released what the ledger has not, as a trial copy's may."""
        line = list(self._salvage.versions_from(self._current.get(MAIN)))
        apart = bool(line) and line[-1].number == 1 and self._known.get(MAIN) not in (None, *(c.oid for c in line))
        return apart and any(tag_number(name) for name, _ in self._current.items() - self._known.items())

    @cached_property
    def _tags(self) -> dict[str, tuple[str, Commit]]:
        """By name, each tag that can be read, with its version. Where the ledger knows a tag, no other will do."""
        found, current = {}, {} if self._is_foreign else self._current
        for name, oid in {**({} if MAIN in self._known else self._copied), **current, **self._known}.items():
            with suppress(DamageError):
                for revision in (revisions := StoredObject(self._salvage, {name: oid}).revisions):
                    commit = self._salvage.version(revisions.commit_id(revision))
                    if commit and commit.number == revision.version:
                        found[name] = oid, commit
        return found

    def _tags_up_to(self, latest: Commit) -> dict[str, str]:
        line = {commit.number: commit for commit in self._salvage.versions_from(latest.oid)}
        tags = self._tags.items()
        return {name: oid for name, (oid, c) in tags if c.number <= latest.number and line.get(c.number, c) == c}

    @cached_property
    def _events(self) -> list[tuple[str, Event]]:
        """The newest chain of events that is whole, oldest first, and as far as its versions are left."""
        assert self.latest is not None
        for head in self._event_heads():
            found = list(self._salvage.events_from(head))[::-1]
            if found and found[0][2] is None:
                end = next((at for at, each in enumerate(found) if each[1].version > self.latest.number), len(found))
                return [(oid, event) for oid, event, _ in found[:end]]
        return []

    def _event_heads(self) -> Iterator[str]:
        known, current = self._known.get(EVENTS), self._current.get(EVENTS)
        ahead = known is None or any(oid == known for oid, _, _ in self._salvage.events_from(current))
        yield from filter(None, (current if ahead else None, known))
        if known is not None:
            yield from filter(None, (refs.get(EVENTS) for refs in reversed(self._past())))
        if known is not None or MAIN not in self._known:
            yield from filter(None, [self._copied.get(EVENTS)])
