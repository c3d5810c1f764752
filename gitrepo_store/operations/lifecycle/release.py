"""Releases, and the revisions that they force on the containers above: all of them or none."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from ...access.identity import Identity
from ...access.resolve import locate
from ...access.visible_object import audience_of
from ...derived.metadata import problems
from ...derived.version_records import version_record
from ...disk.snapshot import Snapshot
from ...disk.staged_write import StagedWrite
from ...disk.stored import Commit, StoredObject, tag_number
from ...disk.writer import ObjectWriter
from ...errors import StateError, listing
from ...index.database import Connection
from ...index.membership import following, naming
from ...model.handles import mint_pids
from ...model.history import Changes, Description, Revision, SystemKind, only_policies
from ...model.ids import fold_case, sort_key
from ...model.members import Member, splices_between
from ...model.policies import FilePolicy
from ...model.results import Progress, VersionRecord
from ...model.state import difference, update
from ...open_store import OpenStore
from ...transactions.transaction import Transaction, transaction
from ...util.warnings import warn
from .lost_settings import check_can_mint
from .review import Refusal, check_latest, unchanged_since_withdrawal, write_refusal

# Changes to make on a version's state, on top of those that lead to it.
Amendment = Callable[[Snapshot], Changes]


def tag_release(
    store: OpenStore, identity: Identity, refs: Sequence[str], message: str, recursive: bool, progress: Progress | None
) -> list[VersionRecord]:
    with transaction(store, identity, "release", structure=True) as tx:
        release = Release(tx, message)
        release.run(refs, recursive=recursive, progress=progress)
        return release.publish()


def release_refusals(store: OpenStore, identity: Identity, stored: StoredObject) -> list[Refusal]:
    """Why the latest version cannot be released."""
    refusals = [refusal] if (refusal := write_refusal(stored, identity)) else []
    if store.settings.require_review and version_record(stored).status in ("pending", "in-revision"):
        refusals.append(Refusal(code="not-submitted", text="must be submitted first, as this store requires review"))
    found = problems(stored, stored.snapshot(), store.settings)
    return refusals + [Refusal(code="invalid", text=f"is invalid: {problem}") for problem in found]


class StagedRelease(NamedTuple):
    """A revision that a worker has made ready. Its object has no members."""

    write: StagedWrite
    revision: Revision


class Release:
    """The revisions of one transaction, which must hold the structure lock."""

    def __init__(self, tx: Transaction, message: str) -> None:
        self._tx, self._store, self._agent, self._message = tx, tx.store, tx.identity.name, message
        self._writers: list[StagedWrite] = []
        self._new: dict[str, Revision] = {}
        self._reported: list[tuple[str, dict[str, str], int]] = []
        self._refusals: list[tuple[str, Refusal]] = []
        self._keys: dict[str, str] = {}

    def run(
        self,
        refs: Sequence[str],
        staged: Sequence[StagedRelease] = (),
        *,
        recursive: bool = False,
        progress: Progress | None = None,
    ) -> list[str]:
        """Lock and release these, and follow them upwards. Returns the staged ones that have been overtaken."""
        tx, ready = self._tx, {each.write.id: each for each in staged}
        found = (locate(self._store, ref, audience_of(tx.identity)) for ref in refs)
        named = {visible.id: None if visible.floating else visible.commit.number for visible in found}
        wanted = self.with_members(named) if recursive else list(named)
        tx.lock(order := self.in_order(wanted, list(ready)))
        chosen = set(wanted)
        for object_id in order:
            if object_id in ready:
                self._adopt(ready[object_id])
                continue
            stored = tx.load(object_id) if object_id in chosen else tx.load_container(object_id)
            if object_id in named:
                check_latest(stored, named[object_id])
            if object_id in named or (object_id in chosen and not stored.withdrawal):
                self.release(stored, report=object_id in named)
            else:
                self.cascade(stored)
            if progress:
                progress(1, len(order) - len(ready))
        return [object_id for object_id in ready if object_id not in self._new]

    def with_members(self, ids: Iterable[str]) -> list[str]:
        found = dict.fromkeys(ids)
        waiting = list(found)
        for object_id in waiting:
            stored = self._store.load(object_id)
            if not stored.withdrawal:
                listed = [m.id for m in stored.snapshot().members if m.version is None and not m.live]
                for member in (*listed, *self._naming(object_id, released=False)):
                    if member not in found and self._store.objects.load(member):
                        found[member] = None
                        waiting.append(member)
        return list(found)

    def in_order(self, ids: Sequence[str], leaves: Sequence[str] = ()) -> list[str]:
        """These and the released containers above them, each after all its members. `leaves` have no members."""
        members: dict[str, list[str]] = {object_id: [] for object_id in (*leaves, *ids)}
        waiting, given = list(members), set(members)
        while waiting:
            above, waiting = self._store.index.query(partial(_following, members=waiting)), []
            for object_id, container in above:
                if container not in members:
                    waiting.append(container)
                if container not in given:  # those wait for the members they have now, not their last revision's
                    members.setdefault(container, []).append(object_id)
        if len(members) > 1:
            for object_id in ids:
                listed = (member.id for member in self._store.load(object_id).snapshot().members)
                members[object_id] += (m for m in (*listed, *self._naming(object_id, released=False)) if m in members)
        return list(_members_first(members))

    def release(self, stored: StoredObject, *, report: bool) -> None:
        """Release the latest version. If it is released already and no pin is stale, nothing happens."""
        snapshot, status = stored.snapshot(), version_record(stored).status
        pins = splices_between(snapshot.members, self._pinned(stored))
        if not stored.withdrawal and (refusal := unchanged_since_withdrawal(stored)):
            self._refusals += [(stored.id, refusal)] if report else []
            return
        if status == "released" and not pins:
            if report:
                warn(
                    "already-released",
                    f"{stored.id} has not changed since its last release, so it gets no new revision.",
                    id=stored.id,
                )
                self._reported.append((stored.id, dict(stored.refs), stored.latest.number))
            return
        self._refusals += [(stored.id, each) for each in release_refusals(self._store, self._tx.identity, stored)]
        writer = self._tx.writer(stored)
        if pins:
            writer.commit(Changes(members=pins), self._agent, "Pin the revisions of the members", system="pins")
        self._tag(stored, writer, self._message, forced=False)

    def cascade(self, stored: StoredObject) -> None:
        if stored.withdrawal or not stored.standing or not stored.snapshot().description.cascade:
            return
        released = stored.snapshot(stored.latest_released)
        moved = [m.id for m in released.members if m.id in self._new and m.version is None and not m.live]
        if moved:
            named = ", ".join(f"{each}:r{self._new[each].number}" for each in moved[:5])
            more = f" and {len(moved) - 5} more" if len(moved) > 5 else ""
            self.force(stored, "cascade", f"Follow the release of {named}{more}")

    def force(self, stored: StoredObject, kind: SystemKind, message: str, amend: Amendment | None = None) -> None:
        """A revision of the last released content, amended; a draft goes on as the version after it."""
        last = stored.latest_released
        released, latest = stored.snapshot(last), stored.snapshot()
        writer = self._tx.writer(stored)

        def move_to(target: Snapshot, source: Snapshot, system: SystemKind, author: str, text: str) -> None:
            changes = target.changes_from(source)
            description, policies = _amended(target, amend)
            members = [self._repinned(member) for member in target.members]
            changes = replace(
                changes,
                description=None if description == writer.tree.description else description,
                policies=difference(writer.tree.policies, policies),
                members=splices_between(writer.tree.members, members),
            )
            writer.commit(changes, author, text, system=system, blobs=target.blob_ids(changes))

        move_to(released, latest, kind, self._agent, message)
        self._tag(stored, writer, message, forced=True)
        if _has_draft(stored, last, amend):
            # It may be released as it is, and is then still its author's work.
            move_to(latest, released, "draft", stored.latest.version.author, stored.latest.version.message)

    def publish(self) -> list[VersionRecord]:
        if self._refusals:
            told = [f"{object_id} {refusal.text}" for object_id, refusal in self._refusals]
            causes = tuple((object_id, refusal.code) for object_id, refusal in self._refusals)
            raise StateError(f"Nothing was released:{listing(told)}", code="not-releasable", facts={"refusals": causes})
        if self._writers:
            self._tx.publish(*self._writers)
            self._stamp_afterwards()
        records = []
        for object_id, refs, number in self._reported:
            stored = StoredObject(self._store.objects.repository(object_id), refs)
            records.append(version_record(stored, stored.commit(number)))
        return records

    def add_revision(self, stored: StoredObject, writer: ObjectWriter, message: str, *, forced: bool) -> Revision:
        """Release the writer's latest version."""
        assert writer.latest is not None
        store = self._store
        recorded = store.registry.ledger_record(stored.id)
        number = max([recorded.revision if recorded else 0, *(r.number for r in stored.revisions[-1:])]) + 1

        def taken(key: str) -> bool:
            return self._keys.get(fold_case(key), stored.id) != stored.id or store.registry.is_taken(key, stored.id)

        if not self._keys:
            check_can_mint(store)
        last = max([writer.latest.timestamp, *(each.timestamp for each in stored.revisions[-1:])])
        minted = mint_pids(stored.id, number, stored.revisions, store.settings, taken)
        revision = Revision(
            number=number,
            version=writer.latest.number,
            timestamp=max(writer.moment_after(last), last),
            agent=self._agent,
            message=message,
            forced=forced,
            **minted._asdict(),
        )
        writer.add_revision(revision)
        if store.settings.signing:
            from ..signing.signing import sign_release

            sign_release(store, writer, revision)
        writer.datestamp_changed |= {stored.id, *(() if forced else _joined_or_left(stored, writer))}
        self._keys.update(dict.fromkeys(map(fold_case, writer.keys), stored.id))
        return revision

    def _stamp_afterwards(self) -> None:
        if (signing := self._store.settings.signing) and signing.timestamp:
            from ..signing.signing import stamp_releases

            released = [(object_id, revision.number) for object_id, revision in self._new.items()]
            self._tx.afterwards.append(
                partial(stamp_releases, self._store, self._tx.identity, released, signing.timestamp)
            )

    def _tag(self, stored: StoredObject, writer: ObjectWriter, message: str, *, forced: bool) -> None:
        self._new[stored.id] = revision = self.add_revision(stored, writer, message, forced=forced)
        stored.repository.close()  # thousands may be waiting
        self._writers.append(writer)
        self._reported.append((stored.id, writer.refs, revision.version))

    def _adopt(self, staged: StagedRelease) -> None:
        """It was made without locks, so its object may have moved on, or another have taken its handle."""
        write, keys = staged.write, dict.fromkeys(map(fold_case, staged.write.keys), staged.write.id)
        if self._tx.continues(write) and all(self._keys.get(key, write.id) == write.id for key in keys):
            self._keys |= keys
            self._new[write.id] = staged.revision
            self._writers.append(write)

    def _repinned(self, member: Member) -> Member:
        follows = member.id in self._new and member.version is None and not member.live
        return replace(member, revision=self._new[member.id].number) if follows else member

    def _pinned(self, stored: StoredObject) -> list[Member]:
        """The members with the revision of each as it is now, and then those that name the container."""
        listed = [self._pin(member) for member in stored.snapshot().members if not member.live]
        in_revision, in_latest = (set(self._naming(stored.id, released=scope)) for scope in (True, False))
        # The index does not know yet what this call releases.
        fresh = {each for each in in_revision | in_latest if each in self._new and not self._new[each].forced}
        named = (in_revision - fresh) | (in_latest & fresh)
        named.difference_update(member.id for member in listed)
        return listed + [self._pin(Member(each, live=True)) for each in sorted(named, key=sort_key)]

    def _pin(self, member: Member) -> Member:
        new = self._new.get(member.id)
        if new is not None and member.version in (None, new.version):
            return replace(member, revision=new.number)
        if member.version is not None and member.revision is not None:
            return member
        stored = self._store.objects.load(member.id)
        return member if stored is None else pinned(stored, member)

    def _naming(self, container: str, *, released: bool) -> list[str]:
        return self._store.index.query(lambda connection: naming(connection, container, released=released))


