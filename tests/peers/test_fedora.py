"""Fedora 3 takes our FOXML, and we take what it writes."""

import hashlib
from datetime import timedelta

import pytest
from lxml import etree

from gitrepo_packagers import export, import_
from gitrepo_store import AccessError, Grant, Store
from tests.packagers.formats.foxml.support import datastream_versions, newest, outline, parse
from tests.packagers.formats.foxml.test_samples import ROOT, SAMPLES
from tests.packagers.objects import change, make, partly_closed
from tests.support import AWKWARD_NAMES, PROJECT, binary, cat, git_refs

DENIED = 401
A_WHILE = timedelta(seconds=1)  # a policy sees whole seconds, so that in which a closed version ends is closed too


def ingest(fedora, view, ref, tmp_path):
    """Fedora must then serve each version at its date. Returns them as the document has them."""
    export(view, ref, path := tmp_path / "export.xml", format="foxml")
    answer = fedora.ingest(path)
    assert (answer.status_code, answer.text) == (201, ref)
    versions = [each for each in datastream_versions(parse(path)) if each.datastream != "AUDIT"]
    for each in versions:
        if each.kind == "contentLocation" or each is not served_at(versions, each):
            continue
        served = fedora.content(fedora.admin, ref, each.datastream, when(each.created)).raise_for_status().content
        if each.kind == "binaryContent" and not is_completed_by_fedora(versions, each):
            assert hashlib.sha256(served).hexdigest() == each.content, each.id
        elif each.kind == "xmlContent":
            elements = outline(etree.fromstring(served))
            if is_completed_by_fedora(versions, each):
                assert dc_values(each.content) <= dc_values(elements)
            else:
                assert trimmed(each.content) == trimmed(elements), each.id
    return versions


def served_at(versions, version):
    return next(each for each in versions if (each.datastream, each.created) == (version.datastream, version.created))


def is_completed_by_fedora(versions, version):
    """It adds the PID to the newest DC, and writes that record anew."""
    return version is newest(versions, "DC")


def trimmed(elements):
    return [(tag, attributes, text.split()) for tag, attributes, text in elements]


def dc_values(elements):
    return {(tag, *text.split()) for tag, _, text in elements if text.strip()}


def when(moment):
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def all_that_anyone_gets(fedora, ref, versions):
    """Each datastream now, and at and just after each date. And Dublin Core through Fedora's built-in method."""
    dates = {None, *(when(each.created + A_WHILE * more) for each in versions for more in (0, 0.001, 1))}
    answers = [
        fedora.content(fedora.anyone, ref, name, at) for name in {v.datastream for v in versions} for at in dates
    ]
    method = f"/objects/{ref}/methods/fedora-system:3/viewDublinCore"
    answers += [fedora.anyone.get(method, params={"asOfDateTime": at} if at else {}) for at in dates]
    return {each.content for each in answers if each.is_success}


def test_a_plain_item_is_public(fedora, store, tmp_path):
    ref = make(store, "Plain", {"a.txt": b"open", "empty": b"", "scan.bin": binary(3 * 2**20)})
    ingest(fedora, store, ref, tmp_path)
    for name in ("a.txt", "empty", "scan.bin"):
        assert fedora.content(fedora.anyone, ref, name).raise_for_status().content == cat(store, ref, name)
    assert "Plain" in fedora.content(fedora.anyone, ref, "DC").text
    assert "scan.bin" in fedora.anyone.get(f"/objects/{ref}/datastreams?format=xml").text
    for name in ("gitrepo-history", "gitrepo-exact", "version-history"):
        assert fedora.content(fedora.anyone, ref, name).status_code == DENIED


def test_awkward_names_and_values(fedora, store, tmp_path):
    files = {name: ascii(name).encode() for name in [*AWKWARD_NAMES, "DC", "POLICY", "AUDIT"]}
    ref = make(store, "İ" * 300, files, owner="ana," + "İ" * 40)
    with store.edit(ref) as edit:
        edit.meta_put("TWICE", b'<a:r xmlns:a="urn:a"><a:x xmlns:a="urn:b"/><a:y/></a:r>')
        edit.put_url("link", "https://example.org/a%20b")
    held = {each.content for each in ingest(fedora, store, ref, tmp_path) if each.kind == "binaryContent"}
    assert {hashlib.sha256(content).hexdigest() for content in files.values()} <= held
    assert "<objOwnerId>ana</objOwnerId>" in fedora.admin.get(f"/objects/{ref}?format=xml").text


