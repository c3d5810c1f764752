import sqlite3
from contextlib import closing
from datetime import date

import pytest

from gitrepo_store import ConflictError, InputError, LimitError, StateError, Store
from gitrepo_store.index.queries import Queries
from gitrepo_store.model.policies import STAFF
from tests.support import configured, git_refs


def item(store, parent=None):
    with store.new() as edit:
        edit.meta_set("title", "Item")
        if parent:
            edit.relate("isMemberOf", parent)
    return edit.record.id


def container(store, *members):
    with store.new() as edit:
        edit.describe(container=True)
        edit.meta_set("title", "Container")
        edit.member_add(*members)
    return edit.record.id


def retitle(store, ref, title="Changed"):
    with store.edit(ref) as edit:
        edit.meta_set("title", title)


def pins(view, ref, **options):
    return [(member.id, member.revision) for member in view.member_list(ref, **options)]


def test_members_are_ordered_and_each_version_keeps_its_list(store):
    a, b, c = (item(store) for _ in range(3))
    book = container(store, a, b)
    with store.edit(book) as edit:
        edit.member_add(c, position=1)
        edit.member_move(b, 2)
        edit.member_remove(a)
        with pytest.raises(ConflictError):
            edit.member_add(c)
    assert [[m.id for m in store.member_list(f"{book}:{n}")] for n in (1, 2)] == [[a, b], [c, b]]
    assert [each.id for each in store.member_of(c)] == [book]
    with pytest.raises(StateError, match="not a container"), store.edit(a) as edit:
        edit.member_add(b)


def test_a_cycle_is_refused_however_it_is_made(store):
    inner = container(store)
    outer = container(store, container(store, inner))
    named = container(store)
    with store.edit(named) as edit:
        edit.relate("isPartOf", inner)
    attempts = [
        (inner, lambda e: e.member_add(inner)),
        (inner, lambda e: e.member_add(outer)),
        (named, lambda e: e.member_add(outer)),
        (outer, lambda e: e.relate("isMemberOf", named)),
        (outer, lambda e: e.relate("isMemberOf", outer)),
    ]
    for ref, attempt in attempts:
        with pytest.raises(InputError, match="cycle"), store.edit(ref) as edit:
            attempt(edit)


def test_nesting_has_a_limit(store):
    store = configured(store, "\n[limits]\ncontainer_depth = 3")
    top = container(store, container(store, container(store, bottom := container(store))))
    with pytest.raises(LimitError, match="container_depth"):
        container(store, top)
    with pytest.raises(LimitError, match="container_depth"):
        item(store, bottom)


def test_a_release_forces_one_revision_of_each_container_above(store):
    pages = [item(store) for _ in range(3)]
    left, right = container(store, *pages), container(store, *pages)
    top, unreleased = container(store, left, right, pages[0]), container(store, *pages)
    assert [record.id for record in store.tag_release(top, recursive=True)] == [*pages, left, right, top]
    cited = pins(store.view(), f"{top}:r1", recursive=True)
    for page in pages:
        retitle(store, page)
    records = store.tag_release(*pages)
    assert [(r.id, r.revision) for r in records] == [(each, 2) for each in (*pages, left, right, top)]
    assert records[-1].system == "cascade"
    assert pins(store.view(), f"{top}:r1", recursive=True) == cited
    assert {revision for _, revision in pins(store.view(), top, recursive=True)} == {2}
    assert len(store.log(unreleased)) == 1


def test_five_hundred_pages_in_one_call_force_one_revision(store):
    from gitrepo_store.packaging import Transfer

    history = store.history(item(store))
    with Transfer(store).importer(existing="new") as importer:
        pages = [importer.add(history).id for _ in range(500)]
    store.tag_release(book := container(store, *pages))
    assert store.view().member_list(book) == []
    assert len(store.tag_release(*pages)) == 501
    assert (len(store.view().log(book)), pins(store.view(), book)) == (2, [(page, 1) for page in pages])


def test_a_release_is_all_or_nothing(store):
    good, bad = item(store), store.create().id
    store.tag_release(book := container(store, good, bad))
    before = [git_refs(store, each) for each in (good, bad, book)]
    with pytest.raises(StateError, match=f"{bad} is invalid"):
        store.tag_release(book, recursive=True)
    assert [git_refs(store, each) for each in (good, bad, book)] == before


def test_a_cascade_publishes_no_draft_and_passes_locks_and_review(store, tmp_path):
    page, added = item(store), item(store)
    store.tag_release(page, added, book := container(store, page))
    with store.edit(book) as edit:
        edit.meta_set("title", "Secret")
        edit.put("secret", b"s")
        edit.member_add(added)
    store.checkout(book, tmp_path / "work")
    store.submit(book)
    Store(store.root, author="Second author").lock(book)
    retitle(store, page)
    store.tag_release(page)
    public, draft = store.view().show(book), store.show(book)
    assert (public.revision, public.title, store.view().ls(book)) == (2, "Container", [])
    assert pins(store.view(), book) == [(page, 2)]
    assert (draft.version, draft.title, draft.status, draft.system) == (
        public.version + 1,
        "Secret",
        "submitted",
        "draft",
    )
    assert (pins(store, book), store.status(tmp_path / "work").outdated) == ([(page, 2), (added, 1)], False)
    store.unlock(book, force=True)
    store.revise(book, message="more")
    with pytest.raises(ConflictError), store.edit(f"{book}:r2") as edit:
        edit.put("on the revision", b"")
    (tmp_path / "work/more").write_text("m")
    store.commit(book, tmp_path / "work")
    assert pins(store, book) == [(page, 2), (added, 1)]


