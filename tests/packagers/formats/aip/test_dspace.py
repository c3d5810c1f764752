"""The demands of DSpace's ingester, as its source code makes them. No DSpace runs here."""

import hashlib
import shutil
from dataclasses import replace
from datetime import date

import pytest
from lxml import etree

from gitrepo_packagers import export, import_
from gitrepo_packagers.formats.aip.manifest import Manifest
from gitrepo_packagers.formats.base import WriteContext
from gitrepo_packagers.formats.mets.payload import lay_out
from gitrepo_store import AccessError, Audience, Grant, Store
from tests.packagers.formats.mets.support import FAR, SCAN, assert_valid, entries, exported, find, make, mets_of, thesis
from tests.support import cat

# What DSpace's default registry holds, of the fields that these tests use or that an export adds.
REGISTRY = {
    *("dc.title", "dc.date.issued", "dcterms.coverage", "dc.identifier.uri"),
    *("dc.relation.isversionof", "dc.relation.replaces"),
}
PUBLIC = [("GENERAL PUBLIC", None, None)]
NOBODY = [("REPOSITORY MGR", None, None)]


def fields(root, section="m:dmdSec"):
    parts = ("mdschema", "element", "qualifier")
    return [(".".join(filter(None, map(f.get, parts))), f.text) for f in find(root, f"{section}//dim:field")]


def readers(root, holder):
    contexts = find(root, f"m:amdSec[@ID='{holder.get('ADMID')}']//r:Context")
    return [
        (find(c, "string(r:UserName)") or c.get("CONTEXTCLASS"), *map(c.get, ("start-date", "end-date")))
        for c in contexts
    ]


def files(root):
    name = "m:amdSec[@ID='{}']//p1:originalName/text()"
    return {find(root, name.format(file.get("ADMID")))[0]: file for file in find(root, "//m:file")}


def top(root):
    return find(root, "m:structMap[1]/m:div[1]")[0]


def parent(root):
    return find(
        root, "m:structMap[@LABEL='Parent']/m:div[@TYPE='AIP Parent Link']/m:mptr[@LOCTYPE='HANDLE']/@xlink:href"
    )


@pytest.fixture
def aip(store, tmp_path):
    return lambda object_id: mets_of(exported(store, object_id, tmp_path, "aip"))


@pytest.fixture
def item(store, aip):
    make(store, "Theses", members=[thesis(store)])
    return aip("demo:1")


def test_mets_xml_is_at_the_top_with_the_profile_a_type_and_an_id(item, corpus):
    assert_valid(item)
    assert item.get("PROFILE") == "http://www.dspace.org/schema/aip/mets_aip_1_0.xsd"
    assert item.get("TYPE") == "DSpace ITEM"
    assert item.get("ID")
    assert "DB-ID" not in item.get("ID")  # a UUID there could overwrite another item


def test_objid_is_the_handle_of_the_latest_revision(item):
    assert item.get("OBJID") == "hdl:12345/1.2"


def test_the_first_div_names_a_dim_record(item):
    assert find(item, f"m:dmdSec[@ID='{top(item).get('DMDID')}']/m:mdWrap/@OTHERMDTYPE") == ["DIM"]


def test_it_has_a_title_and_version_relations_in_registered_fields(item):
    assert fields(item) == [
        ("dc.title", "Thesis"),
        ("dc.date.issued", "2020"),
        ("dc.identifier.uri", "http://hdl.handle.net/12345/1.2"),
        ("dc.relation.isversionof", "http://hdl.handle.net/12345/1"),
        ("dc.relation.replaces", "http://hdl.handle.net/12345/1.1"),
    ]
    assert dict(fields(item)).keys() <= REGISTRY


def test_plain_coverage_moves_to_a_field_that_is_registered(store, aip):
    with store.edit(make(store, "Map")) as edit:
        edit.meta_set("dc.coverage", "Wales")
    store.tag_release("demo:1")
    assert ("dcterms.coverage", "Wales") in fields(aip("demo:1"))


def test_the_parent_is_the_collection(item, aip):
    assert parent(item) == ["12345/2"]
    assert ("dc.relation.isPartOf", "hdl:12345/2") in fields(item, "m:amdSec[@ID='object']")
    assert aip("demo:2").get("OBJID") == "hdl:12345/2"


