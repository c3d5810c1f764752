import base64
from datetime import timedelta

import pytest
from lxml import etree
from sickle import Sickle

from gitrepo_web.oai import protocol
from tests.support import AWKWARD_NAMES
from tests.web.site import STAFF_ONLY, deposit, new_store, serving

NAMES = {"o": protocol.OAI, "dcterms": "http://purl.org/dc/terms/", "xlink": "http://www.w3.org/1999/xlink"}
LIST = "verb=ListIdentifiers&metadataPrefix=oai_dc"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """demo:1 has two revisions, 2 is withdrawn, 3 purged, 4 a draft, and 6 a container that the public cannot see."""
    store = new_store(tmp_path_factory.mktemp("oai") / "store", admin_email='"archive@example.org"')
    for number in range(1, 6):
        deposit(store, f"Title <{number}> & more", {"a.txt": b"a"}, release=number != 4)
    deposit(store, "Corrected", dict.fromkeys(AWKWARD_NAMES, b"x"), onto="demo:1")
    deposit(store, "Closed", members=["demo:5"], change=lambda edit: edit.policy_set(STAFF_ONLY))
    for name in ("set:a_b", "set:c%2Fd", "set:e"):
        deposit(store, f"Set {name}", id=name, members=["demo:1", "demo:2"])
    store.withdraw("demo:2", message="Wrong")
    store.purge("demo:3", message="Gone")
    with serving(store) as client:
        yield store, client


@pytest.fixture(autouse=True)
def _short_pages(monkeypatch):
    monkeypatch.setattr(protocol, "PAGE_SIZE", 2)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="module")
