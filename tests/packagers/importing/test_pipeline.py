"""What an import does where the object exists, whatever the format."""

import csv
import hashlib
import json
import os
import shutil
from datetime import UTC, datetime

import bagit
import pytest

from gitrepo_packagers import export, import_
from gitrepo_store import Grant, NotFoundError, Store
from tests.packagers.formats.mets_foreign.packages import listed, mets
from tests.support import Command, binary, cat, flip, git, git_refs, write_folder


def put(store, name="demo:1"):
    with store.edit(name) as edit:
        edit.put("f", f"{store.author} {len(store.log(name))}".encode())


@pytest.fixture
def pair(store, tmp_path):
    """`store` and a twin, both with one released object, and a function that exports the twin's."""
    store.tag_release(store.create(write_folder(tmp_path / "in", {"large": binary(2**21)}), title="T").id)
    twin = Store(shutil.copytree(store.root, tmp_path / "twin"), author="Twin")
    return twin, lambda view=twin: export(view, "demo:1", tmp_path / "twin.zip")[0].path


def outcome(store, *sources, **options):
    (result,) = import_(store, *sources, **options).objects
    return result.outcome if result.reason is None else result.reason


def test_newer_versions_are_added_and_a_store_that_is_ahead_is_left_alone(store, pair):
    twin, package = pair
    assert outcome(store, package()) == "unchanged"
    put(twin)
    twin.tag_release("demo:1")
    twin.lock("demo:1")
    before = git_refs(store, "demo:1")
    assert (outcome(store, package(), dry_run=True), git_refs(store, "demo:1")) == ("updated", before)
    assert (outcome(store, package()), git_refs(store, "demo:1")) == ("updated", git_refs(twin, "demo:1"))
    assert store.view().list()[0].revision == store.resolve("12345/1.2").revision == 2
    store.unlock("demo:1", force=True)
    assert (outcome(store, package()), store.verify().faults) == ("ahead", ())


@pytest.mark.parametrize(
    ("change", "where"),
    [(put, "version 3"), (lambda s: s.lock("demo:1"), "event 1"), (lambda s: s.tag_release("demo:1"), "revision 2")],
)
def test_a_divergence_is_refused_showing_where_it_begins(store, pair, change, where):
    twin, package = pair
    put(twin)
    import_(store, package())
    change(store), change(twin)
    before = git_refs(store, "demo:1")
    assert f"diverges at {where}" in outcome(store, package())
    assert (outcome(store, package(), existing="keep"), git_refs(store, "demo:1")) == ("skipped", before)


def test_replace_sets_the_history_aside_and_never_mints_a_displaced_number(store, pair):
    twin, package = pair
    put(twin), put(store)
    store.tag_release("demo:1")
    displaced = git_refs(store, "demo:1")["refs/heads/main"]
    assert "displace r2" in outcome(store, package(), existing="replace")
    assert outcome(store, package(), existing="replace", force=True) == "replaced"
    assert git_refs(store, "demo:1") == git_refs(twin, "demo:1")
    (aside,) = store.root.glob("state/displaced/*/*.git")
    assert (git("-C", aside, "rev-parse", "main").strip(), git("-C", aside, "fsck", "--strict")) == (displaced, "")
    shutil.rmtree(store.root / "cache")
    assert store.tag_release("demo:1")[0].pid == "hdl:12345/1.3"
    with pytest.raises(NotFoundError):
        store.resolve("12345/1.2")
    assert store.verify().faults == ()


def test_as_new_gives_another_id_and_other_handles(store, pair):
    assert import_(store, pair[1](), existing="new").objects[0].id == "demo:2"
    assert [store.resolve(handle).id for handle in ("12345/1.1", "12345/2.1")] == ["demo:1", "demo:2"]
    assert cat(store, "demo:2", "large") == binary(2**21)


def test_a_public_export_is_only_ever_a_marked_copy(store, pair):
    twin, package = pair
    before = git_refs(store, "demo:1")
    assert [outcome(store, package(twin.view())) for _ in range(2)] == ["copied", "unchanged"]
    assert (store.show("demo:2").copy_of, store.show("demo:2").revision) == ("demo:1", None)
    assert "replaces nothing" in outcome(store, package(twin.view()), existing="replace", force=True)
    assert (git_refs(store, "demo:1"), len(store.list())) == (before, 2)


