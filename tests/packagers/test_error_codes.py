"""A program can tell the packagers' errors apart without reading their messages."""

import hashlib
import sys

import pytest

from gitrepo_packagers import backup, check_backup, export, inspect, repair
from gitrepo_store import GitrepoError
from tests.packagers.formats.mets.support import entries, exported, make, rezip
from tests.support import write_folder


def error_of(call, *arguments, **options):
    with pytest.raises(GitrepoError) as caught:
        call(*arguments, **options)
    return caught.value


@pytest.fixture
def bag(store, tmp_path):
    return export(store, make(store, "Report", {"a.txt": b"text"}), tmp_path / "bag", format="bag")[0].path


def test_a_wrong_checksum_gives_both_digests(bag):
    (bag / "data/a.txt").write_bytes(b"test")
    error = error_of(inspect, bag)
    assert error.code == "checksum-mismatch" and str(error).startswith(f"{bag}: 'data/a.txt' does not match")
    assert error.facts == {
        "source": str(bag),
        "path": "data/a.txt",
        "algorithm": "sha256",
        "expected": hashlib.sha256(b"text").hexdigest(),
        "found": hashlib.sha256(b"test").hexdigest(),
    }


def test_missing_content_names_a_remedy_that_works(bag, tmp_path):
    (bag / "data/a.txt").unlink()
    item = write_folder(tmp_path / "item", {"dublin_core.xml": "<dublin_core/>", "contents": "a.txt"})
    for source, path in ((bag, "data/a.txt"), (item, "a.txt")):
        error = error_of(inspect, source)
        assert (error.code, error.remedy, error.facts["paths"]) == ("content-missing", "allow-missing", (path,))
        assert len(inspect(source, allow_missing=True)) == 1


@pytest.mark.parametrize("kind", ["foxml", "mets", "embedded", "aip"])
def test_an_edited_package_is_altered(store, tmp_path, kind):
    package = exported(store, make(store, "Report"), tmp_path, kind)
    if kind in ("mets", "aip"):
        rezip(package, entries(package) | {"added.txt": b"added"})
    else:
        package.write_bytes(package.read_bytes().replace(b"Report", b"Retort"))
    assert error_of(inspect, package).code == "altered"


def test_nothing_to_import(tmp_path):
    folder = write_folder(tmp_path / "plain", {"a.txt": "a"})
    error = error_of(inspect, folder)
    assert (error.code, error.facts) == ("nothing-to-import", {"source": str(folder)})


def test_a_code_survives_the_context_that_is_added_twice(tmp_path):
    table = write_folder(tmp_path / "in", {"list.csv": "folder,title,embargo\n,Report,soon\n"}) / "list.csv"
    error = error_of(inspect, table)
    assert error.code == "bad-date" and str(error).startswith(f"{table}, row 2: The embargo ")


def test_the_refusals_of_a_backup(store, empty_store, tmp_path):
    destination, taken = tmp_path / "backup", write_folder(tmp_path / "taken", {"a.txt": "a"})
    meanwhile = []
    backup(store, destination, progress=lambda *_: meanwhile.append(error_of(backup, store, destination)))
    assert {(each.code, each.remedy) for each in meanwhile} == {("backup-running", "retry")}
    for call in (backup, repair):
        error = error_of(call, empty_store, destination)
        assert (error.code, error.facts["store_id"]) == ("other-store", store.settings.store_id)
    assert error_of(backup, store, taken).code == "not-empty"
    assert error_of(check_backup, taken).code == "no-backup"


def test_a_missing_extra_is_named(store, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fsspec", None)
    monkeypatch.delitem(sys.modules, "fsspec.core", raising=False)
    error = error_of(backup, store, f"local://{tmp_path}/backup")
    assert (error.code, error.remedy, error.facts) == ("missing-extra", "install-extra", {"extra": "s3"})
