"""Imports that mint ids: beside sources with ids of their own, and for objects that link to each other."""

import shutil
from dataclasses import replace

import pytest

from gitrepo_packagers import export, import_
from gitrepo_store import AccessError, Store
from gitrepo_store.packaging import Transfer
from tests.packagers.formats.bagit.support import make_bag
from tests.support import cat, write_folder


def titles(store):
    return {each.id: each.title for each in store.list()}


def members(view, ref):
    return [(each.title, each.revision) for each in view.member_list(ref)]


@pytest.fixture
def origin(tmp_path):
    """A book, demo:2, that lists the page demo:1 and is named by the page demo:3."""
    origin = Store.init(tmp_path / "origin", handle_prefix="222")
    origin.create(write_folder(tmp_path / "page", {"a": "their text"}), title="Their page")
    with origin.new() as edit:
        edit.describe(container=True)
        edit.meta_set("title", "Their book")
        edit.member_add("demo:1")
    with origin.new() as edit:
        edit.meta_set("title", "Their live page")
        edit.relate("isMemberOf", "demo:2")
        edit.relate("dcterms:references", "demo:1:1")
    origin.tag_release("demo:2", recursive=True)
    return origin


@pytest.mark.parametrize("jobs", [1, 2])
def test_no_id_is_minted_that_another_source_of_the_run_brings(store, tmp_path, jobs):
    rows = "".join(f",,Minted {n}\n,demo:{n},Named {n}\n" for n in range(1, 21))
    table = write_folder(tmp_path / "in", {"list.csv": "folder,id,title\n" + rows}) / "list.csv"
    assert import_(store, table, jobs=jobs).counts() == {"created": 40}
    assert list(titles(store).values()) == [f"{kind} {n}" for kind in ("Named", "Minted") for n in range(1, 21)]
    assert import_(store, table, jobs=jobs).counts() == {"unchanged": 40}


def test_a_copy_takes_no_id_that_a_later_package_brings(store, origin, tmp_path):
    (tmp_path / "in").mkdir()
    export(origin.view(), "demo:1", tmp_path / "in/a.zip")
    export(origin, "demo:1", tmp_path / "in/b.zip")
    make_bag(tmp_path / "in/0-bag", {"a": b"a"})
    rows = import_(store, tmp_path / "in").objects
    assert [(each.id, each.outcome) for each in rows] == [
        ("demo:3", "copied"),
        ("demo:1", "created"),
        ("demo:2", "created"),
    ]


def test_a_minted_id_that_someone_took_meanwhile_replaces_nothing(store, empty_store, tmp_path):
    import_(empty_store, make_bag(tmp_path / "bag", {"a": b"a"}))
    history = empty_store.history("demo:1")
    store.create(title="Ours")
    with Transfer(store).importer(existing="replace") as importer:
        result = importer.add(replace(history, id=None, refs={}), new_id="demo:1")
    assert (result.id, result.outcome, titles(store)["demo:1"]) == ("demo:2", "created", "Ours")


@pytest.mark.parametrize("public", [False, True], ids=["as new", "copies"])
def test_objects_that_get_new_ids_together_keep_their_links(store, origin, tmp_path, public):
    store.tag_release(store.create(title="Our payroll").id, store.create(title="Ours", container=True).id)
    export(origin.view() if public else origin, "demo:2", tmp_path / "out", recursive=True)
    report = import_(store, tmp_path / "out", existing="update" if public else "new")
    page, book, live = (each.id for each in report.objects)
    pin = None if public else 1
    assert (members(store, book), members(store, "demo:2")) == ([("Their page", pin), ("Their live page", pin)], [])
    assert [each.object for each in store.relations(live)] == [
        f"info:fedora/{book}",
        f"info:fedora/{page}" + ":1" * (not public),
    ]
    assert (report.warnings, store.verify().faults, cat(store, page, "a")) == ((), (), b"their text")
    if public:
        again = import_(store, tmp_path / "out").objects
        assert [(each.id, each.outcome) for each in again] == [(each, "unchanged") for each in (page, book, live)]