def test_many_versions(fedora, store, tmp_path, set_clock):
    set_clock(minutes=-60)
    ref = make(store, files={"a.txt": b"0"})
    for number in range(1, 60):
        set_clock(minutes=number - 60)
        change(store, ref, {"a.txt": b"%d" % number}, release=number % 2 == 1)
    versions = [each for each in ingest(fedora, store, ref, tmp_path) if each.datastream == "a.txt"]
    answers = [fedora.content(fedora.anyone, ref, "a.txt", when(each.created + A_WHILE)) for each in versions]
    assert [each.text for each in answers if each.is_success] == ["0", *map(str, range(1, 60, 2))]
    assert fedora.content(fedora.anyone, ref, "a.txt").text == "59"


def test_a_container_names_its_members(fedora, store, tmp_path):
    members = [make(store), make(store)]
    container = make(store, members=members)
    for ref in (container, *members):
        ingest(fedora, store, ref, tmp_path)
    stated = fedora.admin.get(f"/objects/{container}/relationships", params={"format": "n-triples"}).text
    assert all(f"hasMember> <info:fedora/{member}>" in stated for member in members)


def test_anyone_gets_what_is_public_and_nothing_else(fedora, store, tmp_path, set_clock):
    set_clock(minutes=-2)
    ref = partly_closed(store)
    set_clock(minutes=-1)
    with store.edit(ref) as edit:
        edit.put("open.txt", b"SECRET slip")
        edit.put("gone.txt", b"SECRET, removed")
        edit.meta_set("dc.subject", "SECRET slip")
    with store.edit(ref) as edit:
        edit.put("open.txt", b"mended")
        edit.rm("gone.txt")
        edit.meta_set("dc.subject", "Mended")
        edit.meta_set("dc.description.provenance", "SECRET submitter")
    store.tag_release(ref)
    change(store, ref, {"draft.txt": b"SECRET draft"}, release=False)
    got = all_that_anyone_gets(fedora, ref, ingest(fedora, store, ref, tmp_path))
    assert {b"open", b"mended"} <= got and any(b"Mended" in each for each in got)
    assert [each for each in got if b"SECRET" in each or b"author@example.org" in each] == []
    for path in ("datastreams", "methods/fedora-system:3/viewItemIndex"):
        assert fedora.anyone.get(f"/objects/{ref}/{path}").status_code == DENIED


def test_the_draft_of_a_record_is_closed(fedora, store, tmp_path):
    ref = make(store)
    with store.edit(ref) as edit:
        edit.meta_set("dc.title", "SECRET")
    got = all_that_anyone_gets(fedora, ref, ingest(fedora, store, ref, tmp_path))
    assert b"open" in got and [each for each in got if b"SECRET" in each] == []


@pytest.mark.parametrize("kind", ["draft", "withdrawn", "restricted"])
def test_a_closed_object_gives_nothing_but_what_the_export_warns_of(fedora, store, tmp_path, kind):
    ref = make(
        store, "Hidden", release=kind != "draft", policies={None: [Grant("Staff")]} if kind == "restricted" else {}
    )
    if kind == "withdrawn":
        store.withdraw(ref, message="Retracted")
    assert all_that_anyone_gets(fedora, ref, ingest(fedora, store, ref, tmp_path)) == set()
    search = {"terms": "hidden", "title": "true", "resultFormat": "xml"}
    assert "Hidden" in fedora.anyone.get("/objects", params=search).text
    with fedora.with_policy(policy_of_the_guide()):
        assert fedora.anyone.get("/objects", params=search).status_code == DENIED
        assert "Hidden" not in fedora.anyone.get("/oai?verb=ListRecords&metadataPrefix=oai_dc").text


def test_a_public_export_is_all_open(fedora, store, tmp_path):
    ref = partly_closed(store)
    got = all_that_anyone_gets(fedora, ref, ingest(fedora, store.view(), ref, tmp_path))
    assert b"open" in got and [each for each in got if b"SECRET" in each] == []


def policy_of_the_guide():
    return (PROJECT / "docs/guides/move-to-fedora.md").read_text().split("```xml\n")[1].split("```")[0]


def would_be_fetched(file):
    """By Fedora, from a host that the sample names."""
    needs_content = "fedora.DIGEST" in file.source or file.source.get("fedora.DATASTREAM") == "POLICY"
    return file.storage == "missing" or (file.storage == "external" and needs_content)


