import hashlib
import zipfile
from datetime import date

import pytest
from lxml import etree

from gitrepo_packagers import export
from gitrepo_store import AccessError, Audience
from tests.packagers.formats.dspace.aips import EMBARGO, PUBLIC, aip, group
from tests.packagers.formats.mets_foreign.packages import digests, imported, readable, values
from tests.support import AWKWARD_NAMES, read_folder, schema, write_folder

FORMATS = pytest.mark.parametrize("format", ["saf", "sword"])


@pytest.fixture
def item(store, tmp_path):
    """Three revisions, with an open, an embargoed and a group's file."""
    for handle in ("10673/100", "10673/100.2", "10673/100.3"):
        files = [("a.txt", handle.encode()), ("later", b"1", EMBARGO), ("ours", b"2", group("Reading Room"), "TEXT")]
        aip(tmp_path / "aips", handle, files=files, fields=[("date", "issued", "2020")])
    imported(store, tmp_path / "aips")
    return "10673/100.2"


@FORMATS
def test_one_version_names_itself_and_its_neighbours(store, empty_store, item, tmp_path, format):
    export(store, item, tmp_path / "out", format=format)
    imported(empty_store, tmp_path / "out", release=True)
    assert digests(store, item).items() <= digests(empty_store, "demo:1").items()
    assert set(store.meta_get(item)) < set(empty_store.meta_get("demo:1"))
    for field, end in {"identifier.uri": ".2", "relation.replaces": "", "relation.isreplacedby": ".3"}.items():
        assert values(empty_store, "demo:1", field) == [f"https://hdl.handle.net/10673/100{end}"]
    assert readable(empty_store.view(), "demo:1") == {"a.txt"}
    assert readable(empty_store.view(Audience(groups=("Reading Room",))), "demo:1") == {"a.txt", "ours"}
    later, ours = (empty_store.view().ls("demo:1", name)[0] for name in ("later", "ours"))
    assert (later.until, ours.bundle) == (date(2999, 1, 1) if format == "sword" else None, "TEXT")


@FORMATS
def test_a_public_export_holds_only_what_is_public(store, empty_store, item, tmp_path, format):
    export(store.view(), item, tmp_path / "out", format=format)
    imported(empty_store, tmp_path / "out")
    assert set(digests(empty_store, "demo:1")) == {"a.txt"}


@FORMATS
def test_a_restricted_object_stays_restricted(store, empty_store, tmp_path, format):
    imported(store, aip(tmp_path, "10673/1", rights=group("Staff"), files=[("a", b"1", PUBLIC)]))
    export(store, "10673/1", tmp_path / "out", format=format)
    imported(empty_store, tmp_path / "out", release=True)
    with pytest.raises(AccessError):
        empty_store.view().show("demo:1")


@FORMATS
def test_any_name_is_carried(gitrepo, store, empty_store, tmp_path, format):
    names = [*AWKWARD_NAMES, "contents", "handle", "dublin_core.xml", "metadata_x.xml", "mets.xml", "-r -s 0 -f x"]
    gitrepo("create", write_folder(tmp_path / "in", {name: ascii(name) for name in names}))
    gitrepo("export", "demo:1", "--format", format, "-o", tmp_path / "out")
    imported(empty_store, tmp_path / "out")
    assert sorted(digests(empty_store, "demo:1").values()) == sorted(digests(store, "demo:1").values())


def test_a_deposit_is_what_dspace_demands(store, item, corpus, tmp_path):
    for name in ("a.zip", "b.zip"):
        export(store, item, tmp_path / name, format="sword")
    assert (tmp_path / "a.zip").read_bytes() == (tmp_path / "b.zip").read_bytes()
    with zipfile.ZipFile(tmp_path / "a.zip") as package:
        root = etree.fromstring(package.read("mets.xml"))
        schema(corpus / "xsd/loc/mets.xsd").assertValid(root)
        assert root.get("PROFILE") == "DSpace METS SIP Profile 1.0"
        stated = {f[0].get("{http://www.w3.org/1999/xlink}href"): f.get("CHECKSUM") for f in root.iter("{*}file")}
        assert stated == {n: hashlib.md5(package.read(n)).hexdigest() for n in package.namelist() if n != "mets.xml"}


def test_the_layout_of_a_simple_archive(store, item, tmp_path):
    export(store, item, tmp_path / "out", format="saf")
    files = read_folder(tmp_path / "out/hdl.10673_100")
    assert files["handle"] == b"10673/100.2\n"
    assert files["contents"].decode().splitlines() == [
        "a.txt\tbundle:ORIGINAL",
        "later\tbundle:ORIGINAL\tpermissions:-r 'Administrator'",
        "ours\tbundle:TEXT\tpermissions:-r 'Reading Room'",
        "METS.xml\tbundle:METADATA\tpermissions:-r 'Administrator'",
    ]
