"""What an export closes for Fedora, and what it becomes on its way back. `make peers` tries it on Fedora."""

import re
from datetime import date

import pytest

from gitrepo_packagers import export
from gitrepo_packagers.formats.foxml import writer
from gitrepo_store import AccessError, Grant
from tests.packagers.formats.foxml.support import (
    MODEL,
    NS,
    bring,
    datastream,
    datastream_versions,
    document,
    newest,
    parse,
    round_trip,
    version,
)
from tests.packagers.objects import cautions, change, make, partly_closed
from tests.support import cat, git_refs

OWN = {"gitrepo-exact", "gitrepo-history", "gitrepo-seal", "version-history"}
LATER = "2999-01-01T00:00:00.000Z"


def stated(root, name):
    return root.xpath(f"string(*/*[@NAME='{MODEL}{name}']/@VALUE)")


def inactive(root):
    return {each.datastream for each in datastream_versions(root) if each.state == "I"}


def rules(root):
    """The values of each rule of the policy: the role that passes, the datastreams, and the dates."""
    return [[each.text for each in rule.iter("{*}AttributeValue")][1:] for rule in root.iter("{*}Rule")]


def test_an_open_item_is_active_and_gives_no_warning(store, tmp_path):
    ref = make(store, policies={"a.txt": [Grant("public", date(2001, 1, 1))]})
    assert cautions(store, ref, tmp_path / "a", "foxml") == []
    root = parse(tmp_path / "a")
    assert (stated(root, "state"), inactive(root), rules(root)) == ("Active", OWN, [])


@pytest.mark.parametrize("why", ["never released", "withdrawn", "restricted or under embargo"])
def test_a_closed_object_is_inactive(store, empty_store, tmp_path, why):
    ref = make(store, release=why != "never released", policies={None: []} if "restricted" in why else {})
    if why == "withdrawn":
        store.withdraw(ref, message="Retracted")
    root = round_trip(store, ref, empty_store)
    assert (stated(root, "state"), inactive(root)) == ("Inactive", OWN)
    assert cautions(store, ref, tmp_path / "a", "foxml")[0] == ("would-publish", {ref: [why]})


def test_closed_files_drafts_and_submitters_are_inactive(store, empty_store, tmp_path):
    ref = partly_closed(store)
    with store.edit(ref) as edit:
        edit.meta_set("dc.description.provenance", "Submitted by someone")
    store.tag_release(ref)
    closed = {"later.txt", "none.txt", "staff.txt"}
    assert inactive(round_trip(store, ref, empty_store)) - OWN == {*closed, "DIM"}
    change(store, ref, {"open.txt": b"draft"}, release=False)
    found = dict(cautions(store, ref, tmp_path / "a", "foxml"))
    assert inactive(parse(tmp_path / "a")) - OWN == {*closed, "open.txt"}
    assert set(found["policy-not-kept"][ref]) == set(map(repr, {*closed, "open.txt"}))
    assert cautions(store.view(), ref, tmp_path / "b", "foxml") == []


def test_a_policy_closes_the_time_of_a_version_that_was_never_released(store, empty_store):
    days = (version(content, on) for on, content in enumerate([b"slip", b"mended"], 1))
    bring(store, document(datastream("A", *days), label="Title"), release=True)
    root = round_trip(store, "test:1", empty_store)
    assert (inactive(root), rules(root)) == (OWN, [["A", "2020-01-02T00:00:00"]])


def test_the_name_of_a_file_that_was_never_released_closes_the_list(store, empty_store):
    change(store, ref := make(store), {"draft": b"x"}, release=False)
    with store.edit(ref) as edit:
        edit.rm("draft")
    store.tag_release(ref)
    [rule] = rules(round_trip(store, ref, empty_store))
    assert rule[0].endswith("listDatastreams")


def test_an_object_with_a_policy_of_its_own_gets_states_instead(store, empty_store):
    days = (version(content, on) for on, content in enumerate([b"slip", b"mended"], 1))
    bring(store, document(datastream("A", *days), datastream("POLICY", version("<P/>"), group="X"), label="Title"))
    with store.edit("test:1") as edit:
        edit.policy_set(None)
    store.tag_release("test:1")
    assert inactive(round_trip(store, "test:1", empty_store)) - OWN == {"A", "POLICY"}


@pytest.mark.parametrize(
    ("owner", "kept"), [("o" * 64, "o" * 64), ("o" * 65, ""), ("ana,bo," + "c" * 60, "ana,bo"), ("İ" * 33, "")]
)
def test_only_whole_owners_that_fit_are_written(store, empty_store, tmp_path, owner, kept):
    ref = make(store, "İ" * 200, owner=owner)
    root = round_trip(store, ref, empty_store)
    assert (stated(root, "ownerId"), stated(root, "label"), empty_store.show(ref).owner) == (kept, "İ" * 127, owner)
    assert (("value-not-kept", {ref: []}) in cautions(store, ref, tmp_path / "a", "foxml")) == (kept != owner)


