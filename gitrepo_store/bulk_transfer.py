"""What bulk imports and backups need of a store: workers' access to it, and its record of ids."""

import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

from .access.identity import Identity
from .access.resolve import identify
from .access.tokens import Tokens
from .batch import Batch, BatchEdit, Staged, overtaken_error, release_together
from .disk.clock import Clock
from .disk.ledger import Entry
from .disk.repository import Repository
from .disk.spool import Spool
from .disk.stock_git import mend_for_git, write_store_files
from .disk.stored import StoredObject
from .errors import ConflictError, translate_os_errors
from .index.database import Connection
from .index.entries import ForIndex, state_of
from .index.ledger_records import all_claims, claimants, claims_of
from .index.registry import LedgerState
from .model.history import Event, History
from .model.ids import alias_key, check_id, fingerprint_key, serial_of, sort_key
from .model.redactions import Erasure
from .model.results import Fault
from .model.settings import parse_settings
from .model.state import State
from .model.times import now
from .open_store import OpenStore
from .operations.admission.redacted import redaction_since
from .operations.ingest.prepare import copy_fingerprint
from .operations.ingest.relink import links_of
from .operations.maintenance.init import init
from .operations.reads.history import own_refs
from .operations.signing.optional import trust_in
from .store import Store
from .tombstone import Tombstone
from .transactions.indexing import update_index
from .transactions.transaction import transaction
from .transfer import Transfer
from .util.workers import batched

if TYPE_CHECKING:
    from .operations.signing.trust import Trust

__all__ = [
    "Batch", "BatchEdit", "BulkTransfer", "ForIndex", "Reservation", "Staged", "copy_fingerprint", "links_of",
    "overtaken_error", "signatures_in", "trust_in",
]  # fmt: skip


@dataclass(frozen=True)
class Reservation:
    """What belongs to an object for ever: its look-up keys, and its revision numbers up to `revision`."""

    id: str
    keys: tuple[str, ...] = ()
    revision: int = 0

    def joined(self, other: "Reservation") -> "Reservation":
        return Reservation(self.id, tuple(sorted({*self.keys, *other.keys})), max(self.revision, other.revision))


