import shutil
import threading

import pytest
import rdflib

from gitrepo_store import Field, InputError, LimitError, NotFoundError, Store
from tests.support import flip, schema

DC = '<?xml version="1.0" encoding="{}"?>\n<dc xmlns:d="http://purl.org/dc/elements/1.1/"><d:title>Café</d:title></dc>'


def record(view, ref, name):
    return b"".join(view.meta_cat(ref, name))


def test_fields_are_qualified_repeatable_and_tagged(store, corpus):
    from lxml import etree

    with store.new() as edit:
        edit.meta_set("title", "Diary <&>")
        edit.meta_set("dc:title", "Tagebuch", language="de")
        edit.meta_add("dc.contributor.author", "A", "B", "C")
        edit.meta_add("local.shelf", "7")
        edit.meta_unset("dc.contributor.author", "B")
    assert store.meta_get("demo:1") == [
        Field("dc.title", "Diary <&>"),
        Field("dc.title", "Tagebuch", "de"),
        Field("dc.contributor.author", "A"),
        Field("dc.contributor.author", "C"),
        Field("local.shelf", "7"),
    ]
    official = min(corpus.glob("xsd/oai/**/oai_dc.xsd"))
    schema(official).assertValid(etree.fromstring(record(store, "demo:1", "DC")))
    for bad in (lambda e: e.meta_set("no name", "x"), lambda e: e.meta_set("title", "\0"), lambda e: e.meta_rm("DC")):
        with pytest.raises(InputError), store.edit("demo:1") as edit:
            bad(edit)


@pytest.mark.parametrize(
    "data",
    [
        DC.format("UTF-8").encode("utf-8-sig"),
        DC.format("UTF-8").replace("\n", "\r\n").encode("utf-16"),
        DC.format("UTF-16").encode("utf-16-be"),
        DC.format("ISO-8859-1").encode("latin-1"),
        b"\n" + DC.format("UTF-8").encode(),
    ],
)
def test_a_record_is_kept_exactly_and_read_however_it_was_saved(store, data):
    with store.new() as edit:
        edit.meta_put("DC", data)
    assert (record(store, "demo:1", "DC"), store.show("demo:1").title) == (data, "Café")


def test_an_entity_is_never_loaded_and_deep_xml_is_refused(store, tmp_path):
    (tmp_path / "own").write_text("contents")
    with store.new() as edit:
        edit.meta_put("X", f'<!DOCTYPE a [<!ENTITY e SYSTEM "{(tmp_path / "own").as_uri()}">]><a>&e;</a>'.encode())
        with pytest.raises(LimitError, match="xml_depth"):
            edit.meta_put("DEEP", b"<a>" * 201 + b"</a>" * 201)
    assert (store.search("contents"), store.show("demo:1").valid) == ([], False)


def test_relations_go_to_their_records_and_follow_their_file(store):
    store.tag_release(store.create(title="Target").id)
    with store.new() as edit:
        edit.put("a b", b"x")
        edit.relate("dc:creator", "Survey office")
        edit.relate("cites", "hdl:12345/1.1")
        edit.relate("isPartOf", "demo:1")
        edit.relate("foaf:page", "https://example.org/a")
        edit.relate("width", "7", file="a b", datatype="xsd:int")
        with pytest.raises(NotFoundError):
            edit.relate("cites", "demo:77")
    with store.edit("demo:2") as edit:
        edit.mv("a b", "c")
    graph = rdflib.Graph()
    for name in ("RELS-EXT", "RELS-INT"):
        graph.parse(data=record(store, "demo:2", name), format="xml")
    assert {(str(s), str(p), o.toPython()) for s, p, o in graph} == {
        ("info:fedora/demo:2", "http://localhost/model#cites", "info:fedora/demo:1:1"),
        ("info:fedora/demo:2", "info:fedora/fedora-system:def/relations-external#isPartOf", "info:fedora/demo:1"),
        ("info:fedora/demo:2", "http://xmlns.com/foaf/0.1/page", "https://example.org/a"),
        ("info:fedora/demo:2/c", "http://localhost/model#width", 7),
    }
    assert store.meta_get("demo:2") == [Field("dc.creator", "Survey office")]
    assert (len(store.query(object="12345/1")), len(store.query(subject="demo:2"))) == (2, 5)
    assert [each.object for each in store.query(predicate="creator", object="Survey office")] == ["Survey office"]
    assert store.view().query(object="demo:1") == []
    with store.edit("demo:2") as edit:
        edit.rm("c")
        edit.unrelate("cites", "demo:1:r1")
        edit.unrelate("dc:creator")
    assert (len(store.query(subject="demo:2")), [r.path for r in store.meta_list("demo:2")]) == (2, ["DC", "RELS-EXT"])


