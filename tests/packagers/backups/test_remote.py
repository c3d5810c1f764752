import sys

import pytest

from gitrepo_packagers import backup, check_backup, repair, restore
from gitrepo_packagers.backups.layout import aip_name
from gitrepo_store import ConflictError, NotFoundError, StorageError, Store, UnsupportedError
from tests.packagers.backups.helpers import all_refs, change, lfs_file, save
from tests.support import GITREPO, SOAK, binary, flip, peak_memory


def test_a_backup_on_s3_is_updated_checked_and_repaired_from(small, s3, bucket):
    url = f"s3://{bucket}"
    save(small, url)
    change(small, "demo:1", "third")
    small.purge("demo:2", message="Court order")
    assert save(small, url) == {"demo:1": "updated", "demo:2": "purged"}
    keys = [each["Key"] for each in s3.list_objects_v2(Bucket=bucket)["Contents"]]
    assert [key for key in keys if "/" in key] == [aip_name("demo:1")]
    flip(lfs_file(small, "demo:1"))
    assert (result := repair(small, url, jobs=1)).repaired and not result.faults
    assert not check_backup(url, jobs=1).faults
    data = bytearray(s3.get_object(Bucket=bucket, Key=aip_name("demo:1"))["Body"].read())
    data[len(data) // 2] ^= 1
    s3.put_object(Bucket=bucket, Key=aip_name("demo:1"), Body=bytes(data))
    assert [fault.id for fault in check_backup(url, jobs=1).faults] == ["demo:1"]


def test_destinations_on_s3_that_are_refused(small, empty_store, s3, bucket):
    s3.put_object(Bucket=bucket, Key="made-in-a-console/", Body=b"")
    s3.put_object(Bucket=bucket, Key="papers/a.txt", Body=b"a")
    save(empty_store, f"s3://{bucket}/made-in-a-console/")
    for name in ("made-in-a-console", "papers"):
        with pytest.raises(ConflictError):
            backup(small, f"s3://{bucket}/{name}")
    with pytest.raises(StorageError, match="Make the bucket"):
        backup(small, f"s3://{bucket}-absent/nightly")
    with pytest.raises(NotFoundError):
        check_backup(f"s3://{bucket}/nothing")


def test_memory_does_not_grow_with_a_file(store, bucket, tmp_path):
    with store.new() as edit:
        edit.put("film.mkv", [binary(2**20)] * (1024 if SOAK else 96))
    url = f"s3://{bucket}/nightly"
    assert peak_memory(*GITREPO, "backup", url, "--store", store.root) < 150
    assert peak_memory(*GITREPO, "restore", url, "--store", tmp_path / "new") < 150


def test_a_file_system_that_renames(small, tmp_path):
    pytest.importorskip("fsspec")
    url = f"local://{tmp_path}/remote"
    save(small, url)
    change(small, "demo:2", "new")
    assert save(small, url) == {"demo:2": "updated"}
    assert not restore(tmp_path / "new", tmp_path / "remote", jobs=1).failed
    assert all_refs(Store(tmp_path / "new")) == all_refs(small)


def test_only_a_url_needs_the_extra(small, dest, monkeypatch):
    for name in ("fsspec", "fsspec.core", "s3fs"):
        monkeypatch.setitem(sys.modules, name, None)
    assert len(save(small, f"file://{dest}")) == 2
    with pytest.raises(UnsupportedError, match=r"gitrepo-toolkit\[s3\]"):
        backup(small, "s3://bucket/nightly")
