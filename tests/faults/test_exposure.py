"""Ways in which a closed file could come to be public without anyone deciding so."""

import pytest

from gitrepo_packagers import backup, export, import_, repair, restore
from gitrepo_store import AccessError, Grant, Store
from tests.support import cat, write_folder

URL = "https://example.org/secret"


@pytest.fixture
def store(store, tmp_path):
    files = {"x": "secret", "open": "open", "box/a": "a"}
    store.tag_release(store.create(write_folder(tmp_path / "in", files), title="T").id)
    return store


def change(store, *steps, apart=True):
    """Each step is a method of `Edit` and its arguments, or a path to restrict."""
    for group in ([step] for step in steps) if apart else [steps]:
        with store.edit("demo:1") as edit:
            for step in group:
                if isinstance(step, str):
                    edit.policy_set([Grant("staff")], file=step)
                else:
                    getattr(edit, step[0])(*step[1:])


def closed(store, ref):
    return {file.path for file in store.view().ls(ref) if file.restricted}


@pytest.mark.parametrize("apart", [True, False], ids=["versions", "one edit"])
def test_a_policy_covers_what_the_file_held_under_earlier_names(store, apart):
    change(store, ("put", "x", b"two"), ("mv", "x", "y"), ("put", "y", b"three"), ("mv", "y", "z"), "z", apart=apart)
    store.tag_release("demo:1")
    assert (closed(store, "demo:1:r1"), closed(store, "demo:1")) == ({"x"}, {"z"})


@pytest.mark.parametrize("steps", [("film", ("mv", "film", "new")), (("mv", "film", "new"), "new")])
def test_the_url_of_a_renamed_external_file_stays_closed(store, tmp_path, steps):
    change(store, ("put_url", "film", URL))
    for step in steps:
        store.tag_release("demo:1")
        change(store, step)
    store.tag_release("demo:1")
    assert closed(store, "demo:1:r2") == {"film"}
    export(store.view(), "demo:1", tmp_path / "public", format="ocfl")
    assert URL not in (tmp_path / "public/logs/gitrepo-history.json").read_text()


def test_a_revert_takes_the_policy_back_to_the_old_name(store):
    change(store, ("mv", "x", "y"), ("put", "y", b"two"), "y", ("revert", "demo:1:1"), ("put", "x", b"corrected"))
    store.tag_release("demo:1")
    assert [policy.path for policy in store.policy_list("demo:1")] == [None, "x"]
    assert closed(store, "demo:1") == closed(store, "demo:1:r1") == {"x"}


@pytest.mark.parametrize(
    ("before", "steps", "named"),
    [
        (["x"], [("rm", "x"), ("put", "x2", b"secret, edited")], "x2"),
        (["x", ("put", "copy", b"secret")], [("put", "copy", b"secret, edited")], "copy"),
        (["box"], [("put", "box/b", b"b")], "box/b"),
        (["box"], [("put", "box/b", b"b"), "box/b", ("put", "box/a", b"new")], None),
        (["x"], [("mv", "x", "y"), ("put", "other", b"new"), ("put", "box/b", b"b")], None),
    ],
)
def test_a_file_that_may_have_escaped_its_policy_is_named(store, caplog, before, steps, named):
    change(store, *before)
    change(store, *steps, apart=False)
    assert [message.rpartition("\n")[2].strip() for message in caplog.messages] == ([named] if named else [])


def test_policy_list_tells_of_what_still_holds(store, caplog):
    change(store, "x")
    store.policy_list("demo:1")
    assert caplog.messages == []
    change(store, ("policy_set", []), ("policy_set", None))
    store.policy_list("demo:1")
    assert caplog.messages[0].endswith("hold as well for:\n  (the object)")


@pytest.mark.parametrize(
    ("close", "named"),
    [
        (lambda store: store.withdraw("demo:1", message="Libel"), "its withdrawal"),
        (lambda store: change(store, "x"), "the policy of 'x'"),
        (lambda store: change(store, ("policy_set", [])), "the object's policy"),
    ],
    ids=["withdrawal", "file", "object"],
)
def test_a_replacement_that_opens_anything_needs_force(store, tmp_path, close, named):
    backup(store, tmp_path / "backup")
    close(store)
    for dry_run in (True, False):
        (refused,) = restore(store, tmp_path / "backup", existing="replace", dry_run=dry_run).failed
        assert "--force" in refused.reason and refused.reason.endswith(named)
    assert restore(store, tmp_path / "backup", existing="replace", force=True).counts() == {"replaced": 1}
    assert cat(Store(store.root).view(), "demo:1", "x") == b"secret"


def test_a_repair_that_loses_changes_says_what_may_be_public(store, tmp_path):
    backup(store, tmp_path / "backup")
    store.withdraw("demo:1", message="Libel")
    store.path("demo:1").rename(tmp_path / "gone")
    assert ["it is public again" in fault.problem for fault in repair(store, tmp_path / "backup").faults] == [True]


@pytest.mark.parametrize("format", ["bag", "saf", "sword"])
def test_one_version_of_a_withdrawn_object_arrives_closed(store, empty_store, tmp_path, format):
    store.withdraw("demo:1", message="Libel")
    export(store, "demo:1", tmp_path / "package", format=format)
    (arrived,) = import_(empty_store, tmp_path / "package", release=True).objects
    with pytest.raises(AccessError):
        cat(empty_store.view(), arrived.id, "x")
