"""What the commands print, as text and as JSON."""

import csv
import io
import json
import re

import pytest
from rdflib import DC, Graph, Literal, URIRef

from tests.support import AUTHOR, write_folder

RECORD_KEYS = {"id", "version", "commit", "timestamp", "status", "message", "revision", "pid"}
HOSTILE = "\x1b[2J\x9b\r\x07\nend"
AWKWARD_VALUES = ["=1+1", "+1", "-1", "@SUM(A1)", 'say "hi", \\ then\ngo', "caf\u00e9 \U0001f4dc"]


def test_every_edit_makes_one_version_and_prints_its_record(gitrepo, tmp_path, monkeypatch):
    monkeypatch.chdir(write_folder(tmp_path, {"in/a.txt": "a", "b.txt": "b", "mods.xml": "<mods/>"}))
    assert gitrepo("create", "in", "--container").out == "demo:1 version 1 (pending)\n"
    gitrepo("create"), gitrepo("create")
    edits = [
        "put demo:1 b.txt", "mv demo:1 b.txt c.txt", "describe demo:1 --file c.txt --label C", "rm demo:1 c.txt",
        "revert demo:1:2", "commit demo:1 in", "meta set demo:1 dc.title T", "meta add demo:1 dc.subject ice",
        "meta unset demo:1 dc.subject", "meta put demo:1 MODS mods.xml", "meta rm demo:1 MODS",
        "relate demo:1 shelf B4", "unrelate demo:1 shelf", "member add demo:1 demo:2 demo:3",
        "member move demo:1 demo:3 1", "member remove demo:1 demo:2", "policy set demo:1 staff",
        "policy grant demo:1 students", "policy revoke demo:1 staff", "policy unset demo:1",
        "embargo set demo:1 2090-01-01",
    ]  # fmt: skip
    for number, line in enumerate(edits, 2):
        record = gitrepo.json(*line.split(), "-m", line)
        assert record.keys() >= RECORD_KEYS
        assert (record["version"], record["message"], record["author"]) == (number, line, AUTHOR)
    assert [record["version"] for record in gitrepo.json("embargo", "lift", "demo:1")] == [len(edits) + 2]


def test_review_prints_the_new_status(gitrepo):
    gitrepo("create", "--title", "T")
    assert gitrepo("submit", "demo:1").out == "demo:1 version 1 (submitted)\n"
    assert gitrepo.json("revise", "demo:1", "-m", "No")["status"] == "in-revision"
    assert gitrepo("tag-release", "demo:1").out == "demo:1 version 1, revision 1 (released) hdl:12345/1.1\n"
    assert gitrepo("lock", "demo:1").out == f"demo:1 is locked by {AUTHOR}.\n"
    assert gitrepo("unlock", "demo:1").out == "demo:1 is unlocked.\n"
    assert gitrepo.json("withdraw", "demo:1", "-m", "Why")["status"] == "withdrawn"
    tombstone = gitrepo.json("resolve", "hdl:12345/1.1")
    assert tombstone.keys() >= RECORD_KEYS
    assert (tombstone["status"], tombstone["reason"], tombstone["version"]) == ("withdrawn", "Why", None)
    assert gitrepo.json("reinstate", "demo:1")["status"] == "released"
    events = [event["type"] for event in gitrepo.json("log", "demo:1", "--events")]
    assert events == ["reinstate", "withdraw", "unlock", "lock", "release", "revise", "submit"]


def test_no_change_is_said_on_standard_error(gitrepo, book):
    result = gitrepo("meta", "set", "demo:3", "dc.title", "A secret", "--json")
    assert json.loads(result.data)["version"] == 1
    assert "Nothing changed" in result.err


def test_reading_as_text(gitrepo, book):
    assert gitrepo("list", "--containers").out.splitlines() == [
        "ID      VERSION  STATUS   KIND       TITLE",
        "demo:2  3        pending  container  Book",
        "demo:3  1        pending  container  A secret",
    ]
    assert gitrepo("ls", "demo:1:1").out.splitlines() == [
        "SIZE  SHA-256       TYPE        PATH",
        "4 B   2c8b08da5ce6  text/plain  text.txt",
    ]
    assert gitrepo("meta", "get", "demo:1:r1", "dc.title").out == "Page\n"
    assert "changed  file text.txt\n    @@ -1 +1 @@\n    -one\n    +secret\n" in gitrepo("diff", "demo:1").out
    assert re.search(r"Version +1, .* the original one\n(?s:.*)Next +demo:1:2", gitrepo("show", "demo:1:1").out)
    assert gitrepo("path", "demo:1").out == f"{book.path('demo:1')}\n"


