import json
import re
from datetime import UTC, datetime

import pytest
from lxml import etree

from gitrepo_packagers.citation import cite, handles
from gitrepo_store import AccessError, Audience, GoneError, Grant, InputError, NotFoundError, StateError, Store
from tests.docs.examples import run_page
from tests.support import PROJECT, Command, schema

FORMATS = ["text", "bibtex", "csl-json", "datacite", "ris"]
BASE = "https://repository.example.org"


def publish(store):
    """demo:1 with the revisions 1 to 3 at the versions 1, 3 and 4, and a draft on top."""
    with store.new() as edit:
        edit.meta_set("dc.title", "First title")
        edit.meta_set("dc.creator", "Darwin, Charles", "Linnean Society")
        edit.meta_set("dc.date.issued", "1858-08")
        edit.meta_set("dc.type", "Dataset")
    store.tag_release("demo:1")
    for title, release in [("Secret", False), ("Second title", True), ("Third title", True), ("Secret", False)]:
        with store.edit("demo:1") as edit:
            edit.meta_set("dc.title", title)
        if release:
            store.tag_release("demo:1")
    return store


@pytest.fixture
def with_dois(tmp_path):
    return publish(Store.init(tmp_path / "dois", handle_prefix="12345", doi_prefix="10.5072", name="The Archive"))


@pytest.fixture
def datacite(corpus):
    def parse(view, ref, **options):
        root = etree.fromstring(cite(view, ref, format="datacite", **options).encode())
        schema(corpus / "xsd/datacite/metadata.xsd").assertValid(root)
        return root

    return parse


def relations(root):
    return [(each.get("relationType"), each.text) for each in root.iterfind(".//{*}relatedIdentifier")]


def test_text_cites_exactly_the_version_named(store):
    publish(store)
    names = "Darwin, Charles; Linnean Society (1858)."
    assert cite(store, "demo:1:1") == f"{names} First title (Version 1). https://hdl.handle.net/12345/1.1\n"
    assert cite(store, "hdl:12345/1.2") == f"{names} Second title (Version 2). https://hdl.handle.net/12345/1.2\n"
    assert cite(store, "hdl:12345/1") == cite(store.view(), "demo:1") == cite(store, "demo:1:r3")
    assert cite(store, "demo:1") == f"{names} Secret. Unpublished draft demo:1:5\n"
    assert cite(store, "demo:1", floating=True) == f"{names} Third title. https://hdl.handle.net/12345/1\n"


def test_bibtex(with_dois):
    assert cite(with_dois, "demo:1:r2", format="bibtex") == (
        "@misc{demo-1-3,\n"
        "  author = {Darwin, Charles and {Linnean Society}},\n"
        "  title = {{Second title}},\n"
        "  year = {1858},\n"
        "  publisher = {The Archive},\n"
        "  version = {2},\n"
        "  doi = {10.5072/1.2},\n"
        "  url = {https://doi.org/10.5072/1.2},\n"
        "}\n"
    )


def test_csl_json(with_dois):
    assert json.loads(cite(with_dois, "doi:10.5072/1.1", format="csl-json")) == [
        {
            "id": "doi:10.5072/1.1",
            "type": "dataset",
            "title": "First title",
            "author": [{"family": "Darwin", "given": "Charles"}, {"literal": "Linnean Society"}],
            "issued": {"date-parts": [[1858, 8]]},
            "publisher": "The Archive",
            "version": "1",
            "DOI": "10.5072/1.1",
            "URL": "https://doi.org/10.5072/1.1",
        }
    ]


def test_datacite_relates_the_revisions(with_dois, datacite):
    middle = datacite(with_dois.view(), "demo:1:r2")
    assert [middle.findtext(f".//{{*}}{name}") for name in ("identifier", "title", "version", "publicationYear")] == [
        "10.5072/1.2",
        "Second title",
        "2",
        "1858",
    ]
    whole = ("IsVersionOf", "10.5072/1")
    assert relations(middle) == [whole, ("IsNewVersionOf", "10.5072/1.1"), ("IsPreviousVersionOf", "10.5072/1.3")]
    assert relations(datacite(with_dois, "demo:1:r1")) == [whole, ("IsPreviousVersionOf", "10.5072/1.2")]
    assert relations(datacite(with_dois, "demo:1:r3")) == [whole, ("IsNewVersionOf", "10.5072/1.2")]
    floating = datacite(with_dois, "demo:1", floating=True)
    assert floating.findtext("{*}identifier") == "10.5072/1"
    assert relations(floating) == [("HasVersion", f"10.5072/1.{number}") for number in (1, 2, 3)]


def test_datacite_is_valid_with_a_title_alone(store, datacite):
    store.tag_release(store.create(title="Bare").id)
    identifier = datacite(store, "demo:1").find("{*}identifier")
    assert (identifier.get("identifierType"), identifier.text) == ("Handle", "12345/1.1")


def test_markup_stays_text(store, datacite):
    awkward = "} 100% <b>&\\input{x}\n@misc{"
    with store.new() as edit:
        for name in ("title", "title.alternative", "creator", "contributor", "contributor.editor", "publisher"):
            edit.meta_set(f"dc.{name}", awkward, language="en_US")
        for name in ("subject", "rights", "description", "description.abstract", "type", "language", "date"):
            edit.meta_set(f"dc.{name}", awkward)
    store.tag_release("demo:1")
    flat = awkward.replace("\n", " ")
    assert datacite(store, "demo:1").findtext(".//{*}title") == flat
    assert json.loads(cite(store, "demo:1", format="csl-json"))[0]["title"] == flat
    assert cite(store, "demo:1").count("\n") == 1
    _, *lines, _ = cite(store, "demo:1", format="bibtex").splitlines()
    assert all(line.count("{") == line.count("}") and not re.search(r"\\input|[^\\]%", line) for line in lines)


