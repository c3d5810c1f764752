"""Putting what an edit brings through the checks for new content."""

from ...access.identity import Identity
from ...derived.metadata import Metadata
from ...model.fields import FIELD_RECORDS
from ...model.files import File
from ...model.history import Changes
from ...open_store import OpenStore
from .pending_version import PendingVersion


def scan_new_content(store: OpenStore, identity: Identity, pending: PendingVersion) -> None:
    """Before any lock is taken, since a scan may be slow."""
    if store.settings.scanner:
        from ..admission.scanner import Scanner

        known = pending.id if pending.stored else None
        Scanner(store, identity.name).scan(known, pending.spool, _brought(pending, pending.changes()))


def check_not_redacted(store: OpenStore, pending: PendingVersion, changes: Changes) -> None:
    if erasures := store.registry.erasures(pending.id):
        from ..admission.redacted import refuse_redacted, refuse_redacted_values

        refuse_redacted(erasures, _brought(pending, changes))
        if not changes.records.keys().isdisjoint(FIELD_RECORDS):
            before = Metadata.of(pending.stored, pending.base, store.limits).own_fields if pending.stored else []
            refuse_redacted_values(erasures, (each for each in pending.metadata().own_fields if each not in before))


def _brought(pending: PendingVersion, changes: Changes) -> list[tuple[str, File | None]]:
    """A record that was made from fields is ours, and holds no more than they do."""
    records = ((f"The record {name}", each) for name, each in changes.records.items() if name in pending.whole_records)
    return [*changes.files.items(), *records]
