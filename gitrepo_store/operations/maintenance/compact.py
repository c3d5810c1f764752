"""Repacking with deltas, and clearing away what interrupted writes left. No git id changes."""

import glob
import os
import time
from collections.abc import Sequence
from contextlib import suppress

import pygit2

from ...access.identity import Identity
from ...access.resolve import identify
from ...disk.durable import Syncs, list_folder
from ...disk.git_objects import BLOB
from ...disk.packs import remove_packs, replace_packs
from ...disk.reachable import reachable
from ...disk.repository import PLACEHOLDER, Repository
from ...disk.staging import Staging, sweep_staging
from ...disk.stock_git import mend_for_git, write_store_files
from ...disk.stored import StoredObject
from ...errors import DamageError, GoneError, damaged
from ...model.ids import sort_key
from ...model.results import Compaction, Fault, Progress
from ...open_store import OpenStore
from ...transactions.indexing import update_index
from ...transactions.transaction import transaction
from ..reads.history import own_refs, whole_history

# Naming each object's path gives better deltas, but libgit2 walks the whole tree of each version to do so.
_MOST_NAMED = 3_000_000
_ABANDONED_AFTER = 3600


def compact(store: OpenStore, identity: Identity, refs: Sequence[str], progress: Progress | None) -> Compaction:
    store.layout.check_present()
    ids = [identify(store, ref, identity.audience) for ref in refs] or sorted(store.layout.scan(), key=sort_key)
    sweep_staging(store.layout.staging)
    write_store_files(store.layout)
    for pattern in ("state/.gitrepo-*.tmp", "cache/stat/*.*", *(() if refs else ["objects/*/*/.gitrepo-*.tmp"])):
        for path in glob.glob(f"{glob.escape(store.layout.root)}/{pattern}"):
            with suppress(FileNotFoundError):
                if time.time() - os.stat(path).st_mtime > _ABANDONED_AFTER:
                    os.unlink(path)
    objects = before = after = 0
    faults = []
    for object_id in ids:
        with transaction(store, identity, "maintain", [object_id]) as tx:
            repository = store.objects.repository(object_id)
            before += repository.size()
            try:
                _compact(tx.load(object_id), tx.spool.staging)
                mend_for_git(store.layout, object_id)
                objects += 1
            except DamageError as error:
                faults.append(Fault(id=object_id, problem=error.problem))
            except GoneError:
                if refs:
                    raise
            after += repository.size()
        if progress:
            progress(1, len(ids))
    update_index(store)
    return Compaction(objects=objects, before=before, after=after, faults=tuple(faults))


def _compact(stored: StoredObject, staging: Staging) -> None:
    repository = stored.repository
    if foreign := stored.refs.keys() - own_refs(stored).keys():
        raise damaged(stored.id, f"the ref {min(foreign)} was not made by gitrepo")
    needed = reachable(stored.refs, repository.read)
    stems = {f"{repository.packs}/{name.partition('.')[0]}" for name in list_folder(repository.packs)}
    # A single version has no earlier one to be a delta of.
    if stored.latest.number > 1 or len(stems) > 1 or list_folder(f"{repository.path}/objects") != ["pack"]:
        replace_packs(_repack(stored, needed, staging), repository.packs, stems)
        repository.remove_loose_objects()
    else:
        remove_packs(stems.difference(repository.pack_stems()))
    if os.path.isdir(f"{repository.path}/lfs"):
        kept = whole_history(stored).contents()
        for path in glob.glob(f"{glob.escape(repository.path)}/lfs/objects/*/*/*"):
            if os.path.basename(path) not in kept:
                os.unlink(path)
    for pattern in ("packed-refs.lock", ".gitrepo-*.tmp", "refs/**/*.lock"):
        for path in glob.glob(f"{glob.escape(repository.path)}/{pattern}", recursive=True):
            if not path.endswith(PLACEHOLDER):
                os.unlink(path)


def _repack(stored: StoredObject, needed: dict[str, int], staging: Staging) -> str:
    """A synced pack of the objects, read back in full before anything relies on it."""
    source = pygit2.Repository()
    source.set_odb(stored.repository.odb())
    new = Repository(staging.new_path(), stored.id)
    os.makedirs(new.packs)
    try:
        builder = pygit2.PackBuilder(source)
        if stored.latest.number * sum(1 for _ in stored.snapshot().files()) <= _MOST_NAMED:
            for commit in stored.walk():
                builder.add_recur(pygit2.Oid(hex=commit.oid))
        for oid in needed:
            builder.add(pygit2.Oid(hex=oid))
        builder.write(new.packs)
    except (pygit2.GitError, KeyError, ValueError, OSError) as error:
        for oid in (oid for oid, kind in needed.items() if kind == BLOB):
            stored.repository.read(oid, BLOB)
        raise OSError(getattr(error, "errno", None), f"{stored.id} could not be repacked: {error}") from None
    for oid, kind in needed.items():
        new.read(oid, kind)
    (stem,) = new.pack_stems()
    syncs = Syncs()
    for suffix in (".pack", ".idx"):
        syncs.add(stem + suffix)
    syncs.flush()
    return stem