def ask(archive, corpus):
    """Every answer is checked against the official schemas."""
    official = {
        protocol.OAI: "oai/OAI-PMH.xsd",
        "http://www.openarchives.org/OAI/2.0/oai_dc/": "oai/oai_dc.xsd",
        "http://www.loc.gov/METS/": "loc/mets.xsd",
        "http://www.loc.gov/premis/v3": "loc/premis-v3-0.xsd",
    }
    imports = "".join(
        f'<import namespace="{name}" schemaLocation="{(corpus / "xsd" / path).as_uri()}"/>'
        for name, path in official.items()
    )
    schema = etree.XMLSchema(etree.fromstring(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>'))

    def ask(query):
        document = etree.fromstring(archive[1].get(f"/oai?{query}").raise_for_status().content)
        schema.assertValid(document)
        return lambda path: document.xpath(path, namespaces=NAMES)

    return ask


@pytest.fixture
def sickle(archive):
    return Sickle(f"{archive[1].url}/oai")


def ids(headers):
    return [header.identifier.removeprefix("oai:localhost:") for header in headers]


@pytest.mark.parametrize("method", ["GET", "POST"])
@pytest.mark.parametrize("prefix", ["oai_dc", "mets"])
def test_sickle_harvests_everything_once(archive, prefix, method):
    records = list(Sickle(f"{archive[1].url}/oai", http_method=method).ListRecords(metadataPrefix=prefix))
    found = ids(record.header for record in records)
    assert found == ["demo:1", "demo:2", "demo:3", "demo:5", "demo:6", "set:a_b", "set:c%2Fd", "set:e"]
    assert [name for name, record in zip(found, records, strict=True) if record.deleted] == [
        "demo:2",
        "demo:3",
        "demo:6",
    ]


def test_the_other_verbs(sickle):
    about = sickle.Identify()
    assert (about.repositoryName, about.adminEmail) == ("Test Archive", "archive@example.org")
    assert [each.metadataPrefix for each in sickle.ListMetadataFormats()] == ["oai_dc", "mets"]
    sets = {each.setSpec: each.setName for each in sickle.ListSets()}
    assert sets == {"set_a_b": "Set set:a_b", "set_c!2Fd": "Set set:c%2Fd", "set_e": "Set set:e"}
    for spec in sets:
        assert ids(sickle.ListIdentifiers(metadataPrefix="oai_dc", set=spec)) == ["demo:1", "demo:2"]
    record = sickle.GetRecord(identifier="oai:localhost:demo:1", metadataPrefix="oai_dc")
    assert record.header.setSpecs == list(sets)
    assert record.metadata["title"] == ["Corrected"]
    assert {"https://hdl.handle.net/12345/1.2", "https://hdl.handle.net/12345/1"} < set(record.metadata["identifier"])
    assert record.metadata["relation"] == ["https://hdl.handle.net/12345/1.1"]


def test_mets_names_the_other_revisions_and_where_the_files_are(archive, ask):
    found = ask("verb=GetRecord&metadataPrefix=mets&identifier=oai:localhost:demo:1")
    assert found("//dcterms:replaces/text()") == ["https://hdl.handle.net/12345/1.1"]
    assert "https://hdl.handle.net/12345/1" in found("//dcterms:isVersionOf/text()")
    statuses = [archive[1].head(url).status_code for url in found("//*[local-name()='FLocat']/@xlink:href")]
    assert statuses == [200] * (len(AWKWARD_NAMES) + 1)


@pytest.mark.parametrize(
    "query",
    ["verb=Identify", "verb=ListMetadataFormats", "verb=ListSets", LIST]
    + [f"verb=ListRecords&metadataPrefix={prefix}" for prefix in ("oai_dc", "mets")],
)
def test_every_page_is_valid_and_the_last_has_an_empty_token(ask, query):
    found, cursors = ask(query), []
    while token := found("//o:resumptionToken/text()"):
        cursors += found("//@cursor")
        found = ask(f"{query.partition('&')[0]}&resumptionToken={token[0]}")
    assert not found("//o:error")
    assert (
        bool(found("//o:resumptionToken"))
        == bool(cursors)
        == (query.startswith("verb=List") and "Formats" not in query)
    )
    assert cursors == [str(2 * page) for page in range(len(cursors))]


def test_a_date_range_includes_both_ends(archive, sickle):
    stamps = {each.id: each.changed.replace(microsecond=0) for each in archive[0].view().datestamps()}
    for moment in (stamps["demo:1"], stamps["demo:3"]):
        second, day = f"{moment:%Y-%m-%dT%H:%M:%SZ}", f"{moment:%Y-%m-%d}"
        spans = [
            ({"from": second, "until": second}, moment, moment),
            ({"from": second}, moment, moment + timedelta(days=9)),
            ({"until": second}, moment - timedelta(days=9), moment),
            (
                {"from": day, "until": day},
                moment.replace(hour=0, minute=0, second=0),
                moment.replace(hour=23, minute=59, second=59),
            ),
        ]
        for span, first, last in spans:
            wanted = [name for name, changed in stamps.items() if first <= changed <= last]
            assert ids(sickle.ListIdentifiers(metadataPrefix="oai_dc", **span)) == wanted


def token(text):
    return "verb=ListRecords&resumptionToken=" + base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


ERRORS = {
    "badVerb": ["", "verb=Other", "verb=Identify&verb=Identify", "verb=%00"],
    "badArgument": [
        "verb=Identify&set=a",
        "verb=Identify&resumptionToken=a",
        "verb=ListRecords",
        "verb=GetRecord&metadataPrefix=oai_dc",
        "verb=GetRecord&metadataPrefix=oai_dc&identifier=%22%3C%01",
        "verb=ListRecords&metadataPrefix=a%20b",
        *(
            f"{LIST}&{more}"
            for more in ("metadataPrefix=mets", "resumptionToken=a", "from=2024-02-30", "from=", "%01=1")
        ),
        f"{LIST}&from=2024-01-01&until=2025-01-01T00:00:00Z",
        f"{LIST}&from=2025-01-01&until=2024-01-01",
    ],
    "badResumptionToken": [
        "verb=ListSets&resumptionToken=nonsense",
        token("[1,2,3]"),
        token('[{"verb":"ListSets"},"demo:1",2]'),
        token('[{"verb":"ListRecords","metadataPrefix":7},"demo:1",2]'),
        token('[{"verb":"ListRecords","metadataPrefix":"mets"},"\\udc80",2]'),
    ],
    "cannotDisseminateFormat": ["verb=ListRecords&metadataPrefix=marc"],
    "idDoesNotExist": [
        *(
            f"verb=ListMetadataFormats&identifier={name}"
            for name in ("demo:1", "oai:localhost:demo:4", "oai:localhost:")
        ),
        "verb=GetRecord&metadataPrefix=mets&identifier=oai:other:demo:1",
    ],
    "noRecordsMatch": [
        f"{LIST}&{more}" for more in ("until=0001-01-01", "from=9999-12-31&until=9999-12-31", "set=x", "set=demo_6")
    ],
}


@pytest.mark.parametrize("code", ERRORS)
def test_errors(ask, code):
    for query in ERRORS[code]:
        found = ask(query)
        assert found("//o:error/@code") == [code], query
        assert bool(found("//o:request/@*")) == (code not in ("badVerb", "badArgument"))


def test_an_empty_store(client):
    assert b'code="noSetHierarchy"' in client.get("/oai?verb=ListSets").content
    assert b'code="noRecordsMatch"' in client.get(f"/oai?{LIST}").content
