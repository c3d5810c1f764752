import shutil

import pytest

from gitrepo_packagers import repair, restore
from gitrepo_store import ConflictError, GoneError, Store
from gitrepo_store.bulk_transfer import BulkTransfer
from tests.packagers.backups.helpers import aip, all_refs, change, lfs_file, save
from tests.support import binary, cat, flip, git


def _packs(store):
    return sorted((store.path("demo:1") / "objects/pack").glob("*.pack"))


@pytest.mark.parametrize("part", ["pack", "lfs", "tag"])
def test_damage_is_found_and_healed_and_newer_versions_stay(small, gitrepo, dest, part):
    save(small, dest)
    saved_pack = _packs(small)[0]
    change(small, "demo:1", "newer than the backup")
    before = all_refs(small)
    if part == "tag":
        git("-C", small.path("demo:1"), "tag", "-d", "r1")
    else:
        flip(saved_pack if part == "pack" else lfs_file(small, "demo:1"))
    assert {fault["id"] for fault in gitrepo.json("verify", code=6)["faults"]} == {"demo:1"}
    result = gitrepo.json("verify", "--repair-from", dest)
    assert result["repaired"] and not result["faults"]
    assert "no faults" in gitrepo("verify").out and all_refs(small) == before
    assert cat(Store(small.root), "demo:1", "notes.txt") == b"newer than the backup"
    git("-C", small.path("demo:1"), "fsck", "--strict")


def test_a_vanished_object_comes_back_and_what_is_lost_is_told(small, dest):
    save(small, dest)
    before = all_refs(small)
    change(small, "demo:2", "newer than the backup")
    for name in before:
        shutil.rmtree(small.path(name))
    (fault,) = repair(small, dest, jobs=1).faults
    assert (fault.id, "are lost" in fault.problem, all_refs(small)) == ("demo:2", True, before)


def test_what_the_backup_cannot_heal_remains(small, gitrepo, dest):
    save(small, dest)
    with small.edit("demo:2") as edit:
        edit.put("new.tif", binary(2**20 + 1, seed=1))
    for path in (lfs_file(small, "demo:1"), aip(dest, "demo:1"), lfs_file(small, "demo:2")):
        flip(path)
    result = gitrepo.json("verify", "--repair-from", dest, code=6)
    assert ([fault["id"] for fault in result["faults"]], result["repaired"]) == (["demo:1", "demo:1", "demo:2"], [])
    assert "could not be repaired" in result["faults"][1]["problem"]


def test_a_tombstone_and_the_ledger_are_healed(small, dest):
    small.purge("demo:2", message="Court order")
    BulkTransfer(small).mint(5)
    save(small, dest)
    next(small.root.rglob("*.purged")).write_text("{")
    (small.root / "state/ledger").unlink()
    shutil.rmtree(small.root / "cache")
    store = Store(small.root)
    result = repair(store, dest, jobs=1)
    assert ({fault.id for fault in result.repaired}, result.faults) == ({None, "demo:2"}, ())
    with pytest.raises(GoneError, match="Court order"):
        store.resolve("demo:2")
    assert store.create(title="Next").id == "demo:8"


def test_another_stores_backup_repairs_nothing(small, empty_store, dest):
    save(empty_store, dest)
    with pytest.raises(ConflictError, match="another store"):
        repair(small, dest)


def test_a_nightly_job_works_through_the_store(small, gitrepo):
    nightly = ("verify", "--older-than", "30d", "--time-limit", "0s", "--jobs", "1")
    assert [(run["objects"], run["remaining"]) for run in (gitrepo.json(*nightly) for _ in range(3))] == [
        (1, 1),
        (1, 0),
        (0, 0),
    ]
    assert gitrepo.json("verify", "--older-than", "0", "--time-limit", "1h 30m")["objects"] == 2
    assert gitrepo.json("verify", "--older-than", "999999999y")["objects"] == 0
    for wrong in ("30", "soon", "-1d", ""):
        gitrepo("verify", "--older-than", wrong, code=2)


def test_reindex_and_compact(small, gitrepo):
    before = all_refs(small)
    assert gitrepo("reindex", "--jobs", "1").out == "Indexed 2 objects.\n"
    assert gitrepo.json("compact")["objects"] == 2 and all_refs(small) == before
    flip(_packs(small)[0])
    assert "fault: demo:1" in gitrepo("compact", "demo:1", code=6).out


@pytest.mark.parametrize("witness", ["the displaced history", "the backup"])
def test_a_displaced_revisions_number_outlives_the_ledger(store, dest, witness):
    store.create(title="First")
    store.tag_release("demo:1")
    save(store, dest)
    change(store, "demo:1", "second")
    store.tag_release("demo:1")
    assert not restore(store.root, dest, "demo:1", existing="replace", force=True, jobs=1).failed
    save(store, dest)
    (store.root / "state/ledger").unlink()
    if witness == "the backup":
        shutil.rmtree(store.root / "state/displaced")
    store.reindex()
    if witness == "the backup":
        repair(store, dest, jobs=1)
    change(store, "demo:1", "third")
    assert store.tag_release("demo:1")[0].pid == "hdl:12345/1.3"


def test_an_object_that_vanished_with_the_ledger_is_named(small, dest, caplog):
    save(small, dest)
    shutil.rmtree(small.path("demo:2"))
    (small.root / "state/ledger").unlink()
    small.reindex()
    repair(small, dest, jobs=1)
    assert "brings them back:\n  demo:2" in caplog.text
    assert restore(small.root, dest, "demo:2", jobs=1).counts() == {"created": 1}


def test_a_displaced_revisions_number_outlives_the_ledger_and_the_object(store, dest):
    store.create(title="First")
    store.tag_release("demo:1")
    save(store, dest)
    change(store, "demo:1", "second")
    store.tag_release("demo:1")
    restore(store.root, dest, "demo:1", existing="replace", force=True, jobs=1)
    shutil.rmtree(store.path("demo:1"))
    (store.root / "state/ledger").unlink()
    repair(store, dest, jobs=1)
    assert restore(store.root, dest, "demo:1", jobs=1).counts() == {"created": 1}
    change(store, "demo:1", "third")
    assert store.tag_release("demo:1")[0].pid == "hdl:12345/1.3"
