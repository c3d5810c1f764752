"""Fedora's FOXML as a history, and the inputs that break other tools."""

import hashlib
from datetime import date

import pytest
from lxml import etree

from gitrepo_store import Grant
from gitrepo_store.packaging import State
from tests.packagers.formats.foxml.support import (
    MODEL,
    NS,
    PID,
    audit,
    bring,
    datastream,
    datastream_versions,
    day,
    document,
    link,
    moment,
    newest,
    rels,
    round_trip,
    version,
)
from tests.support import cat, git_refs

ONE = datastream("DS", version(b"one"))


def record(store, name):
    return b"".join(store.meta_cat(PID, name))


def test_each_date_is_a_version_in_date_order_with_its_audit_record(store):
    trail = audit((2, "B", "other", "not this"), (2, "A", "editor", "Second"), (9, "", "admin", "Later"))
    parts = datastream("A", version(b"3", 3), version(b"1", 1), version(b"2", 2)), datastream("C", version(b"c", 3))
    bring(store, document(trail, *parts))
    log = store.log(PID)[::-1]
    assert [(each.timestamp, each.author, each.message) for each in log] == [
        (moment(day(1)), "unknown", "Ingest A"),
        (moment(day(2)), "editor", "Second"),
        (moment(day(3)), "unknown", "Change A, C"),
    ]
    assert [cat(store, f"{PID}:{number}", "A") for number in (1, 2, 3)] == [b"1", b"2", b"3"]
    assert [(each.version, each.agent) for each in store.history(PID).events] == [
        (2, "other"),
        (2, "editor"),
        (3, "admin"),
    ]
    assert {each.status for each in log} == {"pending"}
    assert b"".join(store.cat(f"info:fedora/{PID}/A")) == b"3"


def test_of_tied_dates_the_first_wins_and_the_other_is_written_out_again(store, empty_store):
    bring(store, document(datastream("A", version(b"first"), version(b"second")), datastream("B", version(b"", 2))))
    assert cat(store, PID, "A") == b"first"
    assert cat(store, f"{PID}:1", "A~A.1") == b"second"
    assert [each.path for each in store.ls(PID)] == ["A", "B"]
    written = [each for each in datastream_versions(round_trip(store, PID, empty_store)) if each.datastream == "A"]
    assert [(each.id, each.created, each.state) for each in written] == [
        (f"A.{n}", moment(day(1)), "A") for n in (0, 1)
    ]
    assert written[1].content == hashlib.sha256(b"second").hexdigest()


@pytest.mark.parametrize("modified_later", [0, 1])
def test_a_later_export_extends_the_history(store, modified_later):
    def export(count):
        trail = audit(*((n, "A", "editor", f"Change {n}") for n in range(1, count + 1)))
        text = document(trail, datastream("A", *(version(b"%d" % n, n) for n in range(1, count + 1))))
        date = day(count + modified_later)
        modified = f'<f:property NAME="info:fedora/fedora-system:def/view#lastModifiedDate" VALUE="{date}"/>'
        return text.replace("</f:objectProperties>", modified + "</f:objectProperties>")

    assert [bring(store, export(count))[0].outcome for count in (2, 4, 2)] == ["created", "updated", "ahead"]
    assert len(store.log(PID)) == 4


@pytest.mark.parametrize(("pid", "on"), [(None, 1), (PID, None), (None, None)])
def test_a_source_without_pid_or_dates_is_imported_once(store, pid, on):
    text = document(datastream("A", version("é".encode(), on, 'LABEL="é"')), pid=pid)
    first, _ = bring(store, text)
    again, _ = bring(store, text.encode("utf-16"))
    assert (first.id, first.outcome, again.id, again.outcome) == (pid or "demo:1", "created", first.id, "unchanged")
    other, _ = bring(store, document(datastream("A", version(b"other", on, 'LABEL="é"')), pid=pid))
    assert other.outcome == ("failed" if pid else "created")


@pytest.mark.parametrize(
    "digest",
    ['TYPE="DISABLED" DIGEST="none"', 'TYPE="DISABLED" DIGEST="00"', 'TYPE="MD5" DIGEST=""', 'TYPE="MD5"',
     'TYPE="MD5" DIGEST="ExceptionReadingStream"', f'TYPE="MD5" DIGEST="{hashlib.md5(b"one").hexdigest().upper()}"'],
)  # fmt: skip
def test_digests_that_do_not_refuse(store, digest):
    result, warnings = bring(store, document(datastream("DS", version(b"one", digest=digest))))
    assert (result.outcome, warnings) == ("created", ())


def test_a_wrong_managed_digest_refuses_and_a_wrong_inline_one_warns(store, empty_store):
    wrong = f'TYPE="SHA-1" DIGEST="{"0" * 40}"'
    result, _ = bring(store, document(datastream("DS", version(b"one", digest=wrong))))
    assert "'DS.0' does not match its checksum" in result.reason
    assert store.list() == []
    result, [warning] = bring(store, document(datastream("DS", version("<a/>", digest=wrong), group="X")))
    assert "inline XML of DS.0" in warning
    assert "0" * 40 not in etree.tounicode(round_trip(store, PID, empty_store))


