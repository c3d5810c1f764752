import hashlib
import json
import os
import shutil
import sqlite3
from contextlib import closing
from itertools import count

import jsonschema
import pytest

from gitrepo_packagers import backup, check_backup, export, import_, restore
from gitrepo_packagers.backups import folder_storage
from gitrepo_schemas import schema_path
from gitrepo_store import ConflictError, DamageError, InputError, NotFoundError, Store
from gitrepo_store.disk.locks import file_lock
from tests.packagers.backups.helpers import aip, all_refs, change, lfs_file, outcomes, save
from tests.support import flip, git, read_folder, write_folder


def faults(dest):
    return [(fault.id, fault.path) for fault in check_backup(dest, jobs=1).faults]


def test_only_what_changed_is_written(small, dest):
    assert save(small, dest) == {"demo:1": "created", "demo:2": "created"}
    before = aip(dest, "demo:1").stat()
    assert (report := backup(small, dest)).unchanged == 2 and not report.objects
    small.submit("demo:2")
    assert save(small, dest) == {"demo:2": "updated"}
    assert (aip(dest, "demo:1").stat().st_ino, faults(dest)) == (before.st_ino, [])


def test_the_documents_meet_their_schemas_and_their_description(small, dest):
    small.purge("demo:2", message="Court order")
    save(small, dest)
    summary = json.loads((dest / "backup.json").read_bytes())
    jsonschema.validate(summary, json.loads(schema_path("backup-1.schema.json").read_bytes()))
    stated = summary.pop("sha256")
    assert stated == hashlib.sha256(json.dumps(summary, separators=(",", ":")).encode()).hexdigest()
    for name in ("catalogue", "ids", "tombstones"):
        *lines, seal = (dest / f"{name}.jsonl").read_bytes().splitlines(keepends=True)
        assert lines and json.loads(seal) == {"sha256": hashlib.sha256(b"".join(lines)).hexdigest()}
        for line in (*lines, seal):
            jsonschema.validate(json.loads(line), json.loads(schema_path(f"backup-{name}-1.schema.json").read_bytes()))
    entry = json.loads((dest / "catalogue.jsonl").read_bytes().splitlines()[0])
    saved = dest / f"aips/demo/{hashlib.sha256(b'demo:1').hexdigest()[:2]}/1.aip.zip"
    assert (entry["sha256"], entry["refs"]) == (
        hashlib.sha256(saved.read_bytes()).hexdigest(),
        all_refs(small)["demo:1"],
    )


def test_ids_that_differ_in_case_or_hold_escapes_stay_apart(store, dest, tmp_path):
    for name in ("x:A", "x:a", "x:%41", "a.b:con", "x:1.aip.zip"):
        store.create(title=name, id=name)
    save(store, dest)
    assert len({path.name.lower() for path in dest.rglob("*.zip")}) == 5
    restore(tmp_path / "new", dest, jobs=1)
    assert all_refs(Store(tmp_path / "new")) == all_refs(store)


def _flip_content(store):
    flip(lfs_file(store, "demo:1"))


def _drop_a_tag(store):
    git("-C", store.path("demo:1"), "tag", "-d", "r1")


def _commit_another_tree(store):
    """The latest version's message on a tree that its manifests do not describe."""
    import pygit2

    repository = pygit2.Repository(str(store.path("demo:1")))
    head = repository.head.peel()
    (builder := repository.TreeBuilder(head.tree)).insert("stray", repository.create_blob(b"x"), 0o100644)
    data = head.read_raw().replace(str(head.tree_id).encode(), str(builder.write()).encode())
    repository.references["refs/heads/main"].set_target(repository.odb.write(1, data))
    (store.root / "state/ledger").unlink()
    store.reindex(jobs=1)


def _lose_it(store):
    shutil.rmtree(store.path("demo:1"))


@pytest.mark.parametrize("harm", [_flip_content, _drop_a_tag, _commit_another_tree, _lose_it])
def test_a_damaged_object_keeps_its_aip_and_stops_no_other(small, dest, harm):
    save(small, dest)
    good = aip(dest, "demo:1").read_bytes()
    change(small, "demo:1", "third")
    change(small, "demo:2", "new")
    harm(small)
    report = backup(small, dest, jobs=1)
    assert (outcomes(report), report.failed[0].code) == ({"demo:1": "failed", "demo:2": "updated"}, 6)
    assert aip(dest, "demo:1").read_bytes() == good
    checked = check_backup(dest, jobs=1)
    assert not checked.faults and "could not save demo:1" in checked.warnings[0]


