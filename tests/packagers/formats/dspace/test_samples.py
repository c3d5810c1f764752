import shutil
import zipfile
from datetime import date

import pytest
from lxml import etree

from gitrepo_store import AccessError, Audience, Grant, Store
from gitrepo_store.packaging import State
from tests.packagers.formats.mets_foreign.packages import digests, imported, readable, sha256, values
from tests.support import git_refs, read_folder

NAMES = {
    "m": "http://www.loc.gov/METS/",
    "p": "http://www.loc.gov/standards/premis",
    "x": "http://www.w3.org/1999/xlink",
}


@pytest.fixture(scope="module")
def samples(corpus):
    return corpus / "samples/dspace"


@pytest.fixture(scope="module")
def site(samples, tmp_path_factory):
    store = Store.init(tmp_path_factory.mktemp("site") / "store", author="Importer")
    report = imported(store, samples / "aip-site-6.2")
    assert (report.counts(), report.warnings) == ({"created": 25}, ())
    return store


def independently(path):
    """The handle, the children's handles, and each file's bundle and digest by the name that PREMIS gives it."""
    with zipfile.ZipFile(path) as package:
        root = etree.fromstring(package.read("mets.xml"))
        files = {}
        for file in root.iterfind(".//m:file", NAMES):
            (name,) = root.xpath("m:amdSec[@ID=$id]//p:originalName/text()", id=file.get("ADMID"), namespaces=NAMES)
            (href,) = file.xpath("m:FLocat/@x:href", namespaces=NAMES)
            files[name] = (file.getparent().get("USE"), sha256(package.read(href)))
    children = root.xpath("m:structMap[1]//m:mptr[@LOCTYPE='HANDLE']/@x:href", namespaces=NAMES)
    return root.get("OBJID"), [f"hdl:{child}" for child in children], files


def held(store, ref):
    read = digests(store, ref)
    return {file.path: (file.bundle, read[file.path]) for file in store.ls(ref)}


def test_the_site_is_one_tree_whose_handles_all_resolve(site, samples):
    public, handles = site.view(), set()
    for path in (samples / "aip-site-6.2").iterdir():
        handle, children, files = independently(path)
        assert (public.resolve(handle).pid, public.resolve(handle).revision) == (handle, 1)
        assert [member.pid for member in public.member_list(handle)] == children
        assert held(site, handle) == files
        assert site.show(handle).valid and site.show(handle).container == (not path.name.startswith("ITEM"))
        handles.add(handle)
    tree = public.member_list("123456789/0", recursive=True)
    assert sorted(member.pid for member in tree) == sorted(handles - {"hdl:123456789/0"})
    assert not site.verify().faults


def test_no_address_of_the_site_is_public(site):
    assert b"test@test.edu" in b"".join(site.meta_cat("123456789/0", "METS"))
    for each in site.list():
        history = site.view().history(each.id)
        shown = [repr(history).encode(), *(b"".join(history.read(digest)) for digest in history.contents())]
        assert not any(b"@test.edu" in data for data in shown)


def test_the_site_again_changes_nothing_even_unpacked(site, samples, tmp_path):
    for path in (samples / "aip-site-6.2").iterdir():
        shutil.unpack_archive(path, tmp_path / path.stem)
    assert imported(site, tmp_path).counts() == {"unchanged": 25}


def test_an_item_of_dspace_1_7(store, empty_store, samples):
    path = samples / "aip-item-1.7/ITEM@2429-1521.zip"
    (warning,) = imported(store, path).warnings
    assert "parent 2429/1314" in warning
    assert held(store, "2429/1521") == independently(path)[2]
    assert values(store, "2429/1521", "dc.date.issued") == ["2006-05"]
    assert readable(store.view(), "2429/1521") == {"Cover and Contents[1].pdf", "license.txt"}
    assert len(readable(store.view(Audience(groups=("COLLECTION_hdl:2429/1314_ADMIN",))), "2429/1521")) == 3
    imported(empty_store, path)
    assert git_refs(store, "hdl.2429:1521") == git_refs(empty_store, "hdl.2429:1521")


def test_bagit_aips(store, samples):
    report = imported(store, samples / "aip-bagit")
    assert report.counts() == {"created": 4} and any("Payload-Oxum" in each for each in report.warnings)
    tree = store.member_list("123456789/0", recursive=True)
    assert [(member.pid, member.depth, member.title) for member in tree] == [
        ("hdl:123456789/1", 1, "export-test"),
        ("hdl:123456789/2", 2, "collection"),
        ("hdl:123456789/3", 3, "a title"),
    ]
    with zipfile.ZipFile(samples / "aip-bagit/ITEM@123456789-3.zip") as package:
        licence = package.read("ITEM@123456789-3/data/LICENSE/bitstream_8e70a6ab-cc40-401b-9ffb-b2a86818f1dd")
    expected = {"an_image.jpg": ("ORIGINAL", sha256(b"")), "license.txt": ("LICENSE", sha256(licence))}
    assert held(store, "123456789/3") == expected
    assert held(store, "123456789/2") == {"logo": ("LOGO", sha256(b""))}
    assert b"illustrator jones" in b"".join(store.meta_cat("123456789/2", "DSPACE"))
    with pytest.raises(AccessError):  # its list of policies is empty
        store.view().show("123456789/3")
    assert imported(store, samples / "aip-bagit").counts() == {"unchanged": 4}


@pytest.mark.parametrize("name", ["example.zip", "example-embargo.zip"])
def test_sword_deposits(store, samples, name):
    imported(store, samples / "sword-sip" / name)
    with zipfile.ZipFile(samples / "sword-sip" / name) as package:
        files = {n: ("ORIGINAL", sha256(package.read(n))) for n in package.namelist() if n.endswith(".pdf")}
    assert held(store, "demo:1") == files
    assert store.show("demo:1").title.startswith("Attempts to detect retrotransposition and de novo deletion")
    assert values(store, "demo:1", "dc.contributor.author") == ["Hollies, C.R.", "Monckton, D.G.", "Jeffreys, A.J."]
    policies = {path: policy.grants for path, policy in State.at(store.history("demo:1")).policies.items()}
    assert policies == ({"dspace-logo.pdf": (Grant(start=date(2025, 2, 15)),)} if "embargo" in name else {})
    assert imported(store, samples / "sword-sip" / name).counts() == {"unchanged": 1}


@pytest.mark.parametrize(("name", "is_open"), [("saf-items", True), ("saf-restricted", False)])
def test_simple_archives(store, samples, name, is_open):
    items = sorted((samples / name).iterdir())
    for item, result in zip(items, imported(store, samples / name, release=True).objects, strict=True):
        files = {n: data for n, data in read_folder(item).items() if n not in ("contents", "dublin_core.xml")}
        assert held(store, result.id) == {n: ("ORIGINAL", sha256(data)) for n, data in files.items()}
        assert store.show(result.id).title == etree.parse(item / "dublin_core.xml").findtext("dcvalue")
        assert readable(store.view(), result.id) == (set(files) if is_open else set())
    assert imported(store, samples / name).counts() == {"unchanged": len(items)}


def test_zipped_simple_archives(store, samples):
    imported(store, samples / "saf-zip")
    assert digests(store, "demo:1") == {"file1.txt": sha256(b"TEST TEST TEST\n")}
    assert values(store, "demo:1", "dcterms.title") == ["A Tale of Two Cities"]
    assert [field.language for field in store.meta_get("demo:2", "dc.title.alternative")] == ["fr"]
    assert b"relation.isAuthorOfPublication" in b"".join(store.meta_cat("demo:2", "SAF"))
