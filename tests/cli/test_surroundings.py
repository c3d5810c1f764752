"""What a command takes from around it: the store, the author, a checkout, the shell and the terminal."""

import os
import pty
import subprocess
from contextlib import suppress

import pytest

from gitrepo_store import Store
from tests.support import AUTHOR, GITREPO, Command, cat, write_folder

bare = Command()


def test_the_store_is_the_option_then_the_variable_then_the_nearest(tmp_path, monkeypatch):
    for name in ("option", "variable", "nearest"):
        Store.init(tmp_path / name, namespace=name)
    monkeypatch.chdir(tmp_path)
    assert "--store" in bare("list", code=3).err
    monkeypatch.chdir(tmp_path / "nearest/objects")
    assert bare.json("create")["id"] == "nearest:1"
    monkeypatch.setenv("GITREPO_STORE", str(tmp_path / "variable"))
    assert bare.json("create")["id"] == "variable:1"
    assert bare.json("create", "--store", tmp_path / "option")["id"] == "option:1"
    assert bare.json(f"--store={tmp_path / 'option'}", "create")["id"] == "option:2"


def test_the_author_is_the_option_then_the_variable(gitrepo):
    assert gitrepo.json("create", "--author", "after")["author"] == "after"
    assert gitrepo.json("--author", "before", "create")["author"] == "before"
    assert gitrepo.json("create")["author"] == AUTHOR


@pytest.mark.parametrize(
    ("config", "author"),
    [("[user]\nname = Desk\nemail = desk@example.org\n", "Desk <desk@example.org>"), ("", "login")],
)
def test_the_author_is_otherwise_gits_user_then_the_login(store, tmp_path, config, author):
    home = write_folder(tmp_path / "home", {".gitconfig": config})
    environment = {"HOME": str(home), "LOGNAME": "login", "GITREPO_STORE": str(store.root)}
    subprocess.run([*GITREPO, "create"], env=environment, check=True, capture_output=True)
    assert store.show("demo:1").author == author


def test_in_a_checkout_commit_and_status_need_no_arguments(gitrepo, store, tmp_path, monkeypatch):
    store.create(write_folder(tmp_path / "in", {"top.txt": "top", "sub/a.txt": "a"}))
    gitrepo("checkout", "demo:1", tmp_path / "work")
    monkeypatch.chdir(tmp_path / "work/sub")
    for version in (2, 3):
        (tmp_path / "work/sub/a.txt").write_text(str(version))
        assert bare("status").out == f"A checkout of demo:1 version {version - 1}.\nchanged  file sub/a.txt\n"
        assert bare.json("commit")["version"] == version
    assert [file.path for file in store.ls("demo:1")] == ["sub/a.txt", "top.txt"]
    assert bare.json("status")["changes"] == []
    assert "Nothing changed" in bare("commit").err


def test_a_checkout_is_ignored_when_another_objects_metadata_is_committed(gitrepo, store, tmp_path, monkeypatch):
    store.create(), store.create()
    gitrepo("checkout", "demo:1", tmp_path / "work")
    monkeypatch.chdir(write_folder(tmp_path / "work", {"new.txt": "new"}))
    gitrepo("commit", "demo:2", "--title", "Other")
    assert (store.show("demo:2").title, store.ls("demo:2")) == ("Other", [])


def test_outside_a_checkout_commit_needs_a_folder(gitrepo, store, tmp_path, monkeypatch):
    store.create()
    monkeypatch.chdir(write_folder(tmp_path / "plain", {"a.txt": "a"}))
    gitrepo("commit", code=2)
    gitrepo("commit", "demo:1", code=2)
    assert store.show("demo:1").version == 1


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("tag-", ["tag-release"]), ("member mo", ["move"]), ("log --ev", ["--events"]), ("show de", ["demo:1", "demo:2"])],
)
def test_completion(store, monkeypatch, typed, offered):
    store.create(), store.create(), store.create(id="other:1")
    monkeypatch.setenv("GITREPO_STORE", str(store.root))
    monkeypatch.setenv("_GITREPO_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"gitrepo {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert bare().out.split() == offered


def slow_put(store, stderr):
    """Put a folder while reading is slowed, so that it lasts long enough for a progress bar on any machine."""
    script = (
        "import sys, time; from gitrepo_cli.main import main; from gitrepo_store import Edit; put = Edit.put\n"
        "Edit.put = lambda *arguments, **options: (time.sleep(0.35), put(*arguments, **options))\n"
        "main()"
    )
    folder = write_folder(store.root.parent / "scans", {"a.txt": "a"})
    words = [GITREPO[0], "-c", script, "put", store.create().id, folder, "--store", store.root]
    done = subprocess.run(words, stdout=subprocess.PIPE, stderr=stderr, env=os.environ | {"TERM": "xterm"})
    assert done.stdout == b"demo:1 version 2 (pending)\n"
    assert cat(store, "demo:1", "scans/a.txt") == b"a"
    return done.stderr


def test_a_progress_bar_shows_on_a_terminal(store):
    screen, terminal = pty.openpty()
    slow_put(store, terminal)
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as stream, suppress(OSError):  # Linux ends a terminal with an error
        while chunk := stream.read(4096):
            shown += chunk
    assert b"Reading" in shown


def test_no_progress_bar_shows_elsewhere(store):
    assert slow_put(store, subprocess.PIPE) == b""