@pytest.mark.parametrize("catalogue", ["kept", "lost"])
@pytest.mark.parametrize("goes_on", [False, True])
def test_a_diverged_object_keeps_its_aip_until_renewed(small, dest, tmp_path, goes_on, catalogue):
    export(small, "demo:2", tmp_path / "old.zip")
    change(small, "demo:2", "saved")
    save(small, dest)
    good = aip(dest, "demo:2").read_bytes()
    import_(small, tmp_path / "old.zip", existing="replace")
    for text in ("other", "and longer") * goes_on:
        change(small, "demo:2", text)
    if catalogue == "lost":
        (dest / "catalogue.jsonl").unlink()
    (failed,) = backup(small, dest, jobs=1).failed
    assert "--renew demo:2" in failed.reason and aip(dest, "demo:2").read_bytes() == good
    assert save(small, dest, renew=["demo:2"]) == {"demo:2": "updated"}
    assert [path.read_bytes() for path in (dest / "displaced").rglob("*.zip")] == [good]
    assert (save(small, dest), faults(dest)) == ({}, [])
    small.purge("demo:2", message="Court order")
    assert save(small, dest) == {"demo:2": "purged"}
    assert list(dest.rglob("*.zip")) == [aip(dest, "demo:1")]


def test_a_partly_restored_store_drops_nothing(small, dest, tmp_path):
    save(small, dest)
    restore(tmp_path / "part", dest, "demo:2")
    assert save(Store(tmp_path / "part"), dest) == {"demo:1": "kept"}
    restore(tmp_path / "whole", dest, jobs=1)
    assert all_refs(Store(tmp_path / "whole")) == all_refs(small)


def test_a_store_from_before_a_purge_does_not_bring_the_object_back(small, dest, tmp_path):
    shutil.copytree(small.root, tmp_path / "earlier")
    small.create(title="Later")
    small.purge("demo:1", message="Court order")
    save(small, dest)
    assert save(Store(tmp_path / "earlier"), dest) == {"demo:1": "failed", "demo:3": "kept"}
    assert not aip(dest, "demo:1").exists()
    assert restore(tmp_path / "new", dest, jobs=1).next_serial == 4


def test_destinations_that_are_refused_stay_as_they_are(small, empty_store, dest, tmp_path):
    save(empty_store, dest)
    for place in (dest, write_folder(tmp_path / "papers", {"a.txt": "a"}), empty_store.root):
        before = read_folder(place)
        with pytest.raises(ConflictError):
            backup(small, place)
        assert read_folder(place) == before
    for place in (small.root / "backup", tmp_path / "papers/a.txt", ""):
        with pytest.raises(InputError):
            backup(small, place)
    with file_lock(str(dest / ".gitrepo-lock")), pytest.raises(ConflictError, match="Another backup"):
        backup(empty_store, dest)
    with pytest.raises(NotFoundError, match="holds no backup"):
        check_backup(tmp_path / "papers")


def _killed_at(step, store, dest):
    """Run a backup in a process that ends before its nth rename or removal. Returns whether it got that far."""
    if child := os.fork():
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code in (0, 9)
        return code == 9
    steps = count()

    def ending(call):
        return lambda *names, **how: os._exit(9) if not how and next(steps) == step else call(*names, **how)

    try:
        os.replace, os.unlink = ending(os.replace), ending(os.unlink)
        backup(Store(store.root), dest, jobs=1)
        os._exit(0)
    finally:
        os._exit(1)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_backup_is_whole_after_a_kill_at_any_step(store, dest, tmp_path):
    for title in "ABC":
        store.create(title=title)
    save(store, tmp_path / "old")
    old = all_refs(store)
    change(store, "demo:1", "new")
    store.purge("demo:3", message="Court order")
    store.create(title="D")
    (store.root / "state/tokens.json").write_text("{}")
    new = all_refs(store)
    for step in count():
        place = shutil.copytree(tmp_path / "old", dest / str(step))
        if not _killed_at(step, store, place):
            break
        assert faults(place) == []
        assert not restore(tmp_path / f"restored-{step}", place, jobs=1).failed
        restored = all_refs(Store(tmp_path / f"restored-{step}"))
        assert restored["demo:1"] in (old["demo:1"], new["demo:1"]) and restored["demo:2"] == old["demo:2"]
        resumed = save(store, place)
        assert ("demo:1" in resumed) == (restored["demo:1"] == old["demo:1"]), "what was saved is not written again"
        assert faults(place) == [] and not aip(place, "demo:3").exists()
        assert not [*place.glob("progress/*"), *place.glob(".gitrepo-partial")]
    assert step > 10


def test_a_purge_during_the_run_reaches_the_backup(small, dest, monkeypatch):
    save(small, dest)
    put = folder_storage.FolderStorage.put

    def purge_once_the_tombstones_are_saved(place, files):
        put(place, files)
        if "tombstones.jsonl" in files and "demo:2" in all_refs(small):
            small.purge("demo:2", message="Court order")

    monkeypatch.setattr(folder_storage.FolderStorage, "put", purge_once_the_tombstones_are_saved)
    assert save(small, dest) == {"demo:2": "purged"}
    assert not aip(dest, "demo:2").exists() and faults(dest) == []


