"""Operators' mishaps in random order. No step loses the last copy of anything unpurged, or a readable revision."""

import gc
import random
import re
import shutil
import zipfile
from collections import defaultdict
from contextlib import suppress

import pygit2
import pytest

from gitrepo_packagers import backup, repair, restore
from gitrepo_packagers.backups import saving_objects
from gitrepo_store import GitrepoError, Store
from tests.support import SOAK, cat, configured, flip

TOKEN = rb"token-\d+;"
STEPS = {
    "create": 2, "commit": 6, "release": 5, "back_up": 7, "purge": 1.5, "undo_purge": 1.5, "compact": 0.5,
    "repair": 3, "restore": 1.5, "damage": 2, "live_copy": 1.5, "stale_restore": 1,
}  # fmt: skip
# These are the mishaps themselves, and so may lose something.
MISHAPS = ("damage", "live_copy", "stale_restore")


class World:
    """A store and two backups, of which the second is incremental. Each version's content is a token of its own.

    had: by id, the tokens that the present store has ever held, which a purge of that id may erase.
    meant: what each handle was released as, as far as the present store can know.
    taken: the handles that it must not mint, since it or a backup that it met has known them.
    """

    def __init__(self, folder, seed):
        self.chance, self.folder, self.tokens = random.Random(seed), folder, 0
        store = Store.init(folder / "store", handle_prefix="12345")
        self.root = configured(store, f"purge_grace_days = {seed % 2 * 30}").root
        self.had, self.purged, self.meant, self.taken = defaultdict(set), set(), {}, set()
        self.backups = {folder / "whole": set(), folder / "incremental": set()}
        self.released = defaultdict(set)
        self.create()
        for place in self.backups:
            self.back_up(place)

    @property
    def store(self):
        return Store(self.root)

    def some_id(self):
        if not self.all_ids():
            self.create()
        return self.chance.choice(sorted(self.all_ids()))

    def some_backup(self):
        return self.chance.choice(sorted(self.backups))

    def token(self):
        self.tokens += 1
        return b"token-%d;" % self.tokens

    def create(self):
        if len(list(self.root.glob("objects/*/*/*.git"))) < 3:
            with self.store.new() as edit:
                edit.meta_set("dc.title", "T")
                edit.put("text", self.token())

    def commit(self, object_id=None):
        with self.store.edit(object_id or self.some_id()) as edit:
            edit.put("text", self.token())

    def release(self, object_id=None):
        store, object_id = self.store, object_id or self.some_id()
        if store.show(object_id).revision is None:
            text = cat(store, object_id, "text")
            (record,) = store.tag_release(object_id)
            assert record.pid not in self.taken, "a handle is minted twice"
            self.taken.add(record.pid)
            self.meant[record.pid] = text
            self.released[record.pid].add(text)

    def back_up(self, place=None):
        place, chance = place or self.some_backup(), self.chance.random
        renew = [self.some_id()] if chance() < 0.15 else []
        options = {"consolidate": chance() < 0.1, "erase_now": chance() < 0.2, "renew": renew}
        backup(self.store, place, incremental=place.name == "incremental", jobs=1, **options)
        self.taken |= self.backups[place]
        self.backups[place] = set(self.taken)

    def purge(self):
        self.store.purge(object_id := self.some_id(), message="Court order")
        self.purged |= self.had[object_id]

    def undo_purge(self):
        for path in sorted(self.root.glob("objects/*/*/*.purged"))[:1]:
            restore(self.store, self.some_backup(), object_id := f"demo:{path.stem}", undo_purge=True, jobs=1)
            # What comes back may be the object that had the id before a stale restore.
            self.meant = {pid: text for pid, text in self.meant.items() if f"/{object_id[5:]}." not in pid}

    def compact(self):
        self.store.compact()

    def repair(self):
        place = self.some_backup() if self.chance.random() < 0.8 else None
        repair(self.store, place, jobs=1)
        self.taken |= self.backups.get(place, set())

    def restore(self):
        restore(self.store, place := self.some_backup(), jobs=1)
        self.taken |= self.backups[place]

    def damage(self):
        repository = self.store.path(self.some_id())
        files = sorted(repository.glob("objects/pack/*"), key=lambda path: path.stat().st_mtime_ns)
        path = self.chance.choice([*files[-4:], *files, repository / "packed-refs", repository])
        if path.is_dir():
            shutil.rmtree(path)
        elif self.chance.random() < 0.5 and path.exists():
            flip(path, int(self.chance.random() * path.stat().st_size))
        else:
            path.unlink(missing_ok=True)

    def live_copy(self):
        """The store gives way to a copy of which some parts were made before a release, and some after."""
        object_id, known = self.some_id(), (set(self.taken), dict(self.meant))
        repository = self.store.path(object_id).relative_to(self.root)
        shutil.rmtree(copy := self.folder / "copy", ignore_errors=True)
        shutil.copytree(self.root, copy)
        self.commit(object_id), self.note(), self.release(object_id)
        late = [
            p
            for p in ("state", "cache", repository / "objects", repository / "packed-refs")
            if self.chance.random() < 0.5
        ]
        for part in late:
            shutil.rmtree(copy / part) if (copy / part).is_dir() else (copy / part).unlink()
            (self.root / part).rename(copy / part)
        shutil.rmtree(self.root)
        copy.rename(self.root)
        if "state" not in late:
            self.taken, self.meant = known
        self.checked("repair")

    def stale_restore(self):
        shutil.rmtree(self.root)
        restore(self.root, place := self.some_backup(), jobs=1)
        self.had, self.meant, self.taken = defaultdict(set), {}, set(self.backups[place])

    def note(self):
        """The tokens that gitrepo reads in the store."""
        store, found = self.store, set()
        for object_id in self.all_ids():
            with suppress(GitrepoError):
                for version in range(store.resolve(object_id).version, 0, -1):
                    with suppress(GitrepoError):
                        found.add(text := cat(store, f"{object_id}:{version}", "text"))
                        self.had[object_id].add(text)
        return found

    def all_ids(self):
        return [f"demo:{path.stem}" for path in self.root.glob("objects/*/*/*.git")]

    def revisions(self):
        store, found = self.store, {}
        for pid in self.released:
            for reader, view in (("staff", store), ("public", store.view())):
                with suppress(GitrepoError):
                    found[pid, reader] = text = cat(view, pid, "text")
                    assert text in self.released[pid] and text == self.meant.setdefault(pid, text), "other bytes"
        return found

    def in_backups(self):
        found = set()
        for path in (path for place in self.backups for path in place.rglob("*.zip")):
            with zipfile.ZipFile(path) as package:
                found.update(package.read(name) for name in package.namelist() if name.endswith("/text"))
        return found

    def set_aside(self):
        found = set()
        for path in self.root.glob("state/displaced/*/*/objects"):
            with suppress(pygit2.GitError, OSError):
                for oid in list(odb := pygit2.Odb(str(path))):
                    with suppress(pygit2.GitError, KeyError, OSError, ValueError, MemoryError):
                        found.update(re.findall(TOKEN, odb.read(oid)[1]))
        return found

    def checked(self, step):
        print(step)
        gc.collect()  # libgit2 goes on reading a pack that was removed, for as long as anything holds it open
        copies, revisions = self.note() | self.in_backups(), self.revisions()
        with suppress(GitrepoError):
            getattr(self, step)()
        if step not in MISHAPS:
            lost = copies - self.purged - self.note() - self.in_backups()
            assert not lost or lost <= self.set_aside(), f"{step} lost a last copy"
            after = self.revisions()
            gone = {key for key, text in revisions.items() if after.get(key) != text}
            assert not gone or (step == "purge" and {revisions[key] for key in gone} <= self.purged), step


@pytest.mark.parametrize("seed", range(300 if SOAK else 10))
def test_recovery_never_makes_things_worse(seed, tmp_path, monkeypatch, count):
    monkeypatch.setattr(saving_objects, "_SUPPLEMENTS_FROM", 0)
    world = World(tmp_path, seed)
    steps = world.chance.choices(list(STEPS), list(STEPS.values()), k=50)
    gc.freeze()  # so that each step's collection is quick
    try:
        for step in steps:
            world.checked(step)
    finally:
        gc.unfreeze()
    assert world.tokens > 1
    count("steps of recovery drills", len(steps))
