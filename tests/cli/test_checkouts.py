"""Inside a checkout, commands need no id."""

import json

import pytest

from tests.support import Command, write_folder

bare = Command()


@pytest.fixture
def work(gitrepo, store, tmp_path, monkeypatch):
    """A checkout of demo:1:2, which changed sub/a.txt and removed sub/old.txt. The test runs in sub."""
    store.create(write_folder(tmp_path / "in", {"top.txt": "top", "sub/a.txt": "a\n", "sub/old.txt": "o"}), title="T")
    with store.edit("demo:1") as edit:
        edit.put("sub/a.txt", b"b\n")
        edit.rm("sub/old.txt")
    store.create(title="Other")
    gitrepo("checkout", "demo:1", tmp_path / "work")
    monkeypatch.chdir(tmp_path / "work/sub")
    return tmp_path / "work"


def versions(*words):
    return [(record["id"], record["version"]) for record in bare.json("log", *words)]


@pytest.mark.parametrize(
    "line", ["log", "log --events", "log --xml", "log --json", "show", "show --xml", "show --json"]
)
def test_log_and_show_read_the_checkouts_object(gitrepo, store, work, line):
    store.submit("demo:1")
    assert bare(*line.split()).out == gitrepo(*line.split(), "demo:1").out != ""


def test_show_gives_the_version_checked_out_and_log_all(gitrepo, work):
    gitrepo("meta", "set", "demo:1", "dc.title", "Newer")
    shown = bare.json("show")
    assert (shown["version"], shown["latest_version"]["version"], len(versions())) == (2, 3, 3)


def test_log_takes_a_file_of_the_checkout(work, monkeypatch):
    assert versions("a.txt") == versions("old.txt") == versions("..") == [("demo:1", 2), ("demo:1", 1)]
    assert versions("../top.txt") == versions(work / "top.txt") == versions("demo:1", "top.txt") == [("demo:1", 1)]
    (work / "sub/demo:2").write_text("named like an object")
    assert versions("demo:2") == [("demo:2", 1)]
    assert "has a file 'sub/demo:2'" in bare("log", "./demo:2", code=3).err
    assert "sub/" not in bare("log", "demo:9", code=3).err
    monkeypatch.chdir(work.parent)
    assert versions("work/top.txt") == [("demo:1", 1)]


def test_diff_shows_the_uncommitted_changes_as_they_will_be_committed(work):
    assert (bare("diff").out, bare.json("diff")) == ("", [])
    write_folder(work, {"sub/a.txt": "c\n", "new.txt": "new\n"})
    before = bare("diff").out
    assert "changed  file sub/a.txt\n    @@ -1 +1 @@\n    -b\n    +c\n" in before
    assert {change["name"] for change in bare.json("diff")} == {"new.txt", "sub/a.txt"}
    bare("commit")
    assert (bare("diff").out, bare("diff", "demo:1").out) == ("", before)


def test_diff_follows_links_as_status_does(work):
    (work / "link").symlink_to("top.txt")
    assert "--follow-symlinks" in bare("diff", code=5).err
    assert [change["name"] for change in bare.json("diff", "--follow-symlinks")] == ["link"]
    bare("diff", "demo:1", "--follow-symlinks", code=2)


@pytest.mark.parametrize(("command", "status"), [("submit", "submitted"), ("tag-release", "released")])
class TestHandingIn:
    def test_the_version_checked_out(self, store, work, command, status):
        assert bare(command).err == ""
        assert (store.show("demo:1").status, store.show("demo:2").status) == (status, "pending")

    def test_uncommitted_changes_are_warned_of(self, store, work, command, status):
        (work / "top.txt").write_text("changed")
        result = bare(command, "--json")
        assert "1 uncommitted change," in result.err and json.loads(result.data)
        assert (store.show("demo:1").status, store.show("demo:1").version) == (status, 2)

    def test_a_link_does_not_stand_in_the_way(self, store, work, command, status):
        (work / "link").symlink_to("top.txt")
        assert "not included" in bare(command).err
        assert store.show("demo:1").status == status

    def test_a_newer_version_is_refused(self, gitrepo, store, work, command, status):
        gitrepo("meta", "set", "demo:1", "dc.title", "Newer", "--author", "Someone else")
        refusal = bare(command, code=7).err
        assert "checkout is outdated" in refusal
        assert store.show("demo:1").status == "pending"
        bare(*refusal.partition("Update it with `gitrepo ")[2].partition("`")[0].split())
        assert status in bare(command).out


def test_a_public_checkout_reads_as_the_public(gitrepo, book, tmp_path, monkeypatch):
    gitrepo("checkout", "demo:1", tmp_path / "out", "--public")
    monkeypatch.chdir(tmp_path / "out")
    for command in ("log", "show"):
        assert bare(command).out == gitrepo(command, "demo:1", "--public").out
    assert versions("text.txt") == [("demo:1", 1)]
    assert bare("diff").out == ""
    for command in ("submit", "tag-release"):
        assert "public checkout" in bare(command, code=7).err
    assert book.show("demo:1").status == "pending"


def test_the_public_option_hides_the_draft_that_is_checked_out(gitrepo, book, tmp_path, monkeypatch):
    gitrepo("checkout", "demo:1", tmp_path / "out")
    monkeypatch.chdir(tmp_path / "out")
    for command in ("log", "show"):
        assert bare(command, "--public").out == gitrepo(command, "demo:1", "--public").out
    bare("diff", "--public", code=2)


@pytest.mark.parametrize("command", ["log", "show", "diff", "submit", "tag-release"])
class TestElsewhere:
    def test_outside_a_checkout_the_id_is_asked_for(self, gitrepo, tmp_path, monkeypatch, command):
        monkeypatch.chdir(tmp_path)
        assert f"gitrepo {command} demo:1" in gitrepo(command, code=2).err

    def test_the_same_id_in_another_store_is_not_taken(self, work, empty_store, monkeypatch, command):
        with empty_store.edit(empty_store.create(title="Unrelated").id) as edit:
            edit.put("a.txt", b"")
        monkeypatch.setenv("GITREPO_STORE", str(empty_store.root))
        assert "--store" in bare(command, code=4).err
        assert empty_store.show("demo:1").status == "pending"