def test_reading_as_json(gitrepo, book):
    log = gitrepo.json("log", "demo:1")
    assert [(r["version"], r["revision"], r["pid"]) for r in log] == [(2, None, None), (1, 1, "hdl:12345/1.1")]
    shown = gitrepo.json("show", "demo:1")
    assert (shown["latest_version"], shown["latest_revision"], shown["next"]) == (log[0], log[1], None)
    assert shown["fields"] == [{"name": "dc.title", "value": "Page secret", "language": None}]
    assert gitrepo.json("resolve", "12345/1") == log[1] | {"floating": True, "path": None}
    assert [r["id"] for r in gitrepo.json("list", "--offset", 1, "--limit", 1)] == ["demo:2"]
    assert gitrepo.json("search", "absent") == []
    assert gitrepo.json("path", "demo:1") == {"path": str(place := book.path("demo:1")), "url": f"file://{place}"}


@pytest.mark.parametrize(
    "line", ["log demo:1", "log demo:1 --events", "show demo:1", "ls demo:1", "diff demo:1", "resolve demo:1", "list"]
)
def test_control_characters_never_reach_the_terminal(gitrepo, store, line):
    with store.new(message=HOSTILE) as edit:
        edit.meta_set("dc.title", "two\nlines\x9b")
        edit.put(HOSTILE + "\udcff", b"")
        edit.put("text.txt", b"")
    with store.edit("demo:1", message=HOSTILE) as edit:
        edit.put("text.txt", HOSTILE.encode())
    store.tag_release("demo:1")
    gitrepo("withdraw", "demo:1", "-m", HOSTILE, "--author", HOSTILE)
    text = gitrepo(*line.split()).out
    assert "\\x9b" in text
    assert all(row.isprintable() and not row.startswith(("end", "lines")) for row in text.split("\n"))


def test_json_and_cat_are_exact_where_text_is_escaped(gitrepo, store):
    name = HOSTILE + "\udcff"
    with store.new() as edit:
        edit.put(name, b"\x1b\xff\r\n")
    assert [file["path"] for file in gitrepo.json("ls", "demo:1")] == [name]
    assert gitrepo("cat", "demo:1", name).data == b"\x1b\xff\r\n"
    assert "\x1b" not in gitrepo("show", HOSTILE, code=3).err


@pytest.fixture
def query(gitrepo, store):
    store.create(title="Other")
    with store.new() as edit:
        edit.meta_set("dc.subject", *AWKWARD_VALUES, language="en")
        edit.relate("dcterms:references", "demo:1")
    return lambda *more: gitrepo("query", "--subject", "demo:2", *more).out


def test_query_as_a_table(query):
    assert query("--object", "demo:1").splitlines() == [
        "SUBJECT  PREDICATE           OBJECT",
        "demo:2   dcterms:references  demo:1",
    ]
    assert len(query().splitlines()) == len(AWKWARD_VALUES) + 2


def test_query_as_json(query):
    assert query("--json") == query("--format", "json")
    assert {row["object"] for row in json.loads(query("--json")) if row["literal"]} == set(AWKWARD_VALUES)


def test_query_as_n_triples(query):
    graph = Graph().parse(data=query("--format", "ntriples"), format="nt")
    assert set(graph.objects(URIRef("info:fedora/demo:2"), DC.subject)) == {Literal(v, "en") for v in AWKWARD_VALUES}
    assert URIRef("info:fedora/demo:1") in set(graph.objects())


def test_query_as_csv_holds_no_formula(query):
    rows = csv.DictReader(io.StringIO(query("--format", "csv", "--predicate", "dc:subject"), newline=""))
    assert {row["object"] for row in rows} == {*("'" + value for value in AWKWARD_VALUES[:4]), *AWKWARD_VALUES[4:]}


def test_list_filters_by_status(gitrepo, book):
    def listed(line):
        return [record["id"] for record in gitrepo.json("list", *line.split())]

    book.submit("demo:1"), book.submit("demo:3"), book.tag_release(book.create(title="Out").id)
    assert listed("--status submitted") == listed("--status=submitted") == ["demo:1", "demo:3"]
    assert listed("--status released --status pending") == ["demo:2", "demo:4"]
    assert listed("--status submitted --containers") == listed("--status submitted --offset 1") == ["demo:3"]
    assert listed("--status released --limit 1") == ["demo:4"]
    assert listed("--status submitted --public") == listed("--status withdrawn") == []
    assert listed("--status released --public") == ["demo:1", "demo:2", "demo:4"]
