"""Each kind of file in a store, damaged in each way."""

import os
import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from gitrepo_store import DamageError, GitrepoError, Store
from gitrepo_store.bulk_transfer import BulkTransfer
from tests.support import SOAK, binary, cat, flip, git, git_refs, unguard, write_folder

FILES = {"small": b"small text\n" * 50, "large": binary(2**20 + 1)}
PLACES = ["HEAD", "config", "packed-refs", "objects/pack/*.pack", "objects/pack/*.idx", "lfs/objects/*/*/*"]


def truncate(path, chance):
    path.chmod(0o644)
    os.truncate(path, chance.randrange(path.stat().st_size - 1))


DAMAGES = {
    "flip": lambda path, chance: flip(path, chance.randrange(path.stat().st_size)),
    "truncate": truncate,
    "delete": lambda path, chance: path.unlink(),
}


@pytest.fixture
def store(store, tmp_path):
    for _ in range(2):
        name = store.create(write_folder(tmp_path / "in", FILES), title="T").id
        for n in range(2):
            store.tag_release(name)
            with store.edit(name) as edit:
                edit.put("counter", b"%d" % n)
        store.lock(name)
    store.purge(store.create().id, message="law")
    return store


def readings(store, name):
    """Everything that can be read of an object, each with None where reading failed as it should."""

    def history():
        found = store.history(name)
        return found, [b"".join(found.read(sha256)) for sha256 in found.contents()]

    reads = [lambda ref=ref, path=path: cat(store, ref, path) for ref in (name, f"{name}:1") for path in FILES]
    reads += [lambda: b"".join(store.cat(name, "large", start=9, end=2**20)), history]
    reads += [lambda: store.log(name), lambda: store.show(name), lambda: store.view().resolve(name)]
    reads += [lambda: store.resolve(f"12345/{name[5:]}.1"), lambda: store.view().meta_get(f"{name}:r2")]
    results = []
    for read in reads:
        try:
            results.append(read())
        except GitrepoError:
            results.append(None)
    return results


def check_named_and_contained(root, expected, other, copy):
    store = Store(root)
    assert {fault.id for fault in store.verify(jobs=1).faults} == {"demo:1"}
    assert all(got in (None, right) for got, right in zip(readings(store, "demo:1"), expected, strict=True))
    assert readings(store, "demo:2") == other
    with store.edit("demo:2") as edit:
        edit.put("still", b"usable")
    assert BulkTransfer(store).repair(copy) == []
    assert (readings(Store(root), "demo:1"), store.verify(jobs=1).faults) == (expected, ())
    assert git("-C", store.path("demo:1"), "fsck", "--strict") == ""


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("place", PLACES)
def test_damage_to_a_repository_is_named_never_read_and_repaired(store, place, damage, tmp_path, count):
    expected, other, rounds = readings(store, "demo:1"), readings(store, "demo:2"), 25 if SOAK else 1
    assert None not in expected
    for seed in range(rounds):
        chance, root = random.Random(f"{place} {damage} {seed}"), shutil.copytree(store.root, tmp_path / f"copy{seed}")
        DAMAGES[damage](chance.choice(sorted(Store(root).path("demo:1").glob(place))), chance)
        check_named_and_contained(root, expected, other, store.history("demo:1"))
        shutil.rmtree(root)
    count("damaged stores", rounds)


def push_with_git(path):
    identity = ["-c", "user.name=Someone", "-c", "user.email=someone@example.org"]
    git("clone", "-q", "--no-checkout", path, clone := path.parent / "clone")
    commit = git("-C", clone, *identity, "commit-tree", "-p", "main", "-m", "By hand", "main^{tree}").strip()
    unguard(path)
    git("-C", clone, "push", "-q", "origin", f"{commit}:refs/heads/main")
    shutil.rmtree(clone)


REF_DAMAGES = {
    "an emptied ref": lambda path: write_folder(path, {"refs/heads/main": ""}),
    "a moved tag": lambda path: git("-C", path, "update-ref", "refs/tags/r1", "refs/tags/r2"),
    "a tag moved to a commit": lambda path: git("-C", path, "tag", "-f", "r2", "main"),
    "a deleted tag": lambda path: git("-C", path, "tag", "-d", "r2"),
    "deleted events": lambda path: git("-C", path, "branch", "-D", "events"),
    "a rewound branch": lambda path: git("-C", path, "update-ref", "refs/heads/main", "main~1"),
    "a foreign branch": lambda path: git("-C", path, "branch", "mine", "main~1"),
    "a pushed commit": push_with_git,
    "a lost refs folder": lambda path: shutil.rmtree(path / "refs"),
    "a lost folder": shutil.rmtree,
}


@pytest.mark.parametrize("damage", REF_DAMAGES)
def test_damage_to_refs_is_named_never_read_and_repaired(store, damage, tmp_path, count):
    root = shutil.copytree(store.root, tmp_path / "copy")
    REF_DAMAGES[damage](Store(root).path("demo:1"))
    check_named_and_contained(root, readings(store, "demo:1"), readings(store, "demo:2"), store.history("demo:1"))
    count("damaged stores", 1)


def test_no_number_is_used_again_after_a_tag_was_lost(store):
    git("-C", store.path("demo:1"), "tag", "-d", "r2")
    with pytest.raises(DamageError, match="refs/tags/r2"):
        store.tag_release("demo:1")


