"""Finding formats with the real Siegfried, and carrying them in packages."""

import base64
import zipfile

import bagit
import pytest
from lxml import etree

from gitrepo_packagers import backup, import_
from gitrepo_store import DamageError, Store, UnsupportedError
from gitrepo_store.operations.audit import siegfried
from tests.packagers.formats.mets.support import assert_valid, exported, mets_of
from tests.support import AWKWARD_NAMES, binary, git_refs, schema
from tests.web.site import deposit

PNG = base64.b64decode("iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNgAAAAAgABSK+kcQAAAABJRU5ErkJggg==")
PDF = b"%PDF-1.4\n" + binary(2**20) + b"\n%%EOF\n"
FILES = {"map.png": PNG, "map.txt": PNG, "large.pdf": PDF, "note.txt": b"Left camp.\n", "fake.pdf": b"Only text.\n"}
FILES |= {"noise.bin": binary(99), "noise": binary(98)}


@pytest.fixture
def held(store):
    deposit(store, "Holdings", FILES)
    return store


def test_each_content_gets_its_format_and_basis_and_no_git_id_changes(held):
    refs, result = git_refs(held, "demo:1"), held.identify("demo:1", jobs=1)
    found = {each.path: each.format for each in result.files}
    assert {path: (each.puid, each.mismatch) for path, each in found.items() if path != "noise.bin"} == {
        "map.png": ("fmt/11", False),
        "map.txt": ("fmt/11", True),
        "large.pdf": ("fmt/18", False),
        "note.txt": ("x-fmt/111", False),
        "fake.pdf": ("x-fmt/111", True),
        "noise": ("", False),
    }
    assert "byte match" in found["map.png"].basis and "extension only" in found["noise.bin"].warning
    assert "DROID_SignatureFile" in result.signatures and git_refs(held, "demo:1") == refs


def test_a_content_is_read_once_until_the_signatures_are_newer(held, monkeypatch):
    deposit(held, "Twin", {"other.png": PNG})
    assert held.identify(jobs=2).identified == len(FILES)
    deposit(held, "Newer", {"note.txt": b"Changed.\n"}, onto="demo:1")
    held.reindex(jobs=1)
    again = held.identify(jobs=1)
    assert (again.identified, again.known) == (1, len(FILES))
    monkeypatch.setattr(siegfried, "signatures", lambda: "newer ones")
    assert held.identify(jobs=1).identified == len(FILES) + 1


def test_the_command_lists_the_names_that_belie_their_content(held, gitrepo):
    deposit(held, "Names", {f"{name[:200]}.jpg": PNG + name.encode(errors="replace") for name in AWKWARD_NAMES[:10]})
    told = gitrepo("identify", "--jobs", "1").out
    assert "map.txt" in told and "map.png" not in told and "misleading names" in told


def test_the_stores_folder_may_have_any_name(tmp_path):
    deposit(store := Store.init(tmp_path / 'a\x07"\\ \udcff'), "Holdings", {"map.png": PNG, "large.pdf": PDF})
    assert [each.format.puid for each in store.identify("demo:1", jobs=1).files] == ["fmt/18", "fmt/11"]


def test_a_missing_file_costs_only_itself(held, gitrepo):
    next(held.path("demo:1").glob("lfs/objects/*/*/*")).unlink()
    result = gitrepo.json("identify", "--jobs", "1", code=DamageError.exit_code)
    assert (result["identified"], [fault["path"] for fault in result["faults"]]) == (len(FILES) - 1, ["large.pdf"])


def test_without_the_extra_it_says_how_to_install_it(held, monkeypatch):
    monkeypatch.setattr(siegfried, "find_spec", lambda _: None)
    with pytest.raises(UnsupportedError, match=r"\[identify\]"):
        held.identify()


@pytest.mark.parametrize("kind", ["mets", "aip"])
def test_packages_carry_the_format_in_valid_premis(held, empty_store, tmp_path, corpus, kind):
    deposit(held, "Without the map", onto="demo:1", change=lambda edit: [edit.rm("map.png"), edit.rm("map.txt")])
    held.identify(jobs=1)
    package = exported(held, "demo:1", tmp_path, kind)
    assert_valid(document := mets_of(package))
    assert "fmt/18" in document.xpath("//*[local-name()='formatRegistryKey']/text()")
    if kind == "aip":
        with zipfile.ZipFile(package) as opened:
            opened.extractall(tmp_path / "bag")
        bagit.Bag(str(tmp_path / "bag")).validate()
        schema(corpus / "xsd/loc/premis-v3-0.xsd").assertValid(document := etree.parse(tmp_path / "bag/premis.xml"))
    (png,) = document.xpath("//*[local-name()='format'][.//*[local-name()='formatRegistryKey']='fmt/11']")
    assert all(each in "".join(png.itertext()) for each in ("PRONOM", "Portable Network Graphics", "Basis: ", "DROID"))
    assert import_(empty_store, package).counts() == {"created": 1}
    assert git_refs(empty_store, "demo:1") == git_refs(held, "demo:1")


def test_identifying_makes_no_backup_stale(held, tmp_path):
    backup(held, tmp_path / "backup", jobs=1), held.identify(jobs=1)
    assert backup(held, tmp_path / "backup", jobs=1).unchanged == 1