@pytest.mark.parametrize(("size", "warns"), [("0", False), ("-1", False), ("3", False), ("99", True), ("x", False)])
def test_size_is_only_a_hint(store, size, warns):
    _, warnings = bring(store, document(datastream("DS", version(b"one", attributes=f'SIZE="{size}"'))))
    assert (cat(store, PID, "DS"), bool(warnings)) == (b"one", warns)


@pytest.mark.parametrize("empty", ["<f:binaryContent/>", "<f:binaryContent>\n  </f:binaryContent>"])
def test_empty_binary_content_is_an_empty_file(store, empty):
    bring(store, document(datastream("DS", version(b""))).replace("<f:binaryContent></f:binaryContent>", empty))
    assert cat(store, PID, "DS") == b""


def test_base64_in_any_line_width_gives_the_same_history(store):
    text = document(datastream("DS", version(b"one two!")))
    spellings = ("b25lIHR3byE=", "b25\nlIH\nR3b\nyE=", "\r\n  b25lIHR3\r\n  byE=\r\n")
    outcomes = [bring(store, text.replace("b25lIHR3byE=\n", each))[0].outcome for each in spellings]
    assert (outcomes, cat(store, PID, "DS")) == (["created", "unchanged", "unchanged"], b"one two!")


def test_foxml_inside_inline_xml_is_payload(store, empty_store):
    nested = document(datastream("INNER", version(b"inner")), pid="other:1")
    bring(store, document(datastream("COPY", version(nested), group="X")))
    assert store.ls(PID) == []
    assert etree.fromstring(record(store, "COPY")).findtext(f".//{{{NS}}}binaryContent") == "aW5uZXI=\n"
    round_trip(store, PID, empty_store)


def test_a_prefix_declared_outside_the_inline_xml_comes_along(store):
    text = document(datastream("R", version('<m:a n:b="t:date"><m:c/></m:a>'), group="X"))
    bring(store, text.replace(" VERSION", ' xmlns:m="urn:m" xmlns:n="urn:n" xmlns:t="urn:t" xmlns:u="urn:u" VERSION'))
    root = etree.fromstring(record(store, "R"))
    assert (root.nsmap, root.get("{urn:n}b")) == ({"m": "urn:m", "n": "urn:n", "t": "urn:t"}, "t:date")


@pytest.mark.parametrize("encoding", ["UTF-16", "ISO-8859-1"])
def test_other_encodings_give_the_same_git_ids(store, empty_store, encoding):
    text = document(ONE, datastream("R", version("<a>café</a>"), group="X"), label="Zoë")
    bring(store, text)
    bring(empty_store, f'<?xml version="1.0" encoding="{encoding}"?>{text}'.encode(encoding))
    assert git_refs(store, PID) == git_refs(empty_store, PID)
    assert record(empty_store, "R") == "<a>café</a>\n".encode()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (document(ONE.replace("f:datastream ", "datastream ").replace("f:datastream>", "datastream>")), "no namespace"),
        (document(ONE.replace("f:", "g:").replace(" ID", ' xmlns:g="urn:g" ID', 1)), "the namespace urn:g"),
        (document(ONE.replace("f:binaryContent", "binaryContent")), "no namespace"),
        (document(ONE).replace(NS, "urn:wrong"), "the namespace urn:wrong"),
        (document(ONE)[:-30], "cut short"),
        (document(ONE)[: document(ONE).index("b25l") + 2], "cut short"),
        (document(ONE, ONE), "occurs twice"),
        (document(datastream("../up", version(b""))), "cannot be the ID"),
        (document(datastream("DS", version(b"", "last week"))), "The date of DS.0"),
        (document(ONE, pid="no colon"), "not a system id"),
        (document(ONE, state="Hidden"), "state is 'Hidden'"),
        ('<!DOCTYPE d [<!ENTITY e SYSTEM "source.xml">]>' + document(datastream("R", version("<a>&e;</a>"))), "entity"),
    ],
)
def test_refusals_name_their_cause(store, text, reason):
    result, _ = bring(store, text)
    assert (result.outcome, result.code) == ("failed", 5)
    assert reason in result.reason
    assert store.list() == []


def test_references_stay_references(store):
    places = {"E": "http://example.invalid/e", "R": "http://example.invalid/r"}
    bring(store, document(*(datastream(group, version(url), group=group) for group, url in places.items())))
    assert {each.path: each.url for each in store.ls(PID) if each.storage == "external"} == places


