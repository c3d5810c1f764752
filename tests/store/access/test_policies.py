from datetime import UTC, date, datetime, timedelta

import pytest

from gitrepo_store import AccessError, Audience, ConflictError, Grant, InputError, StateError
from tests.support import cat, read_folder

TODAY = datetime.now(UTC).date()
LATER = date(2999, 1, 1)


@pytest.fixture
def public(store):
    with store.new() as edit:
        edit.meta_set("title", "Thesis")
        edit.meta_set("dc.description.provenance", "Submitted by someone")
        edit.put("open", b"open")
        edit.put("closed", b"closed one")
    store.tag_release("demo:1")
    return store.view()


def may_read(view, ref, path):
    try:
        return bool(cat(view, ref, path))
    except AccessError:
        return False


def test_a_restriction_holds_at_once_and_an_opening_once_released(store, public):
    with store.edit("demo:1") as edit:
        edit.policy_set([Grant("staff")], file="closed")
    assert (may_read(public, "demo:1", "closed"), may_read(public, "demo:1", "open")) == (False, True)
    assert may_read(store.view(Audience(groups=("staff",))), "demo:1", "closed")
    with store.edit("demo:1") as edit:
        edit.policy_set(None, file="closed")
    assert not may_read(public, "demo:1", "closed")
    store.tag_release("demo:1")
    assert may_read(public, "demo:1:r1", "closed")


def test_a_policy_follows_a_file_by_path_and_by_content(store, public, tmp_path):
    with store.edit("demo:1") as edit:
        edit.put("closed", b"closed two")
        edit.put("copy", b"closed one")
    with store.edit("demo:1") as edit:
        edit.policy_set([], file="closed")
    store.checkout("demo:1", tmp_path / "work")
    (tmp_path / "work/closed").rename(tmp_path / "work/renamed")
    store.commit("demo:1", tmp_path / "work")
    with store.edit("demo:1") as edit:
        edit.put("renamed", b"closed three")
    store.tag_release("demo:1")
    assert not any(
        may_read(public, *each) for each in [("demo:1:r1", "closed"), ("demo:1", "copy"), ("demo:1", "renamed")]
    )
    assert [(f.path, f.restricted, bool(f.sha256)) for f in public.ls("demo:1:r1")] == [
        ("closed", True, False),
        ("open", False, True),
    ]
    assert not any(c.lines or (c.kind != "renamed" and c.new) for c in public.diff("demo:1") if c.part == "file")
    public.checkout("demo:1", tmp_path / "out")
    assert read_folder(tmp_path / "out") == {"open": b"open"}
    history = public.history("demo:1")
    assert not any(b"closed" in b"".join(history.read(sha256)) for sha256 in history.contents())


def test_a_removed_or_reverted_file_keeps_its_policy_until_that_is_lifted(store, public):
    with store.edit("demo:1") as edit:
        edit.policy_set([], file="closed")
        edit.rm("closed")
    store.tag_release("demo:1")
    assert not may_read(public, "demo:1:r1", "closed")
    store.revert("demo:1:1")
    store.tag_release("demo:1")
    assert not may_read(public, "demo:1", "closed")
    with store.edit("demo:1") as edit:
        edit.rm("closed")
        edit.policy_set(None, file="closed")
    store.tag_release("demo:1")
    assert may_read(public, "demo:1:r1", "closed")


@pytest.mark.parametrize(("start", "end", "readable"), [(0, 0, True), (1, 2, False), (-2, -1, False), (-1, 1, True)])
def test_both_days_of_a_grant_count(store, public, start, end, readable):
    with store.edit("demo:1") as edit:
        edit.policy_set([Grant("public", TODAY + timedelta(start), TODAY + timedelta(end))])
        with pytest.raises(InputError, match="before it starts"):
            edit.policy_set([Grant("public", LATER, TODAY)])
    assert may_read(public, "demo:1", "open") == readable
    assert [bool(found) for found in (public.list(), public.search("thesis"), public.query())] == [readable] * 3
    assert bool(public.datestamps()[0].record) == readable


@pytest.mark.parametrize("file", [None, "closed"])
def test_lifting_an_embargo_opens_the_revision_and_not_the_draft(store, public, file):
    with store.edit("demo:1") as edit:
        edit.embargo_set(LATER, file=file)
    store.tag_release("demo:1")
    with pytest.raises(AccessError) as denial:
        public.cat("demo:1:r1", "closed")
    assert denial.value.until == LATER
    with store.edit("demo:1") as edit:
        edit.meta_set("title", "Secret draft")
        edit.mv("closed", "moved")
    (record,) = store.embargo_lift("demo:1", file=file and "moved")
    assert (record.revision, public.show("demo:1").title, cat(public, "demo:1", "closed")) == (
        3,
        "Thesis",
        b"closed one",
    )
    assert (store.show("demo:1").title, store.show("demo:1").status) == ("Secret draft", "pending")
    with pytest.raises(StateError, match="not under embargo"):
        store.embargo_lift("demo:1")


@pytest.mark.parametrize(
    "restrict", [lambda e: e.policy_set([], file="open"), lambda e: e.embargo_set(LATER, file="open")]
)
def test_lifting_one_embargo_ends_no_other_restriction(store, public, restrict):
    for change in (lambda e: e.embargo_set(LATER, file="closed"), restrict, lambda e: e.policy_set(None, file="open")):
        with store.edit("demo:1") as edit:
            change(edit)
    store.embargo_lift("demo:1", file="closed")
    assert (may_read(public, "demo:1", "closed"), may_read(public, "demo:1", "open")) == (True, False)
    with store.edit("demo:1") as edit:
        edit.embargo_set(LATER, file="closed")
    assert not may_read(public, "demo:1", "closed")