def test_a_harvester_sees_an_import_as_a_change_of_today(pair, empty_store):
    since = datetime.now(UTC)
    import_(empty_store, pair[1]())
    stamps = empty_store.view().datestamps(since=since)
    empty_store.reindex()
    assert [stamp.id for stamp in stamps] == ["demo:1"]
    assert empty_store.view().datestamps() == stamps


def test_a_purged_object_does_not_come_back(store, pair):
    store.purge("demo:1", message="law")
    assert "was purged" in outcome(store, pair[1](), existing="replace", force=True)


def test_a_handle_that_another_object_holds_is_refused(pair, tmp_path):
    other = Store.init(tmp_path / "other", namespace="else", handle_prefix="12345")
    other.tag_release(other.create(title="T").id)
    assert "belongs to else:1" in outcome(other, pair[1]())
    assert [record.id for record in other.list()] == ["else:1"]


def test_the_counter_moves_past_imported_handles(pair, tmp_path):
    other = Store.init(tmp_path / "other", namespace="else", handle_prefix="12345")
    import_(other, pair[1]())
    assert other.tag_release(other.create(title="T").id)[0].pid == "hdl:12345/2.1"


@pytest.fixture
def bags(tmp_path):
    for n in range(12):
        bagit.make_bag(str(write_folder(tmp_path / f"bags/={n:02}", {"f": f"{n}"})), {"Title": f"Bag {n}"})
    shutil.copytree(tmp_path / "bags/=00", tmp_path / "bags/twin-of-first")
    return write_folder(tmp_path / "bags", {"=03/data/f": "damaged", "notes.txt": "no source"})


