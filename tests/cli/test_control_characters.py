"""No control character in what users wrote reaches a terminal, and a pipe gets the exact bytes."""

import io
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from rdflib import Graph

from gitrepo_cli.output.escaping import stream_for_terminal
from gitrepo_store import Grant, Store
from tests.cli.terminal import on_terminal
from tests.docs.reference import commands
from tests.store.operations.signing.tools import write_key
from tests.support import Command

RAW = "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"
IN_XML = "a\x7f\x9b2J\u202e\u2066z"  # XML, and so a field, can hold no C0
ANYWHERE = f"\x1b[2J\x07\r\x08{IN_XML}"
NAME = f"{ANYWHERE}.txt"
WITH_JSON = [
    "list", "log demo:1", "log demo:1 --events", "show demo:1", "show demo:3", "ls demo:1", "diff demo:1",
    "path demo:1", "search glacier", "query", "meta get demo:1", "meta get demo:1 dc.title", "meta list demo:1",
    "member list demo:2", "member of demo:1", "policy list demo:1", "resolve demo:4", "cite demo:1:r1", "token list",
    "status WORK", "checkout demo:1 WORK", "export demo:1 -o PACKAGE", "inspect PACKAGE", "import PACKAGE --dry-run",
    "diff", "verify --jobs 1", "stats", "meta export demo:1 -o SHEET", "meta import EDITED --dry-run",
    "redact demo:1 NAME --hide-name --dry-run", "signatures demo:1", "report formats",
    "report fixity", "report access", "report activity",
]  # fmt: skip
XML = ["log demo:1 --xml", "show demo:1 --xml", "cite demo:1:r1 -f datacite", "meta cat demo:1 DC"]
OTHERS = [
    "cat demo:1 NAME", "meta cat demo:1 NOTES", "query -f csv", "query -f ntriples", "cite demo:1:r1 -f bibtex",
    "cite demo:1:r1 -f csl-json", "handles --base-url https://example.org", "report activity -f csv",
]  # fmt: skip
FAILING = [
    "show NAME", "show demo:3 --public", "ls demo:1 BAD", "BAD", "meta BAD", "list BAD", "list FLAG",
    "list --limit BAD", "list --status BAD", "list --store BAD", "verify --older-than BAD", "submit demo:1 --author B",
]  # fmt: skip


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Gives the words of a command line, in a checkout of a store with control characters wherever they can be."""
    root = Store.init(tmp_path / ANYWHERE, handle_prefix="12345", name="a\x9b\u202ez").root
    store, gitrepo, work = Store(root, author=ANYWHERE), Command(root), tmp_path / f"work{ANYWHERE}"
    with store.new(message=ANYWHERE) as edit:
        edit.put(NAME, b"one\n")
    with store.edit("demo:1", message=ANYWHERE) as edit:
        edit.describe(label=IN_XML, owner=IN_XML)
        for field in ("dc.title", "dc.creator", "dc.publisher"):
            edit.meta_set(field, f"glacier {IN_XML}")
        edit.meta_put("NOTES", f"<notes>{IN_XML}</notes>".encode())
        edit.put(NAME, ANYWHERE.encode(), label=IN_XML, bundle=IN_XML)
        edit.relate("shelf", IN_XML)
        edit.policy_set([Grant("staff")], file=NAME)
    gitrepo("create", "--container", "--title", IN_XML)
    gitrepo("member", "add", "demo:2", "demo:1")
    store.create(title=IN_XML), store.create(title=IN_XML)
    store.tag_release("demo:1", "demo:2", "demo:3", message=ANYWHERE)
    store.sign(key=write_key(tmp_path / "key"))
    store.withdraw("demo:3", message=ANYWHERE)
    store.purge("demo:4", message=ANYWHERE)
    store.lock("demo:1", message=ANYWHERE)
    gitrepo("token", "create", "Reading room")  # a name with a control character is refused
    gitrepo("checkout", "demo:1", work)
    (work / NAME).write_text(ANYWHERE * 2)
    monkeypatch.chdir(work)
    monkeypatch.setenv("GITREPO_STORE", str(root))
    values = {
        "NAME": NAME, "BAD": ANYWHERE, "FLAG": f"--{ANYWHERE}", "WORK": work, "PACKAGE": tmp_path / f"{ANYWHERE}.zip",
        "SHEET": tmp_path / f"{ANYWHERE}.csv", "EDITED": tmp_path / "edited.csv",
    }  # fmt: skip
    values["EDITED"].write_text("id,title\ndemo:2,New")
    return lambda line: [values.get(word, word) for word in line.split()]


def test_no_command_sends_a_control_character_to_a_terminal(run):
    for line in (*WITH_JSON, *(f"{each} --json" for each in WITH_JSON), *XML, *OTHERS, *FAILING):
        shown = on_terminal(*run(line), code=None if line in FAILING else 0)
        assert re.findall(RAW, shown) == [], line
        assert shown.startswith("error: ") == (line in FAILING), line
        if not line.startswith(("verify", "stats", "token", "meta list", "handles", "report f")):  # no free text
            assert re.search(r"(?i)(\\x|\\u00|&#x)9b|(\\u|&#x)202e", shown) or "must be" in shown, line


def test_every_reading_command_is_tried_here():
    tried = [f"{line} " for line in (*WITH_JSON, *XML, *OTHERS)]
    readers = [name for _, name, command in commands() if any("--public" in each.opts for each in command.params)]
    assert [name for name in readers if not any(line.startswith(f"{name} ") for line in tried)] == []


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_documents_keep_their_value_on_a_terminal(run, encoding):
    Command()("meta", "add", "demo:2", "dc.subject", "caf\u00e9 \U0001f4dc")
    readers = {
        "query --json": json.loads,
        "log demo:1 --json": json.loads,
        "cite demo:1:r1 -f csl-json": json.loads,
        "query -f ntriples": lambda text: set(Graph().parse(data=text, format="nt")),
        **dict.fromkeys(XML, lambda text: etree.tostring(etree.fromstring(text.encode()), method="c14n")),
    }
    for line, read in readers.items():
        piped = Command()(*run(line)).out
        assert re.search(RAW, piped), line
        assert read(on_terminal(*run(line), encoding=encoding)) == read(piped), line


def test_cat_shows_text_to_a_terminal_and_gives_a_pipe_the_bytes(gitrepo, store):
    content = "caf\u00e9\tb\r\nover\rwritten\n\u05d0\u200f".encode() + b"\x9b\xff\x00\xc3"
    with store.new() as edit:
        edit.put("a.txt", content)
    shown = on_terminal("cat", "demo:1", "a.txt", "--store", store.root)
    assert shown == "caf\u00e9\tb\nover\\x0dwritten\n\u05d0\u200f\\x9b\\xff\\x00\\xc3"
    assert gitrepo("cat", "demo:1", "a.txt").data == content


@given(st.lists(st.sampled_from([b"\r", b"\n", b"a", b"\xc2", b"\x9b", b"\xe2\x80", b"\xae", b"\xa9", b""])))
def test_where_the_chunks_end_makes_no_difference(chunks):
    shown = b"".join(stream_for_terminal(chunks, "utf-8", "text"))
    assert shown == b"".join(stream_for_terminal([b"".join(chunks)], "utf-8", "text"))
    assert re.findall(RAW, shown.decode()) == []


def test_the_question_before_a_purge_is_escaped(store, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("no\n"))
    shown = on_terminal("purge", store.create().id + "\r\x85", "-m", "Why", "--store", store.root, code=5)
    assert shown.startswith("This erases demo:1\\x0d\\x85 and")