def test_a_link_to_what_did_not_come_along_warns(store, origin, tmp_path):
    store.create(title="Our payroll")
    export(origin, "demo:2", tmp_path / "book.zip")
    [warning] = import_(store, tmp_path / "book.zip", existing="new").warnings
    assert warning.endswith("now mean this store's own:\n  demo:1\n  demo:3")


def test_a_link_to_a_refused_source_warns(store, origin, tmp_path):
    store.create(title="Our payroll")
    export(origin, "demo:2", tmp_path / "out", recursive=True)
    assert import_(store, tmp_path / "out").warnings == (
        "demo:1 was refused, so these now link to this store's own demo:1:\n  demo:2\n  demo:3",
    )


def restrict(store):
    with store.edit("demo:1") as edit:
        edit.policy_set([], file="a")


def vanish(store):
    shutil.rmtree(store.path("demo:1"))


@pytest.mark.parametrize("public", [False, True], ids=["as new", "copy"])
@pytest.mark.parametrize(
    "close",
    [restrict, vanish, lambda s: s.withdraw("demo:1", message="No"), lambda s: s.purge("demo:1", message="Law")],
)
def test_a_new_object_does_not_publish_what_was_closed_since(origin, tmp_path, close, public, caplog):
    export(origin.view() if public else origin, "demo:1", tmp_path / "old.zip")
    close(origin)
    [row] = import_(origin, tmp_path / "old.zip", existing="update" if public else "new", release=True).objects
    assert cat(origin, row.id, "a") == b"their text" and "arrives closed to all" in caplog.text
    with pytest.raises(AccessError):
        origin.view().show(f"{row.id}:r1")


def test_the_id_of_a_refused_source_is_kept_for_it(store, tmp_path):
    table = write_folder(tmp_path / "in", {"list.csv": "folder,id,title\n,,Minted\nscans,demo:1,Named\n"}) / "list.csv"
    assert [(each.id, each.outcome) for each in import_(store, table).objects] == [
        ("demo:1", "failed"),
        ("demo:2", "created"),
    ]
    write_folder(table.parent, {"scans/a": "a"})
    assert import_(store, table).counts() == {"created": 1, "unchanged": 1}


def test_copies_link_rightly_after_an_interruption(store, origin, tmp_path):
    export(origin.view(), "demo:2", tmp_path / "out", recursive=True)

    def interrupt_after_the_book(done, total):
        if len(store.list()) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        import_(store, *sorted((tmp_path / "out").iterdir(), reverse=True), jobs=1, progress=interrupt_after_the_book)
    assert import_(store, tmp_path / "out").counts() == {"copied": 1, "unchanged": 2}
    assert members(store, "demo:2") == [("Their page", None), ("Their live page", None)]


def test_exports_of_two_stores_with_the_same_ids_stay_apart(store, origin, tmp_path):
    export(origin, "demo:2", tmp_path / "one", recursive=True)
    with origin.edit("demo:1") as edit:
        edit.meta_set("title", "Another page")
    origin.tag_release("demo:1")
    export(origin, "demo:2", tmp_path / "two", recursive=True)
    import_(store, tmp_path / "one", tmp_path / "two", existing="new")
    assert [members(store, book.id)[0][0] for book in store.list(containers=True)] == ["Their page", "Another page"]


@pytest.mark.parametrize("dry_run", [False, True])
def test_an_id_that_is_linked_to_is_not_minted(store, origin, tmp_path, dry_run):
    export(origin, "demo:2", tmp_path / "book.zip")
    report = import_(store, tmp_path / "book.zip", existing="new", dry_run=dry_run)
    assert (report.objects[0].id, len(report.warnings)) == (None if dry_run else "demo:4", 1)
