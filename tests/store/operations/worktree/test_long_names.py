import pytest

from gitrepo_packagers import export, import_
from gitrepo_store import collect_warnings
from tests.support import cat, read_folder


@pytest.fixture(
    params=["\u6587" * 99 + ".txt", "x" * 256 + "/a", "/".join(["e" * 200] * 21)[:4096]], ids=["name", "folder", "path"]
)
def long(request, store):
    with collect_warnings() as warnings, store.new() as edit:
        edit.put(request.param, b"long")
        edit.put("x" * 255, b"fits")
    assert [(each.code, each.facts["paths"]) for each in warnings] == [("name-too-long", (request.param,))]
    return request.param


def test_an_import_warns_of_it(store, empty_store, long, tmp_path):
    export(store, "demo:1", tmp_path / "item.zip")
    with collect_warnings() as warnings:
        import_(empty_store, tmp_path / "item.zip")
    assert [each.code for each in warnings] == ["name-too-long"]


def test_a_checkout_leaves_it_out_and_a_commit_does_not_remove_it(store, long, tmp_path):
    with collect_warnings() as warnings:
        store.checkout("demo:1", folder := tmp_path / "checkout")
    assert (read_folder(folder), [each.code for each in warnings]) == ({"x" * 255: b"fits"}, ["not-checked-out"])
    for text in ("one", "two"):
        assert store.status(folder).changes == ()
        (folder / "new.txt").write_text(text)
        store.commit("demo:1", folder)
    assert cat(store, "demo:1", long) == b"long"
    with store.edit("demo:1") as edit:
        edit.mv(long, "short.txt")
    store.checkout("demo:1", folder)
    assert read_folder(folder)["short.txt"] == b"long"
