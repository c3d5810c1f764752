import pytest

from gitrepo_store import ConflictError, Grant, InputError, StateError, Store
from tests.support import cat, read_folder, write_folder


@pytest.fixture
def work(store, tmp_path):
    store.create(write_folder(tmp_path / "in", {"a": "a", "b": "b", "sub/c": "c"}), title="T")
    store.checkout("demo:1", tmp_path / "work")
    return tmp_path / "work"


@pytest.fixture
def colleague(store):
    return Store(store.root, author="Second author")


def put(store, path, content, **options):
    with store.edit("demo:1", **options) as edit:
        edit.put(path, content)
    return edit.record


def test_status_and_commits_in_a_row(store, work):
    (work / "a").rename(work / "moved")
    write_folder(work, {"b": "B", "new": "n"})
    changes = store.status(work / "sub").changes
    assert [(c.kind, c.name) for c in changes] == [("changed", "b"), ("renamed", "moved"), ("added", "new")]
    assert store.commit("demo:1", work).version == 2
    assert (store.status(work).changes, store.status(work).version) == ((), 2)
    assert store.commit("demo:1", write_folder(work, {"b": "again"})).version == 3
    assert Store.find(work / "sub").root == store.root


def test_an_outdated_commit_names_who_changed_what(store, colleague, work):
    put(colleague, "b", b"theirs")
    assert store.status(work).outdated
    with pytest.raises(ConflictError, match=r"version 2 by Second author.*changed file b"):
        store.commit("demo:1", write_folder(work, {"a": "mine"}))
    with pytest.raises(ConflictError):
        put(store, "z", b"", base=1)
    assert len(store.log("demo:1")) == 2


def test_a_merge_keeps_both_changes_also_in_the_next_commit(store, colleague, work):
    with colleague.edit("demo:1") as edit:
        edit.put("b", b"theirs")
        edit.rm("sub/c")
        edit.meta_add("subject", "theirs")
    with store.edit("demo:1", merge=True) as edit:
        edit.mirror(write_folder(work, {"a": "mine"}))
        edit.meta_add("creator", "mine")
    assert read_folder(work) == {"a": b"mine", "b": b"theirs"}
    assert store.commit("demo:1", work).version == 3
    assert {field.value for field in store.meta_get("demo:1")} == {"T", "mine", "theirs"}


@pytest.mark.parametrize(
    ("theirs", "mine", "clash"),
    [
        (lambda e: e.put("a", b"1"), lambda e: e.put("a", b"2"), "file a"),
        (lambda e: e.rm("a"), lambda e: e.put("a", b"2"), "file a"),
        (lambda e: e.mv("a", "z"), lambda e: e.put("a", b"2"), "file a"),
        (lambda e: e.put("a", b"1"), lambda e: e.mv("a", "z"), "file a"),
        (lambda e: e.meta_set("title", "1"), lambda e: e.meta_set("title", "2"), "field dc.title"),
        (lambda e: e.meta_add("subject", "1"), lambda e: e.meta_put("DC", b"<dc/>"), "record DC"),
        (lambda e: e.policy_set([]), lambda e: e.policy_grant(Grant("g")), "policy ."),
    ],
)
def test_a_merge_lists_its_clashes(store, colleague, work, theirs, mine, clash):
    with colleague.edit("demo:1") as edit:
        theirs(edit)
    with pytest.raises(ConflictError) as refusal, store.edit("demo:1", base=1, merge=True) as edit:
        mine(edit)
    assert refusal.value.clashes == (clash,)
    assert len(store.log("demo:1")) == 2


def test_a_merge_refuses_a_file_where_the_other_made_a_folder(store, colleague, work):
    put(colleague, "x/inside", b"1")
    with pytest.raises(ConflictError, match="file x"):
        store.commit("demo:1", write_folder(work, {"x": "file"}), merge=True)


def test_an_edit_with_no_base_lands_on_the_latest(store, colleague, work):
    with store.edit("demo:1") as edit:
        edit.put("a", b"mine")
        put(colleague, "b", b"theirs")
    assert (edit.record.version, cat(store, "demo:1", "a"), cat(store, "demo:1", "b")) == (3, b"mine", b"theirs")