@pytest.mark.parametrize(
    ("record", "group"),
    [
        (b'<a:r xmlns:a="urn:a"><a:x xmlns:a="urn:a"/><a:y/></a:r>', "M"),
        (b'<r xmlns:a="urn:a"><x><y xmlns:a="urn:b"/></x></r>', "M"),
        (b'<r xmlns="urn:a"><x xmlns="urn:b" xmlns:a="urn:a"/><y xmlns:a="urn:a"/></r>', "X"),
    ],
)
def test_a_record_that_declares_a_prefix_inside_itself_again_is_managed(store, empty_store, record, group):
    with store.edit(ref := make(store)) as edit:
        edit.meta_put("R", record)
    assert newest(datastream_versions(round_trip(store, ref, empty_store)), "R").group == group


def test_content_that_fedora_cannot_take_is_announced(store, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_MOST_BYTES", 1000)
    change(store, ref := make(store, files={"film": bytes(1001), "fits": bytes(1000)}), {"film": b"now small"})
    assert cautions(store, ref, tmp_path / "a", "foxml") == [("would-be-refused", {ref: ["'film'"]})]
    bring(store, document(datastream("OBJ", version("test:1+OBJ+OBJ.0"))), allow_missing=True)
    assert ("would-be-refused", {"test:1": ["'OBJ'"]}) in cautions(store, "test:1", tmp_path / "b", "foxml")


def through_fedora(store, ref, tmp_path, *changes, added=""):
    """The export with the mark of Fedora's own writer, and an audit record for each action and datastream."""
    export(store, ref, tmp_path / "out.xml", format="foxml")
    mark = f'xmlns:f="{NS}" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="{NS} foxml.xsd"'
    records = "".join(
        f'<audit:record ID="AUDREC9{number}"><audit:process type="Fedora API-M"/><audit:action>{action}</audit:action>'
        f"<audit:componentID>{name}</audit:componentID><audit:responsibility>fedoraAdmin</audit:responsibility>"
        f"<audit:date>{LATER}</audit:date></audit:record>"
        for number, (action, name) in enumerate(changes)
    )
    text = (tmp_path / "out.xml").read_text().replace("<foxml:digitalObject", f"<foxml:digitalObject {mark}")
    text = text.replace("</audit:auditTrail>", records + "</audit:auditTrail>")
    return text.replace("</foxml:digitalObject>", added + "</foxml:digitalObject>")


def test_an_untouched_object_comes_back_the_same(store, empty_store, tmp_path):
    bring(empty_store, through_fedora(store, ref := partly_closed(store), tmp_path))
    assert git_refs(empty_store, ref) == git_refs(store, ref)


def test_an_audited_change_is_a_draft_and_leaves_closed_what_was(store, tmp_path):
    ref, added = partly_closed(store), datastream("NEW", version(b"added", LATER))
    text = through_fedora(
        store, ref, tmp_path, ("addDatastream", "NEW"), ("setDatastreamState", "open.txt"), added=added
    )
    result, _ = bring(store, text.replace('ID="open.txt" STATE="A"', 'ID="open.txt" STATE="I"'), access="public")
    assert (result.outcome, cat(store, ref, "NEW"), store.show(ref).revision) == ("updated", b"added", None)
    store.tag_release(ref)
    assert [file.path for file in store.view().ls(ref) if not file.restricted] == ["NEW"]


def test_an_object_that_was_made_inactive_comes_back_closed(store, tmp_path):
    text = through_fedora(store, ref := make(store), tmp_path, ("modifyObject", ""))
    bring(store, text.replace('VALUE="Active"', 'VALUE="Inactive"'))
    with pytest.raises(AccessError):
        store.view().show(ref)


@pytest.mark.parametrize("change", ["purged", "added without a record"])
def test_what_the_history_does_not_account_for_makes_a_plain_object(store, empty_store, tmp_path, change):
    ref = make(store, files={"a.txt": b"kept", "b.txt": b"other"})
    text = through_fedora(store, ref, tmp_path, added=datastream("NEW", version(b"added")) * (change != "purged"))
    if change == "purged":
        text = re.sub('(?s)<foxml:datastream ID="b.txt".*?</foxml:datastream>', "", text)
    _, warnings = bring(empty_store, text)
    assert "plain Fedora object" in warnings[0] and empty_store.revisions(ref) == []
    assert [file.path for file in empty_store.ls(ref)] == (
        ["a.txt"] if change == "purged" else ["NEW", "a.txt", "b.txt"]
    )


@pytest.mark.parametrize("place", ["<dc:title>", 'label" VALUE="'])
def test_an_edit_that_fedora_did_not_audit_is_not_dropped(store, empty_store, tmp_path, place):
    text = through_fedora(store, ref := make(store, "Before"), tmp_path)
    _, warnings = bring(empty_store, text.replace(f"{place}Before", f"{place}After"))
    assert "plain Fedora object" in warnings[0] and "After" in (
        empty_store.show(ref).title,
        empty_store.show(ref).label,
    )
