"""A backup erases only what was purged, and with a grace period only later."""

import json
import shutil
from datetime import timedelta

import pytest

from gitrepo_packagers import backup, check_backup, repair, restore
from gitrepo_store import ConflictError, GoneError, InputError, NotFoundError, StateError, Store
from tests.packagers.backups.helpers import all_refs, change, holds, outcomes, save, stale
from tests.support import Command, cat, configured, flip


@pytest.fixture
def weekly(tmp_path):
    return tmp_path / "weekly"


@pytest.fixture
def namesake(store, dest, weekly):
    """The nightly backup has the only copy of demo:2. A stale restore has given that id to a test."""
    store.create(title="First")
    save(store, weekly)
    change(store, store.create(title="Precious").id, "precious")
    store.tag_release("demo:2")
    save(store, dest)
    store = stale(store, weekly)
    change(store, store.create(title="Test").id, "test")
    return store


@pytest.mark.parametrize("catalogue", ["kept", "lost"])
def test_purging_a_namesake_keeps_the_real_object(namesake, dest, tmp_path, catalogue):
    namesake.purge("demo:2", message="Only a test")
    if catalogue == "lost":
        (dest / "catalogue.jsonl").unlink()
    for options in ({}, {"erase_now": True}):
        (failed,) = backup(namesake, dest, jobs=1, **options).failed
        assert "--undo-purge" in failed.reason and holds(dest, "precious")
    restore(tmp_path / "new", dest, jobs=1)
    assert cat(Store(tmp_path / "new"), "hdl:12345/2.1", "notes.txt") == b"precious"
    assert outcomes(restore(namesake, dest, "demo:2", undo_purge=True)) == {"demo:2": "created"}
    assert cat(namesake.view(), "hdl:12345/2.1", "notes.txt") == b"precious"
    assert (save(namesake, dest), namesake.verify(jobs=1).faults) == ({}, ())


def test_a_real_object_that_was_set_aside_is_kept_too(namesake, dest):
    save(namesake, dest, renew="demo:2")
    namesake.purge("demo:2", message="Only a test")
    report = backup(namesake, dest, jobs=1)
    assert (outcomes(report), holds(dest, "test"), holds(dest, "precious")) == ({"demo:2": "purged"}, False, True)
    assert "displaced/" in report.warnings[0]
    assert (save(namesake, dest, erase="demo:2"), holds(dest, "precious")) == ({"demo:2": "purged"}, False)


def test_later_versions_than_were_purged_go_only_when_asked(small, dest, weekly):
    save(small, weekly)
    change(small, "demo:1", "later")
    save(small, dest)
    (store := stale(small, weekly)).purge("demo:1", message="Court order")
    assert (save(store, dest), holds(dest, "later")) == ({"demo:1": "failed"}, True)
    with pytest.raises(StateError, match="demo:2 is not purged"):
        save(store, dest, erase="demo:2")
    assert (save(store, dest, erase=["demo:1"]), holds(dest, "later")) == ({"demo:1": "purged"}, False)
    assert save(store, dest) == {}


def test_a_purge_reaches_an_older_backup_by_way_of_a_restore(small, dest, weekly):
    save(small, weekly)
    change(small, "demo:1", "later")
    save(small, dest)
    (store := stale(small, dest)).purge("demo:1", message="Court order")
    save(store, dest)
    assert (save(stale(store, dest), weekly), holds(weekly, "first")) == ({"demo:1": "purged"}, False)


@pytest.mark.parametrize("state", ["vanished", "purged by the first release"])
def test_the_ledger_says_what_was_purged(small, dest, monkeypatch, state):
    save(small, dest)
    change(small, "demo:1", "later")
    if state == "vanished":
        shutil.rmtree(small.path("demo:1"))
    else:
        monkeypatch.setattr("gitrepo_store.operations.lifecycle.purge._git_ids", lambda *_: set())
    small.purge("demo:1", message="Court order")
    assert (save(small, dest), holds(dest, "first")) == ({"demo:1": "purged"}, False)


def test_a_new_object_under_a_purged_id_is_saved_when_asked(store, dest, weekly):
    save(store, weekly)
    store.purge(store.create(title="Gone").id, message="Court order")
    save(store, dest)
    (store := stale(store, weekly)).create(title="Another")
    assert "--renew demo:1" in backup(store, dest, jobs=1).failed[0].reason
    assert save(store, dest, renew="demo:1") == {"demo:1": "created"}
    assert stale(store, dest).show("demo:1").title == "Another"


