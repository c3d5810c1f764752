"""Saying what an object has lost, and keeping the numbers of its lost versions from being used again."""

import json
from collections.abc import Sequence

from ...disk.git_objects import EVENTS, MAIN
from ...disk.refs import Refs
from ...disk.stored import tag_number
from ...index.database import LATEST
from ...model.recovery_keys import lost_version_key
from ...open_store import OpenStore
from .salvage import Salvage


def record_losses(store: OpenStore, salvage: Salvage, had: Sequence[Refs], kept: Refs) -> str | None:
    """Reserve what the refs `kept` lack of the last state in `had`. Returns that in words, if there is anything."""
    versions = {commit.oid: commit.number for commit in salvage.versions_from(kept.get(MAIN))}
    events = {oid for oid, _, _ in salvage.events_from(kept.get(EVENTS))}
    last, first = had[-1] if had else {}, max(versions.values(), default=0) + 1
    lost, keys = [], []
    if MAIN in last and last[MAIN] not in versions:
        highest = max(_highest_version(salvage, had), _indexed_version(store, salvage.id))
        keys = [lost_version_key(salvage.id, number) for number in range(first, max(highest, first) + 1)]
        lost.append(f"version {first}" + " and later" * (highest != first))
    revisions = sorted(n for name, oid in last.items() if (n := tag_number(name)) and kept.get(name) != oid)
    lost += (f"revision r{number}" for number in revisions)
    if EVENTS in last and last[EVENTS] not in events:
        lost.append("its latest events")
    if not lost:
        return None
    store.registry.claim(salvage.id, keys, revision=max(revisions, default=0))
    told = f"these are lost: {', '.join(lost)}. Their numbers will not be used again"
    opens = ". If they withdrew or restricted it, it is public again until you repeat that"
    return told + (opens if any(map(tag_number, kept)) else "")


def _highest_version(salvage: Salvage, had: Sequence[Refs]) -> int:
    """The ledger has no version numbers. A commit adds one version, and a release that moves the branch up to two."""
    added = 0
    for at in reversed(range(len(had))):
        if commit := salvage.version(had[at].get(MAIN)):
            return commit.number + added
        changed = {name for name, _ in had[at].items() - (had[at - 1] if at else {}).items()}
        added += min(len(changed), 2) if MAIN in changed else 0
    return added


def _indexed_version(store: OpenStore, object_id: str) -> int:
    query = "SELECT record FROM entries WHERE id = ? AND scope = ?"
    row = store.index.query(lambda connection: connection.execute(query, (object_id, LATEST)).fetchone())
    return int(json.loads(row[0])["version"]) if row and row[0] else 0
