"""What sources say about access, what the report makes of it, and importing them again."""

import csv
from datetime import date

import pytest

from gitrepo_packagers import import_
from gitrepo_store import AccessError, Grant
from tests.packagers.formats.bagit.support import fields, imported, make_bag, policies
from tests.packagers.formats.foxml.support import PID, datastream, document, version
from tests.packagers.formats.mets_foreign.packages import listed, mets, readable, wrapped
from tests.support import write_folder

DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/"'
FILES = {"a": b"a", "b": b"b", "c": b"c"}
LATER = (Grant(start=date(2140, 1, 1)),)


def row(store, source, **options):
    report = import_(store, source, jobs=1, **options)
    return report.objects[0], "\n".join(report.warnings)


def foxml(tmp_path, *parts):
    title = datastream("DC", version(f"<dc {DC}><dc:title>Songs</dc:title></dc>"), group="X")
    files = (datastream(name, version(content)) for name, content in FILES.items())
    return write_folder(tmp_path / "in", {"o.xml": document(title, *files, *parts)}) / "o.xml"


def inline(name, xml, on=1):
    return datastream(name, version(xml, on), group="X")


def rule(kind, machine, file=""):
    return f'<access type="{kind}">{file and f"<file>{file}</file>"}<machine>{machine}</machine></access>'


def stanford(*rules):
    return inline("rightsMetadata", f"<rightsMetadata>{rule('discover', '<world/>')}{''.join(rules)}</rightsMetadata>")


@pytest.mark.parametrize(
    ("name", "content", "access"),
    [
        ("bag-info.txt", "Rights: Nur für Mitarbeiter", "restricted"),
        ("bag-info.txt", "Rights: © 2001 Ada. Zugang im Lesesaal", "restricted"),
        ("bag-info.txt", "Toegang: op aanvraag", "restricted"),
        ("bag-info.txt", "Embargo-Until: 2140-01-01", "embargoed"),
        ("tags/site.yaml", "visibility: authenticated", "restricted"),
        ("RIGHTS.txt", "Ask the donor first", "restricted"),
        ("metadata/dc.xml", f"<dc {DC}><dc:rights>Consultable sur place</dc:rights></dc>", "restricted"),
        ("metadata/own.xml", '<deposit><accessControl level="3"/></deposit>', "restricted"),
        (
            "metadata/ead.xml",
            "<ead><accessrestrict><head>Access</head><p>By leave</p></accessrestrict></ead>",
            "restricted",
        ),
        ("metadata/broken.xml", "<dc><rights>", "restricted"),
        ("metadata/empty.xml", "", "restricted"),
        ("metadata/record.json", '{"access": {"files": "by request"}}', "restricted"),
        ("metadata/rights.csv", "file,restriction\na,disallow", "restricted"),
        ("metadata/ead.xml", "<ead><accessrestrict><p>The collection is open.</p></accessrestrict></ead>", "open"),
        ("bag-info.txt", "Zugang: frei", "open"),
        ("metadata/record.json", '{"access_right": "open"}', "open"),
        ("metadata/ead.xml", "<ead><controlaccess><subject>Maps</subject></controlaccess></ead>", "unstated"),
        (
            "metadata/mods.xml",
            '<mods><accessCondition type="use and reproduction">Ask</accessCondition></mods>',
            "unstated",
        ),
        ("bag-info.txt", "Rights: Copyright 2001 Ada Okafor. All rights reserved.", "unstated"),
        ("bag-info.txt", "Rights: Alle Rechte vorbehalten", "unstated"),
        ("bag-info.txt", "Rights: https://rightsstatements.org/vocab/InC/1.0/", "unstated"),
        ("bag-info.txt", "Rights-Holder: The university", "unstated"),
        ("bag-info.txt", "License: Our own terms", "unstated"),
    ],
)
def test_a_statement_closes_unless_it_is_known_to_be_open(store, tmp_path, name, content, access):
    result, warnings = row(store, make_bag(tmp_path / "bag", FILES, tags={name: content}))
    closed = access in ("restricted", "embargoed")
    assert (result.access, policies(store, result.id)) == (access, {None: ()} if closed else {})
    assert (bool(result.evidence), bool(warnings)) == (access != "unstated", closed)
    assert not closed or result.evidence in warnings