@pytest.mark.parametrize(
    ("stated", "parts"),
    [
        ("2001-02-03T10:00Z", [2001, 2, 3]),
        ("ca. 1900", [1900]),
        ("1914-18", [1914]),
        ("2001-02-31", [2001]),
        ("25/03/2001", [2001, 3, 25]),
        ("02/03/2001", [2001]),
    ],
)
def test_dates_as_cataloguers_write_them(store, stated, parts):
    with store.new() as edit:
        edit.meta_set("dc.date", stated)
    assert json.loads(cite(store, "demo:1", format="csl-json"))[0]["issued"] == {"date-parts": [parts]}


@pytest.mark.parametrize("format", FORMATS)
def test_the_public_gets_no_draft_and_nobody_a_withdrawn_object(store, format):
    publish(store)
    assert "Secret" not in cite(store.view(), "demo:1", format=format)
    with pytest.raises(NotFoundError):
        cite(store.view(), "demo:1:2", format=format)
    store.withdraw("demo:1", message="Retracted")
    for view in (store, store.view()):
        with pytest.raises(GoneError, match="Retracted"):
            cite(view, "demo:1:r1", format=format)


def test_what_cannot_be_cited(store, tmp_path):
    store.create(title="Draft")
    with pytest.raises(StateError, match="persistent id"):
        cite(store, "demo:1", format="datacite")
    with pytest.raises(StateError, match="never released"):
        cite(store, "demo:1", floating=True)
    with pytest.raises(InputError, match="no citation format"):
        cite(store, "demo:1", format="marc")
    versioned = publish(Store.init(tmp_path / "versioned", handle_scheme="versioned"))
    assert cite(versioned, "demo:1", floating=True).endswith("Third title. demo:1\n")


def created(blocks):
    return [block.split()[1] for block in blocks]


@pytest.mark.parametrize(
    ("scheme", "suffixes"),
    [
        ("canonical", ["1", "1.1", "1.2", "1.3"]),
        ("versioned", ["1", "1.2", "1.3"]),
        ("escidoc", ["demo:1", "demo:1:1", "demo:1:2", "demo:1:3"]),
    ],
)
def test_handles_of_each_scheme(tmp_path, scheme, suffixes):
    store = publish(Store.init(tmp_path / "s", handle_prefix="12345", handle_scheme=scheme, doi_prefix="10.5072"))
    store.create(title="Never released")
    names = created(handles(store, base_url=BASE))
    assert names == [f"12345/{suffix}" for suffix in suffixes]
    assert {store.resolve(name).id for name in names} == {"demo:1"}


def test_handles_options(store):
    publish(store)
    assert next(handles(store, base_url=f"{BASE}/")) == (
        "CREATE 12345/1\n"
        "100 HS_ADMIN 86400 1110 ADMIN 300:111111111111:0.NA/12345\n"
        f"1 URL 86400 1110 UTF8 {BASE}/12345/1\n\n"
    )
    assert "ADMIN 200:111111111111:12345/ADMIN\n" in next(handles(store, base_url=BASE, admin="200:12345/ADMIN"))
    assert (
        next(handles(store, base_url=BASE, modify=True)) == f"MODIFY 12345/1\n1 URL 86400 1110 UTF8 {BASE}/12345/1\n\n"
    )
    since = datetime.now(UTC)
    store.tag_release("demo:1")
    assert created(handles(store, base_url=BASE, since=since)) == ["12345/1.4"]
    for options in ({}, {"base_url": f"{BASE}\nDELETE 12345/1"}, {"base_url": BASE, "admin": "nobody"}):
        with pytest.raises(InputError):
            handles(store, **options)


def test_a_withdrawn_object_keeps_its_handles(store):
    publish(store).withdraw("demo:1", message="Retracted")
    assert len(created(handles(store, base_url=BASE))) == 4


def test_commands(store, tmp_path):
    gitrepo = Command(publish(store).root)
    assert gitrepo("cite", "demo:1", "--public", "-f", "bibtex").out == cite(store, "demo:1:r3", format="bibtex")
    assert gitrepo.json("cite", "demo:1:1") == {"format": "text", "citation": cite(store, "demo:1:1")}
    gitrepo("cite", "demo:1:2", "--public", code=NotFoundError.exit_code)
    gitrepo("handles", "--base-url", BASE, "-o", tmp_path / "batch.txt")
    printed = gitrepo("handles", "demo:1", "--public", "--base-url", BASE).out
    assert (tmp_path / "batch.txt").read_text() == printed == "".join(handles(store, base_url=BASE))
    assert "base_url" in gitrepo("handles", code=InputError.exit_code).err


def test_the_commands_of_the_manual(tmp_path):
    assert run_page(PROJECT / "docs/guides/cite.md", tmp_path) > 10


@pytest.mark.parametrize("spelling", ["hdl:12345/1.2", "https://doi.org/10.5072/1.2", "/handle/12345/1.2", "demo:1:3"])
def test_every_spelling_gives_the_same_citation(with_dois, spelling):
    assert cite(with_dois, spelling, format="datacite") == cite(with_dois, "demo:1:r2", format="datacite")


def test_a_group_cites_what_only_it_may_read(store, datacite):
    with store.new() as edit:
        edit.meta_set("dc.title", "Minutes")
        edit.policy_set([Grant("board")])
    store.tag_release("demo:1")
    assert datacite(store.view(Audience(groups=("board",))), "demo:1").findtext(".//{*}title") == "Minutes"
    with pytest.raises(AccessError):
        cite(store.view(), "demo:1")