def test_search_reads_the_latest_version_or_the_latest_revision(store):
    store.tag_release(store.create(title="Glacier survey of Zürich").id)
    with store.edit("demo:1") as edit:
        edit.meta_set("title", "Moraine")
        edit.meta_put("MODS", b"<mods><note>field diary</note></mods>")
    for text, staff, public in [
        ("zurich GLACIER", 0, 1), ("glac*", 0, 1), ("moraine", 1, 0), ('"field diary"', 1, 0), ('"diary field"', 0, 0),
        ("moraine OR", 0, 0), ('title: ( " * NEAR', 0, 0), ("'; --", 0, 0), ("\0\udcff", 0, 0),
    ]:  # fmt: skip
        assert (len(store.search(text)), len(store.view().search(text))) == (staff, public), text


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: shutil.rmtree(path.parent),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:5000]),
        lambda path: path.write_bytes(b"not a database" * 999),
        lambda path: flip(path, 3),
    ],
)
def test_a_lost_or_corrupt_index_rebuilds_itself(store, damage):
    store.tag_release(store.create(title="Glacier").id)
    before = store.search("glacier")
    damage(store.root / "cache/index.sqlite")
    assert Store(store.root).search("glacier") == store.search("glacier") == before
    assert (store.resolve("12345/1").id, store.create().id) == ("demo:1", "demo:2")


def test_readers_go_on_during_a_reindex(store):
    for n in range(20):
        store.create(title=f"Item {n}")
    counts, done = set(), threading.Event()

    def read():
        while not done.is_set():
            counts.add(len(store.search("item")))

    (reader := threading.Thread(target=read)).start()
    try:
        assert [Store(store.root).reindex(jobs=1) for _ in range(5)] == [20] * 5
    finally:
        done.set()
        reader.join()
    assert counts == {20}


def test_a_qualified_field_is_found_by_its_own_name_and_by_its_element(store):
    for field in ("dc.date.issued", "dc.date.created"):
        with store.new() as edit:
            edit.meta_set(field, "1911")
            edit.meta_set("dc.date.other", "1911")

    def subjects(predicate):
        return [each.subject.removeprefix("info:fedora/") for each in store.query(predicate=predicate)]

    assert (subjects("dc.date.issued"), subjects("dc:date")) == (["demo:1"], ["demo:1", "demo:2"])


@pytest.mark.parametrize(
    ("title", "found", "absent"),
    [
        ("東京の地図", ["東京", "地図", "東京の*", "地図 東京"], ["京東", "東地"]),
        ("1923年関東大震災の写真", ["震災", "1923年", "1923"], ["地震"]),
        ("แผนที่กรุงเทพ", ["กรุงเทพ"], ["เชียงใหม่"]),
        ("서울의 지도", ["서울"], ["부산"]),
    ],
)
def test_search_in_scripts_that_do_not_part_their_words(store, title, found, absent):
    store.create(title=title)
    assert [word for word in (*found, *absent) if store.search(word)] == found
    assert store.list()[0].title == title
