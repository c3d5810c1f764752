"""A repair when the backup is older than the damage: it never leaves less readable, and reuses no number."""

import os
import shutil
import subprocess
from contextlib import suppress
from itertools import product
from unittest.mock import ANY

import pygit2
import pytest

from gitrepo_packagers import export, import_, repair, restore
from gitrepo_store import ConflictError, DamageError, GoneError, NotFoundError, Store
from gitrepo_store.transactions import journal
from tests.packagers.backups.helpers import all_refs, answer, change, save
from tests.support import Command, binary, cat, flip, git, git_refs


def packs(store):
    return set(store.path("demo:1").glob("objects/pack/*.pack"))


def lose(pack):
    pack.unlink(), pack.with_suffix(".idx").unlink()


def notes(store, ref):
    return cat(Store(store.root).view(), ref, "notes.txt").decode()


def check_goes_on(store, version, revision):
    """Git and gitrepo find it sound, and the next release has these numbers."""
    store = Store(store.root)
    assert (store.verify(jobs=1).faults, git("-C", store.path("demo:1"), "fsck", "--strict", "--no-dangling")) == (
        (),
        "",
    )
    change(store, "demo:1", "next")
    assert [(record.version, record.revision) for record in store.tag_release("demo:1")] == [(version, revision)]


@pytest.fixture
def saved(store, dest):
    """demo:1 has version 1 as r1, and is in the backup."""
    with store.new() as edit:
        edit.meta_set("dc.title", "Notes")
        edit.put("notes.txt", b"one")
    store.tag_release("demo:1")
    save(store, dest)
    return store


@pytest.mark.parametrize("source", ["backup", "none"])
@pytest.mark.parametrize("witness", ["ledger", "ledger without index", "refs"])
def test_lost_versions_and_revisions_are_told_and_their_numbers_not_reused(saved, dest, source, witness):
    change(saved, "demo:1", "two"), saved.tag_release("demo:1"), change(saved, "demo:1", "three")
    kept = packs(saved)
    change(saved, "demo:1", "four"), change(saved, "demo:1", "five"), saved.tag_release("demo:1")
    for pack in packs(saved) - kept:
        lose(pack)
    if witness != "ledger":
        shutil.rmtree(saved.root / "cache")
    if witness == "refs":
        (saved.root / "state/ledger").unlink()
    (fault,) = repair(Store(saved.root), dest if source == "backup" else None, jobs=1).faults
    assert "back at version 3" in fault.problem and "revision r3" in fault.problem
    assert (notes(saved, "hdl:12345/1.1"), notes(saved, "hdl:12345/1")) == ("one", "two")
    assert cat(saved, "demo:1", "notes.txt") == b"three"
    check_goes_on(saved, 5 if witness == "refs" else 6, 4)  # refs alone do not tell how many versions there were


@pytest.mark.parametrize("format", ["aip", "foxml", "mets", "ocfl"])
def test_the_stand_ins_for_lost_versions_travel_in_packages(saved, dest, empty_store, tmp_path, format):
    change(saved, "demo:1", "two")
    shutil.rmtree(saved.path("demo:1"))
    repair(saved, dest, jobs=1)
    check_goes_on(saved, 3, 2)
    export(saved, "demo:1", tmp_path / "package", format=format)
    import_(empty_store, tmp_path / "package")
    assert all_refs(empty_store) == all_refs(saved)


@pytest.mark.parametrize("released", [False, True])
def test_any_one_lost_part_of_a_newer_version_leaves_the_older_revision(saved, dest, tmp_path, released):
    path = saved.path("demo:1")
    old = set(pygit2.Odb(str(path / "objects")))
    with saved.edit("demo:1") as edit:
        edit.meta_set("dc.title", "Newer")
        edit.describe(label="Newer")
        edit.put("sub/more.txt", b"more")
    if released:
        saved.tag_release("demo:1")
    for pack in packs(saved):  # as loose files, so that each can be lost alone
        data = pack.read_bytes()
        lose(pack)
        subprocess.run(["git", "-C", path, "unpack-objects", "-q"], input=data, check=True)
    new = sorted(map(str, set(pygit2.Odb(str(path / "objects"))) - old))
    assert len(new) > 10
    for oid in new:
        store = Store(shutil.copytree(saved.root, tmp_path / oid))
        (store.path("demo:1") / "objects" / oid[:2] / oid[2:]).unlink()
        before = answer(cat, store, "demo:1:r2", "notes.txt")
        assert repair(store, dest, jobs=1).faults
        assert cat(Store(store.root), "hdl:12345/1.1", "notes.txt") == b"one"
        if before == b"one":
            assert cat(Store(store.root), "demo:1:r2", "notes.txt") == b"one"
        else:
            assert notes(store, "hdl:12345/1.1") == "one"
        for each in git_refs(store, "demo:1").values():
            git("-C", store.path("demo:1"), "cat-file", "-e", each)


