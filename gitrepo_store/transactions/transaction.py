"""The one door for every write: authorise, lock, reload, publish, index."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import datetime

from ..access.identity import Identity
from ..access.links import check_places
from ..access.permissions import Action
from ..access.rights import authorise, authorise_somewhere
from ..access.visible_object import audience_of, check_open, exists_for, for_object
from ..disk.durable import Syncs
from ..disk.spool import Spool
from ..disk.staged_write import StagedWrite
from ..disk.stored import StoredObject
from ..disk.writer import ObjectWriter, Reader, Rewritten
from ..errors import GitrepoError
from ..index.entries import ForIndex
from ..model.recovery_keys import lost_version_key
from ..open_store import OpenStore, not_found
from ..tombstone import Tombstone
from .indexing import update_index
from .journal import Journal, run_journal
from .locking import lock_objects, lock_structure
from .publish import overwrite, publish, publish_new, publish_rewritten, revive, write_off


@contextmanager
def transaction(
    store: OpenStore,
    identity: Identity,
    action: Action,
    ids: Sequence[str] = (),
    *,
    structure: bool = False,
    spool: Spool | None = None,
    index: bool = True,
) -> Iterator["Transaction"]:
    """A block in which `identity` does `action`. What it publishes is indexed once its locks are released.

    Args:
        ids: The objects to lock. A block that has yet to find out which they are calls `lock`.
        structure: Take the structure lock first. Whatever changes revisions or membership, or purges, needs it.
        spool: Where the new content lies. It is spooled beforehand, so that a slow upload holds no lock.
        index: False leaves `update_index` to a caller who runs many transactions in a row.
    """
    if len(ids) == 1:
        authorise(store, identity, action, ids[0])
    else:
        authorise_somewhere(store, identity, action)
    with nullcontext(spool) if spool else store.spool() as held, ExitStack() as locks:
        if structure:
            locks.enter_context(lock_structure(store))
        # An import brings its own dates, and a recovery must work whatever the clock says.
        moment = None if action in ("import", "maintain") else store.clock.check()
        opened = Transaction(store, identity, action, held, locks, structure, moment)
        if ids:
            opened.lock(ids)
        try:
            yield opened
        finally:
            opened.locked = frozenset()
    if moment and opened.published:
        store.clock.note(moment)
    if index and opened.published:
        update_index(store, opened.for_index)
    for task in opened.afterwards:
        task()


class Transaction:
    """Hands out objects as they are under their locks, and publishes what its writers have made of them.

    Attributes:
        for_index: Index entries that the caller has at hand, which spares reading those objects back.
        afterwards: What to do once the locks are released, such as waiting for another computer.
    """

    def __init__(
        self,
        store: OpenStore,
        identity: Identity,
        action: Action,
        spool: Spool,
        locks: ExitStack,
        structure: bool,
        not_before: datetime | None,
    ) -> None:
        self.store, self.identity, self.spool = store, identity, spool
        self.for_index: ForIndex = {}
        self.afterwards: list[Callable[[], None]] = []
        self.locked: frozenset[str] = frozenset()
        self.published = False
        self._not_before = not_before
        self._action, self._locks, self._has_structure = action, locks, structure

    def lock(self, ids: Iterable[str]) -> None:
        """All at once, since taking more later could deadlock."""
        assert not self.locked
        wanted = frozenset(ids)
        self._locks.enter_context(lock_objects(self.store, wanted))
        self.locked = wanted

    def load(self, object_id: str, *also: Action) -> StoredObject:
        """The object as it is now, if the identity can still see it, and may do the action and `also` these to it."""
        stored = self.store.load_checked(object_id)
        audience = for_object(self.store, audience_of(self.identity), object_id)
        if not exists_for(stored, audience):
            raise not_found(object_id)
        check_open(stored, audience)
        for action in (self._action, *also):
            authorise(self.store, self.identity, action, object_id)
        return stored

    def load_container(self, object_id: str) -> StoredObject:
        """A container that follows a member's release. That is its own rule, so it needs no right of the caller's."""
        return self.store.load_checked(object_id)

    def writer(self, stored: StoredObject, read: Reader | None = None) -> ObjectWriter:
        writer = ObjectWriter(stored.repository, stored, self.spool, read)
        writer.not_before = self._not_before
        writer.is_lost = lambda number: self.store.registry.holder(lost_version_key(stored.id, number)) is not None
        return writer

    def continues(self, write: StagedWrite) -> bool:
        """Whether an object is still as a write found it that was staged without its lock."""
        stored = self.store.objects.load(write.id)
        return stored is not None and stored.refs == write.old_refs

    def publish(self, *writers: StagedWrite) -> None:
        """Move the refs of existing objects, all or none."""
        self._begin([writer.id for writer in writers], needs_structure=len(writers) > 1)
        publish(self.store, writers, self.spool.staging)

    def create(
        self, writers: Sequence[ObjectWriter], syncs: Syncs, parents: Sequence[str] = ()
    ) -> dict[str, GitrepoError]:
        """Put staged new objects in place, each on its own, below `parents`. Returns why any was refused.

        It takes their locks itself, after the long wait for `syncs`, so that other writers can go on meanwhile.
        """
        if self._action == "create":
            check_places(self.store, self.identity, parents)
        for writer in writers:
            syncs.make_folder(os.path.dirname(writer.repository.path), self.store.layout.root)
        syncs.flush()
        self.lock(writer.id for writer in writers)
        self.published = True
        return publish_new(self.store, writers)

    def overwrite(self, writer: ObjectWriter) -> None:
        """Make the writer's history all that the object's repository holds, whatever state that was in."""
        self._begin([writer.id], needs_structure=False)
        overwrite(self.store, writer)

    def rewrite(self, new: Rewritten, displaced: Sequence[Rewritten], keys: Iterable[str]) -> None:
        """Redact: these become all that the store holds of the object. Any other displaced history goes."""
        self._begin([new.writer.id], needs_structure=True)
        publish_rewritten(self.store, new, displaced, keys)

    def erase(self, tombstone: Tombstone) -> None:
        """Replace an object, and every copy of it in the store, by its tombstone."""
        self._begin([tombstone.id], needs_structure=True)
        run_journal(self.store, Journal(purge=tombstone))

    def revive(self, writer: ObjectWriter, tombstone: Tombstone, syncs: Syncs) -> None:
        """Put a staged object in the place of its tombstone."""
        self._begin([writer.id], needs_structure=True)
        syncs.flush()
        revive(self.store, writer, tombstone)

    def write_off(self, object_id: str) -> None:
        """Stop expecting an object that has vanished. Its ids stay taken."""
        self._begin([object_id], needs_structure=False)
        write_off(self.store, object_id)

    def _begin(self, ids: Sequence[str], *, needs_structure: bool) -> None:
        if not self.locked.issuperset(ids) or (needs_structure and not self._has_structure):
            raise RuntimeError(f"This transaction does not hold the locks that a write to {ids[0]} needs.")
        self.published = True
