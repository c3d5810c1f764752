import re
import subprocess
from datetime import UTC, datetime

import bagit
import pytest

from gitrepo_packagers import import_
from gitrepo_store.packaging import File, HistoryBuilder, Revision, Transfer
from tests.packagers.formats.aip.support import rebuild
from tests.packagers.formats.mets.support import SCAN, entries, exported, find, make, mets_of, thesis
from tests.support import AWKWARD_NAMES, GITREPO, SOAK, git_refs, peak_memory, read_folder, write_folder


@pytest.fixture
def unzipped(store, tmp_path, program):
    def unzip(object_id):
        package = exported(store, object_id, tmp_path, "aip")
        subprocess.run([program("unzip"), "-q", package, "-d", tmp_path / "bag"], check=True)
        return tmp_path / "bag"

    return unzip


def test_it_is_a_bag_after_a_plain_unzip(store, unzipped, program):
    bag = unzipped(make(store, "Names", {name: b"%d" % n for n, name in enumerate([*AWKWARD_NAMES, "$HOME", "~"])}))
    opened = bagit.Bag(str(bag))
    opened.validate()
    assert opened.version_info == (1, 0)
    assert opened.info["External-Identifier"] == "hdl:12345/1.1"
    assert "mets.xml" in opened.tagfile_entries()
    assert not any(re.search("[%\r\n]", name) for name in read_folder(bag))
    subprocess.run([program("sha256sum"), "--quiet", "-c", "manifest-sha256.txt"], cwd=bag, check=True)


def test_content_is_stored_once_under_a_readable_name(store, tmp_path):
    object_id = make(store, "Twice", {"a/scan.bin": SCAN, "b/copy.bin": SCAN})
    with store.edit(object_id) as edit:
        edit.mv("a", "c")
        edit.put("new.txt", b"new")
    assert [name for name in entries(exported(store, object_id, tmp_path, "aip")) if name.startswith("data/")] == [
        *("data/history.json", "data/v1/files/a/scan.bin", "data/v1/metadata/DC.xml", "data/v2/files/new.txt")
    ]


def test_its_own_instructions_rebuild_every_version(store, unzipped, tmp_path):
    object_id = thesis(store)
    store.revise(object_id, message="More")
    store.commit(object_id, write_folder(tmp_path / "odd", dict.fromkeys(AWKWARD_NAMES, "x") | {"empty": None}))
    bag = unzipped(object_id)
    for version in range(1, 5):
        store.checkout(f"{object_id}:{version}", tmp_path / f"true-{version}")
        assert rebuild(bag, version, tmp_path / f"rebuilt-{version}") == read_folder(tmp_path / f"true-{version}")


def test_content_that_was_supplied_later_is_carried(store, empty_store, unzipped, tmp_path):
    transfer, when = Transfer(store), datetime(2020, 1, 1, tzinfo=UTC)
    for found in (False, True):
        with transfer.spool() as spool, transfer.importer() as importer:
            builder = HistoryBuilder()
            builder.state.files["a.txt"] = spool.add(b"found") if found else File(storage="missing", url="old:1/a")
            builder.commit(timestamp=when, author="", message="")
            del builder.state.files["a.txt"]
            builder.commit(timestamp=when, author="", message="")
            builder.revisions.append(Revision(number=1, version=1, timestamp=when, agent=""))
            importer.add(builder.history("old:1", spool.read), source="test", spool=spool)
    assert rebuild(unzipped("old:1"), 1, tmp_path / "rebuilt") == {"a.txt": b"found"}
    assert find(mets_of(tmp_path / "package-aip"), "//m:FLocat/@xlink:href") == ["data/supplied/a"]
    import_(empty_store, tmp_path / "package-aip")
    assert git_refs(empty_store, "old:1") == git_refs(store, "old:1")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("mets.xml", b"Thesis", b"Forged"),
        ("data/history.json", b"Correct the text", b"Forged"),
        ("data/v2/files/text.txt", b"second", b"forged"),
    ],
)
def test_an_edit_is_refused_even_after_bagging_again(store, empty_store, unzipped, name, old, new):
    bag = unzipped(thesis(store))
    (bag / name).write_bytes((bag / name).read_bytes().replace(old, new))
    bagit.Bag(str(bag)).save(manifests=True)
    (result,) = import_(empty_store, bag).objects
    assert result.outcome == "failed"
    assert name in result.reason


@pytest.mark.parametrize("options", [["aip"], ["mets"], ["mets", "--embed"]], ids=" ".join)
def test_memory_does_not_grow_with_a_file(store, empty_store, tmp_path, options):
    with store.new() as edit:
        edit.put("large.bin", (SCAN for _ in range(5120 if SOAK else 160)))
    package = tmp_path / "package"
    assert peak_memory(*GITREPO, "--store", store.root, "export", "demo:1", "-o", package, "--format", *options) < 150
    assert peak_memory(*GITREPO, "--store", empty_store.root, "import", package) < 150
    package.unlink()
    assert empty_store.ls("demo:1") == store.ls("demo:1")


@pytest.mark.parametrize("entry", ["data/v1/files/a.txt", "data/history.json"])
def test_its_own_instructions_notice_damage(store, unzipped, tmp_path, entry, capfd):
    store.create(write_folder(tmp_path / "in", {"a.txt": "words"}), message="words")
    path = unzipped("demo:1") / entry
    path.write_bytes(path.read_bytes().replace(b"words", b"wards"))
    with pytest.raises(subprocess.CalledProcessError):
        rebuild(path.parents[entry.count("/")], 1, tmp_path / "rebuilt")
    assert "do not match their SHA-256" in capfd.readouterr().err