class BulkTransfer(Transfer):
    """It can be pickled into a task for `Workers`. There it leaves the index to the coordinator."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_worker, (self._open_store, self._identity)

    @classmethod
    @translate_os_errors()
    def init(cls, path: str | os.PathLike[str], settings: bytes, *, author: str | None = None) -> "BulkTransfer":
        """Make an empty store whose gitrepo.toml is `settings`."""
        parse_settings(settings, "gitrepo.toml")
        init(path, settings)
        return cls(Store(path, author=author))

    @translate_os_errors()
    def index(self, prepared: ForIndex | None = None) -> None:
        """Index what workers have written: one importer's `for_index` or, with none, all that is left."""
        update_index(self._open_store, prepared, follow=prepared is None)

    def batch(self, folder: str) -> Batch:
        """Start editing many objects. `folder` is a scratch folder of the coordinator's spool."""
        return Batch(self._open_store, self._identity, folder)

    @translate_os_errors()
    def release(self, refs: Sequence[str], staged: Staged, message: str) -> list[str]:
        """See `release_together`."""
        return release_together(self._open_store, self._identity, refs, staged, message)

    @translate_os_errors()
    def groups(self) -> set[str]:
        """The groups that a policy of an object, a role or a token names."""
        query = "SELECT DISTINCT gates FROM entries WHERE gates IS NOT NULL"
        in_force = self._open_store.index.query(lambda connection: connection.execute(query).fetchall())
        granted = (grant.get("group", "") for (text,) in in_force for policy in json.loads(text) for grant in policy)
        people = (role.person.removeprefix("group:") for role in self._open_store.roles.all())
        return {*granted, *people, *(group for token in Tokens(self.store).list() for group in token.groups)}

    @translate_os_errors()
    def owners(self, fingerprints: Iterable[str]) -> dict[str, str]:
        """The object that has claimed each of these, where one has."""
        wanted = list(fingerprints)
        return self._open_store.registry.ask(
            lambda state: {each: owner for each in wanted if (owner := state.owner(fingerprint_key(each)))}
        )

    @translate_os_errors()
    def claimants(self, start: str) -> set[str]:
        """The objects that have a fingerprint which begins so."""
        return self._open_store.index.query(lambda connection: claimants(connection, fingerprint_key(start)))

    @translate_os_errors()
    def state(self, object_id: str, version: int | None = None) -> State:
        """What a version holds, by default the latest, apart from its members."""
        stored = self._open_store.objects.recent(object_id) or self._open_store.load(object_id)
        snapshot = stored.snapshot(stored.commit(version) if version else None)
        return State(snapshot.description, dict(snapshot.files()), dict(snapshot.records), dict(snapshot.policies))

    @property
    def clock(self) -> Clock:
        return self._open_store.clock

    @translate_os_errors()
    def mint(self, count: int) -> list[str]:
        """New ids, so that a coordinator can hand them out in the order of its sources."""
        return self._open_store.registry.mint(count) if count else []

    @translate_os_errors()
    def imported(self, *, fingerprints: Iterable[str] = (), aliases: Iterable[str] = ()) -> set[str]:
        """Those of these that an earlier import has claimed."""
        keys = {fingerprint_key(each): each for each in fingerprints} | {alias_key(each): each for each in aliases}
        return self._open_store.registry.ask(lambda state: {each for key, each in keys.items() if state.owner(key)})

    @translate_os_errors()
    def ids_for(self, fingerprints: Sequence[str | None]) -> list[str]:
        """The id that each fingerprint has, or a new one. It is claimed at once, so a repeated import gets it too."""
        keys = [each and fingerprint_key(each) for each in fingerprints]
        owners = self._open_store.registry.ask(lambda state: {key: state.owner(key) for key in keys if key})
        unclaimed = [key for key, owner in owners.items() if owner is None]
        minted = iter(self.mint(len(unclaimed) + keys.count(None)))
        claims = {key: next(minted) for key in unclaimed}
        self.reserve(Reservation(object_id, (key,)) for key, object_id in claims.items())
        return [owners[key] or claims[key] if key else next(minted) for key in keys]

    @translate_os_errors()
    def own(self, ids: Iterable[str]) -> list[str]:
        """Those that the store has, or might mint."""
        namespace = self._open_store.settings.namespace
        return sorted((e for e in ids if serial_of(e, namespace) or self._open_store.objects.exists(e)), key=sort_key)

    def keep_free(self, ids: Iterable[str]) -> None:
        """Never mint these. An import may still bring them."""
        if free := [each for each in self.own(ids) if not self._open_store.objects.exists(each)]:
            self.reserve(map(Reservation, free))

    @translate_os_errors()
    def ids(self) -> list[str]:
        """Every repository on disk, in order, whether or not it can be read."""
        return sorted(self._open_store.layout.scan(), key=sort_key)

    @translate_os_errors()
    def identify(self, ref: str) -> str:
        return identify(self._open_store, ref, self._identity.audience)

    def has_repository(self, object_id: str) -> bool:
        return os.path.isdir(self._open_store.layout.repository(object_id))

    @translate_os_errors()
    def refs(self, object_id: str) -> dict[str, str]:
        """An object's refs now. Raises DamageError if it has vanished or lacks any that it once had."""
        return own_refs(self._open_store.load_checked(object_id))

    @translate_os_errors()
    def lacks(self, object_id: str, refs: Mapping[str, str]) -> list[str]:
        """Those of `refs` that the object's history neither holds nor continues."""
        return self._open_store.load_checked(object_id).lacks(refs)

    @translate_os_errors()
    def tombstone(self, object_id: str) -> Tombstone | None:
        return self._open_store.objects.tombstone(object_id)

    @translate_os_errors()
    def tombstones(self) -> list[Tombstone]:
        found = map(self._open_store.objects.tombstone, sorted(self._open_store.layout.scan(".purged"), key=sort_key))
        return [tombstone for tombstone in found if tombstone]

    @translate_os_errors()
    def add_tombstone(self, tombstone: Tombstone) -> None:
        """Record a purge from a backup. An object that is in the store is never erased this way."""
        store = self._open_store
        with transaction(store, self._identity, "import", [check_id(tombstone.id)], structure=True) as tx:
            if store.objects.load(tombstone.id) is not None:
                raise ConflictError(f"{tombstone.id} is purged in the backup but present here. It was left alone.")
            tx.erase(tombstone)

    @translate_os_errors()
    def record(self, object_id: str, events: Iterable[Event]) -> None:
        """Add what an import noticed to an object's events, as of its latest version."""
        if events := list(events):
            with transaction(self._open_store, self._identity, "import", [object_id]) as tx:
                stored = tx.load(object_id)
                writer = tx.writer(stored)
                for event in events:
                    writer.add_event(replace(event, version=stored.latest.number, timestamp=now()))
                tx.publish(writer)

    @translate_os_errors()
    def next_serial(self) -> int:
        return self._open_store.registry.ask(lambda state: state.serial)

    @translate_os_errors()
    def reservations(self) -> list[Reservation]:
        """What the ledger has given out, for every object that it knows, vanished ones included."""

        def read(connection: Connection) -> list[Reservation]:
            keys = {
                name: tuple(key for _, key in rows) for name, rows in groupby(all_claims(connection), lambda r: r[0])
            }
            rows = connection.execute("SELECT id, revision FROM accounts ORDER BY id")
            return [Reservation(name, keys.get(name, ()), revision) for name, revision in rows]

        return self._open_store.index.query(read)

    @translate_os_errors()
    def reserve(self, reservations: Iterable[Reservation] = (), *, next_serial: int = 0) -> None:
        """Make sure that none of these is given out again. A key that another object holds stays with it."""

        def entries(batch: list[Reservation], state: LedgerState) -> Iterator[Entry]:
            for each in batch:
                recorded = state.ledger_record(check_id(each.id))
                keys = tuple(key for key in each.keys if state.owner(key) is None)
                if recorded is None or keys or each.revision > recorded.revision:
                    yield Entry(kind="known", id=each.id, keys=keys, revision=each.revision)

        registry = self._open_store.registry
        for batch in batched(reservations, 5000):
            registry.record(partial(entries, batch))
        registry.record(lambda state: [Entry(kind="mint", next=next_serial)] if next_serial > state.serial else [])
        update_index(self._open_store)

    @translate_os_errors()
    def keys(self, object_id: str) -> list[str]:
        return self._open_store.index.query(lambda connection: claims_of(connection, object_id))

    @translate_os_errors()
    def erasures(self) -> list[Erasure]:
        """Every redaction that the ledger knows, oldest first."""
        return self._open_store.registry.erasures()

    @translate_os_errors()
    def redaction_since(self, object_id: str, refs: Mapping[str, str]) -> Erasure | None:
        """If only redactions part an earlier state of an object from its history, the first of those."""
        store = self._open_store
        return redaction_since(store.load_checked(object_id), store.registry.erasures(object_id), refs)

    def note_acts(self, action: str, acts: Collection[tuple[str, str]]) -> None:
        """An imported history keeps its own names and dates, so it does not say who brought it, or when."""
        self._open_store.audit_log.add_acts(self._identity.name, action, acts)

    def note_backup(self, destination: str, date: datetime, held: Iterable[tuple[str, Mapping[str, str]]]) -> None:
        """`held` gives each object that the backup has, with its refs there."""
        states = ((object_id, state_of(dict(refs))) for object_id, refs in held)
        self._open_store.audit_log.add_backup(destination, date, states)

    @translate_os_errors()
    def past_git_ids(self, object_id: str) -> set[str]:
        """Every value that the ledger has seen in a ref of the object. This reads the whole ledger."""
        return {oid for refs in self._open_store.registry.past_refs(object_id) for oid in refs.values()}

    @translate_os_errors()
    def repair(self, copy: History | str, *, spool: Spool | None = None) -> list[Fault]:
        """Heal an object from a copy of its history or, given only its id, from what is left of it.

        Returns the faults that remain, and one for what is lost.
        """
        from .operations.recovery.repair import repair

        object_id, history = (copy, None) if isinstance(copy, str) else (copy.id or "", copy)
        return repair(self._open_store, self._identity, object_id, history, spool)

    @translate_os_errors()
    def write_off(self, object_id: str) -> list[Fault]:
        """Give up an object if it has vanished. Its ids stay taken."""
        from .operations.recovery.repair import write_off

        return write_off(self._open_store, self._identity, object_id)

    @translate_os_errors()
    def undo_purge(self, history: History, spool: Spool) -> bool:
        """Put a history in the place of its tombstone. False if there is none."""
        from .operations.recovery.undo_purge import undo_purge

        return undo_purge(self._open_store, self._identity, history, spool)

    @translate_os_errors()
    def mend_for_git(self, ids: Iterable[str]) -> None:
        """Give the store, and these repositories, what an earlier release did not write for stock git."""
        store = self._open_store
        write_store_files(store.layout)
        for object_id in ids:
            with store.locks.objects([object_id]):
                if self.has_repository(object_id):
                    mend_for_git(store.layout, object_id)

    @translate_os_errors()
    def check_continuation(self, history: History, earlier: Mapping[str, str], spool: Spool) -> tuple[int, int]:
        """Check that what an object's history adds to its `earlier` refs gives its git ids. No older content is read.

        Returns the numbers of versions and of events that it had then.
        """
        from .operations.ingest.validate import replay_after

        before = StoredObject(self._open_store.objects.repository(history.id or ""), earlier)
        replay_after(history, before, spool, self._open_store.limits)
        return before.latest.number, len(before.events)


def signatures_in(history: History, spool: Spool, trust: "Trust") -> tuple[int, list[Fault]]:
    """Check a package that `check_package` has passed. Returns how many revisions are as signed, and the faults."""
    from .operations.ingest.validate import replay
    from .operations.signing.checking import check_signatures

    if history.public or not history.revisions:
        told = "it holds no signature. Only the whole history of a released object carries them"
        return 0, [Fault(id=history.id, problem=told, kind="unsigned")]
    writer = replay(history, Repository("", history.id or "new:object"), spool, large=False)
    return check_signatures(writer.unpublished(), trust)


def _in_worker(open_store: OpenStore, identity: Identity) -> BulkTransfer:
    return BulkTransfer(Store._bound(open_store, identity))