def test_fixed_members_opted_out_and_withdrawn_containers_are_left_alone(store):
    store.tag_release(page := item(store))
    fixed, opted_out, withdrawn = container(store, f"{page}:r1"), container(store, page), container(store, page)
    with store.edit(opted_out) as edit:
        edit.describe(cascade=False)
    store.tag_release(fixed, opted_out, withdrawn)
    store.withdraw(withdrawn, message="gone")
    retitle(store, page)
    assert [record.id for record in store.tag_release(page)] == [page]
    assert pins(store.view(), fixed) == pins(store.view(), opted_out) == [(page, 1)]
    assert store.tag_release(opted_out)[0].revision == 2
    assert pins(store.view(), opted_out) == [(page, 2)]


def test_members_that_name_their_parent_are_live_until_the_container_is_released(store):
    store.tag_release(collection := container(store))
    released, draft = item(store, collection), item(store, collection)
    assert [record.id for record in store.tag_release(released)] == [released]
    assert (pins(store.view(), collection), pins(store.view(), f"{collection}:r1")) == ([(released, 1)], [])
    assert [member.id for member in store.member_list(collection)] == [released, draft]
    store.tag_release(collection)
    with store.edit(released) as edit:
        edit.unrelate("isMemberOf")
    assert len(store.tag_release(released)) == 1
    assert (pins(store.view(), collection), pins(store.view(), f"{collection}:r2")) == ([], [(released, 1)])
    assert [record.id for record in store.tag_release(collection, recursive=True)] == [draft, collection]
    assert pins(store.view(), f"{collection}:r3") == [(draft, 1)]


def test_a_member_that_a_revision_could_not_pin_stays_as_it_was_for_staff(store):
    with store.new(id="c:1") as edit:
        edit.describe(container=True)
        edit.meta_set("title", "Container")
        edit.member_add(store.create(id="m:1", title="Then").id)
    store.tag_release("c:1")
    before = store.member_list("c:1:r1")
    with store.edit("m:1") as edit:
        edit.meta_set("title", "Now")
    store.tag_release("m:1")
    assert store.member_list("c:1:r1") == before
    assert [(m.status, m.version, m.title, m.pid) for m in before] == [("unpinned", 1, "Then", None)]


def test_finding_the_parents_of_an_object_does_not_scan_the_store(store):
    def steps():
        counted = []
        with closing(sqlite3.connect(store.root / "cache/index.sqlite")) as index:
            index.set_progress_handler(lambda: counted.append(1), 1)
            assert [each.id for each in Queries(index, STAFF, date.today()).containers("m:1")] == ["c:1"]
        return len(counted)

    with store.new(id="c:1") as edit:
        edit.describe(container=True)
    with store.new(id="m:1") as edit:
        edit.relate("isMemberOf", "c:1")
    few = steps()
    for _ in range(30):
        store.create()
    assert steps() <= few + 10


def test_a_draft_that_is_carried_on_stays_its_authors(store):
    page = item(store)
    book = container(store, page)
    store.tag_release(book, recursive=True)
    with Store(store.root, author="Editor").edit(book, message="Add the preface") as edit:
        edit.put("preface", b"p")
    retitle(store, page)
    store.tag_release(page)
    assert [(each.author, each.message, each.system) for each in store.tag_release(book)] == [
        ("Editor", "Add the preface", "draft")
    ]


def test_a_fixed_draft_as_a_member_warns(store, caplog):
    container(store, f"{item(store)}:1")
    assert "are drafts" in caplog.text and "demo:1:1" in caplog.text


def test_a_stricter_content_model_does_not_stop_a_cascade(store):
    book = container(store, page := item(store))
    with store.edit(book) as edit:
        edit.describe(content_model="book")
    store.tag_release(book, recursive=True)
    store = configured(store, '\n[content_models.book]\nfields = ["creator"]')
    retitle(store, page)
    assert [(each.id, each.revision) for each in store.tag_release(page)] == [(page, 2), (book, 2)]
    retitle(store, book)
    with pytest.raises(StateError, match="invalid"):
        store.tag_release(book)


def test_the_version_that_was_reviewed_can_be_released_after_a_cascade(store):
    page = item(store)
    book = container(store, page)
    store.tag_release(book, recursive=True)
    retitle(store, book)
    reviewed = store.submit(book)
    retitle(store, page)
    store.tag_release(page)
    (released,) = store.tag_release(f"{book}:{reviewed.version}")
    assert (released.version, released.revision) == (reviewed.version + 2, 3)
