"""The JSON Schemas, against what a real store writes."""

import dataclasses
import json
import os
from fnmatch import fnmatch

import pytest
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

from gitrepo_schemas import schema_path
from gitrepo_store import Identity, Store, Tombstone, VersionRecord
from gitrepo_store.disk.ledger import Entry
from gitrepo_store.operations.worktree.marker import Marker
from gitrepo_store.packaging import Description, File, Member
from gitrepo_store.transactions.journal import Journal
from tests.support import Command, git

IN_TREE = {"object": "object.json", "policies": "policies.json", "members": "members/*", "manifest-line": "manifest/*"}
NAMES = [*IN_TREE, "tombstone", "ledger-entry", "journal", "checkout", "version-record"]


def load(name):
    return json.loads(schema_path(name).read_bytes())


def validator(name):
    schema = load(f"{name}-1.schema.json")
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema, registry=Registry(retrieve=lambda uri: Resource.from_contents(load(uri))))


def journals(folder):
    """The journals of a release and of a purge, each read just before it is removed."""
    store, found, unlink = Store.init(folder, author="tester"), [], os.unlink

    def read_first(path, **options):
        if str(path).endswith("state/journal"):
            found.append(json.loads((store.root / "state/journal").read_bytes()))
        unlink(path, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "unlink", read_first)
        store.tag_release(store.create(title="A").id, store.create(title="B").id)
        store.purge("demo:1", message="Court order")
    assert [list(each) for each in found] == [["refs"], ["purge"]]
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
    schema = load(f"{name}-1.schema.json")
    for key in place:
        schema = schema[key]
    assert set(schema["properties"]) == {field.name for field in dataclasses.fields(kind)} | more


def test_the_file_of_roles_is_valid(store):
    store.role_grant("ada", "depositor")
    (ada := store.acting_as(Identity("ada", "Ada"))).role_grant("bob", "editor", within=ada.create().id)
    schema, written = load("roles-2.schema.json"), json.loads((store.root / "state/roles.json").read_bytes())
    registry = Registry(retrieve=lambda uri: Resource.from_contents(load(uri)))
    Draft202012Validator(schema, registry=registry).validate(written)
    assert written["roles"][1].keys() == schema["properties"]["roles"]["items"]["properties"].keys()
