"""The journal: a change to several objects, or a purge, written down so that the next open can finish it.

There is at most one, since its writer holds the structure lock.
"""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from ..disk.durable import atomic_file, read_bytes, sync_path
from ..disk.git_objects import COMMIT, TAG, TAGS
from ..disk.ledger import Entry
from ..disk.refs import change_refs, changed_refs, read_refs
from ..disk.staging import sweep_staging
from ..disk.stock_git import remove_signpost
from ..disk.stored import StoredObject
from ..errors import DamageError, InputError
from ..model.codec import dump, load
from ..model.ids import pid_key
from ..open_store import OpenStore
from ..tombstone import Tombstone


@dataclass(frozen=True)
class Journal:
    """`refs` holds the ref changes of each object. Their content is on disk and synced already."""

    refs: Mapping[str, Mapping[str, str | None]] = field(default_factory=dict)
    purge: Tombstone | None = None

    def ids(self) -> list[str]:
        return [*self.refs, *([self.purge.id] if self.purge else [])]


@contextmanager
def in_journal(store: OpenStore, journal: Journal) -> Iterator[None]:
    """If the block does not reach its end, the next to take the structure lock carries `journal` out."""
    with atomic_file(store.layout.journal) as stream:
        stream.write(dump(journal) + b"\n")
    yield
    _clear(store)


def run_journal(store: OpenStore, journal: Journal) -> None:
    """Make a change that happens whole, even if this process ends. The caller holds all its locks."""
    with in_journal(store, journal):
        _carry_out(store, journal)


def finish_journal(store: OpenStore) -> None:
    """The caller holds the structure lock, so a journal that exists has lost its writer."""
    if journal := _read(store):
        with store.locks.objects(journal.ids()):
            refs = {object_id: _still_to_do(store, object_id, changes) for object_id, changes in journal.refs.items()}
            _carry_out(store, replace(journal, refs=refs))
            _clear(store)


def journal_ids(store: OpenStore) -> list[str]:
    journal = _read(store)
    return journal.ids() if journal else []


def _read(store: OpenStore) -> Journal | None:
    data = read_bytes(store.layout.journal)
    try:
        return None if data is None else load(Journal, data, store.layout.journal)
    except InputError as error:
        raise DamageError(
            f"{error}. Remove that file, run `gitrepo verify`, and repeat the release or purge that was cut short."
        ) from None


def _still_to_do(store: OpenStore, object_id: str, changes: Mapping[str, str | None]) -> dict[str, str]:
    """In a store that was copied while in use, a repository may be past these changes, or lack what they need.

    In the second case the ledger gets ahead of it, which `verify` reports.
    """
    repository, wanted = store.objects.repository(object_id), changed_refs({}, changes)
    try:
        lacking = StoredObject(repository, read_refs(repository.path, object_id)).lacks(wanted)
        for name in lacking:
            repository.read(wanted[name], TAG if name.startswith(TAGS) else COMMIT)
    except DamageError:
        return {}
    return {name: wanted[name] for name in lacking}


def _carry_out(store: OpenStore, journal: Journal) -> None:
    change_refs((store.layout.repository(name), name, changes) for name, changes in journal.refs.items() if changes)
    if journal.refs:
        store.registry.record(lambda _: [Entry(kind="done", id=object_id) for object_id in journal.refs])
    if journal.purge:
        _erase(store, journal.purge)


def _clear(store: OpenStore) -> None:
    os.unlink(store.layout.journal)
    sync_path(store.layout.state)


def _erase(store: OpenStore, tombstone: Tombstone) -> None:
    from ..disk.uploads import erase_used_uploads

    layout = store.layout
    store.objects.write_tombstone(tombstone)
    keys = tuple(map(pid_key, tombstone.pids))
    store.registry.record(lambda _: [Entry(kind="purge", id=tombstone.id, keys=keys)])
    for folder in (layout.repository(tombstone.id), layout.displaced_histories(tombstone.id)):
        if os.path.exists(folder):
            shutil.rmtree(folder)
            sync_path(os.path.dirname(folder))
    remove_signpost(layout, tombstone.id)
    with suppress(FileNotFoundError):
        os.unlink(layout.stat_cache(tombstone.id))
    sweep_staging(layout.staging)  # an interrupted write may have left a copy
    erase_used_uploads(layout)
    store.index.catch_up()
