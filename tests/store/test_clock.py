"""A wrong clock changes no dated reference, and misdates nothing silently."""

import pytest

from gitrepo_packagers import backup, import_, restore
from gitrepo_store import StateError, Store, collect_warnings
from gitrepo_store.model.times import now
from tests.support import git_refs, write_folder


def retitle(store, object_id="demo:1"):
    with collect_warnings() as warnings, store.edit(object_id) as edit:
        edit.meta_set("dc.title", now().isoformat())
    return edit.record, [each.code for each in warnings]


@pytest.fixture
def store(store, set_clock):
    """demo:1 was released 100 days ago, and demo:2 today."""
    set_clock(days=-100)
    store.tag_release(store.create(title="One").id)
    retitle(store)
    set_clock(days=0)
    store.tag_release(store.create(title="Two").id)
    return store


@pytest.mark.parametrize("record", ["kept", "absent", "damaged"])
@pytest.mark.parametrize("wrong", [{"days": -9000}, {"days": -50}, {"minutes": -10}, {"days": 20_000}], ids=str)
def test_nothing_is_written_under_a_clock_that_cannot_be_right(store, set_clock, tmp_path, wrong, record):
    if record != "kept":
        (store.root / "state/clock").unlink() if record == "absent" else (store.root / "state/clock").write_text("20")
    sheet = write_folder(tmp_path / "in", {"a/a.txt": "a", "list.csv": "folder,title\na,A\n"}) / "list.csv"
    before = git_refs(store, "demo:1")
    set_clock(**wrong)
    writes = [
        lambda: retitle(store),
        lambda: store.tag_release("demo:1"),
        lambda: store.withdraw("demo:1", message="Retracted"),
        lambda: store.purge("demo:1", message="Court order"),
        lambda: store.create(title="New"),
        lambda: import_(store, sheet),
    ]
    for write in writes:
        with pytest.raises(StateError, match="gitrepo clock --accept"):
            write()
    assert (git_refs(store, "demo:1"), len(store.list())) == (before, 2)


def test_recovery_needs_no_clock(store, set_clock, tmp_path):
    set_clock(days=-9000)
    assert not backup(store, tmp_path / "backup", jobs=1).failed and not store.compact().faults
    assert not restore(tmp_path / "new", tmp_path / "backup", jobs=1).failed
    with pytest.raises(StateError):
        retitle(Store(tmp_path / "new"))


def test_a_little_drift_dates_nothing_before_the_last_write(store, set_clock):
    last = store.last_write()
    set_clock(minutes=-2)
    assert (retitle(store)[0].timestamp >= last, store.tag_release("demo:1")[0].released >= last) == (True, True)


def test_a_write_under_a_clock_that_was_ahead_misdates_no_other_object(store, gitrepo, set_clock):
    set_clock(days=800)
    ahead, codes = retitle(store)
    assert codes == ["clock-jumped"]
    set_clock(days=0)
    assert f"last written at {ahead.timestamp.date()}" in gitrepo("clock").out
    gitrepo("meta", "set", "demo:2", "title", "Right", code=StateError.exit_code)
    gitrepo("clock", "--accept")
    record, codes = retitle(store, "demo:2")
    assert (record.timestamp <= now(), codes) == (True, [])
    assert retitle(store)[1] == ["dated-ahead"]
    assert "an earlier one carries that date" in gitrepo("tag-release", "demo:1").err
