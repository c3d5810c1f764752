import pytest

from gitrepo_store import ConflictError, GoneError, InputError, NotFoundError, StateError, Store
from tests.support import AUTHOR, binary, configured


def touch(store, ref="demo:1"):
    with store.edit(ref) as edit:
        edit.put("f", b"%d" % len(store.log(ref)))
    return edit.record


def test_the_way_through_review(store):
    store = configured(store, "require_review = true")
    store.create(title="T")
    with pytest.raises(StateError, match="submitted first"):
        store.tag_release("demo:1")
    assert store.submit("demo:1", message="ready").status == "submitted"
    with pytest.raises(StateError, match="no new version"):
        touch(store)
    with pytest.raises(InputError, match="reason"):
        store.revise("demo:1", message=" ")
    assert store.revise("demo:1", message="blurred").status == "in-revision"
    assert touch(store).status == "in-revision"
    store.submit("demo:1")
    with pytest.raises(StateError, match="Only the latest"):
        store.tag_release("demo:1:1")
    assert store.tag_release("demo:1", message="first")[0].status == "released"
    assert touch(store).status == "pending"
    assert [(e.type, e.version, e.message, e.agent) for e in store.events("demo:1")] == [
        ("release", 2, "first", AUTHOR),
        ("submit", 2, "", AUTHOR),
        ("revise", 1, "blurred", AUTHOR),
        ("submit", 1, "ready", AUTHOR),
    ]


def test_releasing_twice_makes_one_revision(store):
    store.create(title="T")
    assert store.tag_release("demo:1") == store.tag_release("demo:1", "hdl:12345/1")


def test_a_lock_keeps_other_authors_out(store):
    store.create(title="T")
    store.lock("demo:1", message="scanning")
    other = Store(store.root, author="Second author")
    for attempt in (
        touch,
        *(lambda s, name=n: getattr(s, name)("demo:1") for n in ("submit", "tag_release", "unlock")),
    ):
        with pytest.raises(StateError, match=r"locked by Test Author.*scanning"):
            attempt(other)
    assert (touch(store).version, store.show("demo:1").locked_by) == (2, AUTHOR)
    other.unlock("demo:1", force=True)
    assert touch(other).version == 3


def test_an_invalid_version_is_stored_but_not_released(store):
    model = '\n[content_models.thesis]\nfiles = ["*.pdf"]\nrecords = ["MODS"]\nfields = ["creator"]'
    store = configured(store, model)
    store.create(title="Valid")
    with store.new() as edit:
        edit.describe(content_model="thesis")
        edit.meta_put("EXTRA", b"<open>")
    with pytest.raises(StateError) as refusal:
        store.tag_release("demo:1", "demo:2")
    for cause in ("no title", "EXTRA is not well-formed", "a file *.pdf", "the record MODS", "the field dc.creator"):
        assert cause in str(refusal.value)
    assert (store.show("demo:2").valid, store.view().list()) == (False, [])
    with store.edit("demo:2") as edit:
        edit.meta_rm("EXTRA")
        edit.meta_put("MODS", b"<mods/>")
        edit.put("text/thesis.pdf", b"%PDF")
        edit.meta_set("title", "T")
        edit.meta_set("creator", "C")
    assert store.tag_release("demo:2")[0].revision == 1


def test_the_first_version_after_a_release_clears_fields(store):
    with store.new() as edit:
        edit.meta_set("title", "T")
        edit.meta_set("dc.date.accessioned", "2020")
        edit.meta_set("dc.description.provenance", "old")
    touch(store)
    store.tag_release("demo:1")
    with store.edit("demo:1") as edit:
        edit.meta_set("title", "T")
    assert not edit.changed
    with store.edit("demo:1") as edit:
        edit.meta_add("dc.description.provenance", "new")
    assert [field.value for field in store.meta_get("demo:1")] == ["T", "new"]
    assert [field.value for field in store.meta_get("demo:1:r1")] == ["T", "2020", "old"]


def test_withdrawal_gives_a_tombstone_and_can_be_undone(store):
    store.create(title="T")
    with pytest.raises(StateError, match="never released"):
        store.withdraw("demo:1", message="why")
    store.tag_release("demo:1")
    store.withdraw("demo:1", message="retracted")
    for view in (store, store.view()):
        with pytest.raises(GoneError, match=r"withdrawn on .*: retracted") as gone:
            view.resolve("hdl:12345/1.1")
        assert gone.value.tombstone.agent == (AUTHOR if view is store else None)
    assert (store.show("demo:1").status, store.view().list(), store.view().search("T")) == ("withdrawn", [], [])
    with pytest.raises(StateError, match="withdrawn"):
        touch(store)
    store.reinstate("demo:1")
    assert store.view().resolve("hdl:12345/1.1").status == "released"


def test_a_purge_leaves_no_trace_but_its_tombstone_and_frees_no_id(store):
    with store.new() as edit:
        edit.meta_set("title", "zyxsecretword")
        edit.put("large", binary(2**21) + b"zyxsecretword")
    store.tag_release("demo:1")
    store.create(title="never released")
    assert store.search("zyxsecretword")
    for name in ("demo:1", "demo:2"):
        store.purge(name, message="court order")
    assert [p for p in store.root.rglob("*") if p.is_file() and b"secretword" in p.read_bytes()] == []
    for lose in (None, "cache/index.sqlite", "state/ledger"):
        if lose:
            (store.root / lose).unlink()
        with pytest.raises(GoneError, match=r"purged on .*: court order"):
            store.view().resolve("hdl:12345/1.1")
        with pytest.raises(NotFoundError):
            store.view().resolve("demo:2")
        with pytest.raises(ConflictError):
            store.create(id="demo:1")
    assert (store.create().id, store.verify().faults) == ("demo:3", ())


@pytest.fixture
def twice_released(store):
    store.create(title="T")
    store.tag_release("demo:1")
    touch(store)
    store.tag_release("demo:1")
    return store


def test_the_handle_of_one_revision_purges_nothing(twice_released):
    for ref in ("hdl:12345/1.1", "12345/1.2", "demo:1:r2"):
        with pytest.raises(InputError, match="a part of demo:1"):
            twice_released.purge(ref, message="Court order")
    assert twice_released.purge("hdl:12345/1", message="Court order").id == "demo:1"


@pytest.mark.parametrize("act", ["withdraw", "reinstate", "lock", "unlock", "embargo_lift"])
def test_an_earlier_revision_does_not_stand_for_the_object(twice_released, act):
    with pytest.raises(InputError, match="acts on all of demo:1"):
        getattr(twice_released, act)("hdl:12345/1.1", message="Wrong")
    assert twice_released.withdraw("hdl:12345/1.2", message="Wrong").status == "withdrawn"