@pytest.mark.parametrize("at", [None, 10, -30])
def test_check_finds_a_flipped_bit_anywhere_in_an_aip(small, dest, at):
    save(small, dest)
    flip(aip(dest, "demo:1"), at)
    assert [each for each, _ in faults(dest)] == ["demo:1"]
    assert (save(small, dest, renew=["demo:1"]), faults(dest)) == ({"demo:1": "updated"}, [])


@pytest.mark.parametrize("harm", ["lost", "cut", "swapped", "older"])
def test_an_aip_that_is_not_the_one_saved_is_found_and_written_anew(small, dest, tmp_path, harm):
    export(small, "demo:2", tmp_path / "older.zip")
    change(small, "demo:2", "new")
    save(small, dest)
    path = aip(dest, "demo:2")
    if harm == "lost":
        path.unlink()
    elif harm == "cut":
        os.truncate(path, 1000)
    else:
        shutil.copyfile(aip(dest, "demo:1") if harm == "swapped" else tmp_path / "older.zip", path)
    assert [each for each, _ in faults(dest)] == ["demo:2"]
    restored = restore(tmp_path / "new", dest, "demo:2")
    assert "not the AIP that was saved last" in restored.warnings[0] if harm == "older" else restored.failed
    assert (list(save(small, dest)), faults(dest)) == (["demo:2"], [])


@pytest.mark.parametrize("harm", [flip, os.unlink])
@pytest.mark.parametrize("name", ["backup.json", "catalogue.jsonl", "ids.jsonl", "tombstones.jsonl", "gitrepo.toml"])
def test_a_damaged_document_is_found_costs_no_object_and_is_written_anew(small, dest, tmp_path, name, harm):
    small.purge(small.create(title="Gone").id, message="Court order")
    save(small, dest)
    flip(dest / name, 10) if harm is flip and name == "gitrepo.toml" else harm(dest / name)  # there, in a comment
    assert faults(dest) == [(None, name)]
    if (name, harm) == ("gitrepo.toml", os.unlink):
        with pytest.raises(DamageError, match="gitrepo init"):
            restore(tmp_path / "new", dest)
        Store.init(tmp_path / "new")
    else:
        assert [each.source for each in restore(tmp_path / "new", dest, jobs=1).failed] == [str(dest / name)]
    restore(tmp_path / "new", dest, jobs=1)
    assert all_refs(Store(tmp_path / "new")) == all_refs(small)
    assert Store(tmp_path / "new").create(title="Next").id == "demo:4"
    assert (save(small, dest), faults(dest)) == ({}, [])


def test_tokens_and_live_statistics_come_back(small, dest, tmp_path):
    tokens, statistics = small.root / "state/tokens.json", small.root / "state/statistics.sqlite"
    tokens.write_text('{"digest": {}}')
    with closing(sqlite3.connect(statistics, isolation_level=None)) as server:
        server.executescript("PRAGMA journal_mode = WAL; CREATE TABLE counts (n); INSERT INTO counts VALUES (7);")
        server.executescript("BEGIN; INSERT INTO counts VALUES (8);")
        save(small, dest)
    tokens.write_text('{"dig')
    statistics.write_bytes(b"damaged" * 1000)
    assert [each.id for each in backup(small, dest, jobs=1).failed] == [None, None]
    assert not restore(tmp_path / "new", dest, jobs=1).failed
    assert (tmp_path / "new/state/tokens.json").read_text() == '{"digest": {}}'
    with closing(sqlite3.connect(tmp_path / "new/state/statistics.sqlite")) as restored:
        assert restored.execute("SELECT n FROM counts").fetchall() == [(7,)]
    tokens.unlink()
    statistics.unlink()
    save(small, dest)
    assert (os.listdir(dest / "state"), faults(dest)) == (["statistics.sqlite"], [])


def test_the_command_says_what_failed(small, gitrepo, dest):
    assert "2 created" in gitrepo("backup", dest, "--jobs", "2").out
    flip(aip(dest, "demo:2"))
    assert gitrepo.json("backup", dest, "--check", code=6)["faults"][0]["id"] == "demo:2"
    shutil.rmtree(small.path("demo:1"))
    assert "demo:1 has vanished" in gitrepo("backup", dest, code=13).err
    gitrepo("backup", dest, "--check", "--renew", "demo:1", code=2)


def test_one_id_to_renew_needs_no_list(small, dest):
    save(small, dest)
    assert save(small, dest, renew="demo:2") == {"demo:2": "updated"}