def test_a_bulk_import_accounts_for_everything_and_can_be_repeated(store, gitrepo, bags, tmp_path, monkeypatch):
    monkeypatch.chdir(bags)
    dry = gitrepo.json("import", bags, "--dry-run", code=13)
    assert (len(dry["objects"]), store.list(), store.create(title="Shelf", container=True).id) == (14, [], "demo:1")
    gitrepo("import", bags, "-j", "2", "--container", "demo:1", "--release", "--report", tmp_path / "r.json", code=13)
    first = json.loads((tmp_path / "r.json").read_text())["objects"]
    assert sorted(each["outcome"] for each in first) == ["created"] * 11 + ["failed", "ignored", "unchanged"]
    assert len(store.view().list()) == len(store.member_list("demo:1")) == 11
    gitrepo("import", "=03", "=04", "--container", "demo:1", "--report", tmp_path / "r.csv", code=13)
    with (tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = [(row["source"], row["outcome"], "data/f" in row["reason"]) for row in csv.DictReader(stream)]
    assert (rows, len(store.list())) == ([("'=03", "failed", True), ("'=04", "unchanged", False)], 12)


def test_a_source_that_is_nothing_is_named(gitrepo, tmp_path):
    write_folder(tmp_path / "plain", {"a.txt": "a"})
    assert "gitrepo create" in gitrepo("import", tmp_path / "plain", code=5).err
    assert "absent: It does not exist" in gitrepo("import", tmp_path / "absent", code=5).err
    assert "nothing to import" in Command()("inspect", tmp_path / "plain/a.txt", code=5).err


def test_a_dry_run_warns_of_two_sources_with_one_id(pair, empty_store, tmp_path):
    other = shutil.copy(package := pair[1](), tmp_path / "other.zip")
    (warning,) = import_(empty_store, package, other, dry_run=True).warnings
    assert warning.startswith(f"{other}: {package} is demo:1 too")


def test_a_row_that_cannot_join_its_container_fails_until_that_is_mended(store, tmp_path):
    sheet = write_folder(tmp_path / "sheet", {"rows.csv": "folder,container\na,c:7\n", "a/f": "1"}) / "rows.csv"
    (row,) = import_(store, sheet).failed
    assert (row.id, row.code, "not added to c:7" in row.reason) == ("demo:1", 3, True)
    with store.new(id="c:7") as edit:
        edit.describe(container=True)
    assert (outcome(store, sheet), [member.id for member in store.member_list("c:7")]) == ("unchanged", ["demo:1"])


def test_a_next_version_tells_what_it_closes_and_which_handle_it_leaves(store, pair, corpus, tmp_path):
    report = import_(store, corpus / "samples/dspace/aip-site-6.2/ITEM@123456789-6.zip", into="demo:1")
    assert report.warnings[-1].startswith("hdl:123456789/6 will not resolve")
    bagit.make_bag(bag := str(write_folder(tmp_path / "bag", {"f": "1"})), {"Access": "Restricted"})
    assert "the released revisions too" in import_(store, bag, into="demo:1").warnings[-1]


def test_replacing_with_the_same_history_mends_damaged_content(store, pair):
    _, package = pair
    flip(next(store.path("demo:1").glob("lfs/objects/*/*/*")))
    assert (outcome(store, package(), existing="replace"), store.verify().faults) == ("replaced", ())
    assert outcome(store, package(), existing="replace") == "unchanged"


@pytest.mark.parametrize(("file", "told"), [(None, "here it is still open"), ("large", "still open here:\n  'large'")])
def test_a_refusal_tells_of_a_restriction_that_it_leaves_out(store, pair, file, told):
    twin, package = pair
    put(store)
    with twin.edit("demo:1") as edit:
        edit.policy_set([], file=file)
    assert told in outcome(store, package())


@pytest.mark.parametrize(("name", "content"), [("a.zip", b""), ("a.zip", bytes(999)), ("a.7z", b"7z"), ("a.xml", b"")])
def test_a_package_of_which_nothing_is_left_fails(store, pair, tmp_path, name, content):
    folder = write_folder(tmp_path / "sources", {name: content, "notes.txt": "", "._b.zip": "x"})
    shutil.copy(pair[1](), folder / "b.zip")
    assert import_(store, folder).counts() == {"failed": 1, "unchanged": 1, "ignored": 2}


def test_a_report_does_not_replace_a_source(gitrepo, store, tmp_path):
    table = write_folder(tmp_path / "batch", {"list.csv": "folder,title\n,A\n"}) / "list.csv"
    assert "is no report" in gitrepo("import", table, "--report", table, code=5).err
    assert (table.read_text(), store.list()) == ("folder,title\n,A\n", [])
    for name in ("r.csv", "r.csv", "r.json", "r.json"):
        gitrepo("import", table, "--report", tmp_path / name)
    assert json.loads((tmp_path / "r.json").read_text())["objects"][0]["outcome"] == "unchanged"


def test_a_date_in_the_future_warns(store, tmp_path):
    user = {"message": "m", "user": {"name": "n", "address": "mailto:n@example.org"}}
    inventory = {"id": "urn:x:1", "type": "https://ocfl.io/1.1/spec/#inventory", "digestAlgorithm": "sha512"}
    inventory |= {
        "head": "v1",
        "manifest": {},
        "versions": {"v1": {"created": "2901-01-01T00:00:00Z", "state": {}} | user},
    }
    text = json.dumps(inventory)
    files = {
        "inventory.json": text,
        "inventory.json.sha512": f"{hashlib.sha512(text.encode()).hexdigest()} inventory.json",
    }
    files |= {f"v1/{name}": data for name, data in files.items()} | {"0=ocfl_object_1.1": "ocfl_object_1.1\n"}
    [warning] = import_(store, write_folder(tmp_path / "object", files)).warnings
    assert "dated 2901-01-01" in warning


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["backup", "s3:/bucket/path"], "lacks a slash"),
        (["backup", "memory://path"], "would be gone"),
        (["import", "s3://bucket/a.zip"], "not a URL"),
        (["export", "demo:1", "-o", "s3://bucket/a.zip"], "not to a URL"),
    ],
)
def test_a_url_is_never_taken_for_a_folder(gitrepo, pair, tmp_path, monkeypatch, arguments, told):
    monkeypatch.chdir(tmp_path)
    assert told in gitrepo(*arguments, code=5).err and not (tmp_path / "s3:").exists()


@pytest.mark.parametrize(
    ("ref", "kind", "name", "told"),
    [
        ("demo:1:r1", "aip", "a.zip", "also what came after version 1"),
        ("demo:1", "aip", "a.xml", "is a .zip file"),
        ("demo:1", "bag", "a.zip", "is a folder"),
        ("demo:1:r1", "bag", "a", None),
        ("demo:1", "foxml", "a.xml", None),
    ],
)
def test_an_export_warns_where_it_is_not_what_was_named(store, pair, tmp_path, caplog, ref, kind, name, told):
    put(store)
    export(store, ref, tmp_path / name, format=kind)
    messages = [each.message for each in caplog.records if each.code in ("whole-history", "misleading-name")]
    assert [told in message for message in messages] == [True] * bool(told)