def test_verify_names_the_versions_and_the_file(store):
    with store.edit("demo:1") as edit:
        edit.rm("large")
    flip(next(store.path("demo:1").glob("lfs/objects/*/*/*")))
    assert [(f.id, f.versions, f.path) for f in store.verify(jobs=1).faults] == [("demo:1", (1, 2, 3), "large")]


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("place", ["state/ledger", "cache/index.sqlite", "objects/*/*/*.purged"])
def test_damage_to_the_stores_own_files_is_named_and_harms_no_object(store, place, damage, tmp_path, count):
    expected, listed, rounds = readings(store, "demo:1"), store.list(), 25 if SOAK else 1
    for seed in range(rounds):
        root = shutil.copytree(store.root, tmp_path / f"copy{seed}")
        DAMAGES[damage](next(root.glob(place)), random.Random(f"{place} {damage} {seed}"))
        damaged = Store(root)
        found = damaged.verify(jobs=1)
        if "cache" in place:
            assert found.faults == ()
        else:
            assert {fault.path or fault.id for fault in found.faults} == {"demo:3" if "purged" in place else place}
        assert (readings(damaged, "demo:1"), damaged.list(), damaged.create().id) == (expected, listed, "demo:4")
        damaged.reindex(jobs=1)
        assert "purged" in place or damaged.verify(jobs=1).faults == ()
        shutil.rmtree(root)
    count("damaged stores", rounds)


@pytest.mark.parametrize("content", [None, b"", b"format = 1\nstore_i", b"\xff\xfe\xfa", b"format = 1\nnamespac = 'x'"])
def test_damaged_settings_are_named(store, content):
    path = store.root / "gitrepo.toml"
    path.unlink() if content is None else path.write_bytes(content)
    with pytest.raises(GitrepoError, match=r"gitrepo\.toml"):
        Store(store.root)


def test_git_gc_does_no_harm(store):
    expected, refs = readings(store, "demo:1"), git_refs(store, "demo:1")
    git("-C", store.path("demo:1"), "gc", "--aggressive", "--prune=now", "-q")
    assert (readings(store, "demo:1"), git_refs(store, "demo:1"), store.verify().faults) == (expected, refs, ())
    store.tag_release("demo:1")
    store.compact()
    assert (store.verify().faults, git("-C", store.path("demo:1"), "fsck", "--strict")) == ((), "")


def overwrite(path, old, new):
    data = path.read_bytes()
    assert old in data
    path.write_bytes(data.replace(old, new))


def test_a_damaged_first_line_of_the_refs_is_named(store, tmp_path):
    root = shutil.copytree(store.root, tmp_path / "copy")
    overwrite(Store(root).path("demo:1") / "packed-refs", b"with:", b"wiuh:")
    check_named_and_contained(root, readings(store, "demo:1"), readings(store, "demo:2"), store.history("demo:1"))


def test_a_changed_reason_in_a_tombstone_is_named(store):
    overwrite(next(store.root.glob("objects/*/*/*.purged")), b"law", b"low")
    assert [fault.id for fault in Store(store.root).verify(jobs=1).faults] == ["demo:3"]


def test_a_ledger_cut_at_any_line_loses_no_handle(store, tmp_path):
    lines = (store.root / "state/ledger").read_bytes().splitlines(keepends=True)
    for kept in range(len(lines)):
        root = shutil.copytree(store.root, tmp_path / f"copy{kept}")
        (root / "state/ledger").write_bytes(b"".join(lines[:kept]))
        cut = Store(root)
        assert [cut.resolve(f"12345/{n}.{r}").revision for n in (1, 2) for r in (1, 2)] == [1, 2, 1, 2]
        assert (cut.verify(jobs=1).faults, cut.create().id) == ((), "demo:4")


@pytest.mark.parametrize(
    "change",
    [
        "accounts SET refs = replace(refs, 'events', 'evends')",
        "entries SET record = replace(record, 'T', 'U')",
        "triples SET predicate = 'other'",
    ],
)
def test_a_changed_value_in_the_index_is_found_and_mended(store, change):
    answers = store.list(), store.query()
    with closing(sqlite3.connect(store.root / "cache/index.sqlite")) as index, index:
        assert index.execute(f"UPDATE {change}").rowcount
    found = Store(store.root).verify(jobs=1)
    assert (found.faults, [fault.path for fault in found.repaired]) == ((), ["cache/index.sqlite"])
    assert (store.list(), store.query(), store.verify(jobs=1).repaired) == (*answers, ())


def test_the_check_of_the_index_holds_up_no_writer(store, monkeypatch):
    checked = set()

    def check_while_writing(connection):
        with closing(sqlite3.connect(store.root / "cache/index.sqlite", timeout=0)) as index:
            index.execute("BEGIN EXCLUSIVE")
        checked.update(row[0] for row in connection.execute("SELECT id FROM entries"))

    monkeypatch.setattr("gitrepo_store.operations.maintenance.verify_store.check_entries", check_while_writing)
    assert (store.verify().repaired, checked) == ((), {"demo:1", "demo:2"})


def test_an_older_copy_of_an_object_does_not_undo_a_withdrawal(store, tmp_path):
    shutil.copytree(path := store.path("demo:1"), tmp_path / "older")
    store.withdraw("demo:1", message="By court order")
    shutil.rmtree(path)
    shutil.copytree(tmp_path / "older", path)
    with pytest.raises(DamageError, match="was removed or moved"):
        cat(Store(store.root).view(), "demo:1", "small")


def test_compacting_leaves_no_stale_index_of_stock_gits(store):
    git("-C", store.path("demo:1"), "multi-pack-index", "write")
    store.compact("demo:1")
    git("-C", store.path("demo:1"), "fsck", "--strict")
    assert not list(store.path("demo:1").glob("objects/pack/multi*"))