@pytest.fixture
def mistake(small, dest):
    """demo:1 is purged, and the backup has run since."""
    save(store := configured(small, "purge_grace_days = 30"), dest)
    tombstone = store.purge("demo:1", message="Meant demo:11")
    (row,) = backup(store, dest, jobs=1).objects
    assert (row.outcome, row.until) == ("retained", tombstone.timestamp + timedelta(days=30))
    return store


def test_a_retained_object_is_out_of_reach_of_a_restore_and_a_repair(mistake, dest, tmp_path):
    until = f"{backup(mistake, dest, jobs=1).objects[0].until:%Y-%m-%d}"
    assert until in Command(mistake.root)("backup", dest).out
    checked = check_backup(dest, jobs=1)
    assert (checked.faults, checked.objects, until in checked.warnings[0]) == ((), 2, True)
    assert repair(mistake, dest, jobs=1).faults == ()
    for store, refs in ((mistake.root, ["demo:1"]), (tmp_path / "new", [])):
        assert until in restore(store, dest, *refs, existing="replace", force=True, jobs=1).warnings[0]
        with pytest.raises(GoneError):
            Store(store).resolve("hdl:12345/1.1")
    flip(dest / "tombstones.jsonl")
    assert "demo:1" not in outcomes(restore(tmp_path / "blind", dest, jobs=1))


def test_undoing_brings_it_back_in_the_store_and_in_every_backup(mistake, dest, weekly, tmp_path):
    shutil.copytree(dest, weekly)
    gitrepo = Command(mistake.root)
    gitrepo("restore", dest, "hdl:12345/1.1", "--undo-purge", "--dry-run")
    gitrepo("show", "demo:1", code=GoneError.exit_code)
    gitrepo("restore", dest, "hdl:12345/1.1", "--undo-purge")
    assert cat(mistake.view(), "hdl:12345/1.1", "notes.txt") == b"first"
    assert [record.id for record in mistake.view().search("scan")] == ["demo:1"]
    assert mistake.tag_release("demo:1")[0].pid == "hdl:12345/1.2"
    mistake.reindex(jobs=1)
    assert not repair(mistake, weekly, jobs=1).faults and not restore(mistake, weekly, jobs=1).failed
    for place in (dest, weekly):
        assert save(mistake, place, erase_now=True) == {"demo:1": "updated"}
        assert json.loads((place / "backup.json").read_bytes())["format"] == 1
    before = all_refs(mistake)
    store = stale(mistake, weekly)
    assert all_refs(store) == before
    store.purge("demo:1", message="Meant this time")
    assert (save(store, dest, erase_now=True), holds(dest, "first")) == ({"demo:1": "purged"}, False)


def test_a_store_from_before_the_undoing_erases_nothing(mistake, dest, weekly):
    shutil.copytree(dest, weekly)
    restore(mistake, dest, "demo:1", undo_purge=True)
    save(mistake, dest)
    assert (save(stale(mistake, weekly), dest, erase_now=True), holds(dest, "first")) == ({"demo:1": "failed"}, True)


def test_without_a_grace_period_it_can_be_undone_until_the_next_backup(small, dest, caplog):
    save(small, dest)
    change(small, "demo:1", "never saved")
    small.tag_release("demo:1")
    small.purge("demo:1", message="Meant demo:11")
    restore(small, dest, "demo:1", undo_purge=True)
    assert "version 3, revision r2" in caplog.text
    change(small, "demo:1", "new")
    assert [(record.version, record.revision) for record in small.tag_release("demo:1")] == [(4, 3)]


@pytest.mark.parametrize("end", ["time", "erase_now"])
def test_the_wait_ends(mistake, dest, set_clock, end):
    store = configured(mistake, "purge_grace_days = 0")
    set_clock(days=29)
    assert save(store, dest) == {"demo:1": "retained"}
    set_clock(days=31 if end == "time" else 29)
    assert (save(store, dest, erase_now=end == "erase_now"), holds(dest, "first")) == ({"demo:1": "purged"}, False)
    with pytest.raises(NotFoundError, match="no longer has demo:1"):
        restore(store, dest, "demo:1", undo_purge=True)


def test_a_clock_that_is_far_ahead_ends_no_wait(mistake, dest, set_clock):
    set_clock(days=20_000)
    assert save(mistake, dest) == {"demo:1": "retained"}


def test_what_cannot_be_undone_is_refused(mistake, dest, empty_store):
    with pytest.raises(InputError, match="Name each object"):
        restore(mistake, dest, undo_purge=True)
    empty_store.purge(empty_store.create(title="Unrelated").id, message="Court order")
    with pytest.raises(ConflictError, match="another store"):
        restore(empty_store, dest, "demo:1", undo_purge=True)
    with pytest.raises(InputError, match="purge_grace_days"):
        configured(mistake, "purge_grace_days = -1")
