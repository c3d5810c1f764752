"""The JSON Schemas, against what a real store writes."""

import dataclasses
import json
import os
from fnmatch import fnmatch

import pytest

from gitrepo_store import Identity, Store, Tombstone, VersionRecord
from gitrepo_store.disk.ledger import Entry
from gitrepo_store.operations.worktree.marker import Marker
from gitrepo_store.packaging import Description, File, Member
from gitrepo_store.transactions.journal import Journal
from tests.store.operations.redaction.diary import NAME, make_diary
from tests.support import Command, git, json_schema

IN_TREE = {"object": "object.json", "policies": "policies.json", "members": "members/*", "manifest-line": "manifest/*"}
NAMES = [*IN_TREE, "tombstone", "ledger-entry", "journal", "checkout", "version-record"]


def validator(name):
    return json_schema(f"{name}-{2 if name == 'journal' else 1}")


def journals(folder):
    """The journals of a release, a purge and a redaction, each read just before it is removed."""
    store, found, unlink = Store.init(folder, author="tester"), [], os.unlink

    def read_first(path, **options):
        if str(path).endswith("state/journal"):
            found.append(json.loads((store.root / "state/journal").read_bytes()))
        unlink(path, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "unlink", read_first)
        store.tag_release(store.create(title="A").id, store.create(title="B").id)
        store.purge("demo:1", message="Court order")
        store.redact("demo:2", record="DC", message="Personal data")
    assert [list(each) for each in found] == [["refs"], ["purge"], ["rewrite"]]
    assert [json_schema("journal-1").is_valid(each) for each in found] == [True, True, False]
    return found


@pytest.fixture(scope="module")
def written(varied, tmp_path_factory, program):
    program("git")
    store, folder = varied[0], tmp_path_factory.mktemp("schemas")
    found = {name: [] for name in NAMES}
    for object_id in ("demo:1", "book:1", "old:7"):
        place = store.path(object_id)
        for row in git("-C", place, "ls-tree", "-r", "main").splitlines():
            oid, path = row.split(None, 3)[2:]
            for name in (name for name, pattern in IN_TREE.items() if fnmatch(path, pattern)):
                text = git("-C", place, "cat-file", "blob", oid)
                found[name] += map(json.loads, text.splitlines() if name == "manifest-line" else [text])
        found["version-record"] += Command(store.root).json("log", object_id)
    found["version-record"] += Command(store.root).json("list", "--public")
    found["tombstone"] = [
        json.loads(path.read_bytes().splitlines()[0]) for path in store.root.glob("objects/*/*/*.purged")
    ]
    found["ledger-entry"] = [json.loads(line[9:]) for line in (store.root / "state/ledger").read_bytes().splitlines()]
    found["journal"] = journals(folder / "store")
    for name, view in (("staff", store), ("public", store.view())):
        view.checkout("page:1", folder / name)
        found["checkout"].append(json.loads((folder / name / ".gitrepo-checkout.json").read_bytes()))
    return found


@pytest.mark.parametrize("name", NAMES)
def test_what_the_store_writes_is_valid(written, name):
    assert written[name]
    check = validator(name)
    assert [error.message for document in written[name] for error in check.iter_errors(document)] == []


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("object", {"id": "no colon"}),
        ("object", {"policy": [{"start": "soon"}]}),
        ("object", {"colour": "red"}),
        ("policies", {"a.txt": {"contents": []}}),
        ("manifest-line", {"storage": "external"}),
        ("manifest-line", {"name": "a/b"}),
        ("members", {"revision": 0}),
        ("tombstone", {"timestamp": "2024-05-01"}),
        ("ledger-entry", {"refs": {"refs/heads/main": "abc"}}),
        ("journal", {"purge": {"id": "demo:1"}}),
        ("checkout", {"version": "1"}),
        ("version-record", {"status": "draft"}),
    ],
)
def test_a_wrong_document_is_invalid(written, name, change):
    sound = next(each for each in reversed(written[name]) if name != "manifest-line" or "sha256" in each)
    assert not validator(name).is_valid([sound[0] | change] if name == "members" else sound | change)


@pytest.mark.parametrize(
    ("name", "place", "kind", "more"),
    [
        ("object", (), Description, {"id"}),
        ("manifest-line", ("$defs", "entry"), File, {"name"}),
        ("members", ("items",), Member, set()),
        ("tombstone", (), Tombstone, set()),
        ("ledger-entry", (), Entry, set()),
        ("journal", (), Journal, set()),
        ("checkout", (), Marker, set()),
        ("version-record", (), VersionRecord, set()),
    ],
)
def test_a_schema_has_every_key_that_the_store_can_write(name, place, kind, more):
    schema = validator(name).schema
    for key in place:
        schema = schema[key]
    never_stored = {"revision", "path"} if kind is Tombstone else set()  # only a purge leaves a file
    assert set(schema["properties"]) == {field.name for field in dataclasses.fields(kind)} - never_stored | more


def test_a_redacted_entry_is_valid_in_format_2_only(store, program):
    program("git")
    make_diary(store).redact("demo:1", NAME, message="Personal data")
    lines = list(map(json.loads, git("-C", store.path("demo:1"), "grep", "-h", "", "main:manifest").splitlines()))
    (redacted,) = (line for line in lines if not json_schema("manifest-line-1").is_valid(line))
    assert all(map(json_schema("manifest-line-2").is_valid, lines))
    assert not json_schema("manifest-line-2").is_valid(redacted | {"sha256": "0" * 64})


def test_the_file_of_roles_is_valid(store):
    store.role_grant("ada", "depositor")
    (ada := store.acting_as(Identity("ada", "Ada"))).role_grant("bob", "editor", within=ada.create().id)
    check, written = json_schema("roles-2"), json.loads((store.root / "state/roles.json").read_bytes())
    check.validate(written)
    assert written["roles"][1].keys() == check.schema["properties"]["roles"]["items"]["properties"].keys()
