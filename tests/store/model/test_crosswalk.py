"""Each vocabulary gives the same description, whatever the record is called."""

import pytest

from gitrepo_store import Audience, Grant, collect_warnings
from gitrepo_store.model.work_dates import stated_date

DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:t="http://purl.org/dc/terms/"'
RDF = 'xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"'
TERMS = "<t:title>Songs</t:title><dc:creator>Okafor, Ada</dc:creator><t:created>1884</t:created>"


def mods(title="Songs", role="aut", more=""):
    name = '<namePart type="given">Ada</namePart><namePart type="family">Okafor</namePart>'
    return (
        f'<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>{title}</title></titleInfo>'
        f"<name>{name}<role><roleTerm>{role}</roleTerm></role></name>"
        f"<originInfo><dateCreated>1884</dateCreated></originInfo>{more}</mods>"
    ).encode()


RECORDS = {
    "wrapped terms": f"<envelope><body {DC}>{TERMS}</body></envelope>",
    "no namespace": "<dc><title>Songs</title><creator>Okafor, Ada</creator><date>1884</date></dc>",
    "dcvalue": '<dublin_core><dcvalue element="title" qualifier="none">Songs</dcvalue>'
    '<dcvalue element="contributor" qualifier="composer">Okafor, Ada</dcvalue>'
    '<dcvalue element="date" qualifier="issued">1884</dcvalue></dublin_core>',
    "mods": mods().decode(),
    "mods collection": f"<modsCollection>{mods(role='Lied-Sammlerin').decode()}</modsCollection>",
    "rdf": f'<r:RDF {RDF} {DC}><r:Description r:about="a:b"><dc:title><r:Alt><r:li>Songs</r:li></r:Alt></dc:title>'
    "<t:creator><r:Description><r:value>Okafor, Ada</r:value></r:Description></t:creator><t:issued>1884</t:issued>"
    "</r:Description></r:RDF>",
    "ead 2002": '<ead><archdesc><did><unittitle>Songs, <unitdate normal="1884">eighty-four</unitdate></unittitle>'
    '<origination label="collector"><persname>Okafor, Ada</persname></origination></did></archdesc></ead>',
    "ead3": '<ead xmlns="http://ead3.archivists.org/schema/"><archdesc><did><unittitle>Songs</unittitle>'
    "<origination><persname><part>Okafor</part><part>Ada</part></persname></origination>"
    '<unitdatestructured><datesingle standarddate="1884"/></unitdatestructured></did></archdesc></ead>',
    "datacite": '<resource xmlns="http://datacite.org/schema/kernel-3"><titles><title>Songs</title></titles>'
    "<creators><creator><creatorName>Okafor, Ada</creatorName></creator></creators>"
    "<publicationYear>1884</publicationYear></resource>",
    "dans": f"<DDM {DC}><profile><dc:title>Songs</dc:title><created>1884</created><creatorDetails><author>"
    "<initials>Ada</initials><surname>Okafor</surname></author></creatorDetails></profile></DDM>",
    "kitodo": '<kitodo><metadata name="TitleDocMain">Songs</metadata><metadata name="PublicationYear">1884</metadata>'
    '<metadataGroup name="person"><metadata name="role">aut</metadata><metadata name="lastName">Okafor</metadata>'
    '<metadata name="firstName">Ada</metadata></metadataGroup></kitodo>',
    "goobi": '<mods><extension><goobi><metadata name="TitleDocMain">Songs</metadata>'
    '<metadata name="PublicationYear">1884</metadata><metadata name="Author" type="person"><lastName>Okafor</lastName>'
    '<firstName>Ada</firstName></metadata><metadata name="FormerOwner" type="person"><lastName>Li</lastName></metadata>'
    "</goobi></extension></mods>",
    "marc": '<record><datafield tag="100"><subfield code="a">Okafor, Ada,</subfield></datafield><datafield tag="245">'
    '<subfield code="a">Songs /</subfield></datafield><datafield tag="260"><subfield code="c">[1884]</subfield>'
    "</datafield></record>",
}


