"""Importing a history into an object that exists: adding to it, supplying it, or replacing it."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import replace

from ...disk.durable import Syncs, unique_name
from ...disk.git_objects import EVENTS, MAIN, TAGS, write_event
from ...disk.stored import StoredObject, tag_number
from ...disk.writer import ObjectWriter
from ...errors import ConflictError
from ...model.files import File
from ...model.history import Changes, Event, History
from ...model.state import covering
from ...model.times import now
from ...open_store import OpenStore
from ...transactions.transaction import Transaction


def joined_refs(stored: StoredObject, history: History, writer: ObjectWriter) -> dict[str, str]:
    """The refs that hold both histories. If they disagree, the error says from where."""
    shared = min(stored.latest.number, len(history.versions))
    ours = {commit.number: commit for commit in stored.walk()}
    if ours[shared].oid != writer.commits[shared]:
        first = next(number for number in range(1, shared + 1) if ours[number].oid != writer.commits[number])
        pair = (ours[first].version, history.versions[first - 1])
        here, there = (f"by {v.author!r} at {v.timestamp.isoformat()}, {v.message[:60]!r}" for v in pair)
        other = "with other content or policies" if here == there else there
        raise _diverges(stored, f"version {first}: the store has it {here}; the source {other}")
    for number, (oid, theirs) in enumerate(zip(stored.event_chain, writer.events, strict=False), 1):
        if oid != theirs:
            raise _diverges(stored, f"event {number}, in the store a {stored.event_chain[oid].type}")
    released = {revision.number: revision.version for revision in stored.revisions}
    for revision in history.revisions:
        name = f"{TAGS}{revision.number}"
        others = ((n, v) for n, v in released.items() if n != revision.number and name not in stored.refs)
        in_order = all(v != revision.version and (n < revision.number) == (v < revision.version) for n, v in others)
        if stored.refs.get(name, writer.refs[name]) != writer.refs[name] or not in_order:
            raise _diverges(stored, f"revision {revision.number}")
    refs = writer.refs | dict(stored.refs)
    if len(history.versions) > stored.latest.number:
        refs[MAIN] = writer.refs[MAIN]
    if len(writer.events) > len(stored.events):
        refs[EVENTS] = writer.refs[EVENTS]
    return refs


def merge_events(stored: StoredObject, history: History, writer: ObjectWriter) -> None:
    """A foreign source knows nothing of the store's own events, so its new ones follow those."""
    writer.events = list(stored.event_chain)
    if writer.events:
        writer.refs[EVENTS] = writer.events[-1]
    present = {write_event(event, None) for event in stored.events}
    for event in history.events:
        if write_event(event, None) not in present:
            writer.add_event(event)


def supply(tx: Transaction, history: History, found: Mapping[str, File]) -> None:
    """Give missing files their bytes by events, so that earlier versions gain them and stay as they are."""
    stored, agent = tx.load(history.id or ""), tx.identity.name
    writer = tx.writer(stored, history.read)
    for url, file in sorted(found.items()):
        details = {"url": url, "sha256": file.sha256 or "", "size": str(file.size)}
        writer.add_event(
            Event(type="supply", version=stored.latest.number, timestamp=now(), agent=agent, details=details)
        )
    snapshot = stored.snapshot()

    def filled(entries: Mapping[str, File]) -> dict[str, File]:
        missing = (
            (path, file, found.get(file.url or "")) for path, file in entries.items() if file.storage == "missing"
        )
        return {
            path: replace(file, storage=content.storage, size=content.size, sha256=content.sha256, url=None)
            for path, file, content in missing
            if content
        }

    files = filled(dict(snapshot.files()))
    policies = {path: covering(policy, files[path]) for path, policy in snapshot.policies.items() if path in files}
    if changes := Changes(files=files, records=filled(snapshot.records), policies=policies):
        writer.commit(changes, agent, "Supply content that was missing", system="supply")
    tx.publish(writer)


def check_displaceable(object_id: str, refs: Mapping[str, str], writer: ObjectWriter) -> None:
    displaced = [f"r{n}" for name, oid in refs.items() if (n := tag_number(name)) and writer.refs.get(name) != oid]
    if displaced:
        raise ConflictError(
            f"Replacing {object_id} would displace {', '.join(displaced)}, which people may have cited. "
            "Add --force if that is meant.",
            code="would-displace",
            remedy="force",
            facts={"id": object_id, "revisions": tuple(displaced)},
        )


def archive_history(store: OpenStore, object_id: str) -> str:
    """Keep the repository as it is under state/displaced. Its files never change, so links will do."""
    folder, syncs = store.layout.displaced_histories(object_id), Syncs()
    syncs.make_folder(folder, store.layout.root)
    target = f"{folder}/{now():%Y%m%dT%H%M%SZ}-{unique_name()[:4]}.git"

    def keep(source: str, place: str) -> None:
        try:
            os.link(source, place)
        except OSError:
            shutil.copyfile(source, place)
        syncs.add(place)

    shutil.copytree(store.layout.repository(object_id), target, copy_function=keep)
    for made, _, _ in os.walk(target):
        syncs.add(made)
    syncs.add(folder)
    syncs.flush()
    return target


def _diverges(stored: StoredObject, where: str) -> ConflictError:
    return ConflictError(
        f"{stored.id} exists with another history, which diverges at {where}. "
        "Choose --keep-existing, --replace or --as-new.",
        code="diverged",
        remedy="choose-history",
        facts={"id": stored.id},
    )
