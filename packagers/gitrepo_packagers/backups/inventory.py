"""What a backup holds, and the ids that a store must learn from it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

from gitrepo_store import NotFoundError
from gitrepo_store.bulk_transfer import BulkTransfer, Reservation
from gitrepo_store.model.ids import namespace_of, parse_reference
from gitrepo_store.model.recovery_keys import lost_version_key

from ..formats.base import Source
from ..importing.report import ImportedObject
from . import aips, layout
from .documents import Backup, parse_entry
from .layout import NO_FILES, Entry


class Inventory:
    """The objects that a backup holds, should hold, or knows to be purged."""

    def __init__(self, backup: Backup) -> None:
        self._storage, self._name = backup.storage, backup.storage.name
        self.files, self._catalogue = backup.aips(), backup.catalogue()
        self.reservations, self.purged = backup.reservations(), backup.tombstones()
        if layout.TOMBSTONES in backup.faults:  # a wrong id must not keep an object out
            self.purged = {each: stone for each, stone in self.purged.items() if each not in self.files}
        self.ids = {*self.files, *self._catalogue, *self.purged}
        waiting = (parse_entry(line) for line in self._catalogue.values() if b'"until":' in line)
        self.retained = {entry.id: entry.until for entry in waiting if entry and entry.until}
        if layout.TOMBSTONES not in backup.faults:  # it is written first, and so is the first to know of an undoing
            self.retained = {each: until for each, until in self.retained.items() if each in self.purged}
        if days := backup.settings.purge_grace_days if backup.settings else 0:
            unlisted = self.purged.keys() & self.files.keys() - self._catalogue.keys()
            self.retained |= {each: self.purged[each].timestamp + timedelta(days) for each in unlisted}
        if layout.IDS in backup.faults:  # nor a wrong line give a handle away
            self.reservations = {each: Reservation(each) for each in self.reservations}

    def entry(self, object_id: str) -> Entry | None:
        return parse_entry(self._catalogue.get(object_id))

    def is_purged(self, object_id: str) -> bool:
        return object_id in self.purged or object_id in self.retained

    def supplements(self, object_id: str) -> tuple[str, ...]:
        """Those that are there, or should be."""
        files, line = self.files.get(object_id, NO_FILES), self._catalogue.get(object_id, b"")
        return files.expected(self.entry(object_id)) if files.supplements or layout.needs_format_2(line) else ()

    def source(self, object_id: str, *, partly: bool = False) -> Source:
        size = self.files.get(object_id, NO_FILES).total()
        return aips.source_of(self._storage, object_id, self.supplements(object_id), size, partly=partly)

    def choose(self, refs: Sequence[str], namespace: str | None, recursive: bool) -> set[str]:
        chosen = {each for each in self.ids if namespace_of(each) == namespace}
        if namespace is not None and not chosen:
            present = ", ".join(sorted(set(map(namespace_of, self.ids)))) or "none"
            raise NotFoundError(
                f"{self._name} has nothing in the namespace {namespace!r}. It has: {present}.",
                facts={"namespace": namespace},
            )
        owners = {key: each.id for each in self.reservations.values() for key in each.keys} if refs else {}
        for ref in refs:
            reference = parse_reference(ref)
            found = next((each for each in (reference.id, *map(owners.get, reference.keys)) if each in self.ids), None)
            if found is None:
                raise NotFoundError(f"{ref} is not in the backup {self._name}.", facts={"ref": ref})
            chosen.add(found)
        return self._with_members(chosen) if recursive else chosen

    def reserved_in(self, transfer: BulkTransfer, rows: Collection[ImportedObject]) -> Iterator[Reservation]:
        """For another store: the ids of what was restored, and of the rest those that it might mint itself."""
        settings, present = transfer.store.settings, set(transfer.ids())
        restored = {row.id for row in rows if row.outcome not in ("failed", "skipped")}
        prefixes = (f"hdl:{settings.handle_prefix}/", f"doi:{settings.doi_prefix}/")
        for each in self.reservations.values():
            keys = tuple(key for key in each.keys if key.startswith(prefixes))
            if each.id in restored:
                yield each
            elif each.id not in present and (keys or namespace_of(each.id) == settings.namespace):
                yield replace(each, keys=keys)

    def mismatches(self, ids: Sequence[str], rows: Sequence[ImportedObject]) -> Iterator[str]:
        """Warn of each sound AIP that is not the one which the catalogue lists."""
        for object_id, row in zip(ids, rows, strict=True):
            entry = self.entry(object_id) if row.outcome != "failed" else None
            if entry and not entry.describes(self.files.get(object_id, NO_FILES)):
                yield f"{row.source} is not the AIP that was saved last, so it may lack the newest versions."

    def _with_members(self, chosen: set[str]) -> set[str]:
        below: defaultdict[str, list[str]] = defaultdict(list)
        for entry in filter(None, map(parse_entry, self._catalogue.values())):
            below[entry.id] += entry.members
            for parent in entry.parents:
                below[parent].append(entry.id)
        waiting = list(chosen)
        for container in waiting:
            new = {member for member in below.pop(container, ()) if member in self.ids and member not in chosen}
            chosen |= new
            waiting += new
        return chosen


def reserve_ids(transfer: BulkTransfer, given: Iterable[Reservation], serial: int, existed: Collection[str]) -> None:
    """Keep what a backup knows from being given out again. An object that `existed` keeps its id even if asked for."""
    present = set(transfer.ids()) if existed else set()

    def taken(each: Reservation) -> Reservation:
        absent = each.id in existed and each.id not in present
        return each.joined(Reservation(each.id, (lost_version_key(each.id, 1),))) if absent else each

    transfer.reserve(map(taken, given), next_serial=serial)
