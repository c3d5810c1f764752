"""S3 as it really behaves: refused uploads, cold storage, credentials that expire, and keys that may not delete."""

import os

import pytest

from gitrepo_packagers import backup, check_backup, repair, restore
from gitrepo_packagers.backups.layout import aip_name
from gitrepo_store import StorageError, Store
from tests.packagers.backups.helpers import all_refs, change, lfs_file, outcomes, save
from tests.support import binary, flip


@pytest.fixture
def url(bucket):
    return f"s3://{bucket}"


def keys(s3, bucket):
    return [each["Key"] for each in s3.list_objects_v2(Bucket=bucket)["Contents"]]


@pytest.mark.parametrize("refusal", [(400, "EntityTooLarge"), (403, "AccessDenied")])
def test_one_refused_upload_stops_no_other(small, url, refuse, refusal):
    small.create(title="Third")
    refuse(("PUT", "/2.aip.zip", *refusal))
    report = backup(small, url, jobs=1)
    assert outcomes(report) == {"demo:1": "created", "demo:2": "failed", "demo:3": "created"}
    assert (report.failed[0].code, aip_name("demo:2") in report.failed[0].reason) == (10, True)
    refuse()
    assert (save(small, url), check_backup(url, jobs=1).faults) == ({"demo:2": "created"}, ())


def test_cold_storage_is_no_damage_and_no_reason_to_give_anything_up(small, gitrepo, s3, bucket, url, tmp_path):
    save(small, url)
    key = aip_name("demo:1")
    s3.put_object(
        Bucket=bucket, Key=key, Body=s3.get_object(Bucket=bucket, Key=key)["Body"].read(), StorageClass="GLACIER"
    )
    checked = gitrepo("backup", url, "--check", "-j1", code=10)
    assert "restore-object" in checked.out and "Checked 1 AIP" in checked.out and "--renew" not in checked.err
    (failed,) = restore(tmp_path / "new", url, jobs=1).failed
    assert (failed.id, failed.code, "cold storage" in failed.reason) == ("demo:1", 10, True)
    assert save(small, url) == {}
    flip(lfs_file(small, "demo:1"))
    assert "cold storage" in repair(small, url, jobs=1).faults[-1].problem
    s3.restore_object(Bucket=bucket, Key=key, RestoreRequest={"Days": 1})
    assert repair(small, url, jobs=1).faults == ()


@pytest.mark.parametrize(
    ("rule", "code"),
    [
        (("GET", "/1.aip.zip", 400, "ExpiredToken"), "expired-credentials"),
        (("*", "", 400, "ExpiredToken"), "expired-credentials"),
        (("*", "", 403, "InvalidAccessKeyId"), "bad-credentials"),
        (("*", "", 403, "AccessDenied"), "storage-denied"),
    ],
)
def test_credentials_get_their_own_message(small, url, refuse, rule, code):
    save(small, url)
    refuse(rule)
    with pytest.raises(StorageError) as raised:
        check_backup(url, jobs=1)
    assert raised.value.code == code


def test_a_key_that_may_not_delete(small, s3, bucket, url, refuse, tmp_path):
    refuse(("DELETE", "", 403, "AccessDenied"))
    (tokens := small.root / "state/tokens.json").write_text('{"digest": {}}')
    save(small, url, incremental=True)
    tokens.unlink()
    for number, options in enumerate(({}, {"consolidate": True}, {}, {})):
        change(small, "demo:1", f"change {number}")
        assert save(small, url, **options) == {"demo:1": "updated"}
        assert check_backup(url, jobs=1).faults == ()
    assert not restore(tmp_path / "new", url, jobs=1).failed
    assert (all_refs(Store(tmp_path / "new")), (tmp_path / "new/state/tokens.json").read_text()) == (
        all_refs(small),
        "{}",
    )

    small.purge("demo:2", message="Court order")
    change(small, "demo:1", "goes on")
    report = backup(small, url, jobs=1)
    assert outcomes(report) == {"demo:2": "failed", "demo:1": "updated"} and "may delete" in report.failed[0].reason
    assert check_backup(url, jobs=1).faults == ()
    assert outcomes(restore(tmp_path / "later", url, jobs=1)) == {"demo:1": "created"}
    refuse()
    assert save(small, url) == {"demo:2": "purged"}
    assert sum(key.startswith("aips/") for key in keys(s3, bucket)) == 4


@pytest.mark.parametrize("checksums", ["when_supported", "when_required"])
def test_object_lock(small, s3, monkeypatch, checksums, tmp_path):
    monkeypatch.setenv("AWS_REQUEST_CHECKSUM_CALCULATION", checksums)
    s3.create_bucket(Bucket=(bucket := f"locked-{os.urandom(4).hex()}"), ObjectLockEnabledForBucket=True)
    with small.edit("demo:1") as edit:
        edit.put("in-parts.tif", binary(11 * 2**20))
    url = f"s3://{bucket}"
    assert save(small, url) == {"demo:1": "created", "demo:2": "created"}
    small.purge("demo:2", message="Court order")
    report = backup(small, url, jobs=1)
    assert outcomes(report) == {"demo:2": "purged"} and "keeps earlier versions" in report.warnings[0]
    assert outcomes(restore(tmp_path / "new", url, jobs=1)) == {"demo:1": "created"}
