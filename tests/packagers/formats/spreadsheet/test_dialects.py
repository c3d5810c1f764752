"""The usual sheets of other tools, written here from their documentation."""

from datetime import date

import pytest

from gitrepo_store import FieldValue, Grant
from tests.packagers.formats.bagit.support import contents, fields, policies, record
from tests.packagers.formats.spreadsheet.support import imported, members, outcomes, told, values

DAY = date(2090, 1, 1)
UUID = "0b8f3c1e-5a7d-4e62-9c14-2f6a8d9e7b30"


def test_dspace(store, tmp_path):
    text = (
        "id,collection,dc.title[en_US],dc.contributor.author[],dc.subject[en],dc.embargo.liftdate,"
        "dc.rights.accessRights\n"
        f'{UUID},12345/1,Curlew,"Okafor, Ada::k-1::600||Roe, R",'
        "Birds::Waders||Dusk::k-2::500,2090-01-01,embargoedAccess\n"
        "+,9999/2,Snipe,,,,\n"
    )
    store.tag_release(store.create(title="Birds", container=True).id)
    report = imported(store, tmp_path, text)
    assert store.catalogue_entry("demo:2").values[:3] == (
        FieldValue("dc.subject", "Birds::Waders", "en"),
        FieldValue("dc.subject", "Dusk", "en", "k-2", 500),
        FieldValue("dc.title", "Curlew", "en-US"),
    )
    assert b'authority="k-1" confidence="ACCEPTED">Okafor, Ada<' in record(store, "demo:2", "DIM")
    assert (members(store, "demo:1"), policies(store, "demo:2")) == (["demo:2"], {None: (Grant(start=DAY),)})
    assert told(report).endswith("9999/2")
    again = imported(store, tmp_path / "elsewhere", text.replace("Curlew", "Whimbrel"))
    assert outcomes(again) == [("demo:2", "updated"), ("demo:3", "unchanged")]


def test_islandora_workbench(store, tmp_path):
    text = (
        "id,parent_id,field_weight,file,title,field_model,field_linked_agent,field_subject,field_edtf_date_issued,"
        "field_member_of,published\n"
        "01,,,,Album | 1920,Paged Content,,,,02,1\n"
        '02,01,2,b.txt,Back,Page,"relators:pht:person:Doe, J|relators:dnr:Roe",subject:Quays|Maps,192X,,\n'
        "#03,01,3,absent.txt,Left out,Page,,,,,\n"
        "04,01,1,a.txt,Front,Page,,,,,0\n"
    )
    imported(store, tmp_path, text, {"input_data/a.txt": "a", "input_data/b.txt": "b"})
    assert (store.show("demo:1").title, members(store, "demo:1")) == ("Album | 1920", ["demo:3", "demo:2"])
    assert fields(store, "demo:2") == [
        ("dc.contributor", "Roe"), ("dc.creator", "Doe, J"), ("dc.date.issued", "192X"), ("dc.subject", "Maps"),
        ("dc.subject", "Quays"), ("dc.title", "Back"),
    ]  # fmt: skip
    assert (contents(store, "demo:3"), policies(store, "demo:3"), policies(store, "demo:2")) == (
        {"a.txt": b"a"},
        {None: ()},
        {},
    )


def test_bulkrax(store, tmp_path):
    text = (
        "source_identifier,model,title,creator_1,creator_2,keyword,description,file,parents,children\n"
        "c1,Collection,Harbours,,,,,,,w2\n"
        "w1,GenericWork,Quay,Doe,Roe,maps; quays|boats,One; two,a.txt;b.txt,c1,\n"
        "w2,GenericWork,Pier,,,,,,,\n"
    )
    imported(store, tmp_path, text, {"files/a.txt": "a", "files/b.txt": "b"})
    assert [values(store, "demo:2", name) for name in ("creator", "subject", "description")] == [
        ["Doe", "Roe"], ["maps", "quays", "boats"], ["One; two"],
    ]  # fmt: skip
    assert (len(contents(store, "demo:2")), members(store, "demo:1")) == (2, ["demo:2", "demo:3"])
    imported(store, tmp_path / "later", "source_identifier,title,parents\nw3,Slip,c1")
    assert members(store, "demo:1")[-1] == "demo:4"


@pytest.mark.parametrize(
    ("cells", "policy"),
    [
        ("open,,,,,,", None),
        ("restricted,,,,,,", ()),
        ("authenticated,,,,,,", (Grant("authenticated"),)),
        ("embargo,,,,,,", ()),
        ("embargo,,2090-01-01,,,,", (Grant(start=DAY),)),
        ("embargo,restricted,2090-01-01,open,,,", (Grant(start=DAY),)),
        ("embargo,authenticated,2090-01-01,open,,,", (Grant("authenticated"), Grant(start=DAY))),
        ("embargo,restricted,2090-01-01,authenticated,,,", (Grant("authenticated", DAY),)),
        ("lease,,,,open,2090-01-01,restricted", (Grant(end=date(2089, 12, 31)),)),
        ("lease,,,,open,,restricted", ()),
    ],
)
def test_bulkrax_visibility(store, tmp_path, cells, policy):
    header = (
        "title,visibility,visibility_during_embargo,embargo_release_date,visibility_after_embargo,"
        "visibility_during_lease,lease_expiration_date,visibility_after_lease"
    )
    assert imported(store, tmp_path, f"{header}\nT,{cells}").counts() == {"created": 1}
    assert policies(store, "demo:1").get(None) == policy


@pytest.mark.parametrize(
    ("name", "cell"), [("_data/list.csv", "object_location\n/objects/"), ("list.csv", "filename\n")]
)
def test_collectionbuilder(store, tmp_path, name, cell):
    heading, _, start = cell.partition("\n")
    text = (
        f"objectid,parentid,title,subject,location,rightsstatement,display_template,{heading}\nc_1,,Card,,,,compound_object,\n"
        f'c_2,c_1,Front; worn,quays; boats,"Hull, England",http://rightsstatements.org/vocab/NoC-US/1.0/,image,{start}a.jpg'
    )
    assert imported(store, tmp_path, text, {"objects/a.jpg": "a"}, name=name).warnings == ()
    assert (members(store, "demo:1"), contents(store, "demo:2")) == (["demo:2"], {"a.jpg": b"a"})
    assert [value for _, value in fields(store, "demo:2")] == [
        "Hull, England", "http://rightsstatements.org/vocab/NoC-US/1.0/", "boats", "quays", "Front; worn",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("node_id\n71", "changes to what Islandora holds"),
        ("node_id,title\n71,New", "changes to what Islandora holds"),
        ("source_identifier,title,delete\nw1,T,true", "what no sheet can do here"),
        (f"id,action,dc.title\n{UUID},expunge,T", "what no sheet can do here"),
        ("id,version,dc.title\ndemo:1,1,T", "gitrepo meta import"),
    ],
)
def test_a_list_of_deletions_or_changes_makes_no_objects(store, tmp_path, text, cause):
    assert cause in told(imported(store, tmp_path, text))
    assert store.list() == []