def test_checkout_never_overwrites_a_changed_file(store, colleague, work, tmp_path):
    put(colleague, "b", b"theirs")
    put(colleague, "a", b"theirs")
    before = read_folder(write_folder(work, {"a": "mine"}))
    with pytest.raises(ConflictError) as refusal:
        store.checkout("demo:1", work)
    assert (refusal.value.clashes, read_folder(work)) == (("a",), before)
    store.checkout("demo:1:2", work)
    assert read_folder(work) == before | {"b": b"theirs"}
    with pytest.raises(ConflictError):
        store.checkout("demo:1", write_folder(tmp_path / "plain", {"a": "unrelated"}))


def test_checkout_writes_through_no_link(store, work, tmp_path):
    outside, target = write_folder(tmp_path / "outside", {}), write_folder(tmp_path / "target", {})
    (target / "sub").symlink_to(outside)
    with pytest.raises(ConflictError):
        store.checkout("demo:1", target)
    assert read_folder(outside) == {}


def test_a_public_or_foreign_checkout_cannot_be_committed(store, work, tmp_path):
    store.tag_release("demo:1")
    store.view().checkout("demo:1", tmp_path / "public")
    with pytest.raises(StateError, match="public checkout"):
        store.commit("demo:1", tmp_path / "public")
    with pytest.raises(InputError, match="checkout of demo:1"):
        store.commit(store.create().id, work)


@pytest.mark.parametrize(
    "change",
    [lambda edit: edit.rm("sub"), lambda edit: edit.mv("sub", "new"), lambda e: e.describe_file("sub", bundle="X")],
    ids=["rm", "mv", "describe"],
)
def test_a_merged_change_to_a_folder_does_not_take_a_newer_file_along(store, work, colleague, change):
    put(colleague, "sub/theirs", b"t")
    with pytest.raises(ConflictError) as refused, store.edit("demo:1", base=1, merge=True) as edit:
        change(edit)
    assert (refused.value.clashes, store.show("demo:1").version) == (("file sub/theirs",), 2)


def test_a_merged_policy_on_a_folder_does_not_undo_one_on_a_newer_file(store, work, colleague):
    with colleague.edit("demo:1") as edit:
        edit.put("sub/theirs", b"t")
        edit.policy_set([], file="sub/theirs")
    with pytest.raises(ConflictError) as refused, store.edit("demo:1", base=1, merge=True) as edit:
        edit.policy_set([Grant()], file="sub")
    assert refused.value.clashes == ("policy sub/theirs",)


def test_a_clash_settled_by_hand_keeps_the_colleagues_other_files(store, colleague, work):
    put(colleague, "a", b"theirs")
    put(colleague, "b", b"theirs too")
    put(colleague, "new", b"new")
    write_folder(work, {"a": "mine and theirs"})
    (work / "sub/c").unlink()
    (work / "sub").rmdir()
    with pytest.raises(ConflictError, match="--base 4"):
        store.commit("demo:1", work, merge=True)
    store.commit("demo:1", work, base=4)
    expected = {"a": b"mine and theirs", "b": b"theirs too", "new": b"new"}
    assert {file.path: cat(store, "demo:1", file.path) for file in store.ls("demo:1")} == expected
    assert {name: (work / name).read_bytes() for name in expected} == expected


@pytest.mark.parametrize("place", ["", "objects/work", "state"])
def test_a_checkout_keeps_out_of_any_store(store, empty_store, work, place):
    for root in (store.root, empty_store.root):
        with pytest.raises(InputError, match="own files"):
            store.checkout("demo:1", root / place)


@pytest.mark.parametrize("restricted", ["before the checkout", "after the rename"])
def test_a_file_that_a_colleague_renamed_does_not_come_back_open(store, colleague, work, restricted):
    if restricted == "before the checkout":
        with store.edit("demo:1") as edit:
            edit.policy_set([Grant("staff")], file="a")
        store.checkout("demo:1", work)
    with colleague.edit("demo:1") as edit:
        edit.mv("a", "renamed")
        edit.policy_set([Grant("staff")], file="renamed")
    store.commit("demo:1", write_folder(work, {"a": "corrected"}), base=edit.record.version)
    store.tag_release("demo:1")
    assert {file.path for file in store.view().ls("demo:1") if file.restricted} == {"a", "renamed"}


def test_a_rename_over_a_colleagues_edit_keeps_what_describes_the_file(store, colleague, work):
    with store.edit("demo:1") as edit:
        edit.describe_file("a", bundle="LICENSE", label="Terms")
    store.checkout("demo:1", work)
    put(colleague, "a", b"theirs")
    (work / "a").rename(work / "terms")
    store.commit("demo:1", work, base=3)
    assert [(file.bundle, file.label) for file in store.ls("demo:1", "terms")] == [("LICENSE", "Terms")]
