import re
import shutil
from datetime import UTC, datetime

import ocfl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitrepo_packagers import import_, inspect
from gitrepo_store import GitrepoError
from tests.packagers.formats.bagit.support import contents, imported, record, refusal, unpacked
from tests.packagers.formats.ocfl.support import extracted, make_object, read_inventory, validation, write_inventory
from tests.support import SOAK, git_refs, write_folder

ID = "ark:/99999/x"
STATES = ({"a.txt": "one"}, {"a.txt": "two", "sub/b.xml": "one"}, {})


def sample_objects(corpus, kind, tmp_path):
    return sorted(unpacked(corpus, f"ocfl/ocfl-{kind}-objects", tmp_path / kind).glob("*/*/*"))


@pytest.mark.parametrize(("kind", "count"), [("good", 16), ("warn", 19)])
def test_valid_samples_arrive_as_ocfl_py_reads_them(store, corpus, tmp_path, kind, count):
    folders = sample_objects(corpus, kind, tmp_path)
    assert len(folders) == count
    for at, folder in enumerate(folders):
        own = type(store).init(tmp_path / f"store-{at}")  # the samples share their ids
        object_id, warnings = imported(own, folder)
        inventory = read_inventory(folder)
        assert own.resolve(inventory["id"]).id == object_id
        assert set(re.findall(r"\((W\d+)\)", warnings)) == set(re.findall(r"\[(W\d+)", validation(folder)[1]))
        versions = zip(reversed(own.log(object_id)), sorted(inventory["versions"].items()), strict=True)
        for ours, (name, theirs) in versions:
            files = extracted(folder, name, tmp_path / f"{at}-{name}")
            assert contents(own, f"{object_id}:{ours.version}") == files
            assert ours.timestamp == datetime.fromisoformat(theirs["created"])
            assert ours.message == theirs.get("message", "")
            assert ours.author.startswith(theirs.get("user", {}).get("name", ""))
        for extra in (*folder.glob("logs/*"), *folder.glob("extensions/*/*")):
            assert extra.read_bytes() in record(own, object_id, "OCFL")


def test_invalid_samples_are_refused(store, corpus, tmp_path):
    folders = sample_objects(corpus, "bad", tmp_path)
    assert len(folders) == 68
    other_causes = {"E003": "nothing to import", "E019": "E042", "E092": "does not match its checksum"}
    for folder in folders:
        reason, codes = refusal(store, folder), re.findall(r"E\d+", folder.name)
        assert any(code in reason or other_causes.get(code, code) in reason for code in codes), (folder, reason)


def test_a_later_state_of_the_same_object_extends_it(store, empty_store, tmp_path):
    object_id, _ = imported(store, make_object(tmp_path / "early", ID, *STATES[:1]))
    later = make_object(tmp_path / "later", ID, *STATES)
    inventory = read_inventory(later)
    inventory["fixity"] = {"md5": {"f97c5d29941bfb1b2fdab0874906ab82": ["v1/content/a.txt"]}}
    write_inventory(inventory, later, later / "v3")
    outcomes = [(o.id, o.outcome) for _ in range(2) for o in import_(store, later).objects]
    assert outcomes == [(object_id, "updated"), (object_id, "unchanged")]
    assert git_refs(store, object_id) == git_refs(empty_store, imported(empty_store, later)[0])
    second = store.resolve(f"{object_id}:2")
    assert (second.author, second.message) == ("Curator <curator@example.org>", "Step 2")
    assert second.timestamp == datetime(2020, 1, 2, 11, tzinfo=UTC)
    assert [file.media_type for file in store.ls(f"{object_id}:2")] == ["text/plain", "text/xml"]
    assert store.create(title="Next").id == "demo:2"


@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
def test_a_storage_root_gives_its_objects_and_carries_on_past_a_bad_one(store, tmp_path, packing):
    root = ocfl.StorageRoot(root=str(tmp_path / "root"), layout_name="0003-hash-and-id-n-tuple-storage-layout")
    root.initialize()
    for name in "abc":
        root.add(str(make_object(tmp_path / name, f"urn:x:{name}", {"file": name})))
    next((tmp_path / "root").rglob("urn%3ax%3ab/v1/content/file")).write_text("damaged")
    write_folder(tmp_path / "root", {"000/stray": "x"})
    source = shutil.make_archive(str(tmp_path / "packed"), packing, tmp_path, "root") if packing else tmp_path / "root"
    assert import_(store, source, jobs=1).counts() == {"created": 2, "failed": 1, "ignored": 1}
    assert [contents(store, f"urn:x:{name}") for name in "ac"] == [{"file": b"a"}, {"file": b"c"}]