@pytest.mark.parametrize("packer", ["gitrepo", "compact", "git"])
@pytest.mark.parametrize("harm", ["lost index", "flipped index", "flipped header", "cut end"])
def test_a_pack_that_git_refuses_gives_up_all_that_is_in_it(saved, packer, harm):
    for number in range(4):
        change(saved, "demo:1", "".join(f"line {line}\n" for line in range(500 + number)))
    saved.compact() if packer == "compact" else git("-C", saved.path("demo:1"), "gc", "-q") if packer == "git" else None
    before, pack = all_refs(saved), max(packs(saved), key=os.path.getmtime)
    pack.chmod(0o644)
    {
        "lost index": pack.with_suffix(".idx").unlink,
        "flipped index": lambda: flip(pack.with_suffix(".idx"), 1),
        "flipped header": lambda: flip(pack, 1),
        "cut end": lambda: os.truncate(pack, pack.stat().st_size - 5),
    }[harm]()
    result = repair(Store(saved.root), None, jobs=1)
    assert (bool(result.repaired), result.faults, all_refs(saved)) == (True, (), before)


def test_a_damaged_member_does_not_take_its_container_with_it(saved):
    with saved.new() as edit:
        edit.describe(container=True)
        edit.meta_set("dc.title", "Box")
        edit.member_add("demo:1", saved.create(title="Sound").id)
    saved.tag_release(edit.record.id, recursive=True)
    lose(max(packs(saved), key=os.path.getsize))
    assert [member.status for member in Store(saved.root).view().member_list(edit.record.id)] == ["damaged", "released"]


def test_a_withdrawal_outlives_the_version_at_which_it_was_made(saved, dest):
    kept = packs(saved)
    change(saved, "demo:1", "two")
    lost = packs(saved) - kept
    saved.withdraw("demo:1", message="Court order")
    lose(lost.pop())
    repair(Store(saved.root), dest, jobs=1)
    with pytest.raises(GoneError, match="Court order"):
        notes(saved, "hdl:12345/1.1")
    assert save(saved, dest) == {"demo:1": "updated"}


def test_a_better_backup_still_brings_back_what_a_repair_gave_up(saved, dest, tmp_path):
    change(saved, "demo:1", "two"), saved.tag_release("demo:1")
    save(saved, tmp_path / "newer")
    before = all_refs(saved)
    shutil.rmtree(saved.path("demo:1"))
    repair(saved, dest, jobs=1)
    assert "`gitrepo restore BACKUP demo:1`" in repair(saved, tmp_path / "newer", jobs=1).faults[0].problem
    restore(saved, tmp_path / "newer", jobs=1)
    assert all_refs(saved) == before
    check_goes_on(saved, 3, 3)


def test_damage_that_nothing_heals_is_not_set_aside_each_night(saved, dest):
    kept = packs(saved)
    with saved.edit("demo:1") as edit:
        edit.put("noise", binary(20_000))
    flip((packs(saved) - kept).pop())
    for _ in range(3):
        assert [fault.path for fault in repair(Store(saved.root), dest, jobs=1).faults] == ["noise"]
    assert len(list(saved.root.glob("state/displaced/*/*"))) == 1


def test_an_object_of_which_nothing_is_left_is_reported_once_and_keeps_its_id(saved, dest):
    shutil.rmtree(saved.path(saved.create(title="Never saved").id))
    assert "vanished" in repair(saved, None, jobs=1).faults[0].problem
    assert "the backup lacks it" in repair(saved, dest, jobs=1).faults[0].problem
    assert (saved.verify(jobs=1).faults, save(saved, dest), saved.create().id) == ((), {}, "demo:3")
    with pytest.raises(ConflictError):
        saved.create(id="demo:2")


PARTS = ["state", "cache", "objects/demo/291/1.git/objects", "objects/demo/291/1.git/packed-refs"]


