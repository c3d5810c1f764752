import json
import os
import shutil
import subprocess
import zipfile

import bagit
import jsonschema
import pytest

from gitrepo_packagers import backup, check_backup, export, import_, repair, restore
from gitrepo_packagers.backups import saving_objects
from gitrepo_schemas import schema_path
from gitrepo_store import Store
from tests.packagers.backups.helpers import aip, all_refs, change, holds, lfs_file, outcomes, save, supplements
from tests.packagers.formats.aip.support import rebuild
from tests.support import SOAK, binary, cat, flip, read_folder


@pytest.fixture
def chain(small, dest):
    """demo:1 has three supplements: version 3, then its release and a lock, then version 4."""
    save(small, dest, incremental=True)
    change(small, "demo:1", "third")
    save(small, dest)
    small.tag_release("demo:1"), small.lock("demo:1")
    save(small, dest)
    with small.edit("demo:1") as edit:
        edit.mv("scan.tif", "moved.tif")
        edit.put("notes.txt", b"fourth")
    save(small, dest)
    assert len(supplements(dest)) == 3
    return small


def restores_whole(store, dest, tmp_path):
    shutil.rmtree(tmp_path / "new", ignore_errors=True)
    sound = not check_backup(dest, jobs=1).faults and not restore(tmp_path / "new", dest, jobs=1).failed
    return sound and all_refs(Store(tmp_path / "new")) == all_refs(store)


def summary(dest):
    return json.loads((dest / "backup.json").read_bytes())


def test_a_change_of_metadata_adds_little_and_reads_no_content(store, dest, tmp_path):
    with store.new() as edit:
        edit.put("film.mkv", [binary(2**20)] * (1024 if SOAK else 8))
        for number in range(200):
            edit.put(f"pages/{number}.txt", binary(5000, number))
    save(store, dest, incremental=True)
    before = {path: path.stat() for path in dest.rglob("*") if path.is_file()}
    with store.edit("demo:1") as edit:
        edit.meta_set("dc.title", "Film")
    # Reading any of it would now fail.
    (large := lfs_file(store, "demo:1")).rename(tmp_path / "away")
    flip(pack := max(store.path("demo:1").glob("objects/pack/*.pack"), key=os.path.getsize))
    assert save(store, dest) == {"demo:1": "updated"}
    flip(pack)
    (tmp_path / "away").rename(large)
    added = sum(path.stat().st_size for path in dest.rglob("*") if path.is_file()) - sum(
        s.st_size for s in before.values()
    )
    assert 0 < added < 10_000 and aip(dest, "demo:1").stat().st_mtime_ns == before[aip(dest, "demo:1")].st_mtime_ns
    assert restores_whole(store, dest, tmp_path)


def test_the_default_stays_one_whole_aip_in_format_1(small, dest):
    save(small, dest)
    change(small, "demo:1", "third")
    save(small, dest)
    assert (supplements(dest), summary(dest)["format"]) == ([], 1)


def test_supplements_are_written_once_and_restore_the_same_git_ids(chain, dest, tmp_path):
    before = [path.stat().st_mtime_ns for path in supplements(dest)]
    change(chain, "demo:1", "fifth"), change(chain, "demo:2", "small")
    assert save(chain, dest) == {"demo:1": "updated", "demo:2": "updated"}
    assert [path.stat().st_mtime_ns for path in supplements(dest)][:-1] == before
    assert max(path.stat().st_size for path in supplements(dest)) < 10_000
    assert (save(chain, dest), restores_whole(chain, dest, tmp_path)) == ({}, True)


def test_the_documents_meet_their_schemas(chain, dest):
    jsonschema.validate(summary(dest), json.loads(schema_path("backup-2.schema.json").read_bytes()))
    for line in (dest / "catalogue.jsonl").read_bytes().splitlines():
        jsonschema.validate(json.loads(line), json.loads(schema_path("backup-catalogue-2.schema.json").read_bytes()))


def test_they_can_be_read_without_gitrepo(chain, dest, tmp_path, program):
    bags = [tmp_path / f"bag-{number}" for number in range(4)]
    for path, bag in zip((aip(dest, "demo:1"), *supplements(dest)), bags, strict=True):
        subprocess.run([program("unzip"), "-q", path, "-d", bag], check=True)
        bagit.Bag(str(bag)).validate()
    for version in range(1, 5):
        chain.checkout(f"demo:1:{version}", true := tmp_path / f"true-{version}")
        assert rebuild(bags[0], version, tmp_path / f"rebuilt-{version}", *reversed(bags[1:])) == read_folder(true)
    with pytest.raises(subprocess.CalledProcessError):
        rebuild(bags[0], 4, tmp_path / "short", bags[1], bags[3])