def test_missing_content_refuses_with_a_list_or_is_recorded_and_later_supplied(store, empty_store):
    lacking = document(datastream("A", version(f"{PID}+A+A.0"), version(f"{PID}+A+A.1", 2)))
    result, _ = bring(store, lacking)
    assert all(word in result.reason for word in ("A.0 at", "A.1 at", "--allow-missing"))
    assert bring(store, lacking, allow_missing=True)[0].outcome == "created"
    before = [each.commit for each in store.log(PID)]
    whole = document(datastream("A", version(b"1"), version(b"2", 2)))
    assert [bring(store, whole)[0].outcome for _ in range(2)] == ["supplied", "ahead"]
    assert [each.commit for each in store.log(PID)][1:] == before
    assert [cat(store, f"{PID}:{number}", "A") for number in (1, 2)] == [b"1", b"2"]
    written = [each for each in datastream_versions(round_trip(store, PID, empty_store)) if each.datastream == "A"]
    assert [(each.id, each.kind) for each in written] == [("A.0", "binaryContent"), ("A.1", "binaryContent")]


def rights(read, rest=""):
    xml = f'<rightsMetadata><access type="read"><machine>{read}</machine></access>{rest}</rightsMetadata>'
    return datastream("rightsMetadata", version(xml.encode()))


def test_missing_rights_close_the_object_and_can_be_supplied(store):
    bring(store, document(datastream("rightsMetadata", version("elsewhere"))), allow_missing=True)
    assert State.at(store.history(PID)).description.policy == ()
    assert bring(store, document(rights("<group>public</group>")))[0].outcome == "supplied"


EMBARGO = "<embargo><machine><date>2999-01-01</date></machine></embargo>"


@pytest.mark.parametrize(
    ("text", "policy"),
    [
        (document(ONE), None),
        (document(ONE, state="Inactive"), ()),
        (document(ONE, state="D"), ()),
        (document(datastream("POLICY", version("<Policy/>"), group="X")), ()),
        (document(datastream("FESLPOLICY", version("<Policy/>"), group="X")), ()),
        (document(rels("<isViewableByRole>curator</isViewableByRole>").replace("RELS-EXT", "RELS-INT")), ()),
        (document(rels("<policy>policy:private</policy>")), ()),
        (document(rels("<policy>policy:public</policy>")), None),
        (document(rels("<isViewableByRole>curator</isViewableByRole>")), ()),
        (document(rights("<group>public</group>")), None),
        (document(rights("<world/>")), None),
        (document(rights('<world rule="no-download"/>')), ()),
        (document(rights("<person>public</person>")), ()),
        (document(rights("<group>registered</group>")), (Grant("registered"),)),
        (document(rights("<world/>", EMBARGO)), (Grant(start=date(2999, 1, 1)),)),
        (document(rights("<world/>", EMBARGO.replace("2999-01-01", "later"))), ()),
        (document(datastream("rightsMetadata", version(b"not XML"))), ()),
    ],
)
def test_restrictions_become_a_policy(store, text, policy):
    bring(store, text)
    assert State.at(store.history(PID)).description.policy == policy


def test_inactive_and_deleted_datastreams_are_hidden_from_the_public(store):
    hidden = datastream("I", version(b"i"), state="I"), datastream("D", version("<d/>"), group="X", state="D")
    bring(store, document(ONE, *hidden), release=True)
    public = store.view()
    assert [each.path for each in (*public.ls(PID), *public.meta_list(PID))] == ["DS", "DC"]


def test_listed_members_keep_their_order(store):
    bring(store, document(rels(*(link("hasMember", pid) for pid in ("test:9", "test:2", PID, "test:9")))))
    assert store.show(PID).container
    assert [each.id for each in store.member_list(PID)] == ["test:9", "test:2"]


def test_a_collection_is_a_container(store):
    bring(store, document(rels(f'<hasModel xmlns="{MODEL}" r:resource="info:fedora/islandora:collectionCModel"/>')))
    assert store.show(PID).container


def test_escidoc_versions_hold_the_datastreams_of_their_timestamp(store, empty_store):
    def entry(number, made, until, status, *steps):
        events = "".join(
            f"<event><eventType>{kind}</eventType><eventDateTime>{day(on)}</eventDateTime></event>"
            for kind, on in steps
        )
        return (
            f'<version timestamp="{day(made)}"><version-number>{number}</version-number>'
            f"<timestamp>{day(until)}</timestamp><version-status>{status}</version-status>"
            f"<comment>Version {number}</comment><events>{events}</events></version>"
        )

    entries = entry(2, 5, 6, "submitted") + entry(1, 2, 4, "released", ("released", 4), ("submitted", 3), ("create", 2))
    history = f'<version-history xmlns="http://www.escidoc.de/schemas/versionhistory/0.3">{entries}</version-history>'
    stream = datastream("A", *(version(b"%d" % on, on) for on in range(1, 7)))
    bring(store, document(stream, datastream("version-history", version(history, 6), group="X")))
    assert [(each.message, each.status) for each in store.log(PID)] == [
        ("Version 2", "submitted"),
        ("Version 1", "released"),
    ]
    assert [cat(store, f"{PID}:{number}", "A") for number in (1, 2)] == [b"4", b"6"]
    written = datastream_versions(round_trip(store, PID, empty_store))
    assert [each.id for each in written if each.datastream == "A"] == [f"A.{number}" for number in range(6)]
    assert newest(written, "A").id == "A.5"