def pinned(stored: StoredObject, member: Member) -> Member:
    """`member` pinned to the revision that it means now, if there is one."""
    if member.version is None:
        numbers = set(filter(None, map(tag_number, stored.refs)))
        number = max(numbers - stored.withdrawn_revisions.keys() or numbers, default=None)
    else:
        number = revision.number if (revision := stored.revisions.of(member.version)) else None
    return member if number == member.revision else replace(member, revision=number)


def _following(connection: Connection, members: Iterable[str]) -> list[tuple[str, str]]:
    return [(member, container) for member in members for container in following(connection, member)]


def _joined_or_left(stored: StoredObject, writer: ObjectWriter) -> set[str]:
    """The listed members that the public sees in only one of the last revision and the new one."""
    before = stored.snapshot(stored.latest_released).members if stored.revisions else ()
    old, new = ({m.id for m in members if m.revision and not m.live} for members in (before, writer.tree.members))
    return old ^ new


def _amended(snapshot: Snapshot, amend: Amendment | None) -> tuple[Description, dict[str, FilePolicy]]:
    changes, policies = amend(snapshot) if amend else Changes(), dict(snapshot.policies)
    update(policies, changes.policies)
    return changes.description or snapshot.description, policies


def _has_draft(stored: StoredObject, last: Commit, amend: Amendment | None) -> bool:
    """Whether the versions after the revision `last` hold anything but what `amend` takes back."""
    drafts = takewhile(lambda commit: commit.number > last.number, stored.walk())
    if amend is None or version_record(stored).status != "pending":
        return any(drafts)
    released = stored.snapshot(last)

    def differs(draft: Snapshot) -> bool:
        content_too = not only_policies(draft.changes_from(released), released.description)
        return content_too or _amended(draft, amend) != _amended(released, amend)

    return any(commit.version.system or differs(stored.snapshot(commit)) for commit in drafts)


def _members_first(members: dict[str, list[str]]) -> Iterator[str]:
    seen: set[str] = set()
    stack: list[tuple[str | None, Iterator[str]]] = [(None, iter(members))]
    while stack:
        member = next((each for each in stack[-1][1] if each not in seen), None)
        if member is not None:
            seen.add(member)
            stack.append((member, iter(members[member])))
        elif finished := stack.pop()[0]:
            yield finished
