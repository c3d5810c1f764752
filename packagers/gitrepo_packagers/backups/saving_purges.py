"""Carrying the store's purges into a backup, which erases only what it can tell was purged."""

from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

from gitrepo_store import ConflictError, DamageError, GitrepoError, InputError, StorageError, Tombstone
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.errors import listing, translate_os_errors, with_context
from gitrepo_store.model.codec import dump
from gitrepo_store.model.ids import sort_key
from gitrepo_store.model.recovery_keys import purged_oids, undone_key
from gitrepo_store.packaging import Spool

from ..formats.aip.reader import stated_history
from .documents import Backup, parse_entry
from .grace import Grace
from .layout import AIPS, DISPLACED, TOMBSTONES, Entry, aip_name, owner_of
from .outcomes import SavedObject, failure


class Purges:
    """Brings the tombstones up to date, and with them `catalogue`.

    Attributes:
        tombstones: Those that the backup is to have.
        rows: What became of each object that the backup held something of.
        settled: The objects that need no more saving.
    """

    def __init__(
        self,
        transfer: BulkTransfer,
        backup: Backup,
        catalogue: dict[str, bytes],
        grace: Grace,
        keys_of: Callable[[str], Collection[str]],
    ) -> None:
        self._transfer, self._backup, self._storage = transfer, backup, backup.storage
        self._catalogue, self._grace, self._keys_of = catalogue, grace, keys_of
        self._doomed: dict[str, list[str]] = {}
        found = backup.tombstones()
        self.tombstones = {} if TOMBSTONES in backup.faults else found  # a wrong id would erase a living object
        self.rows: dict[str | None, SavedObject] = {}
        self.settled: set[str] = set()
        self.warnings: list[str] = []

    def decide(self) -> None:
        own = {}
        try:
            own = {tombstone.id: tombstone for tombstone in self._transfer.tombstones()}
        except DamageError as error:
            self.rows[None] = failure(None, with_context(error, after=". No new purge reached the backup."))
        ids = {*own, *self.tombstones} - self.settled
        files: defaultdict[str | None, dict[str, int]] = defaultdict(dict)
        for name, size in (each for folder in (AIPS, DISPLACED) if ids for each in self._storage.files(folder)):
            if (owner := owner_of(name)) in ids:
                files[owner][name] = size
        for object_id in sorted(ids, key=sort_key):
            self._decide(object_id, own.get(object_id), files[object_id])

    def erase(self) -> None:
        """Once the tombstones are in the backup, so that a restore never takes what is half erased."""
        versioned = []
        for object_id, names in self._doomed.items():
            versioned += [object_id] if self._storage.keeps_versions(names[0]) else []
            try:
                for name in sorted(names, reverse=True):
                    self._storage.remove(name)
            except StorageError as error:
                told = f"{object_id} is purged, and no restore brings it back, but it is not yet erased. "
                again = " Run `backup` once with credentials that may delete."
                self.rows[object_id] = failure(object_id, with_context(error, told, again))
            else:
                if object_id not in self.rows:
                    self.rows[object_id] = SavedObject(id=object_id, outcome="purged")
                if self.rows[object_id].outcome == "purged":
                    self._catalogue.pop(object_id, None)
        self._doomed = {}
        if versioned:
            self.warnings.append(
                "The bucket keeps earlier versions of its files. These purged objects are erased only once a lifecycle "
                f"rule has expired those, and any Object Lock has ended:{listing(versioned)}"
            )

    def _decide(self, object_id: str, own: Tombstone | None, files: dict[str, int]) -> None:
        keys, forced = self._keys_of(object_id), object_id in self._grace.forced
        either = filter(None, (own, self.tombstones.get(object_id)))
        standing = [each for each in either if forced or undone_key(each) not in keys]
        entry = parse_entry(self._catalogue.get(object_id))
        if not standing:
            self._undo(object_id, own, entry)
            return
        self.settled.add(object_id)
        erased = {oid for each in standing for oid in purged_oids(keys, each)}
        if files and not erased and own in standing:  # an earlier release purged it
            erased = self._transfer.past_git_ids(object_id)
        listed = _sizes(entry) if entry and (entry.until or erased.issuperset(entry.refs.values())) else {}

        def was_purged(name: str) -> bool:
            described = name in listed and listed[name] in (None, files[name])
            return forced or described or "/.gitrepo-" in name or self._holds_only(name, erased)

        try:
            others = [name for name in files if not was_purged(name)]
        except StorageError as error:
            self.rows[object_id] = failure(object_id, with_context(error, f"The purge of {object_id} has to wait. "))
            return
        if any(name.startswith(AIPS) for name in others):
            self.rows[object_id] = failure(object_id, _other_history(object_id))
            return
        if others:
            self.warnings.append(
                f"{object_id} is purged, but these hold a history that the purge did not erase, and were kept. "
                f"`gitrepo import --as-new` reads them, and `backup --erase {object_id}` erases them:"
                + listing([self._storage.path(name) for name in others])
            )
        self.tombstones[object_id] = standing[0]
        self._schedule(standing[0], entry, [name for name in files if name not in others])
        if own is None:
            self._check_absent(standing[0])

    def _schedule(self, tombstone: Tombstone, entry: Entry | None, names: list[str]) -> None:
        grace, object_id = self._grace, tombstone.id
        promised = entry.until if entry else None
        until = max(filter(None, (grace.end(tombstone.timestamp), promised)), default=None)
        if names and until and grace.keeps(object_id, until):
            self.warnings += [f"No grace period ends in this run. {grace.wrong_clock}"] if until <= grace.date else []
            self.rows[object_id] = SavedObject(id=object_id, outcome="retained", until=until)
            if entry:
                self._catalogue[object_id] = dump(replace(entry, until=until))
        elif names:
            self._doomed[object_id] = names
        else:
            self._catalogue.pop(object_id, None)

    def _undo(self, object_id: str, own: Tombstone | None, entry: Entry | None) -> None:
        self.tombstones.pop(object_id, None)
        if entry and entry.until:
            self._catalogue[object_id] = dump(replace(entry, until=None))
        if own:
            self.settled.add(object_id)
            told = (
                f"The purge of {object_id} was undone, but this store still has its tombstone. Bring it back with "
                f"`gitrepo restore BACKUP {object_id} --undo-purge`, or erase it with `backup --erase {object_id}`."
            )
            self.rows[object_id] = failure(object_id, ConflictError(told))

    @translate_os_errors()
    def _holds_only(self, name: str, oids: Collection[str]) -> bool:
        """Of a file that cannot be understood, nobody can tell."""
        with suppress(InputError), Spool(self._backup.scratch) as spool:
            limits = self._transfer.store.settings.limits
            refs, _ = stated_history(self._storage.fetch(name, spool.scratch), name, limits)
            return all(oid in oids for oid in refs.values())
        return False

    def _check_absent(self, tombstone: Tombstone) -> None:
        """A store that was restored from an older backup may hold what this one knows to be purged."""
        try:
            self._transfer.refs(tombstone.id)
        except GitrepoError:
            return
        reason = (
            f"The backup says that {tombstone.id} was purged on {tombstone.timestamp.date()}, yet the store has an "
            "object with that id, which was not saved. If it is the same, restored from before that day, purge it "
            f"again. If it is another, or should live, run `backup --renew {tombstone.id}`."
        )
        self.rows[tombstone.id] = failure(tombstone.id, ConflictError(reason))


def _sizes(entry: Entry) -> dict[str, int | None]:
    """By name, each file that an entry accounts for. A spent one may have any size."""
    supplements = {each.name: each.size for each in entry.supplements}
    return {aip_name(entry.id): entry.size, **supplements, **dict.fromkeys(entry.spent)}


def _other_history(object_id: str) -> ConflictError:
    return ConflictError(
        f"{object_id} is purged in the store, but the backup holds a history under that id which the purge did not "
        f"erase: another object's, or later versions. It was kept. Bring it back with `gitrepo restore BACKUP "
        f"{object_id} --undo-purge`, or erase it too with `backup --erase {object_id}`."
    )