def values(view, field, ref="demo:1"):
    return [each.value for each in view.meta_get(ref, field)]


@pytest.fixture
def described(store):
    with store.new() as edit:
        edit.meta_put("MODS", mods())
    return store


@pytest.mark.parametrize("name", ["DC", "anything"])
@pytest.mark.parametrize("vocabulary", RECORDS)
def test_a_record_is_known_by_its_content(store, vocabulary, name):
    with store.new() as edit:
        edit.meta_put(name, RECORDS[vocabulary].encode())
    store.tag_release("demo:1")
    public = store.view()
    assert (values(public, "title"), values(public, "creator")) == (["Songs"], ["Okafor, Ada"])
    assert stated_date(public.meta_get("demo:1")).label == "1884"
    assert [each.title for each in public.search("Okafor")] == ["Songs"]


@pytest.mark.parametrize(
    ("role", "creators"),
    [
        ("pht", 1),
        ("", 1),
        ("Ceramicist", 1),
        ("ill", 1),
        ("fmo", 0),
        ("Thesis advisor", 0),
        ("edt", 0),
        ("Publisher", 0),
    ],
)
def test_whoever_made_it_is_its_creator(store, role, creators):
    with store.new() as edit:
        edit.meta_put("MODS", mods(role=role))
    assert len(values(store, "creator")) == creators


@pytest.mark.parametrize("title", ["Mine", "scan7.pdf", "demo:1", "Untitled"])
def test_a_title_that_a_user_sets_wins_over_any_later_record(store, title):
    store.create(title=title)
    for other in ("Songs", "More songs"):
        with store.edit("demo:1") as edit:
            edit.meta_put("MODS", mods(other))
            edit.describe(label=title)
        assert values(store, "title") == [title]
    assert store.verify().faults == ()


def test_a_value_from_a_record_can_be_added_to_and_removed(described):
    with described.edit("demo:1") as edit:
        edit.meta_add("creator", "Li, X.")
    assert values(described, "creator") == ["Okafor, Ada", "Li, X."]
    with described.edit("demo:1") as edit:
        edit.meta_unset("creator")
    with described.edit("demo:1") as edit:
        edit.meta_unset("dc.date.created")
        edit.meta_put("MODS", mods("More songs"))
    assert [(each.name, each.value) for each in described.meta_get("demo:1")] == [("dc.title", "More songs")]
    described.revert("demo:1:1")
    assert values(described, "creator") == ["Okafor, Ada"]


def test_a_restricted_datastream_feeds_nothing_from_that_moment(store):
    with store.new() as edit:
        edit.describe(label="Volume 3")
        edit.put("descMetadata", mods(), media_type="text/xml")
    store.tag_release("demo:1")
    assert [each.title for each in store.view().search("Okafor")] == ["Songs"]
    with store.edit("demo:1") as edit:
        edit.policy_set([Grant("staff")], file="descMetadata")
    for view in (store.view(), store.view(Audience(drafts=True))):
        assert (view.search("Okafor"), values(view, "creator"), view.show("demo:1").title) == ([], [], "Volume 3")


@pytest.mark.parametrize(
    ("name", "record", "code"),
    [
        ("MODS", b"<notes><title>New</title></notes>", "fields-lost"),
        ("MODS", b"<mods><abstract>Only this</abstract></mods>", "fields-lost"),
        ("MODS", mods("New"), None),
        ("TECH", b"<scanner/>", None),
    ],
)
def test_putting_a_record_that_loses_the_fields_warns(described, name, record, code):
    with collect_warnings() as warnings, described.edit("demo:1") as edit:
        edit.meta_put(name, record)
    assert [each.code for each in warnings] == ([code] if code else [])


def test_a_new_record_that_own_fields_outrank_warns(described):
    with described.edit("demo:1") as edit:
        edit.meta_set("title", "Songs")
    with collect_warnings() as warnings, described.edit("demo:1") as edit:
        edit.meta_put("MODS", mods("New"))
    assert ([each.code for each in warnings], values(described, "title")) == (["record-outranked"], ["Songs"])
