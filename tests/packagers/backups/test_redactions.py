"""A redaction reaches the backup at its next run, and no older backup undoes it."""

import shutil

import pytest

from gitrepo_packagers import backup, check_backup, import_, repair, restore
from gitrepo_store import GoneError, Store
from tests.packagers.backups.helpers import aip, change, lfs_file, save, stale, supplements
from tests.store.operations.redaction.diary import NAME, SCAN, SMALL, make_diary
from tests.support import cat, configured, flip, git_refs
from tests.traces import traces


@pytest.fixture
def diary(store, dest, program):
    program("git")
    save(make_diary(store), dest)
    return store


def redact(store):
    store.redact("demo:1", NAME, hide_name=True, message="Personal data")


@pytest.mark.parametrize("incremental", [False, True])
def test_the_next_run_erases_it_and_a_restore_gives_the_tombstone(diary, dest, incremental):
    change(diary, "demo:1", "later"), save(diary, dest, incremental=incremental)
    assert len(supplements(dest)) == incremental
    redact(diary), change(diary, "demo:1", "later still")
    assert save(diary, dest) == {"demo:1": "updated"}
    assert (traces(dest, "SECRET", "jdoe"), check_backup(dest, jobs=1).faults) == ([], ())
    refs, restored = git_refs(diary, "demo:1"), stale(diary, dest)
    assert git_refs(restored, "demo:1") == refs
    with pytest.raises(GoneError, match="Personal data"):
        cat(restored, "demo:1:r2", "redacted-1")


def test_it_is_erased_from_a_bucket(diary, s3, bucket, tmp_path):
    save(diary, f"s3://{bucket}/nightly"), redact(diary), save(diary, f"s3://{bucket}/nightly")
    (folder := tmp_path / "fetched").mkdir()
    for key in (each["Key"] for each in s3.list_objects_v2(Bucket=bucket)["Contents"]):
        s3.download_file(bucket, key, folder / key.replace("/", "+"))
    assert traces(folder, "SECRET") == [] != traces(folder, "Left camp")


@pytest.mark.parametrize("end", ["time", "erase_now", "erase"])
def test_the_grace_period_keeps_the_older_aip_aside_until_it_ends(diary, dest, set_clock, end):
    store = configured(diary, "purge_grace_days = 30")
    redact(store)
    for days in (0, 29):
        set_clock(days=days)
        assert "stays in the backup until" in backup(store, dest, jobs=1).warnings[0]
        assert traces(dest / "aips", "SECRET") == [] != traces(dest / "displaced", "SECRET")
    store = configured(store, "purge_grace_days = 0")
    assert backup(store, dest, jobs=1).warnings, "what was promised holds"
    set_clock(days=31 if end == "time" else 29, seconds=1)
    report = backup(
        store, dest, jobs=1, **{"erase_now": {"erase_now": True}, "erase": {"erase": "demo:1"}}.get(end, {})
    )
    assert (traces(dest, "SECRET", "jdoe"), report.warnings, list(report.failed)) == ([], (), [])


def test_a_mistake_can_be_undone_within_the_grace_period(diary, dest):
    store, refs = configured(diary, "purge_grace_days = 30"), git_refs(diary, "demo:1")
    redact(store), save(store, dest)
    store.readmit("demo:1", message="The wrong file")
    (kept,) = dest.glob("displaced/*/*/*.aip.zip")
    assert import_(store, kept, existing="replace", force=True).counts() == {"replaced": 1}
    assert save(store, dest, renew=["demo:1"]) == {"demo:1": "updated"}
    restored = stale(store, dest)
    assert git_refs(restored, "demo:1") == refs
    assert (cat(restored, "demo:1:r2", NAME), restored.verify(jobs=1).faults) == (SMALL, ())


def test_a_history_that_the_backup_set_aside_is_erased_too(diary, dest, tmp_path):
    earlier = shutil.copy(aip(dest, "demo:1"), tmp_path)
    change(diary, "demo:1", "to be set aside"), save(diary, dest)
    import_(diary, earlier, existing="replace"), save(diary, dest, renew=["demo:1"])
    assert traces(dest / "displaced", "SECRET")
    redact(diary)
    assert save(diary, dest) == {"demo:1": "updated"} and traces(dest, "SECRET") == []


def test_a_history_that_the_store_never_had_is_reported_and_erased_only_on_request(diary, dest, tmp_path):
    other = Store(shutil.copytree(diary.root, tmp_path / "copy"))
    change(other, "demo:1", "only in the backup"), save(other, dest)
    change(diary, "demo:1", "diverged"), save(diary, dest, renew=["demo:1"])
    redact(diary)
    (failure,) = backup(diary, dest, jobs=1).failed
    assert "backup --erase demo:1" in failure.reason and traces(dest, "only in the backup")
    assert not backup(diary, dest, erase="demo:1", jobs=1).failed and traces(dest, "SECRET") == []


def test_a_restore_from_an_older_backup_leaves_it_erased(diary, dest):
    redact(diary)
    assert restore(diary, dest, jobs=1).counts() == {"ahead": 1}
    assert restore(diary, dest, existing="replace", force=True, jobs=1).counts() == {"failed": 1}
    shutil.rmtree(diary.path("demo:1"))
    assert restore(diary, dest, jobs=1).counts() == {"failed": 1}
    assert "before a redaction" in repair(diary, dest, jobs=1).faults[-1].problem
    assert traces(diary.root, "SECRET") == []


def test_a_repair_from_an_older_backup_takes_only_the_other_files(diary, dest):
    redact(diary)
    flip(lfs_file(diary, "demo:1"))
    assert repair(diary, dest, jobs=1).faults == ()
    assert (cat(diary, "demo:1", "scan.tif"), traces(diary.root, "SECRET", "jdoe")) == (SCAN, [])


def test_a_store_from_an_older_backup_learns_of_it_from_a_newer_one(diary, dest, tmp_path):
    redact(diary), save(diary, newer := tmp_path / "newer")
    store = stale(diary, dest)
    assert save(store, newer)["demo:1"] == "failed" and traces(newer, "SECRET") == []
    assert [fault.kind for fault in store.verify(jobs=1).faults] == ["unredacted"]
    redact(store)
    assert store.verify(jobs=1).faults == ()


def test_a_later_purge_erases_what_the_grace_period_kept(diary, dest):
    store = configured(diary, "purge_grace_days = 30")
    redact(store), save(store, dest)
    store.purge("demo:1", message="All of it")
    report = backup(store, dest, erase_now=True, jobs=1)
    assert (traces(dest, "SECRET", "Left camp"), report.warnings) == ([], ())


def test_a_purge_before_the_next_run_erases_the_older_aip(diary, dest):
    redact(diary), diary.purge("demo:1", message="All of it")
    assert save(diary, dest) == {"demo:1": "purged"} and traces(dest, "SECRET", "Left camp") == []
