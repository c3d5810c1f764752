"""Names, dates, licences and styles, judged by the official schema and by other programs' parsers."""

import json
import sys
from datetime import date

import pytest
import rispy
from lxml import etree

from gitrepo_packagers import cite, handles
from gitrepo_store import InputError, Store, UnsupportedError
from tests.support import schema


def released(store, **fields):
    with store.new() as edit:
        for name, values in ({"title": "Songs"} | fields).items():
            edit.meta_set(name.replace("_", "."), *([values] if isinstance(values, str) else values))
    store.tag_release(edit.record.id)
    return edit.record.id


@pytest.fixture
def datacite(store, corpus):
    def find(ref, name):
        root = etree.fromstring(cite(store, ref, format="datacite").encode())
        schema(corpus / "xsd/datacite/metadata.xsd").assertValid(root)
        return [(each.text, *each.attrib.values()) for each in root.iter(f"{{*}}{name}")]

    return find


@pytest.mark.parametrize(
    ("stated", "cited", "year", "issued"),
    [
        ("[192-?]", "1920s", "1920", "1920/1929"),
        ("850", "850", "0850", "0850"),
        ("1200 BC", "1200 BC", "0000", "-1199"),
        ("n.d.", "n.d.", "0000", None),
        ("5/3/01", "5/3/01", "0000", None),
    ],
)
def test_a_stated_date_is_never_replaced_by_the_year_of_release(store, datacite, stated, cited, year, issued):
    ref = released(store, date_created=stated)
    assert cite(store, ref).startswith(f"Songs (Version 1) ({cited}).")
    assert datacite(ref, "publicationYear") == [(year,)]
    assert [text for text, kind in datacite(ref, "date") if kind == "Issued"] == [issued] * bool(issued)
    for options in ({"format": "bibtex"}, {"format": "csl-json"}, {"format": "ris"}, {"style": "apa"}):
        assert str(store.show(ref).released.year) not in cite(store, ref, **options)


def test_names_keep_their_kind_number_and_identifiers(store, datacite):
    orcid, ror = "https://orcid.org/0000-0002-1825-0097", "https://ror.org/05a28rw58"
    ref = released(store, creator=["Wang, Y.", f"Doe, Jane ({orcid})", "Wang, Y.", f"ETH, Zurich ({ror})"])
    assert [name for name, _ in datacite(ref, "creatorName")] == ["Wang, Y.", "Doe, Jane", "Wang, Y.", "ETH, Zurich"]
    assert datacite(ref, "givenName") == [("Y.",), ("Jane",), ("Y.",)]
    assert [each[:2] for each in datacite(ref, "nameIdentifier")] == [(orcid, "ORCID"), (ror, "ROR")]


def test_a_record_may_say_that_a_name_is_an_organisation(store):
    with store.new() as edit:
        edit.meta_put("MODS", b'<mods><name type="corporate"><namePart>Smith, Elder</namePart></name></mods>')
    assert json.loads(cite(store, "demo:1", format="csl-json"))[0]["author"] == [{"literal": "Smith, Elder"}]


@pytest.mark.parametrize(
    ("rights", "uri"),
    [
        (["CC BY-NC 4.0"], "https://creativecommons.org/licenses/by-nc/4.0/"),
        (["Attribution-ShareAlike 3.0 Unported"], "https://creativecommons.org/licenses/by-sa/3.0/"),
        (
            ["CC0", "https://creativecommons.org/publicdomain/zero/1.0/"],
            "https://creativecommons.org/publicdomain/zero/1.0/",
        ),
        (["Apache License, Version 2.0"], "https://spdx.org/licenses/Apache-2.0.html"),
        (["CC BY"], None),
        (["CC BY 3.0 Germany"], None),
    ],
)
def test_a_licence_has_its_address_if_that_is_certain(store, datacite, rights, uri):
    assert datacite(released(store, rights=rights), "rights") == [(rights[0], uri) if uri else (rights[0],)]


def test_an_embargo_that_came_later_gives_the_date_available(store, datacite):
    ref = released(store, date="1884")
    with store.edit(ref) as edit:
        edit.embargo_set(date(2140, 1, 1))
    assert datacite(f"{ref}:r1", "date") == [("1884", "Issued"), ("2140-01-01", "Available")]


def test_ris_is_read_by_another_parser(store):
    ref = released(
        store, creator=["Darwin, Charles, 1809-1882", "Li\nER  - "], date="1858-08", type="Book", subject="a"
    )
    (entry,) = rispy.loads(cite(store, ref, format="ris"))
    assert (entry["type_of_reference"], entry["title"], entry["year"], entry["keywords"]) == (
        "BOOK",
        "Songs",
        "1858",
        ["a"],
    )
    assert entry["authors"] == ["Darwin, Charles", "Li ER -"]


@pytest.mark.parametrize(
    ("style", "start"),
    [
        ("apa", "Darwin, C., & Wallace, A. (1858). Songs"),
        ("chicago", "Darwin, Charles, and Alfred Wallace. 1858. Songs"),
        ("mla", "Darwin, Charles, and Alfred Wallace. Songs"),
        ("ieee", "C. Darwin and A. Wallace, Songs"),
        ("harvard", "Darwin, C. and Wallace, A. (1858) Songs"),
        ("vancouver", "Darwin C, Wallace A. Songs"),
    ],
)
def test_styles(store, style, start):
    ref = released(store, creator=["Darwin, Charles", "Wallace, Alfred"], date="1858", type="Book")
    assert cite(store, ref, style=style).startswith(start)


def test_a_style_that_cannot_be_had(store, monkeypatch):
    ref = released(store)
    with pytest.raises(InputError, match="no citation style"):
        cite(store, ref, style="../apa")
    monkeypatch.setitem(sys.modules, "citeproc", None)
    with pytest.raises(UnsupportedError, match=r"\[csl\]"):
        cite(store, ref, style="apa")


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize("scheme", ["canonical", "versioned", "escidoc"])
def test_no_two_handles_differ_only_in_case(tmp_path, scheme, together):
    store = Store.init(tmp_path / "cased", handle_scheme=scheme, doi_prefix="10.12345")
    ids = ["demo:MS1", "demo:ms1", "demo:Ms1"]
    for title in ("First", "Second"):
        for each in ids:
            with store.new(id=each) if title == "First" else store.edit(each) as edit:
                edit.meta_set("title", title)
        for batch in [ids] if together else ([each] for each in ids):
            store.tag_release(*batch)
    made = [block.split()[1].lower() for block in handles(store, base_url="https://example.org")]
    assert len(set(made)) == len(made) == (6 if scheme == "versioned" else 9)