def test_every_file_has_a_bundle_an_id_and_a_literal_href(store, aip, tmp_path, corpus):
    names = ["a+b [1].txt", "100%.txt", "caf\u00e9 #1 #2.txt", "sub/line\nbreak"]
    root = aip(make(store, "Names", {name: name.encode() for name in names}))
    assert_valid(root)
    assert find(root, "m:fileSec/m:fileGrp/@USE") == ["ORIGINAL"]
    assert not find(root, "//m:FContent")
    assert sorted(files(root)) == sorted(names)
    for name, file in files(root).items():
        (href,) = find(file, "m:FLocat[@LOCTYPE='URL']/@xlink:href")
        assert entries(tmp_path / "package-aip")[href] == name.encode()
        assert find(root, f"//m:div[@TYPE='DSpace BITSTREAM']/m:fptr[@FILEID='{file.get('ID')}']")


def test_every_section_has_a_known_crosswalk(item):
    kinds = {wrap.get("OTHERMDTYPE") or wrap.get("MDTYPE") for wrap in find(item, "m:amdSec/*/*")}
    assert kinds == {"PREMIS", "METSRIGHTS", "AIP-TECHMD"}


def test_premis_gives_the_size_and_the_md5_in_lower_case(item):
    for name, data in (("scans/1.bin", SCAN), ("text.txt", b"second text")):
        (facts,) = find(item, f"//p1:object[p1:originalName='{name}']/p1:objectCharacteristics")
        assert find(facts, "p1:fixity/*/text() | p1:size/text()") == [
            "MD5",
            hashlib.md5(data).hexdigest(),
            str(len(data)),
        ]


@pytest.mark.parametrize(("size", "stated"), [(2**31 - 1, ["2147483647"]), (2**31, [])])
def test_a_size_past_32_bits_is_left_out_of_premis(store, size, stated):
    history = store.history(make(store, "Film", {"film": b"x"}))
    manifest = Manifest(history, WriteContext(store, 1))
    manifest.files["film"] = file = replace(manifest.files["film"], size=size)
    root = etree.fromstring("".join(manifest.parts(lay_out(history, "data"), {file.sha256: "0" * 32})))
    assert (find(root, "//p1:size/text()"), find(root, "//m:file/@SIZE")) == (stated, [str(size)])


def test_it_shows_the_latest_revision_with_its_bundles_and_no_draft(item):
    bundles = {name: file.getparent().get("USE") for name, file in files(item).items()}
    assert bundles == {"license.txt": "LICENSE", "scans/1.bin": "ORIGINAL", "text.txt": "ORIGINAL"}
    assert b"npublished" not in etree.tostring(item)
    for holder in (top(item), *find(item, "//m:fileGrp | //m:file")):
        assert readers(item, holder) == PUBLIC


def test_an_object_that_was_never_released_shows_only_its_id(store, aip, corpus):
    root = aip(make(store, "Secret", {"secret.txt": b"x"}, release=False))
    assert_valid(root)
    assert (root.get("OBJID"), fields(root), readers(root, top(root))) == ("demo:1", [("dc.title", "demo:1")], NOBODY)
    assert b"ecret" not in etree.tostring(root)


def test_a_draft_does_not_change_the_parent_or_the_members(store, aip):
    item_id, draft_id = make(store, "Item"), make(store, "Draft", release=False)
    collection, other = make(store, "Collection", members=[item_id, draft_id]), make(store, "Other", members=[])
    with store.edit(collection) as edit:
        edit.member_remove(item_id)
    with store.edit(other) as edit:
        edit.member_add(item_id)
    assert parent(aip(item_id)) == ["12345/3"]
    assert find(top(aip(collection)), ".//m:mptr[@LOCTYPE='HANDLE']/@xlink:href") == ["12345/1.1"]
    assert len(top(aip(other))) == 0


def test_a_restriction_in_a_draft_holds_at_once_and_an_opening_waits(store, aip):
    object_id = make(store, "Item", {"a": b"a", "copy of a": b"a", "b": b"b", "c": b"c", "d": b"d"})
    with store.edit(object_id) as edit:
        edit.policy_set([Grant("staff")], file="b")
    store.tag_release(object_id)
    with store.edit(object_id) as edit:
        edit.mv("a", "renamed")
        edit.embargo_set(FAR, file="renamed")
        edit.policy_set(None, file="b")
        edit.policy_set([], file="c")
    root, embargo = aip(object_id), [("GENERAL PUBLIC", "2999-01-01", None)]
    shown = {name: readers(root, file) for name, file in files(root).items()}
    assert shown == {"a": embargo, "copy of a": embargo, "b": [("staff", None, None)], "c": NOBODY, "d": PUBLIC}
    assert [file.path for file in store.view().ls(object_id) if not file.restricted] == ["d"]


