"""Our own FOXML: what other systems read in it, and that it comes back exactly or not at all."""

import base64
import hashlib
import re

import pytest
from lxml import etree

from gitrepo_packagers import export
from tests.packagers.formats.foxml.support import (
    PID,
    RDF,
    F,
    bring,
    check_ingest_rules,
    check_schemas,
    datastream,
    datastream_versions,
    document,
    newest,
    parse,
    round_trip,
    version,
)
from tests.support import AWKWARD_NAMES, GITREPO, binary, cat, git_refs, peak_memory, write_folder

ODD_XML = "<?xml version='1.0' encoding='UTF-16'?>\r\n<!-- c --><m  a='é'><![CDATA[<]]></m>".encode("utf-16")
CLASHING_NAMES = ["DC", "AUDIT", "POLICY", "A", "A.0", "version-history", "gitrepo-seal", "gitrepo-exact.0", "1st"]


def sha256(data):
    return hashlib.sha256(data).hexdigest()


@pytest.fixture
def story(store, tmp_path):
    """An object with a change, a rename, a removal, an empty file, a link, exact XML and two revisions."""
    folder = write_folder(tmp_path / "in", {"a.txt": "one", "old": "moved", "gone": "x", "empty": "", "hollow": None})
    ref = store.create(folder, title="A title").id
    store.tag_release(ref)
    with store.edit(ref, message="Second <&>") as edit:
        edit.put("a.txt", b"two")
        edit.mv("old", "new")
        edit.rm("gone")
        edit.put_url("link", "https://example.org/a%20b")
        edit.meta_put("MODS", ODD_XML)
    store.submit(ref)
    store.tag_release(ref)
    with store.edit(ref, message="A draft") as edit:
        edit.put("draft", b"secret")
    return ref


def test_each_change_is_a_datastream_version(store, empty_store, story):
    versions = datastream_versions(round_trip(store, story, empty_store))
    held = {name: [(v.state, v.content) for v in versions if v.datastream == name] for name in ("a.txt", "old", "new")}
    assert held == {
        "a.txt": [("A", sha256(b"one")), ("A", sha256(b"two"))],
        "old": [("D", sha256(b"moved"))],
        "new": [("A", sha256(b"moved"))],
    }
    assert newest(versions, "empty").content == sha256(b"")
    assert newest(versions, "link").content == "https://example.org/a%20b"
    assert newest(versions, "MODS").content == [("m", {"a": "é"}, "<")]
    assert b"".join(empty_store.meta_cat(story, "MODS")) == ODD_XML
    listed = newest(versions, "version-history").element
    assert [each.text for each in listed.iter("{*}version-status")] == ["pending", "released", "released"]
    assert [each.text for each in listed.iter("{*}pid")] == ["hdl:12345/1.2", "hdl:12345/1.1"]
    assert [each.text for each in newest(versions, "AUDIT").element.iter("{*}justification")][1] == "Second <&>"


def test_awkward_names_and_values_give_valid_foxml(corpus, store, empty_store, story):
    with store.edit(story, message="\x01\r\n]]>") as edit:
        for name in (*AWKWARD_NAMES, *CLASHING_NAMES):
            edit.put(name, name.encode(errors="surrogateescape"))
        edit.describe(label="\U0001f4dc" * 200)
        edit.put_url("a.txt", "urn:example:thing")
        edit.meta_put("IDS", b'<a xml:id="same"/>')
        edit.meta_put("MORE-IDS", b'<a xml:id="same"/>')
        edit.relate("note", "a note", file="a+b [1].txt")
    root = round_trip(store, story, empty_store)
    check_schemas(root, corpus)
    versions = datastream_versions(root)
    assert [each.element.get("LABEL") for each in versions if each.datastream == "POLICY"] == ["Closed versions"]
    assert newest(versions, "DC").content[0][0].endswith("}dc")
    [about] = newest(versions, "RELS-INT").element.xpath(".//@r:about", namespaces={"r": RDF})
    assert newest(versions, about.rpartition("/")[2]).content == sha256(b"a+b [1].txt")


def test_dates_rise_within_a_datastream(store, empty_store):
    bring(store, document(datastream("A", version(b"1", "2999-01-01T00:00:00Z"))))
    for content in (b"2", b"3"):  # the clock is behind, so these are a microsecond apart
        with store.edit(PID) as edit:
            edit.put("A", content)
    versions = [each for each in datastream_versions(round_trip(store, PID, empty_store)) if each.datastream == "A"]
    assert [(each.id, each.created.microsecond) for each in versions] == [("A.0", 0), ("A.1", 1000), ("A.2", 2000)]


def test_rels_ext_lists_members_and_leaves_out_what_fedora_forbids(store, empty_store):
    member, container = store.create(title="Member").id, store.create(title="Set", container=True).id
    forbidden = (
        f'<r:RDF xmlns:r="{RDF}"><r:Description r:about="info:fedora/other:1">'
        '<title xmlns="http://purl.org/dc/elements/1.1/">T</title><kept xmlns="urn:x:">K</kept></r:Description></r:RDF>'
    )
    with store.edit(container) as edit:
        edit.meta_put("RELS-EXT", forbidden.encode())
        edit.member_add(member)
    statements = newest(datastream_versions(round_trip(store, container, empty_store)), "RELS-EXT").content[2:]
    assert [(tag.rpartition("}")[2], [*attributes.values()] or text) for tag, attributes, text in statements] == [
        ("kept", "K"),
        ("hasMember", [f"info:fedora/{member}"]),
    ]


