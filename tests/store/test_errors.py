import pickle
from datetime import date

import pytest

from gitrepo_store import GitrepoError, Store
from tests.support import cat


@pytest.fixture
def store(store):
    """demo:1 has two revisions, demo:2 is submitted, demo:3 withdrawn, and demo:4 under embargo."""
    for _ in range(4):
        with store.new() as edit:
            edit.meta_set("title", "Title")
            edit.put("text", b"first")
    with store.edit("demo:4") as edit:
        edit.embargo_set(date(2999, 1, 1))
    store.tag_release("demo:1", "demo:3", "demo:4")
    put(store, "demo:1", b"second")
    store.tag_release("demo:1")
    store.submit("demo:2")
    store.withdraw("demo:3", message="Mistake")
    return store


def put(store, ref, content=b"other", **options):
    with store.edit(ref, **options) as edit:
        edit.put("text", content)


CASES = [
    (lambda s: s.show("demo:9"), "not-found", None, {"ref": "demo:9"}),
    (lambda s: cat(s, "demo:1", "other"), "no-such-file", None, {"id": "demo:1", "path": "other"}),
    (lambda s: put(s, "demo:1", base=1), "outdated", "merge", {"id": "demo:1", "base": 1, "latest": 2}),
    (lambda s: put(s, "demo:1", base=1, merge=True), "merge-conflict", "settle", {"clashes": ("file text",)}),
    (lambda s: put(s, "demo:2"), "submitted", "revise", {"id": "demo:2"}),
    (lambda s: put(s, "demo:3"), "withdrawn", "reinstate", {"id": "demo:3"}),
    (lambda s: s.view().show("demo:3"), "gone", None, {"id": "demo:3", "status": "withdrawn"}),
    (lambda s: s.view().show("demo:4"), "embargoed", None, {"id": "demo:4", "until": date(2999, 1, 1)}),
    (lambda s: s.create(id="demo:1"), "id-taken", None, {"id": "demo:1"}),
    (lambda s: s.create(id="no id"), "bad-id", None, {"id": "no id"}),
    (lambda s: s.tag_release(["demo:1"]), "wrong-type", None, {"argument": "refs"}),
    (lambda s: Store(s.root / "objects"), "no-store", "init", {}),
]


@pytest.mark.parametrize(("act", "code", "remedy", "facts"), CASES, ids=[case[1] for case in CASES])
def test_an_error_has_a_code_a_remedy_and_facts_also_when_it_comes_from_a_worker(store, act, code, remedy, facts):
    with pytest.raises(GitrepoError) as raised:
        act(store)
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (type(error), str(error)) == (raised.type, str(raised.value))
        assert (error.code, error.remedy) == (code, remedy)
        assert {name: error.facts.get(name) for name in facts} == facts


WRITES = {
    "put": lambda store, ref: put(store, ref),
    "merge": lambda store, ref: put(store, ref, merge=True),
    "submit": lambda store, ref: store.submit(ref),
    "release": lambda store, ref: store.tag_release(ref),
    "withdraw": lambda store, ref: store.withdraw(ref, message="Why"),
    "lock": lambda store, ref: store.lock(ref),
    "lift": lambda store, ref: store.embargo_lift(ref),
    "purge": lambda store, ref: store.purge(ref, message="Why"),
}


@pytest.mark.parametrize("write", WRITES)
def test_a_write_to_an_older_handle_is_told_the_id_to_type(store, write):
    with pytest.raises(GitrepoError, match=r"name demo:1\b(?!:)"):
        WRITES[write](store, "hdl:12345/1.1")
    assert store.show("demo:1").version == 2


def test_an_edit_by_the_floating_handle_builds_on_the_draft(store):
    with store.edit("demo:1") as edit:
        edit.put("draft", b"d")
    put(store, "hdl:12345/1")
    assert [(file.path, file.size) for file in store.ls("demo:1:4")] == [("draft", 1), ("text", 5)]
