from base64 import b64encode
from datetime import date

import pytest

from gitrepo_store import AccessError
from tests.packagers.formats.bagit.support import make_bag, policies
from tests.packagers.formats.mets_foreign.packages import (
    digests,
    imported,
    listed,
    mets,
    readable,
    refusal,
    sha256,
    values,
    wrapped,
    write_zip,
)
from tests.support import cat, write_folder

TEXT = b"some text"


@pytest.mark.parametrize("pack", [write_folder, write_zip])
@pytest.mark.parametrize(
    ("href", "name", "warning"),
    [
        ("scan [1].txt", "scan [1].txt", None),
        ("scan%20%5B1%5D.txt", "scan [1].txt", None),
        ("a+b.txt", "a+b.txt", None),
        ("a+b%20c.txt", "a+b c.txt", None),
        ("a+b.txt", "a b.txt", None),
        ("a%2Fb.txt", "a%2Fb.txt", None),
        ("a%2Fb.txt", "a/b.txt", None),
        ("100%.txt", "100%.txt", None),
        ("no#1?.txt", "no#1?.txt", None),
        ("file://./a/b.txt", "a/b.txt", None),
        ("a\\b.txt", "a/b.txt", None),
        ("Scans/PAGE.txt", "scans/page.txt", "differs in case"),
        ("caf\u00e9.txt", "cafe\u0301.txt", "differs in Unicode normalisation"),
        ("cafe\u0301.txt", "caf\u00e9.txt", "differs in Unicode normalisation"),
    ],
)
def test_a_link_finds_its_file(store, tmp_path, pack, href, name, warning):
    report = imported(store, pack(tmp_path / "package", {"mets.xml": mets(listed(href, TEXT)), name: TEXT}))
    assert [(file.path, file.bundle, file.sha256) for file in store.ls("demo:1")] == [(name, "MASTER", sha256(TEXT))]
    assert [warning in each for each in report.warnings] == ([True] if warning else [])


def test_the_literal_name_comes_first(store, tmp_path):
    files = {"mets.xml": mets(listed("a+b.txt", TEXT)), "a+b.txt": TEXT, "a b.txt": b"other"}
    imported(store, write_folder(tmp_path / "package", files))
    assert {file.path: file.bundle for file in store.ls("demo:1")} == {"a+b.txt": "MASTER", "a b.txt": None}


@pytest.mark.parametrize("encoding", ["utf-8", "cp437"])
def test_zip_names_without_the_utf8_flag(store, tmp_path, encoding):
    raw = "café.txt".encode(encoding)
    path = write_zip(tmp_path / "p.zip", {"mets.xml": mets(listed("café.txt", TEXT)), "#" * len(raw): TEXT})
    made_on_dos = path.read_bytes().replace(b"PK\1\2\x14\x03", b"PK\1\2\x14\x00")
    path.write_bytes(made_on_dos.replace(b"#" * len(raw), raw))
    assert imported(store, path).warnings == ()
    assert cat(store, "demo:1", "café.txt") == TEXT


@pytest.mark.parametrize("href", ["../beside.txt", "%2E%2E%2Fbeside.txt", "{}/beside.txt", "file://{}/beside.txt"])
def test_a_link_out_of_the_package_is_absent(store, tmp_path, href):
    write_folder(tmp_path, {"beside.txt": TEXT, "package/mets.xml": mets(listed(href.format(tmp_path)))})
    assert "--allow-missing" in refusal(store, tmp_path / "package")
    imported(store, tmp_path / "package", allow_missing=True)
    assert [file.storage for file in store.ls(store.list()[0].id)] == ["missing"]


@pytest.mark.parametrize(
    ("file", "cause"), [(listed("a.txt", b"other"), "checksum"), (listed("a.txt", None, 'SIZE="3"'), "has 9 bytes")]
)
def test_changed_content_is_refused(store, tmp_path, file, cause):
    assert cause in refusal(store, write_folder(tmp_path / "p", {"mets.xml": mets(file), "a.txt": TEXT}))


