"""Every real sample, against a reading of it that uses none of the product."""

import hashlib

import pytest
from lxml import etree

from gitrepo_packagers import import_
from gitrepo_store import AccessError, Store
from gitrepo_store.packaging import State
from tests.packagers.formats.foxml.support import F, check_schemas, datastream_versions, outline, parse, round_trip
from tests.support import CORPUS, git_refs

ROOT = CORPUS / "samples/foxml"
SAMPLES = sorted(
    str(path.relative_to(ROOT))
    for path in ROOT.rglob("*")
    if path.is_file() and b"digitalObject" in path.read_bytes()[:8000]
)


def held(history, file):
    return b"".join(history.read(file.sha256))


def test_all_the_samples_are_found(corpus):
    assert len(SAMPLES) == 42


@pytest.mark.parametrize("sample", SAMPLES)
def test_sample_arrives_whole_and_leaves_whole(corpus, store, empty_store, sample):
    report = import_(store, ROOT / sample, allow_missing=True, jobs=1)
    [result] = report.objects
    assert (result.outcome, result.reason) == ("created", None)
    assert any("digest" in warning for warning in report.warnings) == ("wrong-digest" in sample)
    assert store.verify(jobs=1).faults == ()
    source, history = parse(ROOT / sample), store.history(result.id)
    assert result.id == source.get("PID", "demo:1")
    stated = [each for each in datastream_versions(source) if each.datastream != "AUDIT"]
    by_escidoc = any(each.datastream == "version-history" for each in stated)
    assert bool(history.revisions) <= by_escidoc
    if all(each.created for each in stated) and not by_escidoc:
        assert [version.timestamp for version in history.versions] == sorted({each.created for each in stated})
        state = State()
        for version in history.versions:
            state.apply(version.changes)
            for each in (each for each in stated if each.created == version.timestamp):
                file = state.records.get(each.datastream) or state.files[each.datastream]
                if each.kind == "xmlContent":
                    assert outline(etree.fromstring(held(history, file))) == each.content
                elif each.kind == "binaryContent":
                    assert hashlib.sha256(held(history, file)).hexdigest() == each.content
                else:
                    assert (file.storage, file.url) == ("missing" if each.group == "M" else "external", each.content)

    exported = round_trip(store, result.id, empty_store)
    check_schemas(exported, corpus)
    written = {each.id: each for each in datastream_versions(exported)}
    for each in stated:
        out = written[each.id]
        assert out.datastream == each.datastream or each.datastream == "version-history"
        assert (out.group, out.state, out.created) == (each.group, each.state, each.created or out.created)
        for name in ("LABEL", "MIMETYPE", "FORMAT_URI", "ALT_IDS"):
            assert not each.element.get(name) or out.element.get(name).split() == each.element.get(name).split()
        if out.kind == each.kind and not (each.kind == "contentLocation" and "unresolved" in out.content):
            assert out.content == each.content
    for name in ("{*}record[@ID]/{*}action", "{*}record[@ID]/{*}responsibility"):
        path = f"{F}datastream[@ID='AUDIT']//{name}"
        assert [each.text for each in exported.iterfind(path)] == [each.text for each in source.iterfind(path)]
    properties = [dict(each.attrib) for each in exported.iter(f"{F}extproperty")]
    assert all(dict(each.attrib) in properties for each in source.iter(f"{F}extproperty"))

    before = git_refs(store, result.id)
    [again] = import_(store, ROOT / sample, allow_missing=True, jobs=1).objects
    assert (again.id, again.outcome, git_refs(store, result.id)) == (result.id, "unchanged", before)


def test_escidoc_item_takes_its_own_version_and_statuses(corpus, store):
    import_(store, ROOT / "escidoc/item-escidoc_ex5.fo.xml")
    [record] = store.log("escidoc:ex5")
    assert (record.status, record.author, record.message) == ("released", "roland", "Object escidoc:ex5 created.")
    assert record.timestamp.isoformat() == "2007-11-15T08:36:52.453000+00:00"
    assert [event.type for event in store.history("escidoc:ex5").events if event.type != "audit"] == ["submit"]
    assert b">released</prop:public-status>" in b"".join(store.meta_cat("escidoc:ex5", "RELS-EXT"))
    names = [each.path for each in store.meta_list("escidoc:ex5") if each.path.startswith("RELS-EXT")]
    assert sorted(names) == ["RELS-EXT", *(f"RELS-EXT~RELS-EXT.{number}" for number in range(4))]
    assert not any("~" in each.path for each in store.view().meta_list("escidoc:ex5"))


def test_disseminators_are_kept(corpus, store, empty_store):
    import_(store, ROOT / "fedora2-foxml10/obj_demo_5.xml", allow_missing=True)
    [kept] = round_trip(store, "demo:5", empty_store).iter(f"{F}disseminator")
    assert outline(kept) == outline(parse(ROOT / "fedora2-foxml10/obj_demo_5.xml").find(f"{F}disseminator"))
    assert store.show("demo:5").content_model == "UVA_STD_IMAGE"


def test_restricted_samples_stay_closed_when_released(corpus, tmp_path):
    store = Store.init(tmp_path / "store")
    import_(store, ROOT / "fedora-migrate", ROOT / "argo/hj185vb7593.xml", jobs=1)
    for ref in ("sufia:rb68xc10b", "druid:hj185vb7593", "scholarsphere:sf2686078"):
        with store.edit(ref) as edit:
            edit.meta_set("title", "A title")
        store.tag_release(ref)
    with pytest.raises(AccessError):
        store.view().show("sufia:rb68xc10b")
    listed = store.view().ls("druid:hj185vb7593")  # all may discover it, and none read it
    assert [each.path for each in listed if not each.restricted] == ["descMetadata"]
    assert {each.path for each in store.view().meta_list("druid:hj185vb7593")} == {"DC", "RELS-EXT"}
    visible = {each.path for each in store.view().ls("scholarsphere:sf2686078")}
    assert "content" in visible
    assert visible.isdisjoint({"rightsMetadata", "properties"})
    assert store.show("sufia:rb68xc09k").container
    assert [each.id for each in store.member_list("sufia:rb68xc09k")] == ["sufia:rb68xc10b", "sufia:rb68xc11m"]


def test_the_public_does_not_learn_who_made_an_escidoc_object(store, corpus):
    import_(store, ROOT / "escidoc", allow_missing=True, release=True)
    public, names = store.view(), [each.id for each in store.view().list()]
    assert "escidoc:ex5" in names and any(each.object == "roland" for each in store.relations("escidoc:ex5"))
    for name in names:
        history = public.history(name)
        records = [b"".join(public.meta_cat(name, each.path)) for each in public.meta_list(name)]
        for data in (*records, *(held(history, file) for file in history.contents().values())):
            assert b"created-by" not in data and b"modified-by" not in data
    assert public.search("roland") == public.query(object="roland") == []