def test_metadata_in_the_payload_counts_too(store, tmp_path):
    record = f"<dc {DC}><dc:title>Songs</dc:title><dc:rights>Intern</dc:rights></dc>".encode()
    result, _ = row(store, make_bag(tmp_path / "bag", {"metadata.xml": record}))
    assert (result.access, store.show(result.id).title) == ("restricted", "Songs")


@pytest.mark.parametrize(
    ("rights", "available", "expected"),
    [
        ("REQUEST_PERMISSION", "2012", {"b": (), "c": ()}),
        ("OPEN_ACCESS", "2012-01-01", {"b": ()}),
        ("OPEN_ACCESS", "2140-01-01", {"a": LATER, "b": (), "c": LATER}),
    ],
)
def test_dans_closes_files_and_shows_the_description(store, tmp_path, rights, available, expected):
    profile = f"<dc:title>Songs</dc:title><available>{available}</available><accessRights>{rights}</accessRights>"
    entries = (
        '<file filepath="data/a"><dc:title>Curlew</dc:title><accessibleToRights>ANONYMOUS</accessibleToRights></file>'
        '<file filepath="data/b"><dc:title>Informant</dc:title><visibleToRights>NONE</visibleToRights></file>'
    )
    tags = {
        "metadata/dataset.xml": f"<DDM {DC}><profile>{profile}</profile></DDM>",
        "metadata/files.xml": f"<files {DC}>{entries}</files>",
    }
    ref, _ = imported(store, make_bag(tmp_path / "bag", FILES, info="Contact-Name: Depositor", tags=tags), release=True)
    public = store.view()
    assert (policies(store, ref), [file.path for file in public.ls(ref)]) == (expected, ["a", "c"])
    assert fields(public, ref) == [("dc.title", "Songs")]
    assert [bool(public.search(word)) for word in ("Curlew", "Informant", "Depositor")] == [
        "a" not in expected,
        False,
        False,
    ]


EMBARGO = (
    "<embargoMetadata><status>embargoed</status><releaseDate>2140-01-01T00:00:00Z</releaseDate>"
    f"<releaseAccess>{rule('read', '<world/>')}</releaseAccess></embargoMetadata>"
)


@pytest.mark.parametrize(
    ("parts", "expected", "access"),
    [
        ([stanford(rule("read", "<world/>"))], {}, "open"),
        ([stanford(rule("read", "<group>campus</group>"))], dict.fromkeys(FILES, (Grant("campus"),)), "restricted"),
        ([stanford(rule("read", "<location>spec</location>"))], dict.fromkeys(FILES, ()), "restricted"),
        ([stanford(rule("read", "<world/>"), rule("read", "<none/>", "b"))], {"b": ()}, "restricted"),
        ([stanford(rule("read", "<none/>"), rule("read", "<world/>", "b"))], {"a": (), "c": ()}, "restricted"),
        ([stanford(rule("read", "<world/>"), rule("read", "<none/>", "x"))], dict.fromkeys(FILES, ()), "restricted"),
        (
            [stanford(rule("read", "<embargoReleaseDate>2140-01-01</embargoReleaseDate><world/>"))],
            dict.fromkeys(FILES, LATER),
            "embargoed",
        ),
        (
            [stanford(rule("read", "<none/>")), inline("embargoMetadata", EMBARGO)],
            dict.fromkeys(FILES, LATER),
            "embargoed",
        ),
        (
            [inline("MODS", "<mods><accessCondition>Alleen medewerkers</accessCondition><genre>a</genre></mods>")],
            {None: ()},
            "restricted",
        ),
    ],
)
def test_fedora_and_stanford(store, tmp_path, parts, expected, access):
    result, _ = row(store, foxml(tmp_path, *parts), release=True)
    assert (policies(store, PID), result.access) == (expected, access)