@pytest.mark.parametrize("checksum", [TEXT, None])
def test_a_complete_package_supplies_what_was_missing(store, tmp_path, checksum):
    package = write_folder(tmp_path / "p", {"mets.xml": mets(listed("a.txt", checksum))})
    imported(store, package, allow_missing=True)
    write_folder(package, {"a.txt": TEXT})
    assert [(each.id, each.outcome) for each in imported(store, package).objects] == [("demo:1", "supplied")]
    assert cat(store, "demo:1", "a.txt") == TEXT
    assert [(each.id, each.outcome) for each in imported(store, package).objects] == [("demo:1", "unchanged")]


def test_packages_that_differ_only_in_content_are_two_objects(store, tmp_path):
    for name in "ab":
        write_folder(tmp_path / "in" / name, {"mets.xml": mets(listed("a.txt")), "a.txt": name})
    assert [cat(store, each.id, "a.txt") for each in imported(store, tmp_path / "in").objects] == [b"a", b"b"]


def test_embedded_content(store, tmp_path):
    content = f"<FContent><binData>{b64encode(TEXT).decode()}</binData></FContent>"
    file = f'<file ID="page" CHECKSUMTYPE="SHA-256" CHECKSUM="{sha256(TEXT)}">{content}</file>'
    write_folder(tmp_path, {"good.xml": mets(file), "bad.xml": mets(file.replace(sha256(TEXT), sha256(b"")))})
    imported(store, tmp_path / "good.xml")
    assert digests(store, "demo:1") == {"page": sha256(TEXT)}
    assert "checksum" in refusal(store, tmp_path / "bad.xml")


def test_a_representation_is_checked_and_linked_metadata_is_read(store, tmp_path):
    description = '<dmdSec ID="d"><mdRef LOCTYPE="URL" MDTYPE="DC" xlink:href="dc.xml"/></dmdSec>'
    top = '<div DMDID="d"><div><mptr LOCTYPE="URL" xlink:href="rep/METS.xml"/></div></div>'
    files = {
        "METS.xml": mets("", description, top),
        "dc.xml": '<dc><title xmlns="http://purl.org/dc/elements/1.1/">Linked</title></dc>',
        "rep/METS.xml": mets(listed("data/a.txt", TEXT)),
        "rep/data/a.txt": TEXT,
    }
    imported(store, write_folder(tmp_path / "p", files))
    assert set(digests(store, "demo:1")) == files.keys() - {"METS.xml"}
    assert values(store, "demo:1", "title") == ["Linked"]
    assert "checksum" in refusal(store, write_folder(tmp_path / "p", {"rep/data/a.txt": "changed"}))


def premis(restriction, term=""):
    granted = f"<act>Disseminate</act><restriction>{restriction}</restriction>{term}"
    return f'<rights xmlns="http://www.loc.gov/premis/v3"><rightsGranted>{granted}</rightsGranted></rights>'


def mods(access):
    condition = f'<accessCondition type="restriction on access">{access}</accessCondition>'
    return f'<mods xmlns="http://www.loc.gov/mods/v3">{condition}</mods>'


UNTIL = "<termOfRestriction><startDate>2000-01-01</startDate><endDate>{}</endDate></termOfRestriction>"
STAFF_ONLY = (
    '<RightsDeclarationMD xmlns="http://cosimo.stanford.edu/sdr/metsrights/"><Context CONTEXTCLASS="REPOSITORY MGR">'
    '<Permissions DISPLAY="true"/></Context></RightsDeclarationMD>'
)


@pytest.mark.parametrize("scope", ["object", "file", "division"])
@pytest.mark.parametrize(
    ("rights", "is_open"),
    [
        (premis("Disallow"), False),
        (premis("Conditional", UNTIL.format("OPEN")), False),
        (premis("Disallow", UNTIL.format("2001-01-01")), True),
        (premis("Allow"), True),
        (mods("Reading room only"), False),
        (mods("Open Access"), True),
        (STAFF_ONLY, False),
    ],
)
def test_a_restriction_holds(store, tmp_path, scope, rights, is_open):
    link = {scope: 'ADMID="r"'}
    files = listed("a.txt", TEXT, link.get("file", "")) + listed("b.txt", identifier="g")
    top = f'<div {link.get("object", "")}><div {link.get("division", "")}><fptr FILEID="f"/></div></div>'
    document = mets(files, f"<amdSec>{wrapped('rightsMD', 'r', 'RIGHTS', rights)}</amdSec>", top)
    imported(store, write_folder(tmp_path / "p", {"mets.xml": document, "a.txt": TEXT, "b.txt": "b"}), release=True)
    if scope == "object" and not is_open:
        with pytest.raises(AccessError):
            store.view().ls("demo:1")
    else:
        assert readable(store.view(), "demo:1") == ({"a.txt", "b.txt"} if is_open else {"b.txt"})


