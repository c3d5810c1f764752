from datetime import date

import bagit
import pytest

from gitrepo_packagers import export
from gitrepo_store import Grant
from tests.packagers.formats.bagit.support import contents, fields, imported, policies, record, refusal
from tests.support import AWKWARD_NAMES, binary, flip, read_folder, write_folder


def exported(view, ref, folder):
    export(view, ref, folder, format="bag")
    bag = bagit.Bag(str(folder))
    bag.validate()
    return bag


@pytest.fixture
def revised(store, tmp_path):
    """Versions 1, 2 and 4 are revisions. 3 is not."""
    store.create(title="Letters\nPayload-Oxum: 9.9")
    for number in range(1, 5):
        if number > 1:
            store.commit("demo:1", write_folder(tmp_path / "work", {"a.txt": f"text {number}"}))
        if number != 3:
            store.tag_release("demo:1")
    return store


@pytest.mark.parametrize(
    ("ref", "identifier", "previous", "following", "payload"),
    [
        ("demo:1:1", "hdl:12345/1.1", None, "hdl:12345/1.2", {}),
        ("hdl:12345/1.2", "hdl:12345/1.2", "hdl:12345/1.1", "hdl:12345/1.3", {"a.txt": b"text 2"}),
        ("demo:1:3", "demo:1:3", "hdl:12345/1.2", "hdl:12345/1.3", {"a.txt": b"text 3"}),
        ("demo:1", "hdl:12345/1.3", "hdl:12345/1.2", None, {"a.txt": b"text 4"}),
    ],
)
def test_a_bag_holds_one_version_and_names_its_neighbours(
    revised, tmp_path, ref, identifier, previous, following, payload
):
    bag = exported(revised, ref, tmp_path / "bag")
    named = [bag.info.get(label) for label in ("External-Identifier", "Previous-Revision", "Next-Revision")]
    assert (bag.version_info, named) == ((1, 0), [identifier, previous, following])
    assert read_folder(tmp_path / "bag/data") == payload
    assert (tmp_path / "bag/metadata/DC.xml").read_bytes() == record(revised, ref, "DC")


def test_the_same_version_gives_the_same_bag(revised, gitrepo, tmp_path):
    for name in "ab":
        gitrepo("export", "demo:1", "--format", "bag", "-o", tmp_path / name)
    assert read_folder(tmp_path / "a") == read_folder(tmp_path / "b")


def test_any_name_passes_bagit_python_and_comes_back(store, empty_store, tmp_path):
    names = [*AWKWARD_NAMES, "%0A", "%25", "three\n\n\nbreaks", "renamed", "a\u2028b", "nbsp\u00a0"]
    files = {name: repr(name).encode() for name in names} | {"hollow": None, "large": binary(2**21), "empty": b""}
    store.create(write_folder(tmp_path / "in", files), title="Names")
    exported(store, "demo:1", tmp_path / "bag")
    assert {"100%.txt", "Icon\r", "a+b [1].txt", ".git/config"} <= read_folder(tmp_path / "bag/data").keys()
    empty_store.checkout(imported(empty_store, tmp_path / "bag")[0], tmp_path / "out")
    assert read_folder(tmp_path / "out") == files


def test_metadata_and_references_come_back(store, empty_store, tmp_path):
    with store.new() as edit:
        edit.meta_set("dc.title", "Letters")
        edit.meta_set("dc.date.issued", "1900")
        edit.put("a.txt", b"a", label="First", bundle="ORIGINAL")
        edit.put_url("film", "https://example.org/film")
    exported(store, "demo:1", tmp_path / "bag")
    object_id, _ = imported(empty_store, tmp_path / "bag")
    assert (fields(empty_store, object_id), empty_store.ls(object_id)) == (fields(store, "demo:1"), store.ls("demo:1"))


def test_todays_policies_travel_with_an_earlier_version(store, empty_store, tmp_path):
    store.create(write_folder(tmp_path / "in", {"secret": "s", "open": "o"}), title="Letters")
    store.tag_release("demo:1")
    with store.edit("demo:1") as edit:
        edit.mv("secret", "moved")
        edit.policy_set([Grant("staff")], file="moved")
    exported(store.view(), "demo:1", tmp_path / "public")
    assert read_folder(tmp_path / "public/data") == {"open": b"o"}
    with store.edit("demo:1") as edit:
        edit.embargo_set(date(2999, 1, 1))
    exported(store, "demo:1:1", tmp_path / "bag")
    assert policies(empty_store, imported(empty_store, tmp_path / "bag")[0]) == {
        None: (Grant(start=date(2999, 1, 1)),),
        "secret": (Grant("staff"),),
    }


def test_a_bag_that_was_changed_and_bagged_again_is_the_next_version(revised, tmp_path):
    bag = exported(revised, "demo:1", tmp_path / "bag")
    write_folder(tmp_path / "bag/data", {"a.txt": "changed", "b.txt": "added"})
    bag.save(manifests=True)
    imported(revised, tmp_path / "bag", into="demo:1")
    assert contents(revised, "demo:1:5") == {"a.txt": b"changed", "b.txt": b"added"}


@pytest.mark.parametrize("entry", ["data/a.txt", "metadata/DC.xml", "gitrepo.json"])
def test_a_damaged_bag_is_refused(revised, empty_store, tmp_path, entry):
    exported(revised, "demo:1", tmp_path / "bag")
    flip(tmp_path / "bag" / entry)
    assert f"{entry!r} does not match" in refusal(empty_store, tmp_path / "bag")


@pytest.mark.parametrize("format", ["bag", "ocfl"])
def test_a_mets_document_among_the_files_is_only_a_file(store, empty_store, tmp_path, format):
    mets = b'<mets xmlns="http://www.loc.gov/METS/"><structMap><div/></structMap></mets>'
    store.create(write_folder(tmp_path / "in", {"mets.xml": mets, "METS.x.xml": mets}), title="Letters")
    export(store, "demo:1", tmp_path / "package", format=format)
    object_id, _ = imported(empty_store, tmp_path / "package")
    assert (empty_store.show(object_id).title, contents(empty_store, object_id)) == (
        "Letters",
        contents(store, "demo:1"),
    )