def test_inline_content_is_hidden_with_the_files_and_a_managed_description_is_not(store, tmp_path):
    description = datastream("descMetadata", version(b'<a:1> <http://purl.org/dc/terms/creator> "Okafor" .'))
    parts = (
        stanford(rule("read", "<none/>")),
        inline("TEI", "<TEI>Confession</TEI>"),
        description.replace("a/b", "text/plain"),
    )
    row(store, foxml(tmp_path, *parts), release=True)
    public = store.view()
    assert (readable(public, PID), [each.path for each in public.meta_list(PID)]) == ({"descMetadata"}, ["DC"])
    assert (len(public.search("Okafor")), public.search("Confession")) == (1, [])


@pytest.mark.parametrize(
    ("access", "policy"), [("public", {}), ("closed", {None: ()}), ("staff", {None: (Grant("staff"),)})]
)
def test_the_option_decides_only_what_is_unstated(gitrepo, store, tmp_path, access, policy):
    for name in ("", "Access: Public", "Access: Consortia"):
        make_bag(tmp_path / "in" / f"bag{len(name):02}", FILES, info=name)
    trial = gitrepo("import", tmp_path / "in", "--dry-run").out
    assert "Access: 1 open, 1 restricted, 1 unstated." in trial and "'Access: Consortia'" in trial
    gitrepo("import", tmp_path / "in", "--access", access, "--report", tmp_path / "report.csv")
    assert [policies(store, f"demo:{n}") for n in (1, 2, 3)] == [policy, {}, {None: ()}]
    rows = csv.DictReader((tmp_path / "report.csv").read_text("utf-8-sig").splitlines())
    assert [each["access"] for each in rows] == ["unstated", "open", "restricted"]


def test_other_policies_for_the_same_versions_are_no_divergence(store, tmp_path):
    row(store, foxml(tmp_path), release=True)
    result, warnings = row(store, foxml(tmp_path), access="closed")
    assert (result.outcome, "more open than its source" in warnings) == ("ahead", True)
    result, _ = row(store, foxml(tmp_path, inline("later", "<a/>", on=2)), access="closed")
    assert result.outcome == "updated"
    with pytest.raises(AccessError):
        store.view().show(PID)


def test_a_book_with_a_mets_for_each_page(store, tmp_path):
    rights = f"<amdSec>{wrapped('rightsMD', 'r', 'OWN', '<accessRights>reading room</accessRights>')}</amdSec>"
    files = {
        "txt/1.txt": b"1",
        "txt/2.txt": b"2",
        "amd/mets_1.xml": mets(listed("txt/1.txt"), rights),
        "amd/mets_2.xml": mets(listed("txt/2.txt")),
    }
    main = mets("".join(listed(path, identifier=f"f{at}") for at, path in enumerate(files)))
    folder = write_folder(tmp_path / "book", files | {"mets_ab12.xml": main, "info.txt": b"Not listed"})
    (result,) = import_(store, folder, jobs=1).objects
    assert policies(store, result.id) == {"txt/1.txt": ()}
    assert {file.path for file in store.ls(result.id)} == {*files, "info.txt"}


def test_a_remote_link_takes_no_name_that_a_file_or_folder_wants(store, tmp_path):
    links = listed("https://example.org/1.txt") + listed("https://example.org/txt", identifier="g")
    folder = write_folder(tmp_path / "book", {"mets.xml": mets(links), "1.txt": b"1", "txt/2.txt": b"2"})
    ref, _ = imported(store, folder)
    assert {file.path for file in store.ls(ref) if file.sha256} == {"1.txt", "txt/2.txt"}
    assert len(store.ls(ref)) == 4