def test_a_file_is_no_more_open_than_its_item(store, aip):
    object_id = make(store, "Item", {"a": b"a", "b": b"b"})
    with store.edit(object_id) as edit:
        edit.policy_set([Grant("staff", end=date(3000, 1, 1))])
        edit.policy_set([Grant(start=FAR), Grant("students")], file="a")
    root = aip(object_id)
    assert readers(root, top(root)) == readers(root, files(root)["b"]) == [("staff", None, "3000-01-01")]
    assert readers(root, files(root)["a"]) == [("staff", "2999-01-01", "3000-01-01")]
    with pytest.raises(AccessError):
        cat(store.view(Audience(groups=("students",))), object_id, "a")


def test_a_withdrawn_item_is_marked_and_closed_but_keeps_its_parent(store, aip):
    make(store, "Collection", members=[make(store, "Item", {"a": b"a"})])
    store.withdraw("demo:1", message="Retracted")
    root = aip("demo:1")
    assert ("dc.rights.accessRights", "WITHDRAWN") in fields(root, "m:amdSec[@ID='object']")
    assert readers(root, top(root)) == readers(root, files(root)["a"]) == NOBODY
    assert parent(root) == ["12345/2"]


@pytest.mark.parametrize("scheme", ["canonical", "versioned", "escidoc"])
def test_a_recursive_export_links_communities_collections_and_items(tmp_path, corpus, scheme):
    store = Store.init(tmp_path / "store", handle_prefix="12345", handle_scheme=scheme)
    item_id = make(store, "Item")
    collections = [make(store, title, members=[item_id]) for title in ("Owner", "Further")]
    community = make(store, "Community", members=collections)
    with store.edit(item_id) as edit:
        edit.put("a", b"a")
    store.tag_release(item_id)
    roots = {each.path.name: mets_of(each.path) for each in export(store, community, tmp_path / "out", recursive=True)}
    kinds = [root.get("TYPE").removeprefix("DSpace ") for root in roots.values()]
    assert kinds == ["COMMUNITY", "COLLECTION", "COLLECTION", "ITEM"]
    handles = [root.get("OBJID").removeprefix("hdl:") for root in roots.values()]
    assert [parent(root) for root in roots.values()] == [["12345/0"], handles[:1], handles[:1], handles[1:2]]
    assert ("dc.relation.isReferencedBy", f"hdl:{handles[2]}") in fields([*roots.values()][3], "m:amdSec")
    assert [len(top(root)) for root in roots.values()][:3] == [2, 1, 1]
    for root in roots.values():
        assert_valid(root)
        for child in find(top(root), "m:div[m:mptr]"):
            handle, sibling = find(child, "m:mptr/@xlink:href")
            assert (roots[sibling].get("OBJID"), roots[sibling].get("TYPE")) == (f"hdl:{handle}", child.get("TYPE"))


def test_a_real_site_goes_back_with_its_handles_types_parents_and_files(store, aip, corpus):
    def described(root):
        contents = {name: (f.getparent().get("USE"), f.get("CHECKSUM")) for name, f in files(root).items()}
        primary = [find(root, f"string(//m:file[@ID='{i}']/@CHECKSUM)") for i in find(top(root), "m:fptr/@FILEID")]
        children = sorted(find(top(root), "m:div/m:mptr[@LOCTYPE='HANDLE']/@xlink:href"))
        return root.get("TYPE"), parent(root), children, primary, contents if "ITEM" in root.get("TYPE") else None

    site = corpus / "samples/dspace/aip-site-6.2"
    originals = {root.get("OBJID"): described(root) for root in map(mets_of, site.glob("*.zip"))}
    import_(store, site, jobs=1)
    assert {root.get("OBJID"): described(root) for root in (aip(each.id) for each in store.list())} == originals


def test_an_item_is_owned_by_its_collection_and_not_by_the_community_above(store, aip):
    item_id = make(store, "Item")
    community = make(store, "Community", members=[item_id])
    with store.edit(community) as edit:
        edit.member_add(make(store, "Collection", members=[item_id]))
    store.tag_release(community)
    assert parent(aip(item_id)) == ["12345/3"]
    assert [child.get("TYPE") for child in top(aip(community))] == ["DSpace COLLECTION"]


def test_a_damaged_relative_does_not_stop_an_export(store, tmp_path):
    collection = make(store, "Collection", members=[make(store, "Damaged"), make(store, "Sound")])
    community = make(store, "Community", members=[collection])
    shutil.rmtree(store.path("demo:1") / "objects/pack")
    children = "m:structMap[1]//m:mptr[@LOCTYPE='HANDLE']/@xlink:href"
    for object_id, handles in ((collection, ["12345/2.1"]), (community, ["12345/3"])):
        assert find(mets_of(exported(Store(store.root), object_id, tmp_path, "aip")), children) == handles
