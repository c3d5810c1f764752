"""Carrying redactions into a backup: what is from before one goes, at the end of the grace period."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime

from gitrepo_store import ConflictError, DamageError, GoneError, InputError, NotFoundError, StorageError
from gitrepo_store.bulk_transfer import BulkTransfer
from gitrepo_store.errors import listing, translate_os_errors, with_context
from gitrepo_store.model.ids import sort_key
from gitrepo_store.model.redactions import Erasure, content_mark
from gitrepo_store.packaging import Spool

from ..formats.aip.reader import stated_history
from .documents import Backup, parse_entry
from .grace import Grace
from .layout import AIPS, DISPLACED, aip_name, kept_until, owner_of
from .outcomes import SavedObject, failure


class Redactions:
    """Runs once the objects are saved, and so have their new AIPs. Gathers the `failures` and the `warnings`."""

    def __init__(self, transfer: BulkTransfer, backup: Backup, catalogue: Mapping[str, bytes], grace: Grace) -> None:
        self._transfer, self._backup, self._storage = transfer, backup, backup.storage
        self._catalogue, self._grace = catalogue, grace
        self.failures: list[SavedObject] = []
        self.warnings: list[str] = []

    def erase(self, passed_over: Collection[str]) -> None:
        """`passed_over` are the objects that are purged or could not be saved, whose older files must stay."""
        erasures: defaultdict[str | None, list[Erasure]] = defaultdict(list)
        for erasure in (each for each in self._transfer.erasures() if each.id not in passed_over):
            erasures[erasure.id].append(erasure)
        files: defaultdict[str, list[str]] = defaultdict(list)
        for name, _ in (each for folder in (AIPS, DISPLACED) if erasures for each in self._storage.files(folder)):
            if (owner := owner_of(name)) and owner in erasures:
                files[owner].append(name)
        for object_id in sorted(files, key=sort_key):
            entry = parse_entry(self._catalogue.get(object_id))
            current = {aip_name(object_id), *(each.name for each in (entry.supplements if entry else ()))}
            try:
                self._erase(object_id, erasures[object_id], sorted(set(files[object_id]) - current, reverse=True))
            except StorageError as error:
                told = f"The backup still has {object_id} from before a redaction. "
                again = " Run `backup` once with credentials that may delete."
                self.failures.append(failure(object_id, with_context(error, told, again)))
            except (NotFoundError, DamageError, GoneError):  # so the backup may have all that is left of it
                continue

    def _erase(self, object_id: str, erasures: list[Erasure], names: list[str]) -> None:
        self._transfer.refs(object_id)
        waiting, others = {}, []
        for name in names:
            if "/.gitrepo-" in name or object_id in self._grace.forced:
                until: datetime | None = None
            elif promised := kept_until(name):
                until = promised
            elif isinstance(found := self._redaction_in(object_id, name, erasures), Erasure):
                until = self._grace.end(found.timestamp)
            else:
                others += [self._storage.path(name)] if found else []
                continue
            if until and self._grace.keeps(object_id, until):
                waiting[self._storage.path(name)] = until
            else:
                self._storage.remove(name)
        if waiting and not all(each.readmitted for each in erasures):
            self.warnings.append(
                f"What was redacted from {object_id} stays in the backup until {max(waiting.values()):%Y-%m-%d %H:%M} "
                f"UTC, or until `backup --erase-now`. It is in:{listing(sorted(waiting))}"
            )
        if others:
            told = (
                f"These hold another history of {object_id}, with content that was redacted, or cannot be read. They "
                f"were kept, and `backup --erase {object_id}` erases them:{listing(sorted(others))}"
            )
            self.failures.append(failure(object_id, ConflictError(told, code="was-redacted")))

    @translate_os_errors()
    def _redaction_in(self, object_id: str, name: str, erasures: list[Erasure]) -> Erasure | bool:
        """The redaction that a file is from before. Or else whether it may hold redacted content all the same."""
        try:
            with Spool(self._backup.scratch) as spool:
                limits = self._transfer.store.settings.limits
                refs, digests = stated_history(self._storage.fetch(name, spool.scratch), name, limits)
        except InputError:
            return True
        standing = [each for each in erasures if not each.readmitted]
        marks, git_ids = set(map(content_mark, digests)), set(refs.values())
        holds = any(marks & each.marks or git_ids & each.git_ids for each in standing)
        return self._transfer.redaction_since(object_id, refs) or holds