def test_an_import_of_the_folder_reads_them_with_their_aip(chain, dest, empty_store):
    assert import_(empty_store, dest / "aips", jobs=1).counts() == {"created": 2, "ignored": 3}
    assert all_refs(empty_store) == all_refs(chain)
    assert "only continues an AIP" in import_(empty_store, supplements(dest)[0]).failed[0].reason
    supplements(dest)[1].unlink()
    assert len(import_(empty_store, dest / "aips", jobs=1).failed) == 1


@pytest.mark.parametrize("cause", ["asked", "many", "large", "forgotten"])
def test_they_are_folded_into_one_aip(chain, dest, tmp_path, monkeypatch, cause):
    if cause == "many":
        monkeypatch.setattr(saving_objects, "_MOST_SUPPLEMENTS", 3)
        change(chain, "demo:1", "fifth")
    elif cause == "large":
        with chain.edit("demo:1") as edit:
            edit.put("larger.tif", binary(2**21, 1))
    options = {"asked": {"consolidate": True}, "forgotten": {"incremental": False}}.get(cause, {})
    assert (save(chain, dest, **options), supplements(dest)) == ({"demo:1": "updated"}, [])
    export(chain, "demo:1", tmp_path / "whole.zip", format="aip")
    assert aip(dest, "demo:1").read_bytes() == (tmp_path / "whole.zip").read_bytes()
    assert summary(dest)["format"] == (1 if cause == "forgotten" else 2) and not (dest / "displaced").exists()
    assert restores_whole(chain, dest, tmp_path)


def test_a_damaged_object_is_not_folded(chain, dest):
    flip(lfs_file(chain, "demo:1"))
    assert (save(chain, dest, consolidate=True), len(supplements(dest))) == ({"demo:1": "failed"}, 3)
    assert repair(chain, dest, jobs=1).faults == ()


@pytest.mark.parametrize("harm", [flip, os.unlink, lambda path: os.truncate(path, 100)], ids=["flip", "lose", "cut"])
@pytest.mark.parametrize(("at", "versions"), [(0, 2), (2, 3)])
def test_a_bad_supplement_is_found_and_costs_only_what_follows(chain, dest, tmp_path, harm, at, versions):
    harm(bad := supplements(dest)[at])
    (fault,) = check_backup(dest, jobs=1).faults
    assert fault.id == "demo:1" and bad.name in fault.problem
    (failed,) = restore(tmp_path / "part", dest, jobs=1).failed
    assert f"only up to version {versions}" in failed.reason
    assert cat(Store(tmp_path / "part"), "hdl:12345/1.1", "notes.txt") == b"first"
    assert save(chain, dest, renew=["demo:1"] * (harm is flip)) == {"demo:1": "updated"}
    assert restores_whole(chain, dest, tmp_path)


@pytest.mark.parametrize("lost", ["catalogue.jsonl", "backup.json"])
def test_they_are_found_without_the_documents(chain, dest, tmp_path, lost):
    (dest / lost).unlink()
    restore(tmp_path / "blind", dest, jobs=1)
    assert all_refs(Store(tmp_path / "blind")) == all_refs(chain)
    assert (save(chain, dest), len(supplements(dest)), summary(dest)["format"]) == ({}, 3, 2)


def test_a_repair_uses_them(chain, dest):
    before = all_refs(chain)
    shutil.rmtree(chain.path("demo:1"))
    assert (repair(chain, dest, jobs=1).faults, all_refs(chain)) == ((), before)


@pytest.mark.parametrize("goes_on", [False, True])
def test_another_history_sets_them_aside_with_their_aip(chain, dest, tmp_path, empty_store, goes_on):
    before = all_refs(chain)["demo:1"]
    import_(chain, shutil.copy(aip(dest, "demo:1"), tmp_path / "old.zip"), existing="replace", force=True)
    if goes_on:
        change(chain, "demo:1", "other")
    assert save(chain, dest) == {"demo:1": "failed"}
    assert (save(chain, dest, renew="demo:1"), supplements(dest)) == ({"demo:1": "updated"}, [])
    assert restores_whole(chain, dest, tmp_path)
    import_(empty_store, dest / "displaced", jobs=1)
    assert all_refs(empty_store) == {"demo:1": before}


def test_a_purge_erases_them(chain, dest):
    chain.purge("demo:1", message="Court order")
    assert outcomes(backup(chain, dest, jobs=1)) == {"demo:1": "purged"}
    assert (supplements(dest), holds(dest, "third")) == ([], False)


def test_the_command_remembers(small, gitrepo, dest):
    gitrepo("backup", dest, "--incremental", "-j1")
    change(small, "demo:1", "third")
    gitrepo("backup", dest, "-j1")
    with zipfile.ZipFile(*supplements(dest)) as package:
        assert package.read("data/v3/files/notes.txt") == b"third"
    gitrepo("backup", dest, "--check", "--consolidate", code=2)
    gitrepo("backup", dest, "--no-incremental", "-j1")
    assert supplements(dest) == []
