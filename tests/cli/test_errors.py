"""Exit codes, and a sentence in place of a traceback."""

import errno
import io
import os
import subprocess

import pytest

from tests.support import GITREPO, binary, flip


@pytest.mark.parametrize(
    ("before", "line", "code", "says"),
    [
        ("", "show demo:9", 3, "demo:9"),
        ("", "cat demo:1 absent.txt", 3, "absent.txt"),
        ("", "meta set demo:1 dc.title T --base 1", 4, "--merge"),
        ("", "create --id demo:1", 4, "taken"),
        ("", "create absent-folder", 5, "absent-folder"),
        ("", "embargo set demo:1 01/02/2030", 5, "year first"),
        ("", "member add demo:3 demo:2", 5, "cycle"),
        ("submit demo:1", "rm demo:1 text.txt", 7, "submitted"),
        ("lock demo:1 --author other", "tag-release demo:1", 7, "locked by other"),
        ("embargo set demo:1 2090-01-01", "cat demo:1 text.txt --public", 8, "2090-01-01"),
        ("withdraw demo:1 -m Retracted", "show demo:1 --public", 9, "Retracted"),
        ("purge demo:1 -m Ordered --yes", "show demo:1", 9, "Ordered"),
        ("", f"mv demo:1 text.txt {'a/' * 200}", 11, "path_depth"),
    ],
)
def test_each_kind_of_failure_has_its_code_and_a_sentence(gitrepo, book, before, line, code, says):
    if before:
        gitrepo(*before.split())
    result = gitrepo(*line.split(), code=code)
    assert result.out == ""
    assert result.err.startswith("error: ") and says in result.err


@pytest.mark.parametrize(
    "line",
    ["nonsense", "show", "withdraw demo:1", "create --set title", "query -f xml", "put demo:1 -", "list --limit -1"],
)
def test_a_wrong_command_line_exits_with_2(gitrepo, line):
    assert "Usage:" in gitrepo(*line.split(), code=2).err


def test_damage_exits_with_6(gitrepo, store):
    with store.new() as edit:
        edit.put("scan.tif", binary(2**20 + 1))
    flip(next(store.path("demo:1").glob("lfs/objects/*/*/*")))
    result = gitrepo("cat", "demo:1", "scan.tif", code=6)
    assert "scan.tif" in result.err
    assert len(result.data) <= 2**20


@pytest.mark.parametrize(
    ("error", "code", "says"),
    [(OSError(errno.ENOSPC, "No space left"), 10, "Free some space"), (KeyboardInterrupt(), 130, "Interrupted")],
)
def test_a_write_that_is_cut_short(gitrepo, store, monkeypatch, error, code, says):
    def fail(*_, **__):
        raise error

    store.create(title="Before")
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", fail)
        assert says in gitrepo("meta", "set", "demo:1", "dc.title", "After", code=code).err
    assert store.show("demo:1").title == "Before"


def test_a_newer_format_exits_with_12(gitrepo, store):
    settings = store.root / "gitrepo.toml"
    settings.write_text(settings.read_text().replace("format = 1", "format = 2"))
    assert "Upgrade" in gitrepo("list", code=12).err


def test_a_closed_pipe_ends_quietly(book):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*GITREPO, "--store", book.root, "list"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("word", ["", " ", "\x01", "\udcff", "../x", "a:b:c:d", "demo:1@99", '"*', "x" * 5000])
def test_no_argument_ends_in_a_traceback(gitrepo, book, word):
    lines = [
        "show _", "ls demo:1 _", "cat demo:1 _", "log demo:1 _", "search _", "query -p _", "query -o _", "rm demo:1 _",
        "mv demo:1 secret.txt _", "meta get demo:1 _", "meta set demo:1 _ v", "meta set demo:1 dc.title _",
        "meta put demo:1 MODS _", "relate demo:1 _ v", "relate demo:1 p _", "policy grant demo:1 _",
        "embargo set demo:1 _", "member add demo:2 _", "create --id _", "lock demo:3 -m _ --author _", "list --store _",
    ]  # fmt: skip
    for line in lines:
        result = gitrepo(*(word if each == "_" else each for each in line.split()), code=None)
        assert result.code == 0 or result.err.startswith("error: "), line
    assert book.verify(jobs=1).faults == ()


@pytest.mark.parametrize(("answer", "erased"), [("demo:1\n", True), ("yes\n", True), ("demo:2\n", False), ("", False)])
def test_purge_asks_first(gitrepo, store, monkeypatch, answer, erased):
    place = store.path(store.create().id)
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    result = gitrepo("purge", "demo:1", "-m", "Court order", code=0 if erased else 5)
    assert "for good" in result.err
    assert place.exists() != erased


def test_purge_does_not_ask_about_what_is_not_there(gitrepo):
    assert "for good" not in gitrepo("purge", "demo:9", "-m", "Court order", code=3).err
