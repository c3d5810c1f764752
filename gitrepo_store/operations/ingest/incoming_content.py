"""Putting what an import brings through the checks for new content."""

from collections.abc import Mapping
from functools import cached_property

from ...disk.spool import Spool
from ...disk.stored import StoredObject
from ...disk.writer import ObjectWriter
from ...model.files import File
from ...model.history import History
from ...model.redactions import Erasure, erasures
from ...open_store import OpenStore
from ..admission.redacted import entries_of_history, redaction_since, refuse_earlier_history, refuse_redacted
from ..admission.scanner import Scanner


class Admission:
    """For one importer. A restore does without `scans`, so that it works on a computer that has no scanner yet."""

    def __init__(self, store: OpenStore, agent: str | None, *, scans: bool) -> None:
        self._store, self._scanner = store, Scanner(store, agent) if scans and store.settings.scanner else None

    def check(self, history: History, writer: ObjectWriter, origin: str | None) -> None:
        """A history that names its object answers only for that one's redactions, and any other for all."""
        if self._all:
            known = self._store.registry.erasures(origin) if origin else self._all
            refuse_redacted(known, entries_of_history(history))
            refuse_earlier_history(known, writer)
        if self._scanner:
            self._scanner.scan(history.id, writer.spool, entries_of_history(history))

    def check_supplied(self, history: History, found: Mapping[str, File], spool: Spool) -> None:
        refuse_redacted(self._store.registry.erasures(history.id), found.items())
        if self._scanner:
            for sha256 in (file.sha256 for file in found.values() if file.sha256 and file.sha256 not in spool):
                spool.add(history.read(sha256))
            self._scanner.scan(history.id, spool, found.items())

    def is_from_before_a_redaction(self, stored: StoredObject, writer: ObjectWriter) -> bool:
        known = [each for each in self._store.registry.erasures(stored.id) if not each.readmitted]
        return redaction_since(stored, known, writer.refs) is not None

    def divergence_hint(self, stored: StoredObject, writer: ObjectWriter) -> str:
        ours = {commit.oid for commit in stored.walk()}
        if any(ours & each.git_ids for each in erasures(writer.keys)):
            return " The source was redacted, and this store has the history from before. Redact the same here."
        if any(each.git_ids.intersection(writer.commits.values()) for each in self._store.registry.erasures(stored.id)):
            return " Here it was redacted, and the source has the history from before."
        return ""

    @cached_property
    def _all(self) -> list[Erasure]:
        return self._store.registry.erasures()