def test_a_premis_restriction_ends_after_its_last_day(store, tmp_path):
    section = wrapped("rightsMD", "r", "PREMIS:RIGHTS", premis("Disallow", UNTIL.format("2999-12-31")))
    document = mets(listed("a.txt", TEXT, 'ADMID="all"'), f'<amdSec ID="all">{section}</amdSec>')
    imported(store, write_folder(tmp_path / "p", {"mets.xml": document, "a.txt": TEXT}), release=True)
    assert [file.until for file in store.view().ls("demo:1")] == [date(3000, 1, 1)]


def linking(section, kind, href):
    link = f'<{section} ID="s"><mdRef LOCTYPE="URL" MDTYPE="{kind}" xlink:href="{href}"/></{section}>'
    return mets(listed("a.txt"), link if section == "dmdSec" else f"<amdSec>{link}</amdSec>")


@pytest.mark.parametrize(
    ("section", "kind", "href", "closed"),
    [
        ("rightsMD", "PREMIS:RIGHTS", "broken.xml", True),
        ("rightsMD", "OTHER", "broken.xml", True),
        ("digiprovMD", "PREMIS", "broken.xml", True),
        ("dmdSec", "MODS", "broken.xml", True),
        ("techMD", "NISOIMG", "broken.xml", False),
        ("rightsMD", "OTHER", "licence.txt", False),
        ("dmdSec", "MODS", "https://example.org/record.xml", False),
    ],
)
def test_linked_metadata_that_may_restrict_and_cannot_be_read_closes(store, tmp_path, section, kind, href, closed):
    files = {"mets.xml": linking(section, kind, href), "a.txt": TEXT, "broken.xml": "<a>&</a>", "licence.txt": "Free"}
    report = imported(store, write_folder(tmp_path / "package", files))
    assert (policies(store, "demo:1"), href in "".join(report.warnings)) == ({None: ()} if closed else {}, closed)


def test_rights_that_come_later_find_the_object_closed(store, tmp_path):
    files = {"mets.xml": linking("rightsMD", "PREMIS:RIGHTS", "rights.xml"), "a.txt": TEXT}
    imported(store, write_folder(tmp_path / "package", files), allow_missing=True)
    rights = "<rightsGranted><act>disseminate</act><restriction>Disallow</restriction></rightsGranted>"
    report = imported(store, write_folder(tmp_path / "package", {"rights.xml": rights}), release=True)
    assert report.counts() == {"supplied": 1}
    with pytest.raises(AccessError):
        store.view().show("demo:1")


def test_the_bag_around_a_package_describes_and_restricts_it(store, tmp_path):
    payload = {"mets.xml": mets(listed("a.txt")).encode(), "a.txt": TEXT}
    info, tags = "Title: Letters\nExternal-Identifier: MS-12", {"aptrust-info.txt": "Access: Restricted"}
    imported(store, make_bag(tmp_path / "bag", payload, info=info, tags=tags))
    assert (store.show("demo:1").title, values(store, "demo:1", "dc.identifier")) == ("Letters", ["MS-12"])
    assert policies(store, "demo:1") == {None: ()}


def test_a_link_to_a_catalogue_closes_nothing(store, tmp_path):
    document = linking("dmdSec", "MODS", "b1234567").replace('LOCTYPE="URL" MDTYPE', 'LOCTYPE="OTHER" MDTYPE')
    imported(store, write_folder(tmp_path / "package", {"mets.xml": document, "a.txt": TEXT}))
    assert policies(store, "demo:1") == {}
