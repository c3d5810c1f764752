"""What would fail, be lost or be published in DSpace is mended or announced. `make peers` tries it on DSpace."""

import hashlib
import zipfile

import pytest
from lxml import etree

from gitrepo_packagers import export
from gitrepo_store import Grant, collect_warnings
from tests.packagers.objects import FAR, cautions, change, make, partly_closed
from tests.support import configured

DEPOSITS = pytest.mark.parametrize("format", ["saf", "sword"])
ALL = pytest.mark.parametrize("format", ["aip", "saf", "sword"])


def mets(path):
    with zipfile.ZipFile(path) as package:
        return etree.fromstring(package.read("mets.xml"))


def fields(path):
    if path.is_dir():
        roots = (etree.parse(file).getroot() for file in path.glob("*/*.xml"))
        found = ((root.get("schema"), each) for root in roots for each in root)
    else:
        found = ((each.get("mdschema"), each) for each in mets(path).iterfind("{*}dmdSec//{*}field"))
    parts = (((schema, each.get("element"), each.get("qualifier")), each.text) for schema, each in found)
    return [(".".join(part for part in name if part not in (None, "none")), text) for name, text in parts]


@ALL
def test_an_open_released_item_gives_no_warning(store, tmp_path, format):
    with collect_warnings() as warnings:
        export(store, make(store), tmp_path / "out", format=format)
    assert warnings == []


@DEPOSITS
def test_what_the_public_cannot_see_is_announced(store, tmp_path, format):
    never, later, withdrawn = make(store, release=False), make(store), make(store)
    change(store, later, {"b": b""}, release=False)
    change(store, later, {"c": b""})
    store.withdraw(withdrawn, message="Retracted")
    for ref, why in ((never, "version 1 is a draft"), (f"{later}:2", "version 2 is a draft"), (withdrawn, "withdrawn")):
        assert ("would-publish", {ref[:6]: [why]}) in cautions(store, ref, tmp_path / ref, format)


def test_a_sip_with_anything_closed_is_announced(store, tmp_path):
    assert cautions(store, ref := partly_closed(store), tmp_path / "a", "sword") == [
        ("would-publish", {ref: ["'later.txt'", "'none.txt'", "'staff.txt'"]}),
        ("would-be-refused", {ref: ["Staff"]}),
    ]
    whole = make(store, files={}, policies={None: [Grant("public", FAR)]})
    assert cautions(store, whole, tmp_path / "b", "sword") == [("would-publish", {whole: ["the whole object"]})]
    assert cautions(store.view(), ref, tmp_path / "c", "sword") == []


@pytest.mark.parametrize("group", ["Dean's staff", "'quoted'", "two  spaces", "anonymous"])
def test_a_group_that_a_simple_archive_cannot_name_gives_way_to_the_administrators(store, tmp_path, group):
    ref = make(store, policies={"a.txt": [Grant(group)]})
    assert cautions(store, ref, tmp_path / "out", "saf") == [("would-publish", {ref: ["'a.txt' (Administrator)"]})]
    assert (tmp_path / "out/demo_1/contents").read_text() == "a.txt\tbundle:ORIGINAL\tpermissions:-r 'Administrator'\n"


@pytest.mark.parametrize("format", ["aip", "sword"])
def test_a_group_that_dspace_takes_for_the_public_gets_no_grant(store, tmp_path, format):
    ref = make(store, policies={"a.txt": [Grant("Anonymous")]})
    assert ("policy-not-kept", {ref: ["Anonymous"]}) in cautions(store, ref, tmp_path / "out", format)
    granted = mets(tmp_path / "out").iterfind(".//{*}rightsMD[@ID='rights-1']//{*}Context")
    assert [each.get("CONTEXTCLASS") for each in granted] == ["REPOSITORY MGR"]


def test_a_warning_names_every_object(gitrepo, store, tmp_path):
    items = [make(store, files={}, fields={"local.shelf": ["B"]}) for _ in range(22)]
    result = gitrepo("export", make(store, members=items), "--recursive", "-f", "saf", "-o", tmp_path / "out")
    assert all(f"{item}: local.shelf" in result.err for item in items)


