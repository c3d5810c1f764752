"""What a store can lose beside its objects: lines of its settings, and its memory of the ids that it gave out."""

import pytest

from gitrepo_packagers import backup, check_backup, repair, restore
from gitrepo_packagers.backups.layout import aip_name
from gitrepo_store import ConflictError, DamageError, GitrepoError, Store, collect_warnings
from tests.packagers.backups.helpers import change, holds, outcomes, save, stale
from tests.support import configured


def cut_after(store, key):
    lines = (path := store.root / "gitrepo.toml").read_text().splitlines(keepends=True)
    path.write_text("".join(lines[: 1 + next(at for at, line in enumerate(lines) if line.startswith(key))]))
    return Store(store.root)


def test_earlier_settings_are_kept(store, dest):
    texts = []
    for name in ("One", "Two", "Two", "Three"):
        save(store := configured(store, f'name = "{name}"'), dest)
        texts.append((store.root / "gitrepo.toml").read_text())
    assert sorted(path.read_text() for path in (dest / "earlier-settings").iterdir()) == sorted(texts[:2])


@pytest.mark.parametrize("released", [False, True])
def test_no_cut_of_the_settings_mints_under_the_test_prefix(store, released):
    store.create(title="T")
    if released:
        store.tag_release("demo:1")
    whole = (path := store.root / "gitrepo.toml").read_bytes()
    store.create(title="U")
    for end in range(whole.index(b'"12345"') + 7):
        path.write_bytes(whole[:end])
        with pytest.raises(GitrepoError, match=r"gitrepo\.toml"):
            Store(store.root).tag_release("demo:2")


def test_cut_settings_are_reported_kept_out_of_the_backup_and_repaired(small, dest):
    save(small, dest)
    whole = (small.root / "gitrepo.toml").read_bytes()
    store = cut_after(small, "namespace")
    assert [fault.path for fault in store.verify(jobs=1).faults] == ["gitrepo.toml"]
    assert "cut short" in backup(store, dest, jobs=1).failed[0].reason
    assert ((dest / "gitrepo.toml").read_bytes(), check_backup(dest, jobs=1).faults) == (whole, ())
    assert repair(store, dest, jobs=1).faults == ()
    assert Store(store.root).tag_release("demo:2")[0].pid == "hdl:12345/2.1"


def test_a_later_cut_is_warned_of_and_ends_no_grace_period(small, dest):
    save(small := configured(small, "purge_grace_days = 30"), dest)
    store = cut_after(small, "handle_prefix")
    with collect_warnings() as warnings:
        store.tag_release("demo:2")
    assert [each.code for each in warnings] == ["settings-cut-short"]
    store.purge("demo:1", message="Meant demo:11")
    assert (save(store, dest)["demo:1"], holds(dest, "first")) == ("retained", True)


def test_settings_that_never_had_a_prefix_work_until_the_store_has_another(store):
    (store.root / "gitrepo.toml").write_text(text := 'format = 1\nstore_id = "x"\nnamespace = "demo"\n')
    with collect_warnings() as warnings:
        plain = Store(store.root)
        pids = [plain.tag_release(plain.create(title="T").id)[0].pid for _ in range(2)]
    assert (pids, warnings) == (["hdl:123456789/1.1", "hdl:123456789/2.1"], [])
    store.tag_release(store.create(title="T").id)
    with pytest.raises(DamageError, match="handles under 12345"):
        plain.tag_release(plain.create(title="T").id)
    (store.root / "gitrepo.toml").write_text(text + 'handle_prefix = "123456789"')
    assert Store(store.root).tag_release("demo:4")[0].pid == "hdl:123456789/4.1"


@pytest.mark.parametrize("meeting", ["backup", "repair", "repair of one"])
def test_what_a_backup_knows_is_never_given_out_again(small, dest, tmp_path, meeting):
    save(small, tmp_path / "weekly")
    small.tag_release("demo:1", small.create(title="Third").id)
    small.create(title="Named", id="theses:1")
    save(small, dest)
    store = stale(small, tmp_path / "weekly")
    if meeting == "backup":
        report = backup(store, dest, jobs=1)
        assert outcomes(report) == {"demo:1": "failed", "demo:3": "kept", "theses:1": "kept"}
        assert "now reserved" in report.warnings[0] and not backup(store, dest, jobs=1).warnings
    else:
        assert [each.id for each in repair(store, dest, *["demo:1"] * (meeting != "repair"), jobs=1).faults] == [
            "demo:1"
        ]
    assert store.create(title="Next").id == "demo:4"
    with pytest.raises(ConflictError, match="is taken"):
        store.create(id="theses:1")
    assert not restore(store, dest, "demo:3", "theses:1", jobs=1).failed
    change(store, "demo:1", "other")
    assert store.tag_release("demo:1")[0].pid == "hdl:12345/1.3"


@pytest.mark.parametrize("limit", ["xml_size = 5000", "archive_entries = 30", "path_length = 8"])
@pytest.mark.parametrize("lowered", ["before", "after", "between supplements"])
def test_no_success_is_reported_for_what_a_restore_would_refuse(small, dest, tmp_path, limit, lowered):
    if lowered == "between supplements":
        save(small, dest, incremental=True)
    with small.edit("demo:1") as edit:
        for number in range(60):
            edit.put(f"page-{number}", b"%d" % number)
    if lowered == "after":
        save(small, dest)
    text = (path := small.root / "gitrepo.toml").read_text()
    store = configured(small, f"[limits]\n{limit}")
    for _ in range(2):
        (failed,) = backup(store, dest, jobs=1).failed
        assert (failed.id, failed.code, limit in failed.reason) == ("demo:1", 11, True)
    path.write_text(text)
    assert not backup(Store(small.root), dest, jobs=1).failed and not restore(tmp_path / "new", dest, jobs=1).failed


def test_a_file_that_cannot_be_written_stops_no_other(small, dest):
    save(small, dest)
    small.create(title="Third"), change(small, "demo:2", "new")
    (dest / aip_name("demo:3")).mkdir(parents=True)
    assert save(small, dest) == {"demo:2": "updated", "demo:3": "failed"}