def exported(view, ref, tmp_path):
    export(view, ref, tmp_path / "out.xml", format="foxml")
    return (tmp_path / "out.xml").read_text()


def test_the_same_history_gives_the_same_bytes(store, empty_store, story, tmp_path):
    round_trip(store, story, empty_store)
    assert exported(store, story, tmp_path) == exported(empty_store, story, tmp_path)


def test_a_public_export_has_no_draft_and_imports_as_a_copy(corpus, store, empty_store, story, tmp_path):
    text = exported(store.view(), story, tmp_path)
    check_schemas(root := parse(tmp_path / "out.xml"), corpus)
    check_ingest_rules(root)
    assert not any(word in text for word in ("Test Author", "draft", base64.b64encode(b"secret").decode()))
    result, _ = bring(empty_store, text)
    assert (result.outcome, cat(empty_store, result.id, "a.txt")) == ("copied", b"two")


def cut(name):
    return lambda text: re.sub(f'(?s)<foxml:datastream ID="{name}".*?</foxml:datastream>', "", text)


def rewrite_history(text):
    block = re.search(r'(?s)ID="gitrepo-history".*?<foxml:binaryContent>(.*?)<', text)[1]
    return text.replace(block, base64.b64encode(base64.b64decode(block).replace(b"A draft", b"A daft!")).decode())


@pytest.mark.parametrize(
    ("alter", "named"),
    [
        (lambda text: text.replace("\ndHdv\n", "\ndHdw\n"), "a.txt (a.txt) was changed"),
        (lambda text: text.replace("<dc:title>A title", "<dc:title>Another"), "DC (DC) was changed"),
        (lambda text: text.replace('VALUE="Active"', 'VALUE="Deleted"'), "objectProperties was changed"),
        (lambda text: text.replace("<v:comment>A draft", "<v:comment>Final"), "version-history"),
        (lambda text: text.replace('PID="demo:1"', 'PID="demo:2"'), "the history of demo:1"),
        (rewrite_history, "gitrepo-history (History document) was changed"),
        (cut("gone"), "gone is gone"),
        (cut("gitrepo-history"), "gitrepo-history is gone"),
        (cut("gitrepo-seal"), "lost the content of gitrepo-seal"),
        (lambda text: text[: len(text) // 2], "cut short"),
    ],
)
def test_an_altered_export_is_refused(store, empty_store, story, tmp_path, alter, named):
    result, _ = bring(empty_store, alter(exported(store, story, tmp_path)))
    assert (result.outcome, empty_store.list()) == ("failed", [])
    assert named in result.reason


def test_an_export_that_an_editor_saved_again_is_the_same(store, empty_store, story, tmp_path):
    root = etree.fromstring(exported(store, story, tmp_path).encode())
    etree.indent(root)
    root.find(f"{F}datastream").insert(0, etree.Comment("looked at"))
    bring(empty_store, etree.tounicode(root).replace("\n", "\r\n").encode("utf-16"))
    assert git_refs(empty_store, story) == git_refs(store, story)


def test_without_its_own_datastreams_an_export_is_a_fedora_object(store, empty_store, story, tmp_path):
    bring(empty_store, cut("gitrepo-(history|exact|seal)")(exported(store, story, tmp_path)))
    facts = [[(r.message, r.author, r.status, r.pid) for r in each.log(story)] for each in (store, empty_store)]
    assert facts[0] == facts[1]
    assert [cat(empty_store, f"{story}:{number}", "a.txt") for number in (1, 2)] == [b"one", b"two"]


def test_a_large_file_passes_in_bounded_memory(store, empty_store, tmp_path):
    with store.new() as edit:
        edit.put("large", (chunk for chunk in [binary(2**20)] * 160))
    path = tmp_path / "large.xml"
    assert peak_memory(*GITREPO, "--store", store.root, "export", "demo:1", "--format", "foxml", "-o", path) < 150
    assert peak_memory(*GITREPO, "--store", empty_store.root, "import", path) < 150
    assert git_refs(empty_store, "demo:1") == git_refs(store, "demo:1")


def test_records_too_large_to_inline_stay_within_the_limits(store, empty_store, monkeypatch):
    monkeypatch.setattr("gitrepo_packagers.formats.foxml.layout._MOST_INLINE_BYTES", 1000)
    with store.new() as edit:
        edit.meta_set("title", "long " * 1000)
        edit.meta_put("MODS", b"<short/>")
    versions = datastream_versions(round_trip(store, "demo:1", empty_store))
    assert (newest(versions, "DC").group, newest(versions, "MODS").group) == ("M", "X")
    assert newest(versions, "DC").content == sha256(b"".join(store.meta_cat("demo:1", "DC")))