@ALL
def test_a_field_takes_the_name_that_dspace_has_for_it_or_is_announced(store, tmp_path, format):
    names = {
        "dc.coverage": "dcterms.coverage", "dc.date.modified": "dcterms.modified",
        "dc.relation.isPartOf": "dc.relation.ispartof", "dc.subject.type": "dc.subject.type",
        "local.shelf": "local.shelf",
    }  # fmt: skip
    ref = make(store, fields={name: [name] for name in names})
    assert cautions(store, ref, tmp_path / "out", format) == [
        ("would-be-refused", {ref: ["dc.subject.type", "local.shelf"]})
    ]
    assert {(theirs, ours) for ours, theirs in names.items()} <= set(fields(tmp_path / "out"))


@pytest.mark.parametrize("format", ["aip", "saf"])
def test_another_prefix_is_announced(store, tmp_path, format):
    ref = make(store)
    moved = configured(store, 'handle_prefix = "999"')
    assert cautions(moved, ref, tmp_path / "out", format) == [("would-be-refused", {ref: ["12345"]})]


def test_a_recursive_simple_archive_has_its_items_at_the_top_and_no_containers(store, tmp_path):
    inner = make(store, members=[make(store), make(store)])
    top = make(store, members=[inner, make(store)])
    assert cautions(store, top, tmp_path / "out", "saf", recursive=True) == [("member-left-out", {top: [], inner: []})]
    assert sorted(str(each.relative_to(tmp_path / "out")) for each in tmp_path.glob("out/**/contents")) == [
        f"demo+{number}/contents" for number in (1, 2, 4)
    ]


def test_an_aip_names_the_parent_that_dspace_restores_first(store, tmp_path):
    item = make(store)
    _outside, later, first = (make(store, members=[item]) for _ in range(3))
    export(store, make(store, members=[first, later]), tmp_path / "out", recursive=True)
    link = mets(tmp_path / "out/demo+1.aip.zip").find("{*}structMap[@LABEL='Parent']//{*}mptr")
    assert link.get("{http://www.w3.org/1999/xlink}href") == "12345/4"


def test_what_a_restore_from_the_top_would_miss_is_announced(store, tmp_path):
    loose, withdrawn, former = make(store), make(store), make(store)
    inner = make(store, members=[withdrawn, former])
    with store.edit(inner) as edit:
        edit.member_remove(former)
    store.tag_release(inner)
    top = make(store, members=[inner, loose])
    above = make(store, members=[top])
    store.withdraw(withdrawn, message="Retracted")
    found = cautions(store, top, tmp_path / "out", "aip", recursive=True)
    assert set(dict(found)["member-left-out"]) == {loose, former}
    refused = [objects for code, objects in found if code == "would-be-refused"]
    assert refused == [{top: [f"its parent is {above}"]}, {withdrawn: []}]


def test_the_handles_that_dspace_will_not_register_are_announced(store, tmp_path):
    change(store, ref := make(store), {"b": b""})
    assert cautions(store, ref, tmp_path / "a", "aip") == [
        ("handles-not-kept", {ref: ["hdl:12345/1", "hdl:12345/1.1"]})
    ]


def test_a_container_has_each_field_once(store, tmp_path):
    repeated = {"dc.title": ["One", "Two", "Three"], "dc.subject": ["Ice", "Snow"], "dcterms.audience": ["All"]}
    ref = make(store, members=[], fields=repeated)
    assert cautions(store, ref, tmp_path / "a", "aip") == [("value-not-kept", {ref: ["dcterms.audience"]})]
    written = fields(tmp_path / "a")
    assert len(dict(written)) == len(written)
    assert {("dc.title", "One"), ("dc.title.alternative", "Two; Three"), ("dc.subject", "Ice; Snow")} <= set(written)


def test_a_sip_states_each_md5_where_dspace_checks_it(store, tmp_path):
    export(store, make(store), tmp_path / "a", format="sword")
    root = mets(tmp_path / "a")
    about = root.find(f"{{*}}amdSec[@ID='{root.find('.//{*}file').get('ADMID')}']")
    assert about.findtext("{*}techMD//{*}messageDigest") == hashlib.md5(b"open").hexdigest()
