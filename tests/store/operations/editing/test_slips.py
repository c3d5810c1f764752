import pytest

from gitrepo_store import collect_warnings
from tests.support import write_folder


def warnings_of(edit, change):
    with collect_warnings() as found, edit:
        change(edit)
    return found


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("dc.titel", "dc.title"),
        ("dc.Title", "dc.title"),
        ("dc.date.isued", "dc.date.issued"),
        ("dcterms.abstarct", "dcterms.abstract"),
    ],
)
def test_a_misspelt_field_is_stored_with_a_warning_that_names_the_usual_one(store, typed, meant):
    (warning,) = warnings_of(store.new(), lambda edit: edit.meta_set(typed, "value"))
    assert (warning.code, meant in warning.message) == ("unusual-field", True)
    assert [field.value for field in store.meta_get("demo:1", typed)] == ["value"]


@pytest.mark.parametrize(
    "field", ["title", "dc.date.issued", "dc.contributor.advisor", "dc.identifier.shelfmark", "local.titel", "dc:title"]
)
def test_a_usual_or_local_field_gets_no_warning(store, field):
    assert warnings_of(store.new(), lambda edit: edit.meta_add(field, "value")) == []


@pytest.mark.parametrize("name", ["demo:2", "other:x"])
def test_an_id_in_place_of_a_field_sets_nothing(store, name):
    store.create(title="First")
    store.create(id=name)
    (warning,) = warnings_of(store.edit("demo:1"), lambda edit: edit.meta_set(name, "dc.title", "Both"))
    assert (warning.code, store.show("demo:1").version) == ("id-as-field", 1)


def test_stray_files_are_kept_and_told_of_once(store, tmp_path):
    files = {".git/HEAD": "h", ".git/config": "c", "scans/.DS_Store": "d", "scans/._1.tif": "r", ".gitignore": "i"}
    folder = write_folder(tmp_path / "folder", files)
    (warning,) = warnings_of(store.new(), lambda edit: edit.mirror(folder))
    assert (warning.code, warning.facts["paths"]) == ("stray-files", (".git/", "scans/.DS_Store", "scans/._1.tif"))
    assert {file.path for file in store.ls("demo:1")} == set(files)
    write_folder(folder, {".git/index": "i", "scans/.DS_Store": "changed"})
    assert warnings_of(store.edit("demo:1"), lambda edit: edit.mirror(folder)) == []


def test_a_field_that_is_cleared_after_a_release_is_named(store):
    with store.new() as edit:
        edit.meta_set("title", "Title")
        edit.meta_set("dc.date.accessioned", "2020")
    store.tag_release("demo:1")
    (warning,) = warnings_of(store.edit("demo:1"), lambda edit: edit.put("a", b"a"))
    assert (warning.code, warning.facts["fields"]) == ("fields-cleared", ("dc.date.accessioned",))
    assert warnings_of(store.edit("demo:1"), lambda edit: edit.put("b", b"b")) == []
