import json

import ocfl
import pytest

from gitrepo_packagers import export, import_
from gitrepo_packagers.formats.ocfl import writer
from gitrepo_store import Grant
from tests.packagers.formats.bagit.support import contents, imported, policies, record, refusal
from tests.packagers.formats.ocfl.support import extracted, make_object, read_inventory, validation, write_inventory
from tests.support import AWKWARD_NAMES, binary, flip, git_refs, read_folder, write_folder

DOCUMENT = "logs/gitrepo-history.json"


@pytest.fixture
def package(store, tmp_path):
    """Three versions, of which the first is released and the last restricts a file."""
    store.create(write_folder(tmp_path / "in", {"a.txt": "one", "sub/b.txt": "one"}), title="Letters", message="First")
    store.tag_release("demo:1")
    store.commit("demo:1", write_folder(tmp_path / "in", {"a.txt": "draft"}), message="Second\n\nWith <more>")
    with store.edit("demo:1") as edit:
        edit.policy_set([Grant("staff")], file="a.txt")
    store.lock("demo:1")
    store.unlock("demo:1")
    export(store, "demo:1", tmp_path / "object", format="ocfl")
    return tmp_path / "object"


def test_ocfl_tools_see_every_version_and_no_warning(store, package, tmp_path):
    assert validation(package) == (True, "")
    inventory = read_inventory(package)
    assert (inventory["id"], inventory["head"]) == ("demo:1", "v3")
    assert inventory["versions"]["v2"]["message"] == "Second\n\nWith <more>"
    assert inventory["versions"]["v2"]["user"] == {"name": "Test Author", "address": "mailto:author@example.org"}
    for number in (1, 2, 3):
        ref = f"demo:1:{number}"
        expected = contents(store, ref) | {".gitrepo/metadata/DC.xml": record(store, ref, "DC")}
        assert extracted(package, f"v{number}", tmp_path / str(number)) == expected
    assert len(list(package.glob("v*/content/**/*.txt"))) == 2


def test_it_comes_back_with_the_same_refs_and_bytes(gitrepo, store, empty_store, package, tmp_path):
    assert imported(empty_store, package) == ("demo:1", "")
    assert git_refs(empty_store, "demo:1") == git_refs(store, "demo:1")
    export(empty_store, "demo:1", tmp_path / "again", format="ocfl")
    assert read_folder(tmp_path / "again") == read_folder(package)
    assert gitrepo.json("import", package)["objects"][0]["outcome"] == "unchanged"


def test_any_name_and_any_kind_of_entry(store, empty_store, tmp_path):
    names = [*AWKWARD_NAMES, ".gitrepo/metadata/DC.xml", ".gitrepo/files/x", "\nfirst"]
    files = {name: repr(name) for name in names} | {"hollow": None, "large": binary(2**21), "empty": b""}
    store.create(write_folder(tmp_path / "in", files), title="Names", message="raw \udcff \x01")
    with store.edit("demo:1") as edit:
        edit.put_url("film", "https://example.org/film")
        edit.rm("Twin")
        edit.put("Twin/inner", b"a folder now")
    export(store, "demo:1", tmp_path / "object", format="ocfl")
    assert validation(tmp_path / "object") == (True, "")
    imported(empty_store, tmp_path / "object")
    assert git_refs(empty_store, "demo:1") == git_refs(store, "demo:1")


def test_an_object_from_ocfl_goes_back_under_its_id_with_supplied_content(store, empty_store, tmp_path):
    (make_object(tmp_path / "holed", "ark:/99999/x", {"a": "late"}) / "v1/content/a").unlink()
    object_id, _ = imported(store, tmp_path / "holed", allow_missing=True)
    imported(store, make_object(tmp_path / "whole", "ark:/99999/x", {"a": "late"}))
    export(store, object_id, tmp_path / "object", format="ocfl")
    assert validation(tmp_path / "object") == (True, "")
    assert read_inventory(tmp_path / "object")["id"] == "ark:/99999/x"
    assert extracted(tmp_path / "object", "v1", tmp_path / "v1")["a"] == b"late"
    imported(empty_store, tmp_path / "object")
    assert git_refs(empty_store, object_id) == git_refs(store, object_id)


def test_a_public_export_has_no_draft_and_imports_as_a_copy(store, empty_store, package, tmp_path):
    with store.edit("demo:1") as edit:
        edit.put("a.txt", b"final")
    store.tag_release("demo:1")
    export(store.view(), "demo:1", tmp_path / "public", format="ocfl")
    everything = b"".join(filter(None, read_folder(tmp_path / "public").values()))
    assert validation(tmp_path / "public")[0]
    assert [word for word in (b"draft", b"Second", b"final", b"author@") if word in everything] == []
    assert [(o.outcome, o.versions) for o in import_(empty_store, tmp_path / "public").objects] == [("copied", 2)]


def test_a_long_history_leaves_out_the_earlier_inventories(store, empty_store, package, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_MOST_IN_EARLIER_INVENTORIES", 100)
    export(store, "demo:1", tmp_path / "long", format="ocfl")
    assert [path.parent.name for path in (tmp_path / "long").glob("v*/inventory.json")] == ["v3"]
    assert validation(tmp_path / "long")[0]
    assert imported(empty_store, tmp_path / "long") == ("demo:1", "")


def test_a_version_that_ocfl_py_adds_extends_the_object(store, package, tmp_path):
    extracted(package, "v3", tmp_path / "work")
    dc = record(store, "demo:1", "DC").replace(b"Letters", b"Postcards")
    write_folder(tmp_path / "work", {"a.txt": "edited", "c.txt": "new", ".gitrepo/metadata/DC.xml": dc})
    metadata = ocfl.VersionMetadata(message="Elsewhere", name="Curator", address="mailto:curator@example.org")
    ocfl.Object().add_version_with_content(str(package), str(tmp_path / "work"), metadata)
    assert import_(store, package).counts() == {"updated": 1}
    details = store.show("demo:1")
    assert (details.version, details.title, details.message) == (4, "Postcards", "Elsewhere")
    assert contents(store, "demo:1") == {"a.txt": b"edited", "c.txt": b"new", "sub/b.txt": b"one"}
    assert policies(store, "demo:1") == {"a.txt": (Grant("staff"),)}


@pytest.mark.parametrize("entry", ["v2/content/a.txt", "inventory.json", "v1/inventory.json"])
def test_damage_is_refused_by_name(empty_store, package, entry):
    flip(package / entry)
    assert entry in refusal(empty_store, package)


@pytest.mark.parametrize(
    ("old", "new", "subject"),
    [('["sub/b.txt"', '["sub/c.txt"', "'sub/b.txt' in v2"), ("First", "Forged", "message"), ("demo:1", "demo:2", "id")],
)
def test_an_edited_inventory_is_refused(empty_store, package, old, new, subject):
    for folder in (package, *package.glob("v*")):
        write_inventory(json.dumps(read_inventory(folder)).replace(old, new), folder)
    assert validation(package)[0]
    assert subject in refusal(empty_store, package)


def test_an_edited_history_is_refused(empty_store, package):
    (package / DOCUMENT).write_text((package / DOCUMENT).read_text().replace("staff", "public"))
    assert "altered" in refusal(empty_store, package)


def test_without_its_history_it_arrives_closed(empty_store, package):
    (package / DOCUMENT).unlink()
    object_id, warnings = imported(empty_store, package)
    assert (len(empty_store.log(object_id)), policies(empty_store, object_id)) == (3, {None: ()})
    assert DOCUMENT in warnings