def test_a_zipped_object(store, tmp_path):
    make_object(tmp_path / "object", ID, *STATES)
    imported(store, shutil.make_archive(str(tmp_path / "packed"), "zip", tmp_path, "object"))
    assert len(store.log(ID)) == 3


def test_an_id_of_our_own_form_is_kept(store, tmp_path):
    assert imported(store, make_object(tmp_path / "object", "demo:5", {}))[0] == "demo:5"
    assert store.create(title="Next").id == "demo:6"


def test_absent_content_is_missing_until_it_is_supplied(store, tmp_path):
    (make_object(tmp_path / "holed", ID, *STATES) / "v2/content/a.txt").unlink()
    assert "lacks 'v2/content/a.txt'" in refusal(store, tmp_path / "holed")
    object_id, _ = imported(store, tmp_path / "holed", allow_missing=True)
    assert [file.storage for file in store.ls(f"{object_id}:2")] == ["missing", "blob"]
    assert import_(store, make_object(tmp_path / "whole", ID, *STATES)).counts() == {"supplied": 1}
    assert contents(store, f"{object_id}:2") == {"a.txt": b"two", "sub/b.xml": b"one"}


def test_content_whose_name_macos_decomposed_is_found(store, tmp_path):
    folder = make_object(tmp_path / "object", ID, {"caf\u00e9": "x"}) / "v1/content"
    (folder / "caf\u00e9").rename(folder / "cafe\u0301")
    object_id, warnings = imported(store, tmp_path / "object")
    assert contents(store, object_id) == {"caf\u00e9": b"x"}
    assert "Unicode normalisation" in warnings


def test_a_mutable_head_is_the_last_version(store, tmp_path):
    folder, head = make_object(tmp_path / "object", ID, *STATES[:1]), "extensions/0005-mutable-head/head"
    inventory = read_inventory(make_object(tmp_path / "model", ID, *STATES[:2]))
    for paths in inventory["manifest"].values():
        paths[0] = paths[0].replace("v2/content", f"{head}/content/r1")
    write_inventory(inventory, write_folder(folder / head, {"content/r1/a.txt": "two"}))
    object_id, warnings = imported(store, folder)
    assert contents(store, f"{object_id}:2") == {"a.txt": b"two", "sub/b.xml": b"one"}
    assert "mutable head" in warnings


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ('["a.txt"]', '["../a.txt"]', "E052"),
        ('["a.txt"]', '["/a.txt"]', "E052"),
        ("v1/content/a.txt", "v1/content/../../../outside", "E099"),
        ('"head"', '"id": "other", "head"', "E033"),
        ("2020-01-01", "2020-13-01", "E049"),
        ("1.1/spec", "1.0/spec", "E003"),
        ('"head"', '"fixity": {"md5": {"00": ["v1/content/a.txt"]}}, "head"', "does not match its checksum"),
    ],
)
def test_faults_that_no_sample_has(store, tmp_path, old, new, code):
    folder = make_object(tmp_path / "object", ID, *STATES[:1])
    write_inventory((folder / "inventory.json").read_text().replace(old, new), folder, folder / "v1")
    assert code in refusal(store, folder)


def test_an_object_without_its_declaration_is_refused_not_searched(store, tmp_path):
    (make_object(tmp_path / "object", ID, *STATES) / "0=ocfl_object_1.1").unlink()
    assert "E003" in refusal(store, tmp_path / "object")


VALUES = st.recursive(
    st.none() | st.integers() | st.text(st.characters(), max_size=4) | st.sampled_from(["v1", "\ud800", "a/", "md5"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)


@settings(max_examples=5000 if SOAK else 60)
@given(st.data())
def test_any_inventory_ends_in_success_or_our_own_error(tmp_path_factory, data):
    folder = make_object(tmp_path_factory.mktemp("object"), ID, *STATES[:2])
    inventory = inner = read_inventory(folder) | {"fixity": {"md5": {}}, "contentDirectory": "content"}
    while True:
        key = data.draw(st.sampled_from(list(inner) if isinstance(inner, dict) else range(len(inner))))
        if not (isinstance(inner[key], dict | list) and inner[key] and data.draw(st.integers(0, 4))):
            break
        inner = inner[key]
    inner[key] = data.draw(VALUES)
    write_inventory(inventory, folder, folder / "v2")
    try:
        (found,) = inspect(folder)
    except GitrepoError:
        return
    assert len(found.versions) == 2
