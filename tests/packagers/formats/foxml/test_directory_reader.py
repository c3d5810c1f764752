"""Fedora 3 data directories, legacy and Akubra."""

import hashlib
import json
import tarfile
from urllib.parse import quote, quote_plus, unquote

import pytest

from gitrepo_packagers import import_
from tests.packagers.formats.foxml.support import datastream, datastream_versions, document, link, parse, rels, version
from tests.support import cat, git_refs, write_folder

PID, DSID = "a.b:x_y.", "é_1"
LAYOUTS = {
    "legacy": lambda pid, *rest: "2020/0101/00/00/" + "+".join([pid.replace(":", "_").rstrip(".") + "%", *rest]),
    "akubra": lambda pid, *rest: "a/bc/" + quote("/".join([f"info:fedora/{pid}", *map(quote_plus, rest)]), safe=""),
}


def data_directory(folder, layout, objects="objects", datastreams="datastreams"):
    name = LAYOUTS[layout]
    stream = datastream(DSID, *(version(f"{PID}+{DSID}+{DSID}.{number}", number + 1) for number in (0, 1)))
    files = {
        f"{objects}/{name(PID)}": document(stream, rels(link("isMemberOf", "a.b:set."), pid=PID), pid=PID),
        f"{objects}/{name('a.b:set.')}": document(datastream("NOTE", version("<n/>"), group="X"), pid="a.b:set."),
        **{f"{datastreams}/{name(PID, DSID, f'{DSID}.{number}')}": f"content {number}" for number in (0, 1)},
    }
    return write_folder(folder, files)


def outcomes(store, *sources, **options):
    return sorted(each.outcome for each in import_(store, *sources, jobs=1, **options).objects)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_version_is_resolved_and_a_named_parent_is_a_container(store, tmp_path, layout):
    folder = data_directory(tmp_path / "data", layout)
    assert outcomes(store, folder) == ["created", "created"]
    assert [cat(store, f"{PID}:{number}", DSID) for number in (1, 2)] == [b"content 0", b"content 1"]
    assert (store.show("a.b:set.").container, store.show(PID).container) == (True, False)
    assert [each.id for each in store.member_list("a.b:set.")] == [PID]
    assert outcomes(store, folder) == outcomes(store, folder / "objects") == ["unchanged", "unchanged"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_datastreams_that_lie_apart(store, empty_store, tmp_path, layout):
    import_(empty_store, data_directory(tmp_path / "together", layout), jobs=1)
    folder = data_directory(tmp_path / "data", layout, "here", "there")
    assert outcomes(store, folder / "here") == ["created", "failed"]
    assert outcomes(store, folder / "here", datastreams=folder / "there", existing="replace") == ["created", "replaced"]
    assert all(git_refs(store, pid) == git_refs(empty_store, pid) for pid in (PID, "a.b:set."))


def test_a_datastream_store_that_comes_later_supplies_the_content(store, tmp_path):
    folder = data_directory(tmp_path / "data", "akubra", "objectStore", "later")
    assert outcomes(store, folder / "objectStore", allow_missing=True) == ["created", "created"]
    assert outcomes(store, folder / "objectStore", datastreams=folder / "later") == ["supplied", "unchanged"]
    assert cat(store, f"{PID}:1", DSID) == b"content 0"


def test_everything_is_accounted_for(store, tmp_path):
    folder = data_directory(tmp_path / "data", "legacy")
    strays = ["objects/a.b_empty", "objects/.DS_Store", "datastreams/a.b_lost+A+A.0", "datastreams/a.b_x_y%+A+A.0"]
    write_folder(folder, dict.fromkeys([*strays, "resourceIndex/db"], ""))
    report = import_(store, folder, jobs=1)
    assert {each.source.rpartition("/")[2]: each.outcome for each in report.objects} == {
        "a.b_x_y%": "created",
        "a.b_set%": "created",
        "a.b_empty": "failed",
        **dict.fromkeys([".DS_Store", "a.b_lost+A+A.0", "resourceIndex"], "ignored"),
    }
    [warning] = report.warnings
    assert "a.b_x_y%+A+A.0" in warning


def test_a_link_in_the_datastream_store_is_not_followed(store, tmp_path):
    folder = data_directory(tmp_path / "data", "legacy")
    file = next(folder.glob("datastreams/*/*/*/*/*"))
    file.symlink_to(file.rename(tmp_path / "outside"))
    assert outcomes(store, folder) == ["created", "failed"]


@pytest.mark.parametrize(
    "sample",
    ["legacy", "legacy-out-of-order", "akubra", "akubra-uw", "akubra-deleted-object", "akubra-deleted-datastream"],
)
def test_real_stores(corpus, store, sample):
    folder = corpus / f"samples/foxml/store-{sample}"
    [result] = import_(store, folder).objects
    assert (result.outcome, result.reason) == ("created", None)
    files = [path for path in folder.glob("datastream*/**/*") if path.is_file()]
    assert files
    for path in files:
        name = unquote(path.name).replace("+", "/").split("/")[-2]
        assert cat(store, result.id, name) == path.read_bytes()


@pytest.mark.parametrize("case", ["valid", "version-validation-it/valid", "deleted-validation-it/valid"])
def test_managed_content_is_that_of_fedoras_own_migration(corpus, store, tmp_path, case):
    with tarfile.open(corpus / "samples/ocfl/fedora6-migrated-objects.tar.gz") as archive:
        archive.extractall(tmp_path / "pairs", filter="data")
    [folder] = (tmp_path / "pairs").glob(f"**/test-object-validation/{case}")
    [result] = import_(store, folder / "f3").objects
    [original] = (path for path in folder.glob("f3/objects/**/*") if path.is_file())
    managed = {each.datastream for each in datastream_versions(parse(original)) if each.group == "M"}
    [inventory] = (path for path in folder.glob("f6/**/inventory.json") if not path.parent.name.startswith("v"))
    states = [each["state"] for each in json.loads(inventory.read_text())["versions"].values()]
    theirs = {
        (name, digest) for state in states for digest, names in state.items() for name in names if name in managed
    }
    history = store.history(result.id)
    ours = {
        (name, hashlib.sha512(b"".join(history.read(file.sha256))).hexdigest())
        for each in history.versions
        for name, file in (each.changes.files | each.changes.records).items()
        if name in managed
    }
    assert ours == theirs
    assert {name for name, _ in ours} == managed
    # Fedora 6 makes a datastream's deleted state one more version.
    assert len(history.versions) == len(states) - case.startswith("deleted")