@pytest.mark.parametrize("late", list(product([False, True], repeat=4))[1:-1], ids=str)
def test_a_store_that_was_copied_during_a_release_is_repaired(saved, dest, tmp_path, late):
    copy = shutil.copytree(saved.root, tmp_path / "copy")
    change(saved, "demo:1", "two"), saved.tag_release("demo:1")
    for part in (part for part, is_late in zip(PARTS, late, strict=True) if is_late):
        if (saved.root / part).is_dir():
            shutil.rmtree(copy / part)
        (shutil.copytree if (saved.root / part).is_dir() else shutil.copy)(saved.root / part, copy / part)
    known, whole = late[0] or late[3], late[2]
    faults = repair(store := Store(copy), dest, jobs=1).faults
    assert len(faults) == (known and not whole)
    assert (notes(store, "hdl:12345/1.1"), notes(store, "hdl:12345/1")) == ("one", "two" if known and whole else "one")
    assert [record.revision for record in store.view().list()] == [2 if known and whole else 1]
    # Refs alone do not tell whether the release made a version of its own, so one more number is kept free.
    check_goes_on(store, 2 + known + (known and not whole and not late[0]), 2 + known)


@pytest.mark.parametrize("objects", ["older", "newer"])
def test_a_journal_in_a_copy_moves_no_ref_into_the_void_or_backwards(saved, dest, tmp_path, monkeypatch, objects):
    saved.create(title="Other"), change(saved, "demo:1", "two")
    copy = shutil.copytree(saved.root, tmp_path / "copy")
    carry_out = journal._carry_out

    def copy_first(*arguments):
        shutil.copytree(saved.root / "state", copy / "state", dirs_exist_ok=True)
        carry_out(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(journal, "_carry_out", copy_first)
        saved.tag_release("demo:1", "demo:2")
    if objects == "newer":
        change(saved, "demo:1", "three")
        shutil.copytree(saved.root / "objects", copy / "objects", dirs_exist_ok=True, copy_function=_replace)
    store = Store(copy)
    git("clone", "-q", store.path("demo:1"), tmp_path / "clone")
    assert (tmp_path / "clone/files/notes.txt").read_text() == ("three" if objects == "newer" else "two")
    repair(store, dest, jobs=1)
    check_goes_on(store, 4 if objects == "newer" else 3, 3)


def _replace(source, target):
    with suppress(FileNotFoundError):
        os.unlink(target)
    shutil.copy2(source, target)


def test_a_copy_that_kept_what_was_purged_does_not_show_it(saved, dest, tmp_path):
    copy = shutil.copytree(saved.root, tmp_path / "copy")
    saved.purge("demo:1", message="Court order")
    shutil.copytree(saved.root / "state", copy / "state", dirs_exist_ok=True)
    with pytest.raises(DamageError, match="was purged"):
        notes(Store(copy), "hdl:12345/1.1")
    shutil.copytree(saved.root / "objects", copy / "objects", dirs_exist_ok=True)
    assert (repair(Store(copy), dest, jobs=1).faults, list(copy.rglob("1.git"))) == ((), [])


@pytest.fixture
def twin(saved, dest, tmp_path):
    """A copy of the store that has released other bytes as r2."""
    twin = Store(shutil.copytree(saved.root, tmp_path / "twin"))
    for store, text in ((saved, "true"), (twin, "false")):
        change(store, "demo:1", text), store.tag_release("demo:1")
    return twin


@pytest.mark.parametrize("catalogue", ["kept", "lost"])
def test_a_history_that_differs_from_the_backups_is_reported_and_left(saved, twin, dest, catalogue):
    save(saved, dest)
    if catalogue == "lost":
        (dest / "catalogue.jsonl").unlink()
    assert "refs/tags/r2" in Command(twin.root)("verify", "--repair-from", dest, code=6).out
    assert notes(twin, "hdl:12345/1.2") == "false"


@pytest.mark.parametrize("in_backup", [True, False])
def test_no_reader_gets_other_bytes_than_were_released(saved, twin, dest, in_backup):
    if in_backup:
        save(saved, dest)
    change(twin, "demo:1", "false again"), twin.tag_release("demo:1")
    shutil.rmtree(path := saved.path("demo:1"))
    shutil.copytree(twin.path("demo:1"), path)
    for ref in ("hdl:12345/1.2", "hdl:12345/1", "demo:1:r2", "demo:1:r3", "hdl:12345/1@2999-01-01"):
        with pytest.raises(DamageError):
            cat(Store(saved.root), ref, "notes.txt")
    assert cat(Store(saved.root), "hdl:12345/1.1", "notes.txt") == b"one"
    assert bool(repair(Store(saved.root), dest, jobs=1).faults) != in_backup
    assert answer(notes, saved, "hdl:12345/1.2") == ("true" if in_backup else (NotFoundError, ANY))
    assert notes(saved, "hdl:12345/1") == ("true" if in_backup else "one")
