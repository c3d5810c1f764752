"""Completion of ids, by typing into real shells."""

import os
import shlex
import subprocess
import time
from pathlib import Path

import pytest

from gitrepo_cli.completion import ids
from tests.docs.reference import commands
from tests.support import GITREPO, Command, write_folder

HELPERS = Path("/usr/share/bash-completion/bash_completion")
# What is typed before Tab, and the line after it.
ANY_SHELL = {
    "show de": "show demo:",
    "show uni:": "show uni:thesis ",
    "show demo:gl": "show demo:glacier ",
    "diff demo:1 uni:": "diff demo:1 uni:thesis ",
    "show --store ~/other-store far": "show --store ~/other-store far:away ",
    "put demo:1 rep": "put demo:1 report.pdf ",
    "list --status sub": "list --status submitted ",
}
BASH = {
    "member add demo:1 demo:1:r2 demo:g": "member add demo:1 demo:1:r2 demo:glacier ",
    "diff demo:1@2024-05-01T12:00Z demo:g": "diff demo:1@2024-05-01T12:00Z demo:glacier ",
    "--store=other-store show far:": "--store=other-store show far:away ",
    "query --subject=demo:g": "query --subject=demo:glacier ",
    "show 'demo:g": "show 'demo:glacier' ",
    "commit demo:1 sc": "commit demo:1 scans/",
    "verify > rep": "verify > report.pdf ",
}


@pytest.fixture
def objects(store, empty_store, tmp_path, monkeypatch):
    store.create(), store.create(id="demo:glacier"), store.create(id="uni:thesis")
    empty_store.create(id="far:away")
    monkeypatch.setenv("GITREPO_STORE", str(store.root))
    monkeypatch.chdir(write_folder(tmp_path, {"report.pdf": "", "scans": None}))


@pytest.fixture
def shell(objects, program, tmp_path):
    """Starts a shell in tmux, and gives a function that types a line, presses Tab and returns the line."""
    script = write_folder(tmp_path / "bin", {"gitrepo": f'#!/bin/sh\nexec {shlex.join(GITREPO)} "$@"\n'}) / "gitrepo"
    script.chmod(0o755)
    environment = os.environ | {"HOME": str(tmp_path), "PATH": f"{script.parent}:{os.environ['PATH']}"}
    # The socket's path is relative, since it may be no longer than about 100 bytes.
    words = [program("tmux"), "-S", "socket", "-f", os.devnull]

    def tmux(*more):
        return subprocess.run([*words, *more], env=environment, cwd=tmp_path, capture_output=True, text=True).stdout

    def line_ending(mark):
        deadline = time.monotonic() + 120
        while True:
            screen = tmux("capture-pane", "-p")
            if found := [line for line in screen.splitlines() if line.endswith(mark)]:
                return found[-1].removesuffix(mark)
            assert time.monotonic() < deadline, screen
            time.sleep(0.05)

    marks = (f"#{number}#" for number in range(1000))

    def complete(typed):
        tmux("send-keys", "C-u", f"gitrepo {typed}", "Tab", mark := next(marks))
        return line_ending(mark).partition("gitrepo ")[2]

    def start(command, setup):
        tmux("new-session", "-d", "-x", "200", "-y", "50", command)
        tmux("send-keys", f"PS1='$ '; {setup}; echo ready$((1+1))", "Enter")
        line_ending("ready2")
        return complete

    yield start
    tmux("kill-server")


@pytest.mark.parametrize("helpers", [False, True], ids=["alone", "with bash-completion"])
def test_in_bash(shell, helpers):
    if helpers and not HELPERS.exists():
        pytest.skip("bash-completion is not installed")
    setup = (
        f". {HELPERS}; gitrepo --install-completion; . ~/.bashrc" if helpers else 'eval "$(gitrepo --show-completion)"'
    )
    complete = shell("bash --noprofile --norc", setup)
    assert {typed: complete(typed) for typed in ANY_SHELL | BASH} == ANY_SHELL | BASH


def test_in_zsh(shell, program):
    complete = shell(f"{program('zsh')} -f", 'autoload -Uz compinit; compinit -u; eval "$(gitrepo --show-completion)"')
    assert {typed: complete(typed) for typed in ANY_SHELL} == ANY_SHELL


@pytest.fixture
def offers(objects, monkeypatch):
    """What bash is offered for words as it splits them, with the cursor in the one that ends in ^."""

    def offered(line):
        pieces = ["gitrepo", *line.split()]
        with monkeypatch.context() as patch:
            patch.setenv("_GITREPO_COMPLETE", "complete_bash")
            patch.setenv("COMP_WORDS", "\n".join(pieces).replace("^", ""))
            patch.setenv("COMP_CWORD", str(next(at for at, piece in enumerate(pieces) if piece.endswith("^"))))
            result = Command()()
        assert result.err == ""
        return result.out.split()

    return offered


def test_whatever_takes_an_id_completes_it(offers):
    tried = 0
    for _, name, command in commands():
        before = name
        for each in command.params:
            is_argument = each.param_type_name == "argument"
            if each.metavar in ("ID", "REF", "CONTAINER", "OBJECT"):
                assert offers(f"{before if is_argument else f'{name} {each.opts[0]}'} demo : g^") == ["glacier"], name
                tried += 1
            before += " 1" * is_argument
    assert tried > 50


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("show demo :^", ["1", "glacier"]),
        ("show demo:g^", ["demo:glacier"]),  # for whoever has taken the colon out of COMP_WORDBREAKS
        ("show far :^ --store other-store", ["away"]),
        ("show --public demo :^", []),
        ("show --store absent demo :^", []),
        ("cite demo : 1 --format = bib^", ["bibtex"]),
        ("put demo : 1 ^", []),
        ("verify > ^", []),
    ],
)
def test_what_bash_is_offered(offers, line, offered):
    assert offers(line) == offered


def test_a_large_store_offers_any_id_and_no_false_beginning(offers, store, monkeypatch):
    monkeypatch.setattr(ids, "MOST_OFFERED", 3)
    for _ in range(8):
        store.create()
    assert offers("show uni :^") == ["thesis"]
    assert offers("show demo :^") == ["1", "2", "3"]
    assert offers("show ^") == ["demo:1", "demo:2", "uni:thesis"]


def test_in_a_checkout_log_leaves_file_names_to_the_shell(offers, gitrepo, tmp_path, monkeypatch):
    gitrepo("checkout", "demo:1", tmp_path / "work")
    monkeypatch.chdir(write_folder(tmp_path / "work", {"diary.txt": ""}))
    assert (offers("log d^"), offers("log u^")) == ([], ["uni:thesis"])