def test_an_embargo_that_would_open_what_was_closed_warns(store, public, caplog):
    with store.edit("demo:1") as edit:
        edit.policy_set([Grant("staff")], file="closed")
        edit.embargo_set(LATER, file="closed")
    store.tag_release("demo:1")
    assert "opens on 2999-01-01" in caplog.text
    assert public.policy_list("demo:1")[1].grants == (Grant(start=LATER),)


def test_lifting_the_embargo_of_a_draft_releases_nothing(store):
    with store.new() as edit:
        edit.embargo_set(LATER)
    (record,) = store.embargo_lift("demo:1")
    assert (record.version, record.revision, store.policy_list("demo:1")[0].grants) == (2, None, None)


def test_submitters_are_hidden_from_the_public(store, public):
    history = public.history("demo:1")
    answers = [public.show("demo:1"), public.log("demo:1"), public.events("demo:1"), public.list(), public.query()]
    answers += [public.meta_get("demo:1"), public.diff("demo:1"), b"".join(public.meta_cat("demo:1", "DIM")), history]
    answers += [b"".join(history.read(sha256)) for sha256 in history.contents()]
    assert "Test Author" not in repr(answers)
    assert "someone" not in repr(answers)
    assert public.search("someone") == []
    assert b"someone" in b"".join(store.meta_cat("demo:1", "DIM"))


def test_a_name_is_no_tuple_of_groups():
    with pytest.raises(InputError, match="tuple"):
        Audience(groups="non-staff")
    assert Audience(groups=["staff"]) == Audience(groups=("staff",))


def test_a_time_counts_as_its_day_in_utc(store, public):
    moment = datetime.fromisoformat("2999-01-01T23:30-05:00")
    with store.edit("demo:1") as edit:
        edit.policy_grant(Grant("staff", end=moment), file="closed")
        edit.embargo_set(datetime(2999, 1, 1, 12))
    assert [each.grants for each in store.policy_list("demo:1")] == [
        (Grant(start=LATER),),
        (Grant("staff", end=date(2999, 1, 2)),),
    ]
    with pytest.raises(InputError, match="30/06/2030"):
        Grant(end="30/06/2030")


def test_a_withdrawn_object_can_be_restricted_before_it_is_reinstated(store, public):
    store.withdraw("demo:1", message="Personal data")
    with pytest.raises(StateError, match="withdrawn"), store.edit("demo:1") as edit:
        edit.policy_set([], file="closed")
        edit.describe(label="Something else too")
    with store.edit("demo:1") as edit:
        edit.policy_set([], file="closed")
    assert (edit.record.status, public.list()) == ("withdrawn", [])
    store.reinstate("demo:1")
    assert (may_read(public, "demo:1", "closed"), may_read(public, "demo:1", "open")) == (False, True)


def test_a_restriction_warns_of_the_names_that_it_cannot_follow(store, public, caplog):
    with store.edit("demo:1") as edit:
        edit.mv("closed", "between")
        edit.put("between", b"closed, and edited")
    assert [record.code for record in caplog.records] == ["fields-cleared"]
    caplog.clear()
    with store.edit("demo:1") as edit:
        edit.mv("between", "renamed")
    with store.edit("demo:1") as edit:
        edit.policy_set([], file="renamed")
    [warning] = caplog.messages
    assert "older name" in warning and warning.endswith(":\n  closed")
    with store.edit("demo:1") as edit:
        edit.policy_set([], file="closed")
    assert "under its new name too:\n  closed" in caplog.messages[1]
    assert not may_read(public, "demo:1:r1", "closed")


def test_a_policy_is_not_merged_onto_a_name_that_has_gone(store, public):
    with store.edit("demo:1") as edit:
        edit.mv("closed", "renamed")
        edit.put("renamed", b"edited")
    with pytest.raises(ConflictError) as refused, store.edit("demo:1", base=1, merge=True) as edit:
        edit.policy_set([], file="closed")
    assert refused.value.clashes == ("file closed",)


@pytest.mark.parametrize("file", [None, "closed"])
def test_lifting_an_embargo_that_was_the_only_change_leaves_no_draft(store, public, file):
    with store.edit("demo:1") as edit:
        edit.meta_unset("dc.description.provenance")
    store.tag_release("demo:1")
    with store.edit("demo:1") as edit:
        edit.embargo_set(LATER, file=file)
    store.embargo_lift("demo:1", file=file)
    assert (store.show("demo:1").version, store.show("demo:1").revision) == (4, 3)
    assert may_read(public, "demo:1", "closed") and may_read(public, "demo:1:r1", "closed")


def test_a_draft_stays_while_an_earlier_restriction_waits_for_a_release(store, public, caplog):
    with store.edit("demo:1") as edit:
        edit.meta_unset("dc.description.provenance")
    store.tag_release("demo:1")
    for grants in ([Grant("staff")], [Grant(start=LATER)]):
        with store.edit("demo:1") as edit:
            edit.policy_set(grants)
    store.embargo_lift("demo:1")
    assert "stays closed" in caplog.text and not may_read(public, "demo:1", "open")
    assert store.show("demo:1").status == "pending"
    store.tag_release("demo:1")
    assert may_read(public, "demo:1", "open")


def test_the_policies_of_a_revision_warn_of_todays(store, public, caplog):
    with store.edit("demo:1") as edit:
        edit.policy_set([Grant("staff")], file="closed")
    assert [each.grants for each in store.policy_list("demo:1:r1")] == [None]
    assert "Today's policies hold as well for:\n  closed" in caplog.text


def test_a_name_is_no_grant(store, public):
    with pytest.raises(InputError, match="write Grant"), store.edit("demo:1") as edit:
        edit.policy_set(["staff"])