def test_a_damaged_object_is_not_made_public_again_unasked(store, pair):
    store.withdraw("demo:1", message="By court order")
    for index in store.path("demo:1").glob("objects/pack/*.idx"):
        index.unlink()
    assert "it is public again" in outcome(store, pair[1](), existing="replace")
    assert outcome(store, pair[1](), existing="replace", force=True) == "replaced"


@pytest.mark.parametrize("changed", [False, True])
def test_bringing_back_a_vanished_object_tells_what_is_lost(store, pair, caplog, changed):
    if changed:
        store.withdraw("demo:1", message="By court order")
    shutil.rmtree(store.path("demo:1"))
    assert outcome(store, pair[1]()) == "created"
    assert ("refs/heads/events are lost. If they withdrew" in caplog.text) == changed


def test_a_cycle_that_an_import_closes_is_kept_and_can_be_undone(store, tmp_path):
    def package(outer, inner):
        home = Store.init(tmp_path / f"home-{outer[-1]}", author="Elsewhere")
        for name, members in ((inner, []), (outer, [inner])):
            with home.new(id=name) as edit:
                edit.describe(container=True)
                edit.meta_set("title", name)
                edit.member_add(*members)
        return export(home, outer, home.root.with_suffix(".zip"))[0].path

    def below(ref):
        return [each.id for each in store.member_list(ref, recursive=True)]

    report = import_(store, package("a:1", "a:2"), package("a:2", "a:1"), jobs=1)
    assert ([each.outcome for each in report.objects], below("a:1")) == (["created", "created"], ["a:2", "a:1"])
    assert sorted(each.id for each in store.tag_release("a:1", recursive=True)) == ["a:1", "a:2"]
    assert len(export(store, "a:1", tmp_path / "out", recursive=True)) == 2
    with store.edit("a:2") as edit:
        edit.member_remove("a:1")
    assert [(each.id, each.revision) for each in store.tag_release("a:2")] == [("a:2", 2), ("a:1", 2)]
    assert (below("a:1"), store.verify().faults) == (["a:2"], ())


@pytest.mark.parametrize("embargo", ["", "2020-01-01", "2999-01-01"])
def test_a_next_version_opens_nothing(store, tmp_path, embargo):
    write_folder(tmp_path, {"f/a": "1", "list.csv": f"folder,embargo\nf,{embargo}\n"})
    with store.new() as edit:
        edit.meta_set("title", "Closed")
        edit.policy_set([Grant("staff")])
    outcomes = [import_(store, tmp_path / "list.csv", into="demo:1").objects[0].outcome for _ in range(2)]
    assert outcomes == ["updated", "unchanged"]
    assert [grant.group for grant in store.policy_list("demo:1")[0].grants] == ["staff"]


@pytest.mark.parametrize("kind", ["csv", "mets"])
def test_the_folder_that_sources_share_is_not_listed_for_each(store, tmp_path, monkeypatch, kind):
    names = [f"box/{number}/a.txt" for number in range(8)]
    batch = write_folder(tmp_path / "batch", {name: name for name in names})
    if kind == "csv":
        sources = [write_folder(batch, {"l.csv": "\n".join(["folder", *map(os.path.dirname, names)])}) / "l.csv"]
    else:
        write_folder(batch, {f"{at}.xml": mets(listed(name)) for at, name in enumerate(names)})
        sources = sorted(batch.glob("*.xml"))
    scanned, scandir = [], os.scandir
    monkeypatch.setattr(os, "scandir", lambda path: scanned.append(path) or scandir(path))
    assert import_(store, *sources, jobs=1).counts() == {"created": 8}
    folders = {os.fsdecode(path).rstrip("/") for path in scanned if not isinstance(path, int)}
    assert folders.isdisjoint({str(batch), str(batch / "box")})


@pytest.mark.parametrize("href", ["a/" * 1500 + "x", "x" * 400, "x" * 400 + "/x"], ids=["deep", "long", "long folder"])
def test_a_link_that_no_folder_could_hold_is_a_missing_file(store, tmp_path, href):
    batch = write_folder(tmp_path / "batch", {"a/other": "1", "m.xml": mets(listed(href))})
    (failed,) = import_(store, batch / "m.xml", jobs=1).failed
    assert failed.code == 5 and ("--allow-missing" in failed.reason or "limit" in failed.reason)