def test_objects_that_came_from_real_samples(fedora, corpus, tmp_path):
    ingested = 0
    for number, sample in enumerate(SAMPLES):
        store = Store.init(tmp_path / str(number))
        [row] = import_(store, ROOT / sample, allow_missing=True, release=number % 2 == 0, jobs=1).objects
        changes = [each.changes for each in store.history(row.id).versions]
        files = [file for each in changes for file in (*each.files.values(), *each.records.values()) if file]
        if not any(map(would_be_fetched, files)):
            fedora.purge_all()
            ingest(fedora, store, row.id, tmp_path)
            other = Store.init(tmp_path / f"back-{number}")
            import_(other, fedora.export(row.id, tmp_path / "back.xml"), jobs=1)
            assert git_refs(other, row.id) == git_refs(store, row.id), sample
            ingested += 1
    assert ingested == 31


@pytest.fixture(params=["archive export", "data directory"])
def bring_back(request, fedora, tmp_path):
    def run(store, ref):
        source = (
            fedora.export(ref, tmp_path / "back.xml") if request.param == "archive export" else fedora.home / "data"
        )
        report = import_(store, source, jobs=1)
        assert not report.failed, report.failed
        return next(row.outcome for row in report.objects if row.id == ref), report.warnings

    return run


def test_an_untouched_object_comes_back_with_its_git_ids(fedora, store, empty_store, tmp_path, bring_back):
    ref = partly_closed(store)
    change(store, ref, {"open.txt": b"draft", "a b/c": b"new"}, release=False)
    ingest(fedora, store, ref, tmp_path)
    assert bring_back(empty_store, ref)[0] == "created"
    assert git_refs(empty_store, ref) == git_refs(store, ref)


def test_changes_made_in_fedora_come_back_as_drafts(fedora, store, empty_store, tmp_path, bring_back):
    ref = make(store, "Before", {"scans/a b.txt": b"one", "b.txt": b"open so far"})
    renamed = next(v.datastream for v in ingest(fedora, store, ref, tmp_path) if v.datastream.startswith("a_b"))
    released = git_refs(store, ref)["refs/tags/r1"]
    fedora.change("PUT", ref, renamed, b"two", logMessage="Corrected")
    fedora.change("POST", ref, "NEW", b"added", controlGroup="M")
    record = fedora.content(fedora.admin, ref, "DC").content.replace(b"Before", b"After")
    fedora.change("PUT", ref, "DC", record, mimeType="text/xml")
    fedora.change("PUT", ref, "b.txt", dsState="I")
    fedora.change("PUT", ref, ownerId="curator")
    for each, outcome in ((empty_store, "created"), (store, "updated"), (store, "unchanged")):
        assert bring_back(each, ref)[0] == outcome
        assert git_refs(each, ref)["refs/tags/r1"] == released
        assert [cat(each, ref, name) for name in ("scans/a b.txt", "NEW")] == [b"two", b"added"]
        assert (each.show(ref).title, each.show(ref).owner, each.view().show(ref).title) == (
            "After",
            "curator",
            "Before",
        )
        assert (each.log(ref)[-2].author, each.log(ref)[-2].message) == ("fedoraAdmin", "Corrected")
        assert cat(each.view(), ref, "scans/a b.txt") == b"one"
        with pytest.raises(AccessError):
            cat(each.view(), ref, "b.txt")
        assert each.verify(jobs=1).faults == ()
    fedora.purge_all()
    again = ingest(fedora, store, ref, tmp_path)
    assert (newest(again, renamed).state, newest(again, renamed).content) == ("I", hashlib.sha256(b"two").hexdigest())


def test_after_a_purge_in_fedora_the_rest_comes_back_as_a_plain_object(
    fedora, store, empty_store, tmp_path, bring_back
):
    ref = make(store, files={"a.txt": b"kept", "b.txt": b"purged"})
    ingest(fedora, store, ref, tmp_path)
    fedora.change("DELETE", ref, "b.txt")
    assert any("plain Fedora object" in warning for warning in bring_back(empty_store, ref)[1])
    assert ([file.path for file in empty_store.ls(ref)], empty_store.revisions(ref)) == (["a.txt"], [])


def test_an_object_that_was_made_in_fedora(fedora, store, bring_back):
    fedora.change("POST", "made:1", label="Made there")
    fedora.change("POST", "made:1", "SCAN", first := binary(2**21), controlGroup="M", checksumType="MD5")
    fedora.change("PUT", "made:1", "SCAN", b"second", logMessage="Scanned again")
    assert bring_back(store, "made:1")[0] == "created"
    assert [cat(store, f"made:1:{number}", "SCAN") for number in (2, 3)] == [first, b"second"]
    assert (store.show("made:1").title, store.log("made:1")[0].message) == ("Made there", "Scanned again")
